"""The one stepper for every kind of curve: step control.

A step is accepted when the curve bends little over it, and when every test function is so nearly
straight, for its distance from zero, that it cannot have dipped through zero and come back.
"""

import math

from contlab.engines.native.kernels.curve import Curve, Position
from contlab.engines.native.kernels.faces import APPROACH, distance_to_face, has_fallen
from contlab.engines.native.kernels.kinds import CYCLE, EQUILIBRIUM
from contlab.engines.native.kernels.scaling import (
    fastest_share,
    follow_sizes,
    geometric_count,
    scaled_dot,
)
from contlab.engines.native.kernels.vectors import assign
from contlab.jit.language import Matrix, Vector, call_kernel, clear, empty, zeros
from contlab.jit.library import inner, kernel

# Why `advance` returned.
NO_EVENT, EVENT, DOUBT, STUCK, NEAR_FACE = range(5)

RESOLUTION = 1e-7  # events closer than this, in scaled arclength, may be missed
SHORTEST_STEP = 1e-11
# Over a step this short, cubic interpolation is as good as Newton's method.
EXACT_INTERPOLATION = 1e-4
_LONGEST_STEP = 0.15
_LARGEST_BEND = 0.2  # radians
_LARGEST_DEPARTURE = 0.5  # of a test function from its tangent, over its size
# What shortened one step is likely to shorten the next. At exactly 1, steps that halve the distance
# to the tip of a pitchfork would next land on it.
_GROWTH_AFTER_RETRY = 1.2
_PROBE = 1e-3  # of a step
_CHORD_NOISE = 1e-11  # of a parameter's size: what the corrector may leave of its error
_SHOWS_CURVATURE = 1e-3  # the shortest step that does


@inner
def correct_on(curve: Curve, u: Vector, direction: Vector, reach: float, tangent: Vector) -> bool:
    return call_kernel(curve.methods.correct, curve, u, direction, reach, tangent) != 0


@inner
def evaluate_tests_on(
    curve: Curve, u: Vector, tangent: Vector, values: Vector, noise: Vector
) -> None:
    call_kernel(curve.methods.evaluate_tests, curve, u, tangent, values, noise)


@inner
def _take_tests(curve: Curve, at: Position, probe: Vector, offset: float) -> None:
    """The test functions, and their slopes from a second point, `offset` along the curve."""
    evaluate_tests_on(curve, at.u, at.tangent, at.values, at.noise)
    evaluate_tests_on(curve, probe, at.tangent, at.slopes, empty(len(at.noise)))
    for k in range(len(at.slopes)):
        at.slopes[k] = (at.slopes[k] - at.values[k]) / offset


@inner
def _allow_for_jitter(curve: Curve, at: Position) -> None:
    """Raise the growth rates' noise to what a shift of a few last digits does to them.

    The many equal eigenvalues of a chain of age classes scatter widely under rounding, and so do
    those of any model near a pole.
    """
    shifted, values = zeros(len(at.u)), zeros(len(at.values))
    for k in range(len(shifted)):
        shifted[k] = at.u[k] * (1 + 4e-16 * (k % 3 - 1)) + 1e-15 * at.tangent[k]
    evaluate_tests_on(curve, shifted, at.tangent, values, zeros(len(values)))
    n = curve.system.n
    if abs(values[n] - at.values[n]) > at.noise[n] / 10:  # the coefficient, which may be all noise
        at.noise[n] = 10 * abs(values[n] - at.values[n])
    for j in range(n):
        jitter = abs(values[j] - at.values[j])
        for k in range(n if jitter > 0 else 0):
            if abs(at.values[k] - at.values[j]) < 30 * jitter:
                at.noise[k] = max(at.noise[k], min(3 * jitter, abs(at.values[k]) / 10))


@inner
def _crookedness(here: Position, ahead: Position, step: float, cosine: float) -> float:
    """How far the worst test function is from straight; above 1, a zero may be hidden."""
    worst = 0.0
    for k in range(len(here.values) - 2):
        before, after = here.values[k], ahead.values[k]
        if math.isnan(after) and not math.isnan(before) and step > EXACT_INTERPOLATION / 10:
            worst = max(worst, 4.0)  # creep up to where it stops being defined
        change = after - before
        departure = max(
            abs(change - step * here.slopes[k]), abs(change - step * ahead.slopes[k] / cosine)
        )
        allowed = _LARGEST_DEPARTURE * max(abs(before), abs(after))
        allowed += (here.noise[k] + ahead.noise[k]) / _PROBE
        if departure > worst * allowed:
            worst = departure / allowed
    return worst


@inner
def _wavering(curve: Curve, here: Position, ahead: Position, step: float, cosine: float) -> float:
    """`_crookedness` for the first parameter's share of the tangent, whose zeros are folds.

    A complex pair's real part gives no warning of two folds ahead. The chord stands in for slopes.
    """
    k, test = curve.system.n * curve.points, len(here.values) - 2
    before, after = here.tangent[k], ahead.tangent[k] / cosine
    departure = 6 * abs((ahead.u[k] - here.u[k]) / step - (before + after) / 2)
    allowed = _LARGEST_DEPARTURE * max(abs(before), abs(after)) + here.noise[test]
    return float(departure / (allowed + _CHORD_NOISE * (abs(here.u[k]) + curve.scale[k]) / step))


