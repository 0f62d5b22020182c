"""Enclosures contain closed forms, and what is displaced or degenerate is not proved."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import flint
import mpmath
import pytest
from mpmath import mpf

import contlab
from contlab import Model
from contlab.proof import proved
from contlab.proof.balls import working_precision
from contlab.proof.coefficients import Forms, vector
from contlab.proof.orbit import SymbolicOrbit
from contlab.results import Diagram, Point
from contlab.results.request import Request, Vary

CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture(autouse=True)
def sixty_digits():
    with mpmath.workdps(60):
        yield


def planted(equations, type, parameters, state=None, kind="ode", fixed=None, **rest):
    """What the prover makes of a point that no engine found."""
    model = Model(kind=kind, equations=equations, parameters=parameters | (fixed or {}))
    state = dict.fromkeys(equations, 0.0) | (state or {})
    rest = {"period": 1 if kind == "map" else None} | rest
    point = Point(type=type, parameters=parameters, state=state, branch=0, **rest)
    request = Request(model, tuple(Vary(name, -5, 5) for name in parameters))
    return proved(Diagram(request=request, engine="native", points=(point,), branches=())).points[0]


def assert_encloses(point, **exact):
    assert point.enclosure is not None, point.reason
    assert point.enclosure.keys() == exact.keys()
    for name, value in exact.items():
        low, high = point.enclosure[name]
        assert mpf(low) <= value <= mpf(high)
        assert mpf(repr(low)) <= value <= mpf(repr(high))
        assert low <= point.parameters[name] <= high
        assert high - low <= 1e-10 * abs(value)


def assert_refused(point, words):
    assert point.enclosure is None
    assert words in point.reason


def of_type(diagram, type):
    found = (point for point in diagram.points if point.type == type)
    return sorted(found, key=lambda point: tuple(point.parameters.values()))


def hopf_window(c):
    """Eqs. 2.10-2.12 of d'Onofrio, Manfredi and Salinelli 2007, for measles."""
    mu, nu = mpf(1) / (75 * 365), mpf(1) / 7
    force = 10 * (mu + nu) * mpf("0.15") / (1 + nu / mu + c)
    B2 = force + mu
    B1, B0 = B2**2 - force * mu * c, force * B2 * (nu + mu)
    return [(-B1 + s * mpmath.sqrt(B1**2 - 4 * B2 * B0)) / (2 * B2) for s in (-1, 1)]


@pytest.mark.parametrize("engine", ["native", "pycont"])
@pytest.mark.parametrize("c", ["350", "257.9513"])
def test_hopf_window(c, engine):
    # At the second slope, a rounded mu or c would move the points out of their enclosures.
    model = contlab.load("sir-information").set(c=float(c))
    diagram = contlab.trace(model, {"a": (1e-4, 1)}, prove=True, engine=engine)
    for point, a in zip(of_type(diagram, "H"), hopf_window(mpf(c)), strict=True):
        assert_encloses(point, a=a)
        assert point.l1_sign == -1


def test_backward_bifurcation_and_its_fold():
    diagram = contlab.run(CASES / "backward.toml", prove=True)
    assert_encloses(*of_type(diagram, "BP"), beta=mpf(1) / 2)
    assert_encloses(*of_type(diagram, "LP"), beta=mpf(2) / 9)


def test_branch_points_with_an_exponential():
    first, second = of_type(contlab.run(CASES / "pp2_harvest.toml", prove=True), "BP")
    assert_encloses(first, q=mpf(3) / 5)
    assert_encloses(second, q=2 / (3 * (1 - mpmath.exp(-mpf(5) / 3))))


def test_flips_of_the_logistic_map_and_of_its_cycle():
    flips = of_type(contlab.run(CASES / "logistic_map.toml", prove=True), "PD")
    assert_encloses(flips[0], r=mpf(3))
    assert_encloses(flips[1], r=1 + mpmath.sqrt(6))
    assert {point.l1_sign for point in flips} == {-1}


def test_neimark_sacker_point():
    (point,) = of_type(contlab.run(CASES / "delayed_logistic_map.toml", prove=True), "NS")
    assert_encloses(point, r=mpf(2))
    assert point.l1_sign == -1


