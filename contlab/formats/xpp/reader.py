"""From an .ode file to a `Model`. Nothing in the file is executed."""

import os
import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from contlab.formats.text import read_leniently, read_text
from contlab.formats.xpp.declarations import (
    Declaration,
    Declarations,
    declarations,
    exact_number,
    key,
)
from contlab.formats.xpp.lines import LineError, at
from contlab.formats.xpp.meaning import BUILT_IN, FormulaTranslator, LimitedPrinter, NoEquivalent
from contlab.formats.xpp.notes import declared, read_notes
from contlab.formats.xpp.parser import parse_formula
from contlab.formats.xpp.starts import with_array_starts
from contlab.model.expression import RESERVED
from contlab.model.model import Model
from contlab.model.parser import is_name, parse
from contlab.support.errors import InputError

# So that a huge file is refused, and does not seem to hang.
MAX_BYTES = 2_000_000
MAX_TERMS = 300_000


class _Translated(NamedTuple):
    signature: str
    text: str
    used: set[str]


def read_ode(path: str | os.PathLike[str]) -> Model:
    """The model of an XPPAUT file, with the right-hand sides that XPPAUT computes."""
    path = Path(path)
    text = _text(path)
    try:
        return _model(declarations(text), path.stem)
    except InputError as error:
        raise InputError(f"{path}{',' if isinstance(error, LineError) else ':'} {error}") from None


def _text(path: Path) -> str:
    try:
        return read_text(path, MAX_BYTES)
    except InputError as error:
        if not isinstance(error.__context__, UnicodeDecodeError):
            raise
    # Windows code pages agree on these three; any other character may stand only in a comment.
    return re.sub(r"[^\0-\x7f\xa0–’]", "\ufffd", read_leniently(path))


def _model(found: Declarations, name: str) -> Model:
    notes, defined = read_notes(found), found.definitions
    states, parameters = (_having(role, defined) for role in ("state", "parameter"))
    if not states:
        raise InputError("there is no equation such as x'=... before the end or 'done'")
    if found.is_map and (fold := found.options.get("fold")):
        raise LineError(f"line {fold.number}: contlab does not read maps on a circle (fold)")
    names = _spellings(defined, notes.names)
    formulas, lines = _formulas(found, names)
    start = {state: 0.0 for state in states if state not in notes.unstarted}
    for number, state, value in found.start:
        with at(number):
            start[declared(defined, state, "state")] = value
    sets = {}
    for label, (number, settings) in found.sets.items():
        values = {key(name): text for name, text in settings.items() if key(name) in parameters}
        if values:
            with at(number):
                sets[label] = {names[k]: exact_number(names[k], v) for k, v in values.items()}
    try:
        model = Model(
            name=name,
            kind="map" if found.is_map else "ode",
            equations={names[state]: formulas[state].text for state in states},
            functions={f.signature: f.text for k, f in formulas.items() if k not in states},
            parameters={names[k]: float(entry.text) for k, entry in parameters.items()},
            start={names[state]: value for state, value in start.items()},
            bounds={names[state]: ends for state, ends in notes.bounds.items()},
            ranges={names[k]: ends for k, ends in notes.ranges.items()},
            period=notes.period,
            infected=[names[state] for state in notes.infected],
            new_infections={names[state]: text for state, text in notes.infections.items()},
            parameter_sets=sets,
        )
    except InputError as error:
        blamed = re.match(r"(?:equation|function) (\w+)", str(error))
        if blamed and blamed[1] in lines:
            raise LineError(f"line {lines[blamed[1]]}: {error}") from None
        raise
    if not found.array_starts:
        return model
    return with_array_starts(model, found, names, _unusable_at_start(defined, formulas))


def _unusable_at_start(
    defined: Mapping[str, Declaration], formulas: Mapping[str, _Translated]
) -> dict[str, str]:
    """Why a start value cannot use a definition, by key."""
    causes = {
        k: f"needs '{entry.name}' of line {entry.line}, which contlab cannot read"
        for k, entry in defined.items()
        if entry.role != "parameter" and k not in formulas
    }
    states = _having("state", defined)
    users = _users({k: formula for k, formula in formulas.items() if k not in states})
    visited: set[str] = set()
    for k, entry in _having("quantity", defined).items():
        cause = f"needs '{entry.name}', which XPPAUT takes as 0 there; define it as !{entry.name}="
        causes |= dict.fromkeys(_reached([k], users, visited), cause)
    return causes


def _having(role: str, defined: Mapping[str, Declaration]) -> dict[str, Declaration]:
    return {name: entry for name, entry in defined.items() if entry.role == role}


