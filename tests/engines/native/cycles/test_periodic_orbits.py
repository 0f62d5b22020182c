"""Periodic orbits against closed forms, and against SciPy's integrators where there are none."""

import math

import numpy as np
import pytest
from cycle_helpers import ORIGIN, assert_sound, of_kind, of_type
from scipy.integrate import solve_ivp

R2 = "(x^2 + y^2)"
MU, NU = 1 / (75 * 365), 1 / 7
MEASLES = {
    "S": "mu*(0.25 - min(c*M, 0.25) - S) - 10*(mu + nu)*S*I",
    "I": "I*(mu + nu)*(10*S - 1)",
    "M": "a*(I - M)",
}


def rotation(radial, angular="2"):
    return {"x": f"({radial})*x - ({angular})*y", "y": f"({angular})*x + ({radial})*y"}


def test_radius_period_and_fold_of_the_bautin_normal_form(diagram):
    equations = rotation(f"p + {R2} - {R2}^2", f"2 + {R2}")
    result = diagram(equations, {"p": -0.5}, {"p": (-1, 1, [-0.16])}, start=ORIGIN, cycles=True)
    assert_sound(result)
    (fold,) = of_type(result, "LPC")
    assert (fold.parameters["p"], fold.period) == pytest.approx(
        (-0.25, 2 * math.pi / 2.5), rel=1e-8
    )
    marked = {point.stable: point.max["x"] ** 2 for point in of_type(result, "UZ")}
    assert marked == pytest.approx({False: 0.2, True: 0.8}, rel=1e-6)
    (branch,) = of_kind(result, "cycle")
    squares = branch.max["y"] ** 2
    assert branch.ends == ("H", "range")
    assert branch.parameters["p"] == pytest.approx(squares**2 - squares, abs=1e-5)
    assert branch.periods == pytest.approx(2 * math.pi / (2 + squares), rel=1e-6)
    assert (branch.stable == (squares > 0.5 + 1e-5)).all()
    assert branch.multiplier_error.max() < 1e-6
    radii = np.hypot(branch.state["x"], branch.state["y"])[fold.row]
    assert radii == pytest.approx(math.sqrt(0.5), rel=1e-6)


@pytest.mark.parametrize("half_width", [0.5, 1e-3])
def test_a_branch_between_two_hopf_points_is_traced_once(diagram, half_width):
    equations = rotation(f"{half_width}^2 - (p - 1)^2 - {R2}")
    result = diagram(equations, {"p": 0.2}, {"p": (0.1, 2, [1])}, start=ORIGIN, cycles=True)
    assert_sound(result)
    assert [branch.ends for branch in of_kind(result, "cycle")] == [("H", "H")]
    assert [point.max["x"] for point in of_type(result, "UZ")] == pytest.approx(
        [half_width], rel=1e-5
    )


def test_torus_and_crossing_on_a_circle(diagram):
    equations = rotation(f"p - {R2}") | {
        "u": f"({R2} - 0.3)*u - 0.7*v - u^3",
        "v": f"0.7*u + ({R2} - 0.3)*v",
        "z": f"({R2} - 0.6)*z - z^2",
    }
    start = dict.fromkeys(equations, 0)
    result = diagram(equations, {"p": -0.1}, {"p": (-0.2, 1)}, start=start, cycles=True)
    assert_sound(result)
    (torus,), (crossing,) = of_type(result, "NS"), of_type(result, "BPC")
    assert (torus.parameters["p"], torus.omega) == pytest.approx((0.3, 0.7 * math.pi), rel=1e-7)
    assert crossing.parameters["p"] == pytest.approx(0.6, rel=1e-7)
    other = of_kind(result, "cycle")[1]
    assert other.max["z"] == pytest.approx(other.parameters["p"] - 0.6, abs=1e-6)


def twisted(growth):
    """A Moebius band round the circle: (u, v) turns half a turn in each period."""
    return {
        "u": f"({growth} + x)*u + (y - 1)*v - u*(u^2 + v^2)",
        "v": f"(y + 1)*u + ({growth} - x)*v - v*(u^2 + v^2)",
    }


@pytest.mark.parametrize("top", [0.45, 0.5, 0.6, 0.7, 0.9])
def test_a_doubled_branch_that_halves_again(diagram, top):
    # In the turning frame the growth rates are g + r and g - r, and here r^2 = p.
    equations = rotation(f"p - {R2}") | twisted(f"-0.24 - {R2}")
    start = dict.fromkeys(equations, 0)
    result = diagram(equations, {"p": -0.1}, {"p": (-0.2, top)}, start=start, cycles=True)
    assert_sound(result)
    assert [p.parameters["p"] for p in of_type(result, "PD")] == pytest.approx(
        [0.16, 0.36], rel=1e-7
    )
    assert not of_type(result, "BPC")
    _, doubled = of_kind(result, "cycle")
    assert doubled.ends == ("PD", "PD")
    assert doubled.periods == pytest.approx(2 * math.pi, rel=1e-8)


