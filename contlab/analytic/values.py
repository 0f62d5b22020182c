"""A model's parameters and response functions, as a theory's formulas read them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from contlab.intervals.recorded import ZERO, Recorded, chosen
from contlab.intervals.recorder import Recorder, as_quantity
from contlab.model.arithmetics import slope_of
from contlab.model.expression import Node, Side
from contlab.model.functions import SMOOTH, SmoothFunction

# What a theory computes with: a float, or a stand-in that takes + - * / and **, but no comparison.
Quantity = Any
# A function's argument names, and its tree in those and the parameters.
ResponseTree = tuple[tuple[str, ...], Node]


class Values(Recorder):
    """The parameters and responses at one evaluation of a theory's formulas; `Search` makes it.

    ``at["mu"]`` is a parameter, ``at["mu", "nu"]`` several, and ``at.response("p1", M)`` a
    response's value and derivatives. Each is a `Quantity`: a number, or a stand-in that takes
    the same arithmetic. A theory only reads them.
    """

    def __init__(
        self, parameters: Mapping[str, Quantity], responses: Mapping[str, ResponseTree]
    ) -> None:
        super().__init__(parameters)
        self._responses = responses

    def __getitem__(self, names: str | tuple[str, ...]) -> Any:
        if isinstance(names, str):
            return self._names[names]
        return tuple(self._names[name] for name in names)

    def response(self, name: str, *arguments: Quantity) -> tuple[Quantity, ...]:
        """One of the model's `responses`: its value, then its derivative in each argument."""
        names, tree = self._responses[name]
        units = np.eye(len(names))
        bound = {
            name: _Dual(as_quantity(value), tuple(unit))
            for name, value, unit in zip(names, arguments, units, strict=True)
        }
        result = self.evaluate(tree, bound)
        return _value(result), *_slopes(result, len(names))

    # What follows carries those derivatives through each operation of a `Recorder`.

    def _ifpos(self, switch: Any, positive: Side, otherwise: Side) -> Any:
        return super()._ifpos(_value(switch), positive, otherwise)

    def _chosen(self, switch: Recorded, positive: Any, otherwise: Any) -> Any:
        value = chosen(switch, _value(positive), _value(otherwise))
        count = max(len(x.slopes) if isinstance(x, _Dual) else 0 for x in (positive, otherwise))
        pairs = zip(_slopes(positive, count), _slopes(otherwise, count), strict=True)
        return _Dual(value, tuple(chosen(switch, *pair) for pair in pairs)) if count else value

    def _smooth(self, function: SmoothFunction, x: Any) -> Any:
        value = super()._smooth(function, _value(x))
        if not isinstance(x, _Dual):
            return value
        return x.composed(value, slope_of(function, x.value, value, self._arithmetic))

    def _power(self, base: Any, exponent: Any) -> Any:
        if isinstance(exponent, _Dual):
            return self._smooth(SMOOTH["exp"], exponent * self._smooth(SMOOTH["log"], base))
        if isinstance(base, _Dual):
            slope = exponent * self._power(base.value, exponent - 1)
            return base.composed(self._power(base.value, exponent), slope)
        return super()._power(base, exponent)


class _Dual:
    """A quantity and its derivatives in a response's arguments."""

    __array_ufunc__ = None

    def __init__(self, value: Quantity, slopes: tuple[Quantity, ...]) -> None:
        self.value, self.slopes = value, slopes

    def composed(self, value: Quantity, derivative: Quantity) -> "_Dual":
        return _Dual(value, tuple(derivative * slope for slope in self.slopes))

    def __neg__(self) -> "_Dual":
        return _Dual(-self.value, tuple(-slope for slope in self.slopes))

    def __add__(self, other: Any) -> "_Dual":
        if not isinstance(other, _Dual):
            return _Dual(self.value + other, self.slopes)
        pairs = zip(self.slopes, other.slopes, strict=True)
        return _Dual(self.value + other.value, tuple(a + b for a, b in pairs))

    __radd__ = __add__

    def __sub__(self, other: Any) -> "_Dual":
        return self + -other

    def __rsub__(self, other: Any) -> "_Dual":
        return -self + other

    def __mul__(self, other: Any) -> "_Dual":
        if not isinstance(other, _Dual):
            return self.composed(self.value * other, other)
        pairs = zip(self.slopes, other.slopes, strict=True)
        slopes = tuple(a * other.value + b * self.value for a, b in pairs)
        return _Dual(self.value * other.value, slopes)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "_Dual":
        if not isinstance(other, _Dual):
            return self * (1 / other)
        quotient = self.value / other.value
        pairs = zip(self.slopes, other.slopes, strict=True)
        return _Dual(quotient, tuple((a - quotient * b) / other.value for a, b in pairs))

    def __rtruediv__(self, other: Any) -> "_Dual":
        return _Dual(other, _slopes(other, len(self.slopes))) / self


def _value(x: Any) -> Quantity:
    return x.value if isinstance(x, _Dual) else x


def _slopes(x: Any, count: int) -> tuple[Quantity, ...]:
    return x.slopes if isinstance(x, _Dual) else (ZERO,) * count
