"""Operations on intervals, each a pair of its low and high end."""

import math

from contlab.intervals.kernels.code import Code
from contlab.jit.language import call_unary
from contlab.jit.library import inner

Interval = tuple[float, float]

UNBOUNDED = (math.nan, math.nan)


@inner
def plus(x: Interval, y: Interval) -> Interval:
    return x[0] + y[0], x[1] + y[1]


@inner
def minus(x: Interval, y: Interval) -> Interval:
    return x[0] - y[1], x[1] - y[0]


@inner
def hull(a: float, b: float, c: float, d: float) -> Interval:
    if math.isnan(a) or math.isnan(b) or math.isnan(c) or math.isnan(d):
        return UNBOUNDED
    return min(a, b, c, d), max(a, b, c, d)


@inner
def times(x: Interval, y: Interval) -> Interval:
    return hull(x[0] * y[0], x[0] * y[1], x[1] * y[0], x[1] * y[1])


@inner
def over(x: Interval, y: Interval) -> Interval:
    if y[0] > 0 or y[1] < 0:
        return hull(x[0] / y[0], x[0] / y[1], x[1] / y[0], x[1] / y[1])
    if y[0] == 0:
        return times(x, (1 / abs(y[1]), math.inf))
    return times(x, (-math.inf, math.inf))


@inner
def power(x: Interval, exponent: float) -> Interval:
    """A fractional power is taken of the part of `x` that is not negative."""
    low, high = x
    if math.isnan(low) or math.isnan(high):
        return UNBOUNDED
    if exponent % 1 > 0:
        low, high = max(low, 0.0), max(high, 0.0)
    elif exponent % 2 == 0:
        low, high = max(low, -high, 0.0), max(-low, high)
    elif exponent < 0 and low <= 0 <= high:
        return (abs(high) ** exponent if low == 0 else -math.inf), math.inf
    if exponent < 0:
        return high**exponent, low**exponent
    return low**exponent, high**exponent


@inner
def applied(code: Code, function: int, x: Interval) -> Interval:
    """The range of a smooth function over the part of `x` in its domain, or at the nearest end."""
    domain = code.domains[function]
    least, greatest, period = domain[0], domain[1], domain[2]
    if 0 < period <= x[1] - x[0]:  # so that an infinite end does no harm
        x = (0.0, period)
    a, b = min(max(x[0], least), greatest), min(max(x[1], least), greatest)
    first, last = call_unary(code.addresses[function], a), call_unary(code.addresses[function], b)
    low, high = hull(first, first, last, last)
    for k in range(len(code.turns)):
        turn = code.turns[k]
        if turn[0] == function and _holds(a, b, turn[1], period):
            low, high = min(low, turn[2]), max(high, turn[2])
    return low, high


@inner
def _holds(low: float, high: float, point: float, period: float) -> bool:
    """Whether the point, or one a whole number of periods away, lies between the ends."""
    if period == 0:
        return low <= point <= high
    return (point - low) % period <= high - low
