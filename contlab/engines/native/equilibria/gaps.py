"""Judging the gap, which is not stepped, between a junction and a point of a curve beside it."""

import enum
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from contlab.engines.native.equilibria.state import TracerState
from contlab.engines.native.kernels.corrector import correct
from contlab.engines.native.kernels.curve import Position
from contlab.engines.native.kernels.kinds import EQUILIBRIUM
from contlab.engines.native.kernels.layout import FIRST, FIRST_PARAMETER
from contlab.engines.native.kernels.locating import moved_position
from contlab.engines.native.kernels.stepper import RESOLUTION
from contlab.engines.native.problem.solution import FULL_REACH, Solution
from contlab.engines.native.special_points.defining import axis
from contlab.engines.native.special_points.invasion import LOCATED, Invasion
from contlab.engines.native.special_points.point import SpecialPoint
from contlab.jit.language import Floats

# The narrowest gaps, in scaled units: on a branch, and on a curve of bifurcations.
NARROWEST, _NARROWEST_ON_CURVE = 1e-13, 1e-10
_AGREEMENT = 0.25  # the share by which a quantity may differ across the gap
_RESOLVED = 30.0  # times its rounding: the least eigenvalue whose sign is relied on
# In the same terms: a fold nearer than the first is interpolated, from as far as the second.
_OUT_OF_REACH, _FITTED = 1e3, 1e4
_NARROWER, _COMPARED = 1.5, 4  # estimates of a fold: the least ratio of their gaps, and how many
_RUNG = 4.0  # the ratio of the distances at which a gap is sampled
_PARAMETER_ROUNDING = 1e-14  # of a parameter on the branch, over its size


class Gap(enum.Enum):
    CLEAR = enum.auto()
    BENT = enum.auto()  # no change of sign, but more change than a short step has
    FOLD = enum.auto()  # and nothing else
    UNKNOWN = enum.auto()


class GapCheck(NamedTuple):
    gap: Gap
    is_resolved: bool  # whether a narrower gap could still be judged
    there: Position  # the curve's tests at the junction


def judge(tracer: TracerState, junction: Invasion) -> GapCheck:
    here, n, at = tracer.here, tracer.n, junction.solution
    split = tracer.curve.face._replace(order=at.face.order, starts=at.face.starts)
    there = moved_position(tracer.curve._replace(face=split), here, at.place)
    known = np.isfinite(here.values[:n] - there.values[:n])
    now, then = here.values[:n][known], there.values[:n][known]
    lasting = np.abs(then) > _RESOLVED**2 * there.noise[:n][known]  # not zero at the junction
    if len(then) and (tracer.curve.kind == EQUILIBRIUM or min(abs(then)) < LOCATED * at.rate):
        lasting[np.abs(then).argmin()] = False
    margins = _AGREEMENT * np.abs(then[lasting])
    agrees = (np.abs(now - then)[lasting] <= margins).all()
    agrees &= (np.abs(now[~lasting]) <= margins.min(initial=np.inf)).all()

    share = junction.share(here.u)
    if tracer.curve.kind == EQUILIBRIUM:
        gap, vertex = _on_branch(tracer, junction, share, agrees)
        # The invaders' eigenvalue; beside a fold it is less than its slope at the junction says.
        pace = abs(junction.a) * np.linalg.norm(junction.direction[:n])
        value = max(np.abs(now[~lasting]).max(initial=0.0), pace * abs(share))
        noise = here.noise[:n][known][~lasting].max(initial=0.0) + junction.rate_noise(share)
        is_out_of_reach = gap is Gap.FOLD and pace * abs(vertex) < _OUT_OF_REACH * noise
        is_resolved = value > (_FITTED if is_out_of_reach else _RESOLVED) * noise
        is_resolved &= abs(share) > 2 * NARROWEST
        if gap is Gap.FOLD and all(
            abs(share) < abs(wider) / _NARROWER for wider in tracer.vertices
        ):
            tracer.vertices[share] = vertex
    else:
        gap, is_resolved = _on_curve(tracer, junction), abs(share) > _NARROWEST_ON_CURVE
    if _passes_level(tracer, there) or ((now * then)[lasting] < 0).any():
        gap = Gap.UNKNOWN
    elif gap is Gap.CLEAR and not agrees:
        gap = Gap.BENT
    return GapCheck(gap, bool(is_resolved), there)


def bridge(tracer: TracerState, junction: Invasion, check: GapCheck) -> None:
    """Account for what lies in a gap that is not to be narrowed any more."""
    at = junction.solution
    tracer.pass_gap(junction)
    if check.gap is Gap.UNKNOWN:
        tracer.findings.warn(
            f"beside the branch point at {tracer.where(at.place)} the solutions change faster than "
            "rounding lets be resolved; special points may be hidden there"
        )
    elif check.gap is Gap.FOLD:
        vertex = _steadiest([*tracer.vertices.values()][-_COMPARED:])
        u = at.place + vertex * junction.direction
        u[FIRST_PARAMETER] -= vertex * junction.slope / 2
        scale = at.scale[: tracer.size]
        fold = Solution(EQUILIBRIUM, at.period, u, scale, at.sides, at.rate, junction.beyond)
        details = {
            "coefficients": {"a": abs(junction.a) / 2},
            "meaning": "fold: two solutions meet and vanish, within rounding of the branch point",
        }
        tracer.findings.add(SpecialPoint("LP", fold, details), 0.0)
        tracer.add_row(moved_position(tracer.curve, tracer.here, u), critical=True)


