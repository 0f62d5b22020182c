"""One response function: the paper's review of it, its diagram, and the two side by side."""

from dataclasses import dataclass, replace

from contlab.analytic import compare
from contlab.epidemics.lab.candidates import Candidate
from contlab.epidemics.lab.reading import ONSETS, Cycles, Range, Reading
from contlab.epidemics.lab.review import Review, Reviewer
from contlab.model.model import Model
from contlab.results import Diagram, Point
from contlab.results.request import Vary
from contlab.studies.tracing import trace
from contlab.support.progress import announce

_WIDENING = 10
_MOST_WIDENINGS = 6


@dataclass(frozen=True, kw_only=True)
class Window:
    """The two values between which the endemic state oscillates, if there are just two."""

    analytic: Range | None
    numeric: Range | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Analysis:
    name: str
    diagram: Diagram
    review: Review
    state: str
    noise: float  # below this the state is absent
    window: Window
    analytic_onsets: tuple[float, ...] | None  # None: the theory does not cover this case
    numeric_onsets: tuple[float, ...]
    stable: tuple[Range, ...]  # where an endemic equilibrium is
    unstable: tuple[Range, ...]
    endemic: tuple[Point, ...]  # at the model's own value of the parameter
    own_cycles: tuple[Point, ...]  # likewise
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
        from contlab.epidemics.lab.wording import paragraph

        return paragraph(self)


def analyse(
    candidate: Candidate,
    reviewer: Reviewer,
    vary: Vary,
    *,
    widen: bool,
    cycles: bool,
) -> Analysis:
    announce(f"Analysing {candidate.name}")
    model = candidate.model
    review = reviewer.review(model) if reviewer.review else Review()
    if widen and vary.logarithmic:
        vary = _widened(model, vary, review)
    own = model.parameters[vary.name]
    marks = [own] if vary.low <= own <= vary.high else []
    diagram = trace(model, {vary.name: (vary.low, vary.high)}, marks=marks, cycles=cycles)
    diagram = replace(diagram, claims=compare(diagram))
    reading = _reading(diagram, review)
    analytic, numeric = _predicted(diagram), tuple(reading.onsets())
    stable, unstable = reading.endemic(stable=True), reading.endemic(stable=False)
    # Two onsets can also enclose a stable range.
    calm = len(numeric) == 2 and not any(a < sum(numeric) / 2 < b for a, b in unstable)

    def window(onsets: tuple[float, ...] | None) -> Range | None:
        return None if calm or onsets is None or len(onsets) != 2 else (onsets[0], onsets[1])

    return Analysis(
        name=candidate.name,
        diagram=diagram,
        review=review,
        state=reading.state,
        noise=reading.noise,
        window=Window(analytic=window(analytic), numeric=window(numeric)),
        analytic_onsets=analytic,
        numeric_onsets=numeric,
        stable=stable,
        unstable=unstable,
        endemic=tuple(reading.marked(cycles=False)),
        own_cycles=tuple(reading.marked(cycles=True)),
        cycles=reading.cycles(),
        bistable=reading.bistable(),
        unexplained=reading.unexplained(),
        loose_ends=tuple(reading.loose_ends()),
    )


def _widened(model: Model, vary: Vary, review: Review) -> Vary:
    """The range, grown by decades until it holds the whole window, which a steep response needs."""
    for _ in range(_MOST_WIDENINGS):
        diagram = trace(model, {vary.name: (vary.low, vary.high)})
        reading = _reading(diagram, review)
        ends = [end for ends in reading.endemic(stable=False) for end in ends]
        ends = ends if reading.onsets() else []  # else no wider range need bring one
        ends += _predicted(replace(diagram, claims=compare(diagram))) or ()
        lower = any(end <= vary.low * (1 + 1e-9) for end in ends)
        higher = any(end >= vary.high * (1 - 1e-9) for end in ends)
        if not (lower or higher):
            break
        vary = Vary(vary.name, vary.low / _WIDENING**lower, vary.high * _WIDENING**higher)
    return vary


def _predicted(diagram: Diagram) -> tuple[float, ...] | None:
    types = ONSETS[diagram.model.kind]
    claims = [claim for claim in diagram.claims if claim.type in (*types, "all")]
    if not claims or any(claim.verdict == "undecided" for claim in claims):
        return None
    return tuple(sorted(claim.analytic for claim in claims if claim.analytic is not None))


def _reading(diagram: Diagram, review: Review) -> Reading:
    if review.state in diagram.model.states:
        return Reading(diagram, str(review.state))
    from contlab.report.figures.axes import default_state

    return Reading(diagram, default_state(diagram.model, diagram.branches))
