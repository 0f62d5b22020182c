"""Word of long work, on standard error."""

import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from contlab.support.lettering import printable
from contlab.support.progress import is_lasting, listening

SECONDS_BETWEEN_LINES = 3.0  # in a log; a short run then leaves none


class _Progress:
    """A terminal gets one line that is rewritten; a log gets a line every few seconds."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self.terminal = sys.stderr.isatty()
        self.last_shown = time.monotonic()
        self.width = 0

    def show(self, activity: str) -> None:
        activity, now = printable(activity), time.monotonic()
        lasting = is_lasting(activity)
        if self.terminal and not lasting:
            line = (self.prefix + activity)[: shutil.get_terminal_size().columns - 1]
            print(f"\r{line:<{self.width}}", end="", file=sys.stderr, flush=True)
            self.width = len(line)
        elif lasting or now - self.last_shown >= SECONDS_BETWEEN_LINES:
            self.erase()
            print(self.prefix + activity, file=sys.stderr, flush=True)
            self.last_shown = now

    def erase(self) -> None:
        if self.width:
            print("\r" + " " * self.width + "\r", end="", file=sys.stderr, flush=True)
            self.width = 0


@contextmanager
def showing_progress(prefix: str = "") -> Iterator[None]:
    progress = _Progress(prefix)
    try:
        with listening(progress.show):
            yield
    finally:
        progress.erase()
