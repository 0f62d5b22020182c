"""Linear systems that are sparse but for a few rows and columns, and may be singular.

The banded core is eliminated first. That is unstable where the core is singular, as at every fold,
so the result is refined and its residual checked (Govaerts and Pryce 1990). If it fails the check,
the core's weakest row and column join the border. The last resort is SuperLU, which pivots over
the whole matrix.
"""

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import csgraph

from contlab.engines.native.sparse.sparsity import (
    SMALLEST_ROW,
    Array,
    Band,
    Reordered,
    Solve,
    Sparsity,
    graph,
)
from contlab.jit.language import Floats, Integers

# A residual is rounding below this share of the largest terms of a sparse row, with this many
# times the terms of its own.
_BACKWARD_ERROR, _OWN_WEIGHT = 2e-15, 4
_REFINEMENTS = 2  # if these do not mend a solution, more will not
_WIDENINGS = 4  # of the border for one matrix, before SuperLU takes over
_NUDGES = (1e-100, 1e-15, 1e-12)  # tried in turn, since rounding may lose the smaller
_REMEMBERED = 16  # patterns; each kind of curve has a few


class SparseSolver:
    """Solves the systems of one model, and remembers the orderings of the latest patterns.

    The first `states` rows of each matrix belong with the columns of the same numbers.
    """

    def __init__(self, states: int) -> None:
        self._states = states
        self._known: list[tuple[tuple[int, bytes, bytes], _PatternSolver]] = []

    def solve(self, rows: Integers, columns: Integers, values: Floats, right_sides: Floats) -> bool:
        """Overwrite each row of `right_sides` with its solution, and say if the matrix is regular.

        `rows`, `columns` and `values` are the entries, of which those in one place add up, and
        `right_sides` is (count, unknowns). A singular matrix is treated as nearly singular.
        """
        size = right_sides.shape[1]
        key = size, rows.tobytes(), columns.tobytes()
        pattern = next((pattern for known, pattern in self._known if known == key), None)
        if pattern is None:
            pattern = _PatternSolver(Sparsity(rows, columns, size, min(self._states, size)))
            self._known = [(key, pattern), *self._known[: _REMEMBERED - 1]]
        return pattern.solve(values, right_sides)


class _Bordered:
    """Block elimination: the banded core, and then its Schur complement in the border."""

    def __init__(self, band: Band) -> None:
        self.band = band
        self.right = np.flatnonzero(band.all_columns >= band.size)
        self._bottom = np.flatnonzero((band.all_rows >= band.size) & (band.all_columns < band.size))
        self.right_at = band.all_columns[self.right] - band.size, band.all_rows[self.right]
        self._bottom_at = band.all_rows[self._bottom] - band.size, band.all_columns[self._bottom]

    def factorised(self, values: Floats) -> Solve | None:
        band, n = self.band, len(self.band.rows)
        core, m = band.factorised(values), band.size
        if core is None:
            return None
        if m == n:
            return Reordered(band, core)
        right, bottom = np.zeros((n - m, n)), np.zeros((n - m, m))
        right[self.right_at], bottom[self._bottom_at] = values[self.right], values[self._bottom]
        response = core(right.T[:m])
        factors, pivots, zero = lapack.dgetrf(right.T[m:] - bottom @ response)

        def solve(right_sides: Floats) -> Floats:
            ordered = right_sides.take(band.rows, 0)
            inner = core(ordered[:m])
            ordered[m:] = lapack.dgetrs(factors, pivots, ordered[m:] - bottom @ inner)[0]
            ordered[:m] = inner - response @ ordered[m:]
            return ordered.take(band.column_rank, 0)

        return None if zero else solve


