"""What a theory needs of a model that does not change with the parameters' values."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from contlab.analytic.theory import Undecidable
from contlab.analytic.values import ResponseTree
from contlab.model.expression import names_in
from contlab.model.model import Model, expand
from contlab.model.parser import parse_signature


class ModelForm:
    """Models that differ only in their values share one, so that it can be a cache's key."""

    def __init__(self, model: Model) -> None:
        self.parameters, self.bounds = tuple(model.parameters), model.bounds
        self.responses = {name: _definition(model, name) for name in model.responses}
        self.in_responses = {name for _, tree in self.responses.values() for name in names_in(tree)}


def form_of(model: Model) -> ModelForm:
    tables = (tuple(table.items()) for table in (model.equations, model.functions, model.bounds))
    return _form(*tables, tuple(model.parameters), model.responses)


@lru_cache(maxsize=64)
def _form(
    equations: Any, functions: Any, bounds: Any, parameters: Any, responses: Any
) -> ModelForm:
    values: Mapping[str, float] = dict.fromkeys(parameters, 0.0)
    return ModelForm(
        Model(
            equations=dict(equations),
            functions=dict(functions),
            bounds=dict(bounds),
            parameters=values,
            responses=responses,
        )
    )


def _definition(model: Model, name: str) -> ResponseTree:
    count = len(dict(map(parse_signature, model.functions))[name])
    # Longer than any of the model's names, so that none is mistaken for an argument.
    stem = "x" * max(map(len, [*model.parameters, *model.states]))
    arguments = tuple(f"{stem}{index}" for index in range(count))
    tree = expand(model, f"{name}({', '.join(arguments)})", arguments)
    if others := names_in(tree) - {*arguments, *model.parameters, "pi"}:
        raise Undecidable(f"{name} depends on {min(others)} as well as on its arguments")
    return arguments, tree
