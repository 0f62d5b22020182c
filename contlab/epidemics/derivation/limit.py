"""Sharing the time limit among the steps of the algebra, with no alarm signal.

A timer interrupts a step that runs over, so that the next can be tried. It cannot interrupt
compiled code; `derive` then ends the whole process.
"""

import _thread
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Timer


class OutOfTime(BaseException):
    """Not an `Exception`, which a library might catch."""


class Clock:
    """The time until `end`, a value of `time.time()`. For the main thread of a worker process."""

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
