"""Going on where a curve meets a corner of min, max or abs, or the jump of heav."""

from dataclasses import replace

import numpy as np

from contlab.engines.native.equilibria.state import Event, TracerState
from contlab.engines.native.kernels.corrector import correct
from contlab.engines.native.kernels.kinds import BORDER
from contlab.engines.native.kernels.layout import SECOND_PARAMETER, UNSTABLE
from contlab.engines.native.kernels.places import snap
from contlab.engines.native.kernels.scaling import rescale
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.problem.solution import Solution, snapshot
from contlab.engines.native.special_points.point import DefiningCondition, SpecialPoint
from contlab.jit.language import Floats

_STEP_AFTER_KINK = 1e-4  # short, since nothing is known yet of the new piece
_CONTINUOUS = 1e-8  # in scaled units: how far the corrector may move at a corner, as it is no jump
_AT_LEVEL = 1e-12  # a state that a branch ran down to zero at the kink may stay there beyond it
_JUMPED = 100 * _CONTINUOUS  # a curve that is taken up further off than this has a gap
_ASIDE = 1e-3  # in scaled units: two pieces are compared this far off, since they may join smoothly
_PAST_ROUNDING = 1e-15  # in scaled units: just onto the new piece
_NEWTON_STEPS = 20  # towards the far side of a jump
_ON_JUMP = 1e-12  # in scaled units: near enough for them to stop


def flipped(solution: Solution, switch: int) -> Solution:
    sides = solution.sides.copy()
    sides.flat[switch] *= -1
    return replace(solution, sides=sides)


def gradient(problem: Problem, solution: Solution, switch: int) -> tuple[float, Floats]:
    """A switching function, and the way across its zero set: in the scaled metric, on the face."""
    n = problem.n
    step, index = divmod(switch, problem.system.switches)
    values, derivatives = problem.outputs(solution, step)
    row, own = np.zeros(n + 2), problem.system.rows == n + index
    row[problem.system.columns[own]] = derivatives[own]
    row[:n][solution.face.pinned != 0] = 0.0
    orbit = solution.orbit_size
    slopes = np.zeros(len(solution.u))
    slopes[step * n : (step + 1) * n], slopes[orbit : orbit + 2] = row[:n], row[n:]
    return float(values[n + index]), slopes * solution.scale**2


def is_felt(problem: Problem, solution: Solution, switch: int) -> bool:
    """False for a kink inside a piece of another that is not in use."""
    step, n = switch // problem.system.switches, problem.n
    solution = replace(solution, u=solution.u + _ASIDE * solution.scale)
    pieces = (solution, flipped(solution, switch))
    outputs = (problem.outputs(piece, step) for piece in pieces)
    one, other = (np.append(f[:n], slopes[: problem.system.entries]) for f, slopes in outputs)
    return not np.array_equal(one, other, equal_nan=True)


def runs_along_jump(tracer: TracerState) -> bool:
    """Whether the curve stays exactly on a jump, where it is unclear which side is meant."""
    here, first = tracer.here, tracer.tests.first_switch
    for switch in range(tracer.tests.first_level - first):
        if here.values[first + switch] == 0 == here.slopes[first + switch]:
            at, step = snapshot(tracer.curve, here.u), switch // tracer.problem.system.switches
            pieces = (at, flipped(at, switch))
            one, other = (tracer.problem.outputs(x, step)[0][: tracer.n] for x in pieces)
            if (one != other).any():
                return True
    return False


def leads_inside(tracer: TracerState, event: Event, switch: int) -> bool:
    """Whether the curve goes on within the box, beyond a kink that lies on the box's face.

    So it does where a threshold dose is no longer reached, and the infected stay at zero.
    """
    beyond = flipped(event.at, switch)
    curve, tangent = tracer.problem.curve(beyond), np.zeros(len(beyond.u))
    inward = gradient(tracer.problem, beyond, switch)[1] * beyond.sides.flat[switch]
    rescale(curve, beyond.u.copy(), inward.copy())
    if not correct(curve, beyond.u.copy(), inward, _CONTINUOUS, tangent):
        return False
    ahead = replace(beyond, u=beyond.u + _STEP_AFTER_KINK * tangent)
    return tracer.problem.contains(ahead)


def turn(tracer: TracerState, event: Event, switch: int) -> bool:
    """Set the tracer on the other piece, heading into it. False if the curve does not go on."""
    problem = tracer.problem
    # The way in is measured in the scales that the tracer will begin with, not in the last step's.
    rescale(tracer.curve, event.at.u.copy(), event.position.tangent.copy())
    beyond = replace(flipped(event.at, switch), scale=tracer.curve.scale.copy())
    tracer.take_sides(beyond.sides)
    inward = gradient(problem, beyond, switch)[1] * beyond.sides.flat[switch]
    # A piece such as sqrt(x) is undefined even a rounding error before its start.
    inside = event.at.u.copy()
    snap(problem.system, event.at.period, inside, event.at.scale, _AT_LEVEL)
    inside += _PAST_ROUNDING * inward / (np.abs(inward / event.at.scale).max() or 1.0)
    # Where both pieces agree to first order, the curve goes straight on.
    for u, direction in ((inside, inward), (event.at.u, event.position.tangent)):
        if tracer.begin(u, direction, _CONTINUOUS, _STEP_AFTER_KINK):
            moved = np.abs((tracer.here.u - event.at.u) / event.at.scale)[: tracer.size].max()
            return bool(moved < _JUMPED)
    return False


def border_point(tracer: TracerState, event: Event, switch: int, goes_on: bool) -> SpecialPoint:
    before, after = (tracer.row(at)[UNSTABLE] for at in (event.position, tracer.here))
    if not goes_on:
        meaning = "the curve meets a kink or jump of the equations and ends"
    elif (before == 0) != (after == 0):
        meaning = "a kink of the equations, where stability jumps"
    else:
        meaning = "a kink of the equations"
    return SpecialPoint(
        "BC", event.at, {"meaning": meaning}, other=DefiningCondition(BORDER, switch)
    )


def far_side_of_jump(problem: Problem, at: Solution, switch: int) -> Solution | None:
    """Where the other piece's branch meets the same jump, if Newton's method can find it."""
    beyond = flipped(at, switch)
    curve, u, tangent = problem.curve(beyond), beyond.u.copy(), np.zeros(len(at.u))
    for _ in range(_NEWTON_STEPS):
        value, across = gradient(problem, snapshot(curve, u), switch)
        across[SECOND_PARAMETER] = 0
        if not (length := np.linalg.norm(across / curve.scale)):
            return None
        u -= value * across / length**2
        if not correct(curve, u, across, np.inf, tangent):
            return None
        if abs(value) < _ON_JUMP * length:
            return snapshot(curve, u)
    return None
