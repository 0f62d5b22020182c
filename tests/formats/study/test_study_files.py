import codecs
import math
from pathlib import Path

import pytest

import contlab
from contlab.formats.study.reader import read_study
from contlab.formats.targets import find_study, shipped_studies
from contlab.results.request import Formula, Vary

SIS = Path(__file__).parents[2] / "studies" / "sis.toml"
TEXT = SIS.read_text(encoding="utf-8")


@pytest.fixture
def read(tmp_path):
    def read(content, name="sis.toml"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_study(path)

    return read


def test_every_table_is_read():
    study = read_study(SIS)
    assert (study.name, study.title) == ("sis", "SIS, à la Kermack")
    assert study.model.parameters == {"β": 0.5, "gamma": 0.25}
    assert (study.model.start, study.model.bounds) == ({"I": 0.4}, {"I": (0, 1)})
    assert study.request().vary == (Vary("β", 0.1, 1, [0.5]),)
    assert study.request().formulas == (Formula("BP", "β", "gamma"),)
    assert study.figure.state == "I"


def test_trace_settings_reach_the_request(read):
    settings = 'cycles = true\nmax_period = 16\nsearch = true\nengine = "pycont"'
    study = read(TEXT.replace("cycles = false", settings).replace("[0, 1]", "[0, inf]"))
    request = study.request()
    assert (request.cycles, request.max_period, request.search) == (True, 16, True)
    assert (study.engine, study.model.bounds["I"]) == ("pycont", (0, math.inf))


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-32"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("gamma = ", "gamma\u00a0=\u00a0"),
    ],
    ids=["bom", "utf-16", "utf-16-be", "unmarked", "utf-32", "crlf", "cr", "no-break-space"],
)
def test_files_as_people_save_them(read, content):
    assert read(content) == read_study(SIS)


