"""The equations around a point, with an unknown for each state at each step of its orbit."""

from collections.abc import Sequence
from typing import NamedTuple

from flint import arb

from contlab.model.model import Model, right_sides, used_parameters
from contlab.proof.balls import Box, Jacobian, Matrix, Program, Unproved
from contlab.proof.identities import conserved_totals
from contlab.proof.pieces import Pieces
from contlab.proof.terms import Term, along, substituted
from contlab.results import Point


class Step(NamedTuple):
    states: list[Term]
    images: list[Term]  # the right sides


class Orbit:
    """An equilibrium or a fixed point has one step. Each conserved total eliminates a state."""

    def __init__(self, model: Model, point: Point, solved: Sequence[str]) -> None:
        self.model, self.discrete = model, model.kind == "map"
        self.pieces = pieces = Pieces()
        self.parameters = {name: pieces.unknown(arb(point.parameters[name])) for name in solved}
        constants = {}
        for name in set(used_parameters(model)) - set(solved):
            own = model.parameters[name]
            reported = point.parameters.get(name, own)
            constants[name] = pieces.exact(own if reported == own else reported)
        self.steps: list[Step] = []
        guess = [arb(point.state[name]) for name in model.states]
        for _ in range(int(point.period or 1)):
            states = [pieces.unknown(value) for value in guess]
            names = constants | self.parameters | dict(zip(model.states, states, strict=True))
            self.steps.append(Step(states, [pieces.term(x, names) for x in right_sides(model)]))
            guess = Program(self.steps[-1].images)(pieces.guess)
        self.names = list(model.states)  # of the states that are left
        self.state = dict(zip(model.states, self.steps[0].states, strict=True))  # of all
        self._eliminate_totals([abs(point.state[name]) for name in model.states])
        self._jacobians = [Jacobian(step.images, step.states) for step in self.steps]

    @property
    def states(self) -> list[Term]:
        return [state for step in self.steps for state in step.states]

    def residuals(self) -> list[Term]:
        """Zero on an equilibrium or a cycle."""
        if not self.discrete:
            return list(self.steps[0].images)
        following = [*self.steps[1:], self.steps[0]]
        return [
            image - state
            for step, after in zip(self.steps, following, strict=True)
            for image, state in zip(step.images, after.states, strict=True)
        ]

    def carried(self, vector: list[Term]) -> tuple[list[Term], list[Term], list[Term]]:
        """The Jacobian of the whole orbit times a vector; then new unknowns and their equations.

        The vector has unknowns at each step, since a long product would widen the balls.
        """
        unknowns, equations = [], []
        for step in self.steps[:-1]:
            image = along(step.images, step.states, vector)
            vector = [self.pieces.unknown(x) for x in Program(image)(self.pieces.guess)]
            unknowns += vector
            equations += [a - b for a, b in zip(image, vector, strict=True)]
        return along(self.steps[-1].images, self.steps[-1].states, vector), unknowns, equations

    def jacobians(self, box: Box) -> list[Matrix]:
        return [jacobian(box) for jacobian in self._jacobians]

    def jacobian(self, box: Box) -> Matrix:
        product, *later = self.jacobians(box)
        for matrix in later:
            product = matrix * product
        return product

    def require_least_period(self, box: Box) -> None:
        first = self.steps[0].states
        for count, step in enumerate(self.steps[1:], 1):
            apart = any(
                not box[a].overlaps(box[b]) for a, b in zip(first, step.states, strict=True)
            )
            if len(self.steps) % count == 0 and not apart:
                raise Unproved(f"the orbit may have period {count}")

    def _eliminate_totals(self, sizes: list[float]) -> None:
        changes = [
            [image - x if self.discrete else image for x, image in zip(*step, strict=True)]
            for step in self.steps
        ]
        # The largest states go, so that those which vanish on a face are kept.
        totals = conserved_totals(changes, sorted(range(len(sizes)), key=lambda i: -sizes[i]))
        self.totals = len(totals)
        if not totals:
            return
        replacements, number = {}, self.pieces.algebra.number
        for gone, weights in totals.items():
            if missing := [self.names[i] for i in weights if self.names[i] not in self.model.start]:
                raise Unproved(f"a total is conserved, and {missing[0]} has no start value")
            start = {i: self.pieces.exact(self.model.start[self.names[i]]) for i in weights}
            for states, _ in self.steps:
                others = (
                    number(w) * (start[i] - states[i]) for i, w in weights.items() if i != gone
                )
                replacements[states[gone]] = sum(others, start[gone])
        kept = [index for index in range(len(sizes)) if index not in totals]
        if not kept:
            raise Unproved("no state ever changes")
        self.pieces.substitute(replacements)
        self.state = {name: replacements.get(x, x) for name, x in self.state.items()}
        self.names = [self.names[index] for index in kept]
        self.steps = [
            Step([states[i] for i in kept], substituted([images[i] for i in kept], replacements))
            for states, images in self.steps
        ]
