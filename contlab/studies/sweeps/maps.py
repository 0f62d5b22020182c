"""Maps of a sweep: where oscillations occur, and where formula and numerics disagree.

Rows are gathered into cells as they are read, so a map's cost in memory has a bound.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from contlab.formats.study.sweep_plan import SweepAxis, SweepPlan, Variant
from contlab.report.figures.axes import name_axis, wrapped
from contlab.report.figures.rendering import legend_below, rendered, settle
from contlab.report.figures.styles import BLUE, ORANGE, PURPLE, SKY, VERMILION
from contlab.studies.sweeps.rows import DISAGREEMENTS, SweepRows
from contlab.studies.sweeps.store import MAPS

MAX_PANELS = 24  # eight rows of three; more cannot be read
_MAX_CELLS = 256  # along an axis; finer than a panel is printed
_MEMBERS_A_CELL = 4  # of a Latin hypercube in a plane, so that few cells are empty
_PANEL_INCHES = 2.5  # in height
_LABEL_LETTERS = 34  # on a line, across one panel
_STRIP = (1.02, 1.1)  # where the cells lie above the windows, in shares of the range
_GREY = "#DDDDDD"
# A cell takes the last of these that holds for one of its members, so no trouble is hidden.
_OSCILLATIONS = {
    "no oscillations": _GREY,
    "oscillations": BLUE,
    "oscillations in some members": SKY,
    "possible": ORANGE,
    "failed": "black",
}
_VERDICTS = {
    "formula and numerics agree": _GREY,
    "no formula applies": SKY,
    "undecided": PURPLE,
    "failed": "black",
    "they disagree": VERMILION,
}
# A cell's code is its place in one of those two tables.
_EMPTY = -1
_NO, _YES, _SOME, _POSSIBLE, _NO_DIAGRAM = range(len(_OSCILLATIONS))
_AGREES, _NO_FORMULA, _UNDECIDED, _FAILED, _DISAGREES = range(len(_VERDICTS))
_OSCILLATION_CODES = {"no": _NO, "yes": _YES, "possible": _POSSIBLE}
_VERDICT_CODES = {"agrees": _AGREES, "undecided": _UNDECIDED}
_VERDICT_CODES |= dict.fromkeys(DISAGREEMENTS, _DISAGREES)
_OSCILLATION_MAP, _VERDICT_MAP = range(len(MAPS))
Record = tuple[Mapping[str, str], Mapping[str, str]]


def pictures(rows: SweepRows, records: Iterable[Record]) -> dict[str, bytes]:
    """The files of both maps by name, from the rows that `Store.records` gives."""
    plan, remaining = rows.plan, iter(records)
    panels = [
        _Panel(plan, variant, islice(remaining, plan.size_of(variant)))
        for variant in plan.variants[:MAX_PANELS]
    ]
    width = "one-column" if len(panels) == 1 else "two-column"
    files: dict[str, bytes] = {}
    for layer, stem in enumerate(MAPS):
        fill = partial(_fill, rows=rows, panels=panels, layer=layer)
        files |= rendered(stem, fill, width, rows.study.title)
    return files


class _Panel:
    """One function's members, over the first two parameters that take several values."""

    def __init__(self, plan: SweepPlan, variant: Variant, records: Iterable[Record]) -> None:
        self.variant = variant
        self.axes = [axis for axis in variant.axes if axis.low < axis.high][:2]
        self.edges = [_edges(plan, axis, len(self.axes)) for axis in self.axes]
        self.edges += [[0.0, 1.0]] * (2 - len(self.axes))
        shape = (len(self.edges[0]) - 1, len(self.edges[1]) - 1)
        self.codes = np.full((len(MAPS), *shape), _EMPTY)
        self.windows = np.full((shape[0], 2), np.nan)  # shown when an axis is free for them
        for values, row in records:
            cell = [0, 0]
            for k, axis in enumerate(self.axes):
                cell[k] = bisect_right(self.edges[k], float(values[axis.name]), 1, shape[k]) - 1
            self._add(cell[0], cell[1], row)

    def _add(self, i: int, j: int, row: Mapping[str, str]) -> None:
        codes = self.codes[:, i, j]
        old = int(codes[_OSCILLATION_MAP])
        new = _OSCILLATION_CODES.get(row["oscillations"], _NO_DIAGRAM)
        codes[_OSCILLATION_MAP] = _SOME if {old, new} == {_NO, _YES} else max(old, new)
        verdict = _VERDICT_CODES.get(row["verdict"], _NO_FORMULA)
        if row["status"] == "failed":
            verdict = _FAILED
        codes[_VERDICT_MAP] = max(codes[_VERDICT_MAP], verdict)
        if len(self.axes) < 2 and row["unstable_low"]:
            low, high = self.windows[i]
            self.windows[i, 0] = np.fmin(low, float(row["unstable_low"]))
            self.windows[i, 1] = np.fmax(high, float(row["unstable_high"]))


