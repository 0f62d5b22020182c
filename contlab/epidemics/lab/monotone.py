"""A smooth rising curve through data, as a formula: a sum of tanh steps with positive heights.

A spline's derivatives jump at its knots, and the kind of a Hopf point depends on the third one.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from contlab.support.arrays import Array

_MOST_STEPS = 20  # more would make the formula slow to trace
_OVERLAPS = (1, 1.4, 2, 3)  # the widths of the steps that are tried, in units of their spacing
_NEGLIGIBLE = 1e-9  # of the greatest coverage; a lower step is left out


class TanhSteps(NamedTuple):
    heights: Array
    centres: Array
    widths: Array

    @property
    def freedom(self) -> int:
        """The data chose each step's height and place, and one width."""
        return 2 * self.heights.size + 1

    @property
    def limit(self) -> float:
        return float(self.heights @ (1 + np.tanh(self.centres / self.widths)))

    def formula(self, argument: str) -> str:
        """tanh(u - b) + tanh(b) is written as a product, which is exactly zero at u = 0."""
        terms = []
        for height, centre, width in zip(*self, strict=True):
            u, b = f"{argument}/{width:.7g}", f"{centre / width:.7g}"
            shift = f"*(1 + tanh({b})*tanh({u} - {b}))" if centre else ""
            terms.append(f"{height:.7g}*tanh({u}){shift}")
        return " + ".join(terms)


def rising_curve(x: Array, y: Array, score: Callable[[float, int], float]) -> TanhSteps | None:
    """The curve of least `score(rmse, freedom)`, or None if the data do not rise."""
    from scipy.optimize import nnls

    candidates = []
    for centres, widths in _layouts(x):
        basis = np.tanh((x[:, None] - centres) / widths) + np.tanh(centres / widths)
        try:
            heights, misfit = nnls(basis, y, maxiter=500)
        except RuntimeError:  # steps too alike to tell apart; other layouts remain
            continue
        used = heights > _NEGLIGIBLE * y.max()
        if used.any():
            steps = TanhSteps(heights[used], centres[used], widths[used])
            # Within one grid only the heights are free; charging for places too oversmooths.
            candidates.append((score(misfit / np.sqrt(x.size), steps.heights.size + 2), steps))
    return min(candidates, key=lambda entry: entry[0])[1] if candidates else None


def _layouts(x: Array) -> Iterator[tuple[Array, Array]]:
    """TanhSteps no narrower than their spacing, so that the slope has no ripple of their making."""
    levels = np.unique(np.append(x, 0.0))
    for count in range(2, min(_MOST_STEPS, levels.size) + 1):
        even = np.linspace(0, 1, count)
        for centres in (even * levels[-1], np.quantile(levels, even), even**2 * levels[-1]):
            for overlap in _OVERLAPS:
                yield centres, overlap * np.gradient(centres)
