"""Where a block across an invariant face has a zero eigenvalue: the branch that leaves the face.

With the right and left eigenvectors q and psi, the amount s of the invaders obeys
s' = s (b dp + a s), where dp is the change in the first parameter (Castillo-Chavez and Song 2004).
"""

import math
import sys
from dataclasses import dataclass, replace

import numpy as np

from contlab.engines.native.kernels.curve import Face
from contlab.engines.native.kernels.derivatives import choose_sides
from contlab.engines.native.kernels.eigenvectors import fit_vectors
from contlab.engines.native.kernels.equations import linearisation
from contlab.engines.native.kernels.kinds import BRANCH_POINT, FOLD
from contlab.engines.native.kernels.layout import BETA, FIRST_PARAMETER
from contlab.engines.native.kernels.linear import Entries, solve
from contlab.engines.native.problem.faces import Faces, block_of, plain
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.problem.rounding import term_size
from contlab.engines.native.problem.solution import Solution
from contlab.engines.native.special_points.degeneracy import SAME_EIGENVALUE, has_other_zero
from contlab.jit.language import Floats

LOCATED = 1e-9  # of the typical rate: an eigenvalue that is zero at a located point
# A slope of the parameter below this, in scaled units, is the rounding of the terms of a.
_LEVEL = 1e-12
# If other states answer the invaders this much more strongly, they have no finite slope.
_STEEP = 1e20
_STRONG = 1e6  # nor have they then, if their own block has a zero eigenvalue too
_BESIDE = 1e-12  # a scaled distance that reaches no kink but one on the face itself
# Of the largest invader: the first that is larger gives the eigenvector its sign.
_TAKES_PART = 1e-3


@dataclass(frozen=True)
class Invasion:
    solution: Solution  # on an INVASION curve
    beyond: Face  # of the branch that leaves
    # That branch's tangent in the orbit and the parameters; its largest scaled entry is 1.
    direction: Floats
    pivot: int  # the invading state that grows fastest for its scale
    a: float  # for a q of unit length
    b: float
    # Of the pivot's equation on the face. It is zero unless terms cancel there, as in x - x^2 at 1.
    rounding: float
    is_inward: bool  # whether the invaders, and what they feed, all enter their proper side

    @property
    def slope(self) -> float:
        """Of the first parameter; zero at a pitchfork."""
        return float(self.direction[FIRST_PARAMETER])

    def rate_noise(self, share: float) -> float:
        """What that rounding does to the invaders' rate of growth, so far from the face."""
        return self.rounding / abs(share * self.direction[self.pivot])

    def share(self, u: Floats) -> float:
        """The multiple of `direction` that takes the pivot as far as it is in u."""
        return float((u[self.pivot] - self.solution.u[self.pivot]) / self.direction[self.pivot])


def invasion_at(problem: Problem, faces: Faces, at: Solution) -> Invasion:
    """As seen from the side to which its direction points."""
    return from_side(problem, faces, _invasion(problem, faces, at), 1)


def from_side(problem: Problem, faces: Faces, invasion: Invasion, side: float) -> Invasion:
    """With the slopes that hold on this side of the face, which differ if a kink lies in it."""
    at, sides = invasion.solution, invasion.solution.sides.copy()
    choose_sides(problem.system, sides, at.place + side * _BESIDE * invasion.direction)
    is_same = sides.tobytes() == at.sides.tobytes()
    return invasion if is_same else _invasion(problem, faces, replace(at, sides=sides))


