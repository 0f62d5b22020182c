"""Truncated power series in one variable: exact derivatives of any order along a path."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import symengine

from contlab.engines.native.kernels.series import compose, multiply
from contlab.jit.language import Floats
from contlab.model.expression import Arithmetic, Call, Name
from contlab.model.functions import SMOOTH
from contlab.model.symbolic import to_symbolic

ORDER = 5


class Series:
    """`terms[k]` is the coefficient of t^k, for many paths at once from the same point.

    What is constant stays a plain number.
    """

    __array_ufunc__ = None

    def __init__(self, terms: Floats) -> None:
        self.terms = terms

    def __float__(self) -> float:
        return float(self.terms[0, 0])

    def __add__(self, other: "Quantity") -> "Series":
        if isinstance(other, Series):
            return Series(self.terms + other.terms)
        terms = self.terms.copy()
        terms[0] += other
        return Series(terms)

    def __sub__(self, other: "Quantity") -> "Series":
        return self + -other

    def __rsub__(self, other: float) -> "Series":
        return -self + other

    def __neg__(self) -> "Series":
        return Series(-self.terms)

    def __mul__(self, other: "Quantity") -> "Series":
        if isinstance(other, Series):
            return Series(multiply(self.terms, other.terms))
        return Series(self.terms * other)

    def __truediv__(self, other: "Quantity") -> "Series":
        return self * other**-1.0

    def __rtruediv__(self, other: float) -> "Series":
        return self**-1.0 * other

    def __pow__(self, exponent: "Quantity") -> "Series":
        if isinstance(exponent, Series):
            return exponent.__rpow__(self)
        if exponent == 2:
            return self * self
        base, binomial, taylor = self.terms[0, 0], 1.0, []
        for k in range(ORDER + 1):
            taylor.append(binomial and binomial * base ** (exponent - k))
            binomial *= (exponent - k) / (k + 1)
        return Series(compose(np.array(taylor), self.terms))

    def __rpow__(self, base: "Quantity") -> "Series":
        return _smooth("exp", self * _smooth("log", base))

    __radd__, __rmul__ = __add__, __mul__


Quantity = Series | float


@cache
def _taylor_coefficients(name: str) -> Callable[[float], Any]:
    x = symengine.Symbol("x")
    derivatives = [to_symbolic(Call(name, (Name("x"),)), {"x": x})]
    for _ in range(ORDER):
        derivatives.append(derivatives[-1].diff(x))
    terms = [derivative / math.factorial(k) for k, derivative in enumerate(derivatives)]
    return symengine.Lambdify([x], terms, backend="lambda")


def _smooth(name: str, argument: Quantity) -> Any:
    taylor = _taylor_coefficients(name)(float(argument))
    return Series(compose(taylor, argument.terms)) if isinstance(argument, Series) else taylor[0]


def _hill(a: Any, b: Any, n: Any) -> Any:
    if abs(float(a)) > abs(float(b)):
        return 1 / (1 + (b / a) ** n)
    return 1 - 1 / (1 + (a / b) ** n)


SERIES = Arithmetic(
    number=np.float64,
    pi=math.pi,
    power=pow,
    functions={name: partial(_smooth, name) for name in SMOOTH}
    | {
        "min": lambda *terms: min(terms, key=float),
        "max": lambda *terms: max(terms, key=float),
        "abs": lambda x: -x if float(x) < 0 else x,
        "hill": partial(_hill),
        "heav": lambda x: np.float64(float(x) > 0),
    },
    ifpos=lambda switch, positive, otherwise: positive() if float(switch) > 0 else otherwise(),
)
