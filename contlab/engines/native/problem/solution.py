"""A point of a curve, with what is needed to take up work there."""

from dataclasses import dataclass, field

from contlab.engines.native.kernels.curve import (
    Curve,
    Face,
)
from contlab.engines.native.kernels.kinds import TRAITS
from contlab.jit.language import Floats


@dataclass(slots=True, init=False)
class Solution:
    """A point of a curve of any kind, with what is needed to take up work there."""

    kind: int
    period: int
    u: Floats
    scale: Floats
    sides: Floats
    rate: float
    face: Face
    place: Floats = field(init=False)  # the part of u with the orbit and the two parameters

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


def snapshot(curve: Curve, u: Floats) -> Solution:
    return solution_on(curve, u.copy())


def solution_on(curve: Curve, u: Floats) -> Solution:
    """With `u` itself, and the curve's scales and sides as they are now."""
    sides = curve.sides.copy() if curve.system.switches else curve.sides
    return Solution(curve.kind, curve.points, u, curve.scale.copy(), sides, curve.rate, curve.face)
