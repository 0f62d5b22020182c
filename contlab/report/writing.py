"""Putting a set of files into a folder that may hold an earlier set, and the user's own files."""

import json
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from contlab.report.replacing import make_staging, replace_files, require_replaceable
from contlab.support.errors import InputError

_SIGNATURE = re.compile(rb'\{\s*"format":\s*\d+,\s*"contlab":')


@dataclass(frozen=True)
class FileSet:
    """A JSON index, whose "files" lists those written with it, and the names they may have."""

    index: str
    companions: Sequence[str]

    def check(self, folder: Path) -> None:
        """Refuse a folder that cannot be written without loss. Nothing is left behind."""
        with _writing(folder):
            nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
            if not nearest.is_dir():
                raise InputError(f"cannot write to {folder}: {nearest} is not a folder")
            require_replaceable(folder)
            make_staging(nearest).rmdir()
            ours = self._ours(folder)
            for name in (self.index, *self.companions):
                path = folder / name
                if path.is_dir() or (os.path.lexists(path) and not _is_among(path, ours)):
                    raise _not_ours(path)
                require_replaceable(path)

    def write(self, folder: Path, files: Mapping[str, bytes]) -> None:
        """Replace the earlier set by `files`, which include the index; or change nothing."""
        self.check(folder)
        with _writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            replace_files(folder, {self.index: files[self.index], **files}, self._ours(folder))

    def _ours(self, folder: Path) -> set[str]:
        """The files of an earlier set. Whatever its index says, only our own names count."""
        index = folder / self.index
        content = index.read_bytes() if index.is_file() else b""
        try:
            document = json.loads(content)
            listed = {*document["files"]} if "contlab" in document else None
        except (ValueError, TypeError, KeyError, RecursionError):
            listed = {*self.companions} if _SIGNATURE.match(content) else None
        return set() if listed is None else {self.index, *listed.intersection(self.companions)}


@dataclass(frozen=True)
class SignedFile:
    """A text that no index lists, and that is known for ours by how it begins."""

    name: str
    signature: str

    def check(self, folder: Path) -> None:
        """Refuse a folder in which another's file has this name."""
        with _writing(folder):
            if os.path.lexists(folder / self.name) and not self._is_ours(folder):
                raise _not_ours(folder / self.name)
            require_replaceable(folder / self.name)

    def read(self, folder: Path) -> str | None:
        """The text, or None if the folder has none of ours."""
        with _writing(folder):
            ours = self._is_ours(folder)
            return (folder / self.name).read_bytes().decode(errors="replace") if ours else None

    def write(self, folder: Path, text: str) -> None:
        """Replace the text, which must begin with the signature."""
        self.check(folder)
        with _writing(folder):
            replace_files(folder, {self.name: text.encode()})

    def discard(self, folder: Path) -> None:
        """Delete the file, if it is ours."""
        with _writing(folder):
            if self._is_ours(folder):
                (folder / self.name).unlink()

    def _is_ours(self, folder: Path) -> bool:
        if not (path := folder / self.name).is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(self.signature)) == self.signature.encode()


def _is_among(path: Path, names: Collection[str]) -> bool:
    """On Windows and macOS, `diagram.png` is also the file that was written as `Diagram.png`."""
    if path.name in names:
        return True
    twins = (path.with_name(name) for name in names if name.casefold() == path.name.casefold())
    return any(twin.exists() and path.exists() and twin.samefile(path) for twin in twins)


def _not_ours(path: Path) -> InputError:
    return InputError(
        f"{path} was not written by contlab and would be replaced; move it or choose another folder"
    )


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror or error}") from None
