"""The surfaces at which a run of PyCont must stop: ranges, bounds, kinks and zero frequency.

They are approached and never stepped over, since the equations may be undefined beyond them.
"""

import math
from typing import NamedTuple

import numpy as np

from contlab.engines.pycont.curves import Curve, Row
from contlab.engines.pycont.equations import Array

_THICKNESS = 1e-10
_PARALLEL = 1e-7
_UNBOUNDED = 1e10  # times the size of the largest state at the start


class Wall(NamedTuple):
    kind: str  # an end of a branch, as in `Branch.ends`
    name: str = ""  # of the state or parameter, if one is concerned
    normal: Array | None = None  # kinks: pointing to the side that the curve comes from


class Walls:
    """Those around a first row. A curve that runs along a wall does not meet it."""

    def __init__(self, curve: Curve, first: Row) -> None:
        frame = self._frame = curve.frame
        unit = np.eye(len(first.point))
        far = np.arcsinh(_UNBOUNDED * frame.scale.max() / frame.scale)
        self._walls: list[Wall] = []
        normals, offsets = [], []
        for index in reversed(range(frame.dimension)):  # a range is named before a bound
            for sign, face in zip((1, -1), frame.box, strict=True):
                finite = math.isfinite(face[index])
                kind = "range" if index >= frame.size else "bounds" if finite else "unbounded"
                self._walls.append(Wall(kind, frame.equations.names[index]))
                normals.append(sign * unit[index])
                offsets.append(-sign * face[index] if finite else far[index])
        if curve.kind == "hopf":
            self._walls.append(Wall("BT"))
            normals.append(unit[-1])
            offsets.append(0.0)
        self._normals, self._offsets = np.array(normals), np.array(offsets)
        distances = frame.switches(first.point)[0]
        self._sides = np.where(np.abs(distances) > _THICKNESS, np.sign(distances), 0.0)
        self._walls += [Wall("kink")] * len(self._sides)

    def enclose(self, point: Array) -> bool:
        return not (self._gaps(point)[0] < -_THICKNESS).any()

    def ahead(self, row: Row, reach: float) -> tuple[float, Wall]:
        """The distance along the tangent to the nearest wall, and the first wall within reach."""
        gaps, normals = self._gaps(row.point)
        closing = -normals @ row.tangent
        meets = closing > np.where(gaps > _THICKNESS, 0.0, _PARALLEL)
        distances = np.where(meets, np.maximum(gaps, 0.0) / closing, math.inf)
        index = int(np.argmax(distances <= max(reach, distances.min())))
        return float(distances[index]), self._walls[index]._replace(normal=normals[index])

    def _gaps(self, point: Array) -> tuple[Array, Array]:
        gaps = self._normals @ point + self._offsets
        if not self._sides.size:
            return gaps, self._normals
        distances, gradients = self._frame.switches(point)
        normals = np.zeros((len(distances), len(point)))
        normals[:, : self._frame.dimension] = self._sides[:, None] * gradients
        to_kinks = np.where(self._sides, self._sides * distances, math.inf)
        return np.concatenate([gaps, to_kinks]), np.concatenate([self._normals, normals])
