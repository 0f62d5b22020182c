"""Truncated power series in one variable: exact derivatives of any order along a path."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import symengine

from contlab.jit.language import Floats
from contlab.model.expression import SMOOTH_FUNCTIONS, Arithmetic

ORDER = 5


class Series:
    """`terms[k]` is the coefficient of t^k, for many paths at once from the same point."""

    def __init__(self, terms: Floats) -> None:
        self.terms = terms

    @staticmethod
    def constant(value: float | str) -> "Series":
        return Series(float(value) * np.eye(ORDER + 1, 1))

    @property
    def value(self) -> float:
        return float(self.terms[0, 0])

    def __add__(self, other: "Series") -> "Series":
        return Series(self.terms + other.terms)

    def __sub__(self, other: "Series") -> "Series":
        return Series(self.terms - other.terms)

    def __neg__(self) -> "Series":
        return Series(-self.terms)

    def __mul__(self, other: "Series") -> "Series":
        a, b = self.terms, other.terms
        return Series(np.array([(a[: k + 1] * b[k::-1]).sum(axis=0) for k in range(ORDER + 1)]))

    def __truediv__(self, other: "Series") -> "Series":
        return self * other ** Series.constant(-1)

    def __pow__(self, exponent: "Series") -> "Series":
        if exponent.terms[1:].any():
            return _smooth("exp", exponent * _smooth("log", self))
        power, base = exponent.value, np.float64(self.value)
        binomials = np.cumprod([1.0, *((power - k) / (k + 1) for k in range(ORDER))])
        if not self.terms[1:].any():
            return Series.constant(base**power)
        return self.composed([b and b * base ** (power - k) for k, b in enumerate(binomials)])

    def composed(self, taylor: list[float]) -> "Series":
        """A function of the series, given that function's Taylor coefficients at its value."""
        change = self - Series.constant(self.value)
        result = Series.constant(taylor[-1])
        for coefficient in taylor[-2::-1]:
            result = result * change + Series.constant(coefficient)
        return result


@cache
def _taylor_coefficients(name: str) -> Callable[[float], Any]:
    x = symengine.Symbol("x")
    derivatives = [getattr(symengine, name)(x)]
    for _ in range(ORDER):
        derivatives.append(derivatives[-1].diff(x))
    terms = [derivative / math.factorial(k) for k, derivative in enumerate(derivatives)]
    return symengine.Lambdify([x], terms, backend="lambda")


def _smooth(name: str, argument: Series) -> Series:
    return argument.composed(list(_taylor_coefficients(name)(argument.value)))


SERIES = Arithmetic(
    number=Series.constant,
    pi=Series.constant(math.pi),
    power=pow,
    functions={name: partial(_smooth, name) for name in SMOOTH_FUNCTIONS}
    | {
        "min": lambda *terms: min(terms, key=lambda term: term.value),
        "max": lambda *terms: max(terms, key=lambda term: term.value),
        "abs": lambda x: -x if x.value < 0 else x,
        "heav": lambda x: Series.constant(x.value > 0),
    },
    ifpos=lambda switch, positive, otherwise: positive() if switch.value > 0 else otherwise(),
)