def test_curves_of_doublings_and_tori(diagram):
    ranges = {"p": (-0.2, 0.8), "q": (0.2, 0.7)}
    torus = {"u": f"({R2} - q)*u - 0.7*v - u^3", "v": f"0.7*u + ({R2} - q)*v"}
    for more, kind, exact in ((twisted("-q"), "cycle-flip", 2), (torus, "cycle-neimark-sacker", 1)):
        equations = rotation(f"p - {R2}") | more
        start = dict.fromkeys(equations, 0)
        result = diagram(
            equations, {"p": -0.1, "q": 0.5}, ranges, start=start, cycles=True, max_period=4
        )
        assert_sound(result)
        (curve,) = of_kind(result, kind)
        assert curve.ends == ("range", "range")
        assert curve.parameters["p"] == pytest.approx(curve.parameters["q"] ** exact, rel=1e-7)


@pytest.mark.parametrize("q", [0.5, -0.5])
def test_the_curve_of_folds_from_a_generalised_hopf_point(diagram, q):
    equations = rotation(f"p + q*{R2} - {R2}^2")
    ranges = {"p": (-1, 1), "q": (-1, 1)}
    result = diagram(equations, {"p": -0.5, "q": q}, ranges, start=ORIGIN, cycles=True)
    assert_sound(result)
    (curve,) = of_kind(result, "cycle-fold")
    assert curve.ends == ("GH", "range")
    assert curve.parameters["p"] == pytest.approx(-(curve.parameters["q"] ** 2) / 4, abs=1e-8)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_homoclinic_curve_from_a_takens_bogdanov_point(diagram, sign):
    equations = {"x": "y", "y": f"p + q*x + x^2 + {sign}*x*y"}
    ranges = {"p": (-0.2, 0.2), "q": (-0.6, 0.3)}
    start = {"x": -0.1, "y": 0}
    result = diagram(equations, {"p": -0.04, "q": -0.3}, ranges, start=start, cycles=True)
    assert_sound(result)
    (cycles,), (curve,) = of_kind(result, "cycle"), of_kind(result, "homoclinic")
    assert cycles.ends == ("H", "homoclinic")
    assert sorted(curve.ends) == ["BT", "range"]
    p, q = (curve.parameters[name][np.abs(curve.parameters["q"]) > 1e-9] for name in "pq")
    # p = -6/25 q^2 + O(q^3), as in Kuznetsov's Elements of Applied Bifurcation Theory.
    assert np.abs(q).min() < 0.01
    assert (np.abs(p / q**2 + 6 / 25) < 0.1 * np.abs(q)).all()


def test_a_homoclinic_orbit_known_exactly(diagram):
    # At p = 0 the loop y^2 = x^2 - x^3 is invariant, and it attracts.
    equations = {"x": "2*y", "y": "2*x - 3*x^2 - y*(x^3 - x^2 + y^2 - p)"}
    start = {"x": 0.66, "y": 0}
    result = diagram(equations, {"p": -0.2}, {"p": (-0.3, 0.1)}, start=start, cycles=True)
    (branch,) = of_kind(result, "cycle")
    assert result.complete
    assert branch.ends == ("H", "homoclinic")
    assert branch.parameters["p"][-1] == pytest.approx(0, abs=1e-7)
    assert not of_type(result, "LPC")


def test_the_longest_period_and_the_bounds_end_a_branch(diagram):
    arguments = rotation(f"p - {R2}", f"2 - {R2}"), {"p": -0.5}, {"p": (-1, 1.9)}
    slow = of_kind(diagram(*arguments, start=ORIGIN, cycles=True, max_period=2 * math.pi), "cycle")[
        0
    ]
    assert (slow.ends[1], slow.parameters["p"][-1]) == ("max-period", pytest.approx(1))
    boxed = of_kind(
        diagram(*arguments, start=ORIGIN, cycles=True, bounds={"x": (-0.5, 2)}), "cycle"
    )[0]
    assert (boxed.ends[1], boxed.parameters["p"][-1]) == ("bounds", pytest.approx(0.25, rel=1e-2))


@pytest.mark.parametrize("stiffness", [1e2, 1e7])
def test_a_stiff_mode_is_no_multiplier_near_one(diagram, stiffness):
    equations = {
        "x": "(p + z - z^2)*x - 2*y",
        "y": "2*x + (p + z - z^2)*y",
        "z": f"{stiffness}*({R2} - z)",
    }
    start = dict.fromkeys(equations, 0)
    result = diagram(equations, {"p": -0.5}, {"p": (-1, 1)}, start=start, cycles=True)
    assert_sound(result)
    assert [point.type for point in result.points] == ["H", "LPC"]
    assert result.points[1].parameters["p"] == pytest.approx(-0.25, rel=1e-8)
    assert of_kind(result, "cycle")[0].stable[-1]


