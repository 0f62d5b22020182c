"""What release 0.1.0 offered still works. The pickles beside this file were written by it."""

import importlib
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import contlab
from contlab.support.aliases import MOVED

OFFERED = {
    "contlab.analytic.audit": "Audit Erratum Finding",
    "contlab.analytic.search": "Condition Family Search Steady",
    "contlab.analytic.theory": "NoOther Threshold Undecidable Undecided",
    "contlab.lab.fitting": "fit_file",
    "contlab.lab.review": "Assumption Review Slope",
    "contlab.plugin": "Audit Branch Diagram Erratum Finding Model NoOther Point Response",
    "contlab.pydstool": "to_model",
    "contlab_models.kernels": "with_memory",
}


def stored(name):
    return pickle.loads(Path(__file__).with_name(f"{name}.pickle").read_bytes())


def test_the_documented_names_import_in_a_new_process():
    lines = (f"from {home} import {', '.join(names.split())}" for home, names in OFFERED.items())
    program = "\n".join([*lines, "import contlab.lab.review", "print(contlab.lab.review.Review)"])
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "Review" in done.stdout, done.stderr


@pytest.mark.parametrize("old", MOVED)
def test_an_old_name_is_the_same_module(old):
    assert importlib.import_module(old) is importlib.import_module(MOVED[old])


def test_a_pickled_model_traces():
    (point,) = contlab.trace(stored("model"), {"beta": (0.1, 1)}).points
    assert point.parameters["beta"] == pytest.approx(0.25, rel=1e-12)


@pytest.mark.parametrize("name", ["registered", "memory"])
def test_a_pickled_model_keeps_its_theory(name):
    claims = contlab.compare(contlab.trace(stored(name), {"p0": (0, 0.95)}))
    assert "agrees" in {claim.verdict for claim in claims}
    assert not any(claim.failed for claim in claims)


def test_a_pickled_diagram_is_whole():
    diagram = stored("diagram")
    (point,) = diagram.points
    assert (point.type, point.parameters["beta"]) == ("BP", pytest.approx(0.25, rel=1e-12))
    assert [claim.verdict for claim in contlab.compare(diagram)] == ["agrees"]
    assert diagram.figures[0].insets[0].x_limits == (0.2, 0.3)
    assert "BP" in diagram._repr_html_()


def test_the_other_results_unpickle():
    assert stored("simulation").state["I"][-1] == pytest.approx(0.5)
    assert "beta/gamma" in repr(stored("derivation"))
    assert "Hopf" in repr(stored("coverage"))
    assert stored("fits").fits[0].definition.startswith("p1(")
    assert isinstance(stored("error"), contlab.InputError)


PAPER = """
from contlab.plugin import Model

def theory(model, vary):
    return []

SIS = Model(
    equations={"I": "beta*I*(1 - I - p(I)) - I"},
    functions={"p(I)": "I"},
    parameters={"beta": 2},
    bounds={"I": (0, 1)},
    ranges={"beta": (0.5, 3)},
    responses=["p"],
    theory=theory,
)
"""
LAB = """
from contlab.lab.review import Review

def review(model):
    return Review(remarks=(f"The paper has seen beta = {model.parameters['beta']:g}.",))

def with_memory(model, kernel, information):
    return model.set(beta=2.5)
"""


@pytest.mark.parametrize(
    ("package", "lab", "expected"),
    [
        ("sound_paper", LAB, "The paper has seen beta = 2.5."),
        ("faulty_paper", LAB.replace("Review(", "Reveiw("), "'faulty_paper.lab' stopped"),
    ],
    ids=["sound", "faulty"],
)
def test_a_module_lab_beside_the_theory_is_asked(package, lab, expected, tmp_path, monkeypatch):
    (tmp_path / package).mkdir()
    for name, text in {"__init__": "", "model": PAPER, "lab": lab}.items():
        (tmp_path / package / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    model = importlib.import_module(f"{package}.model").SIS
    assert expected in repr(contlab.coverage(model=model, kernel="erlang-2", cycles=False))
