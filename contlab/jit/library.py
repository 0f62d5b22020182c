"""Marking functions as kernels, and choosing between their machine code and the interpreter.

The kernels of one package are one library, loaded when the first of them is called. If one library
fails, every kernel is interpreted from then on. Machine code cannot call an interpreted kernel by
its address, whereas the interpreter knows the kernel at every address that was ever given out.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar, cast

from contlab.jit.kernel import KERNEL_AT, Kernel
from contlab.support.errors import SlowKernelsWarning

if TYPE_CHECKING:
    from contlab.jit.linker import Library

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Read once: machine code must never be handed the address of an interpreted kernel.
_INTERPRETS = os.environ.get("CONTLAB_INTERPRET", "") not in ("", "0")

_lock = threading.RLock()  # over the three below; a debugger may call a kernel while it is held
_libraries: dict[str, "Library"] = {}  # never dropped, as their code may be running
_bound: set[Kernel] = set()
_has_failed = False


def kernel(function: _Function) -> _Function:
    """Compile for Python or another kernel to call. Its annotations give its exact types."""
    marked = Kernel(function, has_entry=True)
    marked.bind(partial(_first_call, marked))
    return cast(_Function, marked)


def inner(function: _Function) -> _Function:
    """Compile for kernels alone to call, once for each type given to an argument of type `Any`."""
    return cast(_Function, Kernel(function))


def inlined(function: _Function) -> _Function:
    """As `inner`, but copied into each call, so that a constant argument unrolls its loops."""
    return cast(_Function, Kernel(function, is_inlined=True))


def address_of(function: Callable[..., int]) -> int:
    """The number by which `call_kernel` calls this `@kernel`, valid until the process ends."""
    marked = cast(Kernel, function)
    if not marked.has_entry:
        raise TypeError(f"only other kernels can call {marked.name}")
    with _lock:
        library = _library(marked.package)
        address = library.address(marked) if library else id(marked)
        KERNEL_AT[address] = marked
    return address


def _first_call(marked: Kernel, *arguments: Any) -> Any:
    with _lock:
        if library := _library(marked.package):
            marked.bind(library.entry(marked))
            _bound.add(marked)
        else:
            from contlab.jit.interpreted import interpreted_entry

            marked.bind(interpreted_entry(marked))
    return marked(*arguments)


def _library(package: str) -> "Library | None":
    """The package's machine code, or None if kernels are interpreted."""
    if _has_failed or _INTERPRETS:
        return None
    if package not in _libraries:
        try:
            with _keeping_ctrl_c():
                from contlab.jit.loader import load

                _libraries[package] = load(package)
        except Exception as error:  # LLVM, Numba and their imports can fail with any error
            _fall_back(package, error)
            return None
    return _libraries[package]


def _fall_back(package: str, error: Exception) -> None:
    global _has_failed
    _has_failed = True
    for marked in _bound:
        marked.bind(partial(_first_call, marked))
    lines = [*str(error).strip().splitlines()[:1], *getattr(error, "__notes__", [])[:1]]
    SlowKernelsWarning.give_once(
        f"no machine code for the kernels of {package} ({type(error).__name__}: "
        f"{', '.join(lines)}). They now run as plain Python, with the same results to rounding, "
        "but can take hundreds of times as long. Reinstalling numba and llvmlite may help; "
        "CONTLAB_INTERPRET=1 skips the attempt and this warning"
    )


@contextmanager
def _keeping_ctrl_c() -> Iterator[None]:
    """Imports, ctypes and Numba turn an interrupt into other errors, which look like faults."""
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield
        return
    interrupts: list[KeyboardInterrupt] = []

    def handle(number: int, frame: Any) -> None:
        try:
            previous(number, frame)
        except KeyboardInterrupt as interrupt:
            interrupts.append(interrupt)
            raise

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    except Exception:
        if interrupts:
            raise interrupts[0] from None
        raise
    finally:
        signal.signal(signal.SIGINT, previous)
