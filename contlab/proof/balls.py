"""Terms in ball arithmetic. A comparison of balls is true only if it holds for all their points."""

import math
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, arb_mat, ctx, fmpq
from numpy.typing import NDArray

from contlab.proof.terms import Term, gradients, in_order

Ball = Any
Matrix = Any
Box = Mapping[Term, Ball]  # by variable

_BITS = 256  # so many that rounding in a proof stays far below a float's last digit
_precision = threading.RLock()  # flint has one precision for the whole process


class Unproved(Exception):
    """No proof is had; the message says why."""


def has_function(name: str) -> bool:
    return hasattr(arb, name)


def not_enclosed(name: str) -> Unproved:
    return Unproved(f"the function {name} cannot be enclosed in ball arithmetic")


@contextmanager
def working_precision() -> Iterator[None]:
    with _precision:
        before, ctx.prec = ctx.prec, _BITS
        try:
            yield
        finally:
            ctx.prec = before


class Program:
    """Terms to be evaluated together. What is undefined somewhere in a box is not finite."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self._terms, self._steps = terms, in_order(terms)

    def __call__(self, box: Box) -> list[Ball]:
        values: dict[Term, Ball] = {}
        for term in self._steps:
            operation, operands = term.operation, term.operands
            if operation == "*":
                value = values[operands[0]] * values[operands[1]]
            elif operation == "+":
                value = values[operands[0]] + values[operands[1]]
            elif operation == "variable":
                value = box[term]
            elif term.value is not None:
                value = arb(fmpq(*term.value.as_integer_ratio()))
            elif operation == "pi":
                value = arb.pi()
            elif operation == "inverse":
                value = 1 / values[operands[0]]
            else:
                if not has_function(operation):
                    raise not_enclosed(operation)
                value = getattr(values[operands[0]], operation)()
            values[term] = value
        return [values[term] for term in self._terms]


class Jacobian:
    def __init__(self, terms: Sequence[Term], variables: Sequence[Term]) -> None:
        rows = gradients(terms, variables)
        self._shape = len(terms), len(variables)
        self._places = [(i, j) for i, row in enumerate(rows) for j in row]
        self._entries = Program([entry for row in rows for entry in row.values()])

    def __call__(self, box: Box) -> Matrix:
        matrix = arb_mat(*self._shape)
        for place, value in zip(self._places, self._entries(box), strict=True):
            if not value.is_finite():
                raise Unproved("the equations have no finite derivative here")
            matrix[place] = value
        return matrix


def column(entries: Sequence[Ball]) -> Matrix:
    return arb_mat(len(entries), 1, list(entries))


def identity(size: int) -> Matrix:
    matrix = arb_mat(size, size)
    for index in range(size):
        matrix[index, index] = 1
    return matrix


def approximately(matrix: Matrix) -> NDArray[np.float64]:
    """For guesses alone."""
    floats = np.array([float(x) for x in matrix.entries()]).reshape(matrix.nrows(), matrix.ncols())
    if not np.isfinite(floats).all():
        raise Unproved("the derivatives are beyond the range of floating point")
    return floats


def sign(ball: Ball) -> int:
    """0 if it cannot be told."""
    return 1 if ball > 0 else -1 if ball < 0 else 0


def outward(ball: Ball) -> tuple[float, float]:
    """Two floats with the ball between them."""
    low, high = float(ball.lower()), float(ball.upper())
    if not (math.isfinite(low) and math.isfinite(high)):
        raise Unproved("the value is not a finite number")
    # So that the shortest decimals of the ends, which JSON shows, enclose it as well.
    while not (arb(low) <= ball and _decimal(low) <= ball):
        low = math.nextafter(low, -math.inf)
    while not (arb(high) >= ball and _decimal(high) >= ball):
        high = math.nextafter(high, math.inf)
    return low, high


def _decimal(value: float) -> Ball:
    return arb(fmpq(*Fraction(repr(value)).as_integer_ratio()))
