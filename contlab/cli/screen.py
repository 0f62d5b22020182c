"""Paragraphs and tables on a terminal. Text is never read as markup, nor a number cut.

Rich takes longer to load than most diagrams to trace, so it is asked only for what needs it: the
styles of a terminal, and the widths of letters beyond ASCII.
"""

import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from itertools import zip_longest

from contlab.support.lettering import printable

Cell = str | tuple[str, str]  # text, or text and its style

_USUAL_WIDTH = 80  # where there is no terminal to ask
_MAX_WIDTH = 110  # longer lines of prose are hard to read
_INDENT = 2
_GAP = 2
_MIN_PROSE_WIDTH = 24  # in a narrower column, a line that runs long reads better
_FORCING_STYLES = ("FORCE_COLOR", "TTY_COMPATIBLE")  # with these, Rich may style a pipe too


class Screen:
    """Standard output. A style is Rich's, such as "bold red", and is dropped off a terminal."""

    def __init__(self) -> None:
        self._console = None
        if sys.stdout.isatty() or any(name in os.environ for name in _FORCING_STYLES):
            from rich.console import Console

            self._console = Console()
        self._width = min(self._console.width if self._console else _columns(), _MAX_WIDTH)

    def heading(self, text: str) -> None:
        self.blank()
        self.say(text, "bold")

    def blank(self) -> None:
        print()

    def say(self, text: str, style: str = "", indent: int = 0) -> None:
        text = _shown(text)
        for line in _wrapped(text, max(self._width - indent, _longest_word(text))):
            print((" " * indent + self._styled(line, style)).rstrip())

    def table(
        self,
        heading: Sequence[str],
        rows: Sequence[Sequence[Cell]],
        widths: Sequence[int] | None = None,
        indent: int = _INDENT,
    ) -> None:
        """Columns of which only the last wraps. If they cannot fit, the lines run long."""
        if heading:
            rows = [[(name, "underline") for name in heading], *rows]
        if not rows:
            return
        fixed = [width + _GAP for width in (widths or column_widths(rows))[:-1]]
        prose = [_shown(row[-1]) for row in rows]
        needed = max(max(_longest_word(t), min(_width(t), _MIN_PROSE_WIDTH)) for t in prose)
        room = max(self._width - indent - sum(fixed), needed)
        for row, text in zip(rows, prose, strict=True):
            columns = [*(_shown(cell).split("\n") for cell in row[:-1]), _wrapped(text, room)]
            styles = ["" if isinstance(cell, str) else cell[1] for cell in row]
            for line in zip_longest(*columns, fillvalue=""):
                padded = (
                    self._styled(part, style) + " " * (width - _width(part))
                    for part, style, width in zip(line, styles, [*fixed, 0], strict=True)
                )
                print((" " * indent + "".join(padded)).rstrip())

    def _styled(self, text: str, style: str) -> str:
        if self._console is None or not (text and style):
            return text
        # Captured, since Rich answers a closed pipe with exit status 1.
        with self._console.capture() as captured:
            self._console.out(text, style=style, highlight=False, end="")
        return captured.get()


def column_widths(rows: Sequence[Sequence[Cell]]) -> list[int]:
    return [
        max(_width(line) for cell in column for line in _shown(cell).split("\n"))
        for column in zip(*rows, strict=True)
    ]


def _columns() -> int:
    """The width for redirected output: as asked for, or that of the terminal behind it."""
    if (asked := os.environ.get("COLUMNS", "")).isdecimal():
        return int(asked)
    for stream in (0, 2):
        with suppress(OSError):
            return os.get_terminal_size(stream).columns or _USUAL_WIDTH
    return _USUAL_WIDTH


def _shown(cell: Cell) -> str:
    text = cell if isinstance(cell, str) else cell[0]
    encoding = sys.stdout.encoding or "utf-8"
    # Escaped before it is measured, so that columns stay aligned on any terminal.
    return printable(text).encode(encoding, "backslashreplace").decode(encoding).expandtabs()


def _wrapped(text: str, room: int) -> list[str]:
    lines = []
    for paragraph in text.split("\n"):
        line = ""
        for word in re.findall(r"\s*\S+\s*", paragraph):
            if line and _width(line + word.rstrip()) > room:
                lines.append(line.rstrip())
                line = ""
            line += word
        lines.append(line.rstrip())
    return lines


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _longest_word(text: str) -> int:
    return max(map(_width, text.split()), default=1)
