"""The states from which the search simulates, at one value of the parameter."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest

import numpy as np

from contlab.engines.native.problem.guesses import first_guess, spread
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.search.known import Known
from contlab.jit.language import Floats
from contlab.simulation.field import Field

_BESIDE = 2e-2  # of a state's size: well clear of the integrator's tolerance, and of interpolation
# In e-folds below a known solution. After so deep a trough the susceptibles have built up, and the
# model makes its own large outbreak. The first is beyond the trough of almost any unstable cycle.
_DEPTHS = (40.0, 6.0, 12.0, 3.0, 9.0, 100.0, 4.5, 20.0, 1.5, 7.5)
_UNEVEN = 0.3  # the share by which the states of one outbreak differ in depth
_SCATTER = 4.0  # a scattered start is within this factor of each size, or so many sizes from zero


def starts_at(
    problem: Problem, field: Field, known: Sequence[Known], value: float, turn: int
) -> Iterator[Floats]:
    """Without end, the most promising first. Another `turn` gives others of the same sorts."""
    guess = first_guess(problem)[0]
    states = [each.state for each in known] or [guess]
    sizes = np.max([problem.sizes(state, value) for state in (*states, guess)], axis=0)
    given = [guess] if problem.model.start else []
    # Those with the most states present come first: they lie nearest to what is left to find.
    fullest = sorted(known, key=lambda each: -np.count_nonzero(each.state))
    unstable = (_beside(problem, field, each, value) for each in fullest if not each.is_stable)
    sorts = (
        _outbreaks(problem, states, turn),
        chain(given, *unstable),
        _scattered(problem, sizes, turn),
    )
    for start in chain.from_iterable(zip_longest(*sorts)):
        if start is not None:
            yield start


def _can_vanish(problem: Problem) -> np.ndarray:
    levels = problem.faces.structure.levels
    return np.array([0 in levels.get(state, ()) for state in problem.model.states])


def _outbreaks(problem: Problem, states: Sequence[Floats], turn: int) -> Iterator[Floats]:
    """A known solution with the states that can die out all but gone; and then each alone."""
    can_vanish = _can_vanish(problem)
    present = sorted(states, key=lambda state: -np.count_nonzero(state[can_vanish]))
    if not present[0][can_vanish].any():
        return
    # Two like strains that started alike would stay so for ever.
    uneven = 1 + _UNEVEN * np.cos(1 + np.arange(problem.n) ** 2)
    others = np.roll(_DEPTHS[1:], -turn)
    for count, depth in enumerate((_DEPTHS[0], *others)):
        state = present[count % sum(each[can_vanish].any() for each in present)]
        yield np.where(can_vanish, state * math.exp(-depth) * uneven, state)


def _beside(problem: Problem, field: Field, known: Known, value: float) -> Iterator[Floats]:
    """A little way along its fastest growing direction, to each side that the bounds allow."""
    state, sizes = known.state, problem.sizes(known.state, value)
    direction = np.cos(np.arange(problem.n))
    jacobian = field.jacobian(0.0, state) * sizes / sizes[:, None]
    if known.is_steady and np.isfinite(jacobian).all():
        values, vectors = np.linalg.eig(jacobian)
        direction = vectors[:, np.argmax(np.abs(values) if problem.discrete else values.real)].real
    shift = _BESIDE * sizes * direction / np.abs(direction).max()
    low = np.where(_can_vanish(problem) & (state >= 0), np.maximum(problem.low, 0), problem.low)
    for start in (state + shift, state - shift):
        inside = np.clip(start, low, problem.high)
        if (np.abs(inside - start) <= np.abs(shift) / 2 + _BESIDE**3 * sizes).all():
            yield inside


def _scattered(problem: Problem, sizes: Floats, turn: int) -> Iterator[Floats]:
    guess = first_guess(problem)[0]
    is_positive = (problem.low >= 0) | (_can_vanish(problem) & (guess >= 0))
    for count in range(turn, 2**31, len(_DEPTHS) + 1):
        shares = 2 * spread(1, problem.n, count)[0] - 1
        start = sizes * np.where(is_positive, _SCATTER**shares, _SCATTER * shares)
        boxed = problem.low + (problem.high - problem.low) * (shares + 1) / 2
        is_inside = (problem.low < start) & (start < problem.high)
        yield np.where(is_inside, start, np.where(np.isfinite(boxed), boxed, guess))
