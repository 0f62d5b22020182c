"""One entry in the table of formats is enough to read and to write a new one."""

import codecs
import json

import pytest

import contlab
from contlab.cli import main
from contlab.formats.file_formats import FILE_FORMATS, FileFormat
from contlab.formats.text import read_leniently

DECAY = contlab.Model(equations={"x": "1 - k*x"}, parameters={"k": 2})


def read(path):
    return contlab.Model(**json.loads(path.read_text(encoding="utf-8")))


def write(model, ranges):
    return json.dumps({"equations": dict(model.equations), "parameters": dict(model.parameters)})


@pytest.fixture
def decay_file(monkeypatch, tmp_path):
    entry = FileFormat((".eqs",), reader=f"{__name__}:read", writer=f"{__name__}:write")
    monkeypatch.setitem(FILE_FORMATS, "equations", entry)
    (path := tmp_path / "decay.eqs").write_text(write(DECAY, ()), encoding="utf-8")
    return path


def test_a_new_format_is_read_alone_and_from_a_study(decay_file):
    study = decay_file.with_name("study.toml")
    study.write_text('[model]\nfile = "decay.eqs"\n', encoding="utf-8")
    assert contlab.load(decay_file) == contlab.load(study) == DECAY
    with pytest.raises(contlab.InputError, match=r"did you mean .*decay\.eqs"):
        contlab.load(decay_file.with_name("decai.eqs"))


def test_a_new_format_is_written_by_its_suffix_or_its_name(decay_file, capsys):
    copy = decay_file.with_name("copy.EQS")
    assert main(["export", str(decay_file), "--out", str(copy)]) == 0
    assert contlab.load(copy) == DECAY
    assert main(["export", str(decay_file), "--to", "equations"]) == 0
    assert capsys.readouterr().out == write(DECAY, ())


def test_a_code_page_is_guessed_for_text_but_not_for_binary_data(tmp_path):
    (path := tmp_path / "data").write_bytes(codecs.BOM_UTF8 + b"ann\xe9e\r\n1\r")
    assert read_leniently(path) == "année\n1\n"
    path.write_bytes(b"ann\xe9e\0")
    with pytest.raises(contlab.InputError):
        read_leniently(path)
