"""Comparing places on curves, and making them exact."""

from contlab.engines.native.kernels.corrector import correct
from contlab.engines.native.kernels.curve import Curve, DynamicalSystem, Position
from contlab.engines.native.kernels.eigenvectors import fit_vectors
from contlab.engines.native.kernels.layout import LOWER, UPPER
from contlab.engines.native.kernels.scaling import rescale
from contlab.engines.native.kernels.vectors import assign, is_equal
from contlab.jit.language import Matrix, Vector, zeros
from contlab.jit.library import kernel


@kernel
def same_orbit(
    period: int, a: Vector, a_scale: Vector, b: Vector, b_scale: Vector, tolerance: float
) -> bool:
    """Whether two places are one orbit, entered at any of its points, at the same parameters."""
    orbit = len(a) - 2
    for shift in range(period):
        same = True
        for k in range(orbit + 1, -1, -1):
            other = k if k >= orbit else (k + shift * (orbit // period)) % orbit
            allowed = tolerance * max(a_scale[k], b_scale[k]) + 1e-13 * abs(a[k])
            if not abs(a[k] - b[other]) <= allowed:
                same = False
                break
        if same:
            return True
    return False


@kernel
def snap(system: DynamicalSystem, period: int, u: Vector, scale: Vector, tolerance: float) -> None:
    """Put the states that are this near to zero or to a bound, in their scales, exactly there."""
    n = system.n
    for k in range(n * period):
        state = u[k]
        for face in (0.0, system.box[LOWER, k % n], system.box[UPPER, k % n]):
            if abs(state - face) < tolerance * scale[k]:
                u[k] = face


@kernel
def solve_defining_system(curve: Curve, u: Vector, kappa: float, reach: float) -> bool:
    """Move a place to the bifurcation within `reach`, at the same second parameter."""
    size = curve.system.n * curve.points + 2
    near, scale, across = zeros(size), zeros(size), zeros(len(u))
    assign(near, u[:size])
    assign(scale, curve.scale[:size])
    across[size - 1] = 1.0
    fit_vectors(curve, u, kappa)
    rescale(curve, u, across)
    if not correct(curve, u, across, 1.0, zeros(len(u))):
        return False
    for k in range(size):
        if abs(u[k] - near[k]) > reach * scale[k]:
            return False
    snap(curve.system, curve.points, u, curve.scale, 1e-13)
    u[size - 1] = near[size - 1]
    return True


@kernel
def join_halves(backward: Matrix, middle: Vector, forward: Matrix) -> Matrix:
    """Two walks from one point as the rows of one branch, with no place twice in a row."""
    size, count = len(middle) - 2, 0
    rows = zeros(len(backward) + 1 + len(forward), size + 2)
    for k in range(-len(backward), len(forward) + 1):
        row = backward[-k - 1] if k < 0 else forward[k - 1] if k else middle
        repeats = count > 0 and is_equal(rows[count - 1][:size], row)
        undecided = min(rows[count - 1, size + 1], row[size + 1]) if repeats else row[size + 1]
        count += 0 if repeats else 1
        assign(rows[count - 1], row)
        rows[count - 1, size + 1] = undecided
    return rows[:count]


@kernel
def distance_along(curve: Curve, here: Position, u: Vector) -> float:
    """How far ahead a place lies, by which the events of a step are put in order."""
    distance = 0.0
    for k in range(curve.system.n * curve.points + 2):
        distance += here.tangent[k] / curve.scale[k] * (u[k] - here.u[k]) / curve.scale[k]
    return distance


@kernel
def largest_ratio(a: Vector, b: Vector, count: int) -> tuple[float, int]:
    """Of the sizes of the first `count` entries of `a` to those of `b`, and where it is."""
    largest, where = 0.0, 0
    for k in range(count):
        if abs(a[k] / b[k]) > largest:
            largest, where = abs(a[k] / b[k]), k
    return largest, where


@kernel
def settle_start(curve: Curve, u: Vector, tangent: Vector) -> bool:
    """Put an equilibrium on its branch at the same parameter, with scales that can resolve it."""
    across, trial, scale = zeros(len(u)), zeros(len(u)), curve.scale
    across[len(u) - 2] = 1.0
    assign(trial, u)
    # A state that happens to be near zero here must not be measured by its own size.
    correct(curve, trial, across, 1.0, tangent)
    for k in range(len(u) - 2):
        scale[k] = min(max(scale[k], curve.resolvable[k]), 1e12 * scale[k])
    return correct(curve, u, across, 1.0, tangent) == 1
