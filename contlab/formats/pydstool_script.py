"""A model as a Python script that builds a PyDSTool generator."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from contlab.model.model import Model, kind_of
from contlab.pydstool.names import pydstool_names
from contlab.results.request import Vary

_OPENING = '''\
"""A PyDSTool generator, written by contlab."""

import contlab.pydstool  # lets PyDSTool run on current versions of Python
from PyDSTool import Generator, args
'''


def script_text(model: Model, ranges: Sequence[Vary]) -> str:
    """The user's text enters only as checked names and as literals."""
    generator, names = model.generator(), pydstool_names(model)
    states = [names[state] for state in model.states]
    settings = {
        "varspecs": {state: generator.funcspec.varspecs[state] for state in states},
        "pars": {names[name]: value for name, value in model.parameters.items()},
        "ics": {state: generator.initialconditions[state] for state in states},
        "xdomain": {names[state]: ends for state, ends in model.bounds.items()},
        # PyDSTool refuses a domain that leaves out the parameter's value.
        "pdomain": {
            names[vary.name]: (vary.low, vary.high)
            for vary in ranges
            if vary.low <= model.parameters[vary.name] <= vary.high
        },
        "tdata": generator.tdata,
    }
    if not kind_of(model).discrete:
        chosen = ("init_step", "stiff", "rtol", "atol")
        settings["algparams"] = {name: generator.algparams[name] for name in chosen}
    lines = [_OPENING]
    lines += [f"# {model.title!r}"] if model.title else []
    lines += [f"# {new} stands for {old}" for old, new in names.items() if new != old]
    lines += [f"# The period of the forcing is {model.period!r}"] if model.period else []
    lines += [f"# The infected states are {', '.join(model.infected)}"] if model.infected else []
    lines.append(f"specification = args(name={generator.name!r})")
    lines += [f"specification.{k} = {_literal(value)}" for k, value in settings.items() if value]
    lines += ["specification.ttype = int"] if kind_of(model).discrete else []
    lines.append(f"\ngenerator = Generator.{type(generator).__name__}(specification)\n")
    return "\n".join(lines)


def _literal(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{\n" + "".join(f"    {k!r}: {_literal(v)},\n" for k, v in value.items()) + "}"
    if isinstance(value, str | int):
        return repr(value)
    if hasattr(value, "__len__"):
        return f"[{', '.join(map(_literal, value))}]"
    return repr(float(value)) if math.isfinite(value) else f"float('{value}')"
