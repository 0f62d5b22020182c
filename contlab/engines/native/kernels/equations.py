"""The defining equations F(u) = 0 with their exact Jacobian: the choice of a system by kind.

`kinds` lists the equations. The longer systems are in `eigensystem` and `moore`.
"""

from contlab.engines.native.kernels.curve import Curve
from contlab.engines.native.kernels.derivatives import (
    evaluate,
    jacobian_entry,
)
from contlab.engines.native.kernels.eigensystem import (
    add_eigenvector_block,
    add_eigenvector_rows,
    normalise_pair,
)
from contlab.engines.native.kernels.faces import any_held, hold
from contlab.engines.native.kernels.kinds import BORDER, BRANCH_POINT, EQUILIBRIUM, PAIR
from contlab.engines.native.kernels.layout import SECOND
from contlab.engines.native.kernels.linear import Entries, add, no_entries
from contlab.engines.native.kernels.moore import (
    add_adjoint_block,
    add_moore_rows,
    room_for_curvatures,
    turn_parameter_column,
)
from contlab.engines.native.kernels.orbit import add_orbit_rows, room_for_orbit, unknown_of
from contlab.jit.language import Indices, Vector, zeros
from contlab.jit.library import inner, kernel


@inner
def _add_switch_row(curve: Curve, u: Vector, residual: Vector, entries: Entries) -> None:
    system = curve.system
    n = system.n
    orbit = n * curve.points
    point, switch = curve.face.critical // system.switches, curve.face.critical % system.switches
    evaluate(system, curve.sides, u, point)
    residual[orbit] = system.outputs[n + switch]
    for k in range(system.entries, len(system.rows)):
        if system.rows[k] == n + switch:
            column = unknown_of(n, orbit, point, system.columns[k])
            add(entries, orbit, column, jacobian_entry(system, k))


@inner
def linearise(curve: Curve, u: Vector, residual: Vector) -> Entries:
    """Add F(u) to a vector of zeros, and return its Jacobian, with room for one more row."""
    orbit = curve.system.n * curve.points
    entries = no_entries(_room(curve, len(u)))
    add_orbit_rows(curve, u, residual, entries)
    if curve.kind == EQUILIBRIUM:
        residual[orbit] = u[orbit + SECOND] - curve.second_parameter
        add(entries, orbit, orbit + SECOND, 1.0)
    elif curve.kind == BORDER:
        _add_switch_row(curve, u, residual, entries)
    elif curve.kind == BRANCH_POINT:
        add_moore_rows(curve, u, residual, entries)
    else:
        add_eigenvector_rows(curve, u, residual, entries)
    if any_held(curve.face.pinned):
        hold(curve.face.pinned, 0, 0, orbit, entries, residual)
    if any_held(curve.face.vector_zeros):
        count = orbit * curve.traits.vectors
        hold(curve.face.vector_zeros, orbit, len(u) - count, count, entries, residual)
    return entries


@inner
def _room(curve: Curve, unknowns: int) -> int:
    """No fewer than the entries of the Jacobian and of one more row."""
    room = room_for_orbit(curve) + 3 * unknowns
    if curve.traits.vectors:
        # Each of at most two vectors repeats the orbit's entries, and adds their derivatives.
        room += 4 * room_for_orbit(curve) + 2 * curve.system.n * curve.points
    if curve.kind == BRANCH_POINT:
        room += room_for_curvatures(curve)
    return room


@inner
def add_vector_block(curve: Curve, kappa: float, orbit_rows: Entries, block: Entries) -> None:
    """Fill `block` with the square matrix that annuls the curve's vectors."""
    if curve.kind == BRANCH_POINT:
        add_adjoint_block(curve, orbit_rows, block, 0, 0)
    else:
        add_eigenvector_block(curve, kappa, orbit_rows, block, 0, 0)


@inner
def complete_normals(curve: Curve, u: Vector, tangent: Vector) -> bool:
    """Fit the second row of `Curve.normals`, after the first. True if that moves the curve."""
    if curve.kind == BRANCH_POINT:
        turn_parameter_column(curve, tangent)
        return True
    if curve.kind == PAIR:
        normalise_pair(curve, u, tangent)
    return False


@inner
def own_switch(curve: Curve) -> int:
    """The place in `Curve.sides` of the switch that the equations hold at zero, or -1."""
    return curve.face.critical if curve.kind == BORDER else -1


@kernel
def linearisation(curve: Curve, u: Vector) -> tuple[Vector, Indices, Indices, Vector]:
    """F(u) and its Jacobian, unscaled.

    Returns
    -------
    residual : (unknowns,)
        F(u), and a last zero for the row that a caller may add.
    rows, columns, values : (entries,)
        The Jacobian. Entries in the same place add up.
    """
    residual = zeros(len(u))
    entries = linearise(curve, u, residual)
    count = entries.used[0]
    return residual, entries.rows[:count], entries.columns[:count], entries.values[:count]
