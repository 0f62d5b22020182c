"""A simulation as JSON and CSV, and the folder that holds them."""

from pathlib import Path
from typing import Any

import numpy as np

from contlab.formats.tables.spreadsheet import apart, as_csv
from contlab.model.model import Model
from contlab.model.scope import place
from contlab.report.document import header, plain, to_json
from contlab.report.folder import read_json
from contlab.report.writing import FileSet
from contlab.simulation.results import OrbitDiagram, TimeSeries
from contlab.support.errors import InputError
from contlab.support.progress import announce

SIMULATION = FileSet(
    "simulation.json",
    ("simulation.csv", "lyapunov.csv", "simulation.png", "simulation.pdf", "simulation.svg"),
)
_OF_MODEL = ("equations", "kind", "functions", "parameters", "period")


def to_document(simulation: TimeSeries | OrbitDiagram) -> dict[str, Any]:
    kind = "time-series" if isinstance(simulation, TimeSeries) else "orbit-diagram"
    return header() | {"simulation": kind} | plain(simulation)


def save_simulation(
    simulation: TimeSeries | OrbitDiagram, folder: Path, title: str, state: str | None
) -> None:
    announce("Drawing the simulation")
    from contlab.report.figures.simulation import pictures

    files = _spreadsheets(simulation) | pictures(simulation, title, state)
    document = to_document(simulation) | {"files": [*files]}
    SIMULATION.write(folder, {SIMULATION.index: to_json(document).encode(), **files})


def load_time_series(folder: Path) -> TimeSeries:
    """From a simulation's folder or JSON file, with as much of its model as a start needs."""
    path = folder / SIMULATION.index if folder.is_dir() else folder
    with place(str(path)):
        document = read_json(path)
        if not isinstance(document, dict) or document.get("simulation") != "time-series":
            raise InputError("is not a time series that contlab simulate wrote")
        try:
            model = {key: document["model"][key] for key in _OF_MODEL}
            columns = {name: np.array(x, float) for name, x in document["state"].items()}
            times = np.array(document["times"], float)
            if times.ndim != 1 or any(x.shape != times.shape for x in columns.values()):
                raise InputError("its columns differ in length")
            return TimeSeries(
                model=Model(**model),
                times=times,
                state=columns,
                complete=document["complete"] is True and len(times) > 0,
                **{key: document[key] for key in ("start", "transient", "duration", "warnings")},
            )
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"is damaged: {error}") from None


def _spreadsheets(simulation: TimeSeries | OrbitDiagram) -> dict[str, bytes]:
    if isinstance(simulation, TimeSeries):
        columns = (column.tolist() for column in (simulation.times, *simulation.state.values()))
        return {"simulation.csv": as_csv(["t", *simulation.state], zip(*columns, strict=True))}
    name, values = simulation.parameter, simulation.values.tolist()
    lines = (
        (value, state, visit)
        for state, visits in simulation.state.items()
        for value, visited in zip(values, visits, strict=True)
        for visit in visited.tolist()
    )
    files = {"simulation.csv": as_csv([name, *apart(("state", "value"), [name])], lines)}
    if simulation.lyapunov is not None and simulation.lyapunov_error is not None:
        exponents, errors = simulation.lyapunov.tolist(), simulation.lyapunov_error.tolist()
        heading = [name, *apart(("lyapunov", "error"), [name])]
        files["lyapunov.csv"] = as_csv(heading, zip(values, exponents, errors, strict=True))
    return files
