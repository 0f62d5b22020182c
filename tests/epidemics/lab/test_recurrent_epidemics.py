"""The lab's answer, against simulations by SciPy."""

import json
import math
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from pytest import approx

import contlab
from contlab.cli import main
from contlab.epidemics.lab.outbreaks import tipping
from contlab.epidemics.lab.regimes import Regimes
from contlab.epidemics.lab.wording import answer, sentences
from contlab.results.attractor import Attractor

HILL = "0.24*M^4/(K^4 + M^4)"
NARROW = 2.3e-4  # the isola is about to vanish
IN_NUMBERS = """
[model]
{key}
[model.equations]
S = "mu*N*(0.25 - uptake(W)) - mu*S - 10*(mu + nu)*S*Y/N"
Y = "(mu + nu)*Y*(10*S/N - 1)"
R = "mu*N*(0.75 + uptake(W)) + nu*Y - mu*R"
W = "a*({news} - W)"
[model.functions]
"uptake(W)" = "0.24*W^4/(750^4 + W^4)"
"news(x)" = "x"
[model.parameters]
mu = "1/(75*365)"
nu = "1/7"
N = 5e6
a = "1/365"
[model.start]
S = 5e5
Y = 200
R = 4499800
W = 200
[[vary]]
name = "a"
range = [1e-4, 1]
"""


@pytest.fixture
def oracle(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "random_responses")
    import response_oracle

    return response_oracle


@pytest.fixture(scope="module")
def hidden():
    return contlab.coverage(HILL, K=1.5e-4, population=5e6)


def study(folder, key="", news="Y"):
    (path := folder / "mine.toml").write_text(IN_NUMBERS.format(key=key, news=news))
    return str(path)


def answers(analysis):
    return [part.answer for part in analysis.recurrence]


def after_outbreak(oracle, sigmoid, rate, size):
    level = oracle.endemic(sigmoid)
    return oracle.follow(sigmoid, rate, 0.1, math.log(level + size), math.log(level))


def test_the_large_cycle_beside_a_stable_endemic_state(hidden, oracle):
    (found,) = hidden
    assert answers(found) == ["none-found", "after-outbreak", "none-found"]
    assert sentences(found)[0].startswith("Recurrent epidemics: only after a large outbreak")
    assert "locally stable throughout" in repr(found) and found.searched in repr(found)
    (cycle,) = (point for point in found.own_cycles if point.stable)
    expected = after_outbreak(oracle, oracle.Sigmoid(True, 0.24, 4, 1.5e-4), 1 / 365, 1e-3)
    numbers = cycle.period, cycle.max["I"], math.log10(cycle.min["I"])
    assert numbers == approx(expected[1:], rel=2e-3)


def test_the_smallest_outbreak_at_the_own_value_or_else_within_the_range(hidden, oracle):
    (elsewhere,) = contlab.coverage(HILL, K=1.5e-4, a=0.5)
    sigmoid = oracle.Sigmoid(True, 0.24, 4, 1.5e-4)
    for found, rate in ((hidden[0], 1 / 365), (elsewhere, 0.004)):
        (smallest,) = found.tipping
        assert smallest.value == approx(rate)
        assert smallest.multiple == approx(smallest.outbreak / oracle.endemic(sigmoid))
        sizes = (0.997 * smallest.outbreak, 1.003 * smallest.outbreak)
        kinds = [after_outbreak(oracle, sigmoid, rate, size).kind for size in sizes]
        assert kinds == ["rest", "cycle"]


def test_an_isola_between_the_values_of_the_short_search(oracle):
    (found,) = contlab.coverage("0.24*M^4/(K^4 + M^4)", K=NARROW)
    ((low, high),) = found.cycles.ranges
    assert high < 1.5 * low
    sigmoid, rates = (
        oracle.Sigmoid(True, 0.24, 4, NARROW),
        (0.9 * low, (low + high) / 2, 1.1 * high),
    )
    kinds = [after_outbreak(oracle, sigmoid, rate, 0.02).kind for rate in rates]
    assert kinds == ["rest", "cycle", "rest"]


def test_troughs_below_floating_point_leave_no_gap(oracle):
    (found,) = contlab.coverage("0.24*M^12/(4e-5^12 + M^12)", vary={"a": (1e-4, 1)})
    assert answers(found) == ["always", "after-outbreak", "none-found"]
    assert found.unexplained == found.loose_ends == ()
    (branch,) = (branch for branch in found.diagram.branches if branch.kind == "cycle")
    deepest = branch.parameters["a"][branch.log10_min["I"].argmin()]
    expected = after_outbreak(oracle, oracle.Sigmoid(True, 0.24, 12, 4e-5), deepest, 1e-3)
    assert found.cycles.log10_trough == approx(expected.log10_trough, rel=1e-3)
    assert f"e{math.floor(found.cycles.log10_trough)}." in repr(found)


@pytest.mark.parametrize(
    ("model", "name", "value", "rests", "tips"),
    [("sis-information", "a", 3e-6, 4.0e-3, 4.2e-3), ("imitation-game", "k", 3, 2.12e-5, 2.15e-5)],
)
def test_an_orbit_that_rounds_onto_a_face_has_not_come_to_rest(model, name, value, rests, tips):
    """The two sizes are from SciPy, in the logarithms of I and of 1 - p."""
    diagram = contlab.trace(contlab.load(model), {name: (value / 2, 2 * value)}, marks=[value])
    regimes = Regimes(diagram, "I")
    found = tipping(regimes, *regimes.marked(cycles=False))
    assert rests < found.outbreak < tips
    assert (found.returns, found.unsettled) == (None, 0)


