"""What a kernel may use besides numbers, tuples, `range` and `math`.

An array is a bare view of contiguous memory. It has `len`, `shape`, indices and a slice of its
first axis, and no index may be negative. A NamedTuple with annotated fields is passed by address.
The arrays and NamedTuples that a kernel makes last until it returns, or, if it returns any, until
its caller does.

The functions here are replaced when a kernel is compiled. An interpreted one runs them as written.
"""

import ctypes
import math
from functools import cache
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from contlab.jit.callbacks import raise_latest
from contlab.jit.kernel import KERNEL_AT

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]

# Arrays as a kernel's arguments and fields, with their elements and numbers of axes.
Vector = Annotated[Floats, "float64", 1]
Matrix = Annotated[Floats, "float64", 2]
Stack = Annotated[Floats, "float64", 3]
ComplexVector = Annotated[Complexes, "complex128", 1]
Indices = Annotated[Integers, "int64", 1]
IndexMatrix = Annotated[Integers, "int64", 2]

# This many floats make one value of the type `Lanes`, on which arithmetic, comparisons, `abs` and
# `max` act lane by lane in single instructions. A float beside it stands in every lane.
LANES = 8
Lanes = Any

# Kernels' arrays are made in this many bytes of the stack, and beyond that by malloc. It holds
# those of a small model, and is half of the smallest stack that Windows or macOS gives a thread.
STACK_BYTES = 1 << 18


class _LaneArray:
    """An array whose elements are `Lanes`. As with numbers, reading one copies it."""

    def __init__(self, floats: Floats) -> None:
        self.floats, self.shape = floats, floats.shape[:-1]

    def __len__(self) -> int:
        return len(self.floats)

    def __getitem__(self, index: Any) -> Any:
        part = self.floats[index]
        return part.copy() if part.ndim == 1 else _LaneArray(part)

    def __setitem__(self, index: Any, value: Lanes) -> None:
        self.floats[index] = value

    def __repr__(self) -> str:
        return f"in_lanes({self.floats!r})"


def _memory(array: Any) -> Any:
    return array.floats if isinstance(array, _LaneArray) else array


def zeros(*shape: int) -> Floats:
    return np.zeros(shape)


def complex_zeros(*shape: int) -> Complexes:
    return np.zeros(shape, np.complex128)


def integer_zeros(*shape: int) -> Integers:
    return np.zeros(shape, np.int64)


def empty(*shape: int) -> Floats:
    """With any contents. Interpreted they are NaN, so that a use of them shows."""
    return np.full(shape, np.nan)


def empty_integers(*shape: int) -> Integers:
    return np.full(shape, -1, np.int64)


def clear(array: Any) -> None:
    array[...] = 0


def flattened(array: Any) -> Any:
    """The same memory, with one axis."""
    if isinstance(array, _LaneArray):
        return _LaneArray(array.floats.reshape(-1, LANES))
    return array.reshape(-1)


def copy(target: Any, source: Any) -> None:
    """Fill the target from the start of the source, which may be the same array."""
    target, source = _memory(target).reshape(-1), _memory(source).reshape(-1)
    target[:] = source[: len(target)]


def in_lanes(array: Floats) -> Any:
    """The same memory, with each run of `LANES` floats along the last axis as one element."""
    shape = (*array.shape[:-1], array.shape[-1] // LANES, LANES)
    return _LaneArray(array.reshape(-1)[: math.prod(shape)].reshape(shape))


def where(mask: Lanes, chosen: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(mask, chosen, otherwise)


def in_any_lane(mask: Lanes) -> bool:
    return bool(np.count_nonzero(mask))


def largest_lane(values: Lanes) -> float:
    """NaN only if every lane is."""
    return float(np.fmax.reduce(values))


def call_unary(address: int, x: float) -> float:
    """Call `double f(double)`."""
    return np.float64(ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(int(address))(x))


def power_of_two(exponents: Lanes) -> Lanes:
    """Of whole numbers from -1022 to 1023."""
    return 2.0**exponents


def call_foreign(address: int, *arguments: Any) -> None:
    """Call `void f(void *, ...)` with arrays and integer addresses."""
    pointers = [
        int(each) if isinstance(each, int | np.integer) else _memory(each).ctypes.data
        for each in arguments
    ]
    _prototype(len(pointers))(int(address))(*pointers)


@cache
def _prototype(arguments: int) -> Any:
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)


def call_back(address: int, *arrays: Any) -> None:
    """Call a `Callback` with arrays. If it raises an exception, every kernel stops."""
    done = integer_zeros(1)
    call_foreign(address, done, *arrays)
    if not done[0]:
        raise_latest()


def call_kernel(address: int, *arguments: Any) -> int:
    """Call a kernel that returns an integer, at the address that `address_of` gave.

    The arguments must have exactly the types of its annotations.
    """
    return int(KERNEL_AT[address](*arguments))
