import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from threading import Event

import pytest

import contlab
from contlab.cli import main
from contlab.engines import native
from contlab.model import registry
from contlab.report.turns import turn_at
from contlab.results import Interrupted
from contlab.support.progress import listening

SIS = str(Path(__file__).parents[1] / "studies" / "sis.toml")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def press_ctrl_c(*_):
    raise KeyboardInterrupt


@pytest.fixture
def interrupted_engine(monkeypatch):
    def engine(request):
        raise Interrupted(replace(native.trace(request), interrupted=True))

    load = registry.load
    monkeypatch.setattr(registry, "load", lambda g, n: engine if g == "engines" else load(g, n))


@pytest.mark.parametrize(
    ("command", "folder", "key"),
    [
        (["run", "sir-information"], "", "points"),
        (["verify", "sir-information", "sis-information"], "sir-information", "studies"),
        (["coverage", "hill"], "interrupted-1", "diagrams"),
    ],
)
def test_what_was_computed_is_printed_and_written(
    interrupted_engine, tmp_path, capsys, command, folder, key
):
    assert main([*command, "--json", "--out", str(tmp_path)]) == 130
    printed = json.loads(capsys.readouterr().out)
    assert printed["interrupted"] and printed[key]
    stored = contlab.load_result(tmp_path / folder)
    assert stored.branches and not stored.complete and not stored.claims
    assert main(command) == 130
    assert capsys.readouterr().out


@pytest.mark.parametrize(
    "stage", ["contlab.studies.tracing._series", "contlab.report.figures.drawing.pictures"]
)
def test_a_finished_diagram_survives_ctrl_c_in_what_follows(tmp_path, monkeypatch, stage):
    monkeypatch.setattr(stage, press_ctrl_c)
    with pytest.raises(KeyboardInterrupt) as caught:
        contlab.run(SIS, out=tmp_path)
    assert contlab.load_result(tmp_path).points == caught.value.diagram.points != ()


def test_run_in_python_replaces_the_page(tmp_path):
    (tmp_path / "report.html").write_text("<!DOCTYPE html>\n<!-- Written by contlab -->\nstale")
    contlab.run(SIS, out=tmp_path)
    assert "contlab run" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_second_run_waits_for_its_turn(tmp_path):
    out, waiting = tmp_path / "new" / "out", Event()

    def second():
        with listening(lambda _: waiting.set()), turn_at(out):
            (out / "second").touch()

    with ThreadPoolExecutor(1) as pool:
        with turn_at(out):
            future = pool.submit(second)
            assert waiting.wait(30) and not (out / "second").exists()
        future.result()
    assert (out / "second").exists()


@posix
@pytest.mark.parametrize(
    "deaf",
    [
        # Like LLVM, which Python cannot interrupt.
        "__name__ = 'contlab.jit.compiler'\nsignal.signal(2, lambda *_: None)\npress()",
        "class Dropping:\n    __del__ = press\nDropping()",
    ],
)
def test_ctrl_c_is_heard_where_python_would_miss_it(deaf):
    script = (
        "import signal, time\nfrom contlab.cli import signals\nsignals.watch()\n"
        "signal.signal(2, signal.default_int_handler)\n"
        f"def press(*_): signal.raise_signal(2)\n{deaf}\n"
        "try:\n    for _ in range(3000): time.sleep(0.01)\n"
        "except KeyboardInterrupt:\n    raise SystemExit(130)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 130
