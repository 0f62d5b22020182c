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
from contlab.engines.native.problem.solution import Solution
from contlab.engines.native.search.sight import sight_of
from contlab.engines.native.search.subdivision import Subdivision
from contlab.engines.native.search.untraced import retraces, scales, untraced
from contlab.engines.native.tracing.findings import Findings
from contlab.intervals.recorded import NoBounds
from contlab.jit.language import Floats
from contlab.results.request import Vary


class CountLimits(NamedTuple):
    """What bounds the work."""

    most_states: int  # of a model that is subdivided
    cells: int  # into which the range is cut
    operations: int  # on intervals
    checks: int  # of single equilibria that start no branch
    deflated_values: int  # fewer in a large model
    seeds: int  # at each of those
    reach: float  # of the box where a bound is missing, over the state's size


_SHORT = CountLimits(
    most_states=12,
    cells=128,
    operations=4_000_000,
    checks=24,
    deflated_values=5,
    seeds=8,
    reach=1e3,
)
_THOROUGH = CountLimits(
    most_states=30,
    cells=512,
    operations=500_000_000,
    checks=1000,
    deflated_values=128,
    seeds=8,
    reach=1e6,
)

_OFFSET = 0.4713  # of a value in its cell, so that it is no round number, as thresholds often are
_FROM_ZERO = np.geomspace(1e-4, 1e-2, 9)  # of a range from zero, whose thresholds may lie so low
_APART = 1e-6  # of the parameter's scale: between points that are nearer, rounding decides
_FEWEST_DEFLATED = 2  # values, so that one lies in each half of the range


def count_equilibria(branches: EquilibriumBranches) -> str:
    """Trace the branches that the count shows to be missing, and say what was looked for."""
    return _Count(branches).run()


class _Count:
    def __init__(self, branches: EquilibriumBranches) -> None:
        self.branches, self.findings, self.problem = branches, branches.findings, branches.problem
        self.limits = _THOROUGH if self.problem.request.search else _SHORT
        self.sight = sight_of(self.findings, self.limits.reach)
        self.checks = self.limits.checks

    def run(self) -> str:
        problem, limits = self.problem, self.limits
        values = _spread(problem.request.vary[0], limits.cells)
        values = unsettled = np.union1d(values, _between_points(self.findings, values))
        subdivision = None
        if problem.n <= limits.most_states:
            with suppress(NoBounds):
                subdivision = Subdivision(problem, self.sight, limits.operations)
        if subdivision:
            unsettled = self._subdivide(subdivision, values)
            if len(more := _between_points(self.findings, values)):
                unsettled = np.union1d(unsettled, self._subdivide(subdivision, more))
                values = np.union1d(values, more)
        words = self._in_words(values, unsettled, self._deflate(unsettled))
        if subdivision and subdivision.continua:
            face = ", ".join(f"{s} = {x:g}" for s, x in min(subdivision.continua, key=len).items())
            words += f" Faces such as {face}, where none is isolated, were left out."
        return words

    def _in_words(self, values: Floats, unsettled: Floats, deflated: int) -> str:
        name, problem = self.problem.varied[0], self.problem
        things = f"{problem.model_kind.steady_states} {self.sight.in_words(problem)}"
        sought = f"sought by Newton's method at {_so_many_values(deflated)} of {name}"
        if len(unsettled) == len(values):
            return f"Other {things} were {sought}, which may miss some."
        settled = _so_many_values(len(values) - len(unsettled))
        counted = f"All {things} were counted, by interval subdivision, at {settled} of {name}"
        if not len(unsettled):
            return f"{counted} across the range."
        where = " to ".join(dict.fromkeys(f"{x:.4g}" for x in unsettled[[0, -1]]))
        return (
            f"{counted}. At {len(unsettled)} more ({name} = {where}) the count was not finished; "
            f"there they were {sought}, which may miss some."
        )

    def _subdivide(self, subdivision: Subdivision, values: Floats) -> Floats:
        """Trace what is missing at these values, and return those where more may be."""
        states, indices, unsettled = subdivision.roots(values)
        is_open, is_checked = np.ones(len(states), bool), np.zeros(len(states), bool)
        branches, traced = self.findings.branches, 0
        while True:
            is_open &= untraced(branches[traced:], values, states, indices, self.sight.sizes)
            traced = len(branches)
            if not (is_open.any() and self.checks):
                break
            # From the middle, since a branch is most often singular at its ends.
            left = np.flatnonzero(is_open)
            k = left[len(left) // 2]
            is_open[k], is_checked[k] = False, True
            if not self._take_up(states[k], values[indices[k]]):
                unsettled[indices[k]] = True
            if traced == len(branches):
                self.checks -= 1
                # If a branch passes through it after all, that branch was taken for another's.
                is_open |= (indices == indices[k]) & ~is_checked
        unsettled[indices[is_open]] = True
        return values[unsettled]

    def _take_up(self, state: Floats, value: float) -> bool:
        """Whether the equilibrium lies on a traced branch afterwards."""
        sizes = scales(state, self.sight.sizes)
        root = find_equilibrium(self.problem, state, sizes, value, per_capita=False)
        if root is None:
            return False
        self._trace(root)
        return self.findings.covers(root)

    def _trace(self, root: Solution) -> None:
        """Its branch is not kept if that is one row, as in a continuum, or is a known one."""
        findings = self.findings
        branches, points = len(findings.branches), len(findings.points)
        warnings = len(findings.warnings)
        self.branches.extend([root])
        if (len(findings.branches), len(findings.points)) == (branches + 1, points):
            *older, new = findings.branches
            if len(new.rows) == 1 or retraces(self.problem, new, older, self.sight.sizes):
                del findings.branches[branches:], findings.warnings[warnings:]

    def _deflate(self, values: Floats) -> int:
        """Seek equilibria at some of these values, and return at how many."""
        problem, limits = self.problem, self.limits
        guess = first_guess(problem)[0]
        count = min(max(affordable(problem, limits.deflated_values), _FEWEST_DEFLATED), len(values))
        for batch in range(count):
            value = values[(2 * batch + 1) * len(values) // (2 * count)]
            roots = all_equilibria(problem, guess, self.sight.sizes, value, limits.seeds, batch)
            for root in roots:
                if self.sight.holds(root.u[ORBIT]):
                    self._trace(root)
        return count


def _so_many_values(count: int) -> str:
    return "1 value" if count == 1 else f"{count} values"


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
    own = {k for k, x in enumerate(findings.branches) if (x.kind, x.period) == (EQUILIBRIUM, 1)}
    places = [x.solution.place[FIRST_PARAMETER] for x in findings.points if x.branch in own]
    ends = np.unique([vary.low, vary.high, *places])
    gaps, scales = np.diff(ends), np.array([*map(problem.parameter_scale, ends[1:])])
    is_empty = np.diff(np.searchsorted(values, ends)) == 0
    return np.asarray((ends[:-1] + _OFFSET * gaps)[is_empty & (gaps > _APART * scales)])
