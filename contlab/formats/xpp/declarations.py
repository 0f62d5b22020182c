"""What each statement of an .ode file declares. Formulas stay text here."""

import math
import re
import string
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from contlab.formats.xpp.lines import NOTE, ArrayStart, Line, at, statements
from contlab.support.errors import InputError

MAX_ARGUMENTS = 50  # of a function; more than XPPAUT itself has names for
NAME = r"[^\W\d]\w*"
NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"

_LOWER = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)
_SIGNED = re.compile(rf"[-+]?{NUMBER}")
_COMMAND = re.compile(r"([A-Za-z]\w*) (?![ =])(.*)")
_STATE = re.compile(rf"({NAME})'|[dD]({NAME})/[dD][tT]|({NAME})\([tT]\+1\)")
_FUNCTION = re.compile(rf"({NAME})\(({NAME}(?:,{NAME})*)\)")
# XPPAUT knows a command by its first letter or two.
_REFUSED = {
    "w": "noise",
    "ma": "Markov chains",
    "ta": "tables",
    "g": "events",
    "v": "integral equations",
    "sp": "network operators",
    "so": "algebraic equations",
    "ex": "external code",
    "op": "option files",
}
_WITHOUT_EFFECT = ("b", "on")  # boundary conditions, and the choice of output columns


def key(name: str) -> str:
    """Names ignore case, but only that of Latin letters."""
    return name.translate(_LOWER)


class Declaration(NamedTuple):
    role: str  # state, parameter, number, derived, quantity, function or aux
    name: str
    text: str
    line: int
    arguments: tuple[str, ...] = ()


@dataclass
class Declarations:
    definitions: dict[str, Declaration] = field(default_factory=dict)  # by key, in file order
    outputs: list[Declaration] = field(default_factory=list)
    start: list[tuple[int, str, float]] = field(default_factory=list)
    array_starts: list[tuple[int, str, str]] = field(default_factory=list)  # as formulas
    sets: dict[str, tuple[int, dict[str, str]]] = field(default_factory=dict)
    options: dict[str, Line] = field(default_factory=dict)
    notes: list[Line] = field(default_factory=list)
    has_steps: bool = False

    @property
    def is_map(self) -> bool:
        method = self.options.get("meth")
        return self.has_steps or (method is not None and key(method.text).startswith("d"))

    def define(self, definition: Declaration) -> None:
        name = definition.name
        if earlier := self.definitions.get(key(name)):
            case = f" as '{earlier.name}'; XPPAUT ignores case" if earlier.name != name else ""
            raise InputError(f"'{name}' is already defined on line {earlier.line}{case}")
        self.definitions[key(name)] = definition


def declarations(text: str) -> Declarations:
    found = Declarations()
    for line in statements(text):
        with at(line.number):
            _read(line, found)
    return found


def exact_number(name: str, text: str) -> float:
    """XPPAUT reads as far as the text is a number, so anything more is a silent mistake."""
    if not _SIGNED.fullmatch(text):
        raise InputError(
            f"the value of '{name}' must be a plain number: XPPAUT reads {text[:40]} as "
            f"{_leading_number(text):g}. Write the number, or a formula as !{name}=..."
        )
    return _leading_number(text)


def _leading_number(text: str) -> float:
    found = _SIGNED.match(text)
    value = float(found[0]) if found else 0.0
    if not math.isfinite(value):
        raise InputError(f"{text[:40]} is beyond the range of floating point")
    return value


def _read(line: Line, found: Declarations) -> None:
    number, text = line
    if text.startswith(NOTE):
        found.notes.append(Line(number, text.removeprefix(NOTE)))
    elif text.startswith("@"):
        for name, value in _settings(text[1:]).items():
            found.options[key(name)[:4]] = Line(number, value)
    elif not ((command := _COMMAND.fullmatch(text)) and _obeyed(command, number, found)):
        if "=" in text:
            _assignment(line, found)
        elif text[0] in "+-*/^(":
            raise InputError(
                "this looks like the rest of a formula, which XPPAUT would silently drop; "
                "end the line before it with a backslash"
            )


