"""Choosing the linear algebra that suits a model's size."""

import ctypes
from functools import cache

import numpy as np

from contlab.jit.library import address_of
from contlab.model.compiled import CompiledModel
from contlab.numerics.corrector import correct
from contlab.numerics.curve import Methods
from contlab.numerics.monitors import measure
from contlab.numerics.scaling import set_frame

_LAPACK_STATES = 40  # from which on its eigenvalues are the quicker


class Algebra:
    """One diagram's choice; `System` and `Methods` say what the parts are."""

    def __init__(self, compiled: CompiledModel, n: int, discrete: bool) -> None:
        self.eigensolver = _lapack() if n >= _LAPACK_STATES else 0
        self.colours = np.arange(n + 2)

    def methods(self, period: int) -> Methods:
        """For curves of equilibria, or of a map's cycles with this period."""
        return _dense_methods()

    def remarks(self) -> list[str]:
        """What the finished diagram must say of the way it was computed."""
        return []


@cache
def _dense_methods() -> Methods:
    return Methods(address_of(correct), address_of(measure), address_of(set_frame))


@cache
def _lapack() -> int:
    """The address of dgeev."""
    from scipy import LowLevelCallable
    from scipy.linalg import cython_lapack

    capsule = LowLevelCallable.from_cython(cython_lapack, "dgeev")
    prototype = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    pointer_of = prototype(("PyCapsule_GetPointer", ctypes.pythonapi))
    return int(pointer_of(capsule.function, capsule.signature.encode()))
