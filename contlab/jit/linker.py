"""Linking an object file of kernels into this process, and checking that it works.

Run as a program, it does so with the object file on its standard input.
"""

import ctypes
import sys
from collections.abc import Callable
from typing import Any, get_args

import llvmlite.binding as llvm

from contlab.jit import known_answer
from contlab.jit.cpython import as_builtin, symbols
from contlab.jit.kernel import Kernel, is_named_tuple
from contlab.jit.target import target_machine

LINKING = b"linking"  # what the program prints before it touches the code

_C_FUNCTIONS = (
    *("malloc", "free", "exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "pow", "_hypot"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"),
)


class Library:
    """The machine code of one package's kernels. Making it raises an error if it does not work."""

    def __init__(self, code: bytes) -> None:
        llvm.check_jit_execution()  # where memory may not be executed, LLVM would crash
        for name, address in symbols().items():
            llvm.add_symbol(f"contlab.{name}", address)
        if sys.platform == "win32":
            _bind_c_functions(ctypes.CDLL("ucrtbase"))
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        self._entries: list[object] = []  # one may still be running when its kernel is rebound
        known_answer.check(self.entry(known_answer.exercise), self.address(known_answer.scale))

    def entry(self, kernel: Kernel) -> Callable[..., Any]:
        """The function by which Python calls the kernel."""
        result = kernel.function.__annotations__["return"]
        # A kernel may return one kind of NamedTuple, alone or within a tuple.
        owner = next(filter(is_named_tuple, get_args(result) or [result]), None)
        entry = as_builtin(self._find(f"{kernel.name}.entry"), owner)
        self._entries.append(entry)
        return entry

    def address(self, kernel: Kernel) -> int:
        """Where other machine code calls a kernel that returns an integer."""
        return self._find(kernel.name)

    def _find(self, symbol: str) -> int:
        address = int(self._engine.get_function_address(symbol))
        if not address:
            raise LookupError(f"the machine code lacks {symbol}")
        return address


def _bind_c_functions(runtime: ctypes.CDLL) -> None:
    """Windows has several C runtimes in a process, and LLVM takes each name from any of them.
    Numba binds Python's, so a run that compiles would otherwise round unlike the later ones."""
    for name in _C_FUNCTIONS:
        if hasattr(runtime, name):
            llvm.add_symbol(name, ctypes.cast(getattr(runtime, name), ctypes.c_void_p).value)


if __name__ == "__main__":
    given = sys.stdin.buffer.read()
    print(LINKING.decode(), flush=True)
    Library(given)
