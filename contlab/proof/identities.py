"""Exact identities: that a face is invariant, and that a total is conserved.

Terms are multiplied out as polynomials with rational coefficients, in which a reciprocal or a
function is one more letter. A polynomial with no terms is zero; an identity that needs more than
this is not found.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from flint import fmpq, fmpq_mat

from contlab.proof.terms import Term, in_order, substituted

Polynomial = dict[tuple[int, ...], Fraction]

_MOST_TERMS = 2000  # a larger product is a letter too
_HIGHEST_DEGREE = 64


def invariant_face(changes: Mapping[Term, Term], levels: Mapping[Term, Term]) -> dict[Term, Term]:
    """The most of these states that stay at their levels, whatever the other unknowns are."""
    face = dict(levels)
    while True:
        rests = _polynomials(substituted([changes[state] for state in face], face))
        kept = {state: face[state] for state, rest in zip(face, rests, strict=True) if not rest}
        if len(kept) == len(face):
            return face
        face = kept


def conserved_totals(
    changes: Sequence[Sequence[Term]], preferred: Sequence[int]
) -> dict[int, dict[int, Fraction]]:
    """The weights that annul every list of changes, by a state that only this total contains.

    That state has weight 1, and comes as early in `preferred` as it can.
    """
    order, rows = list(reversed(preferred)), []
    for terms in changes:
        polynomials = _polynomials([terms[state] for state in order])
        for monomial in {monomial for polynomial in polynomials for monomial in polynomial}:
            rows.append([fmpq(*p.get(monomial, 0).as_integer_ratio()) for p in polynomials])
    echelon, rank = fmpq_mat(len(rows), len(order), [x for row in rows for x in row]).rref()
    leading = [next(j for j in range(len(order)) if echelon[i, j] != 0) for i in range(rank)]
    return {
        order[free]: {order[free]: Fraction(1)}
        | {
            order[j]: -Fraction(int(echelon[i, free].p), int(echelon[i, free].q))
            for i, j in enumerate(leading)
            if echelon[i, free] != 0
        }
        for free in range(len(order))
        if free not in leading
    }


def _polynomials(terms: Sequence[Term]) -> list[Polynomial]:
    known: dict[Term, Polynomial] = {}
    for term in in_order(terms):
        parts = [known[operand] for operand in term.operands]
        entries: list[tuple[tuple[int, ...], Fraction]]
        if term.value is not None:
            entries = [((), term.value)]
        elif term.operation == "+":
            entries = [*parts[0].items(), *parts[1].items()]
        elif term.operation == "*" and _is_small(*parts):
            entries = [
                (tuple(sorted(one + other)), a * b)
                for one, a in parts[0].items()
                for other, b in parts[1].items()
            ]
        else:
            entries = [((term.order,), Fraction(1))]
        total: Polynomial = {}
        for monomial, coefficient in entries:
            total[monomial] = total.get(monomial, 0) + coefficient
        known[term] = {monomial: c for monomial, c in total.items() if c}
    return [known[term] for term in terms]


def _is_small(one: Polynomial, other: Polynomial) -> bool:
    degree = sum(max(map(len, factor), default=0) for factor in (one, other))
    # Constants too long to fold would grow without limit here.
    long = any(abs(c.numerator) + c.denominator >> 4000 for f in (one, other) for c in f.values())
    return len(one) * len(other) <= _MOST_TERMS and degree <= _HIGHEST_DEGREE and not long
