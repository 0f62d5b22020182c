"""What the diagram holds so far at one value of the first parameter, roughly."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from contlab.engines.native.cycles.findings import CycleFindings
from contlab.engines.native.cycles.orbit import to_states
from contlab.engines.native.kernels.kinds import EQUILIBRIUM
from contlab.engines.native.kernels.layout import FIRST, ROW_PARAMETERS, UNDECIDED, UNSTABLE
from contlab.engines.native.tracing.findings import Findings
from contlab.jit.language import Floats


class Known(NamedTuple):
    state: Floats  # of a cycle, that at its first phase
    is_stable: bool
    is_steady: bool


def known_at(findings: Findings, cycles: CycleFindings | None, value: float) -> list[Known]:
    """A solution for each passage of a branch through the value, interpolated between rows."""
    found, n = [], findings.problem.n
    for branch in findings.branches:
        if branch.kind != EQUILIBRIUM:
            continue
        rows = branch.rows
        stable = (rows[:, UNSTABLE] == 0) & (rows[:, UNDECIDED] == 0)
        for k, share in _passages(rows[:, ROW_PARAMETERS][:, FIRST], value):
            state = rows[k, :n] + share * (rows[k + 1, :n] - rows[k, :n])
            found.append(Known(state, bool(stable[k : k + 2].any()), branch.period == 1))
    for traced in cycles.branches if cycles else ():
        if traced.kind != "cycle":
            continue
        values = np.array([row.orbit.parameters[FIRST] for row in traced.rows])
        for k, share in _passages(values, value):
            orbit = traced.rows[k + round(share)].orbit
            is_stable = traced.rows[k].stable or traced.rows[k + 1].stable
            found.append(Known(to_states(orbit.charts, orbit.nodes[0]), is_stable, False))
    return found


def _passages(values: Floats, value: float) -> Iterator[tuple[int, float]]:
    """Each row after which the values pass this one, and at what share of the way to the next."""
    for k in np.flatnonzero((values[:-1] < value) != (values[1:] < value)).tolist():
        yield k, float((value - values[k]) / (values[k + 1] - values[k]))
