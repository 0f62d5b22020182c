"""A forced model must repeat with its period, however brief or faint the forcing."""

import pytest

from contlab.cli import main
from contlab.engines.native.cycles.periodicity import check_period
from contlab.model.model import Model, right_sides
from contlab.results.request import Vary
from contlab.support.errors import InputError

PULSE = "heav(cos(2*pi*t/{}) - cos(1e-4))"


def check(forcing, period=1):
    model = Model(
        equations={"x": "-x", "y": f"a*T - y + x*({forcing})"},
        parameters={"a": 0.5, "T": 1, "off": 0, "w": "2*pi"},
        period=period,
    )
    return check_period(model, right_sides(model), [Vary("a", 0, 1), Vary("T", 1, 5)])


@pytest.mark.parametrize(
    "forcing",
    [
        "a*cos(w*t)",
        "cos(6.2831853*t)",
        "cos(2*pi*(t - T)) + sin(4*pi*t + x)",
        "cos(2*pi*(T*t)/T)",
        "cos(-w*t + a*sin(w*t))",
        PULSE.format(1),
        "exp(-1e8*sin(pi*t)^2)",
        "abs(sin(pi*t))",
        "atan(tan(pi*t))",
        "sin(pi*t)*cos(3*pi*t)",
        "(sin(pi*t) - a*cos(pi*t)^3)^2",
        "cos(a*sin(pi*t))",
        "sin(pi*t/2)^4 + cos(pi*t/2)^4 + cos(w*t)",
        "(cos(pi*t/2)^2 - 1/2)^2",
        "(1 + sin(pi*t))*(1 - sin(pi*t))",
        "max(sin(pi*t), 0) + max(-sin(pi*t), 0)",
        "max(sin(pi*t), -sin(pi*t))",
        "ifpos(sin(pi*t), cos(pi*t), -cos(pi*t))",
        "heav(cos(pi*t) - cos(1e-4)) + heav(-cos(pi*t) - cos(1e-4))",
        "off*cos(t/T) + cos(w*t)",
        "ifpos(off, cos(t), cos(w*t))",
        "heav(t - off)*cos(w*t)",
        "(1 - heav(-t))*cos(w*t)",
    ],
)
def test_what_repeats_is_accepted_at_its_period_and_not_at_another(forcing):
    check(forcing)
    with pytest.raises(InputError, match=r"does not repeat after the period 0\.77"):
        check(forcing, 0.77)


@pytest.mark.parametrize(
    ("forcing", "cause"),
    [
        (PULSE.format("T"), "varying T changes the period .* Rescale time"),
        ("cos(w*T*t + a)", "varying T changes"),
        ("1 + 1e-30*cos(w*t/T)", "varying T changes"),
        ("cos(w*t*ifpos(a - 0.9999, 1.5, 1))", "varying a changes"),
        (PULSE.format(2), "the cos in it has the period 2$"),
        (f"{PULSE.format(2)} + {PULSE.format(3)}", "has the period 2$"),
        (f"sin(pi*t/2)^4 + cos(pi*t/2)^4 + {PULSE.format(3)}", "has the period"),
        ("sin(pi*t/2)^4 + cos(pi*t/2)^4 + exp(-1e12*sin(t - 1)^2)", "has the period"),
        ("cos(w*t) + 1e-30*sin(pi*t)", "the sin in it has the period 2$"),
        ("exp(-1e12*sin(t - 1)^2)", "the period 3.14|the period 6.28"),
        ("max(0, cos(t) - 0.999999999)", "the period 6.28"),
        ("ifpos(cos(t - 3) - 0.999999999, 1, 0)", "the period 6.28"),
        ("cos(1e-12*t)", "has the period 6.28"),
        ("cos(w*t*1.00001)", "has the period 0.99999"),
        ("sin(pi*t)^3", "has the period 2$"),
        ("cos(w*t*y)", "depends on a state"),
        ("heav(t - 100)*cos(w*t)", "switches once"),
        ("heav(t - 0.3)*heav(0.3001 - t)", "switches once"),
        ("cos(w*t^2)", "t stands outside"),
        ("1e-30*t", "t stands outside"),
        ("T*t", "t stands outside"),
        ("exp(-t/T)", "t stands outside"),
    ],
)
def test_what_does_not_repeat_is_refused_with_its_cause(forcing, cause):
    with pytest.raises(InputError, match=f"equation y: it does not repeat .*({cause})"):
        check(forcing)


def test_a_varied_interval_between_pulses_exits_2(tmp_path, capsys):
    study = tmp_path / "pulses.toml"
    study.write_text(
        f'[model]\nperiod = 2\nequations.x = "1 - x - 100*x*{PULSE.format("T")}"\n'
        'parameters.T = 2\n[[vary]]\nname = "T"\nrange = [1, 5]\n'
    )
    assert main(["run", str(study)]) == 2
    assert "varying T changes the period" in " ".join(capsys.readouterr().err.split())
