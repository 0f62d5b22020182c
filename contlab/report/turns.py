"""Runs that write to one folder take turns."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from contlab.support.locks import open_lock_file, try_lock, wait_for_lock
from contlab.support.progress import announce


@contextmanager
def turn_at(folder: Path) -> Iterator[None]:
    """Wait for the folder's lock and hold it. The folder is made, and removed again if unused."""
    missing = list(takewhile(lambda path: not os.path.lexists(path), (folder, *folder.parents)))
    with ExitStack() as stack:
        with suppress(OSError):  # a folder that cannot be made is reported by its writer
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
    folder.mkdir(parents=True, exist_ok=True)
    before = folder.stat()
    if sys.platform == "win32":  # which cannot open a folder
        handle = open_lock_file(os.path.normcase(folder.resolve()))
    else:
        handle = os.open(folder, os.O_RDONLY)
    stack.callback(os.close, handle)
    if try_lock(handle):
        return True
    announce(f"Waiting for another run that writes to {folder}")
    wait_for_lock(handle)
    return folder.exists() and os.path.samestat(before, folder.stat())
