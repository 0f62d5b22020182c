"""A worker process: pickled calls on standard input, their results on standard output."""

import gc
import os
import pickle
import sys
from queue import SimpleQueue
from threading import Thread
from typing import Any

from contlab.support.progress import listening


def serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a plugin prints must not get among the answers
    calls: SimpleQueue[bytes] = SimpleQueue()
    Thread(target=_receive, args=(calls,), daemon=True).start()
    gc.set_threshold(200_000)  # scanning what imports make is much of a start

    def send(kind: str, content: Any) -> None:
        try:
            answers.write(pickle.dumps((kind, content)))
            answers.flush()
        except OSError:
            os._exit(0)

    def relay(activity: str) -> None:
        if activity.startswith("Compiling"):
            send("notice", activity)

    import contlab.engines.native  # noqa: F401 (loaded while another worker fills the kernel cache)

    with listening(relay):
        while True:
            try:
                function, arguments = pickle.loads(calls.get())
                send("result", function(*arguments))
            except Exception as error:
                send("error", f"{type(error).__name__}: {error}")


def _receive(calls: SimpleQueue[bytes]) -> None:
    """The pipe closes however the parent ends, and this process then ends too, even in mid-call."""
    try:
        while True:
            calls.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve()
