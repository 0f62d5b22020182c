"""Newton's method on a box, with the parameter as one more interval.

With C the inverse of the Jacobian's middle, the derivatives of C f bound how far a root can lie
from the centre (Hansen and Sengupta 1981). Where they are near enough to the identity, x - C f(x)
is a contraction, and the box holds at most one root for each value of the parameter.
"""

import math
from typing import NamedTuple

from contlab.intervals.subdivision.contraction import admit, at, forward
from contlab.intervals.subdivision.outward import other_factor, outward
from contlab.intervals.subdivision.slopes import MIDDLE, RADIUS, fill_partials, gradient
from contlab.intervals.subdivision.system import HIGH, LOW, Box, System
from contlab.jit.language import (
    IndexMatrix,
    Indices,
    Matrix,
    Stack,
    Vector,
    clear,
    integer_zeros,
    zeros,
)
from contlab.jit.library import inner

RESOLUTION = 1e-7  # relative: roots are located to this, and no box is split further
NO_ROOT, ROOT, UNSETTLED = 0, 1, 2
_CONTRACTION = 0.7  # the factor by which each iteration must be sure to shrink the error
_ITERATIONS = 100  # enough at that rate for fifteen digits
_SLACK = 1e-12  # relative: for the rounding of the derivatives, which is not directed


class Workspace(NamedTuple):
    bounds: Matrix  # (rows, 2)
    narrowed: Indices  # (rows,)
    operands: IndexMatrix  # (rows, 2)
    partials: Stack  # (rows, 2, 2)
    adjoints: Matrix  # (rows, 2)
    jacobian: Stack  # (n, n + 1, 2): MIDDLE and RADIUS
    inverse: Matrix  # (n, n): C
    slopes: Stack  # as `jacobian`, of C f
    square: Matrix  # (n, n): scratch
    sizes: Vector  # (n,): scratch
    point: Matrix  # (n + 1, 2): a box of no width
    step: Matrix  # (n, 2): C f there, and its rounding


@inner
def workspace(rows: int, n: int) -> Workspace:
    return Workspace(
        zeros(rows, 2),
        integer_zeros(rows),
        integer_zeros(rows, 2),
        zeros(rows, 2, 2),
        zeros(rows, 2),
        zeros(n, n + 1, 2),
        zeros(n, n),
        zeros(n, n + 1, 2),
        zeros(n, n),
        zeros(n),
        zeros(n + 1, 2),
        zeros(n, 2),
    )


@inner
def linearise(system: System, box: Box, work: Workspace) -> bool:
    """After `forward`, fill in the Jacobian, C and the slopes. False if there is no finite C."""
    n, rows, inverse = len(box.equations), system.code.rows, work.inverse
    fill_partials(system, work.bounds, work.operands, work.partials)
    clear(inverse)
    for i in range(n):
        inverse[i, i] = 1.0
        result = work.jacobian[i]
        gradient(
            rows, work.operands, work.partials, box.equations, inverse[i], work.adjoints, result
        )
    if not _invert(system, box, work):
        return False
    for i in range(n):
        result = work.slopes[i]
        gradient(
            rows, work.operands, work.partials, box.equations, inverse[i], work.adjoints, result
        )
    return True


@inner
def _invert(system: System, box: Box, work: Workspace) -> bool:
    """Gauss-Jordan elimination, with each pivot measured against its row's terms in the box."""
    n, matrix, inverse, sizes = len(box.equations), work.square, work.inverse, work.sizes
    for i in range(n):
        sizes[i] = 0.0
        for j in range(n):
            matrix[i, j] = work.jacobian[i, j, MIDDLE]
            size = max(abs(box.ends[j, LOW]), abs(box.ends[j, HIGH])) + system.floors[j]
            sizes[i] += abs(matrix[i, j]) * size
        if not 0 < sizes[i] < math.inf:
            return False
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if abs(matrix[i, k]) / sizes[i] > abs(matrix[best, k]) / sizes[best]:
                best = i
        pivot, sizes[best] = 1 / matrix[best, k], sizes[k]
        if not math.isfinite(pivot):
            return False
        for j in range(n):
            left, right = matrix[best, j] * pivot, inverse[best, j] * pivot
            matrix[best, j], inverse[best, j] = matrix[k, j], inverse[k, j]
            matrix[k, j], inverse[k, j] = left, right
        for i in range(n):
            factor = matrix[i, k]
            if i != k and factor != 0:
                for j in range(n):
                    matrix[i, j] -= factor * matrix[k, j]
                    inverse[i, j] -= factor * inverse[k, j]
    return True


