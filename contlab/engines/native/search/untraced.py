"""Telling, for many equilibria at once, which of them the traced branches account for."""

import numpy as np

from contlab.engines.native.kernels.kinds import EQUILIBRIUM
from contlab.engines.native.tracing.findings import Findings
from contlab.intervals.tape import Mask
from contlab.jit.language import Floats, Integers

_SAME = 1e-5  # relative: two roots this near are one, found in two boxes
_LEAST_CHORD = 1e-9  # of a state's size, as the chord of a state that does not move


def untraced(
    findings: Findings, values: Floats, states: Floats, indices: Integers, sizes: Floats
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
    n = findings.problem.n
    tables = [
        b.rows[:, : n + 1] for b in findings.branches if (b.kind, b.period) == (EQUILIBRIUM, 1)
    ]
    if not (tables and len(states)):
        return is_left
    first, last = np.vstack([x[:-1] for x in tables]), np.vstack([x[1:] for x in tables])
    ends = np.sort([first[:, n], last[:, n]], axis=0)
    chord, index = _pairs(*np.searchsorted(values, ends))
    chords = (last - first)[chord]
    places = first[chord] + chords * ((values[index] - first[chord, n]) / chords[:, n])[:, None]

    crossing, root = _pairs(*np.searchsorted(indices, [index, index + 1]))
    # Between two rows a state strays from the chord by less than its change, or where it turns,
    # by a small share of itself.
    allowed = np.abs(chords[:, :n]) + _BULGE * np.abs(places[:, :n]) + _LEAST_CHORD * sizes
    distances = (np.abs(states[root] - places[crossing, :n]) / allowed[crossing]).max(axis=1)
    order = np.lexsort((distances, crossing))
    nearest = order[np.unique(crossing[order], return_index=True)[1]]
    taken = np.full(len(places), -1)
    taken[crossing[nearest]] = root[nearest]
    own = states[taken[crossing]]
    is_same = (np.abs(states[root] - own) <= _SAME * np.abs(own)).all(axis=1)
    is_left[root[is_same & (distances <= 1)]] = False
    return is_left


_BULGE = 0.02


def _pairs(starts: Integers, stops: Integers) -> tuple[Integers, Integers]:
    """Every k with every number from starts[k] up to stops[k]."""
    counts = stops - starts
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (stops - counts.cumsum())[owners]
