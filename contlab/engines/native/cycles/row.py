"""One orbit of a branch, with its direction and stability."""

from dataclasses import dataclass, field

import numpy as np

from contlab.engines.native.cycles.bvp import PeriodicBVP
from contlab.engines.native.cycles.orbit import Direction, Orbit, Profile
from contlab.engines.native.kernels import stepper
from contlab.engines.native.kernels.curve import Position
from contlab.engines.native.kernels.cycles.layout import CHART_FACE, CHART_SIGN
from contlab.engines.native.kernels.layout import ROW_COUNTS
from contlab.engines.native.problem.levels import Level
from contlab.engines.native.problem.problem import Problem

_GRAZE = 1e-3  # of a switching function's range: an extreme this near zero touches the kink
_SAMPLES_PER_INTERVAL = 40  # enough to find an extreme that closely
_FEW_DIGITS = 1e-9  # of its range: a distance that leaves the corrector too few to work with


@dataclass(slots=True)
class CycleRow:
    """A cycle, as a tracer reports it.

    Attributes
    ----------
    profile : Profile
    direction : Direction
        The tangent of its curve.
    unstable, undecided : int
        How many multipliers lie outside the unit circle, and on it to within their errors. On a
        bifurcation `undecided` is ON_BOUNDARY.
    error : float
        That of the trivial multiplier.
    event : str
        The type of a special point, or the role of `level`; empty at the end of a step.
    level : Level or None
        The one that is crossed here.
    orbit : Orbit
        That of the profile.
    """

    profile: Profile
    direction: Direction
    unstable: int = 0
    undecided: int = 0
    error: float = 0.0
    event: str = ""
    level: Level | None = None
    orbit: Orbit = field(init=False)

    def __post_init__(self) -> None:
        self.orbit = self.profile.orbit

    @property
    def stable(self) -> bool:
        return not (self.unstable or self.undecided)


def row_at(bvp: PeriodicBVP, at: Position) -> CycleRow:
    profile, counts = bvp.profile(at.u), np.empty(ROW_COUNTS)
    stepper.fill_row(bvp.curve, at, False, counts)
    unstable, undecided = map(int, counts.tolist())
    error = float(at.noise[bvp.curve.tests.coefficient])
    return CycleRow(profile, bvp.direction(at.tangent), unstable, undecided, error)


def touches_kink(problem: Problem, row: CycleRow) -> bool:
    """Whether a switching function has a peak or a trough on the orbit that is all but zero."""
    times, states = row.profile.sampled(_SAMPLES_PER_INTERVAL * len(row.orbit.nodes))
    points = np.hstack([states, np.tile(row.orbit.parameters, (len(times), 1))])
    values = problem.compiled.values(problem.model.parameters, points, times)
    rows, columns = problem.compiled.rows, problem.compiled.columns
    by_states = values[:, np.unique(rows[(rows >= problem.n) & (columns < problem.n)])]
    around = by_states[:-1]  # the last sample is the first again
    is_extreme = (around - np.roll(around, 1, axis=0)) * (around - np.roll(around, -1, axis=0)) >= 0
    return bool((is_extreme & (np.abs(around) < _GRAZE * np.ptp(around, axis=0))).any())


def face_within_rounding(problem: Problem, row: CycleRow) -> str:
    """A face that the orbit nears beyond the digits of its charts, as "x = 1"; or nothing.

    A state's logarithm is that of its distance from one face, so a second one is not resolved.
    """
    low, high = row.profile.extremes
    for k, state in enumerate(problem.model.states):
        for level in problem.faces.structure.levels.get(state, ()):
            is_own = row.orbit.charts[CHART_SIGN, k] and row.orbit.charts[CHART_FACE, k] == level
            distance = min(abs(low[k] - level), abs(high[k] - level))
            if not is_own and distance < _FEW_DIGITS * (high[k] - low[k]):
                return f"{state} = {level:g}"
    return ""
