"""The endemic state and Hopf window of d'Onofrio, Manfredi and Salinelli (2007), by formula."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from contlab.plugin import AtPoint, Erratum, Finding, Model, Vary

from ..sir_information import SIR_INFORMATION
from .numeric import checked, count, exactly, root, traced, value

MEMORY = Vary("a", 1e-5, 1)
_IMAGINARY_STEP = 1e-40


@dataclass(frozen=True)
class Example:
    """A response twice over: in the model for the engine, and in Python for the formulas."""

    name: str
    model: Model
    p1: Callable[[complex], complex]  # without its cap, which no endemic state reaches

    @cached_property
    def prevalence(self) -> float:
        """Eq. 2.9."""
        at = self.model.parameters
        room, dilution = 1 - 1 / at["R0"] - at["p0"], 1 + at["nu"] / at["mu"]
        return root(lambda I: room - dilution * I - self.p1(at["k"] * I).real, 0, 1)

    @property
    def hurwitz(self) -> tuple[float, float, float]:
        """B2, B1 and B0 of eqs. 2.10-2.12."""
        mu, nu, R0, k = (self.model.parameters[name] for name in ("mu", "nu", "R0", "k"))
        force = R0 * (mu + nu) * self.prevalence
        slope = self.p1(complex(k * self.prevalence, _IMAGINARY_STEP)).imag / _IMAGINARY_STEP
        B2 = force + mu
        return B2, B2**2 - force * mu * k * slope, force * B2 * (nu + mu)

    @property
    def margin(self) -> float:
        """The left side of 2.13, negative if there is a window."""
        B2, B1, B0 = self.hurwitz
        return B1 + 2 * math.sqrt(B2 * B0)

    @property
    def window(self) -> tuple[float, ...]:
        if self.margin >= 0:
            return ()
        B2, B1, B0 = self.hurwitz
        larger = (math.sqrt(B1**2 - 4 * B2 * B0) - B1) / 2
        return B0 / larger, larger / B2


def linear(c: float, **parameters: float) -> Example:
    return Example(f"c = {c:g}", SIR_INFORMATION.set(None, c=c, **parameters), lambda M: c * M)


def saturating(C: float, D: float = 1168) -> Example:
    model = SIR_INFORMATION.define("michaelis-menten", C=C, D=D)
    return Example(f"C = {C:g}, D = {D:g}", model, lambda M: C * M / (1 + D * M))


def window_findings(
    example: Example, where: str, printed: float | None = None, erratum: Erratum | None = None
) -> Iterator[Finding]:
    """How many Hopf points there are, and where."""
    diagram, window = traced(example.model, MEMORY), example.window
    yield checked(
        where,
        f"number of Hopf points in a, {example.name}",
        "count",
        len(window),
        count(diagram, "H"),
        printed=printed,
        erratum=erratum,
    )
    for name, a, point in zip(("a1", "a2"), window, exactly(2, diagram, "H"), strict=False):
        statement = f"end {name} of the Hopf window, {example.name}"
        found, provable = value(point, "a"), AtPoint(diagram, point, "a")
        yield checked("eqs. 2.10-2.13", statement, "a", a, found, type="H", provable=provable)
