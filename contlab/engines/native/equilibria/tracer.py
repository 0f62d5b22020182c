"""Stepping along a curve of equilibria or of their bifurcations, and ordering each step's events.

What a zero of a growth rate or of a coefficient means is left to a subclass.
"""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from contlab.engines.native.equilibria import endings, junctions, kinks
from contlab.engines.native.equilibria.state import THROUGH_POINT, Event, TracerState
from contlab.engines.native.kernels import stepper
from contlab.engines.native.kernels.curve import Position
from contlab.engines.native.kernels.layout import ON_BOUNDARY, PLACE, UNDECIDED, UNSTABLE
from contlab.engines.native.kernels.places import distance_along
from contlab.engines.native.kernels.signs import changed_signs, unstable_others
from contlab.engines.native.problem.poles import is_at_pole
from contlab.engines.native.problem.solution import snapshot
from contlab.engines.native.sparse import TooManyStates
from contlab.engines.native.tracing import ends
from contlab.engines.native.tracing.ends import End
from contlab.engines.native.tracing.tracer import StepRejected

_ROWS_PER_CALL = 64  # of a small model; the call returns sooner for a large one, for Ctrl-C
_MOST_DOUBTS = 500  # each is a step of next to no length
# A step this short is not taken again, whatever it holds.
FINEST_STEP = 100 * stepper.SHORTEST_STEP
_SMALL_MODEL = 10  # states; the rows of a call are divided by one more for every so many
_AT_JUNCTION = 1e-3  # in scaled units: a tracer that sticks this near a junction has arrived
# A stuck tracer is at a limit whose test, this much further along the curve, is within so many
# times its noise of zero.
_JUST_AHEAD, _STUCK_NOISE = 1e-7, 1e6


class EquilibriumTracer(TracerState):
    """The stepper runs on by itself, filling rows, until a test function changes sign."""

    max_steps = 20_000  # far more than a branch needs; it stops one that winds for ever
    retry_share = 0.5  # bisection, to part the events of a step
    _status = stepper.NO_EVENT  # of the last call
    _unaccepted = 0.0  # the length of the step to `ahead`, if the next call is to accept it

    def advance(self) -> End | None:
        asked, taken, self._unaccepted = self.step, self._unaccepted, 0.0
        try:
            self._status, count, self.step, proposal = stepper.advance(
                self.curve,
                self.here,
                self.ahead,
                self.signs,
                taken,
                self.step,
                self.tip,
                self._status == stepper.NEAR_FACE,
                self.rows.room(1 + _ROWS_PER_CALL // (1 + self.n // _SMALL_MODEL)),
            )
        except TooManyStates:
            # The step may have overshot to where hundreds of modes are unstable.
            if self.step < stepper.RESOLUTION:
                raise
            self.add_row(self.here)
            self.step *= self.retry_share
            raise StepRejected from None
        self.rows.count += count
        try:
            end, has_turned = self._react(self._status)
        except StepRejected:
            if self.step > asked and not count:  # it leapt, and would do so again
                self.tip = 0.0
            raise
        if end:
            return end
        if not has_turned:
            self._unaccepted, self.step = self.step, proposal
        if self.rows.count > self.max_steps:
            return ends.step_limit(self.max_steps, self.where_now())
        return None

    def review(self, end: End) -> End:
        return endings.short_of_pole(self, end)

    def _react(self, status: int) -> tuple[End | None, bool]:
        """The end, if this is it, and whether the tracer has been taken up on another piece."""
        if end := self.end_before_step(status):
            return end, False
        if status == stepper.NEAR_FACE:
            return junctions.approach(self) or endings.runaway(self), True
        is_tight = self.step < stepper.EXACT_INTERPOLATION or status == stepper.STUCK
        if is_tight and is_at_pole(self.problem, self.here.u[: self.size]):
            return endings.at_pole(self), False
        if status == stepper.STUCK or len(self.doubts) > _MOST_DOUBTS:
            return self._unstick()
        if status == stepper.DOUBT:
            self.doubts.append(snapshot(self.curve, self.here.u))
        if status != stepper.EVENT:
            return endings.runaway(self), False

        if self.step > FINEST_STEP and junctions.was_stepped_over(self):
            raise StepRejected
        flipped: list[int] = []
        passing: list[int] = []
        limiting: list[int] = []
        for test in changed_signs(self.signs, self.ahead).tolist():
            if self.inside[test]:
                limiting.append(test)
            elif self.tests.first_level <= test < self.tests.turning:
                passing.append(test)
            else:
                flipped.append(test)
        events = self.interpret(flipped) if flipped else []
        for test in passing:
            events.append(self._at_level(test, events))
        limits = {test: self._at_level(test, events) for test in limiting}
        events = [event for event in events if self.is_inside(event.position)]
        if len(events) > 1:
            events.sort(key=self._distance)
        if not self._accounts_for_stability(events, None if limits else self.ahead):
            if self.step > FINEST_STEP:
                raise StepRejected
            if not any(event.point and event.point.details for event in events):  # degenerate ones
                self.findings.warn(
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

    def _accounts_for_stability(self, events: list[Event], last: Position | None) -> bool:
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
        first = self.tests.first_level
        level = self.levels[test - first] if test >= first else None
        # Near a branch point Newton's method is ill-conditioned, but the point itself is known.
        for other in others:
            at = other.position
            if other.critical and abs(at.values[test]) <= THROUGH_POINT * at.noise[test]:
                return replace(other, point=None, level=level, crosses=False)
        event = self.locate(test)
        if not event.exact:
            raise StepRejected
        if level:
            event.at.u[level.unknown], event.level = level.value, level
        return event

    def _distance(self, event: Event) -> float:
        return distance_along(self.curve, self.here, event.at.u)

    def _unstick(self) -> tuple[End | None, bool]:
        """No step succeeds. The equations may end exactly at a face or a kink, as sqrt(x) does."""
        here = self.here
        if self.junction and abs(self.junction.share(here.u)) < _AT_JUNCTION:
            return junctions.arrive(self, self.junction), True
        near = self.inside * (here.values + _JUST_AHEAD * here.slopes) <= _STUCK_NOISE * here.noise
        heading_out = near & (self.cleared > 0) & (self.inside * here.slopes <= 0)
        if tests := np.flatnonzero(heading_out).tolist():
            return self._meet(self._first(tests), self.event_here())
        return endings.when_stuck(self), False
