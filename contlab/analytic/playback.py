"""A tape in interval arithmetic, and the zeros of its equation in one unknown, as machine code.

This is a short cut for the plain case. It declines whatever it cannot settle, and `roots` then
decides. As there, a bound that is NaN is unknown and excludes nothing.
"""

import math

from contlab.analytic.tape import Operation
from contlab.jit.language import IndexMatrix, Indices, Matrix, Vector, zeros
from contlab.jit.library import inner, kernel

Span = tuple[float, float]

_UNBOUNDED = (math.nan, math.nan)
_NARROWEST = 1e-5  # relative; a hundred times the resolution of `roots`
_MAX_BOXES = 2000
_SHARP = 1e-11  # relative; rounding must not blur a zero by more


@kernel
def at_point(
    code: IndexMatrix, sides: Indices, required: Indices, inputs: Vector, unknown: float
) -> tuple[float, bool]:
    """The last side's value, and whether the point is admissible."""
    spans = zeros(len(code), 4)
    possible = _play(code, required, inputs, unknown, unknown, spans)
    return spans[sides[len(sides) - 1], 0], possible


@kernel
def simple_zeros(
    code: IndexMatrix, sides: Indices, required: Indices, inputs: Vector, low: float, high: float
) -> tuple[Vector, bool]:
    """The admissible zeros in rising order, and whether they are shown to be all, and simple."""
    spans = zeros(len(code), 4)
    side = spans[sides[0]]
    found, count = zeros(_MAX_BOXES), 0
    # The boxes that wait lie side by side from `low` upward, so only their upper ends are stacked.
    ends, waiting = zeros(_MAX_BOXES + 1), 1
    ends[0] = high
    for _ in range(_MAX_BOXES):
        if waiting == 0:
            return found[:count], True
        waiting -= 1
        a, b, low = low, ends[waiting], ends[waiting]
        if not _play(code, required, inputs, a, b, spans) or side[0] > 0 or side[1] < 0:
            continue
        if math.isfinite(side[0] - side[1]) and (side[2] > 0 or side[3] < 0):
            rising = 1.0 if side[2] > 0 else -1.0
            _play(code, required, inputs, a, a, spans)
            first = rising * side[0]
            _play(code, required, inputs, b, b, spans)
            last = rising * side[0]
            if first > 0 or last < 0:
                continue
            if not first < 0 < last:
                break
            middle = _middle(a, b)
            while a < middle and middle < b:
                _play(code, required, inputs, middle, middle, spans)
                if rising * side[0] < 0:
                    a = middle
                else:
                    b = middle
                middle = _middle(a, b)
            for direction in (-1.0, 1.0):
                beside = b + direction * _SHARP * abs(b)
                _play(code, required, inputs, beside, beside, spans)
                if not direction * rising * side[0] > 0:
                    return found[:0], False
            if _play(code, required, inputs, b, b, spans):
                found[count] = b
                count += 1
        elif b - a > _NARROWEST * max(abs(a), abs(b)):
            low, ends[waiting + 1] = a, _middle(a, b)
            waiting += 2
        else:
            break
    return found[:0], False


@inner
def _middle(a: float, b: float) -> float:
    return math.sqrt(a * b) if 0 < 4 * a < b else (a + b) / 2


@inner
def _play(
    code: IndexMatrix, required: Indices, inputs: Vector, low: float, high: float, spans: Matrix
) -> bool:
    """Fill each row with bounds on its value and its derivative. Can the box be admissible?"""
    possible = True
    for row in range(len(code)):
        operation, i, j, k = code[row, 0], code[row, 1], code[row, 2], code[row, 3]
        if operation == Operation.UNKNOWN:
            value, slope = (low, high), (1.0, 1.0)
        elif operation == Operation.INPUT:
            value, slope = (inputs[i], inputs[i]), (0.0, 0.0)
        else:
            x, dx = (spans[i, 0], spans[i, 1]), (spans[i, 2], spans[i, 3])
            y, dy = (spans[j, 0], spans[j, 1]), (spans[j, 2], spans[j, 3])
            if operation == Operation.CHOOSE:
                z, dz = (spans[k, 0], spans[k, 1]), (spans[k, 2], spans[k, 3])
                value, slope = _chosen(x, y, dy, z, dz)
            elif operation >= Operation.EXP:
                value, slope = _elementary(operation, x)
                slope = _product(slope, dx)
            else:
                value, slope = _arithmetic(operation, x, dx, y, dy)
                if operation == Operation.POWER and x[1] < 0 and y[0] == y[1] and y[0] % 1 > 0:
                    possible = False
        spans[row, 0], spans[row, 1] = value
        spans[row, 2], spans[row, 3] = slope
    for k in range(len(required)):
        possible &= not spans[required[k], 1] < 0
    return possible


