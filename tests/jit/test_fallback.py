"""Each way in which machine code can fail ends in one warning and the right results."""

import json
import shutil
from pathlib import Path

import pytest

OUTER = """
from contlab.jit.language import call_back, call_kernel, zeros
from contlab.jit.library import kernel

@kernel
def apply(address: int, k: int) -> int:
    return call_kernel(address, k) + 1

@kernel
def double(k: int) -> int:
    return 2 * k

@kernel
def around(callback: int, address: int) -> int:
    call_back(callback, zeros(1))
    return call_kernel(address, 4)
"""
# Numba cannot compile this.
BROKEN = """
from contlab.jit.library import kernel

@kernel
def triple(k: int) -> int:
    return len(object.__name__[:3]) * k
"""
CALL = """
import warnings
warnings.simplefilter("always")
from contlab.jit.library import address_of
from outer.kernels import apply, double
print(apply(address_of(double), 5), double(2))
"""
WARNING = "SlowKernelsWarning: no machine code for the kernels of "


@pytest.fixture(scope="module")
def packages(python, tmp_path_factory):
    folder = tmp_path_factory.mktemp("packages")
    for name, source in (("outer", OUTER), ("broken", BROKEN)):
        (folder / name).mkdir()
        (folder / name / "__init__.py").touch()
        (folder / name / "kernels.py").write_text(source)
    done = python(CALL, folder=folder, CONTLAB_CACHE=folder / "cache")
    assert (done.stdout, done.stderr) == ("11 4\n", "")
    return folder


@pytest.fixture
def run(python, packages, tmp_path):
    """With `outer` in the cache, unless it is to be empty."""

    def in_own_cache(script, cached=True, **variables):
        if cached:
            shutil.copytree(packages / "cache", tmp_path, dirs_exist_ok=True)
        return python(script, folder=packages, CONTLAB_CACHE=tmp_path, **variables)

    return in_own_cache


def assert_falls_back(done, reason, printed="11 4\n"):
    assert done.stdout == printed, done.stderr
    assert done.stderr.count(WARNING) == 1 and reason in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("name", ["llvmlite", "numba"])
def test_a_missing_library(run, name):
    assert_falls_back(run(f"import sys; sys.modules['{name}'] = None" + CALL), name)


@pytest.mark.parametrize("name", ["llvmlite", "numba"])
def test_a_library_that_cannot_be_imported(run, tmp_path, name):
    (tmp_path / f"{name}.py").write_text("raise OSError('no shared object')")
    assert_falls_back(run(CALL, cached=False, PYTHONPATH=tmp_path), "OSError: no shared object")


def test_memory_that_may_not_be_executed(run):
    forbid = """
import llvmlite.binding
def forbidden(): raise PermissionError("cannot allocate executable memory")
llvmlite.binding.check_jit_execution = forbidden
"""
    assert_falls_back(run(forbid + CALL), "executable memory")


def test_a_wrong_answer_to_the_check(run):
    wrong_logarithm = """
import ctypes, llvmlite.binding
wrong = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(lambda x: x)
llvmlite.binding.add_symbol("log", ctypes.cast(wrong, ctypes.c_void_p).value)
from contlab.jit import linker
linker._C_FUNCTIONS = ()
"""
    assert_falls_back(run(wrong_logarithm + CALL), "known-answer check")


def test_code_that_ends_the_process_is_found_out_in_another_and_not_compiled_again(run, packages):
    (entry,) = (packages / "cache").iterdir()
    unlinkable = f"""
import pathlib
from contlab.jit import cache, loader
code = cache.read(pathlib.Path({str(entry)!r}))
loader._compiled = lambda _: code.replace(b"PyTuple_Size", b"PyTuple_Gone")
"""
    assert_falls_back(run(unlinkable + CALL, cached=False), "a trial of it ended")
    assert_falls_back(run(CALL, cached=False), "a trial of it ended")


def test_a_trial_that_cannot_start_is_no_failure(run, packages):
    (entry,) = (packages / "cache").iterdir()
    no_python = f"""
import pathlib, sys
from contlab.jit import cache, loader
loader._compiled = lambda _: cache.read(pathlib.Path({str(entry)!r}))
sys.executable = "absent/python"
"""
    done = run(no_python + CALL, cached=False)
    assert (done.stdout, done.stderr) == ("11 4\n", "")


def test_one_package_fails_while_another_is_running_and_has_given_out_addresses(run):
    script = """
from broken.kernels import triple
from contlab.jit.callbacks import Callback
from outer.kernels import around
earlier = address_of(double)
callback = Callback(lambda _: print(triple(1)), 1)
print(around(callback.address, earlier), apply(earlier, 5), apply(address_of(triple), 5))
"""
    assert_falls_back(run(CALL + script), "broken.kernels.triple", "11 4\n3\n8 11 16\n")


@pytest.mark.parametrize("outcome", ["raise", "raise ImportError('cut short') from None"])
def test_ctrl_c_is_no_failure(run, outcome):
    script = f"""
import signal
from contlab.jit import loader
from outer.kernels import double
def interrupted(_):
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        {outcome}
signal.signal(signal.SIGINT, signal.default_int_handler)
load, loader.load = loader.load, interrupted
try:
    double(1)
except KeyboardInterrupt:
    loader.load = load
    print(double(1), type(double.func).__name__)
print(signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""
    done = run(script)
    assert (done.stdout, done.stderr) == ("2 builtin_function_or_method\nTrue\n", "")


def test_the_command_says_so_in_one_line_and_finds_the_points(python):
    cases = Path(__file__).parents[1] / "cases"
    script = "import sys, contlab.cli as c; sys.modules['llvmlite'] = None; sys.exit(c.main())"
    done = python(script, "run", cases / "backward.toml", "--json")
    (said,) = [line for line in done.stderr.splitlines() if not line.startswith("Tracing")]
    assert done.returncode == 0 and said.startswith("contlab: warning: no machine code")
    assert sorted(point["type"] for point in json.loads(done.stdout)["points"]) == ["BP", "LP"]


def test_workers_leave_it_to_their_parent_to_say_so_once(run):
    script = """
from contlab.support.workers import Workers
call = "__import__('broken.kernels').kernels.triple(2)"
with Workers(2) as workers:
    futures = [workers.submit(eval, call) for _ in range(4)]
    print(*map(workers.result, futures))
"""
    assert_falls_back(run(script), "broken.kernels", "6 6 6 6\n")
