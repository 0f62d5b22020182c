"""Colours for the columns of a Jacobian, such that no row has two of the same."""

import numpy as np

from contlab.jit.language import Integers


def column_colours(rows: Integers, columns: Integers, count: int) -> Integers:
    """A colour from 0 up for each of `count` columns, given the places of the entries.

    Greedy: each column takes the first colour that none of its rows has yet.
    """
    order = columns.argsort(kind="stable")
    starts = np.searchsorted(columns[order], np.arange(count + 1)).tolist()
    members, taken = rows[order].tolist(), [0] * (int(rows.max(initial=0)) + 1)
    colours = []
    for column in range(count):
        own, used = members[starts[column] : starts[column + 1]], 0
        for row in own:
            used |= taken[row]
        free = ~used & (used + 1)
        for row in own:
            taken[row] |= free
        colours.append(free.bit_length() - 1)
    return np.array(colours, dtype=np.int64)
