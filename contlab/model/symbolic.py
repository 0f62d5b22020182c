"""Syntax trees as SymEngine expressions, with decimals kept exact."""

import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any

import symengine

from contlab.model.arithmetics import Implementation, with_smooth_functions
from contlab.model.cancellation import without_cancellation
from contlab.model.effort import MAX_EXACT_POWER
from contlab.model.expression import Arithmetic, Node, Side, evaluate, of_many
from contlab.model.functions import SmoothFunction
from contlab.model.hill import with_hill_calls
from contlab.support.errors import InputError

Expression = Any
# Given a switching function, the value where it is positive and the value elsewhere.
Choice = Callable[[Expression, Expression, Expression], Expression]


def by_sign(switch: Expression, positive: Expression, otherwise: Expression) -> Expression:
    """The plain meaning of a kink. SymEngine differentiates `Piecewise` but not `Min` or `Abs`."""
    return symengine.Piecewise((positive, symengine.Gt(switch, 0)), (otherwise, True))


def _near_zero(x: Expression, near: Expression, far: Expression) -> Expression:
    return by_sign(4 * x**2 - 1, far, near) if x.free_symbols else far


# SymEngine has neither.
_STABLE_FUNCTIONS = {
    "expm1": lambda x: _near_zero(
        x, 2 * symengine.sinh(x / 2) * symengine.exp(x / 2), symengine.exp(x) - 1
    ),
    "log1p": lambda x: _near_zero(x, 2 * symengine.atanh(x / (2 + x)), symengine.log(1 + x)),
}


def symbols_for(names: Iterable[str]) -> dict[str, Expression]:
    """Numbered symbols, so that no user's name can collide with one of SymEngine's own."""
    return {name: symengine.Symbol(f"name{index}") for index, name in enumerate(names)}


def to_symbolic(
    node: Node,
    symbols: Mapping[str, Expression],
    choose: Choice = by_sign,
    raise_to: Callable[..., Expression] = lambda base, exponent, sign: base**exponent,
) -> Expression:
    """An expanded tree as an expression.

    `choose` builds each min, max, abs, heav and ifpos, and `raise_to` each power of a variable,
    given also an expression with the sign of the base.
    """
    enclosing: list[tuple[Expression, bool]] = []  # each ifpos around this place, and its side

    def ifpos(switch: Expression, positive: Side, otherwise: Side) -> Expression:
        if not switch.free_symbols:
            return positive() if _real(switch) > 0 else otherwise()
        outcomes = []
        for is_positive, side in ((True, positive), (False, otherwise)):
            enclosing.append((switch, is_positive))
            outcomes.append(side())
            enclosing.pop()
        return choose(switch, *outcomes)

    def where_used(x: Expression, safe: float = 1) -> Expression:
        """`safe` on a side that is not chosen, so that no root there ends the domain."""
        if x.free_symbols:
            for switch, is_positive in enclosing:
                other = symengine.sympify(safe)
                x = choose(switch, x, other) if is_positive else choose(switch, other, x)
        return x

    def smooth(function: SmoothFunction) -> Implementation | None:
        if (own := getattr(symengine, function.name, None)) is None:
            return None
        if function.has_edge:
            return _checked(lambda x: own(where_used(x, function.safe_argument)))
        return _checked(own)

    def kink(switch: Expression, positive: Expression, otherwise: Expression) -> Expression:
        if switch.free_symbols:
            return choose(switch, positive, otherwise)
        return positive if _real(switch) > 0 else otherwise

    def power(base: Expression, exponent: Expression, sign: Expression = None) -> Expression:
        # Exact powers of numbers can take for ever: 9^9^9.
        if exponent.is_Number and abs(_real(exponent)) > MAX_EXACT_POWER:
            exponent = symengine.RealDouble(_real(exponent))
        if exponent.free_symbols and not base.free_symbols and _real(base) <= 0:
            raise InputError("raises zero or a negative number to a power that is not constant")
        if not exponent.is_Integer:
            base = where_used(base)
        sign = base if sign is None else where_used(sign)
        return raise_to(base, exponent, sign) if base.free_symbols else base**exponent

    def hill(a: Expression, b: Expression, n: Expression) -> Expression:
        """a^n/(a^n + b^n), in the powers of whichever ratio of the two is below 1."""
        if a == 0 or b == 0 or not (a / b).free_symbols:
            return power(a, n) / (power(a, n) + power(b, n))
        is_above = a**2 - b**2
        # As a Piecewise, the ratio is not taken apart into powers of a and of b again.
        small = power(by_sign(is_above, b / a, a / b), n, a * b)
        return by_sign(is_above, 1 / (1 + small), small / (1 + small))

    functions = {
        "sqrt": _checked(lambda x: power(x, symengine.Rational(1, 2))),
        "min": of_many(lambda a, b: kink(a - b, b, a)),
        "max": of_many(lambda a, b: kink(b - a, b, a)),
        "abs": lambda x: kink(-x, -x, x),
        "heav": lambda x: kink(x, symengine.Integer(1), symengine.Integer(0)),
        "hill": _checked(hill),
    }
    functions |= {name: _checked(function) for name, function in _STABLE_FUNCTIONS.items()}
    arithmetic = Arithmetic(_exact, symengine.pi, _checked(power), functions, ifpos)
    arithmetic = with_smooth_functions(arithmetic, smooth, _not_compiled)
    expression = evaluate(with_hill_calls(without_cancellation(node)), symbols, arithmetic)
    for number in expression.atoms(symengine.Number):
        _real(number)
    return expression


def _not_compiled(name: str) -> InputError:
    return InputError(f"uses {name}, which SymEngine cannot compile")


def _exact(text: str) -> Expression:
    fraction = Fraction(text) if len(text) < 100 else Fraction(float(text))
    return symengine.Rational(fraction.numerator, fraction.denominator)


def _checked(function: Callable[..., Expression]) -> Callable[..., Expression]:
    def checked(*arguments: Expression) -> Expression:
        for argument in arguments:
            if not argument.free_symbols:
                _real(argument)
        value = function(*arguments)
        if not value.free_symbols:
            _real(value)
        return value

    return checked


def _real(constant: Expression) -> float:
    try:
        value = float(constant)
    except (TypeError, RuntimeError, OverflowError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(
            "contains a constant that is not a finite real number, such as 1/0 or sqrt(-1)"
        )
    return value
