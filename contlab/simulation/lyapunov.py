"""The largest Lyapunov exponent, from the growth of one tangent vector along an orbit."""

import math

import numpy as np

from contlab.simulation.field import Field
from contlab.simulation.flow import Steps
from contlab.simulation.kernels.tangent import carry
from contlab.support.arrays import Array

_BLOCKS = 10
_TAYLOR_TERMS = 13  # enough for a norm of one half
_PARTS = 8  # of a step, which is too long for a method of order 4
# A commutator-free Magnus method of order 4: exact for a constant Jacobian, however stiff.
_NODES = 0.5 + np.array([-1, 1]) * math.sqrt(3) / 6
_WEIGHTS = 0.25 + np.array([[1, -1], [-1, 1]]) * math.sqrt(3) / 6


class Tangent:
    """A vector carried along the orbit, with the logarithm of its growth by each time."""

    def __init__(self, field: Field, parts: int = _PARTS, in_coordinates: bool = False) -> None:
        """`in_coordinates` takes a flow's own, such as logarithms, in which fewer parts suffice.
        That gives the same exponent on an attractor, unless it lies on a face."""
        self._field, self._parts, self._in_coordinates = field, parts, in_coordinates
        self._first = np.sin(np.arange(field.size) + 1.0)  # in no invariant direction by accident
        self._first /= np.linalg.norm(self._first)
        self._vector = self._first.copy()
        self._last = field  # in whose coordinates the vector is
        self._times: list[Array] = [np.zeros(1)]
        self._growths: list[Array] = [np.zeros(1)]

    def iterate(self, times: Array, states: Array) -> None:
        """Pass the steps of a map between these rows."""
        growths = np.zeros(len(times) - 1)
        carry(self._field.jacobians(times[:-1], states[:-1]), self._first, self._vector, growths)
        self._times.append(times[1:])
        self._growths.append(growths)

    def advance(self, steps: Steps) -> None:
        """Pass some steps of a flow."""
        parts = self._parts
        n, shares = self._field.size, (np.arange(parts)[:, None] + _NODES).ravel() / parts
        times = steps.subdivided(shares)
        field, at = (
            (steps.field, steps.positions) if self._in_coordinates else (self._field, steps.states)
        )
        jacobians = field.jacobians(times, at(times)).reshape(-1, 2, n, n)
        lengths = np.repeat(np.diff(steps.times) / parts, parts)
        generators = np.einsum("s,hn,snij->shij", lengths, _WEIGHTS, jacobians)
        matrices, growths = _exponentials(generators.reshape(-1, n, n))
        if self._in_coordinates:
            matrices[0] *= self._change_of_coordinates(steps)
        carry(np.ascontiguousarray(matrices), self._first, self._vector, growths)
        self._times.append(steps.times[1:])
        self._growths.append(growths.reshape(-1, 2 * parts).sum(axis=1))

    def _change_of_coordinates(self, steps: Steps) -> Array:
        """The derivative of each of these steps' coordinates by that of the steps before."""
        old, new, state = self._last, steps.field, steps.states(steps.times[:1])[0]
        self._last = new
        differs = [a != b for a, b in zip(old.coordinates, new.coordinates, strict=True)]
        ratios = old.stretches(state) / new.stretches(state)
        return np.where(differs & np.isfinite(ratios) & (ratios != 0), ratios, 1.0)

    @property
    def duration(self) -> float:
        return float(self._times[-1][-1])

    def exponent(self, since: float) -> tuple[float, float]:
        """The mean rate of growth, and its standard error from equal stretches of the orbit."""
        times, growths = np.concatenate(self._times), np.concatenate(self._growths)
        first = int(np.searchsorted(times, since))
        times, growth = times[first:], np.append(0, np.cumsum(growths[first + 1 :]))
        if not np.isfinite(growth[-1]):
            return float(growth[-1]), math.nan
        edges = np.linspace(times[0], times[-1], _BLOCKS + 1)
        rates = np.diff(np.interp(edges, times, growth)) / np.diff(edges)
        return float(rates.mean()), float(rates.std(ddof=1) / math.sqrt(_BLOCKS))


def _exponentials(generators: Array) -> tuple[Array, Array]:
    """Each matrix exponential, as a matrix of moderate size and the logarithm of a factor.

    SciPy's `expm` would underflow on a long step, and its linear solve can drown the tiny
    component of a deep trough in the others' rounding. Products alone do not.
    """
    norms = np.abs(generators).sum(axis=(1, 2))
    finite = np.isfinite(norms)
    halvings = np.ceil(np.log2(np.maximum(2 * np.where(finite, norms, 0), 1))).astype(int)
    small = np.ldexp(np.where(finite[:, None, None], generators, 0), -halvings[:, None, None])
    matrices = identity = np.eye(generators.shape[1])
    for order in range(_TAYLOR_TERMS, 0, -1):
        matrices = identity + small @ matrices / order
    logarithms = np.where(finite, 0, np.nan)
    for done in range(halvings.max()):
        due = halvings > done
        squares = matrices[due] @ matrices[due]
        sizes = np.abs(squares).max(axis=(1, 2))
        matrices[due] = squares / sizes[:, None, None]
        logarithms[due] = 2 * logarithms[due] + np.log(sizes)
    return matrices, logarithms
