"""`contlab.simulate`: checking what is asked, and gathering orbits into a result."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, overload

import numpy as np

from contlab.model.expression import Call, names_in, walk
from contlab.model.model import (
    Model,
    interval,
    kind_of,
    require_model,
    require_parameter,
    right_sides,
)
from contlab.model.scope import constant, place
from contlab.results.request import Vary
from contlab.simulation.field import Field
from contlab.simulation.flow import MAX_STEPS
from contlab.simulation.orbit import Schedule, Trajectory, follow
from contlab.simulation.results import OrbitDiagram, TimeSeries
from contlab.support.arrays import Array
from contlab.support.errors import InputError, suggestion
from contlab.support.progress import announce

Number = float | str
_VALUES = {"map": 400, "ode": 60}
_MAX_KEPT = 20_000_000  # states of an orbit diagram
_ROUNDING = 1e-9
_WORTH_WORKERS = 2.0  # seconds of work; they take nearly one to start
# Of one orbit: what it visits by state, its exponent and error, and the kinds and words of faults.
_Summary = tuple[Sequence[Array], tuple[float, float], list[tuple[str, str]]]


@overload
def simulate(
    model: Model,
    duration: Number,
    *,
    start: Mapping[str, Number] | None = ...,
    transient: Number | None = ...,
    vary: None = ...,
    samples: int | None = ...,
    lyapunov: bool = ...,
) -> TimeSeries: ...
@overload
def simulate(
    model: Model,
    duration: Number,
    *,
    start: Mapping[str, Number] | None = ...,
    transient: Number | None = ...,
    vary: Mapping[str, Sequence[Number]],
    samples: int | None = ...,
    lyapunov: bool = ...,
) -> OrbitDiagram: ...
def simulate(
    model: Model,
    duration: Number,
    *,
    start: Mapping[str, Number] | None = None,
    transient: Number | None = None,
    vary: Mapping[str, Sequence[Number]] | None = None,
    samples: int | None = None,
    lyapunov: bool = False,
) -> TimeSeries | OrbitDiagram:
    """A time series, or with `vary` an orbit diagram.

    Parameters
    ----------
    model : Model
    duration : float or str
        How long to record; for a map, a number of steps.
    start : mapping of str to number, optional
        Values at time zero, completed from the model's own.
    transient : float or str, optional
        How long to wait first: by default zero, or `duration` for an orbit diagram.
    vary : mapping of str to (low, high), optional
        One parameter and its range.
    samples : int, optional
        A number of evenly spaced times; by default every step is recorded. With `vary`, a number
        of parameter values: by default 400 for a map and 60 for a flow.
    lyapunov : bool, default False
        Estimate the largest Lyapunov exponent.

    Returns
    -------
    TimeSeries or OrbitDiagram
        An orbit that cannot be followed raises nothing, and shows in `complete` and `warnings`.

    Examples
    --------
    >>> import contlab
    >>> decay = contlab.Model(equations={"x": "-x"}, start={"x": 1})
    >>> contlab.simulate(decay, 1, samples=2).state["x"].round(6)
    array([1.      , 0.367879])
    """
    require_model(model)
    if kind_of(model).discrete and kind_of(model).forced:
        raise InputError("the equations of a map cannot contain the time t")
    length = _time(model, "duration", duration)
    default = 0 if vary is None else length
    skipped = _time(model, "transient", default if transient is None else transient)
    if not skipped < skipped + length < math.inf:
        raise InputError(
            f"duration: must be positive and not lost beside the transient: {length:g}"
        )
    if samples is not None and not (isinstance(samples, Integral) and 2 <= samples <= MAX_STEPS):
        raise InputError(f"samples: expected a whole number from 2 to {MAX_STEPS}, not {samples!r}")
    initial = _start(model, {} if start is None else start)
    schedule = Schedule(
        start=np.array([*initial.values()]),
        transient=skipped,
        end=skipped + length,
        lyapunov=lyapunov,
    )
    common = {"model": model, "start": initial, "transient": skipped, "duration": length}
    if vary is None:
        return _time_series(model, schedule, samples, common)
    return _orbit_diagram(
        model, schedule, _range(model, vary), samples or _VALUES[model.kind], common
    )


def _time_series(model: Model, schedule: Schedule, samples: int | None, common: Any) -> TimeSeries:
    if samples is not None:
        if kind_of(model).discrete:
            raise InputError("samples: the time series of a map has every step; leave it out")
        schedule = replace(schedule, times=np.linspace(schedule.transient, schedule.end, samples))
    orbit = follow(Field(model, model.parameters), schedule)
    exponent, error = orbit.lyapunov if schedule.lyapunov else (None, None)
    return TimeSeries(
        times=orbit.times(),
        state=dict(zip(model.states, orbit.columns(), strict=True)),
        lyapunov=exponent,
        lyapunov_error=error,
        complete=not orbit.stopped,
        warnings=(*_doubts(model, schedule), *(words for _, words in _faults(model, orbit))),
        **common,
    )


def _orbit_diagram(
    model: Model, schedule: Schedule, vary: Vary, count: int, common: Any
) -> OrbitDiagram:
    shows, schedule = _section(model, schedule)
    kept = len(schedule.times) if schedule.times is not None else schedule.end - schedule.transient
    if kept * count * len(model.states) > _MAX_KEPT:
        raise InputError("the orbit diagram would be too large; lower the duration or the samples")
    values = (np.geomspace if vary.logarithmic else np.linspace)(vary.low, vary.high, count)
    visits, exponents, flaws = zip(
        *_orbits(model, schedule, vary.name, values.tolist()), strict=True
    )
    faults: dict[str, tuple[int, str]] = {}
    for value, found in zip(values, flaws, strict=True):
        for kind, words in found:
            times, first = faults.get(kind, (0, f"{vary.name} = {value:.6g}: {words}"))
            faults[kind] = (times + 1, first)
    exponent, error = np.transpose(exponents) if schedule.lyapunov else (None, None)
    remarks = (f"at {n} of {count} values, first at {first}" for n, first in faults.values())
    return OrbitDiagram(
        parameter=vary.name,
        values=values,
        state=dict(zip(model.states, zip(*visits, strict=True), strict=True)),
        shows=shows,
        lyapunov=exponent,
        lyapunov_error=error,
        complete="stopped" not in faults,
        warnings=(*_doubts(model, schedule), *remarks),
        **common,
    )


def _orbits(model: Model, schedule: Schedule, name: str, values: list[float]) -> Iterator[_Summary]:
    """Here, until what is left would repay starting a process on every core."""
    spent, bare = list[float](), replace(model, theory=None)  # a theory need not pickle
    for done, value in enumerate(values):
        # The first orbit may have had to wait for the compiler.
        if done > 1 and np.mean(spent[1:]) * (len(values) - done) > _WORTH_WORKERS:
            from contlab.support.workers import Workers, usable_cores

            if usable_cores() > 1:
                with Workers() as workers:
                    calls = [
                        workers.submit(_summary, bare, schedule, name, x) for x in values[done:]
                    ]
                    for number, call in enumerate(calls, done + 1):
                        announce(f"Simulating orbit {number} of {len(values)}")
                        yield workers.result(call)
                return
        announce(f"Simulating {name} = {value:.6g} ({done + 1} of {len(values)})")
        began = time.perf_counter()
        yield _summary(model, schedule, name, value)
        spent.append(time.perf_counter() - began)


def _summary(model: Model, schedule: Schedule, name: str, value: float) -> _Summary:
    orbit = follow(Field(model, {**model.parameters, name: value}), schedule)
    return _visits(orbit, schedule), orbit.lyapunov, [*_faults(model, orbit)]


def _section(model: Model, schedule: Schedule) -> tuple[str, Schedule]:
    """What an orbit diagram shows of each orbit, and the schedule that records it."""
    if kind_of(model).discrete:
        return "iterates", schedule
    if not kind_of(model).forced or model.period is None:
        return "maxima", replace(schedule, maxima=True, times=np.array([schedule.end]))
    first = math.ceil(schedule.transient / model.period - _ROUNDING)
    last = math.floor(schedule.end / model.period + _ROUNDING)
    if not 0 < last - first <= MAX_STEPS:
        raise InputError(f"duration: must span 1 to {MAX_STEPS} whole periods of {model.period:g}")
    times = np.clip(model.period * np.arange(first, last + 1), schedule.transient, schedule.end)
    return "once a period", replace(schedule, times=times)


def _visits(orbit: Trajectory, schedule: Schedule) -> Sequence[Array]:
    if orbit.stopped:  # what it passed on its way out is no attractor
        return [np.empty(0)] * len(orbit.maxima)
    if not schedule.maxima:
        return list(orbit.columns())
    return [
        np.array(peaks or [end])
        for peaks, end in zip(orbit.maxima, orbit.columns()[:, -1], strict=True)
    ]


def _faults(model: Model, orbit: Trajectory) -> Iterator[tuple[str, str]]:
    """The kind of each thing that went wrong, and its description."""
    if orbit.stopped:
        yield "stopped", f"the orbit is incomplete: {orbit.stopped}"
    if orbit.underflowed:
        yield (
            "underflow",
            (
                "a trough is below 1e-300, or a state within rounding of an invariant face, "
                "so the Lyapunov exponent may be wrong"
            ),
        )
    for name, column in zip(model.states, orbit.columns(), strict=True):
        low, high = model.bounds.get(name, (-math.inf, math.inf))
        slack = _ROUNDING * np.abs(column).max(initial=0)
        if ((column < low - slack) | (column > high + slack)).any():
            yield name, f"{name} leaves its bounds, {low:g} to {high:g}"


def _doubts(model: Model, schedule: Schedule) -> Iterator[str]:
    nodes = (node for tree in right_sides(model) for node in walk(tree))
    jumps = (n.arguments[0] for n in nodes if isinstance(n, Call) and n.name in ("heav", "ifpos"))
    is_missed = schedule.lyapunov and not kind_of(model).discrete
    if is_missed and any(names_in(jump) & {*model.states} for jump in jumps):
        yield "the Lyapunov exponent leaves out crossing a jump (heav, ifpos) in a state"


def _time(model: Model, name: str, value: Number) -> float:
    with place(name):
        length = constant(value)
        if length < 0:
            raise InputError(f"cannot be negative, and is {length:g}")
        if kind_of(model).discrete and not (length.is_integer() and length <= MAX_STEPS):
            raise InputError(
                f"a map takes a whole number of steps up to {MAX_STEPS}, not {length:g}"
            )
    return length


def _start(model: Model, given: Any) -> dict[str, float]:
    if not isinstance(given, Mapping):
        raise InputError(f'start: expected values by state, as in {{"I": 1e-4}}, not {given!r}')
    values = dict(model.start)
    for name, value in given.items():
        if name not in model.states:
            raise InputError(f"start: '{name}' is not a state{suggestion(str(name), model.states)}")
        with place(f"start value of {name}"):
            values[name] = constant(value)
    if missing := [name for name in model.states if name not in values]:
        raise InputError(f"start: no value is given for {', '.join(missing)}")
    return {name: values[name] for name in model.states}


def _range(model: Model, vary: Any) -> Vary:
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise InputError("vary: an orbit diagram takes one parameter and its range")
    [(name, ends)] = vary.items()
    with place("vary"):
        require_parameter(model, str(name))
    with place(f"range of {name}"):
        low, high = interval(ends)
    return Vary(name, low, high)
