"""Newton's method on the defining system of a bifurcation, at a fixed second parameter."""

import numpy as np

from contlab.drivers.workspace import Solution, Workspace
from contlab.jit.language import Floats
from contlab.numerics.eigenvectors import fit_vectors
from contlab.numerics.places import solve_defining_system


def axis(size: int, index: int, length: float = 1.0) -> Floats:
    vector = np.zeros(size)
    vector[index] = length
    return vector


def with_eigenvectors(
    workspace: Workspace, solution: Solution, kind: int, kappa: float = 0.0
) -> Solution:
    """The same place on a curve of this kind, with the vectors that best fit its equations."""
    solution = workspace.recast(solution, kind)
    fit_vectors(workspace.curve_at(solution), solution.u, kappa)
    return solution


def polish(
    workspace: Workspace, near: Solution, kind: int, reach: float, kappa: float = 0.0
) -> Solution | None:
    """The bifurcation within `reach` of a point, or None if Newton's method finds none there."""
    solution = workspace.recast(near, kind)
    found = solve_defining_system(workspace.curve_at(solution), solution.u, kappa, reach)
    return solution if found else None
