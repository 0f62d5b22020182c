"""One run of PyCont, from a regular solution to a boundary or a branch point, each step checked."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from contlab.engines.pycont.boundaries import Boundaries, End
from contlab.engines.pycont.branch_points import branch_point_near
from contlab.engines.pycont.continuers import Continuer, Solution
from contlab.support.arrays import Array

# All lengths are in scaled coordinates.
CLEARANCE = 1e-4  # the corrector is ill-conditioned this close to a branch point
MAX_STEPS = 4000

_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.01, 0.1, 1e-9
_GROWTH = 1.5  # of the step after a success; a failure halves it
_FINEST_RESOLUTION = 1e-6  # below this step, only what would be wrong is refused
_LAST_STRETCH = 1e-6  # to a boundary; it follows the tangent, with an error of its square
_APPROACH = 0.8  # the share of the way to a boundary or a target that one step may go
_MAX_TURN = 0.15  # radians in one step; also the correction, as a share of the step
_CORRECTOR_ERROR = 1e-11  # a correction that is allowed however short the step
_MAX_DRIFT = 0.25  # of an eigenvalue in one step, relative
_DIP = 2  # a test function that varies by this factor over a few steps may have hidden roots
_BRANCH_POINT_REACH = 3  # in steps: how far from a guess a branch point is sought
_SINGULAR = 1e-3  # the least eigenvalue at a branch point, as a share of that at the start
_BEYOND, _AHEAD = 1e-9, 1e-12  # how far past a step's end, and its start, is more than rounding


@dataclass(frozen=True)
class Segment:
    """The smooth part of a branch or a curve that one run gives."""

    solutions: list[Solution]
    end: End
    last_point: Array  # on the boundary or at the branch point, so just past the last solution
    is_rough: bool = False  # it ends at a branch point that Newton's method could not refine


def changes_sign(first: Solution, second: Solution, test: str) -> bool:
    return bool(np.sign(first.tests[test]) * np.sign(second.tests[test]) < 0)


def dips(values: list[float]) -> bool:
    """Whether three values of one sign come near enough to zero to hide two roots between them."""
    sizes = np.abs(values)
    return bool(abs(np.sign(values).sum()) == len(values) and _DIP * sizes.min() < sizes.max())


class StepControl:
    """Stands between PyCont's stepping loop and its corrector, to refuse steps and to stop it.

    It starts from the solution `first`. If it comes back to the point `origin`, it ends "closed".
    """

    def __init__(self, continuer: Continuer, first: Solution, origin: Array) -> None:
        self.continuer: Any = continuer
        self.scaling = continuer.scaling
        self.solutions = [first]
        self.boundaries = Boundaries(continuer, first)
        self.targets = {"closed": origin}  # points at which to stop, by the label of that end
        self.finished: Segment | None = None
        self.raised: Exception | None = None

    def run(self) -> Segment:
        continuer, first = self.continuer, self.solutions[0]
        continuer.initpoint, continuer.initdirec = first.point.copy(), first.tangent.copy()
        # PyCont's own test for closure is too coarse.
        continuer.MaxNumPoints = continuer.ClosedCurve = MAX_STEPS
        continuer.MinStepSize = 0.0
        continuer.Corrector = self._corrector
        self._plan(_FIRST_STEP)
        try:
            if self.finished is None:
                continuer.forward()
        except KeyboardInterrupt:
            return Segment(self.solutions, End("interrupted"), self.solutions[-1].point)
        if self.raised is not None:
            raise self.raised
        return self.finished or Segment(self.solutions, End("step-limit"), self.solutions[-1].point)

    def _corrector(self, point: Array, tangent: Array) -> tuple[int, bool, bool, None]:
        """In PyCont's form: iterations, whether it converged, whether to stop, diagnostics."""
        try:
            accepted = self._step(point, tangent)
        except Exception as error:  # PyCont would swallow it
            self.raised = error
            raise
        return 0, accepted, self.finished is not None, None

    def _step(self, point: Array, tangent: Array) -> bool:
        step = self.continuer.StepSize
        solution = self.continuer.correct(point, tangent)
        if solution is None or not self._accepts(solution, point, step):
            self.continuer.StepSize = step / 2
            if step < _SHORTEST_STEP:
                self._give_up()
            return False
        point[:], tangent[:] = solution.point, solution.tangent
        self.solutions.append(solution)
        self._plan(min(_GROWTH * step, _LONGEST_STEP))
        return True

    def _accepts(self, solution: Solution, predicted: Array, step: float) -> bool:
        return not (
            solution.tangent @ self.solutions[-1].tangent < math.cos(_MAX_TURN)
            or np.linalg.norm(solution.point - predicted) > _MAX_TURN * step + _CORRECTOR_ERROR
            or not self.boundaries.enclose(solution.point)
        )

    def _plan(self, step: float) -> None:
        """Set the next step, or end the segment at what lies just ahead."""
        last = self.solutions[-1]
        self.continuer.renew_borders(last.point)
        distance, end = self.boundaries.ahead(last, _LAST_STRETCH)
        if distance < CLEARANCE:
            self._near_boundary(last)
        for label, target in self.targets.items():
            to_target = _distance_ahead(last, target)
            if to_target < (CLEARANCE if label == "BP" else _LAST_STRETCH):
                self._finish(End(label), target)
                return
            step = min(step, _APPROACH * to_target)
        if distance <= _LAST_STRETCH:
            self._finish(end, last.point + distance * last.tangent)
        self.continuer.StepSize = self.continuer.MaxStepSize = min(step, _APPROACH * distance)

    def _near_boundary(self, last: Solution) -> None:
        """A chance to add to the targets."""

    def _give_up(self) -> None:
        last = self.solutions[-1]
        ahead = last.point + _LAST_STRETCH * last.tangent
        defined = np.isfinite(self.scaling.residual(ahead)).all()
        self._finish(End("failure" if defined else "domain"), last.point)

    def _finish(self, end: End, point: Array, is_rough: bool = False) -> None:
        self.finished = Segment(self.solutions, end, point, is_rough)


