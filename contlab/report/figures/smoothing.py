"""Curves through computed rows, and the coordinates in which they are seen."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from scipy.interpolate import PchipInterpolator

from contlab.support.arrays import Array

_PIECES = 6  # to a step
_CORNER = np.cos(np.radians(50))  # a sharper turn between two steps is kept, and not rounded off
_NEGLIGIBLE = 1e-12  # of the axes: a shorter step repeats a row, and has no direction
ON_FRAME = 1e-9  # of the axes: what rounding puts this far outside them is still inside
POINTS_PER_INCH = 72


def to_view(ax: Axes, places: Array) -> Array:
    """Data as fractions of the axes."""
    ax.get_xlim(), ax.get_ylim()  # reading the limits settles any pending autoscaling
    return (ax.transScale + ax.transLimits).transform(places)


def from_view(ax: Axes, fractions: Array) -> Array:
    return (ax.transScale + ax.transLimits).inverted().transform(fractions)


def smoothed(ax: Axes, rows: Array, kinks: Array) -> Array:
    """The rows with points between them, on a monotone cubic in the length along the curve.

    It never leaves the box between two rows, so it invents no fold or peak. `kinks` are values
    of the first coordinate at which the curve keeps its corner.
    """
    seen = to_view(ax, rows)
    if len(rows) < 3 or not np.isfinite(seen).all():
        return rows
    along = np.concatenate([[0], np.hypot(*np.diff(seen, axis=0).T).cumsum()])
    moved = np.diff(along, prepend=-1) > _NEGLIGIBLE
    rows, seen, along = rows[moved], seen[moved], along[moved]
    if len(rows) < 3:
        return rows
    units = np.diff(seen, axis=0) / np.diff(along)[:, None]
    agreement = units[1:] * units[:-1]
    # A sharp turn that reverses a coordinate is a fold, which is round however narrow.
    corners = (agreement.sum(axis=1) < _CORNER) & (agreement >= 0).all(axis=1)
    corners |= np.isin(rows[1:-1, 0], kinks)
    pieces = [rows[:1]]
    for start, stop in pairwise([0, *(np.flatnonzero(corners) + 1), len(rows) - 1]):
        part, steps = slice(start, stop + 1), stop - start
        at = np.interp(np.arange(1, steps * _PIECES + 1) / _PIECES, range(steps + 1), along[part])
        piece = from_view(ax, PchipInterpolator(along[part], seen[part])(at))
        before, after = (np.repeat(r, _PIECES, axis=0) for r in (rows[part][:-1], rows[part][1:]))
        piece = np.clip(piece, np.minimum(before, after), np.maximum(before, after))
        piece[_PIECES - 1 :: _PIECES] = rows[part][1:]
        pieces.append(piece)
    return np.vstack(pieces)
