"""The audit of the supplement to d'Onofrio, Manfredi and Poletti (2012).

It prints no numbers, so the values are ours, with theta(I) = theta1 I and alpha(p) = alpha1 p.
"""

import math
from collections.abc import Iterator

import numpy as np

from contlab.plugin import Audit, Erratum, Finding, Model, Vary

from ..imitation_game import IMITATION_GAME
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
    log_uniform,
    only,
    points,
    right_side,
    root,
    stable_cycles,
    started,
    steady,
    total,
    traced,
    turning_point,
    value,
)

STRICTNESS = Erratum(
    where="Sec. 1.2",
    printed="gamma >= gamma_c gives p2 > pc, and gamma <= gamma_c gives p2 < pc",
    corrected="The inequalities in gamma are strict: at gamma_c, p2 = pc and E3 = E2",
)
EMPTY_ENDS = Erratum(
    where="Prop. 1.1",
    printed="The formulas for u1 and u2 are left empty",
    corrected="u = (d -/+ sqrt(d^2 - 4 q1 q2^2))/(2 q2 A), where d = q1 r0 - q2^2",
    maybe_our_copy=True,
)
JACOBIAN_SIGN = Erratum(
    where="eq. 11",
    printed="Entry (1, 2) of the Jacobian is mu + nu",
    corrected="It is -(mu + nu), as the printed polynomial and W assume",
    maybe_our_copy=True,
)

IMITATION = Vary("k", 1e-5, 10)
_SAMPLES, _ORBITS = 16, 4


class _Endemic:
    """E3 and the paper's symbols for it."""

    def __init__(self, model: Model) -> None:
        names = ("mu", "nu", "R0", "theta1", "alpha1", "gamma")
        mu, nu, R0, theta1, alpha1, gamma = (model.parameters[name] for name in names)
        pc, dilution = 1 - 1 / R0, 1 + nu / mu
        # Eqs. 4 and 6 make a quadratic in p.
        steepness = theta1 / dilution
        square, linear = alpha1 + steepness, steepness * pc
        self.p = p = (linear + math.sqrt(linear**2 + 4 * square * gamma)) / (2 * square)
        self.S, self.I = 1 / R0, (pc - p) / dilution
        self.slope = theta1 * p**2 / (gamma + alpha1 * p**2)
        self.Psi_per_k = theta1 * p * (1 - p)
        force = R0 * (mu + nu) * self.I
        self.q2, self.q1, self.r0 = mu + force, force * (mu + nu), self.slope / dilution
        self.W = self.q2 * (self.q2 + 2 * math.sqrt(self.q1)) / (mu * force)

    @property
    def window(self) -> tuple[float, float]:
        d, A = self.q1 * self.r0 - self.q2**2, 1 / self.slope
        larger = (d + math.sqrt(d**2 - 4 * self.q1 * self.q2**2)) / (2 * self.q2 * A)
        return self.q1 / (A**2 * larger), larger


def findings() -> Iterator[Finding]:
    yield from _thresholds_in_effort()
    yield from _global_stability()
    yield from _endemic_state()
    yield from _window()
    yield from _closing()


def _efforts(model: Model) -> tuple[float, float]:
    """gamma_c and gamma_1."""
    alpha1, pc = model.parameters["alpha1"], 1 - 1 / model.parameters["R0"]
    return alpha1 * pc**2, alpha1


def _thresholds_in_effort() -> Iterator[Finding]:
    model, effort = IMITATION_GAME, 0.9
    gamma_c, gamma_1 = _efforts(model)
    diagram = traced(model, Vary("gamma", 0.2, 1.2, marks=(effort,)))
    elimination, full = exactly(2, diagram, "BP")
    for where, statement, exact, point in (
        ("Sec. 1.1", "full coverage turns stable: gamma_1", gamma_1, full),
        ("Sec. 1.2", "elimination: gamma_c", gamma_c, elimination),
    ):
        yield checked(where, statement, "gamma", exact, value(point, "gamma"), type="BP")
    p2 = value(only(point for point in points(diagram, "UZ") if point.stable), "p")
    exact = math.sqrt(effort / model.parameters["alpha1"])
    yield checked("eq. 3", f"coverage of the stable E2, gamma = {effort}", "p2", exact, p2)
    pc, meeting = 1 - 1 / model.parameters["R0"], value(elimination, "p")
    yield checked("Sec. 1.2", "E2 has the critical coverage at gamma_c", "p2", pc, meeting)
    yield checked(
        STRICTNESS.where,
        "states E2 with p2 > pc at gamma_c",
        "count",
        0,
        derived(lambda p: p > pc and not math.isclose(p, pc), meeting),
        printed=1.0,
        erratum=STRICTNESS,
    )


