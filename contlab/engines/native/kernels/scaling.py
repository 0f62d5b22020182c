"""The size of each unknown, by which every step, angle and tolerance is measured."""

import math

from contlab.engines.native.kernels.curve import Curve
from contlab.engines.native.kernels.equations import complete_normals
from contlab.engines.native.kernels.vectors import dot, modulus
from contlab.jit.language import Vector
from contlab.jit.library import inner, kernel

# How fast a scale may shrink, by arclength: to about half over the longest step.
_DECAY = 5.0
# A scale is no more than this many times a state and its slope, or the state would be lost in it.
_LAG = 1e6
_LEAST_LEAD = 2.0  # a state's scale is kept while it is within this many times its slope
# Towards what is resolvable, a scale may grow so much in a step, and so far over the state's size.
_RAISE, _MOST_RAISED = 2.0, 1e3
POSITION_NOISE = 1e-13  # the error of a corrected unknown, over its size


@inner
def geometric_count(curve: Curve) -> int:
    """How many of the unknowns count towards arclength: not eigenvectors, which only follow."""
    return curve.system.n * curve.points + 2 + curve.traits.geometric


@inner
def scaled_dot(curve: Curve, a: Vector, b: Vector) -> float:
    total = 0.0
    for k in range(geometric_count(curve)):
        inverse = 1 / curve.scale[k]
        total += (a[k] * inverse) * (b[k] * inverse)
    return total


@kernel
def scaled_length(curve: Curve, vector: Vector) -> float:
    """The arclength of a change of u (unknowns,): over `curve.scale`, and without the vectors."""
    return math.sqrt(scaled_dot(curve, vector, vector))


@inner
def fastest_share(curve: Curve, tangent: Vector) -> float:
    """The largest component of the scaled tangent."""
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
    lead = max(_LEAST_LEAD, 1 / fastest_share(curve, tangent))
    for k in range(geometric_count(curve)):
        if u[k] != 0 or tangent[k] != 0:
            following = max(_LAG * (abs(u[k]) + abs(tangent[k])), scale[k] / _LAG)
            lagging = min(scale[k] * decay, following)
            kept = max(lead * abs(tangent[k]), curve.resolvable[k], lagging)
            scale[k] = max(abs(u[k]), min(scale[k], kept))
            if curve.traits.stepping.raises_scales:
                highest = min(curve.resolvable[k], _RAISE * scale[k], _MOST_RAISED * abs(u[k]))
                scale[k] = max(scale[k], highest)


@kernel
def rescale(curve: Curve, u: Vector, tangent: Vector) -> int:
    """Derive from the states' scales those of the other unknowns, and normalise the vectors.

    This writes `curve.scale`, `curve.normals`, and the vectors in `u` and `tangent` (unknowns,).
    The tangent is kept within the new normalisations. Returns 1 if `u` must be corrected again.
    """
    scale, normals = curve.scale, curve.normals
    orbit = curve.system.n * curve.points
    for k in range(2):
        scale[orbit + k] = min(abs(u[orbit + k]) + curve.floors[k], curve.ceilings[k])
    if curve.traits.vectors == 0:
        return 0
    v = len(u) - orbit * curve.traits.vectors
    w = v + orbit
    length = 0.0
    for k in range(orbit):
        scale[v + k] = 1 / scale[k] if curve.traits.is_adjoint else scale[k]
        length = modulus(length, u[v + k] / scale[v + k])
    for k in range(v, len(u)):
        u[k] /= length
        tangent[k] /= length
    for k in range(v, w):
        normals[0, k] = u[k] / scale[k] / scale[k]
    if complete_normals(curve, u, tangent):
        return 1
    growth = dot(normals[0][v:w], tangent[v:])
    for k in range(v, len(u)):
        tangent[k] -= growth * u[k]
    return 0
