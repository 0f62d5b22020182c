"""A function that is marked as a kernel."""

from collections.abc import Callable
from functools import partial
from typing import Any

# Each address that `address_of` has given, so that an interpreted kernel can call by it too.
KERNEL_AT: dict[int, "Kernel"] = {}


class Kernel(partial[Any]):
    """A partial, since that passes a call on without running any Python.

    Python can call it once it is bound to an entry: its machine code, or its interpreted form.
    """

    def __new__(cls, function: Callable[..., Any], **_: bool) -> "Kernel":
        def refuse(*_: Any) -> None:
            raise TypeError(f"only other kernels can call {made.name}")

        made: Kernel = super().__new__(cls, refuse)
        return made

    def __init__(
        self, function: Callable[..., Any], *, has_entry: bool = False, is_inlined: bool = False
    ) -> None:
        self.function, self.has_entry, self.is_inlined = function, has_entry, is_inlined
        self.name = f"{function.__module__}.{function.__name__}"
        self.package = function.__module__.rpartition(".")[0]
        self.__doc__ = function.__doc__

    def bind(self, entry: Callable[..., Any]) -> None:
        """Pass each later call to `entry`."""
        self.__setstate__((entry, (), None, vars(self)))  # type: ignore[attr-defined]


def is_named_tuple(value: Any) -> bool:
    return isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields")
