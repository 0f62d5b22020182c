"""Computing the series of a study: formulas, simulations, and its curves at other values."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from contlab.analytic.seasons import at_times
from contlab.formats.study.schema import SeriesTable
from contlab.formats.study.series_tables import (
    SERIES_KINDS,
    check,
    formula,
    label,
    members,
    number,
    span,
    start,
    with_definitions,
)
from contlab.formats.study.study import Study
from contlab.model import registry
from contlab.model.model import Model, kind_of, overridden
from contlab.model.scope import place
from contlab.results import Series
from contlab.results.branch_kinds import branch_kind
from contlab.studies.sampling import sampled
from contlab.support.arrays import Array
from contlab.support.errors import InputError
from contlab.support.progress import announce

_SAMPLES = 400  # of a formula, by default: enough to look smooth across a page
_DOT_RESOLUTION = 1e-4  # of an orbit diagram's height; closer dots at one value are one dot
Computed = tuple[Array, Sequence[str]]  # the rows x and y, and warnings


def compute_series(study: Study) -> tuple[tuple[Series, ...], tuple[str, ...]]:
    """The study's series and warnings. One that fails is left out, so the diagram is not lost."""
    series: list[Series] = []
    warnings: list[str] = []
    for table in study.series:
        announce(f"Computing the series {table.name}")
        try:
            lines, remarks = _lines(study, table)
        except InputError as error:
            lines, remarks = [], [f"left out: {error}"]
        series += lines
        warnings += [f"series {table.name}: {remark}" for remark in dict.fromkeys(remarks)]
    return tuple(series), tuple(warnings)


def _lines(study: Study, table: SeriesTable) -> tuple[list[Series], list[str]]:
    """A series for each label; members of a family that share a label make one."""
    # The model may have been changed since the file was read.
    model = with_definitions(study.model, study.definitions)
    check(table, model, study.ranges, place)
    parts: dict[str, list[Array]] = {}
    warnings: list[str] = []
    for member in members(table, model):
        points, remarks = _COMPUTE_BY_KIND[table.kind](table, member, study)
        if np.isfinite(points).any():
            parts.setdefault(label(table, member), []).append(points)
        else:
            remarks = [*remarks, "it has no points"]
        which = "".join(f"at {name} = {member.parameters[name]:g}: " for name in table.each)
        warnings += [which + remark for remark in remarks]
    dots = table.dots or SERIES_KINDS[table.kind].always_dots
    lines = []
    for text, pieces in parts.items():
        x, y = map(tuple, _joined(pieces).tolist())
        lines.append(Series(name=table.name, label=text, x=x, y=y, dots=dots))
    return lines, warnings


def _formula(table: SeriesTable, model: Model, _: Study) -> Computed:
    texts = (table.over if table.x is None else table.x, table.y, table.where)
    trees = [formula(model, 1 if text is None else text, [table.over]) for text in texts]

    def curve(values: Array) -> Array:
        known: Mapping[str, Any] = {**model.parameters, table.over: values}
        x, y, condition = (at_times(tree, known, values) for tree in trees)
        return np.where((condition > 0) & np.isfinite(x) & np.isfinite(y), [x, y], np.nan)

    vary = span(table, model)
    spaced = np.geomspace if vary.logarithmic else np.linspace
    values = spaced(vary.low, vary.high, table.samples or _SAMPLES)
    return (curve(values) if table.dots else sampled(curve, values)), ()


def _simulation(table: SeriesTable, model: Model, _: Study) -> Computed:
    orbit = _simulated(table, model)
    known = {**model.parameters, **orbit.state}
    texts = ("t" if table.x is None else table.x, table.y or 0)
    trees = (formula(model, text, [*model.states, "t"]) for text in texts)
    points = np.array([at_times(tree, known, orbit.times) for tree in trees])
    return np.where(np.isfinite(points).all(axis=0), points, np.nan), orbit.warnings


def _orbit_diagram(table: SeriesTable, model: Model, _: Study) -> Computed:
    vary = span(table, model)
    orbits = _simulated(table, model, vary={vary.name: (vary.low, vary.high)})
    visits = orbits.state[table.y]
    x, y = np.repeat(orbits.values, [len(each) for each in visits]), np.concatenate(visits)
    # In the logarithm too, since the axis may be logarithmic.
    levels = [y, np.log(y)] if (y > 0).all() else [y]
    if len(y) and all(np.ptp(level) > 0 for level in levels):
        cells = [np.round(level / (_DOT_RESOLUTION * np.ptp(level))) for level in levels]
        distinct = np.unique([x, *cells], axis=1, return_index=True)[1]
        x, y = x[distinct], y[distinct]
    return np.array([x, y]), orbits.warnings


def _simulated(table: SeriesTable, model: Model, **options: Any) -> Any:
    from contlab.simulation.simulate import simulate

    return simulate(
        model,
        number(model, table.duration or 0),
        start=start(table, model),
        transient=None if table.transient is None else number(model, table.transient),
        samples=table.samples,
        **options,
    )


def _curves(table: SeriesTable, model: Model, study: Study) -> Computed:
    cycles = branch_kind(table.curve).of_cycles or (study.cycles and kind_of(model).discrete)
    model = overridden(model, start=start(table, model))
    request = replace(study, model=model, cycles=cycles, formulas=(), simulations=()).request()
    request = replace(request, search=bool(study.search))
    diagram = registry.load("engines", "native")(request)
    curves = (
        np.array([branch.parameters[vary.name] for vary in request.vary])
        for branch in diagram.branches
        if branch.kind == table.curve
    )
    failed = () if diagram.complete else ("a branch ended in numerical failure",)
    return _joined(curves), (*diagram.warnings, *failed)


def _joined(pieces: Iterable[Array]) -> Array:
    """The pieces with one NaN between them, and at each break within them."""
    gap = np.full((2, 1), np.nan)
    points = np.hstack([gap, *(part for piece in pieces for part in (piece, gap))])
    defined = ~np.isnan(points[1])
    kept: Array = points[:, defined | np.roll(defined, 1)]
    return kept[:, :-1]


_COMPUTE_BY_KIND: dict[str, Callable[[SeriesTable, Model, Study], Computed]] = {
    "formula": _formula,
    "simulation": _simulation,
    "orbit-diagram": _orbit_diagram,
    "curves": _curves,
}
