"""The estimates by which a step is accepted or shortened.

Each takes the step's two ends and its length. `cosine` is that of the angle between their tangents.
"""

import math

from contlab.engines.native.kernels.curve import Curve, Position
from contlab.engines.native.kernels.layout import FIRST
from contlab.engines.native.kernels.methods import evaluate_tests_on
from contlab.engines.native.kernels.scaling import POSITION_NOISE, geometric_count, scaled_dot
from contlab.jit.language import Vector, zeros
from contlab.jit.library import inner

PROBE = 1e-3  # the share of a step over which the tests' slopes are differences
_LARGEST_DEPARTURE = 0.5  # of a test function from its tangent, over its size
# Steps close in on where a test function stops being defined, by this error, down to this length.
_ERROR_IF_UNDEFINED, _UNDEFINED_RESOLUTION = 4.0, 1e-5
_CHORD_NOISE = 1e-11  # of a parameter's size: what the corrector may leave of its error

# Noise is measured by shifting each unknown by its last digits, and a little along the tangent.
_LAST_DIGITS, _NUDGE = 4e-16, 1e-15
# One such change may happen to be small, so the noise is taken to be this many times more.
_COEFFICIENT_MARGIN, _RATE_MARGIN = 10, 3
_CLUSTER = 30  # growth rates within this many times the change of one share its noise
_KEEPS_SIGN = 10  # a growth rate stays this many times its measured noise


@inner
def bend_of(curve: Curve, here: Position, ahead: Position, step: float) -> tuple[float, float]:
    """The angle that the curve turns through, and its cosine by the tangents alone.

    An S bend has parallel tangents, but shows in how far the end has drifted from the first.
    """
    count = geometric_count(curve)
    cosine = scaled_dot(curve, here.tangent, ahead.tangent)
    drift = 0.0
    for k in range(count):
        miss = abs(ahead.u[k] - here.u[k] - step * here.tangent[k])
        miss -= POSITION_NOISE * abs(here.u[k])
        drift += (max(miss, 0.0) / curve.scale[k]) ** 2
    bend = max(math.sqrt(max(2 - 2 * cosine, 0.0)), 2 * math.sqrt(drift) / step)
    if curve.system.switches and len(curve.collocation.mesh):
        bend = min(bend, _bend_beside_corner(curve, here, ahead))
    return bend, cosine


@inner
def _bend_beside_corner(curve: Curve, here: Position, ahead: Position) -> float:
    """A cycle's bend without the mesh point that has most of it; infinite if none has.

    Where a jump of the equations moves past a mesh point, the values there turn a corner. No step
    is short enough for that, and it is a corner of the mesh alone, not of the branch.
    """
    n, count = curve.system.n, geometric_count(curve)
    turns, total, corner = zeros(curve.points), 0.0, 0
    for k in range(count):
        turn = ((ahead.tangent[k] - here.tangent[k]) / curve.scale[k]) ** 2
        total += turn
        if k < n * curve.points:
            turns[k // n] += turn
            corner = k // n if turns[k // n] > turns[corner] else corner
    if not turns[corner] > total / 2:
        return math.inf
    before, after, chord = zeros(len(here.u)), zeros(len(here.u)), zeros(len(here.u))
    for k in range(count):
        if k // n != corner:
            before[k], after[k] = here.tangent[k], ahead.tangent[k]
            chord[k] = ahead.u[k] - here.u[k]
    return max(_angle(curve, before, after), 2 * _angle(curve, before, chord))


@inner
def _angle(curve: Curve, a: Vector, b: Vector) -> float:
    """In scaled units, as the distance between the two directions; never 0, since it divides."""
    cosine = scaled_dot(curve, a, b) / math.sqrt(scaled_dot(curve, a, a) * scaled_dot(curve, b, b))
    return math.sqrt(max(2 - 2 * cosine, POSITION_NOISE))


@inner
def linearity_error(
    curve: Curve, here: Position, ahead: Position, step: float, cosine: float
) -> float:
    """How far the worst test function departs from its tangents, over what is allowed.

    Above 1, it may have passed through zero and come back. The error grows as the step's square.
    """
    worst = 0.0
    for k in range(curve.tests.turning):
        before, after = here.values[k], ahead.values[k]
        if math.isnan(after) and not math.isnan(before) and step > _UNDEFINED_RESOLUTION:
            worst = max(worst, _ERROR_IF_UNDEFINED)
        change = after - before
        departure = max(
            abs(change - step * here.slopes[k]), abs(change - step * ahead.slopes[k] / cosine)
        )
        allowed = _LARGEST_DEPARTURE * max(abs(before), abs(after))
        allowed += (here.noise[k] + ahead.noise[k]) / PROBE
        if departure > worst * allowed:
            worst = departure / allowed
    return worst


@inner
def turning_error(
    curve: Curve, here: Position, ahead: Position, step: float, cosine: float
) -> float:
    """`linearity_error` for the first parameter's share of the tangent, whose zeros are folds.

    A complex pair's real part gives no warning of two folds ahead. The chord stands in for slopes.
    """
    k, test = curve.system.n * curve.points + FIRST, curve.tests.turning + FIRST
    before, after = here.tangent[k], ahead.tangent[k] / cosine
    # A parabola departs from its tangents by six times the error of the trapezium rule.
    departure = 6 * abs((ahead.u[k] - here.u[k]) / step - (before + after) / 2)
    allowed = _LARGEST_DEPARTURE * max(abs(before), abs(after)) + here.noise[test]
    return float(departure / (allowed + _CHORD_NOISE * (abs(here.u[k]) + curve.scale[k]) / step))


@inner
def measure_noise(curve: Curve, at: Position) -> None:
    """Raise the noise of growth rates and coefficient to what a shift of a few last digits does.

    The many equal eigenvalues of a chain of age classes scatter widely under rounding, and so do
    those of any model near a pole.
    """
    shifted, values = zeros(len(at.u)), zeros(len(at.values))
    for k in range(len(shifted)):
        shifted[k] = at.u[k] * (1 + _LAST_DIGITS * (k % 3 - 1)) + _NUDGE * at.tangent[k]
    evaluate_tests_on(curve, shifted, at.tangent, values, zeros(len(values)))
    n, coefficient = curve.system.n, curve.tests.coefficient
    change = abs(values[coefficient] - at.values[coefficient])
    if change > at.noise[coefficient] / _COEFFICIENT_MARGIN:  # it may be all noise
        at.noise[coefficient] = _COEFFICIENT_MARGIN * change
    for j in range(n):
        change = abs(values[j] - at.values[j])
        if change > 0:
            for k in range(n):
                if abs(at.values[k] - at.values[j]) < _CLUSTER * change:
                    measured = min(_RATE_MARGIN * change, abs(at.values[k]) / _KEEPS_SIGN)
                    at.noise[k] = max(at.noise[k], measured)
