"""One response function: the paper's review of it, its diagram, and the two side by side."""

from dataclasses import dataclass

import numpy as np

from contlab.epidemics.lab.candidates import Candidate
from contlab.epidemics.lab.diagrams import Options, predicted_onsets, traced
from contlab.epidemics.lab.outbreaks import Tipping, tipping
from contlab.epidemics.lab.population import Population, population
from contlab.epidemics.lab.recurrence import AFTER_OUTBREAK, DEPENDS, Recurrence, recurrence
from contlab.epidemics.lab.regimes import Cycles, Range, Regimes, holds
from contlab.epidemics.lab.review import Review, Reviewer
from contlab.model.model import Model
from contlab.results import Diagram, Point
from contlab.results.attractor import Attractor
from contlab.results.diagram import NOT_SEARCHED
from contlab.results.request import Vary
from contlab.studies.tracing import trace
from contlab.support.hooks import hook
from contlab.support.progress import announce


@dataclass(frozen=True, kw_only=True)
class Window:
    """The two values between which the endemic state oscillates, if there are just two.

    Attributes
    ----------
    analytic, numeric : (float, float) or None
        By the paper's formula and by continuation.
    """

    analytic: Range | None
    numeric: Range | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Analysis:
    """What one response function does to the model. It prints as sentences.

    A range is a pair (low, high) of the varied parameter.

    Attributes
    ----------
    name : str
        The function as it was given.
    recurrence : tuple of Recurrence
        The answer, with its `low` and `high`, for each part of the range.
    tipping : tuple of Tipping
        Where endemic states and recurrent epidemics coexist, the smallest outbreak from each.
    population : Population or None
        Where the troughs are below one person, if a population was given.
    attractors : tuple of Attractor
        Recurrent epidemics that simulations found and no branch holds, such as chaotic ones.
    searched : str
        What was looked for, and where.
    diagram : Diagram
        With the theory's claims; `model` and `vary` are its own.
    review : Review
        The paper's checks, of which `threshold_function` is one.
    state : str
        The state that measures the epidemic.
    noise : float
        Below this, that state counts as absent.
    window : Window
    analytic_onsets, numeric_onsets : tuple of float
        The Hopf points, or a map's flips and Neimark-Sacker points. The first is None where the
        theory does not cover the case.
    stable, unstable : tuple of ranges
        Where there is such an endemic equilibrium.
    endemic, own_cycles : tuple of Point
        The endemic equilibria and the cycles at the model's own value of the parameter.
    cycles : Cycles or None
        The `ranges`, `period`, `peak` and `trough` of the stable cycles.
    bistable, unexplained : tuple of ranges
        Where two of the traced solutions are stable, and where none is.
    loose_ends : tuple of (float, str)
        Where a branch of cycles stops inside the range without meeting another, and why.
    bifurcations : tuple of Point
    warnings : tuple of str
    """

    name: str
    diagram: Diagram
    review: Review
    state: str
    noise: float
    window: Window
    analytic_onsets: tuple[float, ...] | None
    numeric_onsets: tuple[float, ...]
    stable: tuple[Range, ...]
    unstable: tuple[Range, ...]
    endemic: tuple[Point, ...]
    own_cycles: tuple[Point, ...]
    cycles: Cycles | None
    bistable: tuple[Range, ...]
    unexplained: tuple[Range, ...]
    loose_ends: tuple[tuple[float, str], ...]
    tipping: tuple[Tipping, ...] = ()
    population: Population | None = None

    @property
    def regimes(self) -> Regimes:
        return Regimes(self.diagram, self.state)

    @property
    def recurrence(self) -> tuple[Recurrence, ...]:
        return recurrence(self.regimes, [t.value for t in self.tipping if t.outbreak is None])

    @property
    def attractors(self) -> tuple[Attractor, ...]:
        return tuple(self.regimes.attractors())

    @property
    def searched(self) -> str:
        return self.diagram.searched or NOT_SEARCHED

    @property
    def model(self) -> Model:
        return self.diagram.model

    @property
    def vary(self) -> Vary:
        return self.diagram.request.vary[0]

    @property
    def threshold_function(self) -> str | None:
        return self.review.threshold_function

    @property
    def bifurcations(self) -> tuple[Point, ...]:
        points = (point for point in self.diagram.points if point.type != "UZ")
        return tuple(sorted(points, key=lambda point: point.parameters[self.vary.name]))

    @property
    def warnings(self) -> tuple[str, ...]:
        failed = (f"formula and numerics differ: {c}" for c in self.diagram.claims if c.failed)
        return (*self.review.warnings, *failed, *self.diagram.warnings)

    def __repr__(self) -> str:
        return str(hook("analysis_text")(self))


def analyse(candidate: Candidate, reviewer: Reviewer, vary: Vary, options: Options) -> Analysis:
    announce(f"Analysing {candidate.name}")
    model = candidate.model
    review = reviewer.review(model) if reviewer.review else Review()
    regimes = traced(model, vary, review, options)
    diagram = regimes.diagram
    analytic, numeric = predicted_onsets(diagram), tuple(regimes.onsets())
    stable, unstable = regimes.endemic(stable=True), regimes.endemic(stable=False)
    # Two onsets can also enclose a stable range.
    encloses_stable = len(numeric) == 2 and not any(a < sum(numeric) / 2 < b for a, b in unstable)

    def window(onsets: tuple[float, ...] | None) -> Range | None:
        return (
            None
            if encloses_stable or onsets is None or len(onsets) != 2
            else (onsets[0], onsets[1])
        )

    outbreaks = (tipping(regimes, point) for point in _beside_epidemics(regimes))
    return Analysis(
        name=candidate.name,
        diagram=diagram,
        review=review,
        state=regimes.state,
        noise=regimes.noise,
        window=Window(analytic=window(analytic), numeric=window(numeric)),
        analytic_onsets=analytic,
        numeric_onsets=numeric,
        stable=stable,
        unstable=unstable,
        endemic=tuple(regimes.marked(cycles=False)),
        own_cycles=tuple(regimes.marked(cycles=True)),
        cycles=regimes.cycles(),
        bistable=regimes.bistable(),
        unexplained=regimes.unexplained(),
        loose_ends=tuple(regimes.loose_ends()),
        tipping=tuple(sorted(outbreaks, key=lambda each: (each.value, each.endemic))),
        population=population(regimes, options.population) if options.population else None,
    )


def _beside_epidemics(regimes: Regimes) -> list[Point]:
    """The endemic states at the model's own value if that is bistable, or else in each range."""
    model, vary = regimes.diagram.model, regimes.vary
    parts = [part for part in recurrence(regimes) if part.answer in (AFTER_OUTBREAK, DEPENDS)]
    ranges = [(part.low, part.high) for part in parts if part.low < part.high]
    single = [part.low for part in parts if part.low == part.high]
    if holds(ranges, model.parameters[vary.name]):
        return regimes.marked(cycles=False)
    marks = [_middle(*ends, vary.logarithmic) for ends in ranges] or single[len(single) // 2 :][:1]
    if not marks or regimes.diagram.request.forced:
        return []
    ends, search = (vary.low, vary.high), regimes.diagram.request.search
    steady = Regimes(trace(model, {vary.name: ends}, marks=marks, search=search), regimes.state)
    return steady.marked(cycles=False)


def _middle(low: float, high: float, logarithmic: bool) -> float:
    """The roundest number in the middle half of the range."""
    first, middle, last = (np.geomspace if logarithmic else np.linspace)(low, high, 5)[1:4]
    rounded = (float(f"{middle:.{digits}e}") for digits in range(17))
    return next(value for value in rounded if first <= value <= last)
