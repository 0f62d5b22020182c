"""Section 4.1 of Müller (1997): bifurcations when vaccination follows prevalence."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from contlab.plugin import Diagram, Finding, Model, Point, Vary

from . import mueller_1997_errata as errata
from .mueller_1997_setting import FIGURE_3, GENERAL, Setting, drawn
from .numeric import (
    checked,
    derived,
    exactly,
    instabilities,
    only,
    points,
    root,
    started,
    the_point,
    total,
    traced,
    value,
)

_SAMPLES = 20


def findings() -> Iterator[Finding]:
    yield from _critical_slopes()
    yield from _crossing()
    statement = f"unstable states in {_SAMPLES} settings with psi' under the critical slopes"
    found = sampled_instabilities(0.999)
    yield checked("Results 3-4", statement, "count", 0, found, printed=0.0)


def _responsive(setting: Setting, slope: float = 0) -> Model:
    """With psi'(U) = s, which plays the part of the paper's tau."""
    model = setting.model.define("psi(u) = rate + tanh(s*(u - U))", s=slope, U=setting.U)
    return started(model, x=setting.X, u=setting.U)


def _at_equilibrium(diagram: Diagram, type: str) -> list[Point]:
    """The points on the branch u = U, as against the one that crosses it."""
    U = diagram.model.parameters["U"]
    return [p for p in points(diagram, type) if math.isclose(p.state["u"], U, rel_tol=1e-7)]


def _critical_slopes() -> Iterator[Finding]:
    for name, base, rho, types in (
        ("Fig. 3", FIGURE_3, 0.2, ("H",)),
        ("Fig. 3", FIGURE_3, 0.5, ("H", "BP")),
        ("delta = 0.5", GENERAL, 0.7, ("H", "BP")),
        ("Fig. 3", FIGURE_3, 0.9, ("BP",)),
    ):
        setting = replace(base, rho=rho)
        slopes = {"H": setting.hopf_slope, "BP": setting.saddle_node_slope}
        reach = 1.2 * max(slopes.values())
        diagram = traced(_responsive(setting), Vary("s", 0, reach))
        for type in types:
            kind = "Hopf" if type == "H" else "zero-eigenvalue"
            statement = f"{kind} slope, {name}, rho = {rho}"
            found = value(only(_at_equilibrium(diagram, type)), "s")
            yield checked("Results 3-4", statement, "s", slopes[type], found, type=type)
    # The last diagram is past the crossing, where the trace vanishes at a saddle.
    for type, name, erratum in (
        ("LP", "folds", errata.SADDLE_NODE),
        ("H", "Hopf points", errata.HOPF_CONDITION),
    ):
        yield checked(
            erratum.where,
            f"{name} of (X, U) as its slope passes both critical values, rho = {rho}",
            "count",
            0,
            len(_at_equilibrium(diagram, type)) if diagram.complete else None,
            printed=1.0,
            erratum=erratum,
        )


def _crossing() -> Iterator[Finding]:
    def gap(rho: float) -> float:
        setting = replace(FIGURE_3, rho=rho)
        return setting.hopf_slope - setting.saddle_node_slope

    setting = replace(FIGURE_3, rho=root(gap, 1.01 * FIGURE_3.rho0, 1))
    model = started(_responsive(setting, 55).set(rho=0.4), x=0.32, u=0.5)
    plane = traced(model, Vary("rho", 0.35, 0.95), Vary("s", 20, 80))
    point, statement = the_point(plane, "BT"), "the two slopes cross at a Takens-Bogdanov point"
    for name, exact in (("rho", setting.rho), ("s", setting.hopf_slope)):
        yield checked("Fig. 3", statement, name, exact, value(point, name), type="BT")
    folds = zip(
        ("first", "second"), _fold_slopes(setting, 55), exactly(2, plane, "LP"), strict=True
    )
    for name, exact, fold in folds:
        found = derived(lambda u: 55 / math.cosh(55 * (u - setting.U)) ** 2, value(fold, "u"))
        yield checked("Result 4", f"slope at the {name} fold in rho", "psi'", exact, found)


def _fold_slopes(centre: Setting, steepness: float) -> list[float]:
    """By eq. 12 and Result 4 alone, psi' at the folds on either side of U, in the order of rho."""

    def with_prevalence(u: float) -> Setting:
        at = replace(centre, rate=centre.rate + math.tanh(steepness * (u - centre.U)))
        harmless, certain = (float(replace(at, rho=rho).p(u)) for rho in (0, 1))
        return replace(at, rho=harmless / (harmless - certain))  # p is linear in rho

    def excess(u: float) -> float:
        slope = steepness / math.cosh(steepness * (u - centre.U)) ** 2
        return slope - with_prevalence(u).saddle_node_slope

    reach = 2 / steepness  # by then psi' has fallen to a fourteenth
    folds = (with_prevalence(root(excess, centre.U, centre.U + end)) for end in (-reach, reach))
    return [fold.saddle_node_slope for fold in sorted(folds, key=lambda fold: fold.rho)]


def sampled_instabilities(share: float) -> float | None:
    """Over seeded settings, and slopes up to a share of the least critical one."""
    random, counts = np.random.default_rng(1997), []
    for _ in range(_SAMPLES):
        setting = drawn(random)
        bound = setting.hopf_slope
        if setting.rho > setting.rho0:
            bound = min(bound, setting.saddle_node_slope)
        counts.append(instabilities(traced(_responsive(setting), Vary("s", 0, share * bound)), "u"))
    return total(counts)
