"""The defining equations of each kind of curve, with their exact Jacobian."""

from contlab.engines.native.kernels.curve import Curve
from contlab.engines.native.kernels.derivatives import differentiate_along, evaluate, move_to, run
from contlab.engines.native.kernels.faces import any_held, hold
from contlab.engines.native.kernels.kinds import BORDER, BRANCH_POINT, EQUILIBRIUM, FLIP, PAIR
from contlab.engines.native.kernels.linear import Entries, add, no_entries
from contlab.jit.language import Indices, Vector, integer_zeros, zeros
from contlab.jit.library import inner, kernel


@inner
def unknown_of(n: int, orbit: int, step: int, column: int) -> int:
    """The index in u of a column of the model's Jacobian."""
    return step * n + column if column < n else orbit + column - n


@inner
def room_for_orbit(curve: Curve) -> int:
    """No fewer than the entries of the orbit's own equations."""
    return curve.points * (curve.system.entries + curve.system.n)


@inner
def add_orbit_rows(curve: Curve, u: Vector, residual: Vector, entries: Entries) -> None:
    system = curve.system
    n = system.n
    orbit = n * curve.points
    for step in range(curve.points):
        evaluate(system, curve.sides, u, step)
        for k in range(n):
            row = step * n + k
            residual[row] = system.outputs[k]
            if system.discrete:
                following = row + n if row + n < orbit else k
                residual[row] -= u[following]
                add(entries, row, following, -1.0)
        for k in range(system.entries):
            column = unknown_of(n, orbit, step, system.columns[k])
            add(entries, step * n + system.rows[k], column, system.outputs[n + system.switches + k])


@inner
def add_vector_block(
    curve: Curve, kappa: float, source: Entries, target: Entries, top: int, left: int
) -> None:
    """Put at this corner the square matrix that annuls (v, w) or psi.

    `source` holds the orbit's rows and nothing else, and may be the target.
    """
    n = curve.system.n
    orbit = n * curve.points
    for k in range(source.used[0]):
        row, column, value = source.rows[k], source.columns[k], source.values[k]
        if column < orbit and curve.kind == BRANCH_POINT:
            add(target, top + column, left + row, value)
        elif column < orbit:
            add(target, top + row, left + column, value)
            if curve.kind == PAIR:
                add(target, top + orbit + row, left + orbit + column, value)
    # The eigenvalue enters where the orbit closes: in the rows of its last step.
    for k in range(n):
        row = top + orbit - n + k
        if curve.kind == FLIP:
            add(target, row, left + k, 2.0)
        elif curve.kind == PAIR:
            add(target, row, left + orbit + k, -1.0)
            for vector in range(2 if curve.system.discrete else 1):
                add(target, row + orbit, left + vector * orbit + k, kappa)


@inner
def _add_eigenvector_rows(curve: Curve, u: Vector, residual: Vector, entries: Entries) -> None:
    system = curve.system
    n = system.n
    orbit = n * curve.points
    vectors = 2 if curve.kind == PAIR else 1
    v, first = len(u) - vectors * orbit, entries.used[0]
    add_vector_block(curve, u[orbit + 2], entries, entries, orbit, v)
    for vector in range(vectors):
        for k in range(orbit):
            add(entries, (vectors + 1) * orbit + vector, v + k, curve.normals[vector, v + k])
    _add_linear_part(u, first, residual, entries)
    residual[(vectors + 1) * orbit] -= 1

    for step in range(curve.points):
        move_to(system, curve.sides, u, step)
        for vector in range(vectors):
            differentiate_along(system, u[v + vector * orbit + step * n :])
            for k in range(system.entries):
                row = (vector + 1) * orbit + step * n + system.rows[k]
                add(entries, row, unknown_of(n, orbit, step, system.columns[k]), system.outputs[k])
    for k in range(n if curve.kind == PAIR else 0):
        by_kappa = u[v + k] + (u[v + orbit + k] if system.discrete else 0.0)
        add(entries, 3 * orbit - n + k, orbit + 2, by_kappa)


