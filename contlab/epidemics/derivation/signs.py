"""The factor of a formula that decides its sign while the parameters are positive."""

import sympy

from contlab.epidemics.derivation.functions import General
from contlab.epidemics.derivation.rational import Expr, Quotient
from contlab.epidemics.derivation.system import System


def deciding_factor(system: System, a: Expr, feasible: list[Expr]) -> Expr:
    """What has the sign of `a` wherever all of `feasible` are positive; it may be a number."""
    known = [_deciding(system, x, []) for x in feasible if x != 0]
    known = [x for x in known if x.is_Add]
    return _settled(system, _deciding(system, a, known), known)


def _deciding(system: System, a: Expr, known: list[Expr]) -> Expr:
    """`a` without the factors that positive parameters keep positive, or that are `known` to be."""
    quotient = Quotient(a)
    positive = {x for x, number in system.values.items() if number >= 0}
    left = sympy.S.One
    for polynomial in (quotient.top, quotient.bottom):
        number, parts = polynomial.factor()
        left *= int(number > 0) - int(number < 0)
        for part, power in parts:
            factor = quotient.expression(part)
            is_plain = factor.free_symbols <= positive and not factor.has(General, sympy.Function)
            if power % 2 and not (is_plain and all(c > 0 for c in part.coeffs())):
                left *= 1 if factor in known else -1 if -factor in known else factor
    return left


def _settled(system: System, deciding: Expr, known: list[Expr]) -> Expr:
    """Its sign, if that shows once a parameter is traded for something known to be positive."""
    for positive in known:
        for x in sorted(positive.free_symbols & deciding.free_symbols, key=str):
            if system.values.get(x, -1) >= 0 and (slope := positive.diff(x)) in (1, -1):
                # The parameter's own symbol now stands for the positive quantity.
                traded = deciding.xreplace({x: x + (x - positive) / slope})
                if (sign := _deciding(system, traded, [])).is_Number:
                    return sign
    return deciding
