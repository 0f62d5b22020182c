"""Specifications in, Pointsets out, and what the PyCont engine does with Ctrl-C and odd names."""

import math
import signal

import numpy as np
import pytest

import contlab
from contlab import InputError, Model
from contlab.model.expression import evaluate
from contlab.model.model import right_sides
from contlab.pydstool import to_model
from contlab.results import Interrupted


def specification(varspecs, **entries):
    from PyDSTool import args

    return args(**{"name": "own", "varspecs": varspecs, "pars": {"a": 0.5, "b": 2}} | entries)


def rates(model, **state):
    return [evaluate(tree, {**model.parameters, **state}) for tree in right_sides(model)]


def found(diagram):
    return [(point.type, *point.parameters.values()) for point in diagram.points]


@pytest.mark.parametrize("engine", ["native", "pycont"])
def test_args_are_traced_over_their_domain(engine):
    sis = specification(
        {"I": "incidence(I) - b*I"},
        fnspecs={"incidence": (["u"], "a*u*(1 - u)")},
        ics={"I": 0},
        xdomain={"I": [0, 1]},
        pdomain={"a": [0.1, 5]},
        algparams={"max_pts": 100},
        nobuild=True,
    )
    before = repr(sis)
    assert found(contlab.trace(sis, engine=engine)) == [("BP", pytest.approx(2))]
    assert repr(sis) == before


def test_a_dictionary_with_integer_time_is_a_map():
    logistic = {"varspecs": {"x": "r*x*(1 - x)"}, "pars": {"r": 2}, "ics": {"x": 0.5}, "ttype": int}
    assert found(contlab.trace(logistic, {"r": (1.5, 3.2)})) == [("PD", pytest.approx(3))]


def test_symbolic_specifications():
    from PyDSTool import Exp, Fun, Par, Pow, Var, args

    x, y, a, u = Var("x"), Var("y"), Par(0.5, "a"), Var("u")
    hill = Fun(Pow(u, 2) / (1 + Pow(u, 2)), [u], "hill")
    forms = args(
        name="symbolic",
        varspecs={x: a * hill(y) - x, y: Exp(-x)},
        pars=[a],
        fnspecs=[hill],
        ics={x: 1, y: 2},
    )
    model = to_model(forms)
    assert rates(model, x=1, y=2) == pytest.approx([-0.6, math.exp(-1)])
    assert dict(model.start) == {"x": 1, "y": 2}


def test_sums_inside_loops():
    model = to_model(
        specification(
            {
                "x[i]": "for(i, 1, 3, if([i]==2, b, a)*sum(j, 1, 3, x[j]) - x[i]**2)",
                "y": "sum(i, 1, 2, sum(j, 2, 3, x[i]*x[j]))",
                "z": "sum(i, 1, 3, [i]*x[i]) + sum(i, 1, 3, x[i]*[i])",
            }
        )
    )
    assert rates(model, x1=1, x2=2, x3=3, y=0, z=0) == pytest.approx([2, 8, -6, 15, 28])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("asin(x) + 2*arccos(x)", math.asin(0.3) + 2 * math.acos(0.3)),
        ("arctanh(x)*asinh(x)/acosh(b)", math.atanh(0.3) * math.asinh(0.3) / math.acosh(2)),
        ("expm1(x)*log1p(x)*hypot(x, b)", math.expm1(0.3) * math.log1p(0.3) * math.hypot(0.3, 2)),
        ("if(x<0, sqrt(-x), b)", 2),
        ("if(b==2, 1, 5) + if(a==1, 10, 20)", 21),
        ("initcond(x) - x", 6.7),
        ("-(x>=a) + 3*(x<=a)", 3),
    ],
)
def test_functions_and_conditions(text, expected):
    model = to_model(specification({"x": text}, ics={"x": 7}))
    assert rates(model, x=0.3) == pytest.approx([expected])


def test_an_embedded_generator_with_enforced_bounds():
    from PyDSTool import Generator, embed

    entries = {"xdomain": {"x": [0, 4]}, "ics": {"x": 1}, "enforcebounds": True}
    wrapped = embed(Generator.Vode_ODEsystem(specification({"x": "a - x"}, **entries)))
    wrapped.set(pars={"a": 3}, ics={"x": 2})
    model = to_model(wrapped)
    assert (rates(model, x=1), model.start["x"], model.bounds["x"]) == ([2], 2, (0, 4))


def test_a_forced_specification_takes_its_period():
    forced = specification({"x": "a*f(t) - x"}, fnspecs={"f": (["t"], "cos(t)")})
    model = to_model(forced, period="2*pi")
    assert (model.period, rates(model, x=0, t=0)) == (2 * math.pi, [0.5])


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"vfcodeinsert_end": "double y = 0;"}, "inserted code: vfcodeinsert_end"),
        ({"inputs": {"rain": None}}, "inputs: rain"),
        ({"varspecs": {"x": "c - x"}}, "PyDSTool refuses it: .*`c`"),
        ({"ics": {"y": 1}}, "PyDSTool refuses it: .*'y'"),
        ({"pars": {"K1": 1, "k1": 2}}, "takes 'K1' for 'k1'"),
        ({"par": {}}, "PyDSTool refuses it: .*par"),
    ],
)
def test_bad_specifications_are_refused_by_name(entries, message, capsys):
    bad = specification({"x": "-x"})
    bad.update(entries)
    with pytest.raises(InputError, match=f"specification own: .*{message}"):
        contlab.trace(bad, {"a": (0, 1)})
    assert capsys.readouterr().out == ""


