"""The C library's mathematical functions, which kernels call by address and so know by no name.

They are not taken from SymEngine, so that a theory shares no numerical code with an engine.
"""

import ctypes
import math
import sys
from contextlib import suppress
from functools import cache

from contlab.model.functions import SMOOTH

# None stands for all that the process has loaded, which may leave out what only modules use.
_LIBRARIES = ("ucrtbase",) if sys.platform == "win32" else (None, "libm.so.6")


@cache
def c_function(name: str) -> int:
    """The address of a built-in function as `double f(double)`, or 0 if C lacks it."""
    function = SMOOTH[name]
    if function.value is not getattr(math, name, None):  # C's may take other arguments
        return 0
    x = function.safe_argument
    for library in _LIBRARIES:
        with suppress(OSError, AttributeError):
            found = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)((name, ctypes.CDLL(library)))
            if math.isclose(found(x), function.value(x)):  # C's gamma is not Python's
                return ctypes.cast(found, ctypes.c_void_p).value or 0
    return 0
