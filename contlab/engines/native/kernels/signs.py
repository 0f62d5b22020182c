"""The signs of the test functions: which have changed, and which limits are overstepped.

`signs` and `inside` have an entry for each test. `inside` holds, for one that limits the curve, its
sign within; for the others 0.
"""

import math

from contlab.engines.native.kernels.curve import Position
from contlab.engines.native.kernels.scaling import POSITION_NOISE
from contlab.jit.language import Indices, Vector, integer_zeros
from contlab.jit.library import kernel

# A point this near a face of the box, in scaled units, is on it.
ON_FACE = 1e-9
_ALL_BUT_ZERO = 1e4  # times a test's noise
_TINY = 1e-300  # so that a test with no noise has a tolerance


@kernel
def take_signs(at: Position, inside: Vector, signs: Vector, cleared: Vector) -> None:
    """Fill `signs` for a start at `at`, and `cleared` with 1 for each limit not run along."""
    for k in range(len(signs)):
        size = abs(at.values[k])
        signs[k] = math.copysign(1.0, at.values[k]) if size > at.noise[k] else 0.0
        if inside[k]:
            signs[k] = inside[k]
        cleared[k] = 1.0 if inside[k] and size + abs(at.slopes[k]) > at.noise[k] else 0.0


@kernel
def changed_signs(signs: Vector, at: Position) -> Indices:
    """The indices of the tests that are beyond their noise on the other side from `signs`."""
    tests, count = integer_zeros(len(signs)), 0
    for k in range(len(signs)):
        if signs[k] * at.values[k] < -at.noise[k]:
            tests[count], count = k, count + 1
    return tests[:count]


@kernel
def unstable_others(at: Position, n: int, critical: int) -> tuple[int, int]:
    """How many of the n growth rates are positive, and undecided, but for the `critical` least."""
    left_out = integer_zeros(n + 1)
    for _ in range(critical):
        nearest, least = n, math.inf
        for k in range(n):
            if abs(at.values[k]) < least and not left_out[k]:
                nearest, least = k, abs(at.values[k])
        left_out[nearest] = 1
    unstable = undecided = 0
    for k in range(n):
        if not left_out[k]:
            unstable += 1 if at.values[k] > at.noise[k] else 0
            undecided += 1 if abs(at.values[k]) <= at.noise[k] else 0
    return unstable, undecided


@kernel
def overstepped(inside: Vector, at: Position) -> int:
    """The limiting test that is violated by most times its tolerance, or -1 if none is."""
    test, worst = -1, 1.0
    for k in range(len(inside)):
        excess = inside[k] * at.values[k] / (at.noise[k] * (-ON_FACE / POSITION_NOISE) - _TINY)
        if excess > worst:
            test, worst = k, excess
    return test


@kernel
def unsigned_count(inside: Vector, at: Position) -> tuple[int, bool]:
    """How many tests are all but zero, and whether any but the last is among them."""
    count, matters = 0, False
    for k in range(len(inside)):
        margin = _ALL_BUT_ZERO * at.noise[k]
        # A branch may run along a face or a kink, but must not start across one.
        if abs(at.values[k]) <= margin and (inside[k] == 0 or abs(at.slopes[k]) > margin):
            count, matters = count + 1, matters or k < len(inside) - 1
    return count, matters
