"""SymPy expressions as quotients of FLINT polynomials, which cancel and factor far faster.

Whatever is not a sum, a product or a whole power counts as one more variable.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import flint
import sympy

Expr = Any
Polynomial = Any
Rows = list[list[Expr]]

MAX_TERMS = 3000  # of a quotient; nobody could read more, and factoring them is slow
_HIGHEST_POWER = 64  # of a sum, which is multiplied out before its size is known
_REMEMBERED = 8192  # elimination asks about the same equations at every step


class TooLarge(Exception):
    """The algebra outgrew its limit of size."""


class Quotient:
    """An expression in lowest terms, as `top` over `bottom`."""

    def __init__(self, expression: Expr) -> None:
        expression = sympy.S.One * expression
        self.variables = sorted(set(_variables(expression)), key=sympy.default_sort_key)
        self._ring = flint.fmpq_mpoly_ctx.get(("x", max(len(self.variables), 1)), "lex")
        one = self._ring.constant(1)
        self._known = {x: (y, one) for x, y in zip(self.variables, self._ring.gens(), strict=False)}
        self.top, self.bottom = self._converted(expression)

    def expression(self, polynomial: Polynomial) -> Expr:
        terms = []
        for powers, number in polynomial.terms():
            factors = (x ** int(k) for x, k in zip(self.variables, powers, strict=False) if k)
            terms.append(sympy.Mul(_rational(number), *factors))
        return sympy.Add(*terms)

    def factored(self, polynomial: Polynomial) -> Expr:
        number, parts = polynomial.factor()
        return sympy.Mul(_rational(number), *(self.expression(p) ** int(k) for p, k in parts))

    def _converted(self, node: Expr) -> tuple[Polynomial, Polynomial]:
        if node in self._known:
            return self._known[node]
        if node.is_Rational:
            return self._ring.constant(flint.fmpq(node.p, node.q)), self._ring.constant(1)
        if node.is_Pow:
            top, bottom = self._converted(node.base)
            if node.exp < 0:
                top, bottom = bottom, top
            if abs(node.exp) > _HIGHEST_POWER and len(top) + len(bottom) > 2:
                raise TooLarge
            top, bottom = top ** abs(int(node.exp)), bottom ** abs(int(node.exp))
        else:
            top, bottom = self._converted(node.args[0])
            for above, below in map(self._converted, node.args[1:]):
                top = top * above if node.is_Mul else top * below + above * bottom
                bottom = bottom * below
                if not bottom.is_constant():
                    common = top.gcd(bottom)
                    top, bottom = top / common, bottom / common
                if len(top) + len(bottom) > MAX_TERMS:
                    raise TooLarge
        if bottom.is_zero():
            raise ZeroDivisionError
        self._known[node] = top, bottom
        return top, bottom


@lru_cache(maxsize=_REMEMBERED)
def tidy(expression: Expr) -> Expr:
    """In lowest terms, and factored."""
    quotient = Quotient(expression)
    return quotient.factored(quotient.top) / quotient.factored(quotient.bottom)


@lru_cache(maxsize=_REMEMBERED)
def factors(expression: Expr) -> list[Expr]:
    """The distinct irreducible factors of the numerator, the shortest first."""
    quotient = Quotient(expression)
    parts = sorted((part for part, _ in quotient.top.factor()[1]), key=len)
    return [quotient.expression(part) for part in parts]


@lru_cache(maxsize=_REMEMBERED)
def is_zero(expression: Expr) -> bool:
    return bool(Quotient(expression).top.is_zero())


@lru_cache(maxsize=_REMEMBERED)
def coefficients(expression: Expr, x: Expr) -> list[Expr] | None:
    """Those of the numerator in `x`, from the constant up; None if it is no polynomial in `x`."""
    quotient = Quotient(expression)
    top = quotient.expression(quotient.top)
    if any(part != x and part.has(x) for part in _variables(top)):
        return None
    by_power: dict[int, list[Expr]] = {}
    for term in sympy.Add.make_args(top):
        rest, power = term.as_coeff_exponent(x)
        by_power.setdefault(int(power), []).append(rest)
    return [sympy.Add(*by_power.get(power, ())) for power in range(max(by_power) + 1)]


def roots(expression: Expr, x: Expr) -> list[Expr]:
    """Its zeros in `x`, if its numerator is linear or quadratic."""
    match coefficients(expression, x):
        case [c, b]:
            return [tidy(-c / b)]
        case [c, 0, a]:
            return [sign * sympy.sqrt(tidy(-c / a)) for sign in (1, -1)]
        case [c, b, a]:
            return [(sign * sympy.sqrt(tidy(b**2 - 4 * a * c)) - b) / (2 * a) for sign in (1, -1)]
    return []


def solved(matrix: Rows, right: Rows) -> Rows:
    """The solution X of `matrix` X = `right`. Raises ZeroDivisionError if there is not just one."""
    size = len(matrix)
    rows = [[tidy(x) for x in (*a, *b)] for a, b in zip(matrix, right, strict=True)]
    for column in range(size):
        usable = [index for index in range(column, size) if rows[index][column] != 0]
        if not usable:
            raise ZeroDivisionError
        best = min(usable, key=lambda index: sum(x != 0 for x in rows[index]))
        rows[column], rows[best] = rows[best], rows[column]
        pivot = rows[column] = [
            x if x == 0 else tidy(x / rows[column][column]) for x in rows[column]
        ]
        for index, row in enumerate(rows):
            if index != column and row[column] != 0:
                pairs = zip(row, pivot, strict=True)
                rows[index] = [x if y == 0 else tidy(x - row[column] * y) for x, y in pairs]
    return [row[size:] for row in rows]


def characteristic(matrix: Rows) -> list[Expr]:
    """a1 to an of z^n + a1 z^(n-1) + ... + an, by Faddeev and LeVerrier's recursion."""
    size, found = range(len(matrix)), []
    power = matrix
    for order in range(1, len(matrix) + 1):
        found.append(last := tidy(-sum(power[i][i] for i in size) / order))
        if order < len(matrix):
            shifted = [[power[i][j] + last * int(i == j) for j in size] for i in size]
            power = product(matrix, shifted)
    return found


def product(left: Rows, right: Sequence[Sequence[Expr]]) -> Rows:
    columns = list(zip(*right, strict=True))
    return [[tidy(dot(row, column)) for column in columns] for row in left]


def dot(first: Sequence[Expr], second: Sequence[Expr]) -> Expr:
    return sympy.Add(*(x * y for x, y in zip(first, second, strict=True)))


def _variables(node: Expr) -> Iterator[Expr]:
    if node.is_Add or node.is_Mul:
        for part in node.args:
            yield from _variables(part)
    elif node.is_Pow and node.exp.is_Integer:
        yield from _variables(node.base)
    elif node in (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.I):
        raise ZeroDivisionError
    elif not node.is_Rational:
        yield node


def _rational(number: Any) -> Expr:
    return sympy.Rational(int(number.p), int(number.q))
