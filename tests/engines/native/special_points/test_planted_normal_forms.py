"""Known coefficients, hidden behind a nonlinear change of coordinates, must come back."""

import math

import numpy as np
import pytest

from contlab.engines.native import trace
from contlab.model.model import Model
from contlab.results.request import Request, Vary

# Orthogonal, so that an eigenvector of unit length keeps it.
TURN = np.linalg.qr(np.random.default_rng(5).normal(size=(4, 4)))[0].tolist()
CENTRE = (0.7, -1.2, 2.1, 0.4)


def disguised(kind, normal_form, parameters, ranges, at=(0, 0, 0, 0), **options):
    """Trace a system in (x, y, z, w), of which the last ones may be left to decay, in other
    variables: (x, y, z, w) = (s0, s1 + 0.4 s0^2, s2 - 0.3 s0 s1 + 0.2 s0^3, s3 + 0.5 s0^2) with
    s = TURN (u - CENTRE)."""
    decay = (("-1.3*{}", "-2.9*{}", "-0.8*{}"), ("0.3*{}", "-0.45*{}", "0.6*{}"))[kind == "map"]
    rest = [form.format(name) for form, name in zip(decay, "yzw", strict=True)]
    functions = dict(
        zip(("X", "Y", "Z", "W"), [*normal_form, *rest[len(normal_form) - 1 :]], strict=True)
    )
    for k, row in enumerate(TURN):
        functions[f"s{k}"] = " + ".join(f"{t!r}*(u{j} - {CENTRE[j]})" for j, t in enumerate(row))
    functions |= {
        "x": "s0",
        "y": "s1 + 0.4*s0^2",
        "z": "s2 - 0.3*s0*s1 + 0.2*s0^3",
        "w": "s3 + 0.5*s0^2",
        "S0": "X",
    }
    if kind == "map":
        functions |= {"S1": "Y - 0.4*X^2", "S2": "Z + 0.3*X*S1 - 0.2*X^3", "S3": "W - 0.5*X^2"}
    else:
        functions |= {
            "S1": "Y - 0.8*x*X",
            "S2": "Z + 0.3*(X*s1 + x*S1) - 0.6*x^2*X",
            "S3": "W - x*X",
        }
    equations = {
        f"u{j}": " + ".join(f"{row[j]!r}*S{k}" for k, row in enumerate(TURN))
        + (f" + {CENTRE[j]}" if kind == "map" else "")
        for j in range(4)
    }
    start = dict(zip(equations, np.array(TURN).T @ at + CENTRE, strict=True))
    model = Model(
        kind=kind, equations=equations, functions=functions, parameters=parameters, start=start
    )
    diagram = trace(Request(model, tuple(Vary(name, *ends) for name, ends in ranges.items())))
    assert diagram.complete, diagram
    assert options.get("may_warn") or not diagram.warnings, diagram
    return diagram


def only(diagram, point_type, **place):
    (point,) = [point for point in diagram.points if point.type == point_type]
    assert point.parameters == pytest.approx(place, rel=1e-9, abs=1e-11)
    return point


def types(diagram):
    return sorted(point.type for point in diagram.points)


def rotation(radial, angular):
    return [f"({radial})*x - ({angular})*y", f"({angular})*x + ({radial})*y"]


def turning(gain, angle):
    return rotation(f"({gain})*cos({angle})", f"({gain})*sin({angle})")


R2 = "(x^2 + y^2)"


@pytest.mark.parametrize(("kind", "keep"), [("ode", ""), ("map", "x + ")])
def test_fold(kind, keep):
    diagram = disguised(
        kind, [f"{keep}p - 0.7*x^2"], {"p": 0.03}, {"p": (-0.1, 0.1)}, (0.2, 0, 0, 0)
    )
    assert only(diagram, "LP", p=0).coefficients["a"] == pytest.approx(0.7)


def test_transcritical():
    diagram = disguised("ode", ["p*x - 0.7*x^2"], {"p": -0.05}, {"p": (-0.1, 0.1)})
    assert only(diagram, "BP", p=0).coefficients["a"] == pytest.approx(0.7)
    assert len(diagram.branches) == 2


@pytest.mark.parametrize(("c", "word"), [(-0.6, "supercritical"), (0.6, "subcritical")])
def test_pitchfork_hopf_flip_and_neimark_sacker(c, word):
    one = {"p": -0.05}, {"p": (-0.1, 0.1)}
    pitchfork = only(disguised("ode", [f"p*x + {c}*x^3"], *one), "BP", p=0)
    assert pitchfork.coefficients["c"] == pytest.approx(c)
    # With q of unit length, x^2 + y^2 = 2 |z|^2.
    hopf = only(disguised("ode", rotation(f"p + {c}*{R2}", f"1.7 + {R2}"), *one), "H", p=0)
    assert (hopf.omega, hopf.l1) == pytest.approx((1.7, 2 * c / 1.7))
    flip = only(disguised("map", [f"-(1 + p)*x - {c}*x^3"], *one), "PD", p=0)
    assert flip.l1 == pytest.approx(c)
    circle = only(disguised("map", turning(f"1 + p + {c}*{R2}", f"1.1 + {R2}"), *one), "NS", p=0)
    assert (circle.omega, circle.l1) == pytest.approx((1.1, 2 * c))
    assert all(point.meaning.startswith(word) for point in (pitchfork, hopf, flip, circle))


