"""An engine: a function from a `Request` to a `Diagram`, with what it can find and how exactly."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from contlab.model import registry
from contlab.results.diagram import Diagram
from contlab.results.request import Request
from contlab.support.errors import InputError

_finished: ContextVar[list[Diagram] | None] = ContextVar("finished", default=None)


@dataclass(frozen=True, kw_only=True)
class Abilities:
    """What claims and proofs may expect of an engine.

    Attributes
    ----------
    accuracy : float, default 1e-7
        The relative error of a located point's parameters, on equilibria and fixed points.
    locates : mapping or None, default None
        By kind of model, the types of point that it seeks. None means all.
    traces_cycles : bool, default True
        Whether it follows periodic orbits, those of maps and of forced models included.
    """

    accuracy: float = 1e-7
    locates: Mapping[str, Collection[str]] | None = None
    traces_cycles: bool = True

    def seeks(self, point_type: str, model_kind: str) -> bool:
        return self.locates is None or point_type in self.locates.get(model_kind, ())


@dataclass(frozen=True)
class Engine:
    """What an entry point of the group `contlab.engines` names.

    Attributes
    ----------
    trace : callable
        Takes a `Request` and returns a `Diagram`. It raises `InputError` for a request that it
        cannot serve, and `Interrupted` after Ctrl-C. A numerical failure ends a branch instead.
    title : str
        What `contlab list` says of it.
    abilities : Abilities
    """

    trace: Callable[[Request], Diagram]
    title: str = "a plugin"
    abilities: Abilities = Abilities()

    def __call__(self, request: Request) -> Diagram:
        diagram = self.trace(request)
        if (diagrams := _finished.get()) is not None:
            diagrams.append(diagram)
        return diagram


def abilities_of(engine: str) -> Abilities:
    """Those of the registered engine; the defaults if a stored result names one that is gone."""
    try:
        abilities: Abilities = registry.load("engines", engine).abilities
    except InputError:
        return Abilities()
    return abilities


@contextmanager
def finished_diagrams() -> Iterator[list[Diagram]]:
    """A list that gains each diagram an engine returns, so that Ctrl-C later on loses none."""
    diagrams: list[Diagram] = []
    token = _finished.set(diagrams)
    try:
        yield diagrams
    finally:
        _finished.reset(token)
