"""The curve within one step, as the cubic with the places and tangents of its ends."""

from contlab.engines.native.kernels.curve import Curve, Position
from contlab.engines.native.kernels.scaling import scaled_dot
from contlab.jit.language import (
    Vector,
)
from contlab.jit.library import inner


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
