"""Figures declared in a study: drawn, stored and drawn again."""

import json
import re
import subprocess
import sys
from argparse import ArgumentParser
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import contlab
from contlab.cli import plot
from contlab.formats.study.reader import read_study
from contlab.report.figures.drawing import pictures
from contlab.report.figures.smoothing import smoothed
from contlab.report.folder import save_result
from contlab.results import Series
from contlab.results.figure_table import FigureTable, InsetTable
from contlab.results.plane_sample import PlaneSample
from contlab.support.partition import Partition

ONE = "locally stable equilibrium"
STUDY = """
[model]
kind = "map"
equations = { x = "r*x*(1 - x)" }
parameters = { r = 2 }
"""


def drawn(diagram, **keys):
    declared = replace(diagram, figures=(FigureTable(name="one", **keys),))
    return declared.plot(Figure().add_subplot(), figure="one")


def shades(ax, x, y):
    """The names of the tints over a place."""
    tints = (patch for patch in ax.patches if patch.get_zorder() == 0)
    return [t.get_label()[1:] for t in tints if t.get_path().contains_point((x, y))]


def sampled(diagram, *samples):
    """Each is the two parameters, the number of stable equilibria, and perhaps `oscillates`."""
    names = [vary.name for vary in diagram.request.vary]
    rows = ((*sample, None) for sample in samples)
    made = (
        PlaneSample(
            parameters=dict(zip(names, row, strict=False)), equilibria=row[2], oscillates=row[3]
        )
        for row in rows
    )
    return replace(diagram, samples=tuple(made))


def command(*words):
    parser = ArgumentParser()
    plot.add_arguments(parser)
    return plot.plot(parser.parse_args([str(word) for word in words]))


@pytest.fixture
def whole_cusp(cusp):
    """With the folds traced to the ends of the range of a."""
    s = np.linspace(-1, 1, 23) * 1.5 ** (1 / 3)
    s = np.unique([*s.round(12), -1, 1])
    parameters = {"a": -2 * s**3, "b": 3 * s**2}
    fold = replace(cusp.branches[1], parameters=parameters, state={"x": s}, stable=s == s)
    x = np.linspace(-2.2, 2.2, 45).round(9)
    rest = replace(
        cusp.branches[0], parameters={"a": x**3 - 3 * x}, state={"x": x}, stable=x * x > 1
    )
    return replace(cusp, branches=(rest, fold))


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ('[[figure]]\nname = "../up"', "line 7: a figure's name"),
        ('[[figure]]\n[[figure]]\nname = "Diagram"', "line 8: two figures"),
        ('[[figure]]\nkind = "plain"', "line 7: 'kind' is one of"),
        ('[[figure]]\nkind = "series"', "needs series"),
        ('[figure]\nstate = "y"', "line 7: 'y' is not a state"),
        ("[[figure]]\nx_limits = [2, 1]", "line 7: 'x_limits' is two finite"),
        ('[[figure]]\ny_limits = [0, 1]\ny_scale = "log"', "must be positive"),
        ("[[figure]]\ninsets = [{ x = [0, 1] }]", "unknown key 'x' in an inset"),
        ("[[figure]]\nxlabel = 'r'", "x_label"),
    ],
)
def test_a_bad_declaration_is_refused_at_its_line(tmp_path, tables, cause):
    (tmp_path / "s.toml").write_text(STUDY + tables)
    with pytest.raises(contlab.InputError, match=cause):
        read_study(tmp_path / "s.toml")


def test_declared_axes_and_series_are_drawn(logistic):
    formula = Series(name="peak", label="$r/4$", x=(1, 2, 3), y=(0.25, 0.5, 0.75))
    keys = {"x_limits": (2, 3.2), "x_scale": "log", "y_label": "$x_n$", "x_label": r"$\no{$"}
    ax = drawn(replace(logistic, series=(formula,)), series=("peak",), **keys)
    assert (ax.get_xlim(), ax.get_xscale(), ax.get_ylabel()) == ((2, 3.2), "log", "$x_n$")
    assert ax.get_xlabel() == r"\$\no{\$"
    assert [text.get_text() for text in ax.texts] == ["PD"]
    assert [0.25, 0.5, 0.75] in [list(line.get_ydata()) for line in ax.lines]
    assert "$r/4$" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_legend_leaves_out_what_the_limits_hide(logistic):
    legend = drawn(logistic, x_limits=(1.5, 2.5), y_limits=(0.2, 0.8)).get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["fixed points", "locally stable"]


