"""[[series]] tables, against closed forms."""

import numpy as np
import pytest

from contlab.formats.study.reader import read_study
from contlab.studies.series import compute_series
from contlab.studies.tracing import run_study, verify_study
from contlab.support.errors import InputError

FOLD = """
[model]
equations = { x = "a + c*b - x^2" }
parameters = { a = 1, b = 0, c = 1 }
start = { x = 1 }
[[vary]]
name = "a"
range = [-4, 4]
[[vary]]
name = "b"
range = [-1, 1]
"""
LOGISTIC = """
[model]
kind = "map"
equations = { x = "r*x*(1 - x)" }
parameters = { r = 2 }
start = { x = 0.4 }
"""
LINE = 'over = "z"\nrange = [0, 1]\n'


@pytest.fixture
def study(tmp_path):
    def read(keys, model=FOLD):
        path = tmp_path / "study.toml"
        path.write_text(f'{model}[[series]]\nname = "s"\n{keys}\n')
        return read_study(path)

    return read


def only(study):
    [series], warnings = compute_series(study)
    assert not warnings
    return np.array(series.x), np.array(series.y)


def test_a_family_of_parametric_curves_has_a_label_each(study):
    keys = """label = "$r = {{r}}$"
each = { r = [1, "5/2"] }
over = "t"
range = [0, "2*pi"]
x = "side(t)"
y = "r*sin(t)"
[definitions]
r = 7
"side(z)" = "r*cos(z)"
"""
    circles, _ = compute_series(study(keys))
    assert [circle.label for circle in circles] == ["$r = 1$", "$r = 2.5$"]
    for circle, radius in zip(circles, (1, 2.5), strict=True):
        assert np.hypot(circle.x, circle.y) == pytest.approx(radius)


@pytest.mark.parametrize("y", ["1/(z - 0.3)", "1/(z - 0.3)^2", "z + heav(z - 0.3)"])
def test_no_line_crosses_a_pole_or_a_jump(study, y):
    x, _ = only(study(f'{LINE}y = "{y}"'))
    [gap] = np.flatnonzero(np.isnan(x))
    assert x[gap - 1] < 0.3 < x[gap + 1]


@pytest.mark.parametrize("y", ["tanh(1e5*(z - 0.3))", "abs(z - 0.3)", "sqrt(z)", "(z + 1) - z"])
def test_a_steep_kinked_or_flat_line_is_whole(study, y):
    assert np.isfinite(only(study(f'{LINE}y = "{y}"'))).all()


def test_a_line_reaches_the_edges_of_its_domain(study):
    x, y = only(study(f'{LINE}y = "sqrt(z - 0.3)"\nwhere = "0.7 - z"'))
    assert (x[0], x[-1]) == pytest.approx((0.3, 0.7), abs=1e-12)
    assert y[0] < 1e-6


def test_a_simulation_follows_the_exact_solution(study):
    keys = 'kind = "simulation"\nduration = 2\nparameters = { a = 4 }\nstart = { x = "a - 4" }\n'
    x, y = only(study(keys + 'x = "2*t"\ny = "x/sqrt(a)"'))
    assert x[-1] == 4
    assert y == pytest.approx(np.tanh(x), abs=1e-8)


def test_an_orbit_diagram_holds_each_point_of_a_two_cycle_once(study):
    keys = 'kind = "orbit-diagram"\nover = "r"\nrange = [3.1, 3.4]\nduration = 300\nsamples = 4\n'
    r, y = only(study(keys + 'y = "x"', LOGISTIC))
    sides = np.tile([-1, 1], 4)
    assert y == pytest.approx((r + 1 + sides * np.sqrt((r + 1) * (r - 3))) / (2 * r))


def test_curves_are_traced_at_other_values(study):
    a, b = only(study('kind = "curves"\ncurve = "fold"\nparameters = { c = 3 }'))
    assert (b.min(), b.max()) == pytest.approx((-1, 1))
    assert a == pytest.approx(-3 * b, abs=1e-8)


def test_a_series_that_fails_leaves_the_diagram_and_a_warning(study):
    emptied = study('over = "z"\nrange = [0, "c"]\ny = "z"').redefining([], {"c": "-1"})
    diagram = run_study(emptied)
    assert [point.type for point in diagram.points] == ["LP"]
    assert not diagram.series
    assert "series s: left out" in diagram.warnings[-1]
    assert compute_series(study(f'{LINE}y = "log(-1 - z)"'))[1] == ("series s: it has no points",)


def test_a_verification_carries_the_series_and_no_word_of_unclaimed_limits(study):
    claim = '[[claim]]\ntype = "LP"\nparameter = "a"\nvalue = "-c*b"'
    diagram = verify_study(study(f'{LINE}y = "z"\n{claim}')).diagram
    assert [series.name for series in diagram.series] == ["s"]
    assert not diagram.warnings


def test_other_ranges_drop_what_the_figures_assumed(study):
    drawn = study(f'{LINE}y = "z"\n[[figure]]\nstate = "x"\nseries = ["s"]\nx_limits = [0, 1]')
    [wider] = drawn.varying([("a", ("2", "9")), ("b", None)]).figure
    assert (wider.series, wider.x_limits) == (("s",), None)
    [other] = drawn.varying([("b", None)]).figure
    assert (other.state, other.series) == ("x", ())


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('kind = "table"', "line 14: a series' kind is one of"),
        (LINE, "line 12: a series of kind 'formula' needs the key 'y'"),
        (LINE + 'y = "z"\nduration = 3', "line 17: .* has no use for 'duration'"),
        (LINE + 'y = "x"', "line 16: 'x' has no value here"),
        (LINE + "y = \"__import__('os')\"", "line 16: "),
        (LINE + "y = 1\nsamples = 1", "line 17: 'samples' is a whole number from 2"),
        (LINE + "y = 1\nsamples = 2.5", "line 17: 'samples' must be a whole number"),
        (LINE + "y = 1\neach = { d = [1] }", "line 17: unknown parameter 'd'"),
        (LINE + "y = 1\neach = { a = [1], b = [2] }", "line 17: 'each' gives one parameter"),
        (LINE + 'y = 1\nlabel = "{{d}}"', "line 17: 'd' is not"),
        (LINE + "y = 1\n[definitions]\nc = 2", "line 18: .* already has a 'c'"),
        (LINE + 'y = 1\n[[figure]]\nseries = ["t"]', "line 18: no .*series.* is named 't'"),
        ('over = "z"\nrange = [0, "1/b"]\ny = 1', "line 15: 1/b is not a finite"),
        ('over = "pi"\nrange = [0, 1]\ny = 1', "line 14: 'pi' cannot be the variable"),
        ('kind = "curves"\ncurve = "hopff"', "line 15: unknown curve .* 'hopf'"),
        ('kind = "simulation"\nduration = 1\ny = "x"\nstart = { w = 1 }', "line 17: 'w' is not"),
    ],
)
def test_a_bad_table_is_refused_at_its_line(study, keys, cause):
    with pytest.raises(InputError, match=cause):
        study(keys)
