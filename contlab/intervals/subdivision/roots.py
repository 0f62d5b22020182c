"""Splitting boxes until each holds no root, or at most one for each value of the parameter."""

import math
from typing import NamedTuple

from contlab.intervals.subdivision.contraction import DISJOINT, NO_KINK, backward, forward
from contlab.intervals.subdivision.newton import (
    RESOLUTION,
    ROOT,
    UNSETTLED,
    Workspace,
    is_contraction,
    iterate,
    linearise,
    narrow_by_newton,
    workspace,
)
from contlab.intervals.subdivision.slopes import MIDDLE, RADIUS
from contlab.intervals.subdivision.system import ABOVE, BELOW, HIGH, LOW, Box, System
from contlab.jit.language import (
    IndexMatrix,
    Indices,
    Matrix,
    Stack,
    Vector,
    clear,
    copy,
    empty,
    integer_zeros,
    zeros,
)
from contlab.jit.library import inner, kernel

_DEEPEST = 400  # boxes that wait; each halving adds one
_WORTH_REPEATING = 0.7  # a contraction is repeated if it leaves less of some unknown's width
_MOST_PASSES = 6  # of contraction, before Newton's method has its turn
_MOST_SPECKS = 8  # boxes at one value that are too small to split; more suggest a continuum
_BESIDE_ZERO = 0.06  # of its longer side: where an interval about zero is cut
_BESIDE_POLE = 100  # floors; so near a pole, boxes are too coarse to be ruled out
_EMPTY, _SETTLED, _SHRUNK, _STUCK = -2, -3, -4, -5  # what became of a box, if it met no kink


class Tally(NamedTuple):
    roots: Matrix  # (room, n + 1): the unknowns, and the index of the parameter's value
    counts: Indices  # the roots so far, and the operations that are left
    specks: Indices  # (values,)
    unsettled: Indices  # (values,): 1 where a root may be missing


_FOUND, _OPERATIONS = 0, 1


@kernel
def find_roots(
    system: System, starts: Stack, equations: IndexMatrix, kinks: int, operations: int, room: int
) -> tuple[Matrix, Indices, int]:
    """The roots of several systems on one tape, each in its own box.

    Parameters
    ----------
    starts : (systems, n + 1, 2)
    equations : (systems, n)
        As in `Box`.
    kinks
        How many the tape has.
    operations, room
        The most operations on intervals, and the most roots.

    Returns
    -------
    roots, unsettled
        As in `Tally`. A root may be there twice, and a box too small to split counts as one.
    operations
        Those that are left.
    """
    n, values = equations.shape[1], len(system.values)
    tally = Tally(
        empty(room, n + 1), integer_zeros(2), integer_zeros(values), integer_zeros(values)
    )
    tally.counts[_OPERATIONS] = operations
    work, before = workspace(len(system.code.rows), n), zeros(n + 1)
    waiting, sides = empty(_DEEPEST, n + 1, 2), integer_zeros(_DEEPEST, kinks)
    box = Box(zeros(n + 1, 2), integer_zeros(kinks), integer_zeros(n))
    for start in range(len(starts)):
        copy(box.equations, equations[start])
        copy(waiting[0], starts[start])
        clear(sides[0])
        top = 0
        while top >= 0:
            copy(box.ends, waiting[top])
            copy(box.sides, sides[top])
            outcome = _SHRUNK
            while outcome == _SHRUNK:
                outcome = _examine(system, box, work, tally, before)
            if outcome in (_EMPTY, _SETTLED):
                top -= 1
                continue
            unknown = _to_split(system, box, work) if outcome == _STUCK else 0
            tally.counts[_OPERATIONS] -= (2 + n) * system.own_rows
            if unknown < 0 or top + 1 == _DEEPEST:
                _enter_speck(system, box, work, tally, unknown < 0)
                top -= 1
                continue
            for half in range(top, top + 2):
                copy(waiting[half], box.ends)
                copy(sides[half], box.sides)
            if outcome == _STUCK:
                below, above = _cut(system, box, unknown)
                waiting[top, unknown, LOW], waiting[top + 1, unknown, HIGH] = above, below
            else:
                sides[top, outcome], sides[top + 1, outcome] = ABOVE, BELOW
            top += 1
    return tally.roots[: tally.counts[_FOUND]], tally.unsettled, tally.counts[_OPERATIONS]


