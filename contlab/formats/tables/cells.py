"""The rows of a delimited file, and the numbers in them, whatever the locale that saved it."""

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from contlab.formats.text import read_leniently
from contlab.support.errors import InputError

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}

_NUMBER = re.compile(
    r"(?P<sign>[+-]?)(?P<digits>\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?|(?:\d*[.,])*\d+|\d+\.)"
    r"(?P<exponent>[eE][+-]?\d+)? ?(?P<percent>%?)",
    re.ASCII,
)
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")


class CsvRow(NamedTuple):
    """The cleaned cells of a row, and the line of the file on which it starts, from 1."""

    line: int
    cells: tuple[str, ...]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def numbers(self) -> int:
        return sum(map(is_number, self.cells))

    @property
    def width(self) -> int:
        return max((column + 1 for column, cell in enumerate(self.cells) if cell), default=0)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def read_rows(path: Path) -> tuple[list[CsvRow], str]:
    """The rows that are not blank, and the separator of their cells."""
    if path.suffix.lower() in _WORKBOOKS:
        raise InputError(f"{path}: is a workbook; save its sheet as CSV")
    lines = read_leniently(path).split("\n")
    candidates = list(SEPARATORS)
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.IGNORECASE):
        candidates, lines[0] = [declared[1]], ""
    readings = [(_split(path, lines, separator), separator) for separator in candidates]
    return max(readings, key=lambda reading: _merit(reading[0]))


def _split(path: Path, lines: list[str], separator: str) -> list[CsvRow]:
    if separator == " ":
        # A unit stays with the number or heading before it.
        lines = [re.sub(r" (?=[%(\[])", "", " ".join(line.split())) for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            swallowed = (text for cell in cells for text in cell.split("\n")[1:])
            if any(CsvRow(0, tuple(text.split(separator))).numbers > 1 for text in swallowed):
                raise InputError(
                    f"{path}, line {line}: a quotation mark opens a cell that takes in the rows "
                    "below; close it or remove it"
                )
            rows.append(CsvRow(line, tuple(map(_clean, cells))))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}") from None
    return [row for row in rows if row.width]


def _clean(cell: str) -> str:
    # Normalising would turn the 10⁵ of a cell into 105.
    cell = re.sub("[⁰¹²³⁴-⁹⁻]+", r"^\g<0>", cell)
    cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    cell = " ".join(re.sub("[\u200b-\u200f\ufeff]", "", cell).split())
    # Spreadsheets mark a number that is kept as text by '0.5 or ="0.5".
    bare = cell.removeprefix("=").strip("'\"")
    return bare if is_number(bare) else cell


def _merit(rows: list[CsvRow]) -> tuple[int, int]:
    """The right separator gives the most rows of numbers, and cuts the fewest numbers apart."""
    numeric = [row for row in rows if row.numbers > 1]
    cells = (cell for row in numeric for cell in row.cells)
    return len(numeric), -sum(not is_number(c) and any(map(str.isdigit, c)) for c in cells)


def decimal_marks(
    path: Path, rows: list[CsvRow], columns: Sequence[int], separator: str
) -> list[str]:
    """Each column's mark. A number such as 0,25 settles it, in that column or else in another."""
    evidence = [_evidence(path, rows, column) for column in columns]
    if shown := next((mark for mark, _ in evidence if mark), None):
        return [mark or shown for mark, _ in evidence]
    for line, cell in sorted(entry for _, doubtful in evidence for entry in doubtful):
        if "," in cell or separator == ";":
            whole, decimal = re.sub("[.,]", "", cell), re.sub("[.,](...)", r".\g<1>0", cell)
            raise InputError(
                f"{path}, line {line}: '{cell}' may have a decimal mark or a thousands separator; "
                f"write {whole} or {decimal}"
            )
    return ["."] * len(columns)


def _evidence(path: Path, rows: list[CsvRow], column: int) -> tuple[str, list[tuple[int, str]]]:
    """The mark that a column shows, if any, and its cells that could be read either way."""
    witnesses: dict[str, tuple[int, str]] = {}
    doubtful = []
    for line, cell in ((row.line, row.cell(column)) for row in rows):
        parts = _parts(cell)
        marks = re.findall("[.,]", parts["digits"])
        if not marks:
            continue
        if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", parts["digits"]) and not parts["exponent"]:
            doubtful.append((line, cell))
        elif marks.count(marks[-1]) > 1:
            witnesses.setdefault(_other(marks[-1]), (line, cell))
        else:
            witnesses.setdefault(marks[-1], (line, cell))
    if len(witnesses) > 1:
        (first, one), (line, cell) = witnesses.values()
        raise InputError(
            f"{path}, line {line}: '{cell}' and '{one}' on line {first} have different decimal "
            "marks; use the point or the comma throughout"
        )
    return next(iter(witnesses), ""), doubtful


def value(cell: str, mark: str) -> float:
    """The number in a cell, its percent sign aside; NaN if its digits are grouped wrongly."""
    parts = _parts(cell)
    whole, _, fraction = parts["digits"].partition(mark)
    grouped = re.fullmatch(r"\d*|[1-9]\d{0,2}(\D\d{3})+", whole)
    if not grouped or not re.fullmatch(r"\d*", fraction):
        return math.nan
    digits = re.sub(r"\D", "", whole)
    return float(f"{parts['sign']}{digits}.{fraction}{parts['exponent'] or ''}")


def has_thousands(cell: str, mark: str) -> bool:
    return _other(mark) in cell


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def _parts(cell: str) -> re.Match[str]:
    parts = _NUMBER.fullmatch(cell)
    assert parts is not None
    return parts
