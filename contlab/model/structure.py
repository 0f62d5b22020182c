"""What a model's equations say exactly: invariant faces, blocks and conserved totals.

A *face* gives some states their levels, as {"E": 0, "I": 0} or {"x": 1}. It is invariant if those
states stay there whatever the others do. All of this is taken from the syntax tree in rational
arithmetic, and none from sampled numbers.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache

from contlab.model.coefficients import Interval, Values, collected
from contlab.model.components import strong_components
from contlab.model.expression import Node, is_sum, walk
from contlab.model.model import Model, right_sides, used_parameters
from contlab.model.polynomials import (
    ONE,
    ZERO,
    Polynomial,
    Ring,
    Undefined,
    combination,
    difference,
)
from contlab.model.totals import Balance, Total, balances, null_space, with_own_states
from contlab.model.written import texts_of

Face = Mapping[str, float]


def structure_of(
    model: Model, free: Mapping[str, Interval] | None = None, trees: tuple[Node, ...] = ()
) -> "Structure":
    """What holds for all values of the `free` parameters in their ranges, and the others' own.

    So a parameter that is not free and is zero switches its terms off. `trees`, if given, stand in
    for the equations.
    """
    free = free or {}
    fixed = {name: model.parameters[name] for name in used_parameters(model) if name not in free}
    return _structure(
        model.states,
        trees or right_sides(model),
        model.kind == "map",
        tuple(fixed.items()),
        tuple(texts_of(fixed).items()),
        tuple({**model.bounds, **free}.items()),
    )


@lru_cache(maxsize=32)
def _structure(
    states: tuple[str, ...],
    trees: tuple[Node, ...],
    discrete: bool,
    fixed: tuple[tuple[str, float], ...],
    texts: object,  # equal floats may stand for different numbers
    limits: tuple[tuple[str, Interval], ...],
) -> "Structure":
    names, off = tuple(name for name, _ in fixed), tuple(name for name, x in fixed if not x)
    return Structure(_equations(states, trees, discrete, names, off), dict(fixed), dict(limits))


class _Equations:
    """The part of the work that depends on no value but zero, and so serves a whole sweep."""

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
        self._fixed = {*fixed, "pi"}
        self.changes: dict[str, Polynomial] = {}  # zero at an equilibrium or a fixed point
        self.reads: dict[str, frozenset[str]] = {}
        self.readers: dict[str, list[str]] = {state: [] for state in states}
        for state, tree in self.trees.items():
            change = ring.expanded(tree)
            change = difference(change, ring.variable(state)) if discrete else change
            if not ring.names_in(change).isdisjoint(off):
                change = _substituted(ring, change, dict.fromkeys(off, ZERO), change)
            self.changes[state] = change
            self.reads[state] = frozenset(filter(self.trees.__contains__, ring.names_in(change)))
            for name in self.reads[state]:
                self.readers[name].append(state)
        # By state and the states at zero that it reads, where no value had a say: what is left.
        self.rests: dict[tuple[str, frozenset[str]], Polynomial] = {}

    @cached_property
    def balances(self) -> list[Balance]:
        return self.balances_of(dict(enumerate(self.changes.values())))

    def balances_of(self, changes: Mapping[int, Polynomial]) -> list[Balance]:
        reduced = {k: self.ring.reduced(change) for k, change in changes.items()}
        fixed = {k for k, symbol in enumerate(self.ring.symbols) if symbol.names <= self._fixed}
        return balances(reduced, fixed)

    @cached_property
    def roots(self) -> dict[str, list[Polynomial]]:
        """By state, the levels besides zero at which a factor of its equation may vanish."""
        return {state: found for state in self.states if (found := [*self._roots(state)])}

    def _roots(self, state: str) -> Iterator[Polynomial]:
        ring, own = self.ring, self.ring.numbers[state]
        change = self.changes[state]
        used = {symbol for monomial in change for symbol, _ in monomial}
        if not any(state in ring.symbols[symbol].names for symbol in used - {own}):
            fixed = {symbol for symbol in used if ring.symbols[symbol].names <= self._fixed}
            # A polynomial with a root that is not zero has two powers at least.
            for terms in collected(change, fixed | {own}).values():
                if len({dict(monomial).get(own, 0) for monomial in terms}) < 2:
                    return
        yield ONE
        for part in [*map(ring.expanded, filter(is_sum, walk(self.trees[state]))), change]:
            if ring.names_in(part) - self._fixed == {state}:
                others = {symbol for monomial in part for symbol, _ in monomial} - {own}
                powers = {dict(key).get(own, 0): c for key, c in collected(part, others).items()}
                plain = all(state not in ring.symbols[symbol].names for symbol in others)
                if plain and len(powers) == 2 and (least := min(powers)) + 1 in powers:
                    slope = ring.whole_power(powers[least + 1], -1)
                    yield difference(ZERO, ring.product(powers[least], slope))


_equations = lru_cache(maxsize=16)(_Equations)


def _substituted(
    ring: Ring, terms: Polynomial, values: Mapping[str, Polynomial], otherwise: Polynomial
) -> Polynomial:
    try:
        return ring.substituted(terms, values)
    except Undefined:
        return otherwise


class Structure:
    """See `structure_of`."""

    def __init__(
        self, equations: _Equations, fixed: Mapping[str, float], limits: Mapping[str, Interval]
    ) -> None:
        self._equations, self._ring = equations, equations.ring
        self._values = Values(equations.ring, fixed, limits)
        self.states = equations.states
        self._faces: dict[frozenset[tuple[str, float]], Face] = {}

    @cached_property
    def levels(self) -> dict[str, list[float]]:
        """By state, the levels that it has on some invariant face. Zero comes first."""
        own = {state: [*levels] for state, levels in self._own_levels.items()}
        faces = [{}] + [{state: level} for state, levels in own.items() for level in levels]
        zeros = dict.fromkeys(self.states, 0.0)
        # 0/0 where the whole population is zero must not hide the faces on which it is not.
        held = {s for face in faces for s, x in self._largest(zeros | face, True).items() if not x}
        levels = {state: [0.0] * (state in held) + own.get(state, []) for state in self.states}
        return {state: found for state, found in levels.items() if found}

    def invariant_face(self, candidate: Face) -> Face:
        """The most of these states that stay at these levels. It is empty if none does."""
        key = frozenset(candidate.items())
        if key not in self._faces:
            self._faces[key] = self._largest(candidate)
        return self._faces[key]

    def is_undecided(self, state: str, candidate: Face) -> bool:
        """Whether functions that the algebra cannot see through keep this state from the face."""
        rest = self._rest(state, {s: x for s, x in candidate.items() if self._is_level(s, x)})
        symbols = self._ring.symbols
        return rest is not None and any(
            symbols[number].operation not in ("", "sum") for key in rest for number, _ in key
        )

    def blocks(self, face: Face) -> list[list[str]]:
        """The diagonal blocks of the Jacobian on an invariant face, whose eigenvalues are its own.

        Each lies along the face or across it, and none depends on a later one.
        """
        return strong_components({state: self._slopes(state, face) for state in self.states})

    def totals(self, preferred: Iterable[str] = ()) -> list[Total]:
        """A basis of the linear conserved totals. Each one's own state is the first preferred."""
        if not self._null_space:
            return []
        states, changes = self.states, self._equations.changes
        index = {state: k for k, state in enumerate(states)}
        preference = {index[s]: rank for rank, s in enumerate(dict.fromkeys((*preferred, *states)))}
        found = []
        for own, row in with_own_states([*map(dict, self._null_space)], preference).items():
            weights = {states[k]: row[k] for k in sorted(row)}
            change = combination((weight, changes[state]) for state, weight in weights.items())
            found.append(Total(states[own], weights, self._is_zero(change)))
        return found

    def total_count(self, face: Face) -> int:
        """How many totals the other states conserve on an invariant face.

        The equilibria there are not isolated unless each of these is held.
        """
        rests = {k: self._rest(s, face) for k, s in enumerate(self.states) if s not in face}
        changes = {k: rest for k, rest in rests.items() if rest is not None}
        return len(null_space(self._equations.balances_of(changes), [*changes], self._values))

    @cached_property
    def _null_space(self) -> Sequence[Mapping]:
        return null_space(self._equations.balances, range(len(self.states)), self._values)

    @cached_property
    def _own_levels(self) -> dict[str, dict[float, Polynomial]]:
        """The levels besides zero, each of which is an invariant face by itself."""
        levels: dict[str, dict[float, Polynomial]] = {}
        for state, roots in self._equations.roots.items():
            for root in roots:
                try:
                    level = float(self._values.coefficient(root).value)
                    change = self._equations.changes[state]
                    rest = self._ring.substituted(change, {state: root}, self._values.signs)
                except (ArithmeticError, ValueError):
                    continue
                if level and self._is_zero(rest):
                    levels.setdefault(state, {}).setdefault(level, root)
        return levels

    def _is_level(self, state: str, level: float) -> bool:
        return not level or level in self._own_levels.get(state, ())

    def _is_zero(self, terms: Polynomial) -> bool:
        try:
            return not terms or self._values.is_zero(terms)
        except (ArithmeticError, ValueError):
            return False

    def _largest(self, candidate: Face, undefined_stays: bool = False) -> Face:
        face = {state: level for state, level in candidate.items() if self._is_level(state, level)}
        suspects: Collection[str] = list(face)
        while suspects:
            rests = {state: self._rest(state, face) for state in suspects}
            fed = [s for s, rest in rests.items() if rest is not None and not self._is_zero(rest)]
            if not (fed or undefined_stays):  # with fewer states at zero it may be defined
                fed = [s for s, rest in rests.items() if rest is None]
            for state in fed:
                del face[state]
            readers = (reader for state in fed for reader in self._equations.readers[state])
            unsure = (state for state, rest in rests.items() if rest is None and fed)
            suspects = {state for state in (*readers, *unsure) if state in face}
        return face

    def _rest(self, state: str, face: Face) -> Polynomial | None:
        """The state's change on a face; None if it is undefined there."""
        equations, asked = self._equations, []
        read = frozenset(filter(face.__contains__, equations.reads[state]))
        at_zero = not any(map(face.__getitem__, read))
        if at_zero and (state, read) in equations.rests:
            return equations.rests[state, read]

        def signs(terms: Polynomial) -> tuple[int, int]:
            asked.append(terms)
            return self._values.signs(terms)

        levels = {s: self._own_levels[s][face[s]] if face[s] else ZERO for s in read}
        try:
            rest = self._ring.substituted(equations.changes[state], levels, signs)
        except Undefined:
            return None
        if at_zero and not asked:
            equations.rests[state, read] = rest
        return rest

    def _slopes(self, state: str, face: Face) -> set[str]:
        """The states on the same side of the face by which this one's derivative may not be 0."""
        if face.get(state):  # the whole equation has the factor
            return set()
        reads, across = self._equations.reads[state], state in face
        zeros = {self._ring.numbers[name] for name in reads if face.get(name) == 0}
        if not zeros:
            return {name for name in reads if (name in face) == across}
        names: set[str] = set()
        for monomial in self._equations.changes[state]:
            vanishing = [pair for pair in monomial if pair[0] in zeros and pair[1] > 0]
            if sum(exponent for _, exponent in vanishing) <= across:
                names.update(
                    *(self._ring.symbols[number].names for number, _ in vanishing or monomial)
                )
        return {name for name in names & reads if (name in face) == across}
