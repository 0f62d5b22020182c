"""Going on where a curve meets a corner of min, max or abs, or the jump of heav."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from contlab.engines.native.atlas import Condition, End, Site
from contlab.engines.native.kernels.corrector import correct
from contlab.engines.native.kernels.kinds import BORDER
from contlab.engines.native.kernels.layout import UNSTABLE
from contlab.engines.native.kernels.places import snap
from contlab.engines.native.kernels.scaling import rescale
from contlab.engines.native.workspace import Solution, Workspace, snapshot
from contlab.jit.language import Floats

if TYPE_CHECKING:
    from contlab.engines.native.walk import Event, Walk

_STEP_AFTER_KINK = 1e-4
_SAME = 1e-8
_AT_LEVEL = 1e-12  # a state that a branch ran down to zero at the kink may stay there beyond it


def flipped(solution: Solution, switch: int) -> Solution:
    sides = solution.sides.copy()
    sides.flat[switch] *= -1
    return replace(solution, sides=sides)


def gradient(workspace: Workspace, solution: Solution, switch: int) -> tuple[float, Floats]:
    """A switching function, and the way across its zero set: in the scaled metric, on the face."""
    n = workspace.n
    step, index = divmod(switch, workspace.system.switches)
    values, derivatives = workspace.outputs(solution, step)
    row, own = np.zeros(n + 2), workspace.system.rows == n + index
    row[workspace.system.columns[own]] = derivatives[own]
    row[:n][solution.face.pinned != 0] = 0.0
    size = len(solution.place)
    slopes = np.zeros(len(solution.u))
    slopes[step * n : (step + 1) * n], slopes[size - 2 : size] = row[:n], row[n:]
    return float(values[n + index]), slopes * solution.scale**2


def is_felt(workspace: Workspace, solution: Solution, switch: int) -> bool:
    """False for a kink inside a piece of another that is not in use."""
    step, n = switch // workspace.system.switches, workspace.n
    # A little way off, since two pieces may join smoothly.
    solution = replace(solution, u=solution.u + 1e-3 * solution.scale)
    pieces = (solution, flipped(solution, switch))
    outputs = (workspace.outputs(piece, step) for piece in pieces)
    one, other = (np.append(f[:n], slopes[: workspace.system.entries]) for f, slopes in outputs)
    return not np.array_equal(one, other, equal_nan=True)


def runs_along_jump(walk: "Walk") -> bool:
    """Whether the curve stays exactly on a jump, where it is unclear which side is meant."""
    here, first = walk.here, walk.tests.first_switch
    for switch in range(walk.tests.first_level - first):
        if here.values[first + switch] == 0 == here.slopes[first + switch]:
            at, step = snapshot(walk.curve, here.u), switch // walk.workspace.system.switches
            pieces = (at, flipped(at, switch))
            one, other = (walk.workspace.outputs(x, step)[0][: walk.n] for x in pieces)
            if (one != other).any():
                return True
    return False


def leads_inside(walk: "Walk", event: "Event", switch: int) -> bool:
    """Whether the curve goes on within the box, beyond a kink that lies on the box's face.

    So it does where a threshold dose is no longer reached, and the infected stay at zero.
    """
    beyond = flipped(event.at, switch)
    curve, tangent = walk.workspace.curve(beyond), np.zeros(len(beyond.u))
    inward = gradient(walk.workspace, beyond, switch)[1] * beyond.sides.flat[switch]
    rescale(curve, beyond.u.copy(), inward.copy())
    if not correct(curve, beyond.u.copy(), inward, _SAME, tangent):
        return False
    ahead = replace(beyond, u=beyond.u + _STEP_AFTER_KINK * tangent)
    return walk.workspace.contains(ahead)


def turn(walk: "Walk", event: "Event", switch: int) -> bool:
    """Set the walk on the other piece, heading into it. False if the curve does not go on there."""
    workspace = walk.workspace
    # The way in is measured in the scales that the walk will begin with, not in the last step's.
    rescale(walk.curve, event.at.u.copy(), event.position.tangent.copy())
    beyond = replace(flipped(event.at, switch), scale=walk.curve.scale.copy())
    walk.take_sides(beyond.sides)
    inward = gradient(workspace, beyond, switch)[1] * beyond.sides.flat[switch]
    # A piece such as sqrt(x) is undefined even a rounding error before its start.
    inside = event.at.u.copy()
    snap(workspace.system, event.at.period, inside, event.at.scale, _AT_LEVEL)
    inside += 1e-15 * inward / (np.abs(inward / event.at.scale).max() or 1.0)
    # Where both pieces agree to first order, the curve goes straight on.
    for u, direction in ((inside, inward), (event.at.u, event.position.tangent)):
        if walk.begin(u, direction, _SAME, _STEP_AFTER_KINK):
            moved = np.abs((walk.here.u - event.at.u) / event.at.scale)[: walk.size].max()
            return bool(moved < 100 * _SAME)
    return False


def border_site(walk: "Walk", event: "Event", switch: int, goes_on: bool) -> Site:
    before, after = (walk.row(at)[UNSTABLE] for at in (event.position, walk.here))
    if not goes_on:
        meaning = "the curve meets a kink or jump of the equations and ends"
    elif (before == 0) != (after == 0):
        meaning = "a kink of the equations, where stability jumps"
    else:
        meaning = "a kink of the equations"
    return Site("BC", event.at, {"meaning": meaning}, other=Condition(BORDER, switch))


def kink_end(walk: "Walk", event: "Event") -> End:
    return End("kink", f"does not go on beyond a kink or jump at {walk.where(event.at.u)}")


def far_side_of_jump(workspace: Workspace, at: Solution, switch: int) -> Solution | None:
    """Where the other piece's branch meets the same jump, if Newton's method can find it."""
    beyond = flipped(at, switch)
    curve, u, tangent = workspace.curve(beyond), beyond.u.copy(), np.zeros(len(at.u))
    for _ in range(20):
        value, across = gradient(workspace, snapshot(curve, u), switch)
        across[-1] = 0
        if not (length := np.linalg.norm(across / curve.scale)):
            return None
        u -= value * across / length**2
        if not correct(curve, u, across, np.inf, tangent):
            return None
        if abs(value) < 1e-12 * length:
            return snapshot(curve, u)
    return None
