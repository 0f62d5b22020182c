import csv
import json
from base64 import b64decode
from dataclasses import replace
from html.parser import HTMLParser

import pytest

import contlab
from contlab.analytic.audit import Audit, Erratum, Finding
from contlab.cli import drawing, main, verify
from contlab.model import registry

TITLE = "=<script>alert(1)</script> $5_a$"
STUDY = f"""
title = "{TITLE}"
[model]
equations.I = "beta*I*(1 - I) - gamma*I"
parameters = {{beta = 0.5, gamma = 0.25}}
start.I = 0.5
[[vary]]
name = "beta"
range = [0.1, 1]
"""
CLAIM = '[[claim]]\ntype = "BP"\nparameter = "beta"\nvalue = "gamma"'
SIGN = Erratum(where="eq. 2", printed="1 + <b>x</b>", corrected="1 - x", maybe_our_copy=True)
HALF = Finding(
    statement=TITLE, where="eq. 1", quantity="x", printed="0.5", analytic=0.5, numeric={"sum": 0.5}
)


def audit(*findings):
    return Audit(
        source="A. Author (2000). A paper",
        citation="Author 2000",
        errata=(SIGN,),
        findings=lambda: findings,
    )


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.texts = set(), [], []
        self.anchors = set()
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.anchors |= {value for name, value in attributes if name == "id"}
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text)


@pytest.fixture(autouse=True)
def audits(tmp_path, monkeypatch):
    """A small installation: two studies, and these audits by name."""
    monkeypatch.chdir(tmp_path)
    studies = {name: tmp_path / f"{name}.toml" for name in ("claimed", "drawn")}
    studies["claimed"].write_text(STUDY + CLAIM)
    studies["drawn"].write_text(STUDY)
    monkeypatch.setattr(verify, "shipped_studies", lambda: studies)
    chosen = {"paper": audit(HALF, replace(HALF, where="eq. 2", printed=1.5, erratum=SIGN))}
    names, load = registry.names, registry.load

    def loaded(group, name):
        if group != "audits":
            return load(group, name)
        if chosen[name] is None:
            raise contlab.InputError(f"the audit '{name}' failed to load")
        return chosen[name]

    monkeypatch.setattr(registry, "names", lambda g: sorted(chosen) if g == "audits" else names(g))
    monkeypatch.setattr(registry, "load", loaded)
    return chosen


@pytest.fixture
def command(capsys):
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_an_audit_is_named_like_a_study_and_shows_both_forms(command):
    status, out, _ = command("verify paper")
    [row] = [line.split() for line in out.splitlines() if line.startswith("    erratum")]
    assert (status, row) == (0, ["erratum", "1.5", "0.5", "0.5", "0", "x"])
    assert "Printed: 1 + <b>x</b>\n  Corrected: 1 - x" in out
    assert "did you mean 'paper'" in command("verify papre")[2]


def test_audits_join_the_claims_of_studies(command):
    status, out, err = command("verify --json")
    claims = [(claim["study"], claim["verdict"]) for claim in json.loads(out)["claims"]]
    assert (status, claims) == (
        0,
        [("paper", "agrees"), ("paper", "erratum"), ("claimed", "agrees")],
    )
    assert "[2/2] claimed" in err


def test_the_summary_counts_what_each_claim_rests_on(command, audits, tmp_path):
    wrong = replace(HALF, printed=1.5, erratum=SIGN)
    wording = Erratum(where="p. 3", printed="type 2", corrected="type III")
    findings = (
        wrong,
        replace(wrong, numeric={"continuation": 0.5, "sum": 0.5}),
        replace(HALF, printed="3", approximate="about 3"),
        replace(HALF, printed=None, analytic=None, observed=0.5, numeric={"continuation": 0.5}),
        replace(HALF, numeric={"continuation": None}),
    )
    audits["paper"] = replace(audit(*findings), errata=(SIGN, wording))
    out = command("verify --out all")[1]
    summary = json.loads((tmp_path / "all/summary.json").read_text("utf-8"))
    assert summary["support"] == {
        "two_engines": 1,
        "two_engines_absent": 0,
        "one_engine": 1,
        "no_engine": 2,
        "observed": 1,
        "unconfirmed": 1,
    }
    assert summary["errata"] == {"claims": 2, "distinct": 1, "maybe_our_copy": 1, "not_computed": 1}
    page = (tmp_path / "all/report.html").read_text(encoding="utf-8")
    for words in ("1 confirmed by two engines", "2 checked by no engine", "1 distinct in 2 claims"):
        assert words in out
        assert words in page


