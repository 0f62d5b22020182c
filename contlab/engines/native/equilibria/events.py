"""The events on a branch of equilibria, fixed points or cycles of a map."""

from dataclasses import replace

import numpy as np

from contlab.engines.native.equilibria import endings, kinks
from contlab.engines.native.equilibria.state import Event
from contlab.engines.native.equilibria.tracer import FINEST_STEP, EquilibriumTracer
from contlab.engines.native.kernels.kinds import EQUILIBRIUM, FLIP, FOLD, INVASION, PAIR
from contlab.engines.native.kernels.layout import COUNTS
from contlab.engines.native.kernels.spectrum import spectrum
from contlab.engines.native.kernels.stepper import RESOLUTION
from contlab.engines.native.problem.faces import is_across, plain
from contlab.engines.native.problem.levels import Level
from contlab.engines.native.problem.solution import Solution
from contlab.engines.native.special_points.crossing import find_crossing
from contlab.engines.native.special_points.defining import critical_block, kappa_of, polish
from contlab.engines.native.special_points.degeneracy import is_frozen, is_in_continuum
from contlab.engines.native.special_points.invasion import Invasion, invasion_at
from contlab.engines.native.special_points.point import SpecialPoint
from contlab.engines.native.tracing import ends
from contlab.engines.native.tracing.ends import End
from contlab.engines.native.tracing.findings import Findings
from contlab.engines.native.tracing.tracer import StepRejected

SAME_POINT = RESOLUTION / 3  # in scaled units: points that the stepper can tell apart stay apart
_TIP = 3e-4  # in scaled units: nearer to a pitchfork's tip, rounding hides the signs of the tests
_SUCCESSIVE_ROWS = 6  # as many as two steps and their events may add
_ROWS_AT_START = 2  # a known kink that is met within these is the one that the branch starts from
_SAME_FLIP = SAME_POINT * 100  # wider, since a flip is located less well from its doubled orbit
# The share by which Newton's method may change kappa without having found another pair.
_SAME_PAIR = 0.1
# In scaled units: the halves of an orbit that is a shorter one gone round twice.
_SAME_HALVES = 1e-6
_FLIP_REACH = 1e-4  # how far from there the flip of the shorter one may lie


