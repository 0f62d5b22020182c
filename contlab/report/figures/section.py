"""The first diagram: a state, or the period of the cycles, against the first parameter."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from contlab.model.model import kind_of
from contlab.report.figures.axes import (
    deep_scale,
    finite,
    level_limits,
    name_axis,
    shown_range,
    spans_decades,
    time_unit,
)
from contlab.report.figures.panel import (
    Panel,
    on_first_diagram,
    within,
)
from contlab.report.figures.styles import BAR, BAR_KEY, BLUE, GREEN, ORANGE, PURPLE, SKY, STABLE
from contlab.report.text import branch_name
from contlab.results import Branch, Diagram
from contlab.results.point_types import is_of_first_diagram
from contlab.support.arrays import Array

_CYCLE_COLOURS = (ORANGE, GREEN, PURPLE, SKY, "0.3")
_DEEP_TROUGH = 1e-3  # of the peak: a linear axis cannot tell a lower trough from zero
_ROUNDING = 1e-12  # of the states' size: a smaller value is drawn at zero
_OFF_THE_AXIS = 1e-320  # below the lowest limit that an axis gets, and still positive
_WIDE_PERIODS = 20  # periods that span a larger ratio go on a logarithmic axis
_CONSTANT_ORBIT = 1e-9  # a peak and a trough that are relatively closer are one line


def draw_states(panel: Panel, branches: Sequence[Branch], state: str, scale: str | None) -> None:
    """A cycle of a flow is drawn as its peak and its trough, and another attractor as a bar."""
    diagram, ax, first = panel.diagram, panel.ax, panel.diagram.request.vary[0]
    heights = [_heights(branch, state) for branch in branches]
    bars = np.array([(x.max[state], x.min[state]) for x in diagram.attractors]).reshape(-1, 2)
    values = finite(np.concatenate([height.ravel() for height in (*heights, bars)]))
    envelopes = [h for b, h in zip(branches, heights, strict=True) if b.times is not None]
    peaks, troughs = np.vstack([bars, *(h for h in envelopes if h.ndim == 2)]).T
    # Measured by the cycles' geometric middle, since their peaks may be decades above all else.
    noise = _ROUNDING * np.sqrt(np.abs(peaks * troughs)).max(initial=0)
    floor = _deepest_trough(peaks, troughs, noise) if (values >= -noise).all() else None
    if scale == "linear":
        floor = None
    elif scale == "log" and floor is None and values.size and values.max() > 0:
        noise = max(noise, _ROUNDING * values.max())
        if abs(values.min()) <= noise:  # a branch at zero would vanish from the axis
            floor = max(values[values > noise].min(), _DEEP_TROUGH * values.max())
    if floor is None:
        ax.set_yscale(scale or ("log" if spans_decades(values) else "linear"))
    else:
        # Rounding on a disease-free branch must not pass for a prevalence.
        heights = [np.where(_tops(h) > noise, h.T, 0).T for h in heights]
        bars = np.where(bars[:, :1] > noise, bars, 0)
        least = min(float(height.min(initial=np.inf)) for height in (*heights, bars))
        deep_scale(ax, least if least > 0 else floor, values.max(), with_zero=least <= 0)
    name_axis(ax.yaxis, diagram.model, state)
    _draw_branches(panel, branches, heights, ": peak and trough")
    _draw_attractors(panel, bars)
    if not values.size:
        ax.set_yticks([])
        ax.text(0.5, 0.5, "no solution found", ha="center", transform=ax.transAxes)
    for point in diagram.points:
        if on_first_diagram(diagram, point):
            x, y = point.parameters[first.name], point.state[state]
            if (
                not kind_of(diagram.model).discrete
                and point.min is not None
                and point.max is not None
            ):
                y = point.max[state]
                if not math.isclose(point.min[state], y, abs_tol=noise):
                    panel.mark(point, x, point.min[state], labelled=False)
            panel.mark(point, x, y if floor is None or y > noise else 0)
    for claim in diagram.claims:
        on_this_axis = claim.parameter == first.name and is_of_first_diagram(claim.type)
        if on_this_axis and claim.analytic is not None and within(first, claim.analytic):
            panel.threshold(claim.analytic, claim.failed)
    _fit_height(ax, values)


def draw_periods(panel: Panel, branches: Sequence[Branch]) -> None:
    diagram, ax, name = panel.diagram, panel.ax, panel.diagram.request.vary[0].name
    cycles = [branch for branch in branches if branch.times is not None]
    periods = [branch.periods for branch in cycles if branch.periods is not None]
    values = np.concatenate(periods)
    ax.set_yscale("log" if values.max() > _WIDE_PERIODS * values.min() else "linear")
    name_axis(ax.yaxis, diagram.model, "period")
    ax.set_ylabel("period of the cycle" + time_unit(diagram.model))
    _draw_branches(panel, cycles, periods, "")
    places = np.concatenate([branch.parameters[name] for branch in cycles])
    ax.set_xlim(shown_range(diagram.request.vary[0], places, ax.get_xscale() == "log"))
    for point in diagram.points:
        period = 2 * math.pi / point.omega if point.type == "H" and point.omega else point.period
        x = point.parameters[name]
        shown = ax.get_xlim()[0] <= x <= ax.get_xlim()[1]
        if period is not None and shown and on_first_diagram(diagram, point):
            panel.mark(point, x, period)
    _fit_height(ax, values)


def _draw_attractors(panel: Panel, bars: Array) -> None:
    name = panel.diagram.request.vary[0].name
    for attractor, bar in zip(panel.diagram.attractors, bars, strict=True):
        text, colour = "attractor, not periodic: range", "0.25"
        if attractor.period is not None:
            text, colour = "cycle, not traced: range", "0.6"
        place = [attractor.parameters[name]] * 2
        panel.ax.plot(place, bar, color=colour, gid="attractor", **BAR)
        panel.add_legend_entry(text, color=colour, gid="attractor", **BAR_KEY)


def _fit_height(ax: Axes, values: Array) -> None:
    if limits := level_limits(values):
        ax.set_ylim(*limits)
    else:
        ax.margins(y=0.08)


def _draw_branches(
    panel: Panel, branches: Sequence[Branch], heights: Sequence[Array], note: str
) -> None:
    diagram = panel.diagram
    cycles = [branch for branch in branches if branch.kind == "cycle"]
    families = sorted({_family(diagram, branch) for branch in cycles})
    stabilities: set[bool] = set()
    for branch, height in zip(branches, heights, strict=True):
        colour, text = BLUE, branch_name(branch, diagram.model)
        x = branch.parameters[diagram.request.vary[0].name]
        if branch.kind == "cycle":
            family = _family(diagram, branch)
            colour = _CYCLE_COLOURS[families.index(family) % len(_CYCLE_COLOURS)]
            text = family[1] if branch.times is None else family[1] + note
        stabilities |= panel.curve(branch, x, height, colour)
        if families:
            panel.add_legend_entry(text, color=colour, **STABLE)
    for stable in sorted(stabilities, reverse=True):
        text = "locally stable" if stable else "unstable"
        panel.add_stability_entry(text, stable, "black" if families else BLUE)


def _family(diagram: Diagram, branch: Branch) -> tuple[int, str]:
    """The rank and the name of the cycles that share this branch's colour."""
    if branch.periods is None:
        return branch.period or 0, branch_name(branch, diagram.model)
    if diagram.request.forced:
        return round(branch.periods[0] / diagram.model.period), f"period {branch.periods[0]:.6g}"
    return (2, "doubled cycles") if "PD" in branch.ends else (1, "cycles")


