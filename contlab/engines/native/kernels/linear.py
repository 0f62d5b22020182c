"""Linear systems, given by their nonzero entries."""

import math
from typing import NamedTuple

from contlab.engines.native.kernels.layout import (
    ENTRY_COUNT,
    IS_REGULAR,
    RIGHT_SIDE_COUNT,
    SOLVER_HEADER,
    UNKNOWN_COUNT,
)
from contlab.engines.native.kernels.vectors import dot, length, uneven
from contlab.jit.language import (
    LANES,
    Indices,
    Matrix,
    Vector,
    call_back,
    empty,
    empty_integers,
    in_lanes,
    integer_zeros,
    largest_lane,
    zeros,
)
from contlab.jit.library import inlined, inner, kernel

# What is this much smaller than the largest component of a solution is rounding.
FLUSH = 1e-13
TINY_PIVOT = 1e-100  # stands in for one that is zero
SMALLEST_ROW = 1e-290  # a smaller one is not scaled up, since its reciprocal might overflow
_BORDER_WEIGHT = 1e-30  # so small a column has no say in the scaling of the rows


class Entries(NamedTuple):
    """A sparse matrix, with room for more entries. Those in the same place add up."""

    rows: Indices
    columns: Indices
    values: Vector
    used: Indices  # one number: how many of those are in use


@inner
def no_entries(room: int) -> Entries:
    return Entries(empty_integers(room), empty_integers(room), empty(room), integer_zeros(1))


@inner
def add(entries: Entries, row: int, column: int, value: float) -> None:
    k = entries.used[0]
    entries.rows[k], entries.columns[k], entries.values[k] = row, column, value
    entries.used[0] = k + 1


@kernel
def solve(sparse_solver: int, entries: Entries, right_sides: Matrix) -> bool:
    """Overwrite each row of `right_sides` with its solution, and say if the matrix is regular.

    `right_sides` has shape (count, unknowns), with count at most `LANES`. `sparse_solver` is that
    of `Methods`. Rounding is flushed to zero, so that a state that is zero stays exactly so.
    """
    regular = _solve_unflushed(sparse_solver, entries, right_sides)
    for which in range(len(right_sides)):
        flush_rounding(right_sides[which])
    return regular


@inner
def _solve_unflushed(sparse_solver: int, entries: Entries, right_sides: Matrix) -> bool:
    """A singular matrix is treated as nearly singular, which is what inverse iteration needs.

    A sparse solver takes (sizes, rows, columns, values, right_sides); `layout` names the sizes.
    """
    if not sparse_solver:
        return _solve_densely(entries, right_sides)
    sizes = integer_zeros(SOLVER_HEADER)
    sizes[ENTRY_COUNT] = entries.used[0]
    sizes[RIGHT_SIDE_COUNT], sizes[UNKNOWN_COUNT] = right_sides.shape
    call_back(sparse_solver, sizes, entries.rows, entries.columns, entries.values, right_sides)
    return bool(sizes[IS_REGULAR] == 1)


@inner
def _solve_densely(entries: Entries, right_sides: Matrix) -> bool:
    parts = (right_sides.shape[1] + LANES - 1) // LANES
    # Constant widths, so that the loops of small systems are unrolled.
    if parts == 1:
        return _eliminate(entries, right_sides, 1)
    return (
        _eliminate(entries, right_sides, 2)
        if parts == 2
        else _eliminate(entries, right_sides, parts)
    )


