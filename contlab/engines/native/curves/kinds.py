"""The kinds of curve in the plane: the names of each, its levels, and how it may be singular."""

from collections.abc import Callable
from typing import NamedTuple

from contlab.engines.native.kernels.kinds import BORDER, BRANCH_POINT, FLIP, FOLD, INVASION, PAIR
from contlab.engines.native.kernels.layout import BETA, KAPPA
from contlab.engines.native.problem.levels import Level
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.problem.solution import Solution
from contlab.engines.native.special_points.point import RESONANCES
from contlab.results.branch_kinds import BRANCH_KINDS

# The unfolding, relative to the typical rate, past which two branches no longer cross.
_PERSISTENCE = 1e-9
# Where a curve of complex pairs ends on another curve: kappa there, and the other curve's kind.
ENDS_OF_PAIRS = {"BT": (0.0, FOLD), "R1": (RESONANCES["R1"], FOLD), "R2": (RESONANCES["R2"], FLIP)}


def _no_levels(start: Solution) -> list[Level]:
    return []


def _unfolding_levels(start: Solution) -> list[Level]:
    beta, limit = start.orbit_size + BETA, _PERSISTENCE * start.rate
    return [Level(beta, -sign * limit, "unfolded", sign) for sign in (1, -1)]


def _hopf_levels(start: Solution) -> list[Level]:
    return [Level(start.orbit_size + KAPPA, 0.0, "BT", 1)]


def _resonance_levels(start: Solution) -> list[Level]:
    insides = {"R4": 0, "R3": 0, "R1": 1, "R2": -1}
    kappa = start.orbit_size + KAPPA
    return [Level(kappa, RESONANCES[role], role, inside) for role, inside in insides.items()]


class CurveKind(NamedTuple):
    branch: str  # its name in `results.branch_kinds`
    degenerate: str  # the type of a point where its coefficient vanishes
    # That of a point where other eigenvalues are critical too, by the kind of their own curve.
    meetings: dict[int, str]
    levels: Callable[[Solution], list[Level]] = _no_levels  # of its own scalars, from its start
    may_be_line: bool = False  # a line of equilibria at fixed parameters solves its equations too
    # It may touch a curve of branch points. Its coefficient vanishes there.
    touches_branch_points: bool = False
    is_of_pair: bool = False  # its critical eigenvalues are two, and it ends where they meet
    # It runs along the kink `Face.critical`, and has other eigenvalues on each side of that.
    is_on_kink: bool = False

    @property
    def point(self) -> str:
        """The type of each of its points."""
        return BRANCH_KINDS[self.branch].label

    @property
    def words(self) -> str:
        return BRANCH_KINDS[self.branch].words


_FOLD = CurveKind(
    "fold", "CP", {FOLD: "BT", PAIR: "ZH"}, may_be_line=True, touches_branch_points=True
)
_INVASION = CurveKind("branch-point", "CP", {FOLD: "ZZ", PAIR: "ZH"})
_MAP_INVASION = _INVASION._replace(meetings={FOLD: "ZZ", FLIP: "LPPD", PAIR: "LPNS"})
_BORDER = CurveKind("border", "", {FOLD: "BC", FLIP: "BC", PAIR: "BC"}, is_on_kink=True)
_OF_FLOWS = {
    FOLD: _FOLD,
    INVASION: _INVASION,
    BRANCH_POINT: _INVASION._replace(levels=_unfolding_levels),
    PAIR: CurveKind("hopf", "GH", {FOLD: "ZH", PAIR: "HH"}, _hopf_levels, is_of_pair=True),
    BORDER: _BORDER,
}
_OF_MAPS = {
    FOLD: _FOLD._replace(meetings={FOLD: "R1", FLIP: "LPPD", PAIR: "LPNS"}),
    INVASION: _MAP_INVASION,
    BRANCH_POINT: _MAP_INVASION._replace(levels=_unfolding_levels),
    FLIP: CurveKind("flip", "GPD", {FOLD: "LPPD", FLIP: "R2", PAIR: "PDNS"}),
    PAIR: CurveKind(
        "neimark-sacker",
        "CH",
        {FOLD: "LPNS", FLIP: "PDNS", PAIR: "NSNS"},
        _resonance_levels,
        is_of_pair=True,
    ),
    BORDER: _BORDER,
}


def curve_kind(problem: Problem, kind: int) -> CurveKind:
    """For one of `kernels.kinds`, in this problem's kind of model."""
    return (_OF_MAPS if problem.discrete else _OF_FLOWS)[kind]


def double_zero(problem: Problem) -> str:
    """The type of a double zero at which a curve of complex pairs ends."""
    return curve_kind(problem, FOLD).meetings[FOLD]
