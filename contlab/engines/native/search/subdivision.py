"""Every equilibrium in a box at given values of the parameter, by interval subdivision."""

from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.search.sight import Sight
from contlab.intervals.recorded import Quantity, parameter, unknown
from contlab.intervals.recorder import Recorder
from contlab.intervals.subdivision.roots import find_roots
from contlab.intervals.subdivision.system import System
from contlab.intervals.tape import Mask, Tape
from contlab.jit.language import Floats, Integers
from contlab.model.consequences import Consequence, consequences, with_collected_sums
from contlab.model.expression import Call, Chain, Name, Node, children, filled, with_children
from contlab.model.factors import factor_of
from contlab.model.hill import with_hill_calls
from contlab.model.parser import parse

_FLOOR = 1e-14  # of a state's size: less than this is not told from zero
_MOST_FACES = 64  # further factors stay in their equations
_ROOTS_PER_VALUE = 64  # on average; more are left to a narrower box
# The radius of the interval "one", which multiplies each term of an implied equation. That is exact
# for the decimals as written, whereas the equations have them rounded.
_INEXACT = 1e-9
_HILL = parse("ifpos(a - b, 1/(1 + (b/a)^n), (a/b)^n/(1 + (a/b)^n))")

_Level = float | None  # of a state on a face; None where it is free


class Roots(NamedTuple):
    states: Floats  # (roots, n)
    indices: Integers  # (roots,), rising: of the value at which each lies
    unsettled: Mask  # (values,): where there may be others


class Subdivision:
    """The equations on one tape, with a system for each face that a factor gives.

    Where x' = x*g, either x = 0 or g = 0. Apart, the two are regular even where they cross.
    Raises `NoBounds` if a function cannot be bounded.

    Parameters
    ----------
    operations : int
        How many operations on intervals all calls of `roots` may take together.

    Attributes
    ----------
    continua : list of dict
        The faces that are left out, since the other states conserve a total on them.
    """

    def __init__(self, problem: Problem, sight: Sight, operations: int) -> None:
        states, vary = problem.model.states, problem.request.vary[0]
        structure = problem.faces.structure
        quotients, options = _factored(problem, sight)
        outputs, implied, required = _recorded(problem, quotients, options)
        self._tape = tape = Tape([*outputs.values(), *implied], required)
        rows = dict(zip(outputs, tape.code.outputs.tolist(), strict=False))

        self.continua: list[dict[str, float]] = []
        equations, boxes = [], []
        for levels in product(*options):
            face = {state: x for state, x in zip(states, levels, strict=True) if x is not None}
            if face and structure.total_count(face):
                self.continua.append(face)
                continue
            equations.append([rows[pair] for pair in zip(states, levels, strict=True)])
            ends = zip(levels, sight.low, sight.high, strict=True)
            box = [(low, high) if x is None else (x, x) for x, low, high in ends]
            boxes.append([*box, (vary.low, vary.high)])
        self._equations, self._boxes = np.array(equations, np.int64), np.array(boxes, float)

        numbers = {name: number for number, name in enumerate(tape.functions)}
        self._system = System(
            code=tape.code,
            inputs=np.column_stack([tape.inputs({"one": 1 + x}) for x in (-_INEXACT, _INEXACT)]),
            implied=tape.code.outputs[len(outputs) :],
            own_rows=1 + max([*rows.values(), *tape.code.required.tolist()]),
            logarithm=numbers.get("log", -1),
            exponential=numbers.get("exp", -1),
            values=np.zeros(0),
            floors=_FLOOR * sight.sizes,
        )
        self._problem, self._operations = problem, operations

    def roots(self, values: Floats) -> Roots:
        """At rising values of the parameter. Each is good to about seven digits."""
        system, room = self._system._replace(values=values), _ROOTS_PER_VALUE * len(values)
        found, unsettled, self._operations = find_roots(
            system, self._boxes, self._equations, self._tape.kinks, self._operations, room
        )
        found = found[np.argsort(found[:, -1], kind="stable")]
        states = np.where(np.abs(found[:, :-1]) <= 2 * system.floors, 0.0, found[:, :-1])
        indices, problem = found[:, -1].astype(np.int64), self._problem
        if len(states):  # what was divided out, or cancelled, may be 0/0 there
            places = np.column_stack([states, values[indices], np.full(len(states), problem.held)])
            is_defined = ~np.isnan(problem.compiled.rates(problem.model.parameters, places)).any(1)
            states, indices = states[is_defined], indices[is_defined]
        return Roots(states, indices, unsettled != 0)


def _without_overflow(node: Node) -> Node:
    """Each Hill function as two pieces, in neither of which a power exceeds 1."""
    node = with_children(node, tuple(map(_without_overflow, children(node))))
    if isinstance(node, Call) and node.name == "hill":
        return filled(_HILL, **dict(zip("abn", node.arguments, strict=True)))
    return node


def _factored(problem: Problem, sight: Sight) -> tuple[dict[str, Node], list[list[_Level]]]:
    """The changes that have a factor, without it; and the levels that each state may have."""
    structure, quotients = problem.faces.structure, {}
    options: list[list[_Level]] = [[None] for _ in problem.model.states]
    for k, state in enumerate(problem.model.states):
        has_room = 2 * prod(map(len, options)) <= _MOST_FACES
        for level in structure.levels.get(state, ()):
            is_face = has_room and structure.invariant_face({state: level})
            if is_face and (factor := factor_of(structure, state, level)):
                quotients[state] = factor.quotient
                if sight.low[k] <= level <= sight.high[k]:
                    options[k] = [level, None]
                break
    return quotients, options


def _recorded(
    problem: Problem, quotients: dict[str, Node], options: list[list[_Level]]
) -> tuple[dict[tuple[str, _Level], Quantity], list[Quantity], list[Quantity]]:
    """The equation of each state at each level; what else is zero; and what is not negative."""
    states, structure = problem.model.states, problem.faces.structure
    trees, combined = {}, {}
    for state, tree in zip(states, problem.trees, strict=True):
        change = Chain((tree, Name(state)), "-") if problem.discrete else tree
        plain = with_collected_sums(structure, quotients.get(state, change))
        trees[state] = _without_overflow(with_hill_calls(plain))
        if trees[state] == plain:  # multiplied out, a Hill function has its high powers again
            combined[state] = plain

    unknowns = {name: unknown(k) for k, name in enumerate((*states, problem.varied[0]))}
    recorder = Recorder({**problem.model.parameters, **unknowns})

    def summed(consequence: Consequence, one: Quantity) -> Quantity:
        return sum(w * one * recorder.evaluate(x) for w, x in consequence.terms)

    others = consequences(structure, combined, quotients)
    simpler = {each.replaces: each for each in others if each.replaces}
    equations: dict[tuple[str, _Level], Quantity] = {}
    for state, levels in zip(states, options, strict=True):
        for level in levels:
            if level is not None:
                equations[state, level] = unknowns[state] - level
            elif state in simpler:
                equations[state, level] = summed(simpler[state], 1.0)
            else:
                equations[state, level] = recorder.evaluate(trees[state])
    implied = [summed(each, parameter("one")) for each in others if not each.replaces]
    return equations, implied, recorder.required
