"""The special points between the solutions of a segment, each confirmed by its eigenvalues."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from contlab.engines.pycont.continuers import Continuer, Solution
from contlab.engines.pycont.stepping import changes_sign, dips

_ON_AXIS = 1e-6  # relative: how far from critical an eigenvalue of a located point may be
_DOUBLE_ZERO = 1e-2  # at a BT point, the second eigenvalue is under this share of that beside it
# As shares of a step: how well a root is located, and the lowest point of a dip.
_ROOT_TOLERANCE, _DIP_TOLERANCE = 1e-13, 1e-4
_NOISE = 1e-9  # in a component of a unit tangent
_LONG_STRETCH = 0.1  # an eigenvalue that is neutral over a shorter one is just crossing


class Located(NamedTuple):
    solution: Solution
    type: str = ""  # none for an ordinary solution
    varied: int = 0  # "UZ", "min" and "max": the index of the parameter that is meant
    value: float = 0.0  # "UZ"


class _LostError(Exception):
    """The corrector failed between two solutions."""


class Locator:
    """The zeros of the test functions, and the marks. Branches and curves each add to these."""

    def __init__(self, continuer: Continuer, levels: list[tuple[int, float]]) -> None:
        """`levels` are values of the varied parameters, by index, at which a solution is wanted."""
        self.continuer, self.scaling, self.levels = continuer, continuer.scaling, levels
        self.warnings: list[tuple[str, Solution]] = []

    def annotate(self, solutions: list[Solution]) -> list[Located]:
        """The solutions in order, with the special points among them."""
        for test in solutions[0].tests:
            if test != "BP":
                solutions = self._with_dips_opened(solutions, test)
        found = [Located(solutions[0])]
        for first, last in pairwise(solutions):
            try:
                found += self._between(first, last)
            except _LostError:
                self.warnings.append(("a special point could not be located", first))
            found.append(Located(last))
        return found

    def _between(self, first: Solution, last: Solution) -> list[Located]:
        def along(found: Located) -> float:
            return float((found.solution.point - first.point) @ first.tangent)

        special = sorted(self._special(first, last), key=along)
        # Split at the folds, on each side of which a level may be met.
        pieces = pairwise([first, *(found.solution for found in special), last])
        return sorted(
            [*special, *(mark for a, b in pieces for mark in self._marks(a, b))], key=along
        )

    def _special(self, first: Solution, last: Solution) -> Iterator[Located]:
        for test in first.tests:
            if test == "BP" or not changes_sign(first, last, test):
                continue
            # Otherwise it is a neutral saddle, or rounding error in a test that is always zero.
            if test == "BT" or first.unstable != last.unstable:
                solution = self._root(first, last, partial(_test, test))
                if _is_confirmed(test, solution, first, last):
                    yield Located(solution, test)

    def _marks(self, first: Solution, last: Solution) -> Iterator[Located]:
        for index, value in self.levels:
            column, level = self.scaling.size + index, self.scaling.place_in_range(index, value)
            offset = partial(_offset, column, level)
            if offset(first) * offset(last) <= 0 and abs(first.tangent[column]) > _NOISE:
                yield Located(self._root(first, last, offset), "UZ", index, value)

    def _with_dips_opened(self, solutions: list[Solution], test: str) -> list[Solution]:
        """The solutions, and a new one wherever the test crosses zero and returns within a step."""
        values = [solution.tests[test] for solution in solutions]
        opened = list(solutions)
        for index in reversed(range(len(solutions) - 1)):
            window = values[max(index - 1, 0) : index + 3]
            lowest = min(abs(values[index]), abs(values[index + 1])) == min(map(abs, window))
            if lowest and dips(window) and not solutions[index].neutral:
                first, last = solutions[index : index + 2]
                try:
                    opened[index + 1 : index + 1] = self._beyond_zero(first, last, test)
                except _LostError:
                    self.warnings.append((f"a pair of {test} points cannot be ruled out", first))
        return opened

    def _beyond_zero(self, first: Solution, last: Solution, test: str) -> list[Solution]:
        def height(fraction: float) -> float:
            return self._at(first, last, fraction).tests[test] / first.tests[test]

        lowest = minimize_scalar(
            height, bounds=(0, 1), method="bounded", options={"xatol": _DIP_TOLERANCE}
        )
        return [self._at(first, last, lowest.x)] if lowest.fun < 0 else []

    def _root(
        self, first: Solution, last: Solution, function: Callable[[Solution], float]
    ) -> Solution:
        """PyCont's own secant search stops on absolute thresholds, and in silence if it fails."""
        fraction = brentq(
            lambda f: function(self._at(first, last, f)), 0, 1, xtol=_ROOT_TOLERANCE, disp=False
        )
        return self._at(first, last, fraction)

    def _at(self, first: Solution, last: Solution, fraction: float) -> Solution:
        if fraction in (0, 1):
            return last if fraction else first
        tangent = first.tangent + fraction * (last.tangent - first.tangent)
        self.continuer.renew_borders(first.point)
        solution = self.continuer.correct(
            first.point + fraction * (last.point - first.point), tangent
        )
        if solution is None:
            raise _LostError
        return solution