@inlined
def _eliminate(entries: Entries, right_sides: Matrix, last: int) -> bool:
    """Gaussian elimination, after scaling each row to size 1. A row is `last` values of `Lanes`,
    and the right sides share one more."""
    size, is_small = (
        right_sides.shape[1],
        last <= 2,
    )  # then skipping zeros takes longer than using them
    matrix = zeros(size, (last + 1) * LANES)
    rows = in_lanes(matrix)
    for k in range(entries.used[0]):
        matrix[entries.rows[k], entries.columns[k]] += entries.values[k]
    for which in range(len(right_sides)):
        for row in range(size):
            matrix[row, last * LANES + which] = right_sides[which, row]
    for row in range(size):
        sizes = abs(rows[row, 0])
        for part in range(1, last):
            sizes = max(sizes, abs(rows[row, part]))
        largest = largest_lane(sizes)
        for part in range(last + 1):
            rows[row, part] *= 1 / largest if largest > SMALLEST_ROW else 1.0

    regular = True
    for k in range(size):
        best, largest, first = k, abs(matrix[k, k]), 0 if is_small else k // LANES
        for row in range(k + 1, size):
            entry = abs(matrix[row, k])
            best, largest = row if entry > largest else best, max(largest, entry)
        for part in range(first, last + 1):
            rows[k, part], rows[best, part] = rows[best, part], rows[k, part]
        if largest == 0:
            matrix[k, k], regular = TINY_PIVOT, False
        for row in range(k + 1, size):
            if is_small or matrix[row, k] != 0:
                multiplier = matrix[row, k] / matrix[k, k]
                for part in range(first, last + 1):
                    rows[row, part] -= multiplier * rows[k, part]

    for row in range(size - 1, -1, -1):
        total = rows[row, last]
        for column in range(size - 1, row, -1):
            total -= matrix[row, column] * rows[column, last]
        rows[row, last] = total * (1 / matrix[row, row])
    for which in range(len(right_sides)):
        for row in range(size):
            right_sides[which, row] = matrix[row, last * LANES + which]
    return regular


@inner
def flush_rounding(vector: Vector) -> None:
    largest = 0.0
    for k in range(len(vector)):
        largest = max(largest, abs(vector[k]))
    for k in range(len(vector)):
        vector[k] = 0.0 if abs(vector[k]) < FLUSH * largest else vector[k]


@kernel
def null_vectors(sparse_solver: int, entries: Entries, vectors: Matrix) -> float:
    """Fill `vectors` (count, unknowns) with orthonormal rows that a square matrix nearly annuls.

    Returns the most that is left of one of them. This is inverse iteration for the least singular
    values, with a border that keeps each system regular. `sparse_solver` is that of `Methods`.
    """
    count, size = vectors.shape
    left, right = zeros(count, size), vectors
    for which in range(count):
        for k in range(size):
            left[which, k], right[which, k] = (
                uneven(2 * which * size + k),
                uneven(~k - which * size),
            )
    for transposed in (False, True, False):
        _bordered_null_vectors(sparse_solver, entries, left, right, transposed)
    remainders = zeros(count, size)
    worst = 0.0
    for which in range(count):
        for k in range(entries.used[0]):
            remainders[which, entries.rows[k]] += (
                entries.values[k] * right[which, entries.columns[k]]
            )
        remainder = math.sqrt(dot(remainders[which], remainders[which]))
        worst = worst if remainder < worst else remainder
    return worst


@inner
def _bordered_null_vectors(
    sparse_solver: int, entries: Entries, left: Matrix, right: Matrix, transposed: bool
) -> None:
    """Improve the right null vectors, or if `transposed` the left ones."""
    count, size = left.shape
    bordered = no_entries(entries.used[0] + 2 * count * size)
    largest = 0.0
    for k in range(entries.used[0]):
        add(bordered, entries.rows[k], entries.columns[k], entries.values[k])
        largest = max(largest, abs(entries.values[k]))
    right_sides = zeros(count, size + count)
    for which in range(count):
        weight = _BORDER_WEIGHT * (largest if largest > 0 else 1.0)
        for k in range(size):
            add(bordered, k, size + which, left[which, k] * (1.0 if transposed else weight))
            add(bordered, size + which, k, right[which, k] * (weight if transposed else 1.0))
        right_sides[which, size + which] = 1.0
    if transposed:
        bordered = Entries(bordered.columns, bordered.rows, bordered.values, bordered.used)
    _solve_unflushed(sparse_solver, bordered, right_sides)
    found = left if transposed else right
    for which in range(count):
        vector = right_sides[which][:size]
        for earlier in range(which):
            overlap = dot(vector, found[earlier])
            for k in range(size):
                vector[k] -= overlap * found[earlier, k]
        flush_rounding(vector)
        norm = length(vector)
        if 0 < norm < math.inf:
            for k in range(size):
                found[which, k] = vector[k] / norm
