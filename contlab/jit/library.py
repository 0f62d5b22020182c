"""Marking functions as kernels, and loading their machine code from the cache.

The kernels of one package are one library, compiled when the first of them is called. Loading it
takes LLVM alone, whereas importing and starting Numba would take longer than most studies.
"""

import contextlib
import hashlib
import os
import sys
import tempfile
import threading
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast, get_args

import llvmlite
import llvmlite.binding as llvm
import platformdirs

from contlab.jit.cpython import as_builtin, symbols
from contlab.support.progress import announce

_Function = TypeVar("_Function", bound=Callable[..., Any])
_CHECKSUM_LENGTH = hashlib.sha256().digest_size
_loading = threading.Lock()


class Kernel(partial[Any]):
    """A partial, since that passes a call on without running any Python."""

    is_inlined = False

    def __new__(cls, function: Callable[..., Any], has_entry: bool) -> "Kernel":
        def first_call(*arguments: Any) -> Any:
            entry = as_builtin(
                made.address(".entry"), _named_tuple_in(function.__annotations__["return"])
            )
            made.__setstate__((entry, (), None, vars(made)))  # type: ignore[attr-defined]
            return entry(*arguments)

        made: Kernel = super().__new__(cls, first_call)
        return made

    def __init__(self, function: Callable[..., Any], has_entry: bool) -> None:
        self.function, self.has_entry = function, has_entry
        self.name = f"{function.__module__}.{function.__name__}"
        self.package = function.__module__.rpartition(".")[0]
        self.__doc__ = function.__doc__

    def address(self, suffix: str = "") -> int:
        if not self.has_entry:
            raise TypeError(f"only other kernels can call {self.name}")
        with _loading:
            return int(_library(self.package).get_function_address(self.name + suffix))


def _named_tuple_in(hint: Any) -> type | None:
    """A kernel may return one kind of NamedTuple, alone or within a tuple."""
    return next((part for part in get_args(hint) or [hint] if hasattr(part, "_fields")), None)


def kernel(function: _Function) -> _Function:
    """Compile for Python or another kernel to call. Its annotations give its exact types."""
    return cast(_Function, Kernel(function, has_entry=True))


def inner(function: _Function) -> _Function:
    """Compile for kernels alone to call, once for each type given to an argument of type `Any`."""
    return cast(_Function, Kernel(function, has_entry=False))


def inlined(function: _Function) -> _Function:
    """As `inner`, but copied into each call, so that a constant argument unrolls its loops."""
    marked = Kernel(function, has_entry=False)
    marked.is_inlined = True
    return cast(_Function, marked)


def address_of(function: Callable[..., int]) -> int:
    """Where a kernel's machine code lies, for `call_kernel`."""
    return cast(Kernel, function).address()


def checks_bounds() -> bool:
    """Whether an index out of range is to stop the process, at some cost in speed."""
    return bool(os.environ.get("CONTLAB_CHECK_BOUNDS"))


def target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu, features, codemodel="jitdefault", jit=True)


@cache
def _processor() -> tuple[str, str]:
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot read the features on every system
        return llvm.get_host_cpu_name(), ""


@cache
def _library(package: str) -> Any:
    path = _cache_file(package)
    code = _read(path)
    if code is None:
        announce("Compiling the numerical kernels; this is needed only once")
        from contlab.jit.compiler import compile_package

        code = compile_package(package)
        _write(path, code)
    for name, address in symbols().items():
        llvm.add_symbol(f"contlab.{name}", address)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def _cache_file(package: str) -> Path:
    """Named after all that the code depends on, which may include a `kernels` package above."""
    here = Path(__file__).parent
    folder = Path(str(sys.modules[package].__file__)).parent
    folders = {here, folder, *(above for above in folder.parents if above.name == "kernels")}
    setting = (llvmlite.__version__, sys.implementation.cache_tag, _processor(), checks_bounds())
    digest = hashlib.sha256(repr(setting).encode())
    for source in sorted(path for each in folders for path in each.glob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("CONTLAB_CACHE") or platformdirs.user_cache_dir("contlab")
    return Path(root, f"{package}-{digest.hexdigest()[:16]}.kernels")


def _read(path: Path) -> bytes | None:
    """None if the file is missing or damaged; LLVM would crash on damaged code."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, code = content[:_CHECKSUM_LENGTH], content[_CHECKSUM_LENGTH:]
    return code if hashlib.sha256(code).digest() == checksum else None


def _write(path: Path, code: bytes) -> None:
    """With no folder to write to, each process compiles for itself."""
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            draft = Path(scratch, path.name)
            draft.write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(path)
