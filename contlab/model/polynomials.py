"""Expressions multiplied out exactly, as polynomials with rational coefficients.

What cannot be multiplied out, such as exp(x) or 1/(K + x), is one more symbol. A polynomial with no
terms is zero wherever its expression is defined; an identity between such symbols, as
sin^2 + cos^2 = 1, is not seen.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, reduce
from threading import Lock
from typing import NamedTuple

from contlab.model.expression import (
    Call,
    Chain,
    Name,
    Negative,
    Node,
    Number,
    Power,
    factors_of,
    filled,
    is_sum,
    names_in,
)
from contlab.model.functions import SMOOTH
from contlab.model.parser import parse

Rational = int | Fraction
Monomial = tuple[tuple[int, int], ...]  # symbols by rising number, each with its exponent
Polynomial = Mapping[Monomial, Rational]

ZERO: Polynomial = {}
ONE: Polynomial = {(): 1}

_MOST_TERMS = 5000  # the factors of a larger product stay symbols
_HIGHEST_EXPANDED = 6  # power of a sum
_LONGEST = 20_000  # bits of a number
_DEEPEST = 40  # symbols within symbols
_NUMBERING = Lock()  # threads share a model's ring


class Undefined(ArithmeticError):
    """A division by zero, the logarithm of zero, or a result too large to work out."""


class Symbol(NamedTuple):
    """A name, or an operation on polynomials: a built-in function, "sum", "power" or "ramp".

    A sum stands for its one argument, and ramp(x) for max(x, 0). "unknown" has no arguments, and
    stands for a subterm that is `Undefined`.
    """

    operation: str  # empty for a name
    arguments: tuple[Polynomial, ...]
    names: frozenset[str]  # all that it depends on
    depth: int = 0


def constant(value: Rational) -> Polynomial:
    return {(): value} if value else ZERO


@lru_cache(maxsize=4096)
def rational(text: str) -> Rational:
    """Of a decimal in the range of floating point."""
    if len(text) > _LONGEST:
        raise Undefined
    value = Fraction(Decimal(text))
    return value.numerator if value.denominator == 1 else value


def raised(value: Rational, exponent: int) -> Rational:
    """The power, unless it is too long or divides by zero."""
    bits = max(abs(value.numerator), value.denominator).bit_length() - 1
    if bits * abs(exponent) > _LONGEST or (exponent < 0 and not value):
        raise Undefined
    return value if 1 in (exponent, value) else Fraction(value) ** exponent


def symbols_in(polynomial: Polynomial) -> set[int]:
    return {symbol for monomial in polynomial for symbol, _ in monomial}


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


def _cancelled(product: Chain) -> list[tuple[str, Node]]:
    """Its factors without a sum that is divided by too, as the compiled equations have them."""
    factors = [*factors_of(product)]
    if not any(sign == "/" and is_sum(x) and ("*", x) in factors for sign, x in factors):
        return [*zip("*" + product.operators, product.operands, strict=True)]  # some may be known
    for _, divisor in [pair for pair in factors if pair[0] == "/" and is_sum(pair[1])]:
        if ("*", divisor) in factors:
            factors.remove(("*", divisor))
            factors.remove(("/", divisor))
    return factors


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
            self._add(name, Symbol("", (), frozenset([name])))
        return {((self.numbers[name], 1),): 1}

    def names_in(self, polynomial: Polynomial) -> frozenset[str]:
        return frozenset().union(*(self.symbols[k].names for k in symbols_in(polynomial)))

    def expanded(self, node: Node) -> Polynomial:
        """Of a tree whose calls are all to built-in functions."""
        if isinstance(node, Name):
            return self.variable(node.name)
        if id(node) not in self._expanded:
            try:
                value = self._combined(node)
            except Undefined:  # perhaps on the side of an ifpos that is never taken
                self._add(id(node), Symbol("unknown", (), frozenset(names_in(node))))
                value = {((self.numbers[id(node)], 1),): 1}
            self._expanded.setdefault(id(node), (node, value))
        return self._expanded[id(node)][1]

    def product(self, a: Polynomial, b: Polynomial) -> Polynomial:
        if min(len(a), len(b)) > 1 and len(a) * len(b) > _MOST_TERMS:
            a, b = self._as_symbol(a, 1), self._as_symbol(b, 1)
        total: dict[Monomial, Rational] = {}
        for one, x in a.items():
            for other, y in b.items():
                monomial = _times(one, other)
                total[monomial] = total.get(monomial, 0) + x * y
        return {monomial: raised(c, 1) for monomial, c in total.items() if c}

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
        powers = tuple((symbol, own * exponent) for symbol, own in monomial)
        return {powers: raised(coefficient, exponent)}

    def applied(self, operation: str, arguments: tuple[Polynomial, ...]) -> Polynomial:
        """A `Symbol`'s operation, worked out where its arguments are numbers that decide it."""
        x = arguments[0]
        if operation == "sum":
            return x
        if operation == "power":
            return self._power(x, arguments[1])
        if operation in ("ramp", "heav"):
            if (number := as_number(x)) is not None:
                return ZERO if number <= 0 else ONE if operation == "heav" else x
            # So that min(a, b) and max(b, a) share their symbol.
            if operation == "ramp" and x[_leading(x)] < 0:
                return combination([(1, x), (1, self._symbol("ramp", (difference(ZERO, x),)))])
        elif (number := as_number(x)) is not None:
            function = SMOOTH[operation]
            if number in function.singular_ends:
                raise Undefined
            if number in function.exact:
                return constant(function.exact[int(number)])
        return self._symbol(operation, arguments)

    def reduced(self, polynomial: Polynomial) -> Polynomial:
        """With numerators divided by their denominators, so that x/(K + x) + K/(K + x) is 1."""
        done: list[tuple[Rational, Polynomial]] = []
        budget, pending = _MOST_TERMS + _HIGHEST_EXPANDED * len(polynomial), polynomial
        with suppress(Undefined):
            while pending:
                steps = []
                for monomial, c in pending.items():
                    if (divided := self._divided(monomial)) is None:
                        done.append((c, {monomial: 1}))
                    else:
                        steps.append((c, divided))
                        budget -= len(divided)
                    if budget <= 0:
                        return polynomial
                pending = combination(steps)
            return combination(done)
        return polynomial

    def _divided(self, monomial: Monomial) -> Polynomial | None:
        """One step of long division: the leading term of a sum is that sum less its other terms."""
        for number, exponent in monomial:
            if exponent < 0 and self.symbols[number].operation == "sum":
                arguments = self.symbols[number].arguments
                lead, exponents = _leading(arguments[0]), dict(monomial)
                if all(exponents.get(symbol, 0) >= power for symbol, power in lead):
                    same = combination([(1, {((number, 1),): 1, lead: 1}), (-1, arguments[0])])
                    return self.product({_times(monomial, _inverted(lead)): 1}, same)
        return None

    def _combined(self, node: Call | Chain | Negative | Number | Power) -> Polynomial:
        if isinstance(node, Number):
            return constant(rational(node.text))
        if isinstance(node, Negative):
            return difference(ZERO, self.expanded(node.operand))
        if isinstance(node, Power):
            return self._power(self.expanded(node.base), self.expanded(node.exponent))
        if isinstance(node, Call):
            if node.name in SMOOTH and SMOOTH[node.name].is_shorthand:
                return self.expanded(filled(parse(SMOOTH[node.name].formula), x=node.arguments[0]))
            return self._called(node.name, [*map(self.expanded, node.arguments)])
        signed = zip(" " + node.operators, node.operands, strict=True)
        chain = signed if is_sum(node) else _cancelled(node)
        parts = [(sign, self.expanded(operand)) for sign, operand in chain]
        if is_sum(node):
            return combination([(-1 if sign == "-" else 1, part) for sign, part in parts])
        factors = [self.whole_power(part, -1) if sign == "/" else part for sign, part in parts]
        return reduce(self.product, sorted(factors, key=len) or [ONE])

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
            return self._power(x, constant(Fraction(1, 2)))
        if name == "ifpos":
            jump = self.product(self.applied("heav", (x,)), difference(*arguments[1:]))
            return combination([(1, arguments[2]), (1, jump)])
        return self.applied(name, (x,))

    def _power(self, base: Polynomial, exponent: Polynomial) -> Polynomial:
        number = as_number(exponent)
        if number is not None and not base:
            return self.whole_power(base, (number > 0) - (number < 0))
        if number is not None and number.denominator == 1:
            with suppress(Undefined):  # 9^9^9 stays as it is
                return self.whole_power(base, int(number))
        return base if base == ONE else self._symbol("power", (base, exponent))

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
            parts = [self.symbols[k] for k in set().union(*map(symbols_in, arguments))]
            if (depth := 1 + max((part.depth for part in parts), default=0)) > _DEEPEST:
                raise Undefined
            names = frozenset().union(*(part.names for part in parts))
            self._add(key, Symbol(operation, arguments, names, depth))
        return {((self.numbers[key], exponent),): 1}

    def _add(self, key: object, symbol: Symbol) -> None:
        with _NUMBERING:
            if key not in self.numbers:
                self.symbols.append(symbol)
                self.numbers[key] = len(self.symbols) - 1
