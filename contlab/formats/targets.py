"""What a name on the command line stands for: a file, a registered model or a shipped study."""

import os
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

from contlab.formats.file_formats import readable_suffixes
from contlab.formats.study.reader import read_study
from contlab.formats.study.study import Study
from contlab.model import registry
from contlab.model.model import Model
from contlab.support.errors import InputError, suggestion

Target = str | os.PathLike[str]


def load(target: Target) -> Model:
    """The model that a name or a file stands for.

    Parameters
    ----------
    target : str or path
        A study file or an .ode file; if there is none, a registered model or a shipped study.

    Returns
    -------
    Model

    Raises
    ------
    InputError
        If there is no such thing, or the file has a fault; the message gives its line.

    Examples
    --------
    >>> import contlab
    >>> contlab.load("sir-information").states
    ('S', 'I', 'M')
    """
    return find_study(target).model


def shipped_studies() -> dict[str, Path]:
    """The files of the studies that are installed with contlab, by name."""
    folders = import_module("contlab_studies").__path__
    files = sorted(file for folder in folders for file in Path(folder).glob("*.toml"))
    return {file.stem: file for file in files}


def find_study(target: Target, others: Iterable[str] = ()) -> Study:
    """The study that a name or a path stands for.

    Parameters
    ----------
    target : str or path
        Looked up as a file, then as a registered model, then as a shipped study.
    others : iterable of str, optional
        Further names that the caller knows, to be suggested for a misspelt one.

    Returns
    -------
    Study
        For a model alone, one with the model's own ranges and the defaults.

    Raises
    ------
    InputError
        If there is no such thing, or the file has a fault.
    """
    if not isinstance(target, str | os.PathLike):
        raise InputError(f"expected a name or the path of a study file, not {target!r}")
    name = os.fspath(target)
    if os.path.exists(name) and not os.path.isdir(name):
        return read_study(Path(name))
    if name in (models := registry.names("models")):
        model = registry.load("models", name)
        return Study(name=name, title=model.title, model=model)
    if name in (studies := shipped_studies()):
        return read_study(studies[name])
    if os.path.isdir(name):
        raise InputError(f"{name} is a folder; name a study file in it")
    folder = os.path.dirname(name)
    nearby = [os.path.join(folder, file.name) for file in _studies_in(folder)]
    if folder or "." in name:
        raise InputError(f"{name}: no such file{suggestion(name, [*nearby, *studies])}")
    hint = (
        suggestion(name, [*models, *studies, *nearby, *others])
        or "; `contlab list` shows the names"
    )
    raise InputError(f"'{name}' is not a file, a registered model or a shipped study{hint}")


def _studies_in(folder: str) -> list[Path]:
    try:
        return sorted(file for end in readable_suffixes() for file in Path(folder).glob(f"*{end}"))
    except (OSError, ValueError):
        return []
