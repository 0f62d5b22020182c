"""Calling the compiled model at a point of an orbit."""

from contlab.engines.native.kernels.curve import DynamicalSystem
from contlab.engines.native.kernels.layout import FIRST, SECOND
from contlab.jit.language import Indices, Matrix, Vector, call_foreign, zeros
from contlab.jit.library import inner, kernel

# The integers with which each routine of a plan begins.
_ADDRESS, _CONTEXT, _REPEATS, _ARGUMENTS, _RESULTS, _HEADER = range(6)


@inner
def run(system: DynamicalSystem, plan: Indices) -> None:
    """Fill the outputs by a plan that `contlab.model.machine` describes."""
    if len(plan) and plan[_REPEATS] == 0:
        call_foreign(plan[_ADDRESS], system.outputs, system.inputs, plan[_CONTEXT])
    else:
        _run_repeats(plan, system.inputs, system.outputs)


@inner
def _run_repeats(plan: Indices, inputs: Vector, outputs: Vector) -> None:
    at = 0
    while at < len(plan):
        address, context, repeats = plan[at + _ADDRESS], plan[at + _CONTEXT], plan[at + _REPEATS]
        room = len(inputs) - plan[at + _ARGUMENTS]
        arguments, results = inputs[room:], inputs[room - plan[at + _RESULTS] : room]
        at += _HEADER
        for _ in range(repeats):
            for k in range(len(arguments)):
                arguments[k] = inputs[plan[at + k]]
            at += len(arguments)
            call_foreign(address, results, arguments, context)
            for k in range(len(results)):
                outputs[plan[at + k]] = results[k]
            at += len(results)


@inner
def move_to(system: DynamicalSystem, sides: Matrix, u: Vector, point: int) -> None:
    """Make this point of the orbit the place at which the model is called."""
    n = system.n
    orbit = n * len(sides)
    for k in range(n):
        system.inputs[k] = u[point * n + k]
    system.inputs[n + FIRST] = u[orbit + FIRST]
    system.inputs[n + SECOND] = u[orbit + SECOND]
    for k in range(system.switches):
        system.inputs[system.sides_at + k] = sides[point, k]


@inner
def evaluate(system: DynamicalSystem, sides: Matrix, u: Vector, point: int) -> None:
    """Fill the outputs with values and first derivatives at this point of the orbit."""
    move_to(system, sides, u, point)
    run(system, system.first)


@inner
def jacobian_entry(system: DynamicalSystem, k: int) -> float:
    """After `evaluate`: the derivative at `rows[k]` and `columns[k]`."""
    return float(system.outputs[system.n + system.switches + k])


@inner
def evaluate_freely(system: DynamicalSystem, sides: Matrix, u: Vector, point: int) -> None:
    """`evaluate`, with each kink put on the side where the point lies."""
    evaluate(system, sides, u, point)
    for k in range(system.switches):
        if sides[point, k] * system.outputs[system.n + k] < 0:
            sides[point, k] = -sides[point, k]
            evaluate(system, sides, u, point)


@inner
def differentiate_along(system: DynamicalSystem, vector: Vector) -> None:
    """After `move_to`: fill the outputs with the Jacobian's derivative along n components."""
    n, a_at = system.n, system.directions_at[0]
    for k in range(n):
        system.inputs[a_at + k] = vector[k]
    system.inputs[a_at + n + FIRST] = system.inputs[system.directions_at[0] + n + SECOND] = 0.0
    run(system, system.second)


@inner
def differentiate_thrice(system: DynamicalSystem, a: Vector, b: Vector, c: Vector) -> None:
    """After `move_to`: fill the outputs with the equations' third derivative along these."""
    a_at, b_at, c_at = system.directions_at
    for k in range(system.n):
        system.inputs[a_at + k] = a[k]
        system.inputs[b_at + k] = b[k]
        system.inputs[c_at + k] = c[k]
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
            matrix[row, column] = jacobian_entry(system, k) * unit[column] / unit[row]


@inner
def multilinear(system: DynamicalSystem, sides: Matrix, u: Vector, jet: Matrix) -> None:
    """Carry two or three directions round the orbit by the chain rule, in place.

    Row k of `jet` is the mixed derivative along the directions whose bits are set in k. Given the
    directions in rows 1, 2 and 4, row 3 becomes B(a, b) and row 7, if there is one, C(a, b, c).
    """
    count, n = jet.shape
    image = zeros(count, n)
    for point in range(len(sides)):
        evaluate(system, sides, u, point)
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
    """Put each kink on the side where the orbit in `u` lies.

    `sides`, of shape (points, switches), holds 1 or -1. An entry is kept exactly on its kink.
    """
    for point in range(len(sides)):
        evaluate_freely(system, sides, u, point)


@kernel
def first_derivatives(system: DynamicalSystem, sides: Matrix, u: Vector, point: int) -> Vector:
    """The equations and switches, then their derivatives in the order of `rows` and `columns`.

    They are taken at one point of the orbit in `u`, on the pieces `sides` (points, switches).
    """
    evaluate(system, sides, u, point)
    return system.outputs[: system.n + system.switches + len(system.rows)]
