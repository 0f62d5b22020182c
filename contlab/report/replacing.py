"""Replacing several files of a folder: all of them, or none."""

import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from contlab.support.errors import InputError

_STAGING = ".contlab-"
# On Windows an open file cannot be moved, and a virus scanner opens each new one for a moment.
_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6)  # seconds
_DEVICE = re.compile(r"(con|prn|aux|nul|com[1-9]|lpt[1-9])(\..*)?", re.IGNORECASE)


def replace_files(folder: Path, files: Mapping[str, bytes], earlier: Collection[str] = ()) -> None:
    """Put `files` into the folder, in place of any of their names and of those in `earlier`.

    Every file is whole at every moment. The first of `files` is never absent, and the others are
    always of its own set. No old file is deleted until all the new are in place; after an error
    or Ctrl-C the old ones are put back.
    """
    first, *others = files
    new, old = make_staging(folder), None
    try:
        for name, content in files.items():
            _write_to_disk(new / name, content)
        old = make_staging(folder)
        if (folder / first).exists():
            shutil.copy2(folder / first, old / first)
        moves = [
            (folder / name, old / name)
            for name in sorted({*earlier, *others} - {first})
            if os.path.lexists(folder / name) and not (folder / name).is_dir()
        ]
        moves += [(new / name, folder / name) for name in files]
        try:
            for source, target in moves:
                _move(source, target, folder)
        except BaseException:
            aside, old = old, None  # not to be deleted unless all of it is back
            _put_back(folder, aside, new, [*files])
            old = aside
            raise
    finally:
        for staging in filter(None, (new, old)):
            shutil.rmtree(staging, ignore_errors=True)


def make_staging(folder: Path) -> Path:
    """A new hidden folder within `folder`.

    One of `tempfile` would not do: on Windows its files stay closed to other users when moved out.
    """
    path = folder / f"{_STAGING}{os.urandom(6).hex()}"
    path.mkdir()
    return path


def remove_staging(folder: Path) -> None:
    """Remove what a process left that was killed as it wrote here."""
    for path in folder.glob(f"{_STAGING}*"):
        shutil.rmtree(path, ignore_errors=True)


def require_replaceable(path: Path) -> None:
    """Refuse, before any work is done, what Windows would refuse after it."""
    if sys.platform != "win32":
        return
    for part in path.parts:
        if _DEVICE.fullmatch(part):
            raise InputError(f"cannot write {path}: Windows keeps the name '{part}' for a device")
    if path.is_file():
        with held_open_elsewhere(path):
            _patiently(os.rename, path, path)


@contextmanager
def held_open_elsewhere(path: Path) -> Iterator[None]:
    """Explain the error that Windows gives for a file that another program has open."""
    try:
        yield
    except PermissionError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}; if it is open in another program, such as "
            "Excel, close it and run again. The earlier results are kept"
        ) from None


def _write_to_disk(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _move(source: Path, target: Path, folder: Path) -> None:
    # Where case does not count, two of the old names may be one file.
    if source.parent != folder or os.path.lexists(source):
        with held_open_elsewhere(folder / source.name):
            _patiently(os.replace, source, target)


def _put_back(folder: Path, old: Path, new: Path, names: list[str]) -> None:
    """Undo the moves in reverse. The disk says which were made, wherever Ctrl-C came."""
    first = names[0]
    try:
        for name in reversed(names):
            if (new / name).exists():
                continue
            if name == first and (old / first).exists():
                _patiently(os.replace, old / first, folder / first)
            else:
                _patiently(os.replace, folder / name, new / name)
        for path in [*old.iterdir()]:
            if path.name != first:
                _patiently(os.replace, path, folder / path.name)
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror or error}; its earlier files are in {old}"
        ) from None


def _patiently(move: Callable[[Path, Path], None], source: Path, target: Path) -> None:
    for seconds in _PAUSES:
        with suppress(PermissionError):
            return move(source, target)
        time.sleep(seconds)
    return move(source, target)
