"""Reading a text file as people save it."""

import codecs
import re
from pathlib import Path

from contlab.support.errors import InputError

MAX_BYTES = 20_000_000  # a larger file was named by mistake, and might fill the memory

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    """The file's text with plain line ends. A code page is refused, since it cannot be told."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {cause}") from None
    if len(data) > limit:
        raise InputError(f"{path}: is larger than {limit // 10**6} MB, the limit for such a file")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"{path}, line {line}: the byte 0x{data[error.start]:02x} is not {encoding.upper()} "
            "text, but perhaps a Windows code page; save the file with the encoding UTF-8"
        ) from None
    if "\0" in text:
        raise InputError(f"{path}: is not a text file")
    return _plain_lines(text.lstrip("\ufeff").removesuffix("\x1a"))


def read_leniently(path: Path) -> str:
    """As `read_text`, but what is not Unicode is taken for Windows's Western code page.

    For files in which a wrong guess can only garble a label or a comment.
    """
    try:
        return read_text(path)
    except InputError as error:
        cause = error.__context__
        if not isinstance(cause, UnicodeDecodeError) or b"\0" in cause.object:
            raise
        return _plain_lines(cause.object.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace"))


def _plain_lines(text: str) -> str:
    return re.sub(r"\r+\n?", "\n", text)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by the zero half of its first character.
    if len(data) > 1 and data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"
