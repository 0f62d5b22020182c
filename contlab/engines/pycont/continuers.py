"""PyCont's curve classes, in scaled coordinates, with exact derivatives and repeatable borders."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from PyDSTool.PyCont import TestFunc
from PyDSTool.PyCont.Continuation import (
    EquilibriumCurve,
    FixedPointCurve,
    FoldCurve,
    HopfCurveTwo,
)

from contlab.engines.pycont.hopf_system import HopfCondition
from contlab.engines.pycont.scaling import CoordinateScaling
from contlab.support.arrays import Array

_CORRECTOR_TOLERANCE = 1e-8  # of the last Newton step, so the error is far smaller
_CORRECTOR_STEPS = 8
_NEUTRAL = 1e-12  # of the largest eigenvalue; the sign of a smaller rate is rounding


@dataclass(frozen=True, eq=False)
class Solution:
    """A point of a branch or a curve, in its continuer's scaled coordinates."""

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


class Continuer:
    """A defining system with its corrector and test functions. There is a subclass for each.

    The subclass's other base, from PyCont, does the continuation.
    """

    pycont_type: str
    end_at_zero: str | None = None  # the end that it has where its own last coordinate vanishes
    # Supplied by that base.
    CorrFunc: Any
    sysfunc: Any
    dim: int
    _MoorePenrose: Callable[[Array, Array], Any]
    _preTestFunc: Callable[[Array, Array], None]
    forward: Callable[[], None]

    def __init__(self, scaling: CoordinateScaling, *arguments: Any) -> None:
        self.scaling = scaling
        self._last: tuple[bytes, Array] = (b"", np.empty(0))
        super().__init__(*arguments)
        self.VarTol, self.MaxCorrIters = _CORRECTOR_TOLERANCE, _CORRECTOR_STEPS
        self.FuncTol = math.inf  # no size of residual means the same in all models
        self.verbosity = 0
        self._tests = self._test_functions()

    @classmethod
    def at(cls, scaling: CoordinateScaling, point: Array) -> Self:
        """A fresh one: PyCont's `backward` fails after a closed curve or a failed step."""
        names = scaling.equations.generator_names[: scaling.dimension]
        continuation = scaling.equations.continuation
        continuation.curve_list = {cls.pycont_type: partial(cls, scaling)}
        continuation.newCurve(
            {
                "name": cls.__name__,
                "type": cls.pycont_type,
                "force": True,
                "freepars": names[scaling.size :],
                "initpoint": dict(zip(names, point.tolist(), strict=False)),
            }
        )
        continuer: Self = continuation[cls.__name__]
        return continuer

    @staticmethod
    def first_point(
        scaling: CoordinateScaling, position: Array, omega: float
    ) -> tuple[CoordinateScaling, Array]:
        """The scaling and the point with which to start from a solution of this frequency."""
        return scaling, scaling.point(position)

    @staticmethod
    def growth_rates(eigenvalues: NDArray[np.complex128]) -> Array:
        """Positive for each eigenvalue of the residual that is unstable."""
        return eigenvalues.real

    def reset(self, args: Any = None) -> None:
        """PyCont calls this after it creates `sysfunc` and before it first differentiates it."""
        super().reset(args)  # type: ignore[misc]
        self.sysfunc.jac = self._jacobian
        self.sysfunc.hess = self._hessian

    def renew_borders(self, point: Array) -> None:
        """Choose the borders of the defining system for use near this point."""

    def correct(self, point: Array, tangent: Array) -> Solution | None:
        """The solution that PyCont's corrector reaches from a guess, if it converges."""
        point, tangent = point.copy(), tangent.copy()
        try:
            converged = self._MoorePenrose(point, tangent)[1]
            return self._solution(point, tangent) if converged else None
        except (ArithmeticError, ValueError):  # singular, or outside the equations' domain
            return None

    def tangent(self, point: Array) -> Array:
        """A unit tangent, of either sign."""
        self.renew_borders(point)
        return np.linalg.svd(self.CorrFunc.diff(point))[2][-1]

    def is_stable(self, solution: Solution) -> bool:
        """Leaving out the eigenvalues that the defining system keeps critical."""
        eigenvalues, growth = solution.eigenvalues, solution.growth
        for value in self._critical_eigenvalues(solution.point):
            nearest = np.abs(eigenvalues - value).argmin()
            eigenvalues, growth = np.delete(eigenvalues, nearest), np.delete(growth, nearest)
        return bool((growth < 0).all())

    def _critical_eigenvalues(self, point: Array) -> list[complex]:
        return []

    def _test_functions(self) -> dict[str, Any]:
        return {}

    def _solution(self, point: Array, tangent: Array) -> Solution | None:
        self._preTestFunc(point, tangent)
        tests = {name: float(test(point, tangent)[0]) for name, test in self._tests.items()}
        if not all(map(math.isfinite, tests.values())):
            return None
        eigenvalues = np.linalg.eigvals(self._slopes(point)[:, : self.scaling.size]) + 0j
        rates = self.growth_rates(eigenvalues)
        decided = np.abs(rates) > _NEUTRAL * max(np.abs(eigenvalues).max(), 1.0)
        return Solution(point, tangent, tests, eigenvalues, np.sign(rates) * decided)

    def _slopes(self, point: Array) -> Array:
        # PyCont asks for the same Jacobian several times in a row.
        if (key := point.tobytes()) != self._last[0]:
            slopes = np.zeros((self.scaling.size, self.dim))
            slopes[:, : self.scaling.dimension] = self.scaling.jacobian(point)
            self._last = key, slopes
        return self._last[1]

    def _system(self, point: Array) -> Array:
        """What PyCont takes for the right side."""
        return self.scaling.residual(point)

    def _system_slopes(self, point: Array) -> Array:
        return self._slopes(point)

    def _jacobian(self, point: Array, columns: list[int] | None = None) -> Array:
        jacobian = self._system_slopes(point)
        return jacobian if columns is None else jacobian[:, columns]

    def _hessian(self, point: Array, first: list[int], second: list[int]) -> Array:
        return self.scaling.hessian(point)[:, first][:, :, second]


