"""Equilibria at one value of the parameter, by Newton's method with deflation from many seeds."""

from dataclasses import replace

import numpy as np

from contlab.engines.native.kernels.layout import ORBIT
from contlab.engines.native.kernels.roots import find_root
from contlab.engines.native.problem.faces import same_pins, states_to_zero
from contlab.engines.native.problem.guesses import spread
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.problem.solution import Solution
from contlab.jit.language import Floats

_SMALL_MODEL = 20  # states; a search of a larger model tries fewer seeds
_DECADES = 8  # how far below, or above, a state's size the seeds reach
_SUNK = 1e-13  # of a state's size: what is left of it is rounding
NUDGE = 1e-3  # of a parameter's scale, to get off a singular point
_CUTS = 8  # how many sets of smallest states are tried as faces
_NO_ROOTS = np.zeros((0, 0))
_FEWEST_SEEDS = 4  # one of each sort: even or by decades, and per capita or not
_MOST_DEFLATED = 50  # known roots that Newton's method is kept away from; each adds to its cost
# Two roots are one if they differ by no more than these shares of each state and of its size.
_SAME_ROOT, _SAME_NEAR_ZERO = 1e-6, 1e-12
_NEGATIVE = 0.3  # the share of seeds in which a state without bounds is negative


def affordable(problem: Problem, count: int) -> int:
    """So many tries for a small model, and fewer in proportion for a larger."""
    return count * _SMALL_MODEL // max(problem.n, _SMALL_MODEL)


def find_equilibrium(
    problem: Problem,
    guess: Floats,
    sizes: Floats,
    parameter: float,
    per_capita: bool,
    known: Floats = _NO_ROOTS,
) -> Solution | None:
    """The one that Newton's method reaches from `guess`, avoiding the rows of `known`.

    `guess` and `sizes` have the shape (n,). `per_capita` divides each equation by its state, which
    keeps positive states off zero.
    """
    root = problem.equilibrium(guess, parameter, sizes)
    if not find_root(problem.curve_at(root), root.u, per_capita, known):
        return None
    if per_capita and _is_at_singularity(problem, root, sizes):
        return None
    # Per capita, positive states stay so, however small.
    face = problem.faces.settle(root.u, root.scale if per_capita else sizes)
    if not same_pins(face, root.face):
        root.face, root.scale[ORBIT] = face, sizes
        if not find_root(problem.curve_at(root), root.u, False, _NO_ROOTS):
            return None
    return root


def _is_at_singularity(problem: Problem, root: Solution, sizes: Floats) -> bool:
    """Whether it has only sunk towards 0/0, as S*I/N is where nobody is left."""
    is_tiny = np.append(np.abs(root.u[ORBIT]) < _SUNK * sizes, (False, False))
    if not root.u[is_tiny].any():
        return False
    return bool(
        np.isnan(problem.outputs(replace(root, u=root.u * ~is_tiny))[0][: len(sizes)]).any()
    )


def all_equilibria(
    problem: Problem, guess: Floats, sizes: Floats, parameter: float, count: int, batch: int
) -> list[Solution]:
    """Those inside the bounds that `count` seeds lead to; each `batch` has other seeds."""
    n = problem.n
    count = max(affordable(problem, count), _FEWEST_SEEDS)
    seeds = [guess, guess, *_seeds(problem, sizes, count, batch)]
    roots: list[Solution] = []
    known = np.zeros((0, n))
    for index, seed in enumerate(seeds):
        for deflated in (known[:0], known[:_MOST_DEFLATED]):
            root = find_equilibrium(problem, seed, sizes, parameter, index % 2 == 1, deflated)
            if root is None:
                break
            state = root.u[ORBIT]
            allowed = _SAME_ROOT * np.abs(state) + _SAME_NEAR_ZERO * sizes
            if (np.abs(known - state) > allowed).any(axis=1).all():
                known = np.vstack([known, state])
                if problem.contains(root):
                    roots.append(root)
                break
    # A little aside too, since a threshold such as R0 = 1 is a natural value to start from.
    nudge = NUDGE * problem.parameter_scale(parameter)
    aside = parameter + (nudge if parameter + nudge < problem.request.vary[0].high else -nudge)
    for seed in _on_faces(problem, guess):
        tries = (
            find_equilibrium(problem, seed, sizes, value, False) for value in (parameter, aside)
        )
        root = next(filter(None, tries), None)
        if root and problem.contains(root) and not any(same_pins(root.face, r.face) for r in roots):
            roots.append(root)
    return roots


def _on_faces(problem: Problem, guess: Floats) -> list[Floats]:
    """The guess with its smallest states at zero, wherever they stay so: one case means none."""
    faces = problem.faces
    if not (states := states_to_zero(faces.whole)):
        return []
    amounts = np.unique(np.abs(guess[states]))
    cuts = amounts[np.unique(np.linspace(0, len(amounts) - 1, _CUTS).astype(int))]
    pins = (faces.within({k: 0.0 for k in states if abs(guess[k]) <= cut}).pinned for cut in cuts)
    distinct = {pinned.tobytes(): pinned for pinned in pins if pinned.any()}
    return [np.where(pinned, 0.0, guess) for pinned in distinct.values()]


def _seeds(problem: Problem, sizes: Floats, count: int, batch: int) -> Floats:
    """Half spread evenly over the bounds, and half over the decades above their lower faces."""
    fractions, flips = np.hsplit(spread(count, 2 * problem.n, batch * count), 2)
    low, high = problem.low, problem.high
    even = (np.arange(count) // 2 % 2 == 0)[:, None]
    with np.errstate(invalid="ignore"):
        boxed = low + (high - low) * np.where(even, fractions, 10 ** (-_DECADES * fractions**2))
    lengths = sizes * 10 ** (np.where(even, 1, _DECADES) * (2 * fractions - 1))
    free = np.where(flips < _NEGATIVE, -lengths, lengths)
    half_open = np.where(np.isfinite(low), low + lengths, high - lengths)
    faces = np.isfinite(low).astype(int) + np.isfinite(high)
    return np.where(faces == 2, boxed, np.where(faces == 1, half_open, free))
