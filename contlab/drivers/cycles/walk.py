"""Following a curve of periodic orbits step by step, with a mesh that follows too."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from contlab.drivers.atlas import INTERRUPTED, End
from contlab.drivers.cycles import mesh
from contlab.drivers.cycles.frame import SECOND, Frame, Task, Unsolvable
from contlab.drivers.cycles.orbit import Heading, Orbit, Profile
from contlab.drivers.workspace import Level, Workspace
from contlab.numerics import tracer
from contlab.numerics.curve import CYCLE, Position
from contlab.numerics.cycles import trends
from contlab.numerics.cycles.floquet import multipliers
from contlab.numerics.locating import locate
from contlab.numerics.signs import changed_signs

_NO_ROWS = np.zeros((0, 0))
_MAX_STEPS = 3000
# A frame's scales and phase are renewed once it has had this many steps and gone this far, or else
# after the most steps.
_FRAME_STEPS, _FRAME_LENGTH, _MOST_FRAME_STEPS = 4, 1.0, 12
_CREEP, _MOST_CREEPING = 1e-3, 100
_SHORTEST_STEP = 1e-7
# The demand on an interval above which the mesh is renewed, and above which no event is located.
_STRAINED, _UNFIT = 1.35, 1.6
_POOR_MULTIPLIER = 1e-6
_FINEST = 3.0
_GRAZE = 1e-3
_TIP = 1e-2  # wide, since a mesh breaks the symmetry that makes a pitchfork
_SHORTEST_FOLD_STEP = 1e-4  # that is taken again to tell a fold from a pitchfork
_CROSSING_STEP = 0.04
_OVERSHOOTS = (trends.LOWER_BOUND, trends.UPPER_BOUND, trends.TOO_DEEP)
_FLAT = 1e-5  # the parameter's share of the tangent, below which a branch may be turning


@dataclass(slots=True)
class Row:
    """One computed orbit."""

    profile: Profile
    heading: Heading
    unstable: int = 0
    undecided: int = 0  # negative on a bifurcation
    error: float = 0.0  # of the trivial multiplier
    event: str = ""  # a type of point, or the role of a level
    level: Level | None = None
    orbit: Orbit = field(init=False)

    def __post_init__(self) -> None:
        self.orbit = self.profile.orbit

    @property
    def stable(self) -> bool:
        return not (self.unstable or self.undecided)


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
                row = self._row(frame, here)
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
            for test, level in enumerate(self.task.levels, self.workspace.n + 1):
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
            status, _, step, self.step = tracer.march(
                frame.curve, here, ahead, self._signs, 0.0, asked, tip, _NO_ROWS
            )
            creeping = creeping + 1 if step < _CREEP else max(creeping - 1, 0)
            if creeping > _MOST_CREEPING:
                self.fail(self._row(frame, here))
                return
            if status == tracer.STUCK or step < _SHORTEST_STEP / 10:
                last = self._row(frame, here)
                if not ((self._age and self.refit(last)) or self._hop(last)):
                    self.fail(last)
                    return
                self.step = 1e-3
                continue
            try:
                row = self._row(frame, ahead)
                limit, state = self._first_limit(row)
                fit = row.profile.strain < _UNFIT or step < 1e-3
                events = self._events(step, row) if status == tracer.EVENT else []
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
        if self._touches_kink(row):
            reason = (
                f"the orbits touch a kink or jump at {self.where(row)}, and are not followed on"
            )
            self.end = End("kink", reason)

    def _touches_kink(self, row: Row) -> bool:
        """Whether a switching function only just reaches zero on the orbit, or all but does."""
        workspace = self.workspace
        times, states = row.profile.sampled(40 * len(row.orbit.nodes))
        points = np.hstack([states, np.tile(row.orbit.parameters, (len(times), 1))])
        values = workspace.compiled.values(workspace.model.parameters, points, times)
        rows, columns = workspace.compiled.rows, workspace.compiled.columns
        by_states = values[:, np.unique(rows[(rows >= workspace.n) & (columns < workspace.n)])]
        low, high = by_states.min(axis=0), by_states.max(axis=0)
        return bool((np.minimum(np.abs(low), np.abs(high)) < _GRAZE * (high - low)).any())

    def where(self, row: Row) -> str:
        count = 1 if SECOND in self.task.held else 2
        return f"{self.workspace.where(row.orbit.parameters, count)}, period {row.orbit.period:.6g}"

    def _row(self, frame: Frame, at: Position) -> Row:
        profile, counts = frame.profile(at.u), np.empty(2)
        tracer.fill_row(frame.curve, at, False, counts)
        unstable, undecided = map(int, counts.tolist())
        error = float(at.noise[self.workspace.n])
        return Row(profile, frame.heading(at.tangent), unstable, undecided, error)

    def _first_limit(self, row: Row) -> tuple[int, int]:
        box, orbit = self.workspace.system.box, row.orbit
        return trends.first_limit(box, orbit.charts, orbit.nodes, row.profile.extremes, orbit.sizes)

    def _end_at_limit(self, limit: int, state: int, row: Row) -> End:
        name, where = self.workspace.model.states[state], self.where(row)
        if limit in (trends.LOWER_BOUND, trends.UPPER_BOUND):
            face = (self.workspace.low if limit == trends.LOWER_BOUND else self.workspace.high)[
                state
            ]
            return End("bounds", f"the orbit touches {name} = {face:g} at {where}")
        if limit == trends.UNBOUNDED:
            return End("unbounded", f"{name} grows without bound near {where}")
        return End("domain", f"the trough of {name} is too deep for floating point at {where}")

    def _end_at(self, level: Level, row: Row) -> End:
        if level.role == "range":
            name = self.workspace.varied[level.unknown]
            return End("range", f"reached the end of the range, {name} = {level.value:.8g}")
        if level.role == "max-period":
            return End("max-period", f"reached max_period at {self.where(row)}")
        return End(level.role, f"reached the {level.role} point at {self.where(row)}")

    def _events(self, step: float, last: Row) -> list[Row] | None:
        """The step's events in order, or None if it must be taken again shorter."""
        n, frame, ahead = self.workspace.n, self.frame, self._ahead
        flipped = changed_signs(self._signs, ahead).tolist()
        turning = len(self._signs) - 2
        located: list[tuple[float, Row]] = []
        through_one = []
        for test in flipped:
            if test >= turning or (test < n and self.task.kind != CYCLE):
                continue
            distance, exact, row = self._locate(step, test)
            if test > n:
                level = self.task.levels[test - n - 1]
                row = replace(row, event=level.role, level=level)
            else:
                value = complex(multipliers(frame.curve, self._found.u)[0][test])
                paired = value.imag and (test - 1 in flipped or test + 1 in flipped)
                if value.real > 0 and not paired:
                    through_one.append((test, distance, exact, row))
                    continue
                if paired and located and located[-1][1].event == "NS" and test - 1 in flipped:
                    continue
                row.profile.orbit = replace(row.orbit, kappa=abs(value / abs(value) - 1) ** 2)
                row = replace(row, event="NS" if paired else "PD", undecided=-1)
            if not exact:
                return None
            located.append((distance, row))
        if self.task.kind == CYCLE and (through_one or turning in flipped):
            event = self._fold_or_crossing(step, through_one, turning in flipped)
            if event is None:
                return None
            located += event
        return [row for _, row in sorted(located, key=lambda pair: pair[0])]

    def _locate(self, step: float, test: int, corrected: bool = True) -> tuple[float, bool, Row]:
        frame = self.frame
        found, distance, exact = locate(frame.curve, self.here, self._ahead, step, test, corrected)
        self._found = found
        if test > self.workspace.n and test < len(self._signs) - 2:
            level = self.task.levels[test - self.workspace.n - 1]
            found.u[frame.size + level.unknown] = level.value
        return distance, exact, self._row(frame, found)

    def _fold_or_crossing(
        self, step: float, through_one: list[tuple[int, float, bool, Row]], turns: bool
    ) -> list[tuple[float, Row]] | None:
        """As for equilibria, but in a canard or near a homoclinic orbit the parameter all but
        stands still, and only the multiplier can be trusted."""
        frame, ends = self.frame, (self.here, self._ahead)
        shares = [abs(at.tangent[frame.size]) / frame.curve.scale[frame.size] for at in ends]
        if len(through_one) > 1 and step > 1e-4:
            return None
        if through_one and (turns or max(shares) < _FLAT):
            test, distance, exact, row = through_one[0]
            # At a fold the growth rate is in proportion to the parameter's pace. It is not so
            # where a step ends on the tip of a pitchfork, which the mesh has unfolded.
            a, b = (
                abs(at.values[test]) * share for at, share in zip(ends, shares[::-1], strict=True)
            )
            if max(shares) >= _FLAT and step > _SHORTEST_FOLD_STEP and max(a, b) > 5 * min(a, b):
                return None
            return [(distance, replace(row, event="LPC", undecided=-1))] if exact else None
        if max(shares) < _FLAT:
            return []
        ends_on_tip = shares[1] < _FLAT / 10 or (through_one and shares[1] < shares[0] / 4)
        if ends_on_tip and step > _SHORTEST_STEP:
            return None
        nearest = [np.nanmin(np.abs(at.values[: self.workspace.n])) for at in ends]
        # Where orbits graze a kink a multiplier may leap past 1, and no branch crosses.
        if max(nearest) > 1e-3 and self._touches_kink(self._row(frame, self.here)):
            return None
        touching = nearest[1] < 0.1
        if step > _CROSSING_STEP or not (through_one or touching):
            return None if step > _SHORTEST_STEP else []
        # A mesh unfolds a crossing a little, so Newton's method is kept away from it.
        test = through_one[0][0] if through_one else len(self._signs) - 2
        distance, _, row = self._locate(step, test, corrected=False)
        return [(distance, replace(row, event="BPC", undecided=-1))]
