"""Expressions as machine code, and the plan by which a kernel calls it.

A plan is one array of integers. For each routine it holds

    address, context, repeats, input count, output count

and then, for each repeat, where in the input vector its inputs lie and where in the output vector
its outputs go. The last entries of the input vector are room for one call's outputs and inputs.
With 0 repeats, the routine is called once on the whole vectors.
"""

import ctypes
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import symengine
from numpy.typing import NDArray

from contlab.model.symbolic import Expression

Indices = NDArray[np.int64]

# Optimising more outputs than this takes longer than it saves.
_OPTIMISED_OUTPUTS = 150


class Routine(NamedTuple):
    inputs: Sequence[Expression]
    outputs: Sequence[Expression]
    gather: Indices  # (repeats, inputs)
    scatter: Indices  # (repeats, outputs)


class MachineCode:
    """Routines compiled by LLVM; `plan` is valid for as long as this object lives."""

    def __init__(self, routines: Sequence[Routine], direct: bool, optimise: bool = False) -> None:
        """`direct` says that there is one routine, which reads and writes the whole vectors."""
        self._direct = direct
        self._size = sum(routine.scatter.size for routine in routines)
        self._routines = [r if direct else _trimmed(r) for r in routines if r.outputs]
        self._functions = [_compiled(routine, optimise) for routine in self._routines]
        plan, self.room = [np.zeros(0, np.int64)], 0
        for function, (inputs, outputs, gather, scatter) in zip(
            self._functions, self._routines, strict=True
        ):
            pointer, context = function.as_ctypes()
            address = ctypes.cast(pointer, ctypes.c_void_p).value
            repeats = 0 if direct else len(gather)
            plan.append(np.array([address, context.value, repeats, len(inputs), len(outputs)]))
            if not direct:
                plan.append(np.hstack((gather, scatter)).ravel())
                self.room = max(self.room, len(inputs) + len(outputs))
        self.plan: Indices = np.concatenate(plan, dtype=np.int64)

    def __call__(self, inputs: NDArray[np.float64]) -> NDArray[np.float64]:
        """The outputs for an input vector, or for each row of them."""
        if self._direct and self._functions:
            return np.asarray(self._functions[0](inputs))
        outputs = np.empty((*inputs.shape[:-1], self._size))
        for function, (_, _, gather, scatter) in zip(self._functions, self._routines, strict=True):
            values = function(inputs[..., gather].reshape(-1, gather.shape[1]))
            outputs[..., scatter] = np.reshape(values, (*inputs.shape[:-1], *scatter.shape))
        return outputs


def _trimmed(routine: Routine) -> Routine:
    """Without the inputs that it does not read, which need not be gathered."""
    read = set().union(*(output.free_symbols for output in routine.outputs))
    kept = [k for k, symbol in enumerate(routine.inputs) if symbol in read] or [0]
    inputs = [routine.inputs[k] for k in kept]
    return routine._replace(inputs=inputs, gather=routine.gather[:, kept])


def _compiled(routine: Routine, optimise: bool) -> Any:
    if all(output == 0 for output in routine.outputs):
        return _zeros(len(routine.inputs), len(routine.outputs))
    level = int(optimise and len(routine.outputs) <= _OPTIMISED_OUTPUTS)
    return symengine.Lambdify(
        routine.inputs, list(routine.outputs), backend="llvm", cse=True, opt_level=level
    )


@lru_cache(maxsize=64)
def _zeros(inputs: int, outputs: int) -> Any:
    """The higher derivatives of linear equations; even so little takes LLVM milliseconds."""
    unread = [symengine.Symbol(f"unread{k}") for k in range(inputs)]
    return symengine.Lambdify(unread, [0] * outputs, backend="llvm", opt_level=0)
