"""What the SIS paper says of whole orbits: global stability and persistence."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from contlab.plugin import CONTINUATION, Finding, Model, Point, Vary

from ..sis_information import SIS_CURRENT, SIS_INFORMATION
from ..sis_seasonal import SIS_SEASONAL
from . import buonomo_2010_errata as errata
from .numeric import SIMULATION, log_uniform, points, the_point, total, traced, value
from .stability import breaches, endemic_point, endemic_rows, no_violations

Orbit = Mapping[str, NDArray[np.float64]]

# Ours: at the minimum of the Hopf curve, and just below it.
_BISTABLE = SIS_INFORMATION.set(a=2.145e-4, U=48)
_BRANCHES, _ORBITS = 15, 6
_LIFETIMES = 50  # the transient of a sampled orbit
_AT_REST = 1e-6


def _tail(
    model: Model, start: Mapping[str, float], transient: float, duration: float
) -> Orbit | None:
    from contlab.simulation.simulate import simulate

    series = simulate(model, duration, start=start, transient=transient, samples=2000)
    return series.state if series.complete else None


def bistability(hopf_slope: Callable[[float], float]) -> Iterator[Finding]:
    """`hopf_slope` is the paper's Hopf value of U as a function of a."""
    a, U, k = (_BISTABLE.parameters[name] for name in ("a", "U", "k"))
    diagram = traced(_BISTABLE, Vary("U", 30, 60, [U]), cycles=True)
    rest, fold = endemic_point(diagram), the_point(diagram, "LPC")
    stable = [point for point in points(diagram, "UZ") if point.stable]
    cycle = next((point for point in stable if point.max), None)
    peak, simulated = "", None
    if rest and cycle and cycle.max:
        peak = f"; the stable cycle peaks at {cycle.max['I'] / rest.state['I']:.2f} Ie"
        simulated = total(
            _ends_on(attractor, {**rest.state, "I": I, "M": k * I}, rest)
            for attractor, I in ((rest, 1.01 * rest.state["I"]), (cycle, 2 * rest.state["I"]))
        )
    yield Finding(
        statement=f"attractors at our U = {U:g}, a = {a:g}, below every Hopf point{peak}",
        where="Sec. 4",
        quantity="attractors",
        printed=1,
        observed=2,
        numeric={CONTINUATION: len(stable) if diagram.complete else None, SIMULATION: simulated},
        erratum=errata.BISTABILITY,
    )
    yield Finding(
        statement=f"upper end of the bistable range at a = {a:g}: a subcritical Hopf point",
        where="eq. 23",
        quantity="U",
        type="H",
        analytic=hopf_slope(a),
        numeric={CONTINUATION: value(the_point(diagram, "H"), "U")},
    )
    place = f" at U = {fold.parameters['U']:.4f}" if fold else ""
    yield Finding(
        statement=(
            f"lower end of the bistable range, a fold of cycles{place}: "
            "large oscillations last 5% above it and fade 5% below it (1: yes)"
        ),
        where="Sec. 4",
        quantity="bistable range",
        printed=0,
        observed=1,
        numeric={SIMULATION: _separates(fold) if fold else None},
        erratum=errata.BISTABILITY,
    )


def _ends_on(attractor: Point, start: Mapping[str, float], rest: Point) -> float | None:
    orbit = _tail(_BISTABLE, start, 6e5, 3e4)
    if orbit is None:
        return None
    if attractor.max:
        return float(abs(orbit["I"].max() / attractor.max["I"] - 1) < 1e-2)
    # So near the Hopf point the approach is slow: it is enough that the swing has shrunk.
    return float(np.abs(orbit["I"] - rest.state["I"]).max() < abs(start["I"] - rest.state["I"]))


def _separates(fold: Point) -> float | None:
    below, above = (
        _tail(_BISTABLE.set(U=share * fold.parameters["U"]), fold.state, 3e5, 3e4)
        for share in (0.95, 1.05)
    )
    if below is None or above is None or fold.max is None:
        return None
    return float(2 * below["I"].max() < fold.max["I"] < above["I"].max())


