"""The cycles of a flow in files, tables and figures."""

import csv
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import contlab
from contlab.cli.screen import Screen
from contlab.cli.tables import show_diagram
from contlab.formats.tables.spreadsheet import branches_csv, points_csv, profiles_csv
from contlab.report.document import from_document, to_document, to_json
from contlab.report.folder import save_result
from contlab.report.notebook import diagram_html


def table(content):
    return list(csv.DictReader(content.decode().splitlines()))


def drawn(diagram, state):
    return diagram.plot(Figure().add_subplot(), state=state)


def heights(ax, style):
    lines = [line.get_ydata() for line in ax.lines if line.get_linestyle() == style]
    return np.array(sorted((min(y), max(y)) for y in lines))


def test_a_folder_holds_the_orbits_and_reads_back_equal(bautin, tmp_path):
    save_result(bautin, tmp_path)
    assert {"profiles.csv", "period.png", "period.pdf"} <= {p.name for p in tmp_path.iterdir()}
    assert contlab.load_result(tmp_path) == bautin


@pytest.mark.parametrize(
    "damage",
    [
        lambda d: d["branches"][1]["times"].pop(),
        lambda d: d["branches"][1]["min"].pop("y"),
        lambda d: d["branches"][1].update(max=None),
        lambda d: d["branches"][1]["multiplier_error"].pop(),
        lambda d: d["points"][1].update(row=61),
    ],
)
def test_damaged_orbits_are_refused(bautin, damage):
    document = json.loads(to_json(to_document(bautin)))
    damage(document)
    with pytest.raises(contlab.InputError, match="damaged"):
        from_document(document)


def test_a_point_leads_to_its_row_and_its_profile(bautin):
    fold = table(points_csv(bautin))[1]

    def of_fold(lines):
        return [x for x in lines if (x["branch"], x["row"]) == (fold["branch"], fold["row"])]

    [row] = of_fold(table(branches_csv(bautin)))
    for line in (fold, row):
        found = [float(line[name]) for name in ("p", "q", "period", "min I", "max y")]
        assert found == pytest.approx([-1, 2, math.pi, math.exp(-20), 1], rel=1e-12, abs=0)
    t, y = np.array([(x["t"], x["y"]) for x in of_fold(table(profiles_csv(bautin)))], float).T
    assert y == pytest.approx(np.sin(2 * t))


def test_tables_give_periods_extremes_and_the_worst_multiplier(bautin, capsys):
    show_diagram(Screen(), bautin)
    for text in (capsys.readouterr().out, diagram_html(bautin)):
        for part in ("1.5708..6.28319", "y=-1.73205..1.73205", "3.0e-09", "period=3.14159"):
            assert part in text


def test_the_envelope_changes_stability_at_the_fold(bautin):
    ax, outer = drawn(bautin, "y"), math.sqrt(3)
    assert ax.get_yscale() == "linear"
    assert heights(ax, "-") == pytest.approx(np.array([(-outer, -1), (0, 0), (1, outer)]))
    assert heights(ax, "--") == pytest.approx(np.array([(-1, 0), (0, 0), (0, 1)]))
    assert [line.get_ydata()[0] for line in ax.lines if line.get_gid() == "LPC"] == [-1, 1]


def test_deep_troughs_get_a_logarithmic_axis_that_keeps_a_disease_free_branch(bautin):
    ax = drawn(bautin, "I")
    assert ax.get_yscale() == "log"
    assert 0 < ax.get_ylim()[0] < math.exp(-20 * math.sqrt(3))
    assert [1, 1] in heights(ax, "-").tolist()
    rest = bautin.branches[0]
    free = replace(rest, state={"I": np.resize([1e-17, -1e-17], len(rest)), "y": rest.state["y"]})
    ax = drawn(replace(bautin, branches=(free, *bautin.branches[1:]), points=()), "I")
    assert ax.get_ylim()[0] < 0 == ax.get_yticks()[0]
    assert heights(ax, "-")[0].tolist() == [0, 0]


def test_the_period_is_drawn_against_the_parameter(bautin, cusp):
    ax = drawn(bautin, "period")
    assert heights(ax, "-") == pytest.approx(np.array([(math.pi / 2, math.pi)]))
    assert [text.xy for text in ax.texts] == [(0, 2 * math.pi), (-1, math.pi)]
    with pytest.raises(contlab.InputError, match="no cycles"):
        drawn(cusp, "period")


def test_the_plane_has_the_fold_of_cycles(bautin):
    ax = drawn(bautin, None)
    p, q = ax.lines[0].get_data()
    computed = np.isin(q, bautin.branches[2].parameters["q"])
    assert computed.sum() == 31
    assert p[computed] == pytest.approx(-(q[computed] ** 2) / 4)
    assert np.abs(p + q**2 / 4).max() < 0.1**2 / 16  # the error of straight lines between the rows
    assert "fold of cycles" in [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.fixture
def underflowing(bautin):
    """With the troughs of I at 10^(-411.5 r), where r is 1 at the fold."""
    rest, cycles, _ = bautin.branches
    logarithms = -411.5 * cycles.max["y"]
    lows = {**cycles.min, "I": 10**logarithms}
    cycles = replace(cycles, min=lows, log10_min={"I": logarithms})
    fold = replace(bautin.points[1], min={"I": 0, "y": -1}, log10_min={"I": -411.5})
    return replace(bautin, branches=(rest, cycles), points=(bautin.points[0], fold))


def test_a_trough_that_underflows_is_stored_and_shown(underflowing):
    opened = from_document(json.loads(to_json(to_document(underflowing))))
    assert (opened.branches, opened.points) == (underflowing.branches, underflowing.points)
    page = diagram_html(opened)
    assert "I=3.16e-412.." in page
    assert "I=1.82e-713.." in page
    assert [row["log10 min I"] for row in table(points_csv(opened))] == ["", "-411.5"]
    rows = table(branches_csv(opened))
    assert rows[0]["log10 min I"] == ""
    assert float(rows[-1]["log10 min I"]) == pytest.approx(-411.5 * math.sqrt(3))
