"""Products of truncated power series, whose row k holds the coefficient of t^k on each path."""

from contlab.jit.language import Matrix, Vector, zeros
from contlab.jit.library import kernel


@kernel
def multiply(a: Matrix, b: Matrix) -> Matrix:
    """The product of two series of one shape (terms, paths)."""
    result = zeros(*a.shape)
    for k in range(len(a)):
        for j in range(k + 1):
            for path in range(a.shape[1]):
                result[k, path] += a[j, path] * b[k - j, path]
    return result


@kernel
def compose(taylor: Vector, series: Matrix) -> Matrix:
    """A function of `series` (terms, paths), given its Taylor coefficients at their value."""
    result = zeros(*series.shape)
    for order in range(len(taylor) - 1, -1, -1):
        for path in range(series.shape[1]):
            for k in range(len(series) - 1, 0, -1):
                result[k, path] = 0.0
                for j in range(1, k + 1):
                    result[k, path] += series[j, path] * result[k - j, path]
            result[0, path] = taylor[order]
    return result
