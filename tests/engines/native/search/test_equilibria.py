"""The count of equilibria, on models whose equilibria are known in closed form."""

import math

import numpy as np
import pytest

from contlab.engines.native.search import equilibria

EXHAUSTIVE = "across the range"


@pytest.fixture
def counted(diagram):
    def traced(equations, parameters, ranges, search=None, **more):
        return diagram(equations, parameters, ranges, search=search, **more)

    return traced


def levels(result, state):
    """Of branches on which this state is constant."""
    assert all(np.ptp(x.state[state]) <= 1e-9 * abs(x.state[state][0]) for x in result.branches)
    return sorted(branch.state[state][0] for branch in result.branches)


def folds(result, name):
    return sorted(point.parameters[name] for point in result.points if point.type == "LP")


@pytest.mark.parametrize("unit", [1, 1e-9, 1e7])
def test_an_allee_threshold_leads_to_extinction_and_to_a_far_capacity(counted, unit):
    parameters = {"r": 1, "A": 20 * unit, "K": 1e8 * unit}
    equations = {"N": "r*N*(N/A - 1)*(1 - N/K)"}
    result = counted(equations, parameters, {"r": (0.1, 2)}, start={"N": 20 * unit})
    assert levels(result, "N") == pytest.approx([0, 20 * unit, 1e8 * unit], rel=1e-9, abs=0)
    assert [branch.origin for branch in result.branches] == ["start", "search", "search"]
    assert EXHAUSTIVE in result.searched


@pytest.mark.parametrize("centre", [0.0041, 0.25, 0.613, 0.9959])
def test_an_isola_just_wider_than_a_128th_of_the_range_is_found(counted, centre):
    equations = {"x": "-x*((x - 3)^2 + ((p - c)/0.00395)^2 - 1)"}
    result = counted(equations, {"p": 0.5, "c": centre}, {"p": (0, 1)}, start={"x": 0})
    assert folds(result, "p") == pytest.approx([centre - 0.00395, centre + 0.00395])
    assert len(result.branches) == 2


def test_a_range_of_decades_is_searched_in_the_logarithm_too(counted):
    equations = {"x": "-x*((x - 3)^2 + (log(p/1e-5)/0.06)^2 - 1)"}
    result = counted(equations, {"p": 0.5}, {"p": (1e-6, 1)}, start={"x": 0})
    assert folds(result, "p") == pytest.approx(1e-5 * np.exp([-0.06, 0.06]))


def test_a_range_with_nothing_at_the_models_own_value_is_searched(counted):
    result = counted({"x": "1e-4 - (p - 0.7)^2 - (x - 3)^2"}, {"p": 0.1}, {"p": (0, 1)})
    assert folds(result, "p") == pytest.approx([0.69, 0.71])


def test_endemic_states_at_a_prevalence_of_a_billionth_are_told_apart(counted):
    equations = {
        "S": "1 - S - force*S",
        "E": "force*S - E",
        "I": "E - I",
    }
    # With S next to 1, the endemic states have (I/K - 1)(I/K - 3) = 0.
    force = {"force": "I*(1 + c*(I/K - 1)*(3 - I/K)/(1 + (I/K)^2))"}
    result = counted(
        equations,
        {"c": 0.2, "K": 1e-9},
        {"c": (0.1, 0.3)},
        functions=force,
        start={"S": 1, "E": 0, "I": 0},
        bounds=dict.fromkeys("SEI", (0, 1)),
    )
    found = sorted(branch.state["I"][0] for branch in result.branches)
    assert found == pytest.approx([0, 1e-9, 3e-9], rel=1e-6, abs=0)
    assert EXHAUSTIVE in result.searched


def test_a_hill_function_whose_powers_underflow_is_counted(counted):
    equations = {"x": "2*K*y^n/(K^n + y^n) - x", "y": "x - y"}
    start = {"x": 2e-5, "y": 2e-5}
    result = counted(equations, {"n": 50, "K": 1e-5}, {"n": (40, 100)}, start=start)
    assert levels(result, "x") == pytest.approx([0, 1e-5, 2e-5], rel=1e-9, abs=0)
    assert EXHAUSTIVE in result.searched


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("p*(2*heav(x - 1) + 0.1 - x)", [0.1, 2.1]),
        ("p*(min(max(3*x - 1, 0.2), 2) - x)", [0.2, 0.5, 2]),
    ],
)
def test_each_piece_of_a_kinked_equation_is_counted(counted, equation, expected):
    result = counted({"x": equation}, {"p": 1}, {"p": (1, 2)}, start={"x": 2})
    assert levels(result, "x") == pytest.approx(expected)
    assert EXHAUSTIVE in result.searched


def test_the_fixed_points_of_a_map_are_counted(counted):
    equations = {"x": "x*exp(r*(1 - x)*(x - 0.2))"}
    result = counted(equations, {"r": 1}, {"r": (0.5, 2)}, start={"x": 1}, kind="map")
    assert levels(result, "x") == pytest.approx([0, 0.2, 1])
    assert result.searched.startswith("All fixed points")


