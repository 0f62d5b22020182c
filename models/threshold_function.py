"""The threshold function phi of d'Onofrio, Manfredi and Salinelli (2007), eqs. 3.7-3.10.

A response that meets phi at the endemic state has a Hopf window iff it is the steeper there.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields

from contlab.plugin import InputError


@dataclass(frozen=True, kw_only=True)
class ThresholdFunction:
    """Call it for phi(x), where x is the remembered prevalence."""

    R0: float
    p0: float
    k: float
    mu: float
    nu: float

    def __post_init__(self) -> None:
        for name in ("R0", "k", "mu", "nu"):
            if not 0 < (given := getattr(self, name)) < math.inf:
                raise InputError(f"threshold function: {name} must be positive, not {given:g}")
        if not 0 < self.excess < math.inf:
            raise InputError(
                "threshold function: it needs an endemic state, but (1 - p0) R0 = "
                f"{self.excess + 1:g} is not above 1"
            )

    @classmethod
    def of(cls, parameters: Mapping[str, float]) -> "ThresholdFunction":
        """From a model's parameters; those it does not need are ignored."""
        names = [entry.name for entry in fields(cls)]
        if missing := [name for name in names if name not in parameters]:
            raise InputError(f"threshold function: the parameter '{missing[0]}' is missing")
        return cls(**{name: parameters[name] for name in names})

    @property
    def epsilon(self) -> float:
        return 2 * math.sqrt(1 + self.nu / self.mu)

    @property
    def excess(self) -> float:
        """The paper's Q0."""
        return self.R0 * (1 - self.p0) - 1

    @property
    def phi_max(self) -> float:
        """The coverage beyond p0 that eliminates the disease, which phi reaches at x_max."""
        return self.excess / self.R0

    @property
    def x_max(self) -> float:
        return self.inverse(self.phi_max)

    @property
    def c_star(self) -> float:
        """No slope of phi is below this (3.10)."""
        return 2 * (2 + self.epsilon) / self.k

    def slope_at_height(self, phi: float) -> float:
        """The slope of phi where its value is `phi` (3.7)."""
        t = self._root(phi)
        return (t * t + 1) * (t * t + self.epsilon * t + 1) / (self.k * t * t) if t else math.inf

    def inverse(self, phi: float) -> float:
        """The x at which the function has this value (3.8)."""
        t, T, epsilon = self._root(phi), math.sqrt(self.excess), self.epsilon
        root = 2 * math.sqrt(self.nu / self.mu)  # of epsilon^2 - 4
        xi, eta = epsilon + root, (epsilon**2 - 2) / (epsilon * root)
        # Differences are taken in closed form, so that small values keep their digits.
        drop = self.R0 * phi / (t + T)
        one_minus_eta = -4 / ((epsilon * root) ** 2 * (1 + eta))
        return (self.k / self.R0) * (
            (1 + eta) * math.log1p(2 * drop / (2 * t + xi))
            + one_minus_eta * math.log1p(drop / (t + 2 / xi))
            - 2 / epsilon * math.atan(drop / (1 + t * T))
        )

    def __call__(self, x: float) -> float:
        """NaN outside 0 <= x <= x_max, where it is not defined."""
        from scipy.optimize import brentq

        if not 0 <= x <= self.x_max:
            return math.nan
        return float(brentq(lambda phi: self.inverse(phi) - x, 0, self.phi_max, xtol=1e-300))

    def _root(self, phi: float) -> float:
        if not 0 <= phi <= self.phi_max:
            raise InputError(f"threshold function: {phi:g} is outside 0 to {self.phi_max:g}")
        return math.sqrt(self.R0 * (self.phi_max - phi))
