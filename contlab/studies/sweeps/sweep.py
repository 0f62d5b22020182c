"""Running a sweep to its end, from wherever it had got to."""

import pickle
import tempfile
import time
from collections import Counter
from contextlib import closing, nullcontext
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from contlab.formats.study.study import Study
from contlab.formats.targets import Target, find_study
from contlab.studies.sweeps.cluster import DaskWorkers
from contlab.studies.sweeps.dispatch import Workers, lines_in_order
from contlab.studies.sweeps.local import LocalWorkers, usable_cores
from contlab.studies.sweeps.members import members
from contlab.studies.sweeps.rows import TEXT, Rows
from contlab.studies.sweeps.store import TABLE, Store, opened
from contlab.support.errors import InputError
from contlab.support.progress import announce

_BAR_WIDTH = 24
_SECONDS_BEFORE_ESTIMATE = 3  # until then the workers' start is most of the time


@dataclass(frozen=True)
class Summary:
    members: int
    resumed: int  # rows that the folder already had
    status: Counter[str]
    oscillations: Counter[str]
    verdicts: Counter[str]
    with_reason: int
    first_failure: str


def sweep(
    target: Target,
    *,
    out: Target | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Any:
    """Trace a diagram for each member of a study's [sweep] table, as `contlab sweep` does.

    Returns one row a member: a pandas frame, or without pandas a list of dictionaries. With `out`,
    the table and maps are written to that folder, and a sweep that was stopped resumes there.
    `workers` is the number of processes, by default one a core; `scheduler` is a Dask address.
    """
    rows = prepared(find_study(target), out, workers, scheduler)
    place = tempfile.TemporaryDirectory(prefix="contlab-") if out is None else nullcontext(out)
    with place as folder, opened(Path(folder), rows) as store:
        complete(store, workers, scheduler)
        if out is not None:
            draw_maps(store)
        return _frame(store) if find_spec("pandas") else _dictionaries(store)


def prepared(study: Study, out: Target | None, workers: int | None, scheduler: str | None) -> Rows:
    if study.sweep is None:
        raise InputError(f"{study.name}: nothing to sweep; a study file needs a [sweep] table")
    if out == "":
        raise InputError("the folder's name is empty; the current folder is '.'")
    if workers is not None and (type(workers) is not int or workers < 1):
        raise InputError(f"workers must be a positive whole number, not {workers!r}")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError("the scheduler is an address, such as tcp://127.0.0.1:8786")
    if workers is not None and scheduler is not None:
        raise InputError("give workers or a scheduler, not both: a scheduler has its own workers")
    return Rows(study, study.sweep)


def complete(store: Store, workers: int | None, scheduler: str | None) -> int:
    """Compute the rows that the table lacks. Returns how many it already had."""
    rows, waiting = store.rows, members(store.rows.plan)
    store.resume(waiting)
    resumed, total = store.done, rows.plan.size
    if resumed == total:
        return resumed
    job = pickle.dumps(rows)
    pool: Workers
    if scheduler is None:
        pool = LocalWorkers(job, min(workers or usable_cores(), total - resumed))
    else:
        pool = DaskWorkers(job, scheduler)
    with closing(pool):
        pool.start()
        start = time.monotonic()
        for lines in lines_in_order(rows, waiting, pool):
            store.append(lines)
            announce(_bar(store.done, total, store.done - resumed, time.monotonic() - start))
    return resumed


def draw_maps(store: Store) -> None:
    announce("Drawing the maps")
    from contlab.studies.sweeps.maps import pictures

    store.save(pictures(store.rows, store.records()))


def summarised(store: Store, resumed: int) -> Summary:
    counts: dict[str, Counter[str]] = {k: Counter() for k in ("status", "oscillations", "verdict")}
    with_reason, first_failure = 0, ""
    for _, row in store.records():
        for column, counter in counts.items():
            if row[column]:
                counter[row[column]] += 1
        with_reason += bool(row["reason"])
        if row["status"] != "ok" and not first_failure:
            first_failure = f"member {row['member']}: {row['reason']}"
    status, oscillations, verdicts = counts.values()
    return Summary(store.done, resumed, status, oscillations, verdicts, with_reason, first_failure)


def _bar(done: int, total: int, new: int, seconds: float) -> str:
    bar = "#" * (_BAR_WIDTH * done // total)
    text = f"[{bar:-<{_BAR_WIDTH}}] {done:,} of {total:,}"
    if not new or seconds < _SECONDS_BEFORE_ESTIMATE:
        return text
    minutes, rest = divmod(round((total - done) * seconds / new), 60)
    return f"{text}, {minutes}:{rest:02} left"


def _types(rows: Rows) -> list[type]:
    found = [str if name in TEXT else float for name in rows.findings]
    return [int, str, *(float for _ in rows.swept), *found]


def _frame(store: Store) -> Any:
    import pandas

    types = dict(zip(store.rows.columns, _types(store.rows), strict=True))
    # Before its third version, pandas' own parser of numbers loses the last digits.
    exact = {name: lambda cell: float(cell or "nan") for name in types if types[name] is float}
    return pandas.read_csv(
        store.folder / TABLE,
        dtype={name: kind for name, kind in types.items() if name not in exact},
        converters=exact,
        keep_default_na=False,
        na_values=[""],
    )


def _dictionaries(store: Store) -> list[dict[str, Any]]:
    table, columns = [], list(zip(store.rows.columns, _types(store.rows), strict=True))
    for values, row in store.records():
        cells = [row.pop("member"), row.pop("function"), *values.values(), *row.values()]
        pairs = zip(columns, cells, strict=True)
        table.append({name: kind(cell) if cell else None for (name, kind), cell in pairs})
    return table
