"""Linear conserved totals: the weights with which the equations' terms cancel, one by one."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from contlab.model.coefficients import Coefficient, FixedValues, collected, size
from contlab.model.dominance import Row, implied_rows
from contlab.model.polynomials import Monomial, Polynomial, Rational, Undefined, raised

_LISTED = 12  # the most words that a message shows in full

# One product of states and free parameters: its coefficient in each equation that has it.
Balance = Mapping[int, Polynomial]
Weights = dict[int, Rational]


class Total(NamedTuple):
    """A sum of states that never changes."""

    state: str  # it has weight 1, and is in no other total
    weights: Mapping[str, Rational]  # in the model's order
    exact: bool  # if not, its terms cancel only to within the rounding of the fixed values

    def __str__(self) -> str:
        terms = [f"{_shown(w)}*{s}".removeprefix("1*") for s, w in self.weights.items()]
        return " + ".join(abridged(terms)).replace("+ -", "- ").replace("- 1*", "- ")


def _shown(weight: Rational) -> str:
    try:
        return f"{float(weight):.6g}"
    except OverflowError:
        return "inf" if weight > 0 else "-inf"


def abridged(words: list[str]) -> list[str]:
    """The words, or if they are many, the first few and the last."""
    return words if len(words) <= _LISTED else [*words[:3], "...", words[-1]]


def balances(changes: Mapping[int, Polynomial], fixed: set[int]) -> list[Balance]:
    """The shortest first: a term that stands in one equation alone rules that state out."""
    table: dict[Monomial, dict[int, Polynomial]] = {}
    for state, change in changes.items():
        for monomial, coefficient in collected(change, fixed).items():
            table.setdefault(monomial, {})[state] = coefficient
    return sorted(table.values(), key=len)


def null_space(
    table: Sequence[Balance], states: Sequence[int], values: FixedValues
) -> list[Weights]:
    """A basis of the weights that balance every term, to within the rounding of the values."""
    rows, left = _without_lone_terms(table, states, values)
    if any(len(row) > 2 for row in rows):
        rows = [*implied_rows(rows, left), *rows]
    basis, rounded = _eliminated(rows, left, True)
    # What is rounding in a combination of rows need not be so in the equations.
    if rounded and not all(_is_balanced(row, weights) for weights in basis for row in rows):
        return _eliminated(rows, left, False)[0]
    return basis


def _without_lone_terms(
    table: Sequence[Balance], states: Sequence[int], values: FixedValues
) -> tuple[list[Row], list[int]]:
    """A term that no other can cancel rules its state out, which may leave more terms alone."""
    left = set(states)
    rows: list[Row] = []
    holders: dict[int, list[Row]] = {k: [] for k in states}
    for balance in table:
        if not left:
            break
        for row in [*_rows({k: balance[k] for k in balance if k in left}, values)]:
            row = {k: entry for k, entry in row.items() if k in left and not entry.is_rounding}
            rows.append(row)
            for k in row:
                holders[k].append(row)
            pending = [row]
            while pending:
                if len(row := pending.pop()) == 1:
                    left.remove(state := next(iter(row)))
                    for holder in holders[state]:
                        del holder[state]
                    pending += holders[state]
    return sorted(filter(None, rows), key=len), [k for k in states if k in left]


def _rows(balance: Balance, values: FixedValues) -> Iterator[Row]:
    try:
        yield {k: values.coefficient(terms) for k, terms in balance.items()}
    except (ArithmeticError, ValueError):  # with no value, its parts must cancel as they stand
        for parts in balances(balance, set()):
            yield {k: values.coefficient(terms) for k, terms in parts.items()}


def _is_balanced(row: Row, weights: Weights) -> bool:
    pairs = [(weights[k], entry) for k, entry in row.items() if k in weights]
    value = sum(weight * entry.value for weight, entry in pairs)
    return Coefficient(
        value, sum(size(weight) * entry.terms for weight, entry in pairs)
    ).is_rounding


def _eliminated(
    rows: Iterable[Row], states: Sequence[int], may_round: bool
) -> tuple[list[Weights], bool]:
    """The null space by sparse Gaussian elimination, and whether any rounding was dropped."""
    pivots: dict[int, Weights] = {}  # each state's weight in terms of later ones
    rank: dict[int, int] = {}
    rounded = False
    for row in map(dict, rows):
        if len(pivots) == len(states):
            break
        while solved := [k for k in row if k in pivots]:
            factor = row.pop(first := min(solved, key=rank.__getitem__))
            if not factor.value:
                continue
            for k, share in pivots[first].items():
                value, terms = row.get(k, (0, 0))
                added = factor.value * share
                row[k] = Coefficient(value + added, terms + factor.terms * size(share))
        kept = {k: x.value for k, x in row.items() if x.value and not (may_round and x.is_rounding)}
        rounded |= any(entry.value for k, entry in row.items() if k not in kept)
        if kept:
            lead = Fraction(kept.pop(state := max(kept)))
            try:
                new: dict[int, Weights] = {
                    state: {k: raised(-value / lead, 1) for k, value in kept.items()}
                }
            except Undefined:  # weights of thousands of digits are not pursued
                new = {k: {} for k in (state, *kept)}
            for k in new:
                rank[k], pivots[k] = len(pivots), new[k]
    basis: dict[int, Weights] = {k: {k: 1} for k in states if k not in pivots}
    if not basis:
        return [], rounded
    shares = {k: dict(weights) for k, weights in basis.items()}  # by state, and then by total
    for state in reversed(pivots):
        own = shares[state] = {}
        for k, share in pivots[state].items():
            for total, weight in shares[k].items():
                own[total] = own.get(total, 0) + share * weight
        for total, weight in own.items():
            if weight:
                basis[total][state] = weight
    return list(basis.values()), rounded


def with_own_states(basis: list[Weights], preference: Mapping[int, int]) -> dict[int, Weights]:
    """The same totals, each under a state of weight 1 that no other has: the first preferred."""
    totals: dict[int, Weights] = {}
    holders: dict[int, set[int]] = {}
    for number, weights in enumerate(basis):
        for k in weights:
            holders.setdefault(k, set()).add(number)
    for number, weights in enumerate(basis):
        lead = Fraction(weights[own := min(weights, key=preference.__getitem__)])
        weights.update({k: weight / lead for k, weight in weights.items()})
        totals[own] = weights
        for other in holders[own] - {number}:
            factor = basis[other].get(own, 0)
            if not factor:
                continue
            for k, weight in weights.items():
                holders[k].add(other)
                basis[other][k] = basis[other].get(k, 0) - factor * weight
                if not basis[other][k]:
                    del basis[other][k]
    return totals
