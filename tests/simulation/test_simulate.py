"""Simulation against closed forms and published exponents."""

import math
import pickle

import numpy as np
import pytest
from scipy.special import i0

import contlab
from contlab import Model, simulate

LOGISTIC = Model(kind="map", equations={"x": "r*x*(1 - x)"}, parameters={"r": 4}, start={"x": 0.3})
# Circles of radius sqrt(p) and period 2 pi attract for p > 0.
HOPF = Model(
    equations={"x": "x*(p - x^2 - y^2) - y", "y": "y*(p - x^2 - y^2) + x"},
    parameters={"p": 1},
    start={"x": 0.5, "y": 0},
)


def flow(start, **equations):
    return Model(equations=equations, start=dict(zip(equations, start, strict=True)))


def test_states_that_change_sign():
    series = simulate(flow((1, 0), x="y", y="-x"), 50)
    assert (series.times[0], series.times[-1], series.complete) == (0, 50, True)
    assert series.state["x"] == pytest.approx(np.cos(series.times), abs=1e-8)


@pytest.mark.parametrize("depth", [35, 500])
def test_a_deep_trough_keeps_its_relative_accuracy(depth):
    """M = I exp(-t) is fed only by I, and both sink to exp(-2 depth)."""
    rate = f"{depth}*sin(t)"
    model = flow((1, 1), I=f"I - I*{rate} - I", M=f"I*exp(-t) - (2 + {rate})*M")
    series = simulate(model, 2 * math.pi, samples=41)
    I = np.exp(depth * (np.cos(series.times) - 1))
    assert series.state["I"] == pytest.approx(I, rel=1e-7, abs=1e-300)
    assert series.state["M"] == pytest.approx(I * np.exp(-series.times), rel=1e-7, abs=1e-300)


def test_a_compartment_that_starts_empty_is_followed_to_any_depth():
    series = simulate(flow((1, 0), E="-2*E", I="E - I"), 200, samples=21)
    t = series.times
    assert series.state["I"] == pytest.approx(np.exp(-t) - np.exp(-2 * t), rel=1e-7, abs=0)


def test_a_state_that_tends_to_zero_by_cancellation():
    series = simulate(flow((1, 0.5), x="1 - y - x", y="2*(1 - y)"), 100, samples=11)
    t = series.times
    assert series.state["x"] == pytest.approx(1.5 * np.exp(-t) - 0.5 * np.exp(-2 * t), abs=1e-9)


def test_no_epidemic_comes_from_nothing():
    series = simulate(contlab.load("sir-information"), 1e6, start={"I": 0, "M": 0})
    assert not series.state["I"].any()
    assert series.state["S"][-1] == pytest.approx(0.25)


def test_a_stiff_flow_takes_few_steps():
    series = simulate(flow((1,), x="-1e9*(x - cos(t)) - sin(t)"), 10)
    assert series.state["x"] == pytest.approx(np.cos(series.times), abs=1e-8)
    assert len(series.times) < 1e5  # an explicit method needs over 1e9


def test_a_blow_up_is_reported_and_what_came_before_is_kept():
    series = simulate(flow((1,), x="x^2"), 2)
    assert not series.complete
    assert "at t = 1 " in series.warnings[0]
    assert series.times[-1] == pytest.approx(1, abs=1e-6)


def test_the_logistic_map_stretches_by_two():
    series = simulate(LOGISTIC, 20_000, lyapunov=True)
    assert series.state["x"][:2] == pytest.approx([0.3, 0.84])
    assert series.lyapunov == pytest.approx(math.log(2), abs=1e-3)


@pytest.mark.parametrize(
    ("model", "exponent"),
    [
        (flow((1, 1), x="-3*x + y", y="x - 3*y"), -2),
        (flow((1, 1), x="-1e6*x", y="x + 0.1*y"), 0.1),
        (flow((0.5, 0.1), S="0.1*(1 - S) - S*I", I="I*(S - 5)"), -0.1),
        (HOPF, 0),
    ],
)
def test_exponents_known_in_closed_form(model, exponent):
    series = simulate(model, 100, transient=200, lyapunov=True)
    assert series.lyapunov == pytest.approx(exponent, abs=1e-6)


def test_the_exponent_of_a_periodic_rate_is_its_mean():
    model = flow((1,), x="-x*exp(cos(2*pi*t))")
    assert simulate(model, 10, lyapunov=True).lyapunov == pytest.approx(-i0(1), rel=1e-6)


def test_the_exponent_of_the_lorenz_attractor():
    model = flow((1, 1, 20), x="10*(y - x)", y="x*(28 - z) - y", z="x*y - 8/3*z")
    series = simulate(model, 300, transient=20, samples=2, lyapunov=True)
    assert series.lyapunov == pytest.approx(0.906, abs=0.06)
    assert 0 < series.lyapunov_error < 0.06


def test_the_orbit_diagram_of_a_map_shows_its_cycles_and_its_escape():
    diagram = simulate(LOGISTIC, 500, vary={"r": (2.2, 4.2)}, samples=3, lyapunov=True)
    fixed, doubled, escaped = diagram.state["x"]
    r = 3.2
    cycle = (r + 1 + np.array([-1, 1]) * math.sqrt((r - 3) * (r + 1))) / (2 * r)
    assert fixed == pytest.approx(1 - 1 / 2.2)
    assert sorted(doubled[-2:]) == pytest.approx(cycle)
    assert diagram.lyapunov[:2] == pytest.approx(np.log([0.2, math.sqrt(4 + 2 * r - r * r)]))
    assert (len(escaped), diagram.complete) == (0, False)
    assert "r = 4.2" in diagram.warnings[0]


