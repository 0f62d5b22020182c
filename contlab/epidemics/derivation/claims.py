"""The derived conditions as a theory, which like any other sees the parameters and no diagram."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from contlab.analytic import compare
from contlab.analytic.roots import Axis
from contlab.analytic.search import Condition, Family, Search, Steady
from contlab.analytic.seasons import at_times, crossings, period_mean
from contlab.analytic.theory import Finding, NoOther, Threshold, Undecidable, Undecided
from contlab.analytic.values import Quantity, Values
from contlab.epidemics.derivation.results import Basis, Derivation, Locus
from contlab.model.expression import Call, Name, Node, children, with_children
from contlab.model.model import Model, expand, used_names
from contlab.model.parser import parse
from contlab.results import Claim, Diagram
from contlab.results.request import Vary
from contlab.support.errors import InputError

_SOURCE = "derived"
_STATEMENTS = {
    "H": "the Routh-Hurwitz condition",
    "PD": "the Jury condition for a multiplier -1",
    "NS": "the Jury condition for a complex pair",
}
_SAME = 1e-8  # relative
_SLACK = 1e-13  # of a bound, since branches often cross on one
_REACHES = (1e6, 8)  # how far an unbounded state is searched, in units of the largest known state
_LEAST = 1e-7  # share of its reach below which an unknown cannot be told from its root 0


def compared(derivation: Derivation, diagrams: Sequence[Diagram]) -> tuple[Claim, ...]:
    def essence(model: Model) -> tuple[Any, ...]:
        return model.kind, model.equations, model.functions, model.period

    if not diagrams or not all(isinstance(diagram, Diagram) for diagram in diagrams):
        raise InputError("compare takes one diagram or more")
    own, basis = derivation.model, derivation._basis
    for diagram in diagrams:
        if essence(diagram.model) != essence(own) or (
            basis.parameters and diagram.model.start != own.start
        ):
            raise InputError("compare: the diagram is of another model than the derivation")
    states = [each.value or 0 for each in derivation.disease_free.values()]
    states += [x for family in derivation.equilibria for at in family.values for x in at.values()]
    largest = max(map(abs, states), default=0)
    theory = partial(_theory, basis, derivation.R0.name if derivation.R0 else "R0", largest)
    requests = (
        replace(d.request, model=replace(d.model, theory=theory), formulas=()) for d in diagrams
    )
    return compare(*(replace(d, request=r) for d, r in zip(diagrams, requests, strict=True)))


def _theory(
    basis: Basis, R0: str, largest: float, model: Model, vary: Sequence[Vary]
) -> Iterator[Finding]:
    if "everything" in basis.gaps:
        raise Undecidable(basis.gaps["everything"])
    model = Model(
        kind=model.kind,
        equations=model.equations,
        functions={**model.functions, **basis.functions},
        parameters={**model.parameters, **basis.parameters},
        start=model.start,
        bounds={
            x: (a - _SLACK * (1 + abs(a)), b + _SLACK * (1 + abs(b)))
            for x, (a, b) in model.bounds.items()
        },
        period=model.period,
        responses=[name for name, (_, orders) in basis.generals.items() if not orders],
    )
    _check_assumptions(basis, model, vary[0])
    if "t" in used_names(model):
        yield from _seasonal(basis, R0, model, vary[0])
        return
    solver = _Solver(basis, model, vary[0], largest)
    points = _branch_points(solver, R0, vary[0])
    yield from points
    for locus in basis.loci:
        yield from (
            each for each in solver.folds(locus, points) if not _is_among(each, points, vary[0])
        )
        yield from solver.oscillations(locus)
    for type in ["BP", "LP", *(["PD", "NS"] if model.kind == "map" else ["H"])]:
        gap = basis.gaps.get("all") or basis.gaps.get(type)
        if not gap and type in _STATEMENTS and not all(locus.conditions for locus in basis.loci):
            gap = "its condition is not derived"
        yield Undecided(type, gap, _SOURCE) if gap else NoOther(type, _SOURCE)


def _branch_points(solver: "_Solver", R0: str, vary: Vary) -> list[Finding]:
    """A crossing may be known from several families, and two may share their parameter."""
    basis, points = solver.basis, []
    sources = [(basis.invasion, f"invasion: {R0} = 1")] if basis.invasion else []
    sources += [(locus, "two families of equilibria cross") for locus in basis.loci]
    places: list[tuple[Finding, Any]] = []
    for locus, statement in sources:
        for finding in solver.crossings(locus, statement):
            state = solver.state_at(locus, finding)
            alike = [
                other
                for other, there in places
                if state is None or there is None or np.allclose(state, there, 1e-6, 1e-12)
            ]
            if not _is_among(finding, alike, vary):
                points.append(finding)
                places.append((finding, state))
    return points


def _check_assumptions(basis: Basis, model: Model, vary: Vary) -> None:
    shares = np.array([1e-6, 0.003, 0.07, 0.31, 0.62, 1.0])
    for pair in basis.assumed.items():
        trees = [expand(model, text) for text in pair]
        for number in np.linspace(vary.low, vary.high, 33):
            values: dict[str, Any] = {**model.parameters, vary.name: number}
            values |= dict.fromkeys(model.states, shares)
            left, right = (at_times(tree, values, shares) for tree in trees)
            if (abs(left - right) > 1e-12 * abs(right)).any():
                where = f"{vary.name} = {number:.6g}"
                raise Undecidable(f"the formulas use {' = '.join(pair)}, which fails at {where}")


def _seasonal(basis: Basis, R0: str, model: Model, vary: Vary) -> Iterator[Finding]:
    if basis.seasonal is None:
        yield Undecided(
            "BPC", "with forcing, invasion is derived for one infected state only", _SOURCE
        )
        return
    growth = expand(model, "({}) - ({})".format(*basis.seasonal))
    found = crossings(
        lambda x: period_mean(growth, {**model.parameters, vary.name: x}, model.period), vary
    )
    yield from (Threshold("BPC", {vary.name: x}, f"invasion: {R0} = 1", _SOURCE) for x in found)
    if not found:
        yield Undecided("BPC", f"{R0} does not cross 1 in this range", _SOURCE)


def _is_among(finding: Finding, others: Sequence[Finding], vary: Vary) -> bool:
    return isinstance(finding, Threshold) and any(
        math.isclose(
            finding.parameters[vary.name],
            other.parameters[vary.name],
            rel_tol=_SAME,
            abs_tol=1e-14 * (vary.high - vary.low),
        )
        for other in others
        if isinstance(other, Threshold)
    )


class _Solver:
    def __init__(self, basis: Basis, model: Model, vary: Vary, largest: float) -> None:
        self.basis, self.model, self.largest = basis, model, largest
        self.search = Search(model, [vary], _SOURCE)

    def crossings(self, locus: Locus, statement: str) -> Iterator[Finding]:
        for text in locus.crossings:
            yield from self._solved(locus, "BP", (text,), statement)

    def state_at(self, locus: Locus, finding: Finding) -> list[float] | None:
        """None unless the family is in closed form."""
        if locus.unknown is not None or not isinstance(finding, Threshold):
            return None
        at = self.search.values(**finding.parameters)
        with np.errstate(all="ignore"):
            return list(map(_Reading(self.basis, self.model, at, dict(locus.state)), locus.state))

    def folds(self, locus: Locus, known: Sequence[Finding]) -> Iterator[Finding]:
        if locus.unknown is not None:
            statement = f"a double root of the equation for {locus.unknown}"
            yield from self._solved(locus, "LP", (locus.slope,), statement, known)

    def oscillations(self, locus: Locus) -> Iterator[Finding]:
        where = "an equilibrium" if locus.kind == "equilibrium" else f"the {locus.kind} state"
        for condition in locus.conditions:
            if condition.type in _STATEMENTS:
                texts = tuple(str(each.formula) for each in (condition.zero, *condition.positive))
                yield from self._solved(
                    locus, condition.type, texts, f"{_STATEMENTS[condition.type]} at {where}"
                )

    def _solved(
        self,
        locus: Locus,
        type: str,
        texts: tuple[str, ...],
        statement: str,
        known: Sequence[Finding] = (),
    ) -> list[Finding]:
        """`texts` are what vanishes, and then what is positive."""

        def within(reach: float) -> list[Finding]:
            found: list[Finding] = []
            for sign, axis in self._axes(locus, reach):
                family = Family(partial(self._steady, locus, type, texts, sign), axis)
                if type == "LP":
                    found += self.search.folds(family, statement, "", known)
                else:
                    found += self.search.locate(type, family, statement, "")
            return found

        try:
            found = within(_REACHES[0])
            doubts = dict.fromkeys(each.type for each in found if isinstance(each, Undecided))
            if doubts and self._axes(locus, _REACHES[0]) != self._axes(locus, _REACHES[1]):
                reason = (
                    f"not every value of {locus.unknown} could be searched; give it finite bounds"
                )
                near = [each for each in within(_REACHES[1]) if isinstance(each, Threshold)]
                far = [each for each in found if isinstance(each, Threshold)]
                near += [each for each in far if not _is_among(each, near, self.search.vary[0])]
                return [*near, *(Undecided(kind, reason, _SOURCE) for kind in doubts)]
        except Undecidable as reason:
            return [Undecided(type, str(reason), _SOURCE)]
        return found

    def _axes(self, locus: Locus, reach: float) -> list[tuple[int, Axis | None]]:
        if locus.unknown is None:
            return [(1, None)]
        size = max([1.0, *map(abs, self.model.start.values())])
        low, high = self.model.bounds.get(locus.unknown, (-math.inf, math.inf))
        if math.isinf(low) and locus.kind != "equilibrium" and reach == _REACHES[1]:
            low = -_SLACK  # a response often has a pole where it has no meaning
        far = reach * max(size, self.largest)
        low, high = (math.copysign(far, x) if math.isinf(x) else x for x in (low, high))
        if locus.divided:
            sides = [
                (sign, end, _LEAST * min(end, size))
                for sign, end in ((1, high), (-1, -low))
                if end > 1e3 * _SLACK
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
        read = _Reading(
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


class _Reading:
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
