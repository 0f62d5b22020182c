"""What each command does. Imports wait until they are needed, since start-up time counts."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from contlab.cli.common import DONE, assignments, exit_status, say_where, warn, with_model_flags
from contlab.cli.progress import showing_progress
from contlab.formats.study.reader import require_engine
from contlab.formats.study.study import Study
from contlab.formats.targets import find_study
from contlab.model.scope import constant, place
from contlab.results.engine import finished_diagrams

if TYPE_CHECKING:
    from contlab.cli.screen import Screen
    from contlab.results import Diagram


def run(options: Namespace) -> int:
    study = _with_trace_flags(with_model_flags(find_study(options.target), options), options)
    study.request()  # bad input is refused before NumPy is loaded
    from contlab.results import Interrupted

    try:
        with showing_progress(), redirect_stdout(sys.stderr):
            diagram = _traced(study, options)
    except Interrupted as stop:
        _show_run(stop.diagram, options)
        raise
    _show_run(diagram, options)
    return exit_status(diagram.claims, diagram.complete)


def coverage(options: Namespace) -> int:
    from contlab.cli.coverage import analysed, show, show_interrupted

    with _turn_at(options.out), finished_diagrams() as finished:
        try:
            result = analysed(options)
        except KeyboardInterrupt as stop:
            if show_interrupted(finished, stop, options):
                say_where(options.out)
            raise
    if options.json:
        from contlab.epidemics.lab.files import to_document
        from contlab.report.document import to_json

        print(to_json(to_document(result.functions, result.fits)), end="")
        warn(warning for analysis in result for warning in analysis.warnings)
    else:
        show(_screen(), result)
    say_where(options.out)
    diagrams = [analysis.diagram for analysis in result]
    return exit_status((c for d in diagrams for c in d.claims), all(d.complete for d in diagrams))


def _in_own_module(options: Namespace) -> int:
    """A command whose module and function both have its name."""
    module = import_module(f"contlab.cli.{options.command}")
    return getattr(module, options.command)(options) or DONE


def simulate(options: Namespace) -> int:
    study = with_model_flags(find_study(options.target), options)
    start = dict(assignments("--start", options.start, "I=1e-4"))
    from contlab.report.document import to_json
    from contlab.report.folder import as_folder
    from contlab.report.simulation_files import SIMULATION, save_simulation, to_document
    from contlab.simulation import simulate as simulating

    with _turn_at(options.out), showing_progress():
        if options.out is not None:
            SIMULATION.check(as_folder(options.out))
        simulation = simulating.simulate(
            study.model,
            options.duration,
            start=start,
            transient=options.transient,
            vary={v.name: (v.low, v.high) for v in study.vary} if options.vary else None,
            samples=options.samples,
            lyapunov=options.lyapunov,
        )
        # The study's title describes its diagram, which this is not.
        title = study.model.title
        if options.out is not None:
            save_simulation(simulation, as_folder(options.out), title, study.figure.state)
    if options.json:
        print(to_json(to_document(simulation)), end="")
        warn(simulation.warnings)
    else:
        from contlab.cli.simulation_table import show_simulation

        show_simulation(_screen(), simulation, title)
    say_where(options.out)
    return exit_status((), simulation.complete)


def verify(options: Namespace) -> int:
    from contlab.cli.verify import verified
    from contlab.report.summary import claims_of

    with _turn_at(options.out):
        outcomes = verified(options)
    say_where(options.out)
    return exit_status(claims_of(outcomes), all(outcome.complete for outcome in outcomes))


def plot(options: Namespace) -> int:
    from contlab.cli import plot
    from contlab.report.folder import as_folder
    from contlab.report.page import refresh_figures

    with _turn_at(options.folder if Path(options.folder).is_dir() else None):
        status = plot.plot(options)
        refresh_figures(as_folder(options.folder))
    return status


def list_all(_: Namespace) -> int:
    from contlab.cli.catalogue import show_list

    show_list(_screen())
    return DONE


def show(options: Namespace) -> int:
    from contlab.cli.catalogue import show_entry

    show_entry(_screen(), options.name)
    return DONE


def _traced(study: Study, options: Namespace) -> "Diagram":
    if options.out is not None:
        from contlab.studies.run import run_into

        return run_into(study, options.out, options.target, options.arguments)
    from contlab.studies.interruption import keeping_diagram
    from contlab.studies.tracing import run_study

    with keeping_diagram(study):
        return run_study(study)


def _show_run(diagram: "Diagram", options: Namespace) -> None:
    if options.json:
        from contlab.report.document import to_document, to_json

        print(to_json(to_document(diagram)), end="")
        warn(diagram.warnings)
    else:
        from contlab.cli.tables import show_diagram

        show_diagram(_screen(), diagram)
    say_where(options.out)


@contextmanager
def _turn_at(out: str | None) -> Iterator[None]:
    with ExitStack() as stack:
        if out:
            from contlab.report.turns import turn_at

            with showing_progress():
                stack.enter_context(turn_at(Path(out)))
        yield


def _with_trace_flags(study: Study, options: Namespace) -> Study:
    for name, value in assignments("--mark", options.mark, "a=0.002"):
        study = study.marking(name, value)
    if options.max_period is not None:
        with place("--max-period"):
            study = replace(study, max_period=constant(options.max_period))
    if options.simulation is not None:
        from contlab.report.simulation_files import load_time_series

        study = replace(study, simulations=(load_time_series(Path(options.simulation)),))
    if options.engine is not None:
        require_engine(options.engine)
        study = replace(study, engine=options.engine)
    return replace(
        study,
        cycles=study.cycles or options.cycles,
        search=study.search if options.search is None else options.search,
        prove=study.prove or options.prove,
    )


def _screen() -> "Screen":
    from contlab.cli.screen import Screen

    return Screen()


COMMANDS = {
    "coverage": coverage,
    "run": run,
    "new": _in_own_module,
    "derive": _in_own_module,
    "export": _in_own_module,
    "pydstool": _in_own_module,
    "sweep": _in_own_module,
    "simulate": simulate,
    "verify": verify,
    "plot": plot,
    "list": list_all,
    "show": show,
}
