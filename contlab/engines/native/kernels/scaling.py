"""The size of each unknown, by which every step, angle and tolerance is measured."""

import math

from contlab.engines.native.kernels.curve import Curve
from contlab.engines.native.kernels.kinds import BRANCH_POINT, CYCLE, CYCLE_PAIR, EQUILIBRIUM, PAIR
from contlab.engines.native.kernels.vectors import dot, modulus
from contlab.jit.language import Vector
from contlab.jit.library import inner, kernel

# How fast a scale may shrink, by arclength: to about half over the longest step.
_DECAY = 5.0
# A scale is no more than this many times a state and its slope, or the state would be lost in it.
_LAG = 1e6
_MOST_RAISED = 1e3  # over a state's size, to what is resolvable


@inner
def geometric_count(curve: Curve) -> int:
    """How many of the unknowns count towards arclength: not eigenvectors, which only follow."""
    scalars = (
        4 if curve.kind == CYCLE_PAIR else 3 if curve.kind == PAIR or curve.kind >= CYCLE else 2
    )
    return curve.system.n * curve.points + scalars


@inner
def scaled_dot(curve: Curve, a: Vector, b: Vector) -> float:
    total = 0.0
    for k in range(geometric_count(curve)):
        inverse = 1 / curve.scale[k]
        total += (a[k] * inverse) * (b[k] * inverse)
    return total


@kernel
def scaled_length(curve: Curve, vector: Vector) -> float:
    return math.sqrt(scaled_dot(curve, vector, vector))


@inner
def fastest_share(curve: Curve, tangent: Vector) -> float:
    fastest = 0.0
    for k in range(geometric_count(curve)):
        fastest = max(fastest, abs(tangent[k]) / curve.scale[k])
    return fastest


@inner
def follow_sizes(curve: Curve, u: Vector, tangent: Vector, step: float) -> None:
    """Let each state's scale follow its size.

    The scale of a state that is heading through zero is kept, or the steps would never get there.
    For one that only touches zero, it is enough that short steps shrink a scale but little. Nor
    does it fall below what is resolvable, where rounding would show.
    """
    scale, decay = curve.scale, math.exp(-_DECAY * step)
    # Of many states that head through zero together, each has but a small share of the tangent.
    lead = 2.0 if curve.kind >= CYCLE else max(2.0, 1 / fastest_share(curve, tangent))
    for k in range(geometric_count(curve)):
        if u[k] != 0 or tangent[k] != 0:
            following = max(_LAG * (abs(u[k]) + abs(tangent[k])), scale[k] / _LAG)
            lagging = min(scale[k] * decay, following)
            kept = max(lead * abs(tangent[k]), curve.resolvable[k], lagging)
            scale[k] = max(abs(u[k]), min(scale[k], kept))
            if curve.kind != EQUILIBRIUM:  # a fold beside a face stays ill-conditioned
                scale[k] = max(
                    scale[k], min(curve.resolvable[k], 2 * scale[k], _MOST_RAISED * abs(u[k]))
                )


@kernel
def rescale(curve: Curve, u: Vector, tangent: Vector) -> int:
    """Derive from the states' scales those of the other unknowns, and normalise the vectors.

    The tangent is kept within the new normalisations. Returns 1 if the equations have changed.
    """
    scale, normals = curve.scale, curve.normals
    orbit = curve.system.n * curve.points
    for k in range(2):
        scale[orbit + k] = min(abs(u[orbit + k]) + curve.floors[k], curve.ceilings[k])
    if len(u) == orbit + 2:
        return 0
    v = len(u) - orbit * (2 if curve.kind == PAIR else 1)
    w = v + orbit
    length = 0.0
    for k in range(orbit):
        scale[v + k] = 1 / scale[k] if curve.kind == BRANCH_POINT else scale[k]
        length = modulus(length, u[v + k] / scale[v + k])
    for k in range(v, len(u)):
        u[k] /= length
        tangent[k] /= length
    for k in range(v, w):
        normals[0, k] = u[k] / scale[k] / scale[k]
    if curve.kind == BRANCH_POINT:
        normals[1, orbit] = -tangent[orbit + 1] / scale[orbit + 1] * scale[orbit]
        normals[1, orbit + 1] = tangent[orbit] / scale[orbit] * scale[orbit + 1]
        return 1
    if curve.kind == PAIR:
        overlap = speed = 0.0
        for k in range(orbit):
            overlap += normals[0, v + k] * u[w + k]
            speed = modulus(speed, u[w + k] / scale[k])
        for k in range(orbit):
            normals[1, v + k] = (u[w + k] - overlap * u[v + k]) / scale[k] / scale[k]
            scale[w + k] = scale[k] * speed
        # Like (v, w), the pair (w, D w) solves the equations, and may be added to the tangent.
        kappa, damped = u[orbit + 2], 1.0 if curve.system.discrete else 0.0
        turn = dot(normals[1][v:w], tangent[v:]) / dot(normals[1][v:w], u[w:])
        for k in range(orbit if abs(turn) < math.inf else 0):
            tangent[v + k] -= turn * u[w + k]
            tangent[w + k] += turn * kappa * (u[v + k] + damped * u[w + k])
    growth = dot(normals[0][v:w], tangent[v:])
    for k in range(v, len(u)):
        tangent[k] -= growth * u[k]
    return 0
