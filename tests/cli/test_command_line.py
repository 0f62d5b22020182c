import json
import os
import subprocess
import sys
from dataclasses import replace

import pytest

import contlab
from contlab.cli import main
from contlab.model import registry
from contlab.results import Branch, Diagram, Point
from contlab.support.progress import announce

SIS = """
title = "[bold]β[/nothing] $5"
[model]
equations.I = "beta*I*(1 - I) - recovery(I)"
functions."recovery(x)" = "gamma*x"
parameters = {beta = 0.5, gamma = "1/7"}
start.I = 0.7
bounds.I = [0, 1]
[[vary]]
name = "beta"
range = [0.1, 1]
"""
CLAIM = '[[claim]]\ntype = "BP"\nparameter = "beta"\nvalue = "{}"'


@pytest.fixture(autouse=True)
def studies(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    claims = {"sis": "", "right": CLAIM.format("gamma"), "wrong": CLAIM.format("1.001*gamma")}
    for name, claim in claims.items():
        (tmp_path / f"{name}.toml").write_text(SIS + claim, encoding="utf-8")


@pytest.fixture
def command(capsys):
    def command(line):
        return main(line.split()), *capsys.readouterr()

    return command


@pytest.fixture
def engines(monkeypatch):
    """Stand-ins for the engines, by name."""
    chosen, load = {}, registry.load

    def stand_in(group, name):
        entry = load(group, name)
        return replace(entry, trace=chosen[name]) if name in chosen else entry

    monkeypatch.setattr(registry, "load", stand_in)
    return chosen


def invasion(request):
    branch = Branch(
        kind="equilibrium",
        parameters={"beta": [0.1, 1 / 7, 1]},
        state={"I": [0, 0, 0]},
        stable=[True, False, False],
        ends=("range", "range"),
        reasons=("low end reached", "high end reached"),
    )
    point = Point(
        type="BP", parameters={"beta": 1 / 7}, state={"I": 0}, branch=0, meaning="it invades"
    )
    return Diagram(request=request, engine="native", points=(point,), branches=(branch,))


def process(line, **options):
    return subprocess.Popen([sys.executable, "-m", "contlab", *line.split()], **options)


def test_json_is_all_of_standard_output(command):
    status, out, _ = command("run sis.toml --json --set gamma=0.3 --vary beta=0.2:2")
    document = json.loads(out, parse_constant=pytest.fail)
    [point] = document["points"]
    assert (status, document["format"], document["claims"], point["type"]) == (0, 1, [], "BP")
    assert point["parameters"]["beta"] == pytest.approx(0.3, rel=1e-9)
    assert {branch["kind"] for branch in document["branches"]} == {"equilibrium"}


def test_define_brings_its_own_parameters(command):
    _, out, _ = command("run sis.toml --json --define recovery(x)=k*x --set k=0.4")
    assert json.loads(out)["points"][0]["parameters"]["beta"] == pytest.approx(0.4, rel=1e-9)


def test_a_registered_model_is_checked_against_its_paper(command):
    status, out, _ = command("run sir-information")
    assert status == 0
    assert out.count("agrees") >= 2
    assert max(map(len, out.splitlines())) <= 80


@pytest.mark.parametrize("columns", ["80", "20"])
def test_tables_say_everything_and_cut_no_number(command, engines, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", columns)
    engines["native"] = lambda request: replace(invasion(request), warnings=("unsure\x1b[2J",))
    status, out, _ = command("run right.toml")
    assert (status, out.count("0.1428571429")) == (0, 3)
    for text in ("[bold]β[/nothing] $5", "it invades", "high end reached", r"unsure\x1b[2J"):
        assert text in " ".join(out.split())


def test_a_failed_claim_exits_1(command):
    status, out, _ = command("run wrong.toml --json")
    assert (status, json.loads(out)["claims"][0]["verdict"]) == (1, "disagrees")


def test_a_failed_branch_exits_3_and_is_still_written(command, engines):
    def failing(request):
        diagram = invasion(request)
        return replace(diagram, branches=(replace(diagram.branches[0], ends=("range", "failure")),))

    engines["native"] = failing
    status, out, _ = command("run sis.toml --out kept")
    assert status == 3
    assert "Incomplete" in out
    assert not contlab.load_result("kept").complete


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run sir-informaton", "did you mean 'sir-information'"),
        ("run siss.toml", "did you mean 'sis.toml'"),
        ("run .", "is a folder"),
        ("run", "TARGET"),
        ("run sis.toml --cycle", "did you mean '--cycles'"),
        ("run sis.toml --vary beta=1:0.1", "reversed"),
        ("run sis.toml --vary beta=1", "NAME=LOW:HIGH"),
        ("run sis.toml --vary gamma", "needs a range"),
        ("run sis.toml --vary I=0:1", "is a state"),
        ("run sis.toml --vary beta --vary gamma=1:2", "outside its range"),
        ("run sis.toml --set gama=1", "did you mean 'gamma'"),
        ("run sis.toml --set gamma", "NAME=VALUE"),
        ("run sis.toml --set gamma=fast", "not constant"),
        ("run sis.toml --define recovry(x)=x", "did you mean 'recovery'"),
        ("run sis.toml --define recovery(x)=k*x", "'k' is not"),
        ("run sis.toml --engine auto", "unknown engine"),
        ("run sis.toml --json --out sis.toml/results", "not a folder"),
        ("verify right.toml --out sis.toml", "not a folder"),
        ("verify sis.toml", "nothing to verify"),
        ("show hil", "did you mean 'hill'"),
    ],
)
def test_bad_input_gives_one_line_before_any_work(command, engines, line, cause):
    engines["native"] = lambda _: pytest.fail("the engine ran")
    status, out, err = command(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_compiling_is_always_announced_and_chatter_is_not(command, engines):
    def talkative(request):
        for message in ("Tracing", "Compiling the kernels", "Tracing"):
            announce(message)
        print("a plugin's noise")
        return invasion(request)

    engines["native"] = talkative
    _, out, err = command("run sis.toml --json")
    assert err == "Compiling the kernels\na plugin's noise\n"
    assert json.loads(out)["points"]


def test_ctrl_c_leaves_no_traceback(command, engines):
    def interrupted(_):
        raise KeyboardInterrupt

    engines["native"] = interrupted
    assert command("run sis.toml") == (130, "", "contlab: interrupted\n")


def test_verify_sets_both_engines_beside_the_formula(command, tmp_path):
    status, out, _ = command("verify right.toml --out audit")
    [line] = [line for line in out.splitlines() if "BP in beta" in line]
    *_, analytic, native, pycont, verdict = line.split()
    assert (status, verdict) == (0, "agrees")
    assert [*map(float, (analytic, native, pycont))] == pytest.approx([1 / 7] * 3, rel=1e-7)
    [claim] = json.loads((tmp_path / "audit/summary.json").read_text())["claims"]
    assert (claim["study"], set(claim["numeric"])) == ("right", {"native", "pycont"})
    assert contlab.load_result("audit/right").claims[0].numeric == claim["numeric"]
    assert (tmp_path / "audit/right/diagram.png").exists()


def test_verify_fails_if_any_claim_does(command):
    status, out, _ = command("verify wrong.toml right.toml --json")
    verdicts = [claim["verdict"] for claim in json.loads(out)["claims"]]
    assert (status, verdicts) == (1, ["disagrees", "agrees"])


def test_verify_does_not_pass_on_one_engine(command, engines):
    def refusing(_):
        raise contlab.InputError("too large")

    engines |= {"native": invasion, "pycont": refusing}
    status, out, _ = command("verify right.toml")
    assert status == 3
    assert "only one engine" in out


def test_list_and_show(command):
    listed = command("list")[1].split()
    assert {"sir-information", "hill", "native", "pycont"} <= set(listed)
    assert "beta*I*(1 - I) - recovery(I)" in command("show sis.toml")[1]
    assert "Source:" in command("show sir-information")[1]
    assert registry.load("coverage", "hill").formula in command("show hill")[1]


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"contlab {contlab.__version__}\n"


def test_an_ascii_terminal_works():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    with process("show sis.toml", stdout=subprocess.PIPE, env=environment) as running:
        assert rb"\u03b2" in running.stdout.read()
    assert running.returncode == 0


def test_a_closed_pipe_is_quiet():
    reading, writing = os.pipe()
    os.close(reading)
    with process("list", stdout=writing, stderr=subprocess.PIPE) as running:
        os.close(writing)
        assert running.stderr.read() == b""
    assert running.returncode == 141


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_run_without_a_figure_loads_only_what_it_needs(flags):
    script = (
        "import sys, contlab.cli; contlab.cli.main(['run', 'right.toml', *sys.argv[1:]]);"
        "print(*sys.modules, file=sys.stderr);"
        "print(contlab.model.registry._installed.cache_info().misses, file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", script, *flags], capture_output=True, text=True)
    assert "BP" in done.stdout
    *loaded, scans_for_plugins = done.stderr.split()
    assert not {"matplotlib", "PyDSTool", "sympy", "rich.console"} & set(loaded)
    assert scans_for_plugins == "0"


@pytest.mark.parametrize(("asked", "used"), [({}, "1"), ({"OMP_NUM_THREADS": "3"}, "3")])
def test_the_command_uses_one_blas_thread_unless_told_otherwise(asked, used):
    script = (
        "import os, sys, contlab.cli; assert 'numpy' not in sys.modules; contlab.cli.main();"
        "print(os.environ['OMP_NUM_THREADS'], file=sys.stderr)"
    )
    plain = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"}
    command = [sys.executable, "-c", script, "run", "right.toml", "--json"]
    done = subprocess.run(command, env=plain | asked, capture_output=True, text=True, check=True)
    assert done.stderr.split()[-1] == used
