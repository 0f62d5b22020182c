"""A count of the equilibria across the range: any that lies on no traced branch starts one."""

from contlab.engines.native.equilibria.branches import EquilibriumBranches
from contlab.engines.native.equilibria.deflation import affordable, all_equilibria
from contlab.engines.native.equilibria.starts import in_sight, slices
from contlab.engines.native.problem.guesses import first_guess
from contlab.model.model import kind_of

_SLICES, _THOROUGH_SLICES = 9, 128
_SEEDS_PER_SLICE = 8


def count_equilibria(branches: EquilibriumBranches) -> str:
    """Trace the branches that the count shows to be missing, and say what was looked for."""
    problem = branches.problem
    guess, nominal = first_guess(problem)
    sizes = problem.sizes(guess, nominal)
    count = max(affordable(problem, _THOROUGH_SLICES), _SLICES)
    values = slices(problem, count if problem.request.search else _SLICES)
    for index, value in enumerate(values):
        roots = all_equilibria(problem, guess, sizes, value, _SEEDS_PER_SLICE, index)
        branches.extend(in_sight(problem, roots, guess))
    return (
        f"Other {kind_of(problem.model).steady_states} were sought by Newton's method at "
        f"{len(values)} values of {problem.varied[0]}."
    )