def test_an_observed_value_is_nowhere_shown_as_analytic(command, audits, tmp_path):
    audits["paper"] = audit(replace(HALF, printed=None, analytic=None, observed=0.5))
    status, out, _ = command("verify paper --out all")
    [row] = [line.split() for line in out.splitlines() if line.startswith("    observed")]
    assert (status, row) == (0, ["observed", "-", "-", "0.5", "0", "x"])
    [stored] = json.loads((tmp_path / "all/summary.json").read_text("utf-8"))["claims"]
    assert (stored["analytic"], stored["observed"]) == (None, 0.5)
    with (tmp_path / "all/summary.csv").open(encoding="utf-8-sig") as file:
        [line] = csv.DictReader(file)
    assert (line["analytic"], line["observed"]) == ("", "0.5")
    for name in ("report.html", "summary.md", "summary.tex"):
        assert "read off a numerical run" in (tmp_path / "all" / name).read_text(encoding="utf-8")


def test_a_failed_finding_exits_1_and_shows_every_method(command, audits):
    audits["paper"] = audit(replace(HALF, numeric={"sum": 0.5, "orbit": 0.75}))
    status, out, _ = command("verify paper")
    assert status == 1
    assert "sum: 0.5\n      orbit: 0.75" in out


def test_broken_audits_are_reported_and_spare_the_rest(command, audits):
    audits |= {"absent": None, "other": 1, "raising": replace(audit(), findings=lambda: 1 / 0)}
    status, out, err = command("verify absent other raising paper --json")
    document = json.loads(out)
    assert (status, len(document["claims"])) == (3, 2)
    assert [entry["complete"] for entry in document["audits"]] == [False, False, False, True]
    for cause in ("failed to load", "does not name an Audit", "ZeroDivisionError"):
        assert cause in err


@pytest.mark.parametrize("folders_for_a_process", [1, 99])
def test_everything_is_written(command, tmp_path, monkeypatch, folders_for_a_process):
    monkeypatch.setattr(drawing, "MIN_FOLDERS_FOR_A_PROCESS", folders_for_a_process)
    assert command("verify --out all")[0] == 0
    assert [point.type for point in contlab.load_result("all/drawn").points] == ["BP"]
    with (tmp_path / "all/summary-points.csv").open(encoding="utf-8") as file:
        points = [(line["study"], float(line["value"])) for line in csv.DictReader(file)]
    assert points == [("claimed", pytest.approx(0.25)), ("drawn", pytest.approx(0.25))]
    assert all(
        "erratum" in (tmp_path / f"all/summary.{s}").read_text("utf-8") for s in ("md", "tex")
    )
    page = Page(tmp_path / "all/report.html")
    assert {TITLE, f"claimed: {TITLE}", SIGN.printed, STUDY + CLAIM} <= {*page.texts}
    assert "contlab verify --out all" in page.texts
    assert f"contlab=={contlab.__version__}" in "".join(page.texts)
    assert "math" in page.tags
    assert {address[1:] for address in page.addresses if address.startswith("#")} == page.anchors
    assert not {"script", "link"} & page.tags
    images = [address for address in page.addresses if not address.startswith("#")]
    assert len(images) == len([*tmp_path.glob("all/*/*.svg")]) >= 2
    assert all(image.startswith("data:image/svg+xml") for image in images)


def test_the_page_of_a_run_holds_every_input(command, tmp_path):
    outer = '[model]\nfile = "drawn.toml"\n[[vary]]\nname = "beta"\nrange = [0.1, 1]\n'
    (tmp_path / "outer.toml").write_text(outer)
    assert command("run outer.toml --set gamma=0.3 --out one")[0] == 0
    page = Page(tmp_path / "one/report.html")
    assert {outer, STUDY, TITLE, "contlab run outer.toml --set gamma=0.3 --out one"} <= {
        *page.texts
    }
    assert "script" not in page.tags


@pytest.mark.parametrize("line", ["verify paper --out .", "run drawn.toml --out ."])
def test_a_page_of_the_users_is_never_replaced(command, tmp_path, line):
    (tmp_path / "report.html").write_text("mine")
    status, out, err = command(line)
    assert (status, out, (tmp_path / "report.html").read_text("utf-8")) == (2, "", "mine")
    assert "was not written by contlab" in err
    assert not [*tmp_path.glob("*.json")]


def test_plot_updates_the_figures_of_the_page(command, tmp_path):
    command("verify claimed.toml --out all")
    assert command("plot all/claimed --width two-column --format svg")[0] == 0
    image = Page(tmp_path / "all/report.html").addresses[-1].partition(",")[2]
    assert b64decode(image) == (tmp_path / "all/claimed/diagram.svg").read_bytes()
