"""Equations at the edge of floating point. Every expected value is a closed form."""

import math

import pytest


@pytest.mark.parametrize(
    ("bend", "centre"),
    [("x^4", 0), ("(x - 3)^4", 3), ("(x - 3)^6", 3), ("x^4 - 12*x^3 + 54*x^2 - 108*x + 81", 3)],
)
def test_a_flat_fold_is_called_degenerate(diagram, bend, centre):
    result = diagram({"x": f"p - 1 - ({bend})"}, {"p": 2}, {"p": (0, 3)}, start={"x": centre + 1})
    (fold,) = result.points
    assert (fold.type, fold.parameters["p"]) == ("LP", pytest.approx(1, abs=1e-12))
    assert fold.meaning.startswith("degenerate fold")
    assert result.branches[0].ends == ("range", "range")


@pytest.mark.parametrize("touching", ["x^2", "x^4", "(x - 0.3)^2"])
def test_a_state_that_touches_zero_is_no_obstacle(diagram, touching):
    equations = {"x": "p - x", "y": f"{touching} - y"}
    start, bounds = {"x": 1, "y": 0.7}, {"y": (0, 99)}
    result = diagram(equations, {"p": 1}, {"p": (-1, 2)}, start=start, bounds=bounds)
    assert [branch.ends for branch in result.branches] == [("range", "range")]
    assert not (result.points or result.warnings)


@pytest.mark.parametrize(
    "hill",
    [
        "M^{n}/(K^{n} + M^{n})",
        "M^n/(M^n + K^n)",
        "(2*M^n)/(2*(K^n + M^n))",
        "M^{n}/(4e-5^{n} + M^{n})",
        "(M/K)^n/(1 + (M/K)^n)",
        "1/(1 + (K/M)^{n})",
        "1 - K^n/(K^n + M^n)",
        "(3*M^n + K^n)/(K^n + M^n)/2 - 0.5",
    ],
)
@pytest.mark.parametrize("n", [20, 100])
def test_a_steep_hill_function_however_it_is_spelt(diagram, hill, n):
    """The folds of p + hill(M) = M/(2 K) lie where n h (1 - h) = M/(2 K)."""
    equations = {"M": f"p + {hill.format(n=n)} - M/(2*K)"}
    values = {"p": 0.01, "K": 4e-5, "n": n}
    result = diagram(equations, values, {"p": (-2, 1e4)}, start={"M": 8e-7}, bounds={"M": (0, 1)})
    assert [point.type for point in result.points] == ["LP", "LP"]
    for fold in result.points:
        ratio = fold.state["M"] / 4e-5
        h = 1 / (1 + ratio**-n)
        assert n * h * (1 - h) == pytest.approx(ratio / 2, rel=1e-8)
        assert fold.meaning.startswith("fold")
    assert result.complete
    assert not result.warnings


@pytest.mark.parametrize("fast", [1e6, 1e10, 1e12])
def test_a_slow_hopf_point_beside_a_fast_rate(diagram, fast):
    """z is y but for a lag of 1/fast, which moves the point by omega^2/fast."""
    equations = {
        "x": "(p - 1e-4)*x - 1e-3*z - x^3",
        "y": "1e-3*x",
        "z": f"{fast}*(y - z)",
    }
    result = diagram(equations, {"p": 2e-5}, {"p": (1e-5, 1e-3)}, start=dict.fromkeys("xyz", 0))
    (hopf,) = result.points
    assert hopf.parameters["p"] == pytest.approx(1e-4 - 1e-6 / fast, rel=1e-9)
    assert hopf.omega == pytest.approx(1e-3, rel=1e-8)
    assert not result.warnings


def test_a_pole_that_a_branch_runs_through_is_no_branch_point(diagram):
    equations = {"I": "2*I*(1 - I) - I - r*I/(1 + 10*I)"}
    result = diagram(equations, {"r": 0.2}, {"r": (0, 3)}, start={"I": 0.48})
    # r = (1 - 2 I)(1 + 10 I) on the endemic branch, which reaches the pole at r = 0.
    assert [(p.type, p.parameters["r"]) for p in result.points] == [
        ("BP", pytest.approx(1)),
        ("LP", pytest.approx(1.8)),
    ]
    assert result.complete
    assert not result.warnings


def test_a_pendulum_has_only_the_equilibria_near_its_start(diagram):
    equations = {"x": "v", "v": "-mu*v - sin(x)"}
    result = diagram(equations, {"mu": 0.01}, {"mu": (0.001, 1)}, start={"x": 1.5})
    angles = sorted(branch.state["x"][0] for branch in result.branches)
    assert angles == pytest.approx([0, math.pi])
