"""`infected` and `new_infections` go wherever a model goes."""

import pytest

import contlab
from contlab import InputError
from contlab.cli import main
from contlab.report.document import from_document, to_document

STUDY = """[model]
infected = ["I"]
[model.equations]
I = "β*I*(1 - I) - gamma*I"
[model.new_infections]
I = "β*I*(1 - I)"
[model.parameters]
"β" = 2
gamma = 1
"""


@pytest.fixture
def study(tmp_path):
    (path := tmp_path / "sis.toml").write_text(STUDY, encoding="utf-8")
    return path


def named(model):
    return model.infected, dict(model.new_infections)


NAMED = ("I",), {"I": "β*I*(1 - I)"}


@pytest.mark.parametrize("suffix", [".toml", ".ode"])
def test_they_survive_export(study, suffix):
    out = study.with_name("copy" + suffix)
    assert main(["export", str(study), "--out", str(out)]) == 0
    assert named(contlab.load(out)) == NAMED


def test_they_survive_storing_and_older_results_open_without_them(study):
    document = to_document(contlab.trace(contlab.load(study), {"β": (0.5, 3)}))
    assert named(from_document(document).model) == NAMED
    del document["model"]["infected"], document["model"]["new_infections"]
    assert named(from_document(document).model) == ((), {})


def test_they_are_inherited_until_replaced_or_outdated(study):
    def loaded(text):
        (path := study.with_name("other.toml")).write_text(f"[model]\n{text}", encoding="utf-8")
        return named(contlab.load(path))

    assert loaded('file = "sis.toml"\n[model.parameters]\ngamma = 2') == NAMED
    assert loaded('file = "sis.toml"\n[model.equations]\nI = "β*I - gamma*I^2"') == (("I",), {})
    assert loaded('use = "sir-information"') == (("I",), {})
    assert loaded('use = "sir-information"\ninfected = ["I", "M"]') == (("I", "M"), {})


def test_they_are_shown(study, capsys):
    assert main(["show", str(study)]) == 0
    shown = capsys.readouterr().out
    assert "Infected states: I" in shown
    assert "I  gains  β*I*(1 - I)" in shown


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('["J"]', "line 2: infected: 'J' is not a state"),
        ('["I", "I"]', "line 2: infected: 'I' is given twice"),
        ('"I"', "line 2: 'infected' must be a list"),
    ],
)
def test_a_slip_is_refused_at_its_line(study, text, message):
    study.write_text(STUDY.replace('["I"]', text), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        contlab.load(study)
