"""Following one orbit of a map or a flow, and keeping what was asked for."""

import math
import warnings
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import minimize_scalar

from contlab.model.model import kind_of
from contlab.simulation.field import Field
from contlab.simulation.flow import Stopped, TimeStep, steps
from contlab.simulation.lyapunov import Tangent
from contlab.support.arrays import Array
from contlab.support.progress import announce

_LEAST_STEPS = 200
_LEAST_STEPS_A_PERIOD = 100
_STEPS_BETWEEN_WORDS = 20_000
_UNDERFLOW = math.log(1e-300)
_ROUNDING = 1e-15


@dataclass(frozen=True, kw_only=True)
class Schedule:
    start: Array
    transient: float
    end: float
    times: Array | None = None  # at which a flow is recorded; by default at every step
    maxima: bool = False  # record a flow's local maxima instead
    lyapunov: bool = False


@dataclass
class Trajectory:
    maxima: list[list[float]]  # by state
    times: list[float] = field(default_factory=list)
    states: list[Array] = field(default_factory=list)
    lyapunov: tuple[float, float] = (math.nan, math.nan)  # with its standard error
    stopped: str = ""  # why it ends early, if it does
    underflowed: bool = False  # a state came nearer a face than floats can tell, and left it

    def record(self, time: float, state: Array) -> None:
        self.times.append(time)
        self.states.append(state)

    def columns(self) -> Array:
        return np.reshape(self.states, (-1, len(self.maxima))).T


def follow(equations: Field, schedule: Schedule) -> Trajectory:
    orbit = Trajectory(maxima=[[] for _ in range(equations.size)])
    tangent = Tangent(equations) if schedule.lyapunov else None
    advance = _iterate if kind_of(equations.model).discrete else _integrate
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "lsoda")  # its failures are reported in our own words
        try:
            advance(equations, schedule, orbit, tangent)
        except Stopped as reason:
            orbit.stopped = str(reason)
        else:
            if tangent is not None:
                orbit.lyapunov = tangent.exponent(schedule.transient)
    return orbit


def _iterate(
    equations: Field, schedule: Schedule, orbit: Trajectory, tangent: Tangent | None
) -> None:
    state = schedule.start
    for count in range(int(schedule.end)):
        if count >= schedule.transient:
            orbit.record(count, state)
        if tangent is not None:
            tangent.iterate(state)
        state = equations(0, state)
        if not math.isfinite(sum(state.tolist())):
            raise Stopped(f"at step {count + 1} it grows without bound or is not defined")
    orbit.record(schedule.end, state)


def _integrate(
    equations: Field, schedule: Schedule, orbit: Trajectory, tangent: Tangent | None
) -> None:
    model, longest = equations.model, schedule.end / _LEAST_STEPS
    if kind_of(model).forced:  # or a step could leap over a season
        longest = min(longest, (model.period or schedule.end / 10) / _LEAST_STEPS_A_PERIOD)
    if schedule.transient == 0 and schedule.times is None:
        orbit.record(0, schedule.start)
    rising, sunk = equations(0, schedule.start) > 0, np.zeros(equations.size, dtype=bool)
    for count, step in enumerate(
        steps(equations, schedule.start, [schedule.transient, schedule.end], longest)
    ):
        if count % _STEPS_BETWEEN_WORDS == _STEPS_BETWEEN_WORDS - 1:
            announce(f"Simulating: t = {step.end:.6g} of {schedule.end:.6g}")
        if tangent is not None:
            tangent.advance(step)
            below = step.field.logarithmic & (step.position < _UNDERFLOW)
            for index, gap in step.field.gaps.items():
                below[index] = np.exp(step.position[index]) < _ROUNDING * abs(gap.level)
            orbit.underflowed |= bool((sunk > below).any())
            sunk = below
        if schedule.maxima:
            rates = step.field(step.end, step.position) * step.field.directions
            was_rising, rising = rising, rates > 0
            if step.start >= schedule.transient:
                for index in np.flatnonzero(was_rising > rising).tolist():
                    orbit.maxima[index].append(_peak(step, index))
        if schedule.times is not None:
            done = len(orbit.times)
            if done < len(schedule.times) and schedule.times[done] <= step.end:
                due = schedule.times[done : np.searchsorted(schedule.times, step.end, side="right")]
                orbit.times += due.tolist()
                orbit.states += list(step.states(due))
        elif step.end >= schedule.transient and step.end > step.start:
            orbit.record(step.end, step.field.states(step.position))


def _peak(step: TimeStep, index: int) -> float:
    def depth(share: float) -> float:
        return -float(step.states(np.array([step.start + share * length]))[0, index])

    length = step.end - step.start
    return -float(minimize_scalar(depth, bounds=(0, 1), method="bounded").fun)
