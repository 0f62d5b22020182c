"""Handing a study to the engines, and their diagrams to the adapter."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

from contlab.formats.study.overrides import lost_theory
from contlab.formats.study.seeds import seeded
from contlab.formats.study.study import Study
from contlab.model import registry
from contlab.model.model import Model, interval, require_model
from contlab.model.scope import constant, place
from contlab.report.outcomes import Verification
from contlab.results import Claim, Diagram, Series
from contlab.results.engine import abilities_of
from contlab.results.request import Request, Vary
from contlab.support.errors import InputError, suggestion
from contlab.support.progress import announce

if TYPE_CHECKING:
    from contlab.simulation.results import TimeSeries

ENGINES = ("native", "pycont")  # those of a verification
Marks = Iterable[float] | Mapping[str, Iterable[float]]


def trace(
    model: Any,
    vary: Mapping[str, Sequence[float | str]] | None = None,
    *,
    marks: Marks = (),
    cycles: bool = False,
    max_period: float | None = None,
    search: bool | None = None,
    simulations: Iterable["TimeSeries"] = (),
    engine: str = "native",
    prove: bool = False,
) -> Diagram:
    """The bifurcation diagram of a model. There is nothing to tune.

    Parameters
    ----------
    model : Model, or a PyDSTool generator or `args`
    vary : mapping of str to (low, high), optional
        One or two parameters, with their ranges. By default the model's own.
    marks : iterable of float, or a mapping of them by parameter, optional
        Values at which every solution is reported, as a point of type "UZ". A plain list is for
        the first parameter.
    cycles : bool, default False
        Follow periodic orbits too. A forced model always has them followed.
    max_period : float, optional
        The longest period to follow; for a map, 16 by default.
    search : bool, optional
        By default a short search looks for what is not connected to the start. True asks for a
        thorough one, and False for none. `Diagram.searched` says what was done.
    simulations : iterable of TimeSeries, optional
        From `contlab.simulate`. What each settles on is traced too, so this implies `cycles`.
    engine : str, default "native"
        Or "pycont", or a plugin's.
    prove : bool, default False
        Give each point a proved `enclosure`, or the `reason` why it has none.

    Returns
    -------
    Diagram
        A numerical failure raises nothing, and shows in its `complete` and `warnings`.

    Raises
    ------
    InputError
        For bad input, and if there is no solution to start from.

    Examples
    --------
    >>> import contlab
    >>> sis = contlab.Model(equations={"I": "beta*I*(1 - I) - I/4"}, parameters={"beta": 0.5})
    >>> (point,) = contlab.trace(sis, {"beta": (0.1, 1)}).points
    >>> point.type, round(point.parameters["beta"], 12)
    ('BP', 0.25)
    """
    warnings = lost_theory(model) if isinstance(model, Model) else ()
    model = _as_model(model)
    if max_period is not None:
        with place("max_period"):
            max_period = constant(max_period)
    ranges = _ranges(model.ranges if vary is None else vary, marks)
    request = Request(model, ranges, cycles=cycles, max_period=max_period, search=search)
    request = seeded(request, simulations)
    diagram = _traced(request, engine, "", warnings)
    return _proved([diagram], ())[0][0] if prove else diagram


def run_study(study: Study) -> Diagram:
    """Trace a study with its own engine. Nothing is written or drawn.

    Returns
    -------
    Diagram
        With the study's title, claims, series and figures, and proofs if the study asks.
        A numerical failure, or a series that cannot be computed, shows in its `warnings`.

    Raises
    ------
    InputError
        If there is nothing to vary, or no solution to start from.
    """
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


def verify_study(study: Study) -> Verification:
    """Trace a study with both `ENGINES`, whichever it names, and judge its claims against both.

    Returns
    -------
    Verification
        With one diagram only, and the reason, if the second engine cannot trace the study.

    Raises
    ------
    InputError
        If the first engine cannot.
    """
    request, (first, second) = study.request(), ENGINES
    announce(f"Tracing {study.name} with the {first} engine")
    with place(study.name):
        diagrams = [_traced(request, first, study.title)]
    refusals, limits = [], []
    if request.forced and not abilities_of(second).traces_cycles:
        limits.append(
            f"{second} does not trace forced models, so only the {first} engine was checked"
        )
    else:
        announce(f"Tracing {study.name} with the {second} engine")
        try:
            diagrams.append(_traced(request, second, study.title))
        except InputError as error:
            refusals.append(f"{second} gave no diagram, so only one engine was checked: {error}")
    with place(study.name):
        claims = _claims(study, diagrams)
    if len(diagrams) > 1 and any(second not in claim.numeric for claim in claims):
        limits.append(
            f"{second} does not locate every type of point; those have the {first} value alone"
        )
    if study.prove:
        diagrams, claims = _proved(diagrams, claims)
    return Verification(
        study, tuple(diagrams), claims, tuple(refusals), tuple(limits), *_series(study)
    )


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
    from contlab.studies.series import compute_series

    return compute_series(study)


def _as_model(model: Any) -> Model:
    is_pydstools = any(kind.__module__.startswith("PyDSTool") for kind in type(model).__mro__)
    if is_pydstools or (isinstance(model, Mapping) and "varspecs" in model):
        from contlab.pydstool import to_model

        return to_model(model)
    require_model(model, "a Model or a PyDSTool generator")
    return cast(Model, model)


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
