"""One step of collocation at the Radau points, which is stable however stiff the flow.

After Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.8. The unknowns are
the rises z[i] of the position at each point c[i] of the step h, with z = h A f(position + z).
In the eigenvectors of A, Newton's method needs one complex n by n system for each conjugate pair.
"""

import math
from typing import Annotated, NamedTuple

from contlab.jit.language import (
    Complexes,
    ComplexVector,
    IndexMatrix,
    Matrix,
    Vector,
    clear,
    complex_zeros,
    empty,
    integer_zeros,
    zeros,
)
from contlab.jit.library import inner
from contlab.simulation.kernels.equations import (
    Equations,
    differentiate,
    evaluate,
    evaluate_aside,
    is_finite,
)

STAGES = 8  # the order is 15 at a step's end, and 9 within it
PAIRS = STAGES // 2
_NEWTON_ROUNDS = 10
# What Newton's method leaves adds up over the steps, and the polynomial's error does not.
_NEWTON_SHARE = 3e-4  # of the tolerance
_ROUNDING_SHARE = 0.1  # the same, where corrections no longer shrink
# A prediction that overshoots an outbreak has so vast a Jacobian that every correction is tiny.
# So the residual, over the stiffness at the step's start, must not exceed the correction by more.
_MOST_MISFIT = 1e3

ComplexMatrix = Annotated[Complexes, "complex128", 2]
ComplexStack = Annotated[Complexes, "complex128", 3]


class Method(NamedTuple):
    points: Vector  # c
    weights: Matrix  # A
    eigenvalues: ComplexVector  # of A, one of each pair
    left: ComplexMatrix  # (PAIRS, STAGES): its left eigenvectors
    right: ComplexMatrix  # twice the right ones, to stand for their conjugates too
    to_powers: Matrix  # row k gives the coefficient of share^(k + 1) from the rises
    to_legendre: Matrix  # two rows give those of the two highest Legendre polynomials


class Stages(NamedTuple):
    """The work arrays of a step."""

    rises: Matrix  # (STAGES, n)
    outputs: Matrix  # (STAGES, n + switches): the equations at each point
    scale: Vector  # (n,): the error that each coordinate may have
    stiffness: Vector  # (n,): the residual that errors of those sizes cause, at the step's start
    entries: Vector  # of the Jacobian
    factors: ComplexStack  # (PAIRS, n, n): the LU factors of 1 - h eigenvalue J
    pivots: IndexMatrix


@inner
def new_stages(equations: Equations) -> Stages:
    n = equations.n
    return Stages(
        zeros(STAGES, n),
        zeros(STAGES, n + equations.switches),
        zeros(n),
        zeros(n),
        zeros(len(equations.rows)),
        complex_zeros(PAIRS, n, n),
        integer_zeros(PAIRS, n),
    )


@inner
def measure_stiffness(equations: Equations, stages: Stages, step: float) -> None:
    """Where the equations were last evaluated."""
    differentiate(equations, stages.entries)
    for k in range(equations.n):
        stages.stiffness[k] = 1.0
    for k in range(len(stages.entries)):
        row, column = equations.rows[k], equations.columns[k]
        effect = abs(stages.entries[k]) * stages.scale[column] / stages.scale[row]
        stages.stiffness[row] += step * effect if math.isfinite(effect) else math.inf


@inner
def factorise(equations: Equations, method: Method, stages: Stages, step: float) -> None:
    """In coordinates divided by their scales. Zeros are skipped, so a banded system is cheap."""
    n, scale = equations.n, stages.scale
    clear(stages.factors)
    for pair in range(PAIRS):
        matrix, shift = stages.factors[pair], step * method.eigenvalues[pair]
        for k in range(len(stages.entries)):
            row, column = equations.rows[k], equations.columns[k]
            if math.isfinite(stages.entries[k]):  # it only steers, so an infinite slope is left out
                matrix[row, column] = -shift * (stages.entries[k] * scale[column] / scale[row])
        for k in range(n):
            matrix[k, k] += 1
        for k in range(n):
            best = k
            for row in range(k + 1, n):
                if _square(matrix[row, k]) > _square(matrix[best, k]):
                    best = row
            stages.pivots[pair, k] = best
            for column in range(k, n):
                matrix[k, column], matrix[best, column] = matrix[best, column], matrix[k, column]
            matrix[k, k] = matrix[k, k].conjugate() * (1 / _square(matrix[k, k]))
            for row in range(k + 1, n):
                if matrix[row, k] != 0:
                    matrix[row, k] *= matrix[k, k]
                    for column in range(k + 1, n):
                        matrix[row, column] -= matrix[row, k] * matrix[k, column]


