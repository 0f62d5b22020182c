"""What several commands share: flags that change a study, exit statuses and closing remarks."""

import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from contlab.support.errors import InputError
from contlab.support.lettering import printable

if TYPE_CHECKING:
    from contlab.formats.study.study import Study
    from contlab.model.model import Model
    from contlab.results import Claim

DONE, CLAIM_FAILED, NUMERICAL_FAILURE = 0, 1, 3


def with_model_flags(study: "Study", options: Namespace) -> "Study":
    """The study as `--set`, `--define` and `--vary` change it."""
    model, values = read_settings(study.model, options.set, "c=300")
    if model is not study.model:
        study = replace(study, model=model)
    if options.define or values:
        study = study.redefining(options.define, values)
    return study.varying(options.vary) if options.vary else study


def read_settings(
    model: "Model", settings: Iterable[str], example: str
) -> "tuple[Model, dict[str, str]]":
    """Of the texts of `--set`: the model with the parameter sets they name, and the values."""
    values = {}
    for setting in settings:
        name, equals, value = (part.strip() for part in setting.partition("="))
        if equals:
            values[name] = value
        elif name in model.parameters or not model.parameter_sets:
            raise InputError(f"--set: '{setting}' is not NAME=VALUE, such as {example}")
        else:
            model = model.set(name)
    return model, values


def assignments(flag: str, texts: Iterable[str], example: str) -> Iterator[tuple[str, str]]:
    """The name and the value of each NAME=VALUE. `flag` and `example` are for the error."""
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag}: '{text}' is not NAME=VALUE, such as {example}")
        yield name.strip(), value


def exit_status(claims: Iterable["Claim"], complete: bool) -> int:
    if any(claim.failed for claim in claims):
        return CLAIM_FAILED
    return DONE if complete else NUMERICAL_FAILURE


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {printable(warning)}", file=sys.stderr)


def say_where(out: str | None) -> None:
    if out is not None:
        sys.stdout.flush()
        print(f"Written to {printable(out)}", file=sys.stderr)
