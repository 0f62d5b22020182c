"""The order of a search, after all that is connected to the start has been traced."""

from typing import TYPE_CHECKING

from contlab.engines.native.equilibria.branches import EquilibriumBranches
from contlab.engines.native.kernels.kinds import EQUILIBRIUM
from contlab.engines.native.search.equilibria import count_equilibria
from contlab.engines.native.tracing.findings import Findings
from contlab.model.model import kind_of
from contlab.support.progress import announce

if TYPE_CHECKING:
    from contlab.engines.native.cycles.diagram import CycleDiagram

_MOST_SIMULATED_STATES = 60  # as for the cycles of a flow


def search_section(findings: Findings, cycles: "CycleDiagram | None") -> None:
    """Add what is missing from the first diagram, and say in `findings.searched` what was tried."""
    problem, request = findings.problem, findings.problem.request
    equilibria = EquilibriumBranches(findings)
    if not problem.forced:
        announce(f"Searching for other {kind_of(problem.model).steady_states}")
        equilibria.extend(problem.recast(at, EQUILIBRIUM) for _, at in findings.crossings)
        findings.searched.append(count_equilibria(equilibria))
    if cycles:
        cycles.from_hopf_points(equilibria)
        cycles.from_crossings()
    if not (request.cycles or request.forced):
        findings.searched.append("Cycles and other attractors were not sought.")
    elif problem.n > _MOST_SIMULATED_STATES:
        findings.searched.append(
            f"Other attractors were not sought, as there are over {_MOST_SIMULATED_STATES} states."
        )
    else:
        from contlab.engines.native.search.attractors import SHORT, THOROUGH, AttractorSearch

        attractors = AttractorSearch(equilibria, cycles)
        findings.searched.append(attractors.search(THOROUGH if request.search else SHORT))
