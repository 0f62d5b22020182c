"""A model as a study file."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from contlab.model.model import Model
from contlab.model.written import Written
from contlab.results.request import Vary

_TABLES = ("equations", "functions", "parameters", "start", "bounds", "new_infections", "labels")


def study_text(model: Model, ranges: Sequence[Vary]) -> str:
    heading: dict[str, Any] = {"kind": model.kind}
    heading |= {} if model.period is None else {"period": model.period}
    heading |= {"infected": model.infected} if model.infected else {}
    heading |= {"responses": model.responses} if model.responses else {}
    blocks = [f"title = {_value(model.title)}"] if model.title else []
    blocks.append(_table("[model]", heading))
    for name in _TABLES:
        if entries := getattr(model, name):
            blocks.append(_table(f"[model.{name}]", entries))
    for vary in ranges[:2]:
        marks = {"marks": vary.marks} if vary.marks else {}
        entries = {"name": vary.name, "range": (vary.low, vary.high), **marks}
        blocks.append(_table("[[vary]]", entries))
    return "\n\n".join(blocks) + "\n"


def _table(header: str, entries: Mapping[str, Any]) -> str:
    lines = (f"{_key(name)} = {_value(value)}" for name, value in entries.items())
    return "\n".join([header, *lines])


def _key(name: str) -> str:
    return name if re.fullmatch(r"\w+", name, re.ASCII) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, Written):
        value = value.text
    if isinstance(value, str):
        return '"' + "".join(map(_escaped, value)) + '"'
    if isinstance(value, Sequence):
        return f"[{', '.join(map(_value, value))}]"
    return repr(float(value))


def _escaped(character: str) -> str:
    if character in '"\\':
        return "\\" + character
    return character if character.isprintable() else f"\\U{ord(character):08x}"
