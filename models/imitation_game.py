"""SIR with coverage that spreads by imitation and by public effort.

The paper's supplement states neither the equations nor any values. These equations reproduce its
equilibria and characteristic polynomial; the values are ours.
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
    Undecidable,
    Values,
    Vary,
)

from .thresholds import (
    FRACTION,
    PREVALENCE,
    Cubic,
    assume_not_negative,
    assume_positive,
    hopf_points,
)

_MEASLES = {
    "mu": "1/(75*365)",
    "nu": "1/7",
    "R0": 10,
    "theta1": 15000,
    "alpha1": 1,
    "gamma": 0.3,
    "k": 0.002,
}


def theory(model: Model, vary: Sequence[Vary]) -> Iterator[Prediction]:
    search = Search(model, vary, "d'Onofrio, Manfredi and Poletti 2012, supplement")
    assume_positive(search, "mu", "k")
    assume_not_negative(search, "nu", "R0", "gamma")
    if search.parameter != "gamma" and model.parameters["gamma"] == 0:
        raise Undecidable("it needs gamma > 0")
    endemic, disease_free = Family(_endemic, PREVALENCE), Family(_disease_free, FRACTION)
    yield from search.locate("BP", Family(_elimination), "elimination: gamma = gamma_c", "1.2")
    yield from search.locate("BP", Family(_full_coverage), "full coverage: gamma = gamma_1", "1.1")
    yield from hopf_points(search, endemic, "k", ("u1", "u2"), "eq. 12")
    yield from search.folds(endemic, "two endemic states merge", "eqs. 4-6")
    yield from search.folds(disease_free, "two disease-free states merge", "eq. 3")
    for type, place in (("H", "eq. 12"), ("BP", "1.1-1.2"), ("LP", "eqs. 3-6")):
        yield search.no_other(type, place, fractions=("S", "I", "p"))


def _full_coverage(at: Values) -> Steady:
    gamma_1 = at.response("alpha", 1.0)[0] - at.response("theta", 0.0)[0]
    return Steady(
        state={"S": 0.0, "I": 0.0, "p": 1.0}, conditions={"BP": Condition(at["gamma"] - gamma_1)}
    )


def _elimination(at: Values) -> Steady:
    """The disease-free state at the critical coverage."""
    steady = _disease_free(at, 1 - 1 / at["R0"])
    return Steady(
        state=steady.state, conditions={"BP": Condition(steady.balance)}, provided=(at["R0"] - 1,)
    )


def _disease_free(at: Values, p: Quantity) -> Steady:
    alpha, alpha_slope = at.response("alpha", p)
    gain = at.response("theta", 0.0)[0] - alpha
    return Steady(
        state={"S": 1 - p, "I": 0.0, "p": p},
        balance=gain * p + at["gamma"],
        conditions={"LP": Condition(gain - alpha_slope * p)},
    )


def _endemic(at: Values, I: Quantity) -> Steady:
    mu, nu, R0, gamma, k = at["mu", "nu", "R0", "gamma", "k"]
    p = 1 - 1 / R0 - (1 + nu / mu) * I
    theta, theta_slope = at.response("theta", I)
    alpha, alpha_slope = at.response("alpha", p)
    # gamma/p + alpha' p at an equilibrium, written without the pole at p = 0.
    restoring = alpha - theta + alpha_slope * p
    force = R0 * (mu + nu) * I
    # In the paper's symbols k*decay is A Psi, and k*feedback is q1 r0 A Psi.
    cubic = Cubic(
        q1=force * (mu + nu),
        q2=mu + force,
        feedback=force * mu * theta_slope * p * (1 - p),
        decay=(1 - p) * restoring,
    )
    return Steady(
        state={"S": 1 / R0, "I": I, "p": p},
        balance=(theta - alpha) * p + gamma,
        conditions={
            "H": cubic.hopf(k),
            "LP": Condition(theta_slope * p + (1 + nu / mu) * restoring),
        },
        provided=(R0 - 1, p),
    )


IMITATION_GAME = Model(
    name="imitation-game",
    title="SIR with vaccination spread by imitation and public effort",
    source=(
        "A. d'Onofrio, P. Manfredi and P. Poletti (2012). The interplay of public intervention and "
        "private choices in determining the outcome of vaccination programmes. PLoS ONE 7(10), "
        "e45653, supplement"
    ),
    equations={
        "S": "mu*(1 - p) - mu*S - beta*S*I",
        "I": "beta*S*I - (mu + nu)*I",
        "p": "k*(1 - p)*((theta(I) - alpha(p))*p + gamma)",
    },
    functions={"theta(I)": "theta1*I", "alpha(p)": "alpha1*p", "beta": "R0*(mu + nu)"},
    parameters=_MEASLES,
    parameter_sets={"measles": _MEASLES},
    start={"S": 0.1, "I": 2.8e-5, "p": 0.79},
    bounds={"S": (0, 1), "I": (0, 1), "p": (0, 1)},
    infected=("I",),
    ranges={"k": (1e-5, 10)},
    labels={
        "S": "susceptible fraction",
        "I": "infective fraction",
        "p": "coverage at birth",
        "mu": "birth and death rate (1/day)",
        "nu": "recovery rate (1/day)",
        "R0": "basic reproduction number",
        "theta1": "perceived risk of infection per unit of prevalence",
        "alpha1": "perceived risk of side effects per unit of coverage",
        "gamma": "public effort",
        "k": "rate of imitation (1/day)",
    },
    responses=("theta", "alpha"),
    theory=theory,
)
