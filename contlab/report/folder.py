"""Result folders: what `--out` writes and `load_result` reads."""

import json
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from contlab.formats.tables.spreadsheet import branches_csv, profiles_csv
from contlab.formats.targets import Target
from contlab.model.scope import place
from contlab.report.document import from_document, plain, to_document, to_json
from contlab.report.figures.choice import declaring, figures_of, obstacle
from contlab.report.summary import SUMMARY
from contlab.report.writing import FileSet
from contlab.results import Diagram
from contlab.results.figure_table import DEFAULT_KINDS, FORMATS, NAME, Figures, FigureTable
from contlab.support.errors import InputError
from contlab.support.progress import announce

_PICTURES = [f"{kind}.{suffix}" for kind in DEFAULT_KINDS for suffix in FORMATS]
_TABLES = [
    *("branches.csv", "profiles.csv"),
    *(
        f"{stem}.{suffix}"
        for stem in ("points", "attractors", "claims")
        for suffix in ("csv", "md", "tex")
    ),
]
RESULT = FileSet("result.json", (*_TABLES, *_PICTURES))


def load_result(folder: Target) -> Diagram:
    """A stored diagram, of this release or any earlier one.

    Parameters
    ----------
    folder : str or path
        A result folder, or a file of the JSON that `contlab run --json` prints.

    Returns
    -------
    Diagram

    Raises
    ------
    InputError
        If it is missing, damaged or from a later release.

    Examples
    --------
    >>> import contlab, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     contlab.run("sir-weak-response", out=folder) == contlab.load_result(folder)
    True
    """
    path = as_folder(folder)
    if path.is_dir():
        path /= SUMMARY.index if _is_summary(path) else RESULT.index
    with place(str(path)):
        return from_document(read_json(path))


def check_folder(folder: Path, figures: Sequence[FigureTable]) -> None:
    """Refuse a folder in which a result with these figures would replace a file of the user's."""
    _file_set(folder, figures).check(folder)


def save_result(
    diagram: Diagram, folder: Path, figures: Sequence[FigureTable] | None = None, draw: bool = True
) -> None:
    """Write a result folder: result.json, the tables and the figures.

    Parameters
    ----------
    diagram : Diagram
    folder : Path
        Made if it is missing. An earlier result in it is replaced.
    figures : sequence of FigureTable, optional
        In place of the diagram's own. One that cannot be drawn becomes a warning in the result.
    draw : bool, default True
        If false, no figure is drawn and matplotlib is not imported.

    Raises
    ------
    InputError
        If the folder cannot be written, or a file that contlab did not write would be replaced.
    """
    from contlab.report.tables import table_files

    diagram = declaring(diagram, diagram.figures if figures is None else figures)
    files = {"branches.csv": branches_csv(diagram)}
    if any(branch.times is not None for branch in diagram.branches):
        files["profiles.csv"] = profiles_csv(diagram)
    files |= {name: text.encode() for name, text in table_files(diagram).items()}
    if draw:
        announce("Drawing the diagram")
        from contlab.report.figures.drawing import pictures

        files |= pictures(diagram)
    _write(folder, to_document(diagram), diagram.figures, files)


def redraw(
    folder: Path, figures: Sequence[FigureTable] | None, width: str | None, formats: Sequence[str]
) -> tuple[list[str], list[str]]:
    """Draw a stored result's figures, or these instead. Returns the files and any warnings."""
    from contlab.report.figures.drawing import pictures

    with place(str(folder / RESULT.index)):
        document = read_json(folder / RESULT.index)
        diagram = from_document(document)
    for table in figures or ():
        if cause := obstacle(diagram, table):
            raise InputError(f"figure '{table.stem}': {cause}")
    declared = diagram.figures if figures is None else figures
    diagram = declaring(replace(diagram, warnings=()), declared)
    tables = figures_of(diagram)
    sized = tuple(msgspec.structs.replace(table, width=width or table.width) for table in tables)
    drawn = pictures(replace(diagram, figures=sized), formats)
    kept = {}
    for name in _listed(document):
        if name in (*_TABLES, *_picture_names(table.stem for table in tables)):
            try:
                kept[name] = (folder / name).read_bytes()
            except FileNotFoundError:
                continue
            except OSError as error:
                raise InputError(f"{folder / name} cannot be read: {error.strerror}") from None
    _write(folder, document, diagram.figures, kept | drawn)
    return list(drawn), list(diagram.warnings)


def result_folders(folder: Path) -> list[Path]:
    """The folder itself; or, if `verify` wrote it, that of each study."""
    if not _is_summary(folder):
        return [folder]
    with place(str(folder / SUMMARY.index)):
        document = read_json(folder / SUMMARY.index)
        try:
            names = [study["folder"] for study in document["studies"]]
            if all(re.fullmatch(r"[\w-]+", name) for name in names):
                return [folder / name for name in names]
        except (KeyError, TypeError):
            pass
        raise InputError("is damaged: it does not name each study's folder")


def _is_summary(folder: Path) -> bool:
    return os.path.exists(folder / SUMMARY.index) and not os.path.exists(folder / RESULT.index)


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"is damaged or is not JSON: {error}") from None


def _write(
    folder: Path, document: dict[str, Any], figures: Sequence[FigureTable], files: dict[str, bytes]
) -> None:
    state = Figures(figures).state
    first = {} if state is None else {"state": state}
    document = document | {"figures": plain(figures), "figure": first, "files": [*files]}
    _file_set(folder, figures).write(folder, {RESULT.index: to_json(document).encode(), **files})


def _file_set(folder: Path, figures: Sequence[FigureTable]) -> FileSet:
    """That of a result, with the files of these figures and of those that are in the folder now."""
    try:
        earlier = read_json(folder / RESULT.index)
        stems = [table.get("name", "") for table in earlier["figures"]]
        named = _picture_names(stem for stem in stems if re.fullmatch(NAME, stem))
        stale = [name for name in named if name in _listed(earlier)]
    except (InputError, KeyError, TypeError, AttributeError):
        stale = []
    new = _picture_names(table.stem for table in figures)
    return FileSet(RESULT.index, (*RESULT.companions, *stale, *new))


def _listed(document: dict[str, Any]) -> list[Any]:
    return files if isinstance(files := document.get("files"), list) else []


def _picture_names(stems: Iterable[str]) -> list[str]:
    return [f"{stem}.{suffix}" for stem in stems for suffix in FORMATS]


def as_folder(name: Target) -> Path:
    if name == "":
        raise InputError("the folder's name is empty; the current folder is '.'")
    return Path(name)
