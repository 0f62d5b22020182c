"""The largest Lyapunov exponent, from the growth of one tangent vector along an orbit."""

import math

import numpy as np

from contlab.simulation.field import Field
from contlab.simulation.flow import TimeStep
from contlab.support.arrays import Array

_BLOCKS = 10
_TAYLOR_TERMS = 13  # enough for a norm of one half
_BATCH_ENTRIES = 20_000
# A commutator-free Magnus method of order 4: exact for a constant Jacobian, however stiff.
_NODES = 0.5 + np.array([-1, 1]) * math.sqrt(3) / 6
_WEIGHTS = 0.25 + np.array([[1, -1], [-1, 1]]) * math.sqrt(3) / 6


class Tangent:
    """A vector carried along the orbit, with the logarithm of its growth by each time."""

    def __init__(self, field: Field) -> None:
        self._field = field
        self._first = np.sin(np.arange(field.size) + 1.0)  # in no invariant direction by accident
        self._first /= np.linalg.norm(self._first)
        self._vector = self._first
        self._times: list[float] = [0]
        self._growths: list[float] = [0]
        self._pending: list[list[Array]] = []

    def iterate(self, state: Array) -> None:
        """Pass one step of a map."""
        self._times.append(self._times[-1] + 1)
        self._growths.append(self._stretch(self._field.jacobian(0, state)))

    def advance(self, step: TimeStep) -> None:
        """Pass one step of a flow."""
        times = step.start + (step.end - step.start) * _NODES
        self._times.append(step.end)
        self._pending.append(list(map(self._field.jacobian, times, step.states(times))))
        if len(self._pending) * self._field.size**2 >= _BATCH_ENTRIES:
            self._catch_up()

    def exponent(self, since: float) -> tuple[float, float]:
        """The mean rate of growth, and its standard error from equal stretches of the orbit."""
        self._catch_up()
        times = np.array(self._times)
        first = int(np.searchsorted(times, since))
        times, growth = times[first:], np.cumsum([0, *self._growths[first + 1 :]])
        if not np.isfinite(growth[-1]):
            return float(growth[-1]), math.nan
        edges = np.linspace(times[0], times[-1], _BLOCKS + 1)
        rates = np.diff(np.interp(edges, times, growth)) / np.diff(edges)
        return float(rates.mean()), float(rates.std(ddof=1) / math.sqrt(_BLOCKS))

    def _catch_up(self) -> None:
        if not self._pending:
            return
        lengths = np.diff(self._times[-len(self._pending) - 1 :])
        generators = np.einsum("s,hn,snij->shij", lengths, _WEIGHTS, np.array(self._pending))
        matrices, logarithms = _exponentials(generators.reshape(-1, *generators.shape[2:]))
        logarithms += [self._stretch(matrix) for matrix in matrices]
        self._growths += logarithms.reshape(-1, 2).sum(axis=1).tolist()
        self._pending = []

    def _stretch(self, matrix: Array) -> float:
        image = matrix.dot(self._vector)
        length = math.hypot(*image.tolist())
        if length == 0 or not math.isfinite(length):
            self._vector = self._first
            return -math.inf if length == 0 else math.nan
        self._vector = image / length
        return math.log(length)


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
