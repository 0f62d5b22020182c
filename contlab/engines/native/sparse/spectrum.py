"""The eigenvalues that decide the stability of a large sparse Jacobian.

The matrix is split into its irreducible diagonal blocks. A small block gives all its eigenvalues.
A large one gives the leading ones if it can be shown that they are, and otherwise all.
"""

import math

import numpy as np
from scipy.sparse import csgraph

from contlab.engines.native.sparse import TooManyStates
from contlab.engines.native.sparse.rightmost import ROUNDING, PartialSpectrum, Rightmost
from contlab.engines.native.sparse.sparsity import Sparsity, graph
from contlab.jit.language import Complexes, Floats, Integers

_SMALL_BLOCK = 64  # states; all their eigenvalues take less time than a search for some
_LONGEST_PAUSE = 64  # matrices that go to dense algebra after a search has failed
_WIDEST_MAP_MARGIN = 0.9  # from 1 and from -1, so that the two searches do not meet
_TALLEST_MAP_SPECTRUM = 0.5  # from the real axis; beyond it large multipliers may lie anywhere
_REMEMBERED = 4  # patterns of zeros


class SparseSpectrum:
    """For the Jacobians of one model, each usually close to the last.

    Parameters
    ----------
    rows, columns : (entries,)
        Where the n by n matrix has entries. No place may be given twice.
    discrete : bool
        Whether growth is by modulus, as for a map, and not by real part.
    largest_dense : int
        The most states of a block of which all eigenvalues may be computed.

    Attributes
    ----------
    was_partial : bool
        Whether any result so far has left eigenvalues out.
    """

    def __init__(
        self, rows: Integers, columns: Integers, n: int, discrete: bool, largest_dense: int
    ) -> None:
        self._rows, self._columns, self._n = rows, columns, n
        self._diagonal = np.flatnonzero(rows == columns)
        self._discrete, self._largest_dense = discrete, largest_dense
        self._splits: dict[bytes, tuple[list[_EqualBlocks], list[_LargeBlock]]] = {}
        self._latest: tuple[bytes, tuple[Complexes, Floats]] | None = None
        self.was_partial = False

    def leading(self, values: Floats, sizes: Floats) -> tuple[Complexes, Floats]:
        """Eigenvalues from the fastest growing down, with none skipped, and their rounding.

        `values` (entries,) is the matrix, and `sizes` (n,) are the states' scales. Raises
        `TooManyStates` if a block is too large for dense algebra and the search in it fails.
        """
        key = values.tobytes()
        if self._latest is None or self._latest[0] != key:
            self._latest = key, self._leading(values, sizes)
        return self._latest[1]

    def _leading(self, values: Floats, sizes: Floats) -> tuple[Complexes, Floats]:
        if not np.isfinite(values).all():
            return np.full(self._n, complex(math.nan)), np.full(self._n, math.nan)
        small, large = self._split(values != 0)
        parts, floor = [blocks.eigenvalues(values, sizes) for blocks in small], -math.inf
        for block in large:
            if found := block.leading(values, sizes, floor):
                parts.append((found.values, np.full(len(found.values), found.noise)))
                floor = max(floor, (1.0 if self._discrete else 0.0) - found.margin)
            elif block.size <= self._largest_dense:
                parts.append(block.whole.eigenvalues(values, sizes))
            else:
                raise TooManyStates(
                    f"stability cannot be decided: {block.size:,} states are coupled, too many of "
                    "their eigenvalues lie near the boundary of stability to be found one by one, "
                    f"and all can be computed only up to {self._largest_dense:,} states; "
                    "use a coarser grid or fewer classes"
                )
        eigenvalues, noise = (np.concatenate(each) for each in zip(*parts, strict=True))
        # An entry is itself a sum of terms that may cancel, so no block is taken to be exact.
        noise = np.maximum(noise, ROUNDING * np.abs(values[self._diagonal]).max(initial=0.0))
        # Rounding can turn a double real eigenvalue into a pair, which would pass for a Hopf point.
        eigenvalues.imag[np.abs(eigenvalues.imag) <= noise] = 0.0
        growth = np.abs(eigenvalues) if self._discrete else eigenvalues.real
        order = np.argsort(-growth, kind="stable")[: np.count_nonzero(~(growth < floor))]
        self.was_partial |= len(order) < self._n
        return eigenvalues[order], noise[order]

    def _split(self, present: np.ndarray) -> tuple[list["_EqualBlocks"], list["_LargeBlock"]]:
        if (key := present.tobytes()) in self._splits:
            return self._splits[key]
        rows, columns = self._rows, self._columns
        links = graph(rows[present], columns[present], self._n)
        labels = csgraph.connected_components(links, connection="strong")[1]
        sizes = np.bincount(labels)[labels]
        inside = present & (labels[rows] == labels[columns])
        order = np.argsort(labels, kind="stable")

        def equal_blocks(chosen: np.ndarray) -> _EqualBlocks:
            states = order[chosen[order]]
            entries = np.flatnonzero(inside & chosen[rows])
            return _EqualBlocks(states, int(sizes[states[0]]), entries, rows, columns)

        small = [equal_blocks(sizes == size) for size in np.unique(sizes[sizes <= _SMALL_BLOCK])]
        large = [
            _LargeBlock(equal_blocks(labels == label), self._discrete, self._largest_dense)
            for label in np.unique(labels[sizes > _SMALL_BLOCK])
        ]
        if len(self._splits) == _REMEMBERED:
            del self._splits[next(iter(self._splits))]
        return self._splits.setdefault(key, (small, large))


