"""Recording syntax trees, with their kinks and the conditions under which they are defined."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from contlab.intervals.recorded import ONE, ZERO, NoBounds, Quantity, Recorded, chosen, varies
from contlab.intervals.tape import Tape
from contlab.model.arithmetics import ARRAYS, Implementation, with_smooth_functions
from contlab.model.expression import Arithmetic, Node, Side, evaluate, of_many
from contlab.model.functions import SmoothFunction


class Recorder:
    """Evaluates trees on floats and recorded quantities, and gathers what they require.

    Examples
    --------
    >>> from contlab.intervals.recorded import parameter, unknown
    >>> from contlab.model.parser import parse
    >>> recorder = Recorder({"x": unknown(0), "a": parameter("a")})
    >>> tape = recorder.tape([recorder.evaluate(parse("a*x^2"))])
    >>> bounds = tape.bounds([[1.0]], [[2.0]], parameters={"a": 3})
    >>> bounds.low[0, 0].tolist(), bounds.high[0, 0].tolist()  # the value and its derivative
    ([3.0, 6.0], [12.0, 12.0])
    """

    def __init__(self, names: Mapping[str, Quantity]) -> None:
        self._names = {name: as_quantity(value) for name, value in names.items()}
        self.required: list[Quantity] = []
        self._enclosing: list[tuple[Recorded, bool]] = []  # each ifpos around, and its side

    def evaluate(self, tree: Node, bound: Mapping[str, Any] | None = None) -> Quantity:
        """The value of a tree whose calls are all to built-in functions; `bound` adds names.

        Raises `NoBounds` for a function that the table does not describe well enough.
        """
        return evaluate(tree, {**self._names, **(bound or {})}, self._arithmetic)

    def require(self, quantity: Quantity) -> None:
        """Admit only the points where this is not negative."""
        if isinstance(quantity, Recorded) or quantity < 0:
            self.required.append(quantity)

    @property
    def is_ruled_out(self) -> bool:
        """Whether a plain number that was required is negative."""
        return not all(isinstance(quantity, Recorded) for quantity in self.required)

    def tape(self, outputs: Sequence[Quantity]) -> Tape:
        """These quantities, with all that was required so far."""
        return Tape(outputs, self.required)

    @cached_property
    def _arithmetic(self) -> Arithmetic:
        def own(function: SmoothFunction) -> Implementation | None:
            if function.turns is None and function.formula:
                return None
            return partial(self._smooth, function)

        kinks = {
            "min": of_many(lambda a, b: self._kink(a - b, b, a)),
            "max": of_many(lambda a, b: self._kink(b - a, b, a)),
            "abs": lambda x: self._kink(-x, -x, x),
            "heav": lambda x: self._kink(x, ONE, ZERO),
        }
        plain = Arithmetic(np.float64, np.float64(np.pi), self._power, kinks, self._ifpos)
        return with_smooth_functions(plain, own, NoBounds)

    def _kink(self, switch: Any, positive: Any, otherwise: Any) -> Any:
        return self._ifpos(switch, lambda: positive, lambda: otherwise)

    def _ifpos(self, switch: Any, positive: Side, otherwise: Side) -> Any:
        if not isinstance(switch, Recorded):
            return positive() if switch > 0 else otherwise()
        outcomes = []
        for is_positive, side in ((True, positive), (False, otherwise)):
            self._enclosing.append((switch, is_positive))
            outcomes.append(side())
            self._enclosing.pop()
        return self._chosen(switch, *outcomes)

    def _chosen(self, switch: Recorded, positive: Any, otherwise: Any) -> Any:
        return chosen(switch, positive, otherwise)

    def _where_used(self, x: Quantity, safe: float = 1) -> Quantity:
        """`safe` on a side that is not chosen, so that no root there rules a box out."""
        for switch, is_positive in self._enclosing:
            x = chosen(switch, x, safe) if is_positive else chosen(switch, safe, x)
        return x

    def _smooth(self, function: SmoothFunction, x: Any) -> Any:
        if function.has_edge:
            x = self._where_used(x, function.safe_argument)
            low, high = function.domain
            if math.isfinite(low):
                self.require(x - low)
            if math.isfinite(high):
                self.require(high - x)
        if isinstance(x, Recorded):
            return x.apply(function.name)
        return ARRAYS.functions[function.name](x)

    def _power(self, base: Any, exponent: Any) -> Any:
        base = self._where_used(base)
        # If the exponent is an open parameter, the tape sees whether it is whole when it is played.
        if varies(exponent) or (not isinstance(exponent, Recorded) and exponent % 1):
            self.require(base)
        return base**exponent


def as_quantity(value: Quantity) -> Quantity:
    """A number as one of NumPy's, which gives infinity or NaN where Python's raise an error."""
    return value if isinstance(value, Recorded) else np.float64(value)
