"""Operations on intervals whose ends may be infinite, and are never NaN."""

import math
import sys

from contlab.intervals.kernels.arithmetic import Interval
from contlab.jit.library import inner

EVERYTHING = (-math.inf, math.inf)
NOT_NEGATIVE = (0.0, math.inf)
_ROUNDING = 4.5e-16  # two units in the last place, which also covers the C library's functions
SMALLEST, _LARGEST = sys.float_info.min, sys.float_info.max
_ROOT_ROUNDING = 1e3 * _ROUNDING  # that of 1/exponent is magnified by the logarithm of the power


@inner
def outward(x: Interval) -> Interval:
    """Widened by the rounding of one operation. An end that is NaN becomes infinite."""
    low = x[0] if x[0] > -math.inf else -math.inf
    high = x[1] if x[1] < math.inf else math.inf
    low, high = min(low, _LARGEST), max(high, -_LARGEST)
    return low - _ROUNDING * abs(low), high + _ROUNDING * abs(high)


@inner
def meet(x: Interval, y: Interval) -> Interval:
    """Empty if its ends are in the wrong order."""
    return max(x[0], y[0]), min(x[1], y[1])


@inner
def product(x: Interval, y: Interval) -> Interval:
    a, b, c, d = _times(x[0], y[0]), _times(x[0], y[1]), _times(x[1], y[0]), _times(x[1], y[1])
    return min(min(a, b), min(c, d)), max(max(a, b), max(c, d))


@inner
def _times(a: float, b: float) -> float:
    """An infinite end is not reached, so zero times it is zero."""
    result = a * b
    return 0.0 if math.isnan(result) else result


@inner
def reciprocal(x: Interval) -> Interval:
    if x[0] > 0 or x[1] < 0:
        return 1 / x[1], 1 / x[0]
    if x[0] == 0 and x[1] > 0:
        return 1 / x[1], math.inf
    if x[1] == 0 and x[0] < 0:
        return -math.inf, 1 / x[0]
    return EVERYTHING


@inner
def other_factor(whole: Interval, factor: Interval, within: Interval) -> Interval:
    """The part of `within` whose product with some point of `factor` lies in `whole`."""
    if factor[0] > 0 or factor[1] < 0:
        return meet(within, outward(product(whole, reciprocal(factor))))
    if whole[0] <= 0 <= whole[1]:
        return within
    below, above = (math.inf, -math.inf), (math.inf, -math.inf)
    if factor[0] < 0:
        below = meet(within, outward(product(whole, (-math.inf, 1 / factor[0]))))
    if factor[1] > 0:
        above = meet(within, outward(product(whole, (1 / factor[1], math.inf))))
    return _joined(below, above)


@inner
def base_of(whole: Interval, exponent: float, within: Interval) -> Interval:
    """The part of `within` whose power lies in `whole`."""
    above = meet(within, _positive_base(whole, exponent))
    if exponent % 1 > 0:
        return above
    mirrored = _positive_base(whole if exponent % 2 == 0 else (-whole[1], -whole[0]), exponent)
    return _joined(meet(within, (-mirrored[1], -mirrored[0])), above)


@inner
def _positive_base(whole: Interval, exponent: float) -> Interval:
    if whole[1] < 0:
        return math.inf, -math.inf
    a, b = abs(max(whole[0], 0.0)) ** (1 / exponent), abs(whole[1]) ** (1 / exponent)
    if exponent > 0:  # a small power may have underflowed
        b = max(b, SMALLEST ** (1 / exponent))
    return min(a, b, _LARGEST) * (1 - _ROOT_ROUNDING), max(a, b) * (1 + _ROOT_ROUNDING)


@inner
def _joined(x: Interval, y: Interval) -> Interval:
    """The hull of two, either of which may be empty."""
    if x[0] > x[1]:
        return y
    if y[0] > y[1]:
        return x
    return min(x[0], y[0]), max(x[1], y[1])
