"""Carrying a tangent vector through a row of matrices."""

import math

from contlab.jit.language import Stack, Vector, copy, empty
from contlab.jit.library import kernel


@kernel
def carry(matrices: Stack, first: Vector, vector: Vector, growths: Vector) -> None:
    """Apply each matrix to the unit `vector` in turn, and add the logarithm of its stretch to
    `growths`. A vector that is annulled or lost begins again as `first`."""
    image = empty(len(vector))
    for step in range(len(matrices)):
        length = 0.0
        for row in range(len(vector)):
            total = 0.0
            for column in range(len(vector)):
                total += matrices[step, row, column] * vector[column]
            image[row], length = total, math.hypot(length, total)
        if 0 < length < math.inf:
            growths[step] += math.log(length)
            for row in range(len(vector)):
                vector[row] = image[row] / length
        else:
            growths[step] += -math.inf if length == 0 else math.nan
            copy(vector, first)
