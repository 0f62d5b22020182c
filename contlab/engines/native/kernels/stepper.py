"""The one stepper for every kind of curve: pseudo-arclength continuation with step control.

A caller makes two positions with `new_position`, settles the first on the curve with `begin`, and
then calls `advance` again and again. Between calls it deals with the step that was left to it, in
which `locating.locate` finds the zeros of test functions.

A step predicts along a parabola, and corrects within the hyperplane across the old tangent. Lengths
are in unknowns divided by `Curve.scale`. It knows the equations only through `methods`, and
the kind only through `Stepping`. It never raises on numerical failure, but returns a status.

A step is accepted when the curve bends little over it, and when every test function is so nearly
straight, for its distance from zero, that it cannot have dipped through zero and come back.

Limits
------
- Those are estimates from the ends of the step. A dip too narrow to show in the values and slopes
  there is missed, and so are two zeros of one test closer than `RESOLUTION`.
- A test function within its noise of zero has no sign. A change is reported once it is beyond it.
- Bounds, ranges and closed loops are only levels here. It is the caller that ends the curve.
- It stays on one smooth piece and one invariant face; the caller takes it across kinks and faces.
"""

import math

from contlab.engines.native.kernels.curve import Curve, Position
from contlab.engines.native.kernels.faces import APPROACH, distance_to_face, has_fallen
from contlab.engines.native.kernels.interpolant import interpolate
from contlab.engines.native.kernels.layout import (
    FIRST,
    ON_BOUNDARY,
    ROW_COUNTS,
    UNDECIDED,
    UNSTABLE,
)
from contlab.engines.native.kernels.methods import correct_on, evaluate_tests_on, rescale_on
from contlab.engines.native.kernels.scaling import fastest_share, follow_sizes, scaled_dot
from contlab.engines.native.kernels.step_errors import (
    PROBE,
    bend_of,
    linearity_error,
    measure_noise,
    turning_error,
)
from contlab.engines.native.kernels.vectors import assign
from contlab.jit.language import (
    Matrix,
    Vector,
    clear,
    empty,
    zeros,
)
from contlab.jit.library import inner, kernel

# Why `advance` returned.
NO_EVENT, EVENT, DOUBT, STUCK, NEAR_FACE = range(5)

RESOLUTION = 1e-7  # events closer than this, in scaled arclength, may be missed
SHORTEST_STEP = 1e-11  # a hundred times the error of a corrected point
# Over a step this short, cubic interpolation is as good as Newton's method.
EXACT_INTERPOLATION = 1e-4
_LONGEST_STEP = 0.15  # of any one unknown's scale
_LARGEST_BEND = 0.2  # radians; it keeps the corrector from jumping to a neighbouring curve

# A new step aims at this share of the length that an estimate allows: after an accepted step, and
# after a rejected one. Then the least share of its length that a rejected step keeps.
_BEND_SAFETY, _BEND_RETRY_SAFETY, _BEND_LEAST_FACTOR = 0.7, 0.6, 0.3
_TEST_SAFETY, _TEST_RETRY_SAFETY, _TEST_LEAST_FACTOR = 0.8, 0.7, 0.25
_MOST_GROWTH = 2.0  # from one step to the next
# What shortened one step is likely to shorten the next. At exactly 1, steps that halve the distance
# to the tip of a pitchfork would next land on it.
_GROWTH_AFTER_RETRY = 1.2

# Near the tip of a pitchfork the parameter moves, over its ceiling, by less than this many times
# the square of the distance. Its slope falls over one step to less than this share.
_TIP_CURVATURE, _TIP_SLOWING = 10, 0.7
_AFTER_FALSE_LEAP = 0.25  # the share of a leap that is tried if it crossed no tip

_NEARBY = 1e-3  # the corrector's reach from a point that is all but on the curve
_SHOWS_CURVATURE = 1e-3  # the shortest step that does
# With no more states, noise is measured only once steps have become very short.
_FEW_STATES = 3


@kernel
def new_position(curve: Curve) -> Position:
    """Arrays of zeros, of the lengths that this curve needs."""
    unknowns, tests = len(curve.scale), curve.tests.total
    return Position(
        zeros(unknowns), zeros(unknowns), zeros(unknowns), zeros(tests), zeros(tests), zeros(tests)
    )


