"""The hook through which a paper has its say on a response function.

The package that holds a model's `theory` may have a module `lab`, with `review(model) -> Review`
and `with_memory(model, kernel, information) -> Model`. Like a theory, it never sees a diagram.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from contlab.analytic.interval import Array
from contlab.analytic.seasons import at_times
from contlab.model.model import Model, expand
from contlab.results import Series


@dataclass(frozen=True, kw_only=True)
class Assumption:
    statement: str  # such as "non-decreasing"
    holds: bool
    fails_at: float | None = None  # the least such argument
    fault: str = ""  # in words


@dataclass(frozen=True, kw_only=True)
class Slope:
    """The response at an endemic state, by the paper's formulas."""

    argument: float
    value: float
    slope: float
    critical: float | None  # None: no slope destabilises it
    consequence: str  # of the slope being on its side of the critical one


@dataclass(frozen=True, kw_only=True)
class Review:
    state: str | None = None  # the one that measures the epidemic
    assumptions: tuple[Assumption, ...] = ()
    slopes: tuple[Slope, ...] = ()
    threshold_function: str | None = None  # "below", "above" or "crosses"
    threshold_curve: Series | None = None
    remarks: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def hook(model: Model, name: str) -> Any:
    """The function of this name in the `lab` module beside the model's theory, or None."""
    package = getattr(model.theory, "__module__", "").rpartition(".")[0]
    if not package or find_spec(f"{package}.lab") is None:
        return None
    return getattr(import_module(f"{package}.lab"), name, None)


def response_values(model: Model, arguments: Array) -> Array:
    """The model's main response at these arguments; NaN where it is not defined."""
    parameters: Mapping[str, float] = model.parameters
    return at_times(expand(model, f"{model.responses[0]}(t)"), parameters, np.asarray(arguments))