def test_a_code_page_is_refused_rather_than_guessed(read):
    with pytest.raises(contlab.InputError, match=r"line 2: .*0xe0.*UTF-8"):
        read(TEXT.replace("β", "b").replace("γ", "g").encode("cp1252"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("title =", "titel =", "did you mean 'title'"),
        ("[model.bounds]", "[model.bonds]", "did you mean 'bounds'"),
        ("marks =", "mark =", "did you mean 'marks'"),
        ("cycles =", "cycle =", "did you mean 'cycles'"),
        ('kind = "ode"', "cycles = true", "belongs in [trace]"),
        ('kind = "ode"', 'kind = "flow"', "'ode' or 'map'"),
        ('kind = "ode"', 'response = "hill"', "needs a registered model"),
        ("cycles = false", 'cycles = "no"', "'cycles' must be true or false"),
        ("cycles = false", "cycles = False", "small letters"),
        ("cycles = false", "max_period = -1", "positive"),
        ("cycles = false", 'engine = "pycon"', "did you mean 'pycont'"),
        ("[[vary]]", "[vary]", "headed [[vary]]"),
        ("β*I*(1 - I)", "β*I*(1 - I", "')' is missing"),
        ('"gamma*x"', '"gama*x"', "did you mean 'gamma'"),
        ('"recovery(x)" =', "recovery(x) =", "name goes in quotes"),
        ('"β" = 0.5', "β = 0.5", "other letters goes in quotes"),
        ('"β" = 0.5', "I = 0.5", "defined twice"),
        ('"1/4"', "1/4", "expressions go in quotes"),
        ('"1/4"', "0,25", "not a comma"),
        ('"1/4"', ".25", "digit on each side"),
        ('"1/4"', "“1/4”", "straight quotes"),
        ('"1/4"', '"1/0"', "not a finite"),
        ("I = 0.4", "i = 0.4", "did you mean 'I'"),
        ("I = [0, 1]", "I = [1, 0]", "reversed"),
        ("[0.1, 1]", "[1, 0.1]", "reversed"),
        ("[0.1, 1]", "[0.1]", "two numbers"),
        ("[0.5]", "[5]", "outside the range"),
        ('name = "β"', 'name = "gama"', "did you mean 'gamma'"),
        ('value = "gamma"', 'value = "2gamma"', "operator"),
        ('state = "I"', 'state = "S"', "not a state"),
    ],
)
def test_an_error_names_the_file_the_line_and_the_cause(read, old, new, cause):
    line = TEXT[: TEXT.index(old)].count("\n") + 1
    with pytest.raises(contlab.InputError) as raised:
        read(TEXT.replace(old, new, 1))
    assert f"sis.toml, line {line}: " in str(raised.value)
    assert cause in str(raised.value)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", r"no \[model\] table"),
        ("[model]", "no equations"),
        (b"PK\x03\x04\x00\x00", "not a text file"),
        ("a = " + "[" * 5000, "nest too deep"),
        (TEXT.replace("range = [0.1, 1]", ""), "needs the key 'range'"),
        (TEXT.replace('"BP"', '"Hopf"'), "line 31: claim 1: unknown type"),
        ('[model]\nuse = "sir-informaton"', "line 2: .*did you mean 'sir-information'"),
        ('[model]\nfile = "sis.toml"', "leads back to itself"),
        ('[model]\nfile = "absent.toml"', "line 2: .*absent.toml: cannot be read"),
        ('[model]\nfile = "model.ode"', "line 2: .*model.ode: cannot be read"),
        ('[model]\nfile = "a.toml"\nuse = "allen-sir"', "not both"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_what_is_not_a_study_is_refused(read, content, cause):
    with pytest.raises(contlab.InputError, match=cause):
        read(content)


def test_file_takes_a_model_relative_to_the_study(read):
    base = read(TEXT, "models/sis.toml")
    study = read('[model]\nfile = "../models/sis.toml"\nparameters.gamma = 0.3', "runs/slow.toml")
    assert study.model == base.model.set(gamma=0.3)
    assert study.vary == ()


USE = '[model]\nuse = "sir-information"\n'


def test_overrides_come_after_the_parameter_set_and_the_response(read):
    registered = contlab.load("sir-information")
    name = list(registered.parameter_sets)[-1]
    model = read(
        f'{USE}parameter_set = "{name}"\nresponse = "hill"\n[model.parameters]\nK = 1e-3\nR0 = 12'
    ).model
    assert model == registered.set(name).define("hill", K=1e-3, R0=12)
    assert model.theory is registered.theory


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ("[model.parameters]\nr0 = 12", "line 4: .*did you mean 'R0'"),
        ('[model.functions]\n"P1(M)" = "M"', "line 4: .*did you mean 'p1'"),
        ('[model.equations]\nm = "a*(I - M)"', "line 4: .*did you mean 'M'"),
        ('response = "hill"\n[model.parameters]\nc = 3', "line 5: 'c' would have no effect"),
        ('response = "hill"\n[model.functions]\n"p1(M)" = "M"', "also given"),
        ('response = "hil"', "did you mean 'hill'"),
        ('parameter_set = "mesles"', "did you mean 'measles'"),
        ('kind = "map"', "kind is 'ode'"),
    ],
)
def test_an_override_that_would_do_nothing_is_refused(read, tables, cause):
    with pytest.raises(contlab.InputError, match=cause):
        read(USE + tables)


def test_a_registered_model_is_varied_over_its_own_ranges():
    study = find_study("sir-information")
    assert {v.name: (v.low, v.high) for v in study.request().vary} == study.model.ranges


def test_a_new_range_keeps_the_marks_inside_it():
    study = read_study(SIS)
    assert study.varying([("β", ["0.4", "2"])]).vary == (Vary("β", 0.4, 2, [0.5]),)
    assert study.varying([("β", ["0.6", "2"])]).vary == (Vary("β", 0.6, 2),)


def test_every_shipped_study_makes_a_request():
    assert shipped_studies()
    for name in shipped_studies():
        assert find_study(name).request().vary
