"""The one exception that bad input raises, the one warning, and helpers for reporting errors."""

import errno
import sys
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Input that contlab cannot use. The message names the place and the cause."""


class SlowKernelsWarning(RuntimeWarning):
    """Machine code cannot be used here, so the numerical kernels run as plain Python."""

    _was_given = False

    @classmethod
    def give_once(cls, message: str) -> None:
        """This process and each of its workers may find that out."""
        if not cls._was_given:
            cls._was_given = True
            warnings.warn(message, cls, stacklevel=2)


def is_closed_pipe(error: BaseException) -> bool:
    """Whether the reader of our output has gone, as after `contlab list | head`."""
    if isinstance(error, BrokenPipeError):
        return True
    if sys.platform == "win32" and isinstance(error, OSError):
        return error.errno == errno.EINVAL and error.filename is None  # or it is a bad file name
    return False


def suggestion(name: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown name: the nearest known one, or a short list."""
    import difflib

    names = list(known)
    by_folded = {candidate.casefold(): candidate for candidate in names}
    if nearest := difflib.get_close_matches(name.casefold(), by_folded, n=1):
        return f"; did you mean '{by_folded[nearest[0]]}'?"
    return f"; known: {', '.join(names)}" if 0 < len(names) <= 20 else ""
