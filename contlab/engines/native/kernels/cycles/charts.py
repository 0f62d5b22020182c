"""States as the logarithms of their distances from faces; `Collocation.charts` names the faces."""

import math

from contlab.engines.native.kernels.curve import DynamicalSystem
from contlab.engines.native.kernels.cycles.layout import CHART_FACE, CHART_SIGN
from contlab.engines.native.kernels.derivatives import evaluate_freely
from contlab.engines.native.kernels.layout import LOWER, UPPER
from contlab.engines.native.kernels.vectors import assign
from contlab.jit.language import Lanes, Matrix, Vector, in_lanes, power_of_two, where, zeros
from contlab.jit.library import inner, kernel

LOWEST_LOGARITHM = -700.0  # of a gap that a float holds: 1e-304
_HIGHEST_LOGARITHM = 709.0  # beyond it the exponential overflows
# An output's exponent is kept within this: beyond, it is negligible, or no orbit could follow it.
_WIDEST_EXPONENT = 300.0
_BESIDE_FACE = math.exp(LOWEST_LOGARITHM)
_SAMPLES = 32  # points of an orbit at which a face is tested
_LEAST_UNIT = 1e-3  # of a logarithm, for a state whose size is far below its gap
_OF_SWING = 1e-5  # and its least share of the swing, so that tolerances stay above rounding
_NEAR_UPPER_BOUND = 0.1  # a chart at an upper bound is used if the gap falls to this share
_ROUNDER = 1.5 * 2**52  # adding this leaves no digits after the point
# The first part of log 2 is so short that its products with whole numbers are exact.
_LOG_2, _LOG_2_REST = 0.693145751953125, 1.4286068203094173e-06
_TAYLOR = tuple(1 / math.factorial(k) for k in range(13, -1, -1))


@inner
def gaps(logarithms: Lanes) -> Lanes:
    """The exponential, but no less than that of the lowest logarithm."""
    x = max(where(logarithms > _HIGHEST_LOGARITHM, math.nan, logarithms), LOWEST_LOGARITHM)
    twos = (x * (1 / math.log(2)) + _ROUNDER) - _ROUNDER
    rest = x - twos * _LOG_2 - twos * _LOG_2_REST
    total = 0 * rest
    for coefficient in _TAYLOR:
        total = total * rest + coefficient
    return total * power_of_two(twos)


@inner
def apply_exponents(system: DynamicalSystem, exponents: Matrix, outputs: Matrix) -> None:
    """Turn the model's pairs into the equations of the mantissas, and their derivatives.

    `exponents` (n, lanes) are those of the states. `outputs` holds the model's mantissas and then
    its exponents; the first half is overwritten. A switch that would underflow keeps its sign.
    """
    n, functions, count = system.n, system.n + system.switches, len(outputs) // 2
    of_states, values, powers = in_lanes(exponents), in_lanes(outputs), in_lanes(outputs[count:])
    for k in range(count):
        row = k if k < functions else system.rows[k - functions]
        divisor = of_states[row, 0] if row < n else min(powers[row, 0] + _WIDEST_EXPONENT, 0.0)
        power = powers[k, 0] - divisor
        if k >= functions and system.columns[k - functions] < n:
            power += of_states[system.columns[k - functions], 0]
        values[k, 0] *= gaps(min(max(power, -_WIDEST_EXPONENT), _WIDEST_EXPONENT))


@inner
def to_state(charts: Matrix, k: int, value: float, lowest: float) -> float:
    """State number `k`, from its value in its chart; a logarithm is raised to `lowest`."""
    if charts[CHART_SIGN, k] == 0:
        return value
    logarithm = min(max(value, lowest), -LOWEST_LOGARITHM)
    return float(charts[CHART_FACE, k] + charts[CHART_SIGN, k] * math.exp(logarithm))


