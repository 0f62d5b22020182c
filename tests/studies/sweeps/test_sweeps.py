"""Sweeps of a model whose Hopf points are at p = 1 ± sqrt(h), with cycles of period 2 pi/w."""

import codecs
import csv
import json
import math
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from threading import Event

import psutil
import pytest
from slow_link import slow_link

import contlab
from contlab.cli import main
from contlab.formats.targets import find_study
from contlab.studies.sweeps import sweep as running
from contlab.studies.sweeps import tasks
from contlab.studies.sweeps.dispatch import lines_in_order
from contlab.studies.sweeps.maps import _Panel
from contlab.studies.sweeps.members import members
from contlab.studies.sweeps.rows import SweepRows
from contlab.studies.sweeps.store import opened
from contlab.studies.sweeps.tasks import BatchResult
from contlab.support.progress import listening
from contlab.support.workers import WorkerLost

MODEL = """
[model.equations]
x = "x*(g(p) - x^2 - y^2) - w*y"
y = "y*(g(p) - x^2 - y^2) + w*x"
[model.functions]
"g(p)" = "h - (p - 1)^2"
[model.parameters]
p = 0.1
h = 0.25
w = 1
[model.start]
x = 0
y = 0
[[vary]]
name = "p"
range = [0, 2]
"""
SOBOL = """
[sweep]
method = "sobol"
samples = 400
seed = 3
[sweep.parameters]
h = { range = [-0.5, 0.9] }
w = { range = [0.1, 10], scale = "log" }
"""
posix = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


def written(folder, table, name="study.toml"):
    (folder / name).write_text(MODEL + table, encoding="utf-8")
    return folder / name


def rows_of(path):
    study = find_study(path)
    return SweepRows(study, study.sweep)


def computed(path):
    rows = rows_of(path)
    lines = [rows.computed(member).decode() for member in members(rows.plan)]
    return list(csv.DictReader(lines, rows.columns))


def until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def line_count(table):
    return table.read_bytes().count(b"\n") if table.exists() else 0


def workers_of(process):
    return [child for child in process.children() if "popen_loky" in " ".join(child.cmdline())]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A study, the folder of its undisturbed sweep, and the frame."""
    folder = tmp_path_factory.mktemp("whole")
    study = written(folder, SOBOL)
    return study, folder / "out", running.sweep(study, out=folder / "out", workers=2)


def test_the_table_has_the_exact_windows(whole):
    _, out, frame = whole
    assert list(frame.member) == list(range(400))
    assert set(frame.status) == {"ok"}
    assert list(frame.oscillations) == ["yes" if h > 0 else "no" for h in frame.h]
    some = frame[frame.h > 0]
    for column in ("numeric", "unstable"):
        assert list(some[f"{column}_low"]) == pytest.approx(list(1 - some.h**0.5), rel=1e-9)
        assert list(some[f"{column}_high"]) == pytest.approx(list(1 + some.h**0.5), rel=1e-9)
    assert set(some.kind_low) == {"supercritical"}
    for name in ("oscillations.png", "disagreements.png"):
        assert (out / name).read_bytes().startswith(b"\x89PNG")


def test_a_finished_sweep_is_read_again_with_or_without_pandas(whole, monkeypatch):
    study, out, frame = whole
    monkeypatch.setattr(running, "LocalBackend", None)
    monkeypatch.setattr(running, "draw_maps", lambda store: None)
    assert contlab.sweep(study, out=out).equals(frame)
    monkeypatch.setattr(running, "find_spec", lambda name: None)
    plain = frame.astype(object).where(frame.notna(), None).to_dict("records")
    assert contlab.sweep(study, out=out) == plain


@pytest.mark.parametrize("method", ["sobol", "latin-hypercube"])
def test_a_sample_is_seeded_and_has_one_member_in_each_stratum(tmp_path, method):
    def drawn(seed):
        table = SOBOL.replace("sobol", method).replace("400", "2048").replace("= 3", f"= {seed}")
        return [member.values for member in members(find_study(written(tmp_path, table)).sweep)]

    sample = drawn(3)
    assert sample == drawn(3) != drawn(4)
    assert sorted(int((v["h"] + 0.5) / 1.4 * 2048) for v in sample) == list(range(2048))
    assert sorted(int((math.log10(v["w"]) + 1) * 1024) for v in sample) == list(range(2048))


def test_a_grid_skips_parameters_that_a_function_lacks(tmp_path):
    table = """[sweep]
