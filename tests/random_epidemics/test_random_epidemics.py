"""Random epidemic models against exact answers, and tests of the oracle and the judge."""

import math
import os
import tomllib
from dataclasses import replace

import mpmath
import pytest
from epidemic_algebra import exact
from epidemic_draws import draw
from epidemic_family import Epidemic
from epidemic_judge import (
    RIGHT,
    RIGHT_WITH_WARNING,
    SILENTLY_WRONG,
    WRONG_BUT_SAID_SO,
    judge,
    request_of,
    trace_and_judge,
)
from epidemic_oracle import Equilibria, solve

from contlab.engines.native import trace

DRAWS = int(os.environ.get("CONTLAB_EPIDEMICS", "150"))
PLAINLY_RIGHT_SHARE = 0.9

TREATED_SIS = Epidemic(
    {"N": 1000.0, "gamma": 0.25, "r": 0.5, "T": 10.0, "beta": 1.0},
    {"beta": (0.0, 2.0)},
    immunity=False,
    start={"S": 1000.0, "I": 0.0},
    start_kind="disease-free",
    bounds="population",
)
TREATED_SIR = Epidemic(
    {"N": 1.0, "mu": 0.01, "gamma": 0.1, "r": 0.2, "T": 0.01, "R0": 2.0},
    {"R0": (0.5, 10.0), "r": (0.001, 0.5)},
    start={"S": 1.0, "I": 0.0},
    start_kind="disease-free",
    bounds="population",
)


def test_no_random_epidemic_is_silently_wrong():
    judgements = {}
    for seed in range(DRAWS):
        epidemic = draw(seed)
        judgements[seed] = trace_and_judge(epidemic, solve(epidemic))
    hint = "python tests/random_epidemics/tally.py --show SEED prints a draw"
    assert not {s: j.reason for s, j in judgements.items() if j.verdict == SILENTLY_WRONG}, hint
    doubtful = {seed: j.reason for seed, j in judgements.items() if j.verdict != RIGHT}
    assert len(doubtful) <= (1 - PLAINLY_RIGHT_SHARE) * DRAWS, doubtful


@pytest.mark.parametrize(
    "seed", [3399, 13722, 5539], ids=["fold on arriving", "fold on leaving", "curve into a pole"]
)
def test_rare_draws_are_right(seed):
    assert trace_and_judge(draw(seed), solve(draw(seed))).verdict == RIGHT


def test_a_hopf_point_within_rounding_of_a_fold_is_not_missed_silently():
    assert trace_and_judge(draw(10854), solve(draw(10854))).verdict != SILENTLY_WRONG


def test_a_draw_is_repeatable_and_prints_as_a_study():
    for seed in range(10):
        assert draw(seed) == draw(seed)
        study = tomllib.loads(draw(seed).study())
        assert study["model"]["equations"] == draw(seed).model_table()["equations"]


def test_oracle_gives_the_critical_coverage_of_seir():
    mu, sigma, gamma, beta = 1e-4, 0.2, 0.1, 0.5
    values = {"N": 1e10, "mu": mu, "sigma": sigma, "gamma": gamma, "beta": beta, "v": 0.0}
    (point,) = solve(Epidemic(values, {"v": (0.0, 1.0)})).points
    assert (point.type, point.direction) == ("BP", "forward")
    assert point.p == pytest.approx(1 - (mu + sigma) * (mu + gamma) / (sigma * beta), rel=1e-14)


def test_oracle_gives_the_fold_and_change_of_direction_of_treated_sis():
    N, gamma, r, T, _ = TREATED_SIS.values.values()
    answer = solve(replace(TREATED_SIS, ranges={"beta": (0.0, 2.0), "r": (0.0, 1.0)}))
    crossing, fold = (point for point in answer.points if point.I >= 0)
    (reversal,) = (point for point in answer.plane_points if point.I >= 0)
    assert (crossing.p, crossing.direction) == (gamma + r, "backward")
    I = (math.sqrt(r * T * (r * T + gamma * (N + T))) - r * T) / gamma - T
    beta = (gamma + r / (1 + I / T)) * N / (N - I)
    assert (fold.I, fold.p) == pytest.approx((I, beta), rel=1e-13)
    assert (reversal.type, reversal.q) == ("CP", pytest.approx(gamma * T / (N - T), rel=1e-14))
    assert crossing.network == fold.network == reversal.network


def test_oracle_does_not_join_curves_that_meet_outside_the_ranges():
    answer = solve(replace(TREATED_SIS, ranges={"beta": (0.0, 2.0), "r": (0.1, 1.0)}))
    crossing, fold = (point for point in answer.points if point.I >= 0)
    assert crossing.network != fold.network
    assert sorted(end.q for end in answer.curve_ends) == pytest.approx([0.1, 1.0])


