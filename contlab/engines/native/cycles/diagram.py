"""The periodic orbits of a diagram: tracing them in order, and adding them to the result."""

from dataclasses import replace

import numpy as np

from contlab.engines.native.cycles import forcing
from contlab.engines.native.cycles.branches import DEFAULT_TURNS, PERIOD_SLACK, CycleBranches
from contlab.engines.native.cycles.curves import CycleCurves
from contlab.engines.native.cycles.findings import CycleFindings
from contlab.engines.native.cycles.homoclinic import HomoclinicCurves
from contlab.engines.native.cycles.periodicity import check_period
from contlab.engines.native.cycles.subharmonics import candidates
from contlab.engines.native.equilibria.branches import EquilibriumBranches
from contlab.engines.native.kernels.kinds import EQUILIBRIUM, PAIR
from contlab.engines.native.tracing.findings import Findings, same_place
from contlab.results import Diagram
from contlab.support.errors import InputError
from contlab.support.progress import announce

MOST_STATES = 60  # collocation is dense in the states, and its cost grows as their cube
_UNRELIABLE_MULTIPLIER = 1e-3  # an error of the trivial multiplier that is worth a warning
_SAME_HOPF = 1e-6  # in scaled units: a Hopf point, as located from its cycles and from its branch
_MOST_SOUGHT_TURNS = 2 * DEFAULT_TURNS  # a longer subharmonic would hardly settle within the search
# In the parameters' scales: a doubt this near a point or an end is due to that.
_EXPLAINED_WITHIN = 1e-3
_MOSTLY = 0.5  # the share of undecided rows at which a branch gets a warning


class CycleDiagram:
    """All of a diagram that concerns the cycles of a flow. Warnings go to `findings`."""

    def __init__(self, findings: Findings) -> None:
        self.findings, self.problem = findings, findings.problem
        self.cycles = CycleFindings(self.problem)
        self.branches = CycleBranches(findings, self.cycles)
        if self.problem.n > MOST_STATES:
            raise InputError(f"periodic orbits are traced for at most {MOST_STATES} states")

    def from_hopf_points(self, first: EquilibriumBranches) -> None:
        ends = self.branches.hopf_ends
        for point in self.findings.points:  # the list grows if cycles lead to new equilibria
            if point.type != "H" or point.solution.kind != PAIR:
                continue
            if not any(same_place(point.solution, end, _SAME_HOPF) for end in ends):
                self.branches.from_hopf(point.solution)
                first.extend(self.problem.recast(end, EQUILIBRIUM) for end in ends)

    def from_forcing(self) -> None:
        check_period(self.problem.model, self.problem.trees, self.problem.request.vary)
        means, remarks = forcing.mean_states(self.problem)
        self.findings.warnings += remarks
        for mean in means:
            if not self.branches.through(mean):
                response = forcing.slowed_down(self.problem, mean)
                if not (response and self.branches.through(response)):
                    where = self.problem.where(mean.parameters)
                    self.findings.warn(
                        f"no forced response was found about the mean state at {where}"
                    )
            self.branches.explore()
        if not self.cycles.branches:
            raise InputError(
                "no periodic solution was found; check the start values and the period"
            )
        if self.problem.request.search:
            self._search()

    def _search(self) -> None:
        announce("Searching for subharmonics")
        request, period = self.problem.request, self.problem.model.period
        most = DEFAULT_TURNS
        if request.max_period:
            most = min(int(request.max_period / period * PERIOD_SLACK), _MOST_SOUGHT_TURNS)
        for branch in list(self.cycles.branches):
            for orbit in candidates(self.problem, branch.rows, most):
                self.branches.through(orbit)
                self.branches.explore()

    def continue_in_both_parameters(self) -> None:
        CycleCurves(self.findings, self.cycles).trace()
        HomoclinicCurves(self.findings, self.cycles).trace()

    def added_to(self, diagram: Diagram) -> Diagram:
        cycles = self.cycles
        first = len(diagram.branches)
        self._warn_of_doubts(first)
        return replace(
            diagram,
            points=(*diagram.points, *cycles.as_points(first)),
            branches=(*diagram.branches, *map(cycles.as_branch, cycles.branches)),
            warnings=tuple(self.findings.warnings),
        )

    def _warn_of_doubts(self, first_branch: int) -> None:
        cycles, where = self.cycles, self.problem.where
        explained = [point.row.orbit.parameters for point in cycles.points]
        explained += [
            branch.rows[k].orbit.parameters for branch in cycles.branches for k in (0, -1)
        ]
        for doubt in cycles.doubts:
            parameters = doubt.orbit.parameters
            if all(cycles.distance(parameters, other) > _EXPLAINED_WITHIN for other in explained):
                explained.append(parameters)
                self.findings.warn(
                    f"near {where(parameters)} the cycles change faster than can be resolved; "
                    "two special points may be hidden there"
                )
        for index, branch in enumerate(cycles.branches, first_branch):
            worst = max(branch.rows, key=lambda row: row.error)
            if worst.error > _UNRELIABLE_MULTIPLIER:
                self.findings.warn(
                    f"on branch {index} the trivial multiplier is off by up to {worst.error:.1g}, "
                    f"at {where(worst.orbit.parameters, 2)}; stability there is uncertain"
                )
            undecided = np.array([row.undecided > 0 for row in branch.rows])
            if undecided.mean() > _MOSTLY:
                self.findings.warn(
                    f"on branch {index} a multiplier stays on the unit circle to within its error; "
                    "those cycles are not called stable"
                )