@kernel
def begin(curve: Curve, at: Position, reach: float, step: float) -> bool:
    """Complete, in place, a position of which `u` and the direction of `tangent` are roughly known.

    `u` may move by about `reach`. `step` is the length of the first step, which sets the distance
    over which slopes are taken. Returns False, with `at` spoilt, if the corrector fails.
    """
    direction = zeros(len(at.u))
    assign(direction, at.tangent)
    clear(at.curvature)
    if curve.methods.rescale:
        rescale_on(curve, at.u, direction)
    if not correct_on(curve, at.u, direction, reach, at.tangent):
        return False
    probe, corrected = empty(len(at.u)), empty(len(at.u))
    for k in range(len(probe)):
        probe[k] = corrected[k] = at.u[k] + PROBE * step * at.tangent[k]
    is_wanted = curve.traits.stepping.corrects_probe
    if is_wanted and correct_on(curve, corrected, at.tangent, _NEARBY, empty(len(probe))):
        assign(probe, corrected)
    _take_tests(curve, at, probe, PROBE * step)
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
    """Step along the curve until something happens.

    Parameters
    ----------
    here, ahead : Position
        Overwritten with the last accepted point, and with the end of the step that follows it.
    signs : (tests,)
        Each test's last certain sign, or 0 if it has had none. Renewed at each accepted point.
    taken : float
        The length of the step to `ahead` if that is to be accepted first; else 0.
    step : float
        The length to try.
    tip : float
        Within this distance of the tip of a pitchfork a step leaps across it; with 0, none does.
    is_cleared : bool
        Whether the first step may come near an invariant face.
    rows : (room, place + 2)
        Each accepted point fills one, as `fill_row` does. With no room, no step is accepted.

    Returns
    -------
    status : int
        EVENT if a test has changed sign between `here` and `ahead`, DOUBT if one may have done so
        twice, NO_EVENT if the rows are full. That step is left for the caller to accept. There is
        none after STUCK, when even the shortest fails, or NEAR_FACE, when it might reach a face.
    count : int
        The number of rows filled.
    step, proposal : float
        The length of the last step tried, and one for the next.
    """
    n, stepping = curve.system.n, curve.traits.stepping
    parameter = n * curve.points + FIRST
    count = 0
    leaping, most_growth = False, _MOST_GROWTH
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
        reach = max(step, stepping.least_reach)
        converged = correct_on(curve, ahead.u, here.tangent, reach, ahead.tangent)
        converged = converged and not has_fallen(curve, here, ahead, step)
        bend, cosine = bend_of(curve, here, ahead, step) if converged else (math.inf, 0.0)
        if bend > _LARGEST_BEND:
            if step < SHORTEST_STEP:
                return STUCK, count, step, step
            step *= max(_BEND_LEAST_FACTOR, _BEND_RETRY_SAFETY * _LARGEST_BEND / bend)
            most_growth = _GROWTH_AFTER_RETRY
            continue

        # So near an end of the step, the interpolant is as good as Newton's method.
        interpolate(curve, here, ahead, step, step - PROBE * step * cosine, probe, unused)
        _take_tests(curve, ahead, probe, -PROBE * step)
        error = linearity_error(curve, here, ahead, step, cosine)
        may_be_noise = error > 1 and (n > _FEW_STATES or step < EXACT_INTERPOLATION)
        if may_be_noise and stepping.measures_noise:
            measure_noise(curve, ahead)
            error = linearity_error(curve, here, ahead, step, cosine)
        if stepping.resolves_folds:
            error = max(error, turning_error(curve, here, ahead, step, cosine))

        # At the tip of a pitchfork an eigenvalue only touches zero, and steps would shrink until
        # rounding took over. Leap to the same distance on the other side instead.
        before, after = here.tangent[parameter], ahead.tangent[parameter]
        moved = step * abs(before) / curve.ceilings[FIRST]
        at_tip = step < tip and moved < _TIP_CURVATURE * tip**2
        if leaping and before * after > 0:  # it was no tip, but may be two folds
            step, tip, leaping = step * _AFTER_FALSE_LEAP, 0.0, False
            continue
        if error > 1 and not leaping:
            if step > RESOLUTION and not (at_tip and after / before < _TIP_SLOWING):
                step *= max(_TEST_LEAST_FACTOR, _TEST_RETRY_SAFETY / math.sqrt(error))
                most_growth = _GROWTH_AFTER_RETRY
                continue
            if at_tip and abs(after / before) < _TIP_SLOWING:
                step, leaping = 2 * step / (1 - after / before), True
                continue

        growth = min(most_growth, _BEND_SAFETY * _LARGEST_BEND / bend)
        proposal = step * (growth if error > 1 else min(growth, _TEST_SAFETY / math.sqrt(error)))
        for k in range(len(signs)):
            if signs[k] * ahead.values[k] < -ahead.noise[k]:
                return EVENT, count, step, proposal
        if error > 1 or count == len(rows):
            return DOUBT if error > 1 else NO_EVENT, count, step, proposal
        taken, step, leaping, most_growth = step, proposal, False, _MOST_GROWTH


@kernel
def accept(curve: Curve, here: Position, ahead: Position, signs: Vector, step: float) -> None:
    """Move `here` on to `ahead`, a step of this length away, and renew `signs` and the scales.

    `ahead` is spoilt.
    """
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
    changed = False
    if curve.methods.rescale:
        follow_sizes(curve, here.u, ahead.tangent, step)
        changed = rescale_on(curve, here.u, ahead.tangent)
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
        if correct_on(curve, ahead.u, ahead.tangent, _NEARBY, here.tangent):
            assign(here.u, ahead.u)


@kernel
def fill_row(curve: Curve, at: Position, critical: bool, row: Vector) -> None:
    """Fill a row, as `layout` describes it, with as much of `at.u` as it has room for.

    `critical` says that the point is on the boundary of stability by construction.
    """
    assign(row, at.u[: len(row) - ROW_COUNTS])
    unstable = undecided = 0
    for k in range(curve.system.n):
        if at.values[k] > at.noise[k]:
            unstable += 1
        if abs(at.values[k]) <= at.noise[k]:
            undecided += 1
    row[len(row) + UNSTABLE] = unstable
    row[len(row) + UNDECIDED] = ON_BOUNDARY if critical else undecided


@inner
def _take_tests(curve: Curve, at: Position, probe: Vector, offset: float) -> None:
    """The test functions, and their slopes from a second point, `offset` along the curve."""
    evaluate_tests_on(curve, at.u, at.tangent, at.values, at.noise)
    evaluate_tests_on(curve, probe, at.tangent, at.slopes, empty(len(at.noise)))
    for k in range(len(at.slopes)):
        at.slopes[k] = (at.slopes[k] - at.values[k]) / offset
