"""What the fixed parameters' values say of a polynomial."""

import math
import sys
from collections.abc import Callable, Container, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from contlab.model.expression import FLOATS
from contlab.model.parser import parse
from contlab.model.polynomials import (
    Monomial,
    Polynomial,
    Rational,
    Ring,
    Undefined,
    as_number,
    raised,
    rational,
    symbols_in,
)
from contlab.model.written import Written

Interval = tuple[float, float]

# Stored values, such as p and a q computed as 1 - p, are uncertain by this share of their size.
ROUNDING = 8 * Fraction(sys.float_info.epsilon)
_RATIONAL: dict[str, Callable[..., Rational]] = {
    "sum": lambda x: x,
    "ramp": lambda x: max(x, 0),
    "heav": lambda x: int(x > 0),
}
_FUNCTIONS: dict[str, Callable[..., Rational | float]] = {
    **FLOATS.functions,
    "power": math.pow,
    **_RATIONAL,
}


class Coefficient(NamedTuple):
    value: Rational
    terms: Rational  # the sum of the sizes of those that were added to make it

    @property
    def is_rounding(self) -> bool:
        """Whether it is zero, or would be if the last digits of the stored values were others."""
        value, terms = self  # whole numbers multiply far faster than fractions
        return abs(value.numerator) * terms.denominator * ROUNDING.denominator <= (
            ROUNDING.numerator * terms.numerator * value.denominator
        )


class FixedValues:
    """`fixed` names have their values. Methods raise `ArithmeticError` or `ValueError` for none."""

    def __init__(self, ring: Ring, fixed: Mapping[str, float]) -> None:
        self.ring, self.fixed = ring, {**fixed, "pi": math.pi}
        self._exact: dict[int, Rational | None] = {}
        self._rounded: dict[int, Rational] = {}
        self._coefficients: dict[object, Coefficient] = {}

    def coefficient(self, terms: Polynomial) -> Coefficient:
        """Of a polynomial in the fixed names. A function's value is that of floating point."""
        if (key := tuple(terms.items())) not in self._coefficients:
            first, *others = [self._term(*term) for term in key] or [0]
            self._coefficients[key] = Coefficient(
                sum(others, first), sum(map(size, others), size(first))
            )
        return self._coefficients[key]

    def by_other_symbols(self, polynomial: Polynomial) -> Mapping[Monomial, Polynomial]:
        """Its coefficients that have exact values."""
        known = {k for k in symbols_in(polynomial) if self.exact(k) is not None}
        return collected(polynomial, known)

    def is_zero(self, polynomial: Polynomial) -> bool:
        """Exactly, and whatever the other names and the values of functions are."""
        try:
            return all(map(self._cancels, self.by_other_symbols(polynomial).values()))
        except Undefined:
            return False

    def exact(self, symbol: int) -> Rational | None:
        """The value of a fixed symbol that is known to be rational."""
        if symbol not in self._exact:
            operation, arguments, names, _ = self.ring.symbols[symbol]
            value = None
            if not operation and min(names) in self.fixed and names != {"pi"}:
                value = exactly(self.fixed[min(names)])
            elif operation in _RATIONAL and None not in map(self.exact, symbols_in(arguments[0])):
                try:
                    value = _RATIONAL[operation](self.coefficient(arguments[0]).value)
                except Undefined:
                    value = None
            self._exact[symbol] = value
        return self._exact[symbol]

    def _term(self, monomial: Monomial, weight: Rational) -> Rational:
        for symbol, exponent in monomial:
            power = raised(self._value(symbol), exponent)
            weight = power if weight == 1 else raised(power * weight, 1)
        return weight

    def _cancels(self, terms: Polynomial) -> bool:
        is_lone = len(terms) == 1 and all(map(self.exact, symbols_in(terms)))
        return not (is_lone or self.coefficient(terms).value)

    def _value(self, symbol: int) -> Rational:
        if (value := self.exact(symbol)) is not None:
            return value
        if symbol not in self._rounded:
            operation, arguments, names, _ = self.ring.symbols[symbol]
            if operation == "unknown":
                raise Undefined
            parts = [self.coefficient(argument).value for argument in arguments]
            number = _FUNCTIONS[operation](*parts) if operation else self.fixed[min(names)]
            self._rounded[symbol] = Fraction(number)
        return self._rounded[symbol]


def size(value: Rational) -> Rational:
    return -value if value.numerator < 0 else value


def exactly(value: float) -> Rational | None:
    """What a finite number stands for, as it was written; None unless that is rational."""
    return _of_text(value.text) if isinstance(value, Written) else rational(repr(float(value)))


@lru_cache(maxsize=1024)
def _of_text(text: str) -> Rational | None:
    return as_number(Ring(()).expanded(parse(text)))


def collected(
    polynomial: Polynomial, fixed: Container[int]
) -> dict[Monomial, dict[Monomial, Rational]]:
    """By the product of the other symbols: its coefficient, a polynomial in the fixed ones."""
    groups: dict[Monomial, dict[Monomial, Rational]] = {}
    for monomial, weight in polynomial.items():
        moving = tuple([pair for pair in monomial if pair[0] not in fixed])
        still = tuple([pair for pair in monomial if pair[0] in fixed])
        groups.setdefault(moving, {})[still] = weight
    return groups
