"""What Windows and macOS do otherwise, imitated so that it can be tested anywhere."""

import errno
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event
from types import SimpleNamespace

import pytest

import contlab
from contlab.cli import main
from contlab.engines import native
from contlab.report import replacing, text, turns
from contlab.report.writing import FileSet
from contlab.studies.guards import guarded
from contlab.support import errors, locks
from contlab.support.progress import listening

SIS = str(Path(__file__).parents[1] / "studies" / "sis.toml")
SET = FileSet("index.json", ("a.csv", "b.csv", "c.csv", "A.csv"))
OLD = {"index.json": b'{"contlab": 1, "files": ["a.csv", "b.csv"]}', "a.csv": b"a", "b.csv": b"b"}
NEW = {"b.csv": b"B", "c.csv": b"C", "index.json": b'{"contlab": 1, "files": ["b.csv", "c.csv"]}'}


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(replacing, "_PAUSES", (0, 0))


def on_windows(monkeypatch, *modules):
    for module in modules:
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform="win32"))


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def before_each_move(monkeypatch, action):
    def preceded(move):
        def moved(source, target):
            action(Path(source), Path(target))
            move(source, target)

        return moved

    monkeypatch.setattr(os, "replace", preceded(os.replace))
    monkeypatch.setattr(os, "rename", preceded(os.rename))


def hold_open(monkeypatch, path):
    def refuse(*paths):
        if path in paths:
            raise PermissionError(errno.EACCES, "The file is being used by another process")

    before_each_move(monkeypatch, refuse)


@pytest.mark.parametrize("name", OLD)
def test_a_file_held_open_is_named_and_nothing_is_lost(tmp_path, monkeypatch, name):
    SET.write(tmp_path, OLD)
    hold_open(monkeypatch, tmp_path / name)
    with pytest.raises(contlab.InputError, match=f"{name}: .*Excel"):
        SET.write(tmp_path, NEW)
    assert contents(tmp_path) == OLD


def test_a_run_keeps_the_whole_earlier_result_and_on_windows_is_not_begun(tmp_path, monkeypatch):
    contlab.run(SIS, out=tmp_path)
    before, heard = contents(tmp_path), []
    hold_open(monkeypatch, tmp_path / "points.csv")
    with pytest.raises(contlab.InputError, match="Excel"):
        contlab.run(SIS, out=tmp_path)
    assert contents(tmp_path) == before and "report.html" in before
    on_windows(monkeypatch, replacing)
    with listening(heard.append), pytest.raises(contlab.InputError, match="Excel"):
        contlab.run(SIS, out=tmp_path)
    assert not heard


def test_a_file_that_a_scanner_holds_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    def refuse_once(*paths):
        if paths not in seen:
            seen.add(paths)
            raise PermissionError

    seen = set()
    SET.write(tmp_path, OLD)
    before_each_move(monkeypatch, refuse_once)
    SET.write(tmp_path, NEW)
    assert contents(tmp_path) == NEW


@pytest.mark.parametrize("move", range(5))
def test_old_files_exist_until_the_last_move_and_ctrl_c_restores_them(tmp_path, monkeypatch, move):
    def press_ctrl_c(source, target):
        if source != target and next(moves) == move:
            kept = {path.read_bytes() for path in tmp_path.rglob("*.*") if path.is_file()}
            assert kept >= {*OLD.values()}
            raise KeyboardInterrupt

    moves = iter(range(99))
    SET.write(tmp_path, OLD)
    before_each_move(monkeypatch, press_ctrl_c)
    with pytest.raises(KeyboardInterrupt):
        SET.write(tmp_path, NEW)
    assert contents(tmp_path) == OLD


def test_old_files_that_cannot_be_put_back_are_kept_aside(tmp_path, monkeypatch):
    def refuse_arrivals(source, target):
        if source != target and target.parent == tmp_path:
            raise OSError(errno.EIO, "The network name is no longer available")

    SET.write(tmp_path, OLD)
    before_each_move(monkeypatch, refuse_arrivals)
    with pytest.raises(contlab.InputError, match="earlier files are in") as caught:
        SET.write(tmp_path, NEW)
    assert contents(Path(str(caught.value).partition("are in ")[2])) == OLD


def test_files_are_staged_with_the_rights_of_an_ordinary_folder(tmp_path, monkeypatch):
    (tmp_path / "plain").mkdir()
    modes = set()
    before_each_move(monkeypatch, lambda source, _: modes.add(source.parent.stat().st_mode))
    SET.write(tmp_path / "out", NEW)
    assert modes == {(tmp_path / "plain").stat().st_mode}


def test_our_file_is_known_in_another_case(tmp_path):
    SET.write(tmp_path, OLD)
    if not (tmp_path / "A.csv").exists():  # case counts here
        os.link(tmp_path / "a.csv", tmp_path / "A.csv")
    SET.write(tmp_path, NEW)
    assert contents(tmp_path).items() >= NEW.items()


def test_the_name_of_a_device_is_refused(tmp_path, monkeypatch):
    on_windows(monkeypatch, replacing)
    with pytest.raises(contlab.InputError, match=r"'aux\.png' for a device"):
        FileSet("index.json", ("auxiliary.png", "aux.png")).check(tmp_path)


def test_a_closed_pipe_is_known_by_its_invalid_argument(tmp_path, monkeypatch, capfd):
    def write(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    on_windows(monkeypatch, errors)
    assert not errors.is_closed_pipe(OSError(errno.EINVAL, "Invalid argument", "what?.csv"))
    request = contlab.run(SIS).request
    with listening(write), pytest.raises(OSError, match="Invalid argument"):
        guarded("engines", "plugin", native.trace)(request)
    with (tmp_path / "output").open("wb") as file:
        pipe = SimpleNamespace(write=write, flush=write, fileno=file.fileno, isatty=bool)
        pipe.encoding = "cp1252"
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", pipe)
            assert main(["list"]) == 141
    assert capfd.readouterr().err == ""


def test_runs_take_turns_without_opening_the_folder(tmp_path, monkeypatch):
    fcntl = pytest.importorskip("fcntl", reason="it stands in for the locks of Windows")

    def locking(handle, mode, length):
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise PermissionError from None

    def second():
        with listening(lambda _: waiting.set()), turns.turn_at(out):
            (out / "second").touch()

    out, waiting = tmp_path / "out", Event()
    monkeypatch.setenv("CONTLAB_CACHE", str(tmp_path))
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))
    on_windows(monkeypatch, turns, locks)
    with ThreadPoolExecutor(1) as pool:
        with turns.turn_at(out):
            future = pool.submit(second)
            assert waiting.wait(30) and not (out / "second").exists()
        future.result()
    assert contents(out) == {"second": b""}


def test_a_quoted_command_can_be_typed(monkeypatch):
    on_windows(monkeypatch, text)
    words = ["contlab", "run", r"C:\work\sis.toml", "--out", "my results"]
    assert text.command_line(words) == r'contlab run C:\work\sis.toml --out "my results"'
