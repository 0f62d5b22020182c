"""Where a branch of cycles is heading: to a point, to a face, or out of the box.

`nodes` (intervals, n) is an orbit in its charts, and `heading` its part of the tangent, of the same
shape. `sizes` (n,) are the states' typical sizes, and `units` those in the charts.
"""

import math

from contlab.engines.native.kernels.cycles.layout import CHART_SIGN
from contlab.engines.native.kernels.layout import LOWER, UPPER
from contlab.engines.native.kernels.signs import ON_FACE
from contlab.jit.language import Matrix, Vector, zeros
from contlab.jit.library import kernel

# What `first_limit` finds.
NO_LIMIT, LOWER_BOUND, UPPER_BOUND, UNBOUNDED = range(4)
_EXTINCT = 1e-6  # over a state's size: a highest value at which it has all but arrived at its face
_ON_ITS_WAY = 0.5  # the share of that many e-folds from which it counts as dying
_HUGE = 1e10  # over a state's size
_SAFE_SHARE = 0.5  # of the step at which the amplitude would be zero


@kernel
def longest_safe_step(nodes: Matrix, heading: Matrix, units: Vector) -> float:
    """The longest step that cannot take the amplitude through zero."""
    count, square, rate = len(nodes), 0.0, 0.0
    for k in range(len(units)):
        mean, weight = 0.0, 1 / units[k]
        for j in range(count):
            mean += nodes[j, k] - nodes[0, k]
        mean = nodes[0, k] + mean / count
        for j in range(count):
            swing = (nodes[j, k] - mean) * weight
            square += swing * swing
            rate += swing * (heading[j, k] - heading[0, k]) * weight
    return -_SAFE_SHARE * square / rate if rate < 0 else math.inf


@kernel
def dying_states(
    charts: Matrix, nodes: Matrix, heading: Matrix, sizes: Vector
) -> tuple[Vector, bool]:
    """Which states are on their way to a face for the whole period, as when an infection dies out.

    Returns an array (n,) with 1 for each, and whether one of them has all but arrived.
    """
    dying, arrived = zeros(len(sizes)), False
    for k in range(len(sizes)):
        highest, falling = -math.inf, charts[CHART_SIGN, k] != 0
        for j in range(len(nodes)):
            highest, falling = max(highest, nodes[j, k]), falling and heading[j, k] < 0
        if falling:
            depth = (highest - math.log(sizes[k])) / math.log(_EXTINCT)
            dying[k], arrived = depth > _ON_ITS_WAY, arrived or depth > 1
    return dying, arrived


@kernel
def first_limit(box: Matrix, extremes: Matrix, sizes: Vector) -> tuple[int, int]:
    """The first of the limits above that the orbit has passed, and for which state.

    `box` and `extremes` (2, n) are the states' bounds, and their least and greatest values.
    """
    first, state = NO_LIMIT, 0
    for k in range(len(sizes)):
        low, high = extremes[LOWER, k], extremes[UPPER, k]
        if low < box[LOWER, k] - ON_FACE * sizes[k]:
            limit = LOWER_BOUND
        elif high > box[UPPER, k] + ON_FACE * sizes[k]:
            limit = UPPER_BOUND
        elif max(-low, high) > _HUGE * sizes[k]:
            limit = UNBOUNDED
        else:
            continue
        if first == NO_LIMIT or limit < first:
            first, state = limit, k
    return first, state
