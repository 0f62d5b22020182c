"""Branches that defeat a plain tracer. Every expected value is a closed form."""

import math

import numpy as np
import pytest
from branch_helpers import assert_points, ends

from contlab.support.errors import InputError


@pytest.mark.parametrize("start", [(0, -0.5), (0, 0.5), (0, 0), (0.7, 0.49), (-0.7, 0.49)])
@pytest.mark.parametrize("centre", [0, 1.3])
def test_pitchfork_from_any_of_its_branches(diagram, start, centre):
    x, p = start
    equation = f"p*x - p*{centre} - (x^3 - 3*x^2*{centre} + 3*x*{centre}^2 - {centre}^3)"
    result = diagram({"x": equation}, {"p": p}, {"p": (-1, 1)}, start={"x": x + centre})
    assert_points(result, [("BP", 0)])
    assert result.points[0].meaning == "supercritical pitchfork"
    assert result.points[0].coefficients["c"] == pytest.approx(-1)
    assert ends(result) == ["range"] * 4


def test_a_loop_that_crosses_a_line_is_traced_once(diagram):
    result = diagram({"x": "x*(1 - (x - 0.6)^2 - p^2)"}, {"p": -2}, {"p": (-2, 2)}, start={"x": 0})
    assert_points(result, [("LP", -1), ("BP", -0.8), ("BP", 0.8), ("LP", 1)])
    assert ends(result) == ["closed", "closed", "range", "range"]


@pytest.mark.parametrize("half_width", [1e-2, 1e-4, 1e-6])
def test_close_hopf_pair(diagram, half_width):
    growth = f"({half_width}^2 - (p - 1)^2)"
    equations = {"x": f"{growth}*x - y - x^3", "y": f"x + {growth}*y"}
    result = diagram(equations, {"p": 0.3}, {"p": (0, 10)}, start={"x": 0, "y": 0})
    assert_points(result, [("H", 1 - half_width), ("H", 1 + half_width)])


@pytest.mark.parametrize("e", [1e-2, 1e-5])
def test_close_fold_pair(diagram, e):
    result = diagram({"x": "p + 3*e*x - x^3"}, {"p": 1, "e": e}, {"p": (-1, 1)}, start={"x": 1})
    assert_points(result, [("LP", -2 * e**1.5), ("LP", 2 * e**1.5)])


def test_one_pair_leaving_as_another_enters(diagram):
    equations = {
        "x": "(p - 1)*x - y - x^3",
        "y": "x + (p - 1)*y",
        "z": "(1.0001 - p)*z - 3*w - z^3",
        "w": "3*z + (1.0001 - p)*w",
    }
    result = diagram(equations, {"p": 0.5}, {"p": (0.2, 2)}, start=dict.fromkeys(equations, 0))
    assert_points(result, [("H", 1), ("H", 1.0001)])


def test_neutral_saddle_is_no_hopf_point(diagram):
    result = diagram({"x": "y", "y": "x + p*y"}, {"p": 0.5}, {"p": (-1, 1)})
    assert_points(result, [])


@pytest.mark.parametrize("r", [1, 2, 1.5, 0.5, 2.5])
@pytest.mark.parametrize("limits", [(0.5, 2.5), (1, 2)])
def test_starting_or_ending_exactly_on_a_point(diagram, r, limits):
    start = dict.fromkeys("xy", 1 - 1 / r)
    equations = {"x": "r*x*(1 - y)", "y": "x"}
    result = diagram(equations, {"r": r}, {"r": (*limits, [1.5])}, kind="map", start=start)
    assert_points(result, [("BP", 1), ("UZ", 1.5), ("UZ", 1.5), ("NS", 2)])
    assert {p.state["x"] > 0: p.stable for p in result.points if p.type == "UZ"} == {
        True: True,
        False: False,
    }


