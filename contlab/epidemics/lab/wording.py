"""An analysis in plain sentences, and several in a table."""

import re
from collections.abc import Iterable, Iterator, Sequence

from contlab.epidemics.lab.analysis import Analysis
from contlab.epidemics.lab.candidates import definition, response_parameters
from contlab.epidemics.lab.regimes import Range
from contlab.epidemics.lab.review import response_argument
from contlab.model.model import kind_of
from contlab.results import Point

_NAMES = {
    "H": "Hopf point",
    "LP": "fold",
    "BP": "branch point",
    "PD": "period doubling",
    "NS": "Neimark-Sacker point",
    "LPC": "fold of cycles",
    "BPC": "branch point of cycles",
    "BC": "kink",
}
_DAYS_A_YEAR = 365.25
_LONG_TIME = 2 * _DAYS_A_YEAR  # a longer one is given in years too


def heading(analysis: Analysis) -> str:
    values = (f"{k} = {v:.6g}" for k, v in response_parameters(analysis.model).items())
    return ", ".join([definition(analysis.model), *values])


def paragraph(analysis: Analysis) -> str:
    warnings = (f"Warning: {warning}" for warning in analysis.warnings)
    return "\n  ".join([heading(analysis), *sentences(analysis), *warnings])


def sentences(analysis: Analysis) -> list[str]:
    parts = (_stability, _assumptions, _endemic, _bifurcations, _cycles, _untraced)
    return [sentence for part in parts for sentence in part(analysis)]


def table(analyses: Sequence[Analysis]) -> list[list[str]]:
    """A row for each quantity that any of them has, and a column for each function."""
    columns = [_column(analysis) for analysis in analyses]
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    return [row for row in rows if set(row[1:]) != {"-"}]


def _stability(analysis: Analysis) -> Iterator[str]:
    vary, window = analysis.vary, analysis.window.numeric
    traced = _where(analysis, [(vary.low, vary.high)])
    if window:
        yield (
            "It can cause recurrent epidemics: the endemic state is unstable for "
            f"{_where(analysis, [window])}{_time_scale(analysis, window)}."
        )
    elif analysis.unstable:
        where = _where(analysis, analysis.unstable)
        yield f"An endemic state is unstable for {where}; the diagram covers {traced}."
    elif analysis.stable:
        where = _where(analysis, analysis.stable)
        yield f"The endemic state is stable wherever it was found: for {where}."
    elif analysis.diagram.request.forced:
        yield f"The model is forced, so its endemic states are cycles, sought for {traced}."
    else:
        outcome = "" if analysis.unexplained else "; the disease-free state is stable"
        yield f"No endemic equilibrium was found for {traced}{outcome}."
    predicted = analysis.analytic_onsets
    if predicted is None:
        yield "No formula gives the onset of oscillations in this case, so that is numeric only."
    elif any(claim.failed for claim in analysis.diagram.claims):
        yield "The paper's formulas and the numerics disagree; see the warnings."
    elif outside := [x for x in predicted if not vary.low <= x <= vary.high]:
        yield f"The formula has an onset outside the traced range: {vary.name} = {_list(outside)}."
    elif analysis.stable or analysis.unstable:
        yield "The paper's formula agrees."


def _assumptions(analysis: Analysis) -> Iterator[str]:
    assumptions = analysis.review.assumptions
    if assumptions and all(each.holds for each in assumptions):
        listed = ", ".join(each.statement for each in assumptions)
        yield f"It meets the paper's assumptions: {listed}."
    for each in assumptions:
        if not each.holds:
            yield f"It breaks the assumption '{each.statement}': {each.fault}."


def _endemic(analysis: Analysis) -> Iterator[str]:
    for point in analysis.endemic:
        state = ", ".join(f"{name} = {value:.6g}" for name, value in point.state.items())
        stability = "stable" if point.stable else "unstable"
        yield f"At {_own(analysis)} the endemic state {state} is {stability}."
    for each in analysis.review.slopes:
        where = f"{response_argument(analysis.model)} = {each.argument:.6g}"
        words = f"The slope at the endemic {where} is {each.slope:.6g}"
        if each.critical is not None:
            side = "above" if each.slope > each.critical else "not above"
            words += f", {side} the critical slope {each.critical:.6g}"
        yield f"{words}: {each.consequence}."
    yield from analysis.review.remarks


def _bifurcations(analysis: Analysis) -> Iterator[str]:
    name = analysis.vary.name
    for point in analysis.bifurcations:
        noun = _NAMES.get(point.type, point.type)
        meaning = point.meaning.removeprefix(f"{noun}: ")
        yield f"There is a {noun} at {name} = {point.parameters[name]:.6g} ({meaning})."


