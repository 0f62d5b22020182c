"""How much rounding an equation's value carries, cancellation inside it included."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from contlab.model.expression import FLOATS, Arithmetic, Node, evaluate, names_in

_NUDGE = 1e-9


@dataclass(frozen=True)
class _Rounded:
    """A value, and a first-order bound on its error in units of the machine's precision."""

    value: float
    error: float

    def __add__(self, other: "_Rounded") -> "_Rounded":
        return _Rounded(self.value + other.value, self.error + other.error)

    def __sub__(self, other: "_Rounded") -> "_Rounded":
        return self + -other

    def __neg__(self) -> "_Rounded":
        return _Rounded(-self.value, self.error)

    def __mul__(self, other: "_Rounded") -> "_Rounded":
        error = self.error * abs(other.value) + other.error * abs(self.value)
        return _Rounded(self.value * other.value, error)

    def __truediv__(self, other: "_Rounded") -> "_Rounded":
        return self * _Rounded(1 / other.value, other.error / other.value / other.value)


def _stored(value: float | str) -> _Rounded:
    return _Rounded(float(value), abs(float(value)))


def _applied(function: Callable[..., float], *arguments: _Rounded) -> _Rounded:
    values = [argument.value for argument in arguments]
    value = function(*values)
    nudged = function(values[0] + _NUDGE * arguments[0].error, *values[1:])
    return _Rounded(value, abs(value) + abs(nudged - value) / _NUDGE)


_ROUNDED = Arithmetic(
    number=_stored,
    pi=_stored(math.pi),
    power=partial(_applied, math.pow),
    functions={name: partial(_applied, function) for name, function in FLOATS.functions.items()},
    ifpos=lambda switch, positive, otherwise: positive() if switch.value > 0 else otherwise(),
)


def term_size(tree: Node, values: Mapping[str, float]) -> float:
    """The size of number whose rounding equals that of the expression; 0 if it is undefined."""
    try:
        used = {name: _stored(values[name]) for name in names_in(tree) if name in values}
        return float(evaluate(tree, used, _ROUNDED).error)
    except (ArithmeticError, ValueError):
        return 0.0
