"""Following a curve of periodic orbits step by step, with a mesh that follows too."""

from collections.abc import Iterator

import numpy as np

from contlab.engines.native.atlas import INTERRUPTED, End
from contlab.engines.native.cycles import mesh
from contlab.engines.native.cycles.events import SHORTEST_STEP, Step
from contlab.engines.native.cycles.frame import Frame, Task, Unsolvable
from contlab.engines.native.cycles.orbit import Heading, Orbit, Profile
from contlab.engines.native.cycles.row import Row, row_at, touches_kink
from contlab.engines.native.kernels import tracer
from contlab.engines.native.kernels.cycles import limits
from contlab.engines.native.kernels.kinds import CYCLE
from contlab.engines.native.kernels.layout import LOWER, SECOND, UPPER
from contlab.engines.native.kernels.signs import changed_signs
from contlab.engines.native.workspace import Level, Workspace

_NO_ROWS = np.zeros((0, 0))
_MAX_STEPS = 3000
# A frame's scales and phase are renewed once it has had this many steps and gone this far, or else
# after the most steps.
_FRAME_STEPS, _FRAME_LENGTH, _MOST_FRAME_STEPS = 4, 1.0, 12
_CREEP, _MOST_CREEPING = 1e-3, 100
# The demand on an interval above which the mesh is renewed, and above which no event is located.
_STRAINED, _UNFIT = 1.35, 1.6
_POOR_MULTIPLIER = 1e-6
_FINEST = 3.0
_TIP = 1e-2  # wide, since a mesh breaks the symmetry that makes a pitchfork
_OVERSHOOTS = (limits.LOWER_BOUND, limits.UPPER_BOUND, limits.TOO_DEEP)


