"""Calling the compiled model at a point of an orbit."""

import numpy as np

from contlab.numerics.curve import System
from contlab.numerics.jit import Floats, Integers, call_foreign, inner, kernel


@inner
def run(system: System, plan: Integers) -> None:
    """Fill the outputs by a plan that `contlab.model.machine` describes."""
    if len(plan) and plan[2] == 0:
        call_foreign(plan[0], (system.outputs, system.inputs, plan[1]))
    else:
        _run_repeats(plan, system.inputs, system.outputs)


@inner
def _run_repeats(plan: Integers, inputs: Floats, outputs: Floats) -> None:
    at = 0
    while at < len(plan):
        address, context, repeats = plan[at], plan[at + 1], plan[at + 2]
        arguments = inputs[len(inputs) - plan[at + 3] :]
        results = inputs[len(inputs) - plan[at + 3] - plan[at + 4] : len(inputs) - plan[at + 3]]
        at += 5
        for _ in range(repeats):
            for k in range(len(arguments)):
                arguments[k] = inputs[plan[at + k]]
            at += len(arguments)
            call_foreign(address, (results, arguments, context))
            for k in range(len(results)):
                outputs[plan[at + k]] = results[k]
            at += len(results)


@inner
def evaluate(system: System, sides: Floats, u: Floats, step: int) -> None:
    """Fill the outputs with values and first derivatives at the orbit's point number `step`."""
    n = system.n
    orbit = n * len(sides)
    for k in range(n):
        system.inputs[k] = u[step * n + k]
    system.inputs[n] = u[orbit]
    system.inputs[n + 1] = u[orbit + 1]
    for k in range(system.switches):
        system.inputs[4 * n + 4 + k] = sides[step, k]
    run(system, system.first)


@inner
def evaluate_freely(system: System, sides: Floats, u: Floats, step: int) -> None:
    """`evaluate`, with each kink put on the side where the point lies."""
    evaluate(system, sides, u, step)
    for k in range(system.switches):
        if sides[step, k] * system.outputs[system.n + k] < 0:
            sides[step, k] = -sides[step, k]
            evaluate(system, sides, u, step)


@inner
def differentiate_along(system: System, vector: Floats, start: int) -> None:
    """After `evaluate`: fill the outputs with the Jacobian's derivative along n components."""
    n = system.n
    for k in range(n + 2):
        system.inputs[n + 2 + k] = vector[start + k] if k < n else 0.0
    run(system, system.second)


@inner
def add_entries(system: System, start: int, target: Floats, vector: Floats) -> None:
    """Add to `target` the product of `vector` and the state columns at `outputs[start:]`."""
    for k in range(system.entries):
        if system.columns[k] < system.n:
            target[system.rows[k]] += system.outputs[start + k] * vector[system.columns[k]]


@inner
def jacobian(system: System, sides: Floats, u: Floats, step: int, unit: Floats) -> Floats:
    """The Jacobian by the states, in states divided by `unit`."""
    n = system.n
    evaluate(system, sides, u, step)
    matrix = np.zeros((n, n))
    for k in range(system.entries):
        row, column = system.rows[k], system.columns[k]
        if column < n:
            matrix[row, column] = system.outputs[n + system.switches + k] * unit[column] / unit[row]
    return matrix


@inner
def multilinear(system: System, sides: Floats, u: Floats, jet: Floats, cubic: bool) -> None:
    """Carry three directions round the orbit by the chain rule, in place.

    Row k of `jet` is the mixed derivative along the directions whose bits are set in k. Given the
    directions in rows 1, 2 and 4, row 3 becomes B(a, b) and, if `cubic`, row 7 C(a, b, c).
    """
    n = system.n
    count = 8 if cubic else 4
    for step in range(len(sides)):
        image = np.zeros((count, n))
        evaluate(system, sides, u, step)
        for k in range(1, count):
            add_entries(system, n + system.switches, image[k], jet[k])
        for single in range(1, count):
            if single & (single - 1) == 0:
                differentiate_along(system, jet[single], 0)
                for rest in range(1, count):
                    # Each way of splitting the directions in two is counted once.
                    if rest & single == 0 and (rest > single or rest & (rest - 1)):
                        add_entries(system, 0, image[single | rest], jet[rest])
        if cubic:
            for k in range(n):
                system.inputs[n + 2 + k] = jet[1, k]
                system.inputs[2 * n + 4 + k] = jet[2, k]
                system.inputs[3 * n + 4 + k] = jet[4, k]
            run(system, system.third)
            for k in range(n):
                image[7, k] += system.outputs[k]
        for k in range(count):
            for state in range(n):
                jet[k, state] = image[k, state]


@kernel
def choose_sides(system: System, sides: Floats, u: Floats) -> None:
    for step in range(len(sides)):
        evaluate_freely(system, sides, u, step)


@kernel
def first_derivatives(system: System, sides: Floats, u: Floats, step: int) -> Floats:
    """A row for each equation and switch: n + 2 derivatives, then the value."""
    count = system.n + system.switches
    evaluate(system, sides, u, step)
    table = np.zeros((count, system.n + 3))
    for row in range(count):
        table[row, -1] = system.outputs[row]
    for k in range(len(system.rows)):
        table[system.rows[k], system.columns[k]] = system.outputs[count + k]
    return table
