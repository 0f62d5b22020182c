"""What a search found and where it looked, in figures, tables and stored results."""

import csv
import json
from dataclasses import replace

import pytest
from matplotlib.figure import Figure

import contlab
from contlab.cli.screen import Screen
from contlab.cli.tables import show_diagram
from contlab.report.document import from_document, to_document, to_json
from contlab.report.folder import save_result
from contlab.report.page import run_page
from contlab.results.attractor import Attractor
from contlab.results.plane_sample import PlaneSample
from contlab.support.errors import InputError

SEARCHED = "Orbits were followed at seven values."


def attractor(low, high):
    return Attractor(
        parameters={"r": 3.3},
        state={"x": high},
        min={"x": low},
        max={"x": high},
        meaning="chaotic",
        lyapunov=0.5,
        lyapunov_error=0.01,
    )


@pytest.fixture
def searched(logistic):
    rest, *others = logistic.branches
    branches = (replace(rest, origin="search"), *others)
    return replace(logistic, branches=branches, searched=SEARCHED, attractors=(attractor(0.1, 7),))


@pytest.mark.parametrize("ends", [(-2, 7), (1e-30, 0.9), (0, 0.9)])
@pytest.mark.parametrize("branches", [slice(None), slice(1, None), slice(0)])
def test_an_attractor_is_a_bar_inside_the_axes(logistic, ends, branches):
    diagram = replace(
        logistic, branches=logistic.branches[branches], points=(), attractors=(attractor(*ends),)
    )
    ax = diagram.plot(Figure().add_subplot())
    [bar] = [line for line in ax.lines if line.get_gid() == "attractor"]
    assert bar.get_xydata().tolist() == [[3.3, ends[1]], [3.3, ends[0]]]
    assert ax.get_ylim()[0] <= ends[0] < ends[1] <= ax.get_ylim()[1]
    assert "attractor, not periodic: range" in [x.get_text() for x in ax.get_legend().get_texts()]


def test_every_view_lists_attractors_origins_and_the_search(searched, tmp_path, capsys):
    save_result(searched, tmp_path, draw=False)
    show_diagram(Screen(), searched)
    tables = [
        "".join((tmp_path / f"{stem}.{suffix}").read_text() for stem in ("points", "attractors"))
        for suffix in ("md", "tex")
    ]
    page = run_page(searched, tmp_path, {}, [])
    for view in (capsys.readouterr().out, page, searched._repr_html_(), *tables):
        for words in (SEARCHED, "by the search", "chaotic", "x=0.1..7", "Stability is local"):
            assert words in " ".join(view.split())

    def rows(stem):
        return list(csv.DictReader((tmp_path / f"{stem}.csv").read_text().splitlines()))

    assert [row["origin"] for row in rows("points")] == ["search", "start"]
    assert {row["branch"] for row in rows("branches") if row["origin"] == "search"} == {"0"}
    [row] = rows("attractors")
    assert [float(row[key]) for key in ("r", "min x", "max x", "lyapunov")] == [3.3, 0.1, 7, 0.5]
    assert contlab.load_result(tmp_path) == searched


def test_none_found_says_what_was_searched(logistic, capsys):
    show_diagram(Screen(), replace(logistic, points=()))
    words = "None found on the branches that were traced. Only what is connected to the start"
    assert words in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    "damage",
    [
        {"min": {}},
        {"parameters": {"s": 1}},
        {"max": {"x": "NaN"}},
        {"max": {"x": -1}},
        {"max": [1]},
        {"lyapunov": None},
        {"meaning": 3},
    ],
)
def test_a_damaged_attractor_is_refused(searched, damage):
    document = json.loads(to_json(to_document(searched)))
    document["attractors"][0] |= damage
    with pytest.raises(InputError, match=r"is damaged: .*attractor"):
        from_document(document)


def test_samples_are_stored_and_checked(cusp):
    diagram = replace(cusp, samples=(PlaneSample(parameters={"a": 0, "b": 2}, equilibria=2),))
    document = json.loads(to_json(to_document(diagram)))
    assert from_document(document) == diagram
    del document["samples"][0]["parameters"]["b"]
    with pytest.raises(InputError, match="is damaged: sample 1"):
        from_document(document)
