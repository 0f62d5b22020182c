"""Keeping the workers busy, and handing back their lines in the members' order."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple, Protocol

from contlab.studies.sweeps.members import Member
from contlab.studies.sweeps.rows import SweepRows
from contlab.studies.sweeps.tasks import BatchResult
from contlab.support.workers import WorkerLost

_BATCH_SECONDS = 0.15  # long beside the cost of sending a batch, short beside a user's patience
_MAX_BATCH = 128  # members; slow ones may follow a run of quick ones
_BATCH_GROWTH = 2  # from one to the next at most, for the same reason
_ATTEMPTS_ALONE = 2  # a worker may die once for a cause that is not the member's
_PROGRESS_SECONDS = 0.5  # the longest wait before progress is shown again


class Backend(Protocol):
    """Where the members of a sweep are computed: on this machine, or on a Dask cluster."""

    def start(self) -> None:
        """Return once a worker can run the study, or raise `InputError`."""

    def capacity(self) -> int:
        """How many batches may be under way at once."""

    def submit(self, batch: Sequence[Member]) -> Any:
        """Queue a batch, and return its future."""

    def gather(self, futures: Sequence[Any], seconds: float) -> list[BatchResult]:
        """The results of the leading futures; of none, if the first needs more than `seconds`.

        Raises `WorkerLost` if the first has lost its worker.
        """

    def close(self) -> None:
        """Drop the work that is left."""


class _Sent(NamedTuple):
    batch: Sequence[Member]
    future: Any
    attempt: int = 0


def lines_in_order(
    rows: SweepRows, waiting: Iterator[Member], backend: Backend
) -> Iterator[list[bytes]]:
    """The table's next lines, as they arrive; now and then none, so that progress can be shown."""
    sent: deque[_Sent] = deque()
    size = 1
    while True:
        while len(sent) < backend.capacity() and (batch := [*islice(waiting, size)]):
            sent.append(_Sent(batch, backend.submit(batch)))
        if not sent:
            return
        try:
            results = backend.gather([each.future for each in sent], _PROGRESS_SECONDS)
        except WorkerLost as cause:
            lost = sent.popleft()
            if lost.attempt == _ATTEMPTS_ALONE:
                yield [rows.failed(lost.batch[0], str(cause))]
            else:  # one by one, so that only a member that kills its worker is given up
                again = [_Sent([m], backend.submit([m]), lost.attempt + 1) for m in lost.batch]
                sent.extendleft(reversed(again))
            continue
        for result in results:
            sent.popleft()
            size = _next_size(size, result)
        yield [line for result in results for line in result.lines]


def _next_size(size: int, last: BatchResult) -> int:
    size = min(_BATCH_GROWTH * size, _MAX_BATCH)
    if size * last.seconds > _BATCH_SECONDS * len(last.lines):
        return max(1, int(_BATCH_SECONDS * len(last.lines) / last.seconds))
    return size
