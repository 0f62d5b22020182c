"""What points and ends are called, where other states have a say. The values are closed forms."""

import math

import numpy as np
import pytest


def only(result, point_type):
    (point,) = (p for p in result.points if p.type == point_type)
    return point


@pytest.mark.parametrize("bounds", [{}, {"I": (0, math.inf)}])
def test_a_face_outlasts_a_kink_that_reads_its_state(diagram, bounds):
    equations = {"S": "100 - 0.01*S - 1e-4*S*I - min(0.05*S, C - 0.01*I)", "I": "1e-4*S*I - 0.31*I"}
    start = {"S": 1700, "I": 0}
    result = diagram(equations, {"C": 100}, {"C": (0, 120)}, start=start, bounds=bounds)
    free, _ = result.branches
    assert not free.state["I"].any()
    threshold = only(result, "BP")
    assert threshold.parameters["C"] == pytest.approx(69, rel=1e-12)
    assert threshold.meaning.startswith("forward")
    assert threshold.meaning.endswith("at lower C")


@pytest.mark.parametrize("n", [6, 12, 30])
def test_many_patches_die_out_at_one_branch_point(diagram, n):
    risks = np.linspace(0.5, 1.4, n)
    moves = 0.05 * (np.eye(n, k=1) + np.eye(n, k=-1))
    equations = {
        f"I{k}": f"b*{risks[k]}*I{k}*(1 - I{k}) - 0.3*I{k}"
        + "".join(f" + 0.05*I{j}" for j in np.flatnonzero(moves[k]))
        for k in range(n)
    }
    start, bounds = dict.fromkeys(equations, 0.7), dict.fromkeys(equations, (0, 1))
    result = diagram(equations, {"b": 1}, {"b": (0, 1)}, start=start, bounds=bounds)
    threshold = np.linalg.eigvals((0.3 * np.eye(n) - moves) / risks[:, None]).real.min()
    endemic, _ = result.branches
    assert sorted(endemic.ends) == ["bounds", "range"]
    assert endemic.parameters["b"].min() == pytest.approx(threshold, rel=1e-10)
    assert not result.warnings


def test_a_threshold_whose_branch_is_negative_downstream_has_no_direction(diagram):
    # Beside x = y = 0 at p = 2 the new branch has y = -x.
    equations = {"x": "x*(p - 2 - x)", "y": "x + y*(p - 1 - y)"}
    bounds = dict.fromkeys(equations, (0, math.inf))
    result = diagram(equations, {"p": 0.5}, {"p": (0, 3)}, start={"x": 0, "y": 0}, bounds=bounds)
    words = {
        (round(p.parameters["p"], 9), round(p.state["y"], 9)): p.meaning.partition(":")[0]
        for p in result.points
    }
    assert words == {(1, 0): "forward", (2, 0): "transcritical", (2, 1): "forward"}


@pytest.mark.parametrize(
    ("rate", "words"), [(-1, "between two stable ones"), (1, "three unstable solutions")]
)
def test_a_cusp_is_described_with_its_other_eigenvalues(diagram, rate, words):
    equations = {"x": "p + q*x - x^3", "y": f"{rate}*(y - 1)"}
    ranges = {"p": (-1, 1), "q": (-1, 2)}
    result = diagram(equations, {"p": 0, "q": 1}, ranges, start={"x": 1, "y": 1})
    assert only(result, "CP").meaning.endswith(words)


@pytest.mark.parametrize(
    ("fifth", "rate", "stable"), [(-1, -1, "the outer"), (1, -1, "the inner"), (-1, 1, "neither")]
)
def test_nested_cycles_are_described_with_the_other_eigenvalues(diagram, fifth, rate, stable):
    growth = f"(p + q*(x^2 + y^2) + {fifth}*(x^2 + y^2)^2)"
    equations = {"x": f"{growth}*x - y", "y": f"{growth}*y + x", "z": f"{rate}*(z - 1)"}
    ranges = {"p": (-1, 1), "q": (-1, 1)}
    result = diagram(equations, {"p": -0.5, "q": 0.5}, ranges, start={"x": 0, "y": 0, "z": 1})
    assert only(result, "GH").meaning.endswith(f"{stable} is stable")


def test_the_centre_of_a_zero_sum_game_has_no_criticality(diagram):
    payoffs = {"fx": "z - (1 + e)*y", "fy": "x - (1 + e)*z", "fz": "y - (1 + e)*x"}
    result = diagram(
        {s: f"{s}*(f{s} - mean)" for s in "xyz"},
        {"e": 0.5},
        {"e": (-0.5, 2)},
        functions={**payoffs, "mean": "x*fx + y*fy + z*fz"},
        start={"x": 0.33, "y": 0.33, "z": 0.34},
    )
    assert only(result, "H").meaning.startswith("degenerate")
    assert only(result, "H").l1 == 0