def test_the_events_of_a_specification_are_refused():
    from PyDSTool import Events

    event = Events.makeZeroCrossEvent("x - 2", 0, {"name": "reset"}, varnames=["x"])
    with pytest.raises(InputError, match="events: reset"):
        to_model(specification({"x": "-x"}, events=event))


FOLDS = Model(equations={"x": "gamma + 3*x - x^3"}, parameters={"gamma": 0}, start={"x": 2})


@pytest.mark.parametrize("engine", ["native", "pycont"])
def test_a_pointset_is_labelled_as_pycont_would(engine):
    diagram = contlab.trace(FOLDS, {"gamma": (-5, 5)}, engine=engine)
    points = diagram.pointset()
    assert points["gamma_"] == pytest.approx(points["x"] ** 3 - 3 * points["x"], abs=1e-8)
    folds = points.bylabel("LP")
    assert sorted(folds["gamma_"]) == pytest.approx([-2, 2])
    assert [fold.labels["LP"]["name"] for fold in folds] == ["LP1", "LP2"]
    assert sorted(points.bylabel("P")["gamma_"]) == pytest.approx([-5, 5])
    for point in points:
        assert (point.labels["EP"]["stab"] == "S") == (abs(point["x"]) > 1 + 1e-7)
    with pytest.raises(InputError, match="1 branches"):
        diagram.pointset(1)


def test_a_point_of_a_pointset_starts_a_pycont_curve():
    from PyDSTool import ContClass, args

    start = contlab.trace(FOLDS, {"gamma": (-5, 5)}, marks=[4]).pointset().bylabel("UZ")[0]
    continuation = ContClass(FOLDS.generator())
    continuation.newCurve(
        args(name="on", type="EP-C", freepars=["gamma_"], initpoint=start, MaxNumPoints=3)
    )
    continuation["on"].forward()
    assert continuation["on"].sol["gamma_"][0] == pytest.approx(4, abs=1e-4)


def test_a_shared_point_is_on_both_pointsets_of_a_map():
    logistic = Model(
        kind="map", equations={"x": "r*x*(1 - x)"}, parameters={"r": 2}, start={"x": 0.5}
    )
    diagram = contlab.trace(logistic, {"r": (1.5, 3.3)}, cycles=True)
    fixed, doubled, extinct = map(diagram.pointset, diagram.branches)
    assert extinct["x"] == pytest.approx(0)
    assert [*fixed.bylabel("PD")["r"], *doubled.bylabel("PD")["r"]] == pytest.approx([3, 3])
    assert doubled["x_min"] + doubled["x_max"] == pytest.approx(1 + 1 / doubled["r"])


def test_a_pointset_of_cycles():
    equations = {"x": "(p - x^2 - y^2)*x - 2*y", "y": "(p - x^2 - y^2)*y + 2*x"}
    model = Model(equations=equations, parameters={"p": -1}, start={"x": 0, "y": 0})
    cycles = contlab.trace(model, {"p": (-1, 1)}, cycles=True, marks=[0.25]).pointset(1)
    assert cycles["_T"] == pytest.approx(math.pi, rel=1e-6)
    assert cycles["x_max"] ** 2 == pytest.approx(cycles["p"], abs=1e-5)
    assert cycles.bylabel("H")[0].labels["H"]["data"].w == pytest.approx(2)
    (mark,) = cycles.bylabel("UZ")
    orbit = mark.labels["UZ"]["cycle"]
    assert np.hypot(orbit["x"], orbit["y"]) == pytest.approx(0.5, rel=1e-5)
    assert mark.labels["LC"]["stab"] == "S"


@pytest.mark.parametrize("calls", [1, 10, 40, 120, 200])
def test_ctrl_c_keeps_what_pycont_has(calls, monkeypatch):
    from contlab.engines.pycont.continuers import Continuer

    correct, made = Continuer.correct, []

    def counted(*arguments):
        made.append(None)
        if len(made) == calls:
            signal.raise_signal(signal.SIGINT)
        return correct(*arguments)

    monkeypatch.setattr(Continuer, "correct", counted)
    with pytest.raises(Interrupted) as caught:
        contlab.trace(FOLDS, {"gamma": (-5, 5)}, engine="pycont")
    diagram = caught.value.diagram
    assert diagram.interrupted and not diagram.complete
    assert len(diagram.branches) == (calls > 1)
    for branch in diagram.branches:
        x = branch.state["x"]
        assert "interrupted" in branch.ends and len(branch) > 3
        assert branch.parameters["gamma"] == pytest.approx(x**3 - 3 * x, abs=1e-8)


@pytest.mark.parametrize(
    "names",
    [
        ("__import__", "exec", "eval"),
        ("import", "class", "print"),
        ("self", "ds", "parsinps"),
        ("xnew0", "x", "array"),
        ("math", "numpy", "scipy"),
        ("None", "not", "lambda"),
        ("exit", "open", "__builtins__"),
        ("ｅｘｅｃ", "initcond", "sum"),
    ],
)
@pytest.mark.parametrize("text", ["x\nopen('ran', 'w')#'''\"\"\"", "import"])
def test_no_name_or_title_is_executed(names, text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x, p, q = names
    model = Model(
        equations={x: f"{p} - {q}*{x}^2*exp(0)"},
        parameters={p: 1, q: 1},
        start={x: 1},
        name=text,
        title=text,
        source=text,
        labels={x: text},
    )
    diagram = contlab.trace(model, {p: (-1, 2)}, engine="pycont")
    assert found(diagram) == [("LP", pytest.approx(0, abs=1e-9))]
    assert not list(tmp_path.iterdir())
