"""From a file's text to its statements: continued lines joined, arrays written out."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from contlab.support.errors import InputError

# A short array statement can stand for any number of lines.
MAX_LINES = 20_000
MAX_CHARACTERS = 1_000_000
# A comment that begins so holds what XPPAUT has no syntax for.
NOTE = "#contlab "

_PASTED = str.maketrans("−–‐‑’′", "----''", "\u200b\u200c\u200d\u2060\ufeff\u00ad")
_RANGE = re.compile(r"\[(\d{1,9})\.\.\.?(\d{1,9})\]")
_SUBSCRIPT = re.compile(r"\[([^][]*)\]")
_INDEX = re.compile(r"(\d{1,9})|j(?:([-+*])(\d{1,9}))?")
# Only in just this form, and outside a block, does XPPAUT take a start value for a formula.
_ARRAY_START = re.compile(r"\w+\[[^][]*\]\(0\) ?=")
# XPPAUT stops at any lone word that begins with d.
_DONE = re.compile(r"d[^=]*|done\s+[^=\s].*", re.IGNORECASE)


class Line(NamedTuple):
    number: int
    text: str


class ArrayStart(Line):
    """An element of `x[1..9](0)=formula`, written out."""


class LineError(InputError):
    """An error whose message begins with its line."""


@contextmanager
def at(number: int) -> Iterator[None]:
    try:
        yield
    except LineError:
        raise
    except InputError as error:
        raise LineError(f"line {number}: {error}") from None


def statements(text: str) -> Iterator[Line]:
    """Each statement before `done`, with the number of the line on which it begins."""
    count = size = 0
    for lines, indices in _groups(text):
        for index in indices:
            for line in lines:
                number, statement = line
                with at(number):
                    written = _subscripted(statement, index)
                    count, size = count + 1, size + len(written)
                    if count > MAX_LINES or size > MAX_CHARACTERS:
                        raise InputError(
                            f"with its arrays written out, the file passes the limit of "
                            f"{MAX_LINES:,} statements or {MAX_CHARACTERS:,} characters"
                        )
                yield type(line)(number, written)


def _groups(text: str) -> Iterator[tuple[list[Line], range | list[None]]]:
    """Lines that are repeated together, and the values that j takes in them."""
    lines = _meaningful(text)
    for line in lines:
        found = None if line.text.startswith(NOTE) else _RANGE.search(line.text)
        kind = ArrayStart if _ARRAY_START.match(line.text) else Line
        if line.text.startswith("%"):
            if found and found.start() == 1:
                yield _block(line, lines), _indices(found, line)
        elif found:
            element = line.text[: found.start()] + "[j]" + line.text[found.end() :]
            yield [kind(line.number, element)], _indices(found, line)
        else:
            yield [kind(*line)], [None]


def _block(opening: Line, lines: Iterator[Line]) -> list[Line]:
    block: list[Line] = []
    for line in lines:
        if line.text.startswith("%"):
            if block:
                return block
            break
        block.append(line)
    raise LineError(f"line {opening.number}: this array block is empty, or no line '%' closes it")


def _indices(found: re.Match[str], line: Line) -> range:
    if int(found[1]) > int(found[2]):
        raise LineError(f"line {line.number}: the range {found[0]} is reversed")
    return range(int(found[1]), int(found[2]) + 1)


def _meaningful(text: str) -> Iterator[Line]:
    for number, joined in _joined(unicodedata.normalize("NFC", text).translate(_PASTED)):
        statement = " ".join(joined.split())
        if statement.startswith("#include "):
            raise LineError(f"line {number}: contlab does not read included files (#include)")
        if not statement.startswith(NOTE):
            statement = "" if statement.startswith('"') else _without_comment(statement)
        if _DONE.fullmatch(statement):
            return
        if statement:
            yield Line(number, statement)


def _joined(text: str) -> Iterator[Line]:
    """As in XPPAUT, a backslash anywhere continues the line, even in a comment."""
    parts: list[str] = []
    for number, line in enumerate([*text.split("\n"), ""], 1):
        head, backslash, _ = line.partition("\\")
        parts.append(head)
        if not backslash:
            yield Line(number - len(parts) + 1, "".join(parts))
            parts = []


def _without_comment(statement: str) -> str:
    return statement.partition("#")[0].rstrip()


def _subscripted(statement: str, index: int | None) -> str:
    if statement.startswith(NOTE):
        return statement
    if re.search(r"\bint(\[[^][]*\])?\{", statement, re.IGNORECASE):
        raise InputError("contlab does not read integral equations (int{...})")

    def written(found: re.Match[str]) -> str:
        form = _INDEX.fullmatch(found[1])
        if form is None:
            raise InputError(f"a subscript is [j], [j+2], [j-2], [j*2] or [2], not {found[0][:40]}")
        if form[1]:
            return form[1]
        if index is None:
            raise InputError(f"{found[0]} stands outside an array such as x[1..9]")
        step = int(form[3] or 0)
        return str({"-": index - step, "*": index * step}.get(form[2], index + step))

    return _SUBSCRIPT.sub(written, statement)
