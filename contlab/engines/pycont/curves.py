"""PyCont's curve classes, working in a frame with exact derivatives and repeatable borders."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PyDSTool.PyCont import TestFunc
from PyDSTool.PyCont.Continuation import (
    EquilibriumCurve,
    FixedPointCurve,
    FoldCurve,
    HopfCurveTwo,
)

from contlab.engines.pycont.equations import Array
from contlab.engines.pycont.frame import Frame

_CORRECTOR_TOLERANCE = 1e-8  # of the last Newton step, so the error is far smaller
_CORRECTOR_STEPS = 8
_NEUTRAL = 1e-12


@dataclass(frozen=True, eq=False)
class Row:
    """A solution on a curve, in the curve's frame."""

    point: Array
    tangent: Array
    tests: dict[str, float]  # by the type of point at which each changes sign
    eigenvalues: NDArray[np.complex128]  # of the residual: multipliers less 1 for a map
    growth: Array  # for each eigenvalue: 1 if unstable, -1 if stable, 0 if too close to tell

    @property
    def unstable(self) -> int:
        return int((self.growth > 0).sum())

    @property
    def neutral(self) -> int:
        return int((self.growth == 0).sum())


class Curve:
    """What the four kinds share. The other base, from PyCont, does the continuation."""

    kind: str
    # Supplied by that base.
    CorrFunc: Any
    sysfunc: Any
    dim: int
    _MoorePenrose: Callable[[Array, Array], Any]
    _preTestFunc: Callable[[Array, Array], None]
    forward: Callable[[], None]

    def __init__(self, frame: Frame, *arguments: Any) -> None:
        self.frame = frame
        self._last: tuple[bytes, Array] = (b"", np.empty(0))
        super().__init__(*arguments)
        self.VarTol, self.MaxCorrIters = _CORRECTOR_TOLERANCE, _CORRECTOR_STEPS
        self.FuncTol = math.inf  # no size of residual means the same in all models
        self.verbosity = 0
        self._tests = self._test_functions()

    def reset(self, args: Any = None) -> None:
        """PyCont calls this after it creates `sysfunc` and before it first differentiates it."""
        super().reset(args)  # type: ignore[misc]
        self.sysfunc.jac = self._jacobian
        self.sysfunc.hess = self._hessian

    def anchor(self, point: Array) -> None:
        """Choose the borders of the defining system for use near this point."""

    def settle(self, point: Array, tangent: Array) -> Row | None:
        """The solution that PyCont's corrector reaches from a guess, if it converges."""
        point, tangent = point.copy(), tangent.copy()
        try:
            converged = self._MoorePenrose(point, tangent)[1]
            return self._row(point, tangent) if converged else None
        except (ArithmeticError, ValueError):  # singular, or outside the equations' domain
            return None

    def tangent(self, point: Array) -> Array:
        """A unit tangent, of either sign."""
        self.anchor(point)
        return np.linalg.svd(self.CorrFunc.diff(point))[2][-1]

    def _test_functions(self) -> dict[str, Any]:
        return {}

    def _row(self, point: Array, tangent: Array) -> Row | None:
        self._preTestFunc(point, tangent)
        tests = {name: float(test(point, tangent)[0]) for name, test in self._tests.items()}
        if not all(map(math.isfinite, tests.values())):
            return None
        eigenvalues = np.linalg.eigvals(self._slopes(point)[:, : self.frame.size]) + 0j
        rates = np.abs(eigenvalues + 1) - 1 if self.frame.equations.is_map else eigenvalues.real
        decided = np.abs(rates) > _NEUTRAL * max(np.abs(eigenvalues).max(), 1.0)
        return Row(point, tangent, tests, eigenvalues, np.sign(rates) * decided)

    def _slopes(self, point: Array) -> Array:
        # PyCont asks for the same Jacobian several times in a row.
        if (key := point.tobytes()) != self._last[0]:
            slopes = np.zeros((self.frame.size, self.dim))
            slopes[:, : self.frame.dimension] = self.frame.jacobian(point)
            self._last = key, slopes
        return self._last[1]

    def _system(self, point: Array) -> Array:
        residual = self.frame.residual(point)
        return residual + point[: self.frame.size] if self.frame.equations.is_map else residual

    def _jacobian(self, point: Array, columns: list[int] | None = None) -> Array:
        jacobian = self._slopes(point)
        if self.frame.equations.is_map:
            jacobian = jacobian + np.eye(*jacobian.shape)
        return jacobian if columns is None else jacobian[:, columns]

    def _hessian(self, point: Array, first: list[int], second: list[int]) -> Array:
        return self.frame.hessian(point)[:, first][:, :, second]


