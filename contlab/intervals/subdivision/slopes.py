"""Bounds on the derivatives of combinations of the equations, by passes back along the tape.

A term that several equations share, as an incidence, cancels in a combination before it is
multiplied by any interval. An interval is held here as its middle and its radius.
"""

import math

from contlab.intervals.kernels.arithmetic import Interval
from contlab.intervals.kernels.code import Operation
from contlab.intervals.subdivision.contraction import at, raised
from contlab.intervals.subdivision.outward import outward, product, reciprocal
from contlab.intervals.subdivision.system import HIGH, LOW, System
from contlab.jit.language import IndexMatrix, Indices, Matrix, Stack, Vector, clear
from contlab.jit.library import inner

MIDDLE, RADIUS = 0, 1
_NONE = -1  # in place of an operand
_ZERO, _ONE = (0.0, 0.0), (1.0, 1.0)


@inner
def fill_partials(system: System, bounds: Matrix, operands: IndexMatrix, partials: Stack) -> None:
    """Each row's two `operands` (rows, 2), and its derivatives by them (rows, 2, 2).

    `bounds` are as `forward` left them, in a box that lies on one side of every kink.
    """
    rows = system.code.rows
    for row in range(system.own_rows):
        operation, x, y, z = rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3]
        first, second = _ONE, _ONE
        if operation == Operation.MULTIPLY:
            first, second = at(bounds, y), at(bounds, x)
        elif operation == Operation.SUBTRACT:
            second = -1.0, -1.0
        elif operation == Operation.DIVIDE:
            first = reciprocal(at(bounds, y))
            second = product((-bounds[row, HIGH], -bounds[row, LOW]), first)
        elif operation == Operation.POWER:
            exponent, y = bounds[y, LOW], _NONE
            first = product((exponent, exponent), outward(raised(at(bounds, x), exponent - 1)))
            if exponent % 1 > 0 and bounds[x, LOW] < 0:
                first = _with_zero(first)
        elif operation == Operation.CHAIN:
            first, y, domain = at(bounds, y), _NONE, system.code.domains[rows[z, 2]]
            if bounds[x, LOW] < domain[0] or bounds[x, HIGH] > domain[1]:
                first = _with_zero(first)
        elif operation == Operation.CHOOSE:
            x, y = y if bounds[x, LOW] else z, _NONE
        elif operation != Operation.ADD:
            x, y = _NONE, _NONE
        for k in range(2):
            operand, slope = (x, first) if k == 0 else (y, second)
            if operand != _NONE and rows[operand, 0] == Operation.INPUT:
                operand = _NONE
            radius = (slope[1] - slope[0]) / 2
            # What does not move in the box moves nothing, even by an infinite slope.
            is_infinite = operand != _NONE and not radius < math.inf
            if is_infinite and bounds[operand, LOW] == bounds[operand, HIGH]:
                slope, radius = _ZERO, 0.0
            operands[row, k] = operand
            partials[row, k, MIDDLE], partials[row, k, RADIUS] = (slope[0] + slope[1]) / 2, radius


@inner
def _with_zero(slope: Interval) -> Interval:
    """Beyond its domain a function is continued as a constant."""
    return min(slope[0], 0.0), max(slope[1], 0.0)


@inner
def gradient(
    rows: IndexMatrix,
    operands: IndexMatrix,
    partials: Stack,
    equations: Indices,
    weights: Vector,
    adjoints: Matrix,
    result: Matrix,
) -> None:
    """Fill `result` (n + 1, 2) for the sum of the equations times `weights`.

    `adjoints` (rows, 2) is scratch, and is zero before and after.
    """
    clear(result)
    last = 0
    for k in range(len(equations)):
        if weights[k] != 0:
            adjoints[equations[k], MIDDLE] += weights[k]
            last = max(last, equations[k])
    for row in range(last, -1, -1):
        middle, radius = adjoints[row, MIDDLE], adjoints[row, RADIUS]
        if middle == 0 and radius == 0:
            continue
        adjoints[row, MIDDLE], adjoints[row, RADIUS] = 0.0, 0.0
        if rows[row, 0] == Operation.UNKNOWN:
            result[rows[row, 1], MIDDLE], result[rows[row, 1], RADIUS] = middle, radius
        for k in range(2):
            operand = operands[row, k]
            if operand != _NONE:
                slope, spread = partials[row, k, MIDDLE], partials[row, k, RADIUS]
                adjoints[operand, MIDDLE] += middle * slope
                adjoints[operand, RADIUS] += abs(middle) * spread + radius * (abs(slope) + spread)
