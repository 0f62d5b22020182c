"""Worker processes, for work that is to use several cores or that may have to be cut short.

The processes are loky's, which do not run the caller's script again and so need no `__main__`
guard. This module adds what contlab promises of them: one BLAS thread each, nothing on standard
output, no reaction to Ctrl-C, no life after their parent, and a death that costs one call only.
"""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import cache, partial
from queue import SimpleQueue
from threading import Lock, Thread
from typing import Any, Self, TypeVar

import loky
import psutil
from loky.backend import resource_tracker
from loky.backend.context import LokyContext

from contlab.support.errors import SlowKernelsWarning
from contlab.support.progress import announce, is_lasting, listen

_Result = TypeVar("_Result")
_Message = tuple[str, Any]  # ("notice" or "warning", its text) or ("partial", a pickled value)

_POLL_SECONDS = 0.1  # on Windows, Ctrl-C is heard only between waits
_DRAIN_SECONDS = 2.0  # a pipe ends with its workers, unless a fork of the caller holds it too
_MOST_ON_WINDOWS = 60  # it can wait on 63 handles at once, and loky needs some for itself
_YOUNG_OBJECTS = 200_000  # between collections; scanning what imports make is much of a start
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_starting = Lock()  # a start changes settings of the whole process for a moment
_to_parent: Callable[[_Message], None] | None = None  # set in a worker


class WorkerLost(Exception):
    """The process that had a call ended without an answer."""


class WorkerNotStarted(Exception):
    """The system refused another process. The message is its reason."""


def usable_cores() -> int:
    """How many cores this process may use, within any limits of a container or a batch system."""
    return int(loky.cpu_count())


class Workers:
    """A pool of processes, which start with the first call and are killed when it is closed.

    Parameters
    ----------
    count : int, optional
        How many calls run at once. The default is one a core.
    environment : mapping, optional
        Environment variables of the processes, beyond those of this one.

    Examples
    --------
    >>> with Workers(2) as workers:
    ...     futures = [workers.submit(pow, 2, n) for n in range(4)]
    ...     [workers.result(future) for future in futures]
    [1, 2, 4, 8]
    """

    def __init__(
        self, count: int | None = None, environment: Mapping[str, str] | None = None
    ) -> None:
        self.count = count or usable_cores()
        if sys.platform == "win32":
            self.count = min(self.count, _MOST_ON_WINDOWS)
        self._environment = dict(environment or {})
        self._notices: SimpleQueue[str] = SimpleQueue()
        self._partial: bytes | None = None
        self._warning: str | None = None
        # A thread attends each running call, so Ctrl-C never lands in the middle of a start.
        self._threads = ThreadPoolExecutor(self.count)
        self._executors: dict[int, _Executor] = {}  # by their number of processes
        self._closed, self._changing, self._retrying = False, Lock(), Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def submit(self, function: Callable[..., _Result], *arguments: Any) -> Future[_Result]:
        """Queue `function(*arguments)`, all of which must pickle.

        The future holds the result, or the function's exception, or `WorkerLost` or
        `WorkerNotStarted`. When a process dies, the calls then under way are run again one by
        one, to find the one at fault. So a function must bear being called twice.
        """
        return self._threads.submit(self._run, partial(function, *arguments))

    def result(self, future: Future[_Result], seconds: float | None = None) -> _Result:
        """As `future.result(seconds)`, but it announces the workers' lasting notices meanwhile."""
        end = time.monotonic() + (float("inf") if seconds is None else seconds)
        while True:
            wait([future], min(_POLL_SECONDS, max(end - time.monotonic(), 0)))
            while not self._notices.empty():
                announce(self._notices.get())
            if self._warning:
                SlowKernelsWarning.give_once(self._warning)
            if future.done() or time.monotonic() >= end:
                return future.result(0)

    def partial_result(self) -> Any:
        """The last value that a worker gave to `send_partial`, or None. Read it after closing."""
        return None if self._partial is None else pickle.loads(self._partial)

    def close(self) -> None:
        """Kill the processes, even in mid-call, and drop the calls that have not begun."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        with self._changing:
            self._closed = True
            while self._executors:
                self._executors.popitem()[1].kill()
        self._threads.shutdown()

    def _run(self, call: Callable[[], _Result]) -> _Result:
        if self.count > 1:
            with suppress(_Broken):
                return self._run_among(self.count, call)
        with self._retrying:
            try:
                return self._run_among(1, call)
            except _Broken as broken:
                raise WorkerLost(f"its process ended with status {broken}") from None

    def _run_among(self, count: int, call: Callable[[], _Result]) -> _Result:
        with self._changing:
            executor, future = self._send(count, call)
        try:
            return future.result()
        except BrokenExecutor:
            with self._changing:
                executor.kill()
            raise _Broken(executor.processes[0].exitcode) from None

    def _send(self, count: int, call: Callable[[], _Result]) -> "tuple[_Executor, Future[_Result]]":
        if self._closed:
            raise WorkerLost("the workers were stopped")
        if executor := self._executors.get(count):
            with suppress(BrokenExecutor):
                return executor, executor.submit(call)
            self._executors.pop(count).kill()
        try:
            with _start_settings():
                executor = _Executor(count, self._environment, self._receive)
                self._executors[count] = executor
                return executor, executor.submit(call)
        except OSError as error:
            if count in self._executors:
                self._executors.pop(count).kill()
            raise WorkerNotStarted(error.strerror or error) from None

    def _receive(self, message: _Message) -> None:
        kind, content = message
        if kind == "notice":
            self._notices.put(content)
        elif kind == "warning":
            self._warning = content
        else:
            self._partial = content


def send_partial(value: Any) -> None:
    """In a worker: leave `value` with the parent, where it outlasts the end of this process."""
    if _to_parent is not None:
        _to_parent(("partial", pickle.dumps(value)))


class _Broken(Exception):
    """A process died, and loky ended the others. The argument is the first one's exit status."""


