"""d'Onofrio, Manfredi and Salinelli (2016): the SIR map with information-dependent vaccination."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from contlab.plugin import CONTINUATION, AtPoint, Audit, Finding, Model, Vary

from ..discrete_sir import ALLEN_SIR, DISCRETE_SIR
from . import donofrio_2016_errata as errata
from .donofrio_2016_bounds import SEARCH, local_stability, positivity, steps_of_proofs, whole_orbits
from .donofrio_2016_circles import circles
from .donofrio_2016_map import (
    ALLEN,
    FAST,
    Map,
    doublings,
    flip,
    positivity_bound,
    prevalence,
    searched_bound,
    traced_flip,
    two_cycle,
)
from .numeric import count, exactly, only, points, the_point, traced, value
from .stability import ITERATION, LINEARISATION, endemic_point, jacobian


def _findings() -> Iterator[Finding]:
    yield from _allen()
    yield from _allens_example()
    yield from _vaccinated()
    yield from _cascade(ALLEN_SIR, "Fig. 1", 5, 3.6485)
    yield from _cascade(DISCRETE_SIR, "Fig. 3", 4, 3.797)
    yield from _trace_and_determinant()
    yield from positivity()
    yield from _persistence()
    yield from local_stability()
    yield from whole_orbits()
    yield from steps_of_proofs()
    yield from circles()


def _allen() -> Iterator[Finding]:
    mu, s = ALLEN.mu, ALLEN.s
    diagram = traced(ALLEN_SIR, Vary("beta", 0.5, 20))
    point, R0 = the_point(diagram, "PD"), (4 - mu * s) / (mu * (2 - s))
    for statement, where, name, printed, exact in (
        ("flip of Allen's map", "eq. 5 and Sec. 2", "beta", "3.07659", s * R0),
        ("prevalence at that flip", "eq. 4 and Sec. 2", "I", "0.67858", mu / s * (1 - 1 / R0)),
    ):
        yield Finding(
            statement=statement,
            where=where,
            quantity=name,
            type="PD",
            printed=printed,
            analytic=exact,
            numeric={CONTINUATION: value(point, name)},
            provable=AtPoint(diagram, point, name) if name == "beta" else None,
        )
    yield Finding(
        statement="Allen's map has no Neimark-Sacker point (beta up to 20)",
        where="Sec. 2",
        quantity="Neimark-Sacker points",
        printed=0,
        analytic=0,
        numeric={CONTINUATION: count(diagram, "NS")},
    )


def _cycle_ends(model: Model, beta: float) -> Iterator[dict[str, float | None]]:
    """The least and the greatest I of the attracting 2-cycle, by each method."""
    diagram = traced(model.set(beta=2), Vary("beta", 2, beta + 0.01, [beta]), cycles=True)
    cycle = only(point for point in points(diagram, "UZ") if point.period == 2 and point.stable)
    _, I = Map.of(model).tail(beta, 0.99, 0.01, 1000, 64)  # Allen's start
    for end, iterated in ((cycle and cycle.min, I.min()), (cycle and cycle.max, I.max())):
        yield {CONTINUATION: end["I"] if end else None, ITERATION: float(iterated)}


def _allens_example() -> Iterator[Finding]:
    model = ALLEN_SIR.set("two-cycle")
    at, beta = Map.of(model), model.parameters["beta"]
    ends = zip(("lower", "upper"), two_cycle(at, beta), _cycle_ends(model, beta), strict=True)
    for side, exact, numeric in ends:
        yield Finding(
            statement=f"{side} prevalence of the stable 2-cycle in Allen's example",
            where="Sec. 2",
            quantity="I",
            analytic=exact,
            numeric=numeric,
        )
    yield Finding(
        statement="Allen's example with a 2-cycle keeps the simplex, as (3) asks (1: yes)",
        where="Sec. 2",
        quantity="admissible",
        printed=0,
        analytic=float(at.s <= 1 and beta <= positivity_bound(at)),
        numeric={SEARCH: float(beta <= searched_bound(at))},
        erratum=errata.ALLEN_EXAMPLE,
    )


def _vaccinated() -> Iterator[Finding]:
    at, beta = FAST, DISCRETE_SIR.parameters["beta"]
    diagram = traced(DISCRETE_SIR, Vary("beta", 0.5, 3.48, [beta]))
    yield Finding(
        statement="invasion: (1 - p0) R0 = 1",
        where="Props. 7 and 10",
        quantity="beta",
        type="BP",
        analytic=at.s / (1 - at.p0),
        numeric={CONTINUATION: value(the_point(diagram, "BP"), "beta")},
    )
    for name, where, exact in (("S", "eq. 18", at.s / beta), ("I", "eq. 36", prevalence(at, beta))):
        yield Finding(
            statement=f"endemic state at our beta = {beta:g}",
            where=where,
            quantity=f"{name}e",
            analytic=exact,
            numeric={CONTINUATION: value(endemic_point(diagram), name)},
        )
    yield Finding(
        statement="flip at p0 = c = 0.02",
        where="eq. 41 and Sec. 7",
        quantity="beta",
        type="PD",
        printed="3.215",
        analytic=flip(at),
        numeric={CONTINUATION: value(the_point(diagram, "PD"), "beta")},
        provable=AtPoint(diagram, the_point(diagram, "PD"), "beta"),
    )
    at = replace(at, c=0.06)
    mu, s, c = at.mu, at.s, at.c
    numerator = s * (4 - mu * s) + c * mu * (4 - mu * (s + 2))
    yield Finding(
        statement="flip at c = 0.06: the formula of Sec. 7 equals that of eq. 41",
        where="eq. 41 and Sec. 7",
        quantity="beta",
        type="PD",
        printed=numerator / ((1 - at.p0) * mu * (2 - s - c * mu)),
        analytic=flip(at),
        numeric={CONTINUATION: traced_flip(at)},
    )


def _cascade(model: Model, figure: str, number: int, top: float) -> Iterator[Finding]:
    found = exactly(number, traced(model, Vary("beta", 2, top), cycles=True), "PD")
    betas = doublings(Map.of(model), number)
    for power in range(1, number):
        yield Finding(
            statement=f"flip of the {2**power}-cycle: 1 + trace + determinant = 0 over one period",
            where=f"eq. 24 and {figure}",
            quantity="beta",
            type="PD",
            observed=betas[power],
            numeric={CONTINUATION: value(found[power], "beta")},
        )


def _trace_and_determinant() -> Iterator[Finding]:
    # Information that depends on S too, so that no term of the formulas vanishes.
    model = DISCRETE_SIR.set(c=0.5).define("g(S, I) = k*S*I")
    at, beta = Map.of(model), model.parameters["beta"]
    S = at.s / beta
    I = prevalence(replace(at, c=at.c * S), beta)
    A = at.mu + beta * I + at.mu * at.c * I
    point = endemic_point(traced(model, Vary("beta", 1, 3, [beta])))
    for name, exact, measure in (
        ("trace", 2 - A, np.trace),
        ("determinant", 1 - A + beta * I * (at.s + at.mu * at.c * S), np.linalg.det),
    ):
        yield Finding(
            statement=f"{name} at the endemic state, with our g = S I, c = 0.5, beta = {beta:g}",
            where="eqs. 21, 25",
            quantity=name,
            analytic=exact,
            numeric={
                LINEARISATION: float(measure(jacobian(model, point.state))) if point else None
            },
        )


def _persistence() -> Iterator[Finding]:
    at, beta = FAST, 3.4
    yield Finding(
        statement=(
            f"liminf I at p0 = c = 0.02 and our admissible beta = {beta}; printed: its lower bound"
        ),
        where="Prop. 14(2)",
        quantity="I",
        printed=at.mu * (1 - at.p0 - at.c) / at.s - at.s / beta,
        analytic=two_cycle(at, beta)[0],
        numeric=next(_cycle_ends(DISCRETE_SIR, beta)),
        erratum=errata.PERSISTENCE,
    )


AUDIT = Audit(
    source=DISCRETE_SIR.source.rpartition(", eq")[0],
    citation="d'Onofrio, Manfredi and Salinelli 2016",
    errata=errata.ERRATA,
    findings=_findings,
)
