"""Solving a paper's conditions for whichever parameter is varied.

A paper reduces each family of equilibria to at most one unknown and one equation, and gives each
bifurcation as one more. `Search` finds every solution of these inside the bounds and the ranges.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from contlab.analytic import roots
from contlab.analytic.form import ModelForm, form_of
from contlab.analytic.roots import RESOLUTION, Axis, Zeros
from contlab.analytic.theory import NoOther, Prediction, Threshold, Undecidable, Undecided
from contlab.analytic.values import Quantity, Values
from contlab.intervals import recorded
from contlab.intervals.recorded import NoBounds
from contlab.intervals.tape import Tape
from contlab.jit.language import Floats
from contlab.model.model import Model
from contlab.results.request import Vary

_MAX_KINKS = 8  # each doubles the number of smooth pieces to search
_SAMPLES = 9  # of the first range, at which `vanishes` looks
_CLUSTER = 1000 * RESOLUTION  # how far unresolved boxes spread around a singular solution


class Condition(NamedTuple):
    """A bifurcation happens where `zero` vanishes and nothing in `provided` is negative.

    Attributes
    ----------
    zero : Quantity
    provided : sequence of Quantity, optional
        Side conditions, such as that the critical eigenvalues are complex.
    closed_form : function, optional
        Gives the zeros in a parameter that does not move the equilibrium. It is for the theory's
        own use: `Search` does not call it.
    """

    zero: Quantity
    provided: Sequence[Quantity] = ()
    closed_form: Callable[[], Sequence[float]] = tuple


@dataclass(frozen=True, kw_only=True)
class Steady:
    """A paper's formulas at one candidate equilibrium.

    Attributes
    ----------
    state : mapping of str to Quantity
        At least every state that has bounds; a solution outside them is dropped.
    balance : Quantity, optional
        Zero at an equilibrium. Leave it out if the family has no unknown.
    conditions : mapping of str to Condition, optional
        By type of point. That of "LP" is a multiple of the derivative of `balance` in the unknown.
    provided : sequence of Quantity, optional
        None of these is negative where the equilibrium exists.
    """

    state: Mapping[str, Quantity]
    balance: Quantity = None
    conditions: Mapping[str, Condition] = field(default_factory=dict)
    provided: Sequence[Quantity] = ()


class Family(NamedTuple):
    """Equilibria in closed form, or in terms of one unknown.

    Attributes
    ----------
    describe : function
        ``describe(values) -> Steady``, or ``describe(values, unknown)`` if there is an axis. It
        must depend on its arguments alone, since its arithmetic is recorded and reused.
    axis : Axis, optional
        The range of the unknown.
    """

    describe: Callable[..., Steady]
    axis: Axis | None = None


class Search:
    """Solves a paper's conditions for whichever parameter is varied, and misses no solution.

    Where that cannot be shown, as at a degenerate point, its methods yield `Undecided`.

    Parameters
    ----------
    model : Model
    vary : sequence of Vary
        Both as the theory was given them.
    paper : str
        Each prediction is cited as this and a `place` in it.

    Examples
    --------
    The logistic map has a flip at r = 3:

    >>> def fixed_point(at):
    ...     r = at["r"]
    ...     return Steady(state={"x": 1 - 1 / r}, conditions={"PD": Condition(3 - r)})
    >>> model = Model(kind="map", equations={"x": "r*x*(1 - x)"}, parameters={"r": 2})
    >>> search = Search(model, [Vary("r", 1.5, 4)], "my notes")
    >>> (flip,) = search.locate("PD", Family(fixed_point), "the multiplier is -1", "page 1")
    >>> round(flip.parameters["r"], 9), flip.source
    (3.0, 'my notes, page 1')
    """

    def __init__(self, model: Model, vary: Sequence[Vary], paper: str) -> None:
        self.model, self.vary, self.paper = model, tuple(vary), paper
        self.parameter = vary[0].name
        self._form = form_of(model)
        self._equilibria: dict[Family, list[float] | None] = {}

    def extent(self, name: str) -> tuple[float, float]:
        """The least and the greatest value that a parameter takes."""
        value = self.model.parameters[name]
        return next(((v.low, v.high) for v in self.vary if v.name == name), (value, value))

    def responses_use(self, name: str) -> bool:
        """Whether any of the model's responses depends on this parameter."""
        return name in self._form.in_responses

    def values(self, **changes: float) -> Values:
        """The model's own values, as numbers."""
        return Values({**self.model.parameters, **changes}, self._form.responses)

    def vanishes(self, quantity: Callable[[Values], Quantity]) -> bool:
        """Whether `quantity` is exactly zero at values spread over the first range."""
        samples = np.linspace(self.vary[0].low, self.vary[0].high, _SAMPLES)
        with np.errstate(all="ignore"):
            found = np.array([quantity(self.values(**{self.parameter: x})) for x in samples])
        return bool(np.isfinite(found).any() and not found[np.isfinite(found)].any())

    def threshold(self, type: str, value: float, statement: str, place: str) -> Threshold:
        """A point at this value of the first varied parameter."""
        return Threshold(type, {self.parameter: float(value)}, statement, self._cite(place))

    def no_other(self, type: str, place: str, fractions: Sequence[str]) -> Prediction:
        """The claim that the list is whole, which holds while these states are fractions."""
        for name in fractions:
            low, high = self.model.bounds.get(name, (-np.inf, np.inf))
            if low < 0 or high > 1:
                reason = f"the bounds let {name} leave the interval from 0 to 1"
                return Undecided(type, reason, self._cite(place))
        return NoOther(type, self._cite(place))

    def equilibria(self, family: Family) -> list[float]:
        """The family's unknown at each of its equilibria, at the model's own values."""
        if (simple := self._simple_equilibria(family)) is not None:
            return list(simple)
        zeros = self._solve(family, (), ())[0]
        if len(zeros.unresolved.piece):
            raise Undecidable("the equilibrium is degenerate at these values")
        return [float(point[0]) for point in zeros.found]

    def admits(self, family: Family, type: str, unknown: float, value: float) -> bool:
        """Whether a closed-form solution is inside the bounds and meets its side conditions."""
        if not (math.isfinite(unknown) and math.isfinite(value)):
            return False
        if tape := _open_tape(self._form, family, (type,)):
            parameters = {**self.model.parameters, self.parameter: value}
            return tape.at_point([unknown], parameters)[1]
        at = self.values(**{self.parameter: value})
        with np.errstate(all="ignore"):
            _sides(family.describe(at, np.float64(unknown)), (type,), at, self._form)
        return not at.is_ruled_out

    def locate(self, type: str, family: Family, statement: str, place: str) -> Iterator[Prediction]:
        """The points of the first diagram where the family meets the condition of this type."""
        if self._never_holds(type, family):
            return
        zeros = self._solve(family, (type,), self.vary[:1])[0]
        yield from self._predictions(type, zeros, self.vary[:1], statement, place)

    def locate_in_plane(
        self, type: str, family: Family, both: tuple[str, str], statement: str, place: str
    ) -> Iterator[Prediction]:
        """The points of the parameter plane where the family meets two conditions."""
        zeros = self._solve(family, both, self.vary)[0]
        yield from self._predictions(type, zeros, self.vary, statement, place)

    def folds(
        self, family: Family, statement: str, place: str, known: Sequence[Prediction] = ()
    ) -> Iterator[Prediction]:
        """Where the "LP" condition holds: a fold, or a branch point if two branches cross there.

        `known` holds the branch points at which the family's unknown is zero.
        """
        if self._never_holds("LP", family):
            return
        (found, left), tape, axes = self._solve(family, ("LP",), self.vary[:1])

        def without(point: Floats) -> roots.Boxes:
            reach = _CLUSTER * roots.scales(axes, point)
            reach[0] = _CLUSTER * (point[0] or axes[0].high)
            beyond = (point - reach > left.low.T) | (point + reach < left.high.T)
            return left.take(np.flatnonzero(beyond.any(axis=1)))

        for prediction in known:
            if isinstance(prediction, Threshold):
                left = without(np.array([0, prediction.parameters[self.parameter]]))
        while count := len(left.piece):
            crossing = roots.find_crossing(tape, axes, left.middle[:, 0], left.piece[0])
            if crossing is None or len((left := without(crossing)).piece) == count:
                break
            yield self.threshold("BP", crossing[1], f"{statement}, and two branches cross", place)
        yield from self._predictions("LP", Zeros(found, left), self.vary[:1], statement, place)
        yield from self._predictions("BP", Zeros([], left), self.vary[:1], statement, place)

    def _predictions(
        self, type: str, zeros: Zeros, vary: Sequence[Vary], statement: str, place: str
    ) -> Iterator[Prediction]:
        for point in zeros.found:
            values = dict(zip([v.name for v in vary], point[-len(vary) :].tolist(), strict=True))
            if all(_in_range(v, values[v.name]) for v in vary):
                yield Threshold(type, values, statement, self._cite(place))
        if len(zeros.unresolved.piece):
            near = np.median(zeros.unresolved.middle[-len(vary)])
            reason = f"the condition is degenerate or singular near {vary[0].name} = {near:.6g}"
            yield Undecided(type, reason, self._cite(place))

    def _solve(
        self, family: Family, types: Sequence[str], vary: Sequence[Vary]
    ) -> tuple[Zeros, Tape, list[Axis]]:
        axes = [family.axis] if family.axis else []
        axes += [Axis(v.low, v.high, v.logarithmic) for v in vary]
        own = len(axes) - len(vary)
        unknowns = [recorded.unknown(number) for number in range(len(axes))]
        varied = {each.name: x for each, x in zip(vary, unknowns[own:], strict=True)}
        at = Values({**self.model.parameters, **varied}, self._form.responses)
        try:
            with np.errstate(all="ignore"):
                tape = at.tape(_sides(family.describe(at, *unknowns[:own]), types, at, self._form))
        except NoBounds as reason:
            raise Undecidable(str(reason)) from None
        if tape.kinks > _MAX_KINKS:
            raise Undecidable(f"the responses have more than {_MAX_KINKS} kinks")
        return roots.find_zeros(tape, axes), tape, axes

    def _simple_equilibria(self, family: Family) -> list[float] | None:
        """The equilibria at the model's own values, if the short cut shows that all are simple."""
        tape = _open_tape(self._form, family, ())
        if tape is None or family.axis is None or not len(tape.code.outputs):
            return None
        if family not in self._equilibria:
            low, high = family.axis.low, family.axis.high
            self._equilibria[family] = tape.simple_zeros(low, high, self.model.parameters)
        return self._equilibria[family]

    def _never_holds(self, type: str, family: Family) -> bool:
        """Whether the varied parameter has no say in the condition, which fails as things are."""
        tape = _open_tape(self._form, family, (type,))
        if tape is None or self.parameter in tape.parameters:
            return False
        if family.axis:
            return type == "LP" and self._simple_equilibria(family) is not None
        return abs(tape.at_point([], self.model.parameters)[0][-1]) > 0

    def _cite(self, place: str) -> str:
        return ", ".join(filter(None, (self.paper, place)))