@inner
def _chosen(switch: Span, y: Span, dy: Span, z: Span, dz: Span) -> tuple[Span, Span]:
    if switch[0] > 0:
        return y, dy
    if switch[1] <= 0:
        return z, dz
    # The two sides need not meet, so nothing is known of the slope.
    return _hull(y[0], y[1], z[0], z[1]), _UNBOUNDED


@inner
def _arithmetic(operation: int, x: Span, dx: Span, y: Span, dy: Span) -> tuple[Span, Span]:
    if operation == Operation.ADD:
        return (x[0] + y[0], x[1] + y[1]), (dx[0] + dy[0], dx[1] + dy[1])
    if operation == Operation.SUBTRACT:
        return (x[0] - y[1], x[1] - y[0]), (dx[0] - dy[1], dx[1] - dy[0])
    if operation == Operation.MULTIPLY:
        first, second = _product(dx, y), _product(x, dy)
        return _product(x, y), (first[0] + second[0], first[1] + second[1])
    if operation == Operation.DIVIDE:
        value = _quotient(x, y)
        loss = _product(value, dy)
        return value, _quotient((dx[0] - loss[1], dx[1] - loss[0]), y)
    if y[0] != y[1]:
        return _UNBOUNDED, _UNBOUNDED
    if x[0] < 0 and y[0] % 1 > 0:
        return _power((0.0, max(x[1], 0.0)), y[0]), _UNBOUNDED
    if dx[0] == 0 and dx[1] == 0:
        return _power(x, y[0]), dx
    return _power(x, y[0]), _product(_product(y, _power(x, y[0] - 1)), dx)


@inner
def _elementary(operation: int, x: Span) -> tuple[Span, Span]:
    """The span of the function and of its derivative."""
    if operation == Operation.EXP:
        value = (math.exp(x[0]), math.exp(x[1]))
        return value, value
    if operation == Operation.LOG:
        return (math.log(x[0]), math.log(x[1])), _quotient((1.0, 1.0), x)
    if operation == Operation.ATAN:
        square = _power(x, 2.0)
        return (math.atan(x[0]), math.atan(x[1])), (1 / (1 + square[1]), 1 / (1 + square[0]))
    if operation == Operation.TANH:
        value = (math.tanh(x[0]), math.tanh(x[1]))
        square = _power(value, 2.0)
        return value, (1 - square[1], 1 - square[0])
    # Neither a sine nor its derivative is steeper than one.
    middle, radius = (x[0] + x[1]) / 2, (x[1] - x[0]) / 2
    sine, cosine = math.sin(middle), math.cos(middle)
    low, high = sine - radius, sine + radius
    value = (-1.0 if low < -1 else low, 1.0 if high > 1 else high)
    return value, (cosine - radius, cosine + radius)


@inner
def _hull(a: float, b: float, c: float, d: float) -> Span:
    if math.isnan(a) or math.isnan(b) or math.isnan(c) or math.isnan(d):
        return _UNBOUNDED
    return min(a, b, c, d), max(a, b, c, d)


@inner
def _product(x: Span, y: Span) -> Span:
    return _hull(x[0] * y[0], x[0] * y[1], x[1] * y[0], x[1] * y[1])


@inner
def _quotient(x: Span, y: Span) -> Span:
    if not (y[0] > 0 or y[1] < 0):
        return _UNBOUNDED
    return _hull(x[0] / y[0], x[0] / y[1], x[1] / y[0], x[1] / y[1])


@inner
def _power(x: Span, exponent: float) -> Span:
    first, last = x[0] ** exponent, x[1] ** exponent
    if x[0] <= 0 <= x[1] and exponent < 0:
        return _UNBOUNDED
    return _hull(first, last, last, 0.0**exponent if x[0] < 0 < x[1] else last)
