"""Each entry of the table of functions in each back end, against mpmath."""

import math
import re
import runpy
import subprocess
import sys
from xml.etree import ElementTree

import mpmath
import numpy as np
import pytest
import sympy

import contlab
from contlab.analytic.search import Condition, Family, Search, Steady
from contlab.analytic.theory import Undecidable
from contlab.analytic.values import Values
from contlab.engines.native.special_points.series import SERIES, Series
from contlab.epidemics.derivation.checking import Checker
from contlab.epidemics.derivation.functions import SYMBOLIC, value
from contlab.epidemics.derivation.latex import latex
from contlab.epidemics.derivation.writing import written
from contlab.formats.pydstool_script import script_text
from contlab.formats.xpp.writer import ode_text
from contlab.intervals import recorded
from contlab.intervals.recorded import unknown
from contlab.model.arithmetics import ARRAYS, slope_of
from contlab.model.coefficients import FixedValues
from contlab.model.expression import FLOATS, evaluate
from contlab.model.functions import SMOOTH, SmoothFunction
from contlab.model.model import Model, expand, right_sides
from contlab.model.parser import parse
from contlab.model.polynomials import Ring
from contlab.model.ranges import Ranges
from contlab.model.scope import constant
from contlab.model.structure import structure_of
from contlab.pydstool.reader import from_generator
from contlab.report.mathml import element
from contlab.results.request import Vary
from contlab.support.errors import InputError

# mpmath has the others under their own names.
PEERS = {"log2": lambda x: mpmath.log(x, 2)}


@pytest.fixture(params=SMOOTH.values(), ids=SMOOTH)
def function(request):
    return request.param


@pytest.fixture
def true(function):
    """The function, or one of its derivatives."""
    peer = PEERS.get(function.name) or getattr(mpmath, function.name)

    def derivative(x, order=0):
        with mpmath.workdps(40):
            return float(mpmath.diff(peer, mpmath.mpf(float(x)), order))

    return derivative


@pytest.fixture
def x(function):
    """An argument well inside the domain."""
    return function.safe_argument - 0.25


def near(expected):
    return pytest.approx(expected, rel=1e-11)


def model_of(equation, **parameters):
    return Model(equations={"x": equation}, parameters=parameters or {"p": 0})


def samples(function):
    low, high = (0, math.inf) if function.is_shorthand else function.domain
    return np.linspace(max(low, -7), min(high, 7), 203)[1:-1]


def test_numbers_and_arrays(function, true, x):
    call = parse(f"{function.name}(x)")
    assert constant(f"{function.name}({x})") == near(true(x))
    assert evaluate(call, {"x": x}) == near(true(x))
    assert evaluate(call, {"x": np.array([x, x + 0.1])}, ARRAYS) == near([true(x), true(x + 0.1)])


def test_the_declared_facts(function, true):
    if function.formula:
        for x in samples(function)[::20]:
            assert evaluate(parse(function.formula), {"x": x}) == near(true(x))
    for x in samples(function)[::7]:
        assert function.value(x) == near(true(x))
        assert function.limits[0] <= true(x) <= function.limits[1]
        assert abs(true(x, 1)) <= (function.steepest or math.inf)
        if function.slope:
            slope = slope_of(function, x, true(x), FLOATS)
            assert slope == pytest.approx(true(x, 1), rel=1e-9)
        if function.parity:
            assert true(-x) == (-true(x) if function.parity == "odd" else true(x))
        if function.period:
            shift, sign = (0.5, -1) if function.antiperiodic else (1, 1)
            assert true(x + shift * function.period) == pytest.approx(sign * true(x))
    assert all(true(argument) == whole for argument, whole in function.exact.items())


def test_power_series(function, true, x):
    path = Series(np.array([[x, 1, 0, 0, 0, 0]], float).T.copy())
    terms = evaluate(parse(f"{function.name}(x)"), {"x": path}, SERIES).terms[:, 0]
    assert terms == near([true(x, k) / math.factorial(k) for k in range(6)])


