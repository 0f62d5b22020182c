"""Two-parameter curves of folds, period doublings and torus bifurcations of cycles."""

import math
from dataclasses import replace
from itertools import islice

import numpy as np

from contlab.engines.native.atlas import Atlas, End, Site
from contlab.engines.native.cycles.births import Birth, centre_of, shrinking_limit
from contlab.engines.native.cycles.endings import halving_limit, repeats
from contlab.engines.native.cycles.frame import Task
from contlab.engines.native.cycles.ledger import CycleSite, Half, Ledger
from contlab.engines.native.cycles.orbit import Heading, Orbit
from contlab.engines.native.cycles.row import Row
from contlab.engines.native.cycles.walk import CycleWalk
from contlab.engines.native.kernels.kinds import (
    CYCLE,
    CYCLE_FLIP,
    CYCLE_FOLD,
    CYCLE_PAIR,
    UNTESTED_CYCLE,
)
from contlab.engines.native.kernels.layout import CYCLE_KAPPA, FIRST, LOG_PERIOD, SECOND
from contlab.engines.native.workspace import Level
from contlab.support.progress import announce

_CURVES = {
    "LPC": (CYCLE_FOLD, "cycle-fold"),
    "PD": (CYCLE_FLIP, "cycle-flip"),
    "NS": (CYCLE_PAIR, "cycle-neimark-sacker"),
}
_DEFAULT_GROWTH = 30  # without max_period, a curve is followed to this many times its first period
# Near a GH point the fold's equations are singular, as the cube of the amplitude.
_SMALL_AMPLITUDES = (0.03, 0.1, 0.01)
_END_AMPLITUDE = 0.03
_LAST_STEP_TO_HALVING = 0.02  # the parameters change as its square there
_NEAR_R1 = 1e-4
_HOPS = (0.02, 0.05, 0.1, 0.2)  # in the second parameter's scale
_STEPS_TO_FIND = 40


