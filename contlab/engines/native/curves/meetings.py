"""The points at which two curves of bifurcations meet."""

from contlab.engines.native.curves.kinds import ENDS_OF_PAIRS, curve_kind, double_zero
from contlab.engines.native.kernels.kinds import FLIP, FOLD, INVASION, PAIR
from contlab.engines.native.kernels.resolvent import nearest_block
from contlab.engines.native.kernels.spectrum import growth_rate, spectrum
from contlab.engines.native.problem.faces import NO_BLOCK, is_across
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.problem.solution import Solution
from contlab.engines.native.special_points.defining import kappa_of
from contlab.engines.native.special_points.degeneracy import SAME_EIGENVALUE, has_two_null_vectors
from contlab.engines.native.special_points.invasion import LOCATED
from contlab.engines.native.special_points.point import DefiningCondition, SpecialPoint

# An eigenvalue is that of another block if it is within this many times its own growth rate of one.
_LOCATION_MARGIN = 10


def end_of_pairs(point_type: str, at: Solution) -> SpecialPoint:
    kind = ENDS_OF_PAIRS[point_type][1]
    kind = INVASION if kind == FOLD and is_across(at.face) else kind
    return SpecialPoint(point_type, at, other=DefiningCondition(kind, at.face.critical))


def meeting(
    problem: Problem, at: Solution, test: int, may_be_pair: bool
) -> tuple[SpecialPoint, int]:
    """The point at which the eigenvalue of this test is critical too; and 2 for a pair, else 1."""
    discrete, curve = problem.discrete, problem.curve_at(at)
    values, noise = spectrum(curve, at.u)
    value, rounding = complex(values[test]), SAME_EIGENVALUE * noise[test]
    paired = may_be_pair and abs(value.imag) > rounding
    if paired:
        kind, kappa = PAIR, kappa_of(value, discrete)
    else:
        kind, kappa = FLIP if discrete and value.real < 0 else FOLD, 0.0
    own_kind = curve_kind(problem, at.kind)
    point_type, block, is_apart = own_kind.meetings[kind], NO_BLOCK, False
    if at.face.pinned.any():
        own = NO_BLOCK if own_kind.is_on_kink else at.face.critical
        block, distance = nearest_block(curve, at.u, value - problem.neutral, own)
        misplaced = _LOCATION_MARGIN * abs(growth_rate(discrete, value))
        is_apart = distance <= rounding + misplaced + LOCATED * at.rate
        block = block if is_apart or own == NO_BLOCK else own
    kind = INVASION if kind == FOLD and is_across(at.face._replace(critical=block)) else kind
    point = SpecialPoint(point_type, at, other=DefiningCondition(kind, block, kappa))
    if point.type == double_zero(problem) and (is_apart or has_two_null_vectors(problem, at)):
        point.type = "ZZ"
    elif point.type in ENDS_OF_PAIRS and not is_apart:
        point.other = DefiningCondition(PAIR, block, ENDS_OF_PAIRS[point.type][0])
    elif point.type == "BC":
        point.details["meaning"] = f"the {curve_kind(problem, kind).words} meets a kink"
    elif point.type == "ZZ" and not is_apart:
        point.other = None  # whether pairs leave it is found by trying
    return point, 2 if paired else 1
