"""The summary figure: the functions, and the peak, period and trough of what each causes."""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from contlab.epidemics.lab.analysis import Analysis
from contlab.epidemics.lab.review import response_argument, response_values
from contlab.jit.language import Floats
from contlab.report.figures.axes import name_axis, symbol, tidy_ticks, time_unit, wrapped
from contlab.report.figures.rendering import legend_below
from contlab.report.figures.styles import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION
from contlab.results import Branch
from contlab.results.extents import peaks, stretches, troughs

if TYPE_CHECKING:
    from contlab.epidemics.lab.fitting import Fits

_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, "0.3")
_MARK: dict[str, Any] = {"linestyle": "none", "markersize": 4, "zorder": 5}
_KEY: dict[str, dict[str, Any]] = {
    "stable": {"linestyle": "-", "linewidth": 1.3},
    "unstable": {"linestyle": "--", "linewidth": 0.8},
    "endemic state": {**_MARK, "marker": "o"},
    "bifurcation": {**_MARK, "marker": "D", "markersize": 3},
    "analytic onset": {"linestyle": ":", "linewidth": 0.7},
    "not followed further": {**_MARK, "marker": "x"},
    "data": {**_MARK, "marker": "+"},
    "threshold function": {"linestyle": "-.", "linewidth": 0.9},
}
_WIDE = 20  # the ratio of values beyond which an axis is logarithmic
_LEVEL = 1e-3  # relative: a line that varies less is level, and rounding must not fill its axis
_REACH = 3  # a response is drawn up to this multiple of its argument at the endemic state


def fill(figure: Figure, analyses: Sequence[Analysis], fits: "Fits | None") -> None:
    first = analyses[0]
    with_cycles = any(b.kind == "cycle" for each in analyses for b in each.diagram.branches)
    figure.set_figheight(figure.get_figwidth() * (0.68 if with_cycles else 0.38))
    response, *panels = figure.subplots(2 if with_cycles else 1, 2).ravel()
    colours = [colour for colour, _ in zip(cycle(_COLOURS), analyses, strict=False)]
    _responses(response, analyses, colours, fits)
    for analysis, colour in zip(analyses, colours, strict=True):
        _diagram(panels, analysis, colour)
    state = symbol(first.state)
    labels = [f"endemic state and peak of {state}" if with_cycles else f"endemic state of {state}"]
    labels += ["period" + time_unit(first.model), f"trough of {state}"]
    for ax, label in zip(panels, labels, strict=False):
        ax.set_xscale("log" if first.vary.logarithmic else "linear")
        ax.set_xlim(min(a.vary.low for a in analyses), max(a.vary.high for a in analyses))
        name_axis(ax.xaxis, first.model, first.vary.name)
        _fit_scale(ax)
        ax.set_ylabel(label)
    names = [wrapped(each.name, 60).replace("$", r"\$") for each in analyses]
    if len(names) > 1:
        names = [f"({number}) {name}" for number, name in enumerate(names, 1)]
    legend = {
        name: Line2D([], [], color=colour, linewidth=3)
        for name, colour in zip(names, colours, strict=True)
    }
    drawn = {line.get_gid() for ax in (response, *panels) for line in ax.lines}
    legend |= {k: Line2D([], [], color="black", **style) for k, style in _KEY.items() if k in drawn}
    legend_below(figure, legend)


def _responses(
    ax: Axes, analyses: Sequence[Analysis], colours: Sequence[str], fits: "Fits | None"
) -> None:
    model, phi = analyses[0].model, analyses[0].review.threshold_curve
    reach = [_REACH * slope.argument for each in analyses for slope in each.review.slopes]
    reach = reach or [_REACH * p.state[each.state] for each in analyses for p in each.endemic]
    if fits is not None:
        _draw(ax, "data", fits.data.information, fits.data.coverage, "black")
        reach.append(1.05 * fits.data.information.max())
    if phi is not None:
        _draw(ax, "threshold function", phi.x, phi.y, "black")
        reach.append(0 if fits else phi.x[-1])
    x = np.linspace(0, min(max(reach, default=1), 1), 1001)
    for analysis, colour in zip(analyses, colours, strict=True):
        ax.plot(x, response_values(analysis.model, x), color=colour, linewidth=1.3)
        for slope in analysis.review.slopes:
            _draw(ax, "endemic state", slope.argument, slope.value, colour)
    ax.set_xlim(0, x[-1])
    name_axis(ax.xaxis, model, response_argument(model))
    ax.set_ylabel(f"response, {symbol(model.responses[0])}")
    tidy_ticks(ax.yaxis)


def _diagram(panels: Sequence[Axes], analysis: Analysis, colour: str) -> None:
    name, state = analysis.vary.name, analysis.state
    for branch in analysis.diagram.branches:
        if not len(branch) or peaks(branch, state).max() <= analysis.noise:
            continue
        columns = [peaks(branch, state)]
        if branch.kind == "cycle":
            columns += [_periods(branch), troughs(branch, state)]
        x = branch.parameters[name]
        for ax, y in zip(panels, columns, strict=False):
            for rows, stable in stretches(branch.stable):
                _draw(ax, "stable" if stable else "unstable", x[rows], y[rows], colour)
            for row in (0, -1):
                if branch.kind == "cycle" and any(x[row] == at for at, _ in analysis.loose_ends):
                    _draw(ax, "not followed further", x[row], y[row], colour)
    for point in analysis.bifurcations:
        height = (point.max or point.state)[state]
        height = height if height > analysis.noise else 0
        _draw(panels[0], "bifurcation", point.parameters[name], height, colour)
    for onset in analysis.analytic_onsets or ():
        panels[0].axvline(onset, color=colour, gid="analytic onset", **_KEY["analytic onset"])


def _periods(branch: Branch) -> Floats:
    return np.full(len(branch), branch.period) if branch.periods is None else branch.periods


def _draw(ax: Axes, kind: str, x: Any, y: Any, colour: str) -> None:
    ax.plot(x, y, color=colour, gid=kind, **_KEY[kind])


def _fit_scale(ax: Axes) -> None:
    curves = (line.get_ydata() for line in ax.lines if line.get_gid() != "analytic onset")
    values = np.concatenate([[], *map(np.ravel, curves)])
    if not values.size:
        return
    low, high = values.min(), values.max()
    if low > 0 and high > _WIDE * low:
        margin = min((np.log10(high) - np.log10(low)) / 20, 5)
        ax.set_ylim(low / 10**margin, high * 10**margin)
        ax.set_yscale("log")
    elif high - low < _LEVEL * high:
        ax.set_ylim(0, 2 * high)
    tidy_ticks(ax.yaxis)
