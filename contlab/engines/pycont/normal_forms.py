"""The cubic coefficient at H, PD and NS points, from exact derivatives in the user's variables.

The formulas are those of Kuznetsov, Elements of Applied Bifurcation Theory. PyCont's own value
comes from third differences with a step of 0.03, whatever the model.
"""

import math
from typing import Any

import numpy as np
from scipy.linalg import eig

from contlab.engines.pycont.scaling import CoordinateScaling
from contlab.support.arrays import Array


def cubic_coefficient(
    scaling: CoordinateScaling, position: Array, eigenvalue: complex
) -> float | None:
    """Negative if supercritical, for an eigenvector of unit length; None if it is undefined."""
    equations, size = scaling.equations, scaling.size
    unit = np.eye(size)
    # Solved in units of each state's scale, for the sake of the conditioning.
    scale = scaling.derivative(position)[:size]
    matrix = equations.jacobian(position)[:, :size] * scale / scale[:, None]
    if equations.is_map:
        matrix += unit
    values, lefts, rights = eig(matrix, left=True)
    nearest = np.abs(values - eigenvalue).argmin()
    value, right, left = values[nearest], rights[:, nearest] * scale, lefts[:, nearest] / scale
    right /= np.linalg.norm(right)
    left = left.conj() / (left.conj() @ right)

    hessian = equations.hessian(position)[:, :size, :size]
    slope = equations.hessian_slope(position, np.ascontiguousarray(right.real))
    slope = slope + 1j * equations.hessian_slope(position, np.ascontiguousarray(right.imag))

    def response(shift: complex, other: Any) -> Any:
        return scale * np.linalg.solve(shift * unit - matrix, hessian @ right @ other / scale)

    cubic = slope @ right @ right.conj()
    try:
        steady = hessian @ right @ response(1 if equations.is_map else 0, right.conj())
        if eigenvalue == -1:
            result = -(left @ (cubic + 3 * steady)).real / 6
        else:
            doubled = response(value**2 if equations.is_map else 2 * value, right)
            resonant = left @ (cubic + 2 * steady + hessian @ right.conj() @ doubled) / 2
            result = (resonant / value).real if equations.is_map else resonant.real / value.imag
    except np.linalg.LinAlgError:
        return None
    return float(result) if math.isfinite(result) else None
