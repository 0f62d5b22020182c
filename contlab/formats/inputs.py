"""The files behind a study, for a report to quote."""

import os
from pathlib import Path

from contlab.formats.file_formats import model_reader
from contlab.formats.study.source import Source
from contlab.formats.targets import Target, shipped_studies
from contlab.formats.text import read_leniently
from contlab.model import registry


def input_texts(target: Target) -> dict[str, str]:
    """The file of a study that has been read, and those it takes its model from, by name."""
    name = os.fspath(target)
    if not os.path.isfile(name):  # a pipe cannot be read again, and a model has no file
        if name in registry.names("models") or name not in shipped_studies():
            return {}
        target = shipped_studies()[name]
    path = Path(target)
    texts = {(label := path.name): read_leniently(path)}
    while not model_reader(path) and (other := Source(path).tables["model"].get("file")):
        other = other.replace("\\", "/")
        path, label = path.parent / other, (Path(label).parent / other).as_posix()
        texts[label] = read_leniently(path)
    return texts