def test_intervals_hold_values_and_derivatives(function, true, x):
    at = Values({}, {"f": (("x",), parse(f"{function.name}(x)"))})
    tape, points = at.tape(at.response("f", unknown(0))), samples(function)
    assert at.response("f", x) == near((true(x), true(x, 1)))
    narrow = tape.bounds([[x]], [[x]])
    expected = np.array([[true(x), true(x, 1)], [true(x, 1), true(x, 2)]])
    assert (narrow.low[0], narrow.high[0]) == (near(expected), near(expected))
    exact = np.array([[true(point), true(point, 1)] for point in points])
    slack = 1e-12 * (1 + abs(exact))
    for width in (3, 30, 120):
        bounds = tape.bounds(points[:-width, None], points[width:, None])
        assert bounds.possible.all()
        for k in range(width + 1):
            inside = slice(k, k + len(points) - width)
            assert not ((exact + slack)[inside] < bounds.low[:, 0]).any()
            assert not ((exact - slack)[inside] > bounds.high[:, 0]).any()


def test_exact_structure(function, true, x):
    model = model_of(f"p*{function.name}(x)", p=1)
    structure = structure_of(model, {"x": (x, x + 0.1)})
    ring = Ring(["x"])
    ranges = Ranges(FixedValues(ring, {}), {"x": (x, x + 0.1)})

    def signs(level):
        terms = ring.expanded(parse(f"{function.name}(x) - ({level})"))
        return ranges.signs(frozenset(terms.items()))

    assert signs(true(x + 0.05)) == (-1, 1)
    if function.turns == () or function.steepest:
        assert (signs(true(x) - 1), signs(true(x) + 1)) == ((1, 1), (-1, -1))
    for argument in (1, *function.exact):
        if function.domain[0] <= argument <= function.domain[1]:
            call = expand(model, f"{function.name}({argument})")
            assert not structure.vanishes(call) or true(argument) == 0
    for argument, whole in function.exact.items():
        assert structure.vanishes(expand(model, f"{function.name}({argument}) - ({whole})"))


@pytest.mark.parametrize("engine", ["native", "pycont"])
def test_a_fold_its_coefficient_and_its_proof(function, true, x, engine):
    # The parabola touches the function at x, and bends more.
    slope, bend = true(x, 1), abs(true(x, 2)) + 2
    equation = f"p + {function.name}(x) - ({slope})*(x - {x}) - {bend}*(x - {x})^2"
    model = Model(
        equations={"x": equation},
        parameters={"p": 0.005 - true(x)},
        start={"x": x + 0.05},
        bounds={"x": (x - 0.2, x + 0.2)},
    )
    vary = {"p": (-0.01 - true(x), 0.01 - true(x))}
    (fold,) = contlab.trace(model, vary, engine=engine, prove=engine == "native").points
    assert (fold.type, fold.state["x"]) == ("LP", pytest.approx(x, rel=1e-6))
    assert fold.parameters["p"] == pytest.approx(-true(x), rel=1e-8)
    if engine == "native":
        assert abs(fold.coefficients["a"]) == near(bend - true(x, 2) / 2)
        assert fold.enclosure, fold.reason
        assert fold.enclosure["p"] == near((-true(x), -true(x)))


def test_simulation(function, true, x):
    series = contlab.simulate(model_of(f"{function.name}({x} + t/10)"), 1, start={"x": 0})
    area = mpmath.quad(lambda t: true(x + t / 10), [0, 1], method="gauss-legendre", maxdegree=3)
    assert series.state["x"][-1] == pytest.approx(float(area), rel=1e-7)


def test_derived_formulas(function, true, x):
    model, symbol = model_of(f"{function.name}(x)"), sympy.Symbol("x")
    slope = evaluate(parse(model.equations["x"]), {"x": symbol}, SYMBOLIC).diff(symbol)
    assert value(slope, {symbol: x}) == near(true(x, 1))
    checker = Checker(model, {}, {})
    for text, expected in ((written(slope), true(x, 1)), (model.equations["x"], true(x))):
        assert float(checker.value(text, {"x": mpmath.mpf(x)})) == near(expected)