class CycleCurves:
    def __init__(self, atlas: Atlas, ledger: Ledger) -> None:
        self.atlas, self.ledger, self.workspace = atlas, ledger, atlas.workspace

    def trace(self) -> None:
        for site in self.atlas.sites:
            if site.type == "GH" and "cycles" not in site.taken:
                self._from_generalised_hopf(site)
        for point in list(self.ledger.sites):
            if point.type in _CURVES and "continued" not in point.taken:
                self._through(point)

    def _task(self, point_type: str, period: float) -> Task:
        request = self.workspace.request
        longest = None if request.forced else request.max_period or _DEFAULT_GROWTH * period
        levels = [*self.ledger.levels(2, longest), Level(SECOND, self.workspace.held, "slice")]
        if point_type == "NS":
            levels += [Level(CYCLE_KAPPA, _NEAR_R1, "R1", 1), Level(CYCLE_KAPPA, 4.0, "R2", -1)]
        return Task(_CURVES[point_type][0], (LOG_PERIOD,) if request.forced else (), levels)

    def _through(self, site: CycleSite) -> None:
        orbit = site.row.orbit
        name = f"the {site.type} point at {self.workspace.where(orbit.parameters, 2)}"
        announce(f"Continuing {name}")
        site.taken.add("continued")
        task = self._task(site.type, orbit.period)
        across = Heading(np.zeros_like(orbit.nodes), np.array([0, 1.0, 0]))
        walks = [CycleWalk(self.workspace, task) for _ in range(2)]
        start = walks[0].begin(orbit, across)
        if not (start and walks[1].begin(start.orbit, -start.heading)):
            self.atlas.warn(f"no curve could be started from {name}")
            return
        forward = self._follow(walks[0], site.type, start)
        closed = forward[1].code == "closed"
        backward = ([], forward[1]) if closed else self._follow(walks[1], site.type, start)
        self.ledger.add_track(_CURVES[site.type][1], backward, start, forward)

    def _from_generalised_hopf(self, site: Site) -> None:
        workspace = self.workspace
        where = workspace.where(site.solution.place, 2)
        announce(f"Tracing the folds of cycles from the GH point at {where}")
        site.taken.add("cycles")
        birth = Birth(workspace, site.solution)
        period = 2 * math.pi / birth.omega
        if period > (workspace.request.max_period or math.inf):
            self.atlas.warn(f"the cycles at the GH point, {where}, are longer than max_period")
            return
        for amplitude, held in ((a, held) for a in _SMALL_AMPLITUDES for held in (SECOND, FIRST)):
            # First any small cycle, then the fold with that amplitude.
            cycle = CycleWalk(workspace, Task(UNTESTED_CYCLE, (held,))).begin(
                *birth.cycle(amplitude)
            )
            walk = CycleWalk(workspace, self._task("LPC", period))
            if cycle and (row := walk.begin(cycle.orbit, _growing(cycle))):
                rows, end = self._follow(walk, "LPC", row)
                born = End("GH", f"born at the GH point, {where}")
                self.ledger.add_track("cycle-fold", ([], born), birth.row(), ([row, *rows], end))
                return
        self.atlas.warn(
            f"no curve of folds of cycles could be started from the GH point at {where}"
        )

    def _follow(self, walk: CycleWalk, point_type: str, start: Row) -> Half:
        """Where the orbits begin to touch a kink the curve has a corner, and is sought beyond."""
        rows, end = self._follow_piece(walk, point_type, start)
        for share in _HOPS if self.workspace.system.switches else ():
            if end.code not in ("failure", "step-limit", "kink") or len(rows) < 2:
                break
            beyond = self._found_beyond(point_type, rows, share)
            walk = CycleWalk(self.workspace, walk.task)
            walk.step = 1e-3
            if beyond and (row := walk.begin(*beyond)):
                more, end = self._follow_piece(walk, point_type, start)
                rows += [row, *more]
        return rows, end

    def _found_beyond(
        self, point_type: str, rows: list[Row], share: float
    ) -> tuple[Orbit, Heading] | None:
        """The same bifurcation at a further value of the second parameter, along its cycles."""
        workspace, last = self.workspace, rows[-1].orbit
        value, vary = last.parameters[1], workspace.request.vary[1]
        sign = np.sign(value - rows[max(len(rows) - 30, 0)].orbit.parameters[1])
        shift = np.array([0, sign * share * workspace.parameter_scale(value, 1)])
        if not vary.low < value + shift[1] < vary.high:
            return None
        task = Task(CYCLE, (SECOND, LOG_PERIOD) if workspace.forced else (SECOND,))
        for heading in (_growing(rows[-1]), -_growing(rows[-1])):
            walk = CycleWalk(workspace, task)
            if walk.begin(replace(last, parameters=last.parameters + shift), heading):
                for row in islice(walk.steps(), _STEPS_TO_FIND):
                    if row.event == point_type:
                        return row.orbit, Heading(0 * row.orbit.nodes, np.array([0, sign, 0]))
        return None

    def _follow_piece(self, walk: CycleWalk, point_type: str, start: Row) -> Half:
        rows: list[Row] = []
        for row in walk.steps():
            rows.append(row)
            if row.event == "mark":
                self.ledger.add_site("UZ", row, f"on the curve of {point_type} points")
            elif row.event == "slice":
                known = self.ledger.find(point_type, row)
                if known and "continued" in known.taken and len(rows) > 2:
                    return rows, End("closed", "the curve comes round to itself")
                if known:
                    known.taken.add("continued")
                else:
                    self.atlas.warn(
                        f"a curve of {point_type} points passes {walk.where(row)}, on cycles that "
                        "the first diagram does not reach"
                    )
            elif not row.event:
                shrinking = math.inf if self.workspace.forced else shrinking_limit(row)
                halving = halving_limit(row) if point_type == "LPC" else math.inf
                walk.longest_step = min(shrinking, halving)
                small = row.orbit.amplitude < min(_END_AMPLITUDE, start.orbit.amplitude / 2)
                if small and shrinking < math.inf:
                    return rows, self._shrunk(walk, rows)
                if halving < _LAST_STEP_TO_HALVING:
                    return rows, _halving_end(walk, row)
        end = walk.end or End("failure", "")
        # The fold's equations are singular where its doubled cycles halve.
        if end.code == "failure" and rows and repeats(rows[-1], 2, tolerance=0.05):
            return rows, _halving_end(walk, rows[-1])
        return rows, end

    def _shrunk(self, walk: CycleWalk, rows: list[Row]) -> End:
        """End at the point of codimension 2 from which these cycles were born."""
        centre = centre_of(self.workspace, rows[-1].orbit)
        size = len(centre.place)

        def distance(site: Site) -> float:
            return float(np.abs((site.solution.place - centre.place) / centre.scale[:size]).max())

        births = [site for site in self.atlas.sites if site.type in ("GH", "ZH", "HH")]
        site = min(births, key=distance, default=None)
        if site is None or distance(site) > 0.1:
            return End("H", f"the cycles shrink to a Hopf point near {walk.where(rows[-1])}")
        if site.type == "GH":
            site.taken.add("cycles")
            rows.append(Birth(self.workspace, site.solution).row())
        where = self.workspace.where(site.solution.place, 2)
        return End(site.type, f"the cycles shrink to the {site.type} point at {where}")


def _halving_end(walk: CycleWalk, row: Row) -> End:
    return End("GPD", f"meets the curve of period doublings at {walk.where(row)}")


def _growing(cycle: Row) -> Heading:
    nodes = cycle.orbit.nodes
    return replace(cycle.heading, nodes=nodes - nodes.mean(axis=0), scalars=np.zeros(3))
