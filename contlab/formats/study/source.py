"""A TOML file that can say on which line a key stands."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from contlab.formats.text import read_text
from contlab.support.errors import InputError

MAX_BYTES = 5_000_000  # Python's TOML reader is slow, so the limit is below that of other files
_LONGEST_QUOTE = 200  # characters of a faulty line, searched for a hint and shown

Key = tuple[str | int, ...]

_PART = r"""\s*(?:[A-Za-z0-9_-]+|"[^"]*"|'[^']*')\s*"""
_DOTTED = rf"{_PART}(?:\.{_PART})*"
_HEADER = re.compile(rf"\s*\[(\[?)({_DOTTED})\]")
_ENTRY = re.compile(rf"({_DOTTED})=")
_PASTED = str.maketrans(
    dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000\f", " ")
    | dict.fromkeys("−–‐‑‒﹣－", "-")
    | dict.fromkeys("\u200b\u2060\ufeff", "")
)
# Python's TOML reader takes time and memory in the square of the number of a key's parts.
_MAX_KEY_PARTS = 50
_ENDLESS_KEY = re.compile(
    rf"""^[ \t\[]*+(?:(?:[\w \t-]++|"[^"\n]*+"|'[^'\n]*+')++\.){{{_MAX_KEY_PARTS}}}""", re.M
)

# What a line that TOML refuses most likely means, first match first.
_HINTS = (
    (r"^```", "remove the lines of backticks, which belong to Markdown"),
    (r"^[^\"']*[“”‘’„]|[“”‘’„]\s*$", 'use straight quotes, "like these"'),
    (r"^\s*[^\"'\[=]*[^\x00-\x7f][^=]*=", 'a name with other letters goes in quotes: "β" = 1'),
    (r"^\s*\w+\([^=]*=", 'a function\'s name goes in quotes: "p1(M)" = "c*M"'),
    (r"^\s*\w+'\s*=|^\s*d\w+/dt\s*=", 'an equation is written as S = "its right-hand side"'),
    (r"=\s*[-+]?\d+,\d", "decimals take a point, not a comma"),
    (r"^[^\"]*([=\[,\s-]\.\d|\d\.(?!\d))", "a decimal point needs a digit on each side: 0.5"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true or false in small letters"),
    (r"=\s*\".*\\", "write a path with / rather than \\"),
    (r"=\s*[^\s\"'\[{][^\"']*$|=\s*\[[^\"']*[*/^]", 'text and expressions go in quotes: "1/7"'),
)

# How the model and the request name the place of an error, and the table which that means.
_PLACES = (
    (r"equation (.+?): ", ("model", "equations")),
    (r"function (.+?): ", ("model", "functions")),
    (r"parameter (.+?): ", ("model", "parameters")),
    (r"start value of (.+?): ", ("model", "start")),
    (r"start: '(.+?)'", ("model", "start")),
    (r"bounds of (.+?): ", ("model", "bounds")),
    (r"bounds: '(.+?)'", ("model", "bounds")),
    (r"new infections of (.+?): ", ("model", "new_infections")),
    (r"new_infections: '(.+?)'", ("model", "new_infections")),
    (r"(period|infected): ", ("model",)),
    (r"the (kind) of", ("model",)),
    (r"(max_period) ", ("trace",)),
)


class Source:
    """A file's `text` and its parsed `tables`. A key is a path in them, as ("vary", 0, "name")."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.text = read_text(path, MAX_BYTES)
        self.tables = self._parse()

    def error(self, key: Key, cause: str) -> InputError:
        """An error at the line of `key`, or of the nearest table around it."""
        while key and key not in self._lines:
            key = key[:-1]
        line = f", line {self._lines[key]}" if key else ""
        return InputError(f"{self.path}{line}: {cause}")

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        """Put the file and line in front of an `InputError`; with no key, find it by its words."""
        try:
            yield
        except InputError as error:
            raise self.error(key or self._blamed(str(error)), str(error)) from None

    def _blamed(self, message: str) -> Key:
        for pattern, table in _PLACES:
            if found := re.match(pattern, message):
                return (*table, found[1])
        if found := re.match(r"claim (\d+): ", message):
            return ("claim", int(found[1]) - 1)
        if message.startswith("vary"):
            names = [table.get("name") for table in self.tables.get("vary", [])]
            quoted = re.search(r"'(.+?)'", message)
            known = quoted and quoted[1] in names
            return ("vary", names.index(quoted[1]) if quoted and known else len(names) - 1, "name")
        if found := re.match(r"'(.+?)'", message):
            named = [key for key in self._lines if str(key[-1]).partition("(")[0] == found[1]]
            defining = (key for key in named if key[1:2] not in (("start",), ("bounds",)))
            return max(defining, key=self._lines.__getitem__, default=())
        return ()

    def _parse(self) -> dict[str, Any]:
        if found := _ENDLESS_KEY.search(self.text):
            line = self.text.count("\n", 0, found.start()) + 1
            cause = f"a key has more than {_MAX_KEY_PARTS} parts"
            raise InputError(f"{self.path}, line {line}: {cause}")
        try:
            with suppress(tomllib.TOMLDecodeError):
                return tomllib.loads(self.text)
            self.text = self.text.translate(_PASTED)
            return tomllib.loads(self.text)
        except RecursionError:
            raise InputError(f"{self.path}: its brackets nest too deep") from None
        except ValueError as error:
            raise self._syntax_error(str(error)) from None

    def _syntax_error(self, message: str) -> InputError:
        cause, _, position = message.partition(" (at ")
        found = re.match(r"line (\d+)", position)
        lines = self.text.rstrip().split("\n")
        number = min(int(found[1]), len(lines)) if found else len(lines)
        line = lines[number - 1].strip()[:_LONGEST_QUOTE]
        if cause.startswith("Cannot"):
            hint = "; it is given twice"
        else:
            code = line.partition("#")[0]
            hint = next((f"; {hint}" for sign, hint in _HINTS if re.search(sign, code)), "")
        return InputError(f"{self.path}, line {number}: not valid TOML ({cause}){hint}\n    {line}")

    @cached_property
    def _lines(self) -> dict[Key, int]:
        lines: dict[Key, int] = {}
        counts: dict[Key, int] = {}
        table: Key = ()
        in_long_string = False
        for number, line in enumerate(self.text.split("\n"), 1):
            key: Key = ()
            if not in_long_string and (header := _HEADER.match(line)):
                table = _split(header[2])
                if header[1]:
                    counts[table] = counts.get(table, -1) + 1
                    table = (*table, counts[table])
                key = table
            elif not in_long_string and (entry := _ENTRY.match(line)):
                key = (*table, *_split(entry[1]))
            for length in range(1, len(key) + 1):
                lines.setdefault(key[:length], number)
            in_long_string ^= (line.count('"""') + line.count("'''")) % 2 == 1
        return lines


def _split(dotted: str) -> Key:
    return tuple(part.strip().strip("\"'") for part in re.findall(_PART, dotted))
