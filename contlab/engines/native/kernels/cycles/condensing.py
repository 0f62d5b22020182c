"""The systems of `cyclic`, solved by carrying the first point round the orbit.

That takes a tenth of the time of rotations, but loses digits where perturbations grow much on the
way. So a solution is kept only if what it leaves of the equations is rounding.
"""

from contlab.engines.native.kernels.linear import add, no_entries, solve
from contlab.engines.native.kernels.vectors import LARGEST_SQUARE, dot
from contlab.jit.language import (
    LANES,
    Matrix,
    Stack,
    Vector,
    copy,
    empty,
    flattened,
    in_lanes,
    zeros,
)
from contlab.jit.library import inner

_ROUNDING = 1e-12  # of the residual, over the solution's largest entry


@inner
def solve_by_condensing(blocks: Stack, closure: Matrix, dense: Matrix, right_sides: Matrix) -> bool:
    """False, with `right_sides` untouched, if that is not accurate."""
    count, size, scalars = len(blocks), len(closure), len(dense)
    orbit, shared = count * size, size + scalars
    # Each point in terms of y[0], z and, with weight 1, each right side.
    width = (shared + len(right_sides) + LANES - 1) // LANES * LANES
    points, border = zeros(count + 1, size, width), zeros(scalars, width)
    for k in range(size):
        points[0, k, k] = 1.0
        for j in range(count):
            for column in range(size, shared):
                points[j + 1, k, column] = blocks[j, k, column]
            for which in range(len(right_sides)):
                points[j + 1, k, shared + which] = -right_sides[which, j * size + k]
    carried, sums, parts = in_lanes(points), in_lanes(border), width // LANES
    for part in range(parts):
        for j in range(count):
            for k in range(size):
                total = carried[j + 1, k, part]
                for column in range(size):
                    total += blocks[j, k, column] * carried[j, column, part]
                carried[j + 1, k, part] = total
        for k in range(scalars):
            total = sums[k, part]
            for place in range(orbit):
                total += dense[k, place] * flattened(carried)[place * parts + part]
            sums[k, part] = total

    ends, known = no_entries(shared * shared), zeros(len(right_sides), shared)
    for k in range(shared):
        row = points[count, k] if k < size else border[k - size]
        for column in range(shared):
            if k < size:
                own = -closure[k, column] if column < size else 0.0
            else:
                own = dense[k - size, orbit + column - size] if column >= size else 0.0
            add(ends, k, column, row[column] + own)
        for which in range(len(right_sides)):
            given = right_sides[which, orbit + k - size] if k >= size else 0.0
            known[which, k] = given - row[shared + which]
    solve(0, ends, known)

    solutions = empty(*right_sides.shape)
    for which in range(len(right_sides)):
        if not _carry_round(
            blocks, closure, dense, right_sides[which], known[which], solutions[which]
        ):
            return False
    copy(right_sides, solutions)
    return True


@inner
def _carry_round(
    blocks: Stack, closure: Matrix, dense: Matrix, right_side: Vector, known: Vector, y: Vector
) -> bool:
    """Fill `y` from its first point and z, and say if it solves the remaining equations."""
    count, size, scalars = len(blocks), len(closure), len(dense)
    orbit, largest, worst = count * size, 0.0, 0.0
    for k in range(size + scalars):
        y[k if k < size else orbit + k - size] = known[k]
        largest = max(largest, abs(known[k]))
    for j in range(count):
        for k in range(size):
            row, value = blocks[j, k], -right_side[j * size + k]
            for column in range(size, size + scalars):
                value += row[column] * known[column]
            for column in range(size):
                value += row[column] * y[j * size + column]
            if j < count - 1:
                y[j * size + size + k], largest = value, max(largest, abs(value))
            else:
                worst += abs(value - dot(closure[k], known))
    for k in range(scalars):
        worst += abs(dot(dense[k], y) - right_side[orbit + k])
    return worst <= _ROUNDING * largest < LARGEST_SQUARE
