"""Keeping the workers busy, and handing back their lines in the members' order."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple, Protocol

from contlab.studies.sweeps.members import Member
from contlab.studies.sweeps.rows import Rows
from contlab.studies.sweeps.tasks import Done, WorkerLost

_BATCH_SECONDS = 0.15
_MAX_BATCH = 128
_BATCHES_AHEAD = 8  # for each worker; this bounds the memory, and the work that a kill wastes
_ATTEMPTS_ALONE = 2
_PATIENCE_SECONDS = 0.5


class Workers(Protocol):
    def start(self) -> None: ...
    def count(self) -> int: ...
    def submit(self, batch: Sequence[Member]) -> Any: ...
    def result(self, future: Any, seconds: float) -> Done: ...
    def close(self) -> None: ...


class _Sent(NamedTuple):
    batch: Sequence[Member]
    future: Any
    attempt: int = 0


def lines_in_order(
    rows: Rows, waiting: Iterator[Member], workers: Workers
) -> Iterator[list[bytes]]:
    """The list is empty now and then during a long wait, so that progress can be shown."""
    sent: deque[_Sent] = deque()
    size = 1
    while True:
        while len(sent) < _BATCHES_AHEAD * workers.count() and (batch := [*islice(waiting, size)]):
            sent.append(_Sent(batch, workers.submit(batch)))
        if not sent:
            return
        try:
            lines, seconds = workers.result(sent[0].future, _PATIENCE_SECONDS)
        except TimeoutError:
            yield []
        except WorkerLost as cause:
            lost = sent.popleft()
            if lost.attempt == _ATTEMPTS_ALONE:
                yield [rows.failed(lost.batch[0], str(cause))]
            else:  # one by one, so that only a member that kills its worker is given up
                again = [_Sent([m], workers.submit([m]), lost.attempt + 1) for m in lost.batch]
                sent.extendleft(reversed(again))
        else:
            sent.popleft()
            fitting = int(_BATCH_SECONDS * len(lines) / max(seconds, 1e-6))
            size = max(1, min(fitting, 2 * size, _MAX_BATCH))
            yield lines
