"""What a worker does, on this machine or another."""

import pickle
import time
from collections.abc import Sequence
from functools import lru_cache
from threading import Lock

from contlab.model.model import Model
from contlab.results.request import Request, Vary
from contlab.studies.sweeps.members import Member
from contlab.studies.sweeps.rows import Rows

Done = tuple[list[bytes], float]  # a line for each member, and the seconds they took

# A Dask worker may have several threads, which would share each model's compiled code.
_ONE_AT_A_TIME = Lock()


class WorkerLost(Exception):
    """The process that had a batch ended without an answer."""


def compute(job: bytes, batch: Sequence[Member]) -> Done:
    """`job` is a pickled `Rows`."""
    with _ONE_AT_A_TIME:
        rows, start = _unpacked(job), time.perf_counter()
        return [rows.computed(member) for member in batch], time.perf_counter() - start


def compile_kernels(job: bytes) -> None:
    """Fill the kernel cache, lest every worker compile the same code at once.

    The study's first member would not do: it may have no special point, and use few kernels.
    """
    study = _unpacked(job).study
    if study.engine != "native":
        return
    from contlab.engines.native import trace

    rates = {"x": "x*(p - x^2 - y^2) - y", "y": "y*(p - x^2 - y^2) + x", "z": "z*(p + 0.5 - z)"}
    if study.model.kind == "map":
        rates = {state: f"{state} + 0.1*({rate})" for state, rate in rates.items()}
    start = {"x": 0, "y": 0, "z": 1}
    model = Model(kind=study.model.kind, equations=rates, parameters={"p": 0.5}, start=start)
    with _ONE_AT_A_TIME:
        trace(Request(model, (Vary("p", -1, 1),), cycles=study.cycles or study.request().forced))


@lru_cache(maxsize=4)
def _unpacked(job: bytes) -> Rows:
    rows: Rows = pickle.loads(job)
    return rows
