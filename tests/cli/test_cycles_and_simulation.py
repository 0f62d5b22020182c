import csv
import json
import math

import pytest
from scipy.special import i0

import contlab
from contlab.cli import main

LOGISTIC = """
[model]
kind = "map"
equations.x = "r*x*(1 - x)"
parameters.r = 2.5
start.x = 0.3
[[vary]]
name = "r"
range = [2, 3.56]
"""


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "map.toml").write_text(LOGISTIC)
    return lambda line: (main(line.split()), *capsys.readouterr())


def lines(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def test_the_flags_of_run_reach_the_request(command):
    flags = "--cycles --max-period 2 --search --mark r=5/2 --mark r=2.2 --json"
    request = json.loads(command(f"run map.toml {flags}")[1])["request"]
    assert (request["max_period"], request["search"]) == (2, True)
    assert request["vary"][0]["marks"] == [2.2, 2.5]


def test_a_forced_study_is_verified_by_the_native_engine_alone(command, tmp_path):
    status, out, _ = command("verify sis-seasonal-invasion --out audit")
    assert status == 0
    assert "pycont does not trace forced models" in " ".join(out.split())
    [claim] = lines(tmp_path / "audit/summary.csv")
    assert float(claim["native"]) == pytest.approx(4 / i0(0.3), rel=1e-6)


def test_a_time_series_is_written_and_can_be_written_again(command, tmp_path):
    for _ in range(2):
        status, out, _ = command("simulate map.toml --duration 60 --start x=0.2 --out series")
    x = [float(line["x"]) for line in lines(tmp_path / "series/simulation.csv")]
    assert (status, [x[0], x[1], x[60]]) == (0, pytest.approx([0.2, 0.4, 0.6]))
    assert "Greatest" in out
    assert (tmp_path / "series/simulation.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(contlab.InputError, match="is a simulation"):
        contlab.load_result("series/simulation.json")


def test_an_orbit_diagram_with_its_exponents(command, tmp_path):
    flags = "--duration 200 --vary r=2.5:5 --samples 2 --lyapunov"
    status, out, _ = command(f"simulate map.toml {flags} --json --out orbits")
    document = json.loads(out, parse_constant=pytest.fail)
    assert (status, document["complete"]) == (3, False)
    assert document["lyapunov"] == [pytest.approx(math.log(0.5)), "NaN"]
    visits = [float(line["value"]) for line in lines(tmp_path / "orbits/simulation.csv")]
    assert visits == pytest.approx([0.6] * 201)
    assert [line["r"] for line in lines(tmp_path / "orbits/lyapunov.csv")] == ["2.5", "5.0"]
    assert "-0.6931" in command(f"simulate map.toml {flags}")[1]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run map.toml --mark 2.5", "NAME=VALUE"),
        ("run map.toml --mark x=2.5", "not varied"),
        ("run map.toml --mark r=9", "outside the range"),
        ("run map.toml --max-period long", "--max-period"),
        ("run map.toml --max-period 0", "positive"),
        ("run sis-seasonal --engine pycont", "contains the time t"),
        ("simulate map.toml", "--duration"),
        ("simulate map.toml --duration 9 --start y=1", "not a state"),
        ("simulate map.toml --duration 9 --out map.toml", "not a folder"),
        ("simulate sir-information --duration 9 --vary a --vary c=1:2", "one parameter"),
    ],
)
def test_bad_input_gives_one_line(command, line, cause):
    status, out, err = command(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