@pytest.mark.parametrize("limits", [(2, 3), (0.01, 0.95), (1e-7, 3e-6), (0.011, 9)])
def test_the_numbers_of_a_short_logarithmic_axis_stay_apart(logistic, limits):
    series = (Series(name="line", x=limits, y=(0, 1)),)
    keys = {"kind": "series", "series": ("line",), "x_scale": "log"}
    ax = drawn(replace(logistic, series=series), **keys)
    ax.figure.draw_without_rendering()
    texts = [text for text in ax.get_xticklabels(which="both") if text.get_text()]
    boxes = [t.get_window_extent() for t in texts if limits[0] <= t.get_position()[0] <= limits[1]]
    assert len(boxes) > 1
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_a_unit_follows_the_symbol(logistic):
    model = replace(logistic.model, labels={"r": "growth rate (1/day)"})
    ax = drawn(replace(logistic, request=replace(logistic.request, model=model)))
    assert ax.get_xlabel() == "growth rate, $r$ (day$^{-1}$)"


def test_a_logarithmic_axis_keeps_the_branch_at_zero(logistic):
    diagram = replace(logistic, branches=logistic.branches[::2])
    ax = drawn(diagram, y_scale="log")
    assert ax.get_ylim()[0] < 0 == ax.get_yticks()[0]


def test_smoothing_keeps_the_rows_and_comes_closer_to_a_circle():
    angles = np.linspace(0, 2 * np.pi, 17)
    rows = np.column_stack([np.cos(angles), np.sin(angles)])
    curve = smoothed(Figure().add_subplot(), rows, np.array([]))
    assert {*map(tuple, rows)} <= {*map(tuple, curve)}
    assert np.abs(np.hypot(*curve.T) - 1).max() < (1 - np.cos(np.pi / 16)) / 3
    assert np.abs(curve).max() == 1


def test_smoothing_keeps_the_corner_at_a_kink():
    x = np.linspace(-1, 1, 5)
    rows = np.column_stack([x, np.maximum(x, 0) / 4])
    x, y = smoothed(Figure().add_subplot(), rows, np.array([0.0])).T
    assert y == pytest.approx(np.maximum(x, 0) / 4)


def test_crossing_and_level_walls_divide_the_square():
    walls = [[(0, 0), (1, 1)], [(0, 1), (1, 0)], [(0, 0.2), (1, 0.2)]]
    assert len({*Partition([np.array(wall, float) for wall in walls]).regions}) == 7


def test_the_cusp_is_bistable_exactly_where_its_cubic_has_three_roots(whole_cusp):
    ax = drawn(sampled(whole_cusp, (0, 2, 2), (0, -0.5, 1)), kind="plane")
    for a, b in np.random.default_rng(1).uniform((-3, -1), (3, 4), (200, 2)):
        if abs(discriminant := 4 * b**3 - 27 * a**2) > 0.5:
            assert shades(ax, a, b) == ["bistable" if discriminant > 0 else ONE]


def test_a_region_without_a_sample_or_with_two_answers_is_not_shaded(whole_cusp):
    assert not drawn(whole_cusp, kind="plane").patches
    ax = drawn(sampled(whole_cusp, (0, 2, 2)), kind="plane")
    assert (shades(ax, 0, 3), shades(ax, 2, 0)) == (["bistable"], [])
    ax = drawn(sampled(whole_cusp, (0, 2, 2), (-2, 0, 1), (2, 0, 0)), kind="plane")
    assert (shades(ax, 0, 3), shades(ax, -2, 0)) == (["bistable"], [])


def test_a_sample_that_may_lie_on_either_side_of_a_curve_is_not_used(whole_cusp):
    on_fold = (-2 * 0.77**3, 3 * 0.77**2)
    ax = drawn(sampled(whole_cusp, (0, 2, 2), (0, -0.5, 1), (*on_fold, 0)), kind="plane")
    assert (shades(ax, 0, 3), shades(ax, 2, 0)) == (["bistable"], [ONE])


@pytest.mark.parametrize("end", ["failure", "bounds"])
def test_a_region_in_whose_midst_a_curve_stops_is_not_shaded(cusp, end):
    rest, fold = cusp.branches
    stopped = replace(cusp, branches=(rest, replace(fold, ends=(end, end))))
    assert not shades(drawn(sampled(stopped, (0, 2, 2)), kind="plane"), 0, 2)


def test_a_cycle_beside_a_stable_equilibrium_is_told_from_an_oscillation(bautin):
    rest, cycles, fold = bautin.branches
    q = np.linspace(-1, 3, 5)
    zero = {"I": 1 + 0 * q, "y": 0 * q}
    hopf = replace(rest, kind="hopf", parameters={"p": 0 * q, "q": q}, state=zero, stable=q == q)
    diagram = replace(bautin, branches=(rest, cycles, fold, hopf))
    samples = (-1.5, 1, 1, False), (-0.5, 2, 1, True), (1, 1, 0, True)
    ax = drawn(sampled(diagram, *samples), kind="plane")
    assert shades(ax, -1, 0) == [ONE]
    assert shades(ax, -0.5, 2.5) == ["bistable: equilibrium, oscillation"]
    assert shades(ax, 0.5, 1) == ["sustained oscillation"]
    ax = drawn(sampled(diagram, *samples, (-1, 0, 1, True), (2, 2, 0, False)), kind="plane")
    assert (shades(ax, -1, 0), shades(ax, 0.5, 1)) == ([], ["no stable equilibrium found"])


