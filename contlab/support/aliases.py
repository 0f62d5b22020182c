"""Module names that a release offered, or that its pickles hold, and where each is now."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "contlab.derivation": "contlab.epidemics.derivation",
    "contlab.derivation.results": "contlab.epidemics.derivation.results",
    "contlab.errors": "contlab.support.errors",
    "contlab.figure_table": "contlab.results.figure_table",
    "contlab.frozen": "contlab.support.frozen",
    "contlab.guards": "contlab.studies.guards",
    "contlab.lab": "contlab.epidemics.lab",
    "contlab.lab.analysis": "contlab.epidemics.lab.analysis",
    "contlab.lab.data": "contlab.epidemics.lab.data",
    "contlab.lab.fitting": "contlab.epidemics.lab.fitting",
    "contlab.lab.reading": "contlab.epidemics.lab.reading",
    "contlab.lab.review": "contlab.epidemics.lab.review",
    "contlab.lab.running": "contlab.epidemics.lab.coverage",
    "contlab.request": "contlab.results.request",
}


class _Finder:
    """Imports an old name as the very module that has the new one, so that classes are shared."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def install() -> None:
    """First in line, since an old package's path would otherwise load its modules a second time."""
    sys.meta_path.insert(0, _Finder())
