"""The adapter on diagrams built from independently computed values."""

from dataclasses import replace

import pytest

from contlab.analytic import compare
from contlab.analytic.theory import NoOther
from contlab.model import registry
from contlab.model.model import Model
from contlab.results import Branch, Diagram, Point
from contlab.results.engine import Abilities, Engine
from contlab.results.request import Formula, Request, Vary
from contlab.support.errors import InputError

SIR = registry.load("models", "sir-information")
MEMORY = Vary("a", 1e-4, 1)
A1, A2 = 0.0011683990268508719, 0.006150943512189945
LOGISTIC = Model(kind="map", equations={"x": "r*x*(1 - x/K)"}, parameters={"r": 2, "K": 6})


def point(type, period=None, **parameters):
    return Point(type=type, parameters=parameters, state={}, branch=0, period=period)


def diagram(*points, model=SIR, vary=(MEMORY,), formulas=(), engine="native", end="range"):
    branch = Branch(
        kind="equilibrium",
        parameters={},
        state={},
        stable=[],
        ends=("range", end),
        reasons=("", ""),
    )
    request = Request(model, vary, formulas=formulas)
    return Diagram(request=request, engine=engine, points=points, branches=(branch,))


def hopf(*values, **options):
    return diagram(*(point("H", a=value) for value in values), **options)


def verdicts(*diagrams, type="H"):
    return [claim.verdict for claim in compare(*diagrams) if claim.type == type]


def logistic(value, *points, type="PD", parameter="r"):
    formulas = tuple(Formula(type, parameter, text) for text in value.split(";"))
    return diagram(*points, model=LOGISTIC, vary=(Vary("r", 0, 3.5),), formulas=formulas)


def test_true_points_agree_and_absent_types_are_claims_too():
    claims = compare(hopf(A2, A1))
    assert [(c.type, c.verdict) for c in claims] == [(t, "agrees") for t in ("H", "H", "BP", "LP")]
    assert [c.numeric["native"] for c in claims] == [A1, A2, None, None]
    assert [c.analytic for c in claims] == [pytest.approx(A1), pytest.approx(A2), None, None]
    assert claims[0].error["native"] < 1e-13


def test_a_point_off_by_a_millionth_disagrees():
    first, second = compare(hopf(A1 * (1 + 1e-6), A2))[:2]
    assert (first.verdict, second.verdict) == ("disagrees", "agrees")
    assert first.error["native"] == pytest.approx(1e-6, rel=1e-6)


def test_a_removed_point_is_missed():
    assert verdicts(hopf(A2)) == ["missed", "agrees"]


@pytest.mark.parametrize("extra", [0.1, A1])
def test_an_added_or_repeated_point_is_unpredicted(extra):
    assert verdicts(hopf(A1, A2, extra)) == ["agrees", "agrees", "unpredicted"]


def test_one_point_cannot_serve_both_ends_of_a_narrow_window():
    assert verdicts(hopf(0.002704583730471373, model=SIR.set(c=257.9513))) == ["agrees", "missed"]


def test_no_hopf_point_is_a_claim_that_can_fail():
    stable = SIR.set(c=200)
    assert verdicts(hopf(model=stable)) == ["agrees"]
    assert verdicts(hopf(A1, model=stable)) == ["unpredicted"]


def test_an_incomplete_diagram_does_not_show_absence():
    assert verdicts(hopf(model=SIR.set(c=200), end="failure")) == ["undecided"]
    assert verdicts(replace(hopf(model=SIR.set(c=200)), branches=())) == ["undecided"]
    assert verdicts(hopf(A1, end="step-limit")) == ["agrees", "missed", "undecided"]


def test_each_engine_has_its_own_tolerance():
    rough = (A1 * (1 + 1e-8), A2)
    assert verdicts(hopf(*rough))[0] == "disagrees"
    assert verdicts(hopf(A1, A2), hopf(*rough, engine="pycont")) == ["agrees", "agrees"]
    assert verdicts(hopf(A1, A2), hopf(A1 * (1 + 2e-7), A2, engine="pycont"))[0] == "disagrees"


def test_the_worst_engine_decides():
    claim = compare(hopf(A1, A2), hopf(A2, engine="pycont"))[0]
    assert (claim.verdict, dict(claim.numeric)) == ("missed", {"native": A1, "pycont": None})


def test_a_point_that_both_engines_add_is_one_row():
    claims = compare(hopf(A1, A2, 0.1), hopf(A1, A2, 0.1, 0.5, engine="pycont"))
    assert [dict(c.numeric) for c in claims if c.failed] == [
        {"native": 0.1, "pycont": 0.1},
        {"native": None, "pycont": 0.5},
    ]


def test_a_threshold_outside_the_range_takes_no_point():
    vary = (Vary("a", 1e-4, 0.003),)
    assert verdicts(hopf(A1, vary=vary)) == ["agrees", "out-of-range"]
    assert verdicts(hopf(A1, 0.002, vary=vary)) == ["agrees", "out-of-range", "unpredicted"]


def test_a_threshold_at_the_end_of_the_range_may_be_found_or_not():
    vary = (Vary("a", 1e-4, A1),)
    assert verdicts(hopf(A1, vary=vary))[0] == "agrees"
    assert verdicts(hopf(vary=vary))[0] == "out-of-range"


