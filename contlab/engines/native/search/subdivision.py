"""Every equilibrium in a box at given values of the parameter, by interval subdivision."""

from itertools import product
from typing import NamedTuple

import numpy as np

from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.search.sight import Sight
from contlab.intervals.recorded import Quantity, unknown
from contlab.intervals.recorder import Recorder
from contlab.intervals.subdivision.roots import find_roots
from contlab.intervals.subdivision.system import System
from contlab.intervals.tape import Mask
from contlab.jit.language import Floats, Integers
from contlab.model.factors import factor_of

FLOOR = 1e-14  # of a state's size: less than this is not told from zero
_MOST_FACES = 64  # further factors stay in their equations
_ROOTS_PER_VALUE = 64  # on average; more are left to a narrower box


class Roots(NamedTuple):
    states: Floats  # (roots, n)
    indices: Integers  # (roots,): of the value at which each lies
    unsettled: Mask  # (values,): where there may be others


class Subdivision:
    """The equations on one tape, with a system for each face that a factor gives.

    Where x' = x*g, either x = 0 or g = 0. Apart, the two are regular even where they cross.
    Raises `NoBounds` if a function cannot be bounded.

    Parameters
    ----------
    operations : int
        How many operations on intervals all calls of `roots` may take together.
    """

    def __init__(self, problem: Problem, sight: Sight, operations: int) -> None:
        states, vary = problem.model.states, problem.request.vary[0]
        unknowns = {name: unknown(k) for k, name in enumerate((*states, vary.name))}
        recorder = Recorder({**problem.model.parameters, **unknowns})
        structure, faces = problem.faces.structure, 1
        outputs: list[Quantity] = []
        choices = []  # for each state: its equation's number among the outputs, and its ends
        for k, (state, tree) in enumerate(zip(states, problem.trees, strict=True)):
            low, high, own = sight.low[k], sight.high[k], []
            levels = structure.levels.get(state, ()) if 2 * faces <= _MOST_FACES else ()
            for level in levels:
                if factor := factor_of(structure, state, level):
                    if low <= level <= high:
                        own.append((len(outputs), level, level))
                        outputs.append(unknowns[state] - level)
                    change = recorder.evaluate(factor.quotient)
                    break
            else:
                change = recorder.evaluate(tree) - (unknowns[state] if problem.discrete else 0)
            choices.append([*own, (len(outputs), low, high)])
            outputs.append(change)
            faces *= len(choices[-1])
        self._tape = recorder.tape(outputs)
        table = np.array([[*face, (0, vary.low, vary.high)] for face in product(*choices)])
        self._equations = self._tape.code.outputs[table[:, :-1, 0].astype(int)]
        self._boxes = np.ascontiguousarray(table[:, :, 1:])
        self._floors = FLOOR * sight.sizes
        self._passes = operations // len(self._tape.code.rows)

    def roots(self, values: Floats) -> Roots:
        """At rising values of the parameter. Each is good to about seven digits."""
        tape, room = self._tape, _ROOTS_PER_VALUE * len(values)
        system = System(tape.code, tape.inputs({}), values, self._floors)
        found, unsettled, self._passes = find_roots(
            system, self._boxes, self._equations, tape.kinks, self._passes, room
        )
        states = np.where(np.abs(found[:, :-1]) <= 2 * self._floors, 0.0, found[:, :-1])
        return Roots(states, found[:, -1].astype(np.int64), unsettled != 0)
