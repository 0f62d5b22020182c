"""The two-parameter diagram: which curves to trace, each of them once.

Each special point holds one or two conditions. A curve passes through it for each, and where one is
an invasion, the other's curve also leaves the face. A curve that cannot be started is a warning.
"""

from dataclasses import replace

import numpy as np

from contlab.engines.native import junctions
from contlab.engines.native.atlas import (
    Atlas,
    Condition,
    End,
    Site,
    Track,
    condition_of,
    same_place,
)
from contlab.engines.native.borders import from_both_sides
from contlab.engines.native.crossing import find_crossing
from contlab.engines.native.curves import SAME_JUNCTION, SAME_POINT, CurveWalk, first_point
from contlab.engines.native.defining import as_kind, axis, with_eigenvectors
from contlab.engines.native.degeneracy import has_two_null_vectors
from contlab.engines.native.faces import block_holding, block_like, is_across
from contlab.engines.native.invasion import Invasion, invasion_at
from contlab.engines.native.kernels.corrector import correct
from contlab.engines.native.kernels.kinds import (
    BORDER,
    BRANCH_POINT,
    EQUILIBRIUM,
    FOLD,
    INVASION,
    PAIR,
)
from contlab.engines.native.kernels.layout import ROW_PARAMETERS
from contlab.engines.native.kernels.places import join_halves
from contlab.engines.native.kernels.scaling import rescale
from contlab.engines.native.kinks import flipped
from contlab.engines.native.meetings import double_zero, names_of
from contlab.engines.native.walk import FIRST_STEP, home_level
from contlab.engines.native.workspace import Solution, Workspace, snapshot
from contlab.jit.language import Floats
from contlab.support.progress import announce

_STEP_FROM_POINT = 1e-5  # of codimension 2
_ONE_PARAMETER = ("LP", "BP", "H", "PD", "NS")
_NO_LENGTH = 1e-12  # of the parameters' scales


