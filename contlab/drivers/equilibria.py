"""The events on a branch of equilibria, fixed points or cycles of a map."""

from dataclasses import replace

import numpy as np

from contlab.drivers import kinks
from contlab.drivers.atlas import Atlas, End, Site
from contlab.drivers.crossing import find_crossing
from contlab.drivers.defining import polish
from contlab.drivers.walk import Event, TooCoarse, Walk
from contlab.drivers.workspace import Level, Solution, snapshot
from contlab.numerics.curve import EQUILIBRIUM, FLIP, FOLD, PAIR
from contlab.numerics.places import largest_ratio
from contlab.numerics.spectrum import spectrum
from contlab.numerics.tracer import RESOLUTION, SHORTEST_STEP

SAME_POINT = RESOLUTION / 3
_TIP = 3e-4


class EquilibriumWalk(Walk):
    def __init__(self, atlas: Atlas, start: Solution, home: Level | None = None) -> None:
        super().__init__(atlas, start, atlas.workspace.first_levels(start.period), home)
        self.tip, self._recoveries = _TIP, 0
        self._last_crossing: tuple[Site | None, int] = (None, 0)

    def interpret(self, tests: list[int]) -> list[Event]:
        events, through_zero = [], []
        rates = [test for test in tests if test < self.n]
        while rates:
            event = self.locate(test := rates.pop(0))
            value = complex(spectrum(self.curve, event.at.u)[0][test])
            if abs(event.position.values[test]) > abs(
                self.here.values[test] - self.ahead.values[test]
            ):
                return [self._pole(event)]
            # A pair crosses together. One alone is real, even if it has only just left its twin.
            if value.imag and rates[:1] == [test + 1]:
                rates.pop(0)
                events.append(self._oscillation(event, value))
            elif self.workspace.discrete and value.real < 0:
                events.append(self._polished("PD", FLIP, event))
            else:
                through_zero.append(event)
        turning = len(self.signs) - 2
        if through_zero or turning in tests:
            near = through_zero[0] if through_zero else self.locate(turning)
            events.append(self._fold_or_crossing(near, len(through_zero), turning in tests))
        return events

    def record(self, event: Event) -> End | None:
        if self.is_home(event):
            return End("closed", "the branch is a closed loop")
        if event.level and event.level.role == "mark":
            stable = self.rows.filled[-1, -2:].tolist() == [0, 0]
            self.atlas.add(Site("UZ", event.at, {"stable": stable}), SAME_POINT)
        if event.site is None:
            return None
        if event.site.type == "pole":
            return End("domain", f"the equations have a pole at {self.where(event.at.u)}")
        if event.site.crossing and (parent := self._halved(event.site.solution)):
            site = self.atlas.add(Site("PD", parent), SAME_POINT * 100)
            site.taken.add("doubled")
            self.leads.append(self.workspace.recast(parent, EQUILIBRIUM))
            return End("PD", f"its period halves at {self.where(event.at.u)}")
        site = self.atlas.add(event.site, SAME_POINT)
        if site.crossing:
            # Rounding can show one crossing in two successive steps.
            last, row = self._last_crossing
            line = ("line", site.crossing.line_along(self.here.tangent))
            self._last_crossing = site, self.rows.count
            if line in site.taken and not (last is site and self.rows.count - row < 6):
                return End("closed", "the branch is a closed loop")
            site.taken.add(line)
        return None

    def cross_kink(self, event: Event, switch: int) -> End | None:
        felt = kinks.is_felt(self.workspace, event.at, switch)
        goes_on = kinks.turn(self, event, switch)
        if felt or not goes_on:
            site = kinks.border_site(self, event, goes_on)
            if self.atlas.add(site, SAME_POINT) is not site and goes_on and self.rows.count > 2:
                return End("closed", "the branch is a closed loop")
        if goes_on:
            if self.row(self.here)[-2] != self.rows.filled[-1, -2]:
                self.rows.filled[-1, -1] = -1
            return None
        if beyond := kinks.far_side_of_jump(self.workspace, event.at, switch):
            self.leads.append(beyond)
        return kinks.kink_end(self, event)

    def recover(self) -> bool:
        """At the tip of a pitchfork a state may vanish as a square. Measured by its own size it
        would never arrive, so the tip is approached again in the scales of the start."""
        scale = self.curve.scale
        if self._recoveries > 3 or largest_ratio(self.start.scale, scale, self.size - 2)[0] <= 1e3:
            return False
        wide = np.maximum(scale, self.start.scale)
        wide[-2:] = scale[-2:]
        near = replace(snapshot(self.curve, self.here.u), scale=wide)
        crossing = find_crossing(self.workspace, near, 0.05)
        if not crossing:
            return False
        tip = crossing.solution.place
        if (tip - self.here.u) / wide @ (self.here.tangent / wide) <= 0:
            return False
        distances = np.abs((self.rows.filled[:, :-2] - tip) / wide).max(axis=1)
        clear = np.flatnonzero(distances > _TIP / 3).tolist()
        if not (clear and (crossing.is_tip(0) or crossing.is_tip(1))):
            return False
        self._recoveries += 1
        self.rows.count = clear[-1] + 1
        scale[:], u = wide, self.rows.filled[-1, :-2]
        return self.begin(u, tip - u, 1e-3, _TIP)

    def _pole(self, event: Event) -> Event:
        if self.step > RESOLUTION:
            raise TooCoarse
        return replace(self.event_here(), site=Site("pole", event.at))

    def _oscillation(self, event: Event, value: complex) -> Event:
        if self.workspace.discrete:
            return self._polished("NS", PAIR, event, abs(value / abs(value) - 1) ** 2)
        return self._polished("H", PAIR, event, value.imag**2)

    def _polished(self, point_type: str, kind: int, event: Event, kappa: float = 0.0) -> Event:
        """The point, made exact by Newton's method on its defining system."""
        solution = polish(self.workspace, event.at, kind, self.step + RESOLUTION, kappa)
        if solution and (kind != PAIR or abs(solution.u[self.size] / kappa - 1) < 0.1):
            site = Site(point_type, solution)
            return self.confirmed(event, site)
        return self._degenerate(point_type, event)

    def _fold_or_crossing(self, event: Event, zeros: int, turns: bool) -> Event:
        """A real eigenvalue through zero is a fold if the branch turns back, else a crossing.

        A branch that turns back with no such eigenvalue is at the tip of a pitchfork.
        """
        if zeros > 1:
            return self._degenerate("BP", event)
        if zeros and turns:
            fold = self._polished("LP", FOLD, event)
            # A crossing satisfies the fold's equations too, and may be only a short step away.
            if self.step > _TIP or not find_crossing(self.workspace, fold.at, SAME_POINT):
                return fold
        crossing = find_crossing(self.workspace, event.at, self.step + RESOLUTION)
        if crossing is None:
            return self._degenerate("BP", event)
        # The tangent at the crossing itself is ill-defined, so the step's ends name the branch.
        line, line_ahead = (crossing.line_along(at.tangent) for at in (self.here, self.ahead))
        beside_fold = turns and not crossing.is_tip(line)
        self.tip = 0.0 if beside_fold else _TIP
        if line != line_ahead or beside_fold:
            if self.step > RESOLUTION:
                raise TooCoarse
            self.doubts.append(event.at)
        site = Site("BP", crossing.solution, crossing=crossing)
        return self.confirmed(event, site)

    def _degenerate(self, point_type: str, event: Event) -> Event:
        """An eigenvalue crosses in no generic way; first see if shorter steps explain it."""
        if self.step > 100 * SHORTEST_STEP:
            raise TooCoarse
        site = Site(point_type, event.at, {"meaning": "degenerate"})
        return Event(event.at, event.position, event.exact, site, critical=True)

    def _halved(self, solution: Solution) -> Solution | None:
        """The flip of the orbit of half the period, if this orbit is that one gone round twice."""
        half = (self.size - 2) // 2
        first, second = solution.u[:half], solution.u[half : 2 * half]
        if solution.period % 2 or (np.abs(first - second) > 1e-6 * solution.scale[:half]).any():
            return None
        period = solution.period // 2
        u, scale = solution.place[half:], solution.scale[half : self.size]
        parent = Solution(EQUILIBRIUM, period, u, scale, solution.sides[:period], solution.rate)
        return polish(self.workspace, parent, FLIP, 1e-4)
