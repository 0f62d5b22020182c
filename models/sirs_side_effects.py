"""SIRS in a growing population, where a fraction of vaccinations causes the disease.

The paper fixes only the value of psi at the equilibrium, 2. The form of psi is ours, and U is the
prevalence at which its Hopf and saddle-node slopes cross.
"""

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

from .thresholds import FRACTION, assume_not_negative, assume_positive

_FIGURE_3 = {"delta": 0, "beta": 2, "b": 1, "bbar": 1, "gamma": 1, "kappa0": 0.4, "alpha": 0.3}
_FIGURE_4 = {"delta": 0, "beta": 1.5, "b": 0.8, "bbar": 0.8, "gamma": 0, "kappa0": 0, "alpha": 0}


def theory(model: Model, vary: Sequence[Vary]) -> Iterator[Prediction]:
    search = Search(model, vary, "Müller 1997")
    assume_positive(search, "b")
    assume_not_negative(search, "gamma")
    equilibria = Family(_equilibrium, FRACTION)
    invasions = []
    # Otherwise vaccination itself keeps the disease present.
    if search.vanishes(lambda at: at["rho"] * at.response("psi", 0.0)[0]):
        invasions = list(search.locate("BP", Family(_disease_free), "invasion", "eq. 5"))
    yield from invasions
    yield from search.locate("H", equilibria, "psi' is the Hopf slope", "Results 3-4")
    yield from search.folds(equilibria, "psi' is the saddle-node slope", "Result 4", invasions)
    for type in ("H", "LP", "BP"):
        yield search.no_other(type, "Results 3-4", fractions=("x", "u"))
    if len(vary) == 2:
        statement = "the Hopf and saddle-node slopes cross"
        yield from search.locate_in_plane("BT", equilibria, ("trace", "LP"), statement, "Fig. 3")
        yield search.no_other("BT", "Fig. 3", fractions=("x", "u"))


def _disease_free(at: Values) -> Steady:
    steady = _equilibrium(at, 0.0)
    return Steady(state=steady.state, conditions={"BP": steady.conditions["LP"]})


def _equilibrium(at: Values, u: Quantity) -> Steady:
    delta, beta, rho = at["delta", "beta", "rho"]
    B, K = at["b"] + at["gamma"], (1 - at["kappa0"]) * at["bbar"]
    G, beta0 = B - K, delta + K + at["alpha"]
    psi, slope = at.response("psi", u)
    # The paper's cubic p(u) is u (c1 + c2 u + c3 u^2) + psi q(u).
    c1, c3 = (beta - beta0) * B, delta * (beta - delta)
    c2 = delta * B - beta * G - (beta - delta) * beta0
    q = rho * (B - G * u) + (delta * u - beta0) * u
    p_slope = c1 + (2 * c2 + 3 * c3 * u) * u + psi * (2 * delta * u - beta0 - rho * G)
    outflow = B + psi + (beta - delta) * u
    x = (B - G * u) / outflow
    # Each is its value at a frozen psi plus a multiple of psi', and vanishes at a critical slope.
    trace = beta * x + 2 * delta * u - beta0 - outflow + rho * x * slope
    determinant = -(p_slope + slope * q)
    return Steady(
        state={"x": x, "u": u},
        balance=u * (c1 + (c2 + c3 * u) * u) + psi * q,
        conditions={
            "H": Condition(trace, (determinant,)),
            "LP": Condition(determinant),
            "trace": Condition(trace),
        },
    )


SIRS_SIDE_EFFECTS = Model(
    name="sirs-side-effects",
    title="SIRS with a vaccine that can cause the disease",
    source=(
        "J. Müller (1997). Optimal vaccination strategies - for whom? Math. Biosci. 139, eqs. 13-14"
    ),
    equations={
        "x": "-(b + gamma + psi(u))*x - (gamma + b - (1 - kappa0)*bbar)*u - (beta - delta)*x*u"
        " + b + gamma",
        "u": "-(delta + (1 - kappa0)*bbar + alpha)*u + rho*psi(u)*x + beta*x*u + delta*u^2",
    },
    functions={"psi(u)": "2 + tanh(s*(u - U))"},
    parameters={**_FIGURE_3, "rho": 0.4, "s": 55, "U": 0.5954778794055953},
    parameter_sets={"figure-3": _FIGURE_3, "figure-4-left": _FIGURE_4},
    start={"x": 0.32, "u": 0.5},
    bounds={"x": (0, 1), "u": (0, 1)},
    infected=("u",),
    ranges={"rho": (0.35, 0.95)},
    labels={
        "x": "susceptible fraction",
        "u": "infective fraction",
        "delta": "loss of population growth per infective (1/time)",
        "beta": "transmission rate (1/time)",
        "b": "birth rate of the uninfected (1/time)",
        "bbar": "birth rate of infectives (1/time)",
        "gamma": "rate of losing immunity (1/time)",
        "kappa0": "share of infectives' offspring born infected",
        "alpha": "recovery rate (1/time)",
        "rho": "risk of side effects",
        "s": "steepest slope of the vaccination rate (1/time)",
        "U": "prevalence at which vaccination rises fastest",
    },
    responses=("psi",),
    theory=theory,
)
