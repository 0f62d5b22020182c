"""The inner loop of `Disc`'s check for a real banded matrix, where calls to LAPACK cost most."""

from contlab.jit.language import LANES, Indices, Matrix, copy, in_lanes, largest_lane, zeros
from contlab.jit.library import inner, kernel

# Eight standard normal components are all this small with probability below 1e-9.
PROBES, VANISHED = LANES, 0.05
# Non-normal matrices make the probes grow at first, or shrink unevenly.
GRACE = 1e3


@inner
def _solve(factors: Matrix, pivots: Indices, below: int, right_sides: Matrix) -> None:
    """By the factors of dgbtrf, transposed, for each of the columns of `right_sides`."""
    n, x = len(factors), in_lanes(right_sides)
    diagonal = factors.shape[1] - below - 1
    for j in range(n):
        known = x[pivots[j], 0]
        x[pivots[j], 0] = x[j, 0]
        x[j, 0] = known
        for k in range(1, min(below, n - 1 - j) + 1):
            x[j + k, 0] -= factors[j, diagonal + k] * known
    for j in range(n - 1, -1, -1):
        known = x[j, 0] * (1 / factors[j, diagonal])
        x[j, 0] = known
        for k in range(1, min(diagonal, j) + 1):
            x[j - k, 0] -= factors[j, diagonal - k] * known


@kernel
def probes_vanish(
    factors: Matrix, pivots: Indices, below: int, basis: Matrix, probes: Matrix, rate: float
) -> bool:
    """Whether solving and projecting out `basis` shrinks the `probes` by `rate` each time.

    `factors`, `pivots` and `below` are those of dgbtrf, with the factors transposed. `basis` has
    shape (n, count) and `probes` (n, PROBES); neither is changed.
    """
    n, count = basis.shape
    right_sides, overlaps = zeros(n, LANES), in_lanes(zeros(count, LANES))
    copy(right_sides, probes)
    x, limit = in_lanes(right_sides), GRACE * GRACE * n
    while limit > VANISHED * VANISHED:
        _solve(factors, pivots, below, right_sides)
        squares = in_lanes(probes)[0, 0] * 0.0
        for k in range(count):
            overlaps[k, 0] = squares
        for j in range(n):
            for k in range(count):
                overlaps[k, 0] += basis[j, k] * x[j, 0]
        for k in range(count):
            overlap = overlaps[k, 0]
            for j in range(n):
                x[j, 0] -= basis[j, k] * overlap
        for j in range(n):
            squares += x[j, 0] * x[j, 0]
        size, limit = largest_lane(squares), limit * rate * rate
        if not size < limit:
            return False
        if size < VANISHED * VANISHED:
            return True
    return False
