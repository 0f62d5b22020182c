"""What machine code needs of CPython and NumPy, and how CPython calls machine code."""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np

from contlab.jit.callbacks import raise_latest

_NEW_ARRAY = 93  # the place of PyArray_New in NumPy's table of functions
_TAKES_A_TUPLE = 1  # METH_VARARGS


class _PyMethodDef(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


_definitions: list[_PyMethodDef] = []  # each must outlive its function


def as_builtin(address: int, owner: object) -> Callable[..., Any]:
    """The C function at this address, which takes the owner and a tuple, as a Python function."""
    _definitions.append(_PyMethodDef(b"kernel", address, _TAKES_A_TUPLE, None))
    prototype = ctypes.PYFUNCTYPE(
        ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p
    )
    new = prototype(("PyCFunction_NewEx", ctypes.pythonapi))
    function: Callable[..., Any] = new(ctypes.addressof(_definitions[-1]), owner, None)
    return function


def address_in(capsule: object, name: bytes | None) -> int:
    """The pointer that a capsule of this name holds."""
    prototype = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return int(prototype(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name))


def symbols() -> dict[str, int]:
    """The addresses that entries are linked with."""
    objects = (np.ndarray, np.float64, np.complex128, np.int64, raise_latest)
    errors = (TypeError, ZeroDivisionError, MemoryError)
    table = address_in(np._core._multiarray_umath._ARRAY_API, None)  # type: ignore[attr-defined]
    new_array = ctypes.cast(table, ctypes.POINTER(ctypes.c_void_p))[_NEW_ARRAY]
    return {each.__name__: id(each) for each in (*objects, *errors)} | {
        "new_array": new_array,
        "new_tuple": id(tuple.__new__),
    }
