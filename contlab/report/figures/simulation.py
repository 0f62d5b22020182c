"""Time series and orbit diagrams, drawn with matplotlib."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from contlab.model.model import kind_of
from contlab.report.figures.axes import (
    can_die_out,
    is_skewed,
    level_limits,
    name_axis,
    shown_range,
    symbol,
    time_unit,
)
from contlab.report.figures.rendering import ON_SCREEN, entitle, rendered, settle
from contlab.report.figures.styles import BLUE, VERMILION
from contlab.report.text import MAX_STATES_SHOWN
from contlab.results.request import Vary
from contlab.simulation.results import OrbitDiagram, Simulation, TimeSeries
from contlab.support.arrays import Array
from contlab.support.errors import InputError, suggestion

_DYING_OUT = 1e6  # an orbit whose peak is this many times below the highest is dying out
_MAX_ITERATES_JOINED = 200  # lines between more would fill the axes
_MANY_VALUES = 150  # an orbit diagram with more has smaller dots


def draw(simulation: Simulation, ax: Axes | None, state: str | None) -> Axes:
    states = simulation.model.states
    if state is not None and state not in states:
        raise InputError(f"'{state}' is not a state{suggestion(state, states)}")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(**ON_SCREEN).add_subplot()
    state = state or _default_state(simulation)
    if isinstance(simulation, OrbitDiagram):
        _orbit_diagram(ax, simulation, state)
    elif isinstance(simulation, TimeSeries):
        _time_series(ax, simulation, state)
    return ax


def pictures(simulation: Simulation, title: str, state: str | None) -> dict[str, bytes]:
    """A panel for each state of a time series; or the orbit diagram above its exponent."""

    def fill(figure: Figure) -> None:
        if isinstance(simulation, OrbitDiagram):
            heights = [3] if simulation.lyapunov is None else [3, 1.3]
            axes = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)
            draw(simulation, axes[0, 0], state)
            if simulation.lyapunov is not None:
                _exponents(axes[1, 0], simulation, simulation.lyapunov)
        else:
            shown = list(simulation.model.states[:MAX_STATES_SHOWN])
            if state is not None and state not in shown:
                shown[-1] = state
            figure.set_figheight(max(3, 0.6 + 1.4 * len(shown)))
            axes = figure.subplots(len(shown), sharex=True, squeeze=False)
            for ax, name in zip(axes[:, 0], shown, strict=True):
                draw(simulation, ax, name)
                name_axis(ax.yaxis, simulation.model, name, width=24)
        for ax in axes[:-1, 0]:
            ax.set_xlabel("")
        figure.align_ylabels()
        entitle(figure, axes[0, 0], title)
        settle(figure)

    return rendered("simulation", fill, "two-column", title)


def _default_state(simulation: Simulation) -> str:
    """One that can die out, as an infection can; then the one that varies most for its size."""
    dying = can_die_out(simulation.model)

    def merit(name: str) -> tuple[bool, float]:
        values = np.hstack(kept) if isinstance(kept := simulation.state[name], tuple) else kept
        size = np.abs(values).max(initial=0)
        return name in dying, float(np.ptp(values) / size) if size else 0

    return max(simulation.model.states, key=merit)


def _time_series(ax: Axes, series: TimeSeries, state: str) -> None:
    style: dict[str, Any] = {"linewidth": 1.2}
    if kind_of(series.model).discrete:
        few = len(series.times) <= _MAX_ITERATES_JOINED
        style = {"linewidth": 0.5 if few else 0, "marker": ".", "markersize": 5 if few else 2}
    ax.plot(series.times, series.state[state], color=BLUE, **style)
    ax.set_xlim(series.transient, series.transient + series.duration)
    _scale(ax, series, state, series.state[state])
    name_axis(ax.xaxis, series.model, "t")
    ax.set_xlabel(
        "step"
        if kind_of(series.model).discrete
        else f"time, {symbol('t')}{time_unit(series.model)}"
    )
    if not series.complete and len(series.times):
        ax.axvline(series.times[-1], color=VERMILION, linestyle=":", label="stopped: incomplete")
        ax.legend(fontsize="small")


def _orbit_diagram(ax: Axes, diagram: OrbitDiagram, state: str) -> None:
    visits = diagram.state[state]
    x, y = np.repeat(diagram.values, [*map(len, visits)]), np.concatenate(visits)
    size = 0.9 if len(diagram.values) > _MANY_VALUES else 2.5
    ax.plot(x, y, "o", markersize=size, markeredgewidth=0, color="black", rasterized=True)
    _parameter_axis(ax, diagram)
    # An orbit that is dying out would stretch a logarithmic axis over hundreds of decades.
    highest = np.array([visit.max() for visit in visits if len(visit)])
    lasting = highest.min(initial=np.inf) > highest.max(initial=0) / _DYING_OUT
    _scale(ax, diagram, state, y, may_be_logarithmic=lasting)
    if diagram.shows != "iterates":
        ax.set_ylabel(f"{ax.get_ylabel()} ({diagram.shows})")
    if lost := [v for v, visit in zip(diagram.values, visits, strict=True) if not len(visit)]:
        cross: dict[str, Any] = {"color": VERMILION, "transform": ax.get_xaxis_transform()}
        ax.plot(lost, np.full(len(lost), 0.02), "x", label="stopped: incomplete", **cross)
        ax.legend(fontsize="small")


def _exponents(ax: Axes, diagram: OrbitDiagram, exponents: Array) -> None:
    ax.axhline(0, color="0.6", linewidth=0.7)
    ax.plot(diagram.values, exponents, color=BLUE, linewidth=1)
    _parameter_axis(ax, diagram)
    ax.set_ylabel("largest Lyapunov\nexponent")


def _parameter_axis(ax: Axes, diagram: OrbitDiagram) -> None:
    vary = Vary(diagram.parameter, diagram.values[0], diagram.values[-1])
    ax.set_xscale("log" if vary.logarithmic else "linear")
    ax.set_xlim(shown_range(vary, diagram.values, vary.logarithmic))
    name_axis(ax.xaxis, diagram.model, vary.name)


def _scale(
    ax: Axes, simulation: Simulation, state: str, values: Array, may_be_logarithmic: bool = True
) -> None:
    positive = values[values > 0]
    if may_be_logarithmic and positive.size and values.min() >= 0 and is_skewed(positive):
        ax.set_yscale("log", nonpositive="mask")
    elif limits := level_limits(values):
        ax.set_ylim(*limits)
    name_axis(ax.yaxis, simulation.model, state)
