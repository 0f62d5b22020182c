"""What depends only on where a square matrix has entries: its border, its band and their LU."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from contlab.jit.language import Floats, Integers

Array = NDArray[Any]  # real or complex
Solve = Callable[[Array], Array]

_WIDEST_BAND = 150  # both sides together; beyond it SuperLU is the quicker
_WIDEST_BORDER = 24  # each of its columns costs one more solve with the band
# A dense row that becomes a pivot fills the factors, so it must be this much the better one.
_RELUCTANCE = 1e-4
# A row is dense with more entries than the root of the size, this many times the median, and this.
_DENSE_RATIO, _FEWEST_DENSE = 4, 16
SMALLEST_ROW = 1e-290  # a smaller one is not scaled up, since its reciprocal might overflow
_TINY_PIVOT = 1e-30  # stands in for one that is zero


def graph(rows: Integers, columns: Integers, size: int) -> Any:
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))


def is_dense(counts: Integers) -> Array:
    """Which rows or columns, by their numbers of entries, would spoil a band."""
    most = max(len(counts) ** 0.5, _DENSE_RATIO * np.median(counts), _FEWEST_DENSE)
    return np.asarray(counts > most)


class Sparsity:
    """The distinct places of some entries, row by row. Every row has at least one."""

    def __init__(self, rows: Integers, columns: Integers, size: int, aligned: int) -> None:
        """The first `aligned` rows belong with the columns of the same numbers."""
        self.size, self._aligned = size, aligned
        empty = np.flatnonzero(np.bincount(rows, minlength=size) == 0)
        keys = np.concatenate((rows * size + columns, empty * (size + 1)))
        places, slots = np.unique(keys, return_inverse=True)
        self._slots = slots[: len(rows)]
        self.rows, self.columns = np.divmod(places, size)
        self.starts = np.searchsorted(self.rows, np.arange(size + 1))
        self.diagonal = np.flatnonzero(self.rows == self.columns)
        self.dense_rows = is_dense(np.diff(self.starts))
        self._matrix = self._compressed(np.zeros(len(places)))

    def summed(self, values: Floats) -> Floats:
        """The original entries' values, as one for each place."""
        return np.bincount(self._slots, values, len(self.rows)).astype(float, copy=False)

    def times(self, values: Floats, vectors: Array) -> Array:
        self._matrix.data = values
        return np.asarray(self._matrix @ vectors)

    def row_sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts[:-1])

    def row_maxima(self, values: Floats) -> Floats:
        return np.maximum.reduceat(values, self.starts[:-1])

    def factorised(self, values: Array) -> Solve | None:
        """What solves for columns of right sides; None if the matrix is exactly singular."""
        band = self.band
        if not (band.is_narrow and band.size == self.size):
            return self.by_superlu(values)
        factors = band.factorised(values)
        return Reordered(band, factors) if factors else None

    def by_superlu(self, values: Array) -> Solve | None:
        weights = np.where(self.dense_rows, _RELUCTANCE, 1.0)
        weights /= np.maximum(self.row_maxima(np.abs(values)), SMALLEST_ROW)
        try:
            factors = splu(self._compressed(values * weights[self.rows]).tocsc())
        except RuntimeError:
            return None
        return lambda right_sides: factors.solve((right_sides.T * weights).T)

    def _compressed(self, values: Array) -> Any:
        return sparse.csr_array((values, self.columns, self.starts), shape=(self.size,) * 2)

    @cached_property
    def band(self) -> "Band":
        return Band(self, *self._border())

    def _border(self) -> tuple[Array, Array]:
        """As many rows as columns: the dense ones, and those that their removal leaves over."""
        rows = self.dense_rows.copy()
        columns = is_dense(np.bincount(self.columns, minlength=self.size))
        rows[: self._aligned] = columns[: self._aligned] = (rows | columns)[: self._aligned]
        inner = ~rows[self.rows] & ~columns[self.columns]
        counts = [np.bincount(k[inner], minlength=self.size) for k in (self.rows, self.columns)]
        rows |= counts[0] == 0
        columns |= counts[1] == 0
        wanted = max(rows.sum(), columns.sum())
        for chosen, count in zip((rows, columns), counts, strict=True):
            # A parameter that is in few equations has the emptiest column, and a late one.
            free = np.flatnonzero(~chosen)[::-1]
            chosen[free[count[free].argsort(kind="stable")[: wanted - chosen.sum()]]] = True
        return rows, columns


