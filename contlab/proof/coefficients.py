"""Coefficients of normal forms in balls, each up to a positive factor.

The formulas are those of Kuznetsov, Elements of Applied Bifurcation Theory. The critical
eigenvector `q` has 1 at the index `pivot`.
"""

from collections.abc import Sequence

from flint import acb, acb_mat

from contlab.proof.balls import Ball, Box, Matrix, Program, Unproved, identity
from contlab.proof.orbit import SymbolicOrbit
from contlab.proof.terms import along


class Forms:
    """The first three derivatives of the right side, or of a map's iterate. Vectors are columns."""

    def __init__(self, orbit: SymbolicOrbit, box: Box) -> None:
        self._box, self._size = box, len(orbit.names)
        self.jacobian = acb_mat(orbit.jacobian(box))
        self._directions = a, b, c = [orbit.pieces.algebra.variables(self._size) for _ in range(3)]
        self._steps = []
        for (states, images), jacobian in zip(orbit.iterates, orbit.jacobians(box), strict=True):
            second = along(along(images, states, a), states, b)
            third = along(second, states, c)
            self._steps.append((acb_mat(jacobian), Program(second), Program(third)))

    def second(self, a: Matrix, b: Matrix) -> Matrix:
        ab = acb_mat(self._size, 1)
        for jacobian, second, _ in self._steps:
            a, b, ab = jacobian * a, jacobian * b, jacobian * ab + self._at(second, a, b)
        return ab

    def third(self, a: Matrix, b: Matrix, c: Matrix) -> Matrix:
        """By the chain rule, step after step."""
        ab = ac = bc = abc = acb_mat(self._size, 1)
        for jacobian, second, third in self._steps:
            abc = jacobian * abc + self._at(third, a, b, c)
            abc += self._at(second, a, bc) + self._at(second, b, ac) + self._at(second, c, ab)
            ab = jacobian * ab + self._at(second, a, b)
            ac = jacobian * ac + self._at(second, a, c)
            bc = jacobian * bc + self._at(second, b, c)
            a, b, c = jacobian * a, jacobian * b, jacobian * c
        return abc

    def resolved(self, shift: Ball, vector: Matrix) -> Matrix:
        return solved(acb_mat(identity(self._size)) * shift - self.jacobian, vector)

    def left(self, value: Ball, pivot: int, partner: Matrix, right: Matrix | None = None) -> Matrix:
        """The left eigenvector p with p.partner = 1; or p (J - value) = right, p.partner = 0."""
        shifted = self.jacobian.transpose() - acb_mat(identity(self._size)) * value
        rows = [[*row, int(index == pivot)] for index, row in enumerate(shifted.tolist())]
        side = [*[0] * self._size, 1] if right is None else [*right.entries(), 0]
        solution = solved(acb_mat([*rows, [*partner.entries(), 0]]), vector(side))
        return vector(solution.entries()[:-1])

    def _at(self, form: Program, *vectors: Matrix) -> Matrix:
        box = dict(self._box)
        for variables, entries in zip(self._directions, vectors, strict=False):
            box.update(zip(variables, entries.entries(), strict=True))
        return vector(form(box))


def lyapunov(forms: Forms, q: Matrix, pivot: int, value: Ball, discrete: bool) -> Ball:
    """At a Hopf or Neimark-Sacker point with this critical eigenvalue."""
    conjugate = q.conjugate()
    mean = forms.resolved(acb(int(discrete)), forms.second(q, conjugate))
    double = forms.resolved(value * value if discrete else 2 * value, forms.second(q, q))
    cubic = forms.third(q, q, conjugate) + forms.second(q, mean) * 2
    coefficient = _dot(forms.left(value, pivot, q), cubic + forms.second(conjugate, double))
    return (coefficient / value if discrete else coefficient).real


def flip(forms: Forms, q: Matrix, pivot: int) -> Ball:
    mean = forms.resolved(acb(1), forms.second(q, q))
    cubic = forms.third(q, q, q) + forms.second(q, mean) * 3
    return -_dot(forms.left(acb(-1), pivot, q), cubic).real


def takens_bogdanov(forms: Forms, q: Matrix, pivot: int, following: Matrix) -> tuple[Ball, Ball]:
    """a and b, where the Jacobian takes `following` to q."""
    last = forms.left(acb(0), pivot, following)
    first, square = forms.left(acb(0), pivot, following, last), forms.second(q, q)
    b = _dot(first, square) + _dot(last, forms.second(q, following))
    return _dot(last, square).real, b.real


def vector(entries: Sequence[Ball]) -> Matrix:
    return acb_mat(len(entries), 1, list(entries))


def solved(matrix: Matrix, right: Matrix) -> Matrix:
    try:
        return matrix.solve(right)
    except ZeroDivisionError:
        raise Unproved("it is degenerate: a further eigenvalue may be critical") from None


def _dot(one: Matrix, other: Matrix) -> Ball:
    return (one.transpose() * other)[0, 0]
