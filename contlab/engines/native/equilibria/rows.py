"""The rows of a branch: each a place, and its numbers of unstable and undecided eigenvalues."""

import numpy as np

from contlab.jit.language import Floats

_FIRST_ENTRIES = 2000  # room for a usual branch of a small model; the table doubles when full


class RowTable:
    """A table that grows at its end."""

    def __init__(self, width: int) -> None:
        self._table = np.empty((max(_FIRST_ENTRIES // width, 1), width))
        self.count = 0

    @property
    def filled(self) -> Floats:
        return self._table[: self.count]

    def room(self, count: int) -> Floats:
        """The next rows, for the caller to fill and then add to `count`."""
        end = self.count + count
        if end > len(self._table):
            table, self._table = self._table, np.empty((2 * end, self._table.shape[1]))
            self._table[: self.count] = table[: self.count]
        return self._table[self.count : end]
