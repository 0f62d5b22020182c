"""Auditing a paper: each formula or number as printed, as derived, and as computed."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal

from contlab.progress import announce
from contlab.proof.claims import Provable, judged
from contlab.results import Claim


@dataclass(frozen=True, kw_only=True)
class Erratum:
    """A recorded fault of the print."""

    where: str  # the equation, proposition or figure
    printed: str
    corrected: str
    maybe_our_copy: bool = False  # it may be damage in the text that was read


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One quantity of a paper. A statement in words is put as a count, such as of Hopf points."""

    statement: str
    where: str
    quantity: str
    # A number as printed, so that its last digit is known, or the value of a printed formula.
    printed: str | float | None = None
    analytic: float  # by the paper's formula, corrected if need be
    numeric: Mapping[str, float | None]  # by method; none of them may use that formula
    tolerance: float = 1e-9  # relative; absolute where the analytic value is zero
    type: str = "value"  # or the type of point that it locates
    erratum: Erratum | None = None
    provable: Provable | None = None  # the true value, for a verification with proofs


@dataclass(frozen=True, kw_only=True)
class Audit:
    """What an entry point of the group `contlab.audits` names."""

    source: str  # as in `Model.source`, without equation numbers
    citation: str  # authors and year
    errata: tuple[Erratum, ...]
    findings: Callable[[], Iterable[Finding]]


def audited(name: str, audit: Audit, prove: bool = False) -> tuple[Claim, ...]:
    announce(f"Auditing {audit.citation}")
    claims = []
    for finding in audit.findings():
        claim = _claim(name, audit, finding)
        if prove and finding.provable is not None:
            digits = finding.printed if isinstance(finding.printed, str) else None
            cut_off = finding.erratum not in audit.errata
            claim = judged(claim, finding.provable.enclosure(), digits, cut_off)
        claims.append(claim)
    return tuple(claims)


def _claim(name: str, audit: Audit, finding: Finding) -> Claim:
    errors = {
        method: None if value is None else _error(value, finding.analytic)
        for method, value in finding.numeric.items()
    }
    erratum = finding.erratum if finding.erratum in audit.errata else None
    if not errors or None in errors.values():
        verdict = "missed"
    elif not all(error is not None and error <= finding.tolerance for error in errors.values()):
        verdict = "disagrees"
    elif erratum:
        # An erratum whose print turns out right is itself wrong.
        verdict = "disagrees" if _print_holds(finding, truncated=False) else "erratum"
    else:
        verdict = "agrees" if _print_holds(finding, truncated=True) else "disagrees"
    return Claim(
        study=name,
        source=f"{audit.citation}, {finding.where}",
        statement=finding.statement,
        type=finding.type,
        parameter=finding.quantity,
        printed=None if finding.printed is None else float(finding.printed),
        analytic=finding.analytic,
        numeric=finding.numeric,
        error=errors,
        verdict=verdict,
        printed_form=erratum.printed if erratum else "",
        corrected_form=erratum.corrected if erratum else "",
    )


def _error(value: float, exact: float) -> float:
    return abs(value - exact) / (abs(exact) or 1.0) if math.isfinite(value) else math.inf


def _print_holds(finding: Finding, truncated: bool) -> bool:
    printed, exact = finding.printed, finding.analytic
    if printed is None:
        return True
    if _error(float(printed), exact) <= finding.tolerance:
        return True
    if not isinstance(printed, str):
        return False
    last_digit = 10.0 ** int(Decimal(printed).as_tuple().exponent)
    shortfall = abs(exact) - abs(float(printed))
    return exact * float(printed) >= 0 and -0.5 <= shortfall / last_digit < (
        1 if truncated else 0.5
    )
