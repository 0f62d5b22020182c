"""A special point as the engine holds it, and the conditions that define it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from contlab.engines.native.kernels.curve import Face
from contlab.engines.native.kernels.kinds import BRANCH_POINT, FOLD, PAIR
from contlab.engines.native.problem.faces import NO_BLOCK, same_pins
from contlab.engines.native.problem.solution import Solution
from contlab.engines.native.special_points.crossing import Crossing
from contlab.engines.native.special_points.invasion import Invasion

_SAME_KAPPA = 1e-6  # relative: two pairs at one place that differ by less are the same pair
# kappa = 2 - 2 cos(theta) at the strong resonances, where theta is 2 pi over 1, 2, 3 and 4.
RESONANCES = {"R1": 0.0, "R2": 4.0, "R3": 3.0, "R4": 2.0}


class DefiningCondition(NamedTuple):
    """What makes a kind of curve: which eigenvalues are critical, or which kink is met."""

    kind: int
    block: int = NO_BLOCK  # as `Face.critical`
    kappa: float = 0.0

    def is_like(self, other: "DefiningCondition") -> bool:
        """At one place, on one face."""
        kinds = {FOLD if kind == BRANCH_POINT else kind for kind in (self.kind, other.kind)}
        kappas = sorted((self.kappa, other.kappa))
        # At a double zero, kappa is only rounding.
        is_one_pair = kappas[1] - kappas[0] <= _SAME_KAPPA * kappas[1] or kappas[0] <= 0
        return len(kinds) == 1 and self.block == other.block and is_one_pair


def condition_of(solution: Solution) -> DefiningCondition:
    kappa = solution.kappa if solution.kind == PAIR else 0.0
    return DefiningCondition(solution.kind, solution.face.critical, kappa)


@dataclass(eq=False)
class SpecialPoint:
    """A special point while the diagram is traced; `meanings.describe` makes it a result's `Point`.

    Attributes
    ----------
    type : str
        A label of `results.point_types`; "min" or "max" for an extreme of a curve; or empty, once
        the point has proved to be listed already.
    solution : Solution
        On the curve of its defining system, or on the curve along which it was found.
    details : dict
        Fields of its `Point` that are known already, and "vertical" if a line of equilibria
        passes through it.
    crossing, invasion : Crossing, Invasion or None
        The ways out of a branch point: within its face, or off it.
    other : DefiningCondition or None
        What holds here besides the condition of `solution`.
    branch : int
        The index of the branch on which it was first found.
    taken : set
        The ways out that are traced: lines of a crossing, halves at a junction, "doubled",
        "cycles" and "homoclinic".
    curves : list of (Face, DefiningCondition)
        The curves that have been traced through it.
    """

    type: str
    solution: Solution
    details: dict[str, Any] = field(default_factory=dict)
    crossing: Crossing | None = None
    invasion: Invasion | None = None
    other: DefiningCondition | None = None
    branch: int = -1
    taken: set[object] = field(default_factory=set)
    curves: list[tuple[Face, DefiningCondition]] = field(default_factory=list)

    def passed_by(self, curve: Solution) -> None:
        self.curves.append((curve.face, condition_of(curve)))

    def is_on(self, face: Face, condition: DefiningCondition) -> bool:
        return any(same_pins(face, own) and condition.is_like(c) for own, c in self.curves)
