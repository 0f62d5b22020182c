"""The regions into which polylines cut the unit square.

The square is sliced at the height of every vertex and crossing, so each slice falls into
trapezoids. Unlike a raster, this keeps the thinnest wedge, which an inset may magnify.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from contlab.support.arrays import Array

JOINED = 1e-5  # ends this close to another boundary's vertex, or to the frame, meet it
_SLIT = 1e-9  # a narrower opening is rounding, and does not join two regions
_TOUCHING = 1e-13  # boundaries that are closer at one end of a slice meet there, and do not cross
# Rounded to these digits, vertices at one height share a slice, and trapezoids an edge.
_VERTEX_DIGITS, _EDGE_DIGITS = 10, 12


class Partition:
    """Each boundary has shape (vertices, 2). `regions` numbers the region of each of `cells`."""

    def __init__(self, boundaries: Sequence[Array]) -> None:
        pairs = [np.hstack([boundary[:-1], boundary[1:]]) for boundary in _joined(boundaries)]
        segments = np.vstack([np.empty((0, 4)), *pairs])
        falling = segments[:, 1] > segments[:, 3]
        segments[falling] = segments[falling][:, [2, 3, 0, 1]]
        flat = segments[segments[:, 1] == segments[:, 3]]
        heights = np.unique(np.clip([0, 1, *segments[:, 1], *segments[:, 3]], 0, 1))
        cells: list[tuple[float, ...]] = []
        links: list[tuple[int, int]] = []
        below = range(0)
        for low, high in pairwise(heights):
            for trapezoids in _sliced(segments, low, high):
                above = range(len(cells), len(cells) + len(trapezoids))
                cells += trapezoids
                links += [(i, j) for i in below for j in above if _open(cells[i], cells[j], flat)]
                below = above
        # A row: bottom, top, left and right at the bottom, left and right at the top.
        self.cells = np.array(cells)
        self.regions = _components(len(cells), links)
        self._areas = np.diff(self.cells[:, :2])[:, 0] * (self.cells[:, 2:] @ [-1, 1, -1, 1]) / 2

    def areas(self) -> Array:
        """Of each region."""
        return np.asarray(np.bincount(self.regions, self._areas), dtype=float)

    def inside(self, region: int) -> tuple[float, float]:
        """A point of the region that has about half of its area below it."""
        own = self.regions == region
        below = self._areas[own].cumsum()
        cell = self.cells[own][np.searchsorted(below, below[-1] / 2)]
        return float(cell[2:].mean()), float(cell[:2].mean())

    def across(self, height: float) -> list[tuple[float, float, int]]:
        """The left end, the right end and the region of each interval at this height."""
        bottom, top = self.cells[:, 0], self.cells[:, 1]
        met = (bottom <= height) & (height < top) if height < 1 else top == 1
        cells = self.cells[met]
        share = ((height - cells[:, 0]) / (cells[:, 1] - cells[:, 0]))[:, None]
        left, right = (cells[:, 2:4] + share * (cells[:, 4:6] - cells[:, 2:4])).T
        return list(zip(left.tolist(), right.tolist(), self.regions[met].tolist(), strict=True))

    def at(self, x: float, y: float) -> int | None:
        return next((region for left, right, region in self.across(y) if left <= x <= right), None)

    def outlines(self, regions: Sequence[int]) -> list[Array]:
        """Polygons that together cover these regions."""
        stacks: list[list[Array]] = []
        tops: dict[tuple[float, ...], list[Array]] = {}
        for cell in self.cells[np.isin(self.regions, regions)]:
            if (stack := tops.pop(tuple(cell[[0, 2, 3]].round(_EDGE_DIGITS)), None)) is None:
                stacks.append(stack := [])
            stack.append(cell)
            tops[tuple(cell[[1, 4, 5]].round(_EDGE_DIGITS))] = stack
        polygons = []
        for cells in map(np.array, stacks):
            base = cells[0, [[2, 0], [3, 0]]]
            polygons.append(np.vstack([base, cells[:, [5, 1]], cells[::-1, [4, 1]], base[:1]]))
        return polygons


def _components(count: int, links: Sequence[tuple[int, int]]) -> NDArray[np.intp]:
    """SciPy's graph routines would take longer to import than a plane takes to trace."""
    parents = list(range(count))

    def root(k: int) -> int:
        while parents[k] != k:
            parents[k] = parents[parents[k]]
            k = parents[k]
        return k

    for i, j in links:
        parents[root(j)] = root(i)
    return np.unique([root(k) for k in range(count)], return_inverse=True)[1]


def _joined(boundaries: Sequence[Array]) -> list[Array]:
    boundaries = [boundary.round(_VERTEX_DIGITS) for boundary in boundaries if len(boundary) > 1]
    for index, boundary in enumerate(boundaries):
        for end in (0, -1):
            others = np.vstack(
                [*boundaries[:index], *boundaries[index + 1 :], boundary[[-1 - end]]]
            )
            distances = np.hypot(*(others - boundary[end]).T)
            if distances.min() < JOINED:
                boundary[end] = others[distances.argmin()]
            for edge in (0, 1):
                boundary[end, np.abs(boundary[end] - edge) < JOINED] = edge
    return boundaries


def _sliced(segments: Array, low: float, high: float) -> list[list[tuple[float, ...]]]:
    """The trapezoids between two heights, in layers within which no boundaries cross."""
    x0, y0, x1, y1 = segments[(segments[:, 1] <= low) & (segments[:, 3] >= high)].T
    start, stop = ([0, 1, *(x0 + (x1 - x0) * (y - y0) / (y1 - y0)).tolist()] for y in (low, high))
    shares = {0.0, 1.0}
    for i in range(len(start)):
        for j in range(i):
            before, after = start[i] - start[j], stop[i] - stop[j]
            if before * after < 0 and min(abs(before), abs(after)) > _TOUCHING:
                shares.add(before / (before - after))
    layers: list[list[tuple[float, ...]]] = []
    for one, other in pairwise(sorted(shares)):
        sides = (
            [min(1, max(0, a + share * (b - a))) for share in (one, other)]
            for a, b in zip(start, stop, strict=True)
        )
        ends = (low + one * (high - low), high if other == 1 else low + other * (high - low))
        between = pairwise(sorted(sides, key=sum))
        layers.append([(*ends, a[0], b[0], a[1], b[1]) for a, b in between if a != b])
    return layers


def _open(lower: tuple[float, ...], upper: tuple[float, ...], flat: Array) -> bool:
    """Whether two trapezoids share a stretch of edge that no level boundary covers."""
    left, right = max(lower[4], upper[2]), min(lower[5], upper[3])
    if right - left <= _SLIT:
        return False
    covers = np.clip(flat[flat[:, 1] == upper[0]][:, [0, 2]], left, right) if len(flat) else flat
    return bool(right - left - (np.abs(np.diff(covers)).sum() if len(covers) else 0) > _SLIT)
