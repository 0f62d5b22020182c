"""What the [[series]] tables of a study mean, and checking them before anything is computed."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

from contlab.formats.study.schema import SeriesTable
from contlab.model.expression import RESERVED, Node, evaluate, names_in
from contlab.model.model import Model, expand, overridden, require_parameter
from contlab.model.parser import is_name, parse_signature
from contlab.model.scope import constant, place
from contlab.results.branch_kinds import BRANCH_KINDS
from contlab.results.request import Vary
from contlab.support.errors import InputError, suggestion

_COMMON = ("name", "kind", "label", "parameters", "each")
_CURVES = tuple(name for name, kind in BRANCH_KINDS.items() if kind.parameters == 2)
_PLACEHOLDER = re.compile(r"\{\{(\w+)\}\}")
MAX_MEMBERS = 50  # more lines could not be told apart in a figure
MAX_SAMPLES = 100_000  # each is stored in the result

AtKey = Callable[[str], AbstractContextManager[None]]  # gives an error the place of a key


class SeriesKind(NamedTuple):
    """A kind of series. `contlab.studies.series` has the function that computes each."""

    needs: tuple[str, ...]  # keys, besides the common ones
    may_have: tuple[str, ...]
    check: Callable[[SeriesTable, Model, Sequence[Vary], AtKey], None]  # for each member
    always_dots: bool = False


def with_definitions(model: Model, definitions: Mapping[str, Any]) -> Model:
    """The model with the study's definitions beside its own functions, never in their place."""
    taken = {*model.states, *model.parameters, *(parse_signature(f)[0] for f in model.functions)}
    for signature in definitions:
        if (name := parse_signature(signature)[0]) in taken:
            raise InputError(f"function {signature}: the model already has a '{name}'")
    return overridden(model, functions=definitions) if definitions else model


def members(table: SeriesTable, model: Model) -> Iterator[Model]:
    """The model at the table's values: one for each value in `each`."""
    changes = [{name: value} for name, values in table.each.items() for value in values]
    for change in changes or [{}]:
        yield overridden(model, parameters={**table.parameters, **change})


def label(table: SeriesTable, model: Model) -> str:
    return _PLACEHOLDER.sub(lambda found: f"{number(model, found[1]):.6g}", table.label)


def formula(model: Model, text: str | float, variables: Sequence[str] = ()) -> Node:
    """The tree of an expression in the parameters and these variables."""
    tree = expand(model, text if isinstance(text, str) else repr(constant(text)), variables)
    if others := names_in(tree) - {*model.parameters, *variables, "pi"}:
        raise InputError(f"'{min(others)}' has no value here")
    return tree


def number(model: Model, text: str | float) -> float:
    tree = formula(model, text)
    try:
        return constant(evaluate(tree, model.parameters))
    except (ArithmeticError, ValueError, InputError):
        raise InputError(f"{text} is not a finite real number") from None


def span(table: SeriesTable, model: Model) -> Vary:
    if len(table.range) != 2:
        raise InputError("a range is two numbers or expressions, low and high")
    low, high = (number(model, end) for end in table.range)
    return Vary(table.over, low, high)


def start(table: SeriesTable, model: Model) -> dict[str, float]:
    for name in table.start:
        if name not in model.states:
            raise InputError(f"'{name}' is not a state{suggestion(name, model.states)}")
    return {name: number(model, value) for name, value in table.start.items()}


def check(table: SeriesTable, model: Model, vary: Sequence[Vary], at: AtKey) -> None:
    """Refuse a table that cannot be computed, in a study that varies `vary`."""
    _check_keys(table, at)
    _check_values(table, model, at)
    for member in members(table, model):
        with at("label"):
            label(table, member)
        with at("start"):
            start(table, member)
        SERIES_KINDS[table.kind].check(table, member, vary, at)


