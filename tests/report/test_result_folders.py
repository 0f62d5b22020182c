import csv
import json
import math
import os
from dataclasses import replace
from pathlib import Path

import pytest

import contlab
from contlab.formats.study.study import Study
from contlab.formats.tables.spreadsheet import branches_csv, claims_csv
from contlab.report.document import from_document, to_document, to_json
from contlab.report.figures import drawing
from contlab.report.folder import save_result
from contlab.report.notebook import diagram_html, model_html
from contlab.report.summary import folder_names
from contlab.results.request import Request, Vary

STORED = Path(__file__).with_name("format-1")


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def reread(diagram):
    return from_document(strict(to_json(to_document(diagram))))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def save(monkeypatch):
    """Saves with stand-ins for the pictures, which are slow to draw."""
    monkeypatch.setattr(
        drawing,
        "pictures",
        lambda d: dict.fromkeys(("diagram.png", "plane.png")[: len(d.request.vary)], b""),
    )
    return save_result


def test_a_folder_holds_everything_and_reads_back_equal(cusp, tmp_path):
    save_result(cusp, tmp_path / "new" / "deep")
    files = contents(tmp_path / "new" / "deep")
    assert set(files) == {"result.json", *strict(files["result.json"])["files"]}
    for stem in ("diagram", "plane"):
        assert files[f"{stem}.png"].startswith(b"\x89PNG")
        assert files[f"{stem}.pdf"].startswith(b"%PDF")
    assert contlab.load_result(tmp_path / "new" / "deep") == cusp


def test_cycles_claims_and_infinite_bounds_survive(logistic):
    assert reread(logistic) == logistic


def test_numbers_that_json_lacks_survive(logistic):
    point = replace(logistic.points[0], l1=math.nan, coefficients={"b": -math.inf})
    [back] = reread(replace(logistic, points=(point,))).points
    assert math.isnan(back.l1)
    assert back.coefficients == {"b": -math.inf}


def test_a_point_omits_what_it_lacks(logistic):
    assert not {"omega", "l1", "stable", "min"} & to_document(logistic)["points"][0].keys()


def test_a_result_stored_by_the_first_release_opens():
    diagram = contlab.load_result(STORED)
    assert diagram.model == contlab.load(STORED / "study.toml")
    found = {point.type: point.parameters["r"] for point in diagram.points}
    assert found == pytest.approx({"BP": 1, "PD": 3})
    cycle = diagram.branches[2]
    r = cycle.parameters["r"]
    assert cycle.state["x"].sum(axis=1) == pytest.approx((r + 1) / r)
    assert [claim.analytic for claim in diagram.claims] == [3]


def test_keys_added_by_a_later_release_are_ignored(logistic):
    document = to_document(logistic)
    for part in (document, document["model"], document["points"][0], document["branches"][0]):
        part["novelty"] = 1
    assert from_document(document) == logistic


def test_the_theory_comes_back_only_where_it_applied(logistic):
    def theory_of(model):
        request = Request(model, (Vary("a", 0.1, 1),))
        return reread(replace(logistic, request=request, points=(), branches=())).model.theory

    model = contlab.load("sir-information")
    assert theory_of(model.define("hill")) is model.theory is not None
    assert theory_of(model.define("beta = 2*R0*nu")) is None
    assert theory_of(replace(model, theory=lambda *_: ())) is None
    assert theory_of(replace(model, equations={**model.equations, "M": "a*(I - M)"})) is None


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda d: d.update(format=2), "newer contlab"),
        (lambda d: d.pop("format"), "not a contlab result"),
        (lambda d: d.pop("model"), "damaged"),
        (lambda d: d.pop("points"), "damaged"),
        (lambda d: d["model"].update(equations={"x": "r*("}), "damaged"),
        (lambda d: d["model"].update(bounds=3), "damaged"),
        (lambda d: d["points"][0].update(branch=7), "damaged"),
        (lambda d: d["points"][0].update(parameters={"r": "many"}), "damaged"),
        (lambda d: d["branches"][0]["stable"].pop(), "differ in length"),
        (lambda d: d["branches"][0]["state"].update(x=None), "damaged"),
        (lambda d: d["branches"][0]["state"]["x"].__setitem__(0, None), "damaged"),
        (lambda d: d["branches"][2]["state"]["x"][0].pop(), "damaged"),
    ],
)
def test_a_damaged_or_newer_result_is_refused(logistic, tmp_path, damage, cause):
    document = to_document(logistic)
    damage(document)
    (tmp_path / "result.json").write_text(json.dumps(document))
    with pytest.raises(contlab.InputError, match=cause):
        contlab.load_result(tmp_path)


