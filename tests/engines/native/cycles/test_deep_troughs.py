"""Cycles whose troughs underflow, against closed forms and SciPy's DOP853 in logarithms."""

import math
from pathlib import Path

import numpy as np
import pytest
from cycle_helpers import assert_sound, of_kind, of_type
from scipy.integrate import solve_ivp

import contlab
from contlab.results.extents import log_trough, log_troughs

MU, NU = 1 / (75 * 365), 1 / 7
LOG_10 = math.log(10)
EXACTLY = {"method": "DOP853", "rtol": 1e-12, "atol": 1e-12}


def memory_model(diagram, response, marks=()):
    equations = {
        "S": f"mu*(0.25 - {response} - S) - 10*(mu + nu)*S*I",
        "I": "I*(mu + nu)*(10*S - 1)",
        "M": "a*(I - M)",
    }
    start = {"S": 0.1, "I": 2e-5, "M": 2e-5}
    ranges = {"a": (1e-6, 1, marks)}
    parameters = {"mu": MU, "nu": NU, "a": 0.003}
    return diagram(equations, parameters, ranges, start=start, cycles=True, search=None)


def simulated_cycle(response, a, S, I, M):
    """The period and the base-10 logarithm of the trough of I, two periods after this start."""

    def rates(_, state):
        s, i, m = state[0], min(state[1], 0), min(state[2], 0)  # trial stages may overshoot
        births = MU * (0.25 - response(math.exp(m)) - s)
        infection = 10 * (MU + NU) * s
        memory = a * math.expm1(min(i - m, 300))
        return births - infection * math.exp(i), infection - MU - NU, memory

    def trough(_, state):
        return state[0] - 0.1

    trough.direction, trough.terminal = 1, 3
    start = S, math.log(I), math.log(M)
    path = solve_ivp(rates, (0, 1e8), start, events=trough, max_step=100, **EXACTLY)
    return np.diff(path.t_events[0])[-1], path.y_events[0][-1, 1] / LOG_10


@pytest.mark.parametrize(
    ("text", "response", "a", "ends"),
    [
        ("0.24*M^2/(4e-5^2 + M^2)", lambda M: 0.24 * M**2 / (4e-5**2 + M**2), 2e-4, "H"),
        ("0.24*M^4/(1e-5^4 + M^4)", lambda M: 0.24 * M**4 / (1e-5**4 + M**4), 1e-4, "H"),
        ("0.24*heav(M - 1e-5)", lambda M: 0.24 * (M > 1e-5), 1e-4, "range"),
    ],
)
def test_steep_responses(diagram, text, response, a, ends):
    result = memory_model(diagram, text, [a])
    assert result.complete
    (branch,) = of_kind(result, "cycle")
    assert branch.ends == (ends, ends)
    assert len(branch) < 300
    (point,) = (point for point in result.points if point.period)
    orbit = np.array([branch.state[name][point.row] for name in "SIM"])
    period, trough = simulated_cycle(response, a, *orbit[:, orbit[1].argmax()])
    assert trough < -260
    assert point.stable
    assert (point.period, log_trough(point, "I")) == pytest.approx((period, trough), rel=1e-6)
    assert log_troughs(branch, "I")[point.row] == pytest.approx(trough, rel=1e-6)


def test_unstable_cycles_that_only_just_cross_a_step(diagram):
    result = memory_model(diagram, "0.24*heav(M - 4e-5)")
    assert result.complete
    (branch,) = of_kind(result, "cycle")
    assert branch.ends == ("range", "range")
    assert 0 < branch.max["M"][1:].min() / 4e-5 - 1 < 1e-6
    assert branch.multiplier_error.max() < 1e-3  # above which there is a warning


def test_doubled_cycles_end_where_every_other_peak_touches_a_step(diagram):
    result = memory_model(diagram, "0.24*heav(M - 3.8e-5)")
    ends = {branch.ends for branch in of_kind(result, "cycle")}
    assert ends == {("range", "range"), ("PD", "kink")}


@pytest.mark.parametrize("is_grouped", [False, True])
def test_products_powers_and_quotients_of_deep_states(diagram, monkeypatch, is_grouped):
    if is_grouped:
        monkeypatch.setattr("contlab.model.compiled.MAX_UNGROUPED", 0)
    # With u = 1 + cos t and v = 1 + sin t, the orbit is U = exp(-D u) and V = exp(-D v), and W is
    # U V^2 over its peak.
    equations = {
        "U": "U*(D*sin(t) - D*(1 + cos(t)) - log(U))",
        "V": "V*(-D*cos(t) - D*(1 + sin(t)) - log(V))",
        "W": "W*(D*sin(t) - 2*D*cos(t) - 1 + tanh(U*V^2*exp(D*(3 - sqrt(5)))/W)/tanh(1))",
    }
    start = dict.fromkeys(equations, 1)
    ranges = {"D": (0.1, 300)}
    result = diagram(equations, {"D": 0.1}, ranges, start=start, period=2 * math.pi)
    assert_sound(result)
    (branch,) = result.branches
    assert branch.stable.all()
    exact = -branch.parameters["D"] * 2 * math.sqrt(5)
    assert branch.log10_min["W"] * LOG_10 == pytest.approx(exact, rel=1e-6)
    assert branch.min["W"][-1] == branch.state["W"][-1].min() == 0


