"""A sweep that release 0.1.0 began can be finished."""

import shutil
from pathlib import Path

import contlab

HERE = Path(__file__).parent


def test_a_half_finished_sweep_resumes(tmp_path):
    out = shutil.copytree(HERE / "half-sweep", tmp_path / "out")
    begun = (out / "sweep.csv").read_bytes()
    contlab.sweep(HERE / "sweep.toml", out=out, workers=1)
    finished = (out / "sweep.csv").read_bytes()
    assert finished.startswith(begun)
    assert (len(begun.splitlines()), len(finished.splitlines())) == (3, 5)
