"""Bifurcation diagrams with no tuning, checked against analytic thresholds."""

from importlib import import_module
from typing import TYPE_CHECKING

from contlab.support import aliases as _aliases
from contlab.support import hooks as _hooks
from contlab.support.version import VERSION as _VERSION

if TYPE_CHECKING:
    from contlab.analytic import compare
    from contlab.epidemics.derivation.derive import derive
    from contlab.epidemics.lab.coverage import coverage
    from contlab.formats.targets import load
    from contlab.model.model import Model
    from contlab.report.folder import load_result
    from contlab.results import Diagram
    from contlab.simulation.simulate import simulate
    from contlab.studies.run import run
    from contlab.studies.sweeps.sweep import sweep
    from contlab.studies.tracing import trace
    from contlab.support.errors import InputError

__version__ = _VERSION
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
    "InputError": "support.errors",
    "Model": "model.model",
    "compare": "analytic",
    "coverage": "epidemics.lab.coverage",
    "derive": "epidemics.derivation.derive",
    "load": "formats.targets",
    "load_result": "report.folder",
    "run": "studies.run",
    "simulate": "simulation.simulate",
    "sweep": "studies.sweeps.sweep",
    "trace": "studies.tracing",
}

_aliases.install()
_hooks.provide(
    analysis_text="contlab.epidemics.lab.wording:paragraph",
    diagram_html="contlab.report.notebook:diagram_html",
    draw_diagram="contlab.report.figures.drawing:draw",
    draw_simulation="contlab.report.figures.simulation:draw",
    guarded="contlab.studies.guards:guarded",
    guarded_reviewer="contlab.epidemics.lab.reviewers:guarded",
    model_html="contlab.report.notebook:model_html",
    native_engine="contlab.engines.native:ENGINE",
    to_generator="contlab.pydstool.generator:to_generator",
    to_pointset="contlab.pydstool.pointsets:to_pointset",
)

if not TYPE_CHECKING:  # a checker that saw this would accept any misspelt name

    def __getattr__(name: str) -> object:
        if f"contlab.{name}" in _aliases.MOVED:
            return import_module(f"contlab.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'contlab' has no attribute '{name}'")
        return globals().setdefault(name, getattr(import_module(f"contlab.{_HOMES[name]}"), name))


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
