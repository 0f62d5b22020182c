"""The two-parameter diagram: which curves to trace, each of them once."""

from collections.abc import Iterator

import numpy as np

from contlab.drivers.atlas import Atlas, End, Site, Track, same_place
from contlab.drivers.crossing import find_crossing
from contlab.drivers.curves import (
    JUNCTIONS,
    SAME_JUNCTION,
    SAME_POINT,
    CurveWalk,
    curve_name,
    in_words,
)
from contlab.drivers.defining import axis, with_eigenvectors
from contlab.drivers.degeneracy import has_two_null_vectors
from contlab.drivers.walk import FIRST_STEP, home_level
from contlab.drivers.workspace import Solution, Workspace, snapshot
from contlab.jit.language import Floats
from contlab.numerics.corrector import correct
from contlab.numerics.curve import BRANCH, EQUILIBRIUM, FOLD, PAIR
from contlab.numerics.places import join_halves
from contlab.numerics.scaling import set_frame
from contlab.progress import announce

_STEP_FROM_JUNCTION = 1e-5


class SecondDiagram:
    """Every bifurcation of the first diagram continued in both parameters, and what that meets."""

    def __init__(self, atlas: Atlas) -> None:
        self.atlas = atlas
        self.workspace = atlas.workspace
        self._junctions: list[Solution] = []  # where a traced fold curve touches branch points

    def trace(self) -> None:
        for site in self.atlas.sites:  # the list grows as curves are traced
            start = self._start(site)
            if start and start.kind not in site.taken:
                site.taken.add(start.kind)
                self._through(start, site.type)

    def _start(self, site: Site) -> Solution | None:
        """A point of the curve that leaves this site, other than the curve it was found on."""
        workspace, solution = self.workspace, site.solution
        if site.type in ("LP", "BP", "H", "PD", "NS"):
            return None if solution.kind == EQUILIBRIUM or "vertical" in site.details else solution
        if site.type == "CP" and solution.kind == BRANCH:
            traced = any(same_place(solution, other, SAME_JUNCTION) for other in self._junctions)
            return None if traced else _fold_beside(workspace, solution)
        if site.type == "ZZ":
            return self._pair_from_branch_points(site)
        if site.type not in JUNCTIONS:
            return None
        kappa, other = JUNCTIONS[site.type]
        if solution.kind != PAIR:
            return with_eigenvectors(workspace, solution, PAIR, kappa)
        if other == FOLD and (crossing := find_crossing(workspace, solution, SAME_POINT)):
            return crossing.solution
        return with_eigenvectors(workspace, solution, other)

    def _pair_from_branch_points(self, site: Site) -> Solution | None:
        """A double zero on a branch-point curve is a BT or R1 only if complex pairs leave it."""
        atlas, solution = self.atlas, site.solution
        junction = "R1" if self.workspace.discrete else "BT"
        if atlas.find(junction, solution, SAME_JUNCTION):
            site.type = ""  # listed already
        elif not has_two_null_vectors(self.workspace, solution):
            first = _first_point(atlas, with_eigenvectors(self.workspace, solution, PAIR))
            kappa = len(solution.place)
            if first and abs(first[1][kappa]) > 1e-6 * first[0].scale[kappa]:
                site.type = junction
                return first[0]
        return None

    def _through(self, start: Solution, origin: str) -> None:
        atlas, workspace = self.atlas, self.workspace
        name = curve_name(workspace, start.kind)
        where = workspace.where(start.place, 2)
        announce(f"Tracing the {in_words(name)} curve through {where}")
        first = _first_point(atlas, start)
        if first is None:
            atlas.warn(f"no {in_words(name)} curve could be started from the {origin} at {where}")
            return
        start, tangent = first
        walks = [CurveWalk(atlas, start, home_level(start, tangent)) for _ in range(2)]
        ends: list[End] = []
        for walk, sign in zip(walks, (1, -1), strict=True):
            walk.begin(start.u, sign * tangent, 1.0, FIRST_STEP)
            if origin in JUNCTIONS:
                # The coefficient has a pole there, and its sign is only rounding.
                walk.here.values[walk.n], walk.signs[walk.n] = np.nan, 0.0
                walk.step = _STEP_FROM_JUNCTION
            middle = walk.row(walk.here, origin in JUNCTIONS and start.kind != PAIR)
            ends.append(ends[0] if ends and ends[0].code == "closed" else walk.run())
        if all(end.code == "unfolded" for end in ends):
            second = workspace.varied[1]
            atlas.warn(f"the branch point at {where} does not persist when {second} changes")
            return
        forward, backward = walks
        rows = join_halves(backward.rows.filled, middle, forward.rows.filled)
        extremes = backward.extremes[::-1] + forward.extremes
        atlas.add_track(Track(start.kind, start.period, rows, (ends[1], ends[0]), extremes))
        atlas.doubts += forward.doubts + backward.doubts
        self._junctions += forward.junctions + backward.junctions
        for lead in forward.leads + backward.leads:
            if workspace.contains(lead) and not atlas.find("CP", lead, 10 * SAME_JUNCTION):
                self._through(lead, "CP")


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
        set_frame(curve, u, across)
        found = correct(curve, u, across, 1.0, np.zeros(len(u))) and snapshot(curve, u)
        if found and workspace.contains(found):
            return found
    return None


def _first_point(atlas: Atlas, start: Solution) -> tuple[Solution, Floats] | None:
    for direction in _guesses(start):
        walk = CurveWalk(atlas, start)
        here = walk.here
        # The second pass starts along the true tangent, which the guess may nearly cross.
        if all(walk.begin(start.u, guess, 1e-4, FIRST_STEP) for guess in (direction, here.tangent)):
            return snapshot(walk.curve, here.u), here.tangent
    return None


def _guesses(start: Solution) -> Iterator[Floats]:
    """At the curve's direction: along each parameter, and then along nothing in particular."""
    size, unknowns = len(start.place), len(start.u)
    for k in (size - 1, size - 2):
        yield axis(unknowns, k, start.scale[k])
    yield start.scale * (np.arange(unknowns) < size) * np.cos(np.arange(unknowns))
