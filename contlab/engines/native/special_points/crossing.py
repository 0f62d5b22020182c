"""Branch points: whether two branches truly cross, and in which directions they leave."""

from dataclasses import dataclass

import numpy as np

from contlab.engines.native.kernels.equations import linearisation
from contlab.engines.native.kernels.kinds import BRANCH_POINT
from contlab.engines.native.kernels.layout import BETA, SECOND
from contlab.engines.native.kernels.linear import Entries, null_vectors
from contlab.engines.native.kernels.scaling import rescale
from contlab.engines.native.problem.faces import NO_BLOCK, Faces, same_pins
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.problem.rounding import term_size
from contlab.engines.native.problem.solution import Solution
from contlab.engines.native.special_points.defining import axis, polish
from contlab.jit.language import Floats, Integers

# Branches that pass within this of each other, in scaled units, are taken to cross.
_GAP = 1e-9
_FLAT = 1e-8  # of the difference between the two tangents: a smaller component of either is zero
_ROUNDING = 4e-15  # of an equation's value, over the size of its terms


@dataclass(frozen=True)
class Crossing:
    solution: Solution  # on a BRANCH_POINT curve
    lines: Floats  # (2, orbit + 1): the branches' scaled unit tangents, with the first parameter

    def line_along(self, tangent: Floats) -> int:
        size = self.lines.shape[1]
        return int(np.abs(self.lines @ (tangent[:size] / self.solution.scale[:size])).argmax())

    def slope(self, line: int) -> float:
        """The first parameter's component of that branch's tangent."""
        return float(self.lines[line, -1])

    def is_tip(self, line: int) -> bool:
        """Whether that branch leaves without moving the parameter, as at a pitchfork."""
        return self.slope(line) == 0


def find_crossing(problem: Problem, faces: Faces, near: Solution, reach: float) -> Crossing | None:
    """Of two branches within the face of `near`, and on no smaller one."""
    along = np.flatnonzero(near.face.pinned[near.face.order[near.face.starts[:-1]]] == 0)
    if not len(along):
        return None
    block = int(along[0]) if near.face.pinned.any() else NO_BLOCK
    solution = polish(problem, near, BRANCH_POINT, reach, block=block)
    if not (
        solution and same_pins(faces.settle(solution.u, solution.scale, near.period), near.face)
    ):
        return None
    return crossing_at(problem, solution)


def crossing_at(problem: Problem, solution: Solution) -> Crossing | None:
    """None if the branches only come close, or do not cross at an angle."""
    curve, u = problem.curve(solution), solution.u.copy()
    orbit = solution.orbit_size
    scale = solution.scale[: orbit + 1]
    rescale(curve, u, axis(len(u), orbit + SECOND, -solution.scale[orbit + SECOND]))
    u[orbit + BETA] = 0
    residual, rows, columns, values = linearisation(curve, u)
    adjoint = u[orbit + BETA + 1 :]
    psi, unfolding = adjoint * scale[:orbit], adjoint @ residual[:orbit]
    # The Jacobian lies above psi times the second derivatives, by the orbit and first parameter.
    wanted = (columns <= orbit) & (rows <= 2 * orbit)
    rows, columns, values = rows[wanted], columns[wanted], values[wanted] * scale[columns[wanted]]
    if not np.isfinite(values).all():
        return None
    independent, second = (rows < orbit) & (rows != np.abs(psi).argmax()), rows >= orbit
    jacobian = rows[independent], columns[independent], values[independent]
    plane = _null_plane(curve.methods.sparse_solver, orbit + 1, *jacobian)
    weighted = plane * np.append(scale[:orbit], 1)
    form = (weighted[:, rows[second] - orbit] * values[second]) @ plane[:, columns[second]].T
    curvatures, axes = np.linalg.eigh(form)
    if not curvatures[0] < 0 < curvatures[1]:
        return None
    trees, n = problem.trees, problem.n
    rounding = 0.0
    named = [problem.values_at(solution.place, step) for step in range(solution.period)]
    for k in np.flatnonzero(psi).tolist():
        terms = term_size(trees[k % n], named[k // n])
        rounding += _ROUNDING * terms * abs(psi[k]) / scale[k]
    if abs(unfolding) > rounding + _GAP**2 * np.abs(curvatures).min():
        return None
    a, b = np.sqrt(np.abs(curvatures))
    lines = np.array([[b, a], [b, -a]]) @ axes.T @ plane / np.hypot(a, b)
    apart = np.abs(lines[0] - np.sign(lines[0] @ lines[1]) * lines[1]).max()
    lines[np.abs(lines) < _FLAT * apart] = 0
    return Crossing(solution, lines)


def _null_plane(
    solver: int, size: int, rows: Integers, columns: Integers, values: Floats
) -> Floats:
    """Two orthonormal rows that a square matrix with two empty rows annuls."""
    largest, plane = np.full(size, 1e-300), np.zeros((2, size))
    np.maximum.at(largest, rows, np.abs(values))
    null_vectors(
        solver, Entries(rows, columns, values / largest[rows], np.array([len(rows)])), plane
    )
    return plane
