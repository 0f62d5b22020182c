"""The two-parameter diagram: which curves to trace, each of them once.

Each special point holds one or two conditions. A curve passes through it for each, and where one is
an invasion, the other's curve also leaves the face. A curve that cannot be started is a warning.
"""

from dataclasses import replace

import numpy as np

from contlab.engines.native.curves.borders import from_both_sides
from contlab.engines.native.curves.events import (
    SAME_JUNCTION,
    SAME_POINT,
    CurveTracer,
    first_point,
)
from contlab.engines.native.curves.meetings import double_zero, names_of
from contlab.engines.native.equilibria import junctions
from contlab.engines.native.equilibria.kinks import flipped
from contlab.engines.native.equilibria.state import level_through
from contlab.engines.native.kernels.corrector import correct
from contlab.engines.native.kernels.kinds import (
    BORDER,
    BRANCH_POINT,
    EQUILIBRIUM,
    FOLD,
    INVASION,
    PAIR,
)
from contlab.engines.native.kernels.layout import ON_BOUNDARY, ROW_PARAMETERS, UNDECIDED
from contlab.engines.native.kernels.places import join_halves
from contlab.engines.native.kernels.scaling import rescale
from contlab.engines.native.problem.faces import block_holding, block_like, is_across
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.problem.solution import Solution, snapshot
from contlab.engines.native.special_points.crossing import find_crossing
from contlab.engines.native.special_points.defining import as_kind, axis, with_eigenvectors
from contlab.engines.native.special_points.degeneracy import has_two_null_vectors
from contlab.engines.native.special_points.invasion import Invasion, invasion_at
from contlab.engines.native.special_points.point import (
    DefiningCondition,
    SpecialPoint,
    condition_of,
)
from contlab.engines.native.tracing.ends import End, at_point
from contlab.engines.native.tracing.findings import Findings, TracedBranch, same_place
from contlab.engines.native.tracing.tracer import FIRST_STEP, both_ways
from contlab.jit.language import Floats
from contlab.support.progress import announce

_STEP_FROM_POINT = 1e-5  # of codimension 2
_ONE_PARAMETER = ("LP", "BP", "H", "PD", "NS")
_NO_LENGTH = 1e-12  # of the parameters' scales


