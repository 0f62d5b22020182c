"""A model's equations multiplied out. This depends on no value but zero, so it serves a sweep."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property

from contlab.model.coefficients import collected
from contlab.model.expression import Node, is_sum, walk
from contlab.model.polynomials import (
    ONE,
    ZERO,
    Polynomial,
    Ring,
    Undefined,
    difference,
    symbols_in,
)
from contlab.model.ranges import Ranges, Terms
from contlab.model.substitution import Substitution
from contlab.model.totals import Balance, balances

_MOST_ROOTS = 16  # of one state, since trying each takes as long as its whole equation

# States at their levels: None for zero, or else the place among the state's `roots`.
Places = frozenset[tuple[str, int | None]]
# The signs on which a result rests, and the result.
_Outcome = tuple[dict[Terms, tuple[int, int]], Polynomial | None]


class Expansion:
    """`fixed` names the parameters that have values, and `off` those of them that are zero."""

    def __init__(
        self,
        states: tuple[str, ...],
        trees: tuple[Node, ...],
        discrete: bool,
        fixed: tuple[str, ...],
        off: tuple[str, ...],
    ) -> None:
        self.ring = ring = Ring((*fixed, *states))
        self.states, self.trees = states, dict(zip(states, trees, strict=True))
        self.discrete, self._fixed, self._off = discrete, {*fixed, "pi"}, dict.fromkeys(off, ZERO)
        self.changes: dict[str, Polynomial] = {}  # zero at an equilibrium or a fixed point
        self.reads: dict[str, frozenset[str]] = {}
        self.readers: dict[str, list[str]] = {state: [] for state in states}
        for state, tree in self.trees.items():
            change = self.expanded(tree)
            change = difference(change, ring.variable(state)) if discrete else change
            self.changes[state] = change
            self.reads[state] = frozenset(filter(self.trees.__contains__, ring.names_in(change)))
            for name in self.reads[state]:
                self.readers[name].append(state)
        self._rests: dict[tuple[str, Places, bool], _Outcome] = {}
        self._reduced: dict[str, Polynomial] = {}

    def expanded(self, tree: Node) -> Polynomial:
        """Without the terms that are switched off."""
        terms = self.ring.expanded(tree)
        if self._off and not self.ring.names_in(terms).isdisjoint(self._off):
            with suppress(Undefined):
                return Substitution(self.ring, self._off)(terms)
        return terms

    def reduced(self, state: str) -> Polynomial:
        if state not in self._reduced:
            self._reduced[state] = self.ring.reduced(self.changes[state])
        return self._reduced[state]

    def rest(self, state: str, places: Places, ranges: Ranges, hopeful: bool) -> Polynomial | None:
        """The state's change with these states at their levels; None if it is undefined there."""
        known = self._rests.get(key := (state, places, hopeful))
        if known and all(ranges.signs(terms) == signs for terms, signs in known[0].items()):
            return known[1]
        asked: dict[Terms, tuple[int, int]] = {}

        def signs(polynomial: Polynomial) -> tuple[int, int]:
            return asked.setdefault(terms := frozenset(polynomial.items()), ranges.signs(terms))

        levels = {s: ZERO if place is None else self.roots[s][place] for s, place in places}
        rest = None
        with suppress(Undefined):
            rest = Substitution(self.ring, levels, signs, hopeful)(self.changes[state])
            rest = self.ring.reduced(rest)
        self._rests[key] = asked, rest
        return rest

    @cached_property
    def balances(self) -> list[Balance]:
        return self.balances_of(dict(enumerate(map(self.reduced, self.states))))

    def balances_of(self, changes: Mapping[int, Polynomial]) -> list[Balance]:
        return balances(changes, self._fixed_among(set().union(*map(symbols_in, changes.values()))))

    @cached_property
    def roots(self) -> dict[str, list[Polynomial]]:
        """By state, the levels besides zero at which a factor of its equation may vanish."""
        found = {s: {frozenset(x.items()): x for x in self._roots(s)} for s in self.states}
        return {state: [*roots.values()][:_MOST_ROOTS] for state, roots in found.items() if roots}

    def _roots(self, state: str) -> Iterator[Polynomial]:
        ring, own = self.ring, self.ring.numbers[state]
        change = self.changes[state]
        used = symbols_in(change)
        if not any(state in ring.symbols[symbol].names for symbol in used - {own}):
            # A polynomial with a root that is not zero has two powers at least.
            for terms in collected(change, self._fixed_among(used) | {own}).values():
                if len({dict(monomial).get(own, 0) for monomial in terms}) < 2:
                    return
        yield ONE
        sums = {id(node): node for node in walk(self.trees[state]) if is_sum(node)}
        # In r*x*y - r*x^2*y/K the factor is the coefficient of y.
        groups = collected(change, self._fixed_among(used) | {own}).values()
        for part in [*list(groups)[:1], *map(self.expanded, sums.values())]:
            others = symbols_in(part) - {own}
            if self._fixed_among(others) == others:
                powers = {dict(key).get(own, 0): c for key, c in collected(part, others).items()}
                if len(powers) == 2 and (least := min(powers)) + 1 in powers:
                    with suppress(Undefined):
                        slope = ring.whole_power(powers[least + 1], -1)
                        yield difference(ZERO, ring.product(powers[least], slope))

    def _fixed_among(self, symbols: set[int]) -> set[int]:
        return {k for k in symbols if self.ring.symbols[k].names <= self._fixed}
