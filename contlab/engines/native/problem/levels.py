"""What ranges, marks and bounds mean to a tracer: levels whose crossing is an event, and scales."""

import math
from typing import NamedTuple

from contlab.jit.language import Floats
from contlab.results.request import Vary

# A parameter's scale is at most this part of its range, so that every branch has rows all along it.
_SCALES_PER_RANGE = 6
# The least scale of a parameter, over the width of its range. A rate that starts at zero may have
# its thresholds decades below the other end.
_FLOOR_FROM_ZERO = 1e-4
_FLOOR_ACROSS_ZERO = 1e-2  # the same where zero lies inside the range


class Level(NamedTuple):
    unknown: int  # its index in u; on a curve of cycles, among the scalars
    value: float
    # "mark", "range", "bounds", "max-period", "start" (to tell a loop), "section" (the second
    # parameter's value in the first diagram), or the type of the point that lies there.
    role: str
    inside: int = 0  # if the curve ends there: the sign of u - value where it may go


def range_levels(unknown: int, vary: Vary) -> list[Level]:
    return [Level(unknown, vary.low, "range", 1), Level(unknown, vary.high, "range", -1)]


def mark_levels(unknown: int, vary: Vary) -> list[Level]:
    return [Level(unknown, mark, "mark") for mark in vary.marks]


def bound_levels(box: Floats, period: int) -> list[Level]:
    """The finite bounds of `DynamicalSystem.box`, at every point of an orbit."""
    low, high = (ends * period for ends in box.tolist())
    return [
        Level(k, ends[k], "bounds", inside)
        for k in range(len(low))
        for ends, inside in ((low, 1), (high, -1))
        if math.isfinite(ends[k])
    ]


def floor_and_ceiling(vary: Vary) -> tuple[float, float]:
    """Steps shrink with the parameter's size, as far down as the range has room for structure."""
    width = vary.high - vary.low
    if vary.low > 0 or vary.high < 0:
        floor = 0.0
    else:
        floor = width * (_FLOOR_FROM_ZERO if 0 in (vary.low, vary.high) else _FLOOR_ACROSS_ZERO)
    return floor, width / _SCALES_PER_RANGE
