import math
import pickle

import pytest

import contlab.pydstool  # noqa: F401
from contlab.model.expression import evaluate
from contlab.model.model import Model, right_sides
from contlab.pydstool.names import pydstool_names
from contlab.pydstool.reader import from_generator
from contlab.support.errors import InputError


def theory(model):
    return []


SIS = Model(
    name="sis",
    equations={"I": "force(I)*(1 - I) - gamma*I"},
    functions={"force(I)": "β*I"},
    parameters={"β": 3, "gamma": 1},
    start={"I": 1e-9},
    bounds={"I": (0, 1)},
    labels={"I": "prevalence"},
    theory=theory,
)


def own_generator(varspecs, kind="Vode_ODEsystem", **entries):
    from PyDSTool import Generator

    entries = {"pars": {"a": 0.5, "b": 2.0}, "ics": dict.fromkeys(varspecs, 1.0)} | entries
    return getattr(Generator, kind)({"name": "mine", "varspecs": varspecs, **entries})


def values_of(model, **state):
    return [evaluate(tree, {**model.parameters, **state, "t": 0}) for tree in right_sides(model)]


def test_a_flow_integrates_to_the_logistic_curve():
    from PyDSTool.Generator import Vode_ODEsystem

    generator = SIS.generator()
    assert type(generator) is Vode_ODEsystem
    orbit = generator.compute("orbit").sample()
    exact = [2 / 3 / (1 + (2 / 3e-9 - 1) * math.exp(-2 * t)) for t in orbit["t"]]
    assert list(orbit["I"]) == pytest.approx(exact, rel=1e-6, abs=0)
    assert exact[-1] == pytest.approx(2 / 3)


def test_a_state_keeps_its_sign_through_a_deep_trough():
    model = Model(equations={"I": "I*(s - 20)", "s": "1"}, start={"I": 1e-4, "s": 0})
    generator = model.generator()
    generator.set(tdata=[0, 40])
    orbit = generator.compute("orbit").sample()
    exact = [1e-4 * math.exp(t * t / 2 - 20 * t) for t in orbit["t"]]
    assert list(orbit["I"]) == pytest.approx(exact, rel=1e-5, abs=0)


def test_a_map_iterates():
    from PyDSTool.Generator import MapSystem

    model = Model(kind="map", equations={"x": "r*x"}, parameters={"r": 0.5}, start={"x": 8})
    generator = model.generator()
    assert type(generator) is MapSystem
    assert list(generator.compute("orbit").sample()["x"][:4]) == [8, 4, 2, 1]


def test_stock_pycont_finds_a_fold():
    from PyDSTool import ContClass

    model = Model(equations={"x": "p - (x - 1)^2 - 1"}, parameters={"p": 2}, start={"x": 0})
    continuation = ContClass(model.generator())
    continuation.newCurve(
        {"name": "c", "type": "EP-C", "freepars": ["p"], "LocBifPoints": ["LP"], "MaxNumPoints": 40}
    )
    continuation["c"].forward()
    assert continuation["c"].getSpecialPoint("LP1")["p"] == pytest.approx(1)


def test_names_are_kept_or_substituted():
    expected = {name: name for name in ("S", "I", "s", "beta", "lambda", "x", "ds", "gamma_")}
    expected |= {name: name + "_" for name in ("E", "Beta", "I0", "tau", "if", "seed")}
    expected |= {"gamma": "gamma__", "E1": "E_1", "e5": "e_5", "_k": "x_k"}
    expected |= {"β": "beta_", "μ": "mu", "Λ": "Lambda", "R₀": "R0"}
    parameters = {name: 1 / (index + 2) for index, name in enumerate(expected)}
    model = Model(equations={"y": " + ".join(f"y*{n}^2" for n in expected)}, parameters=parameters)
    assert pydstool_names(model) == expected | {"y": "y"}
    total = sum(value**2 for value in parameters.values())
    assert model.generator().Rhs(0, {"y": 1})[0] == pytest.approx(total)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2 + 2^-x - (1 - x)", -9 + 1 / 8 + 2),
        ("x/(2*x)/2 - -x", 3.25),
        ("2^x^2 + (-x)^3", 512 - 27),
        ("min(x, 5, 2) + max(1, 2, x) + abs(-x) + heav(x) + heav(x - 3)", 9),
        ("atan(x)*tanh(x) + log(x)*sqrt(x)", math.atan(3) * math.tanh(3) + math.log(3) * 3**0.5),
        ("1e-7*x + cos(pi*t)", 3e-7 - 1),
    ],
)
def test_expressions_keep_their_values(text, expected):
    assert Model(equations={"x": text}).generator().Rhs(1, {"x": 3})[0] == pytest.approx(expected)