@inner
def is_contraction(box: Box, work: Workspace) -> bool:
    """Whether the spectral radius of |1 - slopes| is under the limit, by the signs of pivots."""
    n, matrix = len(box.equations), work.square
    for i in range(n):
        for j in range(n):
            identity = 1.0 if i == j else 0.0
            matrix[i, j] = _CONTRACTION * identity
            if box.ends[j, LOW] < box.ends[j, HIGH]:
                matrix[i, j] -= (
                    abs(identity - work.slopes[i, j, MIDDLE]) + work.slopes[i, j, RADIUS]
                )
                if not math.isfinite(matrix[i, j]):
                    return False
    for k in range(n):
        if not matrix[k, k] > 0:
            return False
        for i in range(k + 1, n):
            factor = matrix[i, k] / matrix[k, k]
            for j in range(k + 1, n):
                matrix[i, j] -= factor * matrix[k, j]
    return True


@inner
def narrow_by_newton(system: System, box: Box, work: Workspace) -> bool:
    """One Gauss-Seidel sweep from the centre. False if no root is left."""
    n, ends, centre = len(box.equations), box.ends, work.point
    for j in range(n + 1):
        centre[j, LOW] = centre[j, HIGH] = (ends[j, LOW] + ends[j, HIGH]) / 2
    _fill_step(system, box, work)
    for i in range(n):
        middle, radius = -work.step[i, MIDDLE], work.step[i, RADIUS]
        for j in range(n + 1):
            low, high = ends[j, LOW] - centre[j, LOW], ends[j, HIGH] - centre[j, LOW]
            if j != i and (low != 0 or high != 0):
                slope, spread = work.slopes[i, j, MIDDLE], work.slopes[i, j, RADIUS]
                middle -= slope * (low + high) / 2
                radius += abs(slope) * (high - low) / 2 + spread * max(abs(low), abs(high))
        slope, spread = work.slopes[i, i, MIDDLE], work.slopes[i, i, RADIUS] + _SLACK
        radius += _SLACK * (radius + abs(middle))
        if not math.isfinite(radius + slope + spread):
            continue
        low, high = other_factor(
            (middle - radius, middle + radius),
            (slope - spread, slope + spread),
            outward((ends[i, LOW] - centre[i, LOW], ends[i, HIGH] - centre[i, LOW])),
        )
        if low > high:
            return False
        low, high = outward((centre[i, LOW] + low, centre[i, LOW] + high))
        ends[i, LOW], ends[i, HIGH] = max(ends[i, LOW], low), min(ends[i, HIGH], high)
        if ends[i, LOW] > ends[i, HIGH]:
            return False
    return True


@inner
def _fill_step(system: System, box: Box, work: Workspace) -> None:
    forward(system, work.point, box.sides, work.bounds[: system.own_rows], False)
    clear(work.step)
    for j in range(len(box.equations)):
        low, high = at(work.bounds, box.equations[j])
        for i in range(len(box.equations)):
            work.step[i, MIDDLE] += work.inverse[i, j] * (low + high) / 2
            work.step[i, RADIUS] += abs(work.inverse[i, j]) * (high - low) / 2


@inner
def iterate(system: System, box: Box, work: Workspace) -> tuple[int, int]:
    """Move `point` to the root in a box that `is_contraction`: the outcome, and the iterations.

    Cut off at the box's faces the iteration is a contraction still, so it has one limit. If there
    is a root, it is that limit.
    """
    n, point = len(box.equations), work.point
    for count in range(1, _ITERATIONS + 1):
        _fill_step(system, box, work)
        is_root, is_still = True, True
        for i in range(n):
            x, step = point[i, LOW], work.step[i, MIDDLE]
            if not math.isfinite(step):
                return UNSETTLED, count
            moved = min(max(x - step, box.ends[i, LOW]), box.ends[i, HIGH])
            tolerance = RESOLUTION * abs(x) + system.floors[i] + work.step[i, RADIUS]
            is_root &= abs(step) <= tolerance
            # The limit must be far nearer than a step that is held against it.
            is_still &= abs(moved - x) <= RESOLUTION * tolerance + work.step[i, RADIUS]
            point[i, LOW] = point[i, HIGH] = moved
        if is_root:
            return (
                ROOT if admit(system, box.sides, work.bounds, work.narrowed) else NO_ROOT
            ), count
        if is_still:
            return NO_ROOT, count
    return UNSETTLED, _ITERATIONS
