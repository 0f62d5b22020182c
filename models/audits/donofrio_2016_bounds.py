"""The map paper's bounds: positivity, persistence, and sufficient conditions for stability."""

import math
from collections.abc import Callable, Iterator
from dataclasses import astuple, replace
from typing import Any

import numpy as np

from contlab.plugin import CONTINUATION, Diagram, Erratum, Finding, Vary

from . import donofrio_2016_errata as errata
from .donofrio_2016_map import (
    ALLEN,
    FAST,
    Map,
    flip,
    least_recovery,
    positivity_bound,
    searched_bound,
    sharp_bound,
    traced_flip,
)
from .numeric import count, derived, log_uniform, total, traced
from .stability import ITERATION, breaches, endemic_rows, no_violations, root

SEARCH = "search of the simplex"
_BRANCHES, _ORBITS = 15, 200
_MARGIN = 1e-8  # rows this near a threshold are the special points themselves


def positivity() -> Iterator[Finding]:
    def bound(what: str, where: str, printed: str | float, exact: float, at: Map) -> Finding:
        return Finding(
            statement=f"greatest beta that keeps the simplex, {what}",
            where=where,
            quantity="beta",
            printed=printed,
            analytic=exact,
            numeric={SEARCH: searched_bound(at)},
        )

    mu, p0, c = FAST.mu, FAST.p0, FAST.c
    yield bound("Allen's map", "eq. 3", "3.61", (1 + math.sqrt(mu)) ** 2, ALLEN)
    constant = replace(FAST, c=0)
    printed = 1 + mu - 2 * mu * p0 + 2 * math.sqrt((1 - mu * p0) * (1 - p0) * mu)
    yield bound("constant coverage", "Remark 4", printed, positivity_bound(constant), constant)
    capped = replace(FAST, c=2)
    yield bound("p0 + c > 1", "eq. 34", 1 - mu, positivity_bound(capped), capped)
    worst = replace(constant, p0=p0 + c)
    star = bound("coverage held at p0 + c", "eq. 12", "3.48", positivity_bound(FAST), worst)
    yield star
    literal = 1 + mu + 2 * mu * (math.sqrt((1 - mu * p0 - mu * c) * (1 - p0 - c)) - p0 - c)
    yield replace(star, where="eq. 35", printed=literal, erratum=errata.MISPLACED_ROOT)
    sharp = bound("p0 = c = 0.02", "Prop. 3", positivity_bound(FAST), sharp_bound(FAST), FAST)
    yield replace(sharp, erratum=errata.NECESSITY)
    yield from _admissible_flips()


def _room_past_flip(at: Map) -> float | None:
    return derived(lambda beta: searched_bound(at) - beta, traced_flip(at))


def _admissible_flips() -> Iterator[Finding]:
    stronger = replace(FAST, c=0.06)
    yield Finding(
        statement="at c = 0.06 the flip occurs while the simplex is still kept (1: yes)",
        where="Sec. 7",
        quantity="admissible",
        printed=0,
        analytic=float(flip(stronger) < sharp_bound(stronger)),
        numeric={CONTINUATION: derived(lambda room: room > 0, _room_past_flip(stronger))},
        erratum=errata.NECESSITY,
    )

    def meeting(bound: Callable[[Map], float]) -> float:
        slope = root(lambda c: bound(replace(FAST, c=c)) - flip(replace(FAST, c=c)), 0.02, 0.1)
        return slope or math.nan

    yield Finding(
        statement="slope at which the flip leaves the admissible range; printed: by beta*",
        where="Prop. 3 and Sec. 7",
        quantity="c",
        printed=meeting(positivity_bound),
        analytic=meeting(sharp_bound),
        numeric={CONTINUATION: root(lambda c: _room_past_flip(replace(FAST, c=c)), 0.02, 0.1)},
        erratum=errata.NECESSITY,
    )
    yield Finding(
        statement=f"recovery rate nu_1 above which Allen's map cannot flip, mu = {ALLEN.mu:g}",
        where="eqs. 6-7",
        quantity="nu",
        printed=least_recovery(ALLEN.mu, power=1),
        analytic=least_recovery(ALLEN.mu),
        numeric={CONTINUATION: root(lambda nu: _room_past_flip(replace(ALLEN, nu=nu)), 0.05, 0.19)},
        erratum=errata.DISCRIMINANT,
    )


