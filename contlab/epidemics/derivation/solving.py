"""Solving the derived conditions, which are text, for the varied parameter."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from contlab.analytic.roots import Axis
from contlab.analytic.search import Condition, Family, Search, Steady
from contlab.analytic.theory import Prediction, Threshold, Undecidable, Undecided
from contlab.analytic.values import Quantity, Values
from contlab.epidemics.derivation.records import Basis, Locus
from contlab.model.expression import Call, Name, Node, children, with_children
from contlab.model.model import Model, expand
from contlab.model.parser import parse
from contlab.results.request import Vary

SOURCE = "derived"
STATEMENTS = {
    "H": "the Routh-Hurwitz condition",
    "PD": "the Jury condition for a multiplier -1",
    "NS": "the Jury condition for a complex pair",
}
_SAME = 1e-8  # relative: two thresholds this close are one
_SAME_AT_ZERO = 1e-14  # likewise, as a share of the range
SLACK = 1e-13  # of a bound, since branches often cross on one
# How far an unbounded state is searched, in units of the largest known state: first, and if
# that leaves doubt.
_FAR, _NEAR = 1e6, 8
_LEAST = 1e-7  # share of its reach below which an unknown cannot be told from its root 0


def is_among(prediction: Prediction, others: Sequence[Prediction], vary: Vary) -> bool:
    return isinstance(prediction, Threshold) and any(
        math.isclose(
            prediction.parameters[vary.name],
            other.parameters[vary.name],
            rel_tol=_SAME,
            abs_tol=_SAME_AT_ZERO * (vary.high - vary.low),
        )
        for other in others
        if isinstance(other, Threshold)
    )


class ConditionSearch:
    """A `Search` whose families are the loci of a derivation."""

    def __init__(self, basis: Basis, model: Model, vary: Vary, largest: float) -> None:
        self.basis, self.model, self.largest = basis, model, largest
        self.search = Search(model, [vary], SOURCE)

    def crossings(self, locus: Locus, statement: str) -> Iterator[Prediction]:
        for text in locus.crossings:
            yield from self._solved(locus, "BP", (text,), statement)

    def state_at(self, locus: Locus, prediction: Prediction) -> list[float] | None:
        """None unless the family is in closed form."""
        if locus.unknown is not None or not isinstance(prediction, Threshold):
            return None
        at = self.search.values(**prediction.parameters)
        with np.errstate(all="ignore"):
            return list(map(_Evaluator(self.basis, self.model, at, dict(locus.state)), locus.state))

    def folds(self, locus: Locus, known: Sequence[Prediction]) -> Iterator[Prediction]:
        if locus.unknown is not None:
            statement = f"a double root of the equation for {locus.unknown}"
            yield from self._solved(locus, "LP", (locus.slope,), statement, known)

    def oscillations(self, locus: Locus) -> Iterator[Prediction]:
        where = "an equilibrium" if locus.kind == "equilibrium" else f"the {locus.kind} state"
        for condition in locus.conditions:
            if condition.type in STATEMENTS:
                texts = tuple(str(each.formula) for each in (condition.zero, *condition.positive))
                yield from self._solved(
                    locus, condition.type, texts, f"{STATEMENTS[condition.type]} at {where}"
                )

    def _solved(
        self,
        locus: Locus,
        type: str,
        texts: tuple[str, ...],
        statement: str,
        known: Sequence[Prediction] = (),
    ) -> list[Prediction]:
        """`texts` are what vanishes, and then what is positive."""

        def within(reach: float) -> list[Prediction]:
            found: list[Prediction] = []
            for sign, axis in self._axes(locus, reach):
                family = Family(partial(self._steady, locus, type, texts, sign), axis)
                if type == "LP":
                    found += self.search.folds(family, statement, "", known)
                else:
                    found += self.search.locate(type, family, statement, "")
            return found

        try:
            found = within(_FAR)
            doubts = dict.fromkeys(each.type for each in found if isinstance(each, Undecided))
            if doubts and self._axes(locus, _FAR) != self._axes(locus, _NEAR):
                reason = (
                    f"not every value of {locus.unknown} could be searched; give it finite bounds"
                )
                near = [each for each in within(_NEAR) if isinstance(each, Threshold)]
                far = [each for each in found if isinstance(each, Threshold)]
                near += [each for each in far if not is_among(each, near, self.search.vary[0])]
                return [*near, *(Undecided(kind, reason, SOURCE) for kind in doubts)]
        except Undecidable as reason:
            return [Undecided(type, str(reason), SOURCE)]
        return found

    def _axes(self, locus: Locus, reach: float) -> list[tuple[int, Axis | None]]:
        if locus.unknown is None:
            return [(1, None)]
        size = max([1.0, *map(abs, self.model.start.values())])
        low, high = self.model.bounds.get(locus.unknown, (-math.inf, math.inf))
        if math.isinf(low) and locus.kind != "equilibrium" and reach == _NEAR:
            low = -SLACK  # a response often has a pole where it has no meaning
        far = reach * max(size, self.largest)
        low, high = (math.copysign(far, x) if math.isinf(x) else x for x in (low, high))
        if locus.divided:
            sides = [
                (sign, end, _LEAST * min(end, size))
                for sign, end in ((1, high), (-1, -low))
                if end > 1e3 * SLACK
            ]
            return [
                (sign, Axis(least, end, logarithmic=True, cells=24)) for sign, end, least in sides
            ]
        return [(1, Axis(low, high, cells=16, floor=1e-12 * min(1, size / (high - low))))]

    def _steady(
        self,
        locus: Locus,
        type: str,
        texts: tuple[str, ...],
        sign: int,
        at: Values,
        *unknown: Quantity,
    ) -> Steady:
        read = _Evaluator(
            self.basis,
            self.model,
            at,
            {**locus.state, **{x.name: str(x.formula) for x in locus.coefficients}},
        )
        balance = None
        if locus.unknown is not None:
            read.known[locus.unknown] = sign * unknown[0]
            balance = read(locus.balance) / unknown[0] if locus.divided else read(locus.balance)
        state = {name: read(name) for name in self.model.bounds}
        zero, *positive = map(read, texts)
        return Steady(state=state, balance=balance, conditions={type: Condition(zero, positive)})


class _Evaluator:
    """Formulas at one point. Each response is evaluated once, so that its kinks count once."""

    def __init__(self, basis: Basis, model: Model, at: Values, texts: dict[str, str]) -> None:
        self.known: dict[str, Quantity] = {}
        self._basis, self._model, self._at, self._texts = basis, model, at, texts
        self._responses: dict[tuple[str, tuple[Node, ...]], tuple[Quantity, ...]] = {}

    def __call__(self, text: str) -> Quantity:
        return self._value(parse(text))

    def _value(self, tree: Node) -> Quantity:
        return self._at.evaluate(self._lifted(tree), self.known)

    def _lifted(self, node: Node) -> Node:
        """The tree with all but parameters and built-in functions put into `known`."""
        if isinstance(node, Name) and node.name not in self.known:
            if node.name in self._texts:
                self.known[node.name] = self(self._texts[node.name])
            elif node.name in self._basis.functions:
                self.known[node.name] = self(self._basis.functions[node.name])
            elif node.name in self._model.functions:
                self.known[node.name] = self._at.evaluate(expand(self._model, node.name))
        if not isinstance(node, Call) or node.name not in self._basis.generals:
            return with_children(node, tuple(map(self._lifted, children(node))))
        root, orders = self._basis.generals[node.name]
        if len(orders) > 1:
            raise Undecidable(f"the condition needs the second derivative of {root}")
        key = root, tuple(map(self._in_unknown, node.arguments))
        if key not in self._responses:
            self._responses[key] = self._at.response(root, *map(self._value, node.arguments))
        self.known[repr(node)] = self._responses[key][orders[0] + 1 if orders else 0]
        return Name(repr(node))

    def _in_unknown(self, node: Node) -> Node:
        """So that p1(M) and p1(k*I) are seen to be one where M = k*I."""
        return parse(self._texts.get(node.name, node.name)) if isinstance(node, Name) else node
