"""From what the user wrote to a model with that response function."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from contlab.epidemics.lab.review import response_argument, response_signature
from contlab.model import registry
from contlab.model.expression import Call, names_in, walk
from contlab.model.model import Model, expand, redefined, used_names
from contlab.model.parser import is_name, parse, parse_signature
from contlab.model.scope import place
from contlab.support.errors import InputError

GAIN = "gain"
_INFORMATION = "M"  # the argument of the registered functions, understood in every model


class Candidate(NamedTuple):
    name: str
    model: Model


def definition(model: Model) -> str:
    signature = response_signature(model)
    return f"{signature} = {model.functions[signature]}"


def response_parameters(model: Model) -> dict[str, float]:
    used = names_in(expand(model, f"{model.responses[0]}(0)"))
    return {name: value for name, value in model.parameters.items() if name in used}


def with_response(model: Model) -> Model:
    """If the model names no response, it is its only function of one argument and parameters."""
    if model.responses:
        return model
    bodies = map(parse, [*model.equations.values(), *model.functions.values()])
    calls = [node for body in bodies for node in walk(body) if isinstance(node, Call)]
    called = {call.name for call in calls} - {call.name for call in calls if "t" in names_in(call)}
    names = [
        name
        for name, arguments in map(parse_signature, model.functions)
        if name in called
        and len(arguments) == 1
        and not names_in(expand(model, f"{name}(0)")) & {*model.states, "t"}
    ]
    if len(names) == 1:
        return replace(model, responses=names)
    subject = model.name or "the model"
    if names:
        raise InputError(
            f"the response function of {subject} could be {' or '.join(names)}; name it under "
            f'[model], as in responses = ["{names[0]}"]'
        )
    raise InputError(
        f"{subject} has no response function to replace; its equations must call a function of "
        'one argument, such as "p1(M)" under [model.functions]'
    )


def candidates(
    model: Model,
    texts: Sequence[str],
    values: Mapping[str, Any],
    fits: Iterable[Any] = (),
) -> list[Candidate]:
    """A value goes to the functions that use it. With no function, the model keeps its own."""
    shared = used_names(model.define(f"{response_signature(model)} = 0"))
    fitted = list(fits)
    written = [*texts] if texts or fitted else [definition(model)]
    parsed = []
    for text in written:
        with place(f"function '{text}'"):
            parsed.append(_understood(model, text))
    claimed = {name for _, names in parsed for name in names}
    common = {k: v for k, v in values.items() if k in shared or k not in claimed}
    found = [
        Candidate(fit.name, redefined(model.define(fit.definition, **fit.parameters), [], common))
        for fit in fitted
    ]
    for text, (whole, names) in zip(written, parsed, strict=True):
        changed = redefined(model, [whole], common | {k: values[k] for k in names & {*values}})
        depends = names_in(expand(changed, f"{model.responses[0]}(0)"))
        if others := depends - {*changed.parameters, "pi"}:
            raise InputError(
                f"function '{text}': it may depend on {response_argument(changed)} and on "
                f"parameters, but not on {min(others)}"
            )
        found.append(Candidate(text.rpartition("=")[2].strip(), changed))
    return found


def with_gain(candidate: Candidate) -> Candidate:
    """The function times `GAIN`, for a model whose own range is of a parameter that it replaced."""
    model = candidate.model
    if GAIN in {*model.parameters, *model.states, *model.functions}:
        raise InputError(f"the name '{GAIN}' is taken, so say what to vary with --vary")
    key = response_signature(model)
    scaled = model.define(f"{key} = {GAIN}*({model.functions[key]})", **{GAIN: 1})
    labels = {**model.labels, GAIN: "multiple of the response"}
    return Candidate(candidate.name, replace(scaled, labels=labels))


def _understood(model: Model, text: str) -> tuple[str, set[str]]:
    """The text for `Model.define`, and the names in its formula."""
    if not isinstance(text, str):
        raise InputError("expected a formula or the name of a coverage function, as text")
    left, equals, formula = (part.strip() for part in text.rpartition("="))
    own, name = response_argument(model), model.responses[0]
    known = {own, _INFORMATION, *model.parameters, *model.states, *model.functions}
    if equals:
        given, arguments = parse_signature(left)
        if given != name or len(arguments) != 1:
            signature = response_signature(model)
            raise InputError(f"the response of this model is {signature}, not {left}")
        return text, {*names_in(parse(formula))} - {*arguments}
    if formula in registry.names("coverage") or (is_name(formula) and formula not in known):
        return formula, {*registry.load("coverage", formula).parameters}
    names = {*names_in(parse(formula))}
    if own not in names and _INFORMATION in names - {*model.parameters}:
        own = _INFORMATION
    return f"{name}({own}) = {formula}", names - {own}
