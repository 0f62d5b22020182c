"""The curve of a kink is the same from both its sides, but its eigenvalues are not."""

import numpy as np

from contlab.engines.native.kernels.layout import COUNTS, ON_BOUNDARY, PLACE, ROW_COUNTS, UNDECIDED
from contlab.jit.language import Floats


def from_both_sides(rows: Floats, others: Floats) -> Floats:
    """One side's rows, stable where either side is, and with the other side's special points."""
    is_point = others[:, UNDECIDED] == ON_BOUNDARY
    if len(rows) < 2 or is_point.all():
        return rows
    positions = _positions(rows[:, PLACE], others[:, PLACE])
    points, steps = np.sort(positions[is_point]), np.arange(len(rows))
    # The other side's counts are constant between its points.
    counts = np.full((len(points) + 1, ROW_COUNTS), np.inf)
    counts[np.searchsorted(points, positions[~is_point])] = others[~is_point, COUNTS]
    beyond = counts[np.searchsorted(points, steps)]
    is_regular = rows[:, UNDECIDED] != ON_BOUNDARY
    is_stabler = is_regular & (beyond.sum(axis=1) < rows[:, COUNTS].sum(axis=1))
    rows = rows.copy()
    rows[is_stabler, COUNTS] = beyond[is_stabler]
    between = is_point & (positions > 0) & (positions < steps[-1])
    order = np.argsort(np.append(steps, positions[between]), kind="stable")
    return np.vstack([rows, others[between]])[order]


def _positions(line: Floats, places: Floats) -> Floats:
    """Where places lie along a polygonal line, as fractional row numbers."""
    sizes = np.abs(line).max(axis=0)
    sizes[sizes == 0] = 1.0
    chords, positions = np.diff(line, axis=0) / sizes, []
    lengths = np.maximum((chords**2).sum(axis=1), np.finfo(float).tiny)
    for place in places:
        offsets = (place - line[:-1]) / sizes
        shares = np.clip((offsets * chords).sum(axis=1) / lengths, 0, 1)
        nearest = ((offsets - shares[:, None] * chords) ** 2).sum(axis=1).argmin()
        positions.append(nearest + shares[nearest])
    return np.array(positions)
