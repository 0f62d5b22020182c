"""Telling a true bifurcation from a place where the model itself degenerates."""

from typing import TYPE_CHECKING

import numpy as np

from contlab.drivers.workspace import Solution, Workspace
from contlab.jit.language import Floats, Integers
from contlab.numerics.curve import EQUILIBRIUM
from contlab.numerics.equations import linearisation
from contlab.numerics.resolvent import second_least_singular_value

if TYPE_CHECKING:
    from contlab.sparse.nullspace import Damped

_SINGULAR = 1e-9
# A fine grid has true singular values far below its largest entry, which must not be damped.
_SINGULAR_IF_SPARSE = 1e-12


def is_frozen(workspace: Workspace, solution: Solution) -> bool:
    """Whether a rate at the zero end of its range leaves a whole continuum of equilibria here.

    Such a point has zero eigenvalues, but nothing bifurcates from it into the range.
    """
    name = workspace.at_zero_end(solution.place, 1e-10)
    if not name:
        return False
    point = workspace.recast(solution, EQUILIBRIUM)
    curve, u, sizes = workspace.curve(point), point.u, point.scale[:-2]
    u[workspace.varied.index(name) - 2] = 0.0
    origin = u.copy()
    for iteration in range(8):
        residual, rows, columns, values = linearisation(curve, u)
        own = (rows < len(sizes)) & (columns < len(sizes))
        rows, columns = rows[own], columns[own]
        values = values[own] * sizes[columns] / sizes[rows]
        if not np.isfinite(values).all():
            return True
        jacobian = _least_squares(workspace, rows, columns, values, len(sizes))
        if iteration == 0:
            null = jacobian.null_vectors(1)[0]
            u[:-2] += 0.1 * null / np.abs(null).max() * sizes
        else:
            u[:-2] -= jacobian.solution(residual[:-2] / sizes) * sizes
    at_rest = np.abs(linearisation(curve, u)[0][:-2] / sizes).max() < 1e-9 * solution.rate
    return bool(at_rest and np.abs((u - origin)[:-2] / sizes).max() > 0.02)


class _Truncated:
    """What `Damped` does, for a dense matrix."""

    def __init__(self, matrix: Floats) -> None:
        self._matrix = matrix

    def null_vectors(self, count: int) -> Floats:
        return np.linalg.svd(self._matrix)[2][-count:]

    def solution(self, side: Floats) -> Floats:
        return np.asarray(np.linalg.lstsq(self._matrix, side, rcond=_SINGULAR)[0])


def _least_squares(
    workspace: Workspace, rows: Integers, columns: Integers, values: Floats, size: int
) -> "Damped | _Truncated":
    if workspace.algebra.methods(size // workspace.n).sparse_solver:
        from contlab.sparse.nullspace import Damped

        return Damped(workspace.algebra.solver, rows, columns, values, size, _SINGULAR_IF_SPARSE)
    matrix = np.zeros((size, size))
    np.add.at(matrix, (rows, columns), values)
    return _Truncated(matrix)


def has_two_null_vectors(workspace: Workspace, solution: Solution) -> bool:
    """Whether a double zero eigenvalue lacks the Jordan block of a Takens-Bogdanov point."""
    least = second_least_singular_value(workspace.curve_at(solution), solution.u)
    return least < 1e-6 * solution.rate