def _steadiest(estimates: list[float]) -> float:
    """The one that is nearest the one before: wide gaps err by bending, narrow ones by rounding."""
    return min(pairwise(estimates), key=lambda x: abs(x[1] - x[0]), default=estimates * 2)[1]


def _passes_level(tracer: TracerState, there: Position) -> bool:
    """Whether a kink, a mark or a limit lies in the gap."""
    passed = np.sign(tracer.here.values) * there.values < -there.noise
    passed[tracer.tests.first_level : tracer.tests.turning] &= [
        level.role not in ("section", "start") for level in tracer.levels
    ]
    return bool(passed[tracer.tests.first_switch : tracer.tests.turning].any())


def _on_branch(
    tracer: TracerState, junction: Invasion, share: float, agrees: bool
) -> tuple[Gap, float]:
    """The parameter must be a parabola in the amount of invaders; also that parabola's vertex."""
    k = tracer.orbit_size + FIRST
    first, last = junction.slope, _slope_at(tracer, junction, tracer.here.u)
    if first * last < 0:
        return Gap.FOLD, share * _vertex(tracer, junction, share, last)
    if not agrees:
        return Gap.BENT, 0.0
    start, scale = junction.solution.place[k], tracer.curve.scale[k]
    for fraction, place in _samples(tracer, junction, share):
        distance, slope = fraction * share, first + fraction * (last - first)
        allowed = _AGREEMENT / 2 * max(abs(first), abs(slope) if first else abs(last))
        noise = _RESOLVED * junction.rate_noise(distance) / np.abs(junction.b)
        rounding = (_PARAMETER_ROUNDING * (abs(start) + scale) + noise) / abs(distance)
        if abs((place[k] - start) / distance - (first + slope) / 2) > allowed + rounding:
            return Gap.BENT, 0.0
        if rounding > allowed:
            break
    return Gap.CLEAR, 0.0


def _slope_at(tracer: TracerState, junction: Invasion, near: Floats) -> float:
    """Of the parameter, on the branch near this place. A tangent is that of Newton's last guess,
    which is good enough so near the face only if that is already on the branch."""
    u, across, tangent = near.copy(), axis(tracer.size, junction.pivot), tracer.here.tangent.copy()
    for reach in (FULL_REACH, RESOLUTION):
        correct(tracer.curve, u, across, reach, tangent)
    return float(
        tangent[FIRST_PARAMETER] / tangent[junction.pivot] * junction.direction[junction.pivot]
    )


def _vertex(tracer: TracerState, junction: Invasion, share: float, last: float) -> float:
    """The fraction of the gap at which the slope is zero, by its values at three places."""
    first = junction.slope
    middle = _slope_at(tracer, junction, _between(tracer, junction, share, 0.5))
    square, fraction = 2 * (first - 2 * middle + last), first / (first - last)
    return first / (first - last + square * (1 - fraction)) if abs(square) < abs(last) else fraction


def _between(tracer: TracerState, junction: Invasion, share: float, fraction: float) -> Floats:
    """On the parabola from the junction, along its direction, to the tracer's place."""
    origin, line = junction.solution.place, share * junction.direction
    return origin + fraction * (line + fraction * (tracer.here.u - origin - line))


def _samples(
    tracer: TracerState, junction: Invasion, share: float
) -> Iterator[tuple[float, Floats]]:
    """The tracer's place, then points of the branch ever nearer the junction, with their fractions.

    A response may rise and level off within a few cases among millions, and leave next to no trace.
    """
    across, tangent, fraction = axis(tracer.size, junction.pivot), np.empty(tracer.size), 1.0
    yield fraction, tracer.here.u
    while (fraction := fraction / _RUNG) * abs(share) > NARROWEST:
        u = _between(tracer, junction, share, fraction)
        if correct(tracer.curve, u, across, FULL_REACH, tangent):
            yield fraction, u


def _on_curve(tracer: TracerState, junction: Invasion) -> Gap:
    """The tangent must lead to the junction, and the coefficient must not turn on the way."""
    here, size, pivot = tracer.here, tracer.size, junction.pivot
    back = (junction.solution.u[pivot] - here.u[pivot]) / here.tangent[pivot]
    miss = (here.u + back * here.tangent)[:size] - junction.solution.place
    aims = np.abs(miss / tracer.curve.scale[:size]).max() <= _AGREEMENT * abs(back)
    test = tracer.tests.coefficient
    coefficient, change = here.values[test], back * here.slopes[test]
    turns = abs(coefficient) > here.noise[test] and change / coefficient < -1 - _AGREEMENT
    return Gap.CLEAR if aims and not turns else Gap.BENT