def _check_keys(table: SeriesTable, at: AtKey) -> None:
    if table.kind not in SERIES_KINDS:
        with at("kind"):
            known = ", ".join(SERIES_KINDS)
            raise InputError(f"a series' kind is one of {known}, not '{table.kind}'")
    kind = SERIES_KINDS[table.kind]
    blank = SeriesTable(name="")
    for key in table.__struct_fields__:
        given = getattr(table, key) != getattr(blank, key)
        with at(key):
            if key in kind.needs and not given:
                raise InputError(f"a series of kind '{table.kind}' needs the key '{key}'")
            if given and key not in (*_COMMON, *kind.needs, *kind.may_have):
                raise InputError(f"a series of kind '{table.kind}' has no use for '{key}'")
    if table.samples is not None and not 2 <= table.samples <= MAX_SAMPLES:
        with at("samples"):
            raise InputError(f"'samples' is a whole number from 2 to {MAX_SAMPLES}")


def _check_values(table: SeriesTable, model: Model, at: AtKey) -> None:
    known = [*model.parameters, *filter(is_name, model.functions)]
    single = {name: [value] for name, value in table.parameters.items()}
    for key, entries in (("parameters", single), ("each", table.each)):
        for name, values in entries.items():
            with at(key):
                if name not in known:
                    raise InputError(f"unknown parameter '{name}'{suggestion(name, known)}")
                if name == table.over:
                    raise InputError(f"'{name}' runs over the range, so it cannot be given a value")
                if (key == "each" and len(entries) > 1) or not 1 <= len(values) <= MAX_MEMBERS:
                    raise InputError(f"'each' gives one parameter 1 to {MAX_MEMBERS} values")
                with place(name):
                    for value in values:
                        constant(value)


def _check_formula(table: SeriesTable, model: Model, _: Sequence[Vary], at: AtKey) -> None:
    name = table.over
    functions = [parse_signature(signature)[0] for signature in model.functions]
    with at("over"):
        if not is_name(name) or name in functions or name in {*RESERVED} - {"t"}:
            raise InputError(f"'{name}' cannot be the variable: give a parameter or a new name")
    with at("range"):
        span(table, model)
    _check_expressions(table, model, [name], at)


def _check_simulation(table: SeriesTable, model: Model, _: Sequence[Vary], at: AtKey) -> None:
    _check_expressions(table, model, [*model.states, "t"], at)
    _check_start_and_times(table, model, at)


def _check_orbit_diagram(table: SeriesTable, model: Model, _: Sequence[Vary], at: AtKey) -> None:
    with at("over"):
        require_parameter(model, table.over)
    with at("range"):
        span(table, model)
    _check_expressions(table, model, [*model.states, "t"], at)
    with at("y"):
        if table.y not in model.states:
            raise InputError(f"an orbit diagram shows a state, and '{table.y}' is not one")
    _check_start_and_times(table, model, at)


def _check_curves(table: SeriesTable, _: Model, vary: Sequence[Vary], at: AtKey) -> None:
    with at("curve"):
        if table.curve not in _CURVES:
            raise InputError(f"unknown curve '{table.curve}'{suggestion(table.curve, _CURVES)}")
        if len(vary) != 2:
            raise InputError("curves need a study that varies two parameters")


def _check_expressions(
    table: SeriesTable, model: Model, variables: Sequence[str], at: AtKey
) -> None:
    for key in ("x", "y", "where"):
        if (text := getattr(table, key)) is not None:
            with at(key):
                formula(model, text, variables)


def _check_start_and_times(table: SeriesTable, model: Model, at: AtKey) -> None:
    with at("start"):
        if missing := [name for name in model.states if name not in {**model.start, **table.start}]:
            raise InputError(f"no start value is given for {', '.join(missing)}")
    for key in ("duration", "transient"):
        if (value := getattr(table, key)) is not None:
            with at(key):
                if number(model, value) < 0:
                    raise InputError(f"'{key}' cannot be negative")


SERIES_KINDS = {
    "formula": SeriesKind(
        ("over", "range", "y"), ("x", "where", "samples", "dots"), _check_formula
    ),
    "simulation": SeriesKind(
        ("duration", "y"), ("x", "start", "transient", "samples", "dots"), _check_simulation
    ),
    "orbit-diagram": SeriesKind(
        ("over", "range", "duration", "y"),
        ("start", "transient", "samples"),
        _check_orbit_diagram,
        always_dots=True,
    ),
    "curves": SeriesKind(("curve",), ("start",), _check_curves),
}
