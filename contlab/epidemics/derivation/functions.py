"""Kinks and general functions in SymPy, and the value of an expression that holds them."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import sympy

from contlab.epidemics.derivation.rational import Expr
from contlab.model.arithmetics import with_smooth_functions
from contlab.model.expression import FLOATS, Arithmetic, of_many
from contlab.support.errors import InputError

_LARGEST_EXACT_POWER = 64  # of a number; 9^9^9 would take for ever


class Ifpos(sympy.Function):
    @classmethod
    def eval(cls, switch: Expr, positive: Expr, otherwise: Expr) -> Expr:
        if switch.is_Rational or positive == otherwise:
            return positive if positive == otherwise or switch > 0 else otherwise
        return None

    def _eval_derivative(self, x: Expr) -> Expr:
        return Ifpos(self.args[0], self.args[1].diff(x), self.args[2].diff(x))


class Min(sympy.Function):
    def _eval_derivative(self, x: Expr) -> Expr:
        first, second = self.args
        return Ifpos(first - second, second.diff(x), first.diff(x))

    def _eval_evalf(self, _: int) -> None:
        return None


class Max(Min):
    def _eval_derivative(self, x: Expr) -> Expr:
        first, second = self.args
        return Ifpos(second - first, second.diff(x), first.diff(x))


class Raised(sympy.Function):
    """A power with an exponent in letters. SymPy's own has the slope n x^n/x, undefined at 0."""

    def fdiff(self, argindex: int = 1) -> Expr:
        base, exponent = self.args
        return exponent * Raised(base, exponent - 1) if argindex == 1 else self * sympy.log(base)


class General(sympy.Function):
    """A function that formulas call by its `label`, whatever its `body` is.

    Subclasses are numbered, since SymPy would take one named psi or gamma for its own.
    """

    label: str
    arguments: tuple[Expr, ...]
    body: Expr
    root: str  # the function of which this is a derivative, or its own label
    orders: tuple[int, ...]  # the arguments in which it was differentiated
    slope: Any  # from an argument's index to the derivative's class

    def fdiff(self, argindex: int = 1) -> Expr:
        return type(self).slope(argindex - 1)(*self.args)

    def written_out(self) -> Expr:
        return self.body.xreplace(dict(zip(self.arguments, self.args, strict=True)))


def _exact(text: str) -> Expr:
    fraction = Fraction(text) if len(text) < 100 and float(text) else Fraction(float(text))
    return sympy.Rational(fraction.numerator, fraction.denominator)


def _power(base: Expr, exponent: Expr) -> Expr:
    if base.is_Rational and exponent.is_Rational and abs(exponent) > _LARGEST_EXACT_POWER:
        return _exact(repr(math.pow(base, exponent)))
    return Raised(base, exponent) if exponent.free_symbols else base**exponent


_WITH_KINKS = Arithmetic(
    number=_exact,
    pi=sympy.pi,
    power=_power,
    functions={
        "min": of_many(Min),
        "max": of_many(Max),
        "abs": lambda x: Max(x, -x),
        "heav": lambda x: Ifpos(x, sympy.S.One, sympy.S.Zero),
    },
    ifpos=lambda switch, positive, otherwise: Ifpos(switch, positive(), otherwise()),
)
SYMBOLIC = with_smooth_functions(
    _WITH_KINKS,
    lambda function: getattr(sympy, function.name, None),
    lambda name: InputError(f"no formulas can be derived with {name}, which SymPy lacks"),
)


def value(expression: Expr, at: Mapping[Expr, float]) -> float:
    """NaN where it has no real value."""
    try:
        return _value(expression, at)
    except (ArithmeticError, ValueError, TypeError):
        return math.nan


def _value(node: Expr, at: Mapping[Expr, float]) -> float:
    if node.is_Symbol:
        return at[node]
    if not node.args:
        return float(node)
    if isinstance(node, Ifpos):
        return _value(node.args[1 if _value(node.args[0], at) > 0 else 2], at)
    parts = [_value(part, at) for part in node.args]
    if isinstance(node, General):
        return _value(node.body, {**at, **dict(zip(node.arguments, parts, strict=True))})
    if node.is_Add or node.is_Mul:
        return math.fsum(parts) if node.is_Add else math.prod(parts)
    if isinstance(node, Min):
        return max(parts) if isinstance(node, Max) else min(parts)
    if node.is_Pow or isinstance(node, Raised):
        return math.pow(*parts)
    # SymPy may bring in a function of its own, as cot for tan(pi/2 - x).
    return float(FLOATS.functions.get(type(node).__name__.lower(), node.func)(*parts))
