"""From a study's [sweep] table to a `SweepPlan`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from contlab.formats.study.overrides import refuse_idle
from contlab.formats.study.schema import SweepTable
from contlab.formats.study.source import Source
from contlab.formats.study.study import Study
from contlab.formats.study.sweep_plan import METHODS, SweepAxis, SweepPlan, Variant
from contlab.model.model import Model, interval, redefined, require_parameter, used_names
from contlab.model.parser import parse_signature
from contlab.model.scope import constant, place
from contlab.support.errors import InputError, suggestion

MAX_MEMBERS = 10**8  # a larger sweep would never end, and is a slip of the pen


def read_plan(source: Source, table: SweepTable, study: Study) -> SweepPlan:
    _check_method(source, table)
    if not table.parameters and not table.functions:
        raise source.error(("sweep",), "nothing to sweep; add 'functions' or [sweep.parameters]")
    with source.at("sweep"):
        traced = study.request().vary[0].name
    axes = []
    for name, entry in table.parameters.items():
        with source.at("sweep", "parameters", name), place(f"sweep of {name}"):
            if name == traced:
                raise InputError("each diagram already varies it, so it cannot be swept too")
            axes.append(_axis(name, entry, table.method))
    variants: dict[str, Variant] = {}
    for number, entry in enumerate(table.functions, 1):
        with source.at("sweep", "functions"), place(f"swept function {number}"):
            name, model = _function(entry, study, axes)
            if name in variants:
                raise InputError(f"'{name}' is given twice; give each a name of its own")
            variants[name] = _variant(name, model, axes)
    chosen = tuple(variants.values()) or (_variant("", study.model, axes),)
    for axis in axes:
        if not any(axis in variant.axes for variant in chosen):
            known = {name: 0.0 for variant in chosen for name in variant.model.parameters}
            with source.at("sweep", "parameters", axis.name):
                if axis.name in (*study.model.functions, *study.model.states):
                    require_parameter(study.model, axis.name)
                if axis.name in known:
                    raise InputError(f"the parameter '{axis.name}' is in none of the equations")
                raise InputError(f"unknown parameter '{axis.name}'{suggestion(axis.name, known)}")
    plan = SweepPlan(table.method, tuple(axes), chosen, table.samples or 0, table.seed or 0)
    if plan.size > MAX_MEMBERS:
        raise source.error(("sweep",), f"{plan.size:,} members; the most is {MAX_MEMBERS:,}")
    return plan


def _check_method(source: Source, table: SweepTable) -> None:
    if table.method not in METHODS:
        cause = f"unknown method '{table.method}'{suggestion(table.method, METHODS)}"
        raise source.error(("sweep", "method"), cause)
    if table.method == "grid":
        for key in ("samples", "seed"):
            if getattr(table, key) is not None:
                cause = f'a grid has no \'{key}\'; give method = "sobol" or "latin-hypercube"'
                raise source.error(("sweep", key), cause)
    elif table.samples is None or table.samples < 1:
        cause = f"the method '{table.method}' needs 'samples', a positive whole number"
        raise source.error(("sweep", "samples"), cause)
    elif (table.seed or 0) < 0:
        raise source.error(("sweep", "seed"), "'seed' cannot be negative")
    elif not table.parameters:
        raise source.error(("sweep", "method"), "nothing to sample; add [sweep.parameters]")


def _axis(name: str, entry: Any, method: str) -> SweepAxis:
    # A bare [1, 2] could be a range or two values.
    if not isinstance(entry, dict):
        raise InputError("write { range = [LOW, HIGH] } or { values = [...] }")
    _refuse_unknown(entry, ("range", "count", "scale", "values"))
    if ("range" in entry) == ("values" in entry):
        raise InputError("give either 'range' or 'values'")
    if (scale := entry.get("scale", "linear")) not in ("linear", "log"):
        raise InputError(f'the scale is "linear" or "log", not {scale!r}')
    if "values" in entry:
        if not isinstance(entry["values"], list) or not entry["values"] or "count" in entry:
            raise InputError("'values' is a list of numbers, and takes no 'count'")
        values = tuple(map(constant, entry["values"]))
        if len(set(values)) < len(values):
            raise InputError("a value is given twice")
        axis = SweepAxis(name, min(values), max(values), scale == "log", len(values), values)
    else:
        low, high = map(constant, interval(entry["range"]))
        count = entry.get("count", 0)
        if method == "grid" and (type(count) is not int or count < 2):
            raise InputError("a grid's range needs 'count', a whole number from 2 up")
        if method != "grid" and "count" in entry:
            raise InputError("'count' is for a grid; the size of a sample is 'samples'")
        axis = SweepAxis(name, low, high, scale == "log", count)
    if axis.logarithmic and axis.low <= 0:
        raise InputError("a logarithmic scale needs positive numbers")
    return axis


def _function(entry: Any, study: Study, axes: Sequence[SweepAxis]) -> tuple[str, Model]:
    entry = entry if isinstance(entry, dict) else {"define": entry}
    _refuse_unknown(entry, ("define", "name", "parameters"))
    definition, values = entry.get("define"), entry.get("parameters", {})
    if not isinstance(definition, str):
        raise InputError('expected a coverage function\'s name, or "p1(M) = ..." in quotes')
    name = entry.get("name", definition)
    if not isinstance(name, str) or not name.strip() or not isinstance(values, dict):
        raise InputError("'name' is text in quotes, and 'parameters' a table such as { K = 1e-4 }")
    # A parameter that the function brings needs no value of its own if it is swept.
    base = study.model
    taken = {*base.parameters, *base.states, *(parse_signature(key)[0] for key in base.functions)}
    new = {axis.name: axis.low for axis in axes if axis.name not in taken}
    model = redefined(replace(base, parameters={**base.parameters, **new}), [definition], values)
    if "=" in definition:
        refuse_idle(base, model, parse_signature(definition.partition("=")[0])[0], study.formulas)
    if both := [axis.name for axis in axes if axis.name in values]:
        raise InputError(f"'{both[0]}' is swept, so its value here would have no effect")
    kept = {k: v for k, v in model.parameters.items() if k not in new or k in used_names(model)}
    model = replace(model, parameters=kept)
    replace(study, model=model).request()
    return " ".join(name.split()), model


def _variant(name: str, model: Model, axes: Sequence[SweepAxis]) -> Variant:
    used = used_names(model) & model.parameters.keys()
    return Variant(name, model, tuple(axis for axis in axes if axis.name in used))


def _refuse_unknown(entry: Mapping[str, Any], known: Sequence[str]) -> None:
    for key in entry:
        if key not in known:
            raise InputError(f"unknown key '{key}'{suggestion(key, known)}")
