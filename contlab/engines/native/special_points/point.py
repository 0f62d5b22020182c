"""A special point as the engine holds it, and the conditions that define it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from contlab.engines.native.kernels.curve import Face
from contlab.engines.native.kernels.kinds import BRANCH_POINT, FOLD, PAIR
from contlab.engines.native.problem.faces import same_pins
from contlab.engines.native.problem.solution import Solution
from contlab.engines.native.special_points.crossing import Crossing
from contlab.engines.native.special_points.invasion import Invasion


class DefiningCondition(NamedTuple):
    """What makes a kind of curve: which eigenvalues are critical, or which kink is met."""

    kind: int
    block: int = -1  # as `Face.critical`
    kappa: float = 0.0

    def is_like(self, other: "DefiningCondition") -> bool:
        """At one place, on one face."""
        kinds = {FOLD if kind == BRANCH_POINT else kind for kind in (self.kind, other.kind)}
        kappas = sorted((self.kappa, other.kappa))
        # At a double zero, kappa is only rounding.
        is_one_pair = kappas[1] - kappas[0] <= 1e-6 * kappas[1] or kappas[0] <= 0
        return len(kinds) == 1 and self.block == other.block and is_one_pair


def condition_of(solution: Solution) -> DefiningCondition:
    kappa = float(solution.u[len(solution.place)]) if solution.kind == PAIR else 0.0
    return DefiningCondition(solution.kind, solution.face.critical, kappa)


@dataclass(eq=False)
class SpecialPoint:
    """A special point."""

    type: str
    solution: Solution
    details: dict[str, Any] = field(default_factory=dict)  # fields of its `Point`
    crossing: Crossing | None = None
    invasion: Invasion | None = None
    other: DefiningCondition | None = None  # what holds here besides the condition of `solution`
    branch: int = -1
    # The ways out of it that are traced: lines of a crossing, halves at a junction, "doubled".
    taken: set[object] = field(default_factory=set)
    curves: list[tuple[Face, DefiningCondition]] = field(default_factory=list)  # traced through it

    def passed_by(self, curve: Solution) -> None:
        self.curves.append((curve.face, condition_of(curve)))

    def is_on(self, face: Face, condition: DefiningCondition) -> bool:
        return any(same_pins(face, own) and condition.is_like(c) for own, c in self.curves)
