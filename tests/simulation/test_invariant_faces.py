"""An orbit may come nearer an invariant face than rounding can tell, and must not cross it."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import expit

import contlab


@pytest.mark.parametrize(
    "equation", ["cos(t)*r*x*(1 - x/K)", "r*cos(t)*x/K*(K - x)", "r*cos(t)*(x - x^2/K)"]
)
@pytest.mark.parametrize("K", [1, 3e7])
def test_it_leaves_the_face_at_the_right_time(equation, K):
    model = contlab.Model(equations={"x": equation}, parameters={"r": 900, "K": K})
    series = contlab.simulate(model, 10, start={"x": K / 2})
    assert series.complete
    assert series.state["x"] / K == pytest.approx(expit(900 * np.sin(series.times)), abs=1e-6)
    assert series.state["x"].max() <= K


def test_a_negative_face_is_approached_from_above():
    model = contlab.Model(equations={"x": "60*cos(t)*(1 - x)*(x + 1)"})
    series = contlab.simulate(model, 10, start={"x": 0})
    assert series.state["x"] == pytest.approx(np.tanh(60 * np.sin(series.times)), abs=1e-7)


def test_a_start_on_an_unstable_face_stays_there():
    model = contlab.Model(equations={"x": "50*x*(x - 0.7)", "y": "x - 1e4*y"})
    assert set(contlab.simulate(model, 100, start={"x": 0.7, "y": 1}).state["x"]) == {0.7}


def test_a_hill_term_with_a_symbolic_exponent_seeds_nothing():
    model = contlab.Model(
        equations={"x": "50*x + x^n/(1 + x^n)", "y": "x - y"}, parameters={"n": 2.5}
    )
    series = contlab.simulate(model, 10, start={"x": 0, "y": 1})
    assert set(series.state["x"]) == {0}
    assert series.state["y"] == pytest.approx(np.exp(-series.times), rel=1e-8)


def test_a_state_is_not_held_by_bounds_that_the_orbit_leaves():
    model = contlab.Model(equations={"x": "max(-y, 0)", "y": "-1"}, bounds={"y": (0, 1)})
    series = contlab.simulate(model, 3, start={"x": 0, "y": 1})
    assert series.state["x"][-1] == pytest.approx(2, rel=1e-6)


def test_maxima_below_a_face_are_maxima():
    model = contlab.Model(equations={"x": "r*cos(t)*x*(1 - x)"}, parameters={"r": 1})
    orbits = contlab.simulate(model, 7, start={"x": 0.5}, vary={"r": (4, 5)}, samples=2)
    assert np.concatenate(orbits.state["x"]) == pytest.approx(expit([4, 5]), rel=1e-8)


def test_coverage_stays_a_fraction_after_a_large_outbreak():
    model = contlab.load("imitation-game").set(gamma=0.9591292387840417)
    start = {"S": 0.25766421225712455, "I": 0.1324667608410286, "p": 0.022319581795687826}
    series = contlab.simulate(model, 1e6, start=start)
    assert series.complete
    assert series.state["p"].max() <= 1

    mu, nu, R0, theta, alpha, gamma, k = (
        model.parameters[name] for name in ("mu", "nu", "R0", "theta1", "alpha1", "gamma", "k")
    )

    def in_logarithms(t, y):
        S, I, unvaccinated = np.exp(y)
        p = 1 - unvaccinated
        return [
            mu * (unvaccinated / S - 1) - R0 * (mu + nu) * I,
            (mu + nu) * (R0 * S - 1),
            -k * ((theta * I - alpha * p) * p + gamma),
        ]

    first = np.log([start["S"], start["I"], 1 - start["p"]])
    peer = solve_ivp(in_logarithms, (0, 1e6), first, method="DOP853", rtol=1e-12, atol=1e-12)
    assert series.state["p"][-1] == pytest.approx(1 - np.exp(peer.y[2, -1]), rel=1e-9)