def test_a_conserved_total_has_its_exact_starting_value():
    model = contlab.load(CASES / "conserved_total.toml")
    model = replace(model, start={"S": "1/3", "I": "1/7", "R": 0.1})
    (point,) = of_type(contlab.trace(model, {"beta": (0.02, 1)}, prove=True), "BP")
    assert_encloses(point, beta=mpf("0.1") / (mpf(1) / 3 + mpf(1) / 7 + mpf("0.1")))


def guessed(model, type, parameters, state, varied="p"):
    point = Point(type=type, parameters=parameters, state=state, branch=0)
    request = Request(model, tuple(Vary(name, -5, 5) for name in varied))
    return proved(Diagram(request=request, engine="native", points=(point,), branches=())).points[0]


@pytest.mark.parametrize(
    "equations",
    [
        {"S": "I - p*S*I + max(I - 1/2, 0)", "I": "p*S*I - I"},
        {"S": "I - p*(2 - S)*S", "I": "p*(2 - S)*S - I"},
    ],
    ids=["a total on one piece", "a face at one value of the total"],
)
def test_identities_need_hold_only_around_the_point(equations):
    model = Model(equations=equations, parameters={"p": 1}, start={"S": 1.5, "I": 0.5})
    assert_encloses(guessed(model, "BP", {"p": 0.5}, {"S": 2, "I": 0}), p=mpf(1) / 2)


def test_a_total_that_holds_only_to_within_rounding_is_not_used():
    equations = {"S": "I - p*S*I", "I": "p*S*I - (a + b)*I"}
    start, state = {"S": 1.5, "I": 0.5}, {"S": 2, "I": 0}
    model = Model(equations=equations, parameters={"p": 1, "a": 0.7, "b": 0.3}, start=start)
    assert_encloses(guessed(model, "BP", {"p": 0.5}, state), p=mpf(1) / 2)
    assert guessed(model.set(b=1 - 0.7), "BP", {"p": 0.5}, state).enclosure is None


def test_a_face_is_judged_at_the_points_own_second_parameter():
    model = Model(equations={"x": "(p - 1)*x - x^2 + q"}, parameters={"p": 0, "q": 0})
    assert_refused(guessed(model, "BP", {"p": 1, "q": 1e-40}, {"x": 0}, "pq"), "invariant face")
    point = guessed(model.set(q=1), "BP", {"p": 1, "q": 0}, {"x": 0}, "pq")
    assert_encloses(point, p=mpf(1))


def test_a_level_must_be_exact():
    assert_encloses(planted({"x": "(1 - x)*(p - x)"}, "BP", {"p": 1}, {"x": 1}), p=mpf(1))
    point = planted({"x": "(1 + 1e-40 - x)*(p - x)"}, "BP", {"p": 1}, {"x": 1})
    assert_refused(point, "invariant face")


def test_takens_bogdanov_point():
    equations = {"x": "y", "y": "p - 1/3 + (q - sqrt(2))*y + x^2 + x*y"}
    point = planted(equations, "BT", {"p": 1 / 3, "q": 2**0.5})
    assert_encloses(point, p=mpf(1) / 3, q=mpmath.sqrt(2))


