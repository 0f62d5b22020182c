"""A simulation as the terminal shows it."""

import numpy as np

from contlab.cli.screen import Screen
from contlab.report.text import MAX_STATES_SHOWN, number
from contlab.simulation.results import OrbitDiagram, TimeSeries

_MAX_VALUES_SHOWN = 21  # a screenful, at every twentieth of the range


def show_simulation(screen: Screen, simulation: TimeSeries | OrbitDiagram, title: str) -> None:
    if title:
        screen.say(title, "bold")
    end = simulation.transient + simulation.duration
    start = " ".join(f"{name}={value:.6g}" for name, value in simulation.start.items())
    screen.say(f"t from {number(simulation.transient)} to {number(end)}, after starting at {start}")
    screen.blank()
    if isinstance(simulation, TimeSeries):
        _show_series(screen, simulation)
    else:
        _show_orbits(screen, simulation)
    for warning in simulation.warnings:
        screen.say(f"Warning: {warning}", "yellow" if simulation.complete else "bold red")


def _show_series(screen: Screen, series: TimeSeries) -> None:
    rows = [
        (name, *(f"{value:.6g}" for value in (x.min(), x.max(), x[-1])))
        for name, x in series.state.items()
        if len(x)
    ]
    screen.table(("State", "Least", "Greatest", "Last"), rows)
    if series.lyapunov is not None and series.complete:
        screen.blank()
        error = f"standard error {series.lyapunov_error:.1e}"
        screen.say(f"Largest Lyapunov exponent: {series.lyapunov:.5g} ({error})")


def _show_orbits(screen: Screen, diagram: OrbitDiagram) -> None:
    count = len(diagram.values)
    shown = np.linspace(0, count - 1, min(count, _MAX_VALUES_SHOWN)).round().astype(int)
    exponents = [] if diagram.lyapunov is None else [diagram.lyapunov]
    rows = []
    for index in shown:
        visits = [(name, each[index]) for name, each in diagram.state.items()][:MAX_STATES_SHOWN]
        spans = [f"{name}={x.min():.6g}..{x.max():.6g}" for name, x in visits if len(x)]
        numbers = [f"{diagram.values[index]:.6g}", *(f"{e[index]:.4g}" for e in exponents)]
        rows.append((*numbers, " ".join(spans) or "stopped"))
    heading = [diagram.parameter, f"States ({diagram.shows})"]
    if exponents:
        heading.insert(1, "Lyapunov")
    screen.table(heading, rows)
    if len(shown) < count:
        screen.say(f"These are {len(shown)} of {count} values; --out and --json give them all.")
