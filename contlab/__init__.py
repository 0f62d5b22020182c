"""Bifurcation diagrams with no tuning, checked against analytic thresholds."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from contlab.analytic import compare
    from contlab.derivation.running import derive
    from contlab.errors import InputError
    from contlab.lab.running import coverage
    from contlab.model.model import Model
    from contlab.report.folder import load_result, run
    from contlab.results import Diagram
    from contlab.simulation.running import simulate
    from contlab.study.running import trace
    from contlab.study.targets import load
    from contlab.sweeps.running import sweep

__version__ = "0.1.0"
__all__ = [
    "Diagram",
    "InputError",
    "Model",
    "compare",
    "coverage",
    "derive",
    "load",
    "load_result",
    "run",
    "simulate",
    "sweep",
    "trace",
]

# Imported on first use, so that `import contlab` loads no numerical library.
_HOMES = {
    "Diagram": "results",
    "InputError": "errors",
    "Model": "model.model",
    "compare": "analytic",
    "coverage": "lab.running",
    "derive": "derivation.running",
    "load": "study.targets",
    "load_result": "report.folder",
    "run": "report.folder",
    "simulate": "simulation.running",
    "sweep": "sweeps.running",
    "trace": "study.running",
}

if not TYPE_CHECKING:  # a checker that saw this would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'contlab' has no attribute '{name}'")
        return globals().setdefault(name, getattr(import_module(f"contlab.{_HOMES[name]}"), name))


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
