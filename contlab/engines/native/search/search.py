"""The order of a search, after all that is connected to the start has been traced."""

from typing import TYPE_CHECKING

from contlab.engines.native.equilibria.branches import EquilibriumBranches
from contlab.engines.native.kernels.layout import FIRST_PARAMETER, ORBIT, PLACE
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.search.crossings import trace_crossed_branches
from contlab.engines.native.tracing.findings import Findings
from contlab.model.model import kind_of
from contlab.support.progress import announce

if TYPE_CHECKING:
    from contlab.engines.native.cycles.diagram import CycleDiagram

MOST_SIMULATED_STATES = 60  # as for the cycles of a flow


def search_section(findings: Findings, cycles: "CycleDiagram | None") -> None:
    """Add what is missing from the first diagram, and say in `findings.searched` what was tried."""
    problem, request = findings.problem, findings.problem.request
    equilibria = EquilibriumBranches(findings)
    if not problem.forced:
        from contlab.engines.native.search.equilibria import count_equilibria

        announce(f"Searching for other {kind_of(problem.model).steady_states}")
        trace_crossed_branches(equilibria)
        findings.searched.append(count_equilibria(equilibria))
    elif cycles:
        findings.searched.append(_other_responses(problem, cycles))
    if cycles:
        cycles.from_hopf_points(equilibria)
        cycles.from_crossings()
    if not (request.cycles or request.forced):
        findings.searched.append("Cycles and other attractors were not sought.")
    elif problem.n > MOST_SIMULATED_STATES:
        findings.searched.append(
            f"Other attractors were not sought, as there are over {MOST_SIMULATED_STATES} states."
        )
    else:
        from contlab.engines.native.search.attractors import SHORT, THOROUGH, AttractorSearch

        attractors = AttractorSearch(equilibria, cycles)
        findings.searched.append(attractors.search(THOROUGH if request.search else SHORT))


def _other_responses(problem: Problem, cycles: "CycleDiagram") -> str:
    """Those of a forced model that lie about an equilibrium of its average, stable or not."""
    from contlab.engines.native.cycles.forcing import averaged, constant_orbits
    from contlab.engines.native.search.equilibria import count_equilibria

    announce("Searching for other forced responses")
    mean = Findings(averaged(problem))
    count_equilibria(EquilibriumBranches(mean))
    starts = []
    for branch in mean.branches:
        place = branch.rows[len(branch.rows) // 2, PLACE]
        state, value = place[ORBIT], place[FIRST_PARAMETER]
        starts.append(mean.problem.equilibrium(state, value, mean.problem.sizes(state, value)))
    for orbit in constant_orbits(mean.problem, starts):
        cycles.branches.through(orbit)
        cycles.branches.explore()
    return "Other forced responses were sought about the equilibria of the averaged model."
