"""States that are zero all along an orbit, such as another strain, and how they would grow.

A few invaders may fall and rise by thousands of e-folds in a period. To collocate that would take
as many intervals, so their rate of growth is integrated instead: it gives their multiplier.
"""

import numpy as np

from contlab.engines.native.cycles.orbit import Orbit, to_states
from contlab.engines.native.kernels.cycles.layout import CHART_SIGN
from contlab.engines.native.problem.problem import Problem
from contlab.jit.language import Floats

_MOST_GROWTH = 30.0  # in e-folds: the most that is collocated, and about what a float's digits span
_FEW = 1e-100  # of a state's size: so few that their equation is linear


def steep_invaders(problem: Problem, orbit: Orbit) -> Floats:
    """`Collocation.invaders`, for those states that stay zero whatever the others do."""
    shares = np.zeros(problem.n)
    if orbit.nodes[0].all():
        return shares
    faces = problem.plane_faces if len(problem.varied) == 2 else problem.faces
    for k in np.flatnonzero(~orbit.nodes.any(axis=0) & (orbit.charts[CHART_SIGN] == 0)).tolist():
        if faces.within({k: 0.0}).pinned[k]:
            growth = np.maximum(_growth_by_interval(problem, orbit, k), 0.0).sum()
            shares[k] = _MOST_GROWTH / growth if growth > _MOST_GROWTH else 0.0
    return shares


def _growth_by_interval(problem: Problem, orbit: Orbit, state: int) -> Floats:
    """Roughly by how many e-folds a little of an absent state grows in each interval."""
    states = to_states(orbit.charts, orbit.nodes)
    states[:, state] = few = _FEW * orbit.sizes[state]
    points = np.hstack([states, np.tile(orbit.parameters, (len(states), 1))])
    times = orbit.mesh * orbit.period
    rates = problem.compiled.rates(problem.model.parameters, points, times[:-1])[:, state] / few
    return (rates + np.roll(rates, -1)) / 2 * np.diff(times)
