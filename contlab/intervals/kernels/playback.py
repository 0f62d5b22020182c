"""Playing a tape: bounds on each row and its first derivatives over a box.

`bounds` has the shape (rows, 1 + unknowns, 2). Its second axis holds the value and then the
derivatives, which are left out if it has length 1; its last axis holds the low and the high end.
"""

from contlab.intervals.kernels.arithmetic import (
    UNBOUNDED,
    Interval,
    applied,
    hull,
    minus,
    over,
    plus,
    power,
    times,
)
from contlab.intervals.kernels.code import ALL_PIECES, FIXED_KINK, Code, Operation
from contlab.jit.language import Indices, Matrix, Stack, Vector, empty, empty_integers
from contlab.jit.library import inner, kernel

_ZERO, _ONE, _EITHER = (0.0, 0.0), (1.0, 1.0), (0.0, 1.0)


@kernel
def play_boxes(
    code: Code, inputs: Vector, low: Matrix, high: Matrix, pieces: Indices
) -> tuple[Stack, Stack, Indices]:
    """The outputs' low and high bounds, and `play`'s answer, for each row of corners."""
    boxes, outputs, width = len(pieces), len(code.outputs), 1 + low.shape[1]
    least, most = empty(boxes, outputs, width), empty(boxes, outputs, width)
    bounds, possible = empty(len(code.rows), width, 2), empty_integers(boxes)
    for box in range(boxes):
        possible[box] = play(code, inputs, low[box], high[box], pieces[box], bounds)
        for j in range(outputs):
            for k in range(width):
                least[box, j, k], most[box, j, k] = _get(bounds, code.outputs[j], k)
    return least, most, possible


@kernel
def play_point(code: Code, inputs: Vector, point: Vector) -> tuple[Vector, bool]:
    """The outputs' values, and whether the point is admissible."""
    bounds, values = empty(len(code.rows), 1, 2), empty(len(code.outputs))
    possible = play(code, inputs, point, point, ALL_PIECES, bounds)
    for j in range(len(values)):
        values[j] = bounds[code.outputs[j], 0, 0]
    return values, possible == 1


@kernel
def play(code: Code, inputs: Vector, low: Vector, high: Vector, piece: int, bounds: Stack) -> int:
    """Fill `bounds` for one box. 0 if no point of it is admissible, and otherwise 1.

    Bit k of `piece` is the side taken at kink k, which is continued smoothly across the box. A
    point is admissible if it lies on those sides and no required row is negative.
    """
    possible, rows = True, code.rows
    for row in range(len(rows)):
        operation, x, y, z = rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3]
        if operation == Operation.UNKNOWN:
            _fill(bounds, row, (low[x], high[x]), _ZERO)
            if bounds.shape[1] > 1:
                _set(bounds, row, 1 + x, _ONE)
        elif operation == Operation.INPUT:
            _fill(bounds, row, (inputs[x], inputs[x]), _ZERO)
        elif operation == Operation.POWER:
            possible &= _power(bounds, row, x, bounds[y, 0, 0])
        elif operation == Operation.SIDE:
            possible &= _side(bounds, row, _get(bounds, x, 0), y, piece)
        elif operation == Operation.CHOOSE:
            _choose(bounds, row, _get(bounds, x, 0), y, z)
        elif operation == Operation.APPLY:
            _fill(bounds, row, applied(code, y, _get(bounds, x, 0)), UNBOUNDED)
        elif operation == Operation.CHAIN:
            domain = code.domains[rows[z, 2]]
            leaves = bounds[x, 0, 0] < domain[0] or bounds[x, 0, 1] > domain[1]
            _chain(bounds, row, x, _get(bounds, z, 0), _get(bounds, y, 0), leaves)
        else:
            _arithmetic(bounds, row, operation, x, y)
    for k in range(len(code.required)):
        possible &= not bounds[code.required[k], 0, 1] < 0
    return 1 if possible else 0


