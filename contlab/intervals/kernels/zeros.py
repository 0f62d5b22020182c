"""The zeros of a tape's first output in its one unknown, where all are plainly simple.

This is fast enough for each member of a sweep. It declines whatever it cannot settle.
"""

import math

from contlab.intervals.kernels.code import ALL_PIECES, Code
from contlab.intervals.kernels.playback import play
from contlab.jit.language import Stack, Vector, empty, zeros
from contlab.jit.library import inner, kernel

_NARROWEST = 1e-5  # relative; a box that is still in doubt is left to a search of finer resolution
_MAX_BOXES = 2000  # a few hundred settle a plain case
_SHARP = 1e-11  # relative; rounding must not blur a zero by more
_WIDE = 4  # an interval whose ends have a greater ratio is halved in the logarithm


@kernel
def simple_zeros(code: Code, inputs: Vector, low: float, high: float) -> tuple[Vector, bool]:
    """The admissible zeros in rising order, and whether they are shown to be all, and simple."""
    bounds, values = empty(len(code.rows), 2, 2), empty(len(code.rows), 1, 2)
    value, slope = bounds[code.outputs[0]][0], bounds[code.outputs[0]][1]
    found, count = zeros(_MAX_BOXES), 0
    # The boxes that wait lie side by side from `low` upward, so only their upper ends are stacked.
    ends, waiting = zeros(_MAX_BOXES + 1), 1
    ends[0] = high
    for _ in range(_MAX_BOXES):
        if waiting == 0:
            return found[:count], True
        waiting -= 1
        a, b, low = low, ends[waiting], ends[waiting]
        if not _play(code, inputs, a, b, bounds) or value[0] > 0 or value[1] < 0:
            continue
        if math.isfinite(value[0] - value[1]) and (slope[0] > 0 or slope[1] < 0):
            sign = 1.0 if slope[0] > 0 else -1.0
            first = sign * _value(code, inputs, a, values)
            last = sign * _value(code, inputs, b, values)
            if first > 0 or last < 0:
                continue
            zero = _bisected(code, inputs, a, b, sign, values) if first < 0 < last else math.nan
            if math.isnan(zero):
                break
            if _play(code, inputs, zero, zero, values):
                found[count] = zero
                count += 1
        elif b - a > _NARROWEST * max(abs(a), abs(b)):
            low, ends[waiting + 1] = a, _middle(a, b)
            waiting += 2
        else:
            break
    return found[:0], False


@inner
def _bisected(code: Code, inputs: Vector, a: float, b: float, sign: float, values: Stack) -> float:
    """The zero of an output that rises, or falls if `sign` is -1. NaN if rounding blurs it."""
    middle = _middle(a, b)
    while a < middle and middle < b:
        if sign * _value(code, inputs, middle, values) < 0:
            a = middle
        else:
            b = middle
        middle = _middle(a, b)
    below = sign * _value(code, inputs, b - _SHARP * abs(b), values)
    above = sign * _value(code, inputs, b + _SHARP * abs(b), values)
    return b if below < 0 < above else math.nan


@inner
def _middle(a: float, b: float) -> float:
    return math.sqrt(a * b) if 0 < _WIDE * a < b else (a + b) / 2


@inner
def _value(code: Code, inputs: Vector, x: float, values: Stack) -> float:
    _play(code, inputs, x, x, values)
    return float(values[code.outputs[0], 0, 0])


@inner
def _play(code: Code, inputs: Vector, low: float, high: float, bounds: Stack) -> int:
    ends = empty(2)
    ends[0], ends[1] = low, high
    return play(code, inputs, ends[:1], ends[1:], ALL_PIECES, bounds)
