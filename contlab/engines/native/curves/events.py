"""The events on a two-parameter curve of bifurcations: the points of codimension 2."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from contlab.engines.native.curves.meetings import (
    ENDS_OF_PAIRS,
    double_zero,
    end_of_pairs,
    meeting,
    names_of,
)
from contlab.engines.native.equilibria import kinks
from contlab.engines.native.equilibria.state import Event
from contlab.engines.native.equilibria.tracer import FINEST_STEP, EquilibriumTracer
from contlab.engines.native.kernels.kinds import BORDER, BRANCH_POINT, FOLD, INVASION, PAIR
from contlab.engines.native.kernels.tracer import EVENT, RESOLUTION
from contlab.engines.native.problem.faces import same_pins
from contlab.engines.native.problem.levels import Level, mark_levels
from contlab.engines.native.problem.poles import is_at_pole
from contlab.engines.native.problem.solution import Solution, snapshot
from contlab.engines.native.special_points.crossing import find_crossing
from contlab.engines.native.special_points.defining import axis, with_eigenvectors
from contlab.engines.native.special_points.degeneracy import AT_END, NEAR_END, is_frozen
from contlab.engines.native.special_points.invasion import Invasion
from contlab.engines.native.special_points.point import SpecialPoint
from contlab.engines.native.tracing import ends
from contlab.engines.native.tracing.ends import End
from contlab.engines.native.tracing.findings import Findings, same_place
from contlab.engines.native.tracing.tracer import FIRST_STEP, StepRejected
from contlab.jit.language import Floats

SAME_POINT = 1e-6
SAME_JUNCTION = 1e-3
# The unfolding, relative to the typical rate, past which two branches no longer cross.
_PERSISTENCE = 1e-9
_NEWTON_STEPS = 12
# The halves of a doubled orbit are one if they differ by less; the parameters do by its square.
_HALVED = 1e-3


class CurveTracer(EquilibriumTracer):
    closed = ends.CLOSED_CURVE

    def __init__(
        self, findings: Findings, start: Solution, start_level: Level | None = None
    ) -> None:
        problem = findings.problem
        size = len(start.place)
        levels = [Level(size - 1, problem.held, "section")]
        levels += mark_levels(size - 1, problem.request.vary[1])
        if start.kind == BRANCH_POINT:
            limit = _PERSISTENCE * start.rate
            levels += [Level(size, -sign * limit, "unfolded", sign) for sign in (1, -1)]
        elif start.kind == PAIR and problem.discrete:
            levels += [Level(size, 2.0, "R4"), Level(size, 3.0, "R3")]
            levels += [Level(size, 0.0, "R1", 1), Level(size, 4.0, "R2", -1)]
        elif start.kind == PAIR:
            levels.append(Level(size, 0.0, "BT", 1))
        super().__init__(findings, start, levels + problem.box(start.period, 2), start_level)
        self.names = names_of(problem, start.kind)
        self.extremes: list[SpecialPoint] = []
        self.junctions: list[Solution] = []
        self._at_junction: SpecialPoint | None = None  # the latest that was found

    def interpret(self, tests: list[int]) -> list[Event]:
        events: list[Event] = []
        pending = list(tests)
        while pending:
            event = self.locate(test := pending.pop(0))
            if test == self.tests.coefficient and (
                self._is_idle_pole(event, events)
                or self._has_faded(event)
                or self._meets_crossing(event)
            ):
                continue
            if not event.exact or (
                self.step > FINEST_STEP and is_at_pole(self.problem, event.at.place)
            ):
                raise StepRejected
            if test <= self.tests.coefficient and self.is_pole(event, test):
                continue
            if test < self.n:
                # A pair crosses together. One alone is real, even if it has just left its twin.
                may_be_pair = test + 1 < self.n and test + 1 in pending
                event.point, event.critical = meeting(self.problem, event.at, test, may_be_pair)
                del pending[: event.critical - 1]
            elif test == self.tests.coefficient:
                event.point = SpecialPoint(self.names.degenerate, event.at)
            else:
                name = self.problem.varied[test - self.tests.turning]
                least = self.signs[test] < 0
                meaning = (
                    f"{'least' if least else 'greatest'} {name} on the {self.names.in_words} curve"
                )
                event.point = SpecialPoint(
                    "min" if least else "max", event.at, {"meaning": meaning}
                )
            events.append(event)
        return events

    def record(self, event: Event) -> End | None:
        role = event.level.role if event.level else ""
        point = event.point
        if self.is_back_at_start(event):
            self._meet_first_diagram(event)
            return self.closed
        if role == "section":
            self._meet_first_diagram(event)
        elif role == "unfolded":
            return End("unfolded", f"the branches stop crossing at {self.where(event.at.u)}")
        elif role == "mark":
            details = {"stable": False, "meaning": f"on the {self.names.in_words} curve"}
            point = SpecialPoint("UZ", event.at, details)
        elif role in ENDS_OF_PAIRS:
            point = end_of_pairs(role, event.at)
        elif role in ("R3", "R4"):
            point = SpecialPoint(role, event.at)
        if point and point.type in ("min", "max"):
            point.branch = len(self.findings.branches)
            self.extremes.append(point)
        elif point and not self._is_artefact_of_zero(point):
            self._enter(point).passed_by(event.at)
        elif point and role in ENDS_OF_PAIRS:
            return self._end_at_zero(event)
        return None

    def cross_kink(self, event: Event, switch: int) -> End | None:
        if end := self._end_at_zero(event):  # a threshold of zero
            return end
        felt = kinks.is_felt(self.problem, event.at, switch)
        goes_on = kinks.turn(self, event, switch)
        if goes_on and self.curve.kind == BORDER:
            beyond = snapshot(self.curve, self.here.u)
            goes_on = kinks.is_felt(self.problem, beyond, self.curve.face.critical)
        if felt or not goes_on:
            point = self._enter(kinks.border_point(self, event, switch, goes_on))
            point.passed_by(event.at)
        return None if goes_on else kinks.kink_end(self, event)

    def find_junction(self, guess: Solution, block: int, reach: float) -> Solution | None:
        """The zero, along the curve of invasions there, of the test that stands for this curve."""
        invasion = with_eigenvectors(self.problem, guess, INVASION, block=block)
        if not (first := first_point(self.findings, invasion, min(reach, 1.0))):
            return None
        tracer, n, kind = CurveTracer(self.findings, first[0]), self.n, self.curve.kind
        tracer.begin(first[0].u, first[1], 1.0, FIRST_STEP)
        tests = np.arange(n + (kind == FOLD))
        if kind == BORDER:
            tests = np.array([self.tests.first_switch + self.curve.face.critical])
        distances = np.abs(tracer.here.values[tests] / tracer.here.slopes[tests])
        if not (distances <= reach).any() or not tracer._seek(
            test := tests[np.nanargmin(distances)]
        ):
            return None
        event = tracer.event_here()
        if self.problem.at_zero_ends(event.at.place, AT_END) or self._has_halved(event.at.u):
            return None
        if test < n:
            point = meeting(self.problem, event.at, test, kind == PAIR)[0]
        elif test == self.tests.coefficient:
            point = SpecialPoint("CP", event.at)
        else:
            point = kinks.border_point(tracer, event, self.curve.face.critical, True)
        self._at_junction = point
        return event.at

    def enter_junction(self, junction: Invasion) -> SpecialPoint | End:
        assert self._at_junction
        point = self._enter(self._at_junction)
        if self.curve.kind != PAIR or point.type not in ("ZZ", *ENDS_OF_PAIRS):
            return point
        point.type = double_zero(self.problem)
        point.passed_by(snapshot(self.curve, self.here.u))
        return ends.at_point(point.type, self.where(point.solution.u))

    def pass_gap(self, junction: Invasion) -> None:
        """The first diagram may have a point of this curve there."""
        here = snapshot(self.curve, self.here.u)
        width = np.abs((here.place - junction.solution.place) / here.scale[: self.size]).max()
        for point in self.findings.points:
            is_near = point.type == self.names.point and same_place(here, point.solution, 2 * width)
            if is_near and 0 < junction.share(point.solution.u) / junction.share(here.u) <= 1:
                point.passed_by(here)

    def end_before_step(self, status: int) -> End | None:
        """Where a doubled orbit halves, the curve is singular and would come back on itself."""
        if self.curve.points % 2:
            return None
        here, ahead = self._halves_apart(self.here.u), self._halves_apart(self.ahead.u)
        if self._has_halved(self.here.u) and here @ self._halves_apart(self.here.tangent) < 0:
            return ends.period_halves(self.where_now())
        if status == EVENT and here @ ahead < 0 and np.abs(here).max() < 2 * self.step:
            raise StepRejected
        return None

    def _halves_apart(self, u: Floats) -> Floats:
        half = (self.size - 2) // 2
        return (u[:half] - u[half : 2 * half]) / self.curve.scale[:half]

    def _has_halved(self, u: Floats) -> bool:
        return not self.curve.points % 2 and np.abs(self._halves_apart(u)).max() < _HALVED

    def _is_artefact_of_zero(self, point: SpecialPoint) -> bool:
        """Whether a point is there only because a range ends at zero: a threshold vanishes,
        states fall onto a face, or a continuum of equilibria is left."""
        at = point.solution
        if not self.problem.at_zero_ends(at.place, AT_END):
            return False
        face = self.faces.settle(at.u.copy(), self.start.scale / AT_END**0.5, at.period)
        return point.type == "BC" or not same_pins(face, at.face) or is_frozen(self.problem, at)

    def _end_at_zero(self, event: Event) -> End | None:
        names = self.problem.at_zero_ends(event.at.place, AT_END)
        return End("range", f"reached the end of the range, {names[0]} = 0") if names else None

    def _seek(self, test: int) -> bool:
        """Move to a zero of the test by Newton's method along the curve."""
        here, last = self.here, np.inf
        for _ in range(_NEWTON_STEPS):
            move = -here.values[test] / here.slopes[test]
            if not abs(move) < last / 2 or abs(here.values[test]) <= 1e-3 * here.noise[test]:
                return bool(abs(move) < RESOLUTION / 100)
            last = abs(move)
            if not self.begin(here.u + move * here.tangent, here.tangent.copy(), 1.0, FIRST_STEP):
                break
        return False

    def _enter(self, point: SpecialPoint) -> SpecialPoint:
        """One double zero has one entry, whichever of its curves came to it first."""
        twins = ("ZZ", double_zero(self.problem))
        for twin in twins if point.type in twins else ():
            if known := self.findings.find(twin, point.solution, SAME_POINT):
                return known
        return self.findings.add(point, SAME_POINT)

    def _is_idle_pole(self, event: Event, others: list[Event]) -> bool:
        """Whether the test's zero is only that of the factor which cancels the coefficient's poles.

        An eigenvalue of another block may pass the pole's place and leave the coefficient smooth.
        """
        return any(same_place(event.at, other.at, SAME_POINT) for other in others)

    def _has_faded(self, event: Event) -> bool:
        """Whether the coefficient sank into rounding on the way to a frozen end of the range."""
        is_unsigned = (
            abs(self.here.values[self.tests.coefficient]) <= self.here.noise[self.tests.coefficient]
        )
        return is_unsigned and is_frozen(self.problem, event.at, NEAR_END)

    def _meets_crossing(self, event: Event) -> bool:
        """Whether a fold curve's coefficient vanishes because it touches a branch-point curve.

        The fold's equations are singular there, so the point is left for that curve to locate.
        """
        if self.curve.kind != FOLD:
            return False
        aside = event.at.u.copy()
        aside[self.size - 1] += 1e-3 * event.at.scale[self.size - 1]
        crossing = find_crossing(self.problem, self.faces, replace(event.at, u=aside), 0.1)
        if crossing and not self.findings.find("CP", event.at, SAME_JUNCTION):
            self.further_starts.append(crossing.solution)
        self.junctions += [event.at] if crossing else []
        return crossing is not None

    def _meet_first_diagram(self, event: Event) -> None:
        if known := self.findings.find(self.names.point, event.at, SAME_POINT):
            known.passed_by(event.at)
        elif (
            event.level and event.level.role == "section" and not is_frozen(self.problem, event.at)
        ):
            self.findings.warn(
                f"the {self.names.in_words} curve passes {self.where(event.at.u)}, on a branch "
                "that the first diagram does not reach; search = true looks for such branches"
            )


def first_point(
    findings: Findings, start: Solution, reach: float = 1e-4
) -> tuple[Solution, Floats] | None:
    """The point of the curve within `reach` of `start`, and the tangent there."""
    for direction in _guesses(start):
        tracer = CurveTracer(findings, start)
        here = tracer.here
        # The second pass starts along the true tangent, which the guess may nearly cross.
        if all(
            tracer.begin(start.u, guess, reach, FIRST_STEP) for guess in (direction, here.tangent)
        ):
            return snapshot(tracer.curve, here.u), here.tangent
    return None


def _guesses(start: Solution) -> Iterator[Floats]:
    """At the curve's direction: along each parameter, and then along nothing in particular."""
    size, unknowns = len(start.place), len(start.u)
    for k in (size - 1, size - 2):
        yield axis(unknowns, k, start.scale[k])
    yield start.scale * (np.arange(unknowns) < size) * np.cos(np.arange(unknowns))
