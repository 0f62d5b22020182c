"""Calling a model's machine code, with each kink on a given side or on its own."""

import math
from typing import NamedTuple

from contlab.jit.language import Indices, Matrix, Stack, Vector, call_foreign, copy, empty
from contlab.jit.library import inner, kernel


class Equations(NamedTuple):
    """Two functions `void f(outputs, inputs, context)` by their addresses, and their inputs."""

    n: int
    switches: int
    rates: int  # writes the n rates, then the switching functions, inner ones first
    rates_context: int
    jacobian: int  # writes the entries at `rows` and `columns`
    jacobian_context: int
    rows: Indices
    columns: Indices
    inputs: Vector  # the n coordinates, the time, each kink's side as 1 or -1, the parameters


@inner
def sides_of(equations: Equations) -> Vector:
    return equations.inputs[equations.n + 1 : equations.n + 1 + equations.switches]


@inner
def evaluate(equations: Equations, time: float, position: Vector, outputs: Vector) -> None:
    """On the present sides, so that a smooth piece goes on beyond its kink."""
    for k in range(equations.n):
        equations.inputs[k] = position[k]
    equations.inputs[equations.n] = time
    call_foreign(equations.rates, outputs, equations.inputs, equations.rates_context)


@kernel
def evaluate_freely(equations: Equations, time: float, position: Vector, outputs: Vector) -> None:
    """With each kink put on the side where the position lies."""
    sides = sides_of(equations)
    evaluate(equations, time, position, outputs)
    for k in range(len(sides)):
        if is_beyond(sides[k], outputs[equations.n + k]):
            sides[k] = -sides[k]
            evaluate(equations, time, position, outputs)


@inner
def evaluate_aside(equations: Equations, time: float, position: Vector, outputs: Vector) -> None:
    """As `evaluate_freely`, but the sides stay as they were."""
    sides, kept = sides_of(equations), empty(equations.switches)
    copy(kept, sides)
    evaluate_freely(equations, time, position, outputs)
    copy(sides, kept)


@inner
def is_beyond(side: float, switch: float) -> bool:
    return switch <= 0 if side > 0 else switch > 0


@inner
def is_finite(values: Vector) -> bool:
    total = 0.0
    for k in range(len(values)):
        total += values[k]
    return math.isfinite(total)


@inner
def differentiate(equations: Equations, entries: Vector) -> None:
    """The Jacobian's entries where the equations were last evaluated."""
    call_foreign(equations.jacobian, entries, equations.inputs, equations.jacobian_context)


@kernel
def fill_jacobians(equations: Equations, times: Vector, positions: Matrix, matrices: Stack) -> None:
    """Write the Jacobian at each row of `positions` into `matrices`, which holds zeros."""
    outputs, entries = empty(equations.n + equations.switches), empty(len(equations.rows))
    for row in range(len(times)):
        evaluate_freely(equations, times[row], positions[row], outputs)
        differentiate(equations, entries)
        for k in range(len(entries)):
            matrices[row, equations.rows[k], equations.columns[k]] = entries[k]


@kernel
def iterate(equations: Equations, states: Matrix) -> int:
    """Fill each row after the first with the image of the last. Returns how many are finite."""
    outputs = empty(equations.n + equations.switches)
    for row in range(1, len(states)):
        evaluate_freely(equations, 0.0, states[row - 1], outputs)
        copy(states[row], outputs)
        if not is_finite(states[row]):
            return row
    return len(states)
