"""A sweep on the workers of a Dask scheduler."""

import logging
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import takewhile
from typing import Any

from contlab.studies.sweeps.members import Member
from contlab.studies.sweeps.tasks import BatchResult, compute, prepare
from contlab.support.errors import InputError
from contlab.support.progress import announce
from contlab.support.version import VERSION
from contlab.support.workers import WorkerLost

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 5  # workers come and go, but each count costs a round trip
_POLL_SECONDS = 0.01  # a future's status is pushed to the client, so looking at it is free
_BATCHES_AHEAD = 32  # for each worker: seconds of work, so that a slow link leaves none idle


class DaskBackend:
    """A `Backend` at a scheduler's address. `job` is a pickled `SweepRows`."""

    def __init__(self, job: bytes, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("a scheduler needs Dask: pip install 'contlab[dask]'") from None
        self._dask: Any = distributed
        self._job, self._address, self._version = job, address, VERSION
        self._client: Any = None
        self._count, self._counted = 1, -float("inf")
        self._log = logging.getLogger("distributed.client")
        self._log_level = self._log.level

    def start(self) -> None:
        # Dask logs tracebacks of the failures that are reported here in a sentence.
        self._log.setLevel(logging.CRITICAL)
        try:
            self._client = self._dask.Client(
                self._address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except Exception as error:  # each transport has errors of its own
            raise InputError(f"no Dask scheduler answers at {self._address}: {error}") from None
        future = self._submit(prepare)
        announce(f"Waiting for a worker of {self._address} to load the numerical kernels")
        while not future.done():
            time.sleep(_POLL_SECONDS)
        with self._reporting():
            future.result()

    def capacity(self) -> int:
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            with self._reporting():
                self._count, self._counted = len(self._client.nthreads()), time.monotonic()
        return _BATCHES_AHEAD * max(self._count, 1)

    def submit(self, batch: Sequence[Member]) -> Any:
        return self._submit(compute, _Box(batch))

    def gather(self, futures: Sequence[Any], seconds: float) -> list[BatchResult]:
        # Only the wait has a limit. One on the fetch would cancel it, for ever on a slow link.
        end = time.monotonic() + seconds
        while not futures[0].done():
            if time.monotonic() > end:
                return []
            time.sleep(_POLL_SECONDS)
        finished = [*takewhile(lambda future: future.status == "finished", futures)]
        with self._reporting():
            if len(finished) > 1:
                # If a result has just died with its worker, the first is asked for alone.
                with suppress(self._dask.KilledWorker):
                    return [*self._client.gather(finished)]
            try:
                return [futures[0].result()]
            except self._dask.KilledWorker:
                raise WorkerLost("its Dask worker died") from None

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
        self._log.setLevel(self._log_level)

    def _submit(self, function: Any, *boxes: "_Box") -> Any:
        with self._reporting():
            arguments = (self._version, function, self._job, *boxes)
            return self._client.submit(_in_same_version, *arguments, pure=False)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except WorkerLost:
            raise
        except Exception as error:
            raise InputError(
                f"the cluster at {self._address} failed ({type(error).__name__}: {error}); it "
                f"needs contlab {self._version} throughout. The same command resumes the sweep"
            ) from None


class _Box:
    """Keeps Dask from searching every member of a batch for tasks."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _in_same_version(version: str, function: Any, job: bytes, *boxes: _Box) -> Any:
    if version != VERSION:
        raise InputError(f"a worker has contlab {VERSION}")
    return function(job, *(box.content for box in boxes))
