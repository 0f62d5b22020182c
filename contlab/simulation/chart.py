"""The coordinates in which an orbit is integrated, and when they change.

A positive state is its logarithm for as long as it cannot change sign. Near another invariant
face, it is the logarithm of the distance from that.
"""

from typing import Any

import numpy as np

from contlab.simulation.field import LOGARITHM, PLAIN, ZERO, FaceDistance, Field
from contlab.support.arrays import Array

_NEARBY = 1e-4  # relative: how far the other states are moved to see if one could change sign
_NEAR_A_FACE = 0.1  # relative; a state goes back to its old coordinate at twice this
_EMPTY_SIZE = 1e-3  # of the least other state: the size of one that starts at zero
_CLEAR_OF_ZERO = 1e-4  # of a state's size
_OUTGROWN = 1e3  # times a state's size
# A plain state's error is judged against itself plus this share of its size, and a logarithm's
# against 1 plus this share of itself.
_FLOOR = 1e-2
_LARGEST_LOGARITHM = 500.0  # beyond this the state has blown up, and soon would overflow


class Chart:
    """Attributes
    ----------
    field : Field
        The equations in the present coordinates.
    control : tuple of ndarray
        The `floors`, `slopes` and `limits` of the stepper's `Control`.
    """

    def __init__(self, plain: Field, state: Array) -> None:
        self._plain = self.field = plain
        self._held = plain.held_at_zero(state)
        self._signed = np.zeros(len(state), dtype=bool)
        least = np.abs(state[state != 0]).min(initial=1)
        self._sizes = np.where(state == 0, _EMPTY_SIZE * least, np.abs(state))
        self._nudges = _NEARBY * np.sin(np.arange(len(state)) + 1)
        self._note_signs(0, state, state >= 0)
        self.first_position = self._change(state, state, (state > 0) & ~self._signed)

    def review(self, time: float, position: Array, state: Array) -> Array | None:
        """The position in new coordinates, if these or their tolerances no longer suit."""
        gaps = self._gaps(state)
        was = np.array([coordinate == LOGARITHM for coordinate in self.field.coordinates])
        self._note_signs(time, state, ~self._signed)
        wanted = (was | (state > _CLEAR_OF_ZERO * self._sizes)) & ~self._signed
        wanted[list(gaps.keys() & self.field.gaps.keys())] = False
        limits = self.control[2]
        is_within = ((limits[:, 0] <= position) & (position <= limits[:, 1])).all()
        if is_within and (wanted == was).all() and gaps == self.field.gaps:
            return None
        self._sizes = np.maximum(self._sizes, np.abs(state))
        return self._change(position, state, wanted)

    def without_fastest_logarithm(self, time: float, position: Array, state: Array) -> Array | None:
        """The position with a small state made plain for good, if there is one in logarithms.

        Its logarithm cannot be followed where it reaches zero in a finite time, or is fed anew.
        """
        was = np.array([coordinate == LOGARITHM for coordinate in self.field.coordinates])
        if not (small := was & (state < _CLEAR_OF_ZERO * self._sizes)).any():
            return None
        speeds = np.nan_to_num(np.abs(self.field(time, position)), nan=np.inf)
        self._signed[np.where(small, speeds, -1).argmax()] = True
        return self._change(position, state, was & ~self._signed)

    def _note_signs(self, time: float, state: Array, candidates: Any) -> None:
        """Mark the states that, near here, would be driven below zero if they were at zero."""
        self._signed |= state < -_CLEAR_OF_ZERO * self._sizes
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
        self.control = (
            np.where(field.logarithmic, 1, _FLOOR * self._sizes),
            np.where(field.logarithmic, _FLOOR, 1),
            np.array([self._limits(index, x) for index, x in enumerate(state.tolist())]),
        )
        # These may be too small for a float.
        kept = field.logarithmic & [a == b for a, b in zip(old, coordinates, strict=True)]
        distances = state.copy()
        for index, gap in gaps.items():
            distances[index] = abs(state[index] - gap.level) if gap.side else 1
        fresh = np.log(distances, out=distances, where=field.logarithmic & ~kept)
        return np.where(kept, position, fresh)

    def _limits(self, index: int, state: float) -> tuple[float, float]:
        """Of a coordinate, outside which it must be reviewed at once."""
        if gap := self.field.gaps.get(index):
            return -np.inf, np.log(2 * _NEAR_A_FACE * abs(gap.level)) if gap.side else np.inf
        size = self._sizes[index]
        ends = [-_OUTGROWN * size, _OUTGROWN * size]
        for level in self._plain.faces.get(index, ()):
            ends += [level * (1 - _NEAR_A_FACE), level * (1 + _NEAR_A_FACE)]
        if self.field.coordinates[index] == PLAIN and not self._signed[index]:
            ends.append(_CLEAR_OF_ZERO * size)
        low = max((end for end in ends if end < state), default=-np.inf)
        high = min((end for end in ends if end >= state), default=np.inf)
        if not self.field.logarithmic[index]:
            return low, high
        return np.log(low) if low > 0 else -np.inf, min(np.log(high), _LARGEST_LOGARITHM)
