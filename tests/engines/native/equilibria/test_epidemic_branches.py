"""Epidemic models that defeat a plain tracer. Every expected value is a closed form."""

import math

import numpy as np
import pytest
from branch_helpers import assert_points, ends

from contlab.support.errors import InputError

SIR = {
    "S": "mu*(1 - p0 - p1(M)) - mu*S - R0*(mu + nu)*S*I",
    "I": "I*(mu + nu)*(R0*S - 1)",
    "M": "a*(I - M)",
}
MEASLES = {"mu": 1 / (75 * 365), "nu": 1 / 7, "R0": 10, "p0": 0.75, "a": 0.02}
UNIT_BOX = {"S": (0, 1), "I": (0, 1), "M": (0, 1)}
ENDEMIC = {"S": 0.1, "I": 3e-5, "M": 3e-5}
WINDOW_350 = [("H", 0.0011683990268509), ("H", 0.0061509435121899)]


def measles(diagram, response, ranges, start=ENDEMIC, **parameters):
    functions = {"p1(M)": response}
    values = MEASLES | parameters
    return diagram(SIR, values, ranges, functions=functions, start=start, bounds=UNIT_BOX)


@pytest.mark.parametrize("imported", [1e-4, 1e-8, 1e-12])
@pytest.mark.parametrize("beta", [0.5, 2])
def test_imported_cases_turn_the_crossing_into_a_near_miss(diagram, imported, beta):
    result = diagram(
        {"I": "beta*I*(1 - I) - I + e"},
        {"beta": beta, "e": imported},
        {"beta": (0.1, 3)},
        start={"I": 0.5 if beta > 1 else 2 * imported},
    )
    assert_points(result, [])
    assert (result.branches[0].state["I"] > 0).all()
    assert result.branches[0].stable.all()


@pytest.mark.parametrize("high", [1, 1e6])
def test_a_rate_that_may_be_zero(diagram, high):
    assert_points(measles(diagram, "350*M", {"a": (0, high)}), WINDOW_350)


@pytest.mark.parametrize(
    "start",
    [
        {"S": 0.5, "I": 0.1, "M": 0.1},
        {"S": 0.1, "I": 1e-2, "M": 0},
        {"S": 1, "I": 1e-9, "M": 1e-9},
        {"I": 1e-3},
        {},
    ],
)
def test_a_poor_guess_or_none(diagram, start):
    result = measles(diagram, "min(350*M, 1 - p0)", {"a": (1e-4, 1)}, start=start)
    assert_points(result, WINDOW_350, warnings=len(result.warnings))
    assert all("start values" in warning for warning in result.warnings)


def test_the_models_own_value_may_be_outside_the_range(diagram):
    assert_points(measles(diagram, "350*M", {"a": (1e-4, 1e-2)}, a=5), WINDOW_350)


@pytest.mark.parametrize("response", ["0.2*M^n/(1e-3^n + M^n)", "0.2*(M/1e-3)^2.5", "10*max(M, 0)"])
@pytest.mark.parametrize("n", [1, 1.5, 2, 4.5])
@pytest.mark.parametrize("endemic", [True, False])
def test_responses_that_are_not_smooth_at_the_disease_free_state(diagram, response, n, endemic):
    start, p0 = (ENDEMIC, 0.75) if endemic else ({"S": 0.05, "I": 0, "M": 0}, 0.95)
    result = measles(diagram, response, {"p0": (0.7, 0.99)}, start=start, n=n, p0=p0, a=1)
    assert_points(result, [("BP", 0.9)])
    assert result.points[0].meaning.startswith("forward")
    assert ends(result) == ["bounds", "range", "range", "range"]


def test_two_totals_with_weights(diagram):
    equations = {
        "S": "I - beta*S*V",
        "I": "beta*S*V - I",
        "U": "(V - U*I)/3",
        "V": "U*I - V",
    }
    start = {"S": 2, "I": 0, "U": 5, "V": 0}
    bounds = {"I": (0, 2)}
    result = diagram(equations, {"beta": 0.05}, {"beta": (0.01, 1)}, start=start, bounds=bounds)
    assert_points(result, [("BP", 0.1)], warnings=2)
    for branch in result.branches:
        assert branch.state["S"] + branch.state["I"] == pytest.approx(2, rel=1e-12)
        assert 3 * branch.state["U"] + branch.state["V"] == pytest.approx(15, rel=1e-12)


