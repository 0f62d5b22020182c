"""The audit of d'Onofrio, Manfredi and Salinelli (2007), at the paper's values for measles."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from contlab.plugin import AtTurn, Audit, Finding, Model, Vary

from ..sir_information import SIR_INFORMATION
from ..threshold_function import ThresholdFunction
from . import donofrio_2007_errata as errata
from . import donofrio_2007_phi
from .donofrio_2007_phi import PHI, critical_slope
from .donofrio_2007_window import MEMORY, Example, linear, saturating, window_findings
from .numeric import (
    EQUATIONS,
    SIMULATION,
    checked,
    derived,
    difference_jacobian,
    final_state,
    instabilities,
    least,
    log_uniform,
    right_side,
    root,
    stable_cycles,
    started,
    steady,
    the_point,
    total,
    traced,
    turning_point,
    value,
)

_SAMPLES = 30
# Given the model, its threshold function, a share of the bound and a typical value of M.
Bounded = Callable[[Model, ThresholdFunction, float, float], Model]


def findings() -> Iterator[Finding]:
    yield from _equilibria()
    yield from _windows()
    yield from donofrio_2007_phi.findings()
    yield from _least_slopes()
    yield from _sigmoid_bound()
    yield from _sufficient_conditions()


def _equilibria() -> Iterator[Finding]:
    example = linear(350)
    invasion = the_point(traced(example.model, Vary("p0", 0.7, 0.95)), "BP")
    p0 = value(invasion, "p0")
    yield checked("eq. 2.7", "invasion: (1 - p0) R0 = 1", "p0", 1 - 1 / PHI.R0, p0, type="BP")
    yield checked(
        errata.RANGE_OF_PSI.where,
        "least unvaccinated share with an endemic state",
        "psi",
        1 / PHI.R0,
        derived(lambda p0: 1 - p0, p0),
        printed=PHI.R0,
        erratum=errata.RANGE_OF_PSI,
    )
    end = final_state(example.model.set(p0=0.95), 1e6, S=0.5, I=0.01, M=0.01)
    statement = "an outbreak ends in the disease-free state, p0 = 0.95"
    yield checked("eq. 2.6", statement, "S", 1 - 0.95, end["S"] if end else None, SIMULATION)
    state, Ie = steady(example.model, "a"), example.prevalence
    for where, name, exact in (
        ("2.8", "S", 1 / PHI.R0),
        ("2.9", "I", Ie),
        ("2.8", "M", PHI.k * Ie),
    ):
        yield checked(f"eq. {where}", "endemic state, c = 350", name, exact, value(state, name))


def _windows() -> Iterator[Finding]:
    yield from window_findings(linear(200), "Fig. 3a", printed=0.0)
    yield from window_findings(linear(350), "Fig. 3b", printed=2.0)
    yield from window_findings(linear(257), "Fig. 4")
    yield from window_findings(linear(280), "Fig. 4", printed=2.0)
    yield from window_findings(linear(270), "Fig. 5")
    yield from window_findings(saturating(200), "Fig. 6a", printed=0.0)
    yield from window_findings(saturating(350), "Fig. 6b", printed=2.0)
    example = linear(270)
    a1, a2 = example.window
    inside = Vary("a", a1 / 2, 2 * a2, marks=(math.sqrt(a1 * a2),))
    statement = "stable cycles in the middle of the window, c = 270"
    cycles = stable_cycles(example.model, inside)
    yield checked("Prop. 2.2", statement, "count", None, cycles, observed=1)


def _opening_slope(example: Callable[[float], Example]) -> float:
    return root(lambda slope: example(slope).margin, 200, 350)


def _least_slopes() -> Iterator[Finding]:
    for where, name, example, printed, approximate, erratum in (
        ("Ex. 4.1", "c", linear, "257", "around 257", None),
        ("Ex. 4.2", "C", saturating, "280.32", "", errata.LEAST_SATURATING_SLOPE),
    ):
        exact = _opening_slope(example)
        plane = traced(example(350).model, MEMORY, Vary(name, 100, 600))
        lowest = turning_point(plane, "hopf", "min", name)
        yield checked(
            where,
            f"least {name} with a Hopf point",
            name,
            exact,
            value(lowest, name),
            printed=printed,
            approximate=approximate,
            erratum=erratum,
            provable=AtTurn(plane, lowest, name),
        )


def _sigmoid_bound() -> Iterator[Finding]:
    C, D = 2.4e7, 1e8
    rates = right_side(SIR_INFORMATION.define("sigmoid", C=C, D=D))

    def descent(M: float) -> float:
        """Minus p1'(M), read from the equation of S where S and I vanish."""
        jacobian = difference_jacobian(lambda at: rates([0, 0, *at]), np.array([M]))
        return float(jacobian[0, 0]) / PHI.mu

    place, fall = least(descent, 1e-6, 1e-3)
    steepest = 9 * C / (8 * math.sqrt(3 * D))
    where, example = "Ex. 4.3", f"C = {C:g}, D = {D:g}"
    yield checked(where, f"steepest slope, {example}", "slope", steepest, -fall, EQUATIONS)
    yield checked(
        where,
        f"place of the steepest slope, {example}",
        "M",
        1 / math.sqrt(3 * D),
        place,
        EQUATIONS,
        tolerance=1e-4,  # the place of a minimum has half the digits of the differences
    )
    exact = _sigmoid_factor(PHI)
    slope = critical_slope(1 - PHI.p0 - 2 / PHI.R0)
    found = derived(lambda slope: C * slope / (-fall * math.sqrt(D)), slope)
    yield checked(where, "the steepest slope reaches c*", "C/sqrt(D)", exact, found)
    corner = derived(lambda factor: root(lambda r: factor - (1 - PHI.p0) * r, 0, 1e9) ** 2, found)
    yield checked("Fig. 7", "corner of the bound", "D", (exact / (1 - PHI.p0)) ** 2, corner)