@pytest.mark.parametrize(
    ("equation", "end"),
    [
        ("sqrt(p - 0.5) - x", "domain"),
        ("(p - 0.5)^1.5 - x", "domain"),
        ("p - 0.5 - sqrt(x)", "domain"),
        ("log(p - 0.5) - x", "unbounded"),
        ("1/(p - 0.5) - x", "unbounded"),
        ("(1 - x)/(p - 0.5)", "domain"),
    ],
)
def test_leaving_the_domain_ends_the_branch_with_a_reason(diagram, equation, end):
    result = diagram({"x": equation}, {"p": 1.7}, {"p": (0.1, 2)}, start={"x": 1})
    assert not result.points
    assert result.complete
    assert result.branches[0].ends[1] == "range"
    assert result.branches[0].ends[0] in (end, "domain")
    assert result.branches[0].parameters["p"][0] == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize("equations", [{"x": "p + x^2"}, {"x": "-p*x*y", "y": "p*x*y - y"}])
def test_no_isolated_equilibrium_is_bad_input(diagram, equations):
    with pytest.raises(InputError, match="no isolated equilibrium"):
        diagram(equations, {"p": 1}, {"p": (0.5, 2)}, start=dict.fromkeys(equations, 1))


def test_equilibria_that_exist_only_elsewhere_in_the_range(diagram):
    result = diagram({"x": "p - 3 - x^2"}, {"p": 1}, {"p": (0, 4)})
    assert_points(result, [("LP", 3)])


def test_search_finds_a_small_isola_that_the_start_does_not_reach(diagram):
    equations = {"x": "(x - 5)*(0.0004 - (x - 1)^2 - (p - 2.3)^2)"}
    arguments = equations, {"p": 1}, {"p": (0, 4)}
    assert_points(diagram(*arguments, start={"x": 5}), [])
    assert_points(diagram(*arguments, start={"x": 5}, search=True), [("LP", 2.28), ("LP", 2.32)])


def test_a_centre_is_not_called_stable(diagram):
    equations = {"x": "x*(p - y)", "y": "y*(x - 1)"}
    result = diagram(equations, {"p": 1}, {"p": (0.5, 2)}, start={"x": 1, "y": 1})
    assert_points(result, [], warnings=1)
    assert "boundary of stability" in result.warnings[0]
    assert not result.branches[0].stable.any()


def test_a_double_eigenvalue_is_reported_as_degenerate(diagram):
    equations = {"x": "x*(p - 1 - x)", "y": "y*(p - 1 - y)"}
    result = diagram(equations, {"p": 0.5}, {"p": (0.1, 2)}, start={"x": 0, "y": 0})
    assert_points(result, [("BP", 1)], warnings=1)
    assert "may be missing" in result.warnings[0]


def test_logistic_cascade_to_period_256(diagram):
    result = diagram(
        {"x": "r*x*(1 - x)"},
        {"r": 2},
        {"r": (1.5, 4)},
        kind="map",
        start={"x": 0.5},
        cycles=True,
        max_period=256,
    )
    assert [point.period for point in result.points] == [2**k for k in range(9)]
    assert result.complete
    gaps = np.diff([point.parameters["r"] for point in result.points])
    assert gaps[0] == pytest.approx(math.sqrt(6) - 2, rel=1e-9)
    assert gaps[-2] / gaps[-1] == pytest.approx(4.6692016, rel=1e-5)  # Feigenbaum's constant


def test_a_doubled_orbit_that_halves_again_is_traced_once(diagram):
    result = diagram(
        {"x": "(p^2 - 1.25)*x + x^3"}, {"p": -1}, {"p": (-1, 1)}, kind="map", cycles=True,
        start={"x": 0}, bounds={"x": (-0.9, 0.9)},
    )  # fmt: skip
    assert_points(result, [("PD", -0.5), ("PD", 0.5)])
    assert [branch.ends for branch in result.branches] == [("range", "range"), ("PD", "PD")]


