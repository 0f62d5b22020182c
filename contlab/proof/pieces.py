"""A model's expressions as terms: the smooth piece that holds at a guess, and where it holds."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from functools import partial, reduce
from typing import NamedTuple

from contlab.model.expression import (
    SMOOTH_FUNCTIONS,
    Arithmetic,
    Call,
    Negative,
    Node,
    Number,
    Side,
    evaluate,
    rewritten,
)
from contlab.model.parser import parse
from contlab.model.written import exact_text
from contlab.proof.balls import Ball, Box, Program, Unproved, sign
from contlab.proof.terms import Algebra, Term, substituted

_KINK = "it lies on a kink or jump of min, max, abs, heav or ifpos"
_ROOT = "a root, logarithm or fractional power is not smooth here"
_POLE = "a denominator may be zero here"


class _Condition(NamedTuple):
    sign: int
    otherwise: str


class Pieces:
    """Every term made here equals its expression near any box that passes `require_smooth`."""

    def __init__(self) -> None:
        self.algebra = algebra = Algebra()
        self.guess: dict[Term, Ball] = {}
        self._conditions: list[tuple[Term, _Condition]] = []
        functions = {name: partial(algebra.apply, name) for name in SMOOTH_FUNCTIONS}
        self._arithmetic = Arithmetic(
            number=lambda text: algebra.number(Fraction(Decimal(text))),
            pi=algebra.pi,
            power=self._power,
            functions={
                **functions,
                "sqrt": lambda x: self._power(x, algebra.number(Fraction(1, 2))),
                "log": lambda x: self._positive(x).through("log"),
                "tan": lambda x: x.through("sin") / x.through("cos"),
                "min": lambda *terms: reduce(lambda a, b: self._either(a - b, b, a), terms),
                "max": lambda *terms: reduce(lambda a, b: self._either(a - b, a, b), terms),
                "abs": lambda x: self._either(x, x, -x),
                "heav": lambda x: self._either(x, algebra.one, algebra.zero),
            },
            ifpos=self._ifpos,
        )

    def unknown(self, guess: Ball) -> Term:
        (variable,) = self.algebra.variables(1)
        self.guess[variable] = guess.mid()
        return variable

    def exact(self, value: float) -> Term:
        """One of the model's numbers, as it was written."""
        return self.term(parse(exact_text(value)), {})

    def term(self, tree: Node, names: Mapping[str, Term]) -> Term:
        known = len(self.algebra.denominators)
        term: Term = evaluate(tree, names, self._arithmetic)
        for denominator in self.algebra.denominators[known:]:
            self._conditions.append(
                (denominator, _Condition(self._side(denominator, _POLE), _POLE))
            )
        return term

    def smooth(self, tree: Node, names: Mapping[str, Term]) -> Node:
        """The piece of the tree that its `term` stands for, with no kink left."""

        def chosen(node: Node) -> Node | None:
            if not isinstance(node, Call) or node.name in SMOOTH_FUNCTIONS:
                return None
            first = node.arguments[0]
            if node.name in ("heav", "ifpos"):
                is_positive = self.term(Call("heav", (first,)), names) is self.algebra.one
                outcomes = node.arguments[1:] or (Number("1"), Number("0"))
                return rewritten(outcomes[0 if is_positive else 1], chosen)
            sides = (first, Negative(first)) if node.name == "abs" else node.arguments
            whole = self.term(node, names)
            return rewritten(next(x for x in sides if self.term(x, names) is whole), chosen)

        return rewritten(tree, chosen)

    def substitute(self, replacements: Mapping[Term, Term]) -> None:
        """Follow the elimination of some unknowns."""
        terms = substituted([term for term, _ in self._conditions], replacements)
        self._conditions = [(t, c) for t, (_, c) in zip(terms, self._conditions, strict=True)]

    def require_smooth(self, box: Box) -> None:
        values = Program([term for term, _ in self._conditions])(box)
        for value, (_, condition) in zip(values, self._conditions, strict=True):
            if sign(value) != condition.sign:
                raise Unproved(condition.otherwise)

    def _side(self, term: Term, otherwise: str) -> int:
        if side := sign(Program([term])(self.guess)[0]):
            return side
        raise Unproved(otherwise)

    def _ifpos(self, switch: Term, positive: Side, otherwise: Side) -> Term:
        if switch.value is not None:
            return positive() if switch.value > 0 else otherwise()
        side = self._side(switch, _KINK)
        self._conditions.append((switch, _Condition(side, _KINK)))
        return positive() if side > 0 else otherwise()

    def _either(self, switch: Term, positive: Term, otherwise: Term) -> Term:
        if positive is otherwise:
            return positive
        return self._ifpos(switch, lambda: positive, lambda: otherwise)

    def _positive(self, term: Term) -> Term:
        if self._side(term, _ROOT) < 0:
            raise Unproved(_ROOT)
        self._conditions.append((term, _Condition(1, _ROOT)))
        return term

    def _power(self, base: Term, exponent: Term) -> Term:
        if exponent.value is not None and exponent.value.denominator == 1:
            power = self.algebra.one
            for bit in f"{abs(exponent.value.numerator):b}":
                power = power * power * base if bit == "1" else power * power
            return power if exponent.value >= 0 else self.algebra.one / power
        if base is self.algebra.zero:
            self._positive(exponent)
            return base
        if exponent.value == Fraction(1, 2):
            return self._positive(base).through("sqrt")
        return (exponent * self._positive(base).through("log")).through("exp")