def _cycles(analysis: Analysis) -> Iterator[str]:
    state = analysis.state
    if cycles := analysis.cycles:
        yield (
            f"Stable cycles were traced for {_where(analysis, cycles.ranges)}: their period is "
            f"{_duration(analysis, *cycles.period)}, and {state} peaks at up to {cycles.peak:.3g} "
            f"and falls as low as {cycles.trough:.3g}."
        )
    for point in analysis.own_cycles:
        if point.period and point.min and point.max:
            yield (
                f"At {_own(analysis)} {'a stable' if point.stable else 'an unstable'} cycle has "
                f"period {_duration(analysis, point.period)}, peak {point.max[state]:.3g} and "
                f"trough {point.min[state]:.3g}."
            )
    if analysis.bistable:
        yield (
            f"It is bistable for {_where(analysis, analysis.bistable)}: there the outcome "
            "depends on the start."
        )
    elif analysis.cycles:
        yield "Nothing that was traced is bistable."


def _untraced(analysis: Analysis) -> Iterator[str]:
    request = analysis.diagram.request
    if not (request.cycles or request.forced):
        yield "Cycles were not traced, so their size and any bistability with them are unknown."
        return
    for value, reason in analysis.loose_ends:
        cause = reason.partition(f" at {analysis.vary.name} = ")[0]
        yield f"The cycles were not followed past {analysis.vary.name} = {value:.6g}: {cause}."
    if analysis.unexplained:
        yield (
            f"For {_where(analysis, analysis.unexplained)} nothing stable was traced, so the "
            "size of the epidemics there is unknown."
        )


def _column(analysis: Analysis) -> dict[str, str]:
    review, cycles, state = analysis.review, analysis.cycles, analysis.state
    name, predicted = analysis.vary.name, analysis.analytic_onsets
    broken = sum(not each.holds for each in review.assumptions)
    windowed = analysis.window.numeric or analysis.window.analytic
    sought = analysis.diagram.request.cycles or analysis.diagram.request.forced
    met = "met" if review.assumptions else ""
    cells = {
        "Assumptions": f"{broken} broken" if broken else met,
        f"Endemic {state}": _list(point.state[state] for point in analysis.endemic),
        "Slope": _list(each.slope for each in review.slopes),
        "Critical slope": _list(e.critical for e in review.slopes if e.critical is not None),
        "Threshold function": review.threshold_function or "",
        f"Onsets in {name}, analytic": "no formula"
        if predicted is None
        else _list(predicted, ".." if windowed else ", ") or "none",
        f"Onsets in {name}, numeric": _list(analysis.numeric_onsets, ".." if windowed else ", ")
        or "none",
        "Bifurcations": ", ".join(map(_brief, analysis.bifurcations)) or "none",
        "Period": _list(dict.fromkeys(cycles.period), "..", 5) if cycles else "",
        f"Highest peak of {state}": f"{cycles.peak:.3g}" if cycles else "",
        f"Lowest trough of {state}": f"{cycles.trough:.3g}" if cycles else "",
        "Bistable": _spans(analysis.bistable) or ("none found" if sought else ""),
        "Nothing stable traced": _spans(analysis.unexplained) if sought else "",
    }
    return {row: cell or "-" for row, cell in cells.items()}


def _brief(point: Point) -> str:
    kind = re.match(r"(super|sub)critical", point.meaning)
    return f"{point.type} ({kind[1]})" if kind else point.type


def _own(analysis: Analysis) -> str:
    return f"{analysis.vary.name} = {analysis.model.parameters[analysis.vary.name]:.6g}"


def _where(analysis: Analysis, ranges: Iterable[Range]) -> str:
    spans = (f"from {low:.6g} to {high:.6g}" for low, high in ranges)
    return f"{analysis.vary.name} {' and '.join(spans)}"


def _time_scale(analysis: Analysis, window: Range) -> str:
    name = analysis.vary.name
    if window[0] <= 0 or not analysis.model.labels.get(name, "").endswith("(1/day)"):
        return ""
    return f", that is for 1/{name} of {_duration(analysis, 1 / window[1], 1 / window[0])}"


def _duration(analysis: Analysis, *times: float) -> str:
    def span(unit: float) -> str:
        return " to ".join(dict.fromkeys(f"{float(f'{t / unit:.3g}'):g}" for t in times))

    if kind_of(analysis.model).discrete:
        return f"{span(1)} steps"
    if not any(label.endswith("(1/day)") for label in analysis.model.labels.values()):
        return span(1)
    if max(times) > _LONG_TIME:
        return f"{span(1)} days ({span(_DAYS_A_YEAR)} years)"
    return f"{span(1)} days"


def _spans(ranges: Iterable[Range]) -> str:
    return ", ".join(_list(ends, "..") for ends in ranges)


def _list(values: Iterable[float], between: str = ", ", digits: int = 6) -> str:
    return between.join(f"{value:.{digits}g}" for value in values)
