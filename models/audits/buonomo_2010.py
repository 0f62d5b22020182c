"""Buonomo, d'Onofrio and Lacitignola (2010): rational exemption in the SIS model."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from contlab.plugin import (
    CONTINUATION,
    AtPoint,
    AtTurn,
    Audit,
    Finding,
    Model,
    OfParameters,
    Point,
    Vary,
)

from ..sis_information import SIS_CURRENT, SIS_INFORMATION
from . import buonomo_2010_errata as errata
from .buonomo_2010_orbits import bistability, sufficient_conditions
from .numeric import derived, exactly, the_point, traced, turning_point, value
from .stability import LINEARISATION, endemic_point, jacobian, root

_YEAR = 365.25
_MEMORY = Vary("a", 1e-7, 1)
_SLOPE = Vary("U", 10, 600)
_PRINTED_MINIMA = {0: "112.152", 1e-4: "49.36", 1e-3: "56.29", 1e-2: "149.41"}


@dataclass(frozen=True)
class _Formulas:
    """The paper's, corrected, at one set of parameters."""

    mu: float
    gamma: float
    R0: float
    p0: float
    U: float
    I1: float

    @classmethod
    def of(cls, model: Model) -> "_Formulas":
        return cls(*(model.parameters[name] for name in ("mu", "gamma", "R0", "p0", "U", "I1")))

    @property
    def beta(self) -> float:
        return self.R0 * (self.mu + self.gamma)

    @property
    def prevalence(self) -> float:
        return (1 - self.p0 - 1 / self.R0 + self.U * self.I1) / (1 + self.U)

    @property
    def q1(self) -> float:
        return self.mu * self.beta * self.prevalence

    @property
    def q2(self) -> float:
        return self.mu + self.beta * self.prevalence

    @property
    def discriminant(self) -> float:
        return (self.q1 * self.U - self.q2**2) ** 2 - 4 * self.q1 * self.q2**2

    def window(self) -> tuple[float, float]:
        upper = (self.q1 * self.U - self.q2**2 + math.sqrt(self.discriminant)) / (2 * self.q2)
        return self.q1 / upper, upper

    def hopf_slope(self, a: float | None = None) -> float:
        """The U at which (23) vanishes; by default the least, where (17) is an equality."""

        def hurwitz(U: float) -> float:
            at = replace(self, U=U)
            rate = a or math.sqrt(at.q1)
            return at.q2 * rate**2 + (at.q2**2 - at.q1 * U) * rate + at.q1 * at.q2

        return root(hurwitz, _SLOPE.low, _SLOPE.high) or math.nan


def _findings() -> Iterator[Finding]:
    yield from _invasion()
    yield from _endemic_state()
    yield from _without_memory()
    yield from _hopf_windows()
    yield from _crossing()
    yield from _hopf_curves()
    yield from bistability(_Formulas.of(SIS_INFORMATION).hopf_slope)
    yield from _global_bound()
    yield from sufficient_conditions()


def _equilibrium(model: Model) -> Point | None:
    return endemic_point(traced(model, Vary("R0", 8, 12, [model.parameters["R0"]])))


def _invasion() -> Iterator[Finding]:
    at = _Formulas.of(SIS_INFORMATION)
    diagram = traced(SIS_INFORMATION, Vary("p0", 0.5, 0.99))
    branch_point = the_point(diagram, "BP")
    yield Finding(
        statement="critical coverage: (1 - p0) R0 = 1",
        where="eq. 7 and Sec. 5",
        quantity="p0",
        type="BP",
        printed="0.9",
        analytic=1 - 1 / at.R0,
        numeric={CONTINUATION: value(branch_point, "p0")},
        provable=AtPoint(diagram, branch_point, "p0"),
    )
    spectrum = np.linalg.eigvals(jacobian(SIS_INFORMATION, {"S": 1 - at.p0, "I": 0, "M": 0}))
    yield Finding(
        statement="dimension of the stable manifold of the disease-free state",
        where="proof of Prop. 6",
        quantity="dimension",
        printed=1,
        analytic=2,
        numeric={LINEARISATION: float((spectrum.real < 0).sum())},
        erratum=errata.STABLE_MANIFOLD,
    )


