"""A model's expressions as terms: the smooth piece that holds at a guess, and where it holds."""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from contlab.model.arithmetics import Implementation, with_smooth_functions
from contlab.model.expression import (
    Arithmetic,
    Call,
    Negative,
    Node,
    Number,
    Side,
    evaluate,
    of_many,
    rewritten,
)
from contlab.model.functions import SMOOTH, SmoothFunction
from contlab.model.parser import parse
from contlab.model.written import exact_text
from contlab.proof.balls import Ball, Box, Program, Unproved, has_function, not_enclosed, sign
from contlab.proof.terms import Algebra, Term, substituted

_KINK = "it lies on a kink or jump of min, max, abs, heav or ifpos"
_ROOT = "a root, logarithm or fractional power is not smooth here"
_POLE = "a denominator may be zero here"


class _RequiredSign(NamedTuple):
    sign: int
    otherwise: str


class Pieces:
    """Every term made here equals its expression near any box that passes `require_smooth`."""

    def __init__(self) -> None:
        self.algebra = algebra = Algebra()
        self.guess: dict[Term, Ball] = {}
        self._conditions: list[tuple[Term, _RequiredSign]] = []
        kinks = Arithmetic(
            number=algebra.arithmetic.number,
            pi=algebra.pi,
            power=self._power,
            functions={
                "log": lambda x: self._positive(x).through("log"),
                "min": of_many(lambda a, b: self._either(a - b, b, a)),
                "max": of_many(lambda a, b: self._either(a - b, a, b)),
                "abs": lambda x: self._either(x, x, -x),
                "heav": lambda x: self._either(x, algebra.one, algebra.zero),
            },
            ifpos=self._ifpos,
        )
        self._arithmetic = with_smooth_functions(kinks, self._own, not_enclosed)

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
                (denominator, _RequiredSign(self._side(denominator, _POLE), _POLE))
            )
        return term

    def smooth(self, tree: Node, names: Mapping[str, Term]) -> Node:
        """The piece of the tree that its `term` stands for, with no kink left."""

        def chosen(node: Node) -> Node | None:
            if not isinstance(node, Call) or node.name in SMOOTH:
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
        self._conditions.append((switch, _RequiredSign(side, _KINK)))
        return positive() if side > 0 else otherwise()

    def _either(self, switch: Term, positive: Term, otherwise: Term) -> Term:
        if positive is otherwise:
            return positive
        return self._ifpos(switch, lambda: positive, lambda: otherwise)

    def _own(self, function: SmoothFunction) -> Implementation | None:
        """None for a function that may have poles, which its formula shows as denominators."""
        if function.turns is None or not has_function(function.name):
            return None
        return partial(self._inside_domain, function)

    def _inside_domain(self, function: SmoothFunction, x: Term) -> Term:
        for end, inward in zip(function.domain, (1, -1), strict=True):
            if math.isfinite(end):
                distance = (x - self.algebra.number(Fraction(end))) * inward
                self._positive(distance, f"{function.name} is not smooth here")
        return x.through(function.name)

    def _positive(self, term: Term, otherwise: str = _ROOT) -> Term:
        if self._side(term, otherwise) < 0:
            raise Unproved(otherwise)
        self._conditions.append((term, _RequiredSign(1, otherwise)))
        return term

    def _power(self, base: Term, exponent: Term) -> Term:
        if exponent.is_whole:
            return self.algebra.power(base, exponent)
        if base is self.algebra.zero:
            self._positive(exponent)
            return base
        return self.algebra.power(self._positive(base), exponent)