class BifurcationCurves:
    """Every bifurcation of the first diagram continued in both parameters, and what that meets."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self.problem = findings.problem
        self.faces = findings.problem.plane_faces
        self._junctions: list[Solution] = []  # where a traced fold curve touches branch points

    def trace(self) -> None:
        points = self.findings.points  # the list grows as curves are traced
        first, done = [*points], len(points)
        # A curve is singular at a junction, so one that starts beside it is better reached from it.
        late = [point for point in first if self._is_beside_junction(point)]
        for batch in (
            [point for point in first if point not in late],
            *([point] for point in late),
        ):
            for point in batch:
                self._continue(point)
            while done < len(points):
                self._leave(points[done])
                done += 1

    def _is_beside_junction(self, point: SpecialPoint) -> bool:
        others = (other for other in self.findings.points if other.invasion and not point.invasion)
        return any(same_place(point.solution, other.solution, SAME_JUNCTION) for other in others)

    def _continue(self, point: SpecialPoint) -> None:
        """Trace the curve through a point of the first diagram."""
        at = point.solution
        condition = point.other or condition_of(at)
        if condition.kind == EQUILIBRIUM or point.curves or "vertical" in point.details:
            return
        face = self.faces.same_as(at.face, at.u)
        if condition.kind != BORDER:
            condition = condition._replace(block=block_like(face, at.face))
        if condition.kind == INVASION and not is_across(face._replace(critical=condition.block)):
            condition = DefiningCondition(
                FOLD, condition.block
            )  # the face does not outlast this value
        start: Solution | None = replace(at, face=face)
        if at.face.pinned.any() or condition.kind == BORDER:
            start = self._point_of(replace(at, face=face), condition, point.type == "BP")
        self._through(start, point, condition.kind)

    def _leave(self, point: SpecialPoint) -> None:
        """Trace the curves that leave a point of codimension 2."""
        if point.type == "UZ":
            return
        at, own = point.solution, condition_of(point.solution)
        for condition in filter(None, (own, point.other)):
            if not point.is_on(at.face, condition):
                start = at if condition is own else self._point_of(at, condition, True)
                self._through(start, point, condition.kind)
        if point.type == "ZZ" and not point.other:
            self._pair_from_branch_points(point)
        elif point.type == "CP" and at.kind == BRANCH_POINT:
            if not any(same_place(at, other, SAME_JUNCTION) for other in self._junctions):
                self._through(_fold_beside(self.problem, at), point, FOLD, is_at_point=False)
        elif point.type == "CP" and at.kind == INVASION:
            self._off_face(point, own, DefiningCondition(FOLD, own.block))
        elif point.other:
            for invasion, other in ((own, point.other), (point.other, own)):
                if invasion.kind == INVASION and not invasion.is_like(other):
                    self._off_face(point, invasion, other)

    def _point_of(
        self, at: Solution, condition: DefiningCondition, may_cross: bool
    ) -> Solution | None:
        """The same place on the curve of this condition."""
        problem, (kind, block, kappa) = self.problem, condition
        if kind == BORDER:
            return _on_border(problem, at, block)
        if kind in (FOLD, BRANCH_POINT) and may_cross:
            if crossing := find_crossing(problem, self.faces, at, SAME_POINT):
                return crossing.solution
            if at.kind in (BRANCH_POINT, INVASION) and at.face.critical == block:
                return None
        return with_eigenvectors(problem, at, kind, kappa, block)

    def _pair_from_branch_points(self, point: SpecialPoint) -> None:
        """A double zero on a branch-point curve is a BT or R1 only if complex pairs leave it."""
        findings, at, junction = self.findings, point.solution, double_zero(self.problem)
        if findings.find(junction, at, SAME_JUNCTION):
            point.type = ""  # listed already
        elif not has_two_null_vectors(self.problem, at):
            pair = with_eigenvectors(self.problem, at, PAIR, block=at.face.critical)
            first, kappa = first_point(findings, pair), len(at.place)
            if not first:
                where = self.problem.where(at.place, 2)
                findings.warn(
                    f"whether a curve of complex pairs leaves the ZZ at {where} is not known"
                )
            elif abs(first[1][kappa]) > 1e-6 * first[0].scale[kappa]:
                point.type = junction
                self._through(first[0], point, PAIR)

    def _through(
        self, start: Solution | None, point: SpecialPoint, kind: int, is_at_point: bool = True
    ) -> None:
        findings, problem = self.findings, self.problem
        name, where = names_of(problem, kind).in_words, problem.where(point.solution.place, 2)
        announce(f"Tracing the {name} curve through {where}")
        first = start and first_point(findings, start)
        if not (start and first):
            findings.warn(f"no {name} curve could be started from the {point.type} at {where}")
            return
        point.passed_by(start)
        if findings.has_end_at(start):
            return
        if start.kind == FOLD and CurveTracer(findings, first[0]).is_vertical_from(
            first[0].u, first[1]
        ):
            _call_vertical(point)
            return
        is_singular = is_at_point and point.type not in _ONE_PARAMETER
        is_singular &= point.solution.kind != EQUILIBRIUM
        tracers, middle, ends = self._both_ways(*first, is_singular)
        # The other way may lead out of the range at once.
        ways = [end.code for end, tracer in zip(ends, tracers, strict=True) if tracer.has_moved()]
        if ways and set(ways) == {"unfolded"}:
            second = problem.varied[1]
            findings.warn(f"the branch point at {where} does not persist when {second} changes")
            return
        rows = _joined(tracers, middle)
        if kind == BORDER and (
            beyond := first_point(findings, flipped(first[0], start.face.critical), SAME_POINT)
        ):
            others, middle, _ = self._both_ways(*beyond, is_singular)
            rows = from_both_sides(rows, _joined(others, middle))
            findings.doubts += others[0].doubts + others[1].doubts
        self._add(point, tracers, rows, ends)

    def _both_ways(
        self, start: Solution, tangent: Floats, is_singular: bool
    ) -> tuple[list[CurveTracer], Floats, list[End]]:
        tracers = [
            CurveTracer(self.findings, start, level_through(start, tangent)) for _ in range(2)
        ]
        by_sign = dict(zip((1, -1), tracers, strict=True))
        for sign, tracer in by_sign.items():
            tracer.begin(start.u, sign * tangent, 1.0, FIRST_STEP)
            if is_singular:
                # The coefficient may have a pole there, and its sign is only rounding.
                coefficient = tracer.tests.coefficient
                tracer.here.values[coefficient], tracer.signs[coefficient] = np.nan, 0.0
                tracer.step = _STEP_FROM_POINT
        middle = tracer.row(tracer.here)
        if is_singular and middle[UNDECIDED]:
            middle[UNDECIDED] = ON_BOUNDARY
        (_, backward), (_, forward) = both_ways(lambda sign: (None, by_sign[sign].run()), None)
        return tracers, middle, [forward, backward]

    def _off_face(
        self, point: SpecialPoint, invading: DefiningCondition, condition: DefiningCondition
    ) -> None:
        """Trace the curve of this condition on the branches that leave the face at the point."""
        problem, at = self.problem, point.solution
        if condition_of(at) != invading:
            at = with_eigenvectors(problem, at, INVASION, block=invading.block)
        invasion = invasion_at(problem, self.faces, at)
        if point.type != "CP" and condition.kind == FOLD and _couples(invasion, condition.block):
            condition = DefiningCondition(PAIR, condition.block)  # the two zeros leave as a pair
        kind, is_double_zero = condition.kind, condition == DefiningCondition(PAIR, condition.block)
        if any(junctions.half(kind, invasion, side) in point.taken for side in (1, -1)):
            return
        if is_double_zero and point.type != "ZZ":  # a curve of pairs has ended here
            return
        if not (start := self._beyond(invasion, condition)):
            return
        name, where = names_of(problem, kind).in_words, problem.where(at.place, 2)
        announce(f"Tracing the {name} curve from {where}")
        tracers, ends = [CurveTracer(self.findings, start) for _ in range(2)], []
        for tracer, side in zip(tracers, (1, -1), strict=True):
            if junctions.half(kind, invasion, side) in point.taken:
                ends.append(tracer.closed)
                continue
            point.taken.add(junctions.half(kind, invasion, side))
            tracer.here.u[:] = start.u
            end = junctions.depart(tracer, invasion, side)
            if end is junctions.VERTICAL:
                _call_vertical(point)
                return
            if is_double_zero and not end:
                point.type = double_zero(problem)
                point.passed_by(start)
            ends.append(end or tracer.run())
        if (
            is_double_zero and point.type != "ZZ"
        ):  # the side with no rows, though a bound lies there
            reached = at_point(point.type, where)
            ends = [
                reached if end.code == "bounds" and not tracer.rows.count else end
                for end, tracer in zip(ends, tracers, strict=True)
            ]
        if any(tracer.rows.count for tracer in tracers):
            self._add(point, tracers, _joined(tracers, np.append(at.place, (0, -1))), ends)
        elif any(end.code == "failure" for end in ends):
            self.findings.warn(f"no {name} curve could be started from the {point.type} at {where}")
        elif point.type == "CP":
            point.details["meaning"] = (
                "forward changes to backward; no fold curve enters the ranges"
            )

    def _beyond(self, invasion: Invasion, condition: DefiningCondition) -> Solution | None:
        """The junction as a point of the curve that leaves the face; None if none can."""
        at, (kind, block, kappa) = invasion.solution, condition
        place = replace(self.problem.recast(at, EQUILIBRIUM), face=invasion.beyond)
        if kind == BORDER:
            return _on_border(self.problem, place, block)
        block = block_like(invasion.beyond, at.face._replace(critical=block))
        if kind == INVASION and not is_across(invasion.beyond._replace(critical=block)):
            return None  # the first invaders feed the second
        start = as_kind(self.problem, place, kind, kappa, block)
        if kind == PAIR:
            start.u[len(start.place)] = kappa
        return start

    def _add(
        self, point: SpecialPoint, tracers: list[CurveTracer], rows: Floats, ends: list[End]
    ) -> None:
        findings, (forward, backward), start = self.findings, tracers, tracers[0].start
        extent = np.ptp(rows[:, ROW_PARAMETERS], axis=0) / self.problem.ceilings
        is_bare = all(other.branch < len(findings.branches) for other in findings.points)
        if start.kind == FOLD and is_bare and extent.max() < _NO_LENGTH and len(rows) > 2:
            _call_vertical(point)
            return
        extremes = backward.extremes[::-1] + forward.extremes
        findings.add_branch(
            TracedBranch(start.kind, start.period, start.face, rows, (ends[1], ends[0]), extremes)
        )
        findings.doubts += forward.doubts + backward.doubts
        self._junctions += forward.junctions + backward.junctions
        for further in forward.further_starts + backward.further_starts:
            if self.problem.contains(further) and not findings.find(
                "CP", further, 10 * SAME_JUNCTION
            ):
                self._through(further, SpecialPoint("CP", further), BRANCH_POINT, is_at_point=False)


def _call_vertical(point: SpecialPoint) -> None:
    """Note that a line of equilibria passes through the point, in the place of a fold curve."""
    point.details["vertical"] = True
    if point.type == "CP":
        meaning = "forward changes to backward through a whole line of equilibria, with no fold"
        point.details["meaning"] = meaning


def _joined(tracers: list[CurveTracer], middle: Floats) -> Floats:
    forward, backward = tracers
    return join_halves(backward.rows.filled, middle, forward.rows.filled)


def _couples(invasion: Invasion, block: int) -> bool:
    """Whether the invaders and a block along their face act on each other once they have come."""
    face, beyond = invasion.solution.face, invasion.beyond
    return block_holding(beyond, face) == block_holding(beyond, face._replace(critical=block))


def _on_border(problem: Problem, at: Solution, switch: int) -> Solution:
    border = problem.recast(at, BORDER)
    return replace(border, face=border.face._replace(critical=switch))


def _fold_beside(problem: Problem, junction: Solution) -> Solution | None:
    """A point of the fold curve that touches a branch-point curve here."""
    fold = with_eigenvectors(problem, junction, FOLD)
    orbit = len(fold.place) - 2
    vector = fold.u[-orbit:] / fold.scale[:orbit]
    # The branch-point curve keeps its zero states zero, so the other curve is found by one.
    k = int((np.abs(vector) * np.where(fold.u[:orbit] == 0, 1, 1e-3)).argmax())
    across = axis(len(fold.u), k, fold.scale[k])
    for offset in (1e-2, -1e-2):
        curve, u = problem.curve(fold), fold.u.copy()
        u[:orbit] += offset * vector / vector[k] * fold.scale[:orbit]
        rescale(curve, u, across)
        found = correct(curve, u, across, 1.0, np.zeros(len(u))) and snapshot(curve, u)
        if found and problem.contains(found):
            return found
    return None
