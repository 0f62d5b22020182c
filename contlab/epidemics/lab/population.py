"""What one person is in a model's units, and where an epidemic's trough is less than that."""

import math
from dataclasses import dataclass

import numpy as np

from contlab.epidemics.lab.regimes import Range, Regimes
from contlab.model.model import Model
from contlab.model.scope import constant, place
from contlab.model.structure import structure_of
from contlab.support.errors import InputError

_ROUNDING = 1 + 1e-6  # a class may seem to exceed the whole by this factor


@dataclass(frozen=True, kw_only=True)
class Population:
    """The troughs beside one person.

    Attributes
    ----------
    size : float
        As it was given.
    whole : float
        The whole population in the model's units: 1 for fractions.
    one_person : float
        `whole` over `size`.
    below : tuple of ranges
        Where a stable cycle's trough is lower. A range of one value is of a simulated attractor.
    """

    size: float
    whole: float
    one_person: float
    below: tuple[Range, ...]


def population_size(value: object) -> float:
    with place("population"):
        size = constant(value)
        if not 1 <= size < math.inf:
            raise InputError(f"expected a number of people, such as 5e6, not {size:g}")
    return size


def population(regimes: Regimes, size: float) -> Population:
    whole = _whole(regimes) or size
    level, name = whole / size, regimes.vary.name
    values = {a.parameters[name] for a in regimes.attractors() if a.min[regimes.state] < level}
    below = sorted([*regimes.below(level), *((value, value) for value in values)])
    return Population(size=size, whole=whole, one_person=level, below=tuple(below))


def total_with(model: Model, state: str) -> dict[str, float]:
    """The weights of a conserved total that holds this state, whose own is 1; or none."""
    for total in structure_of(model).totals():
        if state in total.weights:
            return {name: float(x / total.weights[state]) for name, x in total.weights.items()}
    return {}


def _whole(regimes: Regimes) -> float | None:
    """None if the states count people, and the model does not say how many there are."""
    model, state = regimes.diagram.model, regimes.state
    columns = (x for branch in regimes.diagram.branches for x in branch.state.values())
    largest = max((float(np.abs(x).max(initial=0)) for x in columns), default=0.0)
    if model.bounds.get(state, (0, math.inf))[1] <= 1 or largest <= _ROUNDING:
        return 1.0
    if weights := total_with(model, state):
        return sum(weight * float(model.start[name]) for name, weight in weights.items())
    own = float(model.parameters.get("N", 0))
    return own if largest <= own * _ROUNDING else None