def test_crowded_points_are_named_in_an_inset_that_hides_no_branch(logistic):
    flip = logistic.points[1]
    twin = replace(flip, type="NS", parameters={"r": 3.002})
    ax = drawn(replace(logistic, points=(*logistic.points, twin)))
    [inset] = ax.child_axes
    assert [text.get_text() for text in inset.texts] == ["PD", "NS"]
    assert [text.get_text() for text in ax.texts] == ["BP"]
    assert 2.99 < inset.get_xlim()[0] < 3 < 3.002 < inset.get_xlim()[1] < 3.01
    ax.figure.draw_without_rendering()
    for line in (line for line in ax.lines if line.get_linestyle() in ("-", "--")):
        assert not inset.bbox.count_contains(line.get_transform().transform(line.get_xydata()))


def test_a_declared_inset_has_its_window(logistic):
    [inset] = drawn(logistic, insets=(InsetTable((2.9, 3.1), (0.5, 0.8)),)).child_axes
    assert (inset.get_xlim(), inset.get_ylim()) == ((2.9, 3.1), (0.5, 0.8))


def test_files_have_the_width_and_their_fonts_whatever_the_users_settings(logistic):
    diagram = replace(logistic, figures=(FigureTable(title="<script> $1 & $2"),))
    files = pictures(diagram)
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight", "font.size": 30}):
        assert pictures(diagram) == files
    width = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", files["diagram.pdf"])[1])
    assert width / 72 * 25.4 == pytest.approx(84)
    assert b"/FontFile2" in files["diagram.pdf"]
    assert b"/Type3" not in files["diagram.pdf"]
    tags = {node.tag.partition("}")[2] for node in ElementTree.XML(files["diagram.svg"]).iter()}
    assert not tags & {"text", "script"}


def test_plot_restyles_a_result_and_loads_no_kernels(logistic, tmp_path):
    out, study = tmp_path / "out", tmp_path / "s.toml"
    save_result(logistic, out, (FigureTable(name="old"),))
    study.write_text(STUDY + '[[figure]]\nname = "new"\nwidth = "two-column"')
    script = "import sys, contlab.cli as c; c.main(sys.argv[1:]); print('llvmlite' in sys.modules)"
    words = ["plot", out, "--study", study, "--format", "svg"]
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True)
    assert done.stdout.split() == [str(out / "new.svg"), "False"], done.stderr
    assert [path.name for path in out.glob("[on][le][dw].*")] == ["new.svg"]
    new = FigureTable(name="new", width="two-column")
    assert contlab.load_result(out) == replace(logistic, figures=(new,))
    assert command(out, "--format", "pdf") == 0
    listed = json.loads((out / "result.json").read_text())["files"]
    assert {"new.svg", "new.pdf", "points.tex"} <= {*listed}
    assert {path.name for path in out.iterdir()} == {*listed, "result.json"}


def test_plot_loses_nothing_to_a_bad_figure_or_a_taken_name(logistic, tmp_path):
    out, study = tmp_path / "out", tmp_path / "s.toml"
    save_result(logistic, out)
    (out / "mine.pdf").write_text("mine")
    before = {path: path.read_bytes() for path in out.iterdir()}
    for keys, cause in (('name = "mine"', "not written by"), ('kind = "plane"', "two varied")):
        study.write_text(f"{STUDY}[[figure]]\n{keys}")
        with pytest.raises(contlab.InputError, match=cause):
            command(out, "--study", study, "--format", "svg")
    assert {path: path.read_bytes() for path in out.iterdir()} == before


def test_a_figure_that_cannot_be_drawn_costs_a_warning_and_not_the_result(logistic, tmp_path):
    save_result(logistic, tmp_path, (FigureTable(kind="plane"),))
    assert "figure 'plane' is not drawn" in contlab.load_result(tmp_path).warnings[-1]
    assert (tmp_path / "diagram.svg").exists()


def test_stored_figures_are_checked_and_the_single_table_is_still_read(tmp_path):
    document = json.loads((Path(__file__).with_name("format-1") / "result.json").read_text())
    (tmp_path / "result.json").write_text(json.dumps(document | {"figure": {"state": "x"}}))
    assert contlab.load_result(tmp_path).figures == (FigureTable(state="x"),)
    (tmp_path / "result.json").write_text(json.dumps(document | {"figures": [{"name": "a/b"}]}))
    with pytest.raises(contlab.InputError, match="damaged: figure 1"):
        contlab.load_result(tmp_path)
