"""Values of single unknowns whose crossing is an event: marks, ranges, bounds and the like."""

from typing import NamedTuple

from contlab.results.request import Vary


class Level(NamedTuple):
    unknown: int  # its index in u; on a curve of cycles, among the scalars
    value: float
    # "mark", "range", "bounds", "max-period", "start" (to tell a loop), "section" (the second
    # parameter's value in the first diagram), or the type of the point that lies there.
    role: str
    inside: int = 0  # if the curve ends there: the sign of u - value where it may go


def range_levels(unknown: int, vary: Vary) -> list[Level]:
    return [Level(unknown, vary.low, "range", 1), Level(unknown, vary.high, "range", -1)]


def mark_levels(unknown: int, vary: Vary) -> list[Level]:
    return [Level(unknown, mark, "mark") for mark in vary.marks]