@kernel
def measure_orbit(charts: Matrix, nodes: Matrix, sizes: Vector) -> tuple[Vector, Vector, float]:
    """The extent of an orbit, given by `nodes` (intervals, n) in the `charts`.

    Returns
    -------
    units : (n,)
        The states' `sizes` (n,), in the charts.
    swings : (n,)
        Half their ranges, in the charts.
    amplitude : float
        The largest ratio of a swing to its unit.
    """
    units, swings, amplitude = zeros(len(sizes)), zeros(len(sizes)), 0.0
    for k in range(len(sizes)):
        low = high = nodes[0, k]
        for j in range(1, len(nodes)):
            low, high = min(low, nodes[j, k]), max(high, nodes[j, k])
        units[k], swings[k] = sizes[k], (high - low) / 2
        if charts[CHART_SIGN, k] != 0:
            gap = abs(to_state(charts, k, high, LOWEST_LOGARITHM) - charts[CHART_FACE, k])
            units[k] = min(max(sizes[k] / gap, max(_LEAST_UNIT, _OF_SWING * swings[k])), 1.0)
        amplitude = max(amplitude, swings[k] / units[k])
    return units, swings, amplitude


@kernel
def best_charts(
    system: DynamicalSystem,
    charts: Matrix,
    mesh: Vector,
    nodes: Matrix,
    parameters: Vector,
    span: float,
) -> tuple[Matrix, bool]:
    """Charts in which each state is the logarithm of its gap to a face that it cannot cross.

    The face is zero or a bound, whichever the state comes relatively nearest. The orbit has `nodes`
    (intervals, n) in the given `charts`, at the two `parameters`. `span` is its time span.
    Returns the new charts (2, n), and whether they equal the given ones.
    """
    count, n = nodes.shape
    chosen = min(count, _SAMPLES)
    points, times = zeros(chosen, n + 2), zeros(chosen)
    for sample in range(chosen):
        j = sample * (count - 1) // max(chosen - 1, 1)
        for k in range(n):
            points[sample, k] = to_state(charts, k, nodes[j, k], LOWEST_LOGARITHM)
        assign(points[sample][n:], parameters[:2])
        times[sample] = mesh[j] * span
    best, unchanged = zeros(2, n), True
    for k in range(n):
        least = most = nodes[0, k]
        for j in range(count):
            least, most = min(least, nodes[j, k]), max(most, nodes[j, k])
        a = to_state(charts, k, least, LOWEST_LOGARITHM)
        b = to_state(charts, k, most, LOWEST_LOGARITHM)
        low, high, deepest = min(a, b), max(a, b), math.inf
        floor = system.box[LOWER, k] if system.box[LOWER, k] > -math.inf else 0.0
        for face, sign in (
            (max(floor, 0.0) if low > 0 else floor, 1.0),
            (system.box[UPPER, k], -1.0),
        ):
            near, far = (low - face, high - face) if sign > 0 else (face - high, face - low)
            in_use = charts[CHART_FACE, k] == face and charts[CHART_SIGN, k] == sign
            depth = math.exp(least - most) if in_use else near / far
            fits = (
                (in_use or near > 0) and depth < deepest and (sign > 0 or depth < _NEAR_UPPER_BOUND)
            )
            if fits and _is_repelled(system, points, times, k, face, sign):
                best[CHART_FACE, k], best[CHART_SIGN, k], deepest = face, sign, depth
        unchanged &= (
            best[CHART_FACE, k] == charts[CHART_FACE, k]
            and best[CHART_SIGN, k] == charts[CHART_SIGN, k]
        )
    return best, unchanged


@inner
def _is_repelled(
    system: DynamicalSystem, points: Matrix, times: Vector, k: int, face: float, sign: float
) -> bool:
    """Whether the equation of a state put on the face leads inward, all along the orbit."""
    sides = zeros(1, system.switches)
    for sample in range(len(points)):
        for switch in range(system.switches):
            sides[0, switch] = -1.0
        system.inputs[system.time_at] = times[sample]
        state, points[sample, k] = points[sample, k], face
        evaluate_freely(system, sides, points[sample], 0)
        least = 0.0
        if math.isnan(system.outputs[k]):  # as x log x is, whose limit is 0
            points[sample, k], least = face + sign * _BESIDE_FACE, -math.sqrt(_BESIDE_FACE)
            evaluate_freely(system, sides, points[sample], 0)
        points[sample, k] = state
        if not sign * system.outputs[k] >= least:
            return False
    return True
