"""Analyses as JSON, and the folder that holds them with their table and figure."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from contlab.epidemics.lab.analysis import Analysis
from contlab.epidemics.lab.candidates import definition
from contlab.epidemics.lab.comparison import table
from contlab.epidemics.lab.wording import answer, sentences
from contlab.formats.tables.spreadsheet import as_csv
from contlab.report.document import header, plain, to_json
from contlab.report.writing import FileSet
from contlab.support.progress import announce

if TYPE_CHECKING:
    from contlab.epidemics.lab.fitting import Fits

COVERAGE = FileSet(
    "coverage.json", ("coverage.csv", "coverage.png", "coverage.pdf", "coverage.svg")
)


def to_document(analyses: Sequence[Analysis], fits: "Fits | None") -> dict[str, Any]:
    """The first function's keys are at the top too, since most calls have only one."""
    functions = [plain(_entry(analysis)) for analysis in analyses]
    document = header() | functions[0] | {"functions": functions}
    if fits is not None:
        keys = ("name", "definition", "parameters", "rmse")
        document["fits"] = [{key: plain(getattr(fit, key)) for key in keys} for fit in fits.fits]
        document["notes"] = list(fits.notes)
    return document


def save(analyses: Sequence[Analysis], fits: "Fits | None", folder: Path) -> None:
    announce("Drawing the summary")
    from contlab.epidemics.lab.figure import fill
    from contlab.report.figures.rendering import rendered

    drawing = partial(fill, analyses=analyses, fits=fits)
    files = rendered("coverage", drawing, "two-column", analyses[0].model.title)
    files["coverage.csv"] = as_csv(["quantity", *(each.name for each in analyses)], table(analyses))
    document = to_document(analyses, fits) | {"files": [*files]}
    COVERAGE.write(folder, {COVERAGE.index: to_json(document).encode(), **files})


def _entry(analysis: Analysis) -> dict[str, Any]:
    vary, review = analysis.vary, analysis.review
    return {
        "name": analysis.name,
        "definition": definition(analysis.model),
        "model": analysis.model.name,
        "parameters": analysis.model.parameters,
        "vary": {"name": vary.name, "low": vary.low, "high": vary.high},
        "answer": answer(analysis),
        "recurrence": analysis.recurrence,
        "tipping": analysis.tipping,
        "population": analysis.population,
        "attractors": analysis.attractors,
        "searched": analysis.searched,
        "window": analysis.window,
        "threshold_function": review.threshold_function,
        "onsets": {"analytic": analysis.analytic_onsets, "numeric": analysis.numeric_onsets},
        "unstable": analysis.unstable,
        "assumptions": review.assumptions,
        "state": analysis.state,
        "endemic": analysis.endemic,
        "slopes": review.slopes,
        "points": analysis.bifurcations,
        "cycles": analysis.cycles,
        "own_cycles": analysis.own_cycles,
        "bistable": analysis.bistable,
        "unexplained": analysis.unexplained,
        "claims": analysis.diagram.claims,
        "sentences": sentences(analysis),
        "complete": analysis.diagram.complete,
        "warnings": analysis.warnings,
    }
