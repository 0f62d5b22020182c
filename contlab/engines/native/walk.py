"""Following one curve in one direction: its ends, its kinks, and the order of its events.

What a zero of a growth rate or of a coefficient means is left to a subclass.
"""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from contlab.engines.native import endings, junctions, kinks
from contlab.engines.native.atlas import INTERRUPTED, Atlas, End, Site, same_place
from contlab.engines.native.invasion import Invasion, from_side
from contlab.engines.native.kernels import tracer
from contlab.engines.native.kernels.curve import Position
from contlab.engines.native.kernels.kinds import EQUILIBRIUM
from contlab.engines.native.kernels.layout import (
    ON_BOUNDARY,
    PLACE,
    ROW_COUNTS,
    UNDECIDED,
    UNSTABLE,
)
from contlab.engines.native.kernels.locating import locate, moved_position
from contlab.engines.native.kernels.places import distance_along, largest_ratio
from contlab.engines.native.kernels.signs import (
    changed_signs,
    overstepped,
    take_signs,
    unstable_others,
)
from contlab.engines.native.poles import is_at_pole
from contlab.engines.native.rows import Rows
from contlab.engines.native.sparse import TooManyStates
from contlab.engines.native.workspace import Level, Solution, snapshot, solution_on
from contlab.jit.language import Floats

FIRST_STEP = 0.05
_MAX_STEPS = 20_000
_ROWS_PER_CALL = 64
_MOST_DOUBTS = 500  # each is a step of next to no length
# A step this short is not taken again, whatever it holds.
FINEST_STEP = 100 * tracer.SHORTEST_STEP


class TooCoarse(Exception):
    """The step holds more than can be told apart, and must be taken again shorter."""


@dataclass(slots=True)
class Event:
    at: Solution
    position: Position  # its u is that of `at`
    exact: bool = True
    site: Site | None = None
    level: Level | None = None
    critical: int = 0  # how many eigenvalues are on the boundary of stability
    crosses: bool = True  # whether those go through it


