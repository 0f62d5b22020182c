"""Telling a true bifurcation from a place where the model itself degenerates."""

import numpy as np

from contlab.engines.native.kernels.resolvent import second_least_singular_value
from contlab.engines.native.kernels.spectrum import spectrum
from contlab.engines.native.problem.guesses import first_guess
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.problem.solution import Solution
from contlab.model.structure import structure_of

AT_END = 1e-10  # of a range: a located point this near an end lies on it
NEAR_END = 1e-6  # the same: where a curve that cannot go on has all but reached it
SAME_EIGENVALUE = 1e4  # times their rounding: eigenvalues that differ by less are equal
_ARRIVING = 1e-6  # of its scale: a state that reaches its level as the parameter reaches zero
_SINGULAR = 1e-6  # of the typical rate: a singular value that is zero at a located double zero


def is_frozen(problem: Problem, solution: Solution, share: float = AT_END) -> bool:
    """Whether a rate at the zero end of its range leaves a whole continuum of equilibria here.

    It does so if the terms that are left conserve a total, or hold a state still. Such a point has
    zero eigenvalues, but nothing bifurcates from it into the range.
    """
    names = problem.at_zero_ends(solution.place, share)
    if not names:
        return False
    model = problem.model
    sizes = np.maximum(solution.scale[: problem.n], problem.sizes(*first_guess(problem)))
    ranges = {v.name: (v.low, v.high) for v in problem.request.vary if v.name not in names}
    structure = structure_of(model.set(**dict.fromkeys(names, 0.0)), ranges)
    near = {
        state: level
        for k, state in enumerate(model.states)
        for level in structure.levels.get(state, ())
        if abs(solution.u[k] - level) <= _ARRIVING * sizes[k]
    }
    face = structure.invariant_face(near)
    released = (
        structure.invariant_face({state: x for state, x in face.items() if state not in block})
        for block in structure.blocks(face)
    )
    return any(structure.total_count(each) for each in ({}, face, *released))


def has_other_zero(problem: Problem, solution: Solution, margin: float = 1.0) -> bool:
    """Whether an eigenvalue besides its curve's own is zero, to so many times its rounding."""
    values, rounding = spectrum(problem.curve_at(solution), solution.u)
    return bool((np.abs(values - problem.neutral) <= margin * rounding).any())


def is_in_continuum(problem: Problem, solution: Solution) -> bool:
    """Whether its face conserves a total that the whole model does not."""
    if not solution.face.pinned.any() or not has_other_zero(problem, solution, SAME_EIGENVALUE):
        return False
    return problem.faces.has_total(solution.face, solution.u)


def continuum_note(problem: Problem, solution: Solution) -> str:
    return (
        f"where {problem.faces.in_words(solution.face, solution.u)} the other states conserve a "
        "total, so the equilibria there are not isolated and are not traced; to trace them, "
        "eliminate one of those states"
    )


def has_two_null_vectors(problem: Problem, solution: Solution) -> bool:
    """Whether a double zero eigenvalue lacks the Jordan block of a Takens-Bogdanov point."""
    least = second_least_singular_value(problem.curve_at(solution), solution.u)
    return least < _SINGULAR * solution.rate
