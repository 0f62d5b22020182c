from dataclasses import replace
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from contlab import InputError, Model
from contlab.report.figures.axes import default_state, symbol
from contlab.report.figures.drawing import pictures
from contlab.results.figure_table import FigureTable
from contlab.results.request import Vary


@pytest.fixture
def ax():
    return Figure().add_subplot()


def spans(ax, style):
    lines = [line.get_xdata() for line in ax.lines if line.get_linestyle() == style]
    return sorted((min(x), max(x)) for x in lines)


def test_the_line_changes_exactly_at_each_point(logistic, ax):
    assert logistic.plot(ax) is ax
    assert spans(ax, "-") == [(0.5, 1), (1, 3), (3, 3.4), (3, 3.4)]
    assert spans(ax, "--") == [(0.5, 1), (1, 3.4), (3, 3.4)]
    assert spans(ax, ":") == [(3, 3)]
    assert [text.get_text() for text in ax.texts] == ["BP", "PD"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("growth rate, $r$", "$x$")


def test_a_failed_claim_and_a_failed_branch_show(logistic, ax):
    broken = replace(logistic.branches[2], ends=("PD", "failure"))
    replace(logistic, branches=(*logistic.branches[:2], broken)).plot(ax)
    legend = {text.get_text() for text in ax.get_legend().get_texts()}
    assert {"tracing stopped: incomplete", "analytic threshold, not confirmed"} <= legend


def test_two_parameters_give_the_plane_unless_a_state_is_named(cusp, ax):
    cusp.plot(ax)
    assert (ax.get_ylabel(), [text.get_text() for text in ax.texts]) == ("$b$", ["CP"])
    section = cusp.plot(Figure().add_subplot(), state="x")
    assert [text.get_text() for text in section.texts] == ["LP", "LP"]
    with pytest.raises(InputError, match="not a state"):
        cusp.plot(ax, state="y")


def test_labels_of_close_points_stay_apart_and_inside(logistic, ax):
    close = [replace(logistic.points[1], parameters={"r": 3.39 + 1e-3 * n}) for n in range(6)]
    replace(logistic, points=tuple(close), figures=(FigureTable(insets=False),)).plot(ax)
    ax.figure.draw_without_rendering()
    boxes = [Text.get_window_extent(text) for text in ax.texts]
    assert len(boxes) == 6
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(ax.bbox.contains(*corner) for box in boxes for corner in box.corners())


@pytest.mark.parametrize(("high", "scale"), [(100, "log"), (3.4, "linear")])
def test_decades_get_a_logarithmic_axis_unless_it_crowds_the_points(logistic, ax, high, scale):
    request = replace(logistic.request, vary=(Vary("r", 1e-3, high),))
    assert replace(logistic, request=request).plot(ax).get_xscale() == scale


def test_the_plane_closes_in_on_curves_that_fill_a_sliver(cusp, ax):
    request = replace(cusp.request, vary=(Vary("a", -300, 300), cusp.request.vary[1]))
    replace(cusp, request=request).plot(ax)
    assert 2 * 1.1**3 < ax.get_xlim()[1] < 10
    assert ax.get_ylim() == pytest.approx((-1, 4), abs=0.2)


def test_rounding_noise_is_not_magnified(logistic, ax):
    branch = logistic.branches[0]
    level = replace(branch, state={"x": 3e-5 + 1e-20 * np.sin(np.arange(len(branch)))})
    replace(logistic, branches=(level,), points=()).plot(ax)
    assert ax.get_ylim() == pytest.approx((0, 6e-5))


def test_the_default_state_is_the_one_that_can_die_out(logistic):
    model = Model(
        equations={"S": "1 - min(300*I, 1) - S - r*S*I", "I": "I*(r*S - 1)"}, parameters={"r": 2}
    )
    r = logistic.branches[0].parameters["r"]
    free = replace(logistic.branches[0], state={"S": 1 + 0 * r, "I": 0 * r})
    endemic = replace(free, state={"S": 1 / r, "I": 1 - 1 / r})
    assert default_state(model, [free, endemic]) == "I"


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("R0", "$R_{0}$"),
        ("gamma_c", r"$\gamma_{c}$"),
        ("β", "$β$"),
        ("pmax", r"$\mathrm{pmax}$"),
        ("a_b_c", "a_b_c"),
    ],
)
def test_names_become_mathematics(name, shown):
    assert symbol(name) == shown


def test_any_text_can_be_drawn_and_settings_are_left_alone(logistic):
    before = dict(matplotlib.rcParams.copy().items())
    model = replace(logistic.model, labels={"r": r"cost in $ \nope{ $", "x": "$"})
    request = replace(logistic.request, model=model)
    files = pictures(replace(logistic, request=request, title=r"$\nope{$ 麻疹"))
    assert set(files) == {"diagram.png", "diagram.pdf", "diagram.svg"}
    assert dict(matplotlib.rcParams.copy().items()) == before
