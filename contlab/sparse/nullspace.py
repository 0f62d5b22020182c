"""Null vectors and least squares for a square sparse matrix, without its singular values."""

import numpy as np

from contlab.jit.language import Floats, Integers
from contlab.sparse.solver import Solver

_ITERATIONS = 4


class Damped:
    """Least squares in which singular values below `cut` times the largest entry count as zero.

    This is Tikhonov's problem in its augmented form, which does not square the condition number.
    """

    def __init__(
        self, solver: Solver, rows: Integers, columns: Integers, values: Floats, n: int, cut: float
    ) -> None:
        self._solver, self._n, diagonal = solver, n, np.arange(n)
        self._size = float(np.abs(values).max(initial=0.0)) or 1.0
        values = values / self._size
        # The rows are in the order that puts the matrix and its transpose on the diagonal.
        self._rows = np.concatenate((rows, diagonal, n + columns, n + diagonal))
        self._columns = np.concatenate((columns, n + diagonal, n + rows, diagonal))
        self._values = np.concatenate((values, np.full(n, cut), values, np.full(n, -cut)))

    def solution(self, side: Floats) -> Floats:
        return self._solve(np.append(side / self._size, np.zeros(self._n))[None])[0]

    def null_vectors(self, count: int) -> Floats:
        """Orthonormal rows that span what the matrix most nearly annuls."""
        vectors = np.random.default_rng(0).standard_normal((count, self._n))
        for _ in range(_ITERATIONS):
            images = self._solve(np.hstack((np.zeros_like(vectors), vectors)))
            vectors = np.linalg.qr(images.T)[0].T
        return vectors

    def _solve(self, sides: Floats) -> Floats:
        sides = np.ascontiguousarray(sides)
        self._solver.solve(self._rows, self._columns, self._values, sides)
        return sides[:, : self._n]
