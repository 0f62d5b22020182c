"""Bounds that every eigenvalue of an irreducible matrix obeys, by two theorems.

Bendixson's suits diffusion, which a scaling makes symmetric. Gershgorin's suits ageing and
transport, with the weights of the Perron vector. Each holds for any scaling, so a poor one costs
time and never an eigenvalue.
"""

import numpy as np

from contlab.engines.native.sparse.layout import Layout
from contlab.jit.language import Floats

_PERRON_STEPS = 60
_SHARPEST = 1e-11
_TETHER = 1e-13


class Scaling:
    """Logarithms of units for the states. The layout is symmetric and has the whole diagonal."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.mirror = np.lexsort((layout.rows, layout.columns))
        self.off_diagonal = (layout.rows != layout.columns).astype(float)
        self.symmetric = self.perron = np.ones(len(layout.rows))  # a factor for each entry
        self._perron_units: list[Floats] = []  # the latest, if any

    def fit(self, values: Floats, sizes: Floats, slack: float) -> None:
        """Gershgorin's bound need be no nearer than `slack` to the best possible."""
        starts = [np.log(sizes), np.zeros(len(sizes))]
        nearest = min(
            [*self._perron_units, *starts], key=lambda units: self._right_edges(values, units).max()
        )
        self._perron_units = [self._towards_perron(values, nearest, slack)]
        self.perron = self._factors(self._perron_units[0])
        # The least sum of squares belongs to the matrix that is nearest to being normal.
        units = min(
            [*starts, *self._perron_units],
            key=lambda units: np.linalg.norm(values * self._factors(units)),
        )
        self.symmetric = self._factors(self._symmetrising(values, units))

    def _factors(self, units: Floats) -> Floats:
        return np.exp(units[self.layout.columns] - units[self.layout.rows])

    def _symmetrising(self, values: Floats, units: Floats) -> Floats:
        """Least squares for |a_ij| = |a_ji|, weighted by the product, which no scaling changes."""
        layout = self.layout
        weights = np.abs(values * values[self.mirror]) * self.off_diagonal
        totals = layout.row_sums(weights)
        laplacian = -weights
        laplacian[layout.diagonal] = np.where(totals > 0, totals * (1 + _TETHER), 1.0)
        solve = layout.factorised(laplacian)
        if solve is None:
            return units
        fitted = units
        for _ in range(2):  # the tether to the given units biases the first pass
            logarithms = np.log(np.where(weights > 0, np.abs(values) * self._factors(fitted), 1.0))
            imbalance = layout.row_sums(weights * (logarithms - logarithms[self.mirror]) / 2)
            fitted = fitted + solve(imbalance)
        return fitted if np.isfinite(self._factors(fitted)).all() else units

    def _comparison(self, values: Floats, units: Floats) -> Floats:
        return np.where(self.off_diagonal, np.abs(values) * self._factors(units), values)

    def _right_edges(self, values: Floats, units: Floats) -> Floats:
        return self.layout.row_sums(self._comparison(values, units))

    def _towards_perron(self, values: Floats, units: Floats, slack: float) -> Floats:
        """Inverse iteration, each step of which moves the rightmost Gershgorin disc left.

        A shift is above the Perron root exactly if the solution is positive. Noda's shift, the
        present bound, is safe but slow on a long chain, so it alternates with bisection.
        """
        layout, low = self.layout, float(values[self.layout.diagonal].max())
        slack = max(slack, _SHARPEST * np.abs(values[layout.diagonal]).max())
        for step in range(_PERRON_STEPS):
            matrix = -self._comparison(values, units)
            edges = -layout.row_sums(matrix)
            low, high = max(low, edges.min()), edges.max()
            if not high - low > slack:
                break
            shift = (low + high) / 2 if step % 2 else high + 1e-6 * (high - low)
            matrix[layout.diagonal] += shift
            solve = layout.factorised(matrix)
            weights = solve(np.ones(layout.size)) if solve else np.zeros(1)
            if weights.min() > 0 and weights.max() < np.inf:
                units = units + np.log(weights) - np.log(weights.max())
            else:
                low = shift
        return units


class Enclosure:
    """No eigenvalue lies to the right of `right`, nor further than `top` from the real axis."""

    def __init__(self, scaling: Scaling, values: Floats) -> None:
        layout = scaling.layout
        self.values = scaled = values * scaling.symmetric
        self.norm = float(layout.row_sums(np.abs(scaled)).max())
        mirrored = scaled[scaling.mirror]
        self._centres = values[layout.diagonal]
        self._radii = layout.row_sums(np.abs(values) * scaling.perron * scaling.off_diagonal)
        symmetric = layout.row_sums(np.abs(scaled + mirrored) * scaling.off_diagonal) / 2
        self.right = float(np.fmin(*((self._centres + r).max() for r in (symmetric, self._radii))))
        skew = layout.row_sums(np.abs(scaled - mirrored)).max() / 2
        self.top = float(np.fmin(skew, self._radii.max()))

    def height(self, edge: float) -> float:
        """As `top`, for the eigenvalues to the right of `edge`."""
        squares = self._radii**2 - np.maximum(edge - self._centres, 0.0) ** 2
        return float(np.fmin(self.top, np.sqrt(np.maximum(squares.max(), 0.0))))