def _endemic_state() -> Iterator[Finding]:
    at, point = _Formulas.of(SIS_INFORMATION), _equilibrium(SIS_INFORMATION)
    yield Finding(
        statement="endemic susceptible fraction 1/R0",
        where="Prop. 2 and Sec. 5",
        quantity="Se",
        printed="0.1",
        analytic=1 / at.R0,
        numeric={CONTINUATION: value(point, "S")},
    )
    yield Finding(
        statement="contact rate for R0 = 10, which balances removal at the endemic state",
        where="Sec. 5",
        quantity="beta",
        printed="0.4169",
        analytic=at.beta,
        numeric={CONTINUATION: derived(lambda S: (at.mu + at.gamma) / S, value(point, "S"))},
        erratum=errata.CONTACT_RATE,
        provable=OfParameters(SIS_INFORMATION, "beta"),
    )
    for I1, erratum in ((0, errata.PREVALENCE), (1e-3, errata.THRESHOLD_PREVALENCE)):
        yield Finding(
            statement=f"endemic prevalence at U = {at.U:g}, I1 = {I1:g}",
            where=f"eq. 8 and {erratum.where}",
            quantity="Ie",
            printed=(1 - 1 / at.R0 + I1) / (1 + at.U),
            analytic=replace(at, I1=I1).prevalence,
            numeric={CONTINUATION: value(_equilibrium(SIS_INFORMATION.set(I1=I1)), "I")},
            erratum=erratum,
        )


def _without_memory() -> Iterator[Finding]:
    model = replace(SIS_CURRENT.define("g(S, I) = k*I/S"), start={"S": 0.1, "I": 1.5e-4})
    at = _Formulas.of(model)
    # With this g, Ie = room/(1 + U R0) and -df/dS = U R0^2 Ie.
    room = 1 - at.p0 - 1 / at.R0
    yield Finding(
        statement="no memory, with our g = k I/S: stability ends at -df/dS = 1 + beta Ie/mu",
        where="eqs. 9, 11",
        quantity="U",
        type="H",
        analytic=(1 + at.beta * room / at.mu) / (at.R0**2 * room - at.R0),
        numeric={CONTINUATION: value(the_point(traced(model, _SLOPE), "H"), "U")},
    )


def _hopf_windows() -> Iterator[Finding]:
    for U, panel in ((100, "left"), (500, "right")):
        model = SIS_INFORMATION.set(U=U)
        diagram = traced(model, _MEMORY)
        at, found = _Formulas.of(model), exactly(2, diagram, "H")
        for name, a, point in zip(("a1", "a2"), at.window(), found, strict=True):
            yield Finding(
                statement=f"end {name} of the Hopf window at U = {U}",
                where="eqs. 17, 23",
                quantity="a",
                type="H",
                analytic=a,
                numeric={CONTINUATION: value(point, "a")},
                provable=AtPoint(diagram, point, "a"),
            )
            yield Finding(
                statement=f"frequency sqrt(b1) at {name}, U = {U}",
                where="proof of Prop. 6",
                quantity="omega",
                analytic=math.sqrt(at.q1 + a * at.q2),
                numeric={CONTINUATION: value(point, "omega")},
            )
        lower, upper = at.window()
        state = _equilibrium(model)
        yield Finding(
            statement=f"the equilibrium is unstable at U = {U} with a memory of one year (1: yes)",
            where=f"Fig. 2, {panel}",
            quantity="unstable",
            printed=1,
            analytic=float(lower < model.parameters["a"] < upper),
            numeric={CONTINUATION: float(not state.stable) if state else None},
        )


def _crossing() -> Iterator[Finding]:
    at = _Formulas.of(SIS_INFORMATION)
    point = exactly(2, traced(SIS_INFORMATION, _MEMORY), "H")[0]
    slope = direction = None
    if point:
        a, step = point.parameters["a"], 1e-3 * point.parameters["a"]
        # The equilibrium does not depend on a.
        sides = [jacobian(SIS_INFORMATION, point.state, a=a + shift) for shift in (-step, step)]
        hurwitz = [b[1] * b[2] - b[3] for b in map(np.poly, sides)]
        growth = [np.linalg.eigvals(side).real.max() for side in sides]
        slope = float(hurwitz[1] - hurwitz[0]) / (2 * step)
        direction = float(np.sign(growth[1] - growth[0]))
    yield Finding(
        statement=f"slope of the Routh-Hurwitz expression at a1, U = {at.U:g}",
        where="proof of Prop. 6",
        quantity="d(b1 b2 - b0)/da",
        printed=-at.discriminant / 4,
        analytic=-math.sqrt(at.discriminant),
        numeric={LINEARISATION: slope},
        erratum=errata.CROSSING_SPEED,
    )
    yield Finding(
        statement=f"direction in which the eigenvalues cross at a1, U = {at.U:g}",
        where="proof of Prop. 6",
        quantity="sign of d Re(lambda)/da",
        printed=-1,
        analytic=1,
        numeric={LINEARISATION: direction},
        erratum=errata.CROSSING_SPEED,
    )


