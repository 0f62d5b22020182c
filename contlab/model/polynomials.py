"""Expressions multiplied out exactly, as polynomials with rational coefficients.

What cannot be multiplied out, such as exp(x) or 1/(K + x), is one more symbol. A polynomial with no
terms is zero for certain; an identity between such symbols, as sin^2 + cos^2 = 1, is not seen.
"""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from contlab.model.expression import Call, Chain, Name, Negative, Node, Number, Power, is_sum

Rational = int | Fraction
Monomial = tuple[tuple[int, int], ...]  # symbols by rising number, each with its exponent
Polynomial = Mapping[Monomial, Rational]
# The least and the greatest sign that a polynomial may have.
Signs = Callable[[Polynomial], tuple[int, int]]

ZERO: Polynomial = {}
ONE: Polynomial = {(): 1}

_MOST_TERMS = 5000  # the factors of a larger product stay symbols
_HIGHEST_EXPANDED = 6  # power of a sum
_HIGHEST_WHOLE = 1000  # a higher power is a symbol, since its coefficient could have any length
_LONGEST_NUMBER = 100  # characters; a longer one stands for its float
_AT_ZERO = {"exp": ONE, "cos": ONE, "cosh": ONE}


class Undefined(ArithmeticError):
    """A division by zero, or the logarithm of zero."""


class Symbol(NamedTuple):
    """A name, or an operation on polynomials: a built-in function, "sum", "power" or "ramp".

    A sum stands for its one argument, and ramp(x) for max(x, 0).
    """

    operation: str  # empty for a name
    arguments: tuple[Polynomial, ...]
    names: frozenset[str]  # all that it depends on


def constant(value: Rational) -> Polynomial:
    return {(): value} if value else ZERO


def rational(text: str) -> Rational:
    value = Fraction(text) if len(text) < _LONGEST_NUMBER else Fraction(float(text))
    return value.numerator if value.denominator == 1 else value


def as_number(polynomial: Polynomial) -> Rational | None:
    return polynomial.get((), 0) if len(polynomial) == (() in polynomial) else None


def combination(terms: Iterable[tuple[Rational, Polynomial]]) -> Polynomial:
    """The sum of these polynomials, each times its weight."""
    total: dict[Monomial, Rational] = {}
    for weight, polynomial in terms:
        for monomial, coefficient in polynomial.items():
            total[monomial] = total.get(monomial, 0) + weight * coefficient
    return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}


def difference(a: Polynomial, b: Polynomial) -> Polynomial:
    return combination([(1, a), (-1, b)])


def _times(a: Monomial, b: Monomial) -> Monomial:
    if not (a and b) or a[-1][0] < b[0][0]:
        return a + b
    exponents = dict(a)
    for symbol, exponent in b:
        exponents[symbol] = exponents.get(symbol, 0) + exponent
    return tuple(sorted(pair for pair in exponents.items() if pair[1]))


def _inverted(monomial: Monomial) -> Monomial:
    return tuple((symbol, -exponent) for symbol, exponent in monomial)


def _leading(polynomial: Polynomial) -> Monomial:
    """The first in an order that multiplication preserves, with later symbols the weightier."""
    return max(polynomial, key=lambda monomial: monomial[::-1])


def _of_a_number(polynomial: Polynomial) -> tuple[int, int]:
    number = as_number(polynomial)
    return (-1, 1) if number is None else ((number > 0) - (number < 0),) * 2


