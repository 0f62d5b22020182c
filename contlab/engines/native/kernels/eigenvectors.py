"""The vectors that complete a place to a point of a curve of bifurcations."""

import math

from contlab.engines.native.kernels.curve import Curve
from contlab.engines.native.kernels.equations import add_vector_block
from contlab.engines.native.kernels.faces import any_held, hold
from contlab.engines.native.kernels.layout import KAPPA
from contlab.engines.native.kernels.linear import no_entries, null_vectors
from contlab.engines.native.kernels.orbit import add_orbit_rows, room_for_orbit
from contlab.jit.language import Matrix, Vector, zeros
from contlab.jit.library import inner, kernel

_ZERO = 1e-14  # a smaller component of a unit null vector is rounding


@kernel
def fit_vectors(curve: Curve, u: Vector, kappa: float) -> None:
    """Fill in the vectors that best fit the curve's equations at the place in `u`.

    They overwrite the end of `u` (unknowns,). For a PAIR, `kappa` is written there too, and its
    size into `curve.scale`. The curve must be of a kind that has vectors.
    """
    orbit, scale = curve.system.n * curve.points, curve.scale
    count = curve.traits.vectors
    is_pair = count == 2
    speed = math.sqrt(kappa) if kappa > 0 else curve.rate
    sizes = zeros(count * orbit)
    for k in range(orbit):
        sizes[k] = 1 / scale[k] if curve.traits.is_adjoint else scale[k]
        if is_pair:
            sizes[orbit + k] = speed * scale[k]
    if is_pair:
        u[orbit + KAPPA], scale[orbit + KAPPA] = kappa, speed**2

    # Two copies of the orbit's entries, and the eigenvalue's.
    own, block = no_entries(room_for_orbit(curve)), no_entries(5 * room_for_orbit(curve))
    add_orbit_rows(curve, u, zeros(orbit), own)
    add_vector_block(curve, kappa, own, block)
    for k in range(block.used[0]):
        # A similarity, not a balancing of rows: a row that should vanish must stay small.
        value = block.values[k] * sizes[block.columns[k]] / sizes[block.rows[k]]
        block.values[k] = value if abs(value) < math.inf else 0.0
    if any_held(curve.face.vector_zeros):
        hold(curve.face.vector_zeros, 0, 0, len(sizes), block, zeros(len(sizes)))
    null = zeros(count, len(sizes))
    null_vectors(curve.methods.sparse_solver, block, null)
    if is_pair:
        _turn_from_eigenvectors(null, -kappa / 2 / speed if curve.system.discrete else 0.0)
    for k in range(len(sizes)):
        is_zero = abs(null[0, k]) < _ZERO or curve.face.vector_zeros[k % curve.system.n] != 0
        u[len(u) - len(sizes) + k] = 0.0 if is_zero else null[0, k] * sizes[k]


@inner
def _turn_from_eigenvectors(null: Matrix, middle: float) -> None:
    """Any v in the invariant plane will do but an eigenvector, so put the least like one first."""
    orbit = null.shape[1] // 2
    a = b = c = 0.0
    for k in range(orbit):
        x, y = null[0, orbit + k] - middle * null[0, k], null[1, orbit + k] - middle * null[1, k]
        a, b, c = a + x * x, b + x * y, c + y * y
    angle = math.atan2(2 * b, a - c) / 2
    cosine, sine = math.cos(angle), math.sin(angle)
    for k in range(2 * orbit):
        null[0, k] = cosine * null[0, k] + sine * null[1, k]