class Equilibria(Continuer, EquilibriumCurve):
    pycont_type = "EP-C"

    def tangent(self, point: Array) -> Array:
        return np.linalg.svd(self._slopes(point))[2][-1]

    def _test_functions(self) -> dict[str, Any]:
        # PyCont's own choice for H is Hopf_Bor, whose random borders give it poles.
        tests = {"BP": TestFunc.Branch_Det, "LP": TestFunc.Fold_Tan}
        tests |= {"H": TestFunc.Hopf_Det} if self.scaling.size > 1 else {}
        return {name: test(self.sysfunc, self) for name, test in tests.items()}


class FixedPoints(Continuer, FixedPointCurve):
    pycont_type = "FP-C"

    @staticmethod
    def growth_rates(eigenvalues: NDArray[np.complex128]) -> Array:
        return np.abs(eigenvalues + 1) - 1

    def _system(self, point: Array) -> Array:
        return self.scaling.residual(point) + point[: self.scaling.size]

    def _system_slopes(self, point: Array) -> Array:
        slopes = self._slopes(point)
        return slopes + np.eye(*slopes.shape)

    def _test_functions(self) -> dict[str, Any]:
        tests = {
            "BP": TestFunc.Branch_Det(self.CorrFunc, self),
            "LP": TestFunc.Fold_Tan(self.CorrFunc, self),
            "PD": TestFunc.PD_Det(self.sysfunc, self),
        }
        return tests | (
            {"NS": TestFunc.NS_Det(self.sysfunc, self)} if self.scaling.size > 1 else {}
        )


class Folds(Continuer, FoldCurve):
    pycont_type = "LP-C"

    def renew_borders(self, point: Array) -> None:
        left, _, right = np.linalg.svd(self._slopes(point)[:, : self.scaling.size])
        borders = self.CorrFunc.testfunc.data
        borders.B, borders.C = left[:, -1:], right[-1:].T

    def _critical_eigenvalues(self, point: Array) -> list[complex]:
        return [0]

    def _test_functions(self) -> dict[str, Any]:
        # Unlike BT_Fold, this keeps its sign when the borders are renewed.
        return {"BT": TestFunc.Hopf_Det(self.sysfunc, self)} if self.scaling.size > 1 else {}


class HopfPoints(Continuer, HopfCurveTwo):
    pycont_type = "H-C2"
    end_at_zero = "BT"

    def __init__(self, scaling: CoordinateScaling, *arguments: Any) -> None:
        super().__init__(scaling, *arguments)
        self.CorrFunc.testfunc = HopfCondition(self.sysfunc, self)

    def renew_borders(self, point: Array) -> None:
        self.CorrFunc.testfunc.renew_borders(point)

    @staticmethod
    def first_point(
        scaling: CoordinateScaling, position: Array, omega: float
    ) -> tuple[CoordinateScaling, Array]:
        """Time is scaled so that the frequency is 1, unless it is 0, as at a BT point."""
        if omega:
            scaling = replace(scaling, rate=omega)
        return scaling, np.append(scaling.point(position), np.arcsinh(1.0 if omega else 0.0))

    def _critical_eigenvalues(self, point: Array) -> list[complex]:
        omega = np.sqrt(abs(np.sinh(point[-1])))
        return [1j * omega, -1j * omega]
