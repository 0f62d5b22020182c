"""Eigenvalues of a flow too near the imaginary axis for the QR iteration to tell their side.

That iteration errs by the rounding of the fastest rate. A slow eigenvalue is mostly far better
determined by the Jacobian's entries, and a two-sided Rayleigh quotient finds it so. But an entry
that is a difference, as beta*S - gamma is, carries the rounding of its terms.
"""

import math

from contlab.engines.native.kernels.curve import Curve
from contlab.engines.native.kernels.derivatives import run
from contlab.engines.native.kernels.eigenvalues import ROUNDING
from contlab.engines.native.kernels.linear import Entries, no_entries
from contlab.engines.native.kernels.resolvent import add_scaled_jacobian, resolve, transposed
from contlab.engines.native.kernels.vectors import modulus, uneven
from contlab.jit.language import ComplexVector, Vector, complex_zeros, zeros
from contlab.jit.library import inner

_DOUBTFUL = 1e5  # a real part below this many times its rounding is looked at again
_SLOW = 1e-3  # an eigenvalue over the fastest rate, below which there is accuracy to be gained
_ENTRY_ROUNDING = 1e-15  # of an entry of the Jacobian, over the size of its terms
_ITERATIONS = 8  # the convergence is cubic
# A new value is taken if it is this many times better than the old, within this many times the old
# noise of it, and this many times its own error from the others.
_MARGIN = 10
_ORTHOGONAL = 1e-100  # left and right vectors with less overlap belong to no simple eigenvalue


@inner
def refine(curve: Curve, u: Vector, values: ComplexVector, noise: Vector) -> bool:
    """Improve the doubtful values and their noise, and say if there were any."""
    doubtful = False
    for k in range(len(values)):
        doubtful |= abs(values[k].real) < _DOUBTFUL * noise[k]
    if not doubtful:
        return False
    jacobian, terms = _jacobian_and_terms(curve, u)
    diagonal = 0.0
    for k in range(len(terms)):
        diagonal = max(diagonal, terms[k] if jacobian.rows[k] == jacobian.columns[k] else 0.0)
    found, errors = complex_zeros(len(values)), zeros(len(values))
    for k in range(len(values)):
        found[k], errors[k] = values[k], math.inf
        if abs(values[k].real) < _DOUBTFUL * noise[k]:
            is_slow = modulus(values[k].real, values[k].imag) < _SLOW / ROUNDING * noise[k]
            guess = _upper_guess(values, k, noise[k])
            noise[k] = max(noise[k], _ENTRY_ROUNDING * diagonal)
            if is_slow:
                value, errors[k] = _rayleigh(curve, jacobian, terms, guess)
                is_lower = k > 0 and values[k - 1].real == values[k].real
                imaginary = abs(value.imag) if abs(value.imag) > errors[k] else 0.0
                found[k] = complex(value.real, -imaginary if is_lower else imaginary)
    for k in range(len(values)):
        # Two guesses may have led to one eigenvalue, and none to another.
        moved = modulus(found[k].real - values[k].real, abs(found[k].imag) - abs(values[k].imag))
        is_own = errors[k] < noise[k] / _MARGIN and moved < _MARGIN * noise[k]
        if is_own:
            for j in range(len(values)):
                apart = modulus(found[k].real - found[j].real, found[k].imag - found[j].imag)
                is_own &= j == k or apart > _MARGIN * errors[k]
        if is_own:
            values[k], noise[k] = found[k], errors[k]
    return True


@inner
def _upper_guess(values: ComplexVector, k: int, noise: float) -> complex:
    """Two equal real values may be a pair whose imaginary parts were taken for rounding."""
    is_double = (k > 0 and values[k - 1] == values[k]) or (
        k + 1 < len(values) and values[k + 1] == values[k]
    )
    return complex(values[k].real, noise / _MARGIN if is_double else abs(values[k].imag))


@inner
def _jacobian_and_terms(curve: Curve, u: Vector) -> tuple[Entries, Vector]:
    """In scaled states. An entry's terms show in its change when all unknowns change in ratio."""
    system, scale = curve.system, curve.scale
    n = system.n
    jacobian, terms = no_entries(system.entries), zeros(system.entries)
    add_scaled_jacobian(curve, u, scale, jacobian)
    for k in range(n + 2):
        system.inputs[system.directions_at[0] + k] = u[k] * uneven(k)
    run(system, system.second)
    count = 0
    for k in range(system.entries):
        row, column = system.rows[k], system.columns[k]
        if column < n:
            change = abs(system.outputs[k]) * scale[column] / scale[row]
            terms[count] = abs(jacobian.values[count]) + (change if change < math.inf else 0.0)
            count += 1
    return jacobian, terms[:count]


@inner
def _rayleigh(
    curve: Curve, jacobian: Entries, terms: Vector, value: complex
) -> tuple[complex, float]:
    """The eigenvalue near this one, and its error; that is infinite if it was not found."""
    n = curve.system.n
    right, left = complex_zeros(n), complex_zeros(n)
    for k in range(n):
        right[k], left[k] = uneven(k), uneven(~k)
    for _ in range(_ITERATIONS):
        resolve(curve, jacobian, value, right[:0], right)
        resolve(curve, transposed(jacobian), value, left[:0], left)
        _normalise_largest(right)
        _normalise_largest(left)
        overlap, image, error = 0j, 0j, 0.0
        for k in range(n):
            overlap += left[k] * right[k]
        for k in range(len(terms)):
            weight = left[jacobian.rows[k]] * right[jacobian.columns[k]]
            image += weight * jacobian.values[k]
            error += modulus(weight.real, weight.imag) * terms[k]
        size = modulus(overlap.real, overlap.imag)
        if not _ORTHOGONAL < size < math.inf:
            break
        change, error = image / overlap - value, ROUNDING * error / size
        value += change
        if modulus(change.real, change.imag) <= error:
            return value, error
    return value, math.inf


@inner
def _normalise_largest(vector: ComplexVector) -> None:
    largest = 0.0
    for k in range(len(vector)):
        largest = max(largest, abs(vector[k].real), abs(vector[k].imag))
    for k in range(len(vector)):
        vector[k] = complex(vector[k].real / largest, vector[k].imag / largest)
