"""Linear systems that link each mesh point to the next, round a closed orbit."""

import math
from typing import Any

from contlab.engines.native.kernels.cycles.condensing import solve_by_condensing
from contlab.engines.native.kernels.linear import TINY_PIVOT, add, flush_rounding, no_entries, solve
from contlab.jit.language import LANES, Matrix, Stack, empty, in_lanes, zeros
from contlab.jit.library import inner, kernel


@inner
def _rotate_away(work: Matrix, dense: Matrix, start: int) -> None:
    """Make half as many columns as `work` has rows triangular, by plane rotations, and take them
    out of the dense rows."""
    rows, border, turns = in_lanes(work), in_lanes(dense), empty(len(work), 2)
    parts = rows.shape[1]
    for k in range(len(work) // 2):
        column = start + k
        pivot = work[k, column]
        square = pivot * pivot
        for row in range(k + 1, len(work)):
            entry, turns[row, 0], turns[row, 1] = work[row, column], 1.0, 0.0
            if entry * entry > 0:
                square += entry * entry
                length = math.sqrt(square)
                turns[row, 0], turns[row, 1], pivot = pivot / length, entry / length, length
        for part in range(parts):
            upper = rows[k, part]
            for row in range(k + 1, len(work)):
                c, s, lower = turns[row, 0], turns[row, 1], rows[row, part]
                upper, rows[row, part] = s * lower + c * upper, c * lower - s * upper
            rows[k, part] = upper
        if pivot == 0:
            work[k, column] = pivot = TINY_PIVOT
        for row in range(len(dense)):
            multiplier = dense[row, column] / pivot
            if multiplier != 0:
                for part in range(parts):
                    border[row, part] -= multiplier * rows[k, part]


@inner
def _mask(rows: Any, mask: Any) -> None:
    for row in range(len(rows)):
        for part in range(len(mask)):
            rows[row, part] *= mask[part]


@kernel
def solve_cyclic(blocks: Stack, closure: Matrix, dense: Matrix, right_sides: Matrix) -> None:
    """Overwrite each row of `right_sides` with the solution (y[0], ..., y[N - 1], z) of

        blocks[j] (y[j], z) - y[j + 1] = its j-th part, where y[N] means closure y[0]
        dense (y, z) = its last part

    With y[j] of length m and z of length s, the shapes are `blocks` (N, m, m + s), `dense`
    (s, N m + s), `closure` (m, m) and `right_sides` (count, N m + s). A singular system is solved
    as a nearly singular one, which is what inverse iteration needs.
    """
    if not solve_by_condensing(blocks, closure, dense, right_sides):
        _solve_by_rotations(blocks, closure, dense, right_sides)
    for which in range(len(right_sides)):
        flush_rounding(right_sides[which])


@inner
def _solve_by_rotations(blocks: Stack, closure: Matrix, dense: Matrix, right_sides: Matrix) -> None:
    """The points are eliminated one after another, by rotations so that growth does no harm."""
    count, size, scalars = len(blocks), len(closure), len(dense)
    orbit, shared = count * size, size + scalars
    # Columns: the even points, the odd points, y[0], z, and the right sides.
    home, right = 2 * size, 2 * size + shared
    width = (right + len(right_sides) + LANES - 1) // LANES * LANES
    work, arriving, masks = zeros(orbit, width), zeros(count, scalars, width), zeros(2, width)
    for column in range(width):
        masks[0, column], masks[1, column] = column >= size, not size <= column < home
    for j in range(count):
        own, following = (j % 2 * size if j else home), (j + 1) % 2 * size
        for k in range(size):
            row = work[j * size + k]
            for column in range(size):
                row[own + column] = blocks[j, k, column]
            for column in range(scalars):
                row[home + size + column] = blocks[j, k, size + column]
            for which in range(len(right_sides)):
                row[right + which] = right_sides[which, j * size + k]
            if j < count - 1:
                row[following + k] = -1.0
            else:
                for column in range(size):
                    row[home + column] -= closure[k, column]
        for k in range(scalars):
            for column in range(size):
                arriving[j, k, own + column] = dense[k, j * size + column]
    border = arriving[0]
    for k in range(scalars):
        for column in range(scalars):
            border[k, home + size + column] = dense[k, orbit + column]
        for which in range(len(right_sides)):
            border[k, right + which] = right_sides[which, orbit + k]

    sums, news, kept = in_lanes(border), in_lanes(arriving), in_lanes(masks)
    for j in range(1, count):
        for k in range(scalars):
            for part in range(sums.shape[1]):
                sums[k, part] += news[j, k, part]
        _rotate_away(work[(j - 1) * size : (j + 1) * size], border, j % 2 * size)
        _mask(in_lanes(work[j * size : (j + 1) * size]), kept[j % 2])
        _mask(sums, kept[j % 2])

    ends, known = no_entries(shared * shared), zeros(len(right_sides), shared)
    for k in range(shared):
        row = work[orbit - size + k] if k < size else border[k - size]
        for column in range(shared):
            add(ends, k, column, row[home + column])
        for which in range(len(right_sides)):
            known[which, k] = row[right + which]
    solve(0, ends, known)
    for j in range(count - 1, 0, -1):
        own, following = j % 2 * size, (j + 1) % 2 * size
        for k in range(size - 1, -1, -1):
            row = work[(j - 1) * size + k]
            inverse = 1 / row[own + k]
            for which in range(len(right_sides)):
                y, value = right_sides[which][j * size :], row[right + which]
                for column in range(shared):
                    value -= row[home + column] * known[which, column]
                if j < count - 1:
                    for column in range(size - 1, -1, -1):
                        value -= row[following + column] * y[size + column]
                for column in range(size - 1, k, -1):
                    value -= row[own + column] * y[column]
                y[k] = value * inverse
    for which in range(len(right_sides)):
        for k in range(shared):
            right_sides[which, k if k < size else orbit - size + k] = known[which, k]
