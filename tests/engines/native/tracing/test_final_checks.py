"""The last check of a diagram, on diagrams that are spoilt on purpose."""

import numpy as np
import pytest

from contlab.engines.native import diagram as assembly
from contlab.engines.native.tracing.checks import check_findings
from contlab.engines.native.tracing.ends import End

FOLD = {"x": "p - x^2"}, {"p": 1}, {"p": (-1, 4)}


@pytest.fixture
def spoilt(diagram, monkeypatch):
    def traced(spoil):
        def spoil_and_check(findings):
            spoil(findings.branches[0])
            check_findings(findings)

        monkeypatch.setattr(assembly, "check_findings", spoil_and_check)
        return diagram(*FOLD, start={"x": 1})

    return traced


def test_sound_books_give_no_warning(spoilt):
    assert not spoilt(lambda branch: None).warnings


def test_a_change_of_stability_with_no_point_is_a_warning(spoilt):
    def drop_the_fold(branch):
        branch.rows = branch.rows[branch.rows[:, -1] >= 0]

    (warning,) = spoilt(drop_the_fold).warnings
    assert "the number of unstable eigenvalues changes" in warning


@pytest.mark.parametrize(
    "end",
    [End("closed", "the branch is a closed loop"), End("bounds", "reached a bound at p = 2.5")],
)
def test_an_untrue_ending_is_a_failure(spoilt, end):
    def reword(branch):
        branch.ends = branch.ends[0], end

    result = spoilt(reword)
    assert result.branches[0].ends == ("range", "failure")
    assert "its reason does not hold" in result.warnings[0]


def test_a_branch_that_stops_short_of_its_range_is_a_failure(spoilt):
    def cut(branch):
        branch.rows = np.delete(branch.rows, slice(-5, None), axis=0)

    assert not spoilt(cut).complete


def test_a_row_where_the_equations_read_zero_over_zero_hides_no_point(diagram):
    equations = {
        "R": "R*(1 - R/K - N - 0.3*P)",
        "N": "N*(R - 0.5 - 0.5*P)",
        "P": "P*(0.3*R + 0.25*N - 0.5)",
    }
    start, bounds = {"R": 0.5, "N": 0.5, "P": 0}, dict.fromkeys(equations, (0, float("inf")))
    result = diagram(equations, {"K": 1}, {"K": (0, 20)}, start=start, bounds=bounds)
    assert not result.warnings
