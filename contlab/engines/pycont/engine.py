"""The PyCont engine: `contlab.trace(..., engine="pycont")`."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace

import numpy as np

import contlab.pydstool  # noqa: F401 (lets PyDSTool be imported)
from contlab.results.diagram import NOT_SEARCHED, Diagram
from contlab.results.engine import Abilities, Engine
from contlab.results.request import Request
from contlab.support.errors import InputError
from contlab.support.progress import announce

# PyCont builds the bialternate product in Python loops, at a cost of the fourth power of this.
_MAX_STATES = 20


def trace(request: Request) -> Diagram:
    """Equilibria or fixed points; with a second parameter, fold and Hopf curves too."""
    if request.forced:
        raise InputError(
            "the pycont engine does not trace cycles, and a model that contains the time t has "
            "nothing else; use the native engine"
        )
    if (size := len(request.model.states)) > _MAX_STATES:
        raise InputError(
            f"the pycont engine takes at most {_MAX_STATES} states, and the model has {size}; "
            "use the native engine"
        )
    announce("loading PyDSTool")
    from contlab.engines.pycont.diagram import trace_diagram

    with _contained():
        return replace(trace_diagram(request), searched=NOT_SEARCHED)


@contextmanager
def _contained() -> Iterator[None]:
    """PyCont prints, warns of the singular points it seeks, and draws global random numbers."""
    state = np.random.get_state()
    np.random.seed(0)
    try:
        with redirect_stdout(io.StringIO()), warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield
    finally:
        np.random.set_state(state)


ENGINE = Engine(
    trace,
    "PyDSTool's PyCont",
    Abilities(
        locates={
            "ode": ("LP", "BP", "H", "BC", "UZ", "BT"),
            "map": ("LP", "BP", "PD", "NS", "BC", "UZ"),
        },
        traces_cycles=False,
    ),
)
