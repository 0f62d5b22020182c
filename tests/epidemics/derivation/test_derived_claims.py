"""The derived conditions against diagrams, on the command line and in Python."""

import json
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

import contlab
from contlab import InputError, Model
from contlab.cli import main
from contlab.epidemics.derivation.checking import Checker, mp
from contlab.epidemics.derivation.results import Derivation
from contlab.epidemics.derivation.stability import criteria
from contlab.support.workers import Workers, send_partial

TREATMENT = """
[model.equations]
I = "beta*I*(1 - I) - gamma*I - c*I/(1 + b*I)"
[model.parameters]
beta = 0.05
gamma = 0.1
c = 0.4
b = 20
[model.bounds]
I = [0, 1]
[[vary]]
name = "beta"
range = [0.01, 1]
"""


def located(claims):
    assert not any(claim.failed for claim in claims)
    return {c.type: c.analytic for c in claims if c.analytic is not None and c.verdict == "agrees"}


def test_the_command_checks_a_backward_bifurcation(tmp_path, capsys):
    (path := tmp_path / "treatment.toml").write_text(TREATMENT)
    assert main(["derive", str(path), "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["R0"]["formula"] == "beta/(c + gamma)"
    assert document["R0"]["value"] == pytest.approx(0.1)
    assert document["backward"]["direction"] == "backward"
    assert document["backward"]["a"]["value"] == pytest.approx(2 * (20 * 0.4 - 0.5))
    # (beta (1 - I) - gamma)(1 + b I) = c has a double root where its discriminant vanishes.
    fold = max(np.roots([19**2 + 80, -2 * 19 * 2 - 80 * 0.5, 4]))
    found = {c["type"]: c["analytic"] for c in document["claims"] if c["analytic"]}
    assert found == pytest.approx({"BP": 0.5, "LP": fold}, rel=1e-11)
    assert {claim["verdict"] for claim in document["claims"]} == {"agrees"}


def test_the_hopf_window_is_the_papers_and_does_not_come_from_the_diagram():
    model = contlab.load("sir-information")
    found, diagram = contlab.derive(model), contlab.trace(model)
    papers = [c.analytic for c in contlab.compare(diagram) if c.type == "H"]
    claims = [c for c in found.compare(diagram) if c.type == "H"]
    assert [c.analytic for c in claims] == pytest.approx(papers, rel=1e-11)
    assert [c.verdict for c in claims] == ["agrees"] * 2
    emptied = [c for c in found.compare(replace(diagram, points=())) if c.type == "H"]
    assert [(c.analytic, c.verdict) for c in emptied] == [(c.analytic, "missed") for c in claims]

    assert pickle.loads(pickle.dumps(found)) == found
    with pytest.raises(FrozenInstanceError):
        found.R0 = None
    assert "$$R_{c} = R_{0}" in found._repr_html_()
    assert r"\subsection*{Endemic state}" in found.latex()
    with pytest.raises(InputError, match="another model"):
        found.compare(contlab.trace(contlab.load("allen-sir")))


def test_a_neutral_saddle_is_no_hopf_point():
    model = Model(equations={"x": "y", "y": "k*x + p*y"}, parameters={"k": 1, "p": 0.5})
    found = contlab.derive(model)
    assert found.R0 is None
    assert located(found.compare(contlab.trace(model, {"p": (-1, 2)}))) == {}
    assert located(found.compare(contlab.trace(model.set(k=-1), {"p": (-1, 2)}))) == {
        "H": pytest.approx(0, abs=1e-12)
    }


def test_a_formula_is_not_used_where_its_piece_of_a_kink_ends():
    equations = {"I": "beta*(1 - I)*I*(1 - max(I - I1, 0)) - I"}
    model = Model(equations=equations, parameters={"beta": 2, "I1": 0.1}, bounds={"I": (0, 1)})
    (claim,) = contlab.derive(model).compare(contlab.trace(model, {"I1": (-0.5, 0.3)}))
    assert claim.verdict == "undecided"
    assert "fails at I1 = -0.5" in claim.statement


@pytest.mark.parametrize("size", [2, 3, 4])
@pytest.mark.parametrize("discrete", [False, True])
def test_the_criteria_tell_a_complex_pair_from_a_real_one(size, discrete):
    others = [-0.3, -0.6][: size - 2]
    critical = [np.exp(2j), np.exp(-2j)] if discrete else [2j, -2j]
    for pair, is_complex in ((critical, True), ([2, 0.5] if discrete else [2, -2], False)):
        coefficients = list(np.poly([*pair, *others]).real[1:])
        zero, positive = criteria(coefficients, discrete)["NS" if discrete else "H"]
        assert zero == pytest.approx(0, abs=1e-12)
        assert (min(positive) > 0) == is_complex


def test_the_numerical_check_refuses_a_wrong_equilibrium():
    model = Model(equations={"I": "beta*I*(1 - I) - I"}, parameters={"beta": 4})
    checker = Checker(model, {}, {})
    assert checker.is_steady(checker.values | {"I": mp.mpf("0.75")})
    assert not checker.is_steady(checker.values | {"I": mp.mpf("0.75000000001")})


def report_once_and_hang(model, end):
    send_partial(Derivation(model=model, infected=("I",)))
    threading.Event().wait()


def test_what_was_derived_is_kept_when_the_process_has_to_be_ended(monkeypatch):
    def result(workers, future, seconds):
        while workers.partial_result() is None:
            assert not wait([future], 0.01).done
        raise TimeoutError

    monkeypatch.setattr("contlab.epidemics.derivation.derive._do_algebra", report_once_and_hang)
    monkeypatch.setattr(Workers, "result", result)
    found = contlab.derive(contlab.load("sir-information"))
    assert found.infected == ("I",)
    assert found.notes == ("The derivation is unfinished: the time limit of 15 s was reached.",)


def test_the_time_limit_works_from_another_thread():
    model = contlab.load("sir-erlang-2")
    with ThreadPoolExecutor() as pool:
        found = pool.submit(contlab.derive, model, time_limit=0.01).result()
    assert not found.equilibria
    assert "time" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--infected", "i"], "infected: 'i' is not a state; did you mean 'I'?"),
        (["--new-infections", "I=beta*Z"], "new infections of I: 'Z' is not a state"),
        (["--new-infections", "S=beta*I"], "'S' is not among the infected states"),
        (["--new-infections", "I=-beta*S*I"], "a rate of new infections is negative"),
        (["--time-limit", "0"], "time limit: must be above 0"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause, capsys):
    assert main(["derive", "allen-sir", *arguments]) == 2
    assert cause in capsys.readouterr().err
