"""Which figures a diagram has. Nothing here needs matplotlib."""

from collections.abc import Sequence
from dataclasses import replace

from contlab.results import Diagram
from contlab.results.figure_table import DEFAULT_KINDS, FIGURE_KINDS, FigureTable
from contlab.support.errors import InputError, suggestion

_NOT_DRAWN = "figure '{}' is not drawn: {}"
# Periods within this ratio are one multiple of the forcing's, and are not worth a figure.
_DISTINCT_PERIODS = 1.5


def figures_of(diagram: Diagram) -> list[FigureTable]:
    """The declared figures that can be drawn, then a plain one of each kind that they leave out."""
    figures = [table for table in diagram.figures if not obstacle(diagram, table)]
    state = next((table.state for table in diagram.figures if table.state), None)
    for name in DEFAULT_KINDS:
        kind = FIGURE_KINDS[name]
        plain = FigureTable(kind=name, state=state if kind.shows_state else None)
        taken = any(name in (table.kind, table.stem.casefold()) for table in figures)
        dull = kind.shows_periods and _has_one_period(diagram)
        if not (taken or dull or obstacle(diagram, plain)):
            figures.append(plain)
    return figures


def declaring(diagram: Diagram, figures: Sequence[FigureTable]) -> Diagram:
    """The diagram with these figures, and a warning for each that cannot be drawn."""
    causes = ((table.stem, obstacle(diagram, table)) for table in figures)
    notes = [_NOT_DRAWN.format(stem, cause) for stem, cause in causes if cause]
    warnings = (*diagram.warnings, *(note for note in notes if note not in diagram.warnings))
    return replace(diagram, figures=tuple(figures), warnings=warnings)


def obstacle(diagram: Diagram, table: FigureTable) -> str:
    """Why the figure cannot be drawn from this diagram, if it cannot."""
    states, stored = diagram.model.states, [series.name for series in diagram.series]
    if table.state is not None and table.state not in states:
        return f"'{table.state}' is not a state{suggestion(table.state, states)}"
    kind = FIGURE_KINDS[table.kind]
    if len(diagram.request.vary) < kind.parameters:
        return f"a {table.kind} needs two varied parameters"
    if kind.shows_periods and not _periods(diagram):
        return "there is no period to draw: the diagram has no cycles of a flow"
    for name in table.series:
        if name not in stored:
            return f"the result has no series '{name}'{suggestion(name, stored)}"
    first, limits = diagram.request.vary[0], table.x_limits
    if kind.parameters and limits and (limits[1] <= first.low or limits[0] >= first.high):
        return f"its x_limits lie outside the range of {first.name}"
    return ""


def chosen(diagram: Diagram, state: str | None, name: str | None) -> FigureTable:
    """The figure that `Diagram.plot` is asked for."""
    figures = figures_of(diagram)
    if name is not None:
        if state is not None:
            raise InputError("give 'state' or 'figure', not both")
        named = {table.stem: table for table in (*diagram.figures, *figures)}
        if name not in named:
            raise InputError(f"there is no figure '{name}'{suggestion(str(name), named)}")
        table = named[name]
    elif state is None:
        kind = "plane" if len(diagram.request.vary) == 2 else "diagram"
        table = next((table for table in figures if table.kind == kind), FigureTable(kind=kind))
    elif state == "period" and state not in diagram.model.states:
        table = FigureTable(kind="period")
    else:
        table = FigureTable(state=state)
    if cause := obstacle(diagram, table):
        raise InputError(cause)
    return table


def _periods(diagram: Diagram) -> list[float]:
    cycles = (branch.periods for branch in diagram.branches if branch.kind == "cycle" and branch)
    return [period for column in cycles if column is not None for period in column]


def _has_one_period(diagram: Diagram) -> bool:
    periods = _periods(diagram)
    return (
        diagram.request.forced and bool(periods) and max(periods) < _DISTINCT_PERIODS * min(periods)
    )
