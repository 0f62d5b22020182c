"""Stepping along the orbit of a flow with LSODA, which turns implicit where the flow is stiff."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import LSODA

from contlab.simulation.field import LOGARITHM, PLAIN, ZERO, FaceDistance, Field
from contlab.support.arrays import Array

TOLERANCE = 1e-11
MAX_STEPS = 5_000_000
_LARGEST = 1e200
_STEPS_BETWEEN_REVIEWS = 16
# An orbit has stalled if, at the pace of this many steps, it would need far over `MAX_STEPS`.
_STEPS_OF_A_STALL = 20_000
_NEARBY = 1e-4
_NEAR_A_FACE = 0.1  # relative


class Stopped(Exception):
    """The orbit cannot be followed further; the message says when and why."""


class TimeStep(NamedTuple):
    """One step of the integrator. It is valid only until the next is taken."""

    start: float
    end: float
    position: Array  # at the end, in the coordinates of `field`
    field: Field
    interpolant: Callable[[], Any]

    def states(self, times: Array) -> Array:
        return self.field.states(self.interpolant()(times).T)


def steps(field: Field, state: Array, stops: list[float], longest: float) -> Iterator[TimeStep]:
    """The steps from time zero, none over `longest`; one ends at each of the rising `stops`."""
    chart = _Chart(field, state)
    time, position = 0.0, chart.first_position
    count, checkpoint = 0, 0.0
    for stop in stops:
        while time < stop:
            solver, moving = chart.solver(time, position, stop, longest), chart.field
            while solver.status == "running":
                solver.step()
                state = moving.states(solver.y)
                if solver.status == "failed" or not np.abs(state).max() < _LARGEST:
                    raise Stopped(
                        f"at t = {time:.6g} it grows without bound, is singular or is not defined"
                    )
                position = solver.y
                yield TimeStep(time, solver.t, position, moving, solver.dense_output)
                time, count = solver.t, count + 1
                if count % _STEPS_OF_A_STALL == 0:
                    pace = (time - checkpoint) / _STEPS_OF_A_STALL
                    if count >= MAX_STEPS or stop - time > 100 * MAX_STEPS * pace:
                        raise Stopped(
                            f"at t = {time:.6g} it needs too many steps: it is singular there, "
                            "slides along a jump of the equations, or the duration is too long"
                        )
                    checkpoint = time
                if count % _STEPS_BETWEEN_REVIEWS == 0:
                    moved = chart.review(time, position, state)
                    if moved is not None:
                        position = moved
                        break


class _Chart:
    """The coordinates: a positive state is its logarithm for as long as it cannot change sign.

    Near another invariant face, it is the logarithm of the distance from that.
    """

    def __init__(self, plain: Field, state: Array) -> None:
        self._plain = self.field = plain
        self._held = plain.held_at_zero(state)
        self._signed = np.zeros(len(state), dtype=bool)
        least = np.abs(state[state != 0]).min(initial=1)
        self._sizes = np.where(state == 0, 1e-3 * least, np.abs(state))
        self._nudges = _NEARBY * np.sin(np.arange(len(state)) + 1)
        self._note_signs(0, state, state >= 0)
        self.first_position = self._change(state, state, (state > 0) & ~self._signed)

    def solver(self, time: float, position: Array, stop: float, longest: float) -> Any:
        field = self.field
        return LSODA(
            field,
            time,
            position,
            stop,
            max_step=longest,
            # An absolute error in a logarithm is a relative one in the state.
            rtol=np.where(field.logarithmic, TOLERANCE / 100, TOLERANCE),
            atol=TOLERANCE * np.where(field.logarithmic, 1, self._sizes / 100),
            # It only steers Newton's method, so an infinite slope may be left out.
            jac=lambda t, at: np.nan_to_num(field.jacobian(t, at), posinf=0, neginf=0),
        )

    def review(self, time: float, position: Array, state: Array) -> Array | None:
        """The position in new coordinates, if these or their tolerances no longer suit."""
        gaps = self._gaps(state)
        was = np.array([coordinate == LOGARITHM for coordinate in self.field.coordinates])
        self._note_signs(time, state, ~self._signed)
        wanted = (was | (state > 1e-4 * self._sizes)) & ~self._signed
        outgrown = np.abs(state) > 1e3 * self._sizes
        wanted[list(gaps.keys() & self.field.gaps.keys())] = False
        if (wanted == was).all() and gaps == self.field.gaps and not outgrown.any():
            return None
        self._sizes = np.maximum(self._sizes, np.abs(state))
        return self._change(position, state, wanted)

    def _note_signs(self, time: float, state: Array, candidates: Any) -> None:
        """Mark the states that, near here, would be driven below zero if they were at zero."""
        self._signed |= state < -1e-4 * self._sizes
        for index in np.flatnonzero(candidates):
            for nearby in (state * (1 + self._nudges), state * (1 - self._nudges)):
                nearby[index] = 0
                self._signed[index] |= self._plain(time, nearby)[index] < 0

    def _gaps(self, state: Array) -> dict[int, FaceDistance]:
        """The states so near an invariant face that rounding might soon carry them over it."""
        gaps = {}
        for index, faces in self._plain.faces.items():
            now, least = self.field.gaps.get(index), np.inf
            for level, factor in faces.items():
                offset = state[index] - level
                stays = now if now and now.level == level else None
                if abs(offset) < min(least, _NEAR_A_FACE * abs(level) * (2 if stays else 1)):
                    gaps[index] = stays or FaceDistance(level, factor, int(np.sign(offset)))
                    least = abs(offset)
        return gaps

    def _change(self, position: Array, state: Array, logarithmic: Any) -> Array:
        gaps, old = self._gaps(state), self.field.coordinates
        coordinates = [
            ZERO if index in self._held else gaps.get(index, LOGARITHM if wanted else PLAIN)
            for index, wanted in enumerate(logarithmic)
        ]
        self.field = field = Field(self._plain.model, self._plain.parameters, coordinates)
        # These may be too small for a float.
        kept = field.logarithmic & [a == b for a, b in zip(old, coordinates, strict=True)]
        distances = state.copy()
        for index, gap in gaps.items():
            distances[index] = abs(state[index] - gap.level) if gap.side else 1
        fresh = np.log(distances, out=distances, where=field.logarithmic & ~kept)
        return np.where(kept, position, fresh)