class SecondDiagram:
    """Every bifurcation of the first diagram continued in both parameters, and what that meets."""

    def __init__(self, atlas: Atlas) -> None:
        self.atlas = atlas
        self.workspace = atlas.workspace
        self.faces = atlas.workspace.plane_faces
        self._junctions: list[Solution] = []  # where a traced fold curve touches branch points

    def trace(self) -> None:
        sites = self.atlas.sites  # the list grows as curves are traced
        first, done = [*sites], len(sites)
        # A curve is singular at a junction, so one that starts beside it is better reached from it.
        late = [site for site in first if self._is_beside_junction(site)]
        for batch in ([site for site in first if site not in late], *([site] for site in late)):
            for site in batch:
                self._continue(site)
            while done < len(sites):
                self._leave(sites[done])
                done += 1

    def _is_beside_junction(self, site: Site) -> bool:
        others = (other for other in self.atlas.sites if other.invasion and not site.invasion)
        return any(same_place(site.solution, other.solution, SAME_JUNCTION) for other in others)

    def _continue(self, site: Site) -> None:
        """Trace the curve through a point of the first diagram."""
        at = site.solution
        condition = site.other or condition_of(at)
        if condition.kind == EQUILIBRIUM or site.curves or "vertical" in site.details:
            return
        face = self.faces.same_as(at.face, at.u)
        if condition.kind != BORDER:
            condition = condition._replace(block=block_like(face, at.face))
        if condition.kind == INVASION and not is_across(face._replace(critical=condition.block)):
            condition = Condition(FOLD, condition.block)  # the face does not outlast this value
        start: Solution | None = replace(at, face=face)
        if at.face.pinned.any() or condition.kind == BORDER:
            start = self._point_of(replace(at, face=face), condition, site.type == "BP")
        self._through(start, site, condition.kind)

    def _leave(self, site: Site) -> None:
        """Trace the curves that leave a point of codimension 2."""
        if site.type == "UZ":
            return
        at, own = site.solution, condition_of(site.solution)
        for condition in filter(None, (own, site.other)):
            if not site.is_on(at.face, condition):
                start = at if condition is own else self._point_of(at, condition, True)
                self._through(start, site, condition.kind)
        if site.type == "ZZ" and not site.other:
            self._pair_from_branch_points(site)
        elif site.type == "CP" and at.kind == BRANCH_POINT:
            if not any(same_place(at, other, SAME_JUNCTION) for other in self._junctions):
                self._through(_fold_beside(self.workspace, at), site, FOLD, is_at_site=False)
        elif site.type == "CP" and at.kind == INVASION:
            self._off_face(site, own, Condition(FOLD, own.block))
        elif site.other:
            for invasion, other in ((own, site.other), (site.other, own)):
                if invasion.kind == INVASION and not invasion.is_like(other):
                    self._off_face(site, invasion, other)

    def _point_of(self, at: Solution, condition: Condition, may_cross: bool) -> Solution | None:
        """The same place on the curve of this condition."""
        workspace, (kind, block, kappa) = self.workspace, condition
        if kind == BORDER:
            return _on_border(workspace, at, block)
        if kind in (FOLD, BRANCH_POINT) and may_cross:
            if crossing := find_crossing(workspace, self.faces, at, SAME_POINT):
                return crossing.solution
            if at.kind in (BRANCH_POINT, INVASION) and at.face.critical == block:
                return None
        return with_eigenvectors(workspace, at, kind, kappa, block)

    def _pair_from_branch_points(self, site: Site) -> None:
        """A double zero on a branch-point curve is a BT or R1 only if complex pairs leave it."""
        atlas, at, junction = self.atlas, site.solution, double_zero(self.workspace)
        if atlas.find(junction, at, SAME_JUNCTION):
            site.type = ""  # listed already
        elif not has_two_null_vectors(self.workspace, at):
            pair = with_eigenvectors(self.workspace, at, PAIR, block=at.face.critical)
            first, kappa = first_point(atlas, pair), len(at.place)
            if not first:
                where = self.workspace.where(at.place, 2)
                atlas.warn(
                    f"whether a curve of complex pairs leaves the ZZ at {where} is not known"
                )
            elif abs(first[1][kappa]) > 1e-6 * first[0].scale[kappa]:
                site.type = junction
                self._through(first[0], site, PAIR)

    def _through(
        self, start: Solution | None, site: Site, kind: int, is_at_site: bool = True
    ) -> None:
        atlas, workspace = self.atlas, self.workspace
        name, where = names_of(workspace, kind).in_words, workspace.where(site.solution.place, 2)
        announce(f"Tracing the {name} curve through {where}")
        first = start and first_point(atlas, start)
        if not (start and first):
            atlas.warn(f"no {name} curve could be started from the {site.type} at {where}")
            return
        site.passed_by(start)
        if atlas.has_end_at(start):
            return
        if start.kind == FOLD and CurveWalk(atlas, first[0]).is_vertical_from(first[0].u, first[1]):
            _call_vertical(site)
            return
        is_singular = is_at_site and site.type not in _ONE_PARAMETER
        is_singular &= site.solution.kind != EQUILIBRIUM
        walks, middle, ends = self._both_ways(*first, is_singular)
        # The other way may lead out of the range at once.
        ways = [end.code for end, walk in zip(ends, walks, strict=True) if walk.has_moved()]
        if ways and set(ways) == {"unfolded"}:
            second = workspace.varied[1]
            atlas.warn(f"the branch point at {where} does not persist when {second} changes")
            return
        rows = _joined(walks, middle)
        if kind == BORDER and (
            beyond := first_point(atlas, flipped(first[0], start.face.critical), SAME_POINT)
        ):
            others, middle, _ = self._both_ways(*beyond, is_singular)
            rows = from_both_sides(rows, _joined(others, middle))
            atlas.doubts += others[0].doubts + others[1].doubts
        self._add(site, walks, rows, ends)

    def _both_ways(
        self, start: Solution, tangent: Floats, is_singular: bool
    ) -> tuple[list[CurveWalk], Floats, list[End]]:
        walks = [CurveWalk(self.atlas, start, home_level(start, tangent)) for _ in range(2)]
        ends: list[End] = []
        for walk, sign in zip(walks, (1, -1), strict=True):
            walk.begin(start.u, sign * tangent, 1.0, FIRST_STEP)
            if is_singular:
                # The coefficient may have a pole there, and its sign is only rounding.
                walk.here.values[walk.tests.coefficient], walk.signs[walk.tests.coefficient] = (
                    np.nan,
                    0.0,
                )
                walk.step = _STEP_FROM_POINT
            middle = walk.row(walk.here)
            middle[-1] = -1 if is_singular and middle[-1] else middle[-1]
            ends.append(ends[0] if ends and ends[0].code == "closed" else walk.run())
        return walks, middle, ends

    def _off_face(self, site: Site, invading: Condition, condition: Condition) -> None:
        """Trace the curve of this condition on the branches that leave the face at the site."""
        workspace, at = self.workspace, site.solution
        if condition_of(at) != invading:
            at = with_eigenvectors(workspace, at, INVASION, block=invading.block)
        invasion = invasion_at(workspace, self.faces, at)
        if site.type != "CP" and condition.kind == FOLD and _couples(invasion, condition.block):
            condition = Condition(PAIR, condition.block)  # the two zeros leave as a pair
        kind, is_double_zero = condition.kind, condition == Condition(PAIR, condition.block)
        if any(junctions.half(kind, invasion, side) in site.taken for side in (1, -1)):
            return
        if is_double_zero and site.type != "ZZ":  # a curve of pairs has ended here
            return
        if not (start := self._beyond(invasion, condition)):
            return
        name, where = names_of(workspace, kind).in_words, workspace.where(at.place, 2)
        announce(f"Tracing the {name} curve from {where}")
        walks, ends = [CurveWalk(self.atlas, start) for _ in range(2)], []
        for walk, side in zip(walks, (1, -1), strict=True):
            if junctions.half(kind, invasion, side) in site.taken:
                ends.append(walk.closed)
                continue
            site.taken.add(junctions.half(kind, invasion, side))
            walk.here.u[:] = start.u
            end = junctions.depart(walk, invasion, side)
            if end is junctions.VERTICAL:
                _call_vertical(site)
                return
            if is_double_zero and not end:
                site.type = double_zero(workspace)
                site.passed_by(start)
            ends.append(end or walk.run())
        if is_double_zero and site.type != "ZZ":  # the side with no rows, though a bound lies there
            reached = End(site.type, f"reached the {site.type} point at {where}")
            ends = [
                reached if end.code == "bounds" and not walk.rows.count else end
                for end, walk in zip(ends, walks, strict=True)
            ]
        if any(walk.rows.count for walk in walks):
            self._add(site, walks, _joined(walks, np.append(at.place, (0, -1))), ends)
        elif any(end.code == "failure" for end in ends):
            self.atlas.warn(f"no {name} curve could be started from the {site.type} at {where}")
        elif site.type == "CP":
            site.details["meaning"] = "forward changes to backward; no fold curve enters the ranges"

    def _beyond(self, invasion: Invasion, condition: Condition) -> Solution | None:
        """The junction as a point of the curve that leaves the face; None if none can."""
        at, (kind, block, kappa) = invasion.solution, condition
        place = replace(self.workspace.recast(at, EQUILIBRIUM), face=invasion.beyond)
        if kind == BORDER:
            return _on_border(self.workspace, place, block)
        block = block_like(invasion.beyond, at.face._replace(critical=block))
        if kind == INVASION and not is_across(invasion.beyond._replace(critical=block)):
            return None  # the first invaders feed the second
        start = as_kind(self.workspace, place, kind, kappa, block)
        if kind == PAIR:
            start.u[len(start.place)] = kappa
        return start

    def _add(self, site: Site, walks: list[CurveWalk], rows: Floats, ends: list[End]) -> None:
        atlas, (forward, backward), start = self.atlas, walks, walks[0].start
        extent = np.ptp(rows[:, ROW_PARAMETERS], axis=0) / self.workspace.ceilings
        is_bare = all(other.branch < len(atlas.tracks) for other in atlas.sites)
        if start.kind == FOLD and is_bare and extent.max() < _NO_LENGTH and len(rows) > 2:
            _call_vertical(site)
            return
        extremes = backward.extremes[::-1] + forward.extremes
        atlas.add_track(
            Track(start.kind, start.period, start.face, rows, (ends[1], ends[0]), extremes)
        )
        atlas.doubts += forward.doubts + backward.doubts
        self._junctions += forward.junctions + backward.junctions
        for lead in forward.leads + backward.leads:
            if self.workspace.contains(lead) and not atlas.find("CP", lead, 10 * SAME_JUNCTION):
                self._through(lead, Site("CP", lead), BRANCH_POINT, is_at_site=False)


