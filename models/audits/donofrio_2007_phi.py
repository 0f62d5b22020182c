"""Section 3 of d'Onofrio, Manfredi and Salinelli (2007): the threshold function."""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import pairwise

import numpy as np

from contlab.plugin import Finding, Vary

from ..sir_information import SIR_INFORMATION
from ..threshold_function import ThresholdFunction
from . import donofrio_2007_errata as errata
from .donofrio_2007_window import MEMORY, Example, linear, saturating, window_findings
from .numeric import (
    INTEGRATION,
    checked,
    derived,
    least,
    root,
    started,
    steady,
    traced,
    turning_point,
    value,
)

PHI = ThresholdFunction.of(SIR_INFORMATION.parameters)


def findings() -> Iterator[Finding]:
    yield from _closed_form()
    yield from _slopes()
    yield from _figures()
    yield from _counter_examples()
    yield from _domain()


def critical_slope(height: float) -> float | None:
    """By continuation, the least slope with a Hopf point where p1(Me) has this value."""
    pivoted = SIR_INFORMATION.define(
        "p1(M) = h + c*(M - k*(1 - p0 - h - 1/R0)/(1 + nu/mu))", h=height
    )
    plane = traced(pivoted, MEMORY, Vary("c", 100, 600))
    return value(turning_point(plane, "hopf", "min", "c"), "c")


def _rise(phi: ThresholdFunction, height: float) -> float:
    """The slope by the differential equation 3.7, in which q = 1 - p0 - phi."""
    z = phi.R0 * (1 - phi.p0 - height)
    return z * (z + phi.epsilon * math.sqrt(z - 1)) / ((z - 1) * phi.k) if z > 1 else math.inf


@cache
def _integrated(phi: ThresholdFunction, height: float) -> float:
    """The x at which the solution of 3.7 reaches a height."""
    from scipy.integrate import quad

    return float(quad(lambda h: 1 / _rise(phi, h), 0, height, epsabs=0, epsrel=1e-11)[0])


def _printed_x_max(phi: ThresholdFunction) -> float:
    T, epsilon = math.sqrt(phi.excess), phi.epsilon
    hat = math.sqrt(epsilon**2 - 4)
    xi, eta = epsilon + hat, (epsilon**2 - 2) / (epsilon * hat)
    ratio = (T + 2 / xi) ** (eta - 1) / (2 * T + xi) ** (eta + 1)
    logarithm = math.log(2 ** (1 - eta) * xi ** (2 * eta) * ratio)
    return phi.k / phi.R0 * (-2 / epsilon * math.atan(T) - logarithm)


def _closed_form() -> Iterator[Finding]:
    for height in (0.05, 0.1):
        statement = f"the closed form solves 3.7: phi(x) = {height:g}"
        x = _integrated(PHI, height)
        yield checked("eq. 3.8", statement, "x", PHI.inverse(height), x, INTEGRATION)
    for R0 in (6, 8, 10, 20):
        phi = ThresholdFunction.of({**SIR_INFORMATION.parameters, "R0": R0})
        yield checked(
            "eq. 3.9",
            f"end of the domain of phi, R0 = {R0}",
            "x_max",
            phi.x_max,
            _integrated(phi, phi.phi_max),
            INTEGRATION,
            printed=_printed_x_max(phi),
        )


def _slopes() -> Iterator[Finding]:
    for height in (0, 0.1):
        statement = f"a Hopf window opens at the slope of phi, where p1(Me) = {height:g}"
        slope = PHI.slope_at_height(height)
        yield checked("eqs. 3.4-3.7", statement, "slope", slope, critical_slope(height))
    flattest, slope = least(partial(_rise, PHI), 0, PHI.phi_max)
    yield Finding(
        where="eqs. 3.10, 4.1",
        statement="least slope of phi",
        quantity="c*",
        printed="254.175",
        analytic=PHI.c_star,
        numeric={"continuation": critical_slope(flattest), "minimisation": slope},
    )
    yield checked(
        errata.CONVEXITY.where,
        "height at which phi turns from concave to convex",
        "phi",
        1 - PHI.p0 - 2 / PHI.R0,
        flattest,
        "minimisation",
        printed=PHI.R0 * (1 - PHI.p0) - 2,
        tolerance=1e-6,  # the place of a minimum has half the digits of its value
        erratum=errata.CONVEXITY,
    )


