"""`contlab export`: a model as a study file, an XPPAUT file or a PyDSTool script."""

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from contlab.support.errors import InputError

_FORMATS = {".toml": "study", ".ode": "ode", ".py": "pydstool"}


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("target", metavar="TARGET", help="a study file, an .ode file, a shipped study or a model")
    add("--to", choices=list(_FORMATS.values()), help="default: by the suffix of --out, or study")
    add("--out", metavar="FILE", help="a new .toml, .ode or .py file; default: print the text")


def export(options: Namespace) -> int:
    from contlab.formats.targets import find_study

    out = None if options.out is None else Path(options.out)
    form = _format(options.to, out)
    study = find_study(options.target)
    if form == "study":
        from contlab.formats.study.writer import study_text as write
    elif form == "ode":
        from contlab.formats.xpp.writer import ode_text as write
    else:
        from contlab.formats.pydstool_script import script_text as write
    text = write(replace(study.model, title=study.title or study.model.title), study.ranges)
    if out is None:
        # Bytes, since the file that this is sent to must be UTF-8 whatever the terminal's encoding.
        sys.stdout.buffer.write(text.encode())
    else:
        _create(out, text)
    return 0


def _format(chosen: str | None, out: Path | None) -> str:
    if out is None:
        return chosen or "study"
    implied = _FORMATS.get(out.suffix.lower())
    if chosen and implied and chosen != implied:
        raise InputError(f"--to {chosen} does not fit the suffix of {out}")
    if form := chosen or implied:
        return form
    raise InputError(f"{out}: end the name in .toml, .ode or .py, or give --to")


def _create(out: Path, text: str) -> None:
    from contlab.report.text import printable

    try:
        with out.open("xb") as file:
            file.write(text.encode())
    except FileExistsError:
        raise InputError(f"{out} exists already; move it or choose another name") from None
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror or error}") from None
    print(f"Written to {printable(str(out))}", file=sys.stderr)
