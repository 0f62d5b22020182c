"""The one-parameter branches of cycles: tracing each once, and switching between them."""

import contextlib
import math
from collections import deque
from dataclasses import replace

import numpy as np

from contlab.engines.native.atlas import Atlas, End
from contlab.engines.native.cycles import endings
from contlab.engines.native.cycles.births import Birth, shrinking_limit
from contlab.engines.native.cycles.frame import Frame, Task, Unsolvable
from contlab.engines.native.cycles.ledger import CycleSite, Half, Ledger
from contlab.engines.native.cycles.orbit import Heading, Orbit
from contlab.engines.native.cycles.row import Row
from contlab.engines.native.cycles.walk import CycleWalk
from contlab.engines.native.kernels.cycles.floquet import multipliers
from contlab.engines.native.kernels.cycles.layout import CHART_SIGN
from contlab.engines.native.kernels.cycles.limits import dying_states
from contlab.engines.native.kernels.kinds import CYCLE, CYCLE_FLIP
from contlab.engines.native.kernels.layout import FIRST, FIRST_PARAMETER, LOG_PERIOD, SECOND
from contlab.engines.native.workspace import Level, Solution
from contlab.support.progress import announce

DEFAULT_TURNS = 8  # without max_period, cycles are doubled up to this many turns
_MOST_TURNS = 64
_MAX_BRANCHES = 60
_FIRST_AMPLITUDES = (1e-2, 2e-3, 3e-4, 5e-5)
_OFFSETS = (2e-2, 5e-3, 1e-3, 5e-2)
_NEAR = 1e-3
_NEARLY_CRITICAL = 0.02  # a multiplier's growth rate