def _obeyed(command: re.Match[str], number: int, found: Declarations) -> bool:
    word, rest = key(command[1]), command[2]
    if rest.startswith(("'", "(")) and not word.startswith(("b", "g")):
        return False
    for letters, feature in _REFUSED.items():
        if word.startswith(letters):
            raise InputError(f"contlab does not read {feature} ({command[1]})")
    if word.startswith(("p", "n")):
        if spaced := re.search(r"(?<!\w)(\w+)= ", rest):
            raise InputError(f"remove the space after '{spaced[0][:-1]}': XPPAUT reads 0 there")
        role = "parameter" if word.startswith("p") else "number"
        for name, value in _entries(rest):
            found.define(Declaration(role, name, repr(exact_number(name, value)), number))
    elif word.startswith("i"):
        found.start += [(number, name, _leading_number(value)) for name, value in _entries(rest)]
    elif word.startswith("au"):
        name, _, formula = rest.partition("=")
        found.outputs.append(Declaration("aux", name.strip(), formula, number))
    elif word.startswith("se"):
        name, _, entries = rest.partition("{")
        found.sets[name.strip()] = number, _settings(entries.partition("}")[0])
    else:
        return word.startswith(_WITHOUT_EFFECT)
    return True


def _settings(text: str) -> dict[str, str]:
    return dict(re.findall(r"(?<!\w)(\w+) ?= ?([^ ,]+)", text))


def _entries(text: str) -> Iterator[tuple[str, str]]:
    _refuse_strange_characters(text)
    for entry in re.findall(r"[^ ,]+", re.sub(" ?= ?", "=", text)):
        name, equals, value = entry.partition("=")
        if not re.fullmatch(NAME, name):
            hint = "; decimals take a point, and digits no separator" if name[:1].isdigit() else ""
            raise InputError(f"expected NAME=VALUE, not '{entry[:40]}'{hint}")
        if equals and (not value or "=" in value):
            raise InputError(f"expected one value in '{entry[:40]}'; commas separate the entries")
        yield name, value or "0"


def _assignment(line: Line, found: Declarations) -> None:
    number, text = line
    _refuse_strange_characters(text)
    written, _, formula = (part.strip() for part in text.partition("="))
    left = re.sub(r"(?<=[(,!+]) | (?=[),+])", "", written)
    if state := _STATE.fullmatch(left):
        found.has_steps |= bool(state[3])
        found.define(Declaration("state", state[1] or state[2] or state[3], formula, number))
    elif start := re.fullmatch(rf"({NAME})\(0\)", left):
        if re.fullmatch(r"[-+]?\d+,\d+", formula):
            raise InputError(f"{formula[:40]} is not a number; decimals take a point")
        if isinstance(line, ArrayStart):
            found.array_starts.append((number, start[1], formula))
        else:
            found.start.append((number, start[1], _leading_number(formula.replace(" ", ""))))
    elif function := _FUNCTION.fullmatch(left):
        arguments = tuple(function[2].split(","))
        if len(arguments) > MAX_ARGUMENTS:
            raise InputError(f"a function takes at most {MAX_ARGUMENTS} arguments")
        if len(set(map(key, arguments))) < len(arguments):
            raise InputError(f"'{left}' repeats an argument")
        found.define(Declaration("function", function[1], formula, number, arguments))
    elif re.fullmatch(f"!?{NAME}", left):
        role = "derived" if left.startswith("!") else "quantity"
        found.define(Declaration(role, left.removeprefix("!"), formula, number))
    elif left == "0":
        raise InputError("contlab does not read algebraic equations (0=...)")
    elif re.match(r"\d+[^\W\d]", left):
        raise InputError(f"contlab does not read names that begin with a digit ({left[:40]})")
    else:
        raise InputError(
            f"cannot read '{written[:40]}='; expected x'=, dx/dt=, x(t+1)=, x(0)=, f(x)= or a=, "
            "without spaces, or a word such as par or init"
        )


def _refuse_strange_characters(text: str) -> None:
    if "\ufffd" in text:
        raise InputError("a character is not UTF-8 text; save the file with the encoding UTF-8")
    if strange := re.search(r"[^\w -~]", text):
        name = unicodedata.name(strange[0], f"U+{ord(strange[0]):04X}").lower()
        raise InputError(f"unexpected character {strange[0]!r} ({name})")