def _edges(plan: SweepPlan, axis: SweepAxis, dimensions: int) -> list[float]:
    if not 0 < axis.count <= _MAX_CELLS:
        # Sobol's points fill every cell if the cells number a power of two; others need more room.
        room = (
            plan.samples
            if plan.method == "sobol" or dimensions == 1
            else plan.samples / _MEMBERS_A_CELL
        )
        cells = _MAX_CELLS if axis.count else 2 ** int(math.log2(max(room, 1)) / dimensions)
        space = np.geomspace if axis.logarithmic else np.linspace
        return [float(edge) for edge in space(axis.low, axis.high, min(cells, _MAX_CELLS) + 1)]
    nodes = np.sort([axis.node(index) for index in range(axis.count)])
    nodes = np.log(nodes) if axis.logarithmic else nodes
    padded = np.array([2 * nodes[0] - nodes[1], *nodes, 2 * nodes[-1] - nodes[-2]])
    middles = (padded[1:] + padded[:-1]) / 2
    return [float(edge) for edge in (np.exp(middles) if axis.logarithmic else middles)]


def _fill(figure: Figure, rows: SweepRows, panels: Sequence[_Panel], layer: int) -> None:
    colours = (_OSCILLATIONS, _VERDICTS)[layer]
    across = 2 if len(panels) == 4 else min(len(panels), 3)
    down = -(-len(panels) // across)
    figure.set_figheight(_PANEL_INCHES * down)
    shown = {int(code) for panel in panels for code in np.unique(panel.codes[layer])}
    entries = {
        label: Patch(color=colour)
        for code, (label, colour) in enumerate(colours.items())
        if code in shown
    }
    for index, panel in enumerate(panels, 1):
        ax = figure.add_subplot(down, across, index)
        if _draw(ax, rows, panel, layer, ListedColormap([*colours.values()])):
            entries["no stable steady state found"] = Patch(color=PURPLE)
    if len(panels) < (total := len(rows.plan.variants)):
        figure.suptitle(f"The first {len(panels)} of {total} functions", fontsize="medium")
    legend_below(figure, entries)
    settle(figure)


def _draw(ax: Axes, rows: SweepRows, panel: _Panel, layer: int, colours: ListedColormap) -> bool:
    """Returns whether it shows windows of the parameter that the diagrams vary."""
    model, vary, (x, y) = panel.variant.model, rows.study.ranges[0], panel.edges
    names = [axis.name for axis in panel.axes]
    logarithmic = [axis.logarithmic for axis in panel.axes]
    if not names:
        ax.set_xticks([])
        names, logarithmic = [""], [False]
    windows = (
        len(names) == 1 and layer == _OSCILLATION_MAP and bool(np.isfinite(panel.windows).any())
    )
    if windows:
        # The cells become a strip above the windows.
        low, high = vary.low, vary.high
        ends = [
            low * (high / low) ** share if vary.logarithmic else low + share * (high - low)
            for share in _STRIP
        ]
        y, names, logarithmic = ends, [*names, vary.name], [*logarithmic, vary.logarithmic]
        bottom, top = np.repeat(panel.windows, 2, axis=0).T
        ax.fill_between(np.repeat(x, 2)[1:-1], bottom, top, color=PURPLE, linewidth=0)
    elif len(names) == 1:
        ax.set_yticks([])
    cells = np.ma.masked_equal(panel.codes[layer].T, _EMPTY)
    ax.pcolormesh(x, y, cells, cmap=colours, vmin=-0.5, vmax=colours.N - 0.5, rasterized=True)
    for letter, is_log in zip("xy", logarithmic, strict=False):
        if is_log:
            ax.set(**{f"{letter}scale": "log"})
    ax.set(xlim=(x[0], x[-1]), ylim=(vary.low if windows else y[0], y[-1]))
    if names[0]:
        name_axis(ax.xaxis, model, names[0], _LABEL_LETTERS)
    if len(names) == 2:
        name_axis(ax.yaxis, model, names[1], _LABEL_LETTERS)
    ax.set_title(wrapped(panel.variant.name, _LABEL_LETTERS), fontsize="medium", parse_math=False)
    return windows
