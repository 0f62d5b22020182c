"""One run of PyCont, from a regular solution to a wall or a branch point, each step checked."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from contlab.engines.pycont.branch_points import branch_point_near
from contlab.engines.pycont.curves import Curve, Row
from contlab.engines.pycont.equations import Array
from contlab.engines.pycont.walls import Wall, Walls

# The corrector is ill-conditioned this close to a branch point.
CLEARANCE = 1e-4
MAX_ROWS = 4000

_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.01, 0.1, 1e-9
_FINEST_RESOLUTION = 1e-6  # below this step, only what would be wrong is refused
_LANDING = 1e-6  # the last stretch to a wall follows the tangent, with an error of its square
_APPROACH = 0.8
_MAX_TURN = 0.15
_MAX_DRIFT = 0.25  # of an eigenvalue in one step, relative


@dataclass(frozen=True)
class Leg:
    rows: list[Row]
    wall: Wall  # its kind may also be "BP", "closed", "domain", "failure" or "step-limit"
    landing: Array  # the point at which it ends
    rough: bool  # it ends at a branch point that Newton's method could not refine


def run(curve: Curve, first: Row, home: Array | None) -> Leg:
    """Continue from `first`; the curve is closed if it comes back to the point `home`."""
    return _Pilot(curve, first, home).run()


def changes_sign(first: Row, second: Row, test: str) -> bool:
    return bool(np.sign(first.tests[test]) * np.sign(second.tests[test]) < 0)


def dips(values: list[float]) -> bool:
    """Whether three values of one sign come near enough to zero to hide two roots between them."""
    sizes = np.abs(values)
    return bool(abs(np.sign(values).sum()) == len(values) and 2 * sizes.min() < sizes.max())


class _Pilot:
    """Stands between PyCont's stepping loop and its corrector, to refuse steps and to stop it."""

    def __init__(self, curve: Curve, first: Row, home: Array | None) -> None:
        self.curve: Any = curve
        self.frame = curve.frame
        self.rows = [first]
        self.walls = Walls(curve, first)
        self.targets = {} if home is None else {"closed": home}
        self.end: tuple[Wall, Array] | None = None
        self.rough = False
        self.raised: Exception | None = None

    def run(self) -> Leg:
        curve, first = self.curve, self.rows[0]
        curve.initpoint, curve.initdirec = first.point.copy(), first.tangent.copy()
        curve.MaxNumPoints = curve.ClosedCurve = MAX_ROWS  # its test for closure is too coarse
        curve.MinStepSize = 0.0
        curve.Corrector = self._corrector
        self._plan(_FIRST_STEP)
        try:
            if self.end is None:
                curve.forward()
        except KeyboardInterrupt:
            return Leg(self.rows, Wall("interrupted"), self.rows[-1].point, self.rough)
        if self.raised is not None:
            raise self.raised
        wall, landing = self.end or (Wall("step-limit"), self.rows[-1].point)
        return Leg(self.rows, wall, landing, self.rough)

    def _corrector(self, point: Array, tangent: Array) -> tuple[int, bool, bool, None]:
        """In PyCont's form: iterations, whether it converged, whether to stop, diagnostics."""
        try:
            accepted = self._step(point, tangent)
        except Exception as error:  # PyCont would swallow it
            self.raised = error
            raise
        return 0, accepted, self.end is not None, None

    def _step(self, point: Array, tangent: Array) -> bool:
        step = self.curve.StepSize
        row = self.curve.settle(point, tangent)
        if row is None or not self._is_sound(row, point, step):
            self.curve.StepSize = step / 2
            if step < _SHORTEST_STEP:
                self._give_up()
            return False
        point[:], tangent[:] = row.point, row.tangent
        self.rows.append(row)
        self._plan(min(1.5 * step, _LONGEST_STEP))
        return True

    def _is_sound(self, row: Row, predicted: Array, step: float) -> bool:
        last = self.rows[-1]
        if (
            row.tangent @ last.tangent < math.cos(_MAX_TURN)
            or np.linalg.norm(row.point - predicted) > _MAX_TURN * step + 1e-11
            or not self.walls.enclose(row.point)
        ):
            return False
        if self.curve.kind != "equilibrium":
            return True
        if self._passes_branch_point(row, step):
            return False
        return step < _FINEST_RESOLUTION or _is_resolved(last, row)

    def _passes_branch_point(self, row: Row, step: float) -> bool:
        """If so it becomes the target. A change of sign without one is a jump to another branch."""
        last = self.rows[-1]
        crossed = changes_sign(last, row, "BP") or row.tests["BP"] == 0 != last.tests["BP"]
        values = [earlier.tests["BP"] for earlier in (*self.rows[-2:], row)]
        # Sliding onto the other branch at a narrow angle shows as a dip, and so does a close pair.
        dipped = dips(values) and abs(values[-1]) > abs(values[-2]) == min(map(abs, values))
        if not crossed and not dipped:
            return False
        guesses = [(last.point + row.point) / 2] if crossed else []
        for guess in [*guesses, *(earlier.point for earlier in self.rows[-2 + crossed :])]:
            found = branch_point_near(self.frame, guess, 3 * step + CLEARANCE)
            if found is not None and self._aim_at(found, row):
                return True
        singular = np.abs(row.eigenvalues).min() < 1e-3 * np.abs(self.rows[0].eigenvalues).min()
        if crossed and singular and step < _FINEST_RESOLUTION:
            self.rough = True
            self.end = Wall("BP"), (last.point + row.point) / 2
        return crossed

    def _aim_at(self, target: Array, beyond: Row) -> bool:
        """Go back to the last row before a branch point, if it lies on this stretch."""
        if (target - beyond.point) @ beyond.tangent > 1e-9:
            return False
        for back, row in enumerate(self.rows[:-3:-1]):
            if _distance_ahead(row, target) < math.inf:
                self.targets["BP"] = target
                if back or np.linalg.norm(target - row.point) < CLEARANCE:
                    del self.rows[len(self.rows) - back :]
                    self.end = Wall("BP"), target
                return True
        return False

    def _plan(self, step: float) -> None:
        """Set the next step, or end the leg at what lies just ahead."""
        row = self.rows[-1]
        self.curve.anchor(row.point)
        distance, wall = self.walls.ahead(row, _LANDING)
        if self.curve.kind == "equilibrium" and distance < CLEARANCE:
            found = branch_point_near(self.frame, row.point, 2 * CLEARANCE)
            if found is not None and self.walls.enclose(found):
                self.targets["BP"] = found
        for kind, target in self.targets.items():
            to_target = _distance_ahead(row, target)
            if to_target < (CLEARANCE if kind == "BP" else _LANDING):
                self.end = Wall(kind), target
                return
            step = min(step, _APPROACH * to_target)
        if distance <= _LANDING:
            self.end = wall, row.point + distance * row.tangent
        self.curve.StepSize = self.curve.MaxStepSize = min(step, _APPROACH * distance)

    def _give_up(self) -> None:
        last = self.rows[-1]
        ahead = last.point + _LANDING * last.tangent
        defined = np.isfinite(self.frame.residual(ahead)).all()
        self.end = Wall("failure" if defined else "domain"), last.point


def _distance_ahead(row: Row, target: Array) -> float:
    """Infinite unless the target lies in a narrow cone around the tangent."""
    offset = target - row.point[: len(target)]
    tangent = row.tangent[: len(target)] / np.linalg.norm(row.tangent[: len(target)])
    along = float(offset @ tangent)
    in_cone = along > 1e-12 and np.linalg.norm(offset - along * tangent) < 2 * _MAX_TURN * along
    return along if in_cone else math.inf


def _is_resolved(last: Row, row: Row) -> bool:
    """Whether at most one thing happens in the step, and the test functions show it."""
    if row.neutral and not last.neutral:  # exactly on a special point, no sign would change
        return False
    changed = [test for test in row.tests if changes_sign(last, row, test)]
    explained = sum(2 if test in ("H", "NS") else 1 for test in changed)
    if abs(row.unstable - last.unstable) > explained or (len(changed) > 1 and not row.neutral):
        return False
    before, after = np.sort(np.abs(last.eigenvalues)), np.sort(np.abs(row.eigenvalues))
    if len(before) == 1 or row.neutral:
        return True
    # The smallest may pass through zero, so it is measured against the next.
    return bool((np.abs(after - before) <= _MAX_DRIFT * np.maximum(before, before[1])).all())