class _Context(LokyContext):
    """Keeps the processes that it makes, which an executor does not show."""

    def __init__(self) -> None:
        self.processes: list[Any] = []

    def Process(self, **options: Any) -> Any:
        self.processes.append(LokyContext.Process(**options))
        return self.processes[-1]


class _Executor:
    """A loky executor, and a pipe on which its workers can speak in mid-call."""

    def __init__(
        self, count: int, environment: Mapping[str, str], receive: Callable[[_Message], None]
    ) -> None:
        context = _Context()
        reader, self._writer = context.Pipe(duplex=False)
        settings = {
            "PYTHONFAULTHANDLER": os.environ.get("PYTHONFAULTHANDLER", ""),  # no dump at a crash
            "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",  # or it restarts, and warns of, a growing worker
        }
        self._loky = loky.ProcessPoolExecutor(
            count,
            context=context,
            initializer=_become_worker,
            initargs=(os.getpid(), self._writer, context.Lock()),
            env={**_ONE_THREAD, **_import_settings(), **settings, **environment},
        )
        self.processes, self.submit = context.processes, self._loky.submit
        self._reading = Thread(target=_read, args=(reader, receive), daemon=True)
        self._reading.start()

    def kill(self) -> None:
        self._loky.shutdown(kill_workers=True)
        for process in self.processes:
            if process.is_alive():  # loky forgets those that it started before one was refused
                process.terminate()
                process.join()
        self._writer.close()
        self._reading.join(_DRAIN_SECONDS)


def _read(reader: Any, receive: Callable[[_Message], None]) -> None:
    with reader, suppress(EOFError, OSError):  # the second, if a kill tore the last message
        while True:
            receive(reader.recv())


def _import_settings() -> dict[str, str]:
    """Modules are found where this process finds them, and so not first in the current folder."""
    return {"PYTHONSAFEPATH": "1", "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}


@contextmanager
def _start_settings() -> Iterator[None]:
    """For the thread that starts processes, which is never the caller's."""
    with _starting:
        _start_resource_trackers()
        if sys.platform != "win32":  # inherited, so that Ctrl-C spares a worker as it starts
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        # A worker of `multiprocessing` may have no children, lest it orphan them. Ours end with it.
        caller = multiprocessing.current_process()
        was_daemon, caller.daemon = caller.daemon, False
        try:
            yield
        finally:
            caller.daemon = was_daemon


@cache
def _start_resource_trackers() -> None:
    """These processes free the semaphores of a killed parent. Only `os.environ` reaches them."""
    settings = _import_settings() | {"PYTHONWARNINGS": f"ignore:::{resource_tracker.__name__}"}
    before = {name: os.environ[name] for name in settings if name in os.environ}
    os.environ.update(settings)
    try:
        resource_tracker.ensure_running()
        if sys.platform != "win32":
            from multiprocessing.resource_tracker import ensure_running

            ensure_running()
    finally:
        for name in settings.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


def _become_worker(parent: int, writer: Any, writing: Any) -> None:
    global _to_parent
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=_end_with, args=(parent,), daemon=True).start()
    with suppress(OSError):  # a program with no console has neither stream
        os.dup2(2, 1)
    sys.stdout = sys.stderr
    gc.set_threshold(_YOUNG_OBJECTS)

    def send(message: _Message) -> None:
        with writing, suppress(OSError):  # the parent is gone, as `_end_with` will find
            writer.send(message)

    def relay(activity: str) -> None:
        if is_lasting(activity):
            send(("notice", activity))

    def show(message: Warning | str, category: type[Warning], *place: Any, **rest: Any) -> None:
        if category is SlowKernelsWarning:
            send(("warning", str(message)))
        else:
            usual(message, category, *place, **rest)

    usual, warnings.showwarning = warnings.showwarning, show
    _to_parent = send
    listen(relay)


def _end_with(parent: int) -> None:
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_POLL_SECONDS)
    os._exit(1)
