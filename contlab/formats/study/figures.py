"""Checking the figures that a study declares."""

import math
import re
from collections.abc import Iterator, Sequence

from contlab.formats.study.source import Source
from contlab.results.figure_table import (
    FIGURE_KINDS,
    NAME,
    SCALES,
    WIDTHS,
    Figures,
    FigureTable,
    InsetTable,
)
from contlab.support.errors import suggestion

MAX_INSETS = 3


def read_figures(
    source: Source, declared: FigureTable | list[FigureTable], states: Sequence[str]
) -> Figures:
    """The figures of one [figure] table, or of several [[figure]] tables."""
    figures = Figures(declared if isinstance(declared, list) else [declared])
    for index, key, cause in faults(figures, states):
        table = ("figure", index) if isinstance(declared, list) else ("figure",)
        raise source.error((*table, key), cause)
    return figures


def faults(figures: Sequence[FigureTable], states: Sequence[str]) -> Iterator[tuple[int, str, str]]:
    """The figure's index, the key and the cause of everything that is wrong."""
    stems = [figure.stem.casefold() for figure in figures]
    for index, figure in enumerate(figures):
        for key, cause in _faults(figure, states):
            yield index, key, cause
        if stems[index] in stems[:index]:
            yield index, "name", f"two figures are called '{figure.stem}'; give each its own name"


def _faults(figure: FigureTable, states: Sequence[str]) -> Iterator[tuple[str, str]]:
    for key, known in (
        ("kind", FIGURE_KINDS),
        ("width", WIDTHS),
        ("x_scale", SCALES),
        ("y_scale", SCALES),
    ):
        if (value := getattr(figure, key)) not in (None, *known):
            yield key, f"'{key}' is one of {', '.join(known)}, not '{value}'"
    if not re.fullmatch(NAME, figure.stem):
        yield "name", "a figure's name is that of its files: use up to 80 letters, digits, - and _"
    if figure.state is not None and figure.state not in states:
        yield "state", f"'{figure.state}' is not a state{suggestion(figure.state, states)}"
    kind = FIGURE_KINDS.get(figure.kind)
    if kind and not kind.parameters and not figure.series:
        yield "kind", f'a figure of kind "{figure.kind}" needs series = ["a name"]'
    for cause, key in _bad_limits(figure, figure):
        yield key, cause
    insets = () if isinstance(figure.insets, bool) else figure.insets
    if len(insets) > MAX_INSETS:
        yield "insets", f"a figure has room for at most {MAX_INSETS} insets"
    for inset in insets:
        for cause, _ in _bad_limits(inset, figure):
            yield "insets", f"inset: {cause}"


def _bad_limits(view: FigureTable | InsetTable, figure: FigureTable) -> Iterator[tuple[str, str]]:
    axes = (
        ("x_limits", view.x_limits, figure.x_scale),
        ("y_limits", view.y_limits, figure.y_scale),
    )
    for key, limits, scale in axes:
        if limits is None:
            continue
        if len(limits) != 2 or not 0 < limits[1] - limits[0] < math.inf:
            yield f"'{key}' is two finite numbers, the lower first", key
        elif scale == "log" and limits[0] <= 0:
            yield f"'{key}' must be positive on a logarithmic axis", key
