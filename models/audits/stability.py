"""The endemic state's stability, and sufficient conditions, for the SIS and map audits."""

from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from contlab.plugin import Diagram, Finding, Model, Point

from .numeric import only, points, total

LINEARISATION, ITERATION = "linearisation", "iteration"
_INFECTED = 1e-9  # a smaller prevalence is the disease-free state, to rounding


def jacobian(model: Model, state: Mapping[str, float], **changes: float) -> NDArray[np.float64]:
    """Of the model's own equations."""
    from contlab.simulation.field import Field

    position = np.array([state[name] for name in model.states], dtype=float)
    return Field(model, {**model.parameters, **changes}).jacobian(0.0, position)


def endemic_point(diagram: Diagram) -> Point | None:
    """The marked endemic equilibrium or fixed point."""
    marked = points(diagram, "UZ")
    return only(point for point in marked if point.state["I"] > _INFECTED and point.min is None)


def endemic_rows(diagram: Diagram) -> Iterator[tuple[float, float, float, bool]]:
    """The first parameter, S, I and stability at each endemic row."""
    name = diagram.request.vary[0].name
    for branch in diagram.branches:
        if branch.kind == "equilibrium":
            columns = branch.parameters[name], branch.state["S"], branch.state["I"], branch.stable
            yield from (row for row in zip(*columns, strict=True) if row[2] > _INFECTED)


def breaches(diagram: Diagram, holds: Iterable[bool]) -> float | None:
    """How many are false; unknown if the diagram is incomplete or nothing was checked."""
    return total(float(not one) for one in holds) if diagram.complete else None


def no_violations(statement: str, where: str, counts: Mapping[str, float | None]) -> Finding:
    return Finding(
        statement=statement,
        where=where,
        quantity="violations",
        printed=0,
        analytic=0,
        numeric=counts,
    )


def root(function: Callable[[float], float | None], low: float, high: float) -> float | None:
    """None if the function keeps its sign, or has no value somewhere on the way."""
    from scipy.optimize import brentq

    def defined(x: float) -> float:
        if (y := function(x)) is None:
            raise ValueError
        return y

    try:
        return float(brentq(defined, low, high, xtol=1e-13))
    except ValueError:
        return None
