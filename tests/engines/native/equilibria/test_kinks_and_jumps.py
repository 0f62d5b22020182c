"""Branches across kinks and jumps. Every expected value is a closed form."""

import pytest
from branch_helpers import assert_points, ends


def test_a_kink_that_turns_the_branch_back_is_no_fold(diagram):
    result = diagram({"x": "p - abs(x - 1)"}, {"p": 0.5}, {"p": (-1, 1)}, start={"x": 1.5})
    assert_points(result, [("BC", 0)])
    assert ends(result) == ["range", "range"]
    branch = result.branches[0]
    assert (branch.stable == (branch.state["x"] > 1 + 1e-12)).all()


def test_stability_that_jumps_at_a_kink_is_no_hopf_point(diagram):
    equations = {"x": "2*max(x, 0) - x - y", "y": "x - p"}
    result = diagram(equations, {"p": -1}, {"p": (-1, 1)}, start={"x": -1, "y": 1})
    assert_points(result, [("BC", 0)])
    assert "stability jumps" in result.points[0].meaning


def test_a_kink_in_an_unused_piece_is_not_reported(diagram):
    result = diagram({"x": "min(max(p, 2), 1) + p - x"}, {"p": 1}, {"p": (0.5, 3)})
    assert_points(result, [])


@pytest.mark.parametrize(("jump", "far"), [(1, 2), (-0.5, 0.5)])
def test_both_sides_of_a_jump_are_traced(diagram, jump, far):
    equations = {"x": f"p - x - {jump}*heav(x - 1)"}
    result = diagram(equations, {"p": 0.2}, {"p": (0.1, 3)}, start={"x": 0.2})
    assert_points(result, [("BC", 1), ("BC", far)])
    assert ends(result) == ["kink", "kink", "range", "range"]


@pytest.mark.parametrize(
    "rise", ["(p - 1)*heav(p - 1)", "max(p - 1, 0)^1.5", "sqrt(max(p - 1, 0))"]
)
@pytest.mark.parametrize("p", [0.5, 1, 1.5])
def test_passing_a_threshold(diagram, rise, p):
    result = diagram({"x": f"1 + {rise} - x"}, {"p": p}, {"p": (0.1, 2)}, start={"x": 1})
    assert_points(result, [("BC", 1)], rel=1e-8)
    assert ends(result) == ["range", "range"]


def test_the_sign_of_a_parameter_that_is_zero(diagram):
    result = diagram({"x": "p + heav(s) - heav(-s) - x"}, {"p": 0.1, "s": 0}, {"p": (-1, 1)})
    (branch,) = result.branches
    assert branch.state["x"] == pytest.approx(branch.parameters["p"], abs=1e-12)


def test_a_branch_that_lies_on_a_jump_says_so(diagram):
    equations = {"x": "p + heav(y) - heav(-y) - x", "y": "-y"}
    result = diagram(equations, {"p": 0.1}, {"p": (-1, 1)}, start={"x": -0.9, "y": 0})
    assert ["lies on a jump" in warning for warning in result.warnings] == [True]


def test_both_sides_of_a_sign_are_traced(diagram):
    result = diagram({"x": "p - x - heav(x) + heav(-x)"}, {"p": 2}, {"p": (-3, 3)}, start={"x": 1})
    assert_points(result, [("BC", -1), ("BC", 1)])
