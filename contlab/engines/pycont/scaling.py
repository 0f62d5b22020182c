"""The scaled coordinates in which PyCont works, so that its absolute steps suit any units."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from contlab.engines.pycont.equations import Equations
from contlab.support.arrays import Array

RANGE_LENGTH = 10.0  # so that a range takes about a hundred of the longest steps
# A scaled state this close to zero or to a bound is rounding error on that face.
_ON_FACE = 1e-13
_REPORTED_ON_FACE = 100 * _ON_FACE  # a finished point has the corrector's error too
_INSIDE_MARGIN = 1e-9  # a point no further than this outside the box counts as inside
_ZERO_RATE = 1e-6  # of the fastest; a slower eigenvalue is critical, and sets no time scale


@dataclass(frozen=True, eq=False)
class CoordinateScaling:
    """A state is `scale*sinh(u)`, a parameter's range is [0, 10], and `rate` is 1.

    A *position* is in the user's units and a *point* is scaled. A point may have one more
    coordinate at its end, which belongs to the curve. With `free` = 1 a second varied parameter
    stays at the model's value.
    """

    equations: Equations
    scale: Array
    rate: float = 1.0
    free: int = 1

    @classmethod
    def around(cls, equations: Equations, position: Array, free: int = 1) -> "CoordinateScaling":
        size = equations.size
        magnitudes = np.abs(position[:size])
        widths = (equations.high - equations.low)[:size]
        typical = np.where(np.isfinite(widths), widths, magnitudes.max() or 1.0)
        moduli = np.abs(np.linalg.eigvals(equations.jacobian(position)[:, :size]))
        moduli = moduli[moduli > _ZERO_RATE * moduli.max()]
        rate = 1.0 if equations.is_map or not moduli.size else math.exp(np.log(moduli).mean())
        return cls(equations, typical, rate, free).rescaled(position)

    def rescaled(self, position: Array) -> "CoordinateScaling":
        """Each state measured by its size here; one that is zero keeps its scale."""
        magnitudes = np.abs(position[: self.size])
        return replace(self, scale=np.where(magnitudes > 0, magnitudes, self.scale))

    @property
    def size(self) -> int:
        return self.equations.size

    @property
    def dimension(self) -> int:
        return self.size + self.free

    @cached_property
    def box(self) -> tuple[Array, Array]:
        return self.point(self.equations.low), self.point(self.equations.high)

    def contains(self, point: Array, margin: float = _INSIDE_MARGIN) -> bool:
        low, high = self.box
        inner = point[: self.dimension]
        return bool(((low - margin <= inner) & (inner <= high + margin)).all())

    def point(self, position: Array) -> Array:
        parameters = [self.place_in_range(i, position[self.size + i]) for i in range(self.free)]
        return np.concatenate([np.arcsinh(position[: self.size] / self.scale), parameters])

    def place_in_range(self, index: int, value: float) -> float:
        vary = self.equations.vary[index]
        if vary.logarithmic:
            return RANGE_LENGTH * math.log(value / vary.low) / math.log(vary.high / vary.low)
        return float(RANGE_LENGTH * (value - vary.low) / (vary.high - vary.low))

    def position(self, point: Array) -> Array:
        scaled = point[: self.size]
        states = np.where(np.abs(scaled) < _ON_FACE, 0.0, self.scale * np.sinh(scaled))
        parameters = [self.equations.model.parameters[vary.name] for vary in self.equations.vary]
        for index, vary in enumerate(self.equations.vary[: self.free]):
            part = point[self.size + index] / RANGE_LENGTH
            if vary.logarithmic:
                parameters[index] = vary.low * (vary.high / vary.low) ** part
            else:
                parameters[index] = vary.low + (vary.high - vary.low) * part
        return np.concatenate([states, parameters])

    def reported(self, point: Array) -> Array:
        """The position, exactly on any face of the box that it is on to rounding error."""
        position, inner = self.position(point), point[: self.dimension]
        position[: self.size][np.abs(point[: self.size]) < _REPORTED_ON_FACE] = 0.0
        low, high = self.box
        for face, outside in (
            (self.equations.low, inner <= low + _REPORTED_ON_FACE),
            (self.equations.high, inner >= high - _REPORTED_ON_FACE),
        ):
            position[: self.dimension][outside] = face[: self.dimension][outside]
        return position

    def derivative(self, position: Array) -> Array:
        """The derivative of each coordinate of the position by that of the point."""
        parameters = [
            position[self.size + index] * math.log(vary.high / vary.low) / RANGE_LENGTH
            if vary.logarithmic
            else (vary.high - vary.low) / RANGE_LENGTH
            for index, vary in enumerate(self.equations.vary[: self.free])
        ]
        return np.concatenate([np.hypot(self.scale, position[: self.size]), parameters])

    def residual(self, point: Array) -> Array:
        position = self.position(point)
        weights = self.rate * np.hypot(self.scale, position[: self.size])
        return self.equations.residual(position) / weights

    # The next two treat the scaling as locally linear. What that leaves out vanishes on the
    # curves that are traced, so eigenvalues are exact and Newton's method stays quadratic.

    def jacobian(self, point: Array) -> Array:
        position = self.position(point)
        derivative = self.derivative(position)
        jacobian = self.equations.jacobian(position)[:, : self.dimension]
        return jacobian * derivative / (self.rate * derivative[: self.size, None])

    def hessian(self, point: Array) -> Array:
        position = self.position(point)
        derivative = self.derivative(position)
        hessian = self.equations.hessian(position)[:, : self.dimension, : self.dimension]
        return (
            hessian
            * np.outer(derivative, derivative)
            / (self.rate * derivative[: self.size, None, None])
        )

    def switches(self, point: Array) -> tuple[Array, Array]:
        """The signed distance to each kink, to first order, and its unit normal."""
        position = self.position(point)
        values, gradients = self.equations.switches(position)
        gradients = gradients[:, : self.dimension] * self.derivative(position)
        lengths = np.linalg.norm(gradients, axis=1)
        usable = lengths > 0
        lengths = np.where(usable, lengths, 1.0)
        distances = np.where(usable, values / lengths, np.copysign(np.inf, values))
        return distances, np.where(usable[:, None], gradients / lengths[:, None], 0.0)

    def distance(self, first: Array, second: Array) -> float:
        """Between two positions."""
        return float(np.linalg.norm(self.point(first) - self.point(second)))