class BranchLocator(Locator):
    """It warns where the eigenvalues show that a point may be missing."""

    def annotate(self, solutions: list[Solution]) -> list[Located]:
        located = super().annotate(solutions)
        neutral = [solution for solution in solutions if solution.neutral]
        if neutral and np.linalg.norm(neutral[0].point - neutral[-1].point) >= _LONG_STRETCH:
            warning = (
                "an eigenvalue stays critical to rounding error, so points may be missed on a "
                "stretch"
            )
            self.warnings.append((warning, neutral[0]))
        return located

    def _special(self, first: Solution, last: Solution) -> Iterator[Located]:
        special = list(super()._special(first, last))
        if first.unstable != last.unstable and not special:
            change = f"from {first.unstable} to {last.unstable}"
            self.warnings.append(
                (f"no point explains a change {change} in the count of unstable eigenvalues", first)
            )
        yield from special


class CurveLocator(Locator):
    """It also finds the extremes of both parameters."""

    def _special(self, first: Solution, last: Solution) -> Iterator[Located]:
        yield from super()._special(first, last)
        for index in range(self.scaling.free):
            column = self.scaling.size + index
            before, after = first.tangent[column], last.tangent[column]
            if before * after < 0 and max(abs(before), abs(after)) > _NOISE:
                solution = self._root(first, last, partial(_slope, column))
                yield Located(solution, "min" if before < 0 else "max", index)


def _test(name: str, solution: Solution) -> float:
    return solution.tests[name]


def _slope(column: int, solution: Solution) -> float:
    return float(solution.tangent[column])


def _offset(column: int, level: float, solution: Solution) -> float:
    return float(solution.point[column] - level)


def critical_eigenvalue(solution: Solution, is_map: bool) -> complex | None:
    """The upper one of a pair on the imaginary axis, or of multipliers on the unit circle."""
    upper = solution.eigenvalues[solution.eigenvalues.imag > 0]
    if not upper.size:
        return None
    offsets = np.abs(np.abs(upper + 1) - 1 if is_map else upper.real) / np.abs(upper)
    nearest = upper[offsets.argmin()]
    return complex(nearest + 1 if is_map else nearest) if offsets.min() < _ON_AXIS else None


def _is_confirmed(test: str, solution: Solution, first: Solution, last: Solution) -> bool:
    if test in ("H", "NS"):
        return critical_eigenvalue(solution, is_map=test == "NS") is not None
    if test == "BT":
        # The test also vanishes where two other eigenvalues add up to zero.
        here, *ends = (np.sort(np.abs(each.eigenvalues))[1] for each in (solution, first, last))
        return bool(
            here < _DOUBLE_ZERO * max(ends) or here < _ON_AXIS * np.abs(solution.eigenvalues).max()
        )
    offsets = np.abs(solution.eigenvalues + (2 if test == "PD" else 0))
    return bool(offsets.min() < _ON_AXIS * max(np.abs(solution.eigenvalues).max(), 1.0))
