"""The parts of PyDSTool that need a compiler, replaced by a message on what to use instead."""

from types import ModuleType
from typing import Any, NoReturn

from contlab.support.errors import InputError

_INTEGRATOR = (
    "Give the same specification to Generator.Vode_ODEsystem{note}, or to "
    'contlab.trace(specification, vary={{"p": (low, high)}}) for its bifurcation diagram'
)
_DOPRI = ("Dopri", _INTEGRATOR.format(note=""))
_RADAU = ("Radau", _INTEGRATOR.format(note=" with algparams={'stiff': True}"))
_CYCLES = (
    "LC-C (AUTO)",
    'contlab.trace(generator, vary={"p": (low, high)}, cycles=True) follows the cycles from '
    "every Hopf point, and the diagram's pointset(branch) gives each branch as a Pointset",
)
# By module: the class, its method that would compile, and what to say. Each would write files.
_REFUSED = {
    "PyDSTool.Generator.Dopri_ODEsystem": ("Dopri_ODEsystem", ["__init__"], _DOPRI),
    "PyDSTool.Generator.Radau_ODEsystem": ("Radau_ODEsystem", ["__init__"], _RADAU),
    "PyDSTool.PyCont.ContClass": (
        "ContClass",
        ["loadAutoMod", "makeAutoLib", "makeAutoLibSource", "compileAutoLib"],
        _CYCLES,
    ),
}


class NeedsCompiler(InputError, NotImplementedError):
    """A script asked for Dopri, Radau or AUTO."""


def withdraw_from(module: ModuleType) -> None:
    if module.__name__ not in _REFUSED:
        return
    owner, methods, (part, advice) = _REFUSED[module.__name__]

    def refuse(*_: Any, **__: Any) -> NoReturn:
        raise NeedsCompiler(f"PyDSTool's {part} must be compiled, and is unavailable. {advice}")

    for method in methods:
        setattr(getattr(module, owner), method, refuse)
