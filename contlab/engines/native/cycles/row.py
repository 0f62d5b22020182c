"""One orbit of a branch, with its heading and stability."""

from dataclasses import dataclass, field

import numpy as np

from contlab.engines.native.cycles.frame import Frame
from contlab.engines.native.cycles.orbit import Heading, Orbit, Profile
from contlab.engines.native.kernels import tracer
from contlab.engines.native.kernels.curve import Position
from contlab.engines.native.kernels.layout import ROW_COUNTS
from contlab.engines.native.workspace import Level, Workspace

_GRAZE = 1e-3


@dataclass(slots=True)
class Row:
    profile: Profile
    heading: Heading
    unstable: int = 0
    undecided: int = 0  # negative on a bifurcation
    error: float = 0.0  # of the trivial multiplier
    event: str = ""  # a type of point, or the role of a level
    level: Level | None = None
    orbit: Orbit = field(init=False)

    def __post_init__(self) -> None:
        self.orbit = self.profile.orbit

    @property
    def stable(self) -> bool:
        return not (self.unstable or self.undecided)


def row_at(frame: Frame, at: Position) -> Row:
    profile, counts = frame.profile(at.u), np.empty(ROW_COUNTS)
    tracer.fill_row(frame.curve, at, False, counts)
    unstable, undecided = map(int, counts.tolist())
    error = float(at.noise[frame.curve.tests.coefficient])
    return Row(profile, frame.heading(at.tangent), unstable, undecided, error)


def touches_kink(workspace: Workspace, row: Row) -> bool:
    """Whether a switching function only just reaches zero on the orbit, or all but does."""
    times, states = row.profile.sampled(40 * len(row.orbit.nodes))
    points = np.hstack([states, np.tile(row.orbit.parameters, (len(times), 1))])
    values = workspace.compiled.values(workspace.model.parameters, points, times)
    rows, columns = workspace.compiled.rows, workspace.compiled.columns
    by_states = values[:, np.unique(rows[(rows >= workspace.n) & (columns < workspace.n)])]
    low, high = by_states.min(axis=0), by_states.max(axis=0)
    return bool((np.minimum(np.abs(low), np.abs(high)) < _GRAZE * (high - low)).any())
