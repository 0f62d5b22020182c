"""Tables in Markdown and LaTeX. Whatever a cell holds stays text."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from contlab.support.lettering import LATEX_TEXT, printable


class Numeral(str):
    """A formatted number, which LaTeX sets as mathematics."""


Cell = str | tuple[str, ...]  # a text, or several lines


@dataclass(frozen=True)
class Table:
    title: str
    heading: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    shares: Sequence[float]  # of the page's width, by column
    note: str = ""  # below the rows


# Markup in CommonMark or in GitHub's dialect, which also links addresses and sets mathematics.
_MARKDOWN = re.compile(r"[\\`*_\[\]<>|$&~#@]|:(?=\S)|(?<=www)\.")


def lines_of(cell: Cell) -> list[str]:
    return [line for line in ((cell,) if isinstance(cell, str) else cell) if line]


def as_markdown(table: Table) -> str:
    def row(cells: Sequence[Cell]) -> str:
        texts = ("<br>".join(map(_markdown, lines_of(cell))) for cell in cells)
        return f"| {' | '.join(texts)} |\n"

    rule = "|---" * len(table.heading) + "|\n"
    body = "".join(map(row, table.rows))
    note = f"\n{_markdown(table.note)}\n" if table.note else ""
    return f"## {_markdown(table.title)}\n\n{row(table.heading)}{rule}{body}{note}"


def as_latex(table: Table) -> str:
    """A table to `\\input`, which may run over several pages."""

    def row(cells: Sequence[Cell]) -> str:
        texts = (r"\newline ".join(map(_latex, lines_of(cell))) for cell in cells)
        return " & ".join(texts) + r" \\"

    columns = "".join(
        rf">{{\raggedright\arraybackslash}}p{{\dimexpr {share / sum(table.shares):.3f}"
        r"\linewidth-2\tabcolsep}"
        for share in table.shares
    )
    heading = [r"\toprule", row(table.heading), r"\midrule"]
    lines = [
        r"% Needs \usepackage{array,booktabs,longtable}",
        r"\begingroup\scriptsize\setlength{\tabcolsep}{3pt}",
        rf"\begin{{longtable}}{{{columns}}}",
        rf"\caption{{{_latex(table.title)}}} \\",
        *heading,
        r"\endfirsthead",
        *heading,
        r"\endhead",
        *(row(cells) + r" \addlinespace" for cells in table.rows),
        r"\bottomrule",
        r"\end{longtable}",
    ]
    if table.note:
        lines.append(rf"\noindent {_latex(table.note)}\par")
    return "\n".join([*lines, r"\endgroup"]) + "\n"


def _one_line(text: str) -> str:
    return " ".join(printable(text).split())


def _markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", _one_line(text))


def _latex(text: str) -> str:
    if isinstance(text, Numeral) and (parts := re.fullmatch(r"(-?[\d.]+)(?:e([-+]\d+))?", text)):
        power = "" if parts[2] is None else rf"{{\times}}10^{{{int(parts[2])}}}"
        return f"${parts[1]}{power}$"
    composed = unicodedata.normalize("NFC", _one_line(text))
    return "".join(LATEX_TEXT.get(character, character) for character in composed)