def written_spectrum(epidemic, point):
    """Eigenvalues in units of gamma, from the text of the equations alone, slowest first."""
    table = epidemic.model_table()
    values = epidemic.values | dict(zip(epidemic.ranges, (point.p, point.q), strict=False))
    states = Equilibria(epidemic).states(exact(point.I), exact(point.p), exact(point.q))
    state = mpmath.matrix([mpmath.mpf(int(x.p)) / int(x.q) for x in states.values()])

    def rates(*state):
        scope = {name: mpmath.mpf(value) for name, value in values.items()}
        scope.update(zip(epidemic.states, state, strict=True))
        for name, text in table["functions"].items():
            scope[name] = eval(text.replace("^", "**"), scope)
        return [eval(text, scope) / values["gamma"] for text in table["equations"].values()]

    assert mpmath.norm(rates(*state)) < 1e-12 * values["N"]
    eigenvalues = sorted(map(complex, mpmath.eig(mpmath.jacobian(rates, state))[0]), key=abs)
    return eigenvalues[epidemic.conserves_total :]


@pytest.mark.parametrize("seed", range(40))
def test_oracle_agrees_with_the_eigenvalues_of_the_written_equations(seed):
    epidemic = draw(seed)
    answer, equilibria = solve(epidemic), Equilibria(epidemic)
    with mpmath.workdps(60):
        for point in answer.points + answer.plane_points:
            if point.I < 0:
                continue
            spectrum = written_spectrum(epidemic, point)
            if point.type == "H":
                pair = 1j * point.omega / epidemic.values["gamma"]
                assert min(abs(value - pair) for value in spectrum) < 1e-5 * abs(pair)
            else:
                assert abs(spectrum[point.type == "BT"]) < (1e-7 if point.type == "BT" else 1e-9)
        for low, high in answer.pieces:
            I = exact((low + high) / 2)
            regular = equilibria.point("", I, equilibria.q0)
            unstable = sum(value.real > 0 for value in written_spectrum(epidemic, regular))
            assert equilibria.unstable(I, exact(regular.p), equilibria.q0) == unstable


@pytest.fixture(scope="module")
def diagram():
    return trace(request_of(TREATED_SIR))


@pytest.fixture(scope="module")
def judged(diagram):
    answer = solve(TREATED_SIR)
    return lambda **changes: judge(TREATED_SIR, answer, replace(diagram, **changes))


def assert_caught(judgement, word):
    assert judgement.verdict == SILENTLY_WRONG
    assert word in judgement.reason


def split(diagram, kind):
    point = next(point for point in diagram.points if point.type == kind)
    return point, tuple(other for other in diagram.points if other is not point)


def test_judge_weighs_warnings(diagram, judged):
    assert judged().verdict == RIGHT
    assert judged(warnings=("S + I is conserved",)).verdict == RIGHT
    assert judged(warnings=("points may be hidden",)).verdict == RIGHT_WITH_WARNING
    assert judged(warnings=("points may be hidden",), points=()).verdict == WRONG_BUT_SAID_SO
    assert judged(warnings=("S + I is conserved",), points=()).verdict == SILENTLY_WRONG


@pytest.mark.parametrize("kind", ["LP", "BP", "H", "BT", "CP"])
def test_judge_catches_a_point_removed_moved_added_or_repeated(diagram, judged, kind):
    point, others = split(diagram, kind)

    def moved(factor):
        return replace(
            point, parameters={**point.parameters, "R0": point.parameters["R0"] * factor}
        )

    assert_caught(judged(points=others), "missed")
    assert_caught(judged(points=(*others, moved(1 + 1e-7))), "misplaced")
    assert_caught(judged(points=(*others, point, moved(1.1))), "invented")
    assert_caught(judged(points=(*others, point, point)), "second listing")


def test_judge_catches_wrong_details(diagram, judged):
    hopf, others = split(diagram, "H")
    assert_caught(judged(points=(*others, replace(hopf, omega=hopf.omega * 1.00001))), "omega")
    crossing, others = split(diagram, "BP")
    assert_caught(judged(points=(*others, replace(crossing, meaning="forward"))), "meaning")


def test_judge_catches_a_branch_removed_repeated_closed_or_misjudged(diagram, judged):
    for branch in diagram.branches:
        others = tuple(other for other in diagram.branches if other is not branch)
        closed = replace(branch, ends=("closed", "closed"))
        assert_caught(judged(branches=others), "untraced")
        assert_caught(judged(branches=(*others, branch, branch)), "twice")
        assert_caught(judged(branches=(*others, closed)), "false loop")
        if branch.kind == "equilibrium":
            flipped = replace(branch, stable=~branch.stable)
            assert_caught(judged(branches=(*others, flipped)), "stability")