def test_the_orbit_diagram_of_a_flow_shows_its_peaks():
    diagram = simulate(HOPF, 30, vary={"p": (-1, 3)}, samples=3)
    for peaks, radius in zip(diagram.state["y"], (0, 1, math.sqrt(3)), strict=True):
        assert len(peaks)
        assert peaks == pytest.approx(radius, abs=1e-8)


def test_a_forced_flow_is_seen_once_a_period():
    model = Model(equations={"x": "a*cos(t) - x"}, parameters={"a": 1}, period="2*pi")
    diagram = simulate(model, 30, start={"x": 1}, vary={"a": (1, 3)}, samples=2)
    assert np.array(diagram.state["x"]) == pytest.approx(np.outer([0.5, 1.5], np.ones(5)))


def test_results_pickle_and_cannot_be_changed():
    series = pickle.loads(pickle.dumps(simulate(LOGISTIC, 3)))
    assert "4 rows" in repr(series)
    with pytest.raises(ValueError, match="read-only"):
        series.state["x"][0] = 1


@pytest.mark.parametrize(
    ("model", "arguments", "cause"),
    [
        ("sir-information", {}, r"contlab\.load"),
        (HOPF, {"duration": 0}, "duration: must be positive"),
        (HOPF, {"transient": -1}, "transient: cannot be negative"),
        (HOPF, {"start": {"X": 1}}, "did you mean 'x'"),
        (HOPF, {"start": [1, 2]}, "values by state"),
        (HOPF, {"samples": 2.5}, "samples: expected a whole number"),
        (HOPF, {"vary": {"x": (0, 1)}}, "is a state"),
        (HOPF, {"vary": {"p": (1, 0)}}, "range of p.*reversed"),
        (Model(equations={"x": "-x"}), {}, "no value is given for x"),
        (LOGISTIC, {"duration": 2.5}, "whole number of steps"),
        (LOGISTIC, {"duration": 1e6, "vary": {"r": (3, 4)}}, "too large"),
    ],
)
def test_bad_input_is_named(model, arguments, cause):
    with pytest.raises(contlab.InputError, match=cause):
        simulate(model, **{"duration": 10, **arguments})


@pytest.mark.parametrize("width", [1e-2, 1e-5])
def test_no_short_pulse_is_missed(width):
    rate = f"-x*heav(cos(2*pi*(t - 0.3)) - cos(pi*{width}))/{width}"
    series = simulate(Model(equations={"x": rate}, start={"x": 1}, period=1), 20, samples=21)
    assert np.log(series.state["x"]) == pytest.approx(-np.arange(21), rel=1e-5)


def test_a_jump_is_crossed_where_it_lies():
    series = simulate(flow((0, 0), x="y", y="1 - 3*heav(x - 0.5)"), 2, samples=2)
    assert (series.state["x"][-1], series.state["y"][-1]) == pytest.approx((0.5, -1), abs=1e-11)


def test_an_orbit_may_come_to_rest_on_a_kink():
    series = simulate(flow((0.1, 1), x="min(1 - x, 3*(1 - x))", y="abs(x - 1) - y"), 1e4)
    assert series.complete
    assert (series.state["x"][-1], series.state["y"][-1]) == pytest.approx((1, 0), abs=1e-12)


def test_sliding_along_a_jump_is_owned_up_to():
    assert "slides along a jump" in simulate(flow((-1,), x="1 - 2*heav(x)"), 10).warnings[0]


def test_a_state_may_reach_zero_in_a_finite_time():
    series = simulate(flow((1,), x="-sqrt(max(x, 0))"), 4, samples=5)
    assert series.state["x"] == pytest.approx([1, 0.25, 0, 0, 0], abs=1e-9)


def test_an_orbit_diagram_is_the_same_on_every_core(monkeypatch):
    alone = simulate(HOPF, 30, vary={"p": (0.5, 3)}, samples=5, lyapunov=True)
    monkeypatch.setattr("contlab.simulation.simulate._WORTH_WORKERS", 0)
    shared = simulate(HOPF, 30, vary={"p": (0.5, 3)}, samples=5, lyapunov=True)
    assert np.array_equal(np.hstack(shared.state["x"]), np.hstack(alone.state["x"]))
    assert np.array_equal(shared.lyapunov, alone.lyapunov)


@pytest.mark.parametrize("rate", [1e-3, 1e-4, 1e-5])
def test_no_step_leaps_over_the_outbreak_after_a_very_deep_trough(rate):
    """Lotka and Volterra's orbits keep their level, and this one sinks by some 1/rate e-folds."""
    model = flow((1, 0.5), S=f"S*({rate} - I)", I="I*(S - 1)")
    series = simulate(model, 12 / rate)
    assert series.complete
    assert series.state["I"].max() == pytest.approx(0.5, rel=1e-2)
    assert series.state["I"][series.times > 1 / rate].max() > 0.4
