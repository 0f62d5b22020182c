import math

import numpy as np
import pytest

from contlab.engines.pycont.engine import trace
from contlab.model.model import Model
from contlab.results.request import Request, Vary
from contlab.support.errors import InputError
from contlab.support.progress import listening


def traced(equations, parameters, *vary, **entries):
    model = Model(equations=equations, parameters=parameters, **entries)
    return trace(Request(model, tuple(Vary(*each) for each in vary)))


def assert_points(diagram, **expected):
    """These values of the first parameter, by type, and no other point."""
    name = diagram.request.vary[0].name
    found = {}
    for point in diagram.points:
        found.setdefault(point.type, []).append(point.parameters[name])
    assert found.keys() == expected.keys()
    for kind, values in expected.items():
        wanted = [pytest.approx(value, rel=1e-9, abs=0 if value else 1e-10) for value in values]
        assert sorted(found[kind]) == wanted


def ends(diagram, kind):
    return [set(branch.ends) for branch in diagram.branches if branch.kind == kind]


def sir(*vary, people=1, day=1, c=350, guess=(0.2, 1e-4, 1e-4)):
    """d'Onofrio, Manfredi and Salinelli (2007), in any units."""
    equations = {
        "S": "mu*N*(1 - p0 - min(c*M/N, 1 - p0)) - mu*S - R0*(mu + nu)*S*I/N",
        "I": "(mu + nu)*(R0*S/N - 1)*I",
        "M": "a*(I - M)",
    }
    rates = {"mu": day / (75 * 365), "nu": day / 7, "a": day / 365}
    start = {state: value * people for state, value in zip(equations, guess, strict=False)}
    parameters = rates | {"R0": 10, "p0": 0.75, "c": c, "N": people}
    bounds = dict.fromkeys(equations, (0, people))
    return traced(equations, parameters, *vary, start=start, bounds=bounds)


def hopf_window(c):
    """The roots in `a` of the Routh-Hurwitz expression, and the frequency at each."""
    mu, nu = 1 / (75 * 365), 1 / 7
    force = 10 * (mu + nu) * 0.15 / (1 + nu / mu + c)
    q2, q1, r = mu + force, force * (mu + nu), force * mu * c
    rates = np.sort(np.roots([q2, q2**2 - r, q1 * q2]))
    return rates, np.sqrt(q1 + rates * q2)


@pytest.mark.parametrize(("people", "day"), [(1, 1), (6e7, 365), (1e-6, 1 / 86400)])
def test_hopf_window_in_any_units(people, day):
    diagram = sir(("a", 1e-4 * day, day), people=people, day=day)
    rates, frequencies = hopf_window(350)
    assert_points(diagram, H=rates * day)
    assert sorted(point.omega for point in diagram.points) == pytest.approx(frequencies * day)
    assert all(point.l1 < 0 for point in diagram.points)
    (branch,) = diagram.branches
    low, high = sorted(point.parameters["a"] for point in diagram.points)
    a = branch.parameters["a"]
    assert list(branch.stable) == list((a < low) | (a > high))
    assert (a[0], a[-1], branch.ends) == (1e-4 * day, day, ("range", "range"))
    assert not diagram.warnings


@pytest.mark.parametrize("guess", [(0.9, 0.01, 0.01), (0.01, 1e-9, 0), ()])
def test_a_rough_guess_or_none_leads_to_the_endemic_state(guess):
    assert_points(sir(("a", 1e-4, 1), guess=guess), H=hopf_window(350)[0])


def test_hopf_pair_inside_one_step_and_none_just_before_it():
    assert_points(sir(("a", 1e-4, 1), c=257.9513), H=hopf_window(257.9513)[0])
    assert_points(sir(("a", 1e-4, 1), c=257.95))


@pytest.mark.parametrize("guess", [(0.2, 1e-4, 1e-4), (1, 0, 0)])
def test_invasion_threshold_from_either_branch(guess):
    diagram = sir(("p0", 0.05, 0.99), people=6e7, c=100, guess=guess)
    assert_points(diagram, BP=[0.9])
    free, endemic = sorted(diagram.branches, key=lambda branch: branch.state["I"].max())
    assert not free.state["I"].any() and endemic.state["I"].min() == 0
    assert (set(free.ends), set(endemic.ends)) == ({"range"}, {"range", "bounds"})
    assert list(free.stable) == list(free.parameters["p0"] > diagram.points[0].parameters["p0"])


