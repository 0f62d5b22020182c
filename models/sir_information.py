"""SIR with vaccination at birth driven by a fading memory of prevalence."""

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
    assume_not_negative,
    assume_positive,
    hopf_points,
    steady_state_thresholds,
)

_MEASLES = {"mu": "1/(75*365)", "nu": "1/7", "R0": 10, "p0": 0.75, "k": 1}
STEADY_STATE_EQUATIONS = ("2.6-2.7", "2.9")


def theory(model: Model, vary: Sequence[Vary]) -> Iterator[Prediction]:
    search = start_search(model, vary)
    yield from hopf_points(search, ENDEMIC, "a", ("a1", "a2"), "2.10-2.13")
    yield search.no_other("H", "2.10-2.13", fractions=("S", "I"))
    yield from steady_state_thresholds(search, DISEASE_FREE, ENDEMIC, STEADY_STATE_EQUATIONS)


def start_search(model: Model, vary: Sequence[Vary]) -> Search:
    search = Search(model, vary, "d'Onofrio, Manfredi and Salinelli 2007")
    assume_positive(search, "mu", "a")
    assume_not_negative(search, "nu", "R0")
    return search


def _disease_free(at: Values) -> Steady:
    S = 1 - at["p0"] - at.response("p1", 0.0)[0]
    return Steady(
        state={"S": S, "I": 0.0, "M": 0.0}, conditions={"BP": Condition(at["R0"] * S - 1)}
    )


def _endemic(at: Values, I: Quantity) -> Steady:
    mu, nu, R0, p0, k = at["mu", "nu", "R0", "p0", "k"]
    p1, slope = at.response("p1", k * I)
    force = R0 * (mu + nu) * I
    cubic = Cubic(q1=force * (mu + nu), q2=mu + force, feedback=force * (mu * k) * slope)
    return Steady(
        state={"S": 1 / R0, "I": I, "M": k * I},
        balance=R0 * (1 - p0 - p1 - (1 + nu / mu) * I) - 1,
        conditions={
            "H": cubic.hopf(at["a"]),
            "LP": Condition(1 + nu / mu + k * slope),
        },
        provided=(R0 - 1,),
    )


DISEASE_FREE, ENDEMIC = Family(_disease_free), Family(_endemic, PREVALENCE)

SIR_INFORMATION = Model(
    name="sir-information",
    title="SIR with vaccination driven by remembered prevalence",
    source=(
        "A. d'Onofrio, P. Manfredi and E. Salinelli (2007). Bifurcation thresholds in an SIR model "
        "with information-dependent vaccination. Math. Model. Nat. Phenom. 2(1), eq. 2.5"
    ),
    equations={
        "S": "mu*(1 - p0 - p1(M)) - mu*S - beta*S*I",
        "I": "I*(beta*S - (mu + nu))",
        "M": "a*(k*I - M)",
    },
    functions={"p1(M)": "min(c*M, 1 - p0)", "beta": "R0*(mu + nu)"},
    parameters={**_MEASLES, "c": 350, "a": "1/365"},
    parameter_sets={
        "measles": {**_MEASLES, "c": 350},
        "measles-weak-response": {**_MEASLES, "c": 200},
        "measles-near-critical": {**_MEASLES, "c": 270},
    },
    start={"S": 0.1, "I": 3.5e-5, "M": 3.5e-5},
    bounds={"S": (0, 1), "I": (0, 1), "M": (0, 1)},
    infected=("I",),
    ranges={"a": (1e-4, 1)},
    labels={
        "S": "susceptible fraction",
        "I": "infective fraction",
        "M": "remembered prevalence",
        "mu": "birth and death rate (1/day)",
        "nu": "recovery rate (1/day)",
        "R0": "basic reproduction number",
        "p0": "baseline coverage",
        "k": "reported share of prevalence",
        "c": "slope of the response",
        "a": "rate of forgetting (1/day)",
    },
    responses=("p1",),
    theory=theory,
)
