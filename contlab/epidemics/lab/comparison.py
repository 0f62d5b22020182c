"""Several analyses side by side, as a table."""

from collections.abc import Iterable, Sequence

from contlab.epidemics.lab.analysis import Analysis
from contlab.epidemics.lab.outbreaks import Tipping
from contlab.epidemics.lab.phrases import criticality, numbers, trough
from contlab.epidemics.lab.regimes import Range


def table(analyses: Sequence[Analysis]) -> list[list[str]]:
    """A row for each quantity that any of them has, and a column for each function."""
    columns = [_column(analysis) for analysis in analyses]
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    return [row for row in rows if set(row[1:]) != {"-"}]


def _column(analysis: Analysis) -> dict[str, str]:
    review, cycles, state = analysis.review, analysis.cycles, analysis.state
    name, predicted = analysis.vary.name, analysis.analytic_onsets
    broken = sum(not each.holds for each in review.assumptions)
    windowed = analysis.window.numeric or analysis.window.analytic
    sought = analysis.diagram.request.cycles or analysis.diagram.request.forced
    met = "met" if review.assumptions else ""
    cells = {
        "Assumptions": f"{broken} broken" if broken else met,
        f"Endemic {state}": numbers(point.state[state] for point in analysis.endemic),
        "Slope": numbers(each.slope for each in review.slopes),
        "Critical slope": numbers(e.critical for e in review.slopes if e.critical is not None),
        "Threshold function": review.threshold_function or "",
        f"Onsets in {name}, analytic": "no formula"
        if predicted is None
        else numbers(predicted, ".." if windowed else ", ") or "none",
        f"Onsets in {name}, numeric": numbers(analysis.numeric_onsets, ".." if windowed else ", ")
        or "none",
        "Bifurcations": ", ".join(p.type + criticality(p) for p in analysis.bifurcations) or "none",
        "Period": numbers(dict.fromkeys(cycles.period), "..", 5) if cycles else "",
        f"Highest peak of {state}": f"{cycles.peak:.3g}" if cycles else "",
        f"Lowest trough of {state}": trough(cycles.trough, cycles.log10_trough) if cycles else "",
        "Bistable": _spans(analysis.bistable) or ("none found" if sought else ""),
        "Nothing stable traced": _spans(analysis.unexplained) if sought else "",
        "Smallest tipping outbreak": ", ".join(_outbreak(each, name) for each in analysis.tipping),
        "Trough below one person": _spans(analysis.population.below) or "none found"
        if analysis.population and sought
        else "",
    }
    return {row: cell or "-" for row, cell in cells.items()}


def _outbreak(tipping: Tipping, name: str) -> str:
    size = "none found" if tipping.outbreak is None else f"{tipping.outbreak:.3g}"
    return f"{size} at {name} = {tipping.value:.6g}"


def _spans(ranges: Iterable[Range]) -> str:
    return ", ".join(numbers(dict.fromkeys(ends), "..") for ends in ranges)
