"""Every eigenvalue of an irreducible sparse matrix to the right of a line in the left half-plane.

What the bounds leave beyond the line is cut into horizontal strips, each covered by a disc.
The line is moved so that a few stable eigenvalues stay in view, by which steps are controlled.
"""

import math
from typing import NamedTuple

import numpy as np

from contlab.engines.native.sparse.bounds import DiagonalScaling, SpectralBounds
from contlab.engines.native.sparse.disc import Disc
from contlab.engines.native.sparse.sparsity import Sparsity
from contlab.jit.language import Complexes, Floats

ROUNDING = 1e-14  # of an eigenvalue, over the matrix's norm
_IN_VIEW = 6  # stable eigenvalues; two may be the critical pair of a curve
_GROWTH = 3.0  # of the strips' heights, one to the next
_MOVES = 40  # of the line, for one matrix
_FIRST_DEPTH = 0.05  # of the distance between the axis and the bound
_SHALLOWEST = 1e3 * ROUNDING  # over the norm; a line any nearer would tell nothing
_ADVANCE = 2.5  # the factor on the depth if too few eigenvalues are in view
_SLACK = 1.25  # beyond the last in view, so that the next matrix seldom needs a second attempt
_RETREAT = 30.0  # the divisor of the depth if there are too many
_TALL = 10  # a region this many times taller than the depth needs the same discs for a nearer line
_LOOSENING = 2  # the growth of the region at which the scaling is fitted anew
_SHARPNESS = 4  # Gershgorin's bound is sought to within the depth over this
# Outside the bounds a centre cannot be near an eigenvalue, which would cost digits.
_OUTSIDE = 1.05
# A disc covers a little more than its strip, so that the upper edge can be moved into a gap.
_OVERLAP = 1.02


class Covering(NamedTuple):
    """One way of covering the region with discs."""

    reach: float  # see `Disc`
    in_strips: bool


# From the quickest to the one that keeps furthest from crowds of stable eigenvalues.
_COVERINGS = (Covering(1.7, False), Covering(1.15, False), Covering(1.15, True))


class PartialSpectrum(NamedTuple):
    """The leading eigenvalues of a matrix."""

    values: Complexes
    noise: float
    margin: float  # they are all those with real part above minus this


class Rightmost:
    """For a series of matrices with one symmetric sparsity, each usually close to the last."""

    def __init__(self, sparsity: Sparsity) -> None:
        self._sparsity, self._scaling = sparsity, DiagonalScaling(sparsity)
        self._discs: dict[int, Disc] = {}
        self._covering = 0
        # How far the line lies to the left of both the right bound and the imaginary axis.
        self._depth = self._extent = 0.0

    def enclose(self, values: Floats, sizes: Floats) -> SpectralBounds:
        """The scaling is kept while it serves, since a new one makes the subspaces useless."""
        bounds, first = SpectralBounds(self._scaling, values), self._discs.get(0)
        is_tight = self._extent_of(bounds) < _LOOSENING * self._extent
        if first and is_tight and first.still_serves(bounds.values, bounds.norm):
            return bounds
        self._scaling.fit(values, sizes, self._depth / _SHARPNESS)
        bounds = SpectralBounds(self._scaling, values)
        self._extent = self._extent_of(bounds)
        return bounds

    def _extent_of(self, bounds: SpectralBounds) -> float:
        line = min(bounds.right, 0.0) - self._depth
        return bounds.right - line + bounds.height(line)

    def find(self, bounds: SpectralBounds, least: float, most: float) -> PartialSpectrum | None:
        """With a margin between these two; None if the eigenvalues there are too crowded."""
        if not math.isfinite(bounds.norm + bounds.right + bounds.top):
            return None
        clear, most = max(-bounds.right, 0.0), max(most, least)
        if clear > most:
            return PartialSpectrum(np.zeros(0, complex), 0.0, most)
        shallowest = max(least - clear, _SHALLOWEST * bounds.norm)
        depth, crowded = max(self._depth or _FIRST_DEPTH * abs(bounds.right), shallowest), math.inf
        for _ in range(_MOVES):
            margin = min(clear + depth, max(most, clear + shallowest))
            if (covered := self._by_any_covering(bounds, margin)) is None:
                if depth < max(bounds.right, bounds.height(-margin) / _TALL, _RETREAT * shallowest):
                    break
                depth, crowded = depth / _RETREAT, depth
                continue
            values, noise = covered
            depths = np.sort(-values.real[values.real < 0]) - clear
            enough = len(depths) >= _IN_VIEW
            self._depth = _ADVANCE * depth
            if enough:
                self._depth = max(_SLACK * depths[_IN_VIEW - 1], shallowest)
            if margin >= most or (enough and depths[_IN_VIEW - 1] < depth):
                self._depth = min(self._depth, max(most - clear, depth))
                return PartialSpectrum(values[values.real > -margin], noise, margin)
            if (depth := self._depth) >= crowded:
                break
        self._depth = 0.0
        return None

    def _by_any_covering(
        self, bounds: SpectralBounds, margin: float
    ) -> tuple[Complexes, float] | None:
        for self._covering in range(self._covering, len(_COVERINGS)):  # noqa: B020
            if (covered := self._cover(bounds, margin, _COVERINGS[self._covering])) is not None:
                return covered
            self._discs.clear()
        self._covering = 0
        return None

    def _cover(
        self, bounds: SpectralBounds, margin: float, covering: Covering
    ) -> tuple[Complexes, float] | None:
        """All eigenvalues right of the line, some left of it, and their noise."""
        width, height = bounds.right + margin, bounds.height(-margin)
        if covering.in_strips and height <= width:
            return None
        low, high = 0.0, width if covering.in_strips else height
        parts: list[Complexes] = []
        noise = ROUNDING * bounds.norm
        while True:
            strip = len(parts)
            if strip not in self._discs:
                self._discs[strip] = Disc(self._sparsity, covering.reach, real=strip == 0)
            across = max(_OUTSIDE * width, 0.5 * (high - low))
            centre = complex(across - margin, (low + high) / 2) if strip else across - margin
            radius = math.hypot(across, _OVERLAP * high - centre.imag)
            found = self._discs[strip].eigenvalues(bounds.values, bounds.norm, centre, radius)
            if found is None:
                return None
            values, residual = found
            noise = max(noise, residual)
            high = math.inf if high >= height else _gap(values.imag, high, _OVERLAP * high)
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