def test_the_way_back_restores_the_model_and_honours_changes():
    generator = pickle.loads(pickle.dumps(SIS.generator()))
    assert from_generator(generator) == SIS
    generator.set(pars={"gamma_": 2}, ics={"I": 0.3}, xdomain={"I": [0, 0.5]})
    model = from_generator(generator)
    assert dict(model.parameters) == {"β": 3, "gamma": 2}
    assert (model.start["I"], model.bounds["I"]) == (0.3, (0, 0.5))
    assert (model.theory, model.labels) == (theory, SIS.labels)


def test_a_users_generator_is_read():
    generator = own_generator(
        {"x": "lambda*hill(x, 2) - x^2*y", "y": "pow(x, a) - Sin(y) + half()", "out": "x + y"},
        auxvars=["out"],
        fnspecs={
            "hill": (["u", "n"], "u^n/(1 + u**n)"),
            "half": ([], "a/2"),
            "unused": (["u"], "special_erf(u)"),
        },
        pars={"a": 0.5, "lambda": 3},
        ics={"x": 0.2, "y": 0.3},
        xdomain={"x": [0, 5]},
        pdomain={"a": [0.1, 1]},
    )
    model = from_generator(generator)
    assert values_of(model, x=4, y=1) == pytest.approx([3 * 16 / 17 - 16, 2.25 - math.sin(1)])
    assert (model.kind, dict(model.start)) == ("ode", {"x": 0.2, "y": 0.3})
    assert (dict(model.bounds), dict(model.ranges)) == ({"x": (0, 5)}, {"a": (0.1, 1)})


def test_maps_macros_and_reused_terms_are_read():
    generator = own_generator(
        {"x0": "a*exp(b)", "x[i]": "for(i, 1, 2, b*x[i-1])"},
        "MapSystem",
        ics={"x0": 1, "x1": 1, "x2": 1},
        ttype=int,
        reuseterms={"exp(b)": "growth"},
    )
    model = from_generator(generator)
    assert model.kind == "map"
    assert values_of(model, x0=3, x1=4, x2=5) == pytest.approx([math.exp(2) / 2, 6, 8])


@pytest.mark.parametrize(
    "text",
    [
        "if(x<a, x, a)",
        "if(x>=a, x, a)",
        "if(x<a, a, x)",
        "if(x<a, 1, b*x)",
        "if(x<=a, 1, b*x)",
        "if(x>a, 1, if(x>=0, 2, 3))",
        "(x>a)*b + sign(x - a) + log10(b)",
    ],
)
def test_conditions_are_exact_on_both_sides_and_on_the_threshold(text):
    generator = own_generator({"x": text})
    model = from_generator(generator)
    for x in (-1, 0, 0.25, 0.5, 3):
        assert values_of(model, x=x) == pytest.approx(list(generator.Rhs(0, {"x": x})), rel=1e-15)


def test_a_choice_of_the_smaller_is_a_minimum():
    assert from_generator(own_generator({"x": "if(x<a, x, a)"})).equations["x"] == "min(x, a)"


@pytest.mark.parametrize(
    ("text", "entries", "message"),
    [
        ("special_erf(x)", {}, "equation x: .* function 'special_erf'"),
        ("f(x)", {"fnspecs": {"f": (["u"], "floor(u)")}}, "function f: .* 'floor'"),
        ("if(x==a, 1, 2)", {}, "x == a"),
        ("-x", {"vfcodeinsert_start": "pass"}, "inserted code: vfcodeinsert_start"),
    ],
)
def test_what_cannot_be_carried_is_refused_by_name(text, entries, message):
    with pytest.raises(InputError, match=message):
        from_generator(own_generator({"x": text}, **entries))


def test_events_inputs_and_other_objects_are_refused():
    from PyDSTool import Events, Generator

    event = Events.makeZeroCrossEvent("x - 2", 0, {"name": "reset"}, varnames=["x"])
    with pytest.raises(InputError, match="events: reset"):
        from_generator(own_generator({"x": "-x"}, events=[event]))
    table = Generator.InterpolateTable({"name": "table", "tdata": [0, 1], "ics": {"u": [0, 1]}})
    with pytest.raises(InputError, match="inputs: u"):
        from_generator(own_generator({"x": "u - x"}, inputs={"u": table.variables["u"]}))
    with pytest.raises(InputError, match="not InterpolateTable"):
        from_generator(table)


def test_a_generator_without_parameters_reads_back():
    model = Model(equations={"x": "1 - x"}, start={"x": 0.5})
    plain = model.generator()
    assert from_generator(plain).states == ("x",)
    assert not from_generator(plain).parameters
