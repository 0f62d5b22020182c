"""The parts of the benchmarks that decide what counts. Nothing here is timed or needs a peer."""

import math
import tomllib

import brusselator
import new_coverage
import numpy as np
import pytest
import symengine
import targets
import tuning
from auto_peer import library
from judging import Drawing, Found, gap, judge
from machine import Failed
from symbolic import System, printed
from timing import Timer, interleave
from workloads import WORKLOADS, chain

REFERENCE = [
    {"type": "H", "parameters": {"a": 2.0}, "rtol": 1e-9},
    {"type": "HH", "parameters": {"a": 3.0}, "rtol": 1e-9},
]


def test_a_peer_is_excused_repeats_and_one_label_but_contlab_is_not():
    points = [Found("H", {"a": 2.0}), Found("H", {"a": 2.0}), Found("ZH", {"a": 3.0000003})]
    peer, ours = judge(points, REFERENCE, 1e-6), judge(points, REFERENCE)
    assert (peer.missed, peer.invented, peer.mislabelled) == ([], [], ["HH at a=3 as ZH"])
    assert peer.worst_error == pytest.approx(1e-7)
    assert (ours.missed, ours.invented) == (["HH at a=3"], ["H at a=2", "ZH at a=3"])


@pytest.mark.parametrize(("period", "found"), [(None, 0), (5.001, 0), (5.0, 1)])
def test_a_cycle_needs_its_period(period, found):
    wanted = {"type": "UZ", "parameters": {"a": 1.0}, "rtol": 1e-9, "period": 5.0}
    assert judge([Found("UZ", {"a": 1.0}, period)], [wanted]).found == found


def test_the_gap_of_a_polygon_is_its_sagitta_and_a_missing_arc_shows():
    def circle(sides, turn=2 * math.pi):
        angles = np.linspace(0, turn, sides + 1)
        x, y = 0.25 * np.cos(angles), 0.25 * np.sin(angles)
        return Drawing(lines=[("hopf", 2 + 2.2 * x, 0.14 * y)])  # the ranges are 2.2 and 0.14 wide

    truth, plane = circle(240), WORKLOADS["W4"]
    assert gap(circle(12), truth, plane) == pytest.approx(0.25 * (1 - math.cos(math.pi / 12)))
    assert gap(circle(120, math.pi), truth, plane) == pytest.approx(0.25 * math.sqrt(2))
    assert gap(Drawing(), truth, plane) == 1


def test_the_chain_has_imaginary_eigenvalues_at_its_closed_forms():
    system = System(chain(12))
    matrix = symengine.Matrix(system.rates).jacobian(symengine.Matrix(system.u))
    jacobian = symengine.Lambdify(system.u + system.p, matrix)
    lengths = brusselator.hopf_lengths(12)
    assert len(lengths) == 3
    for length in lengths:
        assert abs(np.linalg.eigvals(jacobian([*system.u_start, length])).real).min() < 1e-12


def test_the_closed_form_for_a_coverage_function_gives_the_reference_points():
    expected = [p["parameters"]["a"] for p in WORKLOADS["W2"].reference]
    assert new_coverage.hopf_rates("C*M/(1 + C*M/pmax)") == pytest.approx(expected, rel=1e-11)


def test_the_rescaled_printed_equations_are_the_epidemic_model_in_years():
    S, I, M, a, mu, nu = 0.11, 2e-5, 5e-5, 0.003, 1 / (75 * 365), 1 / 7
    beta, p1 = 10 * (mu + nu), 350 * M / (1 + 350 * M / 0.24)
    daily = [mu * (0.25 - p1 - S) - beta * S * I, beta * S - mu - nu, a * (I - M) / M]
    names = {"u0": S, "u1": math.log(I), "u2": math.log(M), "p0": math.log(a), "exp": math.exp}
    rates = [eval(printed(rate, repr), names) for rate in System(WORKLOADS["W1"]).rates]
    assert rates == pytest.approx([365 * rate for rate in daily], rel=1e-12)


def test_a_ratio_counts_only_with_matching_points_and_a_target_only_at_equal_accuracy():
    def contest(error=1e-12, matches=True):
        return {
            "contlab": {"ms": 1.0, "matches": matches, "worst_error": error},
            "AUTO": {"ms": 4.0, "matches": True, "worst_error": 1e-7},
        }

    report = targets.summary({"W1": contest(), "W2": contest(1e-6), "W3": contest(matches=False)})
    assert list(report["ratio_to_auto"].values()) == [0.25, 0.25, None, None, None, None]
    assert [row["met"] for row in report["targets"][:3]] == [True, False, None]
    assert report["geometric_mean_W1_to_W5"] is None


def test_contenders_take_turns():
    order = []
    timers = [Timer(lambda name=name: order.append(name) or 1.0) for name in "ab"]
    interleave(timers, budget=1e-12)
    assert "".join(order) == "ababab"


def test_every_run_has_stored_constants():
    stored = tuning.stored()
    assert stored["AUTO"].keys() == WORKLOADS.keys()
    for by_workload in stored.values():
        assert all(len(runs) == len(WORKLOADS[name].legs) for name, runs in by_workload.items())


def test_w1_is_w3_without_cycles():
    study = tomllib.loads(WORKLOADS["W3"].text)
    assert study.pop("trace")["cycles"]
    assert WORKLOADS["W1"].study == study


def test_a_missing_auto_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("AUTO_DIR", str(tmp_path))
    with pytest.raises(Failed, match="install Debian's auto-07p"):
        library()
