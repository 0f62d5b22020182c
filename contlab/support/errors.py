"""The one exception that bad input raises."""

from collections.abc import Iterable


class InputError(ValueError):
    """Input that contlab cannot use. The message names the place and the cause."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown name: the nearest known one, or a short list."""
    import difflib

    names = list(known)
    by_folded = {candidate.casefold(): candidate for candidate in names}
    if nearest := difflib.get_close_matches(name.casefold(), by_folded, n=1):
        return f"; did you mean '{by_folded[nearest[0]]}'?"
    return f"; known: {', '.join(names)}" if 0 < len(names) <= 20 else ""
