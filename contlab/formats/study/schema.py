"""The tables and keys of a study file. Numbers are left for the model and request to check."""

import re
from typing import Any

import msgspec
from msgspec import Struct

from contlab.formats.study.source import Key, Source
from contlab.results.figure_table import FigureTable, InsetTable
from contlab.support.errors import suggestion


class ModelTable(Struct):
    kind: str | None = None
    use: str | None = None
    file: str | None = None
    parameter_set: str | None = None
    response: str | None = None
    responses: list[str] | None = None
    period: Any = None
    equations: dict[str, Any] = {}
    functions: dict[str, Any] = {}
    parameters: dict[str, Any] = {}
    start: dict[str, Any] = {}
    bounds: dict[str, Any] = {}
    labels: dict[str, str] = {}
    infected: list[str] | None = None
    new_infections: dict[str, Any] = {}


class VaryTable(Struct):
    name: str
    range: list[Any]
    marks: list[Any] = []


class TraceTable(Struct):
    cycles: bool = False
    max_period: Any = None
    search: bool | None = None
    prove: bool = False
    engine: str = "native"


class ClaimTable(Struct):
    type: str
    parameter: str
    value: str | float
    source: str = ""


class SeriesTable(Struct, frozen=True):
    name: str
    kind: str = "formula"
    label: str = ""
    x: str | float | None = None
    y: str | float | None = None
    over: str = ""
    range: list[str | float] = []
    where: str | None = None
    parameters: dict[str, str | float] = {}
    each: dict[str, list[str | float]] = {}
    start: dict[str, str | float] = {}
    duration: str | float | None = None
    transient: str | float | None = None
    samples: int | None = None
    dots: bool = False
    curve: str = ""


class SweepTable(Struct):
    method: str = "grid"
    samples: int | None = None
    seed: int | None = None
    functions: list[Any] = []
    parameters: dict[str, Any] = {}


class StudyTables(Struct):
    model: ModelTable
    title: str = ""
    vary: list[VaryTable] = []
    trace: TraceTable = msgspec.field(default_factory=TraceTable)
    claim: list[ClaimTable] = []
    figure: FigureTable | list[FigureTable] = []
    series: list[SeriesTable] = []
    definitions: dict[str, Any] = {}
    sweep: SweepTable | None = None


_TABLES: dict[str, type[Struct]] = {
    "model": ModelTable,
    "vary": VaryTable,
    "trace": TraceTable,
    "claim": ClaimTable,
    "figure": FigureTable,
    "series": SeriesTable,
    "sweep": SweepTable,
}
_REPEATED = ("vary", "claim", "series")
_TYPE_WORDS = {
    "str": "text in quotes",
    "bool": "true or false",
    "int": "a number",
    "float": "a number",
    "array": "a list in [brackets]",
    "object": "a table",
}


def checked(source: Source) -> StudyTables:
    """The file's tables; or `InputError` for an unknown key or a value of the wrong type."""
    _refuse_unknown(source, source.tables, StudyTables, ())
    for name, schema in _TABLES.items():
        value = source.tables.get(name)
        repeated = isinstance(value, list)
        if value is not None and name != "figure" and repeated != (name in _REPEATED):
            raise source.error((name,), f"'{name}' is a table headed {_heading(name)}")
        for index, table in enumerate(value if isinstance(value, list) else [value]):
            if isinstance(table, dict):
                _refuse_unknown(source, table, schema, (name, index) if repeated else (name,))
    try:
        return msgspec.convert(source.tables, StudyTables)
    except msgspec.ValidationError as error:
        raise source.error(*_in_words(str(error))) from None


def _refuse_unknown(source: Source, table: dict[str, Any], schema: type[Struct], key: Key) -> None:
    known = schema.__struct_fields__
    for name in table:
        if name == "insets" and name in known and isinstance(table[name], list):
            for inset in (entry for entry in table[name] if isinstance(entry, dict)):
                for unknown in inset.keys() - {*InsetTable.__struct_fields__}:
                    cause = f"unknown key '{unknown}' in an inset; it has x_limits and y_limits"
                    raise source.error((*key, name), cause)
        if name in known:
            continue
        homes = [home for home, other in _TABLES.items() if name in other.__struct_fields__]
        if name in StudyTables.__struct_fields__ and name != "series":
            hint = "; it belongs at the top of the file, outside any table"
        elif homes:
            hint = f"; it belongs in {_heading(homes[0])}"
        else:
            hint = suggestion(name, known)
        where = f" in {_heading(str(key[0]))}" if key else ""
        raise source.error((*key, name), f"unknown key '{name}'{where}{hint}")


def _heading(name: str) -> str:
    return f"[[{name}]]" if name in _REPEATED else f"[{name}]"


def _in_words(message: str) -> tuple[Key, str]:
    """The key and the cause in one of msgspec's messages."""
    cause, _, path = message.partition(" - at ")
    key = tuple(int(part) if part.isdigit() else part for part in re.findall(r"\w+", path))
    if missing := re.search(r"missing required field `(\w+)`", cause):
        if not key:
            return key, "there is no [model] table, so this is not a study"
        return key, f"{_heading(str(key[0]))} needs the key '{missing[1]}'"
    if types := re.fullmatch(r"Expected `(\w+).*`, got `(\w+)`", cause):
        wanted, found = (_TYPE_WORDS.get(name, f"a {name}") for name in types.groups())
        if types[1] == "int":
            wanted, found = "a whole number", "a decimal" if types[2] == "float" else found
        name = next(part for part in reversed(key) if isinstance(part, str))
        subject = f"each entry of '{name}'" if path.endswith("]`") else f"'{name}'"
        return key, f"{subject} must be {wanted}, not {found}"
    return key, cause
