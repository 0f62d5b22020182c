"""What a release offered, or its pickles hold, under a name or in a way that has since changed."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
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
    "contlab.lab.reading": "contlab.epidemics.lab.regimes",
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


def lab_module_beside(theory: object) -> ModuleType | None:
    """Release 0.1.0 took a paper's checks from a module `lab` in the package of its theory."""
    package = getattr(theory, "__module__", "").rpartition(".")[0]
    if not package or find_spec(f"{package}.lab") is None:
        return None
    return import_module(f"{package}.lab")
