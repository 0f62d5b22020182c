"""What the papers say of a response function, for `contlab.coverage`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from contlab.plugin import (
    Assumption,
    Family,
    InputError,
    Model,
    Review,
    Reviewer,
    Search,
    Series,
    Slope,
    Steady,
    Undecidable,
    Values,
    Vary,
    response_argument,
    response_values,
)

from . import (
    discrete_sir,
    imitation_game,
    sir_information,
    sirs_side_effects,
    sis_information,
    sis_seasonal,
)
from .kernels import sir_theory, sis_theory, with_memory
from .threshold_function import ThresholdFunction
from .thresholds import FRACTION, PREVALENCE

# Dense near zero, where prevalence lies, and evenly spaced above.
_SAMPLES = np.unique([0, *np.geomspace(1e-14, 1, 14001), *np.linspace(0, 1, 2001)])
_ROUNDING = 1e-12  # relative; a smaller fall or excess breaks no assumption
# The heights at which a response is compared with the threshold function, as shares of its top.
_PHI_SHARES = np.unique([*np.geomspace(1e-9, 1, 500), *np.linspace(0, 1, 2001)[1:]])

# The response's argument at the endemic state of a given prevalence, and the critical slope.
Critical = tuple[float, float | None]


class _Paper(NamedTuple):
    endemic: Family
    critical: Callable[[Values, float], Critical]
    # What follows from a slope on each side of the critical one; empty if that does not hold.
    steeper: str = ""
    gentler: str = ""


def review(model: Model) -> Review:
    response = model.responses[0]
    found = Review(state="u" if response == "psi" else "I", assumptions=(*_assumptions(model),))
    if model.theory is None or (paper := _PAPERS.get(model.theory)) is None:
        return found
    try:
        found = replace(found, slopes=(*_slopes(model, paper),))
    except Undecidable as reason:
        found = replace(found, warnings=(f"the critical slope is not known: {reason}",))
    return _against_phi(model, found) if model.theory is sir_information.theory else found


def _assumptions(model: Model) -> Iterator[Assumption]:
    """Checked at samples of all the values that the argument can take."""
    name, x_name = model.responses[0], response_argument(model)
    x = _SAMPLES * (max(model.parameters.get("k", 1), 1) if name == "p1" else 1)
    y = response_values(model, x)
    noise = _ROUNDING * min(np.abs(y[np.isfinite(y)]).max(initial=0), 1)

    def checked(statement: str, wrong: NDArray[np.bool_], fault: str) -> Assumption:
        if not wrong.any():
            return Assumption(statement=statement, holds=True)
        first = float(x[wrong.argmax()])
        words = f"{fault} from {x_name} = {first:.3g}"
        return Assumption(statement=statement, holds=False, fails_at=first, fault=words)

    if not np.isfinite(y).all():
        yield checked("defined everywhere", ~np.isfinite(y), "it cannot be evaluated, starting")
    if name == "p1":
        zero = bool(abs(y[0]) <= noise)
        fault = "" if zero else f"p1(0) = {y[0]:.3g}"
        yield Assumption(
            statement="zero at zero", holds=zero, fails_at=None if zero else 0.0, fault=fault
        )
    highest = np.fmax.accumulate(np.where(np.isfinite(y), y, np.nan))
    yield checked("non-decreasing", y < highest - _ROUNDING * np.abs(highest) - noise, "it falls")
    if (y < -noise).any():
        yield checked("not negative", y < -noise, "it is negative")
    if name == "p1" and "p0" in model.parameters:
        cap = 1 - model.parameters["p0"]
        yield checked("at most 1 - p0", y > cap + _ROUNDING, f"it exceeds {cap:.6g}")


def _slopes(model: Model, paper: _Paper) -> Iterator[Slope]:
    # The stages of a memory all equal M at an equilibrium, and the families leave them out.
    model = replace(model, bounds={k: v for k, v in model.bounds.items() if k[:2] != "M_"})
    search = Search(model, [Vary(next(iter(model.parameters)), 0, 1)], "")  # nothing is varied
    for prevalence in sorted(search.equilibria(paper.endemic)):
        if prevalence <= 0:
            continue
        with np.errstate(all="ignore"):
            x, critical = paper.critical(search.values(), np.float64(prevalence))
            value, slope = search.values().response(model.responses[0], x)
        if not paper.steeper:
            critical, consequence = None, "the paper's critical slope does not hold for this memory"
        elif critical is None or not 0 < critical < np.inf:
            critical, consequence = None, "this state has no critical slope"
        else:
            consequence = paper.steeper if slope > critical else paper.gentler
        yield Slope(
            argument=float(x),
            value=float(value),
            slope=float(slope),
            critical=None if critical is None else float(critical),
            consequence=consequence,
        )


def _window_feedback(q1: float, q2: float) -> float:
    """The least feedback at which a `Cubic` of unit decay has a Hopf window."""
    return float(q2 * (q2 + 2 * np.sqrt(q1)))


def _sir(at: Values, I: float) -> Critical:
    mu, nu, R0, k = at["mu", "nu", "R0", "k"]
    force = R0 * (mu + nu) * I
    return k * I, _window_feedback(force * (mu + nu), mu + force) / (force * mu * k)


def _sis(at: Values, I: float) -> Critical:
    mu, gamma, R0 = at["mu", "gamma", "R0"]
    M, g_slope = at.response("g", I)
    force = R0 * (mu + gamma) * I
    return M, _window_feedback(mu * force, mu + force) / (mu * force * g_slope)


def _sis_current(at: Values, I: float) -> Critical:
    mu, gamma, R0 = at["mu", "gamma", "R0"]
    M, g_S, _ = at.response("g", 1 / R0, I)
    return M, -(1 + R0 * (1 + gamma / mu) * I) / g_S if g_S else None


def _imitation(at: Values, I: float) -> Critical:
    mu, nu, R0 = at["mu", "nu", "R0"]
    p, force = 1 - 1 / R0 - (1 + nu / mu) * I, R0 * (mu + nu) * I
    alpha, alpha_slope = at.response("alpha", p)
    restoring = alpha - at.response("theta", I)[0] + alpha_slope * p
    return I, restoring * _window_feedback(force * (mu + nu), mu + force) / (force * mu * p)


def _discrete(at: Values, I: float) -> Critical:
    mu, beta, s = at["mu"], at["beta"], at["mu"] + at["nu"]
    M, g_S, g_I = at.response("g", s / beta, I)
    return M, (mu + beta * I * (1 - s)) / (mu * (beta * I * g_I - g_S))


def _discrete_endemic(at: Values, I: float) -> Steady:
    return discrete_sir._endemic(discrete_sir._coverage, at, I)


def _side_effects(at: Values, u: float) -> Critical:
    steady = sirs_side_effects._equilibrium(at, u)
    trace = steady.conditions["trace"].zero
    return u, at.response("psi", u)[1] - trace / (at["rho"] * steady.state["x"])


def _against_phi(model: Model, found: Review) -> Review:
    try:
        phi = ThresholdFunction.of(model.parameters)
    except InputError:  # there is no endemic state to destabilise
        return found
    heights = phi.phi_max * _PHI_SHARES
    x = np.array([phi.inverse(height) for height in heights])
    ratios = response_values(model, x) / heights
    if np.isnan(ratios).any():
        return found
    side = "below" if (ratios < 1).all() else "above" if (ratios > 1).all() else "crosses"
    remark = f"It lies {side} the paper's threshold function"
    if side == "crosses":
        remark = "It crosses the paper's threshold function, so that test decides nothing"
    warnings = []
    opens = any(each.critical and each.slope > each.critical for each in found.slopes)
    if found.slopes and side == ("below" if opens else "above"):
        said, truth = "a stable endemic state for every memory", "a window of oscillations"
        said, truth = (said, truth) if opens else (truth, said)
        warnings.append(
            f"the threshold function misleads here: lying {side} it promises {said} "
            f"(Proposition 3.2), but the slope at the endemic state gives {truth}"
        )
    curve = Series(name="phi", label="threshold function", x=(*x.tolist(),), y=(*heights.tolist(),))
    return replace(
        found,
        threshold_function=side,
        threshold_curve=curve,
        remarks=(f"{remark}.",),
        warnings=(*found.warnings, *warnings),
    )


_MEMORY = ("some memory lengths destabilise it", "no memory length gives it a Hopf point")
_TRACE = ("the trace is positive, so it is unstable", "the trace is not positive")
_PAPERS: dict[Callable[..., object], _Paper] = {
    sir_information.theory: _Paper(sir_information.ENDEMIC, _sir, *_MEMORY),
    sis_information.theory_with_memory: _Paper(sis_information.ENDEMIC, _sis, *_MEMORY),
    sis_information.theory_without_memory: _Paper(
        Family(sis_information._endemic_without_memory, PREVALENCE), _sis_current, *_TRACE
    ),
    sir_theory: _Paper(sir_information.ENDEMIC, _sir),
    sis_theory: _Paper(sis_information.ENDEMIC, _sis),
    imitation_game.theory: _Paper(
        Family(imitation_game._endemic, PREVALENCE),
        _imitation,
        "some rates of imitation destabilise it",
        "no rate of imitation gives it a Hopf point",
    ),
    discrete_sir.theory: _Paper(
        Family(_discrete_endemic, PREVALENCE),
        _discrete,
        "the determinant exceeds 1, so it is unstable",
        "it is short of a Neimark-Sacker point, though it may still flip",
    ),
    sirs_side_effects.theory: _Paper(
        Family(sirs_side_effects._equilibrium, FRACTION), _side_effects, *_TRACE
    ),
}

REVIEWER = Reviewer(
    # The last two have no critical slope, so only their assumptions are checked.
    theories=(*_PAPERS, sis_seasonal.theory, discrete_sir.allen_theory),
    review=review,
    with_memory=with_memory,
)
