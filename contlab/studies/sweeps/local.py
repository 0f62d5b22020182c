"""A sweep on the cores of this machine."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress

from contlab.studies.sweeps.members import Member
from contlab.studies.sweeps.tasks import BatchResult, compute, prepare
from contlab.support.errors import InputError, is_closed_pipe
from contlab.support.workers import WorkerLost, WorkerNotStarted, Workers

_BATCHES_AHEAD = 8  # for each worker; this bounds the memory, and the work that a kill wastes


class LocalBackend:
    """A `Backend` of `count` processes. `job` is a pickled `SweepRows`."""

    def __init__(self, job: bytes, count: int) -> None:
        self._job, self._workers = job, Workers(count)

    def start(self) -> None:
        # If workers die before they have a member, no member is to blame.
        futures = [self._workers.submit(prepare, self._job) for _ in range(self._workers.count)]
        try:
            with _reporting():
                self._workers.result(futures[0])
        except WorkerLost as cause:
            raise InputError(f"the sweep could not start: {cause}") from None

    def capacity(self) -> int:
        return _BATCHES_AHEAD * self._workers.count

    def submit(self, batch: Sequence[Member]) -> Future[BatchResult]:
        return self._workers.submit(compute, self._job, batch)

    def gather(self, futures: Sequence[Future[BatchResult]], seconds: float) -> list[BatchResult]:
        with _reporting(), suppress(TimeoutError):
            return [self._workers.result(futures[0], seconds)]
        return []

    def close(self) -> None:
        self._workers.close()


@contextmanager
def _reporting() -> Iterator[None]:
    try:
        yield
    except WorkerLost:
        raise
    except WorkerNotStarted as error:
        raise InputError(f"cannot start a worker: {error}; use fewer") from None
    except Exception as error:
        if is_closed_pipe(error):  # met in showing a notice
            raise
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"a worker cannot run this study: {cause}") from None
