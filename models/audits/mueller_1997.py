"""The audit of Müller (1997). This module has the constant rate of Section 3 and the Appendix."""

import math
from collections.abc import Iterator
from dataclasses import asdict, replace

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from contlab.plugin import Audit, Finding, Model, Vary

from ..sirs_side_effects import SIRS_SIDE_EFFECTS
from . import mueller_1997_errata as errata
from . import mueller_1997_optima, mueller_1997_slopes
from .mueller_1997_setting import (
    FIGURE_3,
    GENERAL,
    Setting,
    drawn,
    over_every_rate,
    prevalences,
    risk_at_which,
)
from .numeric import (
    EQUATIONS,
    SIMULATION,
    checked,
    count,
    derived,
    difference_jacobian,
    exactly,
    final_state,
    instabilities,
    right_side,
    root,
    steady,
    the_point,
    total,
    traced,
    value,
)

_SAMPLES = 16
_SETTINGS = (("Fig. 3", FIGURE_3), ("delta = 0.5", GENERAL))


def findings() -> Iterator[Finding]:
    yield from _fractions()
    yield from _cubic()
    yield from _appendix()
    yield from _limits()
    yield from _uniqueness()
    yield from _sampled_results()
    yield from mueller_1997_slopes.findings()
    yield from mueller_1997_optima.findings()


def _fractions() -> Iterator[Finding]:
    at = GENERAL
    numbers = Model(
        equations={
            "x": "-mu*x + b*(x + w) + (1 - kappa0)*bbar*u - rate*x + gamma*w - infections",
            "u": "-mubar*u + kappa0*bbar*u + rho*rate*x - alpha*u + infections",
            "w": "-mu*w + (1 - rho)*rate*x - gamma*w + alpha*u",
        },
        functions={"infections": "beta*u*x/(x + u + w)", "mubar": "delta + mu - b + bbar"},
        parameters=asdict(at),
    )
    end = final_state(numbers, 40, x=1, u=1, w=1)
    yield checked(
        "eqs. 1-9",
        "the growing population tends to the prevalence of the fractions, delta = 0.5",
        "u",
        at.U,
        end["u"] / sum(end.values()) if end else None,
        SIMULATION,
        tolerance=1e-7,
    )
    invasion = the_point(traced(replace(at, rate=0).model, Vary("beta", 0.6, 4)), "BP")
    found = value(invasion, "beta")
    yield checked("eq. 5", "invasion without vaccination", "beta", at.beta0, found, type="BP")


def _nullcline(at: Setting, u: float) -> tuple[float, float]:
    """From the model's equations: the x at which x' = 0, and u' there times -dx'/dx."""
    rates = right_side(at.model)
    inflow = rates([0, u])[0]
    outflow = inflow - rates([1, u])[0]
    return inflow / outflow, rates([inflow / outflow, u])[1] * outflow


def _eliminated(at: Setting) -> Polynomial:
    nodes = np.linspace(0, 1, 4)
    return Polynomial(np.polyfit(nodes, [_nullcline(at, u)[1] for u in nodes], 3)[::-1])


def _eliminated_per_rate(at: Setting) -> Polynomial:
    return _eliminated(replace(at, rate=at.rate + 1)) - _eliminated(at)


def _cubic() -> Iterator[Finding]:
    for power, (exact, found) in enumerate(zip(GENERAL.p, _eliminated(GENERAL), strict=True)):
        statement = f"coefficient of u^{power} in the cubic, delta = 0.5"
        yield checked("eq. 12", statement, "coefficient", exact, found, EQUATIONS)
    for name, at in _SETTINGS:
        point = steady(at.model, "rate")
        for where, state, exact in (("eq. 12", "u", at.U), ("eq. 10", "x", at.X)):
            yield checked(where, f"equilibrium, {name}", state, exact, value(point, state))
    yield checked(
        errata.ZERO_DELTA.where,
        "number of roots of p at delta = 0",
        "count",
        FIGURE_3.p.trim().degree(),
        _eliminated(FIGURE_3).trim(1e-9).degree(),
        EQUATIONS,
        printed=3.0,
        erratum=errata.ZERO_DELTA,
    )


def _divergence(at: Setting, xi: float, eta: float) -> float:
    """Of the equations of x/w and u/w, divided by their product."""
    rates = right_side(at.model)

    def weighted(ratios: NDArray[np.float64]) -> NDArray[np.float64]:
        w = 1 / (1 + ratios.sum())
        change = rates(ratios * w)
        return np.asarray((change + ratios * change.sum()) / (w * ratios.prod()))

    return float(np.trace(difference_jacobian(weighted, np.array([xi, eta]))))


