"""Branches and curves on and across invariant faces. Every expected value is a closed form."""

import math

import numpy as np
import pytest

from contlab.support.errors import InputError


def positive(*states):
    return dict.fromkeys(states, (0, math.inf))


def places(diagram, point_type):
    return sorted(tuple(p.parameters.values()) for p in diagram.points if p.type == point_type)


def kinds(diagram):
    return sorted(branch.kind for branch in diagram.branches)


def assert_sound(diagram):
    assert diagram.complete, diagram
    assert not [text for text in diagram.warnings if "is conserved" not in text], diagram


def test_age_groups_give_one_disease_free_and_one_endemic_branch(diagram):
    n, equations = 6, {}
    contacts = 0.2 + np.diag(np.linspace(1, 3, n)) + 0.3 * np.eye(n, k=1) + 0.3 * np.eye(n, k=-1)
    for i, row in enumerate(contacts.tolist()):
        force = " + ".join(f"{contact}*I{j}" for j, contact in enumerate(row))
        equations[f"S{i}"] = f"0.02*(1 - S{i}) - q*({force})*S{i}"
        equations[f"I{i}"] = f"q*({force})*S{i} - 2*I{i}"
    start = {state: float(state[0] == "S") for state in equations}
    result = diagram(equations, {"q": 0.1}, {"q": (0, 4)}, start=start, bounds=positive(*start))
    thresholds = np.sort(2 / np.linalg.eigvalsh(contacts))
    assert np.ravel(places(result, "BP")) == pytest.approx(thresholds, rel=1e-10)
    assert [p.meaning.partition(":")[0] for p in result.points] == [
        "forward",
        *["transcritical"] * (n - 1),
    ]
    free, endemic = result.branches
    assert not any(free.state[f"I{i}"].any() for i in range(n))
    assert sorted(endemic.ends) == ["bounds", "range"]
    assert_sound(result)


@pytest.mark.parametrize("a", [1e-3, 1e-5, 1e-7, 1e-9])
@pytest.mark.parametrize("start", [0, 1])
def test_a_fold_however_near_the_branch_point(diagram, a, start):
    equations = {"S": "1 - S - I", "I": f"p*I - I + {a}*I*(1 - S) - I^3"}
    start = {"S": 1 - start, "I": start}
    result = diagram(equations, {"p": 2 - a}, {"p": (0.5, 3)}, start=start, bounds=positive("I"))
    (fold,) = (point for point in result.points if point.type == "LP")
    assert fold.parameters["p"] == pytest.approx(1 - a**2 / 4, abs=1e-15)
    assert fold.state["I"] == pytest.approx(a / 2, rel=1e-2)
    (crossing,) = (point for point in result.points if point.type == "BP")
    assert crossing.meaning.startswith("backward")
    assert crossing.meaning.endswith("at lower p")
    assert_sound(result)


