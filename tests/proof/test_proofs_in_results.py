"""Exact constants, enclosures and wrong prints, from the study to the files."""

import csv
import json
import pickle
import subprocess
import sys
from dataclasses import replace

import pytest

import contlab
from contlab.analytic.audit import audited
from contlab.cli import main
from contlab.formats.study.writer import study_text
from contlab.model import registry
from contlab.model.written import exact_text
from contlab.proof.claims import judged
from contlab.report.document import from_document, to_document
from contlab.report.text import interval
from contlab.results import Claim

STUDY = """
[model]
equations = { x = "p - a - x^2" }
parameters = { p = 1, a = "1/3" }
start = { x = 0.8 }
[[vary]]
name = "p"
range = [0, 2]
marks = [1.5]
"""


@pytest.fixture
def study(tmp_path):
    path = tmp_path / "fold.toml"
    path.write_text(STUDY)
    return path


def printed_json(capsys, *arguments):
    main([*map(str, arguments), "--json"])
    return json.loads(capsys.readouterr().out)


def test_texts_are_kept_until_a_value_is_replaced():
    model = contlab.load("sir-information").set("measles", k="2/3").define("p1(M) = C*M", C="1e3/3")
    values = pickle.loads(pickle.dumps(model)).parameters
    texts = [exact_text(values[name]) for name in ("mu", "k", "C", "p0")]
    assert texts == ["1/(75*365)", "2/3", "1e3/3", "0.75"]
    assert exact_text(model.set(k=2 / 3).parameters["k"]) == "0.6666666666666666"


def test_an_exported_study_keeps_the_texts(study):
    study.write_text(study_text(contlab.load(study), ()))
    assert exact_text(contlab.load(study).parameters["a"]) == "1/3"


def test_json_has_proofs_only_when_asked(study, capsys):
    plain = json.dumps(printed_json(capsys, "run", study))
    assert not any(word in plain for word in ('"enclosure"', '"prove"', '"exact"', '"reason"'))
    document = printed_json(capsys, "run", study, "--prove", "--set", "a=2/7")
    by_type = {point["type"]: point for point in document["points"]}
    low, high = by_type["LP"]["enclosure"]["p"]
    assert low <= 2 / 7 <= high
    assert by_type["UZ"]["enclosure"] is None
    assert "not covered" in by_type["UZ"]["reason"]
    assert document["model"]["exact"]["parameters"] == {"a": "2/7"}


def test_enclosures_are_stored_and_shown(study, tmp_path, capsys):
    study.write_text(STUDY + "[trace]\nprove = true\n")
    diagram = contlab.run(study, out=tmp_path / "out")
    loaded = contlab.load_result(tmp_path / "out")
    assert loaded == diagram == pickle.loads(pickle.dumps(diagram))
    assert exact_text(loaded.model.parameters["a"]) == "1/3"
    (fold,) = (point for point in loaded.points if point.type == "LP")
    rows = csv.DictReader((tmp_path / "out/points.csv").read_text("utf-8").splitlines())
    (row,) = (row for row in rows if row["type"] == "LP")
    assert (float(row["low p"]), float(row["high p"])) == fold.enclosure["p"]
    main(["run", str(study)])
    texts = [
        (tmp_path / "out" / x).read_text("utf-8")
        for x in ("points.md", "points.tex", "report.html")
    ]
    for text in (*texts, diagram._repr_html_(), capsys.readouterr().out):
        assert "0.3333333333334" in text
        assert "not proved" in text


@pytest.mark.parametrize("text", ["1/4", "a", 3])
def test_a_damaged_exact_value_is_refused(study, text):
    document = to_document(contlab.run(study, prove=True))
    document["model"]["exact"]["parameters"]["a"] = text
    with pytest.raises(contlab.InputError, match="damaged"):
        from_document(document)


def test_tables_round_outward():
    assert interval((-2 / 3, -2 / 3)) == "[-0.6666666666667, -0.6666666666666]"


@pytest.mark.parametrize(
    ("printed", "wrong"),
    [
        ("2.57", False),
        ("2.56", False),
        ("2.55", True),
        ("2.58", True),
        ("2.560", True),
        ("3", False),
        ("26e-1", False),
    ],
)
def test_a_print_is_judged_by_its_digits(printed, wrong):
    claim = Claim(
        source="",
        statement="",
        type="H",
        parameter="a",
        analytic=1,
        numeric={},
        error={},
        verdict="",
    )
    assert judged(claim, (2.567, 2.568), printed).provably_wrong is wrong
    assert judged(claim, (-2.568, -2.567), f"-{printed}").provably_wrong is wrong


def test_verify_marks_a_users_wrong_number(study, tmp_path, capsys):
    claim = '[[claim]]\ntype = "LP"\nparameter = "p"\nvalue = {}\n'
    study.write_text(STUDY + claim.format("0.335"))
    main(["verify", str(study), "--prove", "--out", str(tmp_path / "out")])
    texts = [(tmp_path / "out" / name).read_text("utf-8") for name in ("report.html", "summary.md")]
    assert all("provably wrong" in text for text in (*texts, capsys.readouterr().out))
    assert json.loads((tmp_path / "out/summary.json").read_text("utf-8"))["claims"][0][
        "provably_wrong"
    ]
    study.write_text(STUDY + claim.format("0.333"))
    assert contlab.run(study, prove=True).claims[0].provably_wrong is False


def test_the_wrong_numbers_of_a_paper_and_no_others_are_marked():
    from contlab_models.audits import buonomo_2010, donofrio_2007

    def findings():
        yield from buonomo_2010._hopf_curves()
        yield from buonomo_2010._endemic_state()

    audits = [
        replace(registry.load("audits", "buonomo-2010"), findings=findings),
        replace(registry.load("audits", "donofrio-2007"), findings=donofrio_2007._least_slopes),
    ]
    claims = [claim for audit in audits for claim in audited("", audit, prove=True)]
    marked = {
        wrong: {c.printed for c in claims if c.provably_wrong is wrong} for wrong in (True, False)
    }
    assert marked == {
        True: {112.152, 0.4169, 280.32},
        False: {49.36, 56.29, 149.41, 112.152},
    }
    assert {claim.printed for claim in claims if claim.verdict == "remark"} == {1, 257}
    for claim in (claim for claim in claims if claim.enclosure):
        assert claim.enclosure == pytest.approx((claim.analytic,) * 2, rel=1e-12)


def test_flint_is_imported_late_and_no_engine_is():
    code = (
        "import sys, contlab.cli.verify, contlab.analytic; assert 'flint' not in sys.modules\n"
        "import contlab.proof.points\n"
        "engines = ('contlab.engines.native.kernels', 'contlab.pydstool')\n"
        "assert not any(name.startswith(engines) for name in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
