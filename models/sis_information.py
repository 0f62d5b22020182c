"""SIS with vaccination at birth driven by information, with a fading memory and without one."""

from collections.abc import Iterator, Sequence

from contlab.plugin import (
    Condition,
    Family,
    Model,
    Prediction,
    Quantity,
    Search,
    Steady,
    Values,
    Vary,
)

from .thresholds import (
    PREVALENCE,
    Cubic,
    assume_no_news_without_disease,
    assume_not_negative,
    assume_positive,
    hopf_points,
    steady_state_thresholds,
)

_SOURCE = (
    "B. Buonomo, A. d'Onofrio and D. Lacitignola (2010). Rational exemption to vaccination for "
    "non-fatal SIS diseases: globally stable and oscillatory endemicity. Math. Biosci. Eng. 7(3)"
)
_FUNCTIONS = {"p1(M)": "min(U/k*max(M - k*I1, 0), 1 - p0)", "beta": "R0*(mu + gamma)"}
_PERTUSSIS = {
    "mu": "1/(75*365.25)",
    "gamma": "1/24",
    "R0": 10,
    "p0": 0.75,
    "k": 0.5,
    "U": 100,
    "I1": 0,
}
_PARAMETER_SETS = {
    "pertussis": _PERTUSSIS,
    "pertussis-strong-response": {**_PERTUSSIS, "U": 500},
    "pertussis-low-threshold": {**_PERTUSSIS, "I1": 1e-4},
    "pertussis-middle-threshold": {**_PERTUSSIS, "I1": 1e-3},
    "pertussis-high-threshold": {**_PERTUSSIS, "I1": 1e-2},
}
_LABELS = {
    "S": "susceptible fraction",
    "I": "infective fraction",
    "mu": "birth and death rate (1/day)",
    "gamma": "recovery rate (1/day)",
    "R0": "basic reproduction number",
    "p0": "baseline coverage",
    "k": "reported share of prevalence",
    "U": "slope of the response",
    "I1": "prevalence at which the response starts",
}
STEADY_STATE_EQUATIONS = ("eq. 7", "eq. 8")


def theory_with_memory(model: Model, vary: Sequence[Vary]) -> Iterator[Prediction]:
    search = start_search(model, vary)
    assume_positive(search, "a")
    yield from hopf_points(search, ENDEMIC, "a", ("a1", "a2"), "eqs. 17, 23")
    yield search.no_other("H", "eqs. 17, 23", fractions=("S", "I"))
    yield from steady_state_thresholds(search, DISEASE_FREE, ENDEMIC, STEADY_STATE_EQUATIONS)


def theory_without_memory(model: Model, vary: Sequence[Vary]) -> Iterator[Prediction]:
    search = start_search(model, vary)
    assume_no_news_without_disease(search)
    endemic = Family(_endemic_without_memory, PREVALENCE)
    yield from search.locate("H", endemic, "-df/dS = 1 + beta Ie/mu", "eqs. 9, 11")
    yield search.no_other("H", "eqs. 9, 11", fractions=("S", "I"))
    yield from steady_state_thresholds(
        search, Family(_disease_free), endemic, STEADY_STATE_EQUATIONS
    )


def start_search(model: Model, vary: Sequence[Vary]) -> Search:
    search = Search(model, vary, "Buonomo, d'Onofrio and Lacitignola 2010")
    assume_positive(search, "mu")
    assume_not_negative(search, "gamma", "R0")
    return search


def _disease_free(at: Values, M: Quantity = 0.0) -> Steady:
    S = 1 - at["p0"] - at.response("p1", M)[0]
    return Steady(state={"S": S, "I": 0.0, "M": M}, conditions={"BP": Condition(at["R0"] * S - 1)})


def _disease_free_with_memory(at: Values) -> Steady:
    return _disease_free(at, at.response("g", 0.0)[0])


def _endemic_with_memory(at: Values, I: Quantity) -> Steady:
    mu, gamma, R0, p0 = at["mu", "gamma", "R0", "p0"]
    M, g_slope = at.response("g", I)
    p1, p1_slope = at.response("p1", M)
    f_I = p1_slope * g_slope
    force = R0 * (mu + gamma) * I
    cubic = Cubic(q1=mu * force, q2=mu + force, feedback=mu * force * f_I)
    return Steady(
        state={"S": 1 / R0, "I": I, "M": M},
        balance=R0 * (1 - p0 - p1 - I) - 1,
        conditions={"H": cubic.hopf(at["a"]), "LP": Condition(1 + f_I)},
        provided=(R0 - 1,),
    )


def _endemic_without_memory(at: Values, I: Quantity) -> Steady:
    mu, gamma, R0, p0 = at["mu", "gamma", "R0", "p0"]
    M, g_S, g_I = at.response("g", 1 / R0, I)
    p1, p1_slope = at.response("p1", M)
    # The determinant has the sign of this; where it is negative, a zero trace is a saddle's.
    restoring = 1 + p1_slope * g_I
    return Steady(
        state={"S": 1 / R0, "I": I},
        balance=R0 * (1 - p0 - p1 - I) - 1,
        conditions={
            "H": Condition(1 + R0 * (1 + gamma / mu) * I + p1_slope * g_S, (restoring,)),
            "LP": Condition(restoring),
        },
        provided=(R0 - 1,),
    )


DISEASE_FREE = Family(_disease_free_with_memory)
ENDEMIC = Family(_endemic_with_memory, PREVALENCE)

SIS_INFORMATION = Model(
    name="sis-information",
    title="SIS with vaccination driven by remembered prevalence",
    source=f"{_SOURCE}, eq. 15",
    equations={
        "S": "mu*(1 - p0 - p1(M)) - mu*S - beta*S*I + gamma*I",
        "I": "(beta*S - (mu + gamma))*I",
        "M": "a*(g(I) - M)",
    },
    functions={**_FUNCTIONS, "g(I)": "k*I"},
    parameters={**_PERTUSSIS, "a": "1/365.25"},
    parameter_sets=_PARAMETER_SETS,
    start={"S": 0.1, "I": 1.5e-3, "M": 7.5e-4},
    bounds={"S": (0, 1), "I": (0, 1), "M": (0, 1)},
    infected=("I",),
    ranges={"a": (1e-6, 1)},
    labels={**_LABELS, "M": "remembered prevalence", "a": "rate of forgetting (1/day)"},
    responses=("p1", "g"),
    theory=theory_with_memory,
)

SIS_CURRENT = Model(
    name="sis-current",
    title="SIS with vaccination driven by current information",
    source=f"{_SOURCE}, eqs. 1-2",
    equations={
        "S": "mu*(1 - p0 - p1(g(S, I))) - mu*S - beta*S*I + gamma*I",
        "I": "(beta*S - (mu + gamma))*I",
    },
    functions={**_FUNCTIONS, "g(S, I)": "k*I"},
    parameters=_PERTUSSIS,
    parameter_sets=_PARAMETER_SETS,
    start={"S": 0.1, "I": 1.5e-3},
    bounds={"S": (0, 1), "I": (0, 1)},
    infected=("I",),
    ranges={"U": (10, 1000)},
    labels=_LABELS,
    responses=("p1", "g"),
    theory=theory_without_memory,
)
