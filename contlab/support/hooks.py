"""Calls from a lower layer to a function of a higher one, as from `Diagram.plot` to the figures.

The lower layer knows only the hook's name. `contlab/__init__.py`, which stands above all layers,
says which function each name means.
"""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

_targets: dict[str, str] = {}


def provide(**targets: str) -> None:
    """Give each hook its function, as "module:name". Nothing is imported until it is called."""
    _targets.update(targets)


def hook(name: str) -> Callable[..., Any]:
    """The function that was provided under this name."""
    function: Callable[..., Any] = resolve_name(_targets[name])
    return function