functions = ["g(p) = p - q", { name = "=β", define = "g(p) = p - r", parameters = { r = 0.7 } }]
[sweep.parameters]
q = { range = [0.01, 1], count = 3, scale = "log" }
w = { values = [1, "1/2"] }
"""
    rows = computed(written(tmp_path, table))
    expected = [(q, w) for q in ("0.01", "0.1", "1.0", "") for w in ("1.0", "0.5")]
    assert [(row["q"], row["w"]) for row in rows] == expected
    assert [float(row["numeric_low"]) for row in rows[::2]] == pytest.approx([0.01, 0.1, 1, 0.7])
    assert rows[-1]["function"] == "'=β"
    with opened(tmp_path / "out", rows_of(tmp_path / "study.toml")) as store:
        store.resume(iter(()))
    assert (tmp_path / "out/sweep.csv").read_bytes().startswith(codecs.BOM_UTF8)


def test_a_window_wider_than_the_range_is_not_called_quiet(tmp_path):
    (row,) = computed(written(tmp_path, "[sweep.parameters]\nh = { values = [4] }"))
    found = [row[name] for name in ("oscillations", "onsets", "unstable_low", "unstable_high")]
    assert found == ["possible", "0", "0.0", "2.0"]


def test_cycles_give_their_period_and_size(tmp_path):
    table = "[trace]\ncycles = true\n[sweep.parameters]\nw = { values = [2] }"
    (row,) = computed(written(tmp_path, table))
    assert [float(row["period_low"]), float(row["period_high"])] == pytest.approx([math.pi] * 2)
    # The largest of the computed orbits, which need not be the one at p = 1.
    assert [float(row["trough_x"]), float(row["peak_x"])] == pytest.approx([-0.5, 0.5], rel=0.02)


def test_the_shipped_example_agrees_with_the_paper():
    rows = rows_of("sir-coverage-sweep")
    lines = [rows.computed(member).decode() for member in list(members(rows.plan))[::64]]
    table = list(csv.DictReader(lines, rows.columns))
    assert {row["verdict"] for row in table} == {"agrees"}
    assert {row["oscillations"] for row in table} <= {"yes", "no"}
    assert float(table[0]["analytic_high"]) == pytest.approx(float(table[0]["numeric_high"]))


def test_failures_and_disagreements_are_rows_cells_and_an_exit_status(tmp_path, capsys):
    table = """[[claim]]
