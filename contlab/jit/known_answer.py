"""Two kernels that are compiled into every library, and the answer that they must give.

They use what differs between systems: the layouts of Python's and NumPy's objects, both kinds of
scratch memory, vector instructions, the C library, and each way of calling.
"""

import ctypes
import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from contlab.jit.callbacks import Callback
from contlab.jit.kernel import Kernel
from contlab.jit.language import (
    LANES,
    STACK_BYTES,
    Indices,
    Matrix,
    Vector,
    call_back,
    call_kernel,
    empty,
    in_lanes,
    largest_lane,
    where,
    zeros,
)

_TOLERANCE = 1e-14  # C libraries round differently


class Question(NamedTuple):
    negate: bool
    table: Matrix  # (2, LANES)
    addresses: Indices  # of `scale`, and of a callback


class Reply(NamedTuple):
    lanes: Vector
    length: int


@partial(Kernel, has_entry=True)
def scale(question: Question, factor: float, result: Vector) -> int:
    rows = in_lanes(question.table)
    product = rows[0, 0] * factor + rows[1, 0]
    in_lanes(result)[0] = where(product > 0, product, 0.0)
    return -len(result) if question.negate else len(result)


@partial(Kernel, has_entry=True)
def exercise(question: Question, z: complex, size: int) -> tuple[Reply, float, complex, bool]:
    small, large = zeros(LANES), empty(size)
    length = call_kernel(question.addresses[0], question, z.real, small)
    large[size - 1] = largest_lane(in_lanes(small)[0])
    call_back(question.addresses[1], large[size - 1 :])
    number = math.log(large[size - 1]) + math.hypot(z.real, z.imag)
    return Reply(small, length), number, z * z, length < 0


def _halve(address: int) -> None:
    ctypes.c_double.from_address(address).value /= 2


def check(entry: Callable[..., Any], address: int) -> None:
    """Raise an error unless `exercise`, given as its entry, and `scale`, by its address, work."""
    callback = Callback(_halve, 1)
    table = np.array([range(LANES), [-5] * LANES], np.float64)
    question = Question(True, table, np.array([address, callback.address], np.int64))
    reply, number, square, is_negative = entry(question, 3 + 4j, STACK_BYTES // table.itemsize)
    lanes = [max(3 * k - 5, 0) for k in range(LANES)]
    found = (reply.lanes.tolist(), reply.length, square, is_negative)
    is_near = math.isclose(number, math.log(lanes[-1] / 2) + 5, rel_tol=_TOLERANCE)
    if found != (lanes, -LANES, -7 + 24j, True) or not is_near:
        raise ArithmeticError(f"the known-answer check gave {(*found, number)}")
