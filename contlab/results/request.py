"""What an engine is asked to trace. An engine is a function from a `Request` to a `Diagram`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from contlab.model.expression import names_in
from contlab.model.model import Model, expand, interval, kind_of, require_parameter
from contlab.model.scope import constant, place
from contlab.results.point_types import POINT_TYPES
from contlab.support.errors import InputError, suggestion
from contlab.support.frozen import Frozen

MAX_MAP_PERIOD = 1024
_DECADES_RATIO = 50  # of its ends, above which a range is spaced and drawn logarithmically


@dataclass(frozen=True)
class Vary:
    """A varied parameter.

    Parameters
    ----------
    name : str
    low, high : float or str
        The ends of its range; they read back as floats.
    marks : sequence of float or str, optional
        Values in the range at which every solution is reported.
    """

    name: str
    low: Any
    high: Any
    marks: Sequence[Any] = ()

    def __post_init__(self) -> None:
        with place(f"range of {self.name}"):
            low, high = interval((self.low, self.high))
            if not math.isfinite(high - low):
                raise InputError("both ends must be finite")
        with place(f"marks of {self.name}"):
            marks = tuple(sorted(set(map(constant, self.marks))))
            if outside := [mark for mark in marks if not low <= mark <= high]:
                raise InputError(f"{outside[0]:g} is outside the range {low:g} to {high:g}")
        vars(self).update(low=low, high=high, marks=marks)

    @property
    def logarithmic(self) -> bool:
        """Whether the range is positive and spans decades."""
        return bool(self.low > 0 and self.high > _DECADES_RATIO * self.low)


@dataclass(frozen=True)
class Formula:
    """A user's own threshold: a point of this type lies where `parameter` equals `value`."""

    type: str
    parameter: str
    value: str  # an expression in the model's parameters and functions
    source: str = ""


@dataclass(frozen=True)
class Seed:
    """The end of a simulation: what it settles on is traced too."""

    value: float  # of the first varied parameter
    time: float
    state: Mapping[str, float]

    def __post_init__(self) -> None:
        vars(self)["state"] = Frozen(self.state)


@dataclass(frozen=True)
class Request:
    """What an engine is asked to trace, checked when it is made.

    Attributes
    ----------
    model : Model
    vary : tuple of Vary
        One or two ranges. The first diagram is traced with the second parameter at its value.
    cycles, max_period, search
        As in `contlab.trace`.
    seeds : tuple of Seed
        Further starts, from the user's own simulations.
    formulas : tuple of Formula
        For the adapter; an engine never reads them.
    prove : bool
        Whether the points went through `contlab.proof` afterwards.
    """

    model: Model
    vary: tuple[Vary, ...]
    cycles: bool = False
    max_period: float | None = None
    search: bool | None = False
    formulas: tuple[Formula, ...] = ()
    prove: bool = False
    seeds: tuple[Seed, ...] = ()

    def __post_init__(self) -> None:
        if not 1 <= len(self.vary) <= 2:
            raise InputError(f"vary one or two parameters, not {len(self.vary)}")
        for vary in self.vary:
            with place("vary"):
                require_parameter(self.model, vary.name)
        if len(self.vary) == 2:
            self._check_second(*self.vary)
        if self.max_period is not None and not 0 < self.max_period < math.inf:
            raise InputError(f"max_period must be a positive number, not {self.max_period}")
        is_discrete = kind_of(self.model).discrete
        if is_discrete and (self.max_period or 0) > MAX_MAP_PERIOD:
            raise InputError(f"max_period of a map is at most {MAX_MAP_PERIOD}")
        if self.forced and is_discrete:
            raise InputError("the equations of a map cannot contain the time t")
        if self.forced and self.model.period is None:
            raise InputError("the equations contain the time t, so the model needs its period")
        for number, formula in enumerate(self.formulas, 1):
            with place(f"claim {number}"):
                self._check_formula(formula)

    @property
    def forced(self) -> bool:
        return kind_of(self.model).forced

    def _check_formula(self, formula: Formula) -> None:
        if formula.type not in POINT_TYPES:
            hint = suggestion(formula.type, POINT_TYPES)
            raise InputError(f"unknown type of point '{formula.type}'{hint}")
        require_parameter(self.model, formula.parameter)
        names = names_in(expand(self.model, formula.value))
        if others := names - {*self.model.parameters, "pi"}:
            raise InputError(f"the value may use only parameters, and '{min(others)}' is not one")

    def _check_second(self, first: Vary, second: Vary) -> None:
        if first.name == second.name:
            raise InputError(f"vary: '{first.name}' is given twice")
        value = self.model.parameters[second.name]
        if not second.low <= value <= second.high:
            raise InputError(
                f"vary: the first diagram is traced at {second.name} = {value:g}, which is outside "
                f"its range {second.low:g} to {second.high:g}; set it or widen the range"
            )
