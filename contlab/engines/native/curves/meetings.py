"""The names of the curves of bifurcations, and of the points at which two of them meet."""

from typing import NamedTuple

from contlab.engines.native.kernels.kinds import BORDER, BRANCH_POINT, FLIP, FOLD, INVASION, PAIR
from contlab.engines.native.kernels.resolvent import nearest_block
from contlab.engines.native.kernels.spectrum import growth_rate, spectrum
from contlab.engines.native.problem.faces import is_across
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.problem.solution import Solution
from contlab.engines.native.special_points.degeneracy import SAME_EIGENVALUE, has_two_null_vectors
from contlab.engines.native.special_points.invasion import LOCATED
from contlab.engines.native.special_points.point import DefiningCondition, SpecialPoint


class CurveNames(NamedTuple):
    curve: str
    point: str  # the type of each of its points
    degenerate: str  # that of a point where its coefficient vanishes
    meetings: tuple[str, str, str]  # where another eigenvalue crosses: as a fold, a flip, a pair

    @property
    def in_words(self) -> str:
        return self.curve.title() if self.curve in ("hopf", "neimark-sacker") else self.curve


_BORDER = CurveNames("border", "BC", "", ("BC", "BC", "BC"))
_FLOWS = {
    FOLD: CurveNames("fold", "LP", "CP", ("BT", "", "ZH")),
    **dict.fromkeys(
        (BRANCH_POINT, INVASION), CurveNames("branch-point", "BP", "CP", ("ZZ", "", "ZH"))
    ),
    PAIR: CurveNames("hopf", "H", "GH", ("ZH", "", "HH")),
    BORDER: _BORDER,
}
_MAPS = {
    FOLD: CurveNames("fold", "LP", "CP", ("R1", "LPPD", "LPNS")),
    **dict.fromkeys(
        (BRANCH_POINT, INVASION), CurveNames("branch-point", "BP", "CP", ("ZZ", "LPPD", "LPNS"))
    ),
    FLIP: CurveNames("flip", "PD", "GPD", ("LPPD", "R2", "PDNS")),
    PAIR: CurveNames("neimark-sacker", "NS", "CH", ("LPNS", "PDNS", "NSNS")),
    BORDER: _BORDER,
}
# Where a curve of complex pairs ends on another curve: kappa there, and the other curve's kind.
ENDS_OF_PAIRS = {"BT": (0.0, FOLD), "R1": (0.0, FOLD), "R2": (4.0, FLIP)}


def names_of(problem: Problem, kind: int) -> CurveNames:
    return (_MAPS if problem.discrete else _FLOWS)[kind]


def double_zero(problem: Problem) -> str:
    """The type of a double zero at which a curve of complex pairs ends."""
    return "R1" if problem.discrete else "BT"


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
    way = 2 if paired else 1 if discrete and value.real < 0 else 0
    block, is_apart = -1, False
    if at.face.pinned.any():
        own = -1 if at.kind == BORDER else at.face.critical
        block, distance = nearest_block(curve, at.u, value - discrete, own)
        is_apart = distance <= rounding + 10 * abs(growth_rate(discrete, value)) + LOCATED * at.rate
        block = block if is_apart or own < 0 else own
    kind = (FOLD, FLIP, PAIR)[way]
    kind = INVASION if kind == FOLD and is_across(at.face._replace(critical=block)) else kind
    kappa = abs(value / abs(value) - 1) ** 2 if discrete and paired else value.imag**2 * paired
    point = SpecialPoint(
        names_of(problem, at.kind).meetings[way], at, other=DefiningCondition(kind, block, kappa)
    )
    if point.type == double_zero(problem) and (is_apart or has_two_null_vectors(problem, at)):
        point.type = "ZZ"
    elif point.type in ENDS_OF_PAIRS and not is_apart:
        point.other = DefiningCondition(PAIR, block, ENDS_OF_PAIRS[point.type][0])
    elif point.type == "BC":
        point.details["meaning"] = f"the {names_of(problem, kind).in_words} curve meets a kink"
    elif point.type == "ZZ" and not is_apart:
        point.other = None  # whether pairs leave it is found by trying
    return point, 1 + paired