def test_a_pendulum_is_searched_within_half_a_turn(counted):
    equations = {"x": "v", "v": "-mu*v - sin(x)"}
    result = counted(equations, {"mu": 0.01}, {"mu": (1e-3, 1)}, start={"x": 3, "v": 0})
    assert levels(result, "x") == pytest.approx([0, math.pi])
    assert "-0.142 <= x <= 6.14" in result.searched


def test_a_chance_inflow_does_not_hide_negative_equilibria(counted):
    result = counted({"x": "p*(0.375 + 1.75*x - x^3)"}, {"p": 1}, {"p": (1, 2)}, start={"x": 1.4})
    assert levels(result, "x") == pytest.approx(sorted(np.roots([-1, 0, 1.75, 0.375])))


def test_negative_prevalence_is_sought_only_if_the_bounds_ask(counted):
    equations = {"S": "0.1*(1 - S - E - I) - b*S*I", "E": "b*S*I - E", "I": "E - I"}
    model = equations, {"b": 0.5}, {"b": (0.1, 0.9)}
    start = {"S": 1, "E": 0, "I": 0}
    assert len(counted(*model, start=start).branches) == 1
    wide = counted(*model, start=start, bounds=dict.fromkeys("SEI", (-20, 20)))
    assert wide.branches[1].state["S"] == pytest.approx(1 / wide.branches[1].parameters["b"])


def test_a_conserved_total_is_held(counted):
    equations = {"S": "w*R - b*S*I/N", "I": "b*S*I/N - I", "R": "I - w*R"}
    start = {"S": 5e6, "I": 5e4, "R": 4.95e6}
    result = counted(equations, {"b": 2, "w": 0.01, "N": 1e7}, {"w": (0.005, 0.02)}, start=start)
    assert levels(result, "S") == pytest.approx([5e6, 1e7])


def test_an_empty_population_is_no_equilibrium_of_a_frequency_dependent_model(counted):
    equations = {"S": "N*(1 - N) - b*S*I/N + I", "I": "b*S*I/N - I"}
    start, total = {"S": 0.5, "I": 0.5}, {"N": "S + I"}
    result = counted(equations, {"b": 2}, {"b": (1.5, 3)}, start=start, functions=total)
    assert [(x.state["S"] + x.state["I"]).min() for x in result.branches] == pytest.approx([1, 1])
    assert EXHAUSTIVE in result.searched


def test_a_line_of_equilibria_adds_no_branches_and_is_not_called_counted(counted):
    equations = {"x": "(x - y)*(x + y - p)", "y": "(x - y)*(x - 2*y)"}
    result = counted(equations, {"p": 3}, {"p": (2, 4)}, start={"x": 2, "y": 1})
    assert (len(result.branches), result.warnings) == (1, ())
    assert "may miss some" in result.searched


def test_a_branch_that_ends_near_a_pole_is_not_traced_again_from_beyond(counted):
    equations = {"S": "1 - S - b*S*I/(1 + I) + 0.5*I", "I": "b*S*I/(1 + I) - I"}
    more = {"start": {"S": 0.7, "I": 0.5}, "bounds": {"I": (-5, 5)}}
    result = counted(equations, {"b": 2}, {"b": (0, 2)}, **more)
    assert result.branches[0].ends[0] == "domain"
    assert [branch.origin for branch in result.branches] == ["start", "start"]


def test_a_branch_from_infinity_brings_no_warning(counted):
    equations = {"x": "-y - z", "y": "x + a*y", "z": "2 + z*(x - 4)"}
    more = {"start": {"x": -0.05, "y": -0.49, "z": 0.49}, "bounds": {"z": (-1e30, 1e30)}}
    result = counted(equations, {"a": -0.1}, {"a": (-0.2, 0.36)}, **more)
    assert (len(result.branches), result.warnings) == (3, ())


@pytest.mark.parametrize("limit", [{"operations": 1}, {"most_states": 0}])
def test_deflation_stands_in_and_claims_less(counted, monkeypatch, limit):
    monkeypatch.setattr(equilibria, "_SHORT", equilibria._SHORT._replace(**limit))
    result = counted({"x": "p*(x - 1)*(x - 2)*(4 - x)"}, {"p": 1}, {"p": (1, 2)}, start={"x": 1})
    assert levels(result, "x") == pytest.approx([1, 2, 4])
    assert "Newton's method" in result.searched
    assert "All" not in result.searched


def test_a_thorough_search_finds_a_narrower_isola(counted):
    equations = {"x": "-x*((x - 3)^2 + ((p - 0.5)/0.001)^2 - 1)"}
    result = counted(equations, {"p": 0.1}, {"p": (0, 1)}, search=True, start={"x": 0})
    assert folds(result, "p") == pytest.approx([0.499, 0.501])
