"""A point of a curve, with what is needed to take up work there."""

from dataclasses import dataclass, field

from contlab.engines.native.kernels.curve import Curve, Face
from contlab.engines.native.kernels.kinds import TRAITS
from contlab.engines.native.kernels.layout import KAPPA
from contlab.jit.language import Floats

FULL_REACH = 1.0  # how far the corrector may move a rough guess: by the whole scale of an unknown


@dataclass(slots=True, init=False)
class Solution:
    """A point of a curve of equilibria, of a map's cycles, or of their bifurcations.

    Distances "in scaled units" are differences of `u` over `scale`.

    Attributes
    ----------
    kind : int
        Of its curve; `kernels.kinds` gives the unknowns of each.
    period : int
        That of a map's cycle, which is its number of points; 1 for an equilibrium or fixed point.
    u : ndarray, shape (unknowns,)
        The orbit, point by point; the two parameters; and the kind's scalars and vectors.
    scale : ndarray, shape (unknowns,)
        The size of each unknown.
    sides : ndarray, shape (period, switches)
        1 or -1: the piece of each kink on which each point lies.
    rate : float
        A typical size of the eigenvalues.
    face : Face
        The invariant face on which it lies.
    place : ndarray, shape (n * period + 2,)
        A view of the orbit and the parameters in `u`.
    """

    kind: int
    period: int
    u: Floats
    scale: Floats
    sides: Floats
    rate: float
    face: Face
    place: Floats = field(init=False)

    def __init__(
        self,
        kind: int,
        period: int,
        u: Floats,
        scale: Floats,
        sides: Floats,
        rate: float,
        face: Face,
    ) -> None:
        self.kind, self.period, self.rate, self.face = kind, period, rate, face
        self.u, self.scale, self.sides = u, scale, sides
        scalars, vectors = TRAITS[kind].scalars, TRAITS[kind].vectors
        self.place = u[: (len(u) - 2 - scalars) // (1 + vectors) + 2] if vectors else u

    @property
    def orbit_size(self) -> int:
        """The index in `u` from which FIRST, SECOND and KAPPA are counted."""
        return len(self.place) - 2

    @property
    def kappa(self) -> float:
        """On a PAIR curve."""
        return float(self.u[self.orbit_size + KAPPA])


def snapshot(curve: Curve, u: Floats) -> Solution:
    """The solution at `u`, which later steps along the curve do not change."""
    return solution_on(curve, u.copy())


def solution_on(curve: Curve, u: Floats) -> Solution:
    """With `u` itself, and the curve's scales and sides as they are now."""
    sides = curve.sides.copy() if curve.system.switches else curve.sides
    return Solution(curve.kind, curve.points, u, curve.scale.copy(), sides, curve.rate, curve.face)