def test_a_long_chain_of_states(diagram):
    n, b = 60, 5.45
    x = ["2", *(f"x{k}" for k in range(n // 2)), "2"]
    y = [f"{b / 2}", *(f"y{k}" for k in range(n // 2)), f"{b / 2}"]
    equations = {}
    for k in range(1, len(x) - 1):
        reaction = f"{b}*{x[k]} - {x[k]}^2*{y[k]}"
        equations[x[k]] = f"2*d*({x[k - 1]} - 2*{x[k]} + {x[k + 1]}) + 2 - {x[k]} - ({reaction})"
        equations[y[k]] = f"d*({y[k - 1]} - 2*{y[k]} + {y[k + 1]}) + {reaction}"
    start = dict.fromkeys(x[1:-1], 2) | dict.fromkeys(y[1:-1], b / 2)
    result = diagram(equations, {"d": 20}, {"d": (1.2, 30)}, start=start)
    # The trace of the Brusselator's mode m vanishes where 3 d lambda_m = b - 5.
    modes = [4 * math.sin(m * math.pi / (n + 2)) ** 2 for m in (1, 2, 3)]
    assert_points(result, [("H", (b - 5) / 3 / mode) for mode in modes])


def test_two_invasion_thresholds_that_meet_are_no_takens_bogdanov_point(diagram):
    equations = {"x": "b*(1 - x)*(x + e*y) - x", "y": "b*(1 - y)*(y + e*x) - y"}
    ranges = {"b": (0.1, 5), "e": (-0.2, 0.5)}
    result = diagram(equations, {"b": 0.5, "e": 0.1}, ranges, bounds={"x": (0, 1), "y": (0, 1)})
    assert_points(result, [("BP", 1 / 1.1), ("BP", 1 / 0.9), ("ZZ", 1)])


def test_a_chain_of_age_classes_whose_eigenvalues_coincide(diagram):
    n, equations = 40, {}
    for k in range(n):
        equations[f"S{k}"] = (f"S{k - 1}" if k else "1e5") + f" - S{k} - b*S{k}*L"
        equations[f"I{k}"] = (f"I{k - 1}" if k else "0") + f" + b*S{k}*L - 27*I{k}"
    result = diagram(
        equations,
        {"b": 10},
        {"b": (1, 500)},
        functions={"L": f"({' + '.join(f'I{k}' for k in range(n))})/{n * 1e5}"},
        start={state: 1e5 * state.startswith("S") for state in equations},
        bounds=dict.fromkeys(equations, (0, math.inf)),
    )
    assert_points(result, [("BP", n / sum((n - k) * 27.0 ** -(k + 1) for k in range(n)))])


@pytest.mark.parametrize("a", [1e-2, 1e-4, 1e-6])
def test_a_crossing_that_is_almost_a_pitchfork(diagram, a):
    result = diagram({"x": f"x*(p - 1 - {a}*x - x^2)"}, {"p": 2}, {"p": (0.5, 3)}, start={"x": 1})
    assert_points(result, [("BP", 1), ("LP", 1 - a**2 / 4)])


def test_a_mark_at_the_start_of_a_branch_whose_stability_is_undecided(diagram):
    equations = {"x": "x*(p - y)", "y": "y*(x - 1)"}
    result = diagram(equations, {"p": 1}, {"p": (0.5, 2, [1])}, start={"x": 1, "y": 1})
    assert_points(result, [("UZ", 1)], warnings=1)


@pytest.mark.parametrize("r", [2, 10, 28])
@pytest.mark.parametrize("low", [0, 0.5])
def test_both_wings_of_lorenz_from_one(diagram, r, low):
    """At the tip of this pitchfork z vanishes as the square of x."""
    equations = {"x": "10*(y - x)", "y": "r*x - y - x*z", "z": "x*y - 8/3*z"}
    x = math.sqrt(8 / 3 * (r - 1))
    result = diagram(equations, {"r": r}, {"r": (low, 30)}, start={"x": x, "y": x, "z": r - 1})
    assert_points(result, [("BP", 1), ("H", 470 / 19), ("H", 470 / 19)])
    assert ends(result) == ["range"] * 4