class _Equilibria(Curve, EquilibriumCurve):
    kind = "equilibrium"

    def tangent(self, point: Array) -> Array:
        return np.linalg.svd(self._slopes(point))[2][-1]

    def _test_functions(self) -> dict[str, Any]:
        # PyCont's own choice for H is Hopf_Bor, whose random borders give it poles.
        tests = {"BP": TestFunc.Branch_Det, "LP": TestFunc.Fold_Tan}
        tests |= {"H": TestFunc.Hopf_Det} if self.frame.size > 1 else {}
        return {name: test(self.sysfunc, self) for name, test in tests.items()}


class _FixedPoints(Curve, FixedPointCurve):
    kind = "equilibrium"

    def _test_functions(self) -> dict[str, Any]:
        tests = {
            "BP": TestFunc.Branch_Det(self.CorrFunc, self),
            "LP": TestFunc.Fold_Tan(self.CorrFunc, self),
            "PD": TestFunc.PD_Det(self.sysfunc, self),
        }
        return tests | ({"NS": TestFunc.NS_Det(self.sysfunc, self)} if self.frame.size > 1 else {})


class _Folds(Curve, FoldCurve):
    kind = "fold"

    def anchor(self, point: Array) -> None:
        left, _, right = np.linalg.svd(self._slopes(point)[:, : self.frame.size])
        borders = self.CorrFunc.testfunc.data
        borders.B, borders.C = left[:, -1:], right[-1:].T

    def _test_functions(self) -> dict[str, Any]:
        # Unlike BT_Fold, this keeps its sign when the borders are renewed.
        return {"BT": TestFunc.Hopf_Det(self.sysfunc, self)} if self.frame.size > 1 else {}


class _HopfCondition(TestFunc.Hopf_Double_Bor_Two):
    """PyCont's bordered system for J² + ω², where ω² is sinh of the last coordinate.

    The bordered matrix is 2 by 2 and varies in a plane. PyCont takes its diagonal, which can fail
    to span that plane; `_basis` always does.
    """

    def anchor(self, point: Array) -> None:
        jacobian = self.F.jac(point, self.F.coords)
        left, _, right = np.linalg.svd(self._matrix(point))
        self.data.B, self.data.C, self.data.D = left[:, -2:], right[-2:].T, np.zeros((2, 2))
        spanning = [(self.data.B.T @ part @ self.data.C).ravel() for part in (jacobian, self._unit)]
        self._basis = np.linalg.qr(np.transpose(spanning))[0].T

    def func(self, point: Array, _: object) -> Array:
        return np.asarray(self._basis @ self.getVW(self._matrix(point))[0][-2:].ravel())

    def diff(self, point: Array, ind: list[int] | None = None) -> Array:
        jacobian = self.F.jac(point, self.F.coords)
        changes = np.moveaxis(self.C.frame.hessian(point)[:, self.F.coords], 2, 0)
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


class _Hopfs(Curve, HopfCurveTwo):
    kind = "hopf"

    def __init__(self, frame: Frame, *arguments: Any) -> None:
        super().__init__(frame, *arguments)
        self.CorrFunc.testfunc = _HopfCondition(self.sysfunc, self)

    def anchor(self, point: Array) -> None:
        self.CorrFunc.testfunc.anchor(point)


def new_curve(kind: str, frame: Frame, point: Array) -> Curve:
    """A fresh curve: PyCont's `backward` fails after a closed curve or a failed step."""
    equations = frame.equations
    label, curve_class = {
        "equilibrium": ("FP-C", _FixedPoints) if equations.is_map else ("EP-C", _Equilibria),
        "fold": ("LP-C", _Folds),
        "hopf": ("H-C2", _Hopfs),
    }[kind]
    names = equations.generator_names[: frame.dimension]
    continuation = equations.continuation
    continuation.curve_list = {label: partial(curve_class, frame)}
    continuation.newCurve(
        {
            "name": kind,
            "type": label,
            "force": True,
            "freepars": names[frame.size :],
            "initpoint": dict(zip(names, point.tolist(), strict=False)),
        }
    )
    curve: Curve = continuation[kind]
    return curve
