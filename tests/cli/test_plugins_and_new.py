import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from contlab.cli import main

PAGE = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text(encoding="utf-8")
FAULTY = """
from dataclasses import replace
from contlab.plugin import Reviewer
from my_paper import SIS

WRONG = 3
def theory(model, vary):
    yield 1 / 0
RAISING = replace(SIS, theory=theory)
def engine(request):
    raise RuntimeError("out of order")
def idle(request):
    pass
RESPONSIVE = replace(
    SIS,
    equations={"I": "beta*I*(1 - I - p(I)) - gamma*I"},
    functions={"p(I)": "I"},
    responses=["p"],
)
def silent(model, vary):
    return []
def unlisted(model, vary):
    return []
MISJUDGED = replace(RESPONSIVE, theory=silent)
UNLISTED = replace(RESPONSIVE, theory=unlisted)
REVIEWER = Reviewer(theories=[silent], review=engine, with_memory=lambda *_: None)
"""
ENTRY_POINTS = {
    "my_paper": """
[contlab.models]
my-sis = my_paper:SIS
twice = my_paper:SIS
[contlab.coverage]
saturating = my_paper:SATURATING
[contlab.engines]
disease-free = my_paper:disease_free
[contlab.audits]
my-audit = my_paper:AUDIT
[contlab.reviewers]
my-reviewer = my_paper:REVIEWER
""",
    "faulty": """
[contlab.models]
exits = exiting:MODEL
wrong = faulty:WRONG
raising = faulty:RAISING
sir-information = faulty:RAISING
twice = faulty:RAISING
responsive = faulty:RESPONSIVE
misjudged = faulty:MISJUDGED
unlisted = faulty:UNLISTED
[contlab.engines]
failing = faulty:engine
idle = faulty:idle
[contlab.audits]
wrong-audit = faulty:WRONG
[contlab.reviewers]
a-wrong-one = faulty:WRONG
failing = faulty:REVIEWER
""",
}
COMMANDS = [
    "list",
    "run my-sis --json",
    "run my-sis --vary gamma=0.1:1 --json",
    "run my-sis --engine disease-free --json",
    "run sir-information --define saturating --json",
    "verify my-audit wrong-audit --json",
    "run raising --json",
    "run my-sis --engine failing",
    "run my-sis --engine idle",
    "run twice",
    "coverage I/2 I*(1-I) --model responsive --no-cycles --json",
    "coverage --model misjudged --no-cycles --json",
    "coverage --model misjudged --kernel erlang-2",
    "coverage --model unlisted --no-cycles --json",
]
DRIVER = """
import contextlib, io, json, pickle, sys
import contlab
from contlab.cli import main

def outcome(line):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        with contextlib.redirect_stderr(io.StringIO()) as errors:
            return main(line.split()), out.getvalue(), errors.getvalue()

model = contlab.load("my-sis")
assert pickle.loads(pickle.dumps(model)).theory == model.theory
print(json.dumps({line: outcome(line) for line in sys.argv[1:]}))
"""


def wheel(folder, name, modules):
    path, info = folder / f"{name}-1-py3-none-any.whl", f"{name}-1.dist-info"
    files = modules | {
        f"{info}/METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n",
        f"{info}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        f"{info}/entry_points.txt": ENTRY_POINTS[name],
        f"{info}/RECORD": "",
    }
    with zipfile.ZipFile(path, "w") as archive:
        for member, text in files.items():
            archive.writestr(member, text)
    return path


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """Of each command, with the code of the manual's page and a faulty package installed."""
    folder = tmp_path_factory.mktemp("plugins")
    documented = "\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL))
    wheels = [
        wheel(folder, "my_paper", {"my_paper.py": documented}),
        wheel(folder, "faulty", {"faulty.py": FAULTY, "exiting.py": "raise SystemExit('gone')"}),
    ]
    install = ["install", "--no-deps", "--no-index", "--target", folder / "site", *wheels]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    environment = os.environ | {"PYTHONPATH": str(folder / "site"), "COLUMNS": "200"}
    command = [sys.executable, "-c", DRIVER, *COMMANDS]
    return json.loads(subprocess.check_output(command, env=environment, cwd=folder))