def _drawn(random: np.random.Generator, holds: Callable[[Map], bool], slope: float = 1) -> Map:
    """Parameters that meet a hypothesis and leave room for an endemic state under beta*."""
    while True:
        mu = random.uniform(0.05, 0.95)
        nu = (1 - mu) * random.uniform(0.02, 1)
        at = Map(mu, nu, random.uniform(0, 0.6), slope * log_uniform(random, 0.01, 1))
        if (1 - at.p0) * positivity_bound(at) > 1.1 * at.s and holds(at):
            return at


def _branches(at: Map, top: float) -> Diagram:
    low = at.s / 2
    return traced(at.model(low), Vary("beta", low, top))


def _unstable_rows(at: Map) -> float | None:
    diagram = _branches(at, positivity_bound(at))
    return breaches(diagram, (stable for *_, stable in endemic_rows(diagram)))


def local_stability() -> Iterator[Finding]:
    random = np.random.default_rng(2016)
    sampled = f"({_BRANCHES} random branches in beta)"
    capped = (_drawn(random, lambda at: at.p0 + at.c >= 1, 30) for _ in range(_BRANCHES))
    yield no_violations(
        f"the endemic state is stable up to beta* if p0 + c >= 1 {sampled}",
        "Thm 16(i)",
        {CONTINUATION: total(map(_unstable_rows, capped))},
    )
    # Below mu = 1/4 the hypothesis says nothing: nu_1 is negative.
    recovering = (
        _drawn(random, lambda at: at.p0 + at.c < 1 and at.nu > least_recovery(at.mu) > 0)
        for _ in range(_BRANCHES)
    )
    yield no_violations(
        f"the endemic state is stable up to beta* if nu > the corrected nu_1 {sampled}",
        "Thm 16(ii)",
        {CONTINUATION: total(map(_unstable_rows, recovering))},
    )
    # Far past beta*, so that stability is lost in both ways.
    maps = [_drawn(random, lambda at: True, slope) for slope in (1, 10, 0) * (_BRANCHES // 3)]
    wide = [(at, _branches(at, 30)) for at in maps]
    for statement, where, holds in (
        ("stability is exactly as the Jury bounds say", "eqs. 22, 28, 37", _jury_decides),
        ("Ie lies between its values at greatest and least coverage", "eq. 20", _bracketed),
        ("an admissible state with Ie <= Se is stable", "Remarks 1 and 17", _stable_if_rare),
    ):
        counts = (
            breaches(diagram, (holds(at, *row) for row in endemic_rows(diagram)))
            for at, diagram in wide
        )
        yield no_violations(f"{statement} {sampled}", where, {CONTINUATION: total(counts)})
    yield no_violations(
        f"no Neimark-Sacker point lies under beta* {sampled}",
        "eqs. 40, 61",
        {CONTINUATION: total(count(_branches(at, positivity_bound(at)), "NS") for at, _ in wide)},
    )


def _jury_decides(at: Map, beta: float, S: float, I: float, stable: bool) -> bool:
    lower = (2 - at.mu) * (beta * I - 2) / (at.mu * beta * I) - at.nu / at.mu
    upper = 1 / (beta * I) + (1 - at.s) / at.mu
    room = min(at.c - lower, upper - at.c)
    return abs(room) < _MARGIN or stable == (room > 0)


def _bracketed(at: Map, beta: float, S: float, I: float, stable: bool) -> bool:
    low, high = (
        (unvaccinated * beta / at.s - 1) * at.mu / beta
        for unvaccinated in (max(1 - at.p0 - at.c, 0), 1 - at.p0)
    )
    return low - _MARGIN < I < high + _MARGIN  # equalities at c = 0


def _stable_if_rare(at: Map, beta: float, S: float, I: float, stable: bool) -> bool:
    return stable or I > S or beta > positivity_bound(at)


def _orbits(
    random: np.random.Generator, betas: Callable[[Map], tuple[float, float]], transient: int
) -> tuple[Map, Any, Any]:
    """Ends of orbits from all over the simplex, with admissible beta in the interval given."""

    def interval(at: Map) -> tuple[float, float]:
        low, high = betas(at)
        return low, min(high, positivity_bound(at))

    maps = [_drawn(random, lambda at: bool(np.less(*interval(at)))) for _ in range(_ORBITS)]
    beta = random.uniform(*np.transpose([interval(at) for at in maps]))
    together = Map(*np.transpose([astuple(at) for at in maps]))
    S, I, _ = random.dirichlet((1, 1, 1), _ORBITS).T
    return together, *together.tail(beta, S, I, transient, 64)


def _globally_stable_range(at: Map) -> tuple[float, float]:
    """Eqs. 42-43."""
    if at.c >= min(1 - at.p0, 1 - at.nu / at.mu):
        return 0, 0
    invasion = at.s / (1 - at.p0)
    high = 1 + min(1 / at.s, at.mu / (at.nu + at.mu * at.c))
    return invasion * (1 + at.c + at.nu / at.mu), invasion * high


def whole_orbits() -> Iterator[Finding]:
    def checked(statement: str, where: str, holds: Any) -> Finding:
        failures = float((~holds.all(axis=0)).sum())
        return no_violations(f"{statement} ({_ORBITS} random orbits)", where, {ITERATION: failures})

    random = np.random.default_rng(18)
    at, S, I = _orbits(random, lambda at: (0.9 * positivity_bound(at), math.inf), 0)
    inside = (S >= 0) & (I >= 0) & (S + I <= 1)
    yield checked("beta <= beta* keeps orbits in the simplex", "Prop. 3", inside)
    at, S, I = _orbits(random, lambda at: (1.05 * at.s / (1 - at.p0), math.inf), 1000)
    yield checked("S + I ends under 1 - p0", "Prop. 5", 1 - at.p0 >= S + I)
    floor = at.mu * np.maximum(1 - at.p0 - at.c, 0) / at.s
    yield checked("S + I ends above xi", "Prop. 14(1)", floor <= S + I)
    at, S, I = _orbits(random, lambda at: (0, 0.9 * at.s / (1 - at.p0)), 3000)
    yield checked("the disease dies out if (1 - p0) R0 < 1", "Prop. 7", I < _MARGIN)
    at, S, I = _orbits(random, lambda at: (1.1 * at.s / (1 - at.p0), 2 - at.mu), 3000)
    yield checked("no 2-cycle if beta < 2 - mu", "Thm 13 and Remark 17", _at_rest(I))
    at, S, I = _orbits(random, _globally_stable_range, 3000)
    yield checked("the endemic state is globally stable under (42)-(43)", "Thm 18", _at_rest(I))


def _at_rest(I: Any) -> Any:
    """At a positive prevalence."""
    return np.abs(np.diff(I, axis=0)) < _MARGIN * I[1:]


def steps_of_proofs() -> Iterator[Finding]:
    def step(what: str, erratum: Erratum, printed: float, exact: float, found: float) -> Finding:
        return Finding(
            statement=f"{what} at mu = {mu:g}, nu = {nu:g}, p0 = c = {c:g}, our beta = {beta:g}",
            where=erratum.where,
            quantity=what,
            printed=printed,
            analytic=exact,
            numeric={"evaluation of its definition": found},
            erratum=erratum,
        )

    def limit(decay: float, inflow: float) -> float:
        level = 0.0
        for _ in range(200):
            level += inflow - decay * level
        return level

    def h2(mu: float) -> float:
        slope = (1 - mu - nu) / mu
        return 2 * math.sqrt((1 - mu * slope) * (1 - slope) * mu) - 2 * mu * slope

    mu, nu, p0, c = astuple(FAST)
    beta, s, m = 1.5, mu + nu, nu + mu * c
    R0, residual = beta / s, (1 - p0) * beta / s
    first = limit(mu + m, mu * (1 - p0))  # eq. 47
    second = limit(mu, mu * (1 - p0) - m * (1 - p0 - 1 / R0))  # eq. 56
    yield step(
        "r_y",
        errata.LOGISTIC_RATE,
        1 + s * (residual - 1 + c + nu / mu) / (mu + m),
        1 + mu * s * (residual - 1 - c - nu / mu) / (mu + m),
        1 - s + beta * first,
    )
    gain = m * (mu + m - m * residual) / (mu * R0 * (mu + m))
    yield step(
        "sigma_2^l - sigma_1^l", errata.LOWER_BOUND_GAIN, m**2 / (mu * R0), gain, second - first
    )
    half = 1 + (4 * mu + 3 * nu - 1) / (2 * math.sqrt(s * (2 * mu + nu - 1)))
    yield step(
        "dh2/dmu", errata.HALVED_SLOPE, half, 2 * half, (h2(mu + 1e-5) - h2(mu - 1e-5)) / 2e-5
    )
