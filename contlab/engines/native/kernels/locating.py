"""Locating the zero of a test function within a step."""

import math

from contlab.engines.native.kernels.curve import Curve, Position
from contlab.engines.native.kernels.kinds import CYCLE
from contlab.engines.native.kernels.layout import LEVEL_UNKNOWN, LEVEL_VALUE
from contlab.engines.native.kernels.scaling import geometric_count, scaled_dot
from contlab.engines.native.kernels.tracer import (
    EXACT_INTERPOLATION,
    correct_on,
    evaluate_tests_on,
    interpolate,
    new_position,
)
from contlab.engines.native.kernels.vectors import assign
from contlab.jit.language import Vector, empty, zeros
from contlab.jit.library import inner, kernel


@kernel
def locate(
    curve: Curve,
    here: Position,
    ahead: Position,
    step: float,
    test: int,
    corrected: bool,
) -> tuple[Position, float, bool]:
    """The zero of a test within the step, by the Anderson-Björck method, its distance, and
    whether it is exact. Unless `corrected`, it is sought on the interpolant alone."""
    found, near, far = new_position(curve), 0.0, step
    at_near, at_far = here.values[test], ahead.values[test]
    bracketed = at_near * at_far < 0  # if not, it was already zero, to rounding
    distance = _first_guess(curve, here, ahead, step, test) if bracketed else 0.0
    level = test - (len(here.values) - 2 - len(curve.levels))
    is_level = corrected and bracketed and 0 <= level < len(curve.levels)
    if is_level and _solve_on_level(curve, here, ahead, step, distance, level, found):
        return found, distance, True
    tolerance = 1e-10 if curve.kind >= CYCLE else 1e-14
    for _ in range(60):
        interpolate(curve, here, ahead, step, distance, found.u, found.tangent)
        exact = corrected and _settle(curve, here, step, found)
        evaluate_tests_on(curve, found.u, found.tangent, found.values, found.noise)
        value = found.values[test]
        if not (bracketed and abs(value) > 1e-3 * found.noise[test]):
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
    """With the same tangent, and the tests of another place."""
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
    if not (0.3 < start / change < 3 and 0.3 < end / change < 3):
        return float(step * chord)
    square, cube = 3 * change - 2 * start - end, start + end - 2 * change
    for _ in range(4):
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
    square = abs(pace) > 1e-2 and 0.5 < ahead.tangent[index] / here.tangent[index] < 2
    if not (square and step > EXACT_INTERPOLATION and index < geometric_count(curve)):
        return False
    interpolate(curve, here, ahead, step, distance, found.u, found.tangent)
    across = zeros(len(found.u))
    across[index] = math.copysign(curve.scale[index], pace)
    found.u[index] = curve.levels[level, LEVEL_VALUE]
    if not correct_on(curve, found.u, across, step / 100, found.tangent):
        return False
    evaluate_tests_on(curve, found.u, found.tangent, found.values, found.noise)
    return True


@inner
def _settle(curve: Curve, here: Position, step: float, found: Position) -> bool:
    """Put an interpolated point on the curve; False if it stays only roughly there."""
    u, tangent = empty(len(found.u)), empty(len(found.u))
    assign(u, found.u)
    exact = correct_on(curve, u, here.tangent, max(step / 10, 1e-6), tangent)
    if exact:
        assign(found.tangent, tangent)
    if exact and step > EXACT_INTERPOLATION:
        assign(found.u, u)
    return exact or step <= EXACT_INTERPOLATION