type = "H"
parameter = "p"
value = "1 - 2*h"
[sweep]
functions = ["g(p) = exp(log(h) + sin(w - 1)) - (p - 1)^2"]
[sweep.parameters]
h = { values = [-1, 0.25, 0.36] }
"""
    study, out = written(tmp_path, table), tmp_path / "out"
    assert main(["sweep", str(study), "--out", str(out), "--workers", "1", "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["status"] == {"failed": 1, "ok": 2}
    rows = rows_of(study)
    with opened(out, rows) as store:
        failed, right, wrong = (row for _, row in store.records())
        panel = _Panel(rows.plan, rows.plan.variants[0], store.records())
    assert failed["reason"] and not failed["oscillations"]
    assert right["verdict"] == "agrees" and wrong["verdict"] in ("disagrees", "missed")
    assert panel.codes[:, :, 0].tolist() == [[4, 1, 1], [3, 0, 4]]


@posix
def test_a_sweep_survives_ctrl_c_a_kill_and_the_loss_of_a_worker(whole, tmp_path):
    study, reference, _ = whole
    table = tmp_path / "sweep.csv"
    command = [sys.executable, "-m", "contlab", "sweep", study, "--out", tmp_path, "--workers", "2"]
    for stop, status in ((signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)):
        before = line_count(table)
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            until(lambda: line_count(table) > before + 5)  # noqa: B023
            workers = workers_of(psutil.Process(process.pid))
            process.send_signal(stop)
            assert "Traceback" not in process.communicate()[1]
        assert (process.returncode, len(workers)) == (status, 2)
        until(lambda: all(map(has_ended, workers)))  # noqa: B023
    table.write_bytes(table.read_bytes()[:-9])
    kept, killed = line_count(table) - 1, []

    def kill_a_worker(activity):
        if activity.startswith("[") and not killed:
            killed.extend(workers_of(psutil.Process()))
            killed[0].kill()

    with opened(tmp_path, rows_of(study)) as store, listening(kill_a_worker):
        assert running.complete(store, 1, None) == kept < 400
    assert killed and not workers_of(psutil.Process())
    assert table.read_bytes() == (reference / "sweep.csv").read_bytes()


def test_only_the_member_that_kills_its_worker_is_given_up(whole):
    class Fragile:
        def capacity(self):
            return 8

        def submit(self, batch):
            return [member.number for member in batch]

        def gather(self, futures, seconds):
            numbers = futures[0]
            if 77 in numbers:
                raise WorkerLost("it crashed")
            return [BatchResult([b"%d,fine" % number for number in numbers], 1e-3)]

    rows = rows_of(whole[0])
    batches = lines_in_order(rows, members(rows.plan), Fragile())
    lines = [line for batch in batches for line in batch]
    assert [int(line.split(b",")[0]) for line in lines] == list(range(400))
    assert Counter(b"fine" in line for line in lines) == {True: 399, False: 1}
    assert b",failed," in lines[77] and b"it crashed" in lines[77]


def test_nothing_else_is_resumed_or_replaced(whole, tmp_path):
    study, reference, _ = whole
    out = Path(shutil.copytree(reference, tmp_path / "out"))
    table = out / "sweep.csv"

    def refused(target, cause):
        before = {path: path.read_bytes() for path in out.iterdir()}
        with pytest.raises(contlab.InputError, match=cause):
            running.sweep(target, out=out)
        assert before == {path: path.read_bytes() for path in out.iterdir()}

    for old, new in (("seed = 3", "seed = 4"), ("(p - 1)", "(p - 1.1)"), ("[0, 2]", "[0, 3]")):
        (tmp_path / "study.toml").write_text(study.read_text().replace(old, new))
        refused(tmp_path / "study.toml", "another study")
    with opened(out, rows_of(study)):
        refused(study, "another sweep is writing")
    lines = table.read_bytes().splitlines(keepends=True)
    table.write_bytes(b"".join(lines[:5] + lines[6:]))
    refused(study, "line 6")
    (out / "sweep.json").unlink()
    refused(study, "would be replaced")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("sobol", "sobel", "line 19: .*did you mean 'sobol'"),
        ("samples = 400", "", "needs 'samples'"),
        ("samples", "sample", "did you mean 'samples'"),
        ('"sobol"', '"grid"', "a grid has no 'samples'"),
        ("{ range = [-0.5, 0.9] }", "[-0.5, 0.9]", "line 23: sweep of h: write"),
        ("[0.1, 10]", "[0, 10]", "needs positive numbers"),
        ("[0.1, 10]", "[10, 1]", "reversed"),
        ("scale", "scales", "did you mean 'scale'"),
        ("h = {", "hh = {", "did you mean 'h'"),
        ("h = {", "p = {", "already varies"),
        ("h = {", "x = {", "is a state"),
        ("seed = 3", 'functions = ["G(p) = h*p"]', "swept function 1: .*no 'G'"),
        ("seed = 3", 'functions = ["g(p) = p"]', "'h' is in none of the equations"),
        ("seed = 3", 'functions = ["g(p) = h*p", "g(p) = h*p"]', "given twice"),
        (SOBOL, "", "needs a .sweep. table"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(tmp_path, old, new, cause):
    with pytest.raises(contlab.InputError, match=cause):
        running.sweep(written(tmp_path, SOBOL.replace(old, new)))


def test_a_worker_waits_while_another_of_its_machine_compiles(tmp_path, monkeypatch):
    def compile_slowly(request):
        compiled.append("engine")
        assert waiting.wait(60)

    def wait_for_lock(handle):
        waiting.set()
        really_wait(handle)

    compiled, waiting, really_wait = [], Event(), tasks.wait_for_lock
    study = find_study(written(tmp_path, SOBOL))
    study = replace(study, model=replace(study.model, theory=lambda *_: compiled.append("theory")))
    monkeypatch.setenv("CONTLAB_CACHE", str(tmp_path))
    monkeypatch.setattr("contlab.engines.native.trace", compile_slowly)
    monkeypatch.setattr(tasks, "wait_for_lock", wait_for_lock)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(tasks._fill_kernel_cache, [study, study]))
    assert compiled == ["engine", "theory"]


@pytest.fixture
def cluster(tmp_path):
    """The port of a Dask scheduler on this machine, and the processes of its two workers."""
    from distributed import Client

    def started(role, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *map(str, arguments)]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))

    processes, contact = [], tmp_path / "scheduler.json"
    try:
        started("scheduler", "--port", 0, "--scheduler-file", contact)
        until(lambda: contact.exists() and contact.read_bytes().rstrip().endswith(b"}"))
        address = json.loads(contact.read_bytes())["address"]
        for _ in range(2):
            started("worker", address, "--nthreads", 2, "--no-nanny", "--local-directory", tmp_path)
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield int(address.rpartition(":")[2]), processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_dask_gives_the_same_table_though_a_worker_is_killed(whole, cluster, tmp_path):
    (study, reference, _), (port, workers) = whole, cluster
    table, killed_at = tmp_path / "out/sweep.csv", []

    def kill_a_worker(activity):
        if activity.startswith("[") and line_count(table) > 20 and not killed_at:
            workers[0].kill()
            killed_at.append(line_count(table))

    with opened(table.parent, rows_of(study)) as store, listening(kill_a_worker):
        running.complete(store, None, f"tcp://127.0.0.1:{port}")
    assert killed_at[0] < 400
    assert table.read_bytes() == (reference / "sweep.csv").read_bytes()


def test_dask_delivers_many_batches_at_once_over_a_slow_link(whole, cluster, tmp_path):
    (study, reference, _), (port, _) = whole, cluster
    table, counts = tmp_path / "out/sweep.csv", set()
    # A round trip is longer than the half second between two reports of progress.
    with (
        slow_link(port, 0.3) as far,
        opened(table.parent, rows_of(study)) as store,
        listening(lambda _: counts.add(store.done)),
    ):
        running.complete(store, None, f"tcp://127.0.0.1:{far}")
    assert table.read_bytes() == (reference / "sweep.csv").read_bytes()
    assert len(counts) < 64  # as many batches of one member are sent before any result is in