@inner
def _examine(system: System, box: Box, work: Workspace, tally: Tally, before: Vector) -> int:
    """Shrink the box, or settle it. Returns what became of it, or a kink that it straddles."""
    n = len(box.equations)
    first, last = _run(system, box)
    while first <= last and tally.unsettled[first]:
        first += 1
    if first > last:
        return _EMPTY
    if tally.counts[_OPERATIONS] <= 0:
        for index in range(first, last + 1):
            tally.unsettled[index] = 1
        return _SETTLED
    box.ends[n, LOW], box.ends[n, HIGH] = system.values[first], system.values[last]
    clear(work.narrowed)
    for done in range(_MOST_PASSES):
        tally.counts[_OPERATIONS] -= 2 * len(work.bounds)
        _has_shrunk(box, before)
        if forward(system, box.ends, box.sides, work.bounds, done > 0) == DISJOINT:
            return _EMPTY
        if not (backward(system, box, work.bounds, work.narrowed) and _keep_values(system, box)):
            return _EMPTY
        if not _has_shrunk(box, before):
            break
    kink = forward(system, box.ends, box.sides, work.bounds[: system.own_rows], False)
    if kink != NO_KINK:
        return kink
    tally.counts[_OPERATIONS] -= (3 + n) * system.own_rows
    if not linearise(system, box, work):
        return _STUCK
    if not narrow_by_newton(system, box, work):
        return _EMPTY
    if is_contraction(box, work):
        _enter_roots(system, box, work, tally)
        return _SETTLED
    return _SHRUNK if _has_shrunk(box, before) else _STUCK


@inner
def _has_shrunk(box: Box, widths: Vector) -> bool:
    """Whether it has by much since `widths` were noted. Notes them anew."""
    has_shrunk = False
    for k in range(len(widths)):
        width = box.ends[k, HIGH] - box.ends[k, LOW]
        has_shrunk |= width < _WORTH_REPEATING * widths[k]
        widths[k] = width
    return has_shrunk


@inner
def _run(system: System, box: Box) -> tuple[int, int]:
    """The indices of the first and the last value in the box."""
    ends = box.ends[len(box.equations)]
    return _count_below(system, ends[LOW], False), _count_below(system, ends[HIGH], True) - 1


@inner
def _count_below(system: System, x: float, or_equal: bool) -> int:
    low, high = 0, len(system.values)
    while low < high:
        middle = (low + high) // 2
        if system.values[middle] < x or (or_equal and system.values[middle] == x):
            low = middle + 1
        else:
            high = middle
    return low


@inner
def _keep_values(system: System, box: Box) -> bool:
    """Shrink the parameter's interval to the values in it. False if there is none."""
    first, last = _run(system, box)
    if first > last:
        return False
    ends = box.ends[len(box.equations)]
    ends[LOW], ends[HIGH] = system.values[first], system.values[last]
    return True


@inner
def _enter_roots(system: System, box: Box, work: Workspace, tally: Tally) -> None:
    n, point = len(box.equations), work.point
    first, last = _run(system, box)
    for k in range(n):
        point[k, LOW] = point[k, HIGH] = (box.ends[k, LOW] + box.ends[k, HIGH]) / 2
    for index in range(first, last + 1):
        point[n, LOW] = point[n, HIGH] = system.values[index]
        outcome, iterations = iterate(system, box, work)
        tally.counts[_OPERATIONS] -= iterations * system.own_rows
        if outcome == ROOT:
            _enter(point, index, tally)
        elif outcome == UNSETTLED:
            tally.unsettled[index] = 1


