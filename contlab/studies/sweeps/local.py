"""Workers on this machine.

They are plain subprocesses. Those of `multiprocessing` would run the caller's script again, take
their BLAS threads from the caller's environment, and could not be stopped in mid-task.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from threading import Lock
from typing import Any

from contlab.studies.sweeps.members import Member
from contlab.studies.sweeps.tasks import Done, WorkerLost, compile_kernels, compute
from contlab.support.errors import InputError
from contlab.support.progress import announce

_THREAD_LIMITS = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
    "VECLIB_MAXIMUM_THREADS",
)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class LocalWorkers:
    def __init__(self, job: bytes, count: int) -> None:
        self._job, self._count = job, count
        self._threads = ThreadPoolExecutor(count)
        self._idle: SimpleQueue[_Process] = SimpleQueue()
        self._all: list[_Process] = []
        self._closed, self._starting = False, Lock()

    def start(self) -> None:
        for _ in range(self._count):
            self._idle.put(self._new())
        try:
            self._all[0].call(compile_kernels, self._job)
        except WorkerLost as cause:
            raise InputError(f"the sweep could not start: {cause}") from None

    def count(self) -> int:
        return self._count

    def submit(self, batch: Sequence[Member]) -> Future[Done]:
        return self._threads.submit(self._compute, batch)

    def result(self, future: Future[Done], seconds: float) -> Done:
        return future.result(seconds)

    def close(self) -> None:
        with self._starting:
            self._closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for process in self._all:
            process.child.kill()
        self._threads.shutdown()
        for process in self._all:
            process.close()

    def _compute(self, batch: Sequence[Member]) -> Done:
        process = self._idle.get()
        try:
            if process.child.poll() is not None:
                process = self._new(replacing=process)
            done: Done = process.call(compute, self._job, batch)
            return done
        finally:
            self._idle.put(process)

    def _new(self, replacing: "_Process | None" = None) -> "_Process":
        with self._starting:
            if self._closed:
                raise WorkerLost("the sweep was stopped")
            if replacing is not None:
                replacing.close()
            try:
                self._all = [*(p for p in self._all if p is not replacing), _Process()]
            except OSError as error:
                raise InputError(f"cannot start a worker: {error.strerror}; use fewer") from None
            return self._all[-1]


class _Process:
    def __init__(self) -> None:
        paths = os.pathsep.join(map(os.path.abspath, sys.path))
        self.child = subprocess.Popen(
            [sys.executable, "-P", "-m", "contlab.studies.sweeps.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **dict.fromkeys(_THREAD_LIMITS, "1"), "PYTHONPATH": paths},
            start_new_session=True,  # Ctrl-C is for the parent alone
        )

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        assert self.child.stdin and self.child.stdout
        try:
            pickle.dump(pickle.dumps((function, arguments)), self.child.stdin)
            self.child.stdin.flush()
            kind, content = pickle.load(self.child.stdout)
            while kind == "notice":
                announce(content)
                kind, content = pickle.load(self.child.stdout)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            self.child.kill()
            raise WorkerLost(f"its process ended with status {self.child.wait()}") from None
        if kind == "error":
            raise InputError(f"a worker cannot run this study: {content}")
        return content

    def close(self) -> None:
        self.child.wait()
        for pipe in filter(None, (self.child.stdin, self.child.stdout)):
            with suppress(OSError):
                pipe.close()
