"""The equations of an equilibrium or of a map's cycle, with which every defining system begins."""

from contlab.engines.native.kernels.curve import Curve
from contlab.engines.native.kernels.derivatives import evaluate, jacobian_entry
from contlab.engines.native.kernels.linear import Entries, add
from contlab.jit.language import (
    Vector,
)
from contlab.jit.library import inner


@inner
def unknown_of(n: int, orbit: int, point: int, column: int) -> int:
    """The index in u of a column of the model's Jacobian."""
    return point * n + column if column < n else orbit + column - n


@inner
def room_for_orbit(curve: Curve) -> int:
    """No fewer than the entries of the orbit's own equations."""
    return curve.points * (curve.system.entries + curve.system.n)


@inner
def add_orbit_rows(curve: Curve, u: Vector, residual: Vector, entries: Entries) -> None:
    """f(x) of a flow, or of a map each point's image less the next point, with their Jacobian."""
    system = curve.system
    n = system.n
    orbit = n * curve.points
    for point in range(curve.points):
        evaluate(system, curve.sides, u, point)
        for k in range(n):
            row = point * n + k
            residual[row] = system.outputs[k]
            if system.discrete:
                following = row + n if row + n < orbit else k
                residual[row] -= u[following]
                add(entries, row, following, -1.0)
        for k in range(system.entries):
            column = unknown_of(n, orbit, point, system.columns[k])
            add(entries, point * n + system.rows[k], column, jacobian_entry(system, k))


@inner
def add_linear_part(u: Vector, first: int, residual: Vector, entries: Entries) -> None:
    """Add the residual of equations that are linear in the unknowns of the entries from `first`."""
    for k in range(first, entries.used[0]):
        residual[entries.rows[k]] += entries.values[k] * u[entries.columns[k]]
