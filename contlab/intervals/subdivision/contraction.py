"""Shrinking a box by a pass along the tape and a pass back (Benhamou and others 1999, HC4).

`bounds` has the shape (rows, 2), and holds the ends of each row's value.
"""

import math

from contlab.intervals.kernels.arithmetic import Interval, applied, minus, plus, power
from contlab.intervals.kernels.code import FIXED_KINK, Operation
from contlab.intervals.subdivision.outward import (
    NOT_NEGATIVE,
    SMALLEST,
    base_of,
    meet,
    other_factor,
    outward,
    product,
    reciprocal,
)
from contlab.intervals.subdivision.system import ABOVE, BELOW, EITHER_SIDE, HIGH, LOW, Box, System
from contlab.jit.language import Indices, Matrix
from contlab.jit.library import inner

NO_KINK, DISJOINT = -1, -2


@inner
def at(bounds: Matrix, row: int) -> Interval:
    return bounds[row, LOW], bounds[row, HIGH]


@inner
def forward(system: System, ends: Matrix, sides: Indices, bounds: Matrix, keeps: bool) -> int:
    """Fill `bounds`, which may be of the first rows alone, or if it `keeps` them, narrow them.

    Returns the first kink that is met with no side chosen, or NO_KINK, or DISJOINT if a row has no
    value left. A chosen side is continued smoothly across the whole box.
    """
    rows, straddled = system.code.rows, NO_KINK
    for row in range(len(bounds)):
        operation, x, y, z = rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3]
        if operation == Operation.MULTIPLY:
            value = outward(product(at(bounds, x), at(bounds, y)))
        elif operation == Operation.INPUT:
            value = at(system.inputs, x)
        elif operation == Operation.SUBTRACT:
            value = outward(minus(at(bounds, x), at(bounds, y)))
        elif operation == Operation.ADD:
            value = outward(plus(at(bounds, x), at(bounds, y)))
        elif operation == Operation.UNKNOWN:
            value = at(ends, x)
        elif operation == Operation.DIVIDE:
            value = outward(product(at(bounds, x), reciprocal(at(bounds, y))))
        elif operation == Operation.POWER:
            value = outward(raised(at(bounds, x), bounds[y, LOW]))
        elif operation == Operation.APPLY:
            value = outward(applied(system.code, y, at(bounds, x)))
        elif operation == Operation.CHAIN:
            value = at(bounds, z)
        elif operation == Operation.SIDE:
            value = _side(at(bounds, x), EITHER_SIDE if y == FIXED_KINK else sides[y])
            if value[0] < value[1] and straddled == NO_KINK:
                straddled = y
        elif bounds[x, LOW] == bounds[x, HIGH]:
            value = at(bounds, y if bounds[x, LOW] else z)
        else:
            value = min(bounds[y, LOW], bounds[z, LOW]), max(bounds[y, HIGH], bounds[z, HIGH])
        if keeps:
            value = meet(value, at(bounds, row))
            if value[0] > value[1]:
                return DISJOINT
        bounds[row, LOW], bounds[row, HIGH] = value
    return straddled


@inner
def raised(x: Interval, exponent: float) -> Interval:
    """The commonest powers are spared the C library."""
    if exponent == 1:
        return x
    if exponent == 2:
        least, most = max(x[0], -x[1], 0.0), max(-x[0], x[1])
        return least * least, most * most
    return power(x, exponent)


@inner
def _side(switch: Interval, side: int) -> Interval:
    if side == ABOVE or (side == EITHER_SIDE and switch[0] > 0):
        return 1.0, 1.0
    if side == BELOW or switch[1] <= 0:
        return 0.0, 0.0
    return 0.0, 1.0