@pytest.mark.parametrize(("kind", "keep"), [("ode", ""), ("map", "x + ")])
def test_cusp(kind, keep):
    ranges = {"p": (-0.1, 0.1), "q": (-0.1, 0.2)}
    diagram = disguised(kind, [f"{keep}p + q*x - 0.8*x^3"], {"p": 0, "q": 0.1}, ranges)
    assert types(diagram) == ["CP", "LP", "LP"]
    assert only(diagram, "CP", p=0, q=0).coefficients["c"] == pytest.approx(-0.8)
    assert [branch.kind for branch in diagram.branches] == ["equilibrium", "fold"]


@pytest.mark.parametrize("c", [-0.9, 0.35])
def test_generalised_hopf(c):
    form = rotation(f"p + q*{R2} + {c}*{R2}^2", f"1.7 + 0.6*{R2}")
    diagram = disguised("ode", form, {"p": -0.05, "q": 0.3}, {"p": (-0.1, 0.1), "q": (-1, 1)})
    assert types(diagram) == ["GH", "H"]
    assert only(diagram, "GH", p=0, q=0).coefficients["l2"] == pytest.approx(4 * c / 1.7)


@pytest.mark.parametrize(("b", "word"), [(-1.1, "supercritical"), (1.1, "subcritical")])
@pytest.mark.parametrize(
    ("q", "p"), [(-0.1, (-0.02, 0.02)), (0.1, (-0.02, 0.02)), (-0.1, (-0.02, 0.001))]
)
def test_bogdanov_takens_from_either_curve(b, word, q, p):
    """The first diagram holds a Hopf point and a fold, only the fold, or only the Hopf point."""
    form = ["y", f"p + q*x + 0.8*x^2 + {b}*x*y"]
    diagram = disguised("ode", form, {"p": 0, "q": q}, {"p": p, "q": (-0.2, 0.2)}, may_warn=True)
    point = only(diagram, "BT", p=0, q=0)
    assert dict(point.coefficients) == pytest.approx({"a": 0.8, "b": b})
    assert word in point.meaning
    curves = {branch.kind: branch for branch in diagram.branches if branch.kind != "equilibrium"}
    assert sorted(curves) == ["fold", "hopf"]
    assert sorted(curves["hopf"].ends) == ["BT", "range"]
    fold = curves["fold"].parameters
    assert fold["p"] == pytest.approx(fold["q"] ** 2 / 3.2, abs=1e-12)


def test_zero_hopf_is_no_generalised_hopf():
    form = [*rotation(f"q + z - {R2}", "1.7"), f"p - z^2 + {R2}"]
    ranges = {"p": (-0.01, 0.02), "q": (-0.12, 0.12)}
    diagram = disguised("ode", form, {"p": 0.01, "q": 0.05}, ranges, (0, 0, 0.1, 0), may_warn=True)
    only(diagram, "ZH", p=0, q=0)
    assert "GH" not in types(diagram)


def test_double_hopf():
    second = [f"(q - p/2)*{a} {sign} 2.9*{b} - {a}^3" for a, sign, b in ("z-w", "w+z")]
    form = [*rotation(f"p - {R2}", "1.7"), *second]
    diagram = disguised("ode", form, {"p": -0.05, "q": 0.02}, {"p": (-0.1, 0.1), "q": (-0.1, 0.1)})
    assert types(diagram) == ["H", "H", "HH"]
    only(diagram, "HH", p=0, q=0)


def test_generalised_flip_and_chenciner():
    two = {"p": -0.05, "q": 0.3}, {"p": (-0.1, 0.1), "q": (-1, 1)}
    only(disguised("map", ["-(1 + p)*x + q*x^3 + x^5"], *two), "GPD", p=0, q=0)
    only(disguised("map", turning(f"1 + p + q*{R2} - {R2}^2", "1.1"), *two), "CH", p=0, q=0)


def test_fold_flip_is_no_generalised_flip():
    form = ["x + p - x^2 + y^2", "-(1 + q + x)*y + y^3"]
    ranges = {"p": (-0.01, 0.02), "q": (-0.12, 0.12)}
    diagram = disguised("map", form, {"p": 0.01, "q": 0.05}, ranges, (0.1, 0, 0, 0), may_warn=True)
    only(diagram, "LPPD", p=0, q=0)
    assert "GPD" not in types(diagram)


