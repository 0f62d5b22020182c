"""Where a denominator of the equations vanishes.

A curve can pass there if the numerator vanishes too. Its eigenvalues then change sign through
infinity, which must not be taken for a bifurcation.
"""

from functools import lru_cache

from contlab.engines.native.kernels.layout import ORBIT
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.problem.rounding import term_size
from contlab.jit.language import Floats
from contlab.model.expression import Chain, Node, Power, evaluate, is_sum, names_in, walk

# A denominator this small beside its terms leaves the Jacobian too few digits to go on with.
_CANCELLED = 1e-4
NEARLY_CANCELLED = 1e-2  # enough to explain why no step converges


def is_at_pole(problem: Problem, place: Floats, cancelled: float = _CANCELLED) -> bool:
    denominators = _denominators(problem.trees, problem.model.states)
    if not denominators:
        return False
    for step in range(len(place[ORBIT]) // problem.n):
        values = problem.values_at(place, step)
        for tree in denominators:
            terms = term_size(tree, values)
            if terms and abs(evaluate(tree, values)) < cancelled * terms:
                return True
    return False


@lru_cache(maxsize=16)
def _denominators(trees: tuple[Node, ...], states: tuple[str, ...]) -> list[Node]:
    """The sums with states in them that something is divided by."""
    divisors = (
        operand.base if isinstance(operand, Power) else operand
        for tree in trees
        for node in walk(tree)
        if isinstance(node, Chain)
        for operator, operand in zip(node.operators, node.operands[1:], strict=True)
        if operator == "/"
    )
    sums = {id(tree): tree for tree in divisors if is_sum(tree)}.values()
    return [tree for tree in dict.fromkeys(sums) if not names_in(tree).isdisjoint(states)]
