"""Giving a number type all the smooth functions of the table, and NumPy's arrays as one such."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from contlab.model.expression import Arithmetic, evaluate, of_many
from contlab.model.functions import SMOOTH, SmoothFunction
from contlab.model.parser import parse

Implementation = Callable[[Any], Any]


def with_smooth_functions(
    arithmetic: Arithmetic,
    own: Callable[[SmoothFunction], Implementation | None],
    refusal: Callable[[str], Exception],
) -> Arithmetic:
    """The arithmetic with each function of the table that it does not have yet.

    Parameters
    ----------
    own
        Gives the number type's own form of a function, or None, and then the function's formula
        is evaluated. It is not asked for a shorthand.
    refusal
        From a function's name, the error to raise when one with neither is called.
    """

    def by_formula(function: SmoothFunction, x: Any) -> Any:
        if not function.formula:
            raise refusal(function.name)
        return evaluate(parse(function.formula), {"x": x}, whole)

    functions = dict(arithmetic.functions)
    for name, function in SMOOTH.items():
        if name not in functions:
            found = None if function.is_shorthand else own(function)
            functions[name] = found or partial(by_formula, function)
    whole = replace(arithmetic, functions=functions)
    return whole


def slope_of(function: SmoothFunction, x: Any, value: Any, arithmetic: Arithmetic) -> Any:
    """The function's derivative at `x`, where it has this value."""
    return evaluate(parse(function.slope), {"x": x, "f": value}, arithmetic)


def _on_arrays(function: SmoothFunction) -> Implementation:
    for name in (re.sub("^a", "arc", function.name), function.name):
        if isinstance(found := getattr(np, name, None), np.ufunc):
            return found

    def value(x: float) -> float:
        try:
            return function.value(x)
        except (ArithmeticError, ValueError):
            return math.nan

    elementwise = np.vectorize(value, otypes=[float])
    return lambda x: elementwise(x)[()]


# Element by element. What has no real value is NaN, and both sides of an ifpos are evaluated.
ARRAYS = Arithmetic(
    number=np.float64,
    pi=np.pi,
    power=np.power,
    functions={name: _on_arrays(function) for name, function in SMOOTH.items()}
    | {
        "abs": np.abs,
        "min": of_many(np.minimum),
        "max": of_many(np.maximum),
        "heav": lambda x: np.heaviside(x, 0),
        "hill": lambda a, b, n: 1 / (1 + np.power(b / a, n)),
    },
    ifpos=lambda switch, positive, otherwise: np.where(switch > 0, positive(), otherwise()),
)
