"""Exported models read back the same, and XPPAUT agrees where it is installed."""

import math
import random
import runpy
import shutil
import subprocess

import pytest

import contlab
from contlab.cli import main
from contlab.formats.pydstool_script import script_text
from contlab.formats.study.writer import study_text
from contlab.formats.xpp.writer import ode_text
from contlab.model.expression import evaluate
from contlab.model.model import Model, right_sides
from contlab.pydstool.names import pydstool_names
from contlab.pydstool.reader import from_generator

AWKWARD = Model(
    title='"""\nraise SystemExit # \\',
    equations={
        "S": "-2^β^2*s + heav(T - 3) - f(-s, S)",
        "s": "ifpos(S, log(S), 1) - max(s, S, a_very_long_name)/-a_very_long_name2 + late",
        "x": " - ".join(f"{k}*x/(S + {k})" for k in range(1, 120)),
    },
    functions={"late": "early*2", "f(t, sum)": "t^-2*sum + early", "early": "s*T"},
    parameters={"β": 1.5, "T": 3, "a_very_long_name": 1 / 3, "a_very_long_name2": -1e-7},
    start={"S": 0.5, "s": 0.25, "x": 2},
    bounds={"S": (0, math.inf)},
)
MODELS = [AWKWARD, *map(contlab.load, ["sir-information", "sis-seasonal", "discrete-sir"])]


def rates(model, state):
    values = {**model.parameters, **state, "t": 0.0}
    trees = zip(model.states, right_sides(model), strict=True)
    return {name: evaluate(tree, values) for name, tree in trees}


def read_back(model, write, path):
    path.write_text(write(model, ()), encoding="utf-8")
    return contlab.load(path)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("write", "name"), [(study_text, "m.toml"), (ode_text, "m.ode")])
def test_files_read_back_the_same(tmp_path, model, write, name):
    back = read_back(model, write, tmp_path / name)
    for part in ("states", "kind", "parameters", "start", "bounds", "period"):
        assert getattr(back, part) == getattr(model, part)
    assert rates(back, model.start) == pytest.approx(rates(model, model.start), rel=1e-13, abs=0)


@pytest.mark.parametrize("model", MODELS)
def test_scripts_read_back_the_same(tmp_path, model):
    path, names = tmp_path / "m.py", pydstool_names(model)
    path.write_text(script_text(model, ()), encoding="utf-8")
    back = from_generator(runpy.run_path(str(path))["generator"])
    assert back.kind == model.kind
    assert back.bounds == {names[state]: ends for state, ends in model.bounds.items()}
    expected = {names[state]: rate for state, rate in rates(model, model.start).items()}
    assert rates(back, back.start) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.skipif(shutil.which("xppaut") is None, reason="XPPAUT is not installed")
@pytest.mark.parametrize("model", MODELS)
def test_xppaut_computes_the_same(tmp_path, model):
    # One step of its discrete method is the right-hand side itself, in single precision.
    step = "@ meth=discrete,total=1,bound=1e30\ndone\n"
    (tmp_path / "m.ode").write_text(ode_text(model, ()).removesuffix("done\n") + step, "utf-8")
    subprocess.run(["xppaut", "-silent", "m.ode"], cwd=tmp_path, timeout=30, capture_output=True)
    theirs = map(float, (tmp_path / "output.dat").read_text().splitlines()[1].split()[1:])
    assert [*theirs] == pytest.approx([*rates(model, model.start).values()], rel=3e-7, abs=1e-18)


def test_random_expressions_survive_an_ode_file(tmp_path):
    rng = random.Random(11)
    forms = ["{}+{}", "{}-{}", "{}*{}", "{}/(2+sin({}))", "-{}", "({})", "heav({})", "min({},{})"]
    forms += ["ifpos({},{},{})", "abs({})^2^0.5", "2^-cos({})", "({})^2"]

    def expression(depth):
        if not depth:
            return rng.choice(["x", "X", "0", "1", "0.3"])
        return rng.choice(forms).format(*(expression(depth - 1) for _ in range(3)))

    for _ in range(100):
        model = Model(equations={"x": expression(4), "X": expression(2)})
        back, state = read_back(model, ode_text, tmp_path / "m.ode"), {"x": 0.7, "X": -1.2}
        assert back.start == {}
        assert rates(back, state) == pytest.approx(rates(model, state), rel=1e-12)


def test_the_command_keeps_ranges_and_overwrites_nothing(tmp_path, capsys):
    path = tmp_path / "m.ode"
    assert main(["export", "sir-information", "--out", str(path)]) == 0
    assert contlab.load(path).ranges == contlab.load("sir-information").ranges
    written = path.read_bytes()
    assert main(["export", "discrete-sir", "--out", str(path)]) == 2
    assert "exists already" in capsys.readouterr().err
    assert path.read_bytes() == written
    assert main(["export", str(path), "--out", str(tmp_path / "m.txt")]) == 2
    assert main(["export", str(path)]) == 0
    assert "[[vary]]" in capsys.readouterr().out
