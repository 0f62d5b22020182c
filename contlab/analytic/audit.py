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
    """A recorded fault of the print.

    Attributes
    ----------
    where : str
        The equation, proposition or figure.
    printed, corrected : str
        The faulty formula or number, and the right one.
    maybe_our_copy : bool, default False
        Whether it may be damage in the text that was read.
    """

    where: str
    printed: str
    corrected: str
    maybe_our_copy: bool = False


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One quantity of a paper. A statement in words is put as a count, such as of Hopf points.

    Attributes
    ----------
    statement, where, quantity : str
        What the paper says, in which equation or figure, and the quantity's name.
    printed : str or float, optional
        A number as printed, so that its last digit is known; or the value of a printed formula.
    approximate : str, optional
        The paper's own words, if they give the number only roughly: "around 257".
    analytic : float, optional
        The value by the paper's formula, corrected if need be.
    observed : float, optional
        In its place, a value that was read off a numerical run. Give exactly one of the two.
    numeric : mapping of str to float or None
        By method, none of which may use the formula; None where a method found nothing. An
        engine's value has the key `CONTINUATION`.
    tolerance : float, default 1e-9
        Relative; absolute where the analytic value is zero.
    type : str, default "value"
        Or the type of point that it locates, such as "H".
    erratum : Erratum, optional
        The known fault of this print, which must also be among the audit's `errata`.
    provable : AtPoint, AtTurn or OfParameters, optional
        The true value, which `contlab verify --prove` encloses.

    Examples
    --------
    >>> Finding(
    ...     statement="the infection invades at beta = gamma",
    ...     where="eq. (3)",
    ...     quantity="beta",
    ...     printed="0.143",
    ...     analytic=1 / 7,
    ...     numeric={CONTINUATION: 0.142857142857},
    ... ).tolerance
    1e-09
    """

    statement: str
    where: str
    quantity: str
    printed: str | float | None = None
    approximate: str = ""
    analytic: float | None = None
    observed: float | None = None
    numeric: Mapping[str, float | None]
    tolerance: float = 1e-9
    type: str = "value"
    erratum: Erratum | None = None
    provable: Provable | None = None

    def __post_init__(self) -> None:
        if (self.analytic is None) == (self.observed is None):
            raise TypeError(f"'{self.statement}' needs either an analytic or an observed value")


@dataclass(frozen=True, kw_only=True)
class Audit:
    """What an entry point of the group `contlab.audits` names.

    Attributes
    ----------
    source : str
        As in `Model.source`, without equation numbers.
    citation : str
        Authors and year.
    errata : tuple of Erratum
        The known faults. A wrong print that is not among them fails the audit.
    findings : function
        It takes no argument and yields each `Finding`; only `contlab verify` calls it.
    """

    source: str
    citation: str
    errata: tuple[Erratum, ...]
    findings: Callable[[], Iterable[Finding]]


def audited(name: str, audit: Audit, prove: bool = False) -> tuple[Claim, ...]:
    """A claim with its verdict for each finding; with `prove`, the provable ones are enclosed."""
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