@inner
def _square(number: complex) -> float:
    return number.real * number.real + number.imag * number.imag


@inner
def _solve(stages: Stages, pair: int, side: ComplexVector) -> None:
    matrix, n = stages.factors[pair], len(side)
    for k in range(n):
        best = stages.pivots[pair, k]
        side[k], side[best] = side[best], side[k]
        for row in range(k + 1, n):
            side[row] -= matrix[row, k] * side[k]
    for row in range(n - 1, -1, -1):
        total = side[row]
        for column in range(row + 1, n):
            total -= matrix[row, column] * side[column]
        side[row] = total * matrix[row, row]


@inner
def collocate(
    equations: Equations, method: Method, stages: Stages, time: float, step: float, position: Vector
) -> int:
    """Correct the predicted rises. Returns the number of rounds, or 0 if they do not converge."""
    n, rises, outputs = equations.n, stages.rises, stages.outputs
    point, residual, sides = empty(n), empty(STAGES), complex_zeros(PAIRS, n)
    last = math.inf
    for rounds in range(1, _NEWTON_ROUNDS + 1):
        for stage in range(STAGES):
            for k in range(n):
                point[k] = position[k] + rises[stage, k]
            then = time + method.points[stage] * step
            evaluate(equations, then, point, outputs[stage])
            if equations.switches and not is_finite(outputs[stage]):  # a piece ends at its kink
                evaluate_aside(equations, then, point, outputs[stage])
        misfit = 0.0
        for k in range(n):
            inverse = 1 / stages.scale[k]
            for stage in range(STAGES):
                total = 0.0
                for other in range(STAGES):
                    total += method.weights[stage, other] * outputs[other, k]
                residual[stage] = (step * total - rises[stage, k]) * inverse
                misfit = max(misfit, abs(residual[stage]) / stages.stiffness[k])
            for pair in range(PAIRS):
                real = imaginary = 0.0
                for stage in range(STAGES):
                    real += method.left[pair, stage].real * residual[stage]
                    imaginary += method.left[pair, stage].imag * residual[stage]
                sides[pair, k] = complex(real, imaginary)
        for pair in range(PAIRS):
            _solve(stages, pair, sides[pair])
        squares = 0.0
        for k in range(n):
            for stage in range(STAGES):
                change = 0.0
                for pair in range(PAIRS):
                    weight, amount = method.right[pair, stage], sides[pair, k]
                    change += weight.real * amount.real - weight.imag * amount.imag
                rises[stage, k] += change * stages.scale[k]
                squares += change * change
        size = math.sqrt(squares / STAGES)
        if misfit > _MOST_MISFIT * max(size, 1.0):
            return 0
        rate = size / last
        if size < _NEWTON_SHARE or (rounds > 1 and size * rate < _NEWTON_SHARE * (1 - rate)):
            return rounds
        if not rate < 1:
            return rounds if size < _ROUNDING_SHARE else 0
        last = size
    return 0


@inner
def error_of(method: Method, stages: Stages, tolerance: float) -> float:
    """The polynomial's highest Legendre term over the scale, which bounds its error between the
    points on a stiff flow as on any other. The term before stands in where it happens to vanish."""
    highest = before = 0.0
    for k in range(len(stages.scale)):
        last = previous = 0.0
        for stage in range(STAGES):
            previous += method.to_legendre[0, stage] * stages.rises[stage, k]
            last += method.to_legendre[1, stage] * stages.rises[stage, k]
        highest = max(highest, abs(last) / stages.scale[k])
        before = max(before, abs(previous) / stages.scale[k])
    return max(highest, before * tolerance ** (1 / STAGES) / STAGES)


@inner
def fill_powers(method: Method, stages: Stages, position: Vector, powers: Matrix) -> None:
    """(n, STAGES + 1): each coordinate as a polynomial in the share of the step."""
    for k in range(len(position)):
        powers[k, 0] = position[k]
        for degree in range(STAGES):
            total = 0.0
            for stage in range(STAGES):
                total += method.to_powers[degree, stage] * stages.rises[stage, k]
            powers[k, degree + 1] = total
