"""Following a branch or a curve one way to its end, segment by segment."""

from dataclasses import dataclass, field, replace

import numpy as np

from contlab.engines.pycont.boundaries import End
from contlab.engines.pycont.branch_points import branch_tangent, normal_in_plane, scaling_along
from contlab.engines.pycont.continuers import Continuer, Solution
from contlab.engines.pycont.kinds import ContinuationKind
from contlab.engines.pycont.locate import Located, critical_eigenvalue
from contlab.engines.pycont.scaling import CoordinateScaling
from contlab.engines.pycont.stepping import CLEARANCE, Segment
from contlab.support.arrays import Array

# All lengths are in scaled coordinates.
_SAME_POINT = 1e-6
_MAX_SEGMENTS = 100  # branch points and kinks in one direction
_PAST_KINK = 1e-6  # the first step beyond one
_BESIDE_KINK = 1e-3 * _PAST_KINK  # where each side's derivatives are taken
_SAME_SLOPE = 1e-6  # relative: derivatives that differ less across a kink do not bend the branch
_MAX_CORRECTION = 0.1  # of the first step from a branch point or a kink; more is another branch
_MIN_COSINE = 0.95  # between the tangent after that step and the one that was predicted
_OUTSIDE = 1e-3 * CLEARANCE  # a predicted point this far outside the box leaves it
_TRIAL_SCALES = 12  # decades


@dataclass(frozen=True, eq=False)
class Sample:
    """A row of the result, in the user's units."""

    scaling: CoordinateScaling
    position: Array
    stable: bool
    type: str = ""
    varied: int = 0  # "UZ", "min" and "max": the index of the parameter that is meant
    eigenvalue: complex = 0  # "H", "NS" and "PD"
    direction: Array | None = None  # "BP": the tangent on arrival

    def is_at(self, other: "Sample") -> bool:
        return self.scaling.distance(self.position, other.position) < _SAME_POINT


@dataclass
class HalfBranch:
    """What lies to one side of the point from which a branch or a curve was started."""

    samples: list[Sample] = field(default_factory=list)
    end: End = field(default_factory=lambda: End("step-limit"))
    warnings: list[tuple[str, Array]] = field(default_factory=list)  # each with its position


# The first solution of a segment, or the end if there is none that way.
SegmentStart = tuple[Continuer, Solution] | End
# Values at which a row is wanted, each after the index of its parameter.
Levels = list[tuple[int, float]]


def follow(
    kind: ContinuationKind, start: SegmentStart, origin: Sample, levels: Levels
) -> HalfBranch:
    """Through branch points and kinks. After Ctrl-C it is the part so far, whose end says so."""
    half, previous = HalfBranch(), origin
    try:
        for _ in range(_MAX_SEGMENTS):
            if isinstance(start, End):
                break
            continuer, first = start
            scaling = continuer.scaling
            segment = kind.step_control(continuer, first, scaling.point(origin.position)).run()
            locator = kind.locator(continuer, levels)
            half.samples += [
                _sample(continuer, each) for each in locator.annotate(segment.solutions)
            ]
            half.warnings += [(text, scaling.reported(at.point)) for text, at in locator.warnings]
            if previous.type == "BP":
                half.warnings += _hidden_beside(kind, previous, first)
            start = _end_segment(kind, half, segment, origin)
            previous = half.samples[-1]
        if isinstance(start, End):
            half.end = start
    except KeyboardInterrupt:
        half.end = End("interrupted")
    return half


def start_at(
    kind: ContinuationKind, scaling: CoordinateScaling, point: Array, tangent: Array
) -> SegmentStart:
    """From a regular point."""
    continuer = kind.continuer.at(scaling, point)
    continuer.renew_borders(point)
    solution = continuer.correct(point, tangent)
    return End("failure") if solution is None else (continuer, solution)


def switch_branch(kind: ContinuationKind, at: Sample, sign: int) -> SegmentStart:
    """From a branch point, onto one side of the branch that it was not found on."""
    point, tangent = _arrival(at)
    normal = sign * normal_in_plane(at.scaling, point, tangent)
    # On a kink the first estimate may belong to the other side's piece, and the second will not.
    estimate = branch_tangent(at.scaling, point, normal, tangent)
    return _leave(kind, at, normal if estimate is None else estimate, tangent)


def _end_segment(
    kind: ContinuationKind, half: HalfBranch, segment: Segment, origin: Sample
) -> SegmentStart:
    """Add the segment's last point, and find the start of the next."""
    scaling, label = half.samples[-1].scaling, segment.end.label
    last = replace(half.samples[-1], position=scaling.reported(segment.last_point))
    following: SegmentStart = segment.end
    if segment.is_rough:
        warning = "the branch point is degenerate, and is located only roughly"
        half.warnings.append((warning, last.position))
    if label == "BP":
        direction = segment.solutions[-1].tangent * scaling.derivative(last.position)
        last = replace(last, type="BP", stable=False, direction=direction)
        half.warnings += _hidden_beside(kind, last, segment.solutions[-1])
        following = End("closed") if last.is_at(origin) else _past_branch_point(kind, last)
    elif label == "BT":
        last = replace(last, type="BT", stable=False)
    elif label == "kink" and kind.passes_kinks:
        last = replace(last, type="BC" if _bends(scaling, segment) else "")
        following = _past_kink(kind, scaling, segment)
    half.samples.append(last)
    return following


