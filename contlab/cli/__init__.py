"""The command line: arguments in, tables out."""

import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from contlab.cli import signals
from contlab.cli.arguments import parse_arguments
from contlab.support.errors import InputError, SlowKernelsWarning, is_closed_pipe

BAD_INPUT = 2
PIPE_CLOSED = 141  # what a shell reports of a process ended by SIGPIPE


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, by default the process's. Returns its exit status."""
    if arguments is None:  # the process is ours
        _collect_garbage_rarely()
        _default_to_one_blas_thread()
        _word_our_warning_plainly()
        signals.watch()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            options = parse_arguments(arguments)
            from contlab.cli.commands import COMMANDS

            return COMMANDS[options.command](options)
        finally:
            sys.stdout.flush()
    except InputError as error:
        from contlab.support.lettering import printable

        print(f"contlab: {printable(str(error))}", file=sys.stderr)
        return BAD_INPUT
    except (KeyboardInterrupt, Exception) as error:
        if is_closed_pipe(error):
            # Python flushes once more as it exits, and would complain again.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return PIPE_CLOSED
        # An import or a compilation that is cut short can fail with any error.
        if isinstance(error, Exception) and not signals.pressed.is_set():
            raise
        print("contlab: interrupted", file=sys.stderr)
        return signals.INTERRUPTED


def _collect_garbage_rarely() -> None:
    """Imports make many lasting objects, and scanning them is much of a short run."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def _word_our_warning_plainly() -> None:
    """Python would add the file and the line that gave it."""
    usual = warnings.formatwarning

    def worded(message: Warning | str, category: type[Warning], *place: Any, **rest: Any) -> str:
        if category is not SlowKernelsWarning:
            return usual(message, category, *place, **rest)
        over_progress = "\r" if sys.stderr.isatty() else ""
        return f"{over_progress}contlab: warning: {message}\n"

    warnings.formatwarning = worded


def _default_to_one_blas_thread() -> None:
    """More gain little at our sizes, and wait on each other when the machine is busy."""
    os.environ.setdefault("OMP_NUM_THREADS", "1")
