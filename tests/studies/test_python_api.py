import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import contlab

SIS = Path(__file__).with_name("sis.toml")


def test_the_public_names_are_these_and_all_resolve():
    names = {"load", "trace", "compare", "run", "load_result", "Model", "Diagram", "InputError"}
    names |= {"simulate", "coverage", "sweep", "derive"}
    assert set(contlab.__all__) == names
    assert all(callable(getattr(contlab, name)) for name in names)
    assert not hasattr(contlab, "trase")


@pytest.mark.parametrize(
    "code", ["import contlab", "import contlab.cli as c\ntry: c.main(['--help'])\nexcept: pass"]
)
def test_starting_loads_no_heavy_library(code):
    script = f"{code}\nimport sys; print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    loaded = set(done.stderr.split())
    assert "contlab" in loaded
    assert not loaded & {"numpy", "numba", "matplotlib", "symengine", "sympy", "PyDSTool"}
    assert not loaded & {"rich", "msgspec", "importlib.metadata"}


def test_the_plugin_module_loads_numpy_alone():
    script = "import contlab.plugin, sys; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "contlab.plugin" in loaded
    assert not loaded & {"scipy", "numba", "matplotlib", "symengine", "sympy", "flint", "PyDSTool"}


@pytest.mark.parametrize("marks", [[0.5], {"β": (0.5,)}])
def test_trace_finds_the_invasion_and_the_marked_solutions(marks):
    diagram = contlab.trace(contlab.load(SIS), vary={"β": (0.1, 1)}, marks=marks)
    [invasion] = [point for point in diagram.points if point.type == "BP"]
    assert invasion.parameters["β"] == pytest.approx(0.25, rel=1e-9)
    marked = {round(p.state["I"], 9): p.stable for p in diagram.points if p.type == "UZ"}
    assert marked == {0: False, 0.5: True}  # I = 0 and I = 1 - gamma/β
    assert pickle.loads(pickle.dumps(diagram)) == diagram


def test_trace_takes_a_pydstool_generator():
    model = contlab.Model(equations={"x": "r - x^2"}, parameters={"r": 1}, start={"x": 1})
    [fold] = contlab.trace(model.generator(), vary={"r": (-1, 2)}).points
    assert (fold.type, fold.parameters["r"]) == ("LP", pytest.approx(0, abs=1e-9))


def test_run_attaches_the_claims_and_stores_the_whole(tmp_path):
    diagram = contlab.run(SIS, out=tmp_path)
    [claim] = diagram.claims
    assert (claim.study, claim.analytic, claim.verdict) == ("sis", 0.25, "agrees")
    assert contlab.load_result(tmp_path) == diagram


def test_changed_equations_are_said_to_void_the_thresholds(tmp_path):
    path = tmp_path / "changed.toml"
    path.write_text('[model]\nuse = "sir-information"\nequations.M = "2*a*(k*I - M)"')
    for diagram in (contlab.run(path), contlab.trace(contlab.load(path))):
        assert diagram.claims == ()
        assert "thresholds no longer apply" in diagram.warnings[0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "give a parameter and its range"),
        ({"vary": "β"}, "give a parameter and its range"),
        ({"vary": {"β": 1}}, "two numbers"),
        ({"vary": {"β": (1, 0)}}, "reversed"),
        ({"vary": {"gama": (0, 1)}}, "did you mean 'gamma'"),
        ({"vary": {"β": (0, 1)}, "marks": 0.5}, "list of numbers"),
        ({"vary": {"β": (0, 1)}, "marks": {"gamma": [0.5]}}, "not varied"),
        ({"vary": {"β": (0, 1)}, "engine": "auto"}, "unknown engine"),
    ],
)
def test_bad_arguments_raise_input_error(arguments, cause):
    with pytest.raises(contlab.InputError, match=cause):
        contlab.trace(contlab.load(SIS), **arguments)


def test_a_name_is_not_a_model():
    with pytest.raises(contlab.InputError, match=r"contlab\.load"):
        contlab.trace("sir-information")
