"""Exact algebra in two unknowns: the infectives I and the second parameter q.

Polynomials have rational coefficients. Their real roots are isolated with certified balls, and
stand as rationals that are right to 75 digits.
"""

from itertools import pairwise

import flint
from flint import fmpq, fmpq_mpoly_ctx, fmpq_poly

RING = fmpq_mpoly_ctx.get(("I", "q"), "lex")
_BITS = 256
_NEGLIGIBLE = fmpq(1, 10**45)
_JUST_INSIDE = fmpq(1, 10**35)


def exact(number):
    return number if isinstance(number, fmpq) else fmpq(*number.as_integer_ratio())


class Ratio:
    """A rational function, in lowest terms."""

    def __init__(self, top, bottom=None):
        if bottom is None:
            self.top, self.bottom = RING.constant(0) + top, RING.constant(1)
        else:
            common = top.gcd(bottom) * bottom.leading_coefficient()
            self.top, self.bottom = top / common, bottom / common

    @staticmethod
    def of(value):
        return value if isinstance(value, Ratio) else Ratio(value)

    def __add__(self, other):
        other = Ratio.of(other)
        return Ratio(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)

    def __mul__(self, other):
        other = Ratio.of(other)
        return Ratio(self.top * other.top, self.bottom * other.bottom)

    def __truediv__(self, other):
        other = Ratio.of(other)
        return Ratio(self.top * other.bottom, self.bottom * other.top)

    def __neg__(self):
        return Ratio(-self.top, self.bottom)

    def __sub__(self, other):
        return self + -other

    def __rsub__(self, other):
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__

    def __call__(self, I, q):
        return self.top(I, q) / self.bottom(I, q)

    def slope(self):
        """The derivative by I."""
        top, bottom = self.top, self.bottom
        return Ratio(top.derivative("I") * bottom - top * bottom.derivative("I"), bottom * bottom)


def real_roots(polynomial):
    """The distinct real roots, in order, of a polynomial in which only one unknown occurs."""
    if polynomial.is_constant():
        return []
    coefficients = [0] * (polynomial.total_degree() + 1)
    for powers, coefficient in polynomial.terms():
        coefficients[sum(powers)] = coefficient
    roots = []
    for factor, _ in fmpq_poly(coefficients).numer().factor()[1]:
        if factor.degree() == 1:
            roots.append(fmpq(-factor[0], factor[1]))
            continue
        with flint.ctx.workprec(_BITS):
            for ball, _ in factor.complex_roots():
                if ball.imag.is_zero():
                    mantissa, exponent = ball.real.mid().man_exp()
                    roots.append(mantissa * fmpq(2) ** int(exponent))
    return sorted(roots)


def vanishes(polynomial, I, q):
    """Whether the terms cancel as far as the digits of a root allow."""
    sizes = RING.from_dict({powers: abs(value) for powers, value in polynomial.terms()})
    return abs(polynomial(I, q)) <= _NEGLIGIBLE * sizes(abs(I), abs(q))


def common_zeros(first, second, low, high):
    """The isolated real solutions (I, q) of two polynomials, with q from `low` to `high`."""
    if first.is_zero() or second.is_zero():
        return []
    common = first.gcd(second)
    first, second = first / common, second / common
    if not first.degrees()[1]:
        first, second = second, first
    return [
        (I, q)
        for I in real_roots(first.resultant(second, "q"))
        for q in real_roots(first.subs({"I": I}))
        if low <= q <= high and vanishes(second, I, q)
    ]


def arcs(curve, low, high, ceiling, walls, stops):
    """Cut the zeros of `curve`, for 0 < I < `ceiling` and `low` < q < `high`, into graphs over I.

    This is a cylindrical decomposition: no arc turns, meets another, crosses the zero set of one of
    the `walls`, or passes a value of I in `stops`. Yields each one's first, middle and last (I, q).
    """
    factors = [factor for factor, _ in curve.factor()[1] if factor.degrees()[1]]
    if not factors:
        return
    curve = RING.constant(1)
    for factor in factors:
        curve *= factor
    critical = [curve.subs({"q": low}), curve.subs({"q": high}), curve.discriminant("q")]
    critical += [curve.resultant(wall, "q") for wall in walls]
    cuts = {*stops, *(I for polynomial in critical for I in real_roots(polynomial))}
    for left, right in pairwise([fmpq(0), *sorted(I for I in cuts if 0 < I < ceiling), ceiling]):
        if right - left <= _NEGLIGIBLE * right:
            continue
        inset = (right - left) * _JUST_INSIDE
        sections = [
            [(I, q) for q in real_roots(curve.subs({"I": I})) if low < q < high]
            for I in (left + inset, (left + right) / 2, right - inset)
        ]
        yield from zip(*sections, strict=True)
