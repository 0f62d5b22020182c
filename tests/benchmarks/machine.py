"""Clocks, child processes, and a description of the computer. Imports no numerical library."""

import os
import platform
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

_THREAD_COUNTS = ("OMP", "OPENBLAS", "MKL", "NUMBA")
_PACKAGES = ("contlab", "numpy", "scipy", "numba", "llvmlite", "symengine", "pydstool")


class Failed(Exception):
    """A contender is missing or gave no result; the message says why."""


@dataclass(frozen=True)
class Finished:
    seconds: float  # of the processor, with those of the process's own children
    peak_bytes: int
    output: str


def use_one_thread() -> None:
    """For child processes, and for this one if NumPy has not been imported yet."""
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in _THREAD_COUNTS})


def scratch() -> tempfile.TemporaryDirectory:
    return tempfile.TemporaryDirectory(prefix="contlab-benchmark-")


def execute(command, folder, *, limit=300.0, environment=None, file_bytes=None) -> Finished:
    """Run a command to its end, or kill it after `limit` seconds or a file of `file_bytes`."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(
            [str(word) for word in command],
            cwd=folder,
            env=os.environ | (environment or {}),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=errors,
        )
        if file_bytes and sys.platform == "linux":
            import resource

            with suppress(ProcessLookupError):
                resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (file_bytes, file_bytes))
        timer = threading.Timer(limit, process.kill)
        timer.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
        except KeyboardInterrupt:
            process.kill()
            raise
        finally:
            timer.cancel()
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            last = (errors.read().strip().splitlines() or ["no message"])[-1]
            if process.returncode == -signal.SIGKILL:
                raise Failed(f"killed; the limit was {limit:g} s")
            raise Failed(f"{Path(command[0]).name} ended with status {process.returncode}: {last}")
        unit = 1 if platform.system() == "Darwin" else 1024
        return Finished(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit, output.read())


def description() -> dict:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return {
        "hardware": {
            "processor": next(names, platform.processor()),
            "cores": os.cpu_count(),
            "threads_used": 1,
            "load_average": round(os.getloadavg()[0], 2),
            "system": f"{platform.system()} {platform.machine()}",
        },
        "versions": {
            "python": platform.python_version(),
            **{name: _installed(name) for name in _PACKAGES},
            "auto-07p": _answer("dpkg-query", "-W", "-f=${Version}", "auto-07p"),
            "gfortran": _answer("gfortran", "-dumpfullversion"),
        },
    }


def _installed(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _answer(*command: str) -> str | None:
    if not shutil.which(command[0]):
        return None
    return subprocess.run(command, capture_output=True, text=True).stdout.strip() or None
