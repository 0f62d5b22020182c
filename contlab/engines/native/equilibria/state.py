"""The state of a tracer along a curve of equilibria, or of their bifurcations."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from contlab.engines.native.equilibria.rows import RowTable
from contlab.engines.native.kernels import stepper
from contlab.engines.native.kernels.curve import Position
from contlab.engines.native.kernels.kinds import EQUILIBRIUM
from contlab.engines.native.kernels.layout import PLACE, ROW_COUNTS
from contlab.engines.native.kernels.locating import locate, moved_position
from contlab.engines.native.kernels.places import largest_ratio
from contlab.engines.native.kernels.signs import overstepped, take_signs
from contlab.engines.native.problem.levels import Level
from contlab.engines.native.problem.solution import Solution, solution_on
from contlab.engines.native.special_points.invasion import Invasion, from_side
from contlab.engines.native.special_points.point import SpecialPoint
from contlab.engines.native.tracing.ends import End
from contlab.engines.native.tracing.findings import Findings, same_place
from contlab.engines.native.tracing.tracer import FIRST_STEP, Tracer
from contlab.jit.language import Floats

FAR = 0.1  # in scaled units: far enough to tell a line from the tip of a parabola
# A located zero leaves at most this share of a test's values at the step's ends; a pole, more.
_LEFT_AT_ZERO = 1e-2
_NOISE_AT_ZERO = 1e3  # times its noise: what may be left besides
_AT_START = 1e-6  # in scaled units: a curve that comes back this near has closed
THROUGH_POINT = 1e2  # times its noise: a level this near a located point passes through it


@dataclass(slots=True)
class Event:
    """A place within a step at which a test function is zero."""

    at: Solution
    position: Position  # its u is that of `at`
    exact: bool = True  # whether it was located to full accuracy
    point: SpecialPoint | None = None
    level: Level | None = None
    critical: int = 0  # how many eigenvalues are on the boundary of stability
    crosses: bool = True  # whether those go through it


class TracerState(Tracer):
    """Where a tracer of equilibria stands, and what each kind of curve must say of its events.

    Attributes
    ----------
    size, orbit_size : int
        The lengths of a place and of its orbit.
    parameters : int
        How many vary along the curve.
    here, ahead : Position
        The two ends of the step under way.
    signs : ndarray, shape (tests,)
        Each test function's last certain sign; `tests` says where each lies.
    rows : RowTable
        What has been traced, without the start.
    tip : float
        Within this distance of the tip of a pitchfork, the stepper leaps across it.
    doubts : list of Solution
        Where two zeros of a test function may have been passed in one step.
    """

    closed: ClassVar[End]

    def __init__(
        self,
        findings: Findings,
        start: Solution,
        levels: Sequence[Level],
        start_level: Level | None,
    ) -> None:
        super().__init__(problem := findings.problem)
        self.findings = findings
        self.start = start
        self.start_level = start_level
        self.levels = [*levels, start_level] if start_level else levels
        self.curve = problem.curve(start, self.levels)
        self.here, self.ahead = stepper.new_position(self.curve), stepper.new_position(self.curve)
        self.n, self.size, self.orbit_size = problem.n, len(start.place), start.orbit_size
        if start.kind == EQUILIBRIUM:
            self.parameters, self.faces = 1, problem.faces
        else:
            self.parameters, self.faces = 2, problem.plane_faces
        self.tests = self.curve.tests
        self.signs = np.zeros(len(self.here.values))
        # For each test that limits the curve or its smooth piece, its sign within.
        self.inside = self.signs.copy()
        self.inside[self.tests.first_level : self.tests.turning] = [
            level.inside for level in self.levels
        ]
        if start.sides.size:
            self.take_sides(start.sides)
        self.cleared = self.signs.copy()  # 1 for the limits that the curve does not run along
        self._leaving = 0.0  # the way in which it crossed the start's level as it began
        self.tip = 0.0
        self.rows = RowTable(self.size + ROW_COUNTS)
        self.doubts: list[Solution] = []
        self.further_starts: list[Solution] = []  # starts of other curves, met on the way
        # While a face lies close ahead: the tracer's place when it came in sight, but with that
        # face; and the junction there, if there is a regular one.
        self.face_in_sight: Solution | None = None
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
    def enter_junction(self, junction: Invasion) -> SpecialPoint | End:
        """Enter the point at which the curve meets a face, or say why it ends there."""

    def end_before_step(self, status: int) -> End | None:
        """Why this kind of curve ends here, whatever the step ahead holds."""
        return None

    def pass_gap(self, junction: Invasion) -> None:
        """Take note of what lies between the tracer and a junction, where it does not step."""

    def from_side(self, junction: Invasion, side: float) -> Invasion:
        return from_side(self.problem, self.faces, junction, side)

    def has_moved(self) -> bool:
        return bool((self.rows.filled[:, PLACE] != self.start.place).any())

    def is_vertical(self) -> bool:
        """Whether the curve runs here without moving either parameter."""
        return bool((np.abs(self.here.values) <= self.here.noise)[self.tests.turning :].all())

    def is_vertical_from(self, u: Floats, tangent: Floats) -> bool:
        """Whether it still does so a long step on, as a line of equilibria does and a tip not."""
        return self.begin(u + FAR * tangent, tangent, FAR, FIRST_STEP) and self.is_vertical()

    def begin(self, u: Floats, direction: Floats, reach: float, step: float) -> bool:
        """Settle on the curve near `u`, facing along `direction`."""
        here = self.here
        here.u[:], here.tangent[:] = u, direction
        if not stepper.begin(self.curve, here, reach, step):
            return False
        self.step = step
        take_signs(here, self.inside, self.signs, self.cleared)
        if self.start_level and not self.rows.count:  # it is being left, wherever rounding is
            self._leaving = math.copysign(1.0, here.tangent[self.start_level.unknown])
            self.signs[self.tests.turning - 1] = self._leaving  # its level is the last
        return True

    def take_sides(self, sides: Floats) -> None:
        self.curve.sides[:] = sides
        within = np.where(self.problem.limits, 1.0, sides)
        self.inside[self.tests.first_switch : self.tests.first_level] = within.ravel()

    def is_inside(self, at: Position) -> bool:
        return overstepped(self.inside, at) < 0

    def locate(self, test: int) -> Event:
        found, _, exact = locate(self.curve, self.here, self.ahead, self.step, test, True)
        return Event(solution_on(self.curve, found.u), found, exact)

    def event_here(self) -> Event:
        found = Position(*map(np.copy, self.here))
        return Event(solution_on(self.curve, found.u), found)

    def confirmed(self, event: Event, point: SpecialPoint, critical: int = 1) -> Event:
        """The event at the exact place of its bifurcation."""
        found = moved_position(self.curve, event.position, point.solution.place)
        return Event(solution_on(self.curve, found.u), found, True, point, None, critical)

    def is_pole(self, event: Event, test: int) -> bool:
        """Whether the test changed sign by a jump, and not through zero."""
        ends, at = max(abs(self.here.values[test]), abs(self.ahead.values[test])), event.position
        return not abs(at.values[test]) <= _LEFT_AT_ZERO * ends + _NOISE_AT_ZERO * at.noise[test]

    def row(self, at: Position, critical: bool = False) -> Floats:
        row = np.empty(self.size + ROW_COUNTS)
        stepper.fill_row(self.curve, at, critical, row)
        return row

    def add_row(self, at: Position, critical: bool = False) -> None:
        stepper.fill_row(self.curve, at, critical, self.rows.room(1)[0])
        self.rows.count += 1

    def where(self, u: Floats) -> str:
        return self.problem.where(u[: self.size], self.parameters)

    def where_now(self) -> str:
        return self.where(self.here.u)

    def is_kink(self, test: int) -> bool:
        limits = self.problem.limits
        return (
            test < self.tests.first_level
            and not limits[(test - self.tests.first_switch) % len(limits)]
        )

    def is_back_at_start(self, event: Event) -> bool:
        """Whether the curve is back at its start, and not only passing it the other way."""
        if not (self.start_level and event.level is self.start_level):
            return False
        is_same_way = event.position.tangent[self.start_level.unknown] * self._leaving > 0
        return bool(is_same_way) and same_place(event.at, self.start, _AT_START)


def level_through(start: Solution, tangent: Floats) -> Level:
    """A level through the start that the curve crosses, to tell when it has come round."""
    unknown = largest_ratio(tangent, start.scale, len(start.place))[1]
    return Level(unknown, float(start.u[unknown]), "start")
