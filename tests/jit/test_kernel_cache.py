"""The names of cached kernels, and the care of their folder."""

import importlib
import os
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from contlab.jit import cache

NAME = "contlab.engines.native.kernels-0123456789abcdef.kernels"
DAY = 24 * 3600


@pytest.fixture
def package(tmp_path, monkeypatch):
    """`top.kernels`, which takes a constant from `top.sizes` by way of `top.layout`."""
    top = tmp_path / "top"
    (top / "kernels").mkdir(parents=True)
    (top / "kernels" / "a.py").write_text("import contlab.jit\nfrom top.layout import N\n")
    (top / "layout.py").write_text("from top.sizes import N\n")
    (top / "sizes.py").write_text("N = 1\n")
    module = SimpleNamespace(__file__=top / "kernels" / "__init__.py")
    monkeypatch.setitem(sys.modules, "top.kernels", module)
    return top


@pytest.mark.parametrize(
    ("owner", "name", "other"),
    [
        (cache.llvm, "get_process_triple", lambda: "riscv64-unknown-linux-gnu"),
        (cache, "processor", lambda: ("other", "")),
        (importlib.machinery, "EXTENSION_SUFFIXES", [".cp313t-win_amd64.pyd"]),
        (cache.np, "__version__", "99.0.0"),
        (cache.llvmlite, "__version__", "99.0.0"),
        (cache, "_numba_version", lambda: b"other"),
    ],
)
def test_another_setting_has_another_entry(package, monkeypatch, owner, name, other):
    before = cache.entry_for("top.kernels")
    monkeypatch.setattr(owner, name, other)
    assert cache.entry_for("top.kernels") != before


def test_the_version_of_numba_is_found():
    assert importlib.import_module("numba").__version__.encode() in cache._numba_version()


def test_only_the_sources_that_kernels_reach_count(package):
    before = cache.entry_for("top.kernels")
    (package / "other.py").write_text("N = 3\n")
    assert cache.entry_for("top.kernels") == before
    (package / "sizes.py").write_text("N = 2\n")
    assert cache.entry_for("top.kernels") != before


def test_only_our_files_go_and_only_after_long_disuse(tmp_path):
    def aged(name, days):
        cache.write(tmp_path / "made", b"code")
        path = (tmp_path / "made").rename(tmp_path / name)
        return path, (time.time() - days * DAY,) * 2

    used = NAME.replace("0123", "1111")
    kept = {used: 40, NAME.replace("0123", "2222"): 20, "notes.kernels": 40, f"{NAME}.bak": 40}
    gone = [NAME.replace("0123", "3333"), "a-0123456789abcdef.rejected", NAME[:-7] + "0f.draft"]
    for path, times in [aged(*each) for each in (kept | dict.fromkeys(gone, 40)).items()]:
        os.utime(path, times)
    assert cache.read(tmp_path / used) == b"code"
    cache.write(tmp_path / NAME, b"new")
    assert {path.name for path in tmp_path.iterdir()} == {NAME, *kept}


def test_an_entry_has_the_rights_of_any_new_file(tmp_path):
    (tmp_path / "plain").touch()
    cache.write(tmp_path / NAME, b"code")
    assert (tmp_path / NAME).stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_an_entry_that_cannot_be_replaced_stays_and_no_draft_is_left(tmp_path, monkeypatch):
    def in_use(*_):
        raise PermissionError(13, "Access is denied")

    cache.write(tmp_path / NAME, b"first")
    monkeypatch.setattr(Path, "replace", in_use)
    cache.write(tmp_path / NAME, b"second")
    assert [cache.read(path) for path in tmp_path.iterdir()] == [b"first"]


def test_a_folder_that_cannot_be_made_is_no_error(tmp_path):
    (tmp_path / "file").touch()
    cache.write(tmp_path / "file" / NAME, b"code")
    assert cache.read(tmp_path / "file" / NAME) is None
