"""Calling the compiled model at a point of an orbit."""

from contlab.engines.native.kernels.curve import DynamicalSystem
from contlab.engines.native.kernels.layout import FIRST, SECOND
from contlab.jit.language import Indices, Matrix, Vector, call_foreign, zeros
from contlab.jit.library import inner, kernel


@inner
def run(system: DynamicalSystem, plan: Indices) -> None:
    """Fill the outputs by a plan that `contlab.model.machine` describes."""
    if len(plan) and plan[2] == 0:
        call_foreign(plan[0], system.outputs, system.inputs, plan[1])
    else:
        _run_repeats(plan, system.inputs, system.outputs)


@inner
def _run_repeats(plan: Indices, inputs: Vector, outputs: Vector) -> None:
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
            call_foreign(address, results, arguments, context)
            for k in range(len(results)):
                outputs[plan[at + k]] = results[k]
            at += len(results)


@inner
def move_to(system: DynamicalSystem, sides: Matrix, u: Vector, step: int) -> None:
    """Make the orbit's point number `step` the place at which the model is called."""
    n = system.n
    orbit = n * len(sides)
    for k in range(n):
        system.inputs[k] = u[step * n + k]
    system.inputs[n] = u[orbit]
    system.inputs[n + 1] = u[orbit + 1]
    for k in range(system.switches):
        system.inputs[system.sides_at + k] = sides[step, k]


@inner
def evaluate(system: DynamicalSystem, sides: Matrix, u: Vector, step: int) -> None:
    """Fill the outputs with values and first derivatives at the orbit's point number `step`."""
    move_to(system, sides, u, step)
    run(system, system.first)


@inner
def evaluate_freely(system: DynamicalSystem, sides: Matrix, u: Vector, step: int) -> None:
    """`evaluate`, with each kink put on the side where the point lies."""
    evaluate(system, sides, u, step)
    for k in range(system.switches):
        if sides[step, k] * system.outputs[system.n + k] < 0:
            sides[step, k] = -sides[step, k]
            evaluate(system, sides, u, step)


@inner
def differentiate_along(system: DynamicalSystem, vector: Vector) -> None:
    """After `move_to`: fill the outputs with the Jacobian's derivative along n components."""
    n = system.n
    for k in range(n):
        system.inputs[system.directions_at[0] + k] = vector[k]
    system.inputs[system.directions_at[0] + n + FIRST] = system.inputs[
        system.directions_at[0] + n + SECOND
    ] = 0.0
    run(system, system.second)


@inner
def differentiate_thrice(system: DynamicalSystem, a: Vector, b: Vector, c: Vector) -> None:
    """After `move_to`: fill the outputs with the equations' third derivative along these."""
    n = system.n
    for k in range(n):
        system.inputs[system.directions_at[0] + k] = a[k]
        system.inputs[system.directions_at[1] + k] = b[k]
        system.inputs[system.directions_at[2] + k] = c[k]
    run(system, system.third)


@inner
def add_product(system: DynamicalSystem, start: int, target: Vector, vector: Vector) -> None:
    """Add to `target` the product of `vector` and the state columns at `outputs[start:]`."""
    for k in range(system.entries):
        if system.columns[k] < system.n:
            target[system.rows[k]] += system.outputs[start + k] * vector[system.columns[k]]


@inner
def fill_jacobian(system: DynamicalSystem, unit: Vector, matrix: Matrix) -> None:
    """After `evaluate`: the Jacobian by the states, in states divided by `unit`."""
    n = system.n
    for k in range(system.entries):
        row, column = system.rows[k], system.columns[k]
        if column < n:
            matrix[row, column] = system.outputs[n + system.switches + k] * unit[column] / unit[row]


@inner
def multilinear(system: DynamicalSystem, sides: Matrix, u: Vector, jet: Matrix) -> None:
    """Carry two or three directions round the orbit by the chain rule, in place.

    Row k of `jet` is the mixed derivative along the directions whose bits are set in k. Given the
    directions in rows 1, 2 and 4, row 3 becomes B(a, b) and row 7, if there is one, C(a, b, c).
    """
    count, n = jet.shape
    image = zeros(count, n)
    for step in range(len(sides)):
        evaluate(system, sides, u, step)
        for k in range(1, count):
            add_product(system, n + system.switches, image[k], jet[k])
        for single in range(1, count):
            if single & (single - 1) == 0:
                differentiate_along(system, jet[single])
                for rest in range(1, count):
                    # Each way of splitting the directions in two is counted once.
                    if rest & single == 0 and (rest > single or rest & (rest - 1)):
                        add_product(system, 0, image[single | rest], jet[rest])
        if count == 8:
            differentiate_thrice(system, jet[1], jet[2], jet[4])
            for k in range(n):
                image[7, k] += system.outputs[k]
        for k in range(count):
            for state in range(n):
                jet[k, state], image[k, state] = image[k, state], 0.0


@kernel
def choose_sides(system: DynamicalSystem, sides: Matrix, u: Vector) -> None:
    for step in range(len(sides)):
        evaluate_freely(system, sides, u, step)


@kernel
def first_derivatives(system: DynamicalSystem, sides: Matrix, u: Vector, step: int) -> Vector:
    """The equations and switches, then their derivatives in the order of `rows` and `columns`."""
    evaluate(system, sides, u, step)
    return system.outputs[: system.n + system.switches + len(system.rows)]
