"""One response function: the paper's review of it, its diagram, and the two side by side."""

from dataclasses import dataclass, replace

from contlab.analytic import compare
from contlab.epidemics.lab.candidates import Candidate
from contlab.epidemics.lab.regimes import Cycles, Range, Regimes
from contlab.epidemics.lab.review import Review, Reviewer
from contlab.model.model import Model, kind_of
from contlab.results import Diagram, Point
from contlab.results.request import Vary
from contlab.studies.tracing import trace
from contlab.support.hooks import hook
from contlab.support.progress import announce

_WIDENING = 10  # the factor by which an end of the range moves out
_MOST_WIDENINGS = 6  # a window may be open on one side
_AT_END = 1e-9  # relative: a window that comes this near to an end may go on past it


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


def analyse(
    candidate: Candidate,
    reviewer: Reviewer,
    vary: Vary,
    *,
    widen: bool,
    cycles: bool,
) -> Analysis:
    """With `widen`, a range that spans decades may grow to hold the whole window."""
    announce(f"Analysing {candidate.name}")
    model = candidate.model
    review = reviewer.review(model) if reviewer.review else Review()
    if widen and vary.logarithmic:
        vary = _widened(model, vary, review)
    own = model.parameters[vary.name]
    marks = [own] if vary.low <= own <= vary.high else []
    diagram = trace(model, {vary.name: (vary.low, vary.high)}, marks=marks, cycles=cycles)
    diagram = replace(diagram, claims=compare(diagram))
    regimes = _regimes(diagram, review)
    analytic, numeric = _predicted(diagram), tuple(regimes.onsets())
    stable, unstable = regimes.endemic(stable=True), regimes.endemic(stable=False)
    # Two onsets can also enclose a stable range.
    encloses_stable = len(numeric) == 2 and not any(a < sum(numeric) / 2 < b for a, b in unstable)

    def window(onsets: tuple[float, ...] | None) -> Range | None:
        return (
            None
            if encloses_stable or onsets is None or len(onsets) != 2
            else (onsets[0], onsets[1])
        )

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
    )


def _widened(model: Model, vary: Vary, review: Review) -> Vary:
    """The range, grown by decades until it holds the whole window, which a steep response needs."""
    for _ in range(_MOST_WIDENINGS):
        diagram = trace(model, {vary.name: (vary.low, vary.high)})
        regimes = _regimes(diagram, review)
        ends = [end for ends in regimes.endemic(stable=False) for end in ends]
        ends = ends if regimes.onsets() else []  # else no wider range need bring one
        ends += _predicted(replace(diagram, claims=compare(diagram))) or ()
        lower = any(end <= vary.low * (1 + _AT_END) for end in ends)
        higher = any(end >= vary.high * (1 - _AT_END) for end in ends)
        if not (lower or higher):
            break
        low = vary.low / _WIDENING if lower else vary.low
        vary = Vary(vary.name, low, vary.high * _WIDENING if higher else vary.high)
    return vary


def _predicted(diagram: Diagram) -> tuple[float, ...] | None:
    types = kind_of(diagram.model).onsets
    claims = [claim for claim in diagram.claims if claim.type in (*types, "all")]
    if not claims or any(claim.verdict == "undecided" for claim in claims):
        return None
    return tuple(sorted(claim.analytic for claim in claims if claim.analytic is not None))


def _regimes(diagram: Diagram, review: Review) -> Regimes:
    if review.state in diagram.model.states:
        return Regimes(diagram, str(review.state))
    from contlab.report.figures.axes import default_state

    return Regimes(diagram, default_state(diagram.model, diagram.branches))
