"""A model's invariant faces, in the form that the kernels read."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from contlab.engines.native.kernels.curve import Face
from contlab.jit.language import Floats
from contlab.model.structure import Structure
from contlab.model.totals import abridged

# A state this near its level, for its size, is there but for rounding.
_ROUNDING = 1e-13
NO_BLOCK = -1  # as `Face.critical`, where no block is singled out


class Faces:
    """The faces of one structure, each made once.

    A face is a set of states that stay at fixed levels, as the infected do at zero. `whole` has
    no state pinned; on `unwatched`, the stepper does not look out for other faces either.
    """

    def __init__(self, structure: Structure) -> None:
        self.structure, self._states = structure, structure.states
        self._index = {state: k for k, state in enumerate(structure.states)}
        self._levels = [
            (self._index[state], level)
            for state, levels in structure.levels.items()
            for level in levels
        ]
        self._known: dict[frozenset[tuple[int, float]], Face] = {}
        self.whole = self.within({})
        self.unwatched = self.whole._replace(approachable=np.zeros((0, 2)))

    def within(self, levels: Mapping[int, float]) -> Face:
        """The face of the most of these states, by index, that stay at these levels."""
        key = frozenset(levels.items())
        if key not in self._known:
            self._known[key] = self._face(self.structure.invariant_face(self._named(levels)))
        return self._known[key]

    def settle(self, u: Floats, sizes: Floats, period: int = 1) -> Face:
        """The face on which an orbit lies to within rounding; it is put exactly there."""
        if not self._levels:
            return self.whole
        n = len(self._states)
        orbit, size = u[: n * period].reshape(period, n), sizes.tolist()
        low, high = orbit.min(axis=0).tolist(), orbit.max(axis=0).tolist()
        near = {
            k: level
            for k, level in self._levels
            if max(high[k] - level, level - low[k]) <= _ROUNDING * (abs(level) or size[k])
        }
        face = self.within(near)
        for k, level in near.items():
            if face.pinned[k]:
                orbit[:, k] = level
        return face

    def same_as(self, face: Face, u: Floats) -> Face:
        """What is left here of a face that was found with a parameter held."""
        return self.within(levels_on(face, u))

    def beyond(self, face: Face, u: Floats) -> Face:
        """The face that is left once its critical block has invaded."""
        invading = set(block_of(face).tolist())
        return self.within({k: x for k, x in levels_on(face, u).items() if k not in invading})

    def has_total(self, face: Face, u: Floats) -> bool:
        """Whether the other states conserve one there, so that no equilibrium is isolated."""
        return self.structure.total_count(self._named(levels_on(face, u))) > 0

    def in_words(self, face: Face, u: Floats) -> str:
        levels = self._named(levels_on(face, u))
        return ", ".join(abridged([f"{state} = {x:g}" for state, x in levels.items()]))

    def _named(self, levels: Mapping[int, float]) -> dict[str, float]:
        return {self._states[k]: level for k, level in sorted(levels.items())}

    def _face(self, levels: Mapping[str, float]) -> Face:
        blocks = self.structure.blocks(levels)
        pinned = np.array([state in levels for state in self._states], dtype=np.int64)
        return Face(
            pinned=pinned,
            order=np.array([self._index[s] for block in blocks for s in block], dtype=np.int64),
            starts=np.cumsum([0, *map(len, blocks)], dtype=np.int64),
            approachable=np.array([x for x in self._levels if not pinned[x[0]]]).reshape(-1, 2),
            vector_zeros=np.zeros_like(pinned),
            critical=NO_BLOCK,
        )


faces_of = lru_cache(maxsize=32)(Faces)


def levels_on(face: Face, u: Floats) -> dict[int, float]:
    return {k: float(u[k]) for k in np.flatnonzero(face.pinned).tolist()}


def states_to_zero(face: Face) -> list[int]:
    """The states that are free here, and zero on some other face."""
    return [int(k) for k, level in face.approachable.tolist() if level == 0]


def block_of(face: Face) -> np.ndarray:
    """The states of the critical block."""
    return face.order[face.starts[face.critical] : face.starts[face.critical + 1]]


def block_like(face: Face, other: Face) -> int:
    """`block_holding`, or NO_BLOCK where no state is pinned and so no block is singled out."""
    if other.critical == NO_BLOCK or not face.pinned.any():
        return NO_BLOCK
    return block_holding(face, other)


def block_holding(face: Face, other: Face) -> int:
    """The block of `face` that holds the other's critical states."""
    place = int(np.flatnonzero(face.order == block_of(other)[0])[0])
    return int(np.searchsorted(face.starts, place, "right")) - 1


def is_across(face: Face) -> bool:
    """Whether the critical block is one of pinned states."""
    return face.critical >= 0 and bool(face.pinned[face.order[face.starts[face.critical]]])


def same_pins(a: Face, b: Face) -> bool:
    return a.pinned is b.pinned or bool((a.pinned == b.pinned).all())


def plain(face: Face) -> Face:
    """With no block singled out."""
    if face.critical == NO_BLOCK:
        return face
    return face._replace(vector_zeros=np.zeros_like(face.vector_zeros), critical=NO_BLOCK)
