"""Newton's method on the defining system of a bifurcation, at a fixed second parameter."""

import math

import numpy as np

from contlab.engines.native.kernels.eigenvectors import fit_vectors
from contlab.engines.native.kernels.kinds import FLIP, INVASION, PAIR
from contlab.engines.native.kernels.places import solve_defining_system
from contlab.engines.native.kernels.resolvent import nearest_block
from contlab.engines.native.problem.faces import NO_BLOCK, block_of, is_across
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.problem.solution import Solution
from contlab.jit.language import Floats


def axis(size: int, index: int, length: float = 1.0) -> Floats:
    vector = np.zeros(size)
    vector[index] = length
    return vector


def kappa_of(eigenvalue: complex, discrete: bool) -> float:
    """That of a critical pair, as `kernels.kinds` defines it."""
    return abs(eigenvalue / abs(eigenvalue) - 1) ** 2 if discrete else eigenvalue.imag**2


def critical_block(problem: Problem, at: Solution, kind: int, kappa: float = 0.0) -> int:
    """The block that comes nearest to a bifurcation of this kind; none if no state is pinned."""
    if not at.face.pinned.any():
        return NO_BLOCK
    root = complex(-2.0 if kind == FLIP else 0.0)
    if kind == PAIR:
        middle = -kappa / 2 if problem.discrete else 0.0
        root = complex(middle, math.sqrt(max(kappa - middle**2, 0.0)))
    return nearest_block(problem.curve_at(at), at.u, root, NO_BLOCK)[0]


def as_kind(
    problem: Problem, at: Solution, kind: int, kappa: float = 0.0, block: int | None = None
) -> Solution:
    """The same place on a curve of this kind, whose vectors are zero where its face says so.

    Without that, the curve's equations would be singular wherever another block is critical too.
    """
    solution = problem.recast(at, kind)
    block = critical_block(problem, at, kind, kappa) if block is None else block
    if block != NO_BLOCK:
        face = solution.face._replace(critical=block)
        if kind == INVASION:
            zeros = np.ones_like(face.vector_zeros)
            zeros[block_of(face)] = 0
            face = face._replace(vector_zeros=zeros)
        solution.face = face if is_across(face) else face._replace(vector_zeros=face.pinned)
    return solution


def with_eigenvectors(
    problem: Problem, at: Solution, kind: int, kappa: float = 0.0, block: int | None = None
) -> Solution:
    """`as_kind`, with the vectors that best fit its equations."""
    solution = as_kind(problem, at, kind, kappa, block)
    fit_vectors(problem.curve_at(solution), solution.u, kappa)
    return solution


def polish(
    problem: Problem,
    near: Solution,
    kind: int,
    reach: float,
    kappa: float = 0.0,
    block: int | None = None,
) -> Solution | None:
    """The bifurcation within `reach` of a point, or None if Newton's method finds none there."""
    solution = as_kind(problem, near, kind, kappa, block)
    found = solve_defining_system(problem.curve_at(solution), solution.u, kappa, reach)
    return solution if found else None
