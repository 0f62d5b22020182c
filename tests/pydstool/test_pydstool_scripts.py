"""Scripts in the old style, through the command and after the import."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

import pytest

from contlab.cli.pydstool import add_arguments, pydstool
from contlab.support.errors import InputError

MODEL = """\
from PyDSTool import *
spec = args(name='cubic', varspecs={'x': 'p + 3*x - x**3', 'y': 'x - y'}, pars={'p': 0})
spec.ics = {'x': 0, 'y': 0}
"""
CURVE = """\
PC = ContClass(Generator.Vode_ODEsystem(spec))
PC.newCurve(args(name='EQ', type='EP-C', freepars=['p'], MaxNumPoints=40, StepSize=0.05,
                 MaxStepSize=0.2, LocBifPoints=['LP'], SaveEigen=True))
PC['EQ'].forward()
PC['EQ'].backward()
plt.hold(True)
PC.display(('p', 'x'), stability=True)
print(sorted('%.4f' % PC['EQ'].getSpecialPoint(name)['p'] for name in ('LP1', 'LP2')))
show()
"""
FOLDS = "['-2.0000', '2.0000']"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    from matplotlib import pyplot

    monkeypatch.chdir(tmp_path)
    pyplot.close("all")
    yield
    pyplot.close("all")


def command(text, *arguments, before=()):
    if text is not None:
        Path("old.py").write_text(text)
    parser = argparse.ArgumentParser()
    add_arguments(parser)
    return pydstool(parser.parse_args([*before, "old.py", *arguments]))


def test_a_script_runs_after_the_import_with_no_screen():
    blind = {k: v for k, v in os.environ.items() if "DISPLAY" not in k and k != "MPLBACKEND"}
    script = "import contlab.pydstool\n" + MODEL + CURVE.replace("show()", "")
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=blind)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, FOLDS)


def test_the_command_saves_figures_and_overwrites_none(capsys):
    Path("old-1.png").write_text("mine")
    assert command(MODEL + CURVE, before=["--figures", "."]) == 0
    assert capsys.readouterr().out.splitlines()[-1] == FOLDS
    assert Path("old-1.png").read_text() == "mine"
    assert Path("old-2.png").read_bytes().startswith(b"\x89PNG")


def test_a_script_has_its_arguments_its_modules_and_the_old_numpy(capsys):
    Path("defaults.py").write_text("SIZE = 3")
    script = (
        "import sys, defaults, numpy as np\nfrom scipy import *\nfrom numpy import Inf\n"
        "del sys.modules['defaults']\n"
        "print(__name__, sys.argv, zeros(defaults.SIZE, np.int).sum(), Inf, max(1, 2))"
    )
    assert command(script, "--figures", "-n") == 0
    assert capsys.readouterr().out == "__main__ ['old.py', '--figures', '-n'] 0 inf 2\n"


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("Generator.Dopri_ODEsystem(spec)", "Dopri .*Vode_ODEsystem.*contlab.trace"),
        ("Generator.Radau_ODEsystem(spec)", "Radau .*'stiff'.*contlab.trace"),
        (
            "ContClass(Generator.Vode_ODEsystem(spec)).newCurve(args(name='C', type='LC-C'))",
            "LC-C .*contlab.trace.*cycles=True",
        ),
    ],
)
def test_compiled_parts_name_the_contlab_way(line, advice):
    with pytest.raises(InputError, match=f"old.py, line 4: PyDSTool's {advice}"):
        command(MODEL + line)
    assert os.listdir() == ["old.py"]


@pytest.mark.parametrize(
    ("text", "message"),
    [(None, "old.py: no such file"), ("\nprint 'x'", "old.py, line 2: not Python 3")],
)
def test_what_is_no_script_is_bad_input(text, message):
    with pytest.raises(InputError, match=message):
        command(text)


def test_a_scripts_own_error_has_its_own_traceback(capsys):
    assert command("1/0") == 1
    printed = capsys.readouterr().err
    assert "ZeroDivisionError" in printed and printed.count("File ") == 1


@pytest.mark.parametrize("seed", range(4))
def test_a_hopf_point_is_found_whatever_the_random_state(seed, capsys):
    # The Lorenz system's, at r = s (s + b + 3)/(s - b - 1) = 470/19.
    script = f"""\
from PyDSTool import *
import pickle
numpy.random.seed({seed})
spec = args(name='lorenz', pars=dict(r=10), ics=dict(x=sqrt(24), y=sqrt(24), z=9),
            varspecs=dict(x='10*(y - x)', y='r*x - y - x*z', z='x*y - 8*z/3'))
PC = ContClass(Generator.Vode_ODEsystem(spec))
PC.newCurve(args(name='EQ', type='EP-C', freepars=['r'], MaxNumPoints=30, StepSize=1,
                 MaxStepSize=1, LocBifPoints=['H'], initdirec=dict(x=.2, y=.2, z=.7, r=.7)))
PC['EQ'].forward()
pickle.dumps(type(PC['EQ'].BifPoints['H'].testfuncs[0]))
print(*PC['EQ'].sol.bylabel('H')['r'])
"""
    assert command(script) == 0
    assert float(capsys.readouterr().out.splitlines()[-1]) == pytest.approx(470 / 19, rel=1e-4)


def test_backward_survives_the_end_of_the_domain(capsys):
    script = """\
from PyDSTool import *
spec = args(name='ends', varspecs={'x': 'p - x + 0*sqrt(1 - p*p)'}, pars={'p': 0}, ics={'x': 0})
PC = ContClass(Generator.Vode_ODEsystem(spec))
PC.newCurve(args(name='EQ', type='EP-C', freepars=['p'], MaxNumPoints=8, StepSize=0.1,
                 SaveEigen=True, initpoint={'x': -0.8, 'p': -0.8}, initdirec={'x': 1, 'p': 1}))
PC['EQ'].forward()
PC['EQ'].backward()
PC.display(('p', 'x'), stability=True)
print(len(PC['EQ'].sol.bylabel('MX')), PC['EQ'].sol.bylabel('MX')[0]['p'] < -0.99)
"""
    assert command(script) == 0
    assert capsys.readouterr().out.splitlines()[-1] == "1 True"


def test_pycont_does_not_swallow_ctrl_c():
    script = """\
PC = ContClass(Generator.Vode_ODEsystem(spec))
PC.newCurve(args(name='EQ', type='EP-C', freepars=['p']))
correct, calls = PC['EQ'].Corrector, []
def interrupted(*arguments):
    calls.append(0)
    if len(calls) == 5:
        raise KeyboardInterrupt
    return correct(*arguments)
PC['EQ'].Corrector = interrupted
PC['EQ'].forward()
"""
    with pytest.raises(KeyboardInterrupt):
        command(MODEL + script)
