"""The equations around a point, with an unknown for each state at each point of its orbit."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from flint import arb

from contlab.model.expression import Chain, Name, Node, Number, rewritten
from contlab.model.model import Model, kind_of, right_sides, used_parameters
from contlab.model.parser import parse
from contlab.model.ranges import ANYTHING
from contlab.model.structure import Structure, structure_of
from contlab.model.written import exact_text
from contlab.proof.balls import Box, Jacobian, Matrix, Program, Unproved
from contlab.proof.pieces import Pieces
from contlab.proof.terms import Term, along, substituted
from contlab.results import Point


class Iterate(NamedTuple):
    """One point of the orbit."""

    states: list[Term]
    images: list[Term]  # the right sides


class SymbolicOrbit:
    """An equilibrium or a fixed point has one iterate. Each conserved total eliminates a state."""

    def __init__(self, model: Model, point: Point, solved: Sequence[str]) -> None:
        fixed = [name for name in used_parameters(model) if name not in solved]
        reported = {name: point.parameters[name] for name in fixed if name in point.parameters}
        model = model.set(**{k: x for k, x in reported.items() if x != model.parameters[k]})
        self.model, self.discrete = model, kind_of(model).discrete
        self.pieces = pieces = Pieces()
        self.parameters = {name: pieces.unknown(arb(point.parameters[name])) for name in solved}
        constants = {name: pieces.exact(model.parameters[name]) for name in fixed}
        smooth = []
        self.iterates: list[Iterate] = []
        guess = [arb(point.state[name]) for name in model.states]
        for _ in range(int(point.period or 1)):
            states = [pieces.unknown(value) for value in guess]
            names = constants | self.parameters | dict(zip(model.states, states, strict=True))
            self.iterates.append(
                Iterate(states, [pieces.term(x, names) for x in right_sides(model)])
            )
            smooth.append(tuple(pieces.smooth(x, names) for x in right_sides(model)))
            guess = Program(self.iterates[-1].images)(pieces.guess)
        # An identity need hold only on the smooth piece, if the whole orbit is on one.
        self._trees = smooth[0] if smooth.count(smooth[0]) == len(smooth) else right_sides(model)
        self._eliminated: dict[str, Node] = {}
        self.names = list(model.states)  # of the states that are left
        self.state = dict(zip(model.states, self.iterates[0].states, strict=True))  # of all
        # The largest states go, so that those which vanish on a face are kept.
        self._eliminate_totals(sorted(model.states, key=lambda name: -abs(point.state[name])))
        self._jacobians = [Jacobian(iterate.images, iterate.states) for iterate in self.iterates]

    @property
    def states(self) -> list[Term]:
        return [state for iterate in self.iterates for state in iterate.states]

    def residuals(self) -> list[Term]:
        """Zero on an equilibrium or a cycle."""
        if not self.discrete:
            return list(self.iterates[0].images)
        following = [*self.iterates[1:], self.iterates[0]]
        return [
            image - state
            for iterate, after in zip(self.iterates, following, strict=True)
            for image, state in zip(iterate.images, after.states, strict=True)
        ]

    def carried(self, vector: list[Term]) -> tuple[list[Term], list[Term], list[Term]]:
        """The Jacobian of the whole orbit times a vector; then new unknowns and their equations.

        The vector has unknowns at each iterate, since a long product would widen the balls.
        """
        unknowns, equations = [], []
        for iterate in self.iterates[:-1]:
            image = along(iterate.images, iterate.states, vector)
            vector = [self.pieces.unknown(x) for x in Program(image)(self.pieces.guess)]
            unknowns += vector
            equations += [a - b for a, b in zip(image, vector, strict=True)]
        return (
            along(self.iterates[-1].images, self.iterates[-1].states, vector),
            unknowns,
            equations,
        )

    def jacobians(self, box: Box) -> list[Matrix]:
        return [jacobian(box) for jacobian in self._jacobians]

    def jacobian(self, box: Box) -> Matrix:
        product, *later = self.jacobians(box)
        for matrix in later:
            product = matrix * product
        return product

    def require_least_period(self, box: Box) -> None:
        first = self.iterates[0].states
        for count, iterate in enumerate(self.iterates[1:], 1):
            apart = any(
                not box[a].overlaps(box[b]) for a, b in zip(first, iterate.states, strict=True)
            )
            if len(self.iterates) % count == 0 and not apart:
                raise Unproved(f"the orbit may have period {count}")

    def invariant_face(self, levels: Mapping[str, float]) -> list[str]:
        """The most of the states that are left which stay at exactly these levels."""
        near = {name: _written(x) for name, x in levels.items() if name in self.names}
        # Measured from its level, each is to stay at zero.
        shifts = {name: Chain((Name(name), level), "+") for name, level in near.items()}
        trees = []
        for name, tree in zip(self.model.states, self._trees, strict=True):
            tree = _with(_with(tree, self._eliminated), shifts)
            trees.append(Chain((tree, near[name]), "-") if self.discrete and name in near else tree)
        face = self._structure(tuple(trees)).invariant_face(dict.fromkeys(near, 0.0))
        return [name for name in self.names if name in face]

    def _structure(self, trees: tuple[Node, ...]) -> Structure:
        """It assumes nothing of the unknowns, not even the bounds."""
        free = dict.fromkeys((*self.parameters, *self.model.states), ANYTHING)
        return structure_of(self.model, free, trees)

    def _eliminate_totals(self, preferred: list[str]) -> None:
        totals = [total for total in self._structure(self._trees).totals(preferred) if total.exact]
        self.totals = len(totals)
        if not totals:
            return
        replacements, start = {}, self.model.start
        for gone, weights, _ in totals:
            if missing := [name for name in weights if name not in start]:
                raise Unproved(f"a total is conserved, and {missing[0]} has no start value")
            others = {name: weight for name, weight in weights.items() if name != gone}
            parts = [_written(start[gone])]
            for name, weight in others.items():
                change = Chain((_written(start[name]), Name(name)), "-")
                ratio = (Number(str(Decimal(x))) for x in (weight.numerator, weight.denominator))
                parts.append(Chain((change, *ratio), "*/"))
            self._eliminated[gone] = Chain(tuple(parts), "+" * len(others)) if others else parts[0]
            for states, _ in self.iterates:
                named = dict(zip(self.names, states, strict=True))
                replacements[named[gone]] = self.pieces.term(self._eliminated[gone], named)
        kept = [index for index, name in enumerate(self.names) if name not in self._eliminated]
        if not kept:
            raise Unproved("no state ever changes")
        self.pieces.substitute(replacements)
        self.state = {name: replacements.get(x, x) for name, x in self.state.items()}
        self.names = [self.names[index] for index in kept]
        self.iterates = [
            Iterate([states[i] for i in kept], substituted([images[i] for i in kept], replacements))
            for states, images in self.iterates
        ]


def _written(value: float) -> Node:
    return parse(exact_text(value))


def _with(tree: Node, meanings: Mapping[str, Node]) -> Node:
    return rewritten(tree, lambda node: meanings.get(node.name) if isinstance(node, Name) else None)