def _arrival(at: Sample) -> tuple[Array, Array]:
    """A branch point, and the tangent of the branch on which it was found; both scaled."""
    assert at.direction is not None
    return at.scaling.point(at.position), at.direction / at.scaling.derivative(at.position)


def _past_branch_point(kind: ContinuationKind, at: Sample) -> SegmentStart:
    point, tangent = _arrival(at)
    normal = normal_in_plane(at.scaling, point, tangent)
    other = branch_tangent(at.scaling, point, normal, tangent)
    return _leave(kind, at, tangent, normal if other is None else other)


def _leave(kind: ContinuationKind, at: Sample, towards: Array, other: Array) -> SegmentStart:
    """From a branch point, on the side of `towards`, along the branch that is not `other`."""
    tangent = branch_tangent(at.scaling, at.scaling.point(at.position), towards, other)
    direction = (towards if tangent is None else tangent) * at.scaling.derivative(at.position)
    scaling = scaling_along(at.scaling, at.position, direction)
    at_zero = at.position[: scaling.size] == 0
    for _ in range(_TRIAL_SCALES):
        point, tangent = scaling.point(at.position), direction / scaling.derivative(at.position)
        tangent /= np.linalg.norm(tangent)
        guess = point + CLEARANCE * tangent
        if not scaling.contains(guess, _OUTSIDE):
            return _end_outside(scaling, guess)
        start = start_at(kind, scaling, guess, tangent)
        if not isinstance(start, End) and start[1].tangent @ tangent > _MIN_COSINE:
            reached = start[1].point
            if np.linalg.norm(reached - guess) < _MAX_CORRECTION * CLEARANCE:
                return start if scaling.contains(reached) else _end_outside(scaling, reached)
        # At a pitchfork, only trial shows the scale of the states that leave zero.
        scaling = replace(scaling, scale=np.where(at_zero, scaling.scale / 10, scaling.scale))
    return End("failure")


def _end_outside(scaling: CoordinateScaling, point: Array) -> End:
    low, high = scaling.box
    index = int(np.maximum(low - point, point - high).argmax())
    return End("bounds" if index < scaling.size else "range", scaling.equations.names[index])


def _sides(segment: Segment) -> tuple[Array, Array]:
    """A point just before the kink at which it ends, and one just after."""
    assert segment.end.normal is not None
    aside = _BESIDE_KINK * segment.end.normal
    return segment.last_point + aside, segment.last_point - aside


def _bends(scaling: CoordinateScaling, segment: Segment) -> bool:
    """False at a kink that has no effect here, such as one in the unused argument of a min."""
    before, after = (
        np.column_stack([scaling.jacobian(side), scaling.residual(side)])
        for side in _sides(segment)
    )
    sizes = np.abs(before).max(axis=1, keepdims=True)
    return not (np.abs(after - before) <= _SAME_SLOPE * sizes).all()


def _past_kink(
    kind: ContinuationKind, scaling: CoordinateScaling, segment: Segment
) -> SegmentStart:
    before, after = _sides(segment)
    if not np.isfinite(jacobian := scaling.jacobian(after)).all():
        return segment.end
    tangent = np.linalg.svd(jacobian)[2][-1]
    tangent *= np.sign(tangent @ (after - before))
    guess = after + _PAST_KINK * tangent
    if not scaling.contains(guess):
        return _end_outside(scaling, guess)
    start = start_at(kind, scaling, guess, tangent)
    if isinstance(start, End):
        return segment.end
    correction = np.linalg.norm(start[1].point - guess)
    return segment.end if correction > _MAX_CORRECTION * _PAST_KINK else start


def _sample(continuer: Continuer, located: Located) -> Sample:
    scaling, solution = continuer.scaling, located.solution
    position = scaling.reported(solution.point)
    if located.type == "UZ":
        position[scaling.size + located.varied] = located.value
    eigenvalue: complex = -1 if located.type == "PD" else 0
    if located.type in ("H", "NS"):
        eigenvalue = scaling.rate * (critical_eigenvalue(solution, scaling.equations.is_map) or 0)
    critical = located.type in ("LP", "H", "PD", "NS", "BT")
    stable = not critical and continuer.is_stable(solution)
    return Sample(scaling, position, stable, located.type, located.varied, eigenvalue)


def _hidden_beside(
    kind: ContinuationKind, at: Sample, nearest: Solution
) -> list[tuple[str, Array]]:
    """Between a branch point and the nearest solution, only its zero eigenvalue may move off."""
    scaling = at.scaling
    jacobian = scaling.jacobian(scaling.point(at.position))[:, : scaling.size]
    if np.isfinite(jacobian).all():
        others = np.array(sorted(np.linalg.eigvals(jacobian), key=abs)[1:])
        unstable = (kind.continuer.growth_rates(others) > 0).sum()
        if 0 <= nearest.unstable - unstable <= 1:
            return []
    return [("another special point is too close to the branch point to locate", at.position)]
