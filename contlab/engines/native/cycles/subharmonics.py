"""Subharmonics that no doubling leads to, such as the three-year cycles of measles.

They are born in folds, on branches of their own, and are found as the attractors of large kicks.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from contlab.engines.native.cycles.bvp import Formulation, curve_for
from contlab.engines.native.cycles.orbit import Orbit
from contlab.engines.native.cycles.row import CycleRow
from contlab.engines.native.kernels.cycles.collocation import integrate
from contlab.engines.native.kernels.kinds import UNTESTED_CYCLE
from contlab.engines.native.kernels.layout import FIRST, LOG_PERIOD, SECOND
from contlab.engines.native.problem.problem import Problem
from contlab.jit.language import Floats

_SLICES = 5  # values of the parameter at which the response is kicked
# In each state's units; each subharmonic attracts its own band of sizes.
_KICKS = (1.5, 3.0, 4.5, 6.0, 9.0, 12.0)
_INTERVALS = 24  # in each period of the forcing; the corrector refines what is found
_PERIODS = 60  # of the forcing, for a kick to settle
_RETURNS_WITHIN = 0.2  # of each state's unit: near enough to periodic for the corrector


def candidates(problem: Problem, rows: list[CycleRow], most_turns: int) -> Iterator[Orbit]:
    """Rough orbits of several periods, at values of the parameter across a forced response."""
    values = np.array([row.orbit.parameters[FIRST] for row in rows])
    for value in np.linspace(values.min(), values.max(), 2 * _SLICES + 1)[1::2]:
        response = rows[int(np.abs(values - value).argmin())].orbit
        shape = response.swings / response.units
        if response.turns > 1 or not shape.any():
            continue
        for kick in _KICKS:
            path = _path(
                problem, response, response.nodes[0] - kick * shape / shape.max() * response.units
            )
            if not len(path):
                continue
            for turns in range(1, most_turns + 1):
                nodes = path[-turns * _INTERVALS - 1 :]
                if (np.abs(nodes[-1] - nodes[0]) < _RETURNS_WITHIN * response.units).all():
                    mesh = np.linspace(0, 1, len(nodes))
                    period = turns * response.period
                    yield replace(response, mesh=mesh, nodes=nodes[:-1], period=period, turns=turns)
                    break


def _path(problem: Problem, response: Orbit, start: Floats) -> Floats:
    """The states after each of many equal collocation steps; none if one of those fails."""
    step = replace(response, mesh=np.array([0.0, 1.0]), nodes=response.nodes[:1])
    curve, u = curve_for(problem, Formulation(UNTESTED_CYCLE, (SECOND, LOG_PERIOD)), step)
    u[: problem.n] = start
    path = np.zeros((_PERIODS * _INTERVALS, problem.n))
    return path if integrate(curve, u, _INTERVALS, path) else path[:0]