@pytest.mark.parametrize("kink", ["max(I, 0)", "max(0, I)"])
def test_branch_point_on_a_kink(kink):
    equations = {"I": f"I*(p - 1) - I^2 - 50*I*{kink}"}
    diagram = traced(equations, {"p": 0.5}, ("p", 0, 2), start={"I": 0})
    assert_points(diagram, BP=[1])
    endemic = diagram.branches[1].state["I"]
    assert (endemic.min(), endemic.max()) == pytest.approx((-1, 1 / 51))


@pytest.mark.parametrize(
    ("equation", "expected", "branches"),
    [
        ("p - x^2", {"LP": [0]}, 1),
        ("p + 1e-4*x - x^3", {"LP": [-2 * (1e-4 / 3) ** 1.5, 2 * (1e-4 / 3) ** 1.5]}, 1),
        ("x*(p - x)", {"BP": [0]}, 2),
        ("x*(p - x) + 1e-9", {}, 1),
        ("p*x - 1e12*x^3", {"BP": [0]}, 2),
        ("x*(1e-6 - (p - 0.3)^2 - x)", {"BP": [0.299, 0.301]}, 2),
        ("(x - p^2)*(x - p^2 - 0.01*(p - 0.3))", {"BP": [0.3]}, 2),
        ("x*(1 - (x - 0.6)^2 - p^2)", {"BP": [-0.8, 0.8], "LP": [-1, 1]}, 2),
        ("p - abs(x - 1)", {"BC": [0]}, 1),
    ],
)
def test_scalar_equations_started_at_their_singularity(equation, expected, branches):
    diagram = traced({"x": equation}, {"p": 0}, ("p", -2, 2))
    assert_points(diagram, **expected)
    assert (len(diagram.branches), diagram.warnings) == (branches, ())


def test_closed_branch_and_its_marks():
    diagram = traced({"x": "1 - x^2 - p^2"}, {"p": 0}, ("p", -2, 2, [0, 0.6]), start={"x": 2})
    assert_points(diagram, LP=[-1, 1], UZ=[0, 0, 0.6, 0.6])
    marks = sorted((p.state["x"], p.stable) for p in diagram.points if p.type == "UZ")
    assert marks == [(pytest.approx(x), x > 0) for x in (-1, -0.8, 0.8, 1)]
    assert ends(diagram, "equilibrium") == [{"closed"}]


def test_marks_at_a_branch_point_and_at_the_end_of_the_range():
    assert_points(traced({"x": "x*(p - x)"}, {"p": 1}, ("p", -1, 1, [0, 1])), BP=[0], UZ=[0, 1, 1])


def test_lyapunov_coefficient_with_quadratic_and_cubic_terms():
    equations = {"x": "p*x - 2*y + x^2 + x*y - x^3", "y": "2*x + p*y"}
    (point,) = traced(equations, {"p": -0.5}, ("p", -0.5, 0.5), bounds={"x": (-0.1, 0.1)}).points
    # Guckenheimer and Holmes (3.4.11): r' = a r³, and |z|² = r²/2 for a unit eigenvector.
    a = -6 / 16 + 2 / (16 * 2)
    assert (point.omega, point.l1) == pytest.approx((2, 2 * a / 2))


def test_neutral_saddle_is_no_hopf_point():
    assert_points(traced({"x": "(1 + p)*x", "y": "-y"}, {"p": 0.3}, ("p", -0.5, 0.5)))


def test_logistic_map():
    diagram = traced({"x": "r*x*(1 - x)"}, {"r": 2}, ("r", 0.5, 4), kind="map")
    assert_points(diagram, BP=[1], PD=[3])
    assert {part.period for part in (*diagram.points, *diagram.branches)} == {1}
    assert [point.l1 for point in diagram.points if point.type == "PD"] == [pytest.approx(-9)]


def test_neimark_sacker_point_of_a_rotation():
    factor = "(p + 0.3*(x^2 + y^2))"
    equations = {"x": f"{factor}*(0.6*x - 0.8*y)", "y": f"{factor}*(0.8*x + 0.6*y)"}
    diagram = traced(equations, {"p": 0.7}, ("p", 0.5, 1.5), kind="map")
    assert_points(diagram, NS=[1])
    assert (diagram.points[0].omega, diagram.points[0].l1) == pytest.approx((math.acos(0.6), 0.6))


