"""Telling a true bifurcation from a place where the model itself degenerates."""

import numpy as np

from contlab.drivers.workspace import Solution, Workspace
from contlab.numerics.curve import EQUILIBRIUM
from contlab.numerics.equations import linearisation
from contlab.numerics.resolvent import second_least_singular_value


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
        matrix = np.zeros((len(u), len(u)))
        np.add.at(matrix, (rows, columns), values)
        jacobian = matrix[:-2, :-2] * sizes / sizes[:, None]
        if not np.isfinite(jacobian).all():
            return True
        if iteration == 0:
            u[:-2] += 0.1 * np.linalg.svd(jacobian)[2][-1] * sizes
        else:
            u[:-2] -= np.linalg.lstsq(jacobian, residual[:-2] / sizes, rcond=1e-9)[0] * sizes
    at_rest = np.abs(linearisation(curve, u)[0][:-2] / sizes).max() < 1e-9 * solution.rate
    return bool(at_rest and np.abs((u - origin)[:-2] / sizes).max() > 0.02)


def has_two_null_vectors(workspace: Workspace, solution: Solution) -> bool:
    """Whether a double zero eigenvalue lacks the Jordan block of a Takens-Bogdanov point."""
    least = second_least_singular_value(workspace.curve_at(solution), solution.u)
    return least < 1e-6 * solution.rate
