"""The formats in which a model is read or written. A new one is one more entry in `FILE_FORMATS`.

Readers and writers are given by name, so that each is imported only when it is used.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from contlab.model.model import Model
    from contlab.results.request import Vary


class FileFormat(NamedTuple):
    """How the files of one format are known, read and written.

    Attributes
    ----------
    suffixes : tuple of str
        In small letters, with the dot.
    reader : str, optional
        "module:function" of ``read(path) -> Model``, which raises `InputError` for a fault.
        With one, such a file goes wherever a study does, and after `file` in [model].
    writer : str, optional
        "module:function" of ``write(model, ranges) -> str``, where `ranges` is a sequence of
        `Vary`. With one, `contlab export` offers the format.
    """

    suffixes: tuple[str, ...]
    reader: str = ""
    writer: str = ""


# By the name that `contlab export --to` takes. A study holds more than a model, so it has no
# reader here: `read_study` takes every file for a study that no reader claims.
FILE_FORMATS = {
    "study": FileFormat((".toml",), writer="contlab.formats.study.writer:study_text"),
    "ode": FileFormat(
        (".ode",),
        reader="contlab.formats.xpp.reader:read_ode",
        writer="contlab.formats.xpp.writer:ode_text",
    ),
    "pydstool": FileFormat((".py",), writer="contlab.formats.pydstool_script:script_text"),
}


def readable_suffixes() -> list[str]:
    """Those of studies, and of the formats that have a reader."""
    others = (suffix for each in FILE_FORMATS.values() if each.reader for suffix in each.suffixes)
    return [*FILE_FORMATS["study"].suffixes, *others]


def writable_suffixes() -> dict[str, str]:
    """By suffix, the name of each format that has a writer."""
    return {s: name for name, each in FILE_FORMATS.items() if each.writer for s in each.suffixes}


def model_reader(path: Path) -> "Callable[[Path], Model] | None":
    """The reader for a file with this suffix; None if the file is to be read as a study."""
    for each in FILE_FORMATS.values():
        if each.reader and path.suffix.lower() in each.suffixes:
            read: Callable[[Path], Model] = resolve_name(each.reader)
            return read
    return None


def model_text(name: str, model: "Model", ranges: "Sequence[Vary]") -> str:
    """The model and its varied parameters, as the text of a file in the named format."""
    text: str = resolve_name(FILE_FORMATS[name].writer)(model, ranges)
    return text
