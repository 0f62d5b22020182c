"""`contlab export`: a model as a study file, an XPPAUT file or a PyDSTool script."""

import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from contlab.formats.file_formats import model_text, writable_suffixes
from contlab.support.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("target", metavar="TARGET", help="a study file, an .ode file, a shipped study or a model")
    names = list(dict.fromkeys(writable_suffixes().values()))
    add("--to", choices=names, help="default: by the suffix of --out, or study")
    add("--out", metavar="FILE", help=f"a new {_suffixes()} file; default: print the text")


def export(options: Namespace) -> int:
    from contlab.formats.targets import find_study

    out = None if options.out is None else Path(options.out)
    form = _format(options.to, out)
    study = find_study(options.target)
    model = replace(study.model, title=study.title or study.model.title)
    text = model_text(form, model, study.ranges)
    if out is None:
        # Bytes, since the file that this is sent to must be UTF-8 whatever the terminal's encoding.
        sys.stdout.buffer.write(text.encode())
    else:
        _create(out, text)
    return 0


def _format(chosen: str | None, out: Path | None) -> str:
    if out is None:
        return chosen or "study"
    implied = writable_suffixes().get(out.suffix.lower())
    if chosen and implied and chosen != implied:
        raise InputError(f"--to {chosen} does not fit the suffix of {out}")
    if form := chosen or implied:
        return form
    raise InputError(f"{out}: end the name in {_suffixes()}, or give --to")


def _suffixes() -> str:
    *others, last = writable_suffixes()
    return f"{', '.join(others)} or {last}"


def _create(out: Path, text: str) -> None:
    from contlab.support.lettering import printable

    try:
        with out.open("xb") as file:
            file.write(text.encode())
    except FileExistsError:
        raise InputError(f"{out} exists already; move it or choose another name") from None
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror or error}") from None
    print(f"Written to {printable(str(out))}", file=sys.stderr)
