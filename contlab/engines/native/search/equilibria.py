"""A count of the equilibria across the range: any that lies on no traced branch starts one."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from contlab.engines.native.equilibria.branches import EquilibriumBranches
from contlab.engines.native.equilibria.deflation import (
    affordable,
    all_equilibria,
    find_equilibrium,
)
from contlab.engines.native.kernels.kinds import EQUILIBRIUM
from contlab.engines.native.kernels.layout import FIRST_PARAMETER, ORBIT
from contlab.engines.native.problem.guesses import first_guess
from contlab.engines.native.tracing.findings import Findings
from contlab.jit.language import Floats
from contlab.results.request import Vary


class Effort(NamedTuple):
    """The counts that bound a search."""

    most_states: int  # of a model that is subdivided
    cells: int  # into which the range is cut
    operations: int  # on intervals
    checks: int  # of single equilibria that start no branch
    deflated_values: int
    seeds: int  # at each of those
    reach: float  # of the box where a bound is missing, over the state's size


SHORT = Effort(12, 128, 3_000_000, 24, 5, 4, 1e3)
THOROUGH = Effort(30, 512, 500_000_000, 1000, 128, 8, 1e6)

_OFFSET = 0.4713  # of a value in its cell, so that it is no round number, as thresholds often are
_FROM_ZERO = np.geomspace(1e-4, 1e-2, 9)  # of a range from zero, whose thresholds may lie so low
_APART = 1e-6  # of the parameter's scale: between points that are nearer, rounding decides


def count_equilibria(branches: EquilibriumBranches) -> str:
    """Trace the branches that the count shows to be missing, and say what was looked for."""
    return _Count(branches).run()


class _Count:
    def __init__(self, branches: EquilibriumBranches) -> None:
        from contlab.engines.native.search.sight import sight_of

        self.branches, self.findings, self.problem = branches, branches.findings, branches.problem
        self.effort = THOROUGH if self.problem.request.search else SHORT
        self.sight = sight_of(self.findings, self.effort.reach)
        self.checks = self.effort.checks

    def run(self) -> str:
        from contlab.engines.native.search.subdivision import Subdivision
        from contlab.intervals.recorded import NoBounds

        problem, effort = self.problem, self.effort
        name, box = problem.varied[0], self.sight.in_words(problem)
        things = problem.model_kind.steady_states
        values = _spread(problem.request.vary[0], effort.cells)
        values = np.union1d(values, _between_points(self.findings, values))
        subdivision = None
        if problem.n <= effort.most_states:
            with suppress(NoBounds):
                subdivision = Subdivision(problem, self.sight, effort.operations)
        unsettled = values
        if subdivision:
            unsettled = self._subdivide(subdivision, values)
            if len(more := _between_points(self.findings, values)):
                unsettled = np.union1d(unsettled, self._subdivide(subdivision, more))
                values = np.union1d(values, more)
        counted = (
            f"All {things} {box} were counted, by interval subdivision, at "
            f"{len(values) - len(unsettled)} values of {name}"
        )
        if not len(unsettled):
            return f"{counted} across the range."
        tried = self._deflate(unsettled)
        sought = f"sought by Newton's method at {tried} value{'s' if tried > 1 else ''}"
        if len(unsettled) == len(values):
            return f"Other {things} {box} were {sought} of {name}, which may miss some."
        return (
            f"{counted}. The count could not be finished at {len(unsettled)} more, from "
            f"{unsettled[0]:.4g} to {unsettled[-1]:.4g}; there they were {sought}, "
            "which may miss some."
        )

    def _subdivide(self, subdivision, values: Floats) -> Floats:  # type: ignore[no-untyped-def]
        """Trace what is missing at these values, and return those where more may be."""
        from contlab.engines.native.search.untraced import untraced

        states, indices, unsettled = subdivision.roots(values)
        order = np.argsort(indices, kind="stable")
        states, indices = states[order], indices[order]
        is_open, traced = np.ones(len(states), bool), -1
        while True:
            if traced < len(self.findings.branches):
                traced = len(self.findings.branches)
                is_open &= untraced(self.findings, values, states, indices, self.sight.sizes)
            if not (is_open.any() and self.checks):
                break
            # From the middle, since a branch is most often singular at its ends.
            left = np.flatnonzero(is_open)
            k = left[len(left) // 2]
            is_open[k] = False
            if not self._take_up(states[k], values[indices[k]]):
                unsettled[indices[k]] = True
            if traced == len(self.findings.branches):
                self.checks -= 1
        unsettled[indices[is_open]] = True
        return values[unsettled]

    def _take_up(self, state: Floats, value: float) -> bool:
        """Whether the equilibrium lies on a traced branch afterwards."""
        sizes = np.where(state == 0, self.sight.sizes, np.abs(state))
        root = find_equilibrium(self.problem, state, sizes, value, per_capita=False)
        if root is None:
            return False
        self.branches.extend([root])
        return self.findings.covers(root)

    def _deflate(self, values: Floats) -> int:
        """Seek equilibria at some of these values, and return at how many."""
        problem = self.problem
        guess, nominal = first_guess(problem)
        sizes = problem.sizes(guess, nominal)
        count = min(max(affordable(problem, self.effort.deflated_values), 3), len(values))
        for batch in range(count):
            value = values[(2 * batch + 1) * len(values) // (2 * count)]
            roots = all_equilibria(problem, guess, sizes, value, self.effort.seeds, batch)
            self.branches.extend(root for root in roots if self.sight.holds(root.u[ORBIT]))
        return count


def _spread(vary: Vary, cells: int) -> Floats:
    """One value in each cell of the range, and of its logarithm if it spans decades."""
    shares, width = (np.arange(cells) + _OFFSET) / cells, vary.high - vary.low
    values = [vary.low + width * shares]
    if vary.logarithmic:
        values.append(vary.low * (vary.high / vary.low) ** shares)
    elif vary.low == 0:
        values.append(width * _OFFSET * _FROM_ZERO)
    return np.unique(np.concatenate(values))


def _between_points(findings: Findings, values: Floats) -> Floats:
    """A value between each two neighbouring special points that have none of `values` between."""
    problem = findings.problem
    vary = problem.request.vary[0]
    places = [
        point.solution.place[FIRST_PARAMETER]
        for point in findings.points
        if point.branch < len(findings.branches)
        and findings.branches[point.branch].kind == EQUILIBRIUM
        and findings.branches[point.branch].period == 1
    ]
    ends = np.unique([vary.low, vary.high, *places])
    gaps, scales = np.diff(ends), np.array([*map(problem.parameter_scale, ends[1:])])
    is_empty = np.diff(np.searchsorted(values, ends)) == 0
    return np.asarray((ends[:-1] + _OFFSET * gaps)[is_empty & (gaps > _APART * scales)])
