"""From a study file to a `Study`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from contlab.formats.file_formats import model_reader
from contlab.formats.study.figures import read_figures
from contlab.formats.study.overrides import refuse_idle, refuse_miscased_state
from contlab.formats.study.schema import ModelTable, StudyTables, checked
from contlab.formats.study.source import Source
from contlab.formats.study.study import Study
from contlab.model import registry
from contlab.model.model import Model, interval, overridden, redefined
from contlab.model.parser import parse, parse_signature
from contlab.model.scope import constant, place
from contlab.results.request import Formula, Vary
from contlab.support.errors import InputError, suggestion
from contlab.support.frozen import Frozen

MAX_CHAIN = 50  # of files that take their model from the next; well within Python's recursion limit


def read_study(path: Path) -> Study:
    """Read and check a study. Nothing is traced, and no text is executed.

    Parameters
    ----------
    path : Path
        A file of a model alone, if a reader in `FILE_FORMATS` has its suffix; otherwise TOML.

    Returns
    -------
    Study
        Named after the file's stem.

    Raises
    ------
    InputError
        At the first fault, with the file and the line.
    """
    if read_model := model_reader(path):
        model = read_model(path)
        return Study(name=path.stem, title=model.title, model=model)
    source = Source(path)
    tables = checked(source)
    model = _model(source, tables, ())
    with source.at("trace", "engine"):
        if tables.trace.engine != "native":
            require_engine(tables.trace.engine)
    with source.at("trace", "max_period"), place("max_period"):
        max_period = None if tables.trace.max_period is None else constant(tables.trace.max_period)
    study = Study(
        name=path.stem,
        title=tables.title,
        model=model,
        vary=_ranges(source, tables),
        cycles=tables.trace.cycles,
        max_period=max_period,
        search=tables.trace.search,
        prove=tables.trace.prove,
        engine=tables.trace.engine,
        formulas=_formulas(source, tables),
        figure=read_figures(source, tables.figure, model.states),
        series=tuple(tables.series),
        definitions=Frozen(tables.definitions),
    )
    if study.vary:
        # Only the first range is tried, since --set may yet move a value into the second.
        for vary in study.vary:
            with source.at():
                replace(study, vary=(vary,)).request()
    if study.series or study.definitions:
        _check_series(source, study)
    _check_shown_series(source, tables, study)
    if tables.sweep is not None:
        from contlab.formats.study.sweep_table import read_plan

        study = replace(study, sweep=read_plan(source, tables.sweep, study))
    return study


def require_engine(name: str) -> None:
    if name not in (known := registry.names("engines")):
        raise InputError(f"unknown engine '{name}'{suggestion(name, known)}")


def _ranges(source: Source, tables: StudyTables) -> tuple[Vary, ...]:
    ranges: list[Vary] = []
    for index, table in enumerate(tables.vary):
        if index == 2:
            raise source.error(("vary", index), "at most two parameters can be varied")
        if ranges and ranges[0].name == table.name:
            raise source.error(("vary", index, "name"), f"'{table.name}' is varied twice")
        with source.at("vary", index, "range"):
            with place(f"range of {table.name}"):
                ends = interval(table.range)
            vary = Vary(table.name, *ends)
        with source.at("vary", index, "marks"):
            ranges.append(replace(vary, marks=table.marks))
    return tuple(ranges)


def _formulas(source: Source, tables: StudyTables) -> tuple[Formula, ...]:
    formulas = []
    for index, claim in enumerate(tables.claim):
        with source.at("claim", index, "value"), place(f"claim {index + 1}"):
            parse(str(claim.value))
        formulas.append(Formula(claim.type, claim.parameter, str(claim.value), claim.source))
    return tuple(formulas)


def _check_series(source: Source, study: Study) -> None:
    from contlab.formats.study.series_tables import check, with_definitions

    try:
        model = with_definitions(study.model, study.definitions)
    except InputError as error:
        blamed = [key for key in study.definitions if str(error).startswith(f"function {key}:")]
        raise source.error(("definitions", *blamed), str(error)) from None
    for index, table in enumerate(study.series):
        check(table, model, study.ranges, partial(source.at, "series", index))


def _check_shown_series(source: Source, tables: StudyTables, study: Study) -> None:
    names = [table.name for table in study.series]
    for index, figure in enumerate(study.figure):
        for name in figure.series:
            if name not in names:
                key = ("figure", index) if isinstance(tables.figure, list) else ("figure",)
                cause = f"no [[series]] is named '{name}'{suggestion(name, names)}"
                raise source.error((*key, "series"), cause)


def _model(source: Source, tables: StudyTables, including: tuple[Path, ...]) -> Model:
    table = tables.model
    if table.use is not None and table.file is not None:
        raise source.error(("model", "file"), "give 'use' or 'file', not both")
    if table.use is not None:
        with source.at("model", "use"):
            base = registry.load("models", table.use)
    elif table.file is not None:
        base = _included(source, table.file, including)
    else:
        base = None
    model = _own(source, tables) if base is None else _changed(source, tables, base)
    if table.responses is not None:
        with source.at("model", "responses"):
            model = _naming_responses(model, tuple(table.responses))
    for name in table.labels:
        if name not in model.equations and name not in model.parameters:
            known = [*model.states, *model.parameters]
            cause = f"'{name}' is not a state or a parameter{suggestion(name, known)}"
            raise source.error(("model", "labels", name), cause)
    return replace(model, labels={**model.labels, **table.labels}) if table.labels else model


def _naming_responses(model: Model, names: tuple[str, ...]) -> Model:
    functions = [name for name, arguments in map(parse_signature, model.functions) if arguments]
    for name in names:
        if name not in functions:
            hint = suggestion(name, functions)
            raise InputError(f"responses: '{name}' is not the name of a function{hint}")
    if names == tuple(model.responses)[: len(names)]:
        return model
    return replace(model, responses=names, theory=None)  # it was for the model's own responses


def _own(source: Source, tables: StudyTables) -> Model:
    table = tables.model
    for key in ("parameter_set", "response"):
        if getattr(table, key) is not None:
            raise source.error(("model", key), f"'{key}' needs a registered model, named by 'use'")
    with source.at():
        return Model(
            kind="ode" if table.kind is None else table.kind,
            title=tables.title,
            period=table.period,
            infected=table.infected or (),
            **_subtables(table),
        )


def _subtables(table: ModelTable) -> dict[str, Any]:
    """Those that make a new model, or change a ready-made one, by the keyword that takes each."""
    names = ("equations", "functions", "parameters", "start", "bounds", "new_infections")
    return {name: getattr(table, name) for name in names}


def _included(source: Source, name: str, including: tuple[Path, ...]) -> Model:
    path = source.path.parent / name.replace("\\", "/")
    including = (*including, source.path.resolve())
    with source.at("model", "file"):
        if read_model := model_reader(path):
            return read_model(path)
        other = Source(path)
        if path.resolve() in including:
            raise InputError(f"'{name}' leads back to itself through 'file'")
        if len(including) > MAX_CHAIN:
            raise InputError(f"more than {MAX_CHAIN} files take their model from one another")
    return _model(other, checked(other), including)


def _changed(source: Source, tables: StudyTables, base: Model) -> Model:
    table = tables.model
    if table.kind not in (None, base.kind):
        raise source.error(("model", "kind"), f"this model's kind is '{base.kind}'; leave it out")
    if table.parameter_set is not None:
        with source.at("model", "parameter_set"):
            base = base.set(table.parameter_set)
    if table.response is not None:
        base = _with_response(source, table, base, table.response)
    with source.at():
        model = overridden(base, infected=table.infected, **_subtables(table))
        if table.period is not None:
            model = replace(model, period=table.period)
    formulas = _formulas(source, tables)
    for group, keys in (("functions", table.functions), ("parameters", table.parameters)):
        for key in keys:
            with source.at("model", group, key):
                refuse_idle(base, model, parse_signature(key)[0], formulas)
    for state in table.equations:
        with source.at("model", "equations", state):
            refuse_miscased_state(base, model, state)
    return model


def _with_response(source: Source, table: ModelTable, base: Model, response: str) -> Model:
    with source.at("model", "response"):
        if not base.responses:
            raise InputError("this model names no response function to replace")
        if base.responses[0] in (key.partition("(")[0].strip() for key in table.functions):
            raise InputError(f"'{base.responses[0]}' is also given in [model.functions]")
        return redefined(base, [response], {})