def test_exposed_and_infective_fall_together_under_forcing(diagram):
    equations = {
        "S": "1 - S - S*I",
        "E": "g*(1.5*(1 + 0.9*cos(2*pi*t))*S*I - E)",
        "I": "g*(E - I)",
    }
    start, ranges = {"S": 0.7, "E": 0.4, "I": 0.4}, {"g": (10, 6000, [5000])}
    result = diagram(equations, {"g": 10}, ranges, start=start, period=1)
    assert result.complete
    (point,) = (p for p in of_type(result, "UZ") if p.period == 1)

    def rates(t, state):
        s, e, i = state
        force = 1.5 * (1 + 0.9 * math.cos(2 * math.pi * t)) * s
        return (
            1 - s - s * math.exp(i),
            5000 * (force * math.exp(i - e) - 1),
            5000 * math.expm1(e - i),
        )

    first = point.state["S"], math.log(point.state["E"]), math.log(point.state["I"])
    path = solve_ivp(rates, (0, 1), first, t_eval=np.linspace(0, 1, 5001), max_step=2e-4, **EXACTLY)
    assert path.y[:, -1] == pytest.approx(first, abs=1e-5)
    troughs = [point.log10_min[name] * LOG_10 for name in "EI"]
    assert troughs == pytest.approx(path.y[1:].min(axis=1), rel=1e-6)


def test_cycles_are_followed_to_a_heteroclinic_loop(diagram):
    # The loop between the three single species turns from repelling to attracting at b = 1.2.
    equations = {
        x: f"{x}*(1 - {x} - 0.8*{y} - b*{z} + 0.2*{y}*{z})" for x, y, z in ("xyz", "yzx", "zxy")
    }
    start = dict.fromkeys("xyz", 0.33)
    result = diagram(equations, {"b": 1.1}, {"b": (0.9, 1.5)}, start=start, cycles=True)
    assert_sound(result)
    (branch,) = of_kind(result, "cycle")
    assert branch.ends == ("H", "homoclinic")
    assert branch.parameters["b"][-1] == pytest.approx(1.2, rel=1e-6)
    # Each species falls at the rate 0.2 for a third of the period.
    assert branch.log10_min["x"][-1] * LOG_10 == pytest.approx(-branch.periods[-1] / 15, rel=1e-4)


def invasion(diagram, season):
    """The season's mean is 0 and that of x^2 is 1/4, so I invades at p = -1/4."""
    equations = {"x": "sin(t) - x", "I": f"I*(p + 2000*({season}) + x^2 - I)"}
    start = {"x": 0, "I": 0}
    return diagram(equations, {"p": -2}, {"p": (-2, 1)}, start=start, period=2 * math.pi)


@pytest.mark.parametrize("season", ["cos(t)", "2*heav(cos(t) - 0.5) - 2/3"])
def test_the_threshold_of_an_invader_that_swings_by_thousands_of_e_folds(diagram, season):
    result = invasion(diagram, season)
    (threshold,) = result.points
    assert (threshold.type, threshold.parameters["p"]) == ("BPC", pytest.approx(-0.25, rel=1e-6))
    assert result.branches[0].times.shape[1] < 400  # four samples to an interval


def test_the_deep_cycles_of_that_invader(diagram):
    result = invasion(diagram, "cos(t)")
    assert_sound(result)
    _, invaded = result.branches
    assert invaded.ends == ("BPC", "range")
    assert invaded.stable[1:].all()
    assert invaded.log10_min["I"][-1] * LOG_10 == pytest.approx(-4000, rel=1e-2)


def test_a_weaker_strain_stays_out_of_deep_cycles(diagram):
    equations = {
        "S": "mu*(0.25 - 0.24*M^4/(2e-5^4 + M^4) - S) - 10*nu*S*(I + 0.9*J)",
        "I": "I*nu*(10*S - 1)",
        "J": "J*nu*(9*S - 1)",
        "M": "a*(I + J - M)",
    }
    start, parameters = {"S": 0.1, "I": 2e-5, "J": 0, "M": 2e-5}, {"mu": MU, "nu": NU, "a": 0.003}
    result = diagram(equations, parameters, {"a": (1e-6, 1)}, start=start, cycles=True)
    assert_sound(result)
    (branch,) = of_kind(result, "cycle")
    assert branch.ends == ("H", "H")
    assert branch.stable[1:-1].all()
    assert branch.log10_min["I"].min() < -900


def test_a_cycle_that_nears_both_ends_of_a_fraction_says_why_it_ends():
    """Imitation with social norms: the coverage x swings from 1e-27 to 1 - 1e-12."""
    model = contlab.load(Path(__file__).parents[3] / "cases" / "norms_invented_cusp.toml")
    diagram = contlab.trace(model, {"om": (1e-6, 2e-3)}, cycles=True, search=False)
    assert diagram.complete
    assert "within rounding of x = 1" in diagram.branches[-1].reasons[1]
