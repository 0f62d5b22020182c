"""The leading normal-form coefficient on a fold, flip, Hopf or Neimark-Sacker curve.

The formulas are those of Kuznetsov, Elements of Applied Bifurcation Theory. They are evaluated in
states divided by `curve.unit`, with the critical eigenvector q of unit length there.
"""

import math

from contlab.engines.native.kernels.curve import Curve
from contlab.engines.native.kernels.derivatives import (
    add_product,
    differentiate_along,
    differentiate_thrice,
    move_to,
    multilinear,
)
from contlab.engines.native.kernels.kinds import BRANCH_POINT, FLIP, FOLD, INVASION
from contlab.engines.native.kernels.linear import Entries
from contlab.engines.native.kernels.resolvent import operator, resolve, transposed
from contlab.engines.native.kernels.scaling import POSITION_NOISE
from contlab.engines.native.kernels.spectrum import kappa_at, pair_root
from contlab.engines.native.kernels.vectors import assign, length, modulus
from contlab.jit.language import ComplexVector, Matrix, Vector, complex_zeros, zeros
from contlab.jit.library import inner, kernel

_COEFFICIENT_NOISE = 1e-11  # over the size of its terms
_LEAST_TERMS = 1e-2  # over the typical rate: a size for terms that all vanish together


@kernel
def derivative(
    curve: Curve, u: Vector, a: ComplexVector, b: ComplexVector, c: ComplexVector
) -> ComplexVector:
    """The multilinear form C(a, b, c) at `u`, or B(a, b) if c is empty.

    The vectors and the result are complex (n,), in states divided by `curve.unit`. For a map's
    cycle the forms are those of the whole way round.
    """
    system, unit = curve.system, curve.unit
    n = system.n
    parts, image, result = zeros(6, n), zeros(n), complex_zeros(n)
    complex_ones = _split(a, unit, parts) + 2 * _split(b, unit, parts[2:])
    complex_ones += 4 * _split(c, unit, parts[4:])
    move_to(system, curve.sides, u, 0)
    for choice in range(8):  # a bit for each vector, set for its imaginary part
        if choice & ~complex_ones:
            continue
        i, j, k = choice & 1, choice >> 1 & 1, choice >> 2
        first, second, third = parts[i], parts[2 + j], parts[4 + k]
        if curve.points > 1:
            _round_the_orbit(curve, u, first, second, third[: len(c)], image)
        elif len(c):
            differentiate_thrice(system, first, second, third)
            assign(image, system.outputs[:n])
        else:
            differentiate_along(system, first)
            add_product(system, 0, image, second)
        weight = (1 + 0j, 1j, -1 + 0j, -1j)[i + j + k]
        for state in range(n):
            result[state] += complex(weight.real * image[state], weight.imag * image[state])
            image[state] = 0.0
    for state in range(n):
        result[state] = complex(result[state].real / unit[state], result[state].imag / unit[state])
    return result


@inner
def _split(vector: ComplexVector, unit: Vector, parts: Matrix) -> int:
    """Fill two rows with the real and imaginary parts; 1 if the second is not zero."""
    is_complex = False
    for k in range(len(vector)):
        parts[0, k], parts[1, k] = unit[k] * vector[k].real, unit[k] * vector[k].imag
        is_complex |= vector[k].imag != 0
    return 1 if is_complex else 0


@inner
def _round_the_orbit(
    curve: Curve, u: Vector, a: Vector, b: Vector, c: Vector, image: Vector
) -> None:
    jet = zeros(8 if len(c) else 4, len(a))
    assign(jet[1], a)
    assign(jet[2], b)
    if len(c):
        assign(jet[4], c)
    multilinear(curve.system, curve.sides, u, jet)
    assign(image, jet[len(jet) - 1])


@inner
def _normalise(vector: ComplexVector) -> bool:
    parts = zeros(2 * len(vector))
    for k in range(len(vector)):
        parts[2 * k], parts[2 * k + 1] = vector[k].real, vector[k].imag
    norm = length(parts)
    if norm > 0:
        for k in range(len(vector)):
            vector[k] = complex(vector[k].real / norm, vector[k].imag / norm)
    return norm > 0


@inner
def _crossing_coefficient(curve: Curve, u: Vector) -> tuple[float, float]:
    """On a BRANCH_POINT curve, a multiple of the fold coefficient, and the size of its terms."""
    n = curve.system.n
    p, q = complex_zeros(n), complex_zeros(n)
    for k in range(n):
        p[k] = q[k] = u[len(u) - n + k] * curve.unit[k]
    resolve(curve, operator(curve, u), 0j, q[:0], q)
    if not (_normalise(p) and _normalise(q)):
        return math.nan, math.nan
    square = derivative(curve, u, q, q, q[:0])
    value = size = 0.0
    for k in range(n):
        term = p[k].real * square[k].real
        value, size = value + term, size + abs(term)
    return value, size


@inner
def coefficient_test(curve: Curve, u: Vector, others: ComplexVector) -> tuple[float, float]:
    """The coefficient as a test function, and its noise; NaN if the kind has none.

    `others` are the eigenvalues that are not critical. Where they give the coefficient a pole,
    that is cancelled, so that the test changes sign only at zeros.
    """
    if curve.traits.vectors == 0:
        return math.nan, 0.0
    if curve.kind == BRANCH_POINT:
        value, size = _crossing_coefficient(curve, u)
        return value, (size + curve.rate) * _COEFFICIENT_NOISE
    value, size, _ = leading_coefficient(curve, u)
    weight = _pole_canceller(others, 1.0 if curve.system.discrete else 0.0, curve.rate)
    if curve.kind == FLIP:
        weight *= _pole_canceller(others, -1.0, curve.rate)
    # At a pole, the weight is itself only rounding.
    noise = abs(weight) * _COEFFICIENT_NOISE + POSITION_NOISE
    return weight * value, (size + _LEAST_TERMS * curve.rate) * noise