def test_states_that_vanish_with_a_rate_end_at_the_range(diagram):
    equations = {"x": "k - x", "y": "x^2 - y", "z": "y^2 - z"}
    result = diagram(equations, {"k": 1}, {"k": (0, 2)}, start=dict.fromkeys("xyz", 1))
    (branch,) = result.branches
    assert branch.ends == ("range", "range")
    assert branch.parameters["k"].min() == pytest.approx(0, abs=1e-14)


def test_no_fold_curve_is_announced_where_two_like_strains_meet_at_the_range(diagram):
    # With s = 0 and b = 2 the equilibria form the line x + y = 1/2.
    equations = {
        "x": "x*(b*(1 - x - y) - 1) + s*b*x*y",
        "y": "y*(2*(1 - x - y) - 1) + s*2*x*y",
    }
    bounds = dict.fromkeys(equations, (0, math.inf))
    ranges = {"b": (0, 4), "s": (0, 0.5)}
    result = diagram(equations, {"b": 3, "s": 0.2}, ranges, start={"x": 0, "y": 0}, bounds=bounds)
    cusps = [p for p in result.points if p.type == "CP"]
    assert [p.parameters["b"] for p in cusps] == pytest.approx([2, 2])
    assert all("no fold" in p.meaning for p in cusps)


@pytest.mark.parametrize("sign", ["+", "-"])
def test_a_double_zero_of_a_fold_and_an_invasion_claims_no_criticality(diagram, sign):
    equations = {"x": "a - 1 - (x - 1)^2 - y", "y": f"y*(x - b {sign} y)"}
    ranges = {"a": (0.5, 1.3), "b": (0.8, 1.2)}
    result = diagram(equations, {"a": 1.1, "b": 0.9}, ranges, start={"x": 0.9, "y": 0.05})
    point = only(result, "BT")
    assert list(point.parameters.values()) == pytest.approx([1, 1])
    assert point.meaning.startswith("degenerate")
    assert point.coefficients["a"] == 0


def savanna(diagram, space, start, ranges):
    """Grass, saplings, trees and forest, after Staver and Levin (2012)."""
    equations = {
        "G": "0.1*S + 0.05*T + phi*F - beta*G*T - alpha*G*F",
        "S": "beta*G*T - omega*S - 0.1*S - alpha*S*F",
        "T": "omega*S - 0.05*T - alpha*T*F",
        "F": f"(alpha*({space}) - phi)*F",
    }
    functions = {
        "omega": "0.9 - 0.5/(1 + exp(-(G - 0.4)/0.01))",
        "phi": "0.1 + 0.8/(1 + exp(-(G - 0.4)/0.05))",
    }
    return diagram(
        equations,
        {"alpha": 0.2, "beta": 0.4},
        ranges,
        functions=functions,
        start=dict(zip(equations, start, strict=True)),
        bounds=dict.fromkeys(equations, (0, 1)),
    )


def test_a_hopf_curve_leaves_a_fold_on_a_face_without_false_points(diagram):
    result = savanna(diagram, "G + S + T", (1, 0, 0, 0), {"alpha": (0, 1), "beta": (0, 2)})
    assert [sorted(b.ends) for b in result.branches if b.kind == "hopf"] == [["BT", "range"]] * 2
    assert min(p.state["F"] for p in result.points if p.type == "GH") > 1e-3


def test_a_branch_ends_on_a_face_that_is_full_of_equilibria(diagram):
    result = savanna(diagram, "1 - F", (0.27, 0.05, 0.46, 0.22), {"alpha": (0, 1)})
    point = only(result, "BP")
    # Without forest, and with omega = 0.9: beta G omega = 0.05 (omega + 0.1).
    assert point.state["G"] == pytest.approx(0.05 / 0.36, rel=1e-8)
    assert sum(point.state.values()) == pytest.approx(1, rel=1e-8)
    assert len(result.branches) == 1
    assert [text for text in result.warnings if "where F = 0" in text and "not isolated" in text]


def test_two_species_that_vanish_together_give_a_point_and_the_branch_beyond(diagram):
    equations = {"x": "x*(1 - D - x)", "y": "y*(1 - D - y)"}
    bounds = dict.fromkeys(equations, (0, math.inf))
    result = diagram(equations, {"D": 0}, {"D": (0, 2)}, start={"x": 1, "y": 1}, bounds=bounds)
    assert only(result, "BP").parameters["D"] == pytest.approx(1, rel=1e-9)
    assert only(result, "BP").meaning == "degenerate"
    assert max(b.parameters["D"].max() for b in result.branches) == 2
