"""A model as a PyDSTool generator."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from contlab.model.expression import evaluate
from contlab.model.model import Model, kind_of, right_sides
from contlab.pydstool.names import pydstool_names
from contlab.pydstool.printing import PyDSToolPrinter

# The attribute under which a generator remembers the model it was made from.
ORIGIN = "_contlab_model"

# The span of a generator's first trajectory: iterations of a map, or else so many periods or
# slowest time scales, in so many samples.
_MAP_ITERATIONS = 200
_TIME_SCALES = 50
_SAMPLES = 2000
_STIFF_RATIO = 1e3  # of the fastest rate to the slowest, above which VODE uses its stiff method
_DIFFERENCE_STEP = 1e-6  # relative; a rate below this share of the fastest is lost in its error
_STEP_AT_ZERO = 1e-9
_RELATIVE_TOLERANCE = 1e-10
_SMALLEST_RESOLVED = 1e-12  # as a fraction of the start
# Between epidemics a prevalence falls a hundred decades or more, and must keep its sign.
_DEEPEST_TROUGH = 1e-290


def to_generator(model: Model) -> Any:
    """A `Vode_ODEsystem` or `MapSystem` that is ready for `compute` and for `ContClass`."""
    from PyDSTool import Generator

    names = pydstool_names(model)
    start = initial_state(model)
    trees = zip(model.states, right_sides(model), strict=True)
    specification = {
        "name": "_".join(re.findall("[A-Za-z][A-Za-z0-9]*", model.name)) or "model",
        "varspecs": {names[state]: PyDSToolPrinter(names).text(tree) for state, tree in trees},
        "pars": {names[name]: value for name, value in model.parameters.items()},
        "ics": {names[state]: value for state, value in start.items()},
        "xdomain": {names[state]: list(ends) for state, ends in model.bounds.items()},
    }
    if kind_of(model).discrete:
        generator = Generator.MapSystem(
            specification | {"ttype": int, "tdata": [0, _MAP_ITERATIONS]}
        )
    else:
        in_its_order = sorted(model.states, key=names.__getitem__)
        generator = Generator.Vode_ODEsystem(specification | _integration(model, in_its_order))
    setattr(generator, ORIGIN, model)
    return generator


def initial_state(model: Model) -> dict[str, float]:
    """The model's start, inside its bounds; where it has none, the middle of the bounds or 1."""
    state = {}
    for name in model.states:
        low, high = model.bounds.get(name, (-math.inf, math.inf))
        middle = (low + high) / 2 if math.isfinite(high - low) else 1.0
        state[name] = min(max(model.start.get(name, middle), low), high)
    return state


def _integration(model: Model, states: list[str]) -> dict[str, Any]:
    """A time span and tolerances in the model's own units."""
    rates = _rates(model)
    duration = _TIME_SCALES * (model.period or 1 / min(rates))
    return {
        "tdata": [0.0, duration],
        "algparams": {
            "init_step": duration / _SAMPLES,
            "stiff": max(rates) > _STIFF_RATIO * min(rates),
            "rtol": _RELATIVE_TOLERANCE,
            "atol": [_absolute_tolerance(model, state) for state in states],
        },
    }


def _absolute_tolerance(model: Model, state: str) -> float:
    start = initial_state(model)
    if not start[state]:
        return _SMALLEST_RESOLVED * min(filter(None, map(abs, start.values())), default=1.0)
    # The other states are moved off the start, where the equation may vanish by chance.
    on_face = {name: (value or 1.0) * math.pi / 3 for name, value in start.items()} | {state: 0.0}
    keeps_sign = _velocity(model, on_face)[model.states.index(state)] == 0
    return _DEEPEST_TROUGH if keeps_sign else _SMALLEST_RESOLVED * abs(start[state])


def _rates(model: Model) -> list[float]:
    """Rough moduli of the nonzero eigenvalues at the start, or 1 if there are none."""
    start = initial_state(model)
    here, slopes = _velocity(model, start), []
    with np.errstate(all="ignore"):
        for state, value in start.items():
            step = _DIFFERENCE_STEP * abs(value) or _STEP_AT_ZERO
            slopes.append((_velocity(model, start | {state: value + step}) - here) / step)
    if not np.isfinite(slopes).all():
        return [1.0]
    moduli = np.abs(np.linalg.eigvals(slopes))
    return [float(rate) for rate in moduli if rate > _DIFFERENCE_STEP * moduli.max()] or [1.0]


def _velocity(model: Model, state: Mapping[str, float]) -> Any:
    values = {**model.parameters, **state, "t": 0.0}
    try:
        return np.array([evaluate(tree, values) for tree in right_sides(model)])
    except (ArithmeticError, ValueError):
        return np.full(len(state), math.nan)
