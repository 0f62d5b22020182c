"""Every eigenvalue of an irreducible sparse matrix to the right of a line in the left half-plane.

The part of the enclosure beyond the line is cut into horizontal strips, each covered by a disc.
The line is moved so that a few stable eigenvalues stay in view, by which steps are controlled.
"""

import math
from typing import NamedTuple

import numpy as np

from contlab.engines.native.sparse.disc import Disc
from contlab.engines.native.sparse.enclosure import Enclosure, Scaling
from contlab.engines.native.sparse.layout import Layout
from contlab.jit.language import Complexes, Floats

ROUNDING = 1e-14
_IN_VIEW = 6  # stable eigenvalues; two may be the critical pair of a curve
_GROWTH = 3.0  # of the strips' heights, one to the next
_MOVES = 40
_RETREAT = 30.0


class Plan(NamedTuple):
    reach: float  # see `Disc`
    in_strips: bool


# From the quickest to the one that keeps furthest from crowds of stable eigenvalues.
_PLANS = (Plan(1.7, False), Plan(1.15, False), Plan(1.15, True))


class Found(NamedTuple):
    values: Complexes
    noise: float
    margin: float  # they are all those with real part above minus this


class Rightmost:
    """For a series of matrices with one symmetric layout, each usually close to the last."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._scaling = layout, Scaling(layout)
        self._discs: dict[int, Disc] = {}
        self._plan = 0
        # How far the line lies to the left of both the enclosure's edge and the imaginary axis.
        self._depth = self._extent = 0.0

    def enclose(self, values: Floats, sizes: Floats) -> Enclosure:
        """The scaling is kept while it serves, since a new one makes the subspaces useless."""
        bounds, first = Enclosure(self._scaling, values), self._discs.get(0)
        is_tight = self._extent_of(bounds) < 2 * self._extent
        if first and is_tight and first.still_serves(bounds.values, bounds.norm):
            return bounds
        self._scaling.fit(values, sizes, self._depth / 4)
        bounds = Enclosure(self._scaling, values)
        self._extent = self._extent_of(bounds)
        return bounds

    def _extent_of(self, bounds: Enclosure) -> float:
        line = min(bounds.right, 0.0) - self._depth
        return bounds.right - line + bounds.height(line)

    def find(self, bounds: Enclosure, least: float, most: float) -> Found | None:
        """With a margin between these two; None if the eigenvalues there are too crowded."""
        if not math.isfinite(bounds.norm + bounds.right + bounds.top):
            return None
        clear, most = max(-bounds.right, 0.0), max(most, least)
        if clear > most:
            return Found(np.zeros(0, complex), 0.0, most)
        shallowest = max(least - clear, 1e3 * ROUNDING * bounds.norm)
        depth, crowded = max(self._depth or 0.05 * abs(bounds.right), shallowest), math.inf
        for _ in range(_MOVES):
            margin = min(clear + depth, max(most, clear + shallowest))
            if (covered := self._by_any_plan(bounds, margin)) is None:
                # Once the discs' size is set by the enclosure, a nearer line is of no use.
                if depth < max(bounds.right, bounds.height(-margin) / 10, _RETREAT * shallowest):
                    break
                depth, crowded = depth / _RETREAT, depth
                continue
            values, noise = covered
            depths = np.sort(-values.real[values.real < 0]) - clear
            enough = len(depths) >= _IN_VIEW
            # Some slack, so that the next matrix seldom needs a second attempt.
            self._depth = max(1.25 * depths[_IN_VIEW - 1], shallowest) if enough else 2.5 * depth
            if margin >= most or (enough and depths[_IN_VIEW - 1] < depth):
                self._depth = min(self._depth, max(most - clear, depth))
                return Found(values[values.real > -margin], noise, margin)
            if (depth := self._depth) >= crowded:
                break
        self._depth = 0.0
        return None

    def _by_any_plan(self, bounds: Enclosure, margin: float) -> tuple[Complexes, float] | None:
        for self._plan in range(self._plan, len(_PLANS)):  # noqa: B020
            if (covered := self._cover(bounds, margin, _PLANS[self._plan])) is not None:
                return covered
            self._discs.clear()
        self._plan = 0
        return None

    def _cover(
        self, bounds: Enclosure, margin: float, plan: Plan
    ) -> tuple[Complexes, float] | None:
        """All eigenvalues right of the line, some left of it, and their noise."""
        width, height = bounds.right + margin, bounds.height(-margin)
        if plan.in_strips and height <= width:
            return None
        low, high = 0.0, width if plan.in_strips else height
        parts: list[Complexes] = []
        noise = ROUNDING * bounds.norm
        while True:
            strip = len(parts)
            if strip not in self._discs:
                self._discs[strip] = Disc(self._layout, plan.reach, real=strip == 0)
            # Outside the enclosure a centre cannot be near an eigenvalue, which would cost digits.
            across = max(1.05 * width, 0.5 * (high - low))
            centre = complex(across - margin, (low + high) / 2) if strip else across - margin
            # A little more than the strip, so that its upper edge can be moved into a gap.
            radius = math.hypot(across, 1.02 * high - centre.imag)
            found = self._discs[strip].eigenvalues(bounds.values, bounds.norm, centre, radius)
            if found is None:
                return None
            values, residual = found
            noise = max(noise, residual)
            high = math.inf if high >= height else _gap(values.imag, high, 1.02 * high)
            if strip:
                values = values[(low < values.imag) & (values.imag <= high)]
                parts.append(np.concatenate((values, values.conj())))
            else:
                parts.append(values[np.abs(values.imag) <= high])
            if high == math.inf:
                return np.concatenate(parts), noise
            low, high = high, _GROWTH * high


def _gap(numbers: Floats, low: float, high: float) -> float:
    """The middle of the widest gap, where rounding cannot put a number on both sides or neither."""
    marks = np.sort(np.append(numbers[(low < numbers) & (numbers < high)], (low, high)))
    widest = int(np.diff(marks).argmax())
    return float(marks[widest : widest + 2].mean())