def _invasion(problem: Problem, faces: Faces, at: Solution) -> Invasion:
    n, orbit, block = problem.n, at.orbit_size, block_of(at.face)
    scale, vector = at.scale[: len(at.place)], at.u[len(at.place) :]
    inward = inward_signs(problem, at.u[:n])
    entering = inward[block] * vector[block] / scale[block]
    entering /= np.abs(entering).max()
    sign = math.copysign(1.0, entering[np.abs(entering) > _TAKES_PART][0])
    v = sign * vector
    free = problem.recast(replace(at, face=faces.whole), FOLD)
    q, drift = _responses(problem, free, np.tile(at.face.vector_zeros == 0, at.period), v)
    beyond = faces.beyond(at.face, at.u)
    q[np.tile(beyond.pinned != 0, at.period)] = 0.0
    drift[np.tile(at.face.pinned != 0, at.period)] = 0.0

    psi = _left_vector(problem, at, faces)
    free.u[len(at.place) :] = q
    _, rows, columns, values = linearisation(problem.curve_at(free), free.u)
    second = (orbit <= rows) & (rows < 2 * orbit) & (columns <= orbit)
    second[second] = psi[rows[second] - orbit] != 0
    bends = np.bincount(columns[second], values[second] * psi[rows[second] - orbit], orbit + 1)
    quadratic, linear = np.float64(bends[:-1] @ q / 2), bends @ np.append(drift, 1.0)

    slope, length = -quadratic / linear, np.abs(v / scale[:orbit]).max()
    if not _LEVEL < abs(slope) / scale[orbit] / length < math.inf:
        slope = quadratic = np.float64(0)
    direction = np.append(q + slope * drift, (slope, 0.0))
    answer = np.abs(direction / scale).max() / length
    if not answer < _STEEP or (answer > _STRONG and has_other_zero(problem, at, SAME_EIGENVALUE)):
        direction = np.append(v, (np.sign(slope) * length * scale[orbit], 0.0))
    pivot, overlap = int(block[np.abs(entering).argmax()]), psi @ q / at.period
    fed = (inward * q[:n] / scale[:n])[at.face.pinned != 0]
    terms = term_size(problem.trees[pivot], problem.values_at(at.place))
    return Invasion(
        solution=at,
        beyond=beyond,
        direction=direction / np.abs(direction / scale).max(),
        pivot=pivot,
        a=float(quadratic / overlap / np.linalg.norm(q[:n])),
        b=float(linear / overlap),
        rounding=sys.float_info.epsilon * terms,
        is_inward=bool((sign * entering >= 0).all() and not fed.min() < -_LEVEL * fed.max()),
    )


def inward_signs(problem: Problem, levels: Floats) -> Floats:
    """Each state's way in: into the bounds; without them up from zero, and else towards zero."""
    unbounded = np.where(levels > 0, -1.0, 1.0)
    bounded = np.where(levels == problem.high, -1.0, 1.0)
    on_bound = (levels == problem.high) | (levels == problem.low)
    return np.where(on_bound, bounded, unbounded)


def _responses(
    problem: Problem, free: Solution, invading: np.ndarray, v: Floats
) -> tuple[Floats, Floats]:
    """How the other states follow the invaders, and how they follow the first parameter."""
    orbit, scale = len(v), free.scale
    curve = problem.curve_at(free)
    _, rows, columns, values = linearisation(curve, free.u)
    own = (rows < orbit) & (columns <= orbit)
    own[own] = ~invading[rows[own]]
    rows, columns, values = rows[own], columns[own], values[own]
    given = np.zeros((2, orbit + 1))
    given[0, :-1], given[1, -1] = v, 1.0
    sides = -np.array([np.bincount(rows, values * each[columns], orbit) for each in given], float)
    unknown, held = np.append(~invading, False)[columns], np.flatnonzero(invading)
    matrix = Entries(
        np.append(rows[unknown], held),
        np.append(columns[unknown], held),
        np.append((values * scale[columns])[unknown], np.ones(len(held))),
        np.array([unknown.sum() + len(held)]),
    )
    solve(curve.methods.sparse_solver, matrix, sides)
    return v + sides[0] * scale[:orbit], sides[1] * scale[:orbit]


def _left_vector(problem: Problem, at: Solution, faces: Faces) -> Floats:
    """It is zero along the face, since nothing there feeds the states across it."""
    left = problem.recast(at, BRANCH_POINT)
    left.face = plain(at.face)._replace(pinned=faces.whole.pinned, vector_zeros=1 - at.face.pinned)
    fit_vectors(problem.curve_at(left), left.u, 0.0)
    return left.u[at.orbit_size + BETA + 1 :]
