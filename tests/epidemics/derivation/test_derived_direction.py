"""The direction at R0 = 1 is that in the varied parameter."""

import json
from dataclasses import replace
from math import sqrt

import pytest

import contlab
from contlab import InputError, Model
from contlab.cli import main

# It is backward exactly if delta*muv > muh*(b*bv + muv) where R0 = 1.
VECTOR = """
[model.equations]
Sh = "Lh - b*bh*Sh*Iv/(Sh + Ih) - muh*Sh"
Ih = "b*bh*Sh*Iv/(Sh + Ih) - (muh + delta)*Ih"
Sv = "Lv - b*bv*Sv*Ih/(Sh + Ih) - muv*Sv"
Iv = "b*bv*Sv*Ih/(Sh + Ih) - muv*Iv"
[model.parameters]
Lh = 10
muh = 0.01
delta = 0.04
Lv = 500
muv = 0.1
b = 1
bh = 0.5
bv = 0.5
"""
# The growth of I when rare is beta*(1 - p) - gamma - c, and a = 2*(c*k - beta).
TREATMENT = Model(
    equations={"I": "beta*I*(1 - p - I) - gamma*I - c*I/(1 + k*I)"},
    parameters={"beta": 2, "p": 0.1, "gamma": 0.1, "c": 0.4, "k": 3},
)


@pytest.mark.parametrize(
    ("flags", "name", "critical", "direction"),
    [
        (["--vary", "b=0.01:2"], "b", sqrt(0.004), "backward"),
        (["--vary", "bv=1e-4:1"], "bv", 0.002, "backward"),
        ([], "bh", 0.002, "forward"),
    ],
)
def test_it_depends_on_the_way_to_the_threshold(tmp_path, capsys, flags, name, critical, direction):
    (path := tmp_path / "vector.toml").write_text(VECTOR)
    assert main(["derive", str(path), "--json", "--no-check", *flags]) == 0
    found = json.loads(capsys.readouterr().out)["backward"]
    assert (found["critical"]["name"], found["direction"]) == (name, direction)
    assert found["critical"]["value"] == pytest.approx(critical, rel=1e-12)
    assert found["critical"]["formula"]


def test_coverage_lowers_R0():
    found = contlab.derive(replace(TREATMENT, ranges={"p": (0, 1)}))
    critical, a, b = found.backward.critical, found.backward.a, found.backward.b
    assert (critical.name, found.backward.direction) == ("p", "forward")
    assert (critical.value, a.value, b.value) == pytest.approx((0.75, 2 * (1.2 - 2), -2))
    assert "falls as p rises" in repr(found)


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"k": (0, 9)}, "The varied k does not enter R0"),
        ({"p": (0, 0.5)}, "No p from 0 to 0.5 was found"),
        (None, "No parameter is varied"),
    ],
)
def test_failing_that_it_names_the_parameter_that_it_moved(vary, words):
    found = contlab.derive(TREATMENT, vary=vary)
    assert found.backward.critical.value == pytest.approx(0.5 / 0.9)
    assert found.backward.direction == "backward"
    assert words in repr(found)
    assert "so beta is moved" in repr(found)


def test_each_crossing_has_its_own_direction():
    # R0 = 1 at k = 1 and k = 3, and a = 2*(k - 2).
    equations = {"I": "beta*I*(1 - I) - (k - 2)^2*I - I/(1 + k*I)"}
    found = contlab.derive(
        Model(equations=equations, parameters={"beta": 2, "k": 2}), vary={"k": (0, 5)}
    )
    assert (found.backward.critical.value, found.backward.direction) == (
        pytest.approx(1),
        "forward",
    )
    assert "again at k = 3, where it is backward" in repr(found)


def test_a_parameter_inside_a_general_function_gives_numbers():
    model = Model(
        equations={"S": "1 - cover(M) - beta*S*I - S", "I": "beta*S*I - I", "M": "I - M"},
        functions={"cover(M)": "min(p + M, 1)"},
        parameters={"beta": 4, "p": 0.2},
    )
    found = contlab.derive(model, vary={"p": (0, 0.9)}).backward
    assert (found.critical.formula, found.direction) == (None, "forward")
    assert (found.critical.value, found.b.value) == pytest.approx((0.75, -4))


@pytest.mark.parametrize("vary", [{"q": (0, 1)}, {"p": (1, 0)}, {"p": (0, float("inf"))}, "p"])
def test_a_bad_range_is_refused(vary):
    with pytest.raises(InputError):
        contlab.derive(TREATMENT, vary=vary)


def test_no_criterion_is_stated_where_the_theorem_does_not_apply():
    rates = {x: f"beta*{x}*(1 - I1 - I2) - gamma*{x}" for x in ("I1", "I2")}
    strains = contlab.Model(equations=rates, parameters={"beta": 0.5, "gamma": 0.25})
    found = contlab.derive(strains, infected=["I1", "I2"])
    assert found.backward is None
    assert any("so the theorem does not apply" in note for note in found.notes)
    assert "It is backward if" not in repr(found)
