"""Pairing thresholds with the points that one engine found."""

from collections.abc import Mapping, Sequence
from itertools import product

from contlab.results.request import Vary

Coordinates = Mapping[str, float]  # of a threshold or a point, by varied parameter

_NEGLIGIBLE = 1e-13  # of a range: what is left of a zero after rounding


def relative_error(analytic: float, numeric: float, vary: Vary) -> float:
    """Relative to the analytic value, or to the range's width if that value is zero."""
    width = vary.high - vary.low
    is_zero = vary.low <= 0 <= vary.high and abs(analytic) <= _NEGLIGIBLE * width
    return abs(numeric - analytic) / (width if is_zero or not analytic else abs(analytic))


def distance(analytic: Coordinates, numeric: Coordinates, ranges: Mapping[str, Vary]) -> float:
    return max(relative_error(x, numeric[name], ranges[name]) for name, x in analytic.items())


def well_inside(analytic: Coordinates, ranges: Mapping[str, Vary], tolerance: float) -> bool:
    """Whether an engine must find it. At the very end of a range it may or may not."""
    for name, value in analytic.items():
        vary = ranges[name]
        margin = min(relative_error(value, end, vary) for end in (vary.low, vary.high))
        if not vary.low < value < vary.high or margin <= tolerance:
            return False
    return True


def pair_up(
    analytic: Sequence[Coordinates],
    numeric: Sequence[Coordinates],
    ranges: Mapping[str, Vary],
    reach: float,
) -> dict[int, int]:
    """The index of each threshold's point, one to one and the closest pairs first.

    A threshold that is not well inside the ranges takes a point only within `reach`.
    """
    candidates = sorted(
        (distance(threshold, point, ranges), row, column)
        for (row, threshold), (column, point) in product(enumerate(analytic), enumerate(numeric))
    )
    pairs: dict[int, int] = {}
    for gap, row, column in candidates:
        is_free = row not in pairs and column not in pairs.values()
        if is_free and (gap <= reach or well_inside(analytic[row], ranges, reach)):
            pairs[row] = column
    return pairs
