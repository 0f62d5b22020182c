"""Telling, for many equilibria at once, which of them the traced branches account for."""

import numpy as np
from numpy.typing import ArrayLike

from contlab.engines.native.kernels.kinds import EQUILIBRIUM
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.tracing.findings import Findings, TracedBranch
from contlab.intervals.tape import Mask
from contlab.jit.language import Floats, Integers

_LEFT_OFF = ("domain", "unbounded")  # the ends beyond which a branch may go on
_SAME = 1e-5  # relative: two roots this near are one, found in two boxes
_SAME_NEAR_ZERO = 1e-12  # the same, of a state's size
_BULGE = 0.02  # relative: how far a state that turns between two rows may stray from their chord
_LEAST_CHORD = 1e-9  # of a state's size, as the chord of a state that does not move


def untraced(
    branches: list[TracedBranch], values: Floats, states: Floats, indices: Integers, sizes: Floats
) -> Mask:
    """Which equilibria are left when each crossing of a value by a branch takes its nearest.

    Parameters
    ----------
    values : shape (values,)
        Of the parameter, rising.
    states, indices : shapes (roots, n) and (roots,)
        The equilibria and the index of each one's value, in the order of those.
    sizes : shape (n,)
    """
    is_left = np.ones(len(states), bool)
    n = len(sizes)
    tables = [b.rows[:, : n + 1] for b in branches if _is_steady(b)]
    if not (tables and len(states)):
        return is_left
    first, last = np.vstack([x[:-1] for x in tables]), np.vstack([x[1:] for x in tables])
    ends = np.sort([first[:, n], last[:, n]], axis=0)
    chord, index = _pairs(*np.searchsorted(values, ends))
    chords = (last - first)[chord]
    places = first[chord] + chords * ((values[index] - first[chord, n]) / chords[:, n])[:, None]

    crossing, root = _pairs(*np.searchsorted(indices, [index, index + 1]))
    allowed = np.abs(chords[:, :n]) + _BULGE * np.abs(places[:, :n]) + _LEAST_CHORD * sizes
    distances = (np.abs(states[root] - places[crossing, :n]) / allowed[crossing]).max(axis=1)
    order = np.lexsort((distances, crossing))
    nearest = order[np.unique(crossing[order], return_index=True)[1]]
    taken = np.full(len(places), -1)
    taken[crossing[nearest]] = root[nearest]
    own = states[taken[crossing]]
    is_same = (np.abs(states[root] - own) <= _SAME * np.abs(own) + _SAME_NEAR_ZERO * sizes).all(
        axis=1
    )
    is_left[root[is_same & (distances <= 1)]] = False
    return is_left


def retraces(problem: Problem, new: TracedBranch, older: list[TracedBranch], sizes: Floats) -> bool:
    """Whether it began beyond where a branch was left, as near a pole, and ran back along that."""
    alone = Findings(problem)
    alone.branches.append(new)
    for branch in older:
        if _is_steady(branch) and any(end.code in _LEFT_OFF for end in branch.ends):
            *state, value = branch.rows[len(branch.rows) // 2, : problem.n + 1]
            if alone.covers(problem.equilibrium(np.array(state), value, scales(state, sizes))):
                return True
    return False


def scales(state: ArrayLike, sizes: Floats) -> Floats:
    """Each state's own size, or the typical one if it is zero."""
    return np.where(np.equal(state, 0), sizes, np.abs(state))


def _is_steady(branch: TracedBranch) -> bool:
    return (branch.kind, branch.period) == (EQUILIBRIUM, 1)


def _pairs(starts: Integers, stops: Integers) -> tuple[Integers, Integers]:
    """Every k with every number from starts[k] up to stops[k]."""
    counts = stops - starts
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (stops - counts.cumsum())[owners]
