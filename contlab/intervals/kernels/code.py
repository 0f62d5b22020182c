"""A tape as the kernels read it."""

from enum import IntEnum
from typing import NamedTuple

from contlab.jit.language import IndexMatrix, Indices, Matrix

# In place of the number of a box's smooth piece: bound both sides of each kink that the box meets.
ALL_PIECES = -1
# In place of a kink's number, if no unknown moves its switch.
FIXED_KINK = -1


class Operation(IntEnum):
    """The first entry of a row. The others, x, y and z, are earlier rows except where noted."""

    UNKNOWN = 0  # x is the number of the unknown
    INPUT = 1  # x is the number of a parameter or constant
    ADD = 2
    SUBTRACT = 3
    MULTIPLY = 4
    DIVIDE = 5
    POWER = 6  # no unknown moves y
    SIDE = 7  # 1 where x is positive and 0 elsewhere; y is the number of the kink
    CHOOSE = 8  # y where the side x is 1, and z where it is 0
    APPLY = 9  # the function of number y at x, with no derivatives
    CHAIN = 10  # the value of the APPLY row z, with derivatives by the chain rule: y is its slope


class Code(NamedTuple):
    rows: IndexMatrix  # (rows, 4)
    outputs: Indices  # the rows that are asked for
    required: Indices  # the rows that must not be negative
    # Of the smooth functions, by number.
    addresses: Indices  # of the C library's functions
    domains: Matrix  # (functions, 3): the least and the greatest argument, and the period or 0
    turns: Matrix  # (turns, 3): a function's number, and the argument and value of an extremum
