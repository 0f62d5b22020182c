"""Following one orbit of a map or a flow, and keeping what was asked for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from contlab.model.model import kind_of
from contlab.simulation.field import Field
from contlab.simulation.flow import Stopped, batches
from contlab.simulation.kernels.equations import iterate
from contlab.simulation.lyapunov import Tangent
from contlab.support.arrays import Array
from contlab.support.progress import announce

_ROWS_OF_A_STEP = np.arange(1, 7) / 6  # a step is too long to be drawn as one straight line
_STEPS_BETWEEN_WORDS = 100_000
_BATCH_ENTRIES = 100_000  # of a map's Jacobians


@dataclass(frozen=True, kw_only=True)
class Schedule:
    start: Array
    transient: float
    end: float
    times: Array | None = None  # at which a flow is recorded; by default several times a step
    maxima: bool = False  # record a flow's local maxima too
    lyapunov: bool = False


@dataclass
class Trajectory:
    maxima: list[list[float]]  # by state
    lyapunov: tuple[float, float] = (math.nan, math.nan)  # with its standard error
    stopped: str = ""  # why it ends early, if it does
    underflowed: bool = False  # a state came nearer a face than floats can tell, and left it
    rows: int = 0
    _parts: list[tuple[Array, Array]] = field(default_factory=list)

    def record(self, times: Array, states: Array) -> None:
        self._parts.append((times, states))
        self.rows += len(times)

    def times(self) -> Array:
        return np.concatenate([np.empty(0), *(times for times, _ in self._parts)])

    def columns(self) -> Array:
        """(states, rows)."""
        return np.vstack([np.empty((0, len(self.maxima))), *(x for _, x in self._parts)]).T


def follow(equations: Field, schedule: Schedule) -> Trajectory:
    orbit = Trajectory(maxima=[[] for _ in range(equations.size)])
    tangent = Tangent(equations) if schedule.lyapunov else None
    advance = _iterate if kind_of(equations.model).discrete else _integrate
    with np.errstate(all="ignore"):
        try:
            advance(equations, schedule, orbit, tangent)
        except Stopped as reason:
            orbit.stopped = str(reason)
        else:
            if tangent is not None:
                orbit.lyapunov = tangent.exponent(schedule.transient)
    return orbit


def iterates(equations: Field, state: Array, steps: int) -> Iterator[tuple[Array, Array]]:
    """A map's step numbers and states in batches, each from where the last one ended."""
    size = max(_BATCH_ENTRIES // equations.size**2, 1)
    for done in range(0, steps, size):
        states = np.empty((min(size, steps - done) + 1, equations.size))
        states[0] = state
        count = iterate(equations.equations, states)
        yield done + np.arange(count, dtype=float), states[:count]
        if count < len(states):
            raise Stopped(f"at step {done + count} it grows without bound or is not defined")
        state = states[-1]


def _iterate(
    equations: Field, schedule: Schedule, orbit: Trajectory, tangent: Tangent | None
) -> None:
    if schedule.transient == 0:
        orbit.record(np.zeros(1), schedule.start[None])
    for times, states in iterates(equations, schedule.start, int(schedule.end)):
        kept = times[1:] >= schedule.transient
        orbit.record(times[1:][kept], states[1:][kept])
        if tangent is not None:
            tangent.iterate(times, states)


def _integrate(
    equations: Field, schedule: Schedule, orbit: Trajectory, tangent: Tangent | None
) -> None:
    rising, sunk = (equations(0, schedule.start) > 0).tolist(), np.zeros(equations.size, bool)
    count = 0
    if schedule.transient == 0:
        first = np.zeros(1) if schedule.times is None else schedule.times[schedule.times == 0]
        orbit.record(first, np.tile(schedule.start, (len(first), 1)))
    for steps in batches(equations, schedule.start, [schedule.transient, schedule.end]):
        start, end = steps.times[[0, -1]]
        if (count := count + len(steps.powers)) > _STEPS_BETWEEN_WORDS:
            count = 0
            announce(f"Simulating: t = {end:.6g} of {schedule.end:.6g}")
        if tangent is not None:
            tangent.advance(steps)
            below = np.vstack([sunk, steps.powers.sum(axis=2) < steps.field.floors()])
            orbit.underflowed |= bool((below[:-1] > below[1:]).any())
            sunk = below[-1]
        if schedule.maxima:
            for index, peaks in enumerate(orbit.maxima):
                times, rising[index] = steps.maxima(index, rising[index])
                if start >= schedule.transient:
                    peaks += steps.states(times)[:, index].tolist()
        if schedule.times is not None:
            due = schedule.times[orbit.rows : np.searchsorted(schedule.times, end, side="right")]
        else:
            due = steps.subdivided(_ROWS_OF_A_STEP)
            due[-1] = end
            due = np.unique(due[(due > start) & (due >= schedule.transient)])
        orbit.record(due, steps.states(due))