def sufficient_conditions() -> Iterator[Finding]:
    random = np.random.default_rng(2010)
    yield no_violations(
        f"the disease dies out if (1 - p0) R0 < 1 ({_ORBITS} random orbits)",
        "Prop. 1",
        {SIMULATION: total(_survives(random) for _ in range(_ORBITS))},
    )
    incidence = SIS_CURRENT.define("g(S, I) = k*S*I")
    yield no_violations(
        f"no memory: g = k I and g = k S I meet (10), so orbits settle ({_ORBITS} random orbits)",
        "eq. 10 and Prop. 4",
        {
            SIMULATION: total(
                _restless(_drawn(model, random), random)
                for model in (SIS_CURRENT, incidence) * (_ORBITS // 2)
            )
        },
    )
    yield no_violations(
        "no memory, our g = k I/S: under (11) orbits keep oscillating (2 random orbits)",
        "eq. 11",
        {SIMULATION: total(_settles_though_steep(random) for _ in range(2))},
    )
    yield no_violations(
        f"the endemic state is globally stable under (19) ({_BRANCHES} random branches in a at "
        f"the paper's rates, {_ORBITS} random orbits)",
        "eqs. 18-19",
        {
            CONTINUATION: total(_unstable_rows(random) for _ in range(_BRANCHES)),
            SIMULATION: total(_restless(_short_memory(random), random) for _ in range(_ORBITS)),
        },
    )
    yield no_violations(
        f"with seasons, S + I and I stay above their lower bounds ({_ORBITS} random orbits)",
        "Lemma 3.1 and eq. 12",
        {SIMULATION: total(_falls_below_bounds(random) for _ in range(_ORBITS))},
    )
    yield _unvaccinated_growth()


def _drawn(model: Model, random: np.random.Generator) -> Model:
    """Endemic, with a turnover far quicker than the paper's so that orbits settle soon."""
    p0 = random.uniform(0.1, 0.8)
    return model.set(
        mu=log_uniform(random, 0.01, 0.1),
        gamma=log_uniform(random, 0.05, 0.5),
        p0=p0,
        R0=random.uniform(1.5, 5) / (1 - p0),
        k=random.uniform(0.1, 0.9),
        U=log_uniform(random, 1, 100),
    )


def _random_tail(model: Model, random: np.random.Generator, duration: float) -> Orbit | None:
    at = model.parameters
    S, I, _ = (1 - at["p0"]) * random.dirichlet((1, 1, 1))
    state = {"S": S, "I": I, "M": at["k"] * (1 - at["p0"]) * random.uniform()}
    start = {name: state[name] for name in model.states}
    return _tail(model, start, _LIFETIMES / at["mu"], duration)


def _survives(random: np.random.Generator) -> float | None:
    model = _drawn(SIS_CURRENT, random)
    model = model.set(R0=random.uniform(0.3, 0.9) / (1 - model.parameters["p0"]))
    orbit = _random_tail(model, random, 100)
    return None if orbit is None else float(orbit["I"].max() > _AT_REST)


def _restless(model: Model, random: np.random.Generator) -> float | None:
    """1 unless the orbit comes to rest at a positive prevalence."""
    orbit = _random_tail(model, random, 500)
    return None if orbit is None else float(not np.ptp(orbit["I"]) < _AT_REST * orbit["I"].min())


def _settles_though_steep(random: np.random.Generator) -> float | None:
    model = _drawn(SIS_CURRENT.define("g(S, I) = k*I/S"), random).set(p0=0.5, R0=8)
    mu, gamma, R0, p0 = (model.parameters[name] for name in ("mu", "gamma", "R0", "p0"))
    room = 1 - p0 - 1 / R0
    least = (1 + R0 * (1 + gamma / mu) * room) / (R0**2 * room - R0)  # (11), solved for U
    restless = _restless(model.set(U=random.uniform(1.2, 2) * least), random)
    return None if restless is None else 1 - restless


def _least_rate(model: Model) -> float:
    """The bound of (19) on a."""
    mu, gamma, R0, p0, k, U = (model.parameters[n] for n in ("mu", "gamma", "R0", "p0", "k", "U"))
    return max(mu * U / k, (R0 * (mu + gamma) * (1 - p0) + gamma) / (1 - k))


def _short_memory(random: np.random.Generator) -> Model:
    model = _drawn(SIS_INFORMATION, random)
    return model.set(a=random.uniform(1, 1.2) * _least_rate(model))


def _unstable_rows(random: np.random.Generator) -> float | None:
    model = SIS_INFORMATION.set(
        R0=random.uniform(6, 20), k=random.uniform(0.05, 0.95), U=log_uniform(random, 10, 1e4)
    )
    least = _least_rate(model)
    diagram = traced(model, Vary("a", 1e-3, 100 * least, [least]))
    return breaches(diagram, (stable for a, _, _, stable in endemic_rows(diagram) if a >= least))


def _falls_below_bounds(random: np.random.Generator) -> float | None:
    model = _drawn(SIS_SEASONAL, random).set(U=random.uniform(0.1, 3), eps=random.uniform(0.1, 0.6))
    p0, U, eps = (model.parameters[name] for name in ("p0", "U", "eps"))
    unvaccinated = (1 - p0) / (1 + U)  # the root of 1 - sigma = f(sigma, sigma)
    R0 = random.uniform(1.1, 3) / (unvaccinated * (1 - eps))
    prevalence = (R0 * (1 - eps) * unvaccinated - 1) / (R0 * (1 + eps))
    orbit = _random_tail(model.set(R0=R0), random, 366)
    if orbit is None:
        return None
    return float((orbit["S"] + orbit["I"]).min() < unvaccinated or orbit["I"].min() < prevalence)


def _unvaccinated_growth() -> Finding:
    from contlab.simulation.field import Field

    at, I = SIS_CURRENT.parameters, 1e-3
    room = 1 - I - at["p0"] - at["U"] * I
    rates = Field(SIS_CURRENT, at)(0.0, np.array([0.0, I]))
    return Finding(
        statement=f"lower bound of (S + I)' at S = 0, I = {I:g}, where it is attained",
        where="proof of Lemma 3.1",
        quantity="(S + I)'",
        printed=room,
        analytic=at["mu"] * room,
        numeric={"evaluation": float(rates.sum())},
        erratum=errata.UNVACCINATED_GROWTH,
    )