def test_bogdanov_takens_normal_form():
    equations = {"x": "y", "y": "a + b*x + x^2 - x*y"}
    diagram = traced(equations, {"a": -0.5, "b": -1}, ("a", -1, 1), ("b", -3, 1))
    assert_points(diagram, H=[0], LP=[0.25], BT=[0])
    assert diagram.points[-1].parameters["b"] == pytest.approx(0, abs=1e-10)
    assert (ends(diagram, "hopf"), ends(diagram, "fold")) == ([{"BT", "range"}], [{"range"}])
    curves = {branch.kind: branch.parameters for branch in diagram.branches}
    assert curves["fold"]["a"] == pytest.approx(curves["fold"]["b"] ** 2 / 4, abs=1e-10)
    assert curves["hopf"]["a"] == pytest.approx(0, abs=1e-10)
    assert "no point of codimension 2 but BT" in " ".join(diagram.warnings)


@pytest.mark.parametrize("highest", [600, 350])
def test_hopf_curve_through_two_points_is_traced_once(highest):
    diagram = sir(("a", 1e-4, 1), ("c", 100, highest))
    (curve,) = (branch for branch in diagram.branches if branch.kind == "hopf")
    for a, c in zip(curve.parameters["a"], curve.parameters["c"], strict=True):
        assert np.abs(hopf_window(c)[0] / a - 1).min() < 1e-6
    (least,) = curve.extremes
    assert (least.type, least.parameters["c"]) == ("min", pytest.approx(257.95074865868, rel=1e-9))


@pytest.mark.parametrize(
    ("equation", "end"),
    [("1 - p*x", "unbounded"), ("sqrt(p) - x", "domain"), ("p + heav(p - 0.1) - x", "kink")],
)
def test_a_branch_says_why_it_ends(equation, end):
    diagram = traced({"x": equation}, {"p": 0.3}, ("p", -0.5, 0.5))
    assert ends(diagram, "equilibrium") == [{end, "range"}]


@pytest.mark.parametrize(
    ("equations", "warning"),
    [
        ({"x": "p*x - y", "y": "x + p*y", "u": "p*u - 2*v", "v": "2*u + p*v"}, "from 0 to 4"),
        ({"x": "(p - 1e-8)*x - y", "y": "x + (p - 1e-8)*y", "z": "z*(p - z)"}, "too close"),
        ({"x": "y", "y": "p - x"}, "stays critical"),
        ({"x": "p + heav(p - 0.1) - x"}, "cannot pass this kink"),
    ],
)
def test_doubts_are_stated(equations, warning):
    assert warning in " ".join(traced(equations, {"p": -0.3}, ("p", -0.5, 0.5)).warnings)


def test_what_it_cannot_do_is_stated():
    model = Model(kind="map", equations={"x": "a*x + b"}, parameters={"a": 0, "b": 1})
    diagram = trace(Request(model, (Vary("a", -2, 0.5), Vary("b", 0, 2)), cycles=True, search=True))
    for limit, warning in zip(
        ("cycles", "search", "two parameters"), diagram.warnings, strict=True
    ):
        assert limit in warning


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ({"x": "1 + p^2 + x^2"}, "no equilibrium was found for p from 0.5 to 2"),
        ({"x": "y - p*x", "y": "p*x - y"}, "conserve a total"),
        ({f"x{i}": f"p - x{i}" for i in range(21)}, "at most 20 states"),
    ],
)
def test_bad_input(equations, message):
    with pytest.raises(InputError, match=message):
        traced(equations, {"p": 1}, ("p", 0.5, 2))


def test_repeatable_silent_and_announced(capsys):
    def diagram(seed):
        np.random.seed(seed)
        return traced({"x": "p + q*x - x^3"}, {"p": 0, "q": 1}, ("p", -1, 1), ("q", 0.5, 2))

    heard = []
    with listening(heard.append):
        assert diagram(1) == diagram(2)
    assert any("fold" in activity for activity in heard)
    assert capsys.readouterr() == ("", "")


def test_an_interrupt_is_not_swallowed(monkeypatch):
    from contlab.engines.pycont.boundaries import Boundaries

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Boundaries, "enclose", interrupt)
    with pytest.raises(KeyboardInterrupt):
        traced({"x": "p - x"}, {"p": 0}, ("p", -1, 1))
