"""Getting a package's machine code: from the cache, or else by compiling it.

Loading takes LLVM alone, whereas importing and starting Numba would take longer than most studies.
"""

import os
import subprocess
import sys

from contlab.jit import cache, linker
from contlab.support.progress import announce

_TRIAL_SECONDS = 60  # it needs a fraction of one, unless `sys.executable` is not Python


def load(package: str) -> linker.Library:
    """The kernels of an imported package, ready to call. Any error means that they are not."""
    path = cache.entry_for(package)
    code = cache.read(path)
    if code is None:
        # Code that failed its trial is kept, so that the next run tries it without compiling.
        rejected = path.with_suffix(".rejected")
        code = cache.read(rejected) or _compiled(package)
        if failure := _failure_in_trial(code):
            cache.write(rejected, code)
            raise RuntimeError(failure)
        cache.write(path, code)
    return linker.Library(code)


def _compiled(package: str) -> bytes:
    announce("Compiling the numerical kernels; this is needed only once")
    from contlab.jit.compiler import compile_package

    return compile_package(package)


def _failure_in_trial(code: bytes) -> str | None:
    """Link and check new code in another process, and say how that failed.

    A missing symbol or a wrong instruction raises no exception: it ends the process. A trial that
    cannot be started shows nothing, and is no failure.
    """
    if not sys.executable or getattr(sys, "frozen", False):
        return None
    try:
        trial = subprocess.run(
            [sys.executable, "-P", "-m", linker.__name__],
            input=code,
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            timeout=_TRIAL_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    if trial.returncode == 0 or linker.LINKING not in trial.stdout:
        return None
    last_words = trial.stderr.decode(errors="replace").strip().splitlines()[-1:]
    return ": ".join([f"a trial of it ended with status {trial.returncode}", *last_words])
