"""Means of a periodic expression, and the parameter values at which a condition on them holds."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from contlab.analytic.theory import Undecidable
from contlab.jit.language import Floats
from contlab.model.arithmetics import ARRAYS
from contlab.model.expression import (
    Call,
    Chain,
    Node,
    evaluate,
    walk,
)
from contlab.model.hill import with_hill_calls
from contlab.results.request import Vary

_CELLS_A_PERIOD = 1024  # a term that starts and ends within one cell can be missed
_CELLS_A_RANGE = 128  # each sample costs a mean over a period
_HALVINGS = 52  # the bits of a float
_ACCURACY = 1e-9  # of a mean, relative to the largest value
_REPEATS = 100  # times that accuracy, within which the next period must give the same
_RULES = [np.polynomial.legendre.leggauss(order) for order in (5, 8)]


def at_times(tree: Node, values: Mapping[str, float], times: Floats) -> Floats:
    """An expanded tree at each of these values of t, in their shape; NaN where it is undefined."""
    with np.errstate(all="ignore"):
        numbers = {name: np.float64(value) for name, value in values.items()}
        return np.broadcast_to(
            evaluate(with_hill_calls(tree), {**numbers, "t": times}, ARRAYS), times.shape
        )


def period_mean(tree: Node, values: Mapping[str, float], period: float) -> float:
    """By Gauss's rule between the kinks and jumps, so that school terms are as exact as a sine."""
    grid = np.linspace(0, period, _CELLS_A_PERIOD + 1)
    corners = [_sign_changes(partial(at_times, switch, values), grid) for switch in _switches(tree)]
    edges = np.unique(np.concatenate([grid, *corners]))
    halves = np.diff(edges) / 2

    def mean(rule: Any, delay: float = 0, weight: Any = np.ones_like) -> float:
        times = edges[:-1, None] + halves[:, None] * (1 + rule[0])
        integrand = at_times(tree, values, times + delay) * weight(times / period)
        return float(halves @ (integrand * rule[1]).sum(axis=1)) / period

    rough, fine = map(mean, _RULES)
    size = _ACCURACY * np.abs(at_times(tree, values, grid[1:] - grid[1] / 3)).max()
    if not abs(rough - fine) <= size:
        raise Undecidable("the mean over a period is not finite, or cannot be computed accurately")
    # An uneven weight, so that a shifted season of the same mean does not pass for this one.
    if not abs(mean(_RULES[1], period, np.exp) - mean(_RULES[1], 0, np.exp)) <= _REPEATS * size:
        raise Undecidable(f"the forcing does not repeat with the period {period:g}")
    return fine


def crossings(function: Callable[[float], float], vary: Vary) -> list[float]:
    """Where the function changes sign between samples of the range. A close pair can be missed."""
    grid = (np.geomspace if vary.logarithmic else np.linspace)(
        vary.low, vary.high, _CELLS_A_RANGE + 1
    )
    found = _sign_changes(lambda values: np.array([*map(function, values)]), grid)
    size = np.median([abs(function(value)) for value in grid[:: _CELLS_A_RANGE // 4]])
    return [float(x) for x in found if abs(function(x)) <= _ACCURACY * size]  # no pole or jump


def _sign_changes(function: Callable[[Floats], Floats], grid: Floats) -> Floats:
    positive = function(grid) > 0
    cells = np.flatnonzero(positive[:-1] != positive[1:])
    low, high = grid[cells], grid[cells + 1]
    if not len(cells):
        return low
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        beyond = (function(middle) > 0) == positive[cells]
        low, high = np.where(beyond, middle, low), np.where(beyond, high, middle)
    return (low + high) / 2


def _switches(tree: Node) -> Iterator[Node]:
    for node in walk(tree):
        if isinstance(node, Call) and node.name in ("abs", "heav", "ifpos"):
            yield node.arguments[0]
        elif isinstance(node, Call) and node.name in ("min", "max"):
            yield from (Chain(pair, "-") for pair in combinations(node.arguments, 2))
