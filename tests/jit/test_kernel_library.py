"""Compiling, caching and calling kernels, on a package of a few lines."""

import os
import subprocess
import sys

import numpy as np
import pytest

from contlab.engines.native.kernels.linear import Entries, null_vectors
from contlab.engines.native.kernels.series import multiply
from contlab.jit.callbacks import Callback

SOURCE = """
from contlab.jit.language import Vector, in_lanes, zeros
from contlab.jit.library import inner, kernel

@inner
def _total(count: int) -> float:
    ones, total = zeros(count), 0.0
    for k in range(len(in_lanes(ones))):
        in_lanes(ones)[k] += FACTOR
    for k in range(count):
        total += ones[k]
    return total

@kernel
def totals(count: int, times: int) -> Vector:
    result = zeros(times)
    for k in range(times):
        result[k] = _total(count)
    return result

FACTOR = 1.0
"""
CALL = "import sys, tiny.sums as s; print(s.totals({}).sum(), 'numba' in sys.modules)"


def test_the_cache_spares_numba_and_survives_damage_and_edits(tmp_path):
    (tmp_path / "tiny").mkdir()
    (tmp_path / "tiny" / "__init__.py").touch()
    source, cache = tmp_path / "tiny" / "sums.py", tmp_path / "cache"
    source.write_text(SOURCE)

    def run(arguments="16, 3"):
        environment = os.environ | {"CONTLAB_CACHE": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
        command = [sys.executable, "-c", CALL.format(arguments)]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        return (done.stdout or done.stderr.splitlines()[-1]).split()

    assert run() == ["48.0", "True"]
    assert run() == ["48.0", "False"]
    assert run("80_000, 50") == ["4000000.0", "False"]
    assert run("2**50, 1")[0] == "MemoryError:"
    (file,) = cache.iterdir()
    file.write_bytes(file.read_bytes()[:-100])
    assert run() == ["48.0", "True"]
    source.write_text(SOURCE.replace("FACTOR = 1.0", "FACTOR = 2.0"))
    assert run() == ["96.0", "True"]


@pytest.mark.parametrize(
    "wrong",
    [np.ones((2, 2), np.float32), np.ones(4), np.ones((2, 4))[:, ::2], [[1.0]], None, 1.0],
    ids=["type", "axes", "gaps", "list", "none", "number"],
)
def test_an_argument_of_another_layout_is_refused(wrong):
    with pytest.raises(TypeError, match="multiply: takes"):
        multiply(np.ones((2, 2)), wrong)
    with pytest.raises(TypeError, match="multiply: takes"):
        multiply(np.ones((2, 2)))


def test_a_result_is_a_new_array_that_nothing_else_holds():
    ones = np.ones((3, 1))
    held = sys.getrefcount(ones)
    result = multiply(ones, ones)
    assert result.tolist() == [[1], [2], [3]]
    assert sys.getrefcount(ones) == sys.getrefcount(result) == held


@pytest.mark.parametrize("error", [ValueError("mine"), KeyboardInterrupt()])
def test_what_a_callback_raises_reaches_the_kernels_caller(error):
    def solver(*_):
        raise error

    callback, one = Callback(solver, 5), np.zeros(1, np.int64)
    with pytest.raises(type(error)) as caught:
        null_vectors(callback.address, Entries(one, one, np.ones(1), one + 1), np.zeros((1, 1)))
    assert caught.value is error