def document(outcomes, line, status=0):
    assert outcomes[line][0] == status, outcomes[line][2]
    return json.loads(outcomes[line][1])


def test_a_plugins_thresholds_are_checked(outcomes):
    (claim,) = document(outcomes, "run my-sis --json")["claims"]
    assert claim["verdict"] == "agrees" and claim["numeric"]["native"] == pytest.approx(0.25)
    (claim,) = document(outcomes, "run my-sis --vary gamma=0.1:1 --json")["claims"]
    assert claim["verdict"] == "undecided" and "not in gamma" in claim["statement"]


def test_a_plugins_engine_coverage_function_and_audit_run(outcomes):
    traced = document(outcomes, "run my-sis --engine disease-free --json")
    assert traced["claims"][0]["numeric"] == {"disease-free": pytest.approx(0.25)}
    model = document(outcomes, "run sir-information --define saturating --json")["model"]
    assert "exp(-M/K)" in model["functions"]["p1(M)"] and "S" in model["equations"]
    summary = document(outcomes, "verify my-audit wrong-audit --json", status=3)
    assert [claim["verdict"] for claim in summary["claims"]] == ["agrees"]
    assert [audit["complete"] for audit in summary["audits"]] == [True, False]


def test_a_plugins_reviewer_serves_any_model_with_its_theory(outcomes):
    line = "coverage I/2 I*(1-I) --model responsive --no-cycles --json"
    rising, falling = document(outcomes, line)["functions"]
    assert [each["holds"] for each in rising["assumptions"]] == [True]
    assert [each["holds"] for each in falling["assumptions"]] == [False]
    assert not any("reviewer" in warning for warning in rising["warnings"])


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("misjudged", "'failing' stopped: RuntimeError: out of order"),
        ("unlisted", "'a-wrong-one' (faulty:WRONG) failed to load"),
    ],
)
def test_a_broken_reviewer_leaves_the_analysis(outcomes, model, cause):
    analysis = document(outcomes, f"coverage --model {model} --no-cycles --json")
    assert [point["type"] for point in analysis["points"]] == ["BP"]
    assert cause in analysis["warnings"][0]


def test_the_list_reports_each_broken_plugin_beside_the_rest(outcomes):
    status, listing, _ = outcomes["list"]
    assert status == 0
    for words in (
        "SIS with standard incidence",
        "SystemExit: gone",
        "must be of type Model",
        "must be of type Audit",
        "must be of type Reviewer",
        "'sir-information' of faulty is ignored",
    ):
        assert words in " ".join(listing.split())


def test_a_theory_that_raises_leaves_the_diagram(outcomes):
    traced = document(outcomes, "run raising --json")
    assert [point["type"] for point in traced["points"]] == ["BP"]
    assert "ZeroDivisionError" in traced["claims"][0]["statement"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run my-sis --engine failing", "'failing' stopped: RuntimeError: out of order"),
        ("run my-sis --engine idle", "not a Diagram"),
        ("run twice", "remove one"),
        ("coverage --model misjudged --kernel erlang-2", "must be of type Model"),
    ],
)
def test_using_a_broken_plugin_names_the_cause(outcomes, line, cause):
    assert outcomes[line][0] == 2 and cause in outcomes[line][2]


def test_a_new_study_runs_and_is_never_overwritten(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["new"]) == 0
    capsys.readouterr()
    assert main(["run", "study.toml", "--json"]) == 0
    (point,) = json.loads(capsys.readouterr().out)["points"]
    assert point["parameters"]["p"] == pytest.approx(0.9)
    Path("study.toml").write_text("mine")
    assert main(["new", "study"]) == 2
    assert Path("study.toml").read_text() == "mine"
