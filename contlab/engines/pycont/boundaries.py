"""The surfaces at which a run of PyCont must stop: ranges, bounds, kinks and zero frequency.

They are approached and never stepped over, since the equations may be undefined beyond them.
"""

import math
from typing import NamedTuple

import numpy as np

from contlab.engines.pycont.continuers import Continuer, Solution
from contlab.support.arrays import Array

_THICKNESS = 1e-10  # a point this close to a boundary is on it
_PARALLEL = 1e-7  # a branch on a boundary runs along it, unless its tangent leaves faster
_UNBOUNDED = 1e10  # times the size of the largest state at the start


class End(NamedTuple):
    """Why a segment stops."""

    label: str  # as in `Branch.ends`; or "BP", from where the branch goes on
    name: str = ""  # of the state or parameter, if one is concerned
    normal: Array | None = None  # kinks: pointing to the side that the branch comes from


class Boundaries:
    """Those around a first solution. A branch that runs along one does not meet it."""

    def __init__(self, continuer: Continuer, first: Solution) -> None:
        scaling = self._scaling = continuer.scaling
        unit = np.eye(len(first.point))
        far = np.arcsinh(_UNBOUNDED * scaling.scale.max() / scaling.scale)
        self._ends: list[End] = []
        normals, offsets = [], []
        for index in reversed(range(scaling.dimension)):  # a range is named before a bound
            for sign, face in zip((1, -1), scaling.box, strict=True):
                finite = math.isfinite(face[index])
                label = "range" if index >= scaling.size else "bounds" if finite else "unbounded"
                self._ends.append(End(label, scaling.equations.names[index]))
                normals.append(sign * unit[index])
                offsets.append(-sign * face[index] if finite else far[index])
        if continuer.end_at_zero:
            self._ends.append(End(continuer.end_at_zero))
            normals.append(unit[-1])
            offsets.append(0.0)
        self._normals, self._offsets = np.array(normals), np.array(offsets)
        distances = scaling.switches(first.point)[0]
        self._sides = np.where(np.abs(distances) > _THICKNESS, np.sign(distances), 0.0)
        self._ends += [End("kink")] * len(self._sides)

    def enclose(self, point: Array) -> bool:
        return not (self._gaps(point)[0] < -_THICKNESS).any()

    def ahead(self, solution: Solution, reach: float) -> tuple[float, End]:
        """The distance along the tangent to the nearest one, and the first within reach."""
        gaps, normals = self._gaps(solution.point)
        closing = -normals @ solution.tangent
        meets = closing > np.where(gaps > _THICKNESS, 0.0, _PARALLEL)
        distances = np.where(meets, np.maximum(gaps, 0.0) / closing, math.inf)
        index = int(np.argmax(distances <= max(reach, distances.min())))
        return float(distances[index]), self._ends[index]._replace(normal=normals[index])

    def _gaps(self, point: Array) -> tuple[Array, Array]:
        gaps = self._normals @ point + self._offsets
        if not self._sides.size:
            return gaps, self._normals
        distances, gradients = self._scaling.switches(point)
        normals = np.zeros((len(distances), len(point)))
        normals[:, : self._scaling.dimension] = self._sides[:, None] * gradients
        to_kinks = np.where(self._sides, self._sides * distances, math.inf)
        return np.concatenate([gaps, to_kinks]), np.concatenate([self._normals, normals])
