"""Every zero of a few equations in a box, by interval subdivision.

A box is dropped when its bounds show that it holds no zero, and handed to Newton's method when
Krawczyk's test shows that it holds exactly one. Whatever is neither is reported as unresolved, so
a close pair or a narrow spike cannot slip between samples.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from contlab.intervals.tape import Bounds, Mask, Tape
from contlab.jit.language import Floats, Integers

RESOLUTION = 1e-7  # relative; rounding hides a closer pair, as its gap enters squared
_OVERLAP = 0.1  # of a box's width; far more than rounding can move a bound
_BATCH = 400  # boxes; NumPy takes no less time over fewer, so few boxes are split more finely
_MOST_PARTS = 16  # into which one side of a box is split at once
_MAX_BOXES = 300_000  # some seconds; a round counts as at least a chunk
_CHUNK = 4000  # boxes that are sifted together, which limits the memory
_MINOR = 8  # a box is not split in a direction in which each equation varies so many times less
_NEWTON_STEPS = 12  # from an isolating box it converges quadratically
# Relative sizes of Newton's last step: small enough to stop at, and to be accepted at all.
_SETTLED, _CROSSING_SETTLED, _CONVERGED = 1e-11, 1e-12, RESOLUTION / 100
_SAME_ZERO = RESOLUTION / 10  # overlapping boxes find a zero twice
_NUDGE = 10 * RESOLUTION  # the step of a difference of gradients


@dataclass(frozen=True)
class Axis:
    """The range in which an unknown is searched.

    Attributes
    ----------
    low, high : float
    logarithmic : bool, default False
        Whether to divide it by ratios, as suits a prevalence; `low` must then be positive.
    cells : int, default 8
        The parts with which the search starts. This changes the time, and not what is found.
    floor : float, default 1e-3
        If the range contains zero: the share of it below which differences count as absolute.
    """

    low: float
    high: float
    logarithmic: bool = False
    cells: int = 8
    floor: float = 1e-3

    def scale(self, value: Floats) -> Floats:
        """The size against which differences near `value` are measured."""
        least = self.floor * (self.high - self.low) if self.low <= 0 <= self.high else 0
        return np.maximum(abs(value), least)


class Boxes(NamedTuple):
    low: Floats  # (dimensions, boxes)
    high: Floats
    piece: Integers

    @property
    def middle(self) -> Floats:
        return (self.low + self.high) / 2

    def take(self, chosen: Mask | Integers | slice) -> "Boxes":
        return Boxes(self.low[:, chosen], self.high[:, chosen], self.piece[chosen])


class Zeros(NamedTuple):
    found: list[Floats]
    unresolved: Boxes  # too small to split, or left when the search gave up


def find_zeros(tape: Tape, axes: Sequence[Axis]) -> Zeros:
    """The admissible zeros of a tape's outputs, on each of its smooth pieces.

    There is one axis for each unknown and output. A few zeros may lie just outside the axes.
    """
    pieces = 2**tape.kinks
    corners = np.array([[[axis.low] * pieces, [axis.high] * pieces] for axis in axes], dtype=float)
    boxes = Boxes(corners[:, 0], corners[:, 1], np.arange(pieces))
    for index, axis in enumerate(axes):
        boxes = _split(boxes, index, axis, np.full(len(boxes.piece), axis.cells))
    isolating, unresolved, examined = [], [], 0
    with np.errstate(all="ignore"):
        while count := len(boxes.piece):
            if (examined := examined + max(count, _CHUNK)) > _MAX_BOXES:
                unresolved.append(boxes)
                break
            chunks = [boxes.take(slice(at, at + _CHUNK)) for at in range(0, count, _CHUNK)]
            sifted = [_sift(tape, axes, chunk) for chunk in chunks]
            isolating += [part.isolating for part in sifted]
            unresolved += [part.smallest for part in sifted]
            wanted = np.hstack([part.wanted for part in sifted])
            boxes = _refined(_joined([part.open for part in sifted]), axes, wanted)
        found, failed = _polished(tape, axes, _joined(isolating))
    return Zeros(found, _joined([*unresolved, failed]))


def find_crossing(tape: Tape, axes: Sequence[Axis], near: Floats, piece: int) -> Floats | None:
    """A point near `near` where two curves of zeros of the first of two equations cross."""
    point, scale = near, scales(axes, near)
    nudges = _NUDGE * scale
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            points = np.column_stack([point, point[:, None] + np.diag(nudges)])
            rows = _evaluate(tape, Boxes(points, points, np.full(3, piece)))[0][:, 0]
            value, gradient = rows[0, 0], rows[0, 1:]
            hessian = (rows[1:, 1:] - gradient) / nudges[:, None]
            if not np.isfinite(hessian).all() or not np.linalg.det(hessian) < 0:
                return None
            step = np.linalg.solve(hessian.T, gradient)
            point = point - step
            if (abs(step) <= _CROSSING_SETTLED * scale).all():
                blur = RESOLUTION * scale
                return point if abs(value) <= blur @ abs(hessian) @ blur else None
    return None


def scales(axes: Sequence[Axis], points: Floats) -> Floats:
    return np.array([axis.scale(row) for axis, row in zip(axes, points, strict=True)])


class _Sifted(NamedTuple):
    isolating: Boxes  # each holds exactly one zero
    smallest: Boxes
    open: Boxes
    wanted: Mask  # the directions in which to split the open boxes


def _sift(tape: Tape, axes: Sequence[Axis], boxes: Boxes) -> _Sifted:
    count, wide = len(boxes.piece), _overlapping(boxes)
    middle, radius = wide.middle, ((wide.high - wide.low) / 2).T
    low, high, possible = _evaluate(tape, _joined([wide, Boxes(middle, middle, wide.piece)]))
    value, low, high = low[count:, :, 0], low[:count], high[:count]
    slope, slack = (high + low)[..., 1:] / 2, (high - low)[..., 1:] / 2
    steepest = abs(slope) + slack

    inverse = _inverse(slope)
    step = abs(np.einsum("bij,bj->bi", inverse, value))
    defect = abs(np.eye(len(axes)) - inverse @ slope) + abs(inverse) @ slack
    spread = np.einsum("bij,bj->bi", defect, radius)
    empty = ~possible[:count] | (
        (low[..., 0] > 0)
        | (high[..., 0] < 0)
        | (abs(value) > np.einsum("bij,bj->bi", steepest, radius))
        | (step - spread > radius)
    ).any(axis=1)
    isolating = ~empty & ((step + spread < radius) & (2 * spread < radius)).all(axis=1)

    # Split where some equation varies most; unknown bounds compare false and split everywhere.
    variation = steepest * radius[:, None, :]
    minor = (_MINOR * variation < variation.max(axis=2, keepdims=True)) | (variation == 0)
    wanted = ~minor.all(axis=1) & (boxes.high - boxes.low > RESOLUTION * scales(axes, middle)).T
    smallest = ~(empty | isolating | wanted.any(axis=1))
    is_open = ~(empty | isolating | smallest)
    return _Sifted(
        wide.take(isolating), boxes.take(smallest), boxes.take(is_open), wanted[is_open].T
    )


def _evaluate(tape: Tape, boxes: Boxes) -> Bounds:
    return tape.bounds(boxes.low.T, boxes.high.T, boxes.piece)


def _inverse(matrices: Floats) -> Floats:
    """NaN where a matrix has no inverse."""
    determinant = np.linalg.det(matrices)
    regular = np.isfinite(determinant) & (determinant != 0)
    inverse = np.full_like(matrices, np.nan)
    inverse[regular] = np.linalg.inv(matrices[regular])
    return inverse


def _polished(tape: Tape, axes: Sequence[Axis], boxes: Boxes) -> tuple[list[Floats], Boxes]:
    """The distinct admissible zeros in isolating boxes, and the boxes where Newton failed."""
    if not len(boxes.piece):
        return [], boxes
    points = boxes.middle
    for _ in range(_NEWTON_STEPS):
        rows, _, possible = _evaluate(tape, Boxes(points, points, boxes.piece))
        step = np.einsum("bij,bj->ib", _inverse(rows[..., 1:]), rows[..., 0])
        points = points - step
        change = (abs(step) / scales(axes, points)).max(axis=0)
        if (change < _SETTLED).all():
            break
    inside = ((boxes.low <= points) & (points <= boxes.high)).all(axis=0)
    converged = inside & (change < _CONVERGED)
    found: list[Floats] = []
    for point in points.T[converged & possible]:
        blur = _SAME_ZERO * scales(axes, point)
        if not any((abs(point - other) <= blur).all() for other in found):
            found.append(point)
    return found, boxes.take(~converged)


def _overlapping(boxes: Boxes) -> Boxes:
    """Slightly larger boxes, so that a zero on a face is well inside one. Positive stays so."""
    margin = _OVERLAP * (boxes.high - boxes.low)
    below = np.where(boxes.low > 0, np.minimum(margin, _OVERLAP * boxes.low), margin)
    return Boxes(boxes.low - below, boxes.high + margin, boxes.piece)


def _refined(boxes: Boxes, axes: Sequence[Axis], wanted: Mask) -> Boxes:
    if not len(boxes.piece):
        return boxes
    parts = np.clip((_BATCH / len(boxes.piece)) ** (1 / wanted.sum(axis=0)), 2, _MOST_PARTS).astype(
        int
    )
    counts = np.where(wanted, parts, 1)
    for index, axis in enumerate(axes):
        boxes = _split(boxes, index, axis, counts[index])
        counts = np.repeat(counts, counts[index], axis=1)
    return boxes


def _split(boxes: Boxes, index: int, axis: Axis, counts: Integers) -> Boxes:
    parent = np.repeat(np.arange(len(counts)), counts)
    position = np.arange(len(parent)) - (np.cumsum(counts) - counts)[parent]
    parts = boxes.take(parent)
    low, high = parts.low[index], parts.high[index]
    shares = np.array([position, position + 1]) / counts[parent]
    ends = low * (high / low) ** shares if axis.logarithmic else low + (high - low) * shares
    parts.low[index], parts.high[index] = ends
    return parts


def _joined(groups: Sequence[Boxes]) -> Boxes:
    return Boxes(*(np.concatenate(parts, axis=-1) for parts in zip(*groups, strict=True)))
