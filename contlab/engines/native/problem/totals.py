"""Holding conserved totals such as S + I + R, which would make every Jacobian singular.

No state is eliminated. One equation gains a term that pulls the total to its starting value and
vanishes where it has that value, so the solutions there, and their stability, are unchanged.
"""

from dataclasses import replace

import numpy as np

from contlab.engines.native.problem.guesses import first_guess, spread
from contlab.engines.native.problem.problem import Problem
from contlab.model.structure import Structure
from contlab.model.totals import abridged
from contlab.support.errors import InputError

_CANDIDATES = 32  # of the largest states; each takes a pass over the equations
_SAMPLES = 3  # places at which the rates are measured; one alone may be where they vanish
_SAMPLE_SPREAD = 0.3  # how far those lie from the start values, in the states' sizes


def fix_totals(problem: Problem) -> tuple[Problem, list[str]]:
    """A problem in which each total is held at its starting value, and a note on each."""
    model, structure = problem.model, problem.faces.structure
    if not (totals := structure.totals()):
        return problem, []
    if len(totals) > len(problem.plane_faces.structure.totals()):
        name = problem.varied[1]
        raise InputError(
            f"{totals[-1]} is conserved at {name} = {problem.held:g} but not at other values, so "
            f"the first diagram there belongs to no plane; set {name} to another value"
        )
    equations, notes, pull = dict(model.equations), [], _pull(problem)
    for total in problem.plane_faces.structure.totals(_least_needed(problem, structure)):
        if missing := [state for state in total.weights if state not in model.start]:
            raise InputError(
                f"{total} is conserved, so the start values must say what it is: "
                f"give one for {', '.join(abridged(missing))}"
            )
        weights = {state: float(weight) for state, weight in total.weights.items()}
        value = sum(weight * model.start[state] for state, weight in weights.items())
        excess = " + ".join(f"{weight!r}*{state}" for state, weight in weights.items())
        equations[total.state] += f" - {pull!r}*({excess} - {value!r})"
        doubt = "" if total.exact else " if values that agree to rounding are taken as equal"
        notes.append(f"{total} is conserved{doubt}; it is held at its starting value, {value:.10g}")
    return Problem(problem.request, replace(model, equations=equations)), notes


def _least_needed(problem: Problem, structure: Structure) -> list[str]:
    """The states by how well they can bear the pull, which lifts a state off every face.

    Those that feed no other, or that the last block takes in, come before the infected.
    """
    zeros = {state: 0.0 for state, levels in structure.levels.items() if 0 in levels}
    start = problem.model.start

    def cost(state: str) -> tuple[int, float]:
        kept = structure.invariant_face({name: 0.0 for name in zeros if name != state})
        return -len(kept), -abs(start.get(state, 0.0))

    largest = sorted(problem.model.states, key=lambda state: -abs(start.get(state, 0.0)))
    return [*sorted(largest[:_CANDIDATES], key=cost), *largest]


def _pull(problem: Problem) -> float:
    """A rate as fast as the model's own, so that holding a total makes nothing stiff or slow."""
    if problem.discrete:
        return 1.0
    guess, nominal = first_guess(problem)
    sizes = problem.sizes(guess, nominal)
    vary, system = problem.request.vary[0], problem.system
    fastest = 0.0
    for fractions in spread(_SAMPLES, problem.n + 1):
        problem.set_time(fractions[0] * (problem.model.period or 0))
        parameter = vary.low + (vary.high - vary.low) * fractions[-1]
        at = problem.equilibrium(guess + _SAMPLE_SPREAD * sizes * fractions[:-1], parameter, sizes)
        diagonal = np.abs(problem.outputs(at)[1][system.rows == system.columns][: problem.n])
        fastest = max(fastest, diagonal[np.isfinite(diagonal)].max(initial=0.0))
    return float(fastest or 1.0)
