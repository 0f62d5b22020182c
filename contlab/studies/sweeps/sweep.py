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
from contlab.studies.sweeps.cluster import DaskBackend
from contlab.studies.sweeps.dispatch import Backend, lines_in_order
from contlab.studies.sweeps.local import LocalBackend
from contlab.studies.sweeps.members import members
from contlab.studies.sweeps.rows import TEXT, SweepRows
from contlab.studies.sweeps.store import TABLE, Store, opened
from contlab.support.errors import InputError
from contlab.support.progress import announce
from contlab.support.workers import usable_cores

_BAR_WIDTH = 24
_SECONDS_BEFORE_ESTIMATE = 3  # until then the workers' start is most of the time


@dataclass(frozen=True)
class Summary:
    """A finished table in counts. Each counter is of the words in one column."""

    members: int
    resumed: int  # rows that the folder already had
    status: Counter[str]
    oscillations: Counter[str]
    verdicts: Counter[str]
    with_reason: int  # rows that have a warning or a failure
    first_failure: str


def sweep(
    target: Target,
    *,
    out: Target | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Any:
    """Trace a diagram for each member of a study's [sweep] table, as `contlab sweep` does.

    Parameters
    ----------
    target : str or path
        A study file, or the name of a shipped study.
    out : str or path, optional
        The folder for `sweep.csv` and the maps. A sweep that was stopped resumes there. By
        default no file is kept.
    workers : int, optional
        How many processes to use. The default is one a core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers are used instead.

    Returns
    -------
    pandas.DataFrame or list of dict
        One row a member, in order; the list if pandas is not installed. An empty cell is NaN in
        the frame and None in the list. An onset is a Hopf, Neimark-Sacker or flip point.

        member, function, and each swept parameter
            Which member it is.
        status, reason
            "ok", "incomplete" or "failed"; and the failure or the warnings in words.
        oscillations, onsets
            "yes", "possible" or "no"; and the number of onsets in the range.
        numeric_low, numeric_high, kind_low, kind_high
            The outermost onsets, and whether each is supercritical.
        analytic_low, analytic_high, verdict, error
            The onsets by formula; and the worst verdict and relative error of the claims.
        unstable_low, unstable_high
            The outer ends of the stretches with no stable steady state.
        points
            Every special point, as text.
        period_low, period_high, and trough_X, peak_X for each state X
            Over the stable cycles of a flow, if the study follows cycles.

    Raises
    ------
    InputError
        If the study or an argument is bad, or `out` holds other results. A member that fails
        raises nothing: it is a row.

    Examples
    --------
    >>> import contlab
    >>> table = contlab.sweep("sir-coverage-sweep")
    >>> len(table)  # 3 coverage functions, 31 values of K and 16 of R0
    1488
    """
    rows = prepared(find_study(target), out, workers, scheduler)
    place = tempfile.TemporaryDirectory(prefix="contlab-") if out is None else nullcontext(out)
    with place as folder, opened(Path(folder), rows) as store:
        complete(store, workers, scheduler)
        if out is not None:
            draw_maps(store)
        return _frame(store) if find_spec("pandas") else _dictionaries(store)


def prepared(
    study: Study, out: Target | None, workers: int | None, scheduler: str | None
) -> SweepRows:
    """The columns and members of the study's sweep, once the arguments of `sweep` are checked."""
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
    return SweepRows(study, study.sweep)


def complete(store: Store, workers: int | None, scheduler: str | None) -> int:
    """Compute the rows that the table lacks. Returns how many it already had."""
    rows, waiting = store.rows, members(store.rows.plan)
    store.resume(waiting)
    resumed, total = store.done, rows.plan.size
    if resumed == total:
        return resumed
    job = pickle.dumps(rows)
    backend: Backend
    if scheduler is None:
        backend = LocalBackend(job, min(workers or usable_cores(), total - resumed))
    else:
        backend = DaskBackend(job, scheduler)
    with closing(backend):
        backend.start()
        start = time.monotonic()
        for lines in lines_in_order(rows, waiting, backend):
            store.append(lines)
            announce(_bar(store.done, total, store.done - resumed, time.monotonic() - start))
    return resumed


def draw_maps(store: Store) -> None:
    """Draw the finished table into its folder."""
    announce("Drawing the maps")
    from contlab.studies.sweeps.maps import pictures

    store.save(pictures(store.rows, store.records()))


def summarised(store: Store, resumed: int) -> Summary:
    """Count the table's rows. `resumed` is what `complete` returned."""
    counts: dict[str, Counter[str]] = {k: Counter() for k in ("status", "oscillations", "verdict")}
    with_reason, first_failure = 0, ""
    for _, row in store.records():
        for column, counter in counts.items():
            if row[column]:
                counter[row[column]] += 1
        if row["reason"]:
            with_reason += 1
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


def _types(rows: SweepRows) -> list[type]:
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
