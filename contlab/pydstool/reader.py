"""A PyDSTool generator, or the specification of one, as a model."""

import io
import math
import re
from collections.abc import Mapping
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from contlab.model.expression import evaluate
from contlab.model.model import Model, right_sides
from contlab.model.scope import place
from contlab.pydstool.generator import ORIGIN, initial_state
from contlab.pydstool.names import pydstool_names
from contlab.pydstool.translation import Translator
from contlab.support.errors import InputError

_AGREEMENT = 1e-9  # relative; PyDSTool's rates and those read from it differ by rounding alone
_MAP_KEYS = ("ttype", "tstep", "system")  # no generator of differential equations takes them
_INTEGRATOR_KEYS = ("algparams", "compiler", "nobuild", "enforcebounds", "activatedbounds")
_INSERTS = ("vfcodeinsert_start", "vfcodeinsert_end")
_SUM = re.compile(r"(?<![\w.])sum(?=\()")


def from_pydstool(source: Any) -> Model:
    """The model of a generator, of its `args`, or of a PyDSTool `Model` around one generator."""
    from PyDSTool import args
    from PyDSTool.Model import HybridModel, NonHybridModel

    if isinstance(source, args | Mapping):
        return from_generator(_built(dict(source.items())))
    if isinstance(source, HybridModel):
        raise InputError(f"model {source.name}: contlab cannot carry over a hybrid model's events")
    if isinstance(source, NonHybridModel):
        (generator,) = source.registry.values()
        model = from_generator(generator)
        if hasattr(generator, ORIGIN):
            return model
        given = {name.replace(".", "_"): float(x) for name, x in source.icdict.items()}
        start = {name: x for name, x in given.items() if name in model.states and math.isfinite(x)}
        return replace(model, start={**model.start, **start})
    return from_generator(source)


def _built(specification: dict[str, Any]) -> Any:
    """PyDSTool itself reads the specification, in whichever of its many forms it is written."""
    from PyDSTool.Generator import MapSystem, Vode_ODEsystem

    with place(f"specification {specification.setdefault('name', 'model')}"):
        events = specification.get("events") or []
        _refuse(
            {
                "events": [
                    getattr(event, "name", str(event))
                    for event in (events if isinstance(events, list | tuple) else [events])
                ],
                "inputs": list(map(str, specification.get("inputs") or ())),
                "inserted code": [key for key in _INSERTS if specification.get(key)],
                "a map that calls another system": ["system"] if "system" in specification else [],
            }
        )
        kind = MapSystem if any(key in specification for key in _MAP_KEYS) else Vode_ODEsystem
        wanted = {key: x for key, x in specification.items() if key not in _INTEGRATOR_KEYS}
        with redirect_stdout(io.StringIO()) as printed:
            try:
                generator = kind(wanted)
            except Exception as error:  # it raises every type, and prints half of the message
                details = " ".join(printed.getvalue().split())[:300]
                cause = f"{error} ({details})" if details else str(error)
                raise InputError(f"PyDSTool refuses it: {cause}") from error
        # It lowers the case of names such as Beta and K1, without a word.
        given = specification.get("pars", {})
        known = {*generator.pars, *generator.funcspec.vars}
        for name in map(str, given if isinstance(given, Mapping) else ()):
            if name not in known and name.lower() in given:
                raise InputError(f"PyDSTool takes '{name}' for '{name.lower()}'; rename one")
        return generator


def from_generator(generator: Any) -> Model:
    """The model of an ODE or map generator, with its present parameters, start and domains."""
    from PyDSTool.Generator import MapSystem, ODEsystem

    if not isinstance(generator, ODEsystem | MapSystem):
        raise InputError(
            "expected a PyDSTool generator of differential equations or of a map, "
            f"not {type(generator).__name__}"
        )
    with place(f"generator {generator.name}"):
        _refuse_what_cannot_be_carried(generator)
        if (origin := getattr(generator, ORIGIN, None)) is not None:
            return _updated(origin, generator)
        model = _read(generator, "map" if isinstance(generator, MapSystem) else "ode")
        _compare(model, generator)
        return model


