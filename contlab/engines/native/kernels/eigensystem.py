"""The defining systems with right eigenvectors: FOLD, FLIP and INVASION with v, PAIR with v and w.

After the orbit's rows come as many again for each vector, and then one normalisation for each.
"""

import math

from contlab.engines.native.kernels.curve import Curve
from contlab.engines.native.kernels.derivatives import differentiate_along, move_to
from contlab.engines.native.kernels.layout import KAPPA
from contlab.engines.native.kernels.linear import Entries, add
from contlab.engines.native.kernels.orbit import add_linear_part, unknown_of
from contlab.engines.native.kernels.vectors import dot, modulus
from contlab.jit.language import (
    Vector,
)
from contlab.jit.library import inner


@inner
def add_eigenvector_block(
    curve: Curve, kappa: float, source: Entries, target: Entries, top: int, left: int
) -> None:
    """Put at this corner the square matrix that annuls v, or (v, w) with this `kappa`.

    `source` holds the orbit's rows and nothing else, and may be the target.
    """
    n, is_pair = curve.system.n, curve.traits.vectors == 2
    orbit = n * curve.points
    for k in range(source.used[0]):
        row, column, value = source.rows[k], source.columns[k], source.values[k]
        if column < orbit:
            add(target, top + row, left + column, value)
            if is_pair:
                add(target, top + orbit + row, left + orbit + column, value)
    # The eigenvalue enters where the orbit closes: in the rows of its last point.
    for k in range(n):
        row = top + orbit - n + k
        if is_pair:
            add(target, row, left + orbit + k, -1.0)
            add(target, row + orbit, left + k, kappa)
            if curve.system.discrete:
                add(target, row + orbit, left + orbit + k, kappa)
        elif curve.traits.kappa != 0:
            add(target, row, left + k, curve.traits.kappa / 2)


@inner
def add_eigenvector_rows(curve: Curve, u: Vector, residual: Vector, entries: Entries) -> None:
    """After the orbit's rows: the equations of the vectors, and their normalisations."""
    system = curve.system
    n = system.n
    orbit = n * curve.points
    vectors = curve.traits.vectors
    v, first = len(u) - vectors * orbit, entries.used[0]
    add_eigenvector_block(curve, u[orbit + KAPPA], entries, entries, orbit, v)
    for vector in range(vectors):
        for k in range(orbit):
            add(entries, (vectors + 1) * orbit + vector, v + k, curve.normals[vector, v + k])
    add_linear_part(u, first, residual, entries)
    residual[(vectors + 1) * orbit] -= 1

    for point in range(curve.points):
        move_to(system, curve.sides, u, point)
        for vector in range(vectors):
            differentiate_along(system, u[v + vector * orbit + point * n :])
            for k in range(system.entries):
                row = (vector + 1) * orbit + point * n + system.rows[k]
                add(entries, row, unknown_of(n, orbit, point, system.columns[k]), system.outputs[k])
    if vectors == 2:
        for k in range(n):
            by_kappa = u[v + k] + (u[v + orbit + k] if system.discrete else 0.0)
            add(entries, 3 * orbit - n + k, orbit + KAPPA, by_kappa)


@inner
def normalise_pair(curve: Curve, u: Vector, tangent: Vector) -> None:
    """Once v has its scale and its normal: give w a scale, and fix v's phase in their plane."""
    scale, normals, orbit = curve.scale, curve.normals, curve.system.n * curve.points
    v, w = len(u) - 2 * orbit, len(u) - orbit
    overlap = speed = 0.0
    for k in range(orbit):
        overlap += normals[0, v + k] * u[w + k]
        speed = modulus(speed, u[w + k] / scale[k])
    for k in range(orbit):
        normals[1, v + k] = (u[w + k] - overlap * u[v + k]) / scale[k] / scale[k]
        scale[w + k] = scale[k] * speed
    # Like (v, w), the pair (w, D w) solves the equations, and may be added to the tangent.
    kappa, damped = u[orbit + KAPPA], 1.0 if curve.system.discrete else 0.0
    turn = dot(normals[1][v:w], tangent[v:]) / dot(normals[1][v:w], u[w:])
    if abs(turn) < math.inf:
        for k in range(orbit):
            tangent[v + k] -= turn * u[w + k]
            tangent[w + k] += turn * kappa * (u[v + k] + damped * u[w + k])
