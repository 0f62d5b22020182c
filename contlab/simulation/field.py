"""A model's right-hand side and Jacobian as machine code, in states or in their logarithms."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import symengine

from contlab.model.expression import Node, evaluate
from contlab.model.factors import Factor, factor_of
from contlab.model.model import Model, right_sides, used_parameters
from contlab.model.ranges import ANYTHING
from contlab.model.scope import place
from contlab.model.structure import Structure, structure_of
from contlab.model.symbolic import Expression, symbols_for, to_symbolic
from contlab.support.arrays import Array

PLAIN, LOGARITHM, ZERO = "plain", "logarithm", "zero"


class FaceDistance(NamedTuple):
    """The logarithm of a state's distance from one of its invariant faces."""

    level: float
    factor: Factor
    side: int  # 1 above it, -1 below it, and 0 on it for good


Coordinate = str | FaceDistance


class Field:
    """The equations at given parameter values, with each state in one of four coordinates.

    A state whose coordinate is `ZERO` is held there, so that rounding cannot seed an epidemic.
    """

    def __init__(
        self, model: Model, parameters: Mapping[str, float], coordinates: Sequence[Coordinate] = ()
    ) -> None:
        self.model, self.parameters = model, parameters
        self.size = size = len(model.states)
        self.coordinates = tuple(coordinates) or (PLAIN,) * size
        self.logarithmic = np.array([each not in (PLAIN, ZERO) for each in self.coordinates])
        self.gaps = {
            k: each for k, each in enumerate(self.coordinates) if isinstance(each, FaceDistance)
        }
        # The sign of a state's change when its coordinate rises.
        self.directions = np.array(
            [self.gaps[k].side if k in self.gaps else 1 for k in range(size)]
        )
        self._names = (*model.states, "t", *parameters)
        # Without the levels' values, so that one code serves a whole orbit diagram.
        forms = tuple(
            (x.factor, x.side) if isinstance(x, FaceDistance) else x for x in self.coordinates
        )
        self._rates, self._jacobian = _compiled(self._names, right_sides(model), forms)
        self._inputs = np.array([*np.zeros(size + 1), *parameters.values()])

    def __call__(self, time: float, position: Array) -> Array:
        return self._evaluate(self._rates, self.size, time, position)

    def jacobian(self, time: float, position: Array) -> Array:
        entries = self._evaluate(self._jacobian, self.size**2, time, position)
        return entries.reshape(self.size, self.size)

    def states(self, positions: Array) -> Array:
        """The states at these coordinates, which run along the last axis."""
        states: Array = np.exp(positions, out=positions.copy(), where=self.logarithmic)
        for index, gap in self.gaps.items():
            states[..., index] = gap.level + gap.side * states[..., index]
        return states

    @cached_property
    def faces(self) -> dict[int, dict[float, Factor]]:
        """By state and level, the invariant faces other than zero that can be divided out."""
        faces: dict[int, dict[float, Factor]] = {}
        for index, state in enumerate(self.model.states):
            for level in filter(None, self._structure.levels.get(state, ())):
                if factor := factor_of(self._structure, state, level):
                    with suppress(ArithmeticError, ValueError):
                        # Rounded as in the equations, so that a start at K is on the face.
                        rounded = float(evaluate(factor.level, self.parameters))
                        faces.setdefault(index, {})[rounded] = factor
        return faces

    def held_at_zero(self, state: Array) -> set[int]:
        """The states that are zero and that the equations keep so."""
        names = self.model.states
        face = self._structure.invariant_face({names[k]: 0.0 for k in np.flatnonzero(state == 0)})
        return {index for index, name in enumerate(names) if name in face}

    @cached_property
    def _structure(self) -> Structure:
        model = self.model.set(**{x: self.parameters[x] for x in used_parameters(self.model)})
        return structure_of(model, dict.fromkeys(model.bounds, ANYTHING))  # an orbit may leave them

    def _evaluate(self, code: Any, count: int, time: float, position: Array) -> Array:
        self._inputs[: self.size] = position
        self._inputs[self.size] = time
        outputs = np.empty(count)
        code.unsafe_real(self._inputs, outputs)
        return outputs


@lru_cache(maxsize=32)
def _symbolic(
    names: tuple[str, ...], trees: tuple[Node, ...]
) -> tuple[dict[str, Expression], list[Expression]]:
    symbols, equations = symbols_for(names), []
    for state, tree in zip(names, trees, strict=False):
        with place(f"equation {state}"):
            equations.append(to_symbolic(tree, symbols))
    return symbols, equations


@lru_cache(maxsize=64)
def _compiled(
    names: tuple[str, ...],
    trees: tuple[Node, ...],
    coordinates: tuple[str | tuple[Factor, int], ...],
) -> tuple[Any, Any]:
    symbols, equations = _symbolic(names, trees)
    states = [symbols[name] for name in names[: len(trees)]]
    meanings, rates = {}, []
    for index, (x, coordinate) in enumerate(zip(states, coordinates, strict=True)):
        rate = equations[index]
        if isinstance(coordinate, tuple):
            (level, quotient), side = coordinate
            meanings[x] = to_symbolic(level, symbols) + side * symengine.exp(x)
            rate = to_symbolic(quotient, symbols) * abs(side)
        elif coordinate == LOGARITHM:
            meanings[x], rate = symengine.exp(x), _times(rate, 1 / x, x)
        elif coordinate == ZERO:
            meanings[x] = rate = symengine.Integer(0)
        rates.append(rate)
    rates = [rate.subs(meanings) for rate in rates]
    jacobian = [rate.diff(x) if x in rate.free_symbols else 0 for rate in rates for x in states]
    inputs = list(symbols.values())
    rates_code, jacobian_code = (
        symengine.Lambdify(inputs, outputs, backend="llvm", cse=True, opt_level=0)
        for outputs in (rates, jacobian)
    )
    return rates_code, jacobian_code


def _times(expression: Expression, factor: Expression, x: Expression) -> Expression:
    """The product, taken term by term so that x cancels and may underflow without harm."""
    if expression.is_Add:
        return symengine.Add(*(_times(term, factor, x) for term in expression.args))
    if expression.is_Mul:
        carriers = [part for part in expression.args if x in part.free_symbols]
        if len(carriers) == 1 and carriers[0].is_Add:
            return _times(carriers[0], factor * (expression / carriers[0]), x)
    return expression * factor