def _spellings(defined: Mapping[str, Declaration], chosen: Mapping[str, str]) -> dict[str, str]:
    """Each name as it is spelt where it is defined."""
    for name, entry in defined.items():
        if name in BUILT_IN:
            cause = "XPPAUT's time" if name == "t" else "built into XPPAUT"
            raise LineError(f"line {entry.line}: '{entry.name}' is {cause}; rename it")
    names = {name: chosen.get(name, entry.name) for name, entry in defined.items()}
    taken = {*names.values(), *RESERVED}
    return {k: _free(name, taken) if name in RESERVED else name for k, name in names.items()}


def _free(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


def _formulas(
    found: Declarations, names: Mapping[str, str]
) -> tuple[dict[str, _Translated], dict[str, int]]:
    """The formulas that can be kept, by key, and the line of each by its name in the model."""
    defined = found.definitions
    known = {k: (names[k], len(entry.arguments)) for k, entry in defined.items()}
    owners = {name: k for k, name in names.items()} | dict.fromkeys(RESERVED, "")
    # No formula can name an output, so one may repeat a name, and then adds nothing.
    outputs = {
        key(entry.name): entry
        for entry in found.outputs
        if is_name(entry.name) and key(entry.name) not in defined and entry.name not in owners
    }
    write = LimitedPrinter(MAX_TERMS).text
    formulas: dict[str, _Translated] = {}
    refusals: dict[str, str] = {}
    lines = {}
    for k, entry in {**defined, **outputs}.items():
        if entry.role == "parameter":
            continue
        name = names.get(k, entry.name)
        arguments = _arguments(entry, owners)
        translation, lines[name] = FormulaTranslator(known, arguments), entry.line
        with at(entry.line):
            try:
                text = write(translation.value(parse_formula(entry.text)))
            except NoEquivalent as error:
                refusals[k] = f"line {entry.line}: {error}"
                continue
            parse(text)
        signature = f"{name}({', '.join(arguments.values())})" if arguments else name
        formulas[k] = _Translated(signature, text, translation.used)
    refusals = _stale(defined, formulas) | refusals
    return _without(refusals, formulas, _having("state", defined)), lines


def _arguments(function: Declaration, owners: Mapping[str, str]) -> dict[str, str]:
    """Their spellings by key. An argument hides its namesake, and must hide nothing else."""
    spellings: dict[str, str] = {}
    for argument in function.arguments:
        k = key(argument)
        while owners.get(argument, k) != k or argument in spellings.values():
            argument += "_"
        spellings[k] = argument
    return spellings


def _stale(
    defined: Mapping[str, Declaration], formulas: Mapping[str, _Translated]
) -> dict[str, str]:
    """The quantities for which XPPAUT would use a value left from an earlier evaluation."""
    users = _users(formulas)
    timed = [k for k, formula in formulas.items() if re.search(r"\bt\b", formula.text)]
    moving = _reached([*_having("state", defined), *timed], users, set())
    refusals = {
        k: f"line {entry.line}: the derived parameter '{entry.name}' depends on a state or on t, "
        "which XPPAUT would freeze; remove the '!'"
        for k, entry in _having("derived", defined).items()
        if k in moving
    }
    order = {k: index for index, k in enumerate(_having("quantity", defined))}
    callers = {k: users.get(k, []) for k in _having("function", defined)}
    # From the last quantity up, so that a function is visited once, for the last that it reads.
    visited: set[str] = set()
    for late in (k for k in reversed(order) if k in moving):
        for early in _reached(users.get(late, []), callers, visited):
            if early in order and order[early] < order[late]:
                user, used = defined[early], defined[late]
                refusals[early] = (
                    f"line {user.line}: '{user.name}' uses '{used.name}' before line {used.line} "
                    "defines it, so XPPAUT takes a stale value; reorder them"
                )
    return {k: refusals[k] for k in defined if k in refusals}


def _without(
    refusals: Mapping[str, str], formulas: Mapping[str, _Translated], states: Collection[str]
) -> dict[str, _Translated]:
    """Leave out the refused formulas and all that use them, unless an equation is among those."""
    users = _users(formulas)
    lost: set[str] = set()
    for refused, message in refusals.items():
        if any(k in states for k in _reached([refused], users, lost)):
            raise LineError(message)
    return {k: formula for k, formula in formulas.items() if k not in lost}


def _users(formulas: Mapping[str, _Translated]) -> dict[str, list[str]]:
    users: dict[str, list[str]] = {}
    for k, formula in formulas.items():
        for used in formula.used:
            users.setdefault(used, []).append(k)
    return users


def _reached(first: Iterable[str], links: Mapping[str, list[str]], visited: set[str]) -> set[str]:
    """All that the links lead to from `first` outside `visited`, which grows by them."""
    pending, reached = list(first), set()
    while pending:
        if (k := pending.pop()) not in visited:
            visited.add(k)
            reached.add(k)
            pending += links.get(k, [])
    return reached
