"""The formulas of Müller (1997) at a set of parameter values, and the models that test them."""

import math
from dataclasses import asdict, dataclass

import numpy as np
from numpy.polynomial import Polynomial

from contlab.plugin import Diagram, Model, Vary

from ..sirs_side_effects import SIRS_SIDE_EFFECTS
from .numeric import root, started, steady, traced, value

# At these ends the prevalence is its limit for psi = 0 or infinity to about twelve digits.
EVERY_RATE = Vary("rate", 1e-12, 1e12)


@dataclass(frozen=True, kw_only=True)
class Setting:
    beta: float
    b: float
    bbar: float
    mu: float
    delta: float = 0
    gamma: float = 0
    kappa0: float = 0
    alpha: float = 0
    rho: float = 0.3
    rate: float = 2  # psi, or its value at the equilibrium

    @property
    def model(self) -> Model:
        """Eqs. 6-7, with a constant vaccination rate."""
        values = asdict(self)
        del values["mu"]
        return SIRS_SIDE_EFFECTS.define("psi(u) = rate", **values)

    @property
    def B(self) -> float:
        return self.b + self.gamma

    @property
    def G(self) -> float:
        return self.B - (1 - self.kappa0) * self.bbar

    @property
    def beta0(self) -> float:
        return self.delta + (1 - self.kappa0) * self.bbar + self.alpha

    @property
    def p(self) -> Polynomial:
        """Eq. 12."""
        beta, delta, B, G, psi = self.beta, self.delta, self.B, self.G, self.rate
        first = self.rho * psi * G + (B + psi) * self.beta0 - beta * B
        second = beta * G + (beta - delta) * self.beta0 - delta * (B + psi)
        return Polynomial([self.rho * psi * B, -first, -second, delta * (beta - delta)])

    @property
    def q(self) -> Polynomial:
        return Polynomial([self.rho * self.B, -self.beta0 - self.rho * self.G, self.delta])

    @property
    def u_star(self) -> float:
        """Eq. 15: feasible equilibria lie below it."""
        net, psi = self.beta - self.delta, self.rate
        return root(Polynomial([-psi, psi + self.B - self.G - net, net]), 0, 1)

    @property
    def U(self) -> float:
        return root(self.p, 0, self.u_star)

    @property
    def X(self) -> float:
        U = self.U
        return (self.B - self.G * U) / (self.B + self.rate + (self.beta - self.delta) * U)

    @property
    def v(self) -> float:
        """The prevalence without vaccination, u0(0)."""
        net, constant = self.beta - self.delta, self.B * (self.beta - self.beta0)
        linear = self.beta * self.G + net * self.beta0 - self.delta * self.B
        return 2 * constant / (linear + math.sqrt(linear**2 - 4 * self.delta * net * constant))

    @property
    def rho0(self) -> float:
        return self.v * (self.beta0 - self.delta * self.v) / (self.B - self.G * self.v)

    @property
    def u_inf(self) -> float:
        L, inflow = self.beta0 + self.rho * self.G, self.rho * self.B
        return 2 * inflow / (L + math.sqrt(L**2 - 4 * inflow * self.delta))

    @property
    def u_crit(self) -> float:
        return self.rho * self.mu / (self.beta * (1 - self.rho))

    @property
    def hopf_slope(self) -> float:
        U, X, beta, delta = self.U, self.X, self.beta, self.delta
        trace = beta * X + 2 * delta * U - self.beta0 - self.B - self.rate - (beta - delta) * U
        return -trace / (self.rho * X)

    @property
    def saddle_node_slope(self) -> float:
        return float(-self.p.deriv()(self.U) / self.q(self.U))


FIGURE_3 = Setting(beta=2, b=1, bbar=1, mu=1, gamma=1, kappa0=0.4, alpha=0.3)
# Ours: no figure of the paper has delta > 0.
GENERAL = Setting(beta=3, b=1, bbar=0.7, mu=0.2, delta=0.5, gamma=0.5, kappa0=0.4, alpha=0.3)


def drawn(random: np.random.Generator) -> Setting:
    """Values that meet the paper's assumptions, condition 5 among them."""
    b, gamma, alpha, rate = random.uniform(0.2, 2, 4).tolist()
    fertility, kappa0, rho, excess_deaths = random.uniform(0.05, 0.95, 4).tolist()
    bbar = fertility * b
    delta = excess_deaths + b - bbar
    beta = random.uniform(1.2, 4) * (delta + (1 - kappa0) * bbar + alpha)
    rest = {"gamma": gamma, "kappa0": kappa0, "alpha": alpha, "rho": rho, "rate": rate}
    return Setting(beta=beta, b=b, bbar=bbar, mu=b / 2, delta=delta, **rest)


def over_every_rate(setting: Setting) -> Diagram:
    return traced(setting.model, EVERY_RATE)


def prevalences(diagram: Diagram) -> list[float] | None:
    """Along the one endemic branch, from no vaccination to instant vaccination."""
    endemic = [branch for branch in diagram.branches if branch.state["u"].min() > 0]
    if len(endemic) != 1 or endemic[0].ends != ("range", "range"):
        return None
    return list(endemic[0].state["u"][np.argsort(endemic[0].parameters["rate"])])


def risk_at_which(setting: Setting, condition: str) -> float | None:
    """By continuation, the rho at whose equilibrium an expression vanishes."""
    model = setting.model
    freed = Model(
        equations={**model.equations, "rho": condition},
        functions=model.functions,
        parameters={k: v for k, v in {**model.parameters, "mu": setting.mu}.items() if k != "rho"},
        bounds={**model.bounds, "rho": (0, 1)},
    )
    return value(steady(started(freed, x=setting.X, u=setting.U, rho=setting.rho), "rate"), "rho")
