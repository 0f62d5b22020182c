"""`contlab sweep`: a diagram for each member of a grid or a sample."""

import json
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from contlab.cli.common import CLAIM_FAILED, DONE, NUMERICAL_FAILURE, say_where

if TYPE_CHECKING:
    from contlab.studies.sweeps.sweep import Summary


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("study", metavar="STUDY", help="a study file or shipped study that has a [sweep] table")
    add("--out", metavar="DIR", help="write there, or resume there (default: NAME-sweep)")
    add("--workers", metavar="N", type=int, help="how many processes (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    add("--json", action="store_true", help="print the summary as JSON")


def sweep(options: Namespace) -> int:
    from contlab.cli.progress import showing_progress
    from contlab.formats.targets import find_study
    from contlab.studies.sweeps.rows import DISAGREEMENTS
    from contlab.studies.sweeps.store import TABLE, opened
    from contlab.studies.sweeps.sweep import complete, draw_maps, prepared, summarised
    from contlab.support.lettering import printable

    study = find_study(options.study)
    rows = prepared(study, options.out, options.workers, options.scheduler)
    folder = Path(options.out or f"{study.name}-sweep")
    with opened(folder, rows) as store:
        try:
            with showing_progress():
                resumed = complete(store, options.workers, options.scheduler)
                draw_maps(store)
        except KeyboardInterrupt:
            print(printable(f"The same command resumes the sweep in {folder}"), file=sys.stderr)
            raise
        summary = summarised(store, resumed)
    if options.json:
        print(json.dumps({"format": 1, "table": str(folder / TABLE), **vars(summary)}, indent=1))
    else:
        _show(study.title or study.name, summary)
    say_where(str(folder))
    if any(summary.verdicts[verdict] for verdict in DISAGREEMENTS):
        return CLAIM_FAILED
    return DONE if summary.status["ok"] == summary.members else NUMERICAL_FAILURE


def _show(title: str, summary: "Summary") -> None:
    from contlab.cli.screen import Screen

    def counted(counts: Mapping[str, int]) -> str:
        return ", ".join(f"{name} {count:,}" for name, count in sorted(counts.items()))

    earlier = f", of which {summary.resumed:,} were done before" if summary.resumed else ""
    warnings = f"{summary.with_reason:,}; see the column 'reason'" if summary.with_reason else ""
    lines = {
        "Members": f"{summary.members:,}{earlier}",
        "Diagrams": counted(summary.status),
        "Oscillations": counted(summary.oscillations),
        "Formula": counted(summary.verdicts),
        "Warnings": warnings,
        "First failure": summary.first_failure,
    }
    screen = Screen()
    screen.say(title, "bold")
    screen.table((), [line for line in lines.items() if line[1]])
