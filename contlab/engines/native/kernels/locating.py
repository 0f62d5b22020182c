"""Locating the zero of a test function within a step."""

import math

from contlab.engines.native.kernels.curve import Curve, Position
from contlab.engines.native.kernels.interpolant import interpolate
from contlab.engines.native.kernels.layout import LEVEL_UNKNOWN, LEVEL_VALUE
from contlab.engines.native.kernels.methods import correct_on, evaluate_tests_on
from contlab.engines.native.kernels.scaling import geometric_count, scaled_dot
from contlab.engines.native.kernels.stepper import EXACT_INTERPOLATION, new_position
from contlab.engines.native.kernels.vectors import assign
from contlab.jit.language import Vector, empty, zeros
from contlab.jit.library import inner, kernel

_ITERATIONS = 60  # enough even at the pace of bisection
_WITHIN_NOISE = 1e-3  # a value below this share of its noise is zero
# The cubic gives the first guess if both slopes are within these ratios of the chord's, so that
# it is monotonic.
_LEAST_SLOPE, _MOST_SLOPE, _CUBIC_ITERATIONS = 0.3, 3, 4
# A level is crossed squarely if its unknown has this share of the scaled tangent, and that share
# changes by less than this factor over the step.
_SQUARE_SHARE, _STEADY = 1e-2, 2
# The corrector's reach is the step over these: within a level, and across the tangent.
_LEVEL_REACH, _REACH = 100, 10
_LEAST_REACH = 1e-6


@kernel
def locate(
    curve: Curve,
    here: Position,
    ahead: Position,
    step: float,
    test: int,
    corrected: bool,
) -> tuple[Position, float, bool]:
    """The zero of test number `test` within a step of this length, by the Anderson-Björck method.

    Unless `corrected`, it is sought on the interpolant alone. A test that does not change sign is
    taken to be zero at `here`.

    Returns
    -------
    found : Position
        A new one, without slopes or curvature.
    distance : float
        From `here`.
    exact : bool
        Whether it is on the curve to the corrector's tolerance.
    """
    found, near, far = new_position(curve), 0.0, step
    at_near, at_far = here.values[test], ahead.values[test]
    bracketed = at_near * at_far < 0  # if not, it was already zero, to rounding
    distance = _first_guess(curve, here, ahead, step, test) if bracketed else 0.0
    level = test - curve.tests.first_level
    is_level = corrected and bracketed and 0 <= level < len(curve.levels)
    if is_level and _solve_on_level(curve, here, ahead, step, distance, level, found):
        return found, distance, True
    tolerance = curve.traits.stepping.location_tolerance
    for _ in range(_ITERATIONS):
        interpolate(curve, here, ahead, step, distance, found.u, found.tangent)
        exact = corrected and _settle(curve, here, step, found)
        evaluate_tests_on(curve, found.u, found.tangent, found.values, found.noise)
        value = found.values[test]
        if not (bracketed and abs(value) > _WITHIN_NOISE * found.noise[test]):
            break
        if abs(distance - far) < tolerance:
            break
        if value * at_far < 0:
            near, at_near = far, at_far
        else:
            damping = 1 - value / at_far
            at_near *= damping if damping > 0 else 0.5
        far, at_far = distance, value
        distance = far - at_far * (far - near) / (at_far - at_near)
    return found, distance, exact


@kernel
def moved_position(curve: Curve, at: Position, place: Vector) -> Position:
    """A new position like `at`, but with `place` as the start of u and the test values there."""
    found = new_position(curve)
    assign(found.u, at.u)
    assign(found.u, place)
    assign(found.tangent, at.tangent)
    evaluate_tests_on(curve, found.u, found.tangent, found.values, found.noise)
    return found


@inner
def _first_guess(curve: Curve, here: Position, ahead: Position, step: float, test: int) -> float:
    """The zero of the cubic with the test's values and slopes, or else that of its chord."""
    before, change = here.values[test], ahead.values[test] - here.values[test]
    start = step * here.slopes[test]
    end = step * ahead.slopes[test] / scaled_dot(curve, here.tangent, ahead.tangent)
    s = chord = -before / change
    for slope in (start, end):
        if not _LEAST_SLOPE < slope / change < _MOST_SLOPE:
            return float(step * chord)
    square, cube = 3 * change - 2 * start - end, start + end - 2 * change
    for _ in range(_CUBIC_ITERATIONS):
        value = before + s * (start + s * (square + s * cube))
        s -= value / (start + s * (2 * square + 3 * s * cube))
    return float(step * (s if 0 < s < 1 else chord))


@inner
def _solve_on_level(
    curve: Curve,
    here: Position,
    ahead: Position,
    step: float,
    distance: float,
    level: int,
    found: Position,
) -> bool:
    """Where the curve crosses a level squarely, a single correction within it finds the place."""
    index = int(curve.levels[level, LEVEL_UNKNOWN])
    pace = here.tangent[index] / curve.scale[index]
    ratio = ahead.tangent[index] / here.tangent[index]
    square = abs(pace) > _SQUARE_SHARE and 1 / _STEADY < ratio < _STEADY
    if not (square and step > EXACT_INTERPOLATION and index < geometric_count(curve)):
        return False
    interpolate(curve, here, ahead, step, distance, found.u, found.tangent)
    across = zeros(len(found.u))
    across[index] = math.copysign(curve.scale[index], pace)
    found.u[index] = curve.levels[level, LEVEL_VALUE]
    if not correct_on(curve, found.u, across, step / _LEVEL_REACH, found.tangent):
        return False
    evaluate_tests_on(curve, found.u, found.tangent, found.values, found.noise)
    return True


@inner
def _settle(curve: Curve, here: Position, step: float, found: Position) -> bool:
    """Put an interpolated point on the curve; False if it stays only roughly there."""
    u, tangent = empty(len(found.u)), empty(len(found.u))
    assign(u, found.u)
    exact = correct_on(curve, u, here.tangent, max(step / _REACH, _LEAST_REACH), tangent)
    if exact:
        assign(found.tangent, tangent)
    if exact and step > EXACT_INTERPOLATION:
        assign(found.u, u)
    return exact or step <= EXACT_INTERPOLATION
