"""Comparing places on curves, and making them exact."""

from contlab.engines.native.kernels.corrector import correct
from contlab.engines.native.kernels.curve import Curve, DynamicalSystem, Position
from contlab.engines.native.kernels.eigenvectors import fit_vectors
from contlab.engines.native.kernels.layout import (
    FIRST_PARAMETER,
    LOWER,
    ROW_COUNTS,
    SECOND,
    UNDECIDED,
    UPPER,
)
from contlab.engines.native.kernels.scaling import POSITION_NOISE, rescale
from contlab.engines.native.kernels.vectors import assign, is_equal
from contlab.jit.language import Matrix, Vector, zeros
from contlab.jit.library import kernel

_WHOLE_SCALE = 1.0  # the corrector's reach from a rough guess
_MOST_RAISED = 1e12  # a starting scale, to what is resolvable


@kernel
def same_orbit(
    period: int, a: Vector, a_scale: Vector, b: Vector, b_scale: Vector, tolerance: float
) -> bool:
    """Whether two places are one orbit, entered at any of its points, at the same parameters.

    `a` and `b` have shape (n * period + 2,). Each entry may differ by `tolerance` times the larger
    of its two scales.
    """
    orbit = len(a) - 2
    for shift in range(period):
        same = True
        for k in range(orbit + 1, -1, -1):
            other = k if k >= orbit else (k + shift * (orbit // period)) % orbit
            allowed = tolerance * max(a_scale[k], b_scale[k]) + POSITION_NOISE * abs(a[k])
            if not abs(a[k] - b[other]) <= allowed:
                same = False
                break
        if same:
            return True
    return False


@kernel
def snap(system: DynamicalSystem, period: int, u: Vector, scale: Vector, tolerance: float) -> None:
    """Put the states that are within `tolerance` scales of zero or of a bound exactly there.

    `u` and `scale` begin with an orbit of `period` points. `u` is changed in place.
    """
    n = system.n
    for k in range(n * period):
        state = u[k]
        for face in (0.0, system.box[LOWER, k % n], system.box[UPPER, k % n]):
            if abs(state - face) < tolerance * scale[k]:
                u[k] = face


@kernel
def solve_defining_system(curve: Curve, u: Vector, kappa: float, reach: float) -> bool:
    """Move a place to the bifurcation of the curve's kind, at the same second parameter.

    `u` (unknowns,) begins with the place, and is overwritten with the whole solution. `kappa` is
    the guess for a PAIR. Returns False on failure, or if the place moves more than `reach` scales.
    """
    orbit = curve.system.n * curve.points
    size = orbit + 2
    near, scale, across = zeros(size), zeros(size), zeros(len(u))
    assign(near, u[:size])
    assign(scale, curve.scale[:size])
    across[orbit + SECOND] = 1.0
    fit_vectors(curve, u, kappa)
    rescale(curve, u, across)
    if not correct(curve, u, across, _WHOLE_SCALE, zeros(len(u))):
        return False
    for k in range(size):
        if abs(u[k] - near[k]) > reach * scale[k]:
            return False
    snap(curve.system, curve.points, u, curve.scale, POSITION_NOISE)
    u[orbit + SECOND] = near[orbit + SECOND]
    return True


@kernel
def join_halves(backward: Matrix, middle: Vector, forward: Matrix) -> Matrix:
    """Two runs from the row `middle` as the rows of one curve, with no place twice in a row.

    `backward` and `forward` are tables of rows in the order in which they were traced.
    """
    size, undecided_at, count = len(middle) - ROW_COUNTS, len(middle) + UNDECIDED, 0
    rows = zeros(len(backward) + 1 + len(forward), len(middle))
    for k in range(-len(backward), len(forward) + 1):
        row = backward[-k - 1] if k < 0 else forward[k - 1] if k else middle
        repeats = count > 0 and is_equal(rows[count - 1][:size], row)
        undecided = row[undecided_at]
        if repeats:
            undecided = min(rows[count - 1, undecided_at], undecided)
        else:
            count += 1
        assign(rows[count - 1], row)
        rows[count - 1, undecided_at] = undecided
    return rows[:count]


@kernel
def distance_along(curve: Curve, here: Position, u: Vector) -> float:
    """How far the place of `u` lies along the tangent at `here`, in scaled arclength."""
    distance = 0.0
    for k in range(curve.system.n * curve.points + 2):
        distance += here.tangent[k] / curve.scale[k] * (u[k] - here.u[k]) / curve.scale[k]
    return distance


@kernel
def largest_ratio(a: Vector, b: Vector, count: int) -> tuple[float, int]:
    """The largest of |a[k] / b[k]| for k below `count`, and that k."""
    largest, where = 0.0, 0
    for k in range(count):
        if abs(a[k] / b[k]) > largest:
            largest, where = abs(a[k] / b[k]), k
    return largest, where


@kernel
def settle_start(curve: Curve, u: Vector, tangent: Vector) -> bool:
    """Put an equilibrium on its branch at the same parameter, with scales that can resolve it.

    Writes `u` and `tangent` (n + 2,) and `curve.scale`. Returns whether the corrector converged.
    """
    across, trial, scale = zeros(len(u)), zeros(len(u)), curve.scale
    across[len(u) + FIRST_PARAMETER] = 1.0
    assign(trial, u)
    # A state that happens to be near zero here must not be measured by its own size.
    correct(curve, trial, across, _WHOLE_SCALE, tangent)
    for k in range(len(u) - 2):
        scale[k] = min(max(scale[k], curve.resolvable[k]), _MOST_RAISED * scale[k])
    return correct(curve, u, across, _WHOLE_SCALE, tangent) == 1
