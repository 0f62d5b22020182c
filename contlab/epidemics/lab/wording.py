"""An analysis in plain sentences: the answer, and then the evidence."""

import re
from collections.abc import Iterator

from contlab.epidemics.lab import recurrence
from contlab.epidemics.lab.analysis import Analysis
from contlab.epidemics.lab.candidates import definition, response_parameters
from contlab.epidemics.lab.outbreaks import Tipping
from contlab.epidemics.lab.phrases import (
    MOST_LISTED,
    ROUGH_DIGITS,
    criticality,
    duration,
    joined,
    numbers,
    own_value,
    time_scale,
    trough,
    where,
)
from contlab.epidemics.lab.steady_states import broken_assumptions, formula, review, stability
from contlab.results.extents import log_trough

_NAMES = {  # of one, and of several
    "H": ("a Hopf point", "Hopf points"),
    "LP": ("a fold", "folds"),
    "BP": ("a branch point", "branch points"),
    "PD": ("a period doubling", "period doublings"),
    "NS": ("a Neimark-Sacker point", "Neimark-Sacker points"),
    "LPC": ("a fold of cycles", "folds of cycles"),
    "BPC": ("a branch point of cycles", "branch points of cycles"),
    "BC": ("a kink", "kinks"),
}
_ANSWERS = {
    recurrence.ALWAYS: "always",
    recurrence.AFTER_OUTBREAK: "only after a large outbreak",
    recurrence.DEPENDS: "depending on the start",
    recurrence.EXPECTED: "expected, though not traced,",
    recurrence.NONE_FOUND: "none found",
    recurrence.UNKNOWN: "unknown",
}
_BRACKETED = 0.99  # a harmless outbreak below this share of a tipping one is worth giving too


def heading(analysis: Analysis) -> str:
    values = (f"{k} = {v:.6g}" for k, v in response_parameters(analysis.model).items())
    return ", ".join([definition(analysis.model), *values])


def paragraph(analysis: Analysis) -> str:
    warnings = (f"Warning: {warning}" for warning in analysis.warnings)
    return "\n  ".join([heading(analysis), *sentences(analysis), *warnings])


def sentences(analysis: Analysis, beside_table: bool = False) -> list[str]:
    """With `beside_table`, without what a comparison of several functions gives once for all."""
    parts = [stability, formula, _cycles, _own_cycles, _irregular, _tipping, _population]
    parts += [_bifurcations, review, broken_assumptions, _untraced, _searched]
    if beside_table:
        parts = [formula, _own_cycles, _irregular, broken_assumptions, _untraced]
    return [answer(analysis), *(sentence for part in parts for sentence in part(analysis))]


def answer(analysis: Analysis) -> str:
    parts, request, clauses = analysis.recurrence, analysis.diagram.request, list[str]()
    whole = where(analysis, [(analysis.vary.low, analysis.vary.high)])
    given = [code for code in _ANSWERS if any(part.answer == code for part in parts)]
    for code in given:
        ranges = [(part.low, part.high) for part in parts if part.answer == code]
        words, place = _ANSWERS[code], where(analysis, ranges, ROUGH_DIGITS)
        if code == recurrence.UNKNOWN and not (request.cycles or request.forced):
            words = "not sought"
        elif code == recurrence.NONE_FOUND and request.search is False:
            words = "none met, with no search made,"
        if code not in (recurrence.NONE_FOUND, recurrence.UNKNOWN):
            place += time_scale(analysis, ranges)
        elif code == given[-1] and clauses and words != _ANSWERS[recurrence.UNKNOWN]:
            place = f"elsewhere {whole}"
        clauses.append(f"{words} {place}")
    if request.max_period and (request.cycles or request.forced):
        longest = duration(analysis, request.max_period)
        clauses.append(f"cycles longer than the max_period of {longest} were not traced")
    return f"Recurrent epidemics: {'; '.join(clauses)}."


def _cycles(analysis: Analysis) -> Iterator[str]:
    if cycles := analysis.cycles:
        yield (
            f"The stable cycles have periods of {duration(analysis, *cycles.period)}; "
            f"{analysis.state} peaks at up to {cycles.peak:.3g} and falls as low as "
            f"{trough(cycles.trough, cycles.log10_trough)}."
        )
    if twice := analysis.regimes.several_cycles():
        yield f"Two or more of them coexist {where(analysis, twice, ROUGH_DIGITS)}."


def _own_cycles(analysis: Analysis) -> Iterator[str]:
    state, stable = analysis.state, [point for point in analysis.own_cycles if point.stable]
    for point in stable:
        if point.period and point.min and point.max:
            peak, steady = point.max[state], analysis.endemic
            multiple = peak / steady[0].state[state] if len(steady) == 1 else None
            times = f" ({multiple:.3g} times the endemic level)" if multiple else ""
            yield (
                f"At {own_value(analysis)} a stable cycle has period "
                f"{duration(analysis, point.period)}, peak {peak:.3g}{times} and trough "
                f"{trough(point.min[state], log_trough(point, state))}."
            )


