"""Reading points of information against coverage from a file as people save it."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from contlab.formats.tables import cells
from contlab.formats.tables.cells import CsvRow, is_number
from contlab.support.arrays import Array
from contlab.support.errors import InputError

# How far sampling error may carry a coverage past one of its bounds.
NOISE = 0.03
# Without headings, a coverage that stays this low and this far below the other column is suspect.
_LOW_COVERAGE, _SWAPPED_RATIO = 0.01, 10
_MOST_LISTED = 8  # line numbers in a note

# By role, the words of a heading: first those that name the role, then those that suggest it.
_WORDS = {
    "information": (r"\binfo|^m\b", r"prevalen|inciden|\bcases\b|^x$"),
    "coverage": (r"coverage|^p1?\b", r"uptake|vaccinat|voluntary|response|^y$"),
}
_SPREAD = re.compile(r"\b(sd|se|sem|std|stderr|err|error|ci|lower|upper|low|high|weight)\b")
_PERCENT = re.compile(r"%|\bper ?cent|\bpct\b")
_PER = re.compile(r"(?:\bper ?|/ ?)(\d[\d,.' ^e]*k?|(?:thousand|million|mille)\b)")
_UNIT = re.compile(r"|-|%|[(\[].*[)\]]|per ?cent|per .*|fraction|proportion")
_MISSING = re.compile(r"|[-–—.?]+|#?n/?a|n\.a\.|nan|null|none|missing")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|median):?")


@dataclass(frozen=True, eq=False)
class Points:
    """Points in order of rising information, with percentages as fractions.

    Attributes
    ----------
    information, coverage : ndarray, shape (n,)
    lines : tuple of int
        Where each point stands in the file.
    headings : (str, str)
        Of the two columns; empty where the file has no header.
    """

    information: Array
    coverage: Array
    lines: tuple[int, ...]
    headings: tuple[str, str]


def read_points(path: Path, *, fractions: bool = True) -> tuple[Points, list[str]]:
    """The points, and sentences on how they were read. `fractions` holds coverage to 0..1."""
    rows, separator = cells.read_rows(path)
    header, body = _header_and_body(path, rows)
    columns = _columns(path, header, body)
    named = [_column_name(header, column) for column in columns]
    body, skipped = _complete_rows(path, header, body, columns)
    marks = dict(zip(columns, cells.decimal_marks(path, body, columns, separator), strict=True))
    notes = [
        f"Read {len(body)} points, separated by {cells.SEPARATORS.get(separator, repr(separator))}"
        f"{', with decimal commas' if ',' in marks.values() else ''}: information from "
        f"{named[0]} and coverage from {named[1]}.",
        *skipped,
    ]
    x, y = (_values(path, header, body, c, c == columns[1], marks[c], notes) for c in columns)
    _check_ranges(path, body, columns, x, y, fractions)
    if fractions and _role(header.cell(columns[0])) == _role(header.cell(columns[1])):
        _check_order(path, body[0].line, x, y)
    order = np.lexsort((y, x))
    lines = tuple(body[index].line for index in order)
    headings = (header.cell(columns[0]), header.cell(columns[1]))
    return Points(x[order], y[order], lines, headings), notes


def words(heading: str) -> str:
    return (
        re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading)
        .casefold()
        .lstrip("# ")
        .replace("‰", "per 1000")
    )


def _header_and_body(path: Path, rows: list[CsvRow]) -> tuple[CsvRow, list[CsvRow]]:
    def is_data(row: CsvRow) -> bool:
        return row.numbers > 1 and not row.cells[0].startswith("#")

    first = next((index for index, row in enumerate(rows) if is_data(row)), None)
    if first is None:
        cause = "has no row with two numbers" if rows else "is empty"
        raise InputError(f"{path}: {cause}; give a column of information and one of coverage")
    above = [i for i in range(first) if not rows[i].numbers and sum(map(bool, rows[i].cells)) > 1]
    with_roles = [i for i in range(first) if rows[i].width > 1 and any(map(_role, rows[i].cells))]
    with_roles = [i for i in with_roles if not rows[i].numbers]
    if not (candidates := with_roles or above):
        start = next(i for i, row in enumerate(rows) if row.numbers and row.width > 1)
        return CsvRow(0, ()), rows[start:]
    header, body = rows[candidates[-1]], rows[candidates[-1] + 1 :]
    if all(_UNIT.fullmatch(cell.casefold()) for cell in body[0].cells):
        both = (f"{cell} {body[0].cell(i)}".strip() for i, cell in enumerate(header.cells))
        return CsvRow(header.line, tuple(both)), body[1:]
    return header, body


def _role(heading: str) -> tuple[str, int] | None:
    """What a heading names, and how weakly."""
    text = words(heading)
    for weakness in (0, 1):
        found = [(m.start(), r) for r, w in _WORDS.items() if (m := re.search(w[weakness], text))]
        if found:
            # A column of errors or bounds is weaker than any of values.
            return min(found)[1], weakness + 2 if _SPREAD.search(text) else weakness
    return None


def _column_name(header: CsvRow, column: int) -> str:
    return f"column {column + 1}" + (f" ('{header.cell(column)}')" if header.cell(column) else "")


def _columns(path: Path, header: CsvRow, body: list[CsvRow]) -> tuple[int, int]:
    data = [row for row in body if row.numbers > 1]
    for row in data:
        if header.line and any(map(is_number, row.cells[len(header.cells) :])):
            raise InputError(
                f"{path}, line {row.line}: has {row.width} cells, but the header on line "
                f"{header.line} has {len(header.cells)}; name every column, and if the numbers "
                "have decimal commas, separate them by semicolons"
            )
    numeric = sorted({i for row in data for i, cell in enumerate(row.cells) if is_number(cell)})
    where = f"{path}, line {header.line or data[0].line}"
    chosen: dict[str, int] = {}
    for role in _WORDS:
        roles = [(_role(heading), column) for column, heading in enumerate(header.cells)]
        found = [
            (r[1], column)
            for r, column in roles
            if r and r[0] == role and (column in numeric or r[1] == 0)
        ]
        found = [entry for entry in found if entry[1] in numeric] or found
        best = [column for weakness, column in found if weakness == min(found)[0]]
        if len(best) > 1:
            names = " and ".join(_column_name(header, column) for column in best)
            raise InputError(f"{where}: {names} could each be the {role}; rename all but one")
        if best:
            chosen[role] = best[0]
    others = [column for column in numeric if column not in chosen.values()]
    if len(chosen) < 2 and len(others) != 2 - len(chosen):
        raise InputError(
            f"{where}: {len(numeric)} columns hold numbers, and no header says which to use; "
            "head two of them 'information' and 'coverage'"
        )
    if not chosen:
        # A lone column of percentages is the coverage, wherever it stands.
        others.sort(key=lambda i: any("%" in row.cell(i) for row in (header, *data)))
    information, coverage = (chosen[r] if r in chosen else others.pop(0) for r in _WORDS)
    return information, coverage


def _complete_rows(
    path: Path, header: CsvRow, body: list[CsvRow], columns: tuple[int, int]
) -> tuple[list[CsvRow], list[str]]:
    last = max(row.line for row in body if row.numbers > 1)
    kept: list[CsvRow] = []
    skipped: dict[str, list[int]] = {}
    for row in body:
        texts = [row.cell(column) for column in columns]
        unread = [t for t in texts if not is_number(t) and not _MISSING.fullmatch(t.casefold())]
        remark = row.line > last and not any(is_number(t) or t[:1].isdigit() for t in texts)
        if any(_SUMMARY.fullmatch(cell.casefold()) for cell in row.cells[:1]):
            skipped.setdefault("a summary", []).append(row.line)
        elif remark or row.cells == header.cells or re.match("#(?![A-Z/0]+[!?]?$)", row.cells[0]):
            skipped.setdefault("text", []).append(row.line)
        elif unread:
            raise InputError(
                f"{path}, line {row.line}: '{unread[0][:60]}' is not a number; correct it, or "
                "leave the cell empty to skip the row"
            )
        elif all(map(is_number, texts)):
            kept.append(row)
        else:
            skipped.setdefault("a missing value", []).append(row.line)
    if not kept:
        raise InputError(f"{path}: no row has both information and coverage")
    return kept, [f"Left out for {cause}: {_lines(lines)}." for cause, lines in skipped.items()]


def _lines(lines: list[int]) -> str:
    more = f" and {len(lines) - _MOST_LISTED} more" if len(lines) > _MOST_LISTED else ""
    listed = ", ".join(map(str, lines[:_MOST_LISTED]))
    return f"{'lines' if len(lines) > 1 else 'line'} {listed}{more}"


def _values(
    path: Path,
    header: CsvRow,
    body: list[CsvRow],
    column: int,
    is_coverage: bool,
    mark: str,
    notes: list[str],
) -> Array:
    values = np.array([cells.value(row.cell(column), mark) for row in body])
    if grouped := [row for row in body if cells.has_thousands(row.cell(column), mark)]:
        row = grouped[0]
        notes.append(f"'{row.cell(column)}' on line {row.line} is read with a thousands separator.")
    signed = [row.cell(column).endswith("%") for row in body]
    heading, name = words(header.cell(column)), _column_name(header, column)
    in_percent = bool(_PERCENT.search(heading))
    mixed = any(signed) and not in_percent
    for row, number, has_sign in zip(body, values, signed, strict=True):
        where = f"{path}, line {row.line}: '{row.cell(column)}'"
        if not math.isfinite(number):
            raise InputError(f"{where} is not a finite number; correct it")
        if mixed and number and not has_sign:
            raise InputError(
                f"{where} has no percent sign, though others in {name} do; give all or none one"
            )
    # A prevalence below 1% is usual; a coverage that stays there is not.
    if in_percent and not any(signed) and is_coverage and values.max() <= 1:
        raise InputError(
            f"{path}, line {header.line}: {name} is headed as percentages, but none is above "
            "1; if they are fractions take the percent out of the heading, and otherwise put "
            "a percent sign in each cell"
        )
    if in_percent or any(signed):
        notes.append(f"The percentages in {name} are divided by 100.")
        return values / 100
    if per := _PER.search(heading):
        base = _population(per[1])
        if base is None:
            raise InputError(
                f"{path}, line {header.line}: the unit of {name} is unclear; write it as in "
                "'per 100000', or give fractions"
            )
        notes.append(f"The rates in {name} are divided by {base}.")
        return values / base
    return values


def _population(text: str) -> int | None:
    text = re.sub(r"[,.' ]", "", text)
    if power := re.fullmatch(r"(?:10\^+|1e)(\d)", text):
        return int(10 ** int(power[1]))
    text = {"thousand": "1k", "mille": "1k", "million": "1000k"}.get(text, text).replace("k", "000")
    return int(text) if re.fullmatch("10{2,9}", text) else None


def _check_ranges(
    path: Path, body: list[CsvRow], columns: tuple[int, int], x: Array, y: Array, fractions: bool
) -> None:
    for row, information, coverage in zip(body, x, y, strict=True):
        where, (x_text, y_text) = f"{path}, line {row.line}", map(row.cell, columns)
        if information < 0:
            raise InputError(f"{where}: the information '{x_text}' is negative; correct it")
        if fractions and coverage < -NOISE:
            raise InputError(f"{where}: the coverage '{y_text}' is negative; correct it")
        if fractions and coverage > 1:
            if y_text.endswith("%") or coverage != cells.value(y_text.replace(",", "."), "."):
                raise InputError(f"{where}: the coverage '{y_text}' is above 100%; correct it")
            raise InputError(
                f"{where}: the coverage '{y_text}' is above 1 and has no percent sign; if column "
                f"{columns[1] + 1} holds percentages, head it 'coverage (%)', and if it holds the "
                "information, head it 'information'"
            )


def _check_order(path: Path, line: int, x: Array, y: Array) -> None:
    if y.max() < _LOW_COVERAGE and _SWAPPED_RATIO * y.max() < x.max() <= 100:
        raise InputError(
            f"{path}, line {line}: the columns may be swapped, since the coverage would stay below "
            f"{y.max():.2g}; head them 'information' and 'coverage'"
        )
