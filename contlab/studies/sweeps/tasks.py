"""What a worker does, on this machine or another. A `job` is a pickled `SweepRows`."""

import os
import pickle
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from functools import lru_cache
from threading import Lock
from typing import NamedTuple

from contlab.formats.study.study import Study
from contlab.model.model import Model, kind_of
from contlab.results.request import Request, Vary
from contlab.studies.sweeps.members import Member
from contlab.studies.sweeps.rows import SweepRows
from contlab.support.locks import open_lock_file, try_lock, wait_for_lock

_JOBS_KEPT = 4  # a Dask worker may serve several sweeps at once
# A Dask worker may have several threads, which would share each model's compiled code.
_ONE_AT_A_TIME = Lock()


class BatchResult(NamedTuple):
    lines: list[bytes]  # one a member
    seconds: float  # that they took


def prepare(job: bytes) -> None:
    """Load the study and the kernels, as the first `compute` otherwise would."""
    with _ONE_AT_A_TIME:
        _prepared(job)


def compute(job: bytes, batch: Sequence[Member]) -> BatchResult:
    """Trace the members' diagrams. One that fails gets a line that says why."""
    with _ONE_AT_A_TIME:
        rows, start = _prepared(job), time.perf_counter()
        return BatchResult([rows.computed(member) for member in batch], time.perf_counter() - start)


@lru_cache(maxsize=_JOBS_KEPT)
def _prepared(job: bytes) -> SweepRows:
    rows: SweepRows = pickle.loads(job)
    if rows.study.engine == "native":
        _fill_kernel_cache(rows.study)
    return rows


def _fill_kernel_cache(study: Study) -> None:
    """One worker of each machine compiles what the cache lacks, and the others wait for it."""
    from contlab.engines.native import trace

    with ExitStack() as stack:
        with suppress(OSError):  # with no cache to write to, each has to compile for itself
            lock = open_lock_file("kernels")
            stack.callback(os.close, lock)
            if not try_lock(lock):
                wait_for_lock(lock)
                return
        trace(_using_every_kernel(study))
        if study.model.theory is not None:  # the search for thresholds has kernels of its own
            with suppress(Exception):  # each member reports its own failure
                list(study.model.theory(study.model, study.ranges))


def _using_every_kernel(study: Study) -> Request:
    """The study's first member would not do: it may have no special point, and use few kernels."""
    rates = {"x": "x*(p - x^2 - y^2) - y", "y": "y*(p - x^2 - y^2) + x", "z": "z*(p + 0.5 - z)"}
    if kind_of(study.model).discrete:
        rates = {state: f"{state} + 0.1*({rate})" for state, rate in rates.items()}
    start = {"x": 0, "y": 0, "z": 1}
    model = Model(kind=study.model.kind, equations=rates, parameters={"p": 0.5}, start=start)
    return Request(model, (Vary("p", -1, 1),), cycles=study.cycles or study.request().forced)
