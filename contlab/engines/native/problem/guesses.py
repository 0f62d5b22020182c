"""The user's start values as a vector, and points spread evenly for further guesses."""

import math
from functools import lru_cache

import numpy as np

from contlab.engines.native.problem.problem import Problem
from contlab.jit.language import Floats

_ROOT_ITERATIONS = 30  # enough for the generalised golden ratio to settle
# Counting in strides keeps the first points from lining up when there are many dimensions.
_STRIDE = 7919


@lru_cache(maxsize=8)
def spread(count: int, dimension: int, skip: int = 0) -> Floats:
    """Points spread evenly over the unit cube, the same each time: Roberts's R sequence."""
    ratio = 2.0
    for _ in range(_ROOT_ITERATIONS):
        ratio = (1 + ratio) ** (1 / (dimension + 1))
    index = _STRIDE * np.arange(skip + 1, skip + count + 1)[:, None]
    return np.asarray((0.5 + index * ratio ** -np.arange(1.0, dimension + 1)) % 1)


def first_guess(problem: Problem) -> tuple[Floats, float]:
    """The user's start values, with zero or the middle of the bounds for the others."""
    model = problem.model
    guess = [
        model.start[state]
        if state in model.start
        else _middle(*model.bounds.get(state, (0.0, 0.0)))
        for state in model.equations
    ]
    return np.array(guess), model.parameters[problem.varied[0]]


def _middle(low: float, high: float) -> float:
    return (low + high) / 2 if math.isfinite(high - low) else min(max(0.0, low), high)
