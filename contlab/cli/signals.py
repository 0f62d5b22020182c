"""Making Ctrl-C work while the kernels are compiled.

Python raises `KeyboardInterrupt` only between its own instructions. LLVM keeps it waiting for
seconds, and one raised in a callback from LLVM or in a finaliser is dropped.
"""

import _thread
import os
import signal
import socket
import sys
import threading
import time
from typing import Any

INTERRUPTED = 130  # what a shell reports of a process ended by SIGINT
_GRACE_SECONDS = 0.6  # for Python to raise it in the usual way
_POLL_SECONDS = 0.05

pressed = threading.Event()


def watch() -> None:
    """For a process that is ours alone."""
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.detach(), warn_on_full_buffer=False)
    sys.unraisablehook = _raise_again
    threading.Thread(target=_watch, args=(reader,), daemon=True).start()


def _watch(signals: socket.socket) -> None:
    while signals.recv(1) != bytes([signal.SIGINT]):
        pass
    pressed.set()
    time.sleep(_GRACE_SECONDS)
    # Nothing else is cut short: a long step of a large model ends with its diagram kept.
    while not _is_compiling():
        time.sleep(_POLL_SECONDS)
    os.write(2, b"\ncontlab: interrupted while compiling\n")
    os._exit(INTERRUPTED)


def _is_compiling() -> bool:
    frame = sys._current_frames().get(threading.main_thread().ident or 0)
    while frame and frame.f_globals.get("__name__") != "contlab.jit.compiler":
        frame = frame.f_back
    return frame is not None


def _raise_again(dropped: Any) -> None:
    if issubclass(dropped.exc_type, KeyboardInterrupt):
        threading.Timer(_POLL_SECONDS, _thread.interrupt_main).start()
    elif not pressed.is_set():  # objects left half made fail as they are freed
        sys.__unraisablehook__(dropped)
