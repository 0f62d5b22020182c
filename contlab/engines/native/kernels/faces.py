"""Keeping a curve exactly on its invariant face, and clear of those that it is not on."""

import math

from contlab.engines.native.kernels.curve import Curve, Position
from contlab.engines.native.kernels.layout import LEVEL_UNKNOWN, LEVEL_VALUE
from contlab.engines.native.kernels.linear import Entries, add
from contlab.jit.language import Indices, Vector, integer_zeros
from contlab.jit.library import inner

# The share of the way to a face that one step may go.
APPROACH = 0.75
# A corrected point with less than this share of its distance left has fallen onto the face.
_FALLEN = 0.05
# The predictor kept clear of a face if it left this much of what APPROACH promises.
_CLEAR = 0.9
_SIGNIFICANT = 1e-6  # over the resolvable scale; the sign of a smaller gap is rounding


@inner
def hold(
    held: Indices, top: int, left: int, count: int, entries: Entries, residual: Vector
) -> None:
    """Replace the equations of the held states by: they do not move.

    The `count` equations from row `top` on belong, state by state, to the unknowns from `left` on.
    Their columns are cleared too, so no rounding reaches them. What is not finite stays so.
    """
    n = len(held)
    for k in range(entries.used[0]):
        row, column = entries.rows[k] - top, entries.columns[k] - left
        if (0 <= row < count and held[row % n]) or (0 <= column < count and held[column % n]):
            entries.values[k] *= 0.0
    for k in range(count):
        if held[k % n]:
            residual[top + k] *= 0.0
            add(entries, top + k, left + k, 1.0)


@inner
def hold_unmoved(curve: Curve, u: Vector, entries: Entries, residual: Vector) -> None:
    """Hold the states at zero whose equations are satisfied exactly, and feel only each other.

    Elimination would give them rounding. They are those of a face that only one smooth piece has,
    as below a threshold dose.
    """
    n = curve.system.n
    held, count = integer_zeros(n), 0
    for k in range(n):
        held[k] = 1 if u[k] == 0 and residual[k] == 0 and not curve.face.pinned[k] else 0
        count += held[k]
    before = 0
    while count and count != before:
        before = count
        for k in range(entries.used[0]):
            row, column = entries.rows[k], entries.columns[k]
            is_fed = entries.values[k] != 0 and (column >= n or not held[column])
            if row < n and held[row] and is_fed:
                held[row], count = 0, count - 1
    if count:
        hold(held, 0, 0, n, entries, residual)


@inner
def any_held(held: Indices) -> bool:
    """Whether any entry is not zero."""
    found = False
    for k in range(len(held)):
        found |= held[k] != 0
    return found


@inner
def distance_to_face(curve: Curve, at: Position) -> float:
    """How far along the tangent the first state reaches a level that it has on some face."""
    approachable, least = curve.face.approachable, math.inf
    for row in range(len(approachable)):
        k = int(approachable[row, LEVEL_UNKNOWN])
        distance = (approachable[row, LEVEL_VALUE] - at.u[k]) / at.tangent[k]
        least = distance if 0 < distance < least else least
    return least


@inner
def has_fallen(curve: Curve, here: Position, ahead: Position, step: float) -> bool:
    """Whether Newton's method took a state to its face, which the tangent did not head for."""
    approachable, fallen = curve.face.approachable, False
    for row in range(len(approachable)):
        k = int(approachable[row, LEVEL_UNKNOWN])
        gap = here.u[k] - approachable[row, LEVEL_VALUE]
        if abs(gap) > curve.resolvable[k] * _SIGNIFICANT:
            predicted = 1 + step * here.tangent[k] / gap
            left = (ahead.u[k] - approachable[row, LEVEL_VALUE]) / gap
            fallen |= predicted > _CLEAR * (1 - APPROACH) and left < _FALLEN
    return fallen
