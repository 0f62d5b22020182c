"""Points from which to start a curve of bifurcations, at or beside a special point."""

from dataclasses import replace

import numpy as np

from contlab.engines.native.curves.events import SAME_POINT
from contlab.engines.native.kernels.corrector import correct
from contlab.engines.native.kernels.kinds import (
    BORDER,
    BRANCH_POINT,
    EQUILIBRIUM,
    FOLD,
    INVASION,
    PAIR,
)
from contlab.engines.native.kernels.layout import KAPPA
from contlab.engines.native.kernels.scaling import rescale
from contlab.engines.native.problem.faces import block_holding, block_like, is_across
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.problem.solution import FULL_REACH, Solution, snapshot
from contlab.engines.native.special_points.crossing import find_crossing
from contlab.engines.native.special_points.defining import as_kind, axis, with_eigenvectors
from contlab.engines.native.special_points.invasion import Invasion
from contlab.engines.native.special_points.point import DefiningCondition

_NONZERO_WEIGHT = 1e-3  # a state that is not zero is chosen only if no zero one takes part
# From a junction, in scaled units: clear of where the fold's system is singular.
_OFFSETS = (1e-2, -1e-2)  # scaled: clear of the junction, where the fold's system is singular


def on_curve_of(
    problem: Problem, at: Solution, condition: DefiningCondition, may_cross: bool
) -> Solution | None:
    """The same place on the curve of this condition."""
    kind, block, kappa = condition
    if kind == BORDER:
        return _on_border(problem, at, block)
    if kind in (FOLD, BRANCH_POINT) and may_cross:
        if crossing := find_crossing(problem, problem.plane_faces, at, SAME_POINT):
            return crossing.solution
        if at.kind in (BRANCH_POINT, INVASION) and at.face.critical == block:
            return None
    return with_eigenvectors(problem, at, kind, kappa, block)


def beyond_face(
    problem: Problem, invasion: Invasion, condition: DefiningCondition
) -> Solution | None:
    """The junction as a point of the curve that leaves the face; None if none can."""
    at, (kind, block, kappa) = invasion.solution, condition
    place = replace(problem.recast(at, EQUILIBRIUM), face=invasion.beyond)
    if kind == BORDER:
        return _on_border(problem, place, block)
    block = block_like(invasion.beyond, at.face._replace(critical=block))
    if kind == INVASION and not is_across(invasion.beyond._replace(critical=block)):
        return None  # the first invaders feed the second
    start = as_kind(problem, place, kind, kappa, block)
    if kind == PAIR:
        start.u[start.orbit_size + KAPPA] = kappa
    return start


def couples(invasion: Invasion, block: int) -> bool:
    """Whether the invaders and a block along their face act on each other once they have come."""
    face, beyond = invasion.solution.face, invasion.beyond
    return block_holding(beyond, face) == block_holding(beyond, face._replace(critical=block))


def fold_beside(problem: Problem, junction: Solution) -> Solution | None:
    """A point of the fold curve that touches a branch-point curve here."""
    fold = with_eigenvectors(problem, junction, FOLD)
    orbit = fold.orbit_size
    vector = fold.u[len(fold.place) :] / fold.scale[:orbit]
    # The branch-point curve keeps its zero states zero, so the other curve is found by one.
    k = int((np.abs(vector) * np.where(fold.u[:orbit] == 0, 1, _NONZERO_WEIGHT)).argmax())
    across = axis(len(fold.u), k, fold.scale[k])
    for offset in _OFFSETS:
        curve, u = problem.curve(fold), fold.u.copy()
        u[:orbit] += offset * vector / vector[k] * fold.scale[:orbit]
        rescale(curve, u, across)
        found = correct(curve, u, across, FULL_REACH, np.zeros(len(u))) and snapshot(curve, u)
        if found and problem.contains(found):
            return found
    return None


def _on_border(problem: Problem, at: Solution, switch: int) -> Solution:
    border = problem.recast(at, BORDER)
    return replace(border, face=border.face._replace(critical=switch))
