"""Moore's defining system for a BRANCH_POINT, with the left null vector psi.

The orbit's rows are unfolded by beta. After them come psi's products with the Jacobian's state
columns, its product with the parameter column, and its normalisation.
"""

from contlab.engines.native.kernels.curve import Curve
from contlab.engines.native.kernels.derivatives import move_to, run
from contlab.engines.native.kernels.layout import BETA, FIRST, SECOND
from contlab.engines.native.kernels.linear import Entries, add
from contlab.engines.native.kernels.orbit import add_linear_part, unknown_of
from contlab.jit.language import (
    Indices,
    Vector,
    integer_zeros,
)
from contlab.jit.library import inner


@inner
def add_adjoint_block(curve: Curve, source: Entries, target: Entries, top: int, left: int) -> None:
    """Put at this corner the transposed Jacobian by the states, which annuls psi.

    `source` holds the orbit's rows and nothing else, and may be the target.
    """
    orbit = curve.system.n * curve.points
    for k in range(source.used[0]):
        if source.columns[k] < orbit:
            add(target, top + source.columns[k], left + source.rows[k], source.values[k])


@inner
def add_moore_rows(curve: Curve, u: Vector, residual: Vector, entries: Entries) -> None:
    """After the orbit's rows: unfold them, and add the equations of psi."""
    orbit = curve.system.n * curve.points
    psi, first = len(u) - orbit, entries.used[0]
    add_adjoint_block(curve, entries, entries, orbit, psi)
    for k in range(first):
        column = entries.columns[k]
        if column >= orbit:  # normals[1] holds the direction of the parameter column
            value = entries.values[k] * curve.normals[1, column]
            add(entries, 2 * orbit, psi + entries.rows[k], value)
    for k in range(orbit):
        add(entries, 2 * orbit + 1, psi + k, curve.normals[0, psi + k])
    add_linear_part(u, first, residual, entries)
    residual[2 * orbit + 1] -= 1
    for k in range(orbit):
        add(entries, k, orbit + BETA, curve.normals[0, psi + k])
        residual[k] += u[orbit + BETA] * curve.normals[0, psi + k]
    for point in range(curve.points):
        move_to(curve.system, curve.sides, u, point)
        for colour in range(_colour_count(curve.system.colours)):
            _add_curvatures(curve, u[psi + point * curve.system.n :], point, colour, entries)


@inner
def room_for_curvatures(curve: Curve) -> int:
    """No fewer than the entries that hold second derivatives."""
    system = curve.system
    colours = _colour_count(system.colours)
    return curve.points * colours * (colours if colours == system.n + 2 else system.entries)


@inner
def turn_parameter_column(curve: Curve, tangent: Vector) -> None:
    """Differentiate across the curve in the plane of the parameters, in their scales."""
    scale, orbit = curve.scale, curve.system.n * curve.points
    first, second = orbit + FIRST, orbit + SECOND
    curve.normals[1, first] = -tangent[second] / scale[second] * scale[first]
    curve.normals[1, second] = tangent[first] / scale[first] * scale[second]


@inner
def _colour_count(colours: Indices) -> int:
    count = 0
    for k in range(len(colours)):
        count = max(count, colours[k] + 1)
    return count


@inner
def _add_curvatures(curve: Curve, psi: Vector, point: int, colour: int, entries: Entries) -> None:
    """psi times the second derivatives by all the variables of one colour, from a single call."""
    system = curve.system
    n = system.n
    orbit = n * curve.points
    for k in range(n + 2):
        system.inputs[system.directions_at[0] + k] = 1.0 if system.colours[k] == colour else 0.0
    run(system, system.second)
    # One more than: the variable of this colour in each equation, and the latest entry of each row.
    members, latest = integer_zeros(n), integer_zeros(n + 2)
    for k in range(system.entries):
        if system.colours[system.columns[k]] == colour:
            members[system.rows[k]] = system.columns[k] + 1
    for k in range(system.entries):
        equation, variable = system.rows[k], system.columns[k]
        if members[equation]:
            column = unknown_of(n, orbit, point, members[equation] - 1)
            row, value = orbit + point * n + variable, system.outputs[k] * psi[equation]
            if variable >= n:
                row, value = 2 * orbit, value * curve.normals[1, orbit + variable - n]
            if latest[variable] and entries.columns[latest[variable] - 1] == column:
                entries.values[latest[variable] - 1] += value
            else:
                add(entries, row, column, value)
                latest[variable] = entries.used[0]