def _irregular(analysis: Analysis) -> Iterator[str]:
    state, name = analysis.state, analysis.vary.name
    for meaning in dict.fromkeys(each.meaning for each in analysis.attractors):
        alike = [each for each in analysis.attractors if each.meaning == meaning]
        values = sorted({each.parameters[name] for each in alike})
        lowest = min(each.min[state] for each in alike)
        depth = f"as low as {lowest:.3g}" if lowest else "below floating point"
        yield (
            f"Simulations {where(analysis, [(x, x) for x in values], ROUGH_DIGITS)} settle on "
            f"epidemics with peaks up to {max(each.max[state] for each in alike):.3g} and troughs "
            f"{depth} ({meaning})."
        )


def _tipping(analysis: Analysis) -> Iterator[str]:
    several = analysis.regimes.several_endemic()
    for each in analysis.tipping:
        start = "the endemic state" if each.stable else "the unstable endemic state"
        if several:
            start += f" {analysis.state} = {each.endemic:.3g}"
        doubt = f"; {each.unsettled} of the smaller ones did not settle" if each.unsettled else ""
        yield (
            f"At {analysis.vary.name} = {each.value:.6g}, from {start}, "
            f"{_outbreak(analysis, each)}{doubt}."
        )


def _outbreak(analysis: Analysis, tipping: Tipping) -> str:
    state, size = analysis.state, tipping.outbreak
    if size is None:
        return (
            f"no outbreak that was tried, adding up to {tipping.harmless:.3g} to {state}, led to "
            "recurrent epidemics"
        )
    words = "the least outbreak that was tried leads to recurrent epidemics"
    if size:
        people = analysis.population
        cases = (
            f", or {size / people.one_person:.3g} cases"
            if people and people.one_person != 1
            else ""
        )
        words = (
            f"the smallest outbreak found to start recurrent epidemics adds {size:.3g} to {state} "
            f"({tipping.multiple:.3g} times the endemic level{cases})"
        )
    if tipping.harmless < _BRACKETED * size:
        words += f"; the largest below it that ended at a steady state adds {tipping.harmless:.3g}"
    if tipping.returns is not None:
        words += f"; yet a larger one, of {tipping.returns:.3g}, ends at a steady state"
    return words


def _population(analysis: Analysis) -> Iterator[str]:
    if not (people := analysis.population):
        return
    unit = f"Among {people.size:,.0f} people one is {analysis.state} = {people.one_person:.3g}"
    if people.whole != 1:
        unit += f", taking the model's population to be {people.whole:.6g}"
    if people.below:
        yield (
            f"{unit}. The trough is below one person "
            f"{where(analysis, people.below, ROUGH_DIGITS)}, so there the infection would "
            "probably die out between epidemics unless it is imported."
        )
    elif analysis.cycles or analysis.attractors:
        yield f"{unit}, and no trough that was found is below that."
    else:
        yield f"{unit}; there is no trough to compare with it."


def _bifurcations(analysis: Analysis) -> Iterator[str]:
    name, groups = analysis.vary.name, []
    for label in dict.fromkeys(point.type for point in analysis.bifurcations):
        points = [point for point in analysis.bifurcations if point.type == label]
        one, many = _NAMES.get(label, (label, label))
        places = [f"{point.parameters[name]:.6g}{criticality(point)}" for point in points]
        if len(points) > MOST_LISTED:
            ends = numbers((points[k].parameters[name] for k in (0, -1)), " to ")
            groups.append(f"{len(points)} {many} from {name} = {ends}")
        else:
            groups.append(f"{many if points[1:] else one} at {name} = {joined(places)}")
    if groups:
        yield f"Bifurcations: {'; '.join(groups)}."


def _untraced(analysis: Analysis) -> Iterator[str]:
    request, name = analysis.diagram.request, analysis.vary.name
    if not (request.cycles or request.forced):
        return
    ends: dict[str, set[float]] = {}
    for value, reason in analysis.loose_ends:
        ends.setdefault(re.split(f",? (at|beyond) {name} = ", reason)[0], set()).add(value)
    for cause, values in ends.items():
        place = where(analysis, [(value, value) for value in sorted(values)])
        yield f"Cycles were not followed further {place}: {cause}."
    if analysis.unexplained:
        yield (
            f"Nothing stable was traced {where(analysis, analysis.unexplained, ROUGH_DIGITS)}, "
            "so the size of the epidemics there is unknown"
            f"{', except where a simulation is quoted' if analysis.attractors else ''}."
        )


def _searched(analysis: Analysis) -> Iterator[str]:
    yield analysis.searched
