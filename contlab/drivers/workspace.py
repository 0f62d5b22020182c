"""A request made ready for the kernels: the compiled model, and curves over it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from contlab.model.compiled import compile_model
from contlab.model.expression import Node
from contlab.model.model import Model, right_sides
from contlab.numerics.corrector import correct
from contlab.numerics.curve import (
    BRANCH,
    EQUILIBRIUM,
    FLIP,
    FOLD,
    PAIR,
    Curve,
    Methods,
    Position,
    System,
)
from contlab.numerics.derivatives import choose_sides, first_derivatives
from contlab.numerics.eigenvalues import EIGENSOLVER
from contlab.numerics.jit import Floats, address_of
from contlab.numerics.monitors import measure
from contlab.numerics.scaling import set_frame
from contlab.request import Request, Vary

# A point this near a face of the box, in scaled units, is on it.
ON_FACE = 1e-9
# Beyond the orbit and the parameters: how many scalars, and how many vectors of the orbit's size.
_EXTRA_UNKNOWNS = {EQUILIBRIUM: (0, 0), FOLD: (0, 1), FLIP: (0, 1), PAIR: (1, 2), BRANCH: (1, 1)}
_SCALES_PER_RANGE = 6
_NO_INDICES = np.zeros(0, np.int64)
_NO_MESH, _NO_CHARTS, _NO_STAGES = (np.zeros((0,) * dimensions) for dimensions in (1, 2, 3))


class Level(NamedTuple):
    """A value of one unknown whose crossing is an event."""

    unknown: int
    value: float
    role: str
    inside: int = 0  # if the curve ends there: the sign of u - value where it may go


@dataclass(frozen=True)
class Solution:
    """A point of a curve of any kind, with what is needed to take up work there."""

    kind: int
    period: int
    u: Floats
    scale: Floats
    sides: Floats
    rate: float

    @property
    def place(self) -> Floats:
        """The orbit and the two parameters."""
        scalars, vectors = _EXTRA_UNKNOWNS[self.kind]
        return self.u[: (len(self.u) - 2 - scalars) // (1 + vectors) + 2]


def snapshot(curve: Curve, u: Floats) -> Solution:
    scale, sides = curve.scale.copy(), curve.sides.copy()
    return Solution(curve.kind, curve.period, u.copy(), scale, sides, curve.rate)


def new_position(curve: Curve, u: Floats) -> Position:
    system = curve.system
    tests = system.n + 1 + curve.period * system.switches + len(curve.level_indices) + 2
    return Position(u.copy(), np.zeros(len(u)), np.zeros(tests), np.zeros(tests), np.zeros(tests))


class Workspace:
    _methods = Methods(0, 0, 0)  # compiled for the first curve that is made

    def __init__(self, request: Request, model: Model, trees: tuple[Node, ...] = ()) -> None:
        """`model` is the request's own, or one with the same solutions that is easier to trace.

        `trees`, if given, stand in for its equations.
        """
        self.request = request
        self.model = model
        # Ctrl-C ends a walk like any other end, so that its rows are kept, and then stops the rest.
        self.interrupted = False
        self.n = n = len(model.states)
        self.discrete = model.kind == "map"
        self.varied = [vary.name for vary in request.vary]
        self.held = model.parameters[self.varied[1]] if len(self.varied) == 2 else 0.0
        self.trees = trees or right_sides(model)
        self.compiled = compiled = compile_model(model, self.varied, self.trees)
        self.limits = np.array(compiled.limits, dtype=bool)
        self.system = System(
            n=n,
            discrete=self.discrete,
            switches=len(compiled.limits),
            entries=int(np.count_nonzero(compiled.rows < n)),
            first=compiled.first.plan,
            second=compiled.second.plan,
            third=compiled.third.plan,
            eigensolver=EIGENSOLVER,
            rows=compiled.rows,
            columns=compiled.columns,
            inputs=compiled.inputs(model.parameters),
            outputs=np.zeros(n + len(compiled.limits) + len(compiled.rows)),
        )
        first, second, *_ = *map(_floor_and_ceiling, request.vary), (1.0, 1.0)
        self.floors, self.ceilings = (first[0], second[0]), (first[1], second[1])
        box = [model.bounds.get(state, (-math.inf, math.inf)) for state in model.states]
        self.low, self.high = np.array(box).T
        self._faces = np.array([np.zeros(n), self.low, self.high])[:, None]
        self._boxes: dict[tuple[int, int], list[Level]] = {}

    def curve(self, solution: Solution, levels: Sequence[Level] = ()) -> Curve:
        unknowns, values, *_ = zip(*levels, strict=True) if levels else ((), ())
        curve = Curve(
            system=self.system,
            methods=Workspace._methods,
            kind=solution.kind,
            period=solution.period,
            held=self.held,
            rate=solution.rate,
            floors=self.floors,
            ceilings=self.ceilings,
            sides=solution.sides.copy(),
            unit=solution.scale[: self.n].copy(),
            scale=solution.scale.copy(),
            resolvable=np.zeros(len(solution.u)),
            anchors=np.zeros((2, len(solution.u))),
            level_indices=np.array(unknowns, dtype=np.int64) if levels else _NO_INDICES,
            level_values=np.array(values, dtype=float) if levels else _NO_MESH,
            mesh=_NO_MESH,
            charts=_NO_CHARTS,
            stages=_NO_STAGES,
        )
        if not any(curve.methods):
            u = solution.u
            Workspace._methods = Methods(
                correct=address_of(correct, curve, u, u, 1.0, u),
                measure=address_of(measure, curve, u, u, u, u),
                reframe=address_of(set_frame, curve, u, u),
            )
            return curve._replace(methods=Workspace._methods)
        return curve

    def equilibrium(self, state: Floats, parameter: float, sizes: Floats) -> Solution:
        """A candidate for an equilibrium, with each kink on the side where it lies."""
        u = np.concatenate((state, (parameter, self.held)))
        scale = np.concatenate((sizes, (self.parameter_scale(parameter), 1.0)))
        sides = np.full((1, self.system.switches), -1.0)
        choose_sides(self.system, sides, u)
        return Solution(EQUILIBRIUM, 1, u, scale, sides, 1.0)

    def recast(self, solution: Solution, kind: int) -> Solution:
        """The same place on a curve of another kind, its further unknowns zero."""
        place = solution.place
        scalars, vectors = _EXTRA_UNKNOWNS[kind]
        extra = scalars + vectors * (len(place) - 2)
        u = np.concatenate((place, np.zeros(extra)))
        scale = np.concatenate((solution.scale[: len(place)], np.full(extra, solution.rate)))
        return Solution(kind, solution.period, u, scale, solution.sides, solution.rate)

    def derivatives(self, solution: Solution, step: int = 0) -> Floats:
        """A row for each equation and switch: derivatives by states and parameters, then value."""
        return first_derivatives(self.system, solution.sides, solution.u, step)

    def values(self, solution: Solution, step: int = 0) -> dict[str, float]:
        """Every parameter and state by name, at one point of the orbit."""
        state = solution.u[step * self.n : (step + 1) * self.n]
        varied = zip(self.varied, solution.place[-2:].tolist(), strict=False)
        named = zip(self.model.states, state.tolist(), strict=True)
        return {**self.model.parameters, **dict(varied), **dict(named)}

    def stop_if_interrupted(self) -> None:
        if self.interrupted:
            raise KeyboardInterrupt

    def set_time(self, time: float) -> None:
        self.system.inputs[4 * self.n + 4 + self.system.switches] = time

    def parameter_scale(self, value: float, which: int = 0) -> float:
        return min(abs(value) + self.floors[which], self.ceilings[which])

    def at_zero_end(self, place: Floats, share: float) -> str:
        """The parameter, if any, that is within this share of its range of an end at zero."""
        for vary, value in zip(self.request.vary, place[-2:], strict=False):
            if 0 in (vary.low, vary.high) and abs(value) < share * (vary.high - vary.low):
                return vary.name
        return ""

    def box(self, period: int, parameters: int) -> list[Level]:
        """The faces of the bounds and of the first `parameters` ranges."""
        if (period, parameters) in self._boxes:
            return self._boxes[period, parameters]
        orbit = self.n * period
        levels = [
            Level(orbit + k, end, "range", inside)
            for k, vary in enumerate(self.request.vary[:parameters])
            for end, inside in ((vary.low, 1), (vary.high, -1))
        ]
        levels += [
            Level(k, float(ends[k % self.n]), "bounds", inside)
            for k in range(orbit)
            for ends, inside in ((self.low, 1), (self.high, -1))
            if math.isfinite(ends[k % self.n])
        ]
        return self._boxes.setdefault((period, parameters), levels)

    def contains(self, solution: Solution) -> bool:
        """Whether it is within bounds and ranges, and where every power is real."""
        u, scale = solution.u.tolist(), solution.scale.tolist()
        if any(self.compiled.limits) and (solution.sides[:, self.limits] < 0).any():
            tables = (self.derivatives(solution, step) for step in range(solution.period))
            if any((table[self.n :, -1][self.limits] < 0).any() for table in tables):
                return False
        return all(
            level.inside * (u[level.unknown] - level.value) >= -ON_FACE * scale[level.unknown]
            for level in self.box(solution.period, len(self.varied))
        )

    def snap(self, u: Floats, scale: Floats, period: int) -> None:
        """Put the states that are within rounding of zero or of a bound exactly there."""
        orbit = self.n * period
        states, sizes = u[:orbit].reshape(period, -1), scale[:orbit].reshape(period, -1)
        for face, k, j in zip(
            *(np.abs(states - self._faces) < 1e-13 * sizes).nonzero(), strict=True
        ):
            states[k, j] = self._faces[face, 0, j]

    def name_of(self, unknown: int, period: int) -> str:
        orbit = self.n * period
        return (
            self.model.states[unknown % self.n] if unknown < orbit else self.varied[unknown - orbit]
        )

    def where(self, place: Floats, parameters: int = 1) -> str:
        values = zip(self.varied[:parameters], place[-2:], strict=False)
        return ", ".join(f"{name} = {value:.8g}" for name, value in values)


def _floor_and_ceiling(vary: Vary) -> tuple[float, float]:
    """Steps shrink with the parameter's size, as far down as the range has room for structure."""
    width = vary.high - vary.low
    if vary.low > 0 or vary.high < 0:
        floor = 0.0
    else:
        floor = width * (1e-4 if 0 in (vary.low, vary.high) else 1e-2)
    return floor, width / _SCALES_PER_RANGE
