"""The map paper's Neimark-Sacker curve: its place, resonances and criticality."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from contlab.plugin import CONTINUATION, Diagram, Finding, Point, Vary

from . import donofrio_2016_errata as errata
from .donofrio_2016_map import SLOW, Map, neimark_sacker
from .numeric import count, derived, the_point, total, traced, value
from .stability import ITERATION, LINEARISATION, endemic_point, jacobian

_BETA = Vary("beta", 0.05, 2000)
_OUR_SLOPES = (150, 200)  # the paper states none


def _slope_at(A: float) -> float:
    """The c at which mu + beta Ie, which is 2 - trace, has this value on the curve."""
    return (SLOW.mu / (A - SLOW.mu) + 1 - SLOW.s) / SLOW.mu


def _chenciner_slope(at: Map) -> float:
    """Where the cubic coefficient changes sign. The formula is ours, inferred from continuation."""
    return (1 / at.mu - at.s) / at.mu


def _point(at: Map) -> Point | None:
    return the_point(traced(at.model(_BETA.low), _BETA), "NS")


def circles() -> Iterator[Finding]:
    for c in _OUR_SLOPES:
        at = replace(SLOW, c=c)
        yield from _bifurcation(at, _point(at))
    yield from _multiplier()
    yield from _curve(traced(SLOW.model(_BETA.low), _BETA, Vary("c", 90, 20000)))
    yield _cap_reached()


def _bifurcation(at: Map, point: Point | None) -> Iterator[Finding]:
    yield Finding(
        statement=f"Neimark-Sacker point at our c = {at.c:g}: 4.12 + 4/(0.01 c - 0.97)",
        where="eq. 61 and Sec. 7",
        quantity="beta",
        type="NS",
        printed=4.12 + 4 / (0.01 * at.c - 0.97),
        analytic=neimark_sacker(at),
        numeric={CONTINUATION: value(point, "beta")},
    )
    yield Finding(
        statement=f"criticality at our c = {at.c:g} (1: subcritical, -1: supercritical)",
        where="Sec. 7 and Fig. 4",
        quantity="sign of l1",
        printed=-1,
        observed=math.copysign(1, _chenciner_slope(at) - at.c),
        numeric={
            CONTINUATION: derived(np.sign, value(point, "l1")),
            ITERATION: float(np.sign(area_growth(at, point))) if point else None,
        },
        erratum=errata.CRITICALITY,
    )


def area_growth(at: Map, point: Point) -> float:
    """Mean of log det J on a small orbit at the bifurcation: positive if it spirals out."""
    beta, S, I = point.parameters["beta"], point.state["S"], point.state["I"]
    cap = (1 - at.p0) / at.c
    orbit = np.array(at.tail(beta, S, (I + cap) / 2, 0, 4000))
    # Below the cap the map is quadratic, so central differences are exact.
    shifts = (cap - I) / 4 * np.eye(2)[:, :, None]
    columns = [
        np.subtract(at.step(beta, *(orbit + shift)), at.step(beta, *(orbit - shift))) / (cap - I)
        for shift in shifts
    ]
    determinants = np.linalg.det(2 * np.transpose(columns))
    # A bell-shaped weight removes the rotation, whose swing is far larger than the drift.
    weights = np.exp(-(np.linspace(-6, 6, len(determinants)) ** 2))
    return float(np.average(np.log(determinants), weights=weights))


def _multiplier() -> Iterator[Finding]:
    at, point = SLOW, _point(SLOW)
    restoring = at.s + at.mu * at.c
    A = at.mu + at.mu / (restoring - 1)
    x, y = 2 - A, math.sqrt(A * (4 - A))
    powers = (
        complex(x, y) / 2,
        complex(2 * A**2 - 8 * A + 4, 2 * x * y) / 4,
        complex(x * (x**2 - 3), (x**2 - 1) * y) / 2,
        complex(2 + x**4 - 4 * x**2, -x * (2 - x**2) * y) / 2,
    )
    for n, power in enumerate(powers, 1):
        angle = value(point, "omega")
        yield Finding(
            statement=f"argument of lambda^{n} at the Neimark-Sacker point, our c = {at.c:g}",
            where="Sec. 7",
            quantity="angle",
            analytic=float(np.angle(power)),
            numeric={CONTINUATION: angle and n * angle},
        )

    def modulus(beta: float) -> float | None:
        fixed = endemic_point(traced(at.model(_BETA.low), replace(_BETA, marks=[beta])))
        return (
            float(abs(np.linalg.eigvals(jacobian(at.model(beta), fixed.state))[0]))
            if fixed
            else None
        )

    beta, step = 9, 1e-2
    residual = (1 - at.p0) * beta
    size = math.sqrt(1 - at.mu * (at.mu * at.c + residual) / restoring + at.mu * (residual - at.s))
    yield Finding(
        statement=f"modulus of the multiplier at our c = {at.c:g}, beta = {beta}",
        where="Sec. 7",
        quantity="|lambda|",
        analytic=size,
        numeric={LINEARISATION: modulus(beta)},
    )
    sides = modulus(beta - step), modulus(beta + step)
    yield Finding(
        statement=f"its derivative in beta at our c = {at.c:g}, beta = {beta}",
        where="Sec. 7",
        quantity="d|lambda|/dbeta",
        analytic=at.mu * (1 - at.p0) * (restoring - 1) / (2 * restoring * size),
        numeric={LINEARISATION: derived(lambda low, high: (high - low) / (2 * step), *sides)},
        tolerance=1e-8,  # a difference quotient
    )


def _curve(diagram: Diagram) -> Iterator[Finding]:
    yield Finding(
        statement="points of the Neimark-Sacker curve with lambda^3 = 1 or lambda^4 = 1",
        where="Sec. 7",
        quantity="strong resonances",
        printed=0,
        analytic=2,
        numeric={CONTINUATION: total(count(diagram, type) for type in ("R3", "R4"))},
        erratum=errata.RESONANCES,
    )
    for type, c, statement in (
        ("R4", _slope_at(2), "1:4 resonance, at A = 2"),
        ("R3", _slope_at(3), "1:3 resonance, at A = 3"),
        ("R2", _slope_at(4), "1:2 resonance, at A = 4, where the curve ends"),
        ("CH", _chenciner_slope(SLOW), "Chenciner point, by our conjecture mu (s + mu c) = 1"),
    ):
        for name, exact in (("c", c), ("beta", neimark_sacker(replace(SLOW, c=c)))):
            yield Finding(
                statement=statement,
                where="eqs. 59-61",
                quantity=name,
                type=type,
                analytic=None if type == "CH" else exact,
                observed=exact if type == "CH" else None,
                numeric={CONTINUATION: value(the_point(diagram, type), name)},
            )
    end = value(the_point(diagram, "R2"), "c")
    yield Finding(
        statement="least mu + nu + mu c - 1 on the Neimark-Sacker curve",
        where="eqs. 60-61",
        quantity="mu + nu + mu c - 1",
        printed=1,
        analytic=SLOW.mu / (4 - SLOW.mu),
        numeric={CONTINUATION: derived(lambda c: SLOW.s + SLOW.mu * c - 1, end)},
        erratum=errata.NEIMARK_SACKER_RANGE,
    )


def _cap_reached() -> Finding:
    at, point, reached = SLOW, _point(SLOW), None
    if point:
        beta, cap = 1.01 * point.parameters["beta"], (1 - at.p0) / at.c
        _, I = at.tail(beta, at.s / beta, (point.state["I"] + cap) / 2, 25000, 500)
        reached = float(I.max() > cap)
    return Finding(
        statement=(
            f"1% past the bifurcation at our c = {at.c:g}, a small orbit grows until coverage "
            "meets its cap (1: yes)"
        ),
        where="Fig. 4",
        quantity="cap reached",
        observed=1,
        numeric={ITERATION: reached},
    )