def test_a_function_that_sympy_brings_in_has_a_value():
    x = sympy.Symbol("x")
    cotangent = evaluate(parse("tan(pi/2 - x)"), {"x": x}, SYMBOLIC)
    assert value(cotangent, {x: 0.5}) == near(1 / math.tan(0.5))


def test_exports(function, true, x, tmp_path):
    # The side not chosen is outside the domain, or overflows.
    call = f"{function.name}(x)"
    model = Model(
        equations={"x": f"2^{call} + ifpos(x - 9, {function.name}(-1e4*x), 0)"},
        parameters={"p": 0},
        start={"x": x},
    )
    (tmp_path / "m.ode").write_text(ode_text(model, ()), encoding="utf-8")
    (tmp_path / "m.py").write_text(script_text(model, ()), encoding="utf-8")
    generator = runpy.run_path(str(tmp_path / "m.py"))["generator"]
    assert generator.Rhs(0, {"x": x}) == near([2 ** true(x)])
    for back in (contlab.load(tmp_path / "m.ode"), from_generator(generator)):
        assert evaluate(right_sides(back)[0], {"x": x}) == near(2 ** true(x))


def test_typesetting(function):
    call = f"{function.name}(x)"
    upright = function.name.replace("a", "arc", function.name in ("asin", "acos", "atan"))
    assert re.fullmatch(
        rf"\\sqrt{{x}}|(\\{upright}|\\mathrm{{{upright}}})\\left\(x\\right\)", latex(call, {})
    )
    tree = ElementTree.fromstring(element(parse(call)))
    assert tree.tag == "msqrt" or "".join(tree.itertext()) == call


def test_back_ends_refuse_by_name_what_they_cannot_bound_or_write(monkeypatch):
    bare = SmoothFunction("tanh", math.tanh, slope="1 - f^2")
    monkeypatch.setitem(SMOOTH, "tanh", bare)
    monkeypatch.setattr("contlab.formats.xpp.writer.SHARED_FUNCTIONS", [])
    monkeypatch.setattr(
        "contlab.intervals.recorded._WITH_DERIVATIVES",
        recorded._arithmetic(recorded._with_derivatives),
    )
    model = Model(equations={"x": "p + tanh(x) - x^2"}, parameters={"p": 1}, start={"x": 1.4})
    (fold,) = contlab.trace(model, {"p": (-1, 1)}, prove=True).points
    assert fold.reason == "the function tanh cannot be enclosed in ball arithmetic"
    with pytest.raises(InputError, match="XPPAUT has no function tanh"):
        ode_text(model, ())

    def describe(at):
        return Steady(state={}, conditions={"H": Condition(at.evaluate(parse("tanh(p)")))})

    with pytest.raises(Undecidable, match="the function tanh cannot be bounded"):
        list(Search(model, [Vary("p", -1, 1)], "").locate("H", Family(describe), "", ""))


TRIAL = """
import math, sys
import pytest
from contlab.model.functions import SMOOTH, SmoothFunction as F
assert "contlab.model.expression" not in sys.modules
for each in [
    F("erf", math.erf, slope="2/sqrt(pi)*exp(-x^2)", turns=(), exact={0: 0}, parity="odd"),
    F("asinh", math.asinh, slope="1/sqrt(1 + x^2)", formula="log(x + sqrt(1 + x^2))", turns=()),
    F("acos", math.acos, slope="-1/sqrt(1 - x^2)", domain=(-1, 1), turns=(), exact={1: 0}),
    F("log2", math.log2, formula="log(x)/log(2)"),
]:
    SMOOTH.setdefault(each.name, each)
chosen = "erf or asinh or acos or log2"
sys.exit(pytest.main([sys.argv[1], "-q", "-p", "no:cacheprovider", "-k", chosen]))
"""


def test_a_new_entry_needs_no_other_change():
    done = subprocess.run([sys.executable, "-c", TRIAL, __file__], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
