"""The arithmetic of machine code, for interpreted kernels, wherever Python's differs.

Python raises an error where IEEE arithmetic gives an infinity or NaN. NumPy's scalars do not, so
they take over there; the caller silences their warnings. A value of `Lanes` is an array.
"""

import math
import operator
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

_INTEGERS = np.iinfo(np.int64)
_NUMPY_NAMES = {"pow": "power"} | {
    f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
}


def divide(a: Any, b: Any) -> Any:
    if isinstance(a, complex) or isinstance(b, complex):
        return np.complex128(complex(a) / complex(b))  # machine code too refuses a zero here
    try:
        return a / b
    except ZeroDivisionError:
        return np.divide(a, b)


def power(base: Any, exponent: Any) -> Any:
    if isinstance(base, complex):
        return np.complex128(base) ** exponent
    if isinstance(base, float) or isinstance(exponent, float):
        return np.float64(base) ** exponent
    return base**exponent


def truth(comparison: Any) -> Any:
    """Python's booleans add up as numbers do, and NumPy's do not."""
    return comparison if isinstance(comparison, np.ndarray) else bool(comparison)


def differs(a: Any, b: Any) -> Any:
    """`a != b`, which in lanes is false for NaN."""
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return (a < b) | (a > b)
    return bool(a != b)


def _never_raising(function: Callable[..., Any], in_numpy: Callable[..., Any]) -> Any:
    def guarded(*arguments: Any) -> Any:
        try:
            return function(*arguments)
        except (ArithmeticError, ValueError):
            return in_numpy(*arguments)

    return guarded


floor_divide = _never_raising(operator.floordiv, np.floor_divide)
remainder = _never_raising(operator.mod, np.remainder)


def _to_integer(rounding: Callable[[Any], int]) -> Callable[[Any], int]:
    """Out of range, the result depends on the processor. This is x86's."""
    lowest, highest = _INTEGERS.min, _INTEGERS.max
    return lambda x: rounding(x) if lowest <= x <= highest else lowest


def _extreme(beats: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    def extreme(best: Any, *others: Any) -> Any:
        for other in others:
            is_better = beats(other, best)
            if isinstance(is_better, np.ndarray):
                best = np.where(is_better, other, best)
            elif is_better:
                best = other
        return best

    return extreme


def _math() -> SimpleNamespace:
    names = dict(vars(math))
    for name, function in vars(math).items():
        in_numpy = vars(np).get(_NUMPY_NAMES.get(name, name))
        if isinstance(in_numpy, np.ufunc):
            names[name] = _never_raising(function, in_numpy)
    for name in ("floor", "ceil", "trunc"):
        names[name] = _to_integer(getattr(math, name))
    names["hypot"] = np.hypot  # the C library's; Python has its own, which rounds otherwise
    return SimpleNamespace(**names)


MATH = _math()
BUILTINS = {
    "min": _extreme(operator.lt),
    "max": _extreme(operator.gt),
    "int": _to_integer(int),
    "complex": lambda *parts: np.complex128(complex(*parts)),  # whose `abs` may overflow
}
