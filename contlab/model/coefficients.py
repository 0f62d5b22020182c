"""What the fixed parameters' values, the ranges and the bounds say of a polynomial."""

import math
import sys
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from contlab.model.expression import FLOATS
from contlab.model.parser import parse
from contlab.model.polynomials import Monomial, Polynomial, Rational, Ring, as_number, rational
from contlab.model.written import exact_text

Interval = tuple[float, float]

# Stored values, such as p and a q computed as 1 - p, are uncertain by this share of their size.
_ROUNDING = 8 * sys.float_info.epsilon
_ANYTHING = (-math.inf, math.inf)
_FUNCTIONS = {
    **FLOATS.functions,
    "power": math.pow,
    "ramp": lambda x: max(x, 0.0),
}


class Coefficient(NamedTuple):
    value: Rational
    terms: Rational  # the sum of the sizes of those that were added to make it

    @property
    def is_rounding(self) -> bool:
        """Whether it is zero, or would be if the last digits of the stored values were others."""
        return abs(self.value) <= Fraction(_ROUNDING) * self.terms


class Values:
    """`fixed` names have their values; the others may be anything within their `limits`."""

    def __init__(
        self, ring: Ring, fixed: Mapping[str, float], limits: Mapping[str, Interval]
    ) -> None:
        self._ring, self._fixed, self._limits = ring, {**fixed, "pi": math.pi}, limits
        self._numbers: dict[int, Rational | None] = {}

    def coefficient(self, terms: Polynomial) -> Coefficient:
        """Of a polynomial in the fixed names. A function's value is that of floating point."""
        products = [
            math.prod((self._power(*pair) for pair in monomial), start=weight)
            for monomial, weight in terms.items()
        ]
        return Coefficient(sum(products), sum(map(abs, products)))

    def is_fixed(self, symbol: int) -> bool:
        return self._ring.symbols[symbol].names <= self._fixed.keys()

    def is_zero(self, polynomial: Polynomial) -> bool:
        """Exactly, and whatever the other names and the values of functions are."""
        totals: dict[Monomial, Rational] = {}
        for monomial, weight in self._ring.reduced(polynomial).items():
            rest = tuple(pair for pair in monomial if self._exact(pair[0]) is None)
            known = (self._power(*pair) for pair in monomial if pair not in rest)
            totals[rest] = totals.get(rest, 0) + math.prod(known, start=weight)
        return not any(totals.values())

    def signs(self, polynomial: Polynomial) -> tuple[int, int]:
        """The least and the greatest sign that it may have."""
        low = high = 0.0
        for monomial, terms in collected(polynomial, self.fixed_symbols([polynomial])).items():
            try:
                ends = (float(self.coefficient(terms).value),) * 2
                for symbol, exponent in monomial:
                    ends = _product(ends, _raised(self._interval(symbol), exponent))
            except (ArithmeticError, ValueError):
                return -1, 1
            low, high = low + ends[0], high + ends[1]
        return (low > 0) - (low < 0), (high > 0) - (high < 0)

    def fixed_symbols(self, polynomials: Iterable[Polynomial]) -> set[int]:
        used = {symbol for each in polynomials for monomial in each for symbol, _ in monomial}
        return set(filter(self.is_fixed, used))

    def _interval(self, symbol: int) -> Interval:
        operation, arguments, names = self._ring.symbols[symbol]
        if not operation:
            return self._limits.get(min(names), _ANYTHING)
        if operation in ("exp", "ramp", "heav", "cosh"):
            return 0.0, math.inf
        least, most = self.signs(arguments[0])
        if operation in ("sum", "power") and least >= 0:
            return 0.0, math.inf
        return (-math.inf, 0.0) if operation == "sum" and most <= 0 else _ANYTHING

    def _exact(self, symbol: int) -> Rational | None:
        """The value of a fixed symbol that is known to be rational."""
        if symbol not in self._numbers:
            operation, arguments, names = self._ring.symbols[symbol]
            value = None
            if self.is_fixed(symbol) and not operation and names != {"pi"}:
                value = _written(exact_text(self._fixed[min(names)]))
            elif operation == "sum" and all(
                self._exact(part) is not None for monomial in arguments[0] for part, _ in monomial
            ):
                value = self.coefficient(arguments[0]).value
            self._numbers[symbol] = value
        return self._numbers[symbol]

    def _power(self, symbol: int, exponent: int) -> Rational:
        value = self._exact(symbol)
        if value is None:
            operation, arguments, names = self._ring.symbols[symbol]
            parts = [self.coefficient(argument).value for argument in arguments]
            if operation == "sum":
                value = parts[0]
            else:
                number = _FUNCTIONS[operation](*parts) if operation else self._fixed[min(names)]
                value = Fraction(number)
        return value if exponent == 1 else Fraction(value) ** exponent


def collected(polynomial: Polynomial, fixed: set[int]) -> dict[Monomial, dict[Monomial, Rational]]:
    """By the product of the other symbols: its coefficient, a polynomial in the fixed ones."""
    groups: dict[Monomial, dict[Monomial, Rational]] = {}
    for monomial, weight in polynomial.items():
        moving = tuple(pair for pair in monomial if pair[0] not in fixed)
        groups.setdefault(moving, {})[tuple(pair for pair in monomial if pair[0] in fixed)] = weight
    return groups


@lru_cache(maxsize=1024)
def _written(text: str) -> Rational | None:
    try:
        return rational(text)
    except ValueError:
        return as_number(Ring(()).expanded(parse(text)))


def _product(a: Interval, b: Interval) -> Interval:
    corners = [x * y if x and y else 0.0 for x in a for y in b]
    return min(corners), max(corners)


def _raised(ends: Interval, exponent: int) -> Interval:
    low, high = ends
    if low < 0 < high and (exponent < 0 or exponent % 2 == 0):
        return _ANYTHING if exponent % 2 else (0.0, math.inf)
    at_zero = 0.0 if exponent > 0 else math.inf if high > 0 or exponent % 2 == 0 else -math.inf
    corners = [end**exponent if end else at_zero for end in ends]
    return min(corners), max(corners)
