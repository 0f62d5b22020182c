"""The map (33) with k = 1: the paper's formulas for it, and measurements that use none of them."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from contlab.plugin import Model, Vary

from ..discrete_sir import DISCRETE_SIR
from .numeric import the_point, traced, value

_FEIGENBAUM = 4.669  # only to guess where the next doubling lies


@dataclass(frozen=True)
class Map:
    """All but beta. For `step` and `tail` they may be arrays, one entry for each orbit."""

    mu: Any
    nu: Any
    p0: Any = 0.0
    c: Any = 0.0

    @classmethod
    def of(cls, model: Model) -> "Map":
        return cls(*(model.parameters.get(name, 0.0) for name in ("mu", "nu", "p0", "c")))

    @property
    def s(self) -> Any:
        return self.mu + self.nu

    def model(self, beta: float) -> Model:
        """Started on the disease-free state, from which continuation finds the endemic one."""
        model = DISCRETE_SIR.set(beta=beta, **asdict(self))
        return replace(model, start={"S": 1 - self.p0, "I": 0})

    def step(self, beta: Any, S: Any, I: Any) -> tuple[Any, Any]:
        unvaccinated = np.maximum(1 - self.p0 - self.c * I, 0)
        cases = beta * S * I
        return (1 - self.mu) * S + self.mu * unvaccinated - cases, (1 - self.s) * I + cases

    def tail(self, beta: Any, S: Any, I: Any, transient: int, kept: int) -> tuple[Any, Any]:
        """S and I after the transient, with time along the first axis."""
        rows = []
        for time in range(transient + kept):
            S, I = self.step(beta, S, I)
            if time >= transient:
                rows.append((S, I))
        return tuple(np.swapaxes(rows, 0, 1))


FAST = Map.of(DISCRETE_SIR.set("flip"))
ALLEN = replace(FAST, p0=0.0, c=0.0)
SLOW = Map.of(DISCRETE_SIR.set("neimark-sacker"))


def prevalence(at: Map, beta: Any) -> Any:
    """Eq. 36."""
    return at.mu * ((1 - at.p0) * beta - at.s) / (beta * (at.s + at.mu * at.c))


def positivity_bound(at: Map) -> Any:
    """beta* of eq. 12."""
    births = at.mu * np.maximum(1 - at.p0 - at.c, 0)
    return 1 - at.mu + 2 * births + 2 * np.sqrt(births * (1 - at.mu + births))


def sharp_bound(at: Map) -> float:
    """What is necessary as well, if p0 + c < 1."""
    births = at.mu * (1 - at.p0 - at.c)
    return 1 - at.mu + at.mu * at.c + 2 * births + 2 * math.sqrt(births * (1 - at.mu * at.p0))


def flip(at: Map) -> float:
    """Eq. 41."""
    restoring = at.s + at.mu * at.c
    return (at.s + 2 * (2 - at.mu) * restoring / (at.mu * (2 - restoring))) / (1 - at.p0)


def neimark_sacker(at: Map) -> float:
    """Eq. 61."""
    return (1 + at.s + 1 / (at.s + at.mu * at.c - 1)) / (1 - at.p0)


def least_recovery(mu: float, power: int = 2) -> float:
    """nu_1 of eq. 7, whose discriminant is printed with the first power of mu."""
    B, K = mu**2 - 2 * mu**1.5 - mu - 4, (2 * math.sqrt(mu) - 1) * (mu - 2)
    return (-B - math.sqrt(B**2 + 4 * mu**power * K)) / (2 * mu)


def doublings(at: Map, number: int) -> list[float]:
    """The flips of the periods 1, 2, 4, ...: the last Jury condition, for the iterated map."""
    from scipy.optimize import fsolve

    def conditions(unknowns: Any, period: int) -> list[float]:
        S, I, beta = unknowns
        product = np.eye(2)
        for _ in range(period):
            row = [1 - at.mu - beta * I, -beta * S - at.mu * at.c]
            product = np.array([row, [beta * I, 1 - at.s + beta * S]]) @ product
            S, I = at.step(beta, S, I)
        return [S - unknowns[0], I - unknowns[1], np.linalg.det(product + np.eye(2))]

    betas = [at.s / (1 - at.p0), flip(at)]
    for power in range(1, number):
        guess = betas[-1] + 0.8 * (betas[-1] - betas[-2]) / _FEIGENBAUM
        S, I = at.tail(guess, at.s / guess, 0.99 * prevalence(at, guess), 400, 1)
        solution, *_ = fsolve(conditions, [*S, *I, guess], (2**power,), xtol=1e-13, full_output=1)
        betas.append(float(solution[2]))
    return betas[1:]


def two_cycle(at: Map, beta: float) -> tuple[float, float]:
    """Its lower and upper I, below the cap on coverage."""
    from scipy.optimize import brentq

    def susceptible(now: float, then: float) -> float:
        return (then / now - 1 + at.s) / beta

    # With the ratio of the two prevalences given, the equations for S are linear in them.
    def lower(ratio: float) -> float:
        S, after = susceptible(1, ratio), susceptible(ratio, 1)
        return ((1 - at.mu) * S + at.mu * (1 - at.p0) - after) / (beta * S + at.mu * at.c)

    ratio = brentq(lambda r: r * lower(r) - lower(1 / r), 1.01, 3, xtol=1e-14)
    return lower(ratio), ratio * lower(ratio)


def traced_flip(at: Map) -> float | None:
    return value(the_point(traced(at.model(0.05), Vary("beta", 0.05, 6)), "PD"), "beta")


def searched_bound(at: Map) -> float:
    """The greatest beta at which no point of the simplex steps to S < 0, by shrinking grids."""
    # S + I, and the share of S in it. On the axes nobody is infected.
    floor, ceiling = np.array([1e-3, 1e-13]), np.array([1, 1 - 1e-3])
    low, high = floor, ceiling
    for _ in range(8):
        size, share = np.meshgrid(*np.linspace(low, high, 41).T)
        S, I = size * share, size * (1 - share)
        allowed = at.step(0, S, I)[0] / (S * I)
        best = allowed.argmin()
        centre, spacing = np.array([size.flat[best], share.flat[best]]), (high - low) / 40
        low, high = np.maximum(centre - spacing, floor), np.minimum(centre + spacing, ceiling)
    return float(allowed.min())
