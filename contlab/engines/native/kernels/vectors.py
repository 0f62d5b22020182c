"""The small operations on vectors and matrices that kernels share."""

import math

from contlab.jit.language import Matrix, Vector, zeros
from contlab.jit.library import inner

# A sum of squares between these has lost nothing to underflow or overflow.
SMALLEST_SQUARE, LARGEST_SQUARE = 1e-280, 1e280


@inner
def uneven(index: int) -> float:
    """The entries of a fixed vector that no other is likely to be at right angles to."""
    scrambled = (index * index * 7919 + index * 104729 + 12345) % 65521
    return (0.5 + scrambled / 65521) * (1.0 if scrambled & 4 else -1.0)


@inner
def product(left: Matrix, right: Matrix, result: Matrix) -> None:
    for row in range(len(left)):
        for column in range(right.shape[1]):
            total = 0.0
            for k in range(len(right)):
                total += left[row, k] * right[k, column]
            result[row, column] = total


@inner
def identity(size: int) -> Matrix:
    result = zeros(size, size)
    for k in range(size):
        result[k, k] = 1
    return result


@inner
def assign(target: Vector, source: Vector) -> None:
    """Copy the source over the start of the target."""
    for k in range(len(source)):
        target[k] = source[k]


@inner
def dot(a: Vector, b: Vector) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@inner
def length(vector: Vector) -> float:
    square = dot(vector, vector)
    if SMALLEST_SQUARE < square < LARGEST_SQUARE:
        return math.sqrt(square)
    total = 0.0
    for k in range(len(vector)):
        total = math.hypot(total, vector[k])
    return total


@inner
def modulus(a: float, b: float) -> float:
    """`math.hypot`, which is slow, only where it is needed."""
    square = a * a + b * b
    return math.sqrt(square) if SMALLEST_SQUARE < square < LARGEST_SQUARE else math.hypot(a, b)


@inner
def all_finite(vector: Vector) -> bool:
    finite = True
    for k in range(len(vector)):
        finite &= abs(vector[k]) < math.inf
    return finite


@inner
def is_equal(a: Vector, b: Vector) -> bool:
    """Whether `b` begins with `a`."""
    equal = True
    for k in range(len(a)):
        equal &= a[k] == b[k]
    return equal
