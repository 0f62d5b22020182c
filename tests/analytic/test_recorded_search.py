"""The short cut to the equilibria finds what closed forms and the general search find."""

import pytest
from contlab_models.sir_information import ENDEMIC, theory

import contlab
from contlab.analytic.roots import Axis
from contlab.analytic.search import Condition, Family, Search, Steady
from contlab.analytic.theory import Undecidable, Undecided
from contlab.results.request import Vary

RATE = (Vary("a", 1e-4, 1),)


def zeros_of(formula):
    model = contlab.Model(
        equations={"x": "a*f(x)"},
        functions={"f(x)": formula},
        parameters={"a": 1},
        responses=("f",),
    )

    def describe(at, x):
        return Steady(state={"x": x}, balance=at.response("f", x)[0])

    return Search(model, RATE, "").equilibria(Family(describe, Axis(1e-9, 1, logarithmic=True)))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("(x - 0.3)*(x - 0.3003)*(x - 1e-7)", [1e-7, 0.3, 0.3003]),
        ("1 - 4*max(1 - abs(x - 0.4)/1e-3, 0)", [0.39925, 0.40075]),
        ("heav(x - 0.3) - 0.5", []),
        ("cos(3*pi*x)", [1 / 6, 1 / 2, 5 / 6]),
        ("sqrt(x - 0.2) - 0.5", [0.45]),
        ("log(x - 0.2) - log(0.5)", [0.7]),
        ("(x - 0.6)^3 + 0.001", [0.5]),
        ("2^x - 2^0.3", [0.3]),
        ("sinh(x)*cosh(x) - sinh(0.6)/2", [0.3]),
        ("atan(x) + tanh(x) - atan(0.3) - tanh(0.3)", [0.3]),
    ],
)
def test_every_zero_and_no_jump(formula, expected):
    assert sorted(zeros_of(formula)) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("formula", ["(x - 0.3)^2", "max(x - 0.3, 0)"])
def test_a_degenerate_zero_is_not_passed_off_as_simple(formula):
    with pytest.raises(Undecidable):
        zeros_of(formula)


@pytest.mark.parametrize(
    "response",
    ["capped-linear", "hill", "sigmoid", "threshold-linear", "p1(M) = 0.05*sin(M/2e-6)"],
)
def test_a_diagram_in_the_rate_needs_no_general_search(response, monkeypatch):
    model = contlab.load("sir-information").define(response)
    search = Search(model, RATE, "")
    general = sorted(point[0] for point in search._solve(ENDEMIC, (), ())[0].found)
    monkeypatch.delattr(Search, "_solve")
    assert search.equilibria(ENDEMIC) == pytest.approx(general, rel=1e-12)
    assert not any(isinstance(finding, Undecided) for finding in theory(model, RATE))


def test_a_condition_that_holds_all_along_the_range_is_undecided():
    model = contlab.load("sir-information").set(R0=4)
    assert any(isinstance(f, Undecided) and f.type == "BP" for f in theory(model, RATE))


def test_formulas_may_branch_on_a_value():
    def describe(at):
        return Steady(state={}, conditions={"BP": Condition(at["a"] - (at["b"] == 2) / 2)})

    model = contlab.Model(equations={"x": "a - b*x"}, parameters={"a": 1, "b": 2})
    (found,) = Search(model, RATE, "").locate("BP", Family(describe), "", "")
    assert found.parameters == {"a": pytest.approx(0.5)}