class CycleBranches:
    def __init__(self, atlas: Atlas, ledger: Ledger) -> None:
        self.atlas, self.ledger = atlas, ledger
        self.workspace = workspace = atlas.workspace
        self.hopf_ends: list[Solution] = []  # the Hopf points at which branches ended
        self._junctions: list[Orbit] = []  # where branches ended on others
        self._leads: deque[Orbit] = deque()
        self._next_site = 0
        forced = workspace.forced
        levels = ledger.levels(1, None if forced else workspace.request.max_period)
        self.task = Task(CYCLE, (SECOND, LOG_PERIOD) if forced else (SECOND,), levels)

    def from_hopf(self, hopf: Solution) -> None:
        workspace, where = self.workspace, self.workspace.where(hopf.place)
        announce(f"Tracing the cycles born at {where}")
        birth = Birth(workspace, hopf)
        if 2 * math.pi / birth.omega > (workspace.request.max_period or math.inf):
            self.atlas.warn(f"the cycles born at {where} are longer than max_period")
            return
        half: Half = [], End("failure", f"the cycles born at {where} could not be started")
        for amplitude in _FIRST_AMPLITUDES:
            walk = CycleWalk(workspace, self.task)
            row = walk.begin(*birth.cycle(amplitude))
            expected = birth.unstable + (birth.l1 > 0)
            last_try = amplitude == _FIRST_AMPLITUDES[-1]
            if row and (
                last_try or self._is_beside(row, hopf.place[FIRST_PARAMETER], [expected], _NEAR)
            ):
                half = self._follow(walk, row)
                break
        born = End("H", f"born at the Hopf point, {where}")
        self.ledger.add_track("cycle", ([], born), birth.row(), half)
        self.explore()

    def through(self, orbit: Orbit) -> bool:
        """Trace both ways from near this orbit, unless that is done; False if it is no cycle."""
        heading = Heading(np.zeros_like(orbit.nodes), np.array([1.0, 0, 0]))
        start = CycleWalk(self.workspace, self.task).begin(orbit, heading)
        if start is None or endings.repeats(start) or self._covers(start):
            return start is not None
        announce(f"Tracing the cycles through {self.workspace.where(orbit.parameters)}")
        home = Level(FIRST, float(orbit.parameters[0]), "home")
        task = replace(self.task, levels=[*self.task.levels, home])
        halves: list[Half] = []
        for heading in (start.heading, -start.heading):
            walk = CycleWalk(self.workspace, task)
            if halves and halves[0][1].code == "closed":
                halves.append(([], halves[0][1]))
            elif row := walk.begin(start.orbit, heading):
                rows, end = self._follow(walk, row)
                halves.append((rows[1:], end))
            else:
                return False
        self.ledger.add_track("cycle", halves[1], start, halves[0])
        return True

    def explore(self) -> None:
        """Trace every branch that meets those traced so far."""
        sites = self.ledger.sites
        while self._next_site < len(sites) or self._leads:
            if len(self.ledger.tracks) >= _MAX_BRANCHES:
                self.atlas.warn(f"stopped at {_MAX_BRANCHES} branches of cycles")
                return
            if self._next_site == len(sites):
                self._beside(self._leads.popleft())
                continue
            site = sites[self._next_site]
            self._next_site += 1
            if site.type in ("PD", "BPC") and not self._is_switched(site):
                site.taken.add("switched")
                try:
                    (self._double if site.type == "PD" else self._switch)(site)
                except Unsolvable:
                    self.atlas.warn(f"no branch could be started from {self._name(site)}")

    def _name(self, site: CycleSite) -> str:
        return f"the {site.type} point at {self.workspace.where(site.row.orbit.parameters)}"

    def _is_switched(self, site: CycleSite) -> bool:
        orbit = site.row.orbit
        return "switched" in site.taken or any(
            self.ledger.distance(orbit.parameters, other.parameters) < _NEAR / 10
            and abs(other.period / orbit.period - 1) < _NEAR
            for other in self._junctions
        )

    def _beside(self, junction: Orbit) -> None:
        """Take up the branch on which another ended, clear of the singular point."""
        vary, value = self.workspace.request.vary[0], junction.parameters[0]
        shift = 3 * _NEAR * self.workspace.parameter_scale(value)
        shift *= 1 if value + shift < vary.high else -1
        if not self.through(
            replace(junction, parameters=junction.parameters + np.array([shift, 0]))
        ):
            where = self.workspace.where(junction.parameters)
            self.atlas.warn(f"the branch of cycles that another meets at {where} is not traced")

    def _covers(self, start: Row) -> bool:
        value = start.orbit.parameters[0]
        for track in self.ledger.tracks:
            for a, b in zip(track.rows, track.rows[1:], strict=False):
                between = (a.orbit.parameters[0] - value) * (b.orbit.parameters[0] - value) <= 0
                for row in (a, b) if between else ():
                    if not row.profile.is_like(start.profile, 0.5):
                        continue
                    orbit = replace(row.orbit, parameters=start.orbit.parameters)
                    across = Heading(np.zeros_like(orbit.nodes), np.array([1.0, 0, 0]))
                    there = CycleWalk(self.workspace, self.task).begin(orbit, across)
                    if there and self.ledger.is_same(there, start):
                        return True
        return False

    def _double(self, site: CycleSite) -> None:
        orbit, request = site.row.orbit, self.workspace.request
        if not request.cycles or 2 * orbit.period > (request.max_period or math.inf) * (1 + 1e-12):
            return
        if 2 * orbit.turns > (_MOST_TURNS if request.max_period else DEFAULT_TURNS):
            self.atlas.warn(f"the cascade is not followed beyond {self._name(site)}")
            return
        announce(f"Tracing the doubled cycles from {self._name(site)}")
        vector = Frame(self.workspace, self.task, orbit).eigenfunctions(CYCLE_FLIP)[0][0]
        doubled = Frame(self.workspace, self.task, orbit.repeated())
        heading = Heading(np.vstack([vector, -vector]), np.zeros(3))
        middle = replace(site.row, profile=doubled.profile(doubled.u), event="")
        born = End("PD", f"born by period doubling at {self.workspace.where(orbit.parameters)}")
        self.ledger.add_track("cycle", ([], born), middle, self._depart(site, doubled, heading))

    def _switch(self, site: CycleSite) -> None:
        announce(f"Tracing the cycles that cross at {self._name(site)}")
        orbit, middle = site.row.orbit, replace(site.row, event="")
        frame = Frame(self.workspace, self.task, orbit)
        heading = frame.across(site.row.heading)
        invading = (
            (orbit.nodes == 0).all(axis=0)
            & (orbit.charts[CHART_SIGN] == 0)
            & heading.nodes.any(axis=0)
        )
        if invading.any():
            # Only the half on which the invaders are positive means anything.
            sign = np.sign((heading.nodes / orbit.sizes)[:, invading].sum())
            half = self._invade(site, invading, heading if sign > 0 else -heading)
            born = End("BPC", f"leaves {self._name(site)}")
            self.ledger.add_track("cycle", ([], born), middle, half)
            return
        forward = self._depart(site, frame, heading)
        closed = forward[1].code == "closed"
        backward = ([], forward[1]) if closed else self._depart(site, frame, -heading)
        self.ledger.add_track("cycle", backward, middle, forward)

    def _invade(self, site: CycleSite, invading: np.ndarray, heading: Heading) -> Half:
        orbit = site.row.orbit
        shape = heading.nodes / orbit.sizes
        logarithms = np.log(np.maximum(shape / shape[:, invading].max(), 1e-13) * orbit.sizes)
        charts = np.where(invading, [[0.0], [1.0]], orbit.charts)
        upward = Heading(np.ones_like(shape) * invading, np.zeros(3))
        for level in (1e-4, 1e-6):
            nodes = np.where(invading, logarithms + math.log(level), orbit.nodes)
            walk = CycleWalk(self.workspace, self.task)
            row = walk.begin(replace(orbit, charts=charts, nodes=nodes), upward)
            if row and self._is_beside(row, orbit.parameters[0], self._counts(site), 1.0):
                return self._follow(walk, row)
        return [], End("failure", f"the branch that leaves {self._name(site)} could not be started")

    def _depart(self, site: CycleSite, frame: Frame, heading: Heading) -> Half:
        length = math.sqrt(frame.dot(heading, heading))
        for offset in _OFFSETS:
            walk = CycleWalk(self.workspace, self.task)
            walk.step = offset
            row = walk.begin(frame.orbit.moved(heading, offset / length), heading)
            if row and self._is_beside(row, frame.orbit.parameters[0], self._counts(site), 1.0):
                values = multipliers(walk.frame.curve, walk.here.u)[0]
                if np.abs(values - 1).min() < 0.2:
                    return self._follow(walk, row)
        return [], End("failure", f"the branch that leaves {self._name(site)} could not be started")

    def _counts(self, site: CycleSite) -> list[int]:
        """How many multipliers may be unstable on a branch as it leaves this point."""
        frame = Frame(self.workspace, self.task, site.row.orbit)
        sizes = np.abs(multipliers(frame.curve, frame.u)[0])
        others = int((np.delete(sizes, np.abs(sizes - 1).argmin()) > 1).sum())
        return [others, others + 1]

    def _is_beside(self, row: Row, origin: float, unstable: list[int], reach: float) -> bool:
        """Whether no special point can lie between a first orbit and the point it leaves."""
        value = row.orbit.parameters[0]
        return (
            (row.unstable in unstable or row.undecided > 0)
            and abs(value - origin) < reach * self.workspace.parameter_scale(origin)
            and not endings.passes_level(self.workspace, origin, value)
        )

    def _follow(self, walk: CycleWalk, first: Row) -> Half:
        rows, peak, vary = [first], first.orbit.amplitude, self.workspace.request.vary[0]
        if not vary.low <= first.orbit.parameters[0] <= vary.high:
            return [], End("range", f"leaves the range of {vary.name} at once")
        end = None
        for row in walk.steps():
            if row.event == "home" and not (len(rows) > 3 and self.ledger.is_same(row, first)):
                continue
            rows.append(row)
            peak = max(peak, row.orbit.amplitude)
            if end := self._enter(row) if row.event else self._ending(walk, rows, peak):
                break
        self.ledger.doubts += walk.doubts
        end = end or walk.end or End("failure", "")
        unfinished = end.code in ("max-period", "failure", "step-limit", "domain")
        if unfinished and (words := endings.endless_period(self.workspace, rows, 1e-3)):
            code = "max-period" if end.code == "max-period" else "homoclinic"
            end = End(code, f"{words}; {end.reason}")
        return rows, end

    def _enter(self, row: Row) -> End | None:
        closed = End("closed", "the branch is a closed loop")
        if row.event == "BPC" and (parent := endings.halved(row)):
            return self._join(parent)
        if row.event == "BPC" and (known := self.ledger.find("BPC", row)):
            was_switched = "switched" in known.taken
            known.taken.add("switched")
            return closed if was_switched else None
        if row.event in ("LPC", "PD", "NS", "BPC", "mark"):
            self.ledger.add_site("UZ" if row.event == "mark" else row.event, row)
        return closed if row.event == "home" else None

    def _join(self, parent: Orbit) -> End:
        self._junctions.append(parent)
        self._leads.append(parent)
        return End("PD", f"its period halves at {self.workspace.where(parent.parameters)}")

    def _ending(self, walk: CycleWalk, rows: list[Row], peak: float) -> End | None:
        workspace, row = self.workspace, rows[-1]
        orbit = row.orbit
        falling, arrived = dying_states(orbit.charts, orbit.nodes, row.heading.nodes, orbit.sizes)
        if arrived:
            dying = falling > 0
            self._junctions.append(row.orbit)
            self._leads.append(endings.without(row.orbit, dying))
            names = ", ".join(np.array(workspace.model.states)[dying])
            return End("BPC", f"{names} falls to zero at {workspace.where(row.orbit.parameters)}")
        walk.longest_step = halving = endings.halving_limit(row)
        is_critical = (
            halving < math.inf
            and np.nanmin(np.abs(walk.here.values[: workspace.n])) < _NEARLY_CRITICAL
        )
        if is_critical and (parent := endings.halving_ahead(workspace, rows[-2], row)):
            with contextlib.suppress(Unsolvable):
                tip = Frame(workspace, self.task, parent.repeated())
                rows.append(replace(row, profile=tip.profile(tip.u), undecided=-1))
            return self._join(parent)
        if workspace.forced:
            return None
        shrinking = shrinking_limit(row)
        walk.longest_step = min(halving, shrinking)
        if shrinking < math.inf and (hopf := endings.hopf_ahead(workspace, row, peak)):
            self.hopf_ends.append(hopf)
            rows.append(Birth(workspace, hopf).row())
            return End("H", f"shrinks to the Hopf point at {workspace.where(hopf.place)}")
        if row.orbit.amplitude < endings.SMALLEST_AMPLITUDE / 10:
            return End("failure", f"shrinks to no regular Hopf point at {walk.where(row)}")
        if words := endings.endless_period(workspace, rows):
            return End("homoclinic", f"{words} at {walk.where(row)}")
        return None