def test_a_missing_or_cut_result_is_refused_and_can_be_written_again(logistic, tmp_path, save):
    with pytest.raises(contlab.InputError, match="cannot be read"):
        contlab.load_result(tmp_path)
    save(logistic, tmp_path)
    os.truncate(tmp_path / "result.json", 200)
    with pytest.raises(contlab.InputError, match="damaged"):
        contlab.load_result(tmp_path)
    save(logistic, tmp_path)
    assert contlab.load_result(tmp_path) == logistic


def test_a_new_result_clears_the_old_and_spares_other_files(cusp, logistic, tmp_path, save):
    (tmp_path / "notes.txt").write_text("mine")
    save(cusp, tmp_path)
    index = tmp_path / "result.json"
    index.write_text(index.read_text().replace('"points.csv"', '"points.csv", "notes.txt"'))
    save(logistic, tmp_path)
    assert contents(tmp_path)["notes.txt"] == b"mine"
    assert "plane.png" not in contents(tmp_path)
    assert contlab.load_result(tmp_path) == logistic


@pytest.mark.parametrize("name", ["result.json", "diagram.png"])
def test_a_users_file_of_the_same_name_is_not_replaced(logistic, tmp_path, save, name):
    (tmp_path / name).write_text('{"files": []}')
    with pytest.raises(contlab.InputError, match="not written by contlab"):
        save(logistic, tmp_path)
    assert contents(tmp_path) == {name: b'{"files": []}'}


def test_a_full_disk_leaves_the_earlier_result(cusp, logistic, tmp_path, save, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    save(cusp, tmp_path)
    before = contents(tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(contlab.InputError, match="No space left"):
        save(logistic, tmp_path)
    assert contents(tmp_path) == before


def test_the_csv_has_each_phase_of_a_cycle(logistic):
    rows = csv.DictReader(branches_csv(logistic).decode().splitlines())
    first, second = [row for row in rows if row["kind"] == "cycle"][-2:]
    r, x = float(first["r"]), float(first["x"])
    assert (first["phase"], second["phase"], first["stable"]) == ("0", "1", "true")
    assert float(second["x"]) == pytest.approx(r * x * (1 - x), rel=1e-14)


def test_text_is_no_formula_in_a_spreadsheet(logistic):
    claim = replace(logistic.claims[0], source="=1+1", study="@β", analytic=-3.0)
    [row] = csv.DictReader(claims_csv([claim]).decode("utf-8-sig").splitlines())
    assert (row["source"], row["study"], row["analytic"]) == ("'=1+1", "'@β", "-3.0")


def test_text_is_no_markup_in_a_notebook(logistic):
    page = diagram_html(replace(logistic, title="<script>"))
    assert "&lt;script&gt;" in page
    assert all(word in page for word in ("PD", "a warning", "missed", "born at the flip"))
    assert "r*x*(1 - x)" in model_html(logistic.model)


def test_folder_names_are_plain_and_distinct(logistic):
    studies = [Study(name=name, model=logistic.model) for name in ("..", "a", "A", "a-2")]
    assert folder_names(studies) == ["__", "a", "A-2", "a-2-2"]