@inner
def _arithmetic(bounds: Stack, row: int, operation: int, i: int, j: int) -> None:
    x, y, width = _get(bounds, i, 0), _get(bounds, j, 0), bounds.shape[1]
    if operation == Operation.ADD:
        for k in range(width):
            _set(bounds, row, k, plus(_get(bounds, i, k), _get(bounds, j, k)))
    elif operation == Operation.SUBTRACT:
        for k in range(width):
            _set(bounds, row, k, minus(_get(bounds, i, k), _get(bounds, j, k)))
    elif operation == Operation.MULTIPLY:
        _set(bounds, row, 0, times(x, y))
        for k in range(1, width):
            first, second = _scaled(_get(bounds, i, k), y), _scaled(_get(bounds, j, k), x)
            _set(bounds, row, k, plus(first, second))
    else:
        quotient = over(x, y)
        _set(bounds, row, 0, quotient)
        for k in range(1, width):
            # Not over the square of y, which overflows if y is a high power.
            top = minus(_get(bounds, i, k), _scaled(_get(bounds, j, k), quotient))
            _set(bounds, row, k, over(top, y))


@inner
def _power(bounds: Stack, row: int, i: int, exponent: float) -> bool:
    """False if the power is defined nowhere in the box."""
    x, is_fractional = _get(bounds, i, 0), exponent % 1 > 0
    slope = UNBOUNDED
    if bounds.shape[1] > 1:
        slope = times((exponent, exponent), power(x, exponent - 1))
    _chain(bounds, row, i, power(x, exponent), slope, is_fractional and x[0] < 0)
    return not (is_fractional and x[1] < 0)


@inner
def _chain(
    bounds: Stack, row: int, i: int, value: Interval, slope: Interval, leaves_domain: bool
) -> None:
    """A function of row i. Beyond its domain it is continued as a constant."""
    if leaves_domain:
        slope = hull(slope[0], slope[1], 0.0, 0.0)
    _set(bounds, row, 0, value)
    for k in range(1, bounds.shape[1]):
        _set(bounds, row, k, _scaled(_get(bounds, i, k), slope))


@inner
def _side(bounds: Stack, row: int, switch: Interval, kink: int, piece: int) -> bool:
    """False if the box does not reach the piece's side of this kink."""
    is_above, is_below = switch[0] > 0, switch[1] <= 0
    if piece == ALL_PIECES or kink == FIXED_KINK:
        _fill(bounds, row, _ONE if is_above else _ZERO if is_below else _EITHER, _ZERO)
        return True
    wants_above = (piece >> kink) & 1 == 1
    _fill(bounds, row, _ONE if wants_above else _ZERO, _ZERO)
    return not (is_below if wants_above else is_above)


@inner
def _choose(bounds: Stack, row: int, side: Interval, i: int, j: int) -> None:
    if side[0] == side[1]:
        for k in range(bounds.shape[1]):
            _set(bounds, row, k, _get(bounds, i if side[0] else j, k))
    else:
        # The two sides need not meet, so nothing is known of the derivatives.
        x, y = _get(bounds, i, 0), _get(bounds, j, 0)
        _fill(bounds, row, hull(x[0], x[1], y[0], y[1]), UNBOUNDED)


@inner
def _scaled(derivative: Interval, factor: Interval) -> Interval:
    """What an unknown does not move stays unmoved, even by an infinite slope."""
    return _ZERO if _is_zero(derivative) else times(derivative, factor)


@inner
def _is_zero(x: Interval) -> bool:
    return x[0] == 0 and x[1] == 0


@inner
def _get(bounds: Stack, row: int, k: int) -> Interval:
    return bounds[row, k, 0], bounds[row, k, 1]


@inner
def _set(bounds: Stack, row: int, k: int, x: Interval) -> None:
    bounds[row, k, 0], bounds[row, k, 1] = x


@inner
def _fill(bounds: Stack, row: int, value: Interval, derivatives: Interval) -> None:
    _set(bounds, row, 0, value)
    for k in range(1, bounds.shape[1]):
        _set(bounds, row, k, derivatives)
