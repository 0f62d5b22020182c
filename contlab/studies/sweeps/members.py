"""The members of a sweep, one at a time and always in the same order."""

from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

from contlab.formats.study.sweep_plan import SweepPlan, Variant

_SOBOL_BLOCK = 1024  # points drawn at once; SciPy warns of a number that is no power of two


class Member(NamedTuple):
    number: int  # from 0; also its row in the table
    variant: int  # which of the plan's functions it has
    values: dict[str, float]  # of the swept parameters


def members(plan: SweepPlan) -> Iterator[Member]:
    numbers = count()
    for index, variant in enumerate(plan.variants):
        on_grid = plan.method == "grid" or not variant.axes
        for values in _grid(plan, variant) if on_grid else _sample(plan, variant):
            yield Member(next(numbers), index, values)


def _grid(plan: SweepPlan, variant: Variant) -> Iterator[dict[str, float]]:
    for rest in range(plan.size_of(variant)):
        values = {}
        for axis in reversed(variant.axes):
            rest, index = divmod(rest, axis.count)
            values[axis.name] = axis.node(index)
        yield values


def _sample(plan: SweepPlan, variant: Variant) -> Iterator[dict[str, float]]:
    """Every variant gets the same points, so that functions can be compared in pairs."""
    from scipy.stats import qmc

    if plan.method == "sobol":
        engine = qmc.Sobol(len(plan.axes), seed=plan.seed)
        points = (point for _ in count() for point in engine.random(_SOBOL_BLOCK))
    else:
        points = qmc.LatinHypercube(len(plan.axes), seed=plan.seed).random(plan.samples)
    used = [(plan.axes.index(axis), axis) for axis in variant.axes]
    for point in islice(points, plan.samples):
        yield {axis.name: axis.at(float(point[column])) for column, axis in used}
