"""The one-parameter diagram: every branch that can be reached from the starting points."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from contlab.engines.native import endings, junctions
from contlab.engines.native.atlas import Atlas, End, Site, Track
from contlab.engines.native.crossing import Crossing, crossing_at
from contlab.engines.native.degeneracy import continuum_note, is_frozen, is_in_continuum
from contlab.engines.native.equilibria import EquilibriumWalk
from contlab.engines.native.faces import is_across, plain
from contlab.engines.native.invasion import Invasion
from contlab.engines.native.kernels.derivatives import choose_sides
from contlab.engines.native.kernels.kinds import EQUILIBRIUM
from contlab.engines.native.kernels.layout import FIRST_PARAMETER, ORBIT, UNSTABLE
from contlab.engines.native.kernels.locating import moved_position
from contlab.engines.native.kernels.places import join_halves, settle_start
from contlab.engines.native.kernels.signs import overstepped, unsigned_count
from contlab.engines.native.kernels.spectrum import growth_rate, spectrum, typical_rate
from contlab.engines.native.kinks import runs_along_jump
from contlab.engines.native.starts import on_face, settle_on_face
from contlab.engines.native.walk import FIRST_STEP, Walk, home_level
from contlab.engines.native.workspace import Solution, snapshot
from contlab.jit.language import Floats
from contlab.support.progress import announce

DEFAULT_MAX_PERIOD = 16
_MAX_BRANCHES = 200
# How far from a singular point to start, in scaled units: the first that passes no other point.
_OFFSETS = (1e-5, 1e-7, 1e-9)
_TIP_OFFSETS = (3e-4, 3e-5, 3e-6)

Half = tuple[Floats, End]
_NO_ROWS = np.zeros((0, 0))
_VERTICAL = {"meaning": "a whole line of equilibria crosses the branch", "vertical": True}


class FirstDiagram:
    def __init__(self, atlas: Atlas) -> None:
        self.atlas = atlas
        self.workspace = atlas.workspace
        self._leads: deque[Solution] = deque()
        self._next_site = 0

    def extend(self, starts: Iterable[Solution]) -> None:
        """Trace the branch through each start that is new, and all that meet it."""
        for start in starts:
            self._leads.append(start)
            while self._leads or self._next_site < len(self.atlas.sites):
                if len(self.atlas.tracks) >= _MAX_BRANCHES:
                    last = self.atlas.tracks[-1]
                    reason = f"stopped at {_MAX_BRANCHES} branches; narrow the bounds"
                    last.ends = last.ends[0], End("step-limit", reason)
                    return
                if self._next_site < len(self.atlas.sites):
                    self._next_site += 1
                    self._leave(self.atlas.sites[self._next_site - 1])
                else:
                    self._through(self._leads.popleft())

    def _through(self, start: Solution) -> None:
        settle_on_face(self.workspace, start)
        if not self.workspace.contains(start) or self.atlas.covers(start):
            return
        if is_in_continuum(self.workspace, start):
            self.atlas.warn(continuum_note(self.workspace, start))
            return
        announce(f"Tracing branch {len(self.atlas.tracks)}")
        regular = self._regular_point(start)
        if regular is None:
            end = End("failure", f"no branch could be started at {self.workspace.where(start.u)}")
            self._add(start, np.append(start.u, (0, 1)), (_NO_ROWS, end), (_NO_ROWS, end))
            return
        start, tangent = regular
        halves: list[Half] = []
        for sign in (1, -1):
            walk = EquilibriumWalk(self.atlas, start, home_level(start, tangent))
            walk.begin(start.u, sign * tangent, 1.0, FIRST_STEP)
            middle = walk.row(walk.here)
            closed = halves and halves[0][1].code == "closed"
            halves.append((_NO_ROWS, halves[0][1]) if closed else self._run(walk))
        self._add(start, middle, halves[1], halves[0])

    def _regular_point(self, start: Solution) -> tuple[Solution, Floats] | None:
        """A point near `start` where no test function is zero, so that none is passed unseen."""
        workspace = self.workspace
        if start.period == 1:
            sizes = workspace.sizes(start.u[ORBIT], start.u[FIRST_PARAMETER])
            start.scale[ORBIT] = sizes
        curve, u = workspace.curve(start), start.u.copy()
        tangent = np.zeros(len(u))
        if not settle_start(curve, u, tangent):
            return None
        start = snapshot(curve, u)
        start.rate = typical_rate(curve, u)
        fallback, fewest = None, math.inf
        for shift in (0.0, 1e-3, -1e-3):
            walk = EquilibriumWalk(self.atlas, start)
            if not walk.begin(u + shift * tangent, tangent, 1.0, FIRST_STEP):
                continue
            here = walk.here
            if not walk.is_inside(here):
                continue
            found = snapshot(walk.curve, here.u), here.tangent
            unsigned, matters = unsigned_count(walk.inside, here)
            if not matters:
                return found
            if unsigned < fewest:
                fallback, fewest = found, unsigned
        return fallback

    def _leave(self, site: Site) -> None:
        request = self.workspace.request
        if is_frozen(self.workspace, site.solution):
            return
        if site.invasion:
            self._invade(site, site.invasion)
        elif site.crossing:
            for line in range(2):
                if ("line", line) not in site.taken:
                    site.taken.add(("line", line))
                    self._switch(site, site.crossing, line)
        elif site.type == "PD" and request.cycles and site.solution.kind != EQUILIBRIUM:
            longest = request.max_period or DEFAULT_MAX_PERIOD
            if "doubled" not in site.taken and 2 * site.solution.period <= longest:
                site.taken.add("doubled")
                self._double(site.solution)

    def _invade(self, site: Site, invasion: Invasion) -> None:
        """Trace the branch that leaves the face here."""
        sides = (1, -1) if invasion.slope >= 0 else (-1, 1)
        if any(junctions.half(EQUILIBRIUM, invasion, side) in site.taken for side in sides):
            return
        announce(f"Tracing branch {len(self.atlas.tracks)}")
        on_face = self.workspace.recast(invasion.solution, EQUILIBRIUM)
        start = replace(on_face, face=invasion.beyond)
        halves: list[Half] = []
        for side in sides:
            walk = EquilibriumWalk(self.atlas, start)
            walk.here.u[:] = start.u
            if junctions.half(EQUILIBRIUM, invasion, side) in site.taken:
                halves.append((_NO_ROWS, walk.closed))
                continue
            site.taken.add(junctions.half(EQUILIBRIUM, invasion, side))
            end = junctions.depart(walk, invasion, side)
            if end is junctions.VERTICAL:
                site.details |= _VERTICAL
                return
            halves.append((_NO_ROWS, end) if end else self._run(walk))
        self._add(start, self._singular_row(on_face), halves[1], halves[0])

    def _switch(self, site: Site, crossing: Crossing, line: int) -> None:
        announce(f"Tracing branch {len(self.atlas.tracks)}")
        start = self.workspace.recast(crossing.solution, EQUILIBRIUM)
        tangent = np.append(crossing.lines[line], 0.0) * start.scale
        if crossing.is_tip(line) and EquilibriumWalk(self.atlas, start).is_vertical_from(
            start.u, tangent
        ):
            site.details |= _VERTICAL
            return
        halves: list[Half] = []
        for sign in (1, -1) if crossing.lines[line, -1] >= 0 else (-1, 1):
            if halves and halves[0][1].code == "closed":
                halves.append((_NO_ROWS, halves[0][1]))
            else:
                halves.append(self._depart(start, *self._direction(crossing, line, sign)))
        self._add(start, self._singular_row(start), halves[1], halves[0])

    def _direction(self, crossing: Crossing, line: int, sign: int) -> tuple[Floats, Floats]:
        """The scaled tangent of one half of a branch, and the sides of the kinks along it."""
        solution = crossing.solution
        tangent = sign * crossing.lines[line]
        curve = self.workspace.curve(solution)
        probe = solution.u.copy()
        probe[: len(tangent)] += _OFFSETS[-1] * tangent * solution.scale[: len(tangent)]
        choose_sides(curve.system, curve.sides, probe)
        # A crossing on a kink has other tangents on its other side.
        if (curve.sides != solution.sides).any() and (
            beyond := crossing_at(self.workspace, replace(solution, sides=curve.sides))
        ):
            other = beyond.lines[np.abs(beyond.lines @ crossing.lines[1 - line]).argmin()]
            normal = tangent - (tangent @ crossing.lines[1 - line]) * crossing.lines[1 - line]
            tangent = other * np.sign(other @ normal)
        return tangent, curve.sides

    def _double(self, flip: Solution) -> None:
        announce(f"Tracing the cycles of period {2 * flip.period}")
        orbit = len(flip.place) - 2
        u, scale = (
            np.append(np.tile(v[:orbit], 2), v[orbit : orbit + 2]) for v in (flip.u, flip.scale)
        )
        leaves = is_across(flip.face)
        face = self.workspace.faces.beyond(flip.face, flip.u) if leaves else plain(flip.face)
        sides = np.tile(flip.sides, (2, 1))
        start = Solution(EQUILIBRIUM, 2 * flip.period, u, scale, sides, 1.0, face)
        vector = flip.u[orbit + 2 :] / flip.scale[:orbit]
        tangent = np.concatenate([vector, -vector, [0.0]])
        birth = End("PD", f"born by period doubling at {self.workspace.where(u)}")
        half = self._depart(start, tangent / np.linalg.norm(tangent), start.sides)
        self._add(start, self._singular_row(start), (_NO_ROWS, birth), half)

    def _depart(self, start: Solution, tangent: Floats, sides: Floats) -> Half:
        """Walk away from a singular point, starting as near it as rounding allows."""
        start = replace(start, sides=sides)
        direction = np.append(tangent, 0.0) * start.scale
        unstable = self._singular_row(start)[UNSTABLE]
        for offset in _OFFSETS if tangent[-1] else _TIP_OFFSETS:
            walk = EquilibriumWalk(self.atlas, start)
            trial = moved_position(walk.curve, walk.here, start.u + offset * direction)
            begun = walk.is_inside(trial) and walk.begin(trial.u, direction, offset, offset)
            if (test := overstepped(walk.inside, walk.here if begun else trial)) >= 0:
                if not walk.is_kink(test):
                    return _NO_ROWS, endings.at_limit(walk, test, start.u)
            elif begun and self._nothing_passed(walk, unstable, tangent[-1]):
                walk.add_row(walk.here)
                return self._run(walk)
        where = self.workspace.where(start.u)
        return _NO_ROWS, End("failure", f"the branch that leaves at {where} could not be started")

    def _nothing_passed(self, walk: Walk, unstable: float, heading: float) -> bool:
        values = spectrum(walk.curve, walk.here.u)[0]
        return bool(
            walk.row(walk.here)[UNSTABLE] - unstable in (0, 1)
            and heading * walk.here.tangent[FIRST_PARAMETER] >= 0
            and (not self.workspace.discrete or np.abs(values - 1).min() < 0.1)
        )

    def _singular_row(self, start: Solution) -> Floats:
        discrete = self.workspace.discrete
        values, noise = spectrum(self.workspace.curve(start), start.u)
        others = np.abs(values - discrete).argsort()[1:]
        unstable = sum(growth_rate(discrete, values[k]) > noise[k] for k in others)
        return np.append(start.u, (unstable, -1))

    def _run(self, walk: EquilibriumWalk) -> Half:
        if runs_along_jump(walk):
            self.atlas.warn(
                f"branch {len(self.atlas.tracks)} lies on a jump of the equations; "
                "it is traced, and its stability judged, as on one side"
            )
        end = walk.run()
        self._leads += walk.leads
        # With an incidence like I^p, a branch meets that with I = 0 in no regular crossing.
        if end.code in ("domain", "bounds", "failure", "BP") and walk.curve.points == 1:
            u = walk.rows.filled[-1] if walk.rows.count else walk.here.u
            last = replace(walk.start, u=u[: walk.size])
            self._leads += filter(None, [on_face(self.workspace, last)])
        self.atlas.doubts += walk.doubts
        return walk.rows.filled, end

    def _add(self, start: Solution, middle: Floats, backward: Half, forward: Half) -> None:
        if len(backward[0]) or len(forward[0]) or "failure" in (backward[1].code, forward[1].code):
            rows = join_halves(backward[0], middle, forward[0])
            ends = backward[1], forward[1]
            self.atlas.add_track(Track(EQUILIBRIUM, start.period, start.face, rows, ends))
