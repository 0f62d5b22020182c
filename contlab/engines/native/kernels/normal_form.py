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
from contlab.engines.native.kernels.kinds import FLIP, FOLD, INVASION, PAIR
from contlab.engines.native.kernels.resolvent import operator, resolve, transposed
from contlab.engines.native.kernels.spectrum import pair_root
from contlab.engines.native.kernels.vectors import assign, length, modulus
from contlab.jit.language import ComplexVector, Matrix, Vector, complex_zeros, zeros
from contlab.jit.library import inner, kernel


@kernel
def derivative(
    curve: Curve, u: Vector, a: ComplexVector, b: ComplexVector, c: ComplexVector
) -> ComplexVector:
    """C(a, b, c), or B(a, b) if c is empty: each vector's real and imaginary parts in turn."""
    system, unit = curve.system, curve.unit
    n = system.n
    parts, image, result = zeros(6, n), zeros(n), complex_zeros(n)
    complex_ones = _split(a, unit, parts) + 2 * _split(b, unit, parts[2:])
    complex_ones += 4 * _split(c, unit, parts[4:])
    move_to(system, curve.sides, u, 0)
    for choice in range(8):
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
    for k in range(len(vector) if norm > 0 else 0):
        vector[k] = complex(vector[k].real / norm, vector[k].imag / norm)
    return norm > 0


@inner
def crossing_coefficient(curve: Curve, u: Vector) -> tuple[float, float]:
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


@kernel
def leading_coefficient(curve: Curve, u: Vector) -> tuple[float, float, ComplexVector]:
    """The coefficient, the size of the terms that were summed for it, and q.

    For a fold it is a in x' = a x^2. Otherwise it is the cubic term of the amplitude's growth,
    which is negative where the bifurcation is supercritical. An invasion has a fold's, with the
    part of q in the invading block of unit length.
    """
    system = curve.system
    n = system.n
    orbit = n * curve.points
    root = complex(-2.0 if curve.kind == FLIP else 0.0, 0.0)
    if curve.kind == PAIR:
        root = pair_root(system.discrete, u[orbit + 2], 1.0)
    q, conjugate, p = complex_zeros(n), complex_zeros(n), complex_zeros(n)
    for k in range(n):
        q[k] = u[len(u) - orbit + k] / curve.unit[k]
        if curve.kind == PAIR:
            q[k] -= root.conjugate() * (u[orbit + 3 + k] / curve.unit[k])
    if not _normalise(q) or (curve.kind == PAIR and root.imag == 0):
        return math.nan, math.nan, q
    for k in range(n):
        conjugate[k] = p[k] = q[k].conjugate()

    matrix, none = operator(curve, u), q[:0]
    # One step of inverse iteration gives the left eigenvector.
    resolve(curve, transposed(matrix), root, none, p)
    if curve.kind == INVASION:
        resolve(curve, matrix, root, none, q)
        length = 0.0
        for k in range(n):
            length += q[k].real * conjugate[k].real
        for k in range(n):
            q[k], p[k] = q[k].real / length, p[k] if curve.face.pinned[k] else 0j
    overlap = 0j
    for k in range(n):
        overlap += p[k] * q[k]
    if overlap == 0:
        return math.nan, math.nan, q

    square, weight = derivative(curve, u, q, q, none), 0.5 / overlap
    if curve.kind in (FOLD, INVASION):
        value, size = _projected(weight, p, square, 0.0, 0.0)
        return value, size, q
    if system.discrete:
        weight *= (1 + root).conjugate() * (1 / 3 if curve.kind == FLIP else 1.0)
    harmonic, offset = square, derivative(curve, u, q, conjugate, none)
    resolve(curve, matrix, root * (root + 2) if system.discrete else 2 * root, none, harmonic)
    resolve(curve, matrix, 0j, none, offset)
    value, size = _projected(weight, p, derivative(curve, u, q, q, conjugate), 0.0, 0.0)
    value, size = _projected(
        weight, p, derivative(curve, u, conjugate, harmonic, none), value, size
    )
    value, size = _projected(2 * weight, p, derivative(curve, u, offset, q, none), value, size)
    return value, size, q


@kernel
def unscaled_length(curve: Curve, vector: ComplexVector) -> float:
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
