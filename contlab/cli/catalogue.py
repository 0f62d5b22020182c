"""`contlab list` and `contlab show`."""

import os
from collections.abc import Callable, Iterable, Mapping

from contlab.cli.screen import Cell, Screen
from contlab.formats.study.reader import read_study
from contlab.formats.study.study import Study
from contlab.formats.targets import find_study, shipped_studies
from contlab.model import registry
from contlab.model.model import kind_of
from contlab.model.response import Response
from contlab.report.text import number
from contlab.support.errors import InputError


def show_list(screen: Screen) -> None:
    def section(heading: str, names: Iterable[str], describe: Callable[[str], str]) -> None:
        screen.say(heading, "bold")
        screen.table((), [(name, _or_fault(describe, name)) for name in names])

    studies = shipped_studies()
    section("Models", registry.names("models"), lambda name: registry.load("models", name).title)
    screen.blank()
    coverage = registry.names("coverage")
    section("Coverage functions", coverage, lambda name: registry.load("coverage", name).title)
    screen.blank()
    section("Engines", registry.names("engines"), lambda name: registry.load("engines", name).title)
    screen.blank()
    section("Studies", studies, lambda name: read_study(studies[name]).title)
    screen.blank()
    section("Audits", registry.names("audits"), lambda name: registry.load("audits", name).source)
    screen.blank()
    section("Reviewers", registry.names("reviewers"), _describe_reviewer)
    hidden = sorted(studies.keys() & registry.names("models"))
    clashes = (f"the model '{name}' hides the shipped study of that name" for name in hidden)
    for fault in (*registry.ignored(), *clashes):
        screen.say(f"Warning: {fault}", "yellow")


def show_entry(screen: Screen, name: str) -> None:
    if name in registry.names("coverage") and not os.path.isfile(name):
        _show_response(screen, name, registry.load("coverage", name))
    else:
        _show_study(screen, find_study(name, registry.names("coverage")))


def _describe_reviewer(name: str) -> str:
    registry.load("reviewers", name)
    return "the papers' checks in contlab coverage"


def _or_fault(describe: Callable[[str], str], name: str) -> Cell:
    """A broken plugin is reported in its place, and does not hide the rest."""
    try:
        return describe(name)
    except InputError as error:
        return (str(error), "red")


def _show_response(screen: Screen, name: str, response: Response) -> None:
    screen.say(f"{name}: {response.title}", "bold")
    screen.say(f"f({response.argument}) = {response.formula}", indent=2)
    screen.say(_values(response.parameters), indent=2)


def _show_study(screen: Screen, study: Study) -> None:
    model = study.model
    screen.say(": ".join(filter(None, (study.name, study.title))), "bold")
    if model.source:
        screen.say(f"Source: {model.source}")
    if model.period is not None:
        screen.say(f"Forcing period: {number(model.period)}")
    if model.infected:
        screen.say(f"Infected states: {', '.join(model.infected)}")
    mark = "'" if not kind_of(model).discrete else "(next)"
    sections: dict[str, list[tuple[str, ...]]] = {
        "Equations": [(state + mark, "=", text) for state, text in model.equations.items()],
        "Functions": [(signature, "=", text) for signature, text in model.functions.items()],
        "New infections": [(state, "gains", text) for state, text in model.new_infections.items()],
        "States": [
            (state, _start(study, state), _bounds(study, state), model.labels.get(state, ""))
            for state in model.states
        ],
        "Parameters": [
            (name, number(value), model.labels.get(name, ""))
            for name, value in model.parameters.items()
        ],
        "Parameter sets": [(name, _values(sets)) for name, sets in model.parameter_sets.items()],
        "Varied": [(v.name, f"from {number(v.low)} to {number(v.high)}") for v in study.ranges],
        "Claims": [(f"{f.type} at {f.parameter}", "=", f.value) for f in study.formulas],
    }
    for heading, rows in sections.items():
        if rows:
            screen.heading(heading)
            screen.table((), rows)
    if model.theory is not None:
        screen.blank()
        free = f", and for any {' and '.join(model.responses)}" if model.responses else ""
        screen.say(f"Its analytic thresholds are checked for any parameter values{free}.")


def _start(study: Study, state: str) -> str:
    start = study.model.start
    return f"start {start[state]:.6g}" if state in start else ""


def _bounds(study: Study, state: str) -> str:
    bounds = study.model.bounds
    return "in [{:g}, {:g}]".format(*bounds[state]) if state in bounds else ""


def _values(values: Mapping[str, float]) -> str:
    return " ".join(f"{name}={value:.6g}" for name, value in values.items())
