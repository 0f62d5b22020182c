"""The summary figure: the functions, and the peak, period and trough of what each causes."""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator

from contlab.epidemics.lab.analysis import Analysis
from contlab.epidemics.lab.review import response_argument, response_values
from contlab.jit.language import Floats
from contlab.report.figures.axes import name_axis, symbol, tidy_ticks, time_unit, wrapped
from contlab.report.figures.rendering import legend_below
from contlab.report.figures.styles import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION
from contlab.results import Branch
from contlab.results.extents import log_troughs, peaks, stretches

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
    "simulated epidemics": {**_MARK, "marker": "*"},
    "smallest tipping outbreak": {**_MARK, "marker": "^"},
    "one person": {"linestyle": (0, (6, 2, 1, 2, 1, 2)), "linewidth": 0.7},
    "data": {**_MARK, "marker": "+"},
    "threshold function": {"linestyle": "-.", "linewidth": 0.9},
}
_WIDE = 20  # the ratio of values beyond which an axis is logarithmic
_LEVEL = 1e-3  # relative: a line that varies less is level, and rounding must not fill its axis
_MANY_DECADES = 60  # beyond this, the exponents of the troughs are spaced logarithmically too
_REACH = 3  # a response is drawn up to this multiple of its argument at the endemic state


def fill(figure: Figure, analyses: Sequence[Analysis], fits: "Fits | None") -> None:
    first = analyses[0]
    with_cycles = any(b.kind == "cycle" for each in analyses for b in each.diagram.branches)
    with_cycles |= any(each.attractors for each in analyses)
    figure.set_figheight(figure.get_figwidth() * (0.68 if with_cycles else 0.38))
    response, *panels = figure.subplots(2 if with_cycles else 1, 2).ravel()
    colours = [colour for colour, _ in zip(cycle(_COLOURS), analyses, strict=False)]
    _responses(response, analyses, colours, fits)
    for analysis, colour in zip(analyses, colours, strict=True):
        _diagram(panels, analysis, colour)
    if first.population:
        level = first.population.one_person
        ends = min(a.vary.low for a in analyses), max(a.vary.high for a in analyses)
        height = np.log10(level) if with_cycles else level
        _draw(panels[-1], "one person", ends, (height, height), "black")
    state = symbol(first.state)
    labels = [f"endemic state and peak of {state}" if with_cycles else f"endemic state of {state}"]
    labels += ["period" + time_unit(first.model), f"trough of {state}"]
    for ax, label in zip(panels, labels, strict=False):
        ax.set_xscale("log" if first.vary.logarithmic else "linear")
        ax.set_xlim(min(a.vary.low for a in analyses), max(a.vary.high for a in analyses))
        name_axis(ax.xaxis, first.model, first.vary.name)
        (_fit_exponents if ax in panels[2:] else _fit_scale)(ax)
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
    argument = response_argument(model)
    reach = reach or [
        _REACH * point.state.get(argument, point.state[each.state])
        for each in analyses
        for point in each.endemic
    ]
    if fits is not None:
        _draw(ax, "data", fits.data.information, fits.data.coverage, "black")
        reach.append(1.05 * fits.data.information.max())
    if phi is not None:
        _draw(ax, "threshold function", phi.x, phi.y, "black")
        reach.append(0 if fits else phi.x[-1])
    # A response that rises only far above the endemic level matters during the epidemics.
    reach += [each.cycles.peak for each in analyses if each.cycles and _is_flat(each, reach)]
    bound = model.bounds.get(argument, model.bounds.get(analyses[0].state, (0, np.inf)))[1]
    x = np.linspace(0, min(max(reach, default=1), bound), 1001)
    for analysis, colour in zip(analyses, colours, strict=True):
        ax.plot(x, response_values(analysis.model, x), color=colour, linewidth=1.3)
        for slope in analysis.review.slopes:
            _draw(ax, "endemic state", slope.argument, slope.value, colour)
    ax.set_xlim(0, x[-1])
    name_axis(ax.xaxis, model, argument)
    ax.set_ylabel(f"response, {symbol(model.responses[0])}")
    tidy_ticks(ax.yaxis)


def _is_flat(analysis: Analysis, reach: Sequence[float]) -> bool:
    """Whether the response makes less than half of its rise to an epidemic's peak within reach."""
    peak = analysis.cycles.peak if analysis.cycles else 0.0
    least, near, far = response_values(analysis.model, [0, max(reach, default=0), peak])
    return bool(near - least < (far - least) / 2)


def _diagram(panels: Sequence[Axes], analysis: Analysis, colour: str) -> None:
    name, state = analysis.vary.name, analysis.state
    for branch in analysis.diagram.branches:
        if not len(branch) or peaks(branch, state).max() <= analysis.noise:
            continue
        columns = [peaks(branch, state)]
        if branch.kind == "cycle":
            columns += [_periods(branch), log_troughs(branch, state)]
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
    for each in analysis.attractors:
        depth = np.log10(each.min[state]) if each.min[state] > 0 else np.nan
        heights = each.max[state], each.period or np.nan, depth
        for ax, height in zip(panels, heights, strict=True):
            _draw(ax, "simulated epidemics", each.parameters[name], height, colour)
    for tipping in analysis.tipping:
        if tipping.outbreak:
            height = tipping.endemic + tipping.outbreak
            _draw(panels[0], "smallest tipping outbreak", tipping.value, height, colour)
    for onset in analysis.analytic_onsets or ():
        panels[0].axvline(onset, color=colour, gid="analytic onset", **_KEY["analytic onset"])


def _periods(branch: Branch) -> Floats:
    return np.full(len(branch), branch.period) if branch.periods is None else branch.periods


def _draw(ax: Axes, kind: str, x: Any, y: Any, colour: str) -> None:
    ax.plot(x, y, color=colour, gid=kind, **_KEY[kind])


def _heights(ax: Axes) -> Floats:
    curves = (line.get_ydata() for line in ax.lines if line.get_gid() != "analytic onset")
    values = np.concatenate([[], *map(np.ravel, curves)])
    return values[np.isfinite(values)]


def _fit_exponents(ax: Axes) -> None:
    """The heights are base-10 logarithms, since a trough may be below floating point."""
    values = _heights(ax)
    if not values.size:
        return
    low, high = np.floor(values.min() - 0.5), np.ceil(values.max() + 0.5)
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    if high - low > _MANY_DECADES:
        # Else the shallow troughs, which are the ones to compare with one person, would not show.
        ax.set_yscale(
            "function", functions=(lambda y: -np.arcsinh(high - y), lambda y: high + np.sinh(y))
        )
        ticks = [-step * 10**k for k in range(len(f"{-low:.0f}")) for step in (1, 3)]
        ax.yaxis.set_major_locator(FixedLocator([high, *(y for y in ticks if y < high - 1)]))
        low *= 1.3
    ax.set_ylim(low, high)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"$10^{{{round(y)}}}$"))


def _fit_scale(ax: Axes) -> None:
    values = _heights(ax)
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