class _PatternSolver:
    """For the matrices with one pattern of entries."""

    def __init__(self, sparsity: Sparsity) -> None:
        self._sparsity = sparsity
        self._plain = self._latest = _Bordered(sparsity.band)
        self._influence: _Influence | None = None

    def solve(self, entries: Floats, right_sides: Floats) -> bool:
        sparsity = self._sparsity
        values = sparsity.summed(entries)
        largest = sparsity.row_maxima(np.abs(values))
        if not np.isfinite(largest).all():
            right_sides[:] = np.nan
            return True
        largest[largest < SMALLEST_ROW] = 1.0
        values /= largest[sparsity.rows]
        given = (right_sides / largest).T
        found = self._by_bordering(values, given)
        if found is None:
            solve = sparsity.by_superlu(values)
            if solve is None:
                right_sides[:] = self._nearly_singular(values, given).T
                return False
            found = self._refined(solve, values, given)[0]
        found[self._unmoved(values, given)] = 0.0
        right_sides[:] = found.T
        return True

    def _by_bordering(self, values: Floats, given: Floats) -> Floats | None:
        """A border that had to be widened is kept, since the next matrix will be much the same."""
        bordered = self._latest
        for _ in range(_WIDENINGS + 1):
            if not bordered.band.is_narrow:
                break
            if solve := bordered.factorised(values):
                found, accurate = self._refined(solve, values, given)
                if accurate:
                    self._latest = bordered
                    return found
            elif bordered.band.size == self._sparsity.size:
                break  # the whole matrix is singular
            bordered = _Bordered(bordered.band.without_weakest(self._sparsity, values))
        self._latest = self._plain
        return None

    def _refined(self, solve: Solve, values: Floats, given: Floats) -> tuple[Floats, bool]:
        """The solution, and whether its residual is no more than rounding."""
        sparsity, found, sizes = self._sparsity, solve(given), np.abs(values)
        for attempt in range(_REFINEMENTS + 1):
            residual = (given - sparsity.times(values, found)).T.copy()
            terms = sparsity.times(sizes, np.abs(found)).T.copy()
            # A dense row's sum may be far the largest, and must not excuse the others.
            usual = terms.max(axis=1, where=~sparsity.dense_rows, initial=0.0, keepdims=True)
            if (np.abs(residual) <= _BACKWARD_ERROR * (usual + _OWN_WEIGHT * terms)).all():
                return found, bool(np.isfinite(usual).all())
            if attempt < _REFINEMENTS:
                found += solve(residual.T)
        return found, False

    def _nearly_singular(self, values: Floats, given: Floats) -> Floats:
        """Solve with the least change to one entry in each row and column that makes it regular."""
        sparsity, n, present = self._sparsity, self._sparsity.size, values != 0
        links = graph(sparsity.rows[present], sparsity.columns[present], n)
        partner = csgraph.maximum_bipartite_matching(links)
        partner[partner < 0] = np.setdiff1d(np.arange(n), partner)
        rows, columns = np.append(sparsity.rows, partner), np.append(sparsity.columns, np.arange(n))
        wider, uneven = Sparsity(rows, columns, n, 0), np.random.default_rng(0).uniform(1, 2, n)
        for nudge in _NUDGES:
            if solve := wider.by_superlu(wider.summed(np.append(values, nudge * uneven))):
                return solve(given)
        return np.full_like(given, np.nan)

    def _unmoved(self, values: Floats, given: Floats) -> Array:
        """The unknowns that are exactly zero, because nothing that is not zero leads to them.

        Pivoting would leave rounding there, and a disease-free branch would drift off its face.
        """
        band = self._sparsity.band
        present = values[band.core] != 0
        if self._influence is None or self._influence.key != present.tobytes():
            kept = band.core[present]
            self._influence = _Influence(
                present.tobytes(), band.all_rows[kept], band.all_columns[kept], self._sparsity.size
            )
        sources = np.asarray(given.T.any(axis=0))[band.rows]
        sources[self._plain.right_at[1][values[self._plain.right] != 0]] = True
        sources[band.size :] = True
        return self._influence.unreached(sources)[band.column_rank]


class _Influence:
    """Which unknowns each equation can move, among the nonzero entries of a core."""

    def __init__(self, key: bytes, rows: Integers, columns: Integers, size: int) -> None:
        self.key = key
        # An unknown whose own equation does not hold it is fixed elsewhere, so it may be anything.
        self._loose = np.bincount(rows[rows == columns], minlength=size) == 0
        self._count, self._labels = csgraph.connected_components(
            graph(rows, columns, size), connection="strong"
        )
        between = self._labels[rows] != self._labels[columns]
        self._causes, self._effects = self._labels[columns[between]], self._labels[rows[between]]
        self._latest: tuple[bytes, Array] = (b"", self._loose)

    def unreached(self, sources: Array) -> Array:
        count = self._count
        touched = np.zeros(count + 1, dtype=bool)
        touched[self._labels[sources | self._loose]] = True
        if (key := touched.tobytes()) != self._latest[0]:
            first = np.flatnonzero(touched)
            causes = np.append(self._causes, np.full(len(first), count))
            links = graph(causes, np.append(self._effects, first), count + 1)
            touched[csgraph.breadth_first_order(links, count, return_predecessors=False)] = True
            self._latest = key, ~touched[self._labels]
        return self._latest[1]
