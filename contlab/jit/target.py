"""The machine that kernels are compiled for."""

import os
from functools import cache
from typing import Any

import llvmlite.binding as llvm


def checks_bounds() -> bool:
    """Whether an index out of range is to stop the process, at some cost in speed."""
    return bool(os.environ.get("CONTLAB_CHECK_BOUNDS"))


def target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    # With "jitdefault", llvmlite writes ELF on Windows too, the only format that it loads there.
    return target.create_target_machine(cpu, features, codemodel="jitdefault", jit=True)


@cache
def processor() -> tuple[str, str]:
    """Its name and its features."""
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot read the features on every system
        return llvm.get_host_cpu_name(), ""
