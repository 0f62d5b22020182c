"""Krawczyk's test that a box holds exactly one solution of a square system.

If G is smooth on the box X, c is in X, and K = c - Y G(c) + (I - Y G'(X)) (X - c) lies in the
interior of X for some matrix Y, then G has exactly one zero in X, it lies in K, and G' is
nonsingular there. Y and c may be anything, so they alone are computed approximately.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from flint import arb, arb_mat

from contlab.proof.balls import (
    Ball,
    Box,
    Jacobian,
    Matrix,
    Program,
    Unproved,
    approximately,
    column,
    identity,
)
from contlab.proof.terms import Term

_NEWTON_STEPS = 14
_CONVERGED = 2.0**-150  # relative; far below the radius of any box
NEGLIGIBLE = 2.0**-110  # a refined value under this is taken for rounding of zero
_INFLATIONS = 4  # tries, each with a box wide enough for the last K
_FIRST_RADIUS = 2.0**-50  # relative: a few units in the last place of a float
_FIRST_RADIUS_AT_ZERO = 2.0**-80
_FRESH_INVERSES = 3  # a large system keeps its Y after so many of Newton's steps
_LARGEST_PRECISE = 60  # unknowns; beyond this, Y is computed in floating point
_SINGULAR = "it is degenerate: its defining system is singular, or nearly so"


class KrawczykTest:
    """For these equations in as many unknowns: first `refined`, then `enclosed`."""

    def __init__(self, equations: Sequence[Term], unknowns: Sequence[Term]) -> None:
        self.unknowns = unknowns
        self._values, self._jacobian = Program(equations), Jacobian(equations, unknowns)

    def refined(self, guess: Box) -> dict[Term, Ball]:
        """A centre for the test, by Newton's method. It proves nothing."""
        centre = {unknown: guess[unknown] for unknown in self.unknowns}
        for count in range(_NEWTON_STEPS):
            if count < _FRESH_INVERSES or len(centre) <= _LARGEST_PRECISE:
                self._inverse = _inverse(self._jacobian(centre))
            steps = (self._inverse * column(self._values(centre)).mid()).entries()
            centre = {x: (centre[x] - s).mid() for x, s in zip(centre, steps, strict=True)}
            sizes = (_CONVERGED * (abs(value) + 1) for value in centre.values())
            if all(abs(step.mid()) < size for step, size in zip(steps, sizes, strict=True)):
                return centre
        raise Unproved("it is degenerate or displaced: Newton's method does not converge from it")

    def enclosed(
        self, centre: Box, least: Mapping[Term, Ball], require_smooth: Callable[[Box], None]
    ) -> tuple[dict[Term, Ball], dict[Term, Ball]]:
        """X and K around a centre from `refined`, where X has at least these radii."""
        radii = [
            least.get(
                x,
                abs(centre[x]) * _FIRST_RADIUS
                if abs(centre[x]) > NEGLIGIBLE
                else arb(_FIRST_RADIUS_AT_ZERO),
            )
            for x in self.unknowns
        ]
        middle = [centre[x] for x in self.unknowns]
        newton = column(middle) - self._inverse * column(self._values(centre))
        for _ in range(_INFLATIONS):
            sides = [c + arb(0, r.upper()) for c, r in zip(middle, radii, strict=True)]
            box = dict(zip(self.unknowns, sides, strict=True))
            require_smooth(box)
            defect = identity(len(sides)) - self._inverse * self._jacobian(box)
            image = (newton + defect * (column(sides) - column(middle))).entries()
            if not all(k.is_finite() for k in image):
                break
            if all(x.contains_interior(k) for x, k in zip(sides, image, strict=True)):
                return box, dict(zip(self.unknowns, image, strict=True))
            radii = [r.max(4 * abs(k - c)) for r, k, c in zip(radii, image, middle, strict=True)]
        raise Unproved(_SINGULAR)

    def is_solved_by(self, point: Box) -> bool:
        """Exactly, with no rounding at all."""
        return all(value.is_zero() for value in self._values(point))


def _inverse(matrix: Matrix) -> Matrix:
    size = matrix.nrows()
    try:
        if size <= _LARGEST_PRECISE:
            inverse = matrix.mid().solve(identity(size), algorithm="approx").mid()
        else:
            inverse = arb_mat(np.linalg.inv(approximately(matrix)).tolist())
    except (ZeroDivisionError, np.linalg.LinAlgError):
        raise Unproved(_SINGULAR) from None
    return inverse
