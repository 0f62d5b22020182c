"""The bounds and the root finder behind thresholds that have no closed form."""

import mpmath
import numpy as np
import pytest

from contlab.analytic.search import Condition, Family, Search, Steady
from contlab.analytic.theory import Threshold, Undecided
from contlab.analytic.values import Values
from contlab.intervals.recorded import unknown
from contlab.model.expression import Arithmetic, evaluate
from contlab.model.model import Model
from contlab.model.parser import parse
from contlab.results.request import Vary

NAMES = ("exp", "log", "sqrt", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh")
PRECISE = Arithmetic(
    mpmath.mpf, mpmath.pi, mpmath.power, {name: getattr(mpmath, name) for name in NAMES}
)
EXPRESSIONS = [
    *(f"{name}(2*x*y + 3)" for name in ("log", "sqrt")),
    *(f"{name}(4*x - y)" for name in NAMES if name not in ("log", "sqrt")),
    *("x^2*y - x^3", "(x + 2)^-1.5", "x^-2 + x^-3", "(x + 2)^y", "(y + 2)^x", "(1 - x)/(y - x)"),
]


@pytest.mark.parametrize("text", EXPRESSIONS)
def test_bounds_hold_a_response_its_slope_and_their_derivatives(text):
    random = np.random.default_rng(1)
    inside = random.uniform(-0.7, 0.7, (2, 12))
    reach = 0.3 * random.uniform(size=(2, 2, 12)) * np.geomspace(1e-6, 1, 12)
    tree = parse(text)
    at = Values({"y": unknown(1)}, {"f": (("x",), tree)})
    tape = at.tape(at.response("f", unknown(0)))
    bounds = tape.bounds((inside - reach[0]).T, (inside + reach[1]).T)

    def precise(x, y):
        return evaluate(tree, {"x": x, "y": y}, PRECISE)

    for order in range(2):
        low, high = bounds.low[:, order].T, bounds.high[:, order].T
        for row, (in_x, in_y) in enumerate([(0, 0), (1, 0), (0, 1)]):
            true = np.array(
                [float(mpmath.diff(precise, p, (order + in_x, in_y))) for p in inside.T]
            )
            assert not ((true < low[row] - 1e-12) | (true > high[row] + 1e-12)).any()
            assert low[row, 0] == pytest.approx(true[0], rel=1e-3, abs=1e-4)


def zeros_of(text, low=0, high=1):
    model = Model(equations={"x": "r - x"}, parameters={"r": 1})

    def describe(at):
        return Steady(state={}, conditions={"H": Condition(at.evaluate(parse(text)))})

    findings = list(Search(model, [Vary("r", low, high)], "").locate("H", Family(describe), "", ""))
    found = sorted(each.parameters["r"] for each in findings if isinstance(each, Threshold))
    return found, any(isinstance(each, Undecided) for each in findings)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(r - 0.3)*(r - 0.300003)", [0.3, 0.300003]),
        ("(r - 0.3)^2 + 1e-11", []),
        ("exp(-((r - 0.37)/1e-5)^2) - exp(-1)", [0.37 - 1e-5, 0.37 + 1e-5]),
        ("sin(40*pi*r)", [k / 40 for k in range(41)]),
        ("heav(r - 0.4) - 0.5", []),
        ("abs(r - 0.5) - 0.001", [0.499, 0.501]),
        ("min(r, 0.2, 1 - r) - 0.1", [0.1, 0.9]),
        ("sqrt(r - 0.5) - 0.5", [0.75]),
    ],
)
def test_every_zero_is_found_once(text, expected):
    assert zeros_of(text) == (pytest.approx(expected, rel=1e-12, abs=1e-15), False)


def test_zeros_are_found_across_decades():
    assert zeros_of("(r - 2e-9)*(r - 3e-9)*(r - 5e5)", 1e-12, 1e9)[0] == pytest.approx(
        [2e-9, 3e-9, 5e5], rel=1e-12, abs=0
    )


@pytest.mark.parametrize("text", ["(r - 0.3)^2", "max(r - 0.5, 0)", "1/(r - 0.3)"])
def test_a_double_zero_a_stretch_of_zeros_and_a_pole_are_undecided(text):
    assert zeros_of(text)[1]
