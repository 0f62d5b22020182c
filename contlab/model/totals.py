"""Linear conserved totals: the weights with which the equations' terms cancel, one by one."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from contlab.model.coefficients import Coefficient, Values, collected
from contlab.model.polynomials import Monomial, Polynomial, Rational

_LISTED = 12

# One product of states and free parameters: its coefficient in each equation that has it.
Balance = Mapping[int, Polynomial]


class Total(NamedTuple):
    """A sum of states that never changes."""

    state: str  # it has weight 1, and is in no other total
    weights: Mapping[str, Rational]  # in the model's order
    exact: bool  # if not, its terms cancel only to within the rounding of the fixed values

    def __str__(self) -> str:
        terms = [s if w == 1 else f"{float(w):.6g}*{s}" for s, w in self.weights.items()]
        return " + ".join(abridged(terms)).replace("+ -", "- ").replace("- 1*", "- ")


def abridged(words: list[str]) -> list[str]:
    return words if len(words) <= _LISTED else [*words[:3], "...", words[-1]]


def balances(changes: Mapping[int, Polynomial], fixed: set[int]) -> list[Balance]:
    """The shortest first: a term that stands in one equation alone rules that state out."""
    table: dict[Monomial, dict[int, Polynomial]] = {}
    for state, change in changes.items():
        for monomial, coefficient in collected(change, fixed).items():
            table.setdefault(monomial, {})[state] = coefficient
    return sorted(table.values(), key=len)


def null_space(
    rows: Iterable[Balance], states: Sequence[int], values: Values
) -> list[dict[int, Rational]]:
    """A basis of the weights that balance every row, by sparse Gaussian elimination."""
    pivots: dict[int, dict[int, Coefficient]] = {}  # each state's weight in terms of later ones
    rank: dict[int, int] = {}
    for balance in rows:
        if len(pivots) == len(states):
            break
        row = {k: _value(values, terms) for k, terms in balance.items() if pivots.get(k, True)}
        while solved := [k for k in row if k in pivots]:
            first = min(solved, key=rank.__getitem__)
            if not (factor := row.pop(first)).is_rounding:
                for k, entry in pivots[first].items():
                    value, terms = row.get(k, (0, 0))
                    terms += factor.terms * abs(entry.value) + abs(factor.value) * entry.terms
                    row[k] = Coefficient(value + factor.value * entry.value, terms)
        if row := {k: entry for k, entry in row.items() if not entry.is_rounding}:
            lead = Fraction(row.pop(state := max(row)).value)
            rank[state] = len(pivots)
            pivots[state] = {
                k: Coefficient(-value / lead, terms / abs(lead))
                for k, (value, terms) in row.items()
            }
    basis: dict[int, dict[int, Rational]] = {k: {k: 1} for k in states if k not in pivots}
    shares = {k: dict(weights) for k, weights in basis.items()}  # by state, and then by total
    for state in reversed(pivots) if basis else ():
        own = shares[state] = {}
        for k, entry in pivots[state].items():
            for total, weight in shares[k].items():
                own[total] = own.get(total, 0) + entry.value * weight
        for total, weight in own.items():
            if weight:
                basis[total][state] = weight
    return list(basis.values())


def _value(values: Values, terms: Polynomial) -> Coefficient:
    try:
        return values.coefficient(terms)
    except (ArithmeticError, ValueError):  # whoever evaluates the equations will say where
        return Coefficient(1, 1)


def with_own_states(
    basis: list[dict[int, Rational]], preference: Mapping[int, int]
) -> dict[int, dict[int, Rational]]:
    """The same totals, each under a state of weight 1 that no other has: the first preferred."""
    totals: dict[int, dict[int, Rational]] = {}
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
            for k, weight in weights.items() if factor else ():
                holders[k].add(other)
                basis[other][k] = basis[other].get(k, 0) - factor * weight
                if not basis[other][k]:
                    del basis[other][k]
    return totals
