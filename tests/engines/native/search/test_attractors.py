"""The search by simulation, on cycles known in closed form and on published attractors."""

import json
import math

import numpy as np
import pytest

import contlab
from contlab import InputError, Model
from contlab.cli import main
from contlab.report.folder import save_result


def rotating(growth, unit=1.0, pace=1.0, **more):
    """Circles r' = r growth(r^2), gone round once in 2 pi / pace; `unit` is that of x alone."""
    return Model(
        equations={"x": f"{pace}*(g*x - {unit}*y)", "y": f"{pace}*(g*y + x/{unit})"},
        functions={"g": growth, "s": f"(x/{unit})^2 + y^2"},
        parameters={"p": -0.9},
        **{"start": {"x": 0, "y": 0}} | more,
    )


ISOLA = "0.25 - p^2 - (s - 1)^2"  # s = 1 +- sqrt(1/4 - p^2); the origin is always stable
LORENZ = Model(
    equations={"x": "10*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 8/3*z"},
    parameters={"r": 28},
    start={"x": 1, "y": 1, "z": 20},
)


def places(diagram, point_type):
    name = diagram.request.vary[0].name
    return sorted(p.parameters[name] for p in diagram.points if p.type == point_type)


@pytest.mark.parametrize(("unit", "pace"), [(1, 1), (1e-6, 1e5), (1e7, 1e-4)])
def test_an_isola_of_cycles_is_found_once_in_any_units(unit, pace):
    diagram = contlab.trace(rotating(ISOLA, unit, pace), {"p": (-1, 1)}, cycles=True)
    assert [(b.kind, b.origin) for b in diagram.branches] == [
        ("equilibrium", "start"),
        ("cycle", "search"),
    ]
    assert diagram.branches[1].ends == ("closed", "closed")
    assert diagram.branches[1].periods == pytest.approx(2 * math.pi / pace, rel=1e-7)
    assert places(diagram, "LPC") == pytest.approx([-0.5, 0.5], abs=1e-7)
    assert not diagram.warnings and not diagram.attractors


def test_without_a_search_the_result_says_so_and_is_the_beginning_of_that_with_one():
    model = rotating("(p - s)*(0.01 + (s - 4)^2 + (p + 0.5)^2 - 0.1)/(1 + s^2)")
    plain, searched = (
        contlab.trace(model, {"p": (-1, 1)}, cycles=True, search=search) for search in (False, None)
    )
    assert "Only what is connected" in plain.searched and "simulations" in searched.searched
    assert searched.branches[: len(plain.branches)] == plain.branches
    assert searched.points[: len(plain.points)] == plain.points


def test_a_cycle_whose_fold_lies_outside_the_range():
    diagram = contlab.trace(rotating(ISOLA), {"p": (-0.2, 0.2)}, marks=[0], cycles=True)
    stable = [p.max["y"] for p in diagram.points if p.type == "UZ" and p.period and p.stable]
    assert stable == pytest.approx([math.sqrt(1.5)], rel=1e-6)


def test_a_large_outbreak_finds_the_epidemics_beside_a_stable_endemic_state():
    """The period and peak are those of SciPy's DOP853 in log I, after 1.2e6 days."""
    model = contlab.load("sir-information").define("p1(M) = 0.24*M^4/(K^4 + M^4)", K=1.5e-4)
    diagram = contlab.trace(model, {"a": (1e-4, 1)}, marks=[0.003], cycles=True)
    (cycle,) = [p for p in diagram.points if p.type == "UZ" and p.period and p.stable]
    assert (cycle.period, cycle.max["I"]) == pytest.approx((7476.0867006, 1.61209212e-3), rel=1e-6)
    assert diagram.complete and not places(diagram, "H")


