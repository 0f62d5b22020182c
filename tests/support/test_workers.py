import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from loky.backend.process import LokyProcess

from contlab.support.progress import announce, listening
from contlab.support.workers import WorkerLost, WorkerNotStarted, Workers, send_partial

posix = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
FOR_EVER = 600


def workers_of(process):
    return [child for child in process.children() if "popen_loky" in " ".join(child.cmdline())]


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def square_unless_seven(number):
    time.sleep(0.05)
    if number == 7:
        os._exit(9)
    return number**2


def speak_and_hang():
    announce("Tracing branch 1")
    send_partial("first")
    send_partial(bytes(10**6))
    announce("Compiling something")
    time.sleep(FOR_EVER)


def cube_in_a_worker(number):
    with Workers(1) as workers:
        return workers.result(workers.submit(pow, number, 3))


@pytest.mark.parametrize("count", [1, 3])
def test_a_call_that_kills_its_process_fails_alone(count):
    with Workers(count) as workers:
        futures = [workers.submit(square_unless_seven, number) for number in range(12)]
        with pytest.raises(WorkerLost, match="status 9"):
            workers.result(futures.pop(7))
        assert [*map(workers.result, futures)] == [n * n for n in range(12) if n != 7]
        with pytest.raises(ZeroDivisionError):
            workers.result(workers.submit(divmod, 1, 0))
    assert not workers_of(psutil.Process())


def test_notices_and_the_last_partial_result_arrive_from_an_unfinished_call():
    heard = []
    with Workers(1) as workers, listening(heard.append):
        future = workers.submit(speak_and_hang)
        while not heard:
            with pytest.raises(TimeoutError):
                workers.result(future, 0.05)
    assert heard == ["Compiling something"]
    assert workers.partial_result() == bytes(10**6)


def test_a_worker_has_one_blas_thread_and_the_caller_keeps_its_environment(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    before = dict(os.environ)
    with Workers(1, {"EXTRA": "given"}) as workers:
        futures = [workers.submit(os.getenv, name) for name in ("OPENBLAS_NUM_THREADS", "EXTRA")]
        assert [*map(workers.result, futures)] == ["1", "given"]
    assert dict(os.environ) == before


def test_workers_start_from_threads_and_from_a_daemon_process():
    with ThreadPoolExecutor(2) as threads:
        assert [*threads.map(cube_in_a_worker, (2, 3))] == [8, 27]
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(cube_in_a_worker, (4,)) == 64


def test_a_refused_process_is_reported_and_leaves_no_other(monkeypatch):
    start = LokyProcess.start

    def start_only_one(process):
        if workers_of(psutil.Process()):
            raise OSError(24, "Too many open files")
        start(process)

    monkeypatch.setattr(LokyProcess, "start", start_only_one)
    with Workers(2) as workers, pytest.raises(WorkerNotStarted, match="Too many open files"):
        workers.result(workers.submit(abs, 1))
    assert not workers_of(psutil.Process())


def test_an_unguarded_script_runs_once_and_quietly_in_a_folder_that_shadows_modules(tmp_path):
    (tmp_path / "data").mkdir()
    for name in ("signal", "random", "loky", "multiprocessing"):
        (tmp_path / f"data/{name}.py").write_bytes(b"raise SystemExit('shadowed')")
    (tmp_path / "script.py").write_bytes(
        b"from contlab.support.workers import Workers\n"
        b"with Workers(2) as workers:\n"
        b"    workers.result(workers.submit(lambda: print('aside', end='', flush=True)))\n"
        b"    print(workers.result(workers.submit(pow, 2, 5)))\n"
    )
    command = [sys.executable, "-X", "dev", tmp_path / "script.py"]
    done = subprocess.run(command, cwd=tmp_path / "data", capture_output=True, timeout=120)
    assert (json.loads(done.stdout), done.stderr) == (32, b"aside")


@posix
@pytest.mark.parametrize("moment", ["starting", "working"])
@pytest.mark.parametrize("stop", ["ctrl-c", "kill"])
def test_workers_end_silently_with_their_parent(moment, stop):
    script = (
        "import time\nfrom contlab.support.workers import Workers\n"
        "try:\n"
        "    with Workers(2) as workers:\n"
        f"        future = workers.submit(time.sleep, {FOR_EVER})\n"
        "        workers.result(workers.submit(abs, 1))\n"
        "        print(flush=True)\n"
        "        workers.result(future)\n"
        "except KeyboardInterrupt:\n"
        "    raise SystemExit(130)"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], process_group=0, **pipes) as parent:
        if moment == "working":
            parent.stdout.readline()
        until(lambda: len(workers_of(psutil.Process(parent.pid))) == 2)
        if stop == "kill":
            parent.kill()
        else:
            os.killpg(parent.pid, signal.SIGINT)  # as a terminal does
        # The pipe ends only when every process that inherited it has.
        assert parent.communicate(timeout=120)[1] == b""
    assert parent.returncode == (130 if stop == "ctrl-c" else -signal.SIGKILL)