def _limit(model: Model, S: float, I: float, p: float) -> list[float] | None:
    """Where an orbit ends. An outbreak brings p closer to 1 than a float can, so follow 1 - p."""
    equations = {**model.equations, "q": f"-({model.equations['p']})"}
    del equations["p"]
    refusal = Model(
        equations={name: text.replace("(1 - p)", "q") for name, text in equations.items()},
        functions={**model.functions, "p": "1 - q"},
        parameters=model.parameters,
    )
    end = final_state(refusal, 1e8, S=S, I=I, q=1 - p)
    return [end["S"], end["I"], 1 - end["q"]] if end else None


def _global_stability() -> Iterator[Finding]:
    random = np.random.default_rng(2012)
    gamma_c, gamma_1 = _efforts(IMITATION_GAME)
    span = gamma_1 - gamma_c
    for where, goal, low, high in (
        ("eqs. 1-2", "full coverage, gamma > gamma_1", gamma_1 + span / 10, 2 * gamma_1),
        ("eq. 3", "E2, gamma_c < gamma < gamma_1", gamma_c + span / 10, gamma_1 - span / 10),
    ):
        strays = []
        for _ in range(_ORBITS):
            gamma = random.uniform(low, high)
            S, I, _ = random.dirichlet(np.ones(3))
            end = _limit(IMITATION_GAME.set(gamma=gamma), S, I, random.uniform())
            p = min(1, math.sqrt(gamma / gamma_1))
            reached = end and np.allclose(end, [1 - p, 0, p], rtol=0, atol=1e-6)
            strays.append(None if end is None else float(not reached))
        statement = f"orbits of {len(strays)} that miss {goal}"
        yield checked(where, statement, "count", 0, total(strays), SIMULATION, printed=0.0)


def _slope_along_branch(model: Model) -> float | None:
    """p3'(I) by differences: R0 moves E3 along the graph of p3."""
    R0 = model.parameters["R0"]
    step = 1e-5 * R0
    diagram = traced(model, Vary("R0", R0 - 2 * step, R0 + 2 * step, marks=(R0 - step, R0 + step)))
    before, after = exactly(2, diagram, "UZ")
    if before is None or after is None:
        return None
    return (after.state["p"] - before.state["p"]) / (after.state["I"] - before.state["I"])


def _endemic_state() -> Iterator[Finding]:
    model, E3 = IMITATION_GAME, _Endemic(IMITATION_GAME)
    point = steady(model, "k")
    for name, exact in (("S", E3.S), ("I", E3.I), ("p", E3.p)):
        yield checked("eqs. 4, 6", "endemic state E3", name, exact, value(point, name))
    slope = _slope_along_branch(model)
    yield checked("eq. 5", "slope of p3", "p3'", E3.slope, slope, tolerance=1e-7)
    jacobian = difference_jacobian(right_side(model), np.array([E3.S, E3.I, E3.p]))
    removal = model.parameters["mu"] + model.parameters["nu"]
    yield checked(
        JACOBIAN_SIGN.where,
        "entry (1, 2) of the Jacobian",
        "J12",
        -removal,
        jacobian[0, 1],
        EQUATIONS,
        printed=removal,
        erratum=JACOBIAN_SIGN,
    )
    a = model.parameters["k"] * E3.Psi_per_k / E3.slope
    coefficients = {"b2": a + E3.q2, "b1": a * E3.q2 + E3.q1, "b0": a * E3.q1 * (1 + E3.r0)}
    for (name, exact), found in zip(coefficients.items(), np.poly(jacobian)[1:], strict=True):
        statement = "coefficient of the characteristic polynomial"
        yield checked("after eq. 11", statement, name, exact, found, EQUATIONS, tolerance=1e-7)


