"""A sweep's folder. The table grows in the members' order, so it is its own record of progress."""

import codecs
import csv
import hashlib
import json
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from contlab.report.replacing import held_open_elsewhere, replace_files
from contlab.report.writing import SignedFile
from contlab.results.figure_table import FORMATS
from contlab.studies.sweeps.members import Member
from contlab.studies.sweeps.rows import SweepRows, as_line
from contlab.support.errors import InputError, is_closed_pipe
from contlab.support.locks import try_lock
from contlab.support.version import VERSION

TABLE = "sweep.csv"
MAPS = ("oscillations", "disagreements")
_RECORD = SignedFile("sweep.json", '{\n "format": 1,\n "sweep": ')
_FILES = (TABLE, *(f"{stem}.{suffix}" for stem in MAPS for suffix in FORMATS))
_SYNC_SECONDS = 5  # the most work that a power cut can cost


class Store:
    """An open sweep folder. `done` counts the rows of its table, once `resume` has read them."""

    def __init__(self, folder: Path, rows: SweepRows, file: BinaryIO) -> None:
        self.folder, self.rows, self._file = folder, rows, file
        self.done = 0
        self._synced = time.monotonic()

    def resume(self, members: Iterator[Member]) -> None:
        """Take from `members` those that the table has, and cut off a torn last line."""
        texts = (*self.rows.columns, *(variant.name for variant in self.rows.plan.variants))
        heading = as_line(self.rows.columns)
        if not "".join(texts).isascii():  # Excel reads Greek only after a byte-order mark
            heading = codecs.BOM_UTF8 + heading
        self._file.seek(0)
        first, whole = self._file.readline(), len(heading)
        if not heading.startswith(first):
            raise self._changed(1)
        if first != heading:
            self._file.truncate(0)
            self._file.write(heading)
            self._file.flush()
            return
        for line in self._file:
            if not line.endswith(b"\n"):
                break
            if (member := next(members, None)) is None or not self._is_row(line, member):
                raise self._changed(self.done + 2)
            self.done, whole = self.done + 1, whole + len(line)
        self._file.truncate(whole)

    def append(self, lines: Sequence[bytes]) -> None:
        self._file.write(b"".join(lines))
        self._file.flush()
        self.done += len(lines)
        if time.monotonic() - self._synced > _SYNC_SECONDS or self.done == self.rows.plan.size:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def records(self) -> Iterator[tuple[dict[str, str], dict[str, str]]]:
        """For each row, the swept parameters and the rest, by their plain names."""
        swept, own = self.rows.swept, ("member", "function", *self.rows.findings)
        with (self.folder / TABLE).open(encoding="utf-8-sig", errors="replace", newline="") as file:
            next(file)
            for cells in csv.reader(file):
                rest = chain(cells[:2], cells[2 + len(swept) :])
                yield dict(zip(swept, cells[2:], strict=False)), dict(zip(own, rest, strict=True))

    def save(self, files: Mapping[str, bytes]) -> None:
        replace_files(self.folder, files)

    def _is_row(self, line: bytes, member: Member) -> bool:
        try:
            cells = next(csv.reader([line.decode()], strict=True))
        except (UnicodeError, csv.Error):
            return False
        label = as_line(self.rows.label(member)).removesuffix(b"\r\n") + b","
        return line.startswith(label) and len(cells) == len(self.rows.columns)

    def _changed(self, line: int) -> InputError:
        return InputError(
            f"{self.folder / TABLE}, line {line}: not what this sweep writes there, so the table "
            "was changed since; move it away to start again, or choose another folder"
        )


@contextmanager
def opened(folder: Path, rows: SweepRows) -> Iterator[Store]:
    """The folder, for this process alone. One that holds anything else's results is refused."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if _RECORD.read(folder) is None:
            _RECORD.check(folder)
            if taken := [folder / name for name in _FILES if os.path.lexists(folder / name)]:
                raise InputError(
                    f"{taken[0]} is not from a sweep that can be resumed, and would be replaced; "
                    "move it or choose another folder"
                )
            _RECORD.write(folder, json.dumps(_record(rows), indent=1) + "\n")
        with held_open_elsewhere(folder / TABLE):
            file = (folder / TABLE).open("a+b")
        with file:
            if not try_lock(file.fileno()):
                raise InputError(f"another sweep is writing to {folder} now")
            _check_record(folder, rows)
            yield Store(folder, rows, file)
    except OSError as error:
        if is_closed_pipe(error):
            raise
        raise InputError(f"cannot write to {folder}: {error.strerror or error}") from None


def _record(rows: SweepRows) -> dict[str, object]:
    """The digest covers all that decides a row, and no title, label or figure."""
    study, plan = rows.study, rows.plan
    parts: list[object] = [plan.method, plan.axes, plan.samples, plan.seed, study.ranges]
    parts += [study.cycles, study.max_period, study.search, study.engine, study.formulas]
    for variant in plan.variants:
        model = variant.model
        parts += [variant.name, model.name, model.kind, model.period, model.theory is None]
        tables = (model.functions, model.parameters, model.start, model.bounds)
        parts += [model.equations, *(sorted(table.items()) for table in tables)]
    # Stored sweeps hold the digest of this very text, in which the class had its first name.
    text = ascii(parts).replace("SweepAxis(name=", "Axis(name=")
    return {
        "format": 1,
        "sweep": hashlib.sha256(text.encode()).hexdigest(),
        "contlab": VERSION,
        "study": study.name,
        "method": plan.method,
        "seed": None if plan.method == "grid" else plan.seed,
        "members": plan.size,
        "vary": {vary.name: [vary.low, vary.high] for vary in study.ranges},
    }


def _check_record(folder: Path, rows: SweepRows) -> None:
    ours = _record(rows)
    try:
        theirs = json.loads(_RECORD.read(folder) or "")
    except ValueError:
        raise InputError(f"{folder / _RECORD.name} is damaged; choose another folder") from None
    if theirs["sweep"] != ours["sweep"]:
        raise InputError(
            f"{folder} holds the results of another study, or of this one before it was changed "
            f"('{theirs.get('study')}', {theirs.get('members')} members); choose another folder"
        )
    if (version := theirs.get("contlab")) != ours["contlab"]:
        raise InputError(f"{folder} was begun by contlab {version}; choose another folder")
