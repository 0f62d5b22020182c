"""Newton's method onto a curve, within the hyperplane across a given direction."""

import math

from contlab.engines.native.kernels.curve import Curve
from contlab.engines.native.kernels.equations import linearise
from contlab.engines.native.kernels.faces import hold_unmoved
from contlab.engines.native.kernels.kinds import BRANCH_POINT
from contlab.engines.native.kernels.linear import add, solve
from contlab.engines.native.kernels.scaling import geometric_count, scaled_dot
from contlab.engines.native.kernels.vectors import all_finite, assign
from contlab.jit.language import Matrix, Vector, zeros
from contlab.jit.library import inner, kernel

_TOLERANCE = 1e-10
# Corrections that stop shrinking below this size are rounding in an ill-conditioned system.
_STALL = 1e-7
_ITERATIONS = 12
# A state's scale is kept this far above the rounding of its equations.
_HEADROOM = 1e11


@inner
def normalise_tangent(curve: Curve, tangent: Vector) -> int:
    """Turn a scaled null vector into the unit tangent."""
    for k in range(len(tangent)):
        tangent[k] *= curve.scale[k]
    length = math.sqrt(scaled_dot(curve, tangent, tangent))
    for k in range(len(tangent)):
        tangent[k] *= 1 / length
    return 1 if all_finite(tangent) else 0


@inner
def _newton_step(curve: Curve, u: Vector, direction: Vector, solutions: Matrix) -> bool:
    """Scaled: the correction, the null vector and, in a third row, the effect of rounding."""
    count, scale = len(u), curve.scale
    for which in range(len(solutions)):
        for k in range(count):
            solutions[which, k] = 0.0
    solutions[1, count - 1] = 1.0
    entries = linearise(curve, u, solutions[0])
    if curve.system.switches and curve.points == 1 and curve.kind != BRANCH_POINT:
        hold_unmoved(curve, u, entries, solutions[0])
    if len(solutions) == 3:
        for k in range(entries.used[0]):
            solutions[2, entries.rows[k]] += abs(entries.values[k] * u[entries.columns[k]])
        for k in range(count):
            # Uneven weights, so that the equations' errors do not cancel.
            weight = (1.5 - 0.618 * k + math.floor(0.618 * k)) * (-1.0 if k % 3 == 1 else 1.0)
            solutions[2, k] *= 1e-16 * _HEADROOM * weight
    for k in range(entries.used[0]):
        entries.values[k] *= scale[entries.columns[k]]
    if not (all_finite(solutions[0]) and all_finite(entries.values[: entries.used[0]])):
        return False
    for column in range(geometric_count(curve)):
        add(entries, count - 1, column, direction[column] / scale[column])
    return solve(curve.methods.sparse_solver, entries, solutions)


@kernel
def correct(curve: Curve, u: Vector, direction: Vector, reach: float, tangent: Vector) -> int:
    """Move `u` onto the curve, by no more than about `reach`, and fill in the tangent there.

    Returns 1 if it converged, else 0.
    """
    scale, solutions = curve.scale, zeros(3, len(u))
    # The tangent is that of the last guess, and a short step may end that near a singular point.
    previous, tolerance = reach, max(_TOLERANCE * min(10 * reach, 1.0), 2e-16)
    for iteration in range(_ITERATIONS):
        if not _newton_step(curve, u, direction, solutions[: 2 if iteration else 3]):
            return 0
        for k in range(0 if iteration else len(u)):
            curve.resolvable[k] = abs(solutions[2, k]) * scale[k]
        size = beyond_rounding = 0.0 if all_finite(solutions[0]) else math.inf
        for k in range(len(u)):
            u[k] -= solutions[0, k] * scale[k]
            change, measure = abs(solutions[0, k]) * scale[k], scale[k] + 1e-3 * abs(u[k])
            size = max(size, change / measure)
            beyond_rounding = max(beyond_rounding, change / max(measure, curve.resolvable[k] / 100))
        slow = size > previous * (0.4 if iteration else 1.0)
        if size < tolerance or (slow and iteration > 0 and beyond_rounding < _STALL):
            assign(tangent, solutions[1])
            return normalise_tangent(curve, tangent)
        if slow and beyond_rounding >= _STALL:
            break
        previous = size
    return 0
