"""The periodic orbits of forced models, against closed forms and independent values."""

import math

import numpy as np
import pytest
from cycle_helpers import ORIGIN, assert_sound, of_kind, of_type
from scipy.integrate import solve_ivp
from scipy.special import mathieu_a, mathieu_b

from contlab.support.errors import InputError

SEASONAL = {"I": "b*(1 + e*shape)*I*(1 - I) - 30*I"}


@pytest.mark.parametrize(
    "shape", ["cos(2*pi*t)", "2*heav(sin(2*pi*t)) - 1", "abs(sin(pi*t)) - 2/pi"]
)
@pytest.mark.parametrize(("b", "level"), [(20, 0), (60, 0.5)])
def test_forced_invasion_depends_on_the_mean(diagram, shape, b, level):
    result = diagram(
        SEASONAL,
        {"b": b, "e": 0.8},
        {"b": (10, 90)},
        functions={"shape": shape},
        period=1,
        start={"I": level},
        bounds={"I": (0, 1)},
    )
    assert_sound(result)
    assert [(p.type, p.parameters["b"]) for p in result.points] == [
        ("BPC", pytest.approx(30, rel=1e-7))
    ]
    assert sorted(branch.ends[::-1] for branch in result.branches)[-1] == ("range", "range")
    assert len(result.branches) == 2


def test_a_forced_linear_response(diagram):
    equations = {"x": "y", "y": "-k*x - 0.1*y + cos(t)"}
    result = diagram(equations, {"k": 1.01}, {"k": (0.5, 2)}, period="2*pi")
    assert_sound(result)
    (branch,) = result.branches
    assert branch.max["x"] == pytest.approx(1 / np.hypot(branch.parameters["k"] - 1, 0.1), rel=1e-6)
    assert branch.stable.all()


def test_the_mathieu_tongue(diagram):
    equations = {"x": "y", "y": "-(a - 2*q*cos(2*t))*x - 1e-6*y - x^3"}
    ranges = {"a": (0.2, 2.5), "q": (0.2, 1)}
    result = diagram(equations, {"a": 2.4, "q": 0.5}, ranges, period="pi", start=ORIGIN)
    assert result.complete
    for curve, edge in zip(
        sorted(of_kind(result, "cycle-flip"), key=lambda c: c.parameters["a"].max()),
        (mathieu_b, mathieu_a),
        strict=True,
    ):
        assert curve.parameters["a"] == pytest.approx(edge(1, curve.parameters["q"]), rel=1e-7)


def test_forcing_must_have_the_stated_period(diagram):
    with pytest.raises(InputError, match="equation x: it does not repeat after the period 1"):
        diagram({"x": "p*cos(t) - x"}, {"p": 1}, {"p": (0.5, 2)}, period=1)


def test_search_finds_the_three_year_cycle_of_measles(diagram):
    mu, sigma, gamma, beta = 0.02, 1 / 0.0279, 100, 1575
    infection = f"{beta}*(1 + e*cos(2*pi*t))*S*I"
    equations = {
        "S": f"{mu}*(1 - S) - {infection}",
        "E": f"{infection} - {mu + sigma}*E",
        "I": f"{sigma}*E - {mu + gamma}*I",
    }
    start = {"S": 0.064, "E": 5e-4, "I": 2e-4}
    options = {"period": 1, "start": start, "cycles": True, "max_period": 3, "search": True}
    result = diagram(equations, {"e": 0.02}, {"e": (0.01, 0.15, [0.12])}, **options)
    assert_sound(result)
    endemic = [branch for branch in result.branches if branch.max["I"].any()]
    assert [round(branch.periods[0]) for branch in endemic] == [1, 2, 3]
    assert [point.period for point in of_type(result, "LPC")] == [3]
    (point,) = [p for p in of_type(result, "UZ") if p.period == 3 and p.stable]

    def rates(t, state):
        s, e, i = np.exp(state)
        new = beta * (1 + 0.12 * math.cos(2 * math.pi * t)) * s * i
        return (mu * (1 - s) - new) / s, new / e - mu - sigma, sigma * e / i - mu - gamma

    first = np.log(list(point.state.values()))
    path = solve_ivp(rates, (0, 3), first, "LSODA", [1, 3], rtol=1e-11, atol=1e-12).y
    assert path[:, 1] == pytest.approx(first, abs=1e-5)
    assert abs(path[2, 0] - first[2]) > 0.1  # it is not annual


@pytest.mark.parametrize("top", [26, 26.1, 27])
def test_the_folds_of_biennial_cycles_end_on_the_curve_of_doublings(diagram, top):
    infection = "R0*(g + mu)*(1 + e*cos(2*pi*t))*S*I"
    result = diagram(
        {"S": f"mu*(1 - S) - {infection}", "I": f"{infection} - (g + mu)*I"},
        {"e": 0.06, "mu": 0.02, "g": 365 / 13, "R0": 17},
        {"R0": (12, top), "e": (0.03, 0.08)},
        period=1,
        start={"S": 0.06, "I": 6e-4},
        cycles=True,
        max_period=2,
    )
    assert_sound(result)
    (folds,), (flips,) = of_kind(result, "cycle-fold"), of_kind(result, "cycle-flip")
    last = 0 if folds.ends[0] == "GPD" else -1
    assert folds.ends[last] == "GPD"
    order = flips.parameters["R0"].argsort()
    on_flips = np.interp(
        folds.parameters["R0"][last], *(c[order] for c in flips.parameters.values())
    )
    assert folds.parameters["e"][last] == pytest.approx(on_flips, rel=1e-2)


@pytest.mark.parametrize("seed", range(20))
def test_no_fold_is_invented_at_the_tip_of_a_pitchfork(diagram, seed):
    """Duffing's oscillator loses its symmetry and regains it, wherever the steps happen to fall."""
    equations = {"x": "y", "y": "-0.3*y - x - x^3 + F*cos(t)"}
    result = diagram(
        equations, {"F": 1}, {"F": (0.1, 14 + seed / 300)}, period="2*pi", start={"x": 0, "y": 0}
    )
    assert_sound(result)
    assert [point.type for point in result.points] == ["BPC", "BPC"]


@pytest.mark.parametrize("seed", range(20))
def test_no_crossing_is_invented_where_biennial_cycles_halve(diagram, seed):
    infection = "R0*(g + mu)*(1 + 0.06*cos(2*pi*t))*S*I"
    result = diagram(
        {"S": f"mu*(1 - S) - {infection}", "I": f"{infection} - (g + mu)*I"},
        {"mu": 0.02, "g": 365 / 13, "R0": 17},
        {"R0": (12, 26 + seed / 15)},
        period=1,
        start={"S": 0.06, "I": 6e-4},
        cycles=True,
        max_period=2,
    )
    assert_sound(result)
    assert [point.type for point in result.points] == ["PD", "PD", "LPC"]
    assert [branch.ends for branch in result.branches] == [("range", "range"), ("PD", "PD")]