def _window() -> Iterator[Finding]:
    model, E3 = IMITATION_GAME, _Endemic(IMITATION_GAME)
    diagram, theta1 = traced(model, IMITATION), model.parameters["theta1"]
    yield checked("eq. 8", "Hopf points in k where p3' > W", "count", 2, count(diagram, "H"))
    lower, upper = exactly(2, diagram, "H")
    for name, u, point in zip(("u1", "u2"), E3.window, (lower, upper), strict=True):
        Psi = derived(lambda k, p: k * theta1 * p * (1 - p), value(point, "k"), value(point, "p"))
        yield checked("eqs. 9-10, 12", f"end {name} of the window in Psi", "Psi", u, Psi)
    damping = E3.window[1] / E3.slope * E3.q2
    yield checked(
        JACOBIAN_SIGN.where,
        "squared frequency at u2, which is b1",
        "omega^2",
        damping + E3.q1,
        derived(lambda omega: omega**2, value(upper, "omega")),
        printed=damping - E3.q1,  # by the printed Jacobian
        erratum=JACOBIAN_SIGN,
    )
    onset = E3.window[0] / E3.Psi_per_k
    cycles = stable_cycles(model.set(k=onset), Vary("k", onset / 2, 1.1 * onset, (1.05 * onset,)))
    yield checked(
        "eq. 10", "stable cycles just inside the window", "count", None, cycles, observed=1
    )


def _closing() -> Iterator[Finding]:
    model, E3 = IMITATION_GAME, _Endemic(IMITATION_GAME)
    # Turning theta about E3 changes p3' and leaves W alone.
    pivoted = model.define(
        "theta(I) = theta3 + theta1*(I - I3)", theta3=model.parameters["theta1"] * E3.I, I3=E3.I
    )
    plane = traced(pivoted, IMITATION, Vary("theta1", 10, 20000))
    theta1 = value(turning_point(plane, "hopf", "min", "theta1"), "theta1")
    slope = None if theta1 is None else _slope_along_branch(pivoted.set(theta1=theta1))
    yield checked("eqs. 7-8", "least p3' with a Hopf point", "W", E3.W, slope, tolerance=1e-7)
    gamma_c, _ = _efforts(model)
    exact = root(lambda gamma: _excess(model.set(gamma=gamma)), gamma_c / 2, gamma_c * (1 - 1e-9))
    plane = traced(model, IMITATION, Vary("gamma", 0.2, 0.9))
    found = value(turning_point(plane, "hopf", "max", "gamma"), "gamma")
    yield checked("eqs. 7-8", "the window closes: p3' = W", "gamma", exact, found)
    statement = f"unstable states in {_SAMPLES} settings with p3' just under W"
    yield checked("eq. 7", statement, "count", 0, sampled_instabilities(0.999), printed=0.0)


def _excess(model: Model, share: float = 1) -> float:
    E3 = _Endemic(model)
    return E3.slope - share * E3.W


def _at_share_of_bound(model: Model, share: float) -> Model:
    theta1 = root(lambda theta1: _excess(model.set(theta1=theta1), share), 1, 1e4)
    E3 = _Endemic(model := model.set(theta1=theta1))
    return started(model, S=E3.S, I=E3.I, p=E3.p)


def sampled_instabilities(share: float) -> float | None:
    """Over seeded settings and every k, where p3' is a share of W."""
    random, counts = np.random.default_rng(2012), []
    for _ in range(_SAMPLES):
        model = IMITATION_GAME.set(R0=random.uniform(5, 20), nu=log_uniform(random, 1 / 30, 1 / 3))
        model = model.set(gamma=random.uniform(0.1, 0.8) * _efforts(model)[0])
        counts.append(instabilities(traced(_at_share_of_bound(model, share), IMITATION), "I"))
    return total(counts)


AUDIT = Audit(
    source=IMITATION_GAME.source,
    citation="d'Onofrio, Manfredi and Poletti 2012, supplement",
    errata=(STRICTNESS, EMPTY_ENDS, JACOBIAN_SIGN),
    findings=findings,
)
