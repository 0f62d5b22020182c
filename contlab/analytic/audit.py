"""Auditing a paper: each formula or number as printed, as derived, and as computed."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal

from contlab.proof.claims import Provable, judged, stands_for
from contlab.results import Claim
from contlab.support.progress import announce

CONTINUATION = "continuation"  # the method of a numeric value that an engine gave
_TRUSTED_DIGITS = 14  # of a computed value, so that 0.7 does not begin with 0.6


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
    # The paper's own words, if they give the number only roughly: "around 257".
    approximate: str = ""
    analytic: float | None = None  # by the paper's formula, corrected if need be
    observed: float | None = None  # in its place, where the value was read off a numerical run
    numeric: Mapping[str, float | None]  # by method; none of them may use that formula
    tolerance: float = 1e-9  # relative; absolute where the analytic value is zero
    type: str = "value"  # or the type of point that it locates
    erratum: Erratum | None = None
    provable: Provable | None = None  # the true value, for a verification with proofs

    def __post_init__(self) -> None:
        if (self.analytic is None) == (self.observed is None):
            raise TypeError(f"'{self.statement}' needs either an analytic or an observed value")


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
            # Only digits that claim to be right can be wrong.
            digits = None if finding.approximate else finding.printed
            enclosure = finding.provable.enclosure()
            claim = judged(claim, enclosure, digits if isinstance(digits, str) else None)
        claims.append(claim)
    return tuple(claims)


def _claim(name: str, audit: Audit, finding: Finding) -> Claim:
    expected = finding.observed if finding.analytic is None else finding.analytic
    assert expected is not None
    errors = {
        method: None if value is None else _error(value, expected)
        for method, value in finding.numeric.items()
    }
    is_recorded = finding.erratum in audit.errata and not finding.approximate
    erratum = finding.erratum if is_recorded else None
    if not errors or None in errors.values():
        verdict = "missed"
    elif not all(error is not None and error <= finding.tolerance for error in errors.values()):
        verdict = "disagrees"
    else:
        verdict = _verdict_on_print(finding, expected, is_recorded)
    quotation = f'; the paper says "{finding.approximate}"' if finding.approximate else ""
    return Claim(
        study=name,
        source=f"{audit.citation}, {finding.where}",
        statement=finding.statement + quotation,
        type=finding.type,
        parameter=finding.quantity,
        printed=None if finding.printed is None else float(finding.printed),
        analytic=finding.analytic,
        observed=finding.observed,
        numeric=finding.numeric,
        error=errors,
        verdict=verdict,
        printed_form=erratum.printed if erratum else "",
        corrected_form=erratum.corrected if erratum else "",
    )


def _error(value: float, exact: float) -> float:
    return abs(value - exact) / (abs(exact) or 1.0) if math.isfinite(value) else math.inf


def _verdict_on_print(finding: Finding, value: float, is_recorded: bool) -> str:
    """The record of errata has no say in whether a print is wrong, only in whether that is news."""
    if finding.approximate:
        return "remark"
    if finding.printed is not None and not _holds(finding.printed, value, finding.tolerance):
        return "erratum" if is_recorded else "disagrees"
    if is_recorded:  # an erratum whose print turns out right is itself wrong
        return "disagrees"
    return "observed" if finding.printed is None and finding.analytic is None else "agrees"


def _holds(printed: str | float, value: float, tolerance: float) -> bool:
    if _error(float(printed), value) <= tolerance:
        return True
    decimal = Decimal(f"{value:.{_TRUSTED_DIGITS}g}")
    return isinstance(printed, str) and stands_for(printed, decimal, decimal)
