"""The numeric side of an audit. A value is None where it was not found, which fails the finding."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from contlab.model.model import overridden
from contlab.plugin import CONTINUATION, Diagram, Finding, Model, Point, Vary
from contlab.results.request import Request

SIMULATION, INTEGRATION = "simulation", "integration"
EQUATIONS = "equations"  # evaluated, differenced or solved as the model states them


def checked(
    where: str,
    statement: str,
    quantity: str,
    analytic: float | None,
    numeric: float | None,
    method: str = CONTINUATION,
    **rest: Any,
) -> Finding:
    """A finding with one numeric value. With no analytic one, `observed` is among the rest."""
    return Finding(
        where=where,
        statement=statement,
        quantity=quantity,
        analytic=None if analytic is None else float(analytic),
        numeric={method: None if numeric is None else float(numeric)},
        **rest,
    )


def traced(model: Model, *vary: Vary, cycles: bool = False, search: bool = False) -> Diagram:
    """The native engine's diagram, which has seen no formula."""
    from contlab.engines.native import trace

    return trace(Request(model, vary, cycles=cycles, search=search))


def points(diagram: Diagram, type: str) -> list[Point]:
    """The points of a type, in rising order of the first parameter."""
    first = diagram.request.vary[0].name
    found = (point for point in diagram.points if point.type == type)
    return sorted(found, key=lambda point: point.parameters[first])


def only(candidates: Iterable[Point]) -> Point | None:
    """The point if there is just one: to choose among several would be to guess."""
    found = list(candidates)
    return found[0] if len(found) == 1 else None


def the_point(diagram: Diagram, type: str) -> Point | None:
    return only(points(diagram, type))


def exactly(number: int, diagram: Diagram, type: str) -> Sequence[Point | None]:
    """The points of a type in rising order if there are that many; otherwise as many Nones."""
    found = points(diagram, type)
    return found if len(found) == number else [None] * number


def turning_point(diagram: Diagram, kind: str, type: str, parameter: str) -> Point | None:
    """Where the curves of a kind have their least ("min") or greatest ("max") of a parameter."""
    sign = 1 if type == "min" else -1
    curves = [branch for branch in diagram.branches if branch.kind == kind and len(branch)]
    turns = [point for curve in curves for point in curve.extremes if point.type == type]
    if not turns:
        return None
    best = min(turns, key=lambda point: sign * point.parameters[parameter])
    reach = min((sign * curve.parameters[parameter]).min() for curve in curves)
    # Otherwise it is a turn in the other parameter, or the curve goes further elsewhere.
    reached = sign * best.parameters[parameter]
    return best if reached <= reach or math.isclose(reached, reach, rel_tol=1e-12) else None


def value(point: Point | None, name: str) -> float | None:
    """A varied parameter or a state at the point, or its "omega" or "l1"."""
    if point is None:
        return None
    return {"omega": point.omega, "l1": point.l1, **point.state, **point.parameters}[name]


def count(diagram: Diagram, type: str) -> float | None:
    """How many points of a type there are; an incomplete diagram cannot tell."""
    return float(len(points(diagram, type))) if diagram.complete and diagram.branches else None


def total(counts: Iterable[float | None]) -> float | None:
    """The sum, if every term is known."""
    terms = list(counts)
    return None if not terms or None in terms else math.fsum(term or 0 for term in terms)


def derived(formula: Callable[..., float], *values: float | None) -> float | None:
    """A function of numeric values, if all of them were found."""
    return None if None in values else float(formula(*values))


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def difference_jacobian(
    function: Callable[[NDArray[np.float64]], NDArray[np.float64]], at: NDArray[np.float64]
) -> NDArray[np.float64]:
    """By central differences, at a point with no zero coordinate."""
    steps = 1e-5 * np.abs(at)
    columns = [function(at + shift) - function(at - shift) for shift in np.diag(steps)]
    return np.array(columns).T / (2 * steps)


def started(model: Model, **start: float) -> Model:
    return overridden(model, start=start)


def steady(model: Model, parameter: str) -> Point | None:
    """The equilibrium near the model's start, on its branch in a positive parameter."""
    at = model.parameters[parameter]
    beside = model.set(None, **{parameter: 1.001 * at})  # so that the branch crosses the mark
    return the_point(traced(beside, Vary(parameter, 0.99 * at, 1.01 * at, marks=(at,))), "UZ")


def instabilities(diagram: Diagram, infected: str) -> float | None:
    """The number of unstable endemic solutions computed; None if no endemic one was."""
    endemic = [branch.stable[branch.state[infected] > 0] for branch in diagram.branches]
    if not diagram.complete or not any(map(len, endemic)):
        return None
    return float(sum(np.count_nonzero(~stable) for stable in endemic))


def stable_cycles(model: Model, vary: Vary) -> float | None:
    """The number of stable periodic orbits at the marks."""
    diagram = traced(model, vary, cycles=True)
    marked = points(diagram, "UZ")
    return float(sum(bool(p.stable and p.period) for p in marked)) if diagram.complete else None


def final_state(model: Model, duration: float, **start: float) -> dict[str, float] | None:
    from contlab.simulation.simulate import simulate

    series = simulate(model, duration, start=start, samples=2)
    return {name: float(x[-1]) for name, x in series.state.items()} if series.complete else None


def right_side(model: Model) -> Callable[[Any], NDArray[np.float64]]:
    """The model's equations as a function of its states."""
    from contlab.simulation.field import Field

    field = Field(model, model.parameters)
    return lambda state: field(0.0, state)


def root(function: Callable[[float], float], low: float, high: float) -> float:
    """To full relative precision, between two values at which the signs differ."""
    from scipy.optimize import brentq

    return float(brentq(function, low, high, xtol=1e-300, maxiter=500))


def least(function: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    """The place and the value of the one minimum in an interval."""
    from scipy.optimize import minimize_scalar

    found = minimize_scalar(function, bounds=(low, high), options={"xatol": 1e-12 * (high - low)})
    return float(found.x), float(found.fun)