def _hopf_curves() -> Iterator[Finding]:
    for I1, printed in _PRINTED_MINIMA.items():
        model = SIS_INFORMATION.set(I1=I1)
        at, lowest = _Formulas.of(model), _lowest_hopf_point(model)
        least = at.hopf_slope()
        yield Finding(
            statement=f"least U with a Hopf point, I1 = {I1:g}",
            where="Sec. 5.2" if I1 else "Sec. 5.1",
            quantity="U",
            type="H",
            printed=printed,
            analytic=least,
            numeric={CONTINUATION: value(lowest.point, "U")},
            provable=lowest,
            erratum=None if I1 else errata.LEAST_SLOPE,
        )
        yield Finding(
            statement=f"memory in years at the minimum of the Hopf curve, I1 = {I1:g}",
            where="Sec. 6",
            quantity="1/a",
            printed="1",
            approximate="1 year lies near the minimum of the curves",
            analytic=1 / (_YEAR * math.sqrt(replace(at, U=least).q1)),
            numeric={CONTINUATION: derived(lambda a: 1 / (_YEAR * a), value(lowest.point, "a"))},
            provable=replace(lowest, expression=f"1/({_YEAR}*a)"),
            tolerance=1e-6,  # the place of a flat minimum is less sharp than its value
        )
        yield Finding(
            statement=f"Hopf point with a memory of one year, I1 = {I1:g}",
            where="eq. 23 and Sec. 6",
            quantity="U",
            type="H",
            analytic=at.hopf_slope(model.parameters["a"]),
            numeric={CONTINUATION: value(the_point(traced(model, _SLOPE), "H"), "U")},
        )
    for model, change, number in (
        (SIS_INFORMATION.set(p0=0), "p0 = 0, as eq. 20 implies", _PRINTED_MINIMA[0]),
        (SIS_INFORMATION.set(R0=15), "R0 = 15", None),
    ):
        lowest = _lowest_hopf_point(model)
        yield Finding(
            statement=f"least U with a Hopf point, I1 = 0 and {change}",
            where="eq. 17 and Sec. 5.1",
            quantity="U",
            type="H",
            printed=number,
            analytic=_Formulas.of(model).hopf_slope(),
            numeric={CONTINUATION: value(lowest.point, "U")},
            provable=lowest,
        )


def _lowest_hopf_point(model: Model) -> AtTurn:
    plane = traced(model.set(U=500), _MEMORY, _SLOPE)
    return AtTurn(plane, turning_point(plane, "hopf", "min", "U"), "U")


def _global_bound() -> Iterator[Finding]:
    at = _Formulas.of(SIS_INFORMATION)
    # The Jacobian's I, I entry at the disease-free state is beta (1 - p0) - mu - gamma.
    growth = jacobian(SIS_INFORMATION, {"S": 1 - at.p0, "I": 0, "M": 0})[1, 1]
    number = Finding(
        statement="numerator of the global-stability bound on a, as a number",
        where="eq. 19 and Sec. 5.1",
        quantity="a (1 - k)",
        printed="0.1459",
        analytic=at.beta * (1 - at.p0) + at.gamma,
        numeric={LINEARISATION: float(growth + at.mu + 2 * at.gamma)},
        provable=OfParameters(SIS_INFORMATION, "beta*(1 - p0) + gamma"),
    )
    yield number
    yield replace(
        number,
        statement="numerator of the global-stability bound on a, as a formula",
        printed=at.beta * (1 - at.p0),
        erratum=errata.GLOBAL_BOUND,
    )


AUDIT = Audit(
    source=SIS_INFORMATION.source.rpartition(", eq")[0],
    citation="Buonomo, d'Onofrio and Lacitignola 2010",
    errata=errata.ERRATA,
    findings=_findings,
)