class Ring:
    """The symbols of one model's polynomials, and the operations that may make new ones."""

    def __init__(self, names: Iterable[str]) -> None:
        self.symbols: list[Symbol] = []
        self.numbers: dict[object, int] = {}  # of the symbols; a name's key is the name
        self._expanded: dict[int, tuple[Node, Polynomial]] = {}  # the node keeps its id from reuse
        for name in names:
            self.variable(name)

    def variable(self, name: str) -> Polynomial:
        if name not in self.numbers:
            self.numbers[name] = len(self.symbols)
            self.symbols.append(Symbol("", (), frozenset([name])))
        return {((self.numbers[name], 1),): 1}

    def names_in(self, polynomial: Polynomial) -> frozenset[str]:
        used = {symbol for monomial in polynomial for symbol, _ in monomial}
        return frozenset().union(*(self.symbols[symbol].names for symbol in used))

    def expanded(self, node: Node) -> Polynomial:
        """Of a tree whose calls are all to built-in functions."""
        if isinstance(node, Name):
            return self.variable(node.name)
        if isinstance(node, Number):
            return constant(rational(node.text))
        if id(node) not in self._expanded:
            try:
                value = self._combined(node)
            except Undefined:  # perhaps on the side of an ifpos that is never taken
                value = self._symbol("sum", (ZERO,), -1)
            self._expanded[id(node)] = node, value
        return self._expanded[id(node)][1]

    def product(self, a: Polynomial, b: Polynomial) -> Polynomial:
        if min(len(a), len(b)) > 1 and len(a) * len(b) > _MOST_TERMS:
            a, b = self._as_symbol(a, 1), self._as_symbol(b, 1)
        total: dict[Monomial, Rational] = {}
        for one, x in a.items():
            for other, y in b.items():
                monomial = _times(one, other)
                total[monomial] = total.get(monomial, 0) + x * y
        return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}

    def whole_power(self, base: Polynomial, exponent: int) -> Polynomial:
        if not base and exponent < 0:
            raise Undefined
        if exponent == 1 or not (base and exponent):
            return base if exponent else ONE
        if len(base) > 1 and 0 < exponent <= _HIGHEST_EXPANDED:
            return reduce(self.product, [base] * exponent)
        if len(base) > 1:
            return self._as_symbol(base, exponent)
        ((monomial, coefficient),) = base.items()
        power = coefficient if coefficient == 1 else Fraction(coefficient) ** exponent
        return {tuple((symbol, own * exponent) for symbol, own in monomial): power}

    def applied(
        self, operation: str, arguments: tuple[Polynomial, ...], signs: Signs = _of_a_number
    ) -> Polynomial:
        """A `Symbol`'s operation, worked out where the arguments or their signs decide it."""
        x = arguments[0]
        if operation == "sum":
            return x
        if operation == "power":
            return self._power(x, arguments[1], signs)
        if operation in ("ramp", "heav"):
            least, most = signs(x)
            if most <= 0:
                return ZERO
            if operation == "heav":
                return ONE if least > 0 else self._symbol(operation, arguments)
            if least >= 0:
                return x
            if x[_leading(x)] < 0:  # so that min(a, b) and max(b, a) share their symbol
                return combination([(1, x), (1, self._symbol("ramp", (difference(ZERO, x),)))])
        elif operation == "log":
            if not x:
                raise Undefined
            if x == ONE:
                return ZERO
        elif not x:
            return _AT_ZERO.get(operation, ZERO)
        return self._symbol(operation, arguments)

    def substituted(
        self, polynomial: Polynomial, values: Mapping[str, Polynomial], signs: Signs = _of_a_number
    ) -> Polynomial:
        """With these in the places of names. Raises `Undefined`, even for 0/0."""
        known: dict[int, Polynomial | None] = {}  # None for a symbol that stays

        def image(number: int) -> Polynomial | None:
            operation, arguments, names = self.symbols[number]
            if not operation:
                return values.get(*names)
            return self.applied(operation, tuple(map(whole, arguments)), signs)

        def term(monomial: Monomial) -> Polynomial:
            kept, factors = [], []
            for number, exponent in monomial:
                if number not in known:
                    known[number] = image(number)
                if (value := known[number]) is None:
                    kept.append((number, exponent))
                else:
                    factors.append(self.whole_power(value, exponent))
            return reduce(self.product, factors, {tuple(kept): 1}) if all(factors) else ZERO

        def whole(terms: Polynomial) -> Polynomial:
            return combination((weight, term(monomial)) for monomial, weight in terms.items())

        return whole(polynomial)

    def reduced(self, polynomial: Polynomial) -> Polynomial:
        """With numerators divided by their denominators, so that x/(K + x) + K/(K + x) is 1."""
        for _ in range(_HIGHEST_WHOLE):
            steps = [(c, self._divided(monomial)) for monomial, c in polynomial.items()]
            divided = combination(steps)
            if divided == polynomial or len(divided) > len(polynomial) + _MOST_TERMS:
                break
            polynomial = divided
        return polynomial

    def _divided(self, monomial: Monomial) -> Polynomial:
        """One step of long division: the leading term of a sum is that sum less its other terms."""
        for number, exponent in monomial:
            operation, arguments, _ = self.symbols[number]
            if exponent < 0 and operation == "sum" and arguments[0]:
                lead, exponents = _leading(arguments[0]), dict(monomial)
                if all(exponents.get(symbol, 0) >= power for symbol, power in lead):
                    same = combination([(1, {((number, 1),): 1, lead: 1}), (-1, arguments[0])])
                    return self.product({_times(monomial, _inverted(lead)): 1}, same)
        return {monomial: 1}

    def _combined(self, node: Call | Chain | Negative | Power) -> Polynomial:
        if isinstance(node, Negative):
            return difference(ZERO, self.expanded(node.operand))
        if isinstance(node, Power):
            return self._power(self.expanded(node.base), self.expanded(node.exponent), _of_a_number)
        if isinstance(node, Call):
            return self._called(node.name, [*map(self.expanded, node.arguments)])
        parts = zip(" " + node.operators, map(self.expanded, node.operands), strict=True)
        if is_sum(node):
            return combination((-1 if sign == "-" else 1, part) for sign, part in parts)
        factors = (self.whole_power(part, -1) if sign == "/" else part for sign, part in parts)
        return reduce(self.product, sorted(factors, key=len))

    def _called(self, name: str, arguments: list[Polynomial]) -> Polynomial:
        def larger(a: Polynomial, b: Polynomial) -> Polynomial:
            return combination([(1, b), (1, self.applied("ramp", (difference(a, b),)))])

        def smaller(a: Polynomial, b: Polynomial) -> Polynomial:
            return difference(a, self.applied("ramp", (difference(a, b),)))

        x = arguments[0]
        if name in ("min", "max"):
            return reduce(larger if name == "max" else smaller, arguments)
        if name == "abs":
            return larger(x, difference(ZERO, x))
        if name == "sqrt":
            return self._power(x, constant(Fraction(1, 2)), _of_a_number)
        if name == "ifpos":
            jump = self.product(self.applied("heav", (x,)), difference(*arguments[1:]))
            return combination([(1, arguments[2]), (1, jump)])
        return self.applied(name, (x,))

    def _power(self, base: Polynomial, exponent: Polynomial, signs: Signs) -> Polynomial:
        number = as_number(exponent)
        if number is not None and number.denominator == 1 and abs(number) <= _HIGHEST_WHOLE:
            longest = max((abs(c.numerator) + c.denominator for c in base.values()), default=0)
            if longest.bit_length() * abs(number) <= _HIGHEST_WHOLE**2:
                return self.whole_power(base, int(number))
        if base == ONE or (not base and signs(exponent)[0] > 0):
            return base
        if not base and signs(exponent)[1] < 0:
            raise Undefined
        return self._symbol("power", (base, exponent))

    def _as_symbol(self, terms: Polynomial, exponent: int) -> Polynomial:
        """A power of a sum, whose common factor is taken out so that its multiples share it."""
        tables = [dict(monomial) for monomial in terms]
        # A symbol that is missing from the first term is common only as a divisor.
        candidates = {*tables[0], *(s for monomial in terms for s, power in monomial if power < 0)}
        least = ((s, min(table.get(s, 0) for table in tables)) for s in sorted(candidates))
        common = tuple(pair for pair in least if pair[1])
        rest = {_times(monomial, _inverted(common)): c for monomial, c in terms.items()}
        lead = rest[_leading(rest)]
        monic = rest if lead == 1 else {key: Fraction(c) / lead for key, c in rest.items()}
        factor = self.whole_power({common: lead}, exponent)
        return self.product(factor, self._symbol("sum", (monic,), exponent))

    def _symbol(
        self, operation: str, arguments: tuple[Polynomial, ...], exponent: int = 1
    ) -> Polynomial:
        key = operation, *(frozenset(argument.items()) for argument in arguments)
        if key not in self.numbers:
            self.numbers[key] = len(self.symbols)
            names = frozenset().union(*map(self.names_in, arguments))
            self.symbols.append(Symbol(operation, arguments, names))
        return {((self.numbers[key], exponent),): 1}