class CycleWalk:
    """`steps` yields each orbit and event in turn, until the caller stops or `end` is set."""

    def __init__(self, workspace: Workspace, task: Task) -> None:
        self.workspace, self.task = workspace, task
        self.end: End | None = None
        self.doubts: list[Row] = []
        self.step = 0.05
        self.longest_step = np.inf
        self._fineness = 1.0
        self._signs = np.zeros(0)
        self._age, self._length = 0, 0.0  # of the frame

    def begin(self, orbit: Orbit, heading: Heading, like: Profile | None = None) -> Row | None:
        """Settle on the curve near `orbit`, in the plane across `heading`, on a fitting mesh."""
        try:
            for _ in range(8):
                orbit, heading = mesh.in_best_charts(self.workspace, orbit, heading)
                frame = Frame(self.workspace, self.task, orbit, like)
                here = frame.position(heading)
                if not tracer.begin(frame.curve, here, 1.0, min(self.step, 0.1)):
                    return None
                row = row_at(frame, here)
                if row.profile.strain <= _STRAINED:
                    break
                like = row.profile
                orbit, heading = mesh.refitted(like, row.heading, self._fineness)
            else:
                if row.profile.strain > _UNFIT:
                    return None
        except Unsolvable:
            return None
        self.frame, self.here, self._age, self._length = frame, here, 0, 0.0
        self._ahead = tracer.new_position(frame.curve)
        if not len(self._signs):
            self._signs = np.where(np.abs(here.values) > here.noise, np.sign(here.values), 0.0)
            for test, level in enumerate(self.task.levels, frame.curve.tests.first_level):
                self._signs[test] = level.inside or self._signs[test]
        return row

    def steps(self) -> Iterator[Row]:
        try:
            self.workspace.stop_if_interrupted()
            yield from self._steps()
        except KeyboardInterrupt:
            self.workspace.interrupted, self.end = True, INTERRUPTED

    def _steps(self) -> Iterator[Row]:
        tip = _TIP if self.task.kind == CYCLE else 0.0
        creeping = 0
        for _ in range(_MAX_STEPS):
            frame, here, ahead = self.frame, self.here, self._ahead
            asked = min(self.step, self.longest_step)
            status, _, step, self.step = tracer.advance(
                frame.curve, here, ahead, self._signs, 0.0, asked, tip, True, _NO_ROWS
            )
            creeping = creeping + 1 if step < _CREEP else max(creeping - 1, 0)
            if creeping > _MOST_CREEPING:
                self.fail(row_at(frame, here))
                return
            if status == tracer.STUCK or step < SHORTEST_STEP / 10:
                last = row_at(frame, here)
                if not ((self._age and self.refit(last)) or self._hop(last)):
                    self.fail(last)
                    return
                self.step = 1e-3
                continue
            try:
                row = row_at(frame, ahead)
                limit, state = self._first_limit(row)
                fit = row.profile.strain < _UNFIT or step < 1e-3
                events: list[Row] | None = []
                if status == tracer.EVENT:
                    events = Step(frame, here, ahead, self._signs, step).events()
            except Unsolvable:
                fit, events = False, None
            # A strained mesh can be mended afterwards, unless an event is to be located on it.
            if events is None or (events and not fit) or (limit in _OVERSHOOTS and step > 1e-3):
                self.step = 0.4 * step  # half of a leap across a pitchfork would end on its tip
                continue
            for event in events:
                yield event
                if event.level and event.level.inside:
                    self.end = self._end_at(event.level, event)
                    return
            self.doubts += [row] * (status == tracer.DOUBT)
            tracer.accept(frame.curve, here, ahead, self._signs, step)
            self._age, self._length = self._age + 1, self._length + step
            if row.profile.strain > _STRAINED or self._is_stale(row):
                row = self.refit(row) or row
                if row.profile.strain > 2 * _UNFIT:
                    self.fail(row)
                    return
            yield row
            if limit:
                self.end = self._end_at_limit(limit, state, row)
                return
        self.end = End("step-limit", f"given up after {_MAX_STEPS:,} steps")

    def _is_stale(self, row: Row) -> bool:
        if self._age < _FRAME_STEPS:
            return False
        # A small orbit changes its shape over a short length.
        ratio = row.orbit.amplitude / (self.frame.orbit.amplitude or 1.0)
        changed = self._length > _FRAME_LENGTH or not 0.7 < ratio < 1.4
        return changed or row.error > _POOR_MULTIPLIER or self._age >= _MOST_FRAME_STEPS

    def refit(self, row: Row) -> Row | None:
        """Take up the walk at this orbit on a new mesh; if that fails, the old one stays."""
        if row.error > _POOR_MULTIPLIER:
            self._fineness = min(1.3 * self._fineness, _FINEST)
        elif row.error < _POOR_MULTIPLIER / 100:
            self._fineness = max(self._fineness / 1.1, 1.0)
        orbit, heading = mesh.refitted(row.profile, row.heading, self._fineness)
        return self.begin(orbit, heading, row.profile)

    def _hop(self, last: Row) -> bool:
        """Get past the corner that a branch has where its orbits begin to touch a kink."""
        for distance in (1e-3, 1e-2) if self.workspace.system.switches else ():
            row = self.begin(last.orbit.moved(last.heading, distance), last.heading)
            if row and not len(changed_signs(self._signs, self.here)):
                return True
        return False

    def fail(self, row: Row) -> None:
        crowded = len(row.orbit.nodes) >= mesh.MOST_INTERVALS
        cause = "the mesh can be made no finer" if crowded else "no step converges"
        self.end = End("failure", f"{cause} beyond {self.where(row)}")
        if touches_kink(self.workspace, row):
            reason = (
                f"the orbits touch a kink or jump at {self.where(row)}, and are not followed on"
            )
            self.end = End("kink", reason)

    def where(self, row: Row) -> str:
        count = 1 if SECOND in self.task.held else 2
        return f"{self.workspace.where(row.orbit.parameters, count)}, period {row.orbit.period:.6g}"

    def _first_limit(self, row: Row) -> tuple[int, int]:
        box, orbit = self.workspace.system.box, row.orbit
        return limits.first_limit(box, orbit.charts, orbit.nodes, row.profile.extremes, orbit.sizes)

    def _end_at_limit(self, limit: int, state: int, row: Row) -> End:
        name, where = self.workspace.model.states[state], self.where(row)
        if limit in (limits.LOWER_BOUND, limits.UPPER_BOUND):
            face = self.workspace.system.box[UPPER if limit == limits.UPPER_BOUND else LOWER, state]
            return End("bounds", f"the orbit touches {name} = {face:g} at {where}")
        if limit == limits.UNBOUNDED:
            return End("unbounded", f"{name} grows without bound near {where}")
        return End("domain", f"the trough of {name} is too deep for floating point at {where}")

    def _end_at(self, level: Level, row: Row) -> End:
        if level.role == "range":
            name = self.workspace.varied[level.unknown]
            return End("range", f"reached the end of the range, {name} = {level.value:.8g}")
        if level.role == "max-period":
            return End("max-period", f"reached max_period at {self.where(row)}")
        return End(level.role, f"reached the {level.role} point at {self.where(row)}")
