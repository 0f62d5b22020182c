"""The eigenvalues of a 3 by 3 matrix as the roots of its characteristic polynomial.

That is five times quicker than iteration, and is used only where a bound on its rounding shows it
to be as accurate.
"""

import math

from contlab.jit.language import ComplexVector, Matrix
from contlab.jit.library import inner

# The most that the roots may magnify the rounding of the coefficients, over the largest root.
_MAGNIFICATION = 40.0
_SMALLEST, _LARGEST = 1e-90, 1e90  # squares of entries whose cubes cannot underflow or overflow
_TOLERANCE = 1e-9  # of Newton's last relative change; the root is exact to its square
_ITERATIONS = 40


@inner
def cubic_eigenvalues(matrix: Matrix, first: int, values: ComplexVector) -> bool:
    """Of the diagonal block from `first` on; False if they would not be accurate."""
    top, middle, bottom = (
        matrix[first][first:],
        matrix[first + 1][first:],
        matrix[first + 2][first:],
    )
    mean = (top[0] + middle[1] + bottom[2]) / 3
    a, b, c = top[0] - mean, middle[1] - mean, bottom[2] - mean
    ab, ac, bc = top[1] * middle[0], top[2] * bottom[0], middle[2] * bottom[1]
    forth, back = top[1] * middle[2] * bottom[0], top[2] * middle[0] * bottom[1]
    # The roots, less their mean, are those of x^3 + p x + q.
    p = a * b + a * c + b * c - ab - ac - bc
    q = a * bc + b * ac + c * ab - a * b * c - forth - back
    p_terms = a * a + b * b + c * c + abs(ab) + abs(ac) + abs(bc)
    q_terms = abs(a * bc) + abs(b * ac) + abs(c * ab) + abs(a * b * c) + abs(forth) + abs(back)
    if not _SMALLEST < p_terms < _LARGEST:
        return False

    # Newton's method falls steadily onto the root on the far side from the sign of q.
    beyond = abs(q / p) if p > 0 else abs(q / p) / 2
    if not beyond * beyond < 4 * abs(p):
        beyond = math.pow(abs(q), 1 / 3)
    real = -math.copysign(math.sqrt(max(-p, 0.0)) + beyond, q)
    for _ in range(_ITERATIONS):
        change = ((real * real + p) * real + q) / (3 * real * real + p)
        real -= change
        if not abs(change) > _TOLERANCE * abs(real):
            break
    discriminant = -0.75 * real * real - p
    spread, slope = math.sqrt(abs(discriminant)), abs(3 * real * real + p)
    # The least slope of the polynomial at a root is at least this.
    apart = math.sqrt(slope) if discriminant < 0 else abs(1.5 * abs(real) - spread)
    least, reach = min(slope, 2 * spread * apart), abs(real) + spread
    if not p_terms * reach + q_terms < _MAGNIFICATION * least * (reach + abs(mean)):
        return False
    values[first], centre = mean + real, mean - real / 2
    if discriminant < 0:
        values[first + 1], values[first + 2] = complex(centre, spread), complex(centre, -spread)
    else:
        values[first + 1], values[first + 2] = centre + spread, centre - spread
    return True