def test_a_cycle_that_was_traced_twice_does_not_coexist_with_itself(hidden):
    diagram = hidden[0].diagram
    (isola,) = (branch for branch in diagram.branches if branch.kind == "cycle")
    assert Regimes(replace(diagram, branches=(isola, isola)), "I").bistable() == ()


def test_a_response_that_falls_again_has_three_endemic_states(capsys):
    assert main(["coverage", "0.24*(M/K)*exp(1-M/K)", "--set", "K=5e-6", "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    levels = np.sort([point["state"]["I"] for point in document["endemic"]])
    covered = 0.75 + 0.24 * levels / 5e-6 * np.exp(1 - levels / 5e-6)
    assert 1 - covered - (1 + 75 * 365 / 7) * levels == approx([0.1] * 3)
    assert len(document["onsets"]["numeric"]) == 2
    assert document["onsets"]["numeric"] == approx(document["onsets"]["analytic"], rel=1e-8)
    assert [each["endemic"] for each in document["tipping"]] == approx(levels)
    assert document["answer"].startswith("Recurrent epidemics: depending on the start")
    assert "were not traced" in document["answer"]
    assert any(each["period"] > 1e5 for each in document["attractors"])


def test_one_draw_of_the_tally(oracle):
    from tally_cycles import judge

    counts, faults = judge(5, oracle.survey(5))
    assert counts["orbits: cycle"] and counts["claimed cycles"] and not faults


def test_a_step_on_which_the_endemic_state_would_lie():
    (found,) = contlab.coverage("0.24*heav(M - 3e-5)", vary={"a": (1e-3, 0.1)})
    assert (answers(found), found.endemic, found.tipping) == (["always"], (), ())
    assert "may fall on the jump" in repr(found)


def test_an_irregular_attractor_counts(hidden):
    extremes = {"min": {"I": 1e-9}, "max": {"I": 1e-3}}
    chaos = Attractor(parameters={"a": 0.5}, state={}, meaning="chaotic", **extremes)
    found = replace(hidden[0], diagram=replace(hidden[0].diagram, attractors=(chaos,)))
    assert "and at a = 0.5; none found elsewhere" in answer(found)


def test_nothing_is_denied_beyond_a_stable_cycle_that_was_given_up(tmp_path):
    (found,) = contlab.coverage(model=study(tmp_path, "[trace]\nmax_period = 5000"))
    spans = [part.answer for part in found.recurrence if part.low < part.high]
    assert spans == ["unknown", "after-outbreak", "none-found"]
    assert min(each.period for each in found.attractors) > 5000


def test_what_was_not_sought_is_not_denied():
    (connected,) = contlab.coverage(HILL, K=1.5e-4, search=False)
    assert answers(connected) == ["none-found"]
    assert "Only what is connected to the start" in repr(connected)
    (steady,) = contlab.coverage(cycles=False)
    assert answers(steady) == ["unknown", "expected", "unknown"]


def test_a_study_in_numbers_gives_what_fractions_do(hidden, tmp_path):
    (counted,), (found,) = contlab.coverage(model=study(tmp_path), population=5e6), hidden
    assert (counted.state, counted.population.one_person) == ("Y", approx(1))
    assert found.population.one_person == approx(2e-7)
    assert counted.population.below == (approx(found.population.below[0], rel=1e-3),)
    assert counted.tipping[0].multiple == approx(found.tipping[0].multiple, rel=0.01)


def test_where_the_trough_is_one_person(oracle):
    result = contlab.coverage(HILL, K=1.5e-4, population=1e12)
    ((_, rate),) = result[0].population.below
    ending = after_outbreak(oracle, oracle.Sigmoid(True, 0.24, 4, 1.5e-4), rate, 1e-3)
    assert ending.log10_trough == approx(-12, abs=0.05)
    figure = result.plot()
    (line,) = (line for line in figure.axes[3].lines if line.get_gid() == "one person")
    assert line.get_ydata() == approx([-12, -12])
    pyplot.close(figure)


def test_a_study_names_its_response_if_there_is_a_choice(tmp_path, capsys):
    def run(*words):
        return main([*words]), capsys.readouterr()

    status, printed = run("coverage", "--model", study(tmp_path, news="news(Y)"))
    assert status == 2 and "could be uptake or news" in printed.err
    status, printed = run("coverage", "--model", study(tmp_path, 'responses = ["uptak"]'))
    assert status == 2 and "did you mean 'uptake'" in printed.err
    named = study(tmp_path, 'responses = ["uptake"]', "news(Y)")
    status, printed = run("coverage", "M/1e4", "--model", named, "--no-cycles")
    assert status == 0 and "uptake(M) = M/1e4" in printed.out
    assert run("export", named, "--out", str(tmp_path / "copy.toml"))[0] == 0
    assert contlab.load(tmp_path / "copy.toml").responses == ("uptake",)


@pytest.mark.parametrize("name", ["search", "population"])
def test_a_parameter_keeps_a_name_that_became_a_keyword(name):
    (found,) = contlab.coverage(f"min({name}*M, 0.25)", cycles=False, **{name: 350})
    assert (found.model.parameters[name], found.population) == (350, None)


def test_a_released_pickle_has_an_answer():
    result = pickle.loads((Path(__file__).parents[2] / "released" / "coverage.pickle").read_bytes())
    assert repr(result[0]).splitlines()[1].strip().startswith("Recurrent epidemics: ")
    assert (result[0].tipping, result[0].population) == ((), None)
