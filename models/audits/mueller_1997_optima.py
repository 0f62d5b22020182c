"""Sections 3.2, 4.2 and 5 of Müller (1997): the public and the selfish optimum."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from contlab.plugin import Finding

from . import mueller_1997_errata as errata
from .mueller_1997_setting import Setting, over_every_rate, prevalences, risk_at_which
from .numeric import INTEGRATION, SIMULATION, checked, derived, final_state, root

LEFT = Setting(beta=1.5, b=0.8, bbar=0.8, mu=0.2)
RIGHT = Setting(beta=1.5, b=0.3, bbar=0.3, mu=1)  # the caption has kappa0 = 1
_PANELS = (("Fig. 4, left", LEFT), ("Fig. 4, right with kappa0 = 0", RIGHT))
_EXCESS_RISK = "beta*u/(beta*u + mu) - rho"  # of infection over that of vaccination
_INSTANT = 1e8  # stands for an infinite rate, to about eight digits


def findings() -> Iterator[Finding]:
    yield from _optima()
    yield from _excluded_bands()
    yield from _conflicts()
    yield from _continuity()
    yield from _printed_right_panel()


@cache
def _levels(setting: Setting) -> tuple[float | None, float | None, float | None]:
    """By continuation: the prevalence without vaccination, with instant one, and its least."""
    u = prevalences(over_every_rate(setting))
    return (u[0], u[-1], min(u)) if u else (None, None, None)


def _balancing_prevalence(setting: Setting) -> float:
    """Where the risk of falling ill, integrated over a lifetime, equals rho."""
    from scipy.integrate import quad

    def risk(u: float) -> float:
        force = setting.beta * u
        return float(quad(lambda t: force * math.exp(-(force + setting.mu) * t), 0, math.inf)[0])

    return root(lambda u: risk(u) - setting.rho, 0, 10)


def _selfish_prevalence(setting: Setting) -> float | None:
    switch = f"psi(u) = rate*min(1, max(0, 100*({_EXCESS_RISK})))"
    model = setting.model.define(switch, rate=_INSTANT, mu=setting.mu)
    end = final_state(model, 200, x=0.3, u=0.5)
    return end["u"] if end else None


def _optima() -> Iterator[Finding]:
    # In each panel: both vaccinate, they differ, and neither does.
    for (where, panel), risks in zip(_PANELS, ((0.3, 0.6, 0.9), (0.2, 0.7, 0.9)), strict=True):
        for rho in risks:
            at = replace(panel, rho=rho)
            public = at.u_inf if rho < at.rho0 else at.v
            yield checked(where, f"public optimum, rho = {rho}", "u_pub", public, _levels(at)[2])
            yield checked(
                where,
                f"selfish optimum, rho = {rho}",
                "u_ind",
                at.u_inf if at.u_crit < min(at.v, at.u_inf) else at.v,
                _selfish_prevalence(at),
                SIMULATION,
                tolerance=1e-6,
            )
        statement = f"the two risks balance, {where}, rho = {panel.rho}"
        found = _balancing_prevalence(panel)
        yield checked("Sec. 4.2", statement, "u_crit", panel.u_crit, found, INTEGRATION)


def _excluded_bands() -> Iterator[Finding]:
    for where, panel in _PANELS:
        v = _levels(panel)[0]
        found = None if v is None else risk_at_which(panel, f"u - {float(v)!r}")
        yield checked(where, "critical risk of side effects", "rho0", panel.rho0, found)
        force = panel.beta * panel.v
        # In both panels u_inf = rho.
        for level, exact, rate in (
            ("u0(0)", force / (force + panel.mu), 1e-12),
            ("u_inf", 1 - panel.mu / panel.beta, 1e12),
        ):
            found = risk_at_which(replace(panel, rate=rate, rho=0.6), _EXCESS_RISK)
            yield checked(where, f"edge of the hatched band: u_crit = {level}", "rho", exact, found)


def _conflicts() -> Iterator[Finding]:
    eager, reluctant = replace(LEFT, rho=0.6), replace(RIGHT, rho=0.7)
    for at, choice, name, exact, found, printed in (
        (eager, "vaccinate", "u0(0)", eager.v, _levels(eager)[0], -1.0),
        (reluctant, "refuse", "u_inf", reluctant.u_inf, _levels(reluctant)[1], 1.0),
    ):
        yield checked(
            errata.CONFLICTS.where,
            f"sign of {name} - u_crit where individuals {choice} against the public interest",
            "sign",
            np.sign(exact - at.u_crit),
            derived(lambda u, balance: np.sign(u - balance), found, _balancing_prevalence(at)),
            printed=printed,
            erratum=errata.CONFLICTS,
        )


def _continuity() -> Iterator[Finding]:
    step = 1e-8
    below, above = (_levels(replace(LEFT, rho=LEFT.rho0 + shift))[2] for shift in (-step, step))
    yield checked(
        errata.PUBLIC_JUMP.where,
        "jumps of u_pub at rho0",
        "count",
        not math.isclose(replace(LEFT, rho=LEFT.rho0).u_inf, LEFT.v),
        derived(lambda a, b: abs(a - b) > 100 * step, below, above),
        printed=1.0,
        erratum=errata.PUBLIC_JUMP,
    )


def _printed_right_panel() -> Iterator[Finding]:
    erratum, lowered = errata.VERTICAL_TRANSMISSION, []
    for rho in (0.2, 0.7):
        at = replace(RIGHT, kappa0=1, rho=rho)
        end = final_state(at.model, 1000, x=0.3, u=0.5)
        u = end["u"] if end else None
        statement = f"prevalence with kappa0 = 1, psi = 2, rho = {rho}"
        yield checked(erratum.where, statement, "u", at.v, u, SIMULATION, tolerance=1e-8)
        lowered.append(u)
    yield checked(
        erratum.where,
        "whether vaccination lowers prevalence with kappa0 = 1 (1 if so)",
        "count",
        not math.isclose(at.u_inf, at.v),
        derived(lambda *levels: min(levels) < 1 - 1e-8, *lowered),
        SIMULATION,
        printed=1.0,
        erratum=erratum,
    )
