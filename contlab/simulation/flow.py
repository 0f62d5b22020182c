"""Following the orbit of a flow in batches of compiled steps, changing coordinates between them."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre, polynomial

from contlab.model.model import kind_of
from contlab.simulation.chart import Chart
from contlab.simulation.field import Field
from contlab.simulation.kernels.polynomials import sample, times_of_maxima
from contlab.simulation.kernels.radau import STAGES, Method
from contlab.simulation.kernels.stepper import Control, integrate
from contlab.support.arrays import Array

TOLERANCE = 1e-9  # of a step's highest term; the error at its end is a thousand times less
MAX_STEPS = 5_000_000
_SMALLEST = np.finfo(float).tiny
_LARGEST = 1e200  # a state beyond this has blown up
# The coordinates are reviewed after the first number of steps, then ever more rarely.
_FIRST_BATCH, _LARGEST_BATCH = 16, 512
_BATCH_WORK = 1e6  # steps times states squared; it bounds a batch's memory, and a wait for Ctrl-C
# An orbit has stalled if, at the pace of this many steps, it would need far over `MAX_STEPS`.
_STEPS_OF_A_STALL, _FAR_OVER = 20_000, 100
_LEAST_STEPS = 50  # in all, and in a period of the forcing, lest a step leap over a short season
_LEAST_STEPS_A_PERIOD = 12
_PERIODS_IF_UNKNOWN = 10
_FIRST_STEP = 1e-6  # of the longest; steps soon grow


class Stopped(Exception):
    """The orbit cannot be followed further; the message says when and why."""


class Steps(NamedTuple):
    """Successive steps, in the coordinates of one `field`."""

    field: Field
    times: Array  # (steps + 1,)
    powers: Array  # (steps, n, STAGES + 1): polynomials in the share of each step

    def positions(self, times: Array) -> Array:
        """(times, n), at rising times within these steps."""
        positions = np.empty((len(times), self.field.size))
        sample(self.times, self.powers, np.ascontiguousarray(times), positions)
        return positions

    def states(self, times: Array) -> Array:
        return self.field.states(self.positions(times))

    def subdivided(self, shares: Array) -> Array:
        """The times at these shares of each step."""
        return (self.times[:-1, None] + np.diff(self.times)[:, None] * shares).ravel()

    def in_coordinates_of(self, field: Field) -> "Steps":
        """The same steps; where the coordinates differ, the new are plain or logarithms."""
        differs = [a != b for a, b in zip(field.coordinates, self.field.coordinates, strict=True)]
        if not any(differs):
            return self
        shares = (1 - np.cos(np.linspace(0, np.pi, STAGES + 1))) / 2
        terms = polynomial.polyvander(shares, STAGES)
        states = self.field.states((self.powers @ terms.T).transpose(0, 2, 1))
        values = np.where(field.logarithmic, np.log(np.maximum(states, _SMALLEST)), states)
        powers = np.linalg.solve(terms, values).transpose(0, 2, 1)
        return Steps(field, self.times, np.where(np.c_[differs], powers, self.powers))

    def maxima(self, index: int, is_rising: bool) -> tuple[Array, bool]:
        """When a state has its local maxima, given whether it was rising; and whether it is now."""
        sign = float(self.field.directions[index])
        return times_of_maxima(self.times, self.powers, index, sign, is_rising)


def batches(
    field: Field,
    state: Array,
    stops: Sequence[float],
    tolerance: float = TOLERANCE,
    endless: bool = False,
    time: float = 0.0,
) -> Iterator[Steps]:
    """The steps from `state` at `time`; a batch ends at each of the rising `stops`.

    With `endless` the last stop is only a horizon, and it is for the caller to count the steps.

    Raises
    ------
    Stopped
        After the last steps that could be taken.
    """
    chart, longest = Chart(field, state), _longest_step(field, stops[-1])
    position, step = chart.first_position, _FIRST_STEP * longest
    largest = int(np.clip(_BATCH_WORK / field.size**2, 1, _LARGEST_BATCH))
    size, total, checkpoint = min(_FIRST_BATCH, largest), 0, (0, 0.0)
    for stop in stops:
        while time < stop:
            times, powers = np.full(size + 1, time), np.empty((size, field.size, STAGES + 1))
            control = Control(tolerance, longest, *chart.control)
            count, proposal, is_stuck = integrate(
                chart.field.equations, _method(), control, position, step, stop, times, powers
            )
            if count:
                yield Steps(chart.field, times[: count + 1], powers[:count])
            time, total, state = float(times[count]), total + count, chart.field.states(position)
            moved = chart.review(time, position, state)
            if is_stuck and moved is None:
                moved = chart.without_fastest_logarithm(time, position, state)
            if (is_stuck and moved is None) or not np.abs(state).max() < _LARGEST:
                cause = "it grows without bound, is singular or is not defined"
                raise Stopped(f"at t = {time:.6g} {cause}")
            step = _FIRST_STEP * min(longest, time or longest) if is_stuck else proposal
            if moved is None:
                size = min(2 * size, largest)
            else:
                position, size = moved, min(_FIRST_BATCH, largest)
            if not endless and total - checkpoint[0] >= _STEPS_OF_A_STALL:
                pace = (time - checkpoint[1]) / (total - checkpoint[0])
                if total >= MAX_STEPS or stop - time > _FAR_OVER * MAX_STEPS * pace:
                    raise Stopped(
                        f"at t = {time:.6g} it needs too many steps: it is singular there, "
                        "slides along a jump of the equations, or the duration is too long"
                    )
                checkpoint = total, time


def _longest_step(field: Field, end: float) -> float:
    is_forced = kind_of(field.model).forced
    period = (field.model.period or end / _PERIODS_IF_UNKNOWN) if is_forced else math.inf
    return min(end / _LEAST_STEPS, period / _LEAST_STEPS_A_PERIOD)


@cache
def _method() -> Method:
    """Radau IIA, worked out in Legendre polynomials on -1 to 1, which keep all the digits."""
    radau = legendre.Legendre.basis(STAGES) - legendre.Legendre.basis(STAGES - 1)
    roots: Any = radau.roots()
    roots = roots - radau(roots) / radau.deriv()(roots)
    roots[-1] = 1.0
    lagrange = np.linalg.inv(legendre.legvander(roots, STAGES - 1))
    weights = legendre.legval(roots, legendre.legint(lagrange, lbnd=-1)).T / 2
    eigenvalues, right = np.linalg.eig(weights)
    upper, points = eigenvalues.imag > 0, (roots + 1) / 2
    terms = np.linalg.inv(legendre.legvander(np.append(-1, roots), STAGES))
    parts: tuple[Any, ...] = (
        points,
        weights,
        eigenvalues[upper],
        np.linalg.inv(right)[upper],
        2 * right.T[upper],
        np.linalg.inv(polynomial.polyvander(points, STAGES)[:, 1:]),
        terms[-2:, 1:],
    )
    return Method._make(map(np.ascontiguousarray, parts))