def _in_range(vary: Vary, value: float) -> bool:
    slack = RESOLUTION * Axis(vary.low, vary.high).scale(np.array(value))
    return bool(vary.low - slack <= value <= vary.high + slack)


def _sides(steady: Steady, types: Sequence[str], at: Values, form: ModelForm) -> list[Quantity]:
    """The equations to solve; `at` takes note of the inequalities."""
    conditions = [steady.conditions[type] for type in types]
    for quantity in (*steady.provided, *(q for each in conditions for q in each.provided)):
        at.require(quantity)
    for name, (low, high) in form.bounds.items():
        at.require(steady.state[name] - low)
        at.require(high - steady.state[name])
    balance = [] if steady.balance is None else [steady.balance]
    return balance + [condition.zero for condition in conditions]


@lru_cache(maxsize=256)
def _open_tape(form: ModelForm, family: Family, types: tuple[str, ...]) -> Tape | None:
    """A tape with every parameter left open, which serves all members of a sweep.

    None if the formulas are more than arithmetic, as when they branch on a parameter's value.
    """
    at = Values({name: recorded.parameter(name) for name in form.parameters}, form.responses)
    unknown = [recorded.unknown(0)] if family.axis else []
    try:
        with np.errstate(all="ignore"):
            return at.tape(_sides(family.describe(at, *unknown), types, at, form))
    except (TypeError, AttributeError, RecursionError, NoBounds):
        return None