def _ratios(example: Example, inverse: Callable[[float], float]) -> list[float]:
    """p1/phi along the graph of phi."""
    shares = np.union1d(np.geomspace(1e-6, 1, 50), np.linspace(0.01, 1, 100))
    return [example.p1(inverse(height)).real / height for height in (shares * PHI.phi_max).tolist()]


def _crossings(example: Example, inverse: Callable[[float], float]) -> int:
    return sum((a > 1) != (b > 1) for a, b in pairwise(_ratios(example, inverse)))


def _figures() -> Iterator[Finding]:
    def both(measure: Callable[[Callable[[float], float]], float]) -> tuple[float, float, str]:
        return measure(PHI.inverse), measure(partial(_integrated, PHI)), INTEGRATION

    for where, example, printed, erratum in (
        ("Fig. 3a", linear(200), 0.0, None),
        ("Fig. 3b", linear(350), 0.0, None),
        ("Fig. 5", linear(270), 1.0, None),
        ("Fig. 6a", saturating(200), 0.0, None),
        ("Fig. 6b", saturating(350), 0.0, errata.SATURATING_ABOVE_PHI),
    ):
        statement = f"crossings of phi by the response with {example.name}"
        crossings = both(partial(_crossings, example))
        yield checked(where, statement, "count", *crossings, printed=printed, erratum=erratum)
    top = PHI.phi_max
    below = both(lambda x: least(lambda height: height / x(height), top / 100, top)[1])
    yield checked("Ex. 4.1", "steepest line that lies below phi", "c", *below)
    above = both(lambda x: 1 / min(_ratios(linear(1), x)))
    yield checked("Ex. 4.1", "flattest line that lies above phi", "c", *above)
    meeting = both(lambda x: x(root(lambda height: 270 * x(height) - height, top / 100, top)))
    yield checked("Fig. 5", "the line c = 270 crosses phi", "x", *meeting)


def _counter_examples() -> Iterator[Finding]:
    low = Example(
        "a steep response below phi",
        SIR_INFORMATION.define("hill", pmax=0.008, K=3.7e-5, n=8),
        lambda M: 0.008 * M**8 / (3.7e-5**8 + M**8),
    )
    high = Example(
        "a flat response above phi",
        SIR_INFORMATION.define("p1(M) = min(0.05*M/(1e-7 + M) + c*M, 1 - p0)", c=200),
        lambda M: 0.05 * M / (1e-7 + M) + 200 * M,
    )
    for example, extreme, word, printed, erratum in (
        (low, max, "greatest", 0.0, errata.BELOW_PHI),
        (high, min, "least", 2.0, errata.ABOVE_PHI),
    ):
        yield checked(
            erratum.where,
            f"{word} p1/phi on a grid, {example.name}",
            "p1/phi",
            extreme(_ratios(example, PHI.inverse)),
            extreme(_ratios(example, partial(_integrated, PHI))),
            INTEGRATION,
        )
        yield from window_findings(example, erratum.where, printed, erratum)


def _domain() -> Iterator[Finding]:
    example, where = linear(200, R0=4.004), errata.WITHIN_DOMAIN.where
    phi = ThresholdFunction.of(example.model.parameters)
    state = steady(started(example.model, S=0.25, I=1e-7, M=1e-7), "a")
    exact = phi.k * example.prevalence / phi.x_max
    found = derived(lambda M: M / _integrated(phi, phi.phi_max), value(state, "M"))
    yield checked(where, "endemic state against x_max, R0 = 4.004", "k Ie/x_max", exact, found)
    yield checked(
        where,
        "endemic states beyond x_max, R0 = 4.004",
        "count",
        exact > 1,
        derived(lambda ratio: ratio > 1, found),
        printed=0.0,
        erratum=errata.WITHIN_DOMAIN,
    )
