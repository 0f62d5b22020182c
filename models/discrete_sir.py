"""SIR in discrete time: Allen's map, and the same with vaccination driven by information."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from contlab.model.model import expand
from contlab.plugin import (
    Condition,
    Family,
    Model,
    Prediction,
    Quantity,
    Search,
    Steady,
    Undecidable,
    Values,
    Vary,
)

from .thresholds import (
    PREVALENCE,
    assume_no_news_without_disease,
    assume_not_negative,
    assume_positive,
)

# Total coverage at (S, I), and its derivatives in both.
Coverage = Callable[[Values, Quantity, Quantity], tuple[Quantity, ...]]

_PAPER = "d'Onofrio, Manfredi and Salinelli 2016"
_STATEMENTS = {"PD": "flip: 1 + trace + determinant = 0", "NS": "Neimark-Sacker: determinant = 1"}
_SOURCE = (
    "A. d'Onofrio, P. Manfredi and E. Salinelli (2016). Dynamic behaviour of a discrete-time SIR "
    "model with information dependent vaccine uptake. J. Difference Equ. Appl. 22"
)
_FAST_TURNOVER = {"mu": 0.81, "nu": 0.05, "beta": 2}
_VACCINATED = {**_FAST_TURNOVER, "p0": 0.02, "c": 0.02, "k": 1}
_LABELS = {
    "S": "susceptible fraction",
    "I": "infective fraction",
    "mu": "births and deaths (1/step)",
    "nu": "recoveries (1/step)",
    "beta": "transmission rate (1/step)",
}


def allen_theory(model: Model, vary: Sequence[Vary]) -> Iterator[Prediction]:
    search = Search(model, vary, _PAPER)
    places = {"BP": "eq. 4", "LP": "eq. 4", "PD": "eq. 5", "NS": "Remark 1"}
    yield from _thresholds(search, _no_coverage, (0.0, 0.0), places)


def theory(model: Model, vary: Sequence[Vary]) -> Iterator[Prediction]:
    search = Search(model, vary, _PAPER)
    assume_no_news_without_disease(search)
    places = {"BP": "eqs. 18-20", "LP": "eqs. 18-20", "PD": "eqs. 21-29", "NS": "eqs. 21-29"}
    linear = None
    if expand(model, "p1(g(S, I))") == expand(model, "min(c*(k*I), 1 - p0)"):
        p0, c, k = search.values()["p0", "c", "k"]
        linear = p0, c * k
        places |= {"PD": "eq. 41", "NS": "eq. 40"}
    yield from _thresholds(search, _coverage, linear, places)


def _thresholds(
    search: Search, coverage: Coverage, linear: tuple[float, float] | None, places: dict[str, str]
) -> Iterator[Prediction]:
    """`linear` holds the intercept and the slope of coverage, if that is linear in I."""
    assume_positive(search, "mu")
    assume_not_negative(search, "nu", "beta")
    if search.extent("mu")[1] + search.extent("nu")[1] >= 2:
        raise Undecidable("it needs mu + nu < 2, or the disease-free state can flip too")
    disease_free = Family(partial(_disease_free, coverage))
    endemic = Family(partial(_endemic, coverage), PREVALENCE)
    yield from search.locate("BP", disease_free, "invasion: (1 - p0) beta = mu + nu", places["BP"])
    if linear and search.parameter == "beta":
        for type, beta, prevalence in _closed_forms(search.values(), *linear):
            if prevalence > 0 and search.admits(endemic, type, prevalence, beta):
                yield search.threshold(type, beta, _STATEMENTS[type], places[type])
    else:
        for type, statement in _STATEMENTS.items():
            yield from search.locate(type, endemic, statement, places[type])
    yield from search.folds(endemic, "two endemic states merge", places["LP"])
    for type, place in places.items():
        yield search.no_other(type, place, fractions=("S", "I"))


def _closed_forms(at: Values, p0: float, c: float) -> list[tuple[str, float, float]]:
    """The type, beta and prevalence of the flip and of the Neimark-Sacker point."""
    mu, s = at["mu"], at["mu"] + at["nu"]
    with np.errstate(all="ignore"):
        betas = {
            "PD": (s + 2 * (2 - mu) * (s + mu * c) / (mu * (2 - s - mu * c))) / (1 - p0),
            "NS": (1 + s + 1 / (s + mu * c - 1)) / (1 - p0),
        }
        return [
            (type, beta, mu * ((1 - p0) * beta - s) / (beta * (s + mu * c)))
            for type, beta in betas.items()
        ]


def _no_coverage(at: Values, S: Quantity, I: Quantity) -> tuple[Quantity, ...]:
    return 0.0, 0.0, 0.0


def _coverage(at: Values, S: Quantity, I: Quantity) -> tuple[Quantity, ...]:
    M, g_S, g_I = at.response("g", S, I)
    p1, slope = at.response("p1", M)
    return at["p0"] + p1, slope * g_S, slope * g_I


def _disease_free(coverage: Coverage, at: Values) -> Steady:
    S = 1 - coverage(at, 1.0, 0.0)[0]  # g(S, 0) is the same for every S
    invasion = Condition(at["beta"] * S - at["mu"] - at["nu"])
    return Steady(state={"S": S, "I": 0.0}, conditions={"BP": invasion})


def _endemic(coverage: Coverage, at: Values, I: Quantity) -> Steady:
    mu, beta, s = at["mu"], at["beta"], at["mu"] + at["nu"]
    f, f_S, f_I = coverage(at, s / beta, I)
    restoring = s + mu * f_I
    # The trace is 2 - A and the determinant 1 - A + B.
    A = mu + beta * I + mu * f_S
    B = beta * I * restoring
    return Steady(
        state={"S": s / beta, "I": I},
        balance=beta * (mu * (1 - f) - s * I) - mu * s,
        conditions={
            "PD": Condition(4 - 2 * A + B),
            "NS": Condition(B - A, (A, 4 - A)),
            "LP": Condition(restoring),
        },
        provided=(beta - s,),
    )


ALLEN_SIR = Model(
    name="allen-sir",
    title="Allen's SIR map",
    source=(
        "L. J. S. Allen (1994). Some discrete-time SI, SIR and SIS epidemic models. "
        f"Math. Biosci. 124, 83-105; as in {_SOURCE}, eq. 2"
    ),
    kind="map",
    equations={"S": "(1 - mu)*S + mu - beta*S*I", "I": "(1 - mu - nu)*I + beta*S*I"},
    parameters=_FAST_TURNOVER,
    parameter_sets={"flip": _FAST_TURNOVER, "two-cycle": {"mu": 0.95, "nu": 0.05, "beta": 3.5}},
    start={"S": 0.43, "I": 0.54},
    bounds={"S": (0, 1), "I": (0, 1)},
    infected=("I",),
    ranges={"beta": (0.5, 3.6)},
    labels=_LABELS,
    theory=allen_theory,
)

DISCRETE_SIR = Model(
    name="discrete-sir",
    title="SIR map with vaccination driven by current information",
    source=f"{_SOURCE}, eq. 10",
    kind="map",
    equations={
        "S": "(1 - mu)*S + mu*(1 - p0 - p1(g(S, I))) - beta*S*I",
        "I": "(1 - mu - nu)*I + beta*S*I",
    },
    functions={"p1(M)": "min(c*M, 1 - p0)", "g(S, I)": "k*I"},
    parameters=_VACCINATED,
    parameter_sets={
        "flip": _VACCINATED,
        "neimark-sacker": {"mu": 0.01, "nu": 0.02, "beta": 1, "p0": 0.75, "c": 200, "k": 1},
    },
    start={"S": 0.43, "I": 0.51},
    bounds={"S": (0, 1), "I": (0, 1)},
    infected=("I",),
    ranges={"beta": (0.5, 3.48)},
    labels={
        **_LABELS,
        "p0": "baseline coverage",
        "c": "slope of the response",
        "k": "reported share of prevalence",
    },
    responses=("p1", "g"),
    theory=theory,
)