def _heights(branch: Branch, state: str) -> Array:
    if branch.times is None or branch.min is None or branch.max is None:
        return branch.state[state]
    low, high = branch.min[state], branch.max[state]
    if branch.log10_min and state in branch.log10_min:
        # A trough that underflows is no zero, and must still call for a logarithmic axis.
        low = np.where(np.isfinite(branch.log10_min[state]), np.maximum(low, _OFF_THE_AXIS), low)
    # A constant orbit is drawn once, or the dashes of its two lines would fill each other's gaps.
    return (
        high
        if np.allclose(low, high, rtol=_CONSTANT_ORBIT, atol=0)
        else np.column_stack([high, low])
    )


def _tops(heights: Array) -> Array:
    return heights.reshape(len(heights), -1)[:, 0]


def _deepest_trough(peaks: Array, troughs: Array, noise: float) -> float | None:
    """The lowest trough, if a linear axis could not tell it from zero."""
    present = (peaks > noise) & (troughs > 0)
    peaks, troughs = peaks[present], troughs[present]
    deep = troughs < _DEEP_TROUGH * peaks
    # A branch that sinks into a disease-free state would drag the axis down after its peaks.
    return float(troughs[peaks >= _DEEP_TROUGH * peaks.max()].min()) if deep.any() else None
