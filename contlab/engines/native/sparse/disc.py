"""All the eigenvalues of a sparse matrix inside a disc, with a check that none is left out.

Arnoldi's method on S = radius (A - centre)^-1 gives an invariant subspace. With that projected
out, random vectors are multiplied by S again and again. An eigenvalue still in the disc would keep
their components along its left eigenvector from shrinking, however non-normal the matrix and
whatever the multiplicity. So if the vectors all but vanish, there is none.
"""

import numpy as np
from scipy.linalg import LinAlgError, schur

from contlab.engines.native.sparse.probing import GRACE, PROBES, VANISHED, probes_vanish
from contlab.engines.native.sparse.sparsity import Array, Reordered, Solve, Sparsity
from contlab.jit.language import Complexes, Floats

_INVARIANT = 1e-14  # residual, over the matrix's norm, at which a subspace needs no more work
_ACCEPTABLE = 1e-12  # the same, at which its eigenvalues can still be used
_CONVERGED = 1e-15  # Arnoldi's residual, for an operator whose wanted eigenvalues are near 1
_MOST_VECTORS = 200  # beyond which dense algebra is the better way
_ROUNDS = 12  # of Arnoldi's method; each finds one more copy of a multiple eigenvalue
_FEWEST_STEPS = 12  # of one round, before convergence is first tested
_OVERDONE = 1e-4 * _CONVERGED  # after so small a residual the next round tests earlier
_PACE = 0.8  # the share of the ideal rate, in logarithms, at which the probes must shrink


class Disc:
    """Remembers its subspace, which serves again for as long as it stays invariant."""

    def __init__(self, sparsity: Sparsity, reach: float, real: bool) -> None:
        """Eigenvalues out to `reach` radii are found too, so that the check ends soon."""
        self._sparsity, self._reach = sparsity, reach
        self._random = np.random.default_rng(0)
        self._probes = self._random.standard_normal((sparsity.size, PROBES))
        self._basis: Array = np.zeros((sparsity.size, 0), float if real else complex)
        self._most = min(_MOST_VECTORS, sparsity.size // 2)
        self._steps = _FEWEST_STEPS
        self._latest: tuple[Floats, Array, float] | None = None

    def still_serves(self, values: Floats, norm: float) -> bool:
        return self._basis.size > 0 and self._projected(values)[1] <= _INVARIANT * norm

    def eigenvalues(
        self, values: Floats, norm: float, centre: complex, radius: float
    ) -> tuple[Complexes, float] | None:
        """Those in the disc and some beyond, and their residual; None if they are too many."""
        shifted = values.astype(self._basis.dtype)
        shifted[self._sparsity.diagonal] -= centre
        solve = self._sparsity.factorised(shifted / radius)
        if solve is None:
            return None
        if not self.still_serves(values, norm):
            self._keep(self._basis[:, :0])
        for _ in range(_ROUNDS):
            if self._is_complete(solve):
                small, residual = self._projected(values)
                if not residual <= _ACCEPTABLE * norm:
                    break
                return np.linalg.eigvals(small).astype(complex), residual
            more = self._arnoldi(solve)
            if more is None or self._basis.shape[1] + more.shape[1] > self._most:
                break
            self._keep(np.hstack((self._basis, more)))
        self._keep(self._basis[:, :0])
        return None

    def _keep(self, basis: Array) -> None:
        self._basis, self._latest = basis, None

    def _projected(self, values: Floats) -> tuple[Array, float]:
        """The matrix within the subspace, and the most by which it carries a vector out of it."""
        if self._latest is None or self._latest[0] is not values:
            image = self._sparsity.times(values, self._basis)
            small = self._basis.conj().T @ image
            image -= self._basis @ small
            squares = np.einsum("ij,ij->j", image.conj(), image).real
            self._latest = values, small, float(squares.max(initial=0.0)) ** 0.5
        return self._latest[1:]

    def _is_complete(self, solve: Solve) -> bool:
        """Whether the probes vanish nearly as fast as they should if nothing is within reach."""
        basis, rate = self._basis, self._reach**-_PACE
        if isinstance(solve, Reordered) and basis.dtype.kind == "f":
            factors, pivots, below, _ = solve.lu
            ordered = basis.take(solve.band.rows, 0)
            return probes_vanish(factors.T, pivots.astype(int), below, ordered, self._probes, rate)
        probes, adjoint = self._probes.astype(basis.dtype), basis.conj().T
        limit = GRACE * len(probes) ** 0.5
        while limit > VANISHED:
            probes = solve(probes)
            probes -= basis @ (adjoint @ probes)
            size, limit = np.linalg.norm(probes, axis=0).max(), limit * rate
            if not VANISHED <= size < limit:
                return bool(size < VANISHED)
        return False

    def _arnoldi(self, solve: Solve) -> Array | None:
        """Orthonormal columns that extend the invariant subspace by what is within reach."""
        known, most = self._basis.shape[1], self._most
        start = self._random.standard_normal(self._sparsity.size).astype(self._basis.dtype)
        vectors = np.empty((known + most + 1, len(start)), start.dtype)
        vectors[:known] = self._basis.T
        hessenberg = np.zeros((most + 1, most), start.dtype)
        _orthogonalise(start, vectors[:known])
        vectors[known] = start / np.linalg.norm(start)
        check = min(_FEWEST_STEPS if known else self._steps, most)
        for step in range(1, most + 1):
            vector = solve(vectors[known + step - 1])
            hessenberg[:step, step - 1] = _orthogonalise(vector, vectors[: known + step])[known:]
            length = hessenberg[step, step - 1] = np.vdot(vector, vector).real ** 0.5
            if not np.isfinite(length):
                return None
            if step == check or length < _CONVERGED:
                wanted = self._within_reach(hessenberg[:step, :step])
                error = length * np.linalg.norm(wanted[-1])
                if wanted.size and error < _CONVERGED:
                    if not known:
                        is_overdone = error < _OVERDONE and step > _FEWEST_STEPS
                        self._steps = step - 2 if is_overdone else step
                    return np.asarray(vectors[known : known + step].T @ wanted)
                if length < _CONVERGED:
                    return None
                check = min(step + 4 + step // 4, most)
            vectors[known + step] = vector / length
        return None

    def _within_reach(self, hessenberg: Array) -> Array:
        """The Schur vectors of the Ritz values that are; none if they cannot be set apart."""
        least = 1 / self._reach

        def is_near(real: complex, imaginary: float = 0.0) -> bool:
            return abs(real + 1j * imaginary) > least

        try:
            _, vectors, count = schur(hessenberg, sort=is_near, check_finite=False)
        except LinAlgError:
            return hessenberg[:, :0]
        return np.asarray(vectors[:, :count])


def _orthogonalise(vector: Array, rows: Array) -> Array:
    """Gram-Schmidt twice, in place; returns the components that were taken away."""
    first = (rows @ vector.conj()).conj()
    vector -= first @ rows
    second = (rows @ vector.conj()).conj()
    vector -= second @ rows
    return np.asarray(first + second)
