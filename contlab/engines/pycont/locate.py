"""The special points between the rows of a leg, each confirmed by its eigenvalues."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from contlab.engines.pycont.curves import Curve, Row
from contlab.engines.pycont.leg import changes_sign, dips

_ON_AXIS = 1e-6
_NOISE = 1e-9  # in a component of a unit tangent


class Found(NamedTuple):
    row: Row
    type: str = ""  # none for an ordinary row
    varied: int = 0  # "UZ", "min" and "max": the index of the parameter that is meant
    value: float = 0.0  # "UZ"


class _LostError(Exception):
    """The corrector failed between two rows."""


class Locator:
    def __init__(self, curve: Curve, levels: list[tuple[int, float]]) -> None:
        """`levels` are values of the varied parameters, by index, at which a row is wanted."""
        self.curve, self.frame, self.levels = curve, curve.frame, levels
        self.doubts: list[tuple[str, Row]] = []

    def annotate(self, rows: list[Row]) -> list[Found]:
        """The rows in order, with the special points among them."""
        for test in rows[0].tests:
            if test != "BP":
                rows = self._with_dips_opened(rows, test)
        found = [Found(rows[0])]
        for first, last in pairwise(rows):
            try:
                found += self._between(first, last)
            except _LostError:
                self.doubts.append(("a special point could not be located", first))
            found.append(Found(last))
        return found

    def _between(self, first: Row, last: Row) -> list[Found]:
        def along(found: Found) -> float:
            return float((found.row.point - first.point) @ first.tangent)

        special = sorted([*self._bifurcations(first, last), *self._turns(first, last)], key=along)
        if self.curve.kind == "equilibrium" and first.unstable != last.unstable and not special:
            change = f"from {first.unstable} to {last.unstable}"
            self.doubts.append(
                (f"no point explains a change {change} in the count of unstable eigenvalues", first)
            )
        # Split at the folds, on each side of which a level may be met.
        pieces = pairwise([first, *(found.row for found in special), last])
        return sorted(
            [*special, *(mark for a, b in pieces for mark in self._marks(a, b))], key=along
        )

    def _bifurcations(self, first: Row, last: Row) -> Iterator[Found]:
        for test in first.tests:
            if test == "BP" or not changes_sign(first, last, test):
                continue
            # Otherwise it is a neutral saddle, or rounding error in a test that is always zero.
            if test == "BT" or first.unstable != last.unstable:
                row = self._root(first, last, partial(_test, test))
                if _is_confirmed(test, row, first, last):
                    yield Found(row, test)

    def _turns(self, first: Row, last: Row) -> Iterator[Found]:
        for index in range(2) if self.frame.free == 2 else ():
            column = self.frame.size + index
            before, after = first.tangent[column], last.tangent[column]
            if before * after < 0 and max(abs(before), abs(after)) > _NOISE:
                row = self._root(first, last, partial(_slope, column))
                yield Found(row, "min" if before < 0 else "max", index)

    def _marks(self, first: Row, last: Row) -> Iterator[Found]:
        for index, value in self.levels:
            column, level = self.frame.size + index, self.frame.place_in_range(index, value)
            offset = partial(_offset, column, level)
            if offset(first) * offset(last) <= 0 and abs(first.tangent[column]) > _NOISE:
                yield Found(self._root(first, last, offset), "UZ", index, value)

    def _with_dips_opened(self, rows: list[Row], test: str) -> list[Row]:
        """The rows, and a new one wherever the test crosses zero and returns within a step."""
        values = [row.tests[test] for row in rows]
        opened = list(rows)
        for index in reversed(range(len(rows) - 1)):
            window = values[max(index - 1, 0) : index + 3]
            lowest = min(abs(values[index]), abs(values[index + 1])) == min(map(abs, window))
            if lowest and dips(window) and not rows[index].neutral:
                first, last = rows[index : index + 2]
                try:
                    opened[index + 1 : index + 1] = self._beyond_zero(first, last, test)
                except _LostError:
                    self.doubts.append((f"a pair of {test} points cannot be ruled out", first))
        return opened

    def _beyond_zero(self, first: Row, last: Row, test: str) -> list[Row]:
        def height(fraction: float) -> float:
            return self._at(first, last, fraction).tests[test] / first.tests[test]

        lowest = minimize_scalar(height, bounds=(0, 1), method="bounded", options={"xatol": 1e-4})
        return [self._at(first, last, lowest.x)] if lowest.fun < 0 else []

    def _root(self, first: Row, last: Row, function: Callable[[Row], float]) -> Row:
        """PyCont's own secant search stops on absolute thresholds, and in silence if it fails."""
        fraction = brentq(
            lambda f: function(self._at(first, last, f)), 0, 1, xtol=1e-13, disp=False
        )
        return self._at(first, last, fraction)

    def _at(self, first: Row, last: Row, fraction: float) -> Row:
        if fraction in (0, 1):
            return last if fraction else first
        tangent = first.tangent + fraction * (last.tangent - first.tangent)
        self.curve.anchor(first.point)
        row = self.curve.settle(first.point + fraction * (last.point - first.point), tangent)
        if row is None:
            raise _LostError
        return row


def _test(name: str, row: Row) -> float:
    return row.tests[name]


def _slope(column: int, row: Row) -> float:
    return float(row.tangent[column])


def _offset(column: int, level: float, row: Row) -> float:
    return float(row.point[column] - level)


def critical_eigenvalue(row: Row, is_map: bool) -> complex | None:
    """The upper one of a pair on the imaginary axis, or of multipliers on the unit circle."""
    upper = row.eigenvalues[row.eigenvalues.imag > 0]
    if not upper.size:
        return None
    offsets = np.abs(np.abs(upper + 1) - 1 if is_map else upper.real) / np.abs(upper)
    return complex(upper[offsets.argmin()] + is_map) if offsets.min() < _ON_AXIS else None


def _is_confirmed(test: str, row: Row, first: Row, last: Row) -> bool:
    if test in ("H", "NS"):
        return critical_eigenvalue(row, is_map=test == "NS") is not None
    if test == "BT":
        # The test also vanishes where two other eigenvalues add up to zero.
        here, *ends = (np.sort(np.abs(each.eigenvalues))[1] for each in (row, first, last))
        return bool(here < 1e-2 * max(ends) or here < _ON_AXIS * np.abs(row.eigenvalues).max())
    offsets = np.abs(row.eigenvalues + (2 if test == "PD" else 0))
    return bool(offsets.min() < _ON_AXIS * max(np.abs(row.eigenvalues).max(), 1.0))
