"""The table of built-in smooth functions. A new one is one more entry in `SMOOTH`.

Every other module learns of these functions from here. NumPy, SymEngine, SymPy, mpmath, FLINT,
XPPAUT and PyDSTool are asked for a function by its name. One that lacks it is given `formula`, and
failing that refuses it by name. `tests/model/test_functions.py` checks each entry in each of them.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Literal

_EVERYTHING = (-math.inf, math.inf)
_NOT_NEGATIVE = (0, math.inf)
_HUGE = 1e300  # a function that overflows at all does so here


@dataclass(frozen=True)
class SmoothFunction:
    """A function of one argument that is smooth inside its domain, poles apart.

    A fact that is left out is taken as unknown, except `domain`.

    Attributes
    ----------
    name
        As a model writes it. No state, parameter or function of a model can have this name.
    value
        In floating point. Where there is none it raises an error, as those of `math` do.
    slope
        The derivative, as an expression in the argument `x` and the value `f`. An entry without
        one is a shorthand: its `formula` is written out in its place, and nothing below is read.
    formula
        The same function as an expression in `x` and the other built-in functions.
    domain
        The least and the greatest argument.
    turns
        The arguments at which it has a maximum or minimum, in one period; `()` if it is monotone.
        Leave it out if there are poles: intervals and proofs then go through `formula`.
    exact
        Whole values at whole arguments, from which the exact structure learns what stays zero.
    limits
        Bounds on its values, from which the exact structure learns signs.
    steepest
        A bound on the size of its slope, for the same purpose if it is not monotone.
    parity
        "odd" or "even", by which a forcing is seen to repeat.
    period
        If it repeats.
    antiperiodic
        Whether half a period changes just its sign.
    """

    name: str
    value: Callable[[float], float]
    _: KW_ONLY
    slope: str = ""
    formula: str = ""
    domain: tuple[float, float] = _EVERYTHING
    turns: tuple[float, ...] | None = None
    exact: Mapping[int, int] = field(default_factory=dict)
    limits: tuple[float, float] = _EVERYTHING
    steepest: int | None = None
    parity: Literal["odd", "even"] | None = None
    period: float | None = None
    antiperiodic: bool = False

    @property
    def is_shorthand(self) -> bool:
        return not self.slope

    @property
    def has_edge(self) -> bool:
        """Whether its domain ends."""
        return self.domain != _EVERYTHING

    @cached_property
    def safe_argument(self) -> float:
        """One inside the domain, to stand in on the side of an `ifpos` that is not chosen."""
        low, high = self.domain
        if low < 1 < high:
            return 1
        if math.isfinite(high - low):
            return (low + high) / 2
        return low + 1 if math.isfinite(low) else high - 1

    @cached_property
    def rises(self) -> bool:
        """Of a monotone function."""
        x = self.safe_argument
        return self.value(x) < self.value(min(x + 1, (x + self.domain[1]) / 2))

    @cached_property
    def singular_ends(self) -> tuple[float, ...]:
        """The ends of the domain at which it has no value, as 0 for the logarithm."""
        return tuple(end for end in self.domain if math.isfinite(end) and self._fails_at(end))

    @cached_property
    def may_fail(self) -> bool:
        """Whether `value` raises an error for some finite argument."""
        return self.has_edge or any(map(self._fails_at, (-_HUGE, 0.0, _HUGE)))

    def _fails_at(self, x: float) -> bool:
        try:
            self.value(x)
        except (ArithmeticError, ValueError):
            return True
        return False


def _by_name(*functions: SmoothFunction) -> dict[str, SmoothFunction]:
    return {function.name: function for function in functions}


SMOOTH = _by_name(
    SmoothFunction("exp", math.exp, slope="f", turns=(), exact={0: 1}, limits=_NOT_NEGATIVE),
    SmoothFunction("log", math.log, slope="1/x", domain=_NOT_NEGATIVE, turns=(), exact={1: 0}),
    # No `turns`, so that it is bounded as the power that it is.
    SmoothFunction(
        "sqrt",
        math.sqrt,
        slope="1/(2*f)",
        formula="x^0.5",
        domain=_NOT_NEGATIVE,
        exact={0: 0, 1: 1},
    ),
    SmoothFunction(
        "sin",
        math.sin,
        slope="cos(x)",
        turns=(-math.pi / 2, math.pi / 2),
        exact={0: 0},
        limits=(-1, 1),
        steepest=1,
        parity="odd",
        period=2 * math.pi,
        antiperiodic=True,
    ),
    SmoothFunction(
        "cos",
        math.cos,
        slope="-sin(x)",
        turns=(0, math.pi),
        exact={0: 1},
        limits=(-1, 1),
        steepest=1,
        parity="even",
        period=2 * math.pi,
        antiperiodic=True,
    ),
    SmoothFunction(
        "tan",
        math.tan,
        slope="1 + f^2",
        formula="sin(x)/cos(x)",
        exact={0: 0},
        parity="odd",
        period=math.pi,
    ),
    SmoothFunction("atan", math.atan, slope="1/(1 + x^2)", turns=(), exact={0: 0}, parity="odd"),
    SmoothFunction("sinh", math.sinh, slope="cosh(x)", turns=(), exact={0: 0}, parity="odd"),
    SmoothFunction(
        "cosh",
        math.cosh,
        slope="sinh(x)",
        turns=(0,),
        exact={0: 1},
        limits=(1, math.inf),
        parity="even",
    ),
    SmoothFunction("tanh", math.tanh, slope="1 - f^2", turns=(), exact={0: 0}, parity="odd"),
)
PERIODS = {name: function.period for name, function in SMOOTH.items() if function.period}

# The built-in functions with a kink or a jump. Each arithmetic has its own way with these.
KINKED = ("abs", "min", "max", "heav", "ifpos")