@pytest.mark.parametrize(("type", "engines"), [("H", ["native", "pycont"]), ("CP", ["native"])])
def test_only_an_engine_that_seeks_a_type_vouches_for_its_absence(type, engines):
    model = Model(
        equations=SIR.equations,
        functions=SIR.functions,
        parameters=SIR.parameters,
        theory=lambda model, vary: [NoOther(type, "a note")],
    )
    vary = (MEMORY, Vary("c", 100, 600))
    (claim,) = compare(*(diagram(model=model, vary=vary, engine=e) for e in ("native", "pycont")))
    assert (claim.verdict, [*claim.numeric]) == ("agrees", engines)


def test_other_types_and_longer_periods_are_not_judged():
    points = (
        point("BP", 1, beta=0.86),
        point("PD", 1, beta=3.0765908598657137),
        point("PD", 2, beta=3.524633426438418),
        point("UZ", 1, beta=2),
    )
    allen = registry.load("models", "allen-sir")
    claims = compare(diagram(*points, model=allen, vary=(Vary("beta", 0.5, 3.6),)))
    assert {c.type: c.verdict for c in claims} == dict.fromkeys(("BP", "PD", "LP", "NS"), "agrees")


def test_a_takens_bogdanov_point_has_a_row_for_each_parameter():
    def plane(*points):
        model = registry.load("models", "sirs-side-effects")
        return diagram(*points, model=model, vary=(Vary("rho", 0.35, 0.95), Vary("s", 10, 80)))

    rho, s = 0.5971464566335174, 42.048046424289396
    assert verdicts(plane(point("BT", rho=rho, s=s)), type="BT") == ["agrees", "agrees"]
    assert verdicts(plane(point("BT", rho=rho, s=s + 1e-4)), type="BT") == ["agrees", "disagrees"]
    assert verdicts(plane(), type="BT") == ["missed", "missed"]


def test_no_theory_and_no_formula_give_no_claims():
    assert compare(diagram(point("PD", 1, r=3), model=LOGISTIC, vary=(Vary("r", 0, 4),))) == ()


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("3", ["agrees"]),
        ("3*(1 + 1e-6)", ["disagrees"]),
        ("1 + sqrt(K)", ["agrees"]),
        ("3;K/2", ["agrees", "agrees"]),
        ("3;3.2;1 + sqrt(6)", ["agrees", "missed", "agrees"]),
        ("12/(r + 1)", ["agrees"]),
        ("r + 1", ["undecided"]),
        ("K", ["out-of-range"]),
        ("sqrt(-K)", ["undecided"]),
        ("1/(K - 6)", ["undecided"]),
    ],
)
def test_a_formula_is_judged_and_denies_no_other_point(value, expected):
    flips = point("PD", 1, r=3), point("PD", 2, r=1 + 6**0.5)
    assert verdicts(logistic(value, *flips), type="PD") == expected


def test_a_formula_is_out_of_range_where_its_point_was_not_sought():
    assert verdicts(logistic("3", parameter="K"), type="PD") == ["out-of-range"]
    assert verdicts(logistic("3", type="R2"), type="R2") == ["out-of-range"]


def test_a_formula_and_the_theory_share_a_point():
    formulas = (Formula("H", "a", repr(A1), "a notebook"),)
    claim = compare(hopf(A1, A2, formulas=formulas))[-1]
    assert (claim.source, claim.verdict) == ("a notebook", "agrees")


@pytest.mark.parametrize(("found", "expected"), [(1e-12, "agrees"), (1e-6, "disagrees")])
@pytest.mark.parametrize("zero", ["0", "0.1 + 0.2 - 0.3"])
def test_zero_is_measured_against_the_range(zero, found, expected):
    model = Model(equations={"x": "r - x^2"}, parameters={"r": 1})
    options = {"model": model, "vary": (Vary("r", -1, 1),), "formulas": (Formula("LP", "r", zero),)}
    assert verdicts(diagram(point("LP", r=found), **options), type="LP") == [expected]


def test_a_theory_that_does_not_apply_says_why():
    (claim,) = compare(hopf(A1, model=SIR.define("p1(M) = c*M*S")))
    assert (claim.verdict, claim.failed) == ("undecided", False)
    assert "p1 depends on S" in claim.statement


@pytest.mark.parametrize(
    ("diagrams", "message"),
    [
        ((), "one diagram or more"),
        ((hopf(), hopf()), "same engine"),
        ((hopf(), hopf(model=SIR.set(c=1), engine="pycont")), "differ"),
    ],
)
def test_unrelated_diagrams_are_refused(diagrams, message):
    with pytest.raises(InputError, match=message):
        compare(*diagrams)


def test_an_engine_is_judged_by_what_it_declares_and_not_by_its_name(monkeypatch):
    model = Model(equations={"x": "x*(p - 1 - x)"}, parameters={"p": 0.5}, start={"x": 0})
    request = Request(model, (Vary("p", 0, 2),), formulas=(Formula("BP", "p", "1"),))
    point = Point(type="BP", parameters={"p": 1 + 1e-5}, state={"x": 0}, branch=0)
    diagram = Diagram(request=request, engine="rough", points=(point,), branches=())

    def verdict(**declared):
        engine = Engine(print, abilities=Abilities(**declared))
        monkeypatch.setattr(registry, "load", lambda group, name: engine)
        return compare(diagram)[0].verdict

    assert verdict() == "disagrees"
    assert verdict(accuracy=1e-4) == "agrees"
    assert verdict(locates={"ode": ["H"]}) == "undecided"
