"""The model and the printed formulas in many digits, so that one can be checked by the other.

Nothing here uses the algebra: formulas are read back from their text, and the model is
differentiated by differences.
"""

import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import mpmath  # type: ignore[import-untyped, unused-ignore]
import numpy as np

from contlab.analytic.seasons import at_times
from contlab.model.arithmetics import with_smooth_functions
from contlab.model.expression import Arithmetic, Node, evaluate
from contlab.model.model import Model, kind_of, right_sides
from contlab.model.scope import Scope
from contlab.support.errors import InputError

Numbers = dict[str, Any]

mp = mpmath.mp.clone()
mp.dps = 90  # a second difference with this step still has 30 digits
_STEP = mp.mpf(10) ** -30
_TOLERANCE = 1e-12  # relative; a wrong formula misses by far more
_DRAWS = 24  # sets of parameter values at which a formula is checked
_SPREAD = 1.15  # the k-th draw changes a value by up to the k-th power of this
_SHIFT = 1e-9  # relative; of a state, to see how large its rates would be beside it
# What counts as zero in these many digits: a state or its excess over a bound, a rate, a residual
# relative to the function's change, and a difference of two formulas.
_SHIFT_FROM_ZERO, _BEYOND_BOUND, _NO_RATE = 1e-40, 1e-25, 1e-60
_NO_RESIDUAL, _NO_DIFFERENCE = 1e-35, 1e-24
_MOST_ROOTS = 40  # of each sign; more are those of a wave, or rounding
# Where a balance is sampled for changes of sign: over all scales, and finely for fractions.
_POSITIVE = np.unique(np.concatenate([np.geomspace(1e-14, 1e14, 4001), np.linspace(1e-3, 1, 2000)]))


class NotDerived(Exception):
    """The message says why there is no formula, as a clause."""


_KINKS: dict[str, Callable[..., Any]] = {
    "abs": abs,
    "min": min,
    "max": max,
    "heav": lambda x: mp.mpf(x > 0),
}
_PRECISE = with_smooth_functions(
    Arithmetic(mp.mpf, +mp.pi, mp.power, _KINKS),
    lambda function: getattr(mp, function.name, None),
    lambda name: NotDerived(f"the formula cannot be checked, as mpmath lacks {name}"),
)


