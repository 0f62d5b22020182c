"""The lab, against values computed from the papers' equations at high precision."""

import json
import pickle
import subprocess
import sys

import pytest
from pytest import approx

import contlab
from contlab.cli import main
from contlab.epidemics.lab.wording import sentences


def quick(*functions, **options):
    return contlab.coverage(*functions, cycles=False, **options)


def test_json_has_both_windows_and_the_side_of_the_threshold_function(capsys):
    arguments = ["C*M/(1 + D*M)", "--set", "C=350", "200*M", "--set", "D=1168"]
    assert main(["coverage", *arguments, "--no-cycles", "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    window = approx([0.0013292779646458, 0.0054241566209743], rel=1e-9)
    assert document["window"] == {"analytic": window, "numeric": window}
    assert document["threshold_function"] == "crosses"
    assert document["functions"][1]["window"] == {"analytic": None, "numeric": None}


@pytest.mark.parametrize(
    ("c", "side"), [(255.70, "below"), (255.71, "crosses"), (281.9, "crosses"), (281.92, "above")]
)
def test_a_line_against_the_threshold_function(c, side):
    assert quick("c*M", c=c).threshold_function == side


@pytest.mark.parametrize(
    ("function", "side", "slope", "window"),
    [
        (
            "0.008*M^8/(3.7e-5^8 + M^8)",
            "below",
            428.62710463253,
            approx((9.1961312379323e-4, 8.2800470119394e-3), rel=1e-9),
        ),
        ("min(0.05*M/(1e-7 + M) + 200*M, 0.25)", "above", 208.34999252758, None),
    ],
)
def test_it_warns_when_the_threshold_function_misleads(function, side, slope, window):
    (found,) = quick(function)
    assert (found.threshold_function, found.window.numeric) == (side, window)
    assert found.review.slopes[0].slope == approx(slope, rel=1e-9)
    assert any("misleads" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("model", "values", "ratio"),
    [
        ("sir-information", {"c": 257.95074865868 * (1 + 1e-7)}, 1),
        ("sis-information", {"U": 48.640538904444 * (1 + 1e-7)}, 1),
        ("imitation-game", {}, 10148.461798643 / 254.35800538799),
        ("sirs-side-effects", {"rho": 0.59451551304857}, 1),
        ("discrete-sir", {"mu": 0.01, "nu": 0.02, "p0": 0.75, "c": 200, "beta": 8.00349514563}, 1),
    ],
)
def test_the_critical_slope_of_each_paper(model, values, ratio):
    from contlab_models.lab import review

    slopes = review(contlab.load(model).set(**values)).slopes
    assert approx(ratio, rel=1e-5) in [each.slope / each.critical for each in slopes]


@pytest.mark.parametrize(
    ("function", "statement", "where"),
    [
        ("0.01 + min(M, 0.1)", "zero at zero", 0),
        ("100*M*exp(-M/1e-3)", "non-decreasing", 1e-3),
        ("350*M", "at most 1 - p0", 0.25 / 350),
    ],
)
def test_it_says_where_an_assumption_fails(function, statement, where):
    (broken,) = (each for each in quick(function)[0].review.assumptions if not each.holds)
    assert (broken.statement, broken.fails_at) == (statement, approx(where, rel=5e-3))


def test_the_range_grows_to_hold_the_window_unless_it_was_given():
    window = quick("hill").window
    assert window.numeric == approx(window.analytic, rel=1e-9)
    assert window.numeric[0] < 1e-4
    (narrow,) = quick("hill", vary={"a": (1e-4, 1)})
    assert narrow.window.numeric is None
    assert "outside the traced range" in repr(narrow)


def test_no_formula_is_offered_for_another_kernel():
    (found,) = quick(kernel="erlang-2")
    assert found.window.numeric is not None
    assert found.window.analytic is found.analytic_onsets is found.threshold_function is None
    assert found.review.slopes[0].critical is None


@pytest.mark.parametrize(
    "model",
    [
        *("sis-information", "sis-current", "sis-seasonal"),
        *("discrete-sir", "imitation-game", "sirs-side-effects"),
    ],
)
def test_every_model_with_a_response_takes_a_new_one(model):
    result = quick("0.2*M/(0.01 + M)", model=model)
    assert result[0].diagram.complete
    assert not any(claim.failed for claim in result[0].diagram.claims)
    assert sentences(pickle.loads(pickle.dumps(result))[0]) == sentences(result[0])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["hil"], "did you mean 'hill'"),
        (["K*M"], "'K' is not"),
        (["S*M"], "but not on S"),
        (["q(M) = M"], "is p1(M)"),
        (["M", "--set", "Q=1"], "'Q'"),
        (["M", "--vary", "R0"], "needs a range"),
        (["--model", "allen-sir"], "no response function"),
        (["--kernel", "gamma"], "unknown kernel"),
        (["--population", "0.5"], "a number of people"),
        (["--population", "many"], "population"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause, capsys):
    assert main(["coverage", *arguments]) == 2
    assert cause in capsys.readouterr().err


def test_the_subpackage_does_not_hide_the_function_sweep():
    code = (
        "import contlab.studies.sweeps.sweep as home, contlab; assert contlab.sweep is home.sweep"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_hill_function_whose_powers_underflow_breaks_no_assumption():
    result = quick("0.24*M^100/(K^100 + M^100)", K=3e-4)
    assert "It meets the paper's assumptions" in str(result)