def test_the_window_of_period_three_of_a_map():
    model = Model(
        kind="map", equations={"x": "r*x*(1 - x)"}, parameters={"r": 3.82}, start={"x": 0.7}
    )
    diagram = contlab.trace(model, {"r": (3.82, 3.84)}, cycles=True)
    assert [b.origin for b in diagram.branches if b.period == 3] == ["search"]
    assert places(diagram, "LP") == pytest.approx([1 + math.sqrt(8)], rel=1e-10)
    assert all(each.parameters["r"] < 1 + math.sqrt(8) for each in diagram.attractors)


def test_chaos_is_reported_with_its_exponent_and_survives_storage(tmp_path):
    diagram = contlab.trace(LORENZ, {"r": (27.9, 28.1)}, cycles=True)
    assert len(diagram.attractors) >= 10
    assert np.mean([each.lyapunov for each in diagram.attractors]) == pytest.approx(0.906, abs=0.05)
    assert all("chaotic:" in a.meaning and 40 < a.max["z"] < 50 for a in diagram.attractors)
    save_result(diagram, tmp_path, draw=False)
    assert contlab.load_result(tmp_path) == diagram


def test_a_torus_is_not_called_chaotic():
    plane = rotating("1 - s").equations
    model = Model(
        equations={
            **plane,
            "u": "u*(p - u^2 - v^2) - sqrt(2)*v",
            "v": "v*(p - u^2 - v^2) + sqrt(2)*u",
        },
        functions={"g": "1 - s", "s": "x^2 + y^2"},
        parameters={"p": 1},
    )
    attractors = contlab.trace(model, {"p": (0.9, 1.1)}, cycles=True).attractors
    assert attractors and all(each.meaning.startswith("not periodic") for each in attractors)
    for each in attractors:
        assert each.max["u"] == pytest.approx(math.sqrt(each.parameters["p"]), rel=1e-2)


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "-p*x - y", "y": "x - p*y"},  # a spiral that hardly decays
        {"x": "-p*x - y", "y": "x - p*y", "z": "x - 1000*z"},
        {"x": "-p*x - y", "y": "x - p*y", "u": "-p*u - 1.7*v", "v": "1.7*u - p*v"},
        {"x": "p*x - y", "y": "x + p*y", "z": "-z"},  # and one that hardly grows
    ],
)
def test_a_slow_spiral_is_no_attractor(equations):
    model = Model(equations=equations, parameters={"p": 1e-3})
    diagram = contlab.trace(model, {"p": (1e-5, 0.1)}, cycles=True)
    assert (len(diagram.branches), diagram.attractors, diagram.warnings) == (1, (), ())


def test_a_relaxation_cycle_with_deep_troughs_is_traced_once():
    model = Model(
        equations={"x": "x - x*y/(1 + a*x) - 0.01*x^2", "y": "-y + x*y/(1 + a*x)"},
        parameters={"a": 0.005},
        start={"x": 1, "y": 1},
        bounds={"x": (0, math.inf), "y": (0, math.inf)},
    )
    diagram = contlab.trace(model, {"a": (0, 1)}, cycles=True)
    assert [b.origin for b in diagram.branches if b.kind == "cycle"] == ["start"]
    assert diagram.complete and not diagram.attractors


def test_a_users_simulation_starts_a_branch():
    model = rotating(ISOLA).set(p=0.1)
    series = contlab.simulate(model, 5, start={"x": 2})
    diagram = contlab.trace(model, {"p": (-1, 1)}, simulations=[series], search=False)
    assert places(diagram, "LPC") == pytest.approx([-0.5, 0.5], abs=1e-7)
    assert {branch.origin for branch in diagram.branches} == {"start"}
    with pytest.raises(InputError, match=r"p = 0\.1, outside the range"):
        contlab.trace(model, {"p": (0.2, 1)}, simulations=[series])
    with pytest.raises(InputError, match="expected a time series"):
        contlab.trace(model, {"p": (0, 1)}, simulations=["folder"])