class _EqualBlocks:
    """Diagonal blocks of one size, whose states are listed block by block."""

    def __init__(
        self, states: Integers, size: int, entries: Integers, rows: Integers, columns: Integers
    ) -> None:
        self.states, self.size, self.entries = states, size, entries
        rank = np.zeros(states.max() + 1, dtype=np.int64)
        rank[states] = np.arange(len(states))
        self.rows, self.columns = rank[rows[entries]], rank[columns[entries]]

    def eigenvalues(self, values: Floats, sizes: Floats) -> tuple[Complexes, Floats]:
        size, units = self.size, sizes[self.states]
        blocks = np.zeros((len(self.states) // size, size, size))
        scaled = values[self.entries] * units[self.columns] / units[self.rows]
        blocks[self.rows // size, self.rows % size, self.columns % size] = scaled
        try:
            found = (np.linalg.eigvals(blocks) if size > 1 else blocks[:, 0]).astype(complex)
        except np.linalg.LinAlgError:
            found = np.full(blocks.shape[:2], complex(math.nan))
        coupling = math.sqrt(np.abs(blocks * blocks.transpose(0, 2, 1)).max())
        noise = ROUNDING * max(coupling, np.abs(found).max())
        return found.ravel(), np.full(found.size, noise)


class _LargeBlock:
    """One irreducible block."""

    def __init__(self, whole: _EqualBlocks, discrete: bool, largest_dense: int) -> None:
        self.whole, self.size, self._discrete = whole, whole.size, discrete
        diagonal = np.arange(self.size)
        rows = np.concatenate((whole.rows, whole.columns, diagonal))
        columns = np.concatenate((whole.columns, whole.rows, diagonal))
        self._sparsity = Sparsity(rows, columns, self.size, self.size)
        self._padding = np.zeros(len(rows) - len(whole.rows))
        self._searches = [Rightmost(self._sparsity)]
        if discrete:
            self._searches.append(Rightmost(self._sparsity))  # for the left end
        self._pause = self._wait = 0
        self._longest_pause = _LONGEST_PAUSE if self.size <= largest_dense else 0

    def leading(self, values: Floats, sizes: Floats, floor: float) -> PartialSpectrum | None:
        """Nothing that grows slower than `floor` is needed. Failures are retried ever less."""
        if self._wait:
            self._wait -= 1
            return None
        own = self._sparsity.summed(np.concatenate((values[self.whole.entries], self._padding)))
        sizes, (search, *_) = sizes[self.whole.states], self._searches
        if self._discrete:
            found = self._outermost(own, sizes, floor)
        else:
            found = search.find(search.enclose(own, sizes), 0.0, -floor)
        self._wait = self._pause = 0 if found else min(2 * self._pause + 2, self._longest_pause)
        return found

    def _outermost(self, values: Floats, sizes: Floats, floor: float) -> PartialSpectrum | None:
        """In a spectrum near the real axis, large multipliers are at its right or its left end."""
        ends = []
        for sign, search in zip((1, -1), self._searches, strict=True):
            moved = sign * values
            moved[self._sparsity.diagonal] -= 1
            ends.append((sign, search, search.enclose(moved, sizes)))
        top = min(bounds.top for _, _, bounds in ends)
        if not top < _TALLEST_MAP_SPECTRUM:
            return None
        least, margin = 2 * (1 - math.sqrt(1 - top**2)), _WIDEST_MAP_MARGIN
        if floor > top:
            margin = min(margin, 1 - math.sqrt(floor**2 - top**2))
        parts, noise = [], ROUNDING
        for sign, search, bounds in sorted(ends, key=lambda end: -end[2].right):
            if (found := search.find(bounds, least, margin)) is None:
                return None
            parts.append(sign * (found.values + 1))
            noise, margin = max(noise, found.noise), min(margin, found.margin)
        values_found, radius = np.concatenate(parts), math.hypot(1 - margin, top)
        if radius > floor and not ((radius < abs(values_found)) & (abs(values_found) < 1)).any():
            return None  # nothing stable is in view
        return PartialSpectrum(values_found, noise, 1 - radius)