def _refuse_what_cannot_be_carried(generator: Any) -> None:
    specification = generator.funcspec
    given = specification._initargs
    # PyDSTool makes these events of the domains, which become bounds.
    bounded = (*specification.vars, *specification.auxvars, *generator.pars)
    at_bounds = {f"{name}_dom{end}" for name in bounded for end in ("lo", "hi")}
    features = {
        "events": [name for name in generator.eventstruct.events if name not in at_bounds],
        "inputs": list(generator.inputs),
        "inserted code": [
            f"vf{key}" for key in ("codeinsert_start", "codeinsert_end") if given.get(key)
        ],
        "a mass matrix": [name for name in specification._auxfnspecs if name == "massMatrix"],
        "integer states": [
            state for state in specification.vars if np.dtype(generator.xtype[state]).kind != "f"
        ],
    }
    _refuse(features)


def _refuse(features: Mapping[str, list[str]]) -> None:
    for feature, names in features.items():
        if names:
            raise InputError(f"contlab cannot carry over {feature}: {', '.join(sorted(names))}")


def _updated(origin: Model, generator: Any) -> Model:
    """The original model, with whatever has been set on its generator since."""
    names = pydstool_names(origin)
    given = initial_state(origin)
    now = {state: float(generator.initialconditions[names[state]]) for state in origin.states}
    return replace(
        origin,
        parameters={name: float(generator.pars[names[name]]) for name in origin.parameters},
        start={**origin.start, **{state: x for state, x in now.items() if x != given[state]}},
        bounds=_bounds({state: generator.xdomain[names[state]] for state in origin.states}),
    )


def _read(generator: Any, kind: str) -> Model:
    specification = generator.funcspec
    states = specification.vars
    reused = {name: ((), term) for term, name in specification.reuseterms.items()}
    start = {state: float(generator.initialconditions.get(state, math.nan)) for state in states}
    start = {state: value for state, value in start.items() if not math.isnan(value)}
    definitions = specification._auxfnspecs | reused
    expand_macros = partial(_without_sums, specification)
    translator = Translator(states, generator.pars, definitions, start, expand_macros)
    equations = {}
    for state in states:
        with place(f"equation {state}"):
            equations[state] = translator.translate(specification.varspecs[state])
    ranges = _bounds(getattr(generator, "pdomain", {}))  # absent without parameters
    return Model(
        name=generator.name,
        kind=kind,
        equations=equations,
        functions=translator.functions,
        parameters={name: float(value) for name, value in generator.pars.items()},
        start=start,
        bounds=_bounds({state: generator.xdomain[state] for state in states}),
        ranges={name: ends for name, ends in ranges.items() if math.isfinite(ends[1] - ends[0])},
    )


def _without_sums(specification: Any, text: str) -> str:
    """With each `sum` macro written out by the code that does so for the generator."""
    from PyDSTool.parseUtils import findEndBrace, readArgs

    while found := _SUM.search(text):
        rest = text[found.end() :]
        end = findEndBrace(rest) + 1
        arguments = readArgs(rest[:end])[1]
        if len(arguments) != 4:
            raise InputError(f"sum{rest[:end]} is not sum(index, first, last, term)")
        text = text[: found.start()] + specification._macroSum(*arguments) + rest[end:]
    return text


def _bounds(domains: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    """The domains that are intervals with a finite end. PyDSTool also allows a single value."""
    pairs = {name: ends for name, ends in domains.items() if hasattr(ends, "__len__")}
    return {
        name: (float(low), float(high))
        for name, (low, high) in pairs.items()
        if low < high and (math.isfinite(low) or math.isfinite(high))
    }


def _compare(model: Model, generator: Any) -> None:
    """Refuse a reading whose values are not the generator's, at a point beside the start."""
    # Off the start, where the terms of an equation may cancel to rounding error.
    point = {
        state: (value or 1.0) * (0.9 + 0.05 * math.sin(index + 1))
        for index, (state, value) in enumerate(initial_state(model).items())
    }
    values = {**model.parameters, **point, "t": 0.0}
    try:
        ours = [evaluate(tree, values) for tree in right_sides(model)]
    except (ArithmeticError, ValueError):
        return  # the equations are not defined there
    try:
        theirs = generator.Rhs(0.0, point, generator.pars)
    except (ArithmeticError, ValueError):
        return  # its `if` evaluates the side that is not chosen too
    except (AttributeError, NameError, TypeError) as error:
        raise InputError(f"PyDSTool cannot evaluate its equations: {error}") from error
    for state, read, original in zip(model.states, ours, theirs, strict=True):
        if not math.isclose(read, original, rel_tol=_AGREEMENT):
            raise InputError(
                f"equation {state}: PyDSTool gives {original:.10g} where contlab reads "
                f'{read:.10g} from "{model.equations[state]}"'
            )
