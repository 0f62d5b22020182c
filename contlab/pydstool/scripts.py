"""Running a user's PyDSTool script as Python would, with the NumPy and SciPy names it expects."""

import runpy
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from types import TracebackType

from contlab.support.errors import InputError, is_closed_pipe

_SCRIPT_FAILED = 1  # as Python's own status


def run_script(script: Path, arguments: Sequence[str], figures: Path | None) -> int:
    """The exit status. With `figures`, those still open at the end are saved in that folder."""
    _check(script)
    from contlab.pydstool.standins import SCRIPT_BUILTINS

    try:
        with _as_main(script, arguments), _keeping_figures(script.stem, figures):
            runpy.run_path(str(script), {"__builtins__": SCRIPT_BUILTINS}, "__main__")
    except Exception as error:
        frames = _from_script(error.__traceback__, script)
        if frames is None or is_closed_pipe(error):
            raise
        if isinstance(error, InputError):
            lines = [f.lineno for f in traceback.extract_tb(frames) if f.filename == str(script)]
            raise InputError(f"{script}, line {lines[-1]}: {error}") from None
        traceback.print_exception(type(error), error, frames)
        return _SCRIPT_FAILED
    return 0


def _check(script: Path) -> None:
    try:
        with warnings.catch_warnings(action="ignore"):  # the run itself gives them
            compile(script.read_bytes(), script, "exec", dont_inherit=True)
    except OSError as error:
        raise InputError(f"{script}: {(error.strerror or 'cannot be read').lower()}") from None
    except SyntaxError as error:
        where = f"{script}, line {error.lineno}" if error.lineno else script
        raise InputError(f"{where}: not Python 3: {error.msg}") from None
    except ValueError as error:  # null bytes
        raise InputError(f"{script}: not Python 3: {error}") from None


def _from_script(frames: TracebackType | None, script: Path) -> TracebackType | None:
    while frames is not None and frames.tb_frame.f_code.co_filename != str(script):
        frames = frames.tb_next
    return frames


@contextmanager
def _as_main(script: Path, arguments: Sequence[str]) -> Iterator[None]:
    before = sys.argv, list(sys.path)
    sys.argv = [str(script), *arguments]
    sys.path.insert(0, str(script.resolve().parent))
    try:
        yield
    finally:
        sys.argv, sys.path[:] = before


@contextmanager
def _keeping_figures(stem: str, folder: Path | None) -> Iterator[None]:
    import matplotlib
    from matplotlib import pyplot

    from contlab.pydstool.standins import hold

    if folder is not None:
        with _writing_to(folder):
            folder.mkdir(parents=True, exist_ok=True)
        folder = folder.resolve()  # the script may change directory
        matplotlib.use("agg")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* is non-interactive, and thus cannot be shown")
        vars(pyplot)["hold"] = hold
        try:
            yield
        finally:
            del vars(pyplot)["hold"]
            _save_figures(stem, folder)


def _save_figures(stem: str, folder: Path | None) -> None:
    from matplotlib import pyplot

    figures = [pyplot.figure(number) for number in pyplot.get_fignums()]
    if folder is None:
        if any(figure.canvas.required_interactive_framework is None for figure in figures):
            print(
                "contlab: there is no screen for the script's figures; "
                "`contlab pydstool --figures DIR SCRIPT.py` saves them",
                file=sys.stderr,
            )
        return
    paths = (folder / f"{stem}-{number}.png" for number in count(1))
    for figure, path in zip(figures, (path for path in paths if not path.exists()), strict=False):
        with _writing_to(folder):
            figure.savefig(path, dpi=150)
        print(f"contlab: wrote {path}", file=sys.stderr)


@contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