def test_a_stored_simulation_starts_a_branch(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(
        '[model.equations]\nx = "g*x - y"\ny = "g*y + x"\n[model.parameters]\np = 0.1\n'
        '[model.functions]\ng = "0.25 - p^2 - (x^2 + y^2 - 1)^2"\n[model.start]\nx = 0\ny = 0\n'
    )
    assert main(["simulate", "s.toml", "--duration", "5", "--start", "x=2", "--json"]) == 0
    (tmp_path / "orbit.json").write_text(capsys.readouterr().out)
    run = ["run", "s.toml", "--vary", "p=-1:1", "--no-search", "--json", "--from"]
    assert main([*run, "orbit.json"]) == 0
    assert [p["type"] for p in json.loads(capsys.readouterr().out)["points"]] == ["LPC", "LPC"]
    assert main([*run, "s.toml"]) == 2
    assert "s.toml" in capsys.readouterr().err


def test_a_subharmonic_is_followed_through_a_doubling_beside_a_fold():
    """A rejected leap across what looked like the tip of a pitchfork must not be repeated."""
    model = Model(
        equations={"S": "0.02*(N - S) - force*S", "I": "force*S - 73.02*I", "R": "73*I - 0.02*R"},
        functions={"force": "1250*(1 + e*cos(2*pi*t))*I/N"},
        parameters={"N": 5e6, "e": 0.05},
        start={"S": 3e5, "I": 1300, "R": 4.6987e6},
        period=1,
    )
    diagram = contlab.trace(model, {"e": (0, 0.3)}, cycles=True, max_period=6)
    assert diagram.complete
    assert ("PD", "PD") in [b.ends for b in diagram.branches if round(b.periods[0]) == 6]


def test_the_search_leaves_the_subspace_in_which_two_strains_are_alike():
    """Two strains of dengue with cross-immunity; another integrator gives exponents over 0.02."""
    equations = {"S": "-S*(l1 + l2) + mu*(100 - S)"}
    for own, other in ("12", "21"):
        equations |= {
            f"I{own}": f"S*l{own} - (52 + mu)*I{own}",
            f"R{own}": f"52*I{own} - (2 + mu)*R{own}",
            f"S{own}": f"2*R{own} - (l{other} + mu)*S{own}",
            f"J{own}": f"S{other}*l{own} - (52 + mu)*J{own}",
        }
    model = Model(
        equations=equations,
        functions={f"l{k}": f"1.04*(I{k} + phi*J{k})" for k in "12"},
        parameters={"mu": "1/65", "phi": 0.7},
        start=dict.fromkeys(equations, 0) | {"S": 100},
    )
    diagram = contlab.trace(model, {"phi": (0.7, 0.8)}, cycles=True)
    assert "no orbit settled" not in diagram.searched
    assert sum(each.meaning.startswith("chaotic") for each in diagram.attractors) >= 8


def test_a_symmetric_copy_of_a_branch_ends_at_the_crossing_of_all_its_copies():
    """Three like oscillators: their common cycle loses stability at m = 3/16, by a double 1."""
    equations = {}
    for k in range(3):
        dx, dy = (f"({s}0 + {s}1 + {s}2 - 3*{s}{k})" for s in "xy")
        x, y, square = f"x{k}", f"y{k}", f"(x{k}^2 + y{k}^2)"
        equations[x] = f"m*{x} - {y} - {square}*({x} + 4*{y}) + 0.1*({dx} - 0.5*{dy})"
        equations[y] = f"m*{y} + {x} - {square}*({y} - 4*{x}) + 0.1*({dy} + 0.5*{dx})"
    model = Model(equations=equations, parameters={"m": -0.1}, start=dict.fromkeys(equations, 0))
    diagram = contlab.trace(model, {"m": (-0.1, 0.25)}, cycles=True)
    assert diagram.complete
    assert places(diagram, "BPC") == pytest.approx([3 / 16], rel=1e-4)
    assert any(branch.origin == "search" for branch in diagram.branches)
