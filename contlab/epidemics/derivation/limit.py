"""Time limits for the algebra, with neither an alarm signal nor a fork.

The work is done by another interpreter. There a timer interrupts a step that runs over, so that the
next can be tried; should that fail, as inside compiled code, the process is ended from outside and
what it had reported so far is kept.
"""

import _thread
import os
import pickle
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from threading import Timer
from typing import Any

_GRACE = 2.0  # seconds
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from contlab.epidemics.derivation.limit import serve; serve()"
)


class OutOfTime(BaseException):
    """Not an `Exception`, which a library might catch."""


class Clock:
    """For the main thread of the worker."""

    def __init__(self, end: float) -> None:
        self._end, self._armed = end, False
        signal.signal(signal.SIGINT, self._ring)

    @contextmanager
    def share(self, part: float) -> Iterator[None]:
        """Raises `OutOfTime` once this part of the remaining time has passed."""
        seconds = part * (self._end - time.time())
        if seconds <= 0:
            raise OutOfTime
        timer = Timer(seconds, self._expire)
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            self._armed = False

    def _expire(self) -> None:
        self._armed = True
        _thread.interrupt_main()

    def _ring(self, *_: object) -> None:
        if self._armed:  # Ctrl-C is the first process's business
            self._armed = False
            raise OutOfTime


def latest_report(task: Any, seconds: float) -> tuple[Any, str]:
    """The worker's last report or None, and why it stopped early if it did."""
    given = pickle.dumps(sys.path) + pickle.dumps((task, time.time() + seconds))
    # A fixed hash seed, so that the same model always gives the same text.
    settings = os.environ | {"PYTHONHASHSEED": "0", "OMP_NUM_THREADS": "1"}
    command, fault = [sys.executable, "-P", "-c", _START], ""
    try:
        done = subprocess.run(
            command, input=given, capture_output=True, timeout=seconds + _GRACE, env=settings
        )
        output = done.stdout
        if done.returncode:
            last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            fault = f"the algebra failed ({last or f'exit status {done.returncode}'})"
    except subprocess.TimeoutExpired as late:
        output, fault = late.stdout or b"", f"the time limit of {seconds:g} s was reached"
    except OSError as error:
        output, fault = b"", f"the algebra could not be started ({error})"
    report, stream = None, BytesIO(output)
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            report = pickle.load(stream)
    return report, fault


def serve() -> None:
    task, end = pickle.load(sys.stdin.buffer)
    clock, channel = Clock(end), sys.stdout.buffer
    sys.stdout = sys.stderr
    orphaned = Timer(end - time.time() + 3 * _GRACE, os._exit, [1])
    orphaned.daemon = True
    orphaned.start()
    from contlab.epidemics.derivation.steps import reports

    for report in reports(task, clock):
        channel.write(pickle.dumps(report))
        channel.flush()
    os._exit(0)  # freeing SymPy's caches takes longer than many derivations
