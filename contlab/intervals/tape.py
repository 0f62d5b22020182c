"""Recorded quantities as a list of operations, and their bounds over boxes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from contlab.intervals.kernels.code import ALL_PIECES, FIXED_KINK, Code, Operation
from contlab.intervals.libm import c_function
from contlab.intervals.recorded import Quantity, Recorded
from contlab.jit.language import Floats
from contlab.model.functions import SMOOTH

Mask = NDArray[np.bool_]


class Bounds(NamedTuple):
    """What `Tape.bounds` gives. NaN is an unknown bound."""

    low: Floats  # (boxes, outputs, 1 + unknowns): the value, then its derivatives
    high: Floats
    possible: Mask  # (boxes,): False if no point of the box is admissible


class Tape:
    """The operations that lead to some quantities, each distinct one once.

    Parameters
    ----------
    outputs
        The quantities to bound.
    required
        Those that are not negative at an admissible point.

    Attributes
    ----------
    code
        For a kernel that calls `kernels.playback.play` itself, together with `inputs`.
    parameters
        The names of the open parameters that have a say.
    functions
        The names of its smooth functions, by number.
    kinks
        How many distinct switches the unknowns move. Bit k of a piece's number is its side of the
        k-th, so there are 2**kinks smooth pieces.
    """

    def __init__(self, outputs: Sequence[Quantity], required: Sequence[Quantity] = ()) -> None:
        self._rows: dict[tuple[int, ...], int] = {}
        self._row_of: dict[int, int] = {}  # by serial number
        self._inputs: dict[str | float, int] = {}
        self._functions: dict[str, int] = {}
        self._kinks: dict[int, int] = {}  # by the switch's row
        self._unknowns = 0
        for quantity in _in_order([*outputs, *required]):
            self._row_of[quantity.serial_number] = self._added(quantity)
        ends = [np.array([*map(self._row, each)], np.int64) for each in (outputs, required)]
        rows = np.array([*self._rows], np.int64).reshape(-1, 4)
        self.functions = tuple(self._functions)
        self.code = Code(rows, ends[0], ends[1], *_function_tables(self.functions))
        self.parameters = frozenset(name for name in self._inputs if isinstance(name, str))
        self.kinks = len(self._kinks)

    def inputs(self, parameters: Mapping[str, float]) -> Floats:
        """The constants, and the values of the open parameters."""
        return np.array([parameters[x] if type(x) is str else x for x in self._inputs], float)

    def bounds(
        self,
        low: ArrayLike,
        high: ArrayLike,
        pieces: ArrayLike = ALL_PIECES,
        parameters: Mapping[str, float] | None = None,
    ) -> Bounds:
        """The outputs and their first derivatives over many boxes.

        Parameters
        ----------
        low, high : shape (boxes, unknowns)
            The corners. There must be a column for each unknown that was recorded.
        pieces : int or shape (boxes,)
            The smooth piece to bound, continued across the whole box. By default both sides of a
            kink are bounded together, and a box that meets one has unknown derivatives.
        parameters
            The values of the open parameters, if there are any.
        """
        from contlab.intervals.kernels.playback import play_boxes

        low, high = np.ascontiguousarray(low, float), np.ascontiguousarray(high, float)
        if low.shape != high.shape or low.ndim != 2 or low.shape[1] < self._unknowns:
            raise ValueError(f"both corners must have the shape (boxes, {self._unknowns})")
        inputs, pieces = self.inputs(parameters or {}), np.full(len(low), pieces, np.int64)
        least, most, possible = play_boxes(self.code, inputs, low, high, pieces)
        return Bounds(least, most, possible != 0)

    def at_point(
        self, point: Sequence[float], parameters: Mapping[str, float]
    ) -> tuple[list[float], bool]:
        """The outputs' values, and whether the point is admissible."""
        from contlab.intervals.kernels.playback import play_point

        if len(point) < self._unknowns:
            raise ValueError(f"the point must have {self._unknowns} coordinates")
        values, possible = play_point(self.code, self.inputs(parameters), np.array(point, float))
        return values.tolist(), possible

    def simple_zeros(
        self, low: float, high: float, parameters: Mapping[str, float]
    ) -> list[float] | None:
        """The first output's admissible zeros in one unknown, or None if any is in doubt."""
        from contlab.intervals.kernels.zeros import simple_zeros

        if self._unknowns > 1 or not len(self.code.outputs):
            raise ValueError("the tape must have an output, and one unknown")
        zeros, settled = simple_zeros(self.code, self.inputs(parameters), float(low), float(high))
        return zeros.tolist() if settled else None

    def _added(self, quantity: Recorded) -> int:
        operation, (first, *others) = quantity.operation, quantity.operands
        if operation == Operation.UNKNOWN:
            self._unknowns = max(self._unknowns, first + 1)
            return self._line(operation, first)
        if operation == Operation.INPUT:
            return self._line(operation, _number(self._inputs, first))
        row = self._row(first)
        if operation == Operation.APPLY:
            return self._line(operation, row, _number(self._functions, others[0]))
        if operation == Operation.SIDE:
            kink = _number(self._kinks, row) if quantity.varies else FIXED_KINK
            return self._line(operation, row, kink)
        return self._line(operation, row, *map(self._row, others))

    def _row(self, quantity: Quantity) -> int:
        if isinstance(quantity, Recorded):
            return self._row_of[quantity.serial_number]
        return self._line(Operation.INPUT, _number(self._inputs, float(quantity)))

    def _line(self, operation: Operation, x: int, y: int = 0, z: int = 0) -> int:
        return _number(self._rows, (operation, x, y, z))


def _number(numbers: dict[Any, int], key: object) -> int:
    return numbers.setdefault(key, len(numbers))


def _in_order(quantities: Iterable[Quantity]) -> list[Recorded]:
    """The recorded ones and all their parts, each after its operands."""
    seen, pending = {}, list(quantities)
    while pending:
        quantity = pending.pop()
        if isinstance(quantity, Recorded) and quantity.serial_number not in seen:
            seen[quantity.serial_number] = quantity
            pending += quantity.operands
    return [seen[number] for number in sorted(seen)]


def _function_tables(names: tuple[str, ...]) -> tuple[Any, Floats, Floats]:
    """The last three fields of `Code`."""
    functions = [SMOOTH[name] for name in names]
    turns = [
        (number, x, function.value(x))
        for number, function in enumerate(functions)
        for x in function.turns or ()
    ]
    return (
        np.array([*map(c_function, names)], np.int64),
        np.array([(*each.domain, each.period or 0) for each in functions], float).reshape(-1, 3),
        np.array(turns, float).reshape(-1, 3),
    )