@inner
def _add_branch_rows(curve: Curve, u: Vector, residual: Vector, entries: Entries) -> None:
    orbit = curve.system.n * curve.points
    psi, first = orbit + 3, entries.used[0]
    add_vector_block(curve, 0.0, entries, entries, orbit, psi)
    for k in range(first):
        column = entries.columns[k]
        if column >= orbit:  # normals[1] holds the direction of the parameter column
            value = entries.values[k] * curve.normals[1, column]
            add(entries, 2 * orbit, psi + entries.rows[k], value)
    for k in range(orbit):
        add(entries, 2 * orbit + 1, psi + k, curve.normals[0, psi + k])
    _add_linear_part(u, first, residual, entries)
    residual[2 * orbit + 1] -= 1
    for k in range(orbit):
        add(entries, k, orbit + 2, curve.normals[0, psi + k])
        residual[k] += u[orbit + 2] * curve.normals[0, psi + k]
    for step in range(curve.points):
        move_to(curve.system, curve.sides, u, step)
        for colour in range(_colour_count(curve.system.colours)):
            _add_curvatures(curve, u[psi + step * curve.system.n :], step, colour, entries)


@inner
def _colour_count(colours: Indices) -> int:
    count = 0
    for k in range(len(colours)):
        count = max(count, colours[k] + 1)
    return count


@inner
def _add_curvatures(curve: Curve, psi: Vector, step: int, colour: int, entries: Entries) -> None:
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
            column = unknown_of(n, orbit, step, members[equation] - 1)
            row, value = orbit + step * n + variable, system.outputs[k] * psi[equation]
            if variable >= n:
                row, value = 2 * orbit, value * curve.normals[1, orbit + variable - n]
            if latest[variable] and entries.columns[latest[variable] - 1] == column:
                entries.values[latest[variable] - 1] += value
            else:
                add(entries, row, column, value)
                latest[variable] = entries.used[0]


@inner
def _add_switch_row(curve: Curve, u: Vector, residual: Vector, entries: Entries) -> None:
    system = curve.system
    n = system.n
    orbit = n * curve.points
    step, switch = curve.face.critical // system.switches, curve.face.critical % system.switches
    evaluate(system, curve.sides, u, step)
    residual[orbit] = system.outputs[n + switch]
    for k in range(system.entries, len(system.rows)):
        if system.rows[k] == n + switch:
            column = unknown_of(n, orbit, step, system.columns[k])
            add(entries, orbit, column, system.outputs[n + system.switches + k])


@inner
def _add_linear_part(u: Vector, first: int, residual: Vector, entries: Entries) -> None:
    """The equations are linear in the unknowns of the entries from `first` on."""
    for k in range(first, entries.used[0]):
        residual[entries.rows[k]] += entries.values[k] * u[entries.columns[k]]


@inner
def linearise(curve: Curve, u: Vector, residual: Vector) -> Entries:
    """Add F(u) to a vector of zeros, and return its Jacobian, with room for one more row."""
    system = curve.system
    orbit = system.n * curve.points
    room = room_for_orbit(curve) * (1 if len(u) == orbit + 2 else 5) + 3 * len(u)
    if curve.kind == BRANCH_POINT:
        colours = _colour_count(system.colours)
        room += curve.points * colours * (colours if colours == system.n + 2 else system.entries)
    entries = no_entries(room + (2 * orbit if curve.kind == PAIR else 0))
    add_orbit_rows(curve, u, residual, entries)
    if curve.kind == EQUILIBRIUM:
        residual[orbit] = u[orbit + 1] - curve.second_parameter
        add(entries, orbit, orbit + 1, 1.0)
    elif curve.kind == BORDER:
        _add_switch_row(curve, u, residual, entries)
    elif curve.kind == BRANCH_POINT:
        _add_branch_rows(curve, u, residual, entries)
    else:
        _add_eigenvector_rows(curve, u, residual, entries)
    if any_held(curve.face.pinned):
        hold(curve.face.pinned, 0, 0, orbit, entries, residual)
    if any_held(curve.face.vector_zeros):
        count = orbit * (2 if curve.kind == PAIR else 1)
        hold(curve.face.vector_zeros, orbit, len(u) - count, count, entries, residual)
    return entries


@kernel
def linearisation(curve: Curve, u: Vector) -> tuple[Vector, Indices, Indices, Vector]:
    """F(u) with a last zero, and the rows, columns and values of its Jacobian's entries."""
    residual = zeros(len(u))
    entries = linearise(curve, u, residual)
    count = entries.used[0]
    return residual, entries.rows[:count], entries.columns[:count], entries.values[:count]
