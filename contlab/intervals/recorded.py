"""Quantities that have no value, and remember how they were computed."""

import operator
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from contlab.intervals.kernels.code import Operation
from contlab.intervals.libm import c_function
from contlab.model.arithmetics import ARRAYS, Implementation, slope_of, with_smooth_functions
from contlab.model.expression import Arithmetic
from contlab.model.functions import SmoothFunction

Quantity = Any  # a float or a `Recorded`

ZERO, ONE = np.float64(0), np.float64(1)
_serial_numbers = count()


class NoBounds(Exception):
    """A function has no formula, and either has no `turns` or is not in the C library."""

    def __init__(self, name: str) -> None:
        super().__init__(f"the function {name} cannot be bounded over an interval")


class Recorded:
    """The result of + - * / and ** on floats, `unknown`s and `parameter`s.

    Attributes
    ----------
    operation, operands
        An operand is a quantity; or an unknown's number, or a parameter's or a function's name.
    varies
        Whether it depends on an unknown.
    serial_number
        Greater than those of its operands.
    """

    __slots__ = ("_has_parameter", "operands", "operation", "serial_number", "varies")
    __array_ufunc__ = None  # NumPy's scalars then leave mixed arithmetic to this class

    def __init__(self, operation: Operation, *operands: Any) -> None:
        self.operation, self.operands = operation, operands
        self.serial_number = next(_serial_numbers)
        self.varies: bool = operation == Operation.UNKNOWN
        self._has_parameter: bool = operation == Operation.INPUT
        for operand in operands:
            if isinstance(operand, Recorded):
                self.varies |= operand.varies
                self._has_parameter |= operand._has_parameter

    def __neg__(self) -> Quantity:
        return Recorded(Operation.SUBTRACT, ZERO, self)

    def __add__(self, other: Quantity) -> Quantity:
        return self if _is(other, 0) else _binary(Operation.ADD, self, other)

    def __sub__(self, other: Quantity) -> Quantity:
        return self if _is(other, 0) else _binary(Operation.SUBTRACT, self, other)

    def __rsub__(self, other: Quantity) -> Quantity:
        return _binary(Operation.SUBTRACT, other, self)

    def __mul__(self, other: Quantity) -> Quantity:
        if _is(other, 0):
            return ZERO
        return self if _is(other, 1) else _binary(Operation.MULTIPLY, self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Quantity) -> Quantity:
        return _binary(Operation.DIVIDE, self, other)

    def __rtruediv__(self, other: Quantity) -> Quantity:
        return ZERO if _is(other, 0) else _binary(Operation.DIVIDE, other, self)

    def __pow__(self, exponent: Quantity) -> Quantity:
        if _is(exponent, 0):
            return ONE
        return self if _is(exponent, 1) else _power(self, exponent)

    def __rpow__(self, base: Quantity) -> Quantity:
        return _power(base, self)

    def __bool__(self) -> bool:
        return self != 0

    def __eq__(self, other: object) -> bool:
        """What varies equals no given number in general, but a parameter may."""
        if self._has_parameter:
            raise TypeError("a recorded parameter has no value")
        return self is other

    __hash__ = object.__hash__

    def apply(self, function: str) -> Quantity:
        """A built-in smooth function of this quantity."""
        return _WITH_DERIVATIVES.functions[function](self)


def unknown(number: int) -> Recorded:
    """That coordinate of the boxes, counted from 0."""
    return Recorded(Operation.UNKNOWN, number)


def parameter(name: str) -> Recorded:
    """A number that is given each time the tape is played."""
    return Recorded(Operation.INPUT, name)


def chosen(switch: Recorded, positive: Quantity, otherwise: Quantity) -> Recorded:
    """`positive` where the switch is positive, and `otherwise` elsewhere."""
    return Recorded(Operation.CHOOSE, Recorded(Operation.SIDE, switch), positive, otherwise)


def varies(x: Quantity) -> bool:
    return isinstance(x, Recorded) and x.varies


def _is(x: Quantity, number: int) -> bool:
    return isinstance(x, float | int) and x == number


def _binary(operation: Operation, x: Quantity, y: Quantity) -> Quantity:
    if isinstance(x, Recorded | float | int) and isinstance(y, Recorded | float | int):
        return Recorded(operation, x, y)
    return NotImplemented


def _power(base: Quantity, exponent: Quantity) -> Quantity:
    if not varies(exponent):
        return _binary(Operation.POWER, base, exponent)
    if _is(base, 0):
        return chosen(exponent, ZERO, np.nan)
    return (exponent * _WITH_DERIVATIVES.functions["log"](base)).apply("exp")


def _value(function: SmoothFunction, x: Quantity) -> Quantity:
    if isinstance(x, Recorded):
        return Recorded(Operation.APPLY, x, function.name)
    return ARRAYS.functions[function.name](x)


def _with_derivatives(function: SmoothFunction, x: Quantity) -> Quantity:
    value = _value(function, x)
    if not isinstance(x, Recorded):
        return value
    return Recorded(Operation.CHAIN, x, slope_of(function, x, value, _VALUES_ALONE), value)


def _arithmetic(apply: Any) -> Arithmetic:
    def own(function: SmoothFunction) -> Implementation | None:
        if function.turns is None or not c_function(function.name):
            return None
        return partial(apply, function)

    return with_smooth_functions(Arithmetic(np.float64, np.pi, operator.pow, {}), own, NoBounds)


# A slope needs no derivatives, which would take the slopes of the functions in it, without end.
_VALUES_ALONE, _WITH_DERIVATIVES = _arithmetic(_value), _arithmetic(_with_derivatives)
