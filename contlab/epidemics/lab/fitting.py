"""Coverage functions fitted to data: every registered family, and a smooth rising curve."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from contlab.epidemics.lab.data import NOISE, Points, read_points, words
from contlab.epidemics.lab.monotone import rising_curve
from contlab.epidemics.lab.regression import estimate, values_of
from contlab.model import registry
from contlab.model.expression import Node
from contlab.model.model import Model, expand, used_names
from contlab.model.parser import parse_signature
from contlab.model.response import Response
from contlab.support.arrays import Array
from contlab.support.errors import InputError

SMOOTH = "monotone-smooth"
_FEWEST_LEVELS = 4  # one more than the parameters of a Hill function
_ROUNDING = 1e-12  # of a coverage from which the baseline was subtracted
_EXACT = 1e-6  # relative; among exact fits the simplest should win, not the luckiest in rounding
_AIC_TIE = 2  # the usual gap below which Akaike's criterion prefers neither fit
_POOR_FIT = 0.5  # of the data's standard deviation, which leaves a quarter of the variance
_NEAR_BASELINE = 0.25  # of p0: how near to p0, or to 0, the coverage without information must be
_ARGUMENT = "fitted_argument"


@dataclass(frozen=True, kw_only=True)
class Fit:
    """One fitted function. Call it with an array of information for its values.

    Attributes
    ----------
    name : str
        Of the registered family, or "monotone-smooth".
    definition : str
    parameters : mapping of str to float
        ``model.define(fit.definition, **fit.parameters)`` is the model with this function.
    rmse : float
        The root of the mean squared misfit.
    aic : float
        Akaike's criterion with the correction for small samples; the least is best.
    standard_errors : mapping of str to float
        Infinite for a parameter that the data leave open.
    poorly_determined : tuple of str
        The parameters whose standard error is over half their value.
    """

    name: str
    definition: str
    parameters: Mapping[str, float]
    rmse: float
    aic: float
    standard_errors: Mapping[str, float]
    poorly_determined: tuple[str, ...]
    _tree: Node = field(repr=False)
    _values: Mapping[str, float] = field(repr=False)

    def __call__(self, information: ArrayLike) -> Array:
        return values_of(self._tree, _ARGUMENT, np.asarray(information, float), self._values)


@dataclass(frozen=True)
class Fits:
    """What `fit_file` returns.

    Attributes
    ----------
    fits : tuple of Fit
        The best first.
    data : Points
        As they were fitted: the coverage is without the baseline p0.
    notes : tuple of str
        How the file was understood, what was not fitted, and what the data leave in doubt.
    """

    fits: tuple[Fit, ...]
    data: Points
    notes: tuple[str, ...]


def fit_file(path: str | os.PathLike[str], model: Model) -> Fits:
    """Fit the model's main response to the points in a file.

    Every registered coverage function is fitted, and a smooth rising curve.

    Parameters
    ----------
    path : str or path
        A CSV file with a column of information and one of coverage; see docs/coverage-data.md.
    model : Model
        It gives the response's name and argument, and the baseline coverage `p0` if it has one.

    Returns
    -------
    Fits

    Raises
    ------
    InputError
        If the file is unreadable or ambiguous, or has fewer than four values of information.

    Examples
    --------
    >>> import contlab, tempfile
    >>> rows = [f"{M},{200 * M / (1 + 1000 * M)}" for M in (0, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2)]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "survey.csv")
    ...     _ = path.write_text("\\n".join(["information,voluntary coverage", *rows]))
    ...     best = fit_file(path, contlab.load("sir-information")).fits[0]
    >>> best.name, round(best.parameters["D"])
    ('michaelis-menten', 1000)
    """
    path = Path(path)
    argument = _argument(model)
    baseline = model.parameters.get("p0")
    data, notes = read_points(path, fractions=baseline is not None)
    if (levels := np.unique(data.information).size) < _FEWEST_LEVELS:
        raise InputError(
            f"{path}: a fit needs at least {_FEWEST_LEVELS} different values of information, "
            f"and there are {levels}"
        )
    if baseline:
        data = _voluntary_part(path, data, baseline, notes)
    if data.coverage.max() <= _ROUNDING:
        raise InputError(f"{path}: the coverage never rises above the baseline; nothing to fit")
    notes.append(
        f"The information runs from {data.information[0]:.3g} to {data.information[-1]:.3g}, "
        f"taken in the model's own unit of {argument}; outside that range a fit is a guess."
    )
    fitters = {name: partial(_family, name, notes) for name in registry.names("coverage")}
    fits = []
    for name, fitter in {**fitters, SMOOTH: partial(_smooth, argument)}.items():
        try:
            fits.append(fitter(model, data))
        except InputError as error:
            notes.append(f"{name} was not fitted: {error}.")
    if not fits:
        raise InputError(f"{path}: no function could be fitted. {' '.join(notes)}")
    fits.sort(key=lambda fit: fit.aic)
    return Fits(tuple(fits), data, (*notes, *_doubts(fits, data)))


def _argument(model: Model) -> str:
    signatures = dict(map(parse_signature, model.functions))
    arguments = signatures.get(model.responses[0], ()) if model.responses else ()
    if len(arguments) != 1:
        raise InputError("the model has no response function of one argument to fit")
    return arguments[0]


def _voluntary_part(path: Path, data: Points, p0: float, notes: list[str]) -> Points:
    heading, y = words(data.headings[1]), data.coverage
    total = bool(re.search(r"\b(total|overall)\b", heading))
    voluntary = bool(re.search(r"\b(voluntary|additional|extra|p1)\b", heading))
    reason = "its heading says so"
    if total == voluntary:
        total = y.min() >= p0 - NOISE
        voluntary = y.max() <= 1 - p0 + NOISE or y.min() < p0 / 2
        reason = f"it runs from {y.min():.3g} to {y.max():.3g}"
        if total and voluntary and data.information[0] == 0:
            start = y[data.information == 0].mean()
            total, voluntary = start > (1 - _NEAR_BASELINE) * p0, start < _NEAR_BASELINE * p0
            reason = f"it is {start:.3g} without information"
        if total == voluntary:
            raise InputError(
                f"{path}, line {data.lines[y.argmin()]}: coverage from {y.min():.3g} to "
                f"{y.max():.3g} suits {'both' if total else 'neither'} a total that includes the "
                f"baseline p0 = {p0:g} {'and' if total else 'nor'} the voluntary part above it; "
                "head the column 'total coverage' or 'voluntary coverage', and set p0 to the "
                "baseline of these data"
            )
    if voluntary:
        notes.append(f"The coverage is taken as the voluntary part, above p0 = {p0:g}: {reason}.")
        return data
    if y.min() < p0 - NOISE:
        raise InputError(
            f"{path}, line {data.lines[y.argmin()]}: the total coverage {y.min():.3g} is below the "
            f"baseline p0 = {p0:g}; set p0 to the baseline of these data"
        )
    notes.append(f"The coverage is taken as the total, and p0 = {p0:g} is subtracted: {reason}.")
    return replace(data, coverage=y - p0)


def _family(name: str, notes: list[str], model: Model, data: Points) -> Fit:
    family = registry.load("coverage", name)
    if not isinstance(family, Response):
        raise InputError("it is not a Response")
    signature = f"{model.responses[0]}({family.argument})"
    # What the rest of the model uses, such as p0, is not the response's to change.
    held = used_names(model.define(f"{signature} = 0")) & set(model.parameters)
    taken = {*model.states, *(parse_signature(key)[0] for key in model.functions)}
    if clash := sorted(taken & set(family.parameters)):
        raise InputError(f"its parameter '{clash[0]}' names something else in the model")
    free = {key: value for key, value in family.parameters.items() if key not in held}
    if shared := sorted(held.intersection(family.parameters) - {"p0"}):
        notes.append(f"In {name}, {', '.join(shared)} belongs to the model and is not fitted.")
    if len(free) >= np.unique(data.information).size:
        raise InputError(f"there are too few points for its {len(free)} parameters")
    definition = f"{signature} = {family.formula}"
    defined = model.define(definition, **free)
    tree = _tree(defined)

    def curve(x: Array, values: Array) -> Array:
        fitted = dict(zip(free, values, strict=True))
        return values_of(tree, _ARGUMENT, x, {**defined.parameters, **fitted})

    defaults = np.array([defined.parameters[key] for key in free], float)
    found = estimate(curve, defaults, data.information, data.coverage)
    if found is None:
        raise InputError("its formula has no value at some of the points")
    values, errors = (dict(zip(free, array.tolist(), strict=True)) for array in found)
    return _assessed(name, model, definition, values, errors, len(free), data)


def _smooth(argument: str, model: Model, data: Points) -> Fit:
    steps = rising_curve(data.information, data.coverage, partial(_aic, data))
    if steps is None:
        raise InputError("the coverage does not rise")
    formula = steps.formula(argument)
    room = 1 - model.parameters.get("p0", -math.inf)
    if data.coverage.max() - NOISE <= room < steps.limit:
        formula = f"min({formula}, 1 - p0)"
    definition = f"{model.responses[0]}({argument}) = {formula}"
    return _assessed(SMOOTH, model, definition, {}, {}, steps.freedom, data)


def _tree(model: Model) -> Node:
    return expand(model, f"{model.responses[0]}({_ARGUMENT})", [_ARGUMENT])


def _assessed(
    name: str,
    model: Model,
    definition: str,
    values: dict[str, float],
    errors: dict[str, float],
    freedom: int,
    data: Points,
) -> Fit:
    """Measured on the text that is handed on, so that the error is that of what gets analysed."""
    defined = model.define(definition, **values)
    tree = _tree(defined)
    misfit = values_of(tree, _ARGUMENT, data.information, defined.parameters) - data.coverage
    rmse = math.sqrt(np.mean(misfit**2))
    return Fit(
        name=name,
        definition=definition,
        parameters=values,
        rmse=rmse,
        aic=_aic(data, rmse, freedom),
        standard_errors=errors,
        poorly_determined=tuple(key for key in values if errors[key] > abs(values[key]) / 2),
        _tree=tree,
        _values=defined.parameters,
    )


def _aic(data: Points, rmse: float, freedom: int) -> float:
    count = data.coverage.size
    rmse = max(rmse, _EXACT * np.abs(data.coverage).max())
    correction = 2 * freedom * (freedom + 1) / max(count - freedom - 1, 0.5)
    return 2 * count * math.log(rmse) + 2 * freedom + correction


def _doubts(fits: list[Fit], data: Points) -> list[str]:
    best, doubts = fits[0], []
    if rivals := [fit.name for fit in fits[1:] if fit.aic < best.aic + _AIC_TIE]:
        doubts.append(f"The data do not tell {best.name} from {' or '.join(rivals)}.")
    if best.poorly_determined:
        doubts.append(f"The data hardly fix {', '.join(best.poorly_determined)} in {best.name}.")
    if best.rmse > _POOR_FIT * data.coverage.std():
        doubts.append(
            "No function fits well: the best explains under three quarters of the variance. "
            "Check that the coverage rises from the baseline as information grows."
        )
    return doubts
