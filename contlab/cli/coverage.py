"""`contlab coverage`: its flags, and its sentences and table."""

import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from typing import TYPE_CHECKING

from contlab.cli.common import read_settings
from contlab.support.errors import InputError

if TYPE_CHECKING:
    from contlab.cli.screen import Screen
    from contlab.epidemics.lab.coverage import Coverage
    from contlab.results import Diagram

_COLUMNS = 3  # functions side by side; more do not fit a terminal


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("functions", nargs="*", metavar="FUNCTION", help="a formula, or a name such as hill")
    add("--model", metavar="NAME", default="sir-information", help="or another, or a study file")
    add("--data", metavar="FILE", help="fit functions to this CSV of information and coverage")
    add("--kernel", metavar="NAME", default="exponential", help="or erlang-N, or two-rate")
    add("--information", metavar="NAME", default="prevalence", help="or incidence")
    add("--no-cycles", action="store_true", help="skip the cycles, which take most of the time")
    add(
        "--search",
        action=BooleanOptionalAction,
        help="search thoroughly for what is not connected to the start, or not at all",
    )
    add("--population", metavar="N", help="say where a trough is below one person in N")


def analysed(options: Namespace) -> "Coverage":
    from contlab.cli.progress import showing_progress
    from contlab.formats.targets import find_study

    study = find_study(options.model)
    model, values = read_settings(study.model, options.set, "K=4e-5")
    if len(options.vary) > 1:
        raise InputError("--vary: give one parameter")
    known = {vary.name: (vary.low, vary.high) for vary in study.ranges}
    for name, ends in options.vary:
        if ends is None and name not in known:
            raise InputError(f"--vary: '{name}' needs a range, as in {name}=0:1")
    vary = {name: ends or known[name] for name, ends in options.vary}
    from contlab.epidemics.lab.coverage import analysed_study

    with showing_progress(), redirect_stdout(sys.stderr):
        return analysed_study(
            replace(study, model=model),
            options.functions,
            values,
            data=options.data,
            memory=(options.kernel, options.information),
            vary=vary or None,
            cycles=not options.no_cycles,
            out=options.out,
            search=options.search,
            population=options.population,
        )


def show_interrupted(
    finished: Sequence["Diagram"], stop: KeyboardInterrupt, options: Namespace
) -> bool:
    """Each function's latest diagram, with no conclusion drawn from it. False if there is none."""
    from contlab.cli.screen import Screen
    from contlab.cli.tables import show_diagram
    from contlab.epidemics.lab.candidates import definition
    from contlab.report.document import header, to_document, to_json
    from contlab.report.folder import as_folder, save_result
    from contlab.studies.interruption import salvaged

    # A diagram of equilibria alone that follows one with cycles serves only to start outbreaks.
    in_order = sorted(salvaged(finished, stop), key=lambda diagram: diagram.request.cycles)
    latest = {repr(diagram.model): diagram for diagram in in_order}
    diagrams = [replace(each, title=definition(each.model) or "") for each in latest.values()]
    for number, diagram in enumerate(diagrams, 1):
        if options.out is not None:
            save_result(diagram, as_folder(options.out) / f"interrupted-{number}", draw=False)
        if not options.json:
            show_diagram(Screen(), diagram)
    if diagrams and options.json:
        kept = {"complete": False, "interrupted": True, "diagrams": [*map(to_document, diagrams)]}
        print(to_json(header() | kept), end="")
    return bool(diagrams)


def show(screen: "Screen", result: "Coverage") -> None:
    from contlab.epidemics.lab.comparison import table
    from contlab.epidemics.lab.wording import heading, sentences

    screen.say(result[0].model.title or "Coverage", "bold")
    if result.fits is not None:
        screen.heading("Fits to the data")
        rows = [
            (
                fit.name,
                f"{fit.rmse:.3g}",
                " ".join(f"{k}={v:.6g}" for k, v in fit.parameters.items()),
            )
            for fit in result.fits.fits
        ]
        screen.table(("Family", "RMS error", "Parameters"), rows)
        for note in result.fits.notes:
            screen.say(note, indent=2)
    several, fitted = len(result) > 1, len(result.fits.fits) if result.fits else 0
    for number, analysis in enumerate(result, 1):
        title = f"{analysis.name}, as fitted" if number <= fitted else heading(analysis)
        screen.heading(f"({number}) {title}" if several else title)
        for sentence in sentences(analysis, beside_table=several):
            screen.say(sentence, indent=2)
        for warning in analysis.warnings:
            screen.say(f"Warning: {warning}", "yellow", indent=2)
    if not several:
        return
    screen.blank()
    for searched in dict.fromkeys(analysis.searched for analysis in result):
        sharing = [f"({k})" for k, each in enumerate(result, 1) if each.searched == searched]
        screen.say(f"{', '.join(sharing)}: {searched}", indent=2)
    for first in range(0, len(result), _COLUMNS):
        group = result.functions[first : first + _COLUMNS]
        numbers = [f"({first + index + 1})" for index in range(len(group))]
        screen.blank()
        screen.table(["Function", *numbers], table(group))
