"""Locating a branch point, and the directions in which branches leave it.

PyCont's own routine starts from absolute thresholds and never checks that it converged.
"""

from dataclasses import replace

import numpy as np

from contlab.engines.pycont.scaling import CoordinateScaling
from contlab.support.arrays import Array

_NEWTON_STEPS = 15
_CONVERGED = 1e-11  # the length of the last step
# Two branches that miss each other by more than rounding error do not meet.
_IMPERFECTION = 1e-12
# A branch point may lie on a kink, so derivatives are extrapolated from this far to one side.
_ASIDE = 1e-7
# Shares of the fastest coordinate's speed, below which it is taken as zero: that of all the
# coordinates that are off zero together, and that of one state at zero.
_AT_REST, _STAYS_ZERO = 1e-7, 1e-11


def branch_point_near(scaling: CoordinateScaling, guess: Array, radius: float) -> Array | None:
    """Moore's system: f + gap*left = 0, left·Df = 0 and |left| = 1, where the gap must vanish."""
    size, point, gap = scaling.size, guess.copy(), 0.0
    try:
        weights = _row_sizes(scaling.jacobian(point), scaling.hessian(point))
        left = np.linalg.svd(scaling.jacobian(point) / weights[:, None])[0][:, -1]
        for _ in range(_NEWTON_STEPS):
            jacobian = scaling.jacobian(point) / weights[:, None]
            curvature = np.tensordot(left / weights, scaling.hessian(point), 1)
            matrix = np.block(
                [
                    [jacobian, gap * np.eye(size), left[:, None]],
                    [curvature, jacobian.T, np.zeros((size + 1, 1))],
                    [np.zeros(size + 1), left, 0.0],
                ]
            )
            residual = scaling.residual(point) / weights + gap * left
            defect = np.concatenate([residual, left @ jacobian, [(left @ left - 1) / 2]])
            step = np.linalg.solve(matrix, -defect)
            point, left, gap = point + step[: size + 1], left + step[size + 1 : -1], gap + step[-1]
            if not np.linalg.norm(point - guess) <= radius:
                return None
            if np.linalg.norm(step[: size + 1]) < _CONVERGED:
                return point if abs(gap) < _IMPERFECTION else None
    except np.linalg.LinAlgError:
        pass
    return None


def branch_tangent(
    scaling: CoordinateScaling, point: Array, towards: Array, other: Array
) -> Array | None:
    """The unit tangent, on the side of `towards`, of the branch whose tangent is not `other`."""
    other = other / np.linalg.norm(other)
    side = towards - (towards @ other) * other
    offset = _ASIDE * towards / np.linalg.norm(towards)
    jacobian = 2 * scaling.jacobian(point + offset) - scaling.jacobian(point + 2 * offset)
    hessian = 2 * scaling.hessian(point + offset) - scaling.hessian(point + 2 * offset)
    if not (np.isfinite(jacobian).all() and np.isfinite(hessian).all()):
        return None
    left, plane = _null_spaces(jacobian, hessian)
    values, axes = np.linalg.eigh(plane @ np.tensordot(left, hessian, 1) @ plane.T)
    if not values[0] < 0 < values[1]:
        return None
    lengths = np.sqrt(np.abs(values[::-1]))
    roots = [axes @ (lengths * [1, sign]) @ plane / np.linalg.norm(lengths) for sign in (1, -1)]
    root: Array = max(roots, key=lambda root: np.linalg.norm(root - (root @ other) * other))
    return root if root @ side > 0 else -root


def normal_in_plane(scaling: CoordinateScaling, point: Array, tangent: Array) -> Array:
    """The direction in the plane of the two branches that is normal to the tangent of one."""
    plane = _null_spaces(scaling.jacobian(point), scaling.hessian(point))[1]
    first, second = plane @ tangent
    normal: Array = np.array([-second, first]) @ plane
    return normal / np.linalg.norm(normal)


def scaling_along(
    scaling: CoordinateScaling, position: Array, direction: Array
) -> CoordinateScaling:
    """A scaling in which the states that leave zero along `direction` move as fast as the rest."""
    scaling = scaling.rescaled(position)
    speeds = np.abs(direction / scaling.derivative(position))
    speeds /= speeds.max()
    at_zero = np.append(position[: scaling.size] == 0, False)
    pace = np.linalg.norm(speeds[~at_zero])
    if pace < _AT_REST:  # a pitchfork: nothing else moves at first
        return scaling
    leaving = (at_zero & (speeds > _STAYS_ZERO))[:-1]
    return replace(
        scaling, scale=np.where(leaving, scaling.scale * speeds[:-1] / pace, scaling.scale)
    )


def _row_sizes(jacobian: Array, hessian: Array) -> Array:
    """With second derivatives, since a whole row of the Jacobian can vanish at a branch point."""
    sizes = np.abs(jacobian).max(axis=1) + np.abs(hessian).max(axis=(1, 2))
    return np.where(sizes > 0, sizes, 1.0)


def _null_spaces(jacobian: Array, hessian: Array) -> tuple[Array, Array]:
    weights = _row_sizes(jacobian, hessian)
    left, _, right = np.linalg.svd(jacobian / weights[:, None])
    return left[:, -1] / weights, right[-2:]
