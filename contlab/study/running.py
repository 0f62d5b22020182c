"""Handing a study to the engines, and their diagrams to the adapter."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from contlab.errors import InputError, suggestion
from contlab.model import registry
from contlab.model.model import Model, interval
from contlab.model.scope import constant, place
from contlab.progress import announce
from contlab.request import Request, Vary
from contlab.results import Claim, Diagram, Series
from contlab.study.overrides import lost_theory
from contlab.study.study import Study

ENGINES = ("native", "pycont")  # those of a verification
# How PyCont begins a statement of its scope. A verification says so only if a claim is affected.
_OUT_OF_SCOPE = ("the pycont engine does not ", "the pycont engine locates no ")
Marks = Iterable[float] | Mapping[str, Iterable[float]]


def trace(
    model: Any,
    vary: Mapping[str, Sequence[float | str]] | None = None,
    *,
    marks: Marks = (),
    cycles: bool = False,
    max_period: float | None = None,
    search: bool = False,
    engine: str = "native",
    prove: bool = False,
) -> Diagram:
    """The bifurcation diagram of a `Model`, or of a PyDSTool generator or `args`.

    `vary` gives one or two parameters their ranges, as {"a": (1e-4, 1)}; by default the model's
    own. `marks` are values of the first, or of each by name, at which every solution is reported.
    `cycles` follows periodic orbits up to `max_period`, and `search` looks for branches that are
    not connected to the start. `prove` gives each point a proved `enclosure`, or the `reason` why
    it has none. Bad input raises `InputError`; a numerical failure does not, and
    shows in `Diagram.complete` and `Diagram.warnings`.
    """
    warnings = lost_theory(model) if isinstance(model, Model) else ()
    model = _as_model(model)
    if max_period is not None:
        with place("max_period"):
            max_period = constant(max_period)
    ranges = _ranges(model.ranges if vary is None else vary, marks)
    request = Request(model, ranges, cycles=cycles, max_period=max_period, search=search)
    diagram = _traced(request, engine, "", warnings)
    return _proved([diagram], ())[0][0] if prove else diagram


def run_study(study: Study) -> Diagram:
    """The study's diagram by its own engine, with whatever can be claimed of it."""
    diagram = _traced(study.request(), study.engine, study.title, lost_theory(study.model))
    series, doubts = _series(study)
    claims = _claims(study, [diagram])
    if study.prove:
        (diagram,), claims = _proved([diagram], claims)
    return replace(
        diagram,
        claims=claims,
        series=series,
        figures=tuple(study.figure),
        warnings=(*diagram.warnings, *doubts),
    )


@dataclass(frozen=True)
class Verification:
    """A study traced by both engines, with its claims set against both."""

    study: Study
    diagrams: tuple[Diagram, ...]
    claims: tuple[Claim, ...]
    refusals: tuple[str, ...]  # why an engine gave no diagram, though it was meant to
    series: tuple[Series, ...] = ()
    series_warnings: tuple[str, ...] = ()

    @property
    def complete(self) -> bool:
        return not self.refusals and all(diagram.complete for diagram in self.diagrams)

    @property
    def warnings(self) -> tuple[str, ...]:
        by_engine = (
            f"{diagram.engine}: {warning}"
            for diagram in self.diagrams
            for warning in diagram.warnings
            if not warning.startswith(_OUT_OF_SCOPE)
        )
        others = (*self.refusals, *self._limits, *self.series_warnings)
        return (*lost_theory(self.study.model), *by_engine, *others)

    @property
    def _limits(self) -> tuple[str, ...]:
        """What PyCont is not made for. It does not count against completeness."""
        if self.diagrams[0].request.forced:
            return ("pycont does not trace forced models, so only the native engine was checked",)
        if not self.refusals and any("pycont" not in claim.numeric for claim in self.claims):
            return (
                "pycont does not locate every type of point; those have the native value alone",
            )
        return ()

    @property
    def diagram(self) -> Diagram:
        """The native diagram, carrying the claims and warnings of both."""
        return replace(
            self.diagrams[0],
            claims=self.claims,
            warnings=self.warnings,
            series=self.series,
            figures=tuple(self.study.figure),
        )


def verify_study(study: Study) -> Verification:
    request = study.request()
    announce(f"Tracing {study.name} with the native engine")
    with place(study.name):
        diagrams, refusals = [_traced(request, "native", study.title)], []
    try:
        if not request.forced:
            announce(f"Tracing {study.name} with PyCont")
            diagrams.append(_traced(request, "pycont", study.title))
    except InputError as error:
        refusals.append(f"pycont gave no diagram, so only one engine was checked: {error}")
    with place(study.name):
        claims = _claims(study, diagrams)
    if study.prove:
        diagrams, claims = _proved(diagrams, claims)
    return Verification(study, tuple(diagrams), claims, tuple(refusals), *_series(study))


def _traced(request: Request, engine: str, title: str, warnings: tuple[str, ...] = ()) -> Diagram:
    diagram: Diagram = registry.load("engines", engine)(request)
    if title == diagram.title and not warnings:
        return diagram
    return replace(diagram, title=title, warnings=(*warnings, *diagram.warnings))


def _claims(study: Study, diagrams: Sequence[Diagram]) -> tuple[Claim, ...]:
    if not study.has_claims:
        return ()
    from contlab.analytic import compare

    return tuple(replace(claim, study=study.name) for claim in compare(*diagrams))


def _proved(
    diagrams: Sequence[Diagram], claims: Sequence[Claim]
) -> tuple[list[Diagram], tuple[Claim, ...]]:
    """After the claims, which are to judge the engines' own values."""
    from contlab.proof import proved
    from contlab.proof.claims import with_enclosures

    results = [proved(diagram) for diagram in diagrams]
    return results, with_enclosures(claims, diagrams, results)


def _series(study: Study) -> tuple[tuple[Series, ...], tuple[str, ...]]:
    if not study.series:
        return (), ()
    from contlab.study.series import compute_series

    return compute_series(study)


def _as_model(model: Any) -> Model:
    if isinstance(model, Model):
        return model
    is_theirs = any(kind.__module__.startswith("PyDSTool") for kind in type(model).__mro__)
    if not (is_theirs or (isinstance(model, Mapping) and "varspecs" in model)):
        raise InputError(
            f"expected a Model or a PyDSTool generator, not {type(model).__name__}; "
            "contlab.load gives the Model of a name or a file"
        )
    from contlab.pydstool import to_model

    return to_model(model)


def _ranges(vary: Any, marks: Marks) -> tuple[Vary, ...]:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('vary: give a parameter and its range, as in vary={"a": (0, 1)}')
    by_name = marks if isinstance(marks, Mapping) else {next(iter(vary)): marks}
    for name, values in by_name.items():
        if name not in vary:
            raise InputError(f"marks: '{name}' is not varied{suggestion(str(name), vary)}")
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"marks of {name}: expected a list of numbers, not {values!r}")
    ranges = []
    for name, ends in vary.items():
        with place(f"range of {name}"):
            low, high = interval(ends)
        ranges.append(Vary(str(name), low, high, tuple(by_name.get(name, ()))))
    return tuple(ranges)
