"""The signs that a polynomial may have, by interval arithmetic with rational ends."""

import math
import sys
from collections.abc import Mapping
from fractions import Fraction

from contlab.model.coefficients import ROUNDING, FixedValues, Interval, exactly
from contlab.model.functions import SMOOTH, SmoothFunction
from contlab.model.parser import parse
from contlab.model.polynomials import Monomial, Polynomial, Rational, raised
from contlab.model.written import exact_text

End = Rational | float  # a float is infinite
Ends = tuple[End, End]
Terms = frozenset[tuple[Monomial, Rational]]  # a polynomial as a key

ANYTHING = (-math.inf, math.inf)
_TINY = Fraction(sys.float_info.min)


class Ranges:
    """Names that are not fixed may be anything within their `limits`."""

    def __init__(self, values: FixedValues, limits: Mapping[str, Interval]) -> None:
        self._values, self._ring, self._limits = values, values.ring, limits
        self._symbols: dict[int, Ends] = {}
        self._signs: dict[Terms, tuple[int, int]] = {}

    def signs(self, terms: Terms) -> tuple[int, int]:
        """The least and the greatest, wherever it is defined."""
        if terms not in self._signs:
            low, high = self._ends(dict(terms))
            self._signs[terms] = (low > 0) - (low < 0), (high > 0) - (high < 0)
        return self._signs[terms]

    def _ends(self, polynomial: Polynomial) -> Ends:
        low: End = 0
        high: End = 0
        try:
            for monomial, terms in self._values.by_other_symbols(polynomial).items():
                value = self._values.coefficient(terms).value
                ends: Ends = value, value
                for symbol, exponent in monomial:
                    ends = _product(ends, _raised(self._of_symbol(symbol), exponent))
                low, high = low + ends[0], high + ends[1]
        except ArithmeticError:
            return ANYTHING
        return low, high

    def _of_symbol(self, symbol: int) -> Ends:
        if symbol not in self._symbols:
            operation, arguments, names, _ = self._ring.symbols[symbol]
            parts = [*map(self._ends, arguments)]
            self._symbols[symbol] = _applied(operation, parts) if operation else self._named(*names)
        return self._symbols[symbol]

    def _named(self, name: str) -> Ends:
        if name == "pi":
            return _around(math.pi)
        if name in self._values.fixed:  # written with functions, as "log(2)"
            return self._ends(self._ring.expanded(parse(exact_text(self._values.fixed[name]))))
        ends = self._limits.get(name, ANYTHING)
        low, high = (None if math.isinf(end) else exactly(float(end)) for end in ends)
        return -math.inf if low is None else low, math.inf if high is None else high


def _applied(operation: str, parts: list[Ends]) -> Ends:
    if operation == "unknown":
        return ANYTHING
    low, high = parts[0]
    if operation == "sum":
        return low, high
    if operation == "ramp":
        return max(low, 0), max(high, 0)
    if operation == "heav":
        return int(low > 0), int(high > 0)
    if operation == "power":
        logarithm = _applied("log", parts)
        return _applied("exp", [_product(logarithm, parts[1])]) if low >= 0 else ANYTHING
    return _of_function(SMOOTH[operation], low, high)


def _of_function(function: SmoothFunction, low: End, high: End) -> Ends:
    floor, ceiling = (end if math.isinf(end) else Fraction(end) for end in function.limits)
    least, most = floor, ceiling
    if function.turns == ():
        first, last = _at_end(function, low, -math.inf), _at_end(function, high, math.inf)
        least, most = (first[0], last[1]) if function.rises else (last[0], first[1])
    elif function.steepest and not function.has_edge and -1 / ROUNDING < low <= high < 1 / ROUNDING:
        start = Fraction(float(low))
        reach = function.steepest * max(start - low, high - start)
        least, most = _around(function.value(float(start)))
        least, most = least - reach, most + reach
    return max(least, floor), min(most, ceiling)


def _at_end(function: SmoothFunction, x: End, outward: float) -> Ends:
    """Bounds on a function's value at one end of a range, or just beyond that end."""
    if x in function.exact:
        return function.exact[int(x)], function.exact[int(x)]
    try:
        return _around(function.value(math.nextafter(x, outward)))
    except (ArithmeticError, ValueError):
        return ANYTHING


def _around(value: float) -> tuple[Fraction, Fraction]:
    """What a function's value in floating point may stand for."""
    margin = ROUNDING * abs(Fraction(value)) + _TINY
    return Fraction(value) - margin, Fraction(value) + margin


def _product(a: Ends, b: Ends) -> Ends:
    corners = [_times(x, y) for x in a for y in b]
    return min(corners), max(corners)


def _times(x: End, y: End) -> End:
    if not (x and y):
        return 0
    if isinstance(x, float) or isinstance(y, float):
        return math.inf if (x > 0) == (y > 0) else -math.inf
    return raised(x * y, 1)


def _raised(ends: Ends, exponent: int) -> Ends:
    low, high = ends
    if exponent == 1:
        return ends
    if low < 0 < high and (exponent < 0 or exponent % 2 == 0):
        return ANYTHING if exponent % 2 else (0, math.inf)
    if exponent < 0 and low == high == 0:
        return ANYTHING

    def power(end: End) -> End:
        if end and not isinstance(end, float):
            return raised(end, exponent)
        if bool(end) != (exponent > 0):
            return 0
        return -math.inf if exponent % 2 and (end < 0 or high <= 0) else math.inf

    corners = power(low), power(high)
    return min(corners), max(corners)
