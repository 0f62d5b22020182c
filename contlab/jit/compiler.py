"""Compiling the kernels of a package to one object file.

Numba turns each function into LLVM's language once, and LLVM optimises them together once. Left to
itself, Numba would optimise and assemble each function again with every one that calls it.
"""

import gc
import importlib
import pkgutil
import re
from collections.abc import Iterator
from functools import partial
from types import FunctionType
from typing import Any, NamedTuple, get_type_hints

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils, compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import NumbaError
from numba.core.registry import cpu_target

from contlab.jit import known_answer, scratch
from contlab.jit.datatypes import Record, View, numba_type
from contlab.jit.entry import define_entry
from contlab.jit.kernel import Kernel, is_named_tuple
from contlab.jit.primitives import (
    BUILTINS,
    PRIMITIVES,
    Lowering,
    call_from_kernel,
    constructor,
    variadic,
)
from contlab.jit.target import target_machine


class _Collector(JITCodeLibrary):
    """Keeps what Numba would link and optimise."""

    def __init__(self) -> None:
        super().__init__(cpu_target.target_context.codegen(), "contlab")
        self.texts: list[str] = []
        self.helpers: dict[Any, str] = {}  # Numba's own functions, by their libraries

    def add_ir_module(self, module: Any) -> None:
        _unroll_only_fixed_loops(module)
        self.texts.append(str(module))

    def add_linking_library(self, library: Any) -> None:
        if library not in self.helpers:
            # Weak, or the linker would drop a function that nothing calls yet.
            text = str(library._get_module_for_linking())
            self.helpers[library] = text.replace(" linkonce_odr ", " weak_odr ")


def _unroll_only_fixed_loops(module: Any) -> None:
    """Most loops run a few times, so LLVM's long forms of them are slower to run and to compile."""
    hint = module.add_metadata([module.add_metadata(["llvm.loop.unroll.runtime.disable"])])
    hint.operands = (hint, *hint.operands)  # LLVM wants it to begin with itself
    for function in module.functions:
        passed = set()
        for block in function.blocks:
            passed.add(block)
            if any(isinstance(to, ir.Block) and to in passed for to in block.terminator.operands):
                block.terminator.set_metadata("llvm.loop", hint)


class _Translated(NamedTuple):
    symbol: str
    signature: Any
    takes_memory: bool  # which it leaves for its caller to give back

    @property
    def returns_memory(self) -> bool:
        result = self.signature.return_type
        parts = result if isinstance(result, types.BaseTuple) else [result]
        return any(isinstance(part, View | Record) for part in parts)

    def declared(self, context: Any, module: Any) -> Any:
        kind = context.call_conv.get_function_type(self.signature.return_type, self.signature.args)
        return cgutils.get_or_insert_function(module, kind, self.symbol)


class _Translator:
    def __init__(self) -> None:
        self.collector = _Collector()
        self._compiled: dict[tuple[Kernel, tuple[Any, ...]], _Translated] = {}
        self._stand_ins: dict[Any, Any] = dict(PRIMITIVES)

    def compiled(self, kernel: Kernel, given: tuple[Any, ...] = ()) -> _Translated:
        """The kernel for its annotated types and, where those are open, the given ones."""
        hints = get_type_hints(kernel.function, include_extras=True)
        result = numba_type(hints.pop("return"))
        if given and len(given) != len(hints):
            raise TypeError(f"{kernel.name} takes {len(hints)} arguments, not {len(given)}")
        annotated = map(numba_type, hints.values())
        arguments = tuple(given[k] if kind is None else kind for k, kind in enumerate(annotated))
        if (kernel, arguments) not in self._compiled:
            try:
                self._compiled[kernel, arguments] = self._translate(kernel, arguments, result)
            except NumbaError as error:
                error.add_note(f"in the kernel {kernel.name}")
                raise
        return self._compiled[kernel, arguments]

    def _translate(self, kernel: Kernel, arguments: tuple[Any, ...], result: Any) -> _Translated:
        source = kernel.function
        used = (name for name in source.__code__.co_names if name in source.__globals__)
        names = {name: self._stand_in(source.__globals__[name]) for name in used}
        function = FunctionType(source.__code__, {**BUILTINS, **source.__globals__, **names})
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.no_rewrites, flags.error_model, flags.forceinline = True, "numpy", kernel.is_inlined
        contexts = cpu_target.typing_context, cpu_target.target_context
        lowered = compiler.compile_extra(
            *contexts, function, arguments, result, flags, {}, self.collector
        )
        text = self.collector.texts[-1]
        keepers = (each.symbol for each in self._compiled.values() if each.returns_memory)
        takes_memory = any(symbol in text for symbol in ("contlab.allocate", *keepers))
        return _Translated(lowered.fndesc.mangled_name, lowered.signature, takes_memory)

    def _stand_in(self, value: Any) -> Any:
        """What a global name means in compiled code."""
        if isinstance(value, Kernel) and value not in self._stand_ins:
            self._stand_ins[value] = variadic(partial(self._lower_call, value))
        elif is_named_tuple(value) and value not in self._stand_ins:
            self._stand_ins[value] = constructor(numba_type(value))
        return self._stand_ins.get(value, value) if callable(value) else value

    def _lower_call(self, kernel: Kernel, *given: Any) -> Lowering:
        compiled = self.compiled(kernel, given)
        signature, tidy = compiled.signature, compiled.takes_memory and not compiled.returns_memory

        def emit(context: Any, builder: Any, values: list[Any]) -> Any:
            callee = compiled.declared(context, builder.module)
            return call_from_kernel(context, builder, callee, signature, values, tidy)

        return signature.return_type, signature.args, emit


def compile_package(package: str) -> bytes:
    """The object file of the `@kernel`s in the package's own modules, and of all that they call."""
    # Numba makes millions of objects that all stay in use, so collecting would only cost time.
    collecting = gc.isenabled()
    gc.disable()
    try:
        with global_compiler_lock:
            return _assembled(_linked(package))
    finally:
        if collecting:
            gc.enable()


def _linked(package: str) -> Any:
    context, translator = cpu_target.target_context, _Translator()
    kernels = {kernel.name: translator.compiled(kernel) for kernel in _entries(package)}
    entries = context.create_module("entries")
    scratch.define_functions(entries)
    for name, compiled in kernels.items():
        define_entry(
            context, entries, name, compiled.declared(context, entries), compiled.signature
        )
    module = llvm.parse_assembly(str(entries))
    for text in (*translator.collector.texts, *translator.collector.helpers.values()):
        module.link_in(llvm.parse_assembly(text))

    for function in module.functions:
        if not (function.is_declaration or function.name.endswith(".entry")):
            function.linkage = "internal"
    for name, compiled in kernels.items():
        if compiled.signature.return_type == types.int64:  # for `call_kernel`
            function = module.get_function(compiled.symbol)
            function.name, function.linkage = name, "external"
    return module


def _entries(package: str) -> Iterator[Kernel]:
    yield from (known_answer.scale, known_answer.exercise)
    for found in pkgutil.iter_modules(importlib.import_module(package).__path__, f"{package}."):
        if found.ispkg:
            continue
        for value in vars(importlib.import_module(found.name)).values():
            if isinstance(value, Kernel) and value.has_entry and value.package == package:
                yield value


def _assembled(module: Any) -> bytes:
    machine = target_machine()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.loop_interleaving = False  # `Lanes` are explicit
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    for function in module.functions:
        if function.is_declaration and re.search("numba|NRT_", function.name):
            raise TypeError(f"a kernel needs {function.name}, which is there only with Numba")
    return bytes(machine.emit_object(module))