def test_all_four_strong_resonances():
    model = Model(
        kind="map",
        equations={"x": "y", "y": "a - p*x - y^2"},
        parameters={"a": 1, "p": 0.5},
        start={"x": 0.5, "y": 0.5},
    )
    diagram = trace(Request(model, (Vary("p", -1.5, 1.5), Vary("a", -2, 4))))
    # Henon's map: on p = 1 the multipliers' sum is -2 y, where y^2 + 2 y = a.
    for name, y in (("R1", -1), ("R4", 0), ("R3", 0.5), ("R2", 1)):
        only(diagram, name, p=1, a=y * y + 2 * y)
    assert "CH" not in types(diagram)  # an area-preserving map has l1 = 0 all along
    assert diagram.complete


def test_extremes_of_a_closed_curve():
    form = rotation(f"0.04 - (p - 1)^2 - (q - 2)^2/4 - {R2}", "1.7")
    diagram = disguised("ode", form, {"p": 0.5, "q": 2.1}, {"p": (0.5, 2), "q": (1, 3)})
    (curve,) = [branch for branch in diagram.branches if branch.kind == "hopf"]
    assert curve.ends == ("closed", "closed")
    found = {point.meaning: tuple(point.parameters.values()) for point in curve.extremes}
    assert found == {
        "locally least p on the Hopf curve": pytest.approx((0.8, 2), rel=1e-9),
        "locally greatest p on the Hopf curve": pytest.approx((1.2, 2), rel=1e-9),
        "locally least q on the Hopf curve": pytest.approx((1, 1.6), rel=1e-9),
        "locally greatest q on the Hopf curve": pytest.approx((1, 2.4), rel=1e-9),
    }


def test_invasion_threshold_curve(diagram):
    equations = {"S": "0.01*(1 - p0 - S) - R0*S*I", "I": "I*(R0*S - 1)"}
    result = diagram(
        equations,
        {"p0": 0.5, "R0": 10},
        {"p0": (0, 1), "R0": (0.5, 20)},
        start={"S": 0.1, "I": 0.004},
        bounds={"I": (0, 1)},
    )
    (curve,) = [branch for branch in result.branches if branch.kind == "branch-point"]
    assert curve.parameters["p0"] == pytest.approx(1 - 1 / curve.parameters["R0"], abs=1e-12)
    assert sorted(curve.parameters["R0"][[0, -1]]) == pytest.approx([1, 20])
    assert not result.warnings


def test_a_branch_point_that_does_not_persist_has_no_curve(diagram):
    ranges = {"p": (-1, 1), "q": (-1, 1)}
    result = diagram({"x": "q + p*x - x^2"}, {"p": -1, "q": 0}, ranges, start={"x": 0})
    assert {branch.kind for branch in result.branches} == {"equilibrium"}
    assert "does not persist" in result.warnings[0]


@pytest.mark.parametrize(("b", "top"), [(20, 1), (20, 0.6), (0.5, 1)])
@pytest.mark.parametrize("bounds", [{"I": (0, 1)}, {"I": (-0.02, 1)}])
def test_the_fold_curve_meets_the_threshold_where_forward_turns_backward(diagram, b, top, bounds):
    result = diagram(
        {"I": "beta*I*(1 - I) - 0.1*I - 0.4*I/(1 + b*I)"},
        {"beta": 0.05, "b": b},
        {"beta": (0.01, top), "b": (0.1, 30)},
        start={"I": 0},
        bounds=bounds,
    )
    assert only(result, "BP", beta=0.5, b=b).meaning.startswith("backward" if b > 1 else "forward")
    only(result, "CP", beta=0.5, b=0.5 / 0.4)
    assert sorted(branch.kind for branch in result.branches)[::3] == ["branch-point", "fold"]
    assert len(result.branches) == 4
    assert result.complete
    assert not result.warnings


def test_flip_curve_of_a_two_cycle(diagram):
    result = diagram(
        {"x": "1 - a*x^2 + y", "y": "b*x"},
        {"a": 0.1, "b": 0.3},
        {"a": (0.05, 1.6), "b": (0.1, 0.4)},
        kind="map",
        start={"x": 1.2, "y": 0.36},
        cycles=True,
        max_period=2,
    )
    curves = {
        branch.period: branch.parameters for branch in result.branches if branch.kind == "flip"
    }
    one, two = curves[1], curves[2]
    assert one["a"] == pytest.approx(0.75 * (1 - one["b"]) ** 2, rel=1e-10)
    assert two["a"] == pytest.approx((1 - two["b"]) ** 2 + (1 + two["b"]) ** 2 / 4, rel=1e-10)


def test_flip_coefficient_of_a_two_cycle(diagram):
    result = diagram(
        {"x": "r*x*(1 - x)"}, {"r": 2}, {"r": (2, 3.5)}, kind="map", start={"x": 0.5}, cycles=True
    )
    (point,) = [point for point in result.points if point.period == 2]
    # At a flip of g, l1 is a sixth of the Schwarzian derivative, here of f composed with f.
    r, x = 1 + math.sqrt(6), point.state["x"]

    def schwarzian(x):
        return -6 / (1 - 2 * x) ** 2

    expected = schwarzian(r * x * (1 - x)) * (r * (1 - 2 * x)) ** 2 + schwarzian(x)
    assert point.l1 == pytest.approx(expected / 6)
