"""Enclosures for claims, and printed numbers that they show to be wrong."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

from contlab.model.model import Model
from contlab.proof import attempt
from contlab.results import Claim, Diagram, Point
from contlab.results.request import Formula

Interval = tuple[float, float]

_NUMERAL = re.compile(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)


@dataclass(frozen=True)
class AtPoint:
    """A varied parameter's value at one of a diagram's points, for `Finding.provable`.

    Attributes
    ----------
    diagram : Diagram
    point : Point or None
        None if it was not found, which the claim then gives as the reason for having no proof.
    parameter : str
    """

    diagram: Diagram
    point: Point | None
    parameter: str

    def enclosure(self) -> Interval | str:
        from contlab.proof.points import Prover

        if self.point is None:
            return "the point was not found"
        outcome = attempt(Prover(self.diagram).proved, self.point)
        return outcome if isinstance(outcome, str) else (outcome.enclosure or {})[self.parameter]


@dataclass(frozen=True)
class AtTurn:
    """An expression's value at the extreme of a Hopf curve where it turns back in a parameter.

    Attributes
    ----------
    diagram : Diagram
        In two parameters.
    point : Point or None
        One of the curve's `extremes`; None if it was not found.
    parameter : str
        The one in which the curve turns.
    expression : str, optional
        In the states and parameters; by default that parameter.
    """

    diagram: Diagram
    point: Point | None
    parameter: str
    expression: str = ""

    def enclosure(self) -> Interval | str:
        from contlab.proof.points import Prover

        if self.point is None:
            return "the point was not found"
        text = self.expression or self.parameter
        return attempt(Prover(self.diagram).at_turn, self.point, self.parameter, text)


@dataclass(frozen=True)
class OfParameters:
    """The value of an expression in a model's parameters, for `Finding.provable`.

    Attributes
    ----------
    model : Model
    expression : str

    Examples
    --------
    >>> model = Model(equations={"I": "beta*I*(1 - I) - I"}, parameters={"beta": 3})
    >>> low, high = OfParameters(model, "1 - 1/beta").enclosure()
    >>> low <= 2 / 3 <= high and high - low < 1e-15
    True
    """

    model: Model
    expression: str

    def enclosure(self) -> Interval | str:
        from contlab.proof.points import of_parameters

        return attempt(of_parameters, self.model, self.expression)


Provable = AtPoint | AtTurn | OfParameters


def stands_for(printed: str, low: float | Decimal, high: float | Decimal) -> bool:
    """Whether a value from `low` to `high` rounds to the printed digits, or begins with them.

    This is the one rule for printed numbers, in verdicts and in proofs. Authors both round and cut.
    """
    digits = Decimal(printed)
    size, unit = abs(Fraction(digits)), Fraction(10) ** int(digits.as_tuple().exponent)
    if digits < 0:
        low, high = -high, -low
    reaches = high >= size - unit / 2 if size else high > -unit
    return reaches and low < size + unit


def judged(claim: Claim, outcome: Interval | str, printed: str | None) -> Claim:
    """The claim with its enclosure, and whether the printed digits can stand for a value in it."""
    if isinstance(outcome, str):
        return replace(claim, reason=outcome)
    wrong = None if printed is None else not stands_for(printed, *outcome)
    return replace(claim, enclosure=outcome, provably_wrong=wrong)


def with_enclosures(
    claims: Iterable[Claim], traced: Sequence[Diagram], proved: Sequence[Diagram]
) -> tuple[Claim, ...]:
    """Each claim with the enclosure of its point. The claims were made of the `traced` diagrams."""

    def enclosed(claim: Claim) -> Claim:
        points = [
            point
            for before, after in zip(traced, proved, strict=True)
            for found, point in zip(before.points, after.points, strict=True)
            if found.type == claim.type and claim.parameter in found.parameters
            if found.parameters[claim.parameter] == claim.numeric.get(before.engine)
        ]
        for point in points:
            if point.enclosure and claim.parameter in point.enclosure:
                printed = _numeral(claim, traced[0].request.formulas)
                shown = claim if printed is None else replace(claim, printed=claim.analytic)
                return judged(shown, point.enclosure[claim.parameter], printed)
        return replace(claim, reason=points[0].reason) if points else claim

    return tuple(map(enclosed, claims))


def _numeral(claim: Claim, formulas: Iterable[Formula]) -> str | None:
    """The user's formula behind this claim, if it is a plain number."""
    for formula in formulas:
        text = formula.value.strip()
        is_about = (formula.type, formula.parameter) == (claim.type, claim.parameter)
        is_own = is_about and claim.source == (formula.source or "your formula")
        if is_own and _NUMERAL.fullmatch(text) and float(text) == claim.analytic:
            return text.removesuffix(".0")  # which reading a whole number adds
    return None