@pytest.mark.parametrize("e", [0.02, 0.005])
def test_canards_grow_into_a_relaxation_oscillation(diagram, e):
    equations = {"x": "y + x - x^3/3", "y": f"{e}*(a - x)"}
    start = {"x": 1.2, "y": -0.62}
    result = diagram(equations, {"a": 1.2}, {"a": (0.5, 1.5)}, start=start, cycles=True)
    assert_sound(result)
    assert [point.type for point in result.points] == ["H"]
    (branch,) = of_kind(result, "cycle")
    assert branch.ends == ("H", "range")
    assert branch.stable[1:].all()
    # The series is that of Zvonkin and Shubin (1984).
    explosion = 1 - e / 8 - 3 * e**2 / 32 - 173 * e**3 / 1024
    middle = np.abs(branch.min["x"] + 1).argmin()
    assert branch.parameters["a"][middle] == pytest.approx(explosion, abs=2e-7)


def one_period(start, period, a, c):
    """The measles model from SciPy, in the logarithms of I and M."""

    def rates(_, state):
        s, i, m = state
        births = MU * (0.25 - min(c * math.exp(m), 0.25) - s)
        infection = 10 * (MU + NU) * s
        return births - infection * math.exp(i), infection - MU - NU, a * (math.exp(i - m) - 1)

    first = start["S"], math.log(start["I"]), math.log(start["M"])
    times = np.linspace(0, period, 4001)
    return solve_ivp(
        rates, (0, period), first, "DOP853", times, rtol=1e-12, atol=1e-13, max_step=5
    ).y


@pytest.mark.parametrize(("c", "a", "deepest"), [(350, 0.002, 1e-6), (700, 0.002, 1e-30)])
def test_deep_troughs_across_the_cap_of_the_coverage(diagram, c, a, deepest):
    level = 0.15 / (c + 1 + NU / MU)
    result = diagram(
        MEASLES,
        {"mu": MU, "nu": NU, "c": c, "a": 0.5},
        {"a": (1e-6, 1, [a])},
        start={"S": 0.1, "I": level, "M": level},
        cycles=True,
    )
    assert result.complete
    assert not result.warnings
    assert of_kind(result, "cycle")[0].ends == ("H", "H")
    assert of_kind(result, "cycle")[0].min["I"].min() < deepest
    for point in of_type(result, "UZ"):
        path = one_period(point.state, point.period, a, c)
        assert path[:, -1] == pytest.approx(path[:, 0], abs=1e-6)
        assert np.exp(path[1:].min(axis=1)) == pytest.approx(
            [point.min["I"], point.min["M"]], rel=1e-4, abs=0
        )


def test_a_cycle_through_a_jump(diagram):
    # The angle runs twice as fast on the third of the unit circle that is above y = 1/2.
    equations = rotation(f"p - {R2}", "1 + heav(y - 0.5)")
    result = diagram(equations, {"p": -0.5}, {"p": (-1, 1.5, [1])}, start=ORIGIN, cycles=True)
    assert result.complete
    (point,) = of_type(result, "UZ")
    assert point.period == pytest.approx(2 * math.pi - math.pi / 3, rel=1e-8)
    assert point.stable


def test_the_curve_of_folds_passes_the_cap_of_the_coverage(diagram):
    equations = {
        "S": "mu*(0.25 - min(U*M, 0.25) - S) - 10*(mu + g)*S*I + g*I",
        "I": "(mu + g)*(10*S - 1)*I",
        "M": "a*(I - M)",
    }
    result = diagram(
        equations,
        {"mu": 1 / (75 * 365.25), "g": 1 / 24, "U": 30, "a": 5e-4},
        {"U": (30, 70), "a": (4e-4, 2e-3)},
        start={"S": 0.1, "I": 0.005, "M": 0.005},
        cycles=True,
    )
    assert_sound(result)
    (fold,), (curve,) = of_type(result, "LPC"), of_kind(result, "cycle-fold")
    assert curve.ends == ("GH", "range")
    caps = curve.max["M"] * curve.parameters["U"] / 0.25
    assert caps[0] < 1 < caps[-1]
    on_slice = curve.parameters["U"][curve.parameters["a"] == 5e-4]
    assert on_slice == pytest.approx([fold.parameters["U"]], rel=1e-7)


def test_touching_a_jump_is_no_crossing_of_branches(diagram):
    equations = MEASLES | {"S": MEASLES["S"] + " - 0.03*mu*heav(M - 6e-5)"}
    result = diagram(
        equations,
        {"mu": MU, "nu": NU, "c": 400, "a": 0.5},
        {"a": (1e-4, 1)},
        start={"S": 0.1, "I": 3.5e-5, "M": 3.5e-5},
        cycles=True,
    )
    assert [point.type for point in result.points] == ["H", "H"]
    assert [branch.ends for branch in result.branches[1:]] == [("H", "kink")] * 2
    for branch in result.branches[1:]:
        assert branch.max["M"][-1] == pytest.approx(6e-5, rel=1e-4)
