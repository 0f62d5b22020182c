"""Newton's method onto a curve, within the hyperplane across a given direction."""

import math

from contlab.engines.native.kernels.curve import Curve
from contlab.engines.native.kernels.equations import linearise
from contlab.engines.native.kernels.faces import hold_unmoved
from contlab.engines.native.kernels.linear import add, solve
from contlab.engines.native.kernels.scaling import geometric_count, scaled_dot
from contlab.engines.native.kernels.vectors import all_finite, assign
from contlab.jit.language import Matrix, Vector, zeros
from contlab.jit.library import inner, kernel

_TOLERANCE = 1e-10  # of the last scaled correction
# The tangent is that of the last guess, and a short step may end that near a singular point. So
# the tolerance shrinks with a reach below 1 over the first of these, down to the second.
_FULL_TOLERANCE, _FINEST_TOLERANCE = 10, 2e-16
_RELATIVE = 1e-3  # the share of an unknown's own size that is added to its scale
_CONTRACTION = 0.4  # a correction above this share of the last shows a guess too far away
# Corrections that stop shrinking below this size are rounding in an ill-conditioned system.
_STALL = 1e-7
_ITERATIONS = 12  # a step that needs more is cheaper to take again shorter
# A state's scale is kept this far above the rounding of its equations.
_ROUNDING, _HEADROOM = 1e-16, 1e11
_STALL_RESOLUTION = 100  # a stalled correction is measured against the resolvable scale over this
_GOLDEN = 0.618  # its multiples are spread evenly, modulo 1

# The rows of the right sides, and then of the solutions. The last is needed only once.
CORRECTION, NULL_VECTOR, _ROUNDING_EFFECT, _SOLUTIONS = range(4)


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
    solutions[NULL_VECTOR, count - 1] = 1.0
    entries = linearise(curve, u, solutions[CORRECTION])
    if curve.system.switches and curve.points == 1 and not curve.traits.is_adjoint:
        hold_unmoved(curve, u, entries, solutions[CORRECTION])
    if len(solutions) == _SOLUTIONS:
        for k in range(entries.used[0]):
            solutions[_ROUNDING_EFFECT, entries.rows[k]] += abs(
                entries.values[k] * u[entries.columns[k]]
            )
        for k in range(count):
            # Uneven weights, so that the equations' errors do not cancel.
            weight = (1.5 - _GOLDEN * k + math.floor(_GOLDEN * k)) * (-1.0 if k % 3 == 1 else 1.0)
            solutions[_ROUNDING_EFFECT, k] *= _ROUNDING * _HEADROOM * weight
    for k in range(entries.used[0]):
        entries.values[k] *= scale[entries.columns[k]]
    if not (all_finite(solutions[CORRECTION]) and all_finite(entries.values[: entries.used[0]])):
        return False
    for column in range(geometric_count(curve)):
        add(entries, count - 1, column, direction[column] / scale[column])
    return solve(curve.methods.sparse_solver, entries, solutions)


@kernel
def correct(curve: Curve, u: Vector, direction: Vector, reach: float, tangent: Vector) -> int:
    """Move `u` onto the curve, within the hyperplane across `direction`.

    Parameters
    ----------
    u : (unknowns,)
        The guess, overwritten with the last iterate even on failure.
    direction : (unknowns,)
        In the units of u. It is across this that the scaled corrections lie.
    reach : float
        The longest first correction, in scaled units.
    tangent : (unknowns,)
        Filled, on success, with the unit tangent that points along `direction`.

    Returns
    -------
    int
        1 if it converged, else 0. `curve.resolvable` is renewed as well.
    """
    scale, solutions = curve.scale, zeros(_SOLUTIONS, len(u))
    tolerance = max(_TOLERANCE * min(_FULL_TOLERANCE * reach, 1.0), _FINEST_TOLERANCE)
    previous = reach
    for iteration in range(_ITERATIONS):
        wanted = solutions if iteration == 0 else solutions[:_ROUNDING_EFFECT]
        if not _newton_step(curve, u, direction, wanted):
            return 0
        if iteration == 0:
            for k in range(len(u)):
                curve.resolvable[k] = abs(solutions[_ROUNDING_EFFECT, k]) * scale[k]
        size = beyond_rounding = 0.0 if all_finite(solutions[CORRECTION]) else math.inf
        for k in range(len(u)):
            u[k] -= solutions[CORRECTION, k] * scale[k]
            change, measure = (
                abs(solutions[CORRECTION, k]) * scale[k],
                scale[k] + _RELATIVE * abs(u[k]),
            )
            size = max(size, change / measure)
            measure = max(measure, curve.resolvable[k] / _STALL_RESOLUTION)
            beyond_rounding = max(beyond_rounding, change / measure)
        slow = size > previous * (_CONTRACTION if iteration else 1.0)
        if size < tolerance or (slow and iteration > 0 and beyond_rounding < _STALL):
            assign(tangent, solutions[NULL_VECTOR])
            return normalise_tangent(curve, tangent)
        if slow and beyond_rounding >= _STALL:
            break
        previous = size
    return 0