@inner
def _enter_speck(system: System, box: Box, work: Workspace, tally: Tally, is_tiny: bool) -> None:
    """A box that is not split further. It is passed over if it is at a pole, or at 0/0."""
    copy(work.point, box.ends)
    for k in range(len(box.equations)):
        if box.ends[k, LOW] < box.ends[k, HIGH]:
            work.point[k, LOW] -= _BESIDE_POLE * system.floors[k]
            work.point[k, HIGH] += _BESIDE_POLE * system.floors[k]
    forward(system, work.point, box.sides, work.bounds[: system.own_rows], False)
    is_bounded = True
    for k in range(len(box.equations)):
        ends = work.bounds[box.equations[k]]
        is_bounded &= math.isfinite(ends[HIGH] - ends[LOW])
    first, last = _run(system, box)
    for index in range(first, last + 1):
        tally.specks[index] += 1 if is_bounded else 0
        if not is_tiny or tally.specks[index] > _MOST_SPECKS:
            tally.unsettled[index] = 1
        elif is_bounded:
            _enter(box.ends, index, tally)


@inner
def _enter(ends: Matrix, index: int, tally: Tally) -> None:
    if tally.counts[_FOUND] == len(tally.roots):
        tally.unsettled[index] = 1
        return
    root = tally.roots[tally.counts[_FOUND]]
    for k in range(len(root) - 1):
        root[k] = (ends[k, LOW] + ends[k, HIGH]) / 2
    root[len(root) - 1] = index
    tally.counts[_FOUND] += 1


@inner
def _to_split(system: System, box: Box, work: Workspace) -> int:
    """The unknown with the greatest share in the equations' spread; -1 if the box is too small."""
    n, best, most, is_tiny = len(box.equations), -1, -1.0, True
    for i in range(n):
        work.sizes[i] = 0.0
        for j in range(n + 1):
            work.sizes[i] += _spread(box, work, i, j)
    for j in range(n + 1):
        low, high = box.ends[j, LOW], box.ends[j, HIGH]
        size = max(abs(low), abs(high))
        if high - low <= (RESOLUTION * size + system.floors[j] if j < n else 0.0):
            continue
        is_tiny &= j == n
        relative, share = (high - low) / size, 0.0
        for i in range(n):
            spread = _spread(box, work, i, j)
            if spread == math.inf:
                share += relative
            elif spread > 0:
                share += spread / work.sizes[i]
        if share > most:
            best, most = j, share
    if (
        box.ends[n, LOW] < box.ends[n, HIGH]
        and best != n
        and _waits_for_parameter(system, box, work)
    ):
        return n
    return -1 if is_tiny else best


@inner
def _waits_for_parameter(system: System, box: Box, work: Workspace) -> bool:
    """Whether the box would be settled at one value, which spreads hide beside a threshold."""
    n = len(box.equations)
    copy(work.point, box.ends)
    work.point[n, HIGH] = work.point[n, LOW]
    forward(system, work.point, box.sides, work.bounds[: system.own_rows], False)
    return linearise(system, box, work) and is_contraction(box, work)


@inner
def _spread(box: Box, work: Workspace, equation: int, unknown: int) -> float:
    width = box.ends[unknown, HIGH] - box.ends[unknown, LOW]
    slope = abs(work.jacobian[equation, unknown, MIDDLE]) + work.jacobian[equation, unknown, RADIUS]
    if width == 0:
        return 0.0
    return slope * width if slope < math.inf else math.inf


@inner
def _cut(system: System, box: Box, unknown: int) -> tuple[float, float]:
    """Where the lower half ends and the upper begins: in the middle of the decades."""
    low, high = box.ends[unknown, LOW], box.ends[unknown, HIGH]
    if unknown == len(box.equations):
        first, last = _run(system, box)
        return system.values[(first + last) // 2], system.values[(first + last) // 2 + 1]
    if low < 0 < high:  # not at zero, where a root would lie in the corners of many boxes
        middle = _BESIDE_ZERO * (high if high >= -low else low)
        return middle, middle
    least = max(min(abs(low), abs(high)), system.floors[unknown] / 2)
    middle = math.copysign(math.sqrt(least) * math.sqrt(max(abs(low), abs(high))), low + high)
    return middle, middle