@pytest.mark.parametrize(
    "name", ["exp", "log", "sqrt", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh"]
)
def test_the_derivative_of_each_function(name):
    # The fold is where g'(x) = 3 x - 1/2, which the derivatives under test must find.
    g = getattr(mpmath, name)
    x = mpmath.findroot(lambda x: mpmath.diff(g, x / 2) / 2 - 3 * x + 0.5, 0.5)
    p = 1.5 * x**2 - x / 2 - g(x / 2)
    equation = f"p + {name}(x/2) - 1.5*x^2 + x/2"
    assert_encloses(planted({"x": equation}, "LP", {"p": float(p)}, {"x": float(x)}), p=p)


def test_fractional_and_negative_powers():
    x = (mpf(4) / 3) ** (mpf(2) / 7)
    p = x**1.5 + x**-2
    assert_encloses(planted({"x": "p - x^1.5 - x^-2"}, "LP", {"p": float(p)}, {"x": x}), p=p)


def test_constants_are_exact():
    # In floating point both brackets are zero.
    equations = {"x": "p - 1e17*(a - 0.3333333333333333) - 1e20*(b - 0.1) - x^2"}
    fixed = {"a": "1/3", "b": "0.10000000000000000001"}
    assert_encloses(planted(equations, "LP", {"p": 13 / 3}, fixed=fixed), p=mpf(13) / 3)


def test_a_point_at_zero():
    assert planted({"x": "p - x^2"}, "LP", {"p": 1e-17}).enclosure == {"p": (0, 0)}
    low, high = planted({"x": "p - (x - 0.1)^2"}, "LP", {"p": 0.0}, {"x": 0.1}).enclosure["p"]
    assert -1e-12 < low <= 0 <= high < 1e-12


# Quadratic terms add 1/8 to the cubic coefficient of this flow (Guckenheimer and Holmes, 3.4.11),
# and 1 to that of the map.
HOPF = {"x": "(p - 1)*x - y + x^2 + x*y + c*x*(x^2 + y^2)", "y": "x + (p - 1)*y + c*y*(x^2 + y^2)"}
FLIP = {"x": "-p*x + x^2 + c*x^3"}
# z -> p exp(i) z (1 + c |z|^2) in the coordinates x = Re z + (Im z)^2, y = Im z.
_U, _GAIN = "(x - y^2)", "p*(1 + c*((x - y^2)^2 + y^2))"


def rotation(angle):
    y = f"{_GAIN}*(sin({angle})*{_U} + cos({angle})*y)"
    return {"x": f"{_GAIN}*(cos({angle})*{_U} - sin({angle})*y) + ({y})^2", "y": y}


@pytest.mark.parametrize(
    ("equations", "type", "kind", "critical", "slope"),
    [
        (HOPF, "H", "ode", "-1/8", 1),
        (FLIP, "PD", "map", "-1", -1),
        (rotation(1), "NS", "map", "0", 1),
    ],
)
def test_the_sign_of_l1_changes_exactly_where_it_should(equations, type, kind, critical, slope):
    def at(offset):
        return planted(equations, type, {"p": 1}, kind=kind, fixed={"c": f"{critical} + {offset}"})

    assert (at("1e-15").l1_sign, at("-1e-15").l1_sign) == (slope, -slope)
    assert_refused(at("0"), "l1 may be zero")


def test_derivatives_of_an_iterate():
    model = Model(kind="map", equations={"x": "r*sin(x)"}, parameters={"r": 3})
    point = Point(type="PD", parameters={"r": 3}, state={"x": 0.5}, branch=0, period=3)
    with working_precision():
        orbit, one = SymbolicOrbit(model, point, ["r"]), vector([1])
        forms = Forms(orbit, orbit.pieces.guess)
        found = [forms.second(one, one)[0, 0], forms.third(one, one, one)[0, 0]]
    for order, ball in enumerate(found, 2):
        exact = mpmath.diff(lambda x: 3 * mpmath.sin(3 * mpmath.sin(3 * mpmath.sin(x))), 0.5, order)
        assert float(ball.real) == pytest.approx(float(exact), rel=1e-14)


CIRCLE = {"x": "(p - 1)*x - y - x^3", "y": "x + (p - 1)*y"}


@pytest.mark.parametrize(
    ("equations", "type", "kind", "words"),
    [
        ({"x": "p - 1 - x^3"}, "LP", "ode", "degenerate"),  # a cusp
        ({"x": "(p - 1)*x - x^2"}, "LP", "ode", "degenerate"),  # a branch point
        ({"x": "y", "y": "p - 1 + x^2 + x*y"}, "LP", "ode", "degenerate"),  # Takens-Bogdanov
        ({"x": "p - 1 + x^2", "y": "-z", "z": "y"}, "LP", "ode", "further eigenvalue"),
        ({"x": "x + p - 1 + x^2", "y": "-y"}, "LP", "map", "further multiplier"),
        ({"x": "(p - 1)*x + y - x^3", "y": "x"}, "H", "ode", "real"),  # a neutral saddle
        (CIRCLE | {"u": "-3*v", "v": "u"}, "H", "ode", "further eigenvalue"),
        ({"x": "(p - 1)^2*x - y - x^3", "y": "x"}, "H", "ode", "degenerate"),  # it only touches
        ({"x": "2*p*x", "y": "y/2"}, "NS", "map", "real"),  # multipliers 2 and 1/2
        (rotation("pi/2"), "NS", "map", "resonance"),
        (rotation("2*pi/3"), "NS", "map", "resonance"),
        ({"x": "-p*x + x^3 + y", "y": "-y"}, "PD", "map", "degenerate"),  # 1:2 resonance
        ({"x": "(p - 1)^2*x - x^2"}, "BP", "ode", "degenerate"),
        ({"x": "(p - 1)*x - x^2", "y": "(p - 1)*y - y^2"}, "BP", "ode", "degenerate"),
        ({"x": "(p - 1)*x - x^2 + 1e-40"}, "BP", "ode", "invariant face"),
        ({"x": "(p - 1)*x - x^2 + (p - 1)^9"}, "BP", "ode", "invariant face"),
        ({"x": "(p - 1)*x - x^1.5"}, "BP", "ode", "not smooth"),
        ({"x": "(p - 1)*x - x^2 + 0/x"}, "BP", "ode", "denominator"),
        ({"x": "p - 1 - abs(x)"}, "LP", "ode", "kink"),
        ({"x": "p - 1 - x^2 + max(p - 1 - 1e-20, 0)"}, "LP", "ode", "kink"),  # inside the box
        (CIRCLE, "GH", "ode", "not covered"),
    ],
)
def test_a_neighbouring_type_is_not_proved(equations, type, kind, words):
    assert_refused(planted(equations, type, {"p": 1}, kind=kind, fixed={"c": -1}), words)


def test_a_degenerate_takens_bogdanov_point_is_not_proved():
    # b = 2 * 1/2 - 1, from the two equations' quadratic terms.
    equations = {"x": "y + x^2/2", "y": "p + q*y + x^2 - x*y"}
    assert_refused(planted(equations, "BT", {"p": 0, "q": 0}), "b may be zero")


def test_repeated_stable_eigenvalues_are_no_obstacle():
    chain = {"u": "x - u", "v": "u - v", "w": "v - w", "z": "z"}
    assert_encloses(planted(CIRCLE | chain, "H", {"p": 1}), p=mpf(1))


def test_a_fixed_point_is_not_proved_as_a_cycle():
    point = planted({"x": "-y*p - x^3", "y": "x"}, "NS", {"p": 1}, kind="map", period=3)
    assert_refused(point, "period 1")


def test_displaced_points_are_not_proved():
    diagram = contlab.run(CASES / "pp2_harvest.toml")
    assert {point.type for point in diagram.points} == {"LP", "BP", "H"}
    moved = []
    for point in diagram.points:
        moved += [
            replace(point, parameters={"q": point.parameters["q"] * (1 + 1e-8)}),
            replace(point, state={**point.state, "x": point.state["x"] + 1e-5}),
        ]
    (hopf,) = of_type(diagram, "H")
    moved += [replace(hopf, omega=hopf.omega * 1.001), replace(hopf, l1=-hopf.l1)]
    for point in proved(replace(diagram, points=tuple(moved))).points:
        assert point.enclosure is None
        assert point.reason


def test_an_error_within_the_engines_accuracy_is_corrected_and_stated():
    point = planted({"x": "p - 1/3 - x^2"}, "LP", {"p": 1 / 3 + 2e-10})
    assert_encloses(point, p=mpf(1) / 3)
    assert "p corrected by 2.0e-10" in point.proof


def test_too_many_states():
    equations = {"x": "p - x^2"} | {f"y{i}": f"-y{i}" for i in range(200)}
    assert_refused(planted(equations, "LP", {"p": 0}), "too many states")


def test_precision_is_restored_when_threads_prove_at_once():
    diagram, before = contlab.run(CASES / "pp2_harvest.toml"), flint.ctx.prec
    with ThreadPoolExecutor(4) as pool:
        results = [each.points for each in pool.map(proved, [diagram] * 12)]
    assert flint.ctx.prec == before
    assert all(points == results[0] and all(p.enclosure for p in points) for points in results)
