"""What is left of a study when Ctrl-C arrives."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from contlab.formats.study.study import Study
from contlab.results import Diagram, Interrupted
from contlab.results.engine import finished_diagrams

_TRACED = "interrupted: the diagram was traced, but not what follows it"


@contextmanager
def keeping_diagram(study: Study) -> Iterator[None]:
    """Turn Ctrl-C into `Interrupted` with the study's diagram, if any of it was computed."""
    with finished_diagrams() as finished:
        try:
            yield
        except KeyboardInterrupt as stop:
            # Later diagrams are those of a second engine or of a series.
            if not (kept := salvaged(finished, stop)):
                raise KeyboardInterrupt from None
            diagram = kept[0]
            if not diagram.interrupted:
                diagram = replace(diagram, interrupted=True, warnings=(*diagram.warnings, _TRACED))
            figures = tuple(study.figure)
            raise Interrupted(replace(diagram, title=study.title, figures=figures)) from None


def salvaged(finished: Sequence[Diagram], stop: KeyboardInterrupt) -> list[Diagram]:
    """The finished diagrams, then the one under way unless it is still empty."""
    if isinstance(stop, Interrupted) and stop.diagram.branches:
        return [*finished, stop.diagram]
    return [*finished]