def test_a_total_of_a_map(diagram):
    equations = {"S": "S - beta*S*I + 0.5*I", "I": "0.5*I + beta*S*I"}
    start = {"S": 0.5, "I": 0.5}
    result = diagram(equations, {"beta": 1}, {"beta": (0.1, 3)}, kind="map", start=start)
    assert_points(result, [("BP", 0.5), ("PD", 2.5)], warnings=1)


def test_a_total_needs_start_values(diagram):
    with pytest.raises(InputError, match=r"S \+ I is conserved.*give one for I"):
        diagram({"S": "I - b*S*I", "I": "b*S*I - I"}, {"b": 2}, {"b": (1, 3)}, start={"S": 1})


def test_stability_changes_exactly_at_the_points(diagram):
    branch = measles(diagram, "350*M", {"a": (1e-4, 1)}).branches[0]
    a = branch.parameters["a"]
    (_, first), (_, second) = WINDOW_350
    assert (np.diff(a) > 0).all()
    assert (branch.stable == ((a < first * (1 - 1e-9)) | (a > second * (1 + 1e-9)))).all()


SIRS = {"S": "w*R - b*S*I/N", "I": "b*S*I/N - g*I", "R": "g*I - w*R"}
POSITIVE = {"I": (0, math.inf)}


def sirs(diagram, ranges, equations=SIRS, people=1.0, **more):
    return diagram(
        equations,
        {"b": 1, "g": 0.5, "w": 0.1},
        ranges,
        functions={"N": "S + I + R"},
        start={"S": people, "I": people / 1e4, "R": 0},
        **more,
    )


@pytest.mark.parametrize("people", [1, 1e4, 1e9])
def test_a_total_of_a_map_from_a_first_case(diagram, people):
    equations = {state: f"{state} + {text}" for state, text in SIRS.items()}
    result = sirs(diagram, {"b": (0.1, 3)}, equations, people, kind="map", bounds=POSITIVE)
    assert_points(result, [("BP", 0.5)], warnings=2)
    assert result.warnings[0].startswith("S + I + R is conserved")
    assert "where I can invade" in result.points[0].meaning


def test_transmission_from_zero_with_no_bounds(diagram):
    result = sirs(diagram, {"b": (0, 2)})
    assert_points(result, [("BP", 0.5)], warnings=2)
    assert ends(result) == ["range", "range", "range", "unbounded"]


def test_a_second_rate_that_may_be_zero_invents_nothing(diagram):
    result = sirs(diagram, {"b": (0.1, 2), "w": (0, 1)}, bounds=POSITIVE)
    assert_points(result, [("BP", 0.5)], warnings=2)


@pytest.mark.parametrize("people", [1e2, 1e6, 1e10])
def test_exponential_incidence_in_people(diagram, people):
    result = diagram(
        {"S": "m*N + (1 - m)*S*exp(-b*I/N)", "I": "(1 - m)*(S*(1 - exp(-b*I/N)) + I/2)"},
        {"b": 1, "N": people, "m": 1e-4},
        {"b": (0.1, 10)},
        kind="map",
        start={"S": people - 1, "I": 1},
        bounds=POSITIVE,
    )
    assert_points(result, [("BP", 1 / (1 - 1e-4) - 0.5)], warnings=1)
    assert len(result.branches) == 2


def test_an_exponent_as_the_parameter(diagram):
    result = diagram({"I": "3*I^p*(1 - I) - I"}, {"p": 1.2}, {"p": (0.5, 3)}, start={"I": 0.6})
    fold, threshold = result.points
    # I = 0 repels while the incidence is steeper than any line, and attracts once it is flatter.
    assert (threshold.type, threshold.parameters["p"]) == ("BP", pytest.approx(1))
    p, i = fold.parameters["p"], fold.state["I"]
    assert (i, 3 * i ** (p - 1) * (1 - i)) == pytest.approx((1 - 1 / p, 1), rel=1e-10)
    assert result.complete


@pytest.mark.parametrize("incidence", ["sqrt(I)", "I^p"])
def test_sublinear_incidence_always_invades(diagram, incidence):
    equations = {"I": f"b*{incidence}*(1 - I) - I"}
    result = diagram(
        equations, {"b": 1, "p": 0.5}, {"b": (0.1, 5)}, bounds={"I": (0, 1)}, search=True
    )
    assert_points(result, [])
    stability = {branch.state["I"].max() > 0: set(branch.stable) for branch in result.branches}
    assert stability == {True: {True}, False: {False}}