@inner
def admit(system: System, sides: Indices, bounds: Matrix, narrowed: Indices) -> bool:
    """Narrow the required rows and the switches to what is allowed. False if nothing is."""
    rows, required = system.code.rows, system.code.required
    for k in range(len(required)):
        if not _narrow(bounds, narrowed, required[k], NOT_NEGATIVE):
            return False
    if len(sides) == 0:
        return True
    for row in range(len(rows)):
        switch, kink = rows[row, 1], rows[row, 2]
        if rows[row, 0] != Operation.SIDE or kink == FIXED_KINK:
            continue
        if sides[kink] == ABOVE:
            if bounds[switch, HIGH] <= 0 or not _narrow(bounds, narrowed, switch, NOT_NEGATIVE):
                return False
        elif sides[kink] == BELOW and not _narrow(bounds, narrowed, switch, (-math.inf, 0.0)):
            return False
    return True


@inner
def backward(system: System, box: Box, bounds: Matrix, narrowed: Indices) -> bool:
    """After `forward`, drop what can hold no root from the box. False if that is all of it.

    `narrowed` (rows,) marks the rows that a condition has reached in this box. Only those say
    anything of their operands.
    """
    rows = system.code.rows
    for k in range(len(system.implied)):
        if not _narrow(bounds, narrowed, system.implied[k], (0.0, 0.0)):
            return False
    for k in range(len(box.equations)):
        if not _narrow(bounds, narrowed, box.equations[k], (0.0, 0.0)):
            return False
    if not admit(system, box.sides, bounds, narrowed):
        return False
    for row in range(len(rows) - 1, -1, -1):
        if not narrowed[row]:
            continue
        if rows[row, 0] == Operation.UNKNOWN:
            box.ends[rows[row, 1], LOW], box.ends[rows[row, 1], HIGH] = at(bounds, row)
        elif not _narrow_operands(system, row, bounds, narrowed):
            return False
    return True


@inner
def _narrow_operands(system: System, row: int, bounds: Matrix, narrowed: Indices) -> bool:
    line, value = system.code.rows[row], at(bounds, row)
    operation, x, y = line[0], line[1], line[2]
    if operation == Operation.MULTIPLY:
        return _narrow(
            bounds, narrowed, x, other_factor(value, at(bounds, y), at(bounds, x))
        ) and _narrow(bounds, narrowed, y, other_factor(value, at(bounds, x), at(bounds, y)))
    if operation == Operation.SUBTRACT:
        return _narrow(bounds, narrowed, x, outward(plus(value, at(bounds, y)))) and _narrow(
            bounds, narrowed, y, outward(minus(at(bounds, x), value))
        )
    if operation == Operation.ADD:
        return _narrow(bounds, narrowed, x, outward(minus(value, at(bounds, y)))) and _narrow(
            bounds, narrowed, y, outward(minus(value, at(bounds, x)))
        )
    if operation == Operation.DIVIDE:
        if bounds[y, LOW] == 0 and bounds[y, HIGH] == 0:
            return False
        return _narrow(bounds, narrowed, x, outward(product(value, at(bounds, y)))) and _narrow(
            bounds, narrowed, y, other_factor(at(bounds, x), value, at(bounds, y))
        )
    if operation == Operation.POWER:
        return _narrow(bounds, narrowed, x, base_of(value, bounds[y, LOW], at(bounds, x)))
    if operation == Operation.CHAIN and system.code.rows[line[3], 2] == system.logarithm:
        return _narrow(bounds, narrowed, x, outward((math.exp(value[0]), math.exp(value[1]))))
    if operation == Operation.CHAIN and system.code.rows[line[3], 2] == system.exponential:
        # A value that has underflowed sets no upper limit.
        low, high = math.log(max(value[0], 0.0)), math.log(max(value[1], SMALLEST))
        return _narrow(bounds, narrowed, x, outward((low, high)))
    if operation == Operation.CHOOSE and bounds[x, LOW] == bounds[x, HIGH]:
        return _narrow(bounds, narrowed, y if bounds[x, LOW] else line[3], value)
    return True


@inner
def _narrow(bounds: Matrix, narrowed: Indices, row: int, allowed: Interval) -> bool:
    low, high = meet(at(bounds, row), allowed)
    if low > bounds[row, LOW] or high < bounds[row, HIGH]:
        bounds[row, LOW], bounds[row, HIGH], narrowed[row] = low, high, 1
    return low <= high