@inner
def _bend(curve: Curve, here: Position, ahead: Position, step: float) -> tuple[float, float]:
    """The angle that the curve turns through, and its cosine by the tangents alone."""
    count = geometric_count(curve)
    cosine = scaled_dot(curve, here.tangent, ahead.tangent)
    drift = 0.0
    for k in range(count):
        miss = abs(ahead.u[k] - here.u[k] - step * here.tangent[k]) - 1e-13 * abs(here.u[k])
        drift += (max(miss, 0.0) / curve.scale[k]) ** 2
    return max(math.sqrt(max(2 - 2 * cosine, 0.0)), 2 * math.sqrt(drift) / step), cosine


@kernel
def accept(curve: Curve, here: Position, ahead: Position, signs: Vector, step: float) -> None:
    """Move on to `ahead`, and fit the scales to it."""
    for k in range(len(signs)):
        if abs(ahead.values[k]) > ahead.noise[k]:
            signs[k] = math.copysign(1.0, ahead.values[k])
    cosine = scaled_dot(curve, here.tangent, ahead.tangent)
    inverse = 1 / step if step > _SHOWS_CURVATURE else 0.0
    for k in range(len(here.u)):
        secant = (ahead.u[k] - here.u[k]) * inverse
        turn = 2 * here.tangent[k] + 4 / cosine * ahead.tangent[k] - 6 * secant
        here.curvature[k] = turn * inverse
    assign(here.u, ahead.u)
    assign(here.values, ahead.values)
    assign(here.noise, ahead.noise)
    changed = 0
    if curve.methods.rescale:
        follow_sizes(curve, here.u, ahead.tangent, step)
        changed = call_kernel(curve.methods.rescale, curve, here.u, ahead.tangent)
    length = math.sqrt(scaled_dot(curve, ahead.tangent, ahead.tangent))
    for k in range(len(here.tangent)):
        here.tangent[k] = ahead.tangent[k] * (1 / length)
    along = scaled_dot(curve, here.curvature, here.tangent)
    for k in range(len(here.tangent)):
        here.curvature[k] = (here.curvature[k] - along * here.tangent[k]) * (cosine / length) ** 2
    for k in range(len(here.slopes)):
        here.slopes[k] = ahead.slopes[k] / length
    if changed:  # its equations, and with them the tangent
        assign(ahead.u, here.u)
        if correct_on(curve, ahead.u, ahead.tangent, 1e-3, here.tangent):
            assign(here.u, ahead.u)


@kernel
def new_position(curve: Curve) -> Position:
    unknowns, tests = len(curve.scale), curve.tests.total
    return Position(
        zeros(unknowns), zeros(unknowns), zeros(unknowns), zeros(tests), zeros(tests), zeros(tests)
    )


@kernel
def begin(curve: Curve, at: Position, reach: float, step: float) -> bool:
    """Complete a position of which `u` and the direction of `tangent` are roughly known."""
    direction = zeros(len(at.u))
    assign(direction, at.tangent)
    clear(at.curvature)
    if curve.methods.rescale:
        call_kernel(curve.methods.rescale, curve, at.u, direction)
    if not correct_on(curve, at.u, direction, reach, at.tangent):
        return False
    probe = direction
    for attempt in range(2):
        for k in range(len(probe)):
            probe[k] = at.u[k] + _PROBE * step * at.tangent[k]
        # The multipliers of a cycle do not depend on where in its mesh it fails to close.
        if attempt or curve.kind >= CYCLE:
            break
        if correct_on(curve, probe, at.tangent, 1e-3, empty(len(probe))):
            break
    _take_tests(curve, at, probe, _PROBE * step)
    return True


