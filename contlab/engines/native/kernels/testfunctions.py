"""The test functions whose zeros are the events on a curve; `Position` gives their order.

None depends on the curve's changing scale, so values from successive steps can be compared.
"""

import math

from contlab.engines.native.kernels.curve import Curve
from contlab.engines.native.kernels.derivatives import evaluate
from contlab.engines.native.kernels.equations import unknown_of
from contlab.engines.native.kernels.kinds import BORDER, BRANCH_POINT, FLIP
from contlab.engines.native.kernels.layout import LEVEL_UNKNOWN, LEVEL_VALUE
from contlab.engines.native.kernels.normal_form import crossing_coefficient, leading_coefficient
from contlab.engines.native.kernels.spectrum import critical_count, growth_rate, spectrum
from contlab.engines.native.kernels.vectors import modulus
from contlab.jit.language import ComplexVector, Vector
from contlab.jit.library import inner, kernel

_COEFFICIENT_NOISE = 1e-11
_POSITION_NOISE = 1e-13
_TANGENT_NOISE = 1e-9


@inner
def _pole_canceller(others: ComplexVector, pole: float, rate: float) -> float:
    """A factor that changes sign, linearly, where a real eigenvalue passes `pole`."""
    sign, distance = 1.0, math.inf
    for k in range(len(others)):
        sign *= -1.0 if others[k].real > pole else 1.0
        distance = min(distance, modulus(others[k].real - pole, others[k].imag))
    return sign / (1 + rate / distance)


@kernel
def evaluate_tests(curve: Curve, u: Vector, tangent: Vector, values: Vector, noise: Vector) -> int:
    system = curve.system
    n = system.n
    orbit = n * curve.points
    others, rounding = spectrum(curve, u)
    critical = critical_count(curve.kind)
    for k in range(len(others), n + 1):
        values[k], noise[k] = -math.inf if k < n - critical else math.nan, 0.0
    for k in range(len(others)):
        values[k], noise[k] = growth_rate(system.discrete, others[k]), rounding[k]
        if system.discrete:
            noise[k] = (rounding[k] + 1e-15) / (1 + modulus(others[k].real, others[k].imag))

    if curve.kind == BRANCH_POINT:
        values[n], size = crossing_coefficient(curve, u)
        noise[n] = (size + curve.rate) * _COEFFICIENT_NOISE
    elif critical:
        coefficient, size, _ = leading_coefficient(curve, u)
        weight = _pole_canceller(others, 1.0 if system.discrete else 0.0, curve.rate)
        if curve.kind == FLIP:
            weight *= _pole_canceller(others, -1.0, curve.rate)
        # At a pole, the weight is itself only rounding.
        values[n] = weight * coefficient
        noise[n] = (size + 1e-2 * curve.rate) * (abs(weight) * _COEFFICIENT_NOISE + _POSITION_NOISE)

    slot = n + 1
    for step in range(curve.points if system.switches else 0):
        evaluate(system, curve.sides, u, step)
        for k in range(system.switches):
            values[slot + k], noise[slot + k] = system.outputs[n + k], 0.0
        for k in range(system.entries, len(system.rows)):
            index = unknown_of(n, orbit, step, system.columns[k])
            change = system.outputs[n + system.switches + k] * (curve.scale[index] + abs(u[index]))
            noise[slot + system.rows[k] - n] += _POSITION_NOISE * abs(change)
        slot += system.switches

    if curve.kind == BORDER:
        values[n + 1 + curve.face.critical] = math.nan
    evaluate_last_tests(curve, u, tangent, values[slot:], noise[slot:], _TANGENT_NOISE)
    return 0


@inner
def evaluate_last_tests(
    curve: Curve, u: Vector, tangent: Vector, values: Vector, noise: Vector, tangent_noise: float
) -> None:
    """The last tests: the levels, and the parameters' components of the tangent."""
    count, orbit = len(curve.levels), curve.system.n * curve.points
    for k in range(count):
        index = int(curve.levels[k, LEVEL_UNKNOWN])
        values[k] = u[index] - curve.levels[k, LEVEL_VALUE]
        noise[k] = _POSITION_NOISE * (curve.scale[index] + abs(u[index]))
    for k in range(2):
        values[count + k] = tangent[orbit + k]
        noise[count + k] = tangent_noise * curve.scale[orbit + k]