@inner
def _pole_canceller(others: ComplexVector, pole: float, rate: float) -> float:
    """A factor that changes sign, linearly, where a real eigenvalue passes `pole`."""
    sign, distance = 1.0, math.inf
    for k in range(len(others)):
        sign *= -1.0 if others[k].real > pole else 1.0
        distance = min(distance, modulus(others[k].real - pole, others[k].imag))
    return sign / (1 + rate / distance)


@kernel
def leading_coefficient(curve: Curve, u: Vector) -> tuple[float, float, ComplexVector]:
    """The normal-form coefficient at a point `u` of a FOLD, INVASION, FLIP or PAIR curve.

    Returns
    -------
    value : float
        For a fold, a in x' = a x^2. An invasion has a fold's, with the part of q in the invading
        block of unit length. Otherwise the cubic term of the amplitude's growth, which is negative
        where the bifurcation is supercritical. NaN if the critical eigenvalue is not simple.
    size : float
        The sum of the sizes of its terms, against which to judge whether it is zero.
    q : complex (n,)
        The critical eigenvector, in states divided by `curve.unit`.
    """
    n = curve.system.n
    q, conjugate, p = complex_zeros(n), complex_zeros(n), complex_zeros(n)
    root = _fill_eigenvector(curve, u, q)
    if not _normalise(q) or (curve.traits.vectors == 2 and root.imag == 0):
        return math.nan, math.nan, q
    for k in range(n):
        conjugate[k] = p[k] = q[k].conjugate()
    matrix = operator(curve, u)
    # One step of inverse iteration gives the left eigenvector.
    resolve(curve, transposed(matrix), root, q[:0], p)
    if curve.kind == INVASION:
        _extend_from_block(curve, matrix, conjugate, p, q)
    overlap = 0j
    for k in range(n):
        overlap += p[k] * q[k]
    if overlap == 0:
        return math.nan, math.nan, q

    weight = 0.5 / overlap
    if curve.kind in (FOLD, INVASION):
        value, size = _projected(weight, p, derivative(curve, u, q, q, q[:0]), 0.0, 0.0)
    else:
        if curve.system.discrete:
            weight *= (1 + root).conjugate() * (1 / 3 if curve.kind == FLIP else 1.0)
        value, size = _cubic_coefficient(curve, u, matrix, root, weight, p, q, conjugate)
    return value, size, q


@inner
def _fill_eigenvector(curve: Curve, u: Vector, q: ComplexVector) -> complex:
    """From the curve's vectors at the orbit's first point. Returns its eigenvalue of D."""
    n, kappa = curve.system.n, kappa_at(curve, u)
    orbit = n * curve.points
    for k in range(n):
        q[k] = u[len(u) - orbit + k] / curve.unit[k]
    if curve.traits.vectors == 1:
        return complex(0.0 - kappa / 2, 0.0)
    root = pair_root(curve.system.discrete, kappa, 1.0)
    for k in range(n):
        q[k] -= root.conjugate() * (u[len(u) - 2 * orbit + k] / curve.unit[k])
    return root


@inner
def _extend_from_block(
    curve: Curve, matrix: Entries, within: ComplexVector, p: ComplexVector, q: ComplexVector
) -> None:
    """Make q the whole null vector with this part `within` the invading block.

    The left one, p, is zero on the face.
    """
    resolve(curve, matrix, 0j, q[:0], q)
    length = 0.0
    for k in range(len(q)):
        length += q[k].real * within[k].real
    for k in range(len(q)):
        q[k], p[k] = q[k].real / length, p[k] if curve.face.pinned[k] else 0j


@inner
def _cubic_coefficient(
    curve: Curve,
    u: Vector,
    matrix: Entries,
    root: complex,
    weight: complex,
    p: ComplexVector,
    q: ComplexVector,
    conjugate: ComplexVector,
) -> tuple[float, float]:
    """Re weight <p, C(q, q, q*) + B(q*, h20) + 2 B(h11, q)>, and the size of its terms."""
    none = q[:0]
    h20, h11 = derivative(curve, u, q, q, none), derivative(curve, u, q, conjugate, none)
    resolve(curve, matrix, root * (root + 2) if curve.system.discrete else 2 * root, none, h20)
    resolve(curve, matrix, 0j, none, h11)
    value, size = _projected(weight, p, derivative(curve, u, q, q, conjugate), 0.0, 0.0)
    value, size = _projected(weight, p, derivative(curve, u, conjugate, h20, none), value, size)
    return _projected(2 * weight, p, derivative(curve, u, h11, q, none), value, size)


@kernel
def unscaled_length(curve: Curve, vector: ComplexVector) -> float:
    """The length in the model's own units of a vector (n,) in states divided by `curve.unit`."""
    parts = zeros(len(vector))
    for k in range(len(vector)):
        parts[k] = modulus(vector[k].real, vector[k].imag) * curve.unit[k]
    return length(parts)


@inner
def _projected(
    weight: complex, p: ComplexVector, terms: ComplexVector, value: float, size: float
) -> tuple[float, float]:
    """Add to a value the real part of weight <p, terms>, and to a size that of its terms."""
    for k in range(len(p)):
        term = weight * p[k] * terms[k]
        value += term.real
        size += modulus(term.real, term.imag)
    return value, size
