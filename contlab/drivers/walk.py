"""Following one curve in one direction: its ends, its kinks, and the order of its events.

What a zero of a growth rate or of a coefficient means is left to a subclass.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from contlab.drivers.atlas import INTERRUPTED, Atlas, End, Site, same_place
from contlab.drivers.rows import Rows
from contlab.drivers.workspace import Level, Solution, new_position, snapshot
from contlab.jit.language import Floats
from contlab.numerics import tracer
from contlab.numerics.curve import EQUILIBRIUM, Position
from contlab.numerics.equations import linearisation
from contlab.numerics.monitors import measure
from contlab.numerics.signs import changed_signs, overstepped, take_signs

FIRST_STEP = 0.05
_MAX_STEPS = 20_000
_ROWS_PER_CALL = 64
_RUNAWAY = 1e6


class TooCoarse(Exception):
    """The step holds more than can be told apart, and must be taken again shorter."""


@dataclass(slots=True)
class Event:
    at: Solution
    position: Position  # its u is that of `at`
    exact: bool = True
    site: Site | None = None
    level: Level | None = None
    critical: bool = False  # an eigenvalue is on the boundary of stability


class Walk(ABC):
    def __init__(self, atlas: Atlas, start: Solution, levels: Sequence[Level]) -> None:
        self.atlas = atlas
        self.workspace = workspace = atlas.workspace
        self.start = start
        self.levels = list(levels)
        self.curve = workspace.curve(start, levels)
        self.here, self.ahead = new_position(self.curve), new_position(self.curve)
        self.n, self.size = workspace.n, len(start.place)
        self.parameters = 1 if start.kind == EQUILIBRIUM else 2
        self.first_level = self.n + 1 + start.sides.size
        self.signs = np.zeros(len(self.here.values))
        # For each test that limits the curve or its smooth piece, its sign within.
        self.inside = np.array(
            [0.0] * self.first_level + [level.inside for level in levels] + [0, 0]
        )
        if start.sides.size:
            self.take_sides(start.sides)
        self._cleared = self.signs.copy()  # 1 for the limits that the curve does not run along
        self.tip = 0.0
        self.step = FIRST_STEP
        self.rows = Rows(self.size + 2)
        self.doubts: list[Solution] = []
        self.leads: list[Solution] = []  # starts of other curves, met on the way

    @abstractmethod
    def interpret(self, tests: list[int]) -> list[Event]:
        """The events of this step, given the growth, coefficient and turning tests that flipped."""

    @abstractmethod
    def record(self, event: Event) -> End | None:
        """Enter an event that the curve reaches, and say if it ends there."""

    @abstractmethod
    def cross_kink(self, event: Event, switch: int) -> End | None:
        """Take up the curve on the kink's other side, or say why it ends."""

    def recover(self) -> bool:
        """Take the curve up afresh if it is getting nowhere, and say if so."""
        return False

    def begin(self, u: Floats, direction: Floats, reach: float, step: float) -> bool:
        """Settle on the curve near `u`, facing along `direction`."""
        here = self.here
        here.u[:], here.tangent[:] = u, direction
        if not tracer.begin(self.curve, here, reach, step):
            return False
        self.step = step
        take_signs(here, self.inside, self.signs, self._cleared)
        for test, level in enumerate(self.levels, self.first_level):
            if level.role == "home" and not self.rows.count:  # it is left, wherever rounding is
                self.signs[test] = np.sign(here.tangent[level.unknown])
        return True

    def take_sides(self, sides: Floats) -> None:
        self.curve.sides[:] = sides
        within = np.where(self.workspace.limits, 1.0, sides)
        self.inside[self.n + 1 : self.first_level] = within.ravel()

    def is_inside(self, at: Position) -> bool:
        return overstepped(self.inside, at) < 0

    def run(self) -> End:
        try:
            self.workspace.stop_if_interrupted()
            return self._run()
        except KeyboardInterrupt:
            self.workspace.interrupted = True
            return INTERRUPTED

    def _run(self) -> End:
        curve, here, ahead, rows = self.curve, self.here, self.ahead, self.rows
        batch = _ROWS_PER_CALL // (1 + self.n // 10)
        for _ in range(_MAX_STEPS):
            status, count, self.step, proposal = tracer.march(
                curve, here, ahead, self.signs, self.step, self.tip, rows.room(batch)
            )
            rows.count += count
            try:
                end, turned = self._react(status)
            except TooCoarse:
                self.step /= 2
                continue
            if end:
                return end
            if not turned:
                tracer.accept(curve, here, ahead, self.signs, self.step)
                self.add_row(here)
                self.step = proposal
            if rows.count > _MAX_STEPS:
                break
        return End(
            "step-limit", f"given up after {_MAX_STEPS:,} steps, at {self.where(self.here.u)}"
        )

    def locate(self, test: int) -> Event:
        found = new_position(self.curve)
        exact = tracer.locate(self.curve, self.here, self.ahead, self.step, test, found, True)[1]
        return self._event(found, exact)

    def event_here(self) -> Event:
        return self._event(Position(*map(np.copy, self.here)))

    def _event(self, at: Position, exact: bool = True) -> Event:
        curve = self.curve
        scale, sides = curve.scale.copy(), curve.sides.copy()
        return Event(Solution(curve.kind, curve.period, at.u, scale, sides, curve.rate), at, exact)

    def moved(self, at: Position, place: Floats, site: Site | None = None) -> Event:
        """The event at a better estimate of its place, which is critical if it has a site."""
        found = new_position(self.curve)
        found.u[:], found.tangent[:] = at.u, at.tangent
        found.u[: self.size] = place
        measure(self.curve, found.u, found.tangent, found.values, found.noise)
        event = self._event(found)
        event.site, event.critical = site, site is not None
        return event

    def is_pole(self, event: Event, test: int) -> bool:
        """Whether the test changed sign by a jump, and not through zero."""
        ends, at = max(abs(self.here.values[test]), abs(self.ahead.values[test])), event.position
        return not abs(at.values[test]) <= 1e-2 * ends + 1e3 * at.noise[test]

    def row(self, at: Position, critical: bool = False) -> Floats:
        row = np.empty(self.size + 2)
        tracer.fill_row(self.curve, at, critical, row)
        return row

    def add_row(self, at: Position, critical: bool = False) -> None:
        tracer.fill_row(self.curve, at, critical, self.rows.room(1)[0])
        self.rows.count += 1

    def where(self, u: Floats) -> str:
        return self.workspace.where(u[: self.size], self.parameters)

    def is_kink(self, test: int) -> bool:
        limits = self.workspace.limits
        return test < self.first_level and not limits[(test - self.n - 1) % len(limits)]

    def end_at(self, test: int, u: Floats) -> End:
        """Why the curve stops where this limiting test is zero."""
        if test < self.first_level:
            return End(
                "domain", f"the base of a fractional power turns negative at {self.where(u)}"
            )
        level = self.levels[test - self.first_level]
        if level.role not in ("range", "bounds"):
            return End(level.role, f"reached the {level.role} point at {self.where(u)}")
        name = self.workspace.name_of(level.unknown, self.curve.period)
        if level.role == "range":
            return End("range", f"reached the end of the range, {name} = {level.value:.8g}")
        return End("bounds", f"reached the bound {name} = {level.value:.8g} at {self.where(u)}")

    def _react(self, status: int) -> tuple[End | None, bool]:
        """The end, if this is it, and whether the walk has been taken up on another piece."""
        if self.recover():
            return None, True
        if status == tracer.STUCK:
            return self._unstick()
        if status == tracer.DOUBT:
            self.doubts.append(snapshot(self.curve, self.here.u))
        if status != tracer.EVENT:
            return self._runaway(), False

        flipped = changed_signs(self.signs, self.ahead).tolist()
        inside = self.inside.tolist()
        passing = [t for t in flipped if self.first_level <= t < len(inside) - 2 and not inside[t]]
        events = self.interpret([t for t in flipped if not inside[t] and t not in passing])
        events += [self._at_level(test, events) for test in passing]
        limits = {test: self._at_level(test, events) for test in flipped if inside[test]}
        reached = [event for event in events if self.is_inside(event.position)]
        for event in sorted(reached, key=self._distance) if len(reached) > 1 else reached:
            self.add_row(event.position, event.critical)
            if end := self.record(event):
                return end, False
        if not limits:
            return None, False
        met = [t for t in limits if len(limits) == 1 or self.is_inside(limits[t].position)]
        test = self._first(met or [*limits])
        return self._meet(test, limits[test])

    def _first(self, tests: list[int]) -> int:
        """Of limits that are met together: a face of the box, or else the innermost switch."""
        return min(tests, key=lambda test: (test < self.first_level, test))

    def _meet(self, test: int, event: Event) -> tuple[End | None, bool]:
        if self.rows.filled[-1:, :-2].tolist() != [event.at.place.tolist()]:
            self.add_row(event.position)
        if self.is_kink(test):
            return self.cross_kink(event, test - self.n - 1), True
        return self.record(event) or self.end_at(test, event.at.u), False

    def _at_level(self, test: int, others: list[Event]) -> Event:
        level = self.levels[test - self.first_level] if test >= self.first_level else None
        # Near a branch point Newton's method is ill-conditioned, but the point itself is known.
        for other in others:
            at = other.position
            if other.critical and abs(at.values[test]) <= 1e2 * at.noise[test]:
                return replace(other, site=None, level=level)
        event = self.locate(test)
        if not event.exact:
            raise TooCoarse
        if level:
            event.at.u[level.unknown], event.level = level.value, level
        return event

    def _distance(self, event: Event) -> float:
        weights = self.here.tangent[: self.size] / self.curve.scale[: self.size] ** 2
        return float(weights @ (event.at.place - self.here.u[: self.size]))

    def _unstick(self) -> tuple[End | None, bool]:
        """No step succeeds. The equations may end exactly at a face or a kink, as sqrt(x) does."""
        here = self.here
        near = self.inside * (here.values + 1e-7 * here.slopes) <= 1e6 * here.noise
        heading_out = near & (self._cleared > 0) & (self.inside * here.slopes <= 0)
        if tests := np.flatnonzero(heading_out).tolist():
            return self._meet(self._first(tests), self.event_here())
        beyond = here.u.copy()
        earlier = self.rows.filled[-5:][0] if self.rows.count else here.u - here.tangent
        heading = here.u[: self.size] - earlier[: self.size]
        beyond[: self.size] += 1e-7 * np.sign(heading) * self.curve.scale[: self.size]
        if not np.isfinite(linearisation(self.curve, beyond)[0]).all():
            reason = "the equations are not defined beyond {} (a root or log of a negative number)"
            return End("domain", reason.format(self.where(here.u))), False
        if name := self.workspace.at_zero_end(here.u[: self.size], 1e-6):
            return End("range", f"all but reached {name} = 0, where the model is singular"), False
        stuck = End("failure", f"no step, however short, converges beyond {self.where(here.u)}")
        return self._runaway(1e-3) or stuck, False

    def _runaway(self, leniency: float = 1.0) -> End | None:
        """The end of a curve on which a state tends to infinity, or to zero without arriving."""
        workspace, here, start, orbit = self.workspace, self.here, self.start, self.size - 2
        growth = np.abs(here.u[:orbit]) / start.scale[:orbit]
        if (
            vanishing := (growth > 0) & (self.curve.scale[:orbit] < 1e-60 * start.scale[:orbit])
        ).any():
            name = workspace.name_of(int(vanishing.argmax()), self.curve.period)
            return End(
                "domain",
                f"{name} tends to zero, and is too small to follow at {self.where(here.u)}",
            )
        pace = np.abs(here.tangent / self.curve.scale)[orbit : self.size].max()
        at_zero = workspace.at_zero_end(here.u[: self.size], 1e-5)
        k = int(growth.argmax())
        if growth[k] < _RUNAWAY * leniency or not (at_zero or pace * leniency < 1e-4):
            return None
        # The start may have had next to none of this state, as with a few imported cases.
        without = np.where(np.arange(self.n) == k % self.n, 0.0, start.u[: self.n])
        matters = workspace.sizes(without, start.place[-2])[k % self.n]
        if abs(here.u[k]) < _RUNAWAY * leniency * matters:
            return None
        name = workspace.name_of(k, self.curve.period)
        return End("unbounded", f"{name} grows without bound near {self.where(here.u)}")

    def is_home(self, event: Event) -> bool:
        is_home_level = event.level is not None and event.level.role == "home"
        return is_home_level and same_place(event.at, self.start, 1e-6)


def home_level(start: Solution, tangent: Floats) -> Level:
    """A level through the start that the curve crosses, to tell when it has come round."""
    size = len(start.place)
    unknown = int(np.abs(tangent[:size] / start.scale[:size]).argmax())
    return Level(unknown, float(start.u[unknown]), "home")
