"""Sentences on the steady states: their local stability, and what the paper says of them."""

from collections.abc import Iterator
from itertools import pairwise

from contlab.epidemics.lab.analysis import Analysis
from contlab.epidemics.lab.phrases import ROUGH_DIGITS, numbers, own_value, where
from contlab.epidemics.lab.regimes import Range
from contlab.epidemics.lab.review import response_argument
from contlab.model.expression import Call, walk
from contlab.model.model import expand
from contlab.results import Point


def stability(analysis: Analysis) -> Iterator[str]:
    regimes = analysis.regimes
    if analysis.diagram.request.forced:
        yield "The model is forced, so its endemic states are cycles, and count as recurrent."
    elif not (analysis.stable or analysis.unstable):
        nodes = walk(expand(analysis.model, f"{analysis.model.responses[0]}(t)"))
        jumps = any(isinstance(node, Call) and node.name == "heav" for node in nodes)
        if jumps and not regimes.disease_free():
            yield "No endemic equilibrium was found; it may fall on the jump, and so not exist."
        else:
            yield "No endemic equilibrium was found."
    elif not regimes.several_endemic():
        yield f"The endemic state is {_local(analysis, analysis.stable, analysis.unstable)}."
        yield from (
            f"At {own_value(analysis)} it is {_levels(point)}." for point in analysis.endemic
        )
    else:
        yield f"There are several endemic states {_within(analysis, regimes.several_endemic())}."
        for branch in sorted(regimes.endemic_branches(), key=lambda b: b.state[analysis.state][0]):
            own = [p for p in analysis.endemic if analysis.diagram.branches[p.branch] is branch]
            levels = (branch.state[analysis.state].min(), branch.state[analysis.state].max())
            shown = " to ".join(dict.fromkeys(f"{level:.6g}" for level in levels))
            alone = regimes.only(branch)
            if alone.several_endemic():
                kinds = (("a locally stable", True), ("an unstable", False))
                spans = ((kind, alone.endemic(stable)) for kind, stable in kinds)
                words = [f"{kind} one {_within(analysis, span)}" for kind, span in spans if span]
                yield f"With {analysis.state} = {shown} there is {', and '.join(words)}."
                for point in own:
                    kind = "locally stable" if point.stable else "unstable"
                    yield f"At {own_value(analysis)} the one with {_levels(point)} is {kind}."
            else:
                local = _local(analysis, alone.endemic(stable=True), alone.endemic(stable=False))
                yield f"The one with {analysis.state} = {shown} is {local}."
    if free := regimes.disease_free():
        yield f"The disease-free state is locally stable {_within(analysis, free)}."


def _local(analysis: Analysis, stable: tuple[Range, ...], unstable: tuple[Range, ...]) -> str:
    """The bifurcations are listed once, so a rough range will do."""
    kinds = (("unstable", unstable), ("locally stable", stable))
    words = [f"{kind} {_within(analysis, ranges)}" for kind, ranges in kinds if ranges]
    ends = sorted([*stable, *unstable])
    is_split = all(a[1] == b[0] for a, b in pairwise(ends))
    if len(words) == 2 and is_split and (ends[0][0], ends[-1][1]) == _whole(analysis):
        words[1] = "locally stable elsewhere"
    return ", and ".join(words)


def formula(analysis: Analysis) -> Iterator[str]:
    vary, predicted = analysis.vary, analysis.analytic_onsets
    if predicted is None:
        yield "No formula gives the onset of oscillations in this case, so that is numeric only."
    elif any(claim.failed for claim in analysis.diagram.claims):
        yield "The paper's formulas and the numerics disagree; see the warnings."
    elif outside := [x for x in predicted if not vary.low <= x <= vary.high]:
        yield f"The formula has an onset outside the traced range, at {numbers(outside)}."
    elif analysis.stable or analysis.unstable:
        yield "The paper's formula agrees on local stability."


def review(analysis: Analysis) -> Iterator[str]:
    for each in analysis.review.slopes:
        place = f"{response_argument(analysis.model)} = {each.argument:.6g}"
        subject = place if len(analysis.review.slopes) > 1 else "state"
        words = f"The slope at the endemic {subject} is {each.slope:.6g}"
        if each.critical is not None:
            side = "above" if each.slope > each.critical else "not above"
            words += f", {side} the critical slope {each.critical:.6g}"
        yield f"{words}: {each.consequence}."
    assumptions = analysis.review.assumptions
    if assumptions and all(each.holds for each in assumptions):
        listed = ", ".join(each.statement for each in assumptions)
        yield f"It meets the paper's assumptions: {listed}."
    yield from analysis.review.remarks


def broken_assumptions(analysis: Analysis) -> Iterator[str]:
    for each in analysis.review.assumptions:
        if not each.holds:
            yield f"It breaks the assumption '{each.statement}': {each.fault}."


def _levels(point: Point) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in point.state.items())


def _whole(analysis: Analysis) -> Range:
    return analysis.vary.low, analysis.vary.high


def _within(analysis: Analysis, ranges: tuple[Range, ...]) -> str:
    is_whole = ranges == (_whole(analysis),)
    return "throughout" if is_whole else where(analysis, ranges, ROUGH_DIGITS)
