"""`contlab.run`: tracing a study, and writing its result folder."""

import os
from collections.abc import Sequence
from dataclasses import replace

from contlab.formats.inputs import input_texts
from contlab.formats.study.study import Study
from contlab.formats.targets import Target, find_study
from contlab.report.figures.choice import declaring
from contlab.report.folder import as_folder, check_folder, save_result
from contlab.report.turns import turn_at
from contlab.results import Diagram, Interrupted
from contlab.studies.interruption import keeping_diagram
from contlab.studies.tracing import run_study


def run(
    target: Target, *, engine: str | None = None, out: Target | None = None, prove: bool = False
) -> Diagram:
    """Trace a study, as `contlab run` does.

    Parameters
    ----------
    target : str or path
        A study file, an .ode file, a shipped study or a registered model.
    engine : str, optional
        In place of the study's own.
    out : str or path, optional
        A folder in which to write the result, its tables and its figures.
    prove : bool, default False
        Give each point a proved `enclosure`, or the `reason` why it has none.

    Returns
    -------
    Diagram
        With its claims.

    Raises
    ------
    InputError
        For bad input, and if `out` holds a file of yours that would be replaced.
    KeyboardInterrupt
        After Ctrl-C. What was computed, if anything, is its `diagram`.

    Examples
    --------
    >>> import contlab
    >>> {claim.verdict for claim in contlab.run("sir-weak-response").claims}
    {'agrees'}
    """
    study = find_study(target)
    study = study if engine is None else replace(study, engine=engine)
    study = replace(study, prove=True) if prove else study
    if out is None:
        return _traced(study)
    flags = [] if engine is None else ["--engine", engine]
    if prove:
        flags.append("--prove")
    return run_into(study, out, target, ["run", os.fspath(target), *flags, "--out", str(out)])


def run_into(study: Study, out: Target, target: Target, arguments: Sequence[str]) -> Diagram:
    """Trace and write the folder, even after Ctrl-C. The page quotes `target` and `arguments`."""
    from contlab.report.page import PAGE, run_page

    folder, inputs = as_folder(out), input_texts(target)

    def write(diagram: Diagram) -> None:
        save_result(diagram, folder, draw=not diagram.interrupted)
        PAGE.discard(folder)
        PAGE.write(folder, run_page(diagram, folder, inputs, arguments))

    with turn_at(folder):
        PAGE.check(folder)
        check_folder(folder, study.figure)
        try:
            diagram = _traced(study)
        except Interrupted as stop:
            write(stop.diagram)
            raise
        try:
            write(diagram)
        except KeyboardInterrupt:
            save_result(diagram, folder, draw=False)
            PAGE.discard(folder)
            raise Interrupted(diagram) from None
    return diagram


def _traced(study: Study) -> Diagram:
    with keeping_diagram(study):
        return declaring(run_study(study), study.figure)
