"""The derived conditions as a theory, which like any other sees the parameters and no diagram."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from contlab.analytic import compare
from contlab.analytic.seasons import at_times, crossings, period_mean
from contlab.analytic.theory import NoOther, Prediction, Threshold, Undecidable, Undecided
from contlab.epidemics.derivation.records import Basis
from contlab.epidemics.derivation.solving import (
    SLACK,
    SOURCE,
    STATEMENTS,
    ConditionSearch,
    is_among,
)
from contlab.model.model import Model, expand, kind_of
from contlab.results import Claim, Diagram
from contlab.results.request import Vary
from contlab.support.errors import InputError

_SAME_STATE = (1e-6, 1e-12)  # relative and absolute: crossings this close in state are one
# What the formulas assume is checked at these states, and at so many values of the parameter.
_SAMPLE_STATES = np.array([1e-6, 0.003, 0.07, 0.31, 0.62, 1.0])
_SAMPLE_VALUES = 33
_ROUNDING = 1e-12  # relative


def compared(
    own: Model, basis: Basis, R0: str, largest: float, diagrams: Sequence[Diagram]
) -> tuple[Claim, ...]:
    """`own` is the model that was derived, `R0` a name, and `largest` its largest known state."""

    def essence(model: Model) -> tuple[Any, ...]:
        return model.kind, model.equations, model.functions, model.period

    if not diagrams or not all(isinstance(diagram, Diagram) for diagram in diagrams):
        raise InputError("compare takes one diagram or more")
    for diagram in diagrams:
        if essence(diagram.model) != essence(own) or (
            basis.parameters and diagram.model.start != own.start
        ):
            raise InputError("compare: the diagram is of another model than the derivation")
    theory = partial(_theory, basis, R0, largest)
    requests = (
        replace(d.request, model=replace(d.model, theory=theory), formulas=()) for d in diagrams
    )
    return compare(*(replace(d, request=r) for d, r in zip(diagrams, requests, strict=True)))


def _theory(
    basis: Basis, R0: str, largest: float, model: Model, vary: Sequence[Vary]
) -> Iterator[Prediction]:
    if "everything" in basis.gaps:
        raise Undecidable(basis.gaps["everything"])
    model = Model(
        kind=model.kind,
        equations=model.equations,
        functions={**model.functions, **basis.functions},
        parameters={**model.parameters, **basis.parameters},
        start=model.start,
        bounds={
            x: (a - SLACK * (1 + abs(a)), b + SLACK * (1 + abs(b)))
            for x, (a, b) in model.bounds.items()
        },
        period=model.period,
        responses=[name for name, (_, orders) in basis.generals.items() if not orders],
    )
    _check_assumptions(basis, model, vary[0])
    if kind_of(model).forced:
        yield from _seasonal(basis, R0, model, vary[0])
        return
    search = ConditionSearch(basis, model, vary[0], largest)
    points = _branch_points(search, R0, vary[0])
    yield from points
    for locus in basis.loci:
        yield from (
            each for each in search.folds(locus, points) if not is_among(each, points, vary[0])
        )
        yield from search.oscillations(locus)
    for type in ["BP", "LP", *(["PD", "NS"] if kind_of(model).discrete else ["H"])]:
        gap = basis.gaps.get("all") or basis.gaps.get(type)
        if not gap and type in STATEMENTS and not all(locus.conditions for locus in basis.loci):
            gap = "its condition is not derived"
        yield Undecided(type, gap, SOURCE) if gap else NoOther(type, SOURCE)


def _branch_points(search: ConditionSearch, R0: str, vary: Vary) -> list[Prediction]:
    """A crossing may be known from several families, and two may share their parameter."""
    basis, points = search.basis, []
    sources = [(basis.invasion, f"invasion: {R0} = 1")] if basis.invasion else []
    sources += [(locus, "two families of equilibria cross") for locus in basis.loci]
    places: list[tuple[Prediction, Any]] = []
    for locus, statement in sources:
        for prediction in search.crossings(locus, statement):
            state = search.state_at(locus, prediction)
            alike = [
                other
                for other, there in places
                if state is None or there is None or np.allclose(state, there, *_SAME_STATE)
            ]
            if not is_among(prediction, alike, vary):
                points.append(prediction)
                places.append((prediction, state))
    return points


def _check_assumptions(basis: Basis, model: Model, vary: Vary) -> None:
    for pair in basis.assumed.items():
        trees = [expand(model, text) for text in pair]
        for number in np.linspace(vary.low, vary.high, _SAMPLE_VALUES):
            values: dict[str, Any] = {**model.parameters, vary.name: number}
            values |= dict.fromkeys(model.states, _SAMPLE_STATES)
            left, right = (at_times(tree, values, _SAMPLE_STATES) for tree in trees)
            if (abs(left - right) > _ROUNDING * abs(right)).any():
                where = f"{vary.name} = {number:.6g}"
                raise Undecidable(f"the formulas use {' = '.join(pair)}, which fails at {where}")


def _seasonal(basis: Basis, R0: str, model: Model, vary: Vary) -> Iterator[Prediction]:
    if basis.seasonal is None:
        yield Undecided(
            "BPC", "with forcing, invasion is derived for one infected state only", SOURCE
        )
        return
    growth = expand(model, "({}) - ({})".format(*basis.seasonal))
    found = crossings(
        lambda x: period_mean(growth, {**model.parameters, vary.name: x}, model.period), vary
    )
    yield from (Threshold("BPC", {vary.name: x}, f"invasion: {R0} = 1", SOURCE) for x in found)
    if not found:
        yield Undecided("BPC", f"{R0} does not cross 1 in this range", SOURCE)
