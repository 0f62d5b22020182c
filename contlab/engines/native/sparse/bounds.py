"""Bounds that every eigenvalue of an irreducible matrix obeys, by two theorems.

Bendixson's suits diffusion, which a scaling makes symmetric. Gershgorin's suits ageing and
transport, with the weights of the Perron vector. Each holds for any scaling, so a poor one costs
time and never an eigenvalue.
"""

import numpy as np

from contlab.engines.native.sparse.sparsity import Sparsity
from contlab.jit.language import Floats

_PERRON_STEPS = 60  # every other one at least halves the interval that holds the root
_SHARPEST = 1e-11  # of the largest diagonal entry; rounding allows no sharper bound
_ABOVE = 1e-6  # of that interval: how far Noda's shift lies above it, to stay regular
_REGULARISATION = 1e-13  # of the Laplacian, which is singular without it


class DiagonalScaling:
    """Logarithms of units for the states. The sparsity is symmetric and has the whole diagonal."""

    def __init__(self, sparsity: Sparsity) -> None:
        self.sparsity = sparsity
        self.mirror = np.lexsort((sparsity.rows, sparsity.columns))
        self.off_diagonal = (sparsity.rows != sparsity.columns).astype(float)
        self.symmetric = self.perron = np.ones(len(sparsity.rows))  # a factor for each entry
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
        return np.exp(units[self.sparsity.columns] - units[self.sparsity.rows])

    def _symmetrising(self, values: Floats, units: Floats) -> Floats:
        """Least squares for |a_ij| = |a_ji|, weighted by the product, which no scaling changes."""
        sparsity = self.sparsity
        weights = np.abs(values * values[self.mirror]) * self.off_diagonal
        totals = sparsity.row_sums(weights)
        laplacian = -weights
        laplacian[sparsity.diagonal] = np.where(totals > 0, totals * (1 + _REGULARISATION), 1.0)
        solve = sparsity.factorised(laplacian)
        if solve is None:
            return units
        fitted = units
        for _ in range(2):  # regularising biases the first pass towards the given units
            logarithms = np.log(np.where(weights > 0, np.abs(values) * self._factors(fitted), 1.0))
            imbalance = sparsity.row_sums(weights * (logarithms - logarithms[self.mirror]) / 2)
            fitted = fitted + solve(imbalance)
        return fitted if np.isfinite(self._factors(fitted)).all() else units

    def _comparison(self, values: Floats, units: Floats) -> Floats:
        return np.where(self.off_diagonal, np.abs(values) * self._factors(units), values)

    def _right_edges(self, values: Floats, units: Floats) -> Floats:
        return self.sparsity.row_sums(self._comparison(values, units))

    def _towards_perron(self, values: Floats, units: Floats, slack: float) -> Floats:
        """Inverse iteration, each step of which moves the rightmost Gershgorin disc left.

        A shift is above the Perron root exactly if the solution is positive. Noda's shift, the
        present bound, is safe but slow on a long chain, so it alternates with bisection.
        """
        sparsity, low = self.sparsity, float(values[self.sparsity.diagonal].max())
        slack = max(slack, _SHARPEST * np.abs(values[sparsity.diagonal]).max())
        for step in range(_PERRON_STEPS):
            matrix = -self._comparison(values, units)
            edges = -sparsity.row_sums(matrix)
            low, high = max(low, edges.min()), edges.max()
            if not high - low > slack:
                break
            shift = (low + high) / 2 if step % 2 else high + _ABOVE * (high - low)
            matrix[sparsity.diagonal] += shift
            solve = sparsity.factorised(matrix)
            weights = solve(np.ones(sparsity.size)) if solve else np.zeros(1)
            if weights.min() > 0 and weights.max() < np.inf:
                units = units + np.log(weights) - np.log(weights.max())
            else:
                low = shift
        return units


class SpectralBounds:
    """No eigenvalue lies to the right of `right`, nor further than `top` from the real axis."""

    def __init__(self, scaling: DiagonalScaling, values: Floats) -> None:
        sparsity = scaling.sparsity
        self.values = scaled = values * scaling.symmetric
        self.norm = float(sparsity.row_sums(np.abs(scaled)).max())
        mirrored = scaled[scaling.mirror]
        self._centres = values[sparsity.diagonal]
        self._radii = sparsity.row_sums(np.abs(values) * scaling.perron * scaling.off_diagonal)
        symmetric = sparsity.row_sums(np.abs(scaled + mirrored) * scaling.off_diagonal) / 2
        self.right = float(np.fmin(*((self._centres + r).max() for r in (symmetric, self._radii))))
        skew = sparsity.row_sums(np.abs(scaled - mirrored)).max() / 2
        self.top = float(np.fmin(skew, self._radii.max()))

    def height(self, edge: float) -> float:
        """As `top`, for the eigenvalues to the right of `edge`."""
        squares = self._radii**2 - np.maximum(edge - self._centres, 0.0) ** 2
        return float(np.fmin(self.top, np.sqrt(np.maximum(squares.max(), 0.0))))
