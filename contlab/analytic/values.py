"""A model's parameters and response functions, as numbers or as bounds over boxes."""

from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np

from contlab.analytic.interval import ZERO, Enclosure, constant_like
from contlab.analytic.roots import Mask, Pieces
from contlab.analytic.tape import Recorded
from contlab.model.expression import SMOOTH_FUNCTIONS, Arithmetic, Node, Side, evaluate

Quantity = Any  # a float, or one of these:
_OPEN = (Enclosure, Recorded)
# A function's argument names, and its tree in those and the parameters.
Definition = tuple[tuple[str, ...], Node]


class Values:
    """One evaluation of a theory's formulas.

    ``at["mu"]`` is a parameter, ``at["mu", "nu"]`` several, and ``at.response("p1", M)`` a
    response's value and derivatives. Each is a `Quantity`: a number, or bounds that take the same
    arithmetic. A `Search` makes these; a theory only reads them.

    Each box lies on one smooth piece of the responses: bit k of its piece is the side taken at
    the k-th kink met. A box that cannot lie on that side stops being `possible`.
    """

    def __init__(
        self, parameters: Mapping[str, Quantity], responses: Mapping[str, Definition], piece: Pieces
    ) -> None:
        self._parameters = {
            name: value if isinstance(value, _OPEN) else np.float64(value)
            for name, value in parameters.items()
        }
        self._responses, self._piece = responses, piece
        self.kinks = 0
        self._guards: list[Callable[[Quantity], Quantity]] = []  # one for each enclosing ifpos
        self.possible: Mask = np.ones(len(piece), dtype=bool)

    def __getitem__(self, names: str | tuple[str, ...]) -> Any:
        if isinstance(names, str):
            return self._parameters[names]
        return tuple(self._parameters[name] for name in names)

    def response(self, name: str, *arguments: Quantity) -> tuple[Quantity, ...]:
        """The function's value, then its derivative in each argument."""
        names, tree = self._responses[name]
        units = np.eye(len(names))
        bound = {
            name: _Dual(value if isinstance(value, _OPEN) else np.float64(value), tuple(unit))
            for name, value, unit in zip(names, arguments, units, strict=True)
        }
        result = self.evaluate(tree, bound)
        return _value(result), *_slopes(result, len(names))

    def evaluate(self, tree: Node, bound: Mapping[str, Any] | None = None) -> Quantity:
        functions: dict[str, Callable[..., Any]] = {
            "min": lambda *terms: reduce(self._lesser, terms),
            "max": lambda *terms: reduce(self._greater, terms),
            "abs": lambda x: self._kink(-x, -x, x),
            "heav": lambda x: self._kink(x, np.float64(1), ZERO),
            **{name: partial(self._smooth, name) for name in SMOOTH_FUNCTIONS},
        }
        arithmetic = Arithmetic(np.float64, np.float64(np.pi), self._power, functions, self._ifpos)
        return evaluate(tree, {**self._parameters, **(bound or {})}, arithmetic)

    def require(self, quantity: Quantity) -> None:
        """Rule out the boxes where `quantity` is negative throughout."""
        highest = quantity.high[0] if isinstance(quantity, Enclosure) else quantity
        self.possible &= ~np.less(highest, 0)

    def _lesser(self, a: Any, b: Any) -> Any:
        return self._kink(a - b, b, a)

    def _greater(self, a: Any, b: Any) -> Any:
        return self._kink(b - a, b, a)

    def _kink(self, switch: Any, positive: Any, otherwise: Any) -> Any:
        switch = _value(switch)
        if not isinstance(switch, _OPEN):
            return positive if switch > 0 else otherwise
        return self._joined(self._chooser(switch), positive, otherwise)

    def _ifpos(self, switch: Any, positive: Side, otherwise: Side) -> Any:
        switch = _value(switch)
        if not isinstance(switch, _OPEN):
            return positive() if switch > 0 else otherwise()
        choose, one = self._chooser(switch), np.float64(1)
        self._guards.append(lambda x: choose(x, one))
        first = positive()
        self._guards[-1] = lambda x: choose(one, x)
        second = otherwise()
        self._guards.pop()
        return self._joined(choose, first, second)

    def _where_used(self, x: Quantity) -> Quantity:
        """1 on a side that is not chosen, so that no root or logarithm there rules a box out."""
        return reduce(lambda y, guard: guard(y), self._guards, x)

    def _joined(self, choose: Callable[..., Quantity], positive: Any, otherwise: Any) -> Any:
        value = choose(_value(positive), _value(otherwise))
        count = max(len(x.slopes) if isinstance(x, _Dual) else 0 for x in (positive, otherwise))
        slopes = tuple(map(choose, _slopes(positive, count), _slopes(otherwise, count)))
        return _Dual(value, slopes) if count else value

    def _chooser(self, switch: Quantity) -> Callable[[Quantity, Quantity], Quantity]:
        side = (self._piece >> self.kinks) & 1 == 1
        self.kinks += 1
        self.possible &= ~np.where(side, switch.high[0] <= 0, switch.low[0] > 0)

        def choose(first: Quantity, second: Quantity) -> Enclosure:
            a, b = constant_like(switch, first), constant_like(switch, second)
            return Enclosure(np.where(side, a.low, b.low), np.where(side, a.high, b.high))

        return choose

    def _smooth(self, name: str, x: Any) -> Any:
        if name == "sqrt":
            return self._power(x, np.float64(0.5))
        if name == "tan":
            return self._smooth("sin", x) / self._smooth("cos", x)
        if isinstance(x, _Dual):
            value = self._smooth(name, x.value)
            return x.composed(value, self._derivative(name, x.value, value))
        if name == "log":
            self.require(x := self._where_used(x))
        return x.apply(name) if isinstance(x, _OPEN) else getattr(np, name)(x)

    def _derivative(self, name: str, x: Quantity, value: Quantity) -> Quantity:
        match name:
            case "exp":
                return value
            case "log":
                return 1 / x
            case "atan":
                return 1 / (1 + x**2)
            case "tanh":
                return 1 - value**2
            case "cos":
                return -self._smooth("sin", x)
        return self._smooth({"sin": "cos", "sinh": "cosh", "cosh": "sinh"}[name], x)

    def _power(self, base: Any, exponent: Any) -> Any:
        if isinstance(exponent, _Dual):
            return self._smooth("exp", exponent * self._smooth("log", base))
        if isinstance(base, _Dual):
            slope = exponent * self._power(base.value, exponent - 1)
            return base.composed(self._power(base.value, exponent), slope)
        return self._plain_power(self._where_used(base), exponent)

    def _plain_power(self, base: Quantity, exponent: Quantity) -> Quantity:
        if not isinstance(exponent, Enclosure):
            if exponent % 1:
                self.require(base)
            return base**exponent
        if not isinstance(base, Enclosure) and base == 0:
            return constant_like(exponent, np.where(exponent.low[0] > 0, 0, np.nan))
        return self._smooth("exp", exponent * self._smooth("log", base))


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