class Walk(ABC):
    closed = End("closed", "the branch is a closed loop")

    def __init__(
        self, atlas: Atlas, start: Solution, levels: Sequence[Level], home: Level | None
    ) -> None:
        self.atlas = atlas
        self.workspace = workspace = atlas.workspace
        self.start = start
        self.home, self.levels = home, [*levels, home] if home else levels
        self.curve = workspace.curve(start, self.levels)
        self.here, self.ahead = tracer.new_position(self.curve), tracer.new_position(self.curve)
        self.n, self.size = workspace.n, len(start.place)
        self.parameters = 1 if start.kind == EQUILIBRIUM else 2
        self.faces = workspace.faces if start.kind == EQUILIBRIUM else workspace.plane_faces
        self.tests = self.curve.tests
        self.signs = np.zeros(len(self.here.values))
        # For each test that limits the curve or its smooth piece, its sign within.
        self.inside = self.signs.copy()
        self.inside[self.tests.first_level : self.tests.turning] = [
            level.inside for level in self.levels
        ]
        if start.sides.size:
            self.take_sides(start.sides)
        self._cleared = self.signs.copy()  # 1 for the limits that the curve does not run along
        self._leaving = 0.0  # the way in which it crossed the home level as it began
        self.tip = 0.0
        self.step = FIRST_STEP
        self.rows = Rows(self.size + ROW_COUNTS)
        self.doubts: list[Solution] = []
        self.leads: list[Solution] = []  # starts of other curves, met on the way
        # While a face lies close ahead: the walk's place when it came in sight, but with that
        # face; and the junction there, if there is a regular one.
        self.nearing: Solution | None = None
        self.junction: Invasion | None = None
        self.vertices: dict[float, float] = {}  # where a fold seems to lie, by the gap's width

    @abstractmethod
    def interpret(self, tests: list[int]) -> list[Event]:
        """The events of this step, given the growth, coefficient and turning tests that flipped."""

    @abstractmethod
    def record(self, event: Event) -> End | None:
        """Enter an event that the curve reaches, and say if it ends there."""

    @abstractmethod
    def cross_kink(self, event: Event, switch: int) -> End | None:
        """Take up the curve on the kink's other side, or say why it ends."""

    @abstractmethod
    def find_junction(self, guess: Solution, block: int, reach: float) -> Solution | None:
        """Where this curve would meet the face of `guess`, with that block invading."""

    @abstractmethod
    def enter_junction(self, junction: Invasion) -> Site | End:
        """Enter the point at which the curve meets a face, or say why it ends there."""

    def end_before_step(self, status: int) -> End | None:
        """Why this kind of curve ends here, whatever the step ahead holds."""
        return None

    def pass_gap(self, junction: Invasion) -> None:  # noqa: B027 (a branch has nothing to note)
        """Take note of what lies between the walk and a junction, where it does not step."""

    def from_side(self, junction: Invasion, side: float) -> Invasion:
        return from_side(self.workspace, self.faces, junction, side)

    def has_moved(self) -> bool:
        return bool((self.rows.filled[:, PLACE] != self.start.place).any())

    def is_vertical(self) -> bool:
        """Whether the curve runs here without moving either parameter."""
        return bool((np.abs(self.here.values) <= self.here.noise)[self.tests.turning :].all())

    def is_vertical_from(self, u: Floats, tangent: Floats) -> bool:
        """Whether it still does so a long step on, as a line of equilibria does and a tip not."""
        return (
            self.begin(u + junctions.FAR * tangent, tangent, 0.1, FIRST_STEP) and self.is_vertical()
        )

    def begin(self, u: Floats, direction: Floats, reach: float, step: float) -> bool:
        """Settle on the curve near `u`, facing along `direction`."""
        here = self.here
        here.u[:], here.tangent[:] = u, direction
        if not tracer.begin(self.curve, here, reach, step):
            return False
        self.step = step
        take_signs(here, self.inside, self.signs, self._cleared)
        if self.home and not self.rows.count:  # it is being left, wherever rounding is
            self._leaving = math.copysign(1.0, here.tangent[self.home.unknown])
            self.signs[self.tests.turning - 1] = self._leaving  # home is the last level
        return True

    def take_sides(self, sides: Floats) -> None:
        self.curve.sides[:] = sides
        within = np.where(self.workspace.limits, 1.0, sides)
        self.inside[self.tests.first_switch : self.tests.first_level] = within.ravel()

    def is_inside(self, at: Position) -> bool:
        return overstepped(self.inside, at) < 0

    def run(self) -> End:
        try:
            self.workspace.stop_if_interrupted()
            return endings.short_of_pole(self, self._run())
        except KeyboardInterrupt:
            self.workspace.interrupted = True
            return INTERRUPTED
        except TooManyStates as error:
            return End("failure", f"beyond {self.where(self.here.u)}, {error}")

    def _run(self) -> End:
        curve, here, ahead, rows = self.curve, self.here, self.ahead, self.rows
        batch, taken = 1 + _ROWS_PER_CALL // (1 + self.n // 10), 0.0
        status = tracer.NO_EVENT
        for _ in range(_MAX_STEPS):
            asked = self.step
            try:
                status, count, self.step, proposal = tracer.advance(
                    curve,
                    here,
                    ahead,
                    self.signs,
                    taken,
                    self.step,
                    self.tip,
                    status == tracer.NEAR_FACE,
                    rows.room(batch),
                )
            except (
                TooManyStates
            ):  # the step may have overshot to where hundreds of modes are unstable
                if self.step < tracer.RESOLUTION:
                    raise
                self.add_row(here)
                taken, self.step = 0.0, self.step / 4
                continue
            rows.count += count
            try:
                end, turned = self._react(status)
            except TooCoarse:
                if self.step > asked and not count:  # it leapt, and would do so again
                    self.tip = 0.0
                taken, self.step = 0.0, self.step / 2
                continue
            if end:
                return end
            taken, self.step = (0.0, self.step) if turned else (self.step, proposal)
            if rows.count > _MAX_STEPS:
                break
        return End(
            "step-limit", f"given up after {_MAX_STEPS:,} steps, at {self.where(self.here.u)}"
        )

    def locate(self, test: int) -> Event:
        found, _, exact = locate(self.curve, self.here, self.ahead, self.step, test, True)
        return Event(solution_on(self.curve, found.u), found, exact)

    def event_here(self) -> Event:
        found = Position(*map(np.copy, self.here))
        return Event(solution_on(self.curve, found.u), found)

    def confirmed(self, event: Event, site: Site, critical: int = 1) -> Event:
        """The event at the exact place of its bifurcation."""
        found = moved_position(self.curve, event.position, site.solution.place)
        return Event(solution_on(self.curve, found.u), found, True, site, None, critical)

    def is_pole(self, event: Event, test: int) -> bool:
        """Whether the test changed sign by a jump, and not through zero."""
        ends, at = max(abs(self.here.values[test]), abs(self.ahead.values[test])), event.position
        return not abs(at.values[test]) <= 1e-2 * ends + 1e3 * at.noise[test]

    def row(self, at: Position, critical: bool = False) -> Floats:
        row = np.empty(self.size + ROW_COUNTS)
        tracer.fill_row(self.curve, at, critical, row)
        return row

    def add_row(self, at: Position, critical: bool = False) -> None:
        tracer.fill_row(self.curve, at, critical, self.rows.room(1)[0])
        self.rows.count += 1

    def where(self, u: Floats) -> str:
        return self.workspace.where(u[: self.size], self.parameters)

    def is_kink(self, test: int) -> bool:
        limits = self.workspace.limits
        return (
            test < self.tests.first_level
            and not limits[(test - self.tests.first_switch) % len(limits)]
        )

    def _react(self, status: int) -> tuple[End | None, bool]:
        """The end, if this is it, and whether the walk has been taken up on another piece."""
        if end := self.end_before_step(status):
            return end, False
        if status == tracer.NEAR_FACE:
            return junctions.approach(self) or endings.runaway(self), True
        is_tight = self.step < tracer.EXACT_INTERPOLATION or status == tracer.STUCK
        if is_tight and is_at_pole(self.workspace, self.here.u[: self.size]):
            return endings.at_pole(self), False
        if status == tracer.STUCK or len(self.doubts) > _MOST_DOUBTS:
            return self._unstick()
        if status == tracer.DOUBT:
            self.doubts.append(snapshot(self.curve, self.here.u))
        if status != tracer.EVENT:
            return endings.runaway(self), False

        if self.step > FINEST_STEP and junctions.was_stepped_over(self):
            raise TooCoarse
        flipped: list[int] = []
        passing: list[int] = []
        limiting: list[int] = []
        for test in changed_signs(self.signs, self.ahead).tolist():
            is_level = self.tests.first_level <= test < self.tests.turning
            (limiting if self.inside[test] else passing if is_level else flipped).append(test)
        events = self.interpret(flipped) if flipped else []
        for test in passing:
            events.append(self._at_level(test, events))
        limits = {test: self._at_level(test, events) for test in limiting} if limiting else {}
        events = [event for event in events if self.is_inside(event.position)]
        if len(events) > 1:
            events.sort(key=self._distance)
        if not self._balances(events, None if limits else self.ahead):
            if self.step > FINEST_STEP:
                raise TooCoarse
            if not any(event.site and event.site.details for event in events):  # degenerate ones
                self.atlas.warn(
                    f"at {self.where(self.here.u)} eigenvalues cross too close together to be told "
                    "apart; a special point may be hidden there"
                )
        for event in events:
            self.add_row(event.position, bool(event.critical))
            if end := self.record(event):
                return end, False
        if not limits:
            return None, False
        if len(limiting) > 1:
            limiting = [t for t in limiting if self.is_inside(limits[t].position)] or limiting
        test = self._first(limiting)
        if test != limiting[0] and self.is_kink(limiting[0]):
            switch = limiting[0] - self.tests.first_switch
            test = limiting[0] if kinks.leads_inside(self, limits[test], switch) else test
        return self._meet(test, limits[test])

    def _balances(self, events: list[Event], last: Position | None) -> bool:
        """Whether the events account for the unstable eigenvalues all along the step.

        The ends alone would not show a Hopf point just beside a fold.
        """
        count, undecided = unstable_others(self.here, self.n, 0)
        for event in events:
            others, doubtful = unstable_others(event.position, self.n, event.critical)
            if undecided or doubtful:
                return True
            if count not in (others, others + event.critical):
                return False
            if event.crosses:
                count = 2 * others + event.critical - count
        others, doubtful = (count, 0) if last is None else unstable_others(last, self.n, 0)
        return bool(undecided or doubtful or others == count)

    def _first(self, tests: list[int]) -> int:
        """Of rising limits, met together: a face of the box, or else the innermost switch."""
        return tests[bisect_left(tests, self.tests.first_level) % len(tests)]

    def _meet(self, test: int, event: Event) -> tuple[End | None, bool]:
        if self.rows.filled[-1:, PLACE].tolist() != [event.at.place.tolist()]:
            self.add_row(event.position)
        if self.is_kink(test):
            end = self.cross_kink(event, test - self.tests.first_switch)
            if not end and self.row(self.here)[UNSTABLE] != self.rows.filled[-1, UNSTABLE]:
                self.rows.filled[-1, UNDECIDED] = ON_BOUNDARY
            return end, True
        return self.record(event) or endings.at_limit(self, test, event.at.u), False

    def _at_level(self, test: int, others: list[Event]) -> Event:
        level = (
            self.levels[test - self.tests.first_level] if test >= self.tests.first_level else None
        )
        # Near a branch point Newton's method is ill-conditioned, but the point itself is known.
        for other in others:
            at = other.position
            if other.critical and abs(at.values[test]) <= 1e2 * at.noise[test]:
                return replace(other, site=None, level=level, crosses=False)
        event = self.locate(test)
        if not event.exact:
            raise TooCoarse
        if level:
            event.at.u[level.unknown], event.level = level.value, level
        return event

    def _distance(self, event: Event) -> float:
        return distance_along(self.curve, self.here, event.at.u)

    def _unstick(self) -> tuple[End | None, bool]:
        """No step succeeds. The equations may end exactly at a face or a kink, as sqrt(x) does."""
        here = self.here
        if self.junction and abs(self.junction.share(here.u)) < 1e-3:
            return junctions.arrive(self, self.junction), True
        near = self.inside * (here.values + 1e-7 * here.slopes) <= 1e6 * here.noise
        heading_out = near & (self._cleared > 0) & (self.inside * here.slopes <= 0)
        if tests := np.flatnonzero(heading_out).tolist():
            return self._meet(self._first(tests), self.event_here())
        return endings.when_stuck(self), False

    def is_home(self, event: Event) -> bool:
        """Whether the curve is back at its start, and not only passing it the other way."""
        if not (self.home and event.level is self.home):
            return False
        is_same_way = event.position.tangent[self.home.unknown] * self._leaving > 0
        return bool(is_same_way) and same_place(event.at, self.start, 1e-6)


def home_level(start: Solution, tangent: Floats) -> Level:
    """A level through the start that the curve crosses, to tell when it has come round."""
    unknown = largest_ratio(tangent, start.scale, len(start.place))[1]
    return Level(unknown, float(start.u[unknown]), "home")
