"""Other forms of the equations at rest, which intervals bound more tightly than the written ones.

An interval is overestimated wherever a quantity occurs twice. So like terms are collected, and the
equations are combined until the terms that they share, as an incidence, cancel.
"""

from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple, TypeVar

from contlab.model.coefficients import collected
from contlab.model.expression import (
    Chain,
    Name,
    Node,
    children,
    factors_of,
    is_sum,
    walk,
    with_children,
)
from contlab.model.factors import tree_of
from contlab.model.polynomials import Monomial, Polynomial, Rational, symbols_in
from contlab.model.structure import Structure

# By each term, its weight. A term is a monomial, or a sum by which the equations divide.
_Row = dict[Monomial | Node, Rational]
_Key = TypeVar("_Key")
_MOST_TERMS = 400  # in all the equations; elimination in fractions grows faster than their number
_NOT_SMOOTH = ("ramp", "heav", "unknown")


def with_collected_sums(structure: Structure, node: Node) -> Node:
    """The tree with each linear sum collected from which a state cancels, as x + (1 - x - y)."""
    node = with_children(node, tuple(with_collected_sums(structure, x) for x in children(node)))
    if is_sum(node):
        states = [x.name for x in walk(node) if type(x) is Name and x.name in structure.states]
        if len(set(states)) < len(states) and _is_linear(structure, node):
            ring, terms = structure.expansion.ring, structure.expansion.expanded(node)
            if not ring.names_in(terms).issuperset(states):
                with suppress(ArithmeticError):
                    return tree_of(ring, terms)
    return node


class Consequence(NamedTuple):
    """A sum that is zero at every equilibrium."""

    terms: list[tuple[float, Node]]  # each with its weight
    # A state whose equation has more nonlinear terms, and may be exchanged for this; or None.
    replaces: str | None


def consequences(
    structure: Structure, trees: Mapping[str, Node], kept: Container[str]
) -> list[Consequence]:
    """Combinations of the equations of the states in `trees`. None replaces one that is `kept`.

    An equation that may be replaced is among them too, multiplied out.

    The linear sums by which those trees divide, as a population's size, count as terms, so that a
    consequence may keep them from zero.
    """
    changes = {state: structure.expansion.changes[state] for state in trees}
    if sum(map(len, changes.values())) > _MOST_TERMS:
        return []
    try:
        # Among equals the first is the pivot, and so stays as it is.
        order = sorted(changes, key=lambda state: state not in kept)
        rows = {s: _row(structure, changes[s]) for s in order if _is_smooth(structure, changes[s])}
        terms = dict.fromkeys(term for row in rows.values() for term in row)
        nonlinear = [x for x in terms if isinstance(x, tuple) and not _is_linear_term(structure, x)]
        pivots, linear = _eliminated(rows, nonlinear)
        found = []
        for state, row in (pivots | linear).items():
            if row != rows[state]:
                is_simpler = len(row.keys() & nonlinear) < len(rows[state].keys() & nonlinear)
                replaces = state if is_simpler and state not in kept else None
                found.append(Consequence(_terms(structure, row), replaces))
                if replaces:
                    found.append(Consequence(_terms(structure, rows[state]), None))
        on_divisors = _on_divisors(structure, trees.values(), [*linear.values()])
        return found + [Consequence(_terms(structure, row), None) for row in on_divisors]
    except (ArithmeticError, ValueError):
        return []


def _on_divisors(structure: Structure, trees: Iterable[Node], linear: list[_Row]) -> list[_Row]:
    """What linear equations say of the linear sums by which the trees divide."""
    divisors = dict.fromkeys(
        factor
        for tree in trees
        for node in walk(tree)
        if isinstance(node, Chain) and "/" in node.operators
        for sign, factor in factors_of(node)
        if sign == "/" and is_sum(factor) and _is_linear(structure, factor)
    )
    sums = [_row(structure, structure.expansion.expanded(x)) | {x: -1} for x in divisors]
    # A sum of one state, as K + x, is no better known than that state.
    sums = [row for row in sums if sum(map(bool, row)) > 2]
    if not (linear and sums):
        return []
    summed = dict.fromkeys(x for row in sums for x in row if isinstance(x, tuple) and x)
    pivots, rest = _eliminated(dict(enumerate([*sums, *linear])), [*summed])
    rows = (pivots | rest).values()
    return [row for row in rows if row not in sums and not divisors.keys().isdisjoint(row)]


def _terms(structure: Structure, row: _Row) -> list[tuple[float, Node]]:
    ring = structure.expansion.ring
    return [
        (float(w), tree_of(ring, {x: 1}) if isinstance(x, tuple) else x) for x, w in row.items()
    ]


def _row(structure: Structure, polynomial: Polynomial) -> _Row:
    symbols, values = structure.expansion.ring.symbols, structure.values
    fixed = {k for k in symbols_in(polynomial) if symbols[k].names <= values.fixed.keys()}
    weights = {x: values.coefficient(c).value for x, c in collected(polynomial, fixed).items()}
    return {term: weight for term, weight in weights.items() if weight}


def _eliminated(
    rows: Mapping[_Key, _Row], terms: list[Monomial]
) -> tuple[dict[_Key, _Row], dict[_Key, _Row]]:
    """By Gauss's method: the pivots, and the rows that are rid of all these terms."""
    left, pivots = dict(rows), {}
    for term in sorted(terms, key=lambda term: -sum(term in row for row in rows.values())):
        if holders := [key for key, row in left.items() if term in row]:
            key = min(holders, key=lambda key: len(left[key]))
            pivots[key] = pivot = left.pop(key)
            left = {key: _without(term, row, pivot) for key, row in left.items()}
    return pivots, {key: row for key, row in left.items() if row}


def _without(term: Monomial, row: _Row, pivot: _Row) -> _Row:
    if term not in row:
        return row
    factor, result = Fraction(row[term]) / pivot[term], dict(row)
    for key, weight in pivot.items():
        result[key] = result.get(key, 0) - factor * weight
    return {key: weight for key, weight in result.items() if weight}


def _is_linear(structure: Structure, node: Node) -> bool:
    terms = structure.expansion.expanded(node)
    return _is_smooth(structure, terms) and all(_is_linear_term(structure, x) for x in terms)


def _is_linear_term(structure: Structure, monomial: Monomial) -> bool:
    symbols = structure.expansion.ring.symbols
    parts = [
        (symbols[k].operation, exponent)
        for k, exponent in monomial
        if not symbols[k].names.isdisjoint(structure.states)
    ]
    return parts in ([], [("", 1)])


def _is_smooth(structure: Structure, polynomial: Polynomial) -> bool:
    """Multiplied out, the side of a kink that is not taken would be evaluated too."""
    symbols = map(structure.expansion.ring.symbols.__getitem__, symbols_in(polynomial))
    return all(
        symbol.operation not in _NOT_SMOOTH
        and all(_is_smooth(structure, argument) for argument in symbol.arguments)
        for symbol in symbols
    )
