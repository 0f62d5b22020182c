"""Estimates of the work that an expression will cause, so that a hopeless one is refused first."""

import math
from collections.abc import Collection
from typing import NamedTuple

from contlab.model.expression import (
    Call,
    Chain,
    Name,
    Node,
    Number,
    Power,
    children,
    evaluate,
    names_in,
)
from contlab.model.functions import SMOOTH
from contlab.support.errors import InputError

MAX_DERIVATIVE_WORK = 30_000_000  # some seconds of compiling
MAX_EXACT_DIGITS = 200_000  # arithmetic on longer exact numbers takes seconds
MAX_EXACT_POWER = 16  # higher powers are taken in floating point
# How often a base stands in the compiled form of its power, if the exponent is not a number.
_COPIES_OF_A_BASE = 5

Moments = tuple[int, int, int, int]


class _Cost(NamedTuple):
    # Sums over the terms of the powers 0 to 3 of the number of nonlinear operations around each.
    # Each derivative multiplies a term's copies by about that number.
    moments: Moments
    digits: float  # of the longest exact number that can arise
    has_name: bool
    has_state: bool


class Effort:
    def __init__(self, states: Collection[str]) -> None:
        self._states = frozenset(states)
        self._known: dict[int, tuple[Node, _Cost]] = {}  # the node keeps its id from reuse

    def work(self, tree: Node) -> int:
        """That of the third derivatives of an expanded tree. Too much is refused."""
        work = self._estimate(tree).moments[3]
        if work > MAX_DERIVATIVE_WORK:
            raise InputError(
                "nests functions, powers and products so deep that its third derivatives would "
                "take too long to compile"
            )
        return work

    def _estimate(self, node: Node) -> _Cost:
        if isinstance(node, Number):
            mantissa, _, exponent = node.text.lower().partition("e")
            return _Cost((1, 0, 0, 0), len(mantissa) + abs(float(exponent or 0)), False, False)
        if isinstance(node, Name):
            return _Cost((1, 0, 0, 0), 0, node.name != "pi", node.name in self._states)
        if id(node) not in self._known:
            self._known[id(node)] = node, self._combined(node)
        return self._known[id(node)][1]

    def _combined(self, node: Node) -> _Cost:
        parts = [self._estimate(child) for child in children(node)]
        copies, layers = [1] * len(parts), 0
        digits = max(part.digits for part in parts)
        if isinstance(node, Power):
            digits = max(digits, parts[0].digits * _size(node.exponent))
            copies[0], layers = _COPIES_OF_A_BASE if parts[1].has_name else 1, 1
        elif isinstance(node, Call):
            copies[0], layers = 1 + (node.name == "abs"), int(node.name in SMOOTH)
        elif isinstance(node, Chain) and node.operators[0] in "*/":
            digits = sum(part.digits for part in parts)
            others = sum(part.has_state for part in parts) - 1
            layers = max(3 * others // 2, int("/" in node.operators))  # the factor is measured
        if digits > MAX_EXACT_DIGITS:
            raise InputError(
                f"has powers of powers that give numbers of over {MAX_EXACT_DIGITS:,} digits"
            )
        has_name, has_state = any(p.has_name for p in parts), any(p.has_state for p in parts)
        if not has_name:
            return _Cost((1, 0, 0, 0), digits, False, False)
        a, b, c, d = (
            sum(count * part.moments[k] for count, part in zip(copies, parts, strict=True))
            for k in range(4)
        )
        n = layers
        moments = (a + 1, b + n * a, c + n * (2 * b + n * a), d + n * (3 * c + n * (3 * b + n * a)))
        return _Cost(moments, digits, True, has_state)


def _size(exponent: Node) -> float:
    """The factor by which this exponent lengthens an exact number; its names may cancel."""
    names = sorted(names_in(exponent))
    try:
        size, other = (
            abs(evaluate(exponent, {name: (k + 2) ** power for k, name in enumerate(names)}))
            for power in (-0.3, -0.7)
        )
    except (ArithmeticError, ValueError):  # if constant, it is refused when it is compiled
        return 1
    return size if math.isclose(size, other) and round(size) <= MAX_EXACT_POWER else 1
