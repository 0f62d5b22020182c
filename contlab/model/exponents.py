"""Expressions evaluated as a mantissa times exp(exponent), so that no state is too small for them.

Each state comes as such a pair, and each operation passes one on. So quotients, products and powers
of states that would underflow keep their digits, and nothing needs to cancel on paper.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import symengine

from contlab.model.machine import Routine
from contlab.model.symbolic import Expression

_OF_ZERO = -1e30  # the exponent of a term that is 0, which must not hide the other terms of a sum
_HIGHEST_EXPONENT = 700  # short of overflow, which would make NaN of a mantissa of 0
_LINEAR = 1e-20  # an argument this small leaves a function only its first term
_ARGUMENT = symengine.Symbol("argument")


class Pair(NamedTuple):
    """The number mantissa * exp(exponent)."""

    mantissa: Expression
    exponent: Expression = symengine.Integer(0)

    @property
    def value(self) -> Expression:
        if self.exponent == 0:
            return self.mantissa
        return self.mantissa * symengine.exp(symengine.Min(self.exponent, _HIGHEST_EXPONENT))


class Pairs:
    """Turns expressions into pairs.

    Parameters
    ----------
    exponents : mapping of symbol to symbol
        The exponent of each state. The state's own symbol then stands for its mantissa.
    """

    def __init__(self, exponents: Mapping[Expression, Expression]) -> None:
        self._known = {state: Pair(state, exponent) for state, exponent in exponents.items()}
        self._states = set(exponents)

    def of(self, expression: Expression) -> Pair:
        if expression not in self._known:
            has_states = expression.free_symbols & self._states
            self._known[expression] = self._split(expression) if has_states else Pair(expression)
        return self._known[expression]

    def _split(self, expression: Expression) -> Pair:
        if isinstance(expression, symengine.Piecewise):
            return self._piecewise(expression.args[::2], expression.args[1::2])
        parts = [self.of(part) for part in expression.args]
        mantissas, exponents = zip(*parts, strict=True)
        if expression.is_Add:
            return _sum(parts)
        if expression.is_Mul:
            return Pair(symengine.Mul(*mantissas), symengine.Add(*exponents))
        if expression.is_Pow:
            return Pair(mantissas[0] ** parts[1].value, exponents[0] * parts[1].value)
        return _call(expression.func, *parts)

    def _piecewise(self, pieces: list[Expression], conditions: list[Expression]) -> Pair:
        tests = [
            each.func(self.of(each.args[0] - each.args[1]).mantissa, 0)
            if each.free_symbols & self._states
            else each
            for each in conditions
        ]
        return _chosen([self.of(piece) for piece in pieces], tests)


def _chosen(pairs: list[Pair], conditions: list[Expression]) -> Pair:
    def choice(values: tuple[Expression, ...]) -> Expression:
        if len(set(values)) == 1:
            return values[0]
        return symengine.Piecewise(*zip(values, conditions, strict=True))

    return Pair(*map(choice, zip(*pairs, strict=True)))


def _sum(terms: list[Pair]) -> Pair:
    """With the greatest exponent of those terms that are not 0."""
    alike: dict[Expression, Expression] = {}
    for mantissa, exponent in terms:
        alike[exponent] = alike.get(exponent, 0) + mantissa
    if len(alike) == 1:
        return Pair(*alike.values(), *alike)
    exponents = [
        symengine.Piecewise((_OF_ZERO, symengine.Eq(mantissa, 0)), (exponent, True))
        for exponent, mantissa in alike.items()
    ]
    greatest = symengine.Max(*exponents)
    shares = (symengine.exp(exponent - greatest) for exponent in exponents)
    return Pair(sum(a * b for a, b in zip(alike.values(), shares, strict=True)), greatest)


def _call(function: Expression, argument: Pair) -> Pair:
    if function is symengine.log:
        return Pair(symengine.log(argument.mantissa) + argument.exponent)
    plain = Pair(function(argument.value))
    if function(symengine.Integer(0)) != 0:
        return plain
    slope = function(_ARGUMENT).diff(_ARGUMENT).subs({_ARGUMENT: 0})
    linear = Pair(slope * argument.mantissa, argument.exponent)
    return _chosen([linear, plain], [symengine.Lt(abs(argument.value), _LINEAR), True])


def with_exponents(routine: Routine, n: int, exponents_at: int, outputs: int) -> Routine:
    """The routine that reads and writes pairs.

    Parameters
    ----------
    routine : Routine
    n : int
        The number of states, whose mantissas begin the input vector.
    exponents_at : int
        Where their exponents begin in it. `routine` gathers these, but does not read them.
    outputs : int
        The length of the output vector. The mantissas fill that, and the exponents follow.
    """
    symbol_at = dict(zip(routine.gather[0].tolist(), routine.inputs, strict=True))
    pairs = Pairs({symbol_at[k]: symbol_at[exponents_at + k] for k in range(n) if k in symbol_at})
    results = [pairs.of(output) for output in routine.outputs]
    return routine._replace(
        outputs=[each.mantissa for each in results] + [each.exponent for each in results],
        scatter=np.hstack((routine.scatter, outputs + routine.scatter)),
    )