def _sigmoid_factor(phi: ThresholdFunction) -> float:
    return 16 * (2 + phi.epsilon) * math.sqrt(3) / (9 * phi.k)


def bounded_linear(model: Model, phi: ThresholdFunction, share: float, M: float) -> Model:
    return model.set(c=share * phi.c_star)


def bounded_saturating(model: Model, phi: ThresholdFunction, share: float, M: float) -> Model:
    return model.define("michaelis-menten", C=share * phi.c_star, D=0.05 / M)


def bounded_sigmoid(model: Model, phi: ThresholdFunction, share: float, M: float) -> Model:
    D = 1 / (3 * M**2)  # steepest near the endemic state
    bound = min(_sigmoid_factor(phi) * math.sqrt(D), (1 - phi.p0) * D)
    return model.define("sigmoid", C=share * bound, D=D)


def sampled_instabilities(response: Bounded, share: float) -> float | None:
    """Over seeded diseases and every a, for responses at a share of the paper's bound."""
    random, counts = np.random.default_rng(2007), []
    for _ in range(_SAMPLES):
        # The bound is tightest where (1 - p0) R0 is a little over 2.
        R0, effective = random.uniform(5, 20), random.uniform(1.5, 3.5)
        nu, k = log_uniform(random, 1 / 30, 1 / 3), random.uniform(0.2, 1)
        model = SIR_INFORMATION.set(R0=R0, p0=1 - effective / R0, nu=nu, k=k)
        phi = ThresholdFunction.of(model.parameters)
        I = phi.phi_max / (1 + nu / phi.mu)
        model = started(response(model, phi, share, k * I), S=1 / R0, I=I, M=k * I)
        counts.append(instabilities(traced(model, MEMORY), "I"))
    return total(counts)


def _sufficient_conditions() -> Iterator[Finding]:
    for where, name, response in (
        ("eqs. 3.11, 4.1", "linear", bounded_linear),
        ("eq. 3.11, Ex. 4.2", "Michaelis-Menten", bounded_saturating),
        ("Ex. 4.3", "sigmoid", bounded_sigmoid),
    ):
        statement = f"unstable states in {_SAMPLES} diseases, {name} response just under its bound"
        found = sampled_instabilities(response, 0.999)
        yield checked(where, statement, "count", 0, found, printed=0.0)


AUDIT = Audit(
    source=SIR_INFORMATION.source.removesuffix(", eq. 2.5"),
    citation="d'Onofrio, Manfredi and Salinelli 2007",
    errata=errata.ERRATA,
    findings=findings,
)