class Band:
    """A sparsity reordered as a banded core of `size` rows, followed by the border."""

    def __init__(self, sparsity: Sparsity, border_rows: Array, border_columns: Array) -> None:
        n = sparsity.size
        self.core = np.flatnonzero(~border_rows[sparsity.rows] & ~border_columns[sparsity.columns])
        rows, columns = sparsity.rows[self.core], sparsity.columns[self.core]
        self.size = n - int(border_rows.sum())
        # Each column is paired with a row, so that one ordering serves both.
        partner = np.empty(n, dtype=np.int64)
        partner[~border_columns] = np.flatnonzero(~border_rows)
        partner[border_columns] = np.flatnonzero(border_rows)
        if np.count_nonzero(partner[columns] == rows) < self.size:
            matched = csgraph.maximum_bipartite_matching(graph(rows, columns, n))
            if np.count_nonzero(matched >= 0) == self.size:
                partner[~border_columns] = matched[~border_columns]
        links = graph(rows, partner[columns], n)
        order = csgraph.reverse_cuthill_mckee(links + links.T, symmetric_mode=True)
        self.rows = np.concatenate((order[~border_rows[order]], np.flatnonzero(border_rows)))
        row_rank = self.rows.argsort()
        self.column_rank = row_rank[partner]
        self.all_rows, self.all_columns = (
            row_rank[sparsity.rows],
            self.column_rank[sparsity.columns],
        )
        rows, columns = self.all_rows[self.core], self.all_columns[self.core]
        self._below = int((rows - columns).max(initial=0))
        self._above = int((columns - rows).max(initial=0))
        self._height = 2 * self._below + self._above + 1
        self._places = columns * self._height + self._below + self._above + rows - columns
        self.is_narrow = (
            self._below + self._above <= _WIDEST_BAND
            and n - self.size <= _WIDEST_BORDER
            and self.size > 0
        )

    def factorised(self, values: Array) -> "BandFactors | None":
        """For the core alone, in its own order."""
        lu, is_singular = self._eliminated(values)
        return None if is_singular else lu

    def without_weakest(self, sparsity: Sparsity, values: Floats) -> "Band":
        """With the row and the column that do most to make the core singular in the border."""
        (factors, pivots, below, above), _ = self._eliminated(values)
        diagonal = factors[below + above]
        diagonal[diagonal == 0] = _TINY_PIVOT
        side = np.random.default_rng(0).standard_normal(self.size)
        right, left = (
            np.abs(lapack.dgbtrs(factors, below, above, side, pivots, trans=way)[0]).argmax()
            for way in (0, 1)
        )
        rows = np.ones(sparsity.size, dtype=bool)
        rows[np.delete(self.rows[: self.size], left)] = False
        return Band(sparsity, rows, (self.column_rank >= self.size) | (self.column_rank == right))

    def _eliminated(self, values: Array) -> tuple["BandFactors", bool]:
        storage = np.zeros(self.size * self._height, values.dtype)
        storage[self._places] = values[self.core]
        factor = lapack.dgbtrf if values.dtype.kind == "f" else lapack.zgbtrf
        below, above = self._below, self._above
        factors, pivots, zero = factor(
            storage.reshape(self.size, -1).T, below, above, overwrite_ab=True
        )
        return BandFactors(factors, pivots, below, above), zero != 0


class BandFactors(NamedTuple):
    """LAPACK's LU factors of a band, with its widths. Called, it solves for columns."""

    factors: Array
    pivots: Array
    below: int
    above: int

    def __call__(self, right_sides: Array) -> Array:
        solve = lapack.dgbtrs if self.factors.dtype.kind == "f" else lapack.zgbtrs
        return np.asarray(solve(self.factors, self.below, self.above, right_sides, self.pivots)[0])


@dataclass(slots=True)
class Reordered:
    """Solves with a band that has no border, in the sparsity's order."""

    band: Band
    lu: BandFactors

    def __call__(self, right_sides: Array) -> Array:
        return self.lu(right_sides.take(self.band.rows, 0)).take(self.band.column_rank, 0)