class BranchStepControl(StepControl):
    """On a branch it also stops at branch points, and keeps special points a step apart."""

    def _accepts(self, solution: Solution, predicted: Array, step: float) -> bool:
        if not super()._accepts(solution, predicted, step):
            return False
        if self._passes_branch_point(solution, step):
            return False
        return step < _FINEST_RESOLUTION or _is_resolved(self.solutions[-1], solution)

    def _near_boundary(self, last: Solution) -> None:
        """Branches often cross on a face, where no step could show a change of sign."""
        found = branch_point_near(self.scaling, last.point, 2 * CLEARANCE)
        if found is not None and self.boundaries.enclose(found):
            self.targets["BP"] = found

    def _passes_branch_point(self, solution: Solution, step: float) -> bool:
        """If so it becomes the target. A change of sign without one is a jump to another branch."""
        first, last, recent = self.solutions[0], self.solutions[-1], self.solutions[-2:]
        values = [each.tests["BP"] for each in (*recent, solution)]
        crossed = changes_sign(last, solution, "BP") or values[-1] == 0 != values[-2]
        # Sliding onto the other branch at a narrow angle shows as a dip, and so does a close pair.
        dipped = dips(values) and abs(values[-1]) > abs(values[-2]) == min(map(abs, values))
        if not crossed and not dipped:
            return False
        middle = (last.point + solution.point) / 2
        for guess in [middle, last.point] if crossed else [each.point for each in recent]:
            found = branch_point_near(self.scaling, guess, _BRANCH_POINT_REACH * step + CLEARANCE)
            if found is not None and self._aim_at(found, solution):
                return True
        singular = np.abs(solution.eigenvalues).min() < _SINGULAR * np.abs(first.eigenvalues).min()
        if crossed and singular and step < _FINEST_RESOLUTION:
            self._finish(End("BP"), middle, is_rough=True)
        return crossed

    def _aim_at(self, target: Array, beyond: Solution) -> bool:
        """Go back to the last solution before a branch point, if it lies in the last two steps."""
        if (target - beyond.point) @ beyond.tangent > _BEYOND:
            return False
        for back, solution in enumerate(reversed(self.solutions[-2:])):
            if _distance_ahead(solution, target) < math.inf:
                self.targets["BP"] = target
                if back or np.linalg.norm(target - solution.point) < CLEARANCE:
                    del self.solutions[len(self.solutions) - back :]
                    self._finish(End("BP"), target)
                return True
        return False


def _distance_ahead(solution: Solution, target: Array) -> float:
    """Infinite unless the target lies in a narrow cone around the tangent."""
    offset = target - solution.point[: len(target)]
    tangent = solution.tangent[: len(target)] / np.linalg.norm(solution.tangent[: len(target)])
    along = float(offset @ tangent)
    in_cone = along > _AHEAD and np.linalg.norm(offset - along * tangent) < 2 * _MAX_TURN * along
    return along if in_cone else math.inf


def _is_resolved(last: Solution, new: Solution) -> bool:
    """Whether at most one thing happens in the step, and the test functions show it."""
    if new.neutral and not last.neutral:  # exactly on a special point, no sign would change
        return False
    changed = [test for test in new.tests if changes_sign(last, new, test)]
    explained = sum(2 if test in ("H", "NS") else 1 for test in changed)
    if abs(new.unstable - last.unstable) > explained or (len(changed) > 1 and not new.neutral):
        return False
    before, after = np.sort(np.abs(last.eigenvalues)), np.sort(np.abs(new.eigenvalues))
    if len(before) == 1 or new.neutral:
        return True
    # The smallest may pass through zero, so it is measured against the next.
    return bool((np.abs(after - before) <= _MAX_DRIFT * np.maximum(before, before[1])).all())
