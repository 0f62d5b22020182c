"""A user's own simulations as further starts of a diagram."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from contlab.results.request import Request, Seed
from contlab.support.errors import InputError


def seeded(request: Request, simulations: Any) -> Request:
    """The request with the end of each `TimeSeries` as a start, and so with cycles."""
    given = simulations if isinstance(simulations, Iterable) else [simulations]
    seeds = tuple(_seed(request, simulation) for simulation in given)
    return replace(request, seeds=seeds, cycles=True) if seeds else request


def _seed(request: Request, series: Any) -> Seed:
    from contlab.simulation.results import TimeSeries

    vary = request.vary[0]
    if not isinstance(series, TimeSeries):
        raise InputError(
            f"simulations: expected a time series from simulate, not {type(series).__name__}"
        )
    if {*series.state} != {*request.model.states} or vary.name not in series.model.parameters:
        raise InputError(f"the simulation is of a model with other states, or without {vary.name}")
    if not series.complete:
        raise InputError("the simulation is incomplete, so it has no end to start from")
    value = series.model.parameters[vary.name]
    if not vary.low <= value <= vary.high:
        raise InputError(
            f"the simulation is at {vary.name} = {value:g}, outside the range {vary.low:g} to "
            f"{vary.high:g}"
        )
    state = {name: float(column[-1]) for name, column in series.state.items()}
    return Seed(float(value), float(series.times[-1]), state)
