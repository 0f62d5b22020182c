"""A request's equations in the user's units: the generator's values, and exact derivatives.

PyCont's own differences have fixed steps, which smear kinks and cost half the digits.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import symengine

from contlab.model.model import kind_of, right_sides
from contlab.model.symbolic import by_sign, symbols_for, to_symbolic
from contlab.pydstool.generator import to_generator
from contlab.pydstool.names import pydstool_names
from contlab.results.request import Request
from contlab.support.arrays import Array


class Equations:
    """Functions of a position: the states in the generator's order, then the varied parameters."""

    def __init__(self, request: Request) -> None:
        from PyDSTool import ContClass

        model = request.model
        names = pydstool_names(model)
        generator = to_generator(model)
        self.model, self.vary = model, request.vary
        self.is_map = kind_of(model).discrete
        self.states = sorted(model.states, key=names.__getitem__)
        self.size = len(self.states)
        self.names = [*self.states, *(vary.name for vary in self.vary)]
        self.generator_names = [names[name] for name in self.names]
        self.continuation = ContClass(generator)

        box = [model.bounds.get(state, (-math.inf, math.inf)) for state in self.states]
        self.low, self.high = np.array(box + [(vary.low, vary.high) for vary in self.vary]).T

        # The generator's `Rhs` would sort and rename its arguments again on every call.
        self._right_side = getattr(generator, generator.funcspec.spec[1])
        parameters = sorted(model.parameters, key=names.__getitem__)
        self._values = [model.parameters[name] for name in parameters]
        self._varied = [parameters.index(vary.name) for vary in self.vary]
        self._differentiate([name for name in parameters if name not in self.names])

    def residual(self, position: Array) -> Array:
        """Zero at an equilibrium or a fixed point, and NaN where the equations are undefined."""
        coordinates = position.tolist()
        for index, value in zip(self._varied, coordinates[self.size :], strict=True):
            self._values[index] = value
        try:
            image: Array = self._right_side(0.0, coordinates[: self.size], self._values)
        except (ArithmeticError, ValueError):
            return np.full(self.size, math.nan)
        return image - position[: self.size] if self.is_map else image

    def jacobian(self, position: Array) -> Array:
        """Of the residual, by states and parameters."""
        return self._jacobian(position)

    def hessian(self, position: Array) -> Array:
        """Indexed by equation, coordinate and coordinate."""
        return self._hessian(position)

    def hessian_slope(self, position: Array, direction: Array) -> Array:
        """The derivative of the Hessian in the states, along a direction of the states."""
        return self._hessian_slope(np.concatenate([position, direction]))

    def switches(self, position: Array) -> tuple[Array, Array]:
        """The functions that change sign at the kinks, and their gradients."""
        if self._switches is None:
            return np.empty(0), np.empty((0, len(position)))
        table = self._switches(position)
        return table[:, 0], table[:, 1:]

    def _differentiate(self, fixed: list[str]) -> None:
        symbols = symbols_for([*self.names, *fixed])
        self._symbols = [symbols[name] for name in self.names]
        self._fixed = {symbols[name]: self.model.parameters[name] for name in fixed}
        switches = []

        def noted(switch: Any, positive: Any, otherwise: Any) -> Any:
            if switch not in switches and switch.free_symbols & set(self._symbols):
                switches.append(switch)
            return by_sign(switch, positive, otherwise)

        trees = dict(zip(self.model.states, right_sides(self.model), strict=True))
        residuals = [to_symbolic(trees[state], symbols, noted) for state in self.states]
        if self.is_map:
            residuals = [image - x for image, x in zip(residuals, self._symbols, strict=False)]
        self._first = [self._gradient(residual) for residual in residuals]
        self._jacobian = self._compiled(self._first)
        table = [[switch, *self._gradient(switch)] for switch in switches]
        self._switches = self._compiled(table) if table else None

    def _gradient(self, expression: Any) -> list[Any]:
        return [expression.diff(symbol) for symbol in self._symbols]

    @cached_property
    def _second(self) -> list[list[list[Any]]]:
        return [[self._gradient(entry) for entry in row] for row in self._first]

    @cached_property
    def _hessian(self) -> Callable[[Array], Array]:
        return self._compiled(self._second)

    @cached_property
    def _hessian_slope(self) -> Callable[[Array], Array]:
        size = self.size
        direction = [symengine.Symbol(f"along{index}") for index in range(size)]

        def slope(entry: Any) -> Any:
            return sum(entry.diff(x) * v for x, v in zip(self._symbols, direction, strict=False))

        table = [[list(map(slope, row[:size])) for row in block[:size]] for block in self._second]
        return self._compiled(table, *direction)

    def _compiled(self, table: list[Any], *extra: Any) -> Callable[[Array], Array]:
        entries = np.array(table, dtype=object)
        arguments = [*self._symbols, *extra, *self._fixed]
        function = symengine.Lambdify(arguments, list(entries.flat), backend="llvm", opt_level=0)
        fixed = np.array(list(self._fixed.values()))

        def evaluated(values: Array) -> Array:
            result = np.empty(entries.size)
            function.unsafe_real(np.concatenate([values, fixed]), result)
            return result.reshape(entries.shape)

        return evaluated