@kernel
def advance(
    curve: Curve,
    here: Position,
    ahead: Position,
    signs: Vector,
    taken: float,
    step: float,
    tip: float,
    is_cleared: bool,
    rows: Matrix,
) -> tuple[int, int, float, float]:
    """Step on until something happens: from `here`, or from `ahead` if the step `taken` to it is
    not 0.

    `signs` holds each test's last certain sign. Each accepted point fills one of `rows`. Returns
    why it stopped, the number of rows, the last step and a proposal for the next. Unless it is
    STUCK, the step to `ahead` is left for the caller to accept: after EVENT a test has changed
    sign over it, after DOUBT one may have done so twice, and after NO_EVENT the rows are full.
    Within `tip` of the tip of a pitchfork, it leaps across. It stops as NEAR_FACE, with no step to
    accept, before one that might reach an invariant face, unless that first step `is_cleared`.
    """
    n = curve.system.n
    parameter = n * curve.points
    count = 0
    leaping, most_growth = False, 2.0
    probe, unused = empty(len(here.u)), empty(len(here.u))
    while True:
        if taken:
            accept(curve, here, ahead, signs, taken)
            fill_row(curve, here, False, rows[count])
            count, taken, is_cleared = count + 1, 0.0, False
        step = min(step, _LONGEST_STEP / fastest_share(curve, here.tangent))
        if not is_cleared and step > APPROACH * distance_to_face(curve, here):
            return NEAR_FACE, count, step, step
        for k in range(len(here.u)):
            ahead.u[k] = here.u[k] + step * (here.tangent[k] + step / 2 * here.curvature[k])
        # Eigenvectors may turn much faster than the curve, and steps must not shrink for that.
        reach = step if curve.kind == EQUILIBRIUM else max(step, 1e-2)
        converged = correct_on(curve, ahead.u, here.tangent, reach, ahead.tangent)
        converged = converged and not has_fallen(curve, here, ahead, step)
        bend, cosine = _bend(curve, here, ahead, step) if converged else (math.inf, 0.0)
        if bend > _LARGEST_BEND:
            if step < SHORTEST_STEP:
                return STUCK, count, step, step
            step, most_growth = step * max(0.3, 0.6 * _LARGEST_BEND / bend), _GROWTH_AFTER_RETRY
            continue

        # So near an end of the step, the interpolant is as good as Newton's method.
        interpolate(curve, here, ahead, step, step - _PROBE * step * cosine, probe, unused)
        _take_tests(curve, ahead, probe, -_PROBE * step)
        crookedness = _crookedness(here, ahead, step, cosine)
        if crookedness > 1 and curve.kind < CYCLE and (n > 3 or step < EXACT_INTERPOLATION):
            _allow_for_jitter(curve, ahead)
            crookedness = _crookedness(here, ahead, step, cosine)
        if curve.kind == EQUILIBRIUM:
            crookedness = max(crookedness, _wavering(curve, here, ahead, step, cosine))
        # At the tip of a pitchfork an eigenvalue only touches zero, and steps would shrink until
        # rounding took over. Leap to the same distance on the other side instead.
        before, after = here.tangent[parameter], ahead.tangent[parameter]
        advance = step * abs(before) / curve.ceilings[0]
        at_tip = step < tip and advance < 10 * tip**2
        if leaping and before * after > 0:  # it was no tip, but may be two folds
            step, tip, leaping = step / 4, 0.0, False
            continue
        if crookedness > 1 and not leaping:
            if step > RESOLUTION and not (at_tip and after / before < 0.7):
                step *= max(0.25, 0.7 / math.sqrt(crookedness))
                most_growth = _GROWTH_AFTER_RETRY
                continue
            if at_tip and abs(after / before) < 0.7:
                step, leaping = 2 * step / (1 - after / before), True
                continue

        growth = min(most_growth, 0.7 * _LARGEST_BEND / bend)
        proposal = step * (growth if crookedness > 1 else min(growth, 0.8 / math.sqrt(crookedness)))
        for k in range(len(signs)):
            if signs[k] * ahead.values[k] < -ahead.noise[k]:
                return EVENT, count, step, proposal
        if crookedness > 1 or count == len(rows):
            return DOUBT if crookedness > 1 else NO_EVENT, count, step, proposal
        taken, step, leaping, most_growth = step, proposal, False, 2.0


@kernel
def fill_row(curve: Curve, at: Position, critical: bool, row: Vector) -> None:
    """The orbit and parameters, then the numbers of unstable and of undecided eigenvalues.

    The last is -1 at a point that is on the boundary of stability by construction.
    """
    size = len(row) - 2
    assign(row, at.u[:size])
    row[size] = row[size + 1] = 0.0
    for k in range(curve.system.n):
        row[size] += 1.0 if at.values[k] > at.noise[k] else 0.0
        row[size + 1] += 1.0 if abs(at.values[k]) <= at.noise[k] else 0.0
    if critical:
        row[size + 1] = -1.0


@inner
def interpolate(
    curve: Curve,
    here: Position,
    ahead: Position,
    step: float,
    distance: float,
    u: Vector,
    tangent: Vector,
) -> None:
    """Fill `u` and `tangent` with the cubic interpolant `distance` into the step."""
    cosine = scaled_dot(curve, here.tangent, ahead.tangent)
    # From the nearer end, so that the rounding is that of a small change.
    near, far = (here, ahead) if distance < step / 2 else (ahead, here)
    weights = (1.0, 1 / cosine) if distance < step / 2 else (1 / cosine, 1.0)
    offset, span = (distance, step) if distance < step / 2 else (distance - step, -step)
    s = offset / span
    for k in range(len(u)):
        start, end = near.tangent[k] * weights[0], far.tangent[k] * weights[1]
        secant = (far.u[k] - near.u[k]) * (1 / span)
        square, cube = 3 * secant - 2 * start - end, start + end - 2 * secant
        u[k] = near.u[k] + offset * (start + s * (square + s * cube))
        tangent[k] = start + s * (2 * square + 3 * s * cube)