def _appendix() -> Iterator[Finding]:
    at = GENERAL
    B, G, rho, psi, alpha, u = at.B, at.G, at.rho, at.rate, at.alpha, at.u_star
    edge = root(lambda u: _nullcline(at, u)[0] + u - 1, 0, 1)
    yield checked("eq. 15", "greatest feasible prevalence", "u*", u, edge, EQUATIONS)
    net = at.beta - at.delta
    linear = rho * psi * G + B * (at.beta0 - at.beta) + psi * (alpha + B - G)
    first = rho * psi * B - linear * u - net * (alpha + B) * u**2
    second = ((1 - rho) * psi * G - (net + G) * alpha) * u - (1 - rho) * psi * B - psi * alpha
    for name, exact in (("quadratic", first), ("linear", second)):
        found = _nullcline(at, edge)[1]
        yield checked("A.1", f"p(u*) reduced to a {name} form", "p(u*)", exact, found, EQUATIONS)
    xi, eta = 0.7, 1.3
    exact = -((1 - rho) * psi / eta + (B - G + B / eta) / xi**2 + alpha / xi + rho * psi / eta**2)
    statement, found = f"Dulac divergence at ({xi}, {eta})", _divergence(at, xi, eta)
    yield checked("eq. 16", statement, "divergence", exact, found, EQUATIONS, tolerance=1e-8)
    step = 1e-4
    diagram = traced(at.model, Vary("rate", psi / 2, 2 * psi, marks=(psi - step, psi + step)))
    rise = derived(
        lambda before, after: (after - before) / (2 * step),
        *(value(point, "u") for point in exactly(2, diagram, "UZ")),
    )
    exact = 1 / at.saddle_node_slope
    yield checked("eq. 17", "change of prevalence with psi", "u0'", exact, rise, tolerance=1e-7)
    certain, harmless = (_eliminated_per_rate(replace(at, rho=risk)) for risk in (1, 0))
    exact = ((B - G + alpha) * B - (B - G) * at.delta * at.v) / net
    yield checked("after eq. 18", "q(v) at rho = 1", "q", exact, certain(at.v), EQUATIONS)
    yield checked(
        errata.RISK_DERIVATIVE.where,
        "derivative of q in rho at u_inf",
        "dq/drho",
        B - G * at.u_inf,
        (certain - harmless)(at.u_inf),
        EQUATIONS,
        printed=B + G * at.u_inf,
        erratum=errata.RISK_DERIVATIVE,
    )


def _printed_u_inf(at: Setting) -> float | None:
    L = at.beta0 + at.rho * at.G
    difference = L - math.sqrt(L**2 - 4 * at.rho * at.B * at.delta)
    return difference / (2 * at.delta) if at.delta else None


def _limits() -> Iterator[Finding]:
    for name, at in _SETTINGS:
        u = prevalences(over_every_rate(at))
        v, limit = (float(u[0]), u[-1]) if u else (None, None)
        yield checked("eq. 18", f"prevalence without vaccination, {name}", "u0(0)", at.v, v)
        statement = f"prevalence at an infinite rate, {name}"
        yield checked("Sec. 3.2", statement, "u_inf", at.u_inf, limit, printed=_printed_u_inf(at))
        found = None if v is None else risk_at_which(at, f"u - {v!r}")
        yield checked("Result 2", f"critical risk of side effects, {name}", "rho0", at.rho0, found)


def _uniqueness() -> Iterator[Finding]:
    at = replace(FIGURE_3, rho=0)
    diagram = traced(at.model, Vary("rate", 1, 4, marks=(at.rate,)))
    yield checked(
        errata.UNIQUENESS.where,
        "number of equilibria at rho = 0, Fig. 3",
        "count",
        sum(0 <= u <= at.u_star for u in at.p.trim().roots().astype(float).tolist()),
        count(diagram, "UZ"),
        printed=1.0,
        erratum=errata.UNIQUENESS,
    )


def _sampled_results() -> Iterator[Finding]:
    random = np.random.default_rng(1997)
    unstable, strays, contrary = [], [], []
    for _ in range(_SAMPLES):
        at = drawn(random)
        diagram = over_every_rate(at)
        unstable.append(instabilities(diagram, "u"))
        x, u, _ = random.dirichlet(np.ones(3))
        end = final_state(at.model, 100, x=x, u=u)
        strays.append(float(not math.isclose(end["u"], at.U, rel_tol=1e-6)) if end else None)
        levels = prevalences(diagram)
        steps = np.diff(levels or []) * np.sign(at.rho - at.rho0)
        holds = 0 < at.rho0 < 1 and steps.sum() > 0 and steps.min() > -1e-12  # of rounding
        contrary.append(float(not holds) if levels else None)
    for where, statement, counts, method in (
        ("Result 1", "unstable states at any psi", unstable, "continuation"),
        ("Result 1", "orbits that miss the equilibrium", strays, SIMULATION),
        ("Result 2", "prevalences not monotone in psi as rho0 predicts", contrary, "continuation"),
    ):
        statement += f", in {_SAMPLES} settings"
        yield checked(where, statement, "count", 0, total(counts), method, printed=0.0)


AUDIT = Audit(
    source=SIRS_SIDE_EFFECTS.source.removesuffix(", eqs. 13-14"),
    citation="Müller 1997",
    errata=errata.ERRATA,
    findings=findings,
)
