"""The box in which equilibria are sought: the bounds, or what is within sight of the start."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from contlab.engines.native.equilibria.starts import HALF_TURN, angles_in
from contlab.engines.native.kernels.kinds import EQUILIBRIUM
from contlab.engines.native.problem.guesses import first_guess
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.tracing.findings import Findings
from contlab.intervals.recorded import NoBounds, unknown
from contlab.intervals.recorder import Recorder
from contlab.intervals.tape import Mask
from contlab.jit.language import Floats
from contlab.model.expression import evaluate
from contlab.model.model import right_sides
from contlab.model.totals import abridged


class Sight(NamedTuple):
    """A box of states, with the typical size of each; all have the shape (n,)."""

    low: Floats
    high: Floats
    sizes: Floats

    def holds(self, state: Floats) -> bool:
        return bool(((self.low <= state) & (state <= self.high)).all())

    def in_words(self, problem: Problem) -> str:
        ends = zip(
            problem.model.states, self.low, self.high, problem.low, problem.high, strict=True
        )
        own = [f"{a:.3g} <= {state} <= {b:.3g}" for state, a, b, *box in ends if [a, b] != box]
        if not own:
            return "inside the bounds"
        inside = "inside the bounds " if problem.model.bounds else ""
        return f"{inside}with {', '.join(abridged(own))}"


def sight_of(findings: Findings, reach: float) -> Sight:
    """Where a bound is missing, the box ends at `reach` times the state's size."""
    problem = findings.problem
    guess, nominal = first_guess(problem)
    sizes = _sizes(findings, guess, nominal)
    radii = np.minimum(reach * sizes, _half_turns(problem, guess, nominal, sizes))
    low = np.where(np.isfinite(problem.low), problem.low, np.minimum(guess, problem.high) - radii)
    high = np.where(np.isfinite(problem.high), problem.high, np.maximum(guess, low) + radii)
    if any(problem.model.start.values()):
        open_below = np.isinf(problem.low) & (guess >= 0) & (high > 0)
        low[_populations(problem, low, high, open_below)] = 0.0
    return Sight(low, high, np.minimum(sizes, high - low))


def _sizes(findings: Findings, guess: Floats, nominal: float) -> Floats:
    """One case is no measure of an epidemic, so the amount that would matter counts too."""
    problem = findings.problem
    sizes = np.maximum(problem.sizes(guess, nominal), problem.sizes(0 * guess, nominal))
    for branch in findings.branches:
        if branch.kind == EQUILIBRIUM:
            middle = branch.rows[len(branch.rows) // 2, : problem.n]
            sizes = np.maximum(sizes, np.abs(middle))
    return sizes


def _half_turns(problem: Problem, guess: Floats, nominal: float, sizes: Floats) -> Floats:
    """How far each state must move to turn its slowest angle by half; infinite if it is in none."""
    radii = np.zeros(problem.n)
    values = problem.values_at(np.append(guess, (nominal, problem.held)))
    for angle, names in angles_in(problem.trees):
        for k, state in enumerate(problem.model.states):
            if state in names:
                with suppress(ArithmeticError, ValueError):
                    moved = evaluate(angle, values | {state: values[state] + float(sizes[k])})
                    slope = abs(moved - evaluate(angle, values)) / float(sizes[k])
                    radii[k] = max(radii[k], HALF_TURN / slope)
    return np.where(radii > 0, radii, math.inf)


def _populations(problem: Problem, low: Floats, high: Floats, candidates: Mask) -> Mask:
    """Of these states, those that cannot turn negative and that the model treats as amounts.

    That x' = 0.1 + x - x^3 keeps x positive is chance, and its negative equilibria matter. An
    invariant face at zero, mass action or a saturating term shows that it is meant.
    """
    structure, states = problem.faces.structure, problem.model.states
    on_face = np.array([0 in structure.levels.get(state, ()) for state in states])
    meant = on_face | _has_kinetics(problem)
    if not (candidates & meant).any():
        return candidates & meant
    vary = problem.request.vary[0]
    names = {name: unknown(k) for k, name in enumerate((*states, vary.name))}
    recorder = Recorder({**problem.model.parameters, **names})
    try:
        # Without the pull on a total, which is zero wherever the total is kept.
        tape = recorder.tape([*map(recorder.evaluate, right_sides(problem.request.model))])
    except NoBounds:
        return candidates & on_face

    def least_rates(low: Floats, high: Floats) -> Floats:
        """Of each state where it is zero."""
        others = 1 - np.eye(problem.n, problem.n + 1)
        corners = np.append(low, vary.low) * others, np.append(high, vary.high) * others
        return tape.bounds(*corners).low[:, :, 0].diagonal()

    def lasting(kept: Mask, taken: Mask) -> Mask:
        while True:
            # Just above zero, as S*I/N has no bounds at zero itself.
            falls = ~(least_rates(np.where(kept | taken, _JUST_ABOVE * high, low), high) >= 0)
            if not (kept & falls).any():
                return kept
            kept = kept & ~falls

    # An inflow such as mu*(1 - S - I) turns negative only far away, and keeps S positive enough.
    near = np.where(candidates, _JUST_ABOVE * high, first_guess(problem)[0])
    fed = candidates & ~on_face & (least_rates(near, near) > 0)
    return lasting(candidates, fed & False) & meant | lasting(candidates, fed) & on_face


_JUST_ABOVE = 1e-30


def _has_kinetics(problem: Problem) -> bool:
    """Whether some term holds two states, or divides by one."""
    expansion, states = problem.faces.structure.expansion, set(problem.model.states)
    symbols = expansion.ring.symbols
    for change in expansion.changes.values():
        for monomial in change:
            parts = [(symbols[k].names & states, exponent) for k, exponent in monomial]
            if sum(1 for names, _ in parts if names) > 1 or any(x and e < 0 for x, e in parts):
                return True
    return False