def _call_vertical(site: Site) -> None:
    """Note that a line of equilibria passes through the site, in the place of a fold curve."""
    site.details["vertical"] = True
    if site.type == "CP":
        meaning = "forward changes to backward through a whole line of equilibria, with no fold"
        site.details["meaning"] = meaning


def _joined(walks: list[CurveWalk], middle: Floats) -> Floats:
    forward, backward = walks
    return join_halves(backward.rows.filled, middle, forward.rows.filled)


def _couples(invasion: Invasion, block: int) -> bool:
    """Whether the invaders and a block along their face act on each other once they have come."""
    face, beyond = invasion.solution.face, invasion.beyond
    return block_holding(beyond, face) == block_holding(beyond, face._replace(critical=block))


def _on_border(workspace: Workspace, at: Solution, switch: int) -> Solution:
    border = workspace.recast(at, BORDER)
    return replace(border, face=border.face._replace(critical=switch))


def _fold_beside(workspace: Workspace, junction: Solution) -> Solution | None:
    """A point of the fold curve that touches a branch-point curve here."""
    fold = with_eigenvectors(workspace, junction, FOLD)
    orbit = len(fold.place) - 2
    vector = fold.u[-orbit:] / fold.scale[:orbit]
    # The branch-point curve keeps its zero states zero, so the other curve is found by one.
    k = int((np.abs(vector) * np.where(fold.u[:orbit] == 0, 1, 1e-3)).argmax())
    across = axis(len(fold.u), k, fold.scale[k])
    for offset in (1e-2, -1e-2):
        curve, u = workspace.curve(fold), fold.u.copy()
        u[:orbit] += offset * vector / vector[k] * fold.scale[:orbit]
        rescale(curve, u, across)
        found = correct(curve, u, across, 1.0, np.zeros(len(u))) and snapshot(curve, u)
        if found and workspace.contains(found):
            return found
    return None