@pytest.mark.parametrize("q", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("x", [-1, 1])
def test_a_hopf_point_beside_a_fold(diagram, q, x):
    equations = {"x": "y", "y": f"p - 1 + {q}*y + x^2 + x*y"}
    result = diagram(equations, {"p": 0}, {"p": (-1, 2)}, start={"x": x, "y": 0})
    by_type = {point.type: point for point in result.points}
    assert sorted(by_type) == ["H", "LP"]
    assert by_type["H"].state["x"] == pytest.approx(-q, rel=1e-6)
    assert by_type["H"].omega == pytest.approx(math.sqrt(2 * q), rel=1e-6)
    assert_sound(result)


def test_two_strains_have_four_curves_from_their_double_threshold(diagram):
    equations = {
        "S": "0.5 - 0.5*S - a*S*I - b*S*J",
        "I": "a*S*I - 1.5*I + 0.7*a*I*J",
        "J": "b*S*J - 0.7*J - 0.7*a*I*J",
    }
    start, ranges = {"S": 1, "I": 0, "J": 0}, {"a": (0, 9), "b": (0, 10)}
    result = diagram(equations, {"a": 2, "b": 3}, ranges, start=start, bounds=positive(*start))
    assert places(result, "ZZ") == [pytest.approx((1.5, 0.7))]
    assert kinds(result) == ["branch-point"] * 4 + ["equilibrium"] * 4
    assert_sound(result)


@pytest.mark.parametrize("bounds", [{}, positive("x", "y")])
@pytest.mark.parametrize("d", [0.3, 0.7])
def test_a_hopf_curve_leaves_where_a_fold_meets_an_invasion(diagram, bounds, d):
    equations = {"x": "x*(1 - x) - h - x*y", "y": "y*(x - d)"}
    ranges = {"h": (0, 0.4), "d": (0.05, 1)}
    result = diagram(equations, {"h": 0.1, "d": d}, ranges, start={"x": 0.9, "y": 0}, bounds=bounds)
    assert places(result, "BT") == [pytest.approx((0.25, 0.5))]
    (hopf,) = (branch for branch in result.branches if branch.kind == "hopf")
    assert hopf.parameters["h"] == pytest.approx(hopf.parameters["d"] ** 2, abs=1e-9)
    assert kinds(result).count("fold") == 1
    assert_sound(result)


def test_nothing_is_invented_where_a_death_rate_reaches_zero(diagram):
    equations = {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - d)"}
    ranges, start = {"K": (0.1, 8), "d": (0, 1)}, {"x": 0.7, "y": 1}
    result = diagram(equations, {"K": 2, "d": 0.4}, ranges, start=start, bounds=positive(*start))
    assert sorted(point.type for point in result.points) == ["BP", "H"]
    assert_sound(result)


def test_a_rate_of_birth_from_zero_is_no_branch_point(diagram):
    equations = {"S": "mu*(1 - S) - b*S*I", "I": "b*S*I - (0.1 + mu)*I"}
    start = {"S": 0.22, "I": 0.07}
    ranges = {"mu": (0, 1)}
    result = diagram(equations, {"b": 0.5, "mu": 0.01}, ranges, start=start, bounds=positive("I"))
    assert places(result, "BP") == [pytest.approx((0.4,))]
    assert_sound(result)


def test_the_invasion_of_a_two_cycle_ends_where_it_halves(diagram):
    equations = {"x": "x*exp(r*(1 - x) - y)", "y": "y*exp(c*x - 1 - y)"}
    result = diagram(
        equations,
        {"r": 1, "c": 0.5},
        {"r": (0.1, 2.6), "c": (0.1, 3)},
        kind="map",
        start={"x": 1, "y": 0},
        bounds=positive("x", "y"),
        cycles=True,
        max_period=2,
    )
    (curve,) = (b for b in result.branches if (b.kind, b.period) == ("branch-point", 2))
    assert curve.parameters["c"] == pytest.approx(1)  # the mean of x round any cycle is 1
    assert curve.parameters["r"].min() == pytest.approx(2, abs=1e-5)
    assert sorted(curve.ends) == ["PD", "range"]
    assert result.complete


def test_imported_cases_from_zero_undo_the_branch_point(diagram):
    ranges = {"b": (0, 3), "e": (0, 0.1)}
    result = diagram({"I": "b*I*(1 - I) - I + e"}, {"b": 0.5, "e": 0}, ranges, start={"I": 0})
    assert places(result, "BP") == [pytest.approx((1, 0))]
    assert result.points[0].meaning.startswith("forward")
    assert ["does not persist" in text for text in result.warnings] == [True]


def test_a_total_at_one_value_of_the_second_parameter_is_refused(diagram):
    equations = {"S": "I - b*S*I + m*(1 - S)", "I": "b*S*I - I - m*I"}
    with pytest.raises(InputError, match=r"S \+ I is conserved at m = 0 but not"):
        diagram(equations, {"b": 2, "m": 0}, {"b": (1, 3), "m": (0, 1)}, start={"S": 1, "I": 0})


def test_a_total_that_holds_only_to_rounding_says_so(diagram):
    equations = {"S": "I - b*S*I", "I": "(p + q)*b*S*I - I"}
    values = {"b": 0.5, "p": 0.7, "q": 1 - 0.7}
    result = diagram(equations, values, {"b": (0.1, 3)}, start={"S": 1, "I": 0})
    assert "agree to rounding" in result.warnings[0]
    assert places(result, "BP") == [pytest.approx((1,))]


@pytest.mark.parametrize(("bounds", "warns"), [({}, True), (positive("S", "I"), False)])
def test_a_face_that_the_algebra_cannot_decide_is_said(diagram, bounds, warns):
    equations = {"S": "1 - S - min(b*S*I, S)", "I": "min(b*S*I, S) - 2*I"}
    result = diagram(equations, {"b": 1}, {"b": (0.5, 3)}, start={"S": 1, "I": 0}, bounds=bounds)
    assert places(result, "BP") == [pytest.approx((2,))]
    assert any("cannot decide" in text for text in result.warnings) is warns


@pytest.mark.parametrize("low", [0, 1])
@pytest.mark.parametrize("treatment", ["min(1.5*I, 1.5*K)", "ifpos(I - K, 1.5*K, 1.5*I)"])
def test_the_curve_of_a_kink(diagram, low, treatment):
    equations = {"S": "100 - 0.8*S - b*S*I", "I": f"b*S*I - 0.82*I - {treatment}"}
    ranges = {"b": (0.002, 0.04), "K": (low, 60)}
    result = diagram(equations, {"b": 0.01, "K": 10}, ranges, bounds=positive("S", "I"))
    (border,) = (branch for branch in result.branches if branch.kind == "border")
    capacity = border.parameters["K"]
    assert border.parameters["b"] == pytest.approx(0.8 * 2.32 / (100 - 2.32 * capacity))
    assert [point.type for point in result.points].count("BC") == 1
    assert_sound(result)


def test_a_sharp_corner_is_turned_and_not_called_a_loop(diagram):
    equations = {"S": "100 - 0.8*S - 0.0191*S*I", "I": "0.0191*S*I - 0.82*I - 1.5*min(I, K)"}
    result = diagram(equations, {"K": 10}, {"K": (1, 60)}, bounds=positive("S", "I"))
    assert places(result, "BC") == [pytest.approx((100 / 2.32 - 0.8 / 0.0191,))]
    assert [branch.ends for branch in result.branches] == [("range", "range")] * 2
    assert_sound(result)


@pytest.mark.parametrize("p", [-0.5, 0.5])
def test_the_curve_of_a_kink_is_stable_where_either_side_is(diagram, p):
    """On the kink x = 0, the trace is q - 1 from below and 2 - q from above."""
    equations = {"x": "(q - 1)*min(x, 0) + (2 - q)*max(x, 0) - y", "y": "x - p"}
    ranges = {"p": (-1, 1), "q": (0.2, 2.8)}
    result = diagram(equations, {"p": p, "q": 1.4}, ranges, start={"x": p, "y": 0.1})
    (border,) = (branch for branch in result.branches if branch.kind == "border")
    q = border.parameters["q"]
    assert (border.stable == (np.abs(q - 1.5) > 0.5 + 1e-9)).all()
    assert sorted(place[1] for place in places(result, "BC")) == pytest.approx([1, 1.4, 2])
    assert kinds(result).count("hopf") == 2
    assert result.complete


CHOLERA = {
    "S": "1e-4*(1e7 - S) - dose*S",
    "I": "dose*S - 0.1001*I",
    "B": "0.3*B*(1 - B/K) + 100*I",
}


@pytest.mark.parametrize(
    "start",
    [{"S": 1e7, "I": 0, "B": 5e5}, {"S": 2e5, "I": 1e4, "B": 1.5e6}],
    ids=["free", "endemic"],
)
def test_a_face_that_holds_only_below_a_threshold_dose(diagram, start):
    dose = {"dose": "ifpos(B - 1e6, 0.1*(B - 1e6)/(B + 9e6), 0)"}
    ranges, bounds = {"K": (1e4, 2e6)}, positive(*start)
    result = diagram(CHOLERA, {"K": 5e5}, ranges, functions=dose, start=start, bounds=bounds)
    (branch,) = result.branches
    assert places(result, "BC") == [pytest.approx((1e6,))]
    assert not branch.state["I"][branch.state["B"] < 0.999e6].any()
    assert branch.ends == ("range", "range")
    assert_sound(result)


def test_a_state_that_falls_by_a_hundred_decades_does_not_reach_its_bound(diagram):
    dose, start = {"dose": "0.1*B^50/(B^50 + 1e6^50)"}, {"S": 1e7, "I": 1e-8, "B": 5e5}
    ranges, bounds = {"K": (1e4, 7e5)}, positive(*start)
    result = diagram(CHOLERA, {"K": 5e5}, ranges, functions=dose, start=start, bounds=bounds)
    (branch,) = result.branches
    assert branch.ends == ("range", "range")
    assert branch.state["I"].min() == pytest.approx(1e6 / 0.1001 * 1e-100, rel=1e-9, abs=0)


def test_a_population_that_dies_out_under_standard_incidence(diagram):
    equations = {
        "H": "0.1*(V + W)*W/(V + W)*(1 - H) - H",
        "V": "(b - 1 - V - W)*V + b*W - H*V",
        "W": "H*V - (1 + V + W)*W",
    }
    start = {"H": 0, "V": 1, "W": 0}
    result = diagram(equations, {"b": 2}, {"b": (0, 3)}, start=start, bounds=positive(*start))
    assert places(result, "BP") == [pytest.approx((1,))]
    assert len(result.branches) == 2
    assert_sound(result)


def test_a_start_at_the_threshold_itself_finds_the_disease_free_branch(diagram):
    equations = {"I": "R0*I*(1 + 9*I)*(1 - I) - I"}
    result = diagram(
        equations, {"R0": 1}, {"R0": (0.8, 3)}, start={"I": 1e-6}, bounds={"I": (0, 1)}
    )
    assert places(result, "BP") == [pytest.approx((1,))]
    assert len(result.branches) == 3  # the fold, at R0 = 0.36, is outside the range


def test_a_crossing_on_no_known_face_still_has_its_direction(diagram):
    """The pairs of Gross, D'Lima and Blasius (2006), whose threshold is (w + r)/k."""
    equations = {
        "i": "p*si - 0.002*i",
        "ii": "p*si*(si/(1 - i) + 1) - 0.004*ii",
        "ss": "0.302*si - 2*p*si*ss/(1 - i)",
    }
    result = diagram(
        equations,
        {"p": 0.008},
        {"p": (0, 0.03)},
        functions={"si": "10 - ss - ii"},
        start={"i": 0.9, "ii": 8, "ss": 0.5},
        bounds={"i": (0, 1), "ii": (0, 10), "ss": (0, 10)},
    )
    (crossing,) = (point for point in result.points if point.type == "BP")
    assert crossing.parameters["p"] == pytest.approx(0.302 / 20)
    assert crossing.meaning.startswith("backward")
    assert crossing.meaning.endswith("at lower p")


def test_a_hopf_curve_ends_where_two_strains_die_out_together(diagram):
    equations = {
        "A": "a*S*(A + C) - 5*b*A*(B + C) + C - A",
        "B": "b*S*(B + C) - 5*a*B*(A + C) + C - B",
        "C": "5*b*A*(B + C) + 5*a*B*(A + C) - 2*C",
    }
    result = diagram(
        equations,
        {"a": 0.5, "b": 0.8},
        {"a": (0.1, 2), "b": (0.1, 2)},
        functions={"S": "1 - A - B - C"},
        start=dict.fromkeys(equations, 0),
    )
    (hopf,) = (branch for branch in result.branches if branch.kind == "hopf")
    assert places(result, "ZZ") == [pytest.approx((1, 1))]
    assert "ZZ" in hopf.ends
    assert not places(result, "GH")
