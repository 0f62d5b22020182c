"""Locks between processes. The system lifts each when its file is closed or its process ends."""

import hashlib
import os
import platform
import sys
import time
from pathlib import Path

import platformdirs

_POLL_SECONDS = 0.05
_LOCKED_BYTE = 2**40  # beyond any content, since Windows bars readers from a locked byte


def try_lock(handle: int) -> bool:
    """Lock this open file. False if another holds it; True if the file system has no locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            position = os.lseek(handle, 0, os.SEEK_CUR)
            os.lseek(handle, _LOCKED_BYTE, os.SEEK_SET)
            try:
                msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
            finally:
                os.lseek(handle, position, os.SEEK_SET)
        else:
            import fcntl

            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError | PermissionError)
    return True


def wait_for_lock(handle: int) -> None:
    """Lock this open file once it is free. Windows has no wait without an end, so it polls."""
    while not try_lock(handle):
        time.sleep(_POLL_SECONDS)


def open_lock_file(subject: str) -> int:
    """The handle of an empty file that stands for `subject`, for this user on this machine."""
    folder = Path(
        os.environ.get("CONTLAB_CACHE") or platformdirs.user_cache_dir("contlab"), "locks"
    )
    folder.mkdir(parents=True, exist_ok=True)
    name = hashlib.sha256(ascii((platform.node(), subject)).encode()).hexdigest()[:16]
    return os.open(folder / name, os.O_RDWR | os.O_CREAT, 0o666)