class Checker:
    def __init__(
        self, model: Model, functions: Mapping[str, str], extra: Mapping[str, float]
    ) -> None:
        self.model = model
        self.values = {k: mp.mpf(repr(x)) for k, x in {**model.parameters, **extra}.items()}
        scope = Scope({**model.functions, **functions}, [*model.states, *self.values])
        self._tree = lru_cache(maxsize=None)(scope.expand)

    def tree(self, text: str, names: Sequence[str] = ()) -> Node:
        try:
            return self._tree(text, tuple(names))
        except InputError as error:
            raise NotDerived(f"the formula cannot be checked, as it {error}") from None

    def value(self, text: str, at: Numbers) -> Any:
        """NaN where it has no real value."""
        return _value(self.tree(text, list(at)), at)

    def draws(self) -> Iterator[Numbers]:
        """The model's values, then others ever further from them. Signs and zeros are kept."""
        yield self.values
        for seed in range(1, _DRAWS):
            draw = random.Random(seed).uniform
            yield {k: x * mp.mpf(_SPREAD ** (seed * draw(-1, 1))) for k, x in self.values.items()}

    def changes(self, at: Numbers, states: Sequence[str] | None = None) -> list[Any]:
        """The model's rates; for a map, its steps."""
        trees = dict(zip(self.model.states, right_sides(self.model), strict=True))
        states = states or self.model.states
        if kind_of(self.model).discrete:
            return [_value(trees[x], at) - at[x] for x in states]
        return [_value(trees[x], at) for x in states]

    def along(
        self, at: Numbers, direction: Numbers, states: Sequence[str], order: int = 1
    ) -> list[Any]:
        """A first or second derivative of `changes`, one-sided because of kinks."""
        rows = [
            self.changes(at | {x: at[x] + k * _STEP * d for x, d in direction.items()}, states)
            for k in range(order + 1)
        ]
        weights = (-1, 1) if order == 1 else (1, -2, 1)
        return [mp.fdot(weights, column) / _STEP**order for column in zip(*rows, strict=True)]

    def jacobian(self, at: Numbers, directions: Mapping[str, Numbers]) -> Any:
        """Of `changes`, in these states, each of which moves along its direction."""
        return mp.matrix([self.along(at, each, list(directions)) for each in directions.values()]).T

    def is_steady(self, at: Numbers) -> bool:
        """Whether every rate is nothing beside what a small shift of the state would make it."""
        draw = random.Random(0).uniform
        shifted = at | {
            x: at[x] * (1 + draw(1, 2) * _SHIFT) + _SHIFT_FROM_ZERO for x in self.model.states
        }
        pairs = zip(self.changes(at), self.changes(shifted), strict=True)
        return all(abs(rate) <= _SHIFT * abs(beside) + _NO_RATE for rate, beside in pairs)

    def is_inside(self, at: Numbers) -> bool:
        bounds = self.model.bounds.items()
        return all(
            low - _BEYOND_BOUND <= at[x] <= high + _BEYOND_BOUND for x, (low, high) in bounds
        )

    def solutions(
        self, state: Mapping[str, str], unknown: str | None, balance: str, values: Numbers
    ) -> list[Numbers]:
        """The real members of a family. A double root can be missed, and the root 0 is."""
        starts = [values]
        if unknown is not None:
            starts = [values | {unknown: x} for x in self._roots(balance, unknown, values)]
        points = [at | {x: self.value(text, at) for x, text in state.items()} for at in starts]
        return [at for at in points if all(mp.isfinite(at[x]) for x in self.model.states)]

    def _roots(self, text: str, unknown: str, values: Numbers) -> Iterator[Any]:
        tree = self.tree(text)

        def precise(x: Any) -> Any:
            return _value(tree, values | {unknown: x})

        for grid in (-_POSITIVE[::-1], _POSITIVE):
            numbers: Numbers = {name: float(x) for name, x in values.items()} | {unknown: grid}
            heights = at_times(tree, numbers, grid)
            signs = np.sign(heights)
            for cell in np.flatnonzero((signs[:-1] * signs[1:] <= 0) & (signs[:-1] != 0))[
                :_MOST_ROOTS
            ]:
                # Wider than the cell, since a root may lie on its edge.
                ends = mp.mpf(grid[cell]), grid[cell + 1] + _SHIFT * abs(mp.mpf(grid[cell + 1]))
                if (root := root_between(precise, *ends)) is not None:
                    yield root


def root_between(function: Callable[[Any], Any], low: Any, high: Any) -> Any:
    """None unless the function changes sign there, and by no pole or jump."""
    if not (first := function(low)) * (last := function(high)) < 0:
        return None
    root = mp.findroot(function, (low, high), solver="anderson", verify=False, maxsteps=60)
    return root if abs(function(root)) <= _NO_RESIDUAL * abs(last - first) else None


def agree(first: Any, second: Any, size: Any = 0) -> bool:
    return bool(
        abs(first - second) <= _TOLERANCE * (abs(first) + abs(second) + size) + _NO_DIFFERENCE
    )


def require(holds: bool) -> None:
    if not holds:
        raise NotDerived("the formula failed its numerical check against the model")


def floats(matrix: Any) -> Any:
    return np.array(matrix.tolist(), dtype=float)


def _value(tree: Node, at: Numbers) -> Any:
    try:
        number = evaluate(tree, at, _PRECISE)
    except (ArithmeticError, ValueError, TypeError):
        return mp.nan
    return number if isinstance(number, mp.mpf) else mp.nan
