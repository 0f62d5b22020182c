"""What a kernel may use besides numbers, tuples, `range` and `math`.

An array is a bare view of contiguous memory. It has `len`, `shape`, indices and a slice of its
first axis, and no index may be negative. A NamedTuple with annotated fields is passed by address.
The arrays and NamedTuples that a kernel makes last until it returns, or, if it returns any, until
its caller does.

The functions here are replaced when a kernel is compiled; their bodies say what they mean.
"""

import ctypes
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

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


def zeros(*shape: int) -> Floats:
    return np.zeros(shape)


def complex_zeros(*shape: int) -> Complexes:
    return np.zeros(shape, np.complex128)


def integer_zeros(*shape: int) -> Integers:
    return np.zeros(shape, np.int64)


def empty(*shape: int) -> Floats:
    return np.empty(shape)


def empty_integers(*shape: int) -> Integers:
    return np.empty(shape, np.int64)


def clear(array: Any) -> None:
    array[...] = 0


def flattened(array: Any) -> Any:
    """The same memory, with one axis."""
    return array.reshape(-1)


def copy(target: Any, source: Any) -> None:
    """Fill the target from the start of the source, which may be the same array."""
    target.flat = source.flat[: target.size]


def in_lanes(array: Floats) -> Any:
    """The same memory, with each run of `LANES` floats along the last axis as one element."""
    return array.reshape(*array.shape[:-1], -1, LANES)


def where(mask: Lanes, chosen: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(mask, chosen, otherwise)


def in_any_lane(mask: Lanes) -> bool:
    return bool(np.any(mask))


def largest_lane(values: Lanes) -> float:
    return float(np.fmax.reduce(values))


def power_of_two(exponents: Lanes) -> Lanes:
    """Of whole numbers from -1022 to 1023."""
    return 2.0**exponents


def call_foreign(address: int, *arguments: Any) -> None:
    """Call `void f(void *, ...)` with arrays and integer addresses."""
    pointers = [each if isinstance(each, int) else each.ctypes.data for each in arguments]
    ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(pointers))(address)(*pointers)


def call_back(address: int, *arrays: Any) -> None:
    """Call a `Callback` with arrays. If it raises an exception, every kernel stops."""
    call_foreign(address, integer_zeros(1), *arrays)


def call_kernel(address: int, *arguments: Any) -> int:
    """Call a kernel that returns an integer, at the address that `address_of` gave.

    The arguments must have exactly the types of its annotations.
    """
    raise TypeError("only compiled code can call a kernel by its address")
