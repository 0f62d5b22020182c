"""The lab's diagram of one model: its range, how long a cycle it follows, and its search."""

import math
from dataclasses import dataclass, replace

import numpy as np

from contlab.analytic import compare
from contlab.epidemics.lab.outbreaks import SEARCHED_VALUES, large_outbreaks
from contlab.epidemics.lab.regimes import Regimes, holds
from contlab.epidemics.lab.review import Review
from contlab.formats.study.overrides import lost_theory
from contlab.model import registry
from contlab.model.model import Model, kind_of
from contlab.results import Diagram
from contlab.results.request import Vary
from contlab.simulation.field import Field
from contlab.studies.tracing import trace

_WIDENING = 10  # the factor by which an end of the range moves out
_MOST_WIDENINGS = 6  # a window may be open on one side
_AT_END = 1e-9  # relative: a window that comes this near to an end may go on past it
# Beside a saddle-focus, cycles are followed up to this multiple of the endemic states' shortest
# natural period. On the way to a homoclinic orbit they would fold and double without end.
_LONGEST_BESIDE_SADDLE = 10


@dataclass(frozen=True, kw_only=True)
class Options:
    """As in `coverage`. With `widen`, a range that spans decades may grow to hold the window."""

    cycles: bool = True
    search: bool | None = None
    population: float | None = None
    max_period: float | None = None
    widen: bool = False


def traced(model: Model, vary: Vary, review: Review, options: Options) -> Regimes:
    """The diagram with its claims, and a mark at the model's own value."""
    longest, is_forced = options.max_period, kind_of(model).forced
    if not is_forced:
        steady = _equilibria(model, vary, review, options)
        vary, longest = steady.vary, longest or _longest_period(steady)
    own = model.parameters[vary.name]
    diagram = trace(
        model,
        {vary.name: (vary.low, vary.high)},
        marks=[own] if vary.low <= own <= vary.high else [],
        cycles=options.cycles,
        max_period=longest,
        search=options.search,
    )
    if options.cycles and options.search is not False and not is_forced:
        diagram = _after_large_outbreaks(_regimes(diagram, review))
    return _regimes(replace(diagram, claims=compare(diagram)), review)


def predicted_onsets(diagram: Diagram) -> tuple[float, ...] | None:
    """By the theory, in the range or not; None if it does not cover the case."""
    types, request = kind_of(diagram.model).onsets, diagram.request
    if request.cycles and not (diagram.complete or request.forced):
        # Cycles that were not followed leave "no other onset" undecided, but bear on no formula.
        steady = registry.load("engines", diagram.engine)(replace(request, cycles=False, seeds=()))
        diagram = replace(steady, claims=compare(steady))
    claims = [claim for claim in diagram.claims if claim.type in (*types, "all")]
    if not claims or any(claim.verdict == "undecided" for claim in claims):
        return None
    return tuple(sorted(claim.analytic for claim in claims if claim.analytic is not None))


def _equilibria(model: Model, vary: Vary, review: Review, options: Options) -> Regimes:
    """Over the range, grown by decades until it holds the window, which a steep response needs."""
    search = False if options.search is False else None
    for _ in range(_MOST_WIDENINGS + 1):
        regimes = _regimes(trace(model, {vary.name: (vary.low, vary.high)}, search=search), review)
        ends = _window_ends(regimes) if options.widen and vary.logarithmic else []
        lower = any(end <= vary.low * (1 + _AT_END) for end in ends)
        higher = any(end >= vary.high * (1 - _AT_END) for end in ends)
        if not (lower or higher):
            break
        low = vary.low / _WIDENING if lower else vary.low
        vary = Vary(vary.name, low, vary.high * _WIDENING if higher else vary.high)
    return regimes


def _window_ends(regimes: Regimes) -> list[float]:
    """The formula's onsets, and how far each branch that has an onset is unstable."""
    diagram, types = regimes.diagram, kind_of(regimes.diagram.model).onsets
    ends = [*(predicted_onsets(replace(diagram, claims=compare(diagram))) or ())]
    for index in {point.branch for point in diagram.points if point.type in types}:
        branch = diagram.branches[index]
        ends += branch.parameters[regimes.vary.name][~branch.stable].tolist()
    return ends


def _longest_period(steady: Regimes) -> float | None:
    """None unless one of several endemic states of a flow is a saddle-focus."""
    model, name = steady.diagram.model, steady.vary.name
    if kind_of(model).discrete or not steady.several_endemic():
        return None
    fastest, has_saddle_focus = 0.0, False
    for branch in steady.endemic_branches():
        for row in range(len(branch)):
            field = Field(model, {**model.parameters, name: branch.parameters[name][row]})
            state = np.array([branch.state[each][row] for each in model.states])
            values = np.linalg.eigvals(np.nan_to_num(field.jacobian(0.0, state)))
            if values.real.min() < 0 < values.real.max() and values.imag.any():
                has_saddle_focus = True
            elif branch.stable[row]:
                fastest = max(fastest, values.imag.max())
    if not (has_saddle_focus and fastest):
        return None
    return float(f"{_LONGEST_BESIDE_SADDLE * 2 * math.pi / fastest:.2g}")


def _after_large_outbreaks(regimes: Regimes) -> Diagram:
    """The engine's search is too sparse for an isola that is narrow in the parameter."""
    diagram, name = regimes.diagram, regimes.vary.name
    untraced, unsettled = large_outbreaks(regimes)
    longest = diagram.request.max_period or math.inf
    if seeds := tuple(seed for seed, end in untraced if end.period and end.period <= longest):
        diagram = registry.load("engines", diagram.engine)(replace(diagram.request, seeds=seeds))
        diagram = replace(diagram, warnings=(*lost_theory(diagram.model), *diagram.warnings))
    cycles = Regimes(diagram, regimes.state).cycles()
    on_branch = {seed.value for seed in seeds if cycles and holds(cycles.ranges, seed.value)}
    ends = {seed.value: end for seed, end in untraced if seed.value not in on_branch}
    attractors = sorted([*diagram.attractors, *ends.values()], key=lambda x: x.parameters[name])
    doubt = f"; {unsettled} of them did not settle" if unsettled else ""
    more = f"Large outbreaks were also simulated at {SEARCHED_VALUES} values{doubt}."
    return replace(diagram, attractors=tuple(attractors), searched=f"{diagram.searched} {more}")


def _regimes(diagram: Diagram, review: Review) -> Regimes:
    model = diagram.model
    infected = () if "I" in model.infected else model.infected[-1:]
    for name in (review.state, *infected, "I"):
        if name in model.states:
            return Regimes(diagram, str(name))
    from contlab.report.figures.axes import default_state

    return Regimes(diagram, default_state(model, diagram.branches))
