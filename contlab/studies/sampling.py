"""Sampling a curve given by formulas, without drawing across a pole or a jump."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from contlab.support.arrays import Array

ParametricCurve = Callable[[Array], Array]  # from n values of the variable to x and y, (2, n)

_HALVINGS = 36  # of a step, which then is 1e-11 of itself and still well above rounding
_LASTING = 0.01  # the share of a step's rise that outlasts all halvings only at a discontinuity
_ROUNDING = 1e-10  # of the value: a smaller jump is none
_UNBOUNDED = 1e5  # how many times higher than the highest sample a peak must be to be a pole


def sampled(curve: ParametricCurve, values: Array) -> Array:
    """The rows x and y, up to the edges of the curve's domain, with NaN wherever it breaks."""
    points = curve(values)
    defined = np.isfinite(points[0]) & np.isfinite(points[1])
    if not defined.any():
        return np.empty((2, 0))
    with np.errstate(all="ignore"):
        edges, at_edges = _edges(curve, values, points, defined)
        breaks = np.concatenate(
            [find(curve, values, points, row) for find in (_jumps, _poles) for row in (0, 1)]
        )
    points = np.hstack([points, at_edges, np.full((2, len(breaks)), np.nan)])
    return points[:, np.argsort(np.concatenate([values, edges, breaks]), kind="stable")]


def _edges(
    curve: ParametricCurve, values: Array, points: Array, defined: NDArray[np.bool_]
) -> tuple[Array, Array]:
    """Where the domain ends between two samples, unless the curve runs off to infinity there."""
    steps = np.flatnonzero(defined[:-1] != defined[1:])
    last = steps + defined[steps + 1]
    inside, outside = values[last], values[steps + defined[steps]]
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        holds = np.isfinite(curve(middle)).all(axis=0)
        inside, outside = np.where(holds, middle, inside), np.where(holds, outside, middle)
    at_edges, extent = curve(inside), np.ptp(points[:, defined], axis=1, keepdims=True)
    near = (np.abs(at_edges - points[:, last]) <= extent).all(axis=0)
    return inside[near], at_edges[:, near]


def _jumps(curve: ParametricCurve, values: Array, points: Array, row: int) -> Array:
    """The middle of each step whose rise does not shrink as its steeper half is taken."""
    low, high, first, last = values[:-1], values[1:], points[row, :-1], points[row, 1:]
    least = np.maximum(_LASTING * np.abs(last - first), _ROUNDING * np.abs(first))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        there = curve(middle)[row]
        left = np.abs(there - first) > np.abs(last - there)
        low, first = np.where(left, low, middle), np.where(left, first, there)
        high, last = np.where(left, middle, high), np.where(left, there, last)
    broken = ~(np.abs(last - first) <= least) & np.isfinite(least)
    middles: Array = (values[:-1] + values[1:])[broken] / 2
    return middles


def _poles(curve: ParametricCurve, values: Array, points: Array, row: int) -> Array:
    """The peaks that have no top. Halving by the rise can pass by one that keeps its sign."""
    size = np.abs(points[row])
    peaks = 1 + np.flatnonzero((size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:]))
    low, high = values[peaks - 1], values[peaks + 1]
    for _ in range(_HALVINGS):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        rising = np.abs(curve(left)[row]) < np.abs(curve(right)[row])
        low, high = np.where(rising, left, low), np.where(rising, high, right)
    poles: Array = low[np.abs(curve(low)[row]) > _UNBOUNDED * size[peaks]]
    return poles
