"""Runs that write to one folder take turns."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from contlab.support.progress import announce


@contextmanager
def turn_at(folder: Path) -> Iterator[None]:
    """Hold the folder's lock. It is on the folder itself, so that no crash can leave it behind."""
    missing = list(takewhile(lambda path: not os.path.lexists(path), (folder, *folder.parents)))
    with ExitStack() as stack:
        # A folder that cannot be made is reported by its writer; some file systems have no locks.
        with suppress(OSError):
            while not _locked(folder, stack):
                stack.close()
        try:
            yield
        finally:
            with suppress(OSError):
                for path in missing:
                    path.rmdir()  # only if nothing was written


def _locked(folder: Path, stack: ExitStack) -> bool:
    """False if the run before removed the folder while this one waited."""
    if sys.platform == "win32":
        return True
    import fcntl

    folder.mkdir(parents=True, exist_ok=True)
    handle = os.open(folder, os.O_RDONLY)
    stack.callback(os.close, handle)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        announce(f"Waiting for another run that writes to {folder}")
        fcntl.flock(handle, fcntl.LOCK_EX)
    return folder.exists() and os.path.samestat(os.fstat(handle), folder.stat())
