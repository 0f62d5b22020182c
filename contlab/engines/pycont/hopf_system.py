"""The two equations that hold a pair of eigenvalues on the imaginary axis."""

import numpy as np
from PyDSTool.PyCont import TestFunc

from contlab.support.arrays import Array


class HopfCondition(TestFunc.Hopf_Double_Bor_Two):
    """PyCont's bordered system for J² + ω², where ω² is sinh of the last coordinate.

    The bordered matrix is 2 by 2 and varies in a plane. PyCont takes its diagonal, which can fail
    to span that plane; `_basis` always does.
    """

    def renew_borders(self, point: Array) -> None:
        jacobian = self.F.jac(point, self.F.coords)
        left, _, right = np.linalg.svd(self._matrix(point))
        self.data.B, self.data.C, self.data.D = left[:, -2:], right[-2:].T, np.zeros((2, 2))
        spanning = [(self.data.B.T @ part @ self.data.C).ravel() for part in (jacobian, self._unit)]
        self._basis = np.linalg.qr(np.transpose(spanning))[0].T

    def func(self, point: Array, _: object) -> Array:
        return np.asarray(self._basis @ self.getVW(self._matrix(point))[0][-2:].ravel())

    def diff(self, point: Array, ind: list[int] | None = None) -> Array:
        jacobian = self.F.jac(point, self.F.coords)
        changes = np.moveaxis(self.C.scaling.hessian(point)[:, self.F.coords], 2, 0)
        slopes = [*(changes @ jacobian + jacobian @ changes), np.cosh(point[-1]) * self._unit]
        right, left = (vectors[:-2] for vectors in self.getVW(self._matrix(point)))
        gradient: Array = -self._basis @ (left.T @ np.array(slopes) @ right).reshape(-1, 4).T
        return gradient if ind is None else gradient[:, ind]

    def getVW(self, matrix: Array) -> tuple[Array, Array]:
        """As PyCont's, but through NumPy, which starts no threads for a small matrix."""
        bordered = np.block([[matrix, self.data.B], [self.data.C.T, self.data.D]])
        inverse = np.linalg.inv(bordered)
        return inverse[:, -2:], inverse[-2:].T

    @property
    def _unit(self) -> Array:
        return np.eye(self.F.m)

    def _matrix(self, point: Array) -> Array:
        jacobian = self.F.jac(point, self.F.coords)
        return np.asarray(jacobian @ jacobian + np.sinh(point[-1]) * self._unit)