class BranchTracer(EquilibriumTracer):
    """A branch in the first parameter, with its folds, branch points and oscillations."""

    closed = ends.CLOSED_BRANCH

    def __init__(
        self, findings: Findings, start: Solution, start_level: Level | None = None
    ) -> None:
        super().__init__(findings, start, findings.problem.first_levels(start.period), start_level)
        self.tip = _TIP
        self._unseen: tuple[Event, int] | None = None  # a fold, and its test that showed no sign
        self._last_crossing: tuple[SpecialPoint | None, int] = (None, 0)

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
            elif self.problem.discrete and value.real < 0:
                events.append(self._polished("PD", FLIP, event))
            else:
                through_zero.append(event)
        turning = self.tests.turning
        if through_zero or turning in tests:
            near = through_zero[0] if through_zero else self.locate(turning)
            events.append(self._fold_or_crossing(near, len(through_zero), turning in tests))
        return events

    def record(self, event: Event) -> End | None:
        if self.is_back_at_start(event):
            return self.closed
        if event.level and event.level.role == "mark":
            stable = self.rows.filled[-1, COUNTS].tolist() == [0, 0]
            self.findings.add(SpecialPoint("UZ", event.at, {"stable": stable}), SAME_POINT)
        if event.point is None:
            return None
        if event.point.type == "pole":
            return endings.at_pole(self)
        self.tip = _TIP
        if self._unseen and self._unseen[0] is event:
            self.signs[self._unseen[1]] *= -1
        if event.point.crossing and (end := self._end_by_halving(event.point.solution)):
            return end
        point = self.findings.add(event.point, SAME_POINT)
        if point.type in ("LP", "H", "NS") and point.branch < len(self.findings.branches):
            first, second = map(self.findings.number, (point.branch, len(self.findings.branches)))
            self.findings.warn(
                f"branches {first} and {second} both pass the "
                f"{point.type} point at {self.where(event.at.u)}, so a stretch may be listed twice"
            )
        if point.crossing:
            # Rounding can show one crossing in two successive steps.
            last, row = self._last_crossing
            line = ("line", point.crossing.line_along(self.here.tangent))
            self._last_crossing = point, self.rows.count
            if line in point.taken and not (
                last is point and self.rows.count - row < _SUCCESSIVE_ROWS
            ):
                return self.closed
            point.taken.add(line)
        return None

    def cross_kink(self, event: Event, switch: int) -> End | None:
        felt = kinks.is_felt(self.problem, event.at, switch)
        goes_on = kinks.turn(self, event, switch)
        if felt or not goes_on:
            point = kinks.border_point(self, event, switch, goes_on)
            is_known = self.findings.add(point, SAME_POINT) is not point
            if is_known and goes_on and self.rows.count > _ROWS_AT_START:
                return self.closed
        if goes_on:
            return None
        if beyond := kinks.far_side_of_jump(self.problem, event.at, switch):
            self.further_starts.append(beyond)
        else:
            self.findings.warn(
                f"no branch was found on the other side of the kink or jump at "
                f"{self.where(event.at.u)}; search = true looks further"
            )
        return ends.at_kink(self.where(event.at.u))

    def find_junction(self, guess: Solution, block: int, reach: float) -> Solution | None:
        found = polish(self.problem, guess, INVASION, reach, block=block)
        if not found or is_frozen(self.problem, found) or is_in_continuum(self.problem, found):
            return None
        return found

    def enter_junction(self, junction: Invasion) -> SpecialPoint | End:
        if end := self._end_by_halving(junction.solution):
            return end
        point = SpecialPoint("BP", junction.solution, invasion=self.from_side(junction, 1))
        self.further_starts.append(self.problem.recast(junction.solution, EQUILIBRIUM))
        return self.findings.add(point, SAME_POINT)

    def _end_by_halving(self, crossing: Solution) -> End | None:
        if not (parent := self._halved(crossing)):
            return None
        self.findings.add(SpecialPoint("PD", parent), _SAME_FLIP).taken.add("doubled")
        self.further_starts.append(self.problem.recast(parent, EQUILIBRIUM))
        return ends.period_halves(self.where(crossing.u))

    def _pole(self, event: Event) -> Event:
        if self.step > RESOLUTION:
            raise StepRejected
        return replace(self.event_here(), point=SpecialPoint("pole", event.at))

    def _oscillation(self, event: Event, value: complex) -> Event:
        discrete = self.problem.discrete
        return self._polished("NS" if discrete else "H", PAIR, event, kappa_of(value, discrete))

    def _polished(self, point_type: str, kind: int, event: Event, kappa: float = 0.0) -> Event:
        """The point, made exact by Newton's method on its defining system."""
        solution = polish(self.problem, event.at, kind, self.step + RESOLUTION, kappa)
        critical = 2 if kind == PAIR else 1
        if solution and (kind != PAIR or abs(solution.kappa / kappa - 1) < _SAME_PAIR):
            return self.confirmed(event, SpecialPoint(point_type, solution), critical)
        return self._degenerate(point_type, event, critical)

    def _fold_or_crossing(self, event: Event, zeros: int, turns: bool) -> Event:
        """A real eigenvalue through zero is a fold if the branch turns back, else a crossing.

        A branch that turns back with no such eigenvalue is at the tip of a pitchfork. Where a fold
        is very flat, rounding may hide either sign, and it is known by there being no crossing.
        """
        if zeros > 1:
            return self._degenerate("BP", event, zeros)
        block = critical_block(self.problem, event.at, FOLD)
        if zeros and is_across(event.at.face._replace(critical=block)):
            return self._invasion(event, block, turns)
        if zeros and turns:
            fold = self._polished("LP", FOLD, event)
            # A crossing satisfies the fold's equations too, and may be only a short step away.
            if self.step > _TIP or not find_crossing(self.problem, self.faces, fold.at, SAME_POINT):
                return fold
        crossing = find_crossing(self.problem, self.faces, event.at, self.step + RESOLUTION)
        if crossing is None:
            if (hidden := self._hidden_by_rounding(zeros)) is None:
                return self._degenerate("BP", event, zeros)
            fold = self._polished("LP", FOLD, event)
            self._unseen = fold, hidden
            return fold
        # The tangent at the crossing itself is ill-defined, so the step's ends name the branch.
        line, line_ahead = (crossing.line_along(at.tangent) for at in (self.here, self.ahead))
        beside_fold = turns and not crossing.is_tip(line)
        self.tip = 0.0 if beside_fold else _TIP
        if line != line_ahead or beside_fold:
            if self.step > RESOLUTION:
                raise StepRejected
            self.findings.warn(
                f"a fold may lie beside the branch point at {self.where(event.at.u)}, too near "
                "to be told from it"
            )
        point = SpecialPoint("BP", crossing.solution, crossing=crossing)
        return replace(self.confirmed(event, point), crosses=bool(zeros))

    def _hidden_by_rounding(self, zeros: int) -> int | None:
        """Of a fold's two tests, the one that did not change sign, if it has none to change."""
        test = self.tests.turning if zeros else int(np.abs(self.ahead.values[: self.n]).argmin())
        unsigned = any(abs(at.values[test]) <= at.noise[test] for at in (self.here, self.ahead))
        return test if unsigned else None

    def _invasion(self, event: Event, block: int, turns: bool) -> Event:
        reach = self.step + RESOLUTION
        solution = None if turns else polish(self.problem, event.at, INVASION, reach, block=block)
        if solution is None:
            return self._degenerate("BP", event, 1)
        invasion = invasion_at(self.problem, self.faces, solution)
        return self.confirmed(event, SpecialPoint("BP", solution, invasion=invasion))

    def _degenerate(self, point_type: str, event: Event, critical: int) -> Event:
        """Eigenvalues cross in no generic way; first see if shorter steps explain it."""
        if self.step > FINEST_STEP:
            raise StepRejected
        point = SpecialPoint(point_type, event.at, {"meaning": "degenerate"})
        return Event(event.at, event.position, event.exact, point, critical=max(critical, 1))

    def _halved(self, solution: Solution) -> Solution | None:
        """The flip of the orbit of half the period, if this orbit is that one gone round twice."""
        if solution.period % 2:
            return None
        half = self.orbit_size // 2
        first, second = solution.u[:half], solution.u[half : 2 * half]
        if (np.abs(first - second) > _SAME_HALVES * solution.scale[:half]).any():
            return None
        period = solution.period // 2
        u, scale = solution.place[half:], solution.scale[half : self.size]
        sides, face = solution.sides[:period], plain(solution.face)
        parent = Solution(EQUILIBRIUM, period, u, scale, sides, solution.rate, face)
        return polish(self.problem, parent, FLIP, _FLIP_REACH)
