"""What a model's equations say exactly: invariant faces, blocks and conserved totals.

A *face* gives some states their levels, as {"E": 0, "I": 0} or {"x": 1}. It is invariant if those
states stay there whatever the others do. All of this is taken from the syntax tree in rational
arithmetic, and none from sampled numbers. It holds wherever the equations are defined.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache

from contlab.model.coefficients import FixedValues, Interval, exactly
from contlab.model.components import strong_components
from contlab.model.expansion import Expansion
from contlab.model.expression import Node
from contlab.model.model import Model, kind_of, right_sides, used_parameters
from contlab.model.polynomials import ZERO, Polynomial, Undefined, combination
from contlab.model.ranges import Ranges
from contlab.model.substitution import Substitution
from contlab.model.totals import Total, Weights, null_space, with_own_states
from contlab.model.written import texts_of

Face = Mapping[str, float]


def structure_of(
    model: Model, free: Mapping[str, Interval] | None = None, trees: tuple[Node, ...] = ()
) -> "Structure":
    """What holds for all values of the `free` parameters in their ranges, and the others' own.

    So a parameter that is not free and is zero switches its terms off. States keep within their
    bounds, unless `free` gives them other ranges. `trees`, if given, stand in for the equations.
    """
    free = free or {}
    fixed = {name: model.parameters[name] for name in used_parameters(model) if name not in free}
    return _structure(
        model.states,
        trees or right_sides(model),
        kind_of(model).discrete,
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
    off = tuple(name for name, x in fixed if not x and exactly(x) == 0)
    expansion = _expansion(states, trees, discrete, tuple(name for name, _ in fixed), off)
    return Structure(expansion, dict(fixed), dict(limits))


_expansion = lru_cache(maxsize=16)(Expansion)


class Structure:
    """See `structure_of`."""

    def __init__(
        self, expansion: Expansion, fixed: Mapping[str, float], limits: Mapping[str, Interval]
    ) -> None:
        self.expansion, self._ring, self.states = expansion, expansion.ring, expansion.states
        self.values = FixedValues(expansion.ring, fixed)
        self._ranges = Ranges(self.values, limits)
        self._faces: dict[frozenset[tuple[str, float]], Face] = {}

    @cached_property
    def levels(self) -> dict[str, list[float]]:
        """By state, the levels that it has on some invariant face. Zero comes first.

        Where zeros give 0/0 it goes by `possible_face`, so `invariant_face` has the last word.
        """
        own = {state: [*levels] for state, levels in self._own_levels.items()}
        zeros = dict.fromkeys(self.states, 0.0)
        held = set(self.possible_face(zeros))
        # A level such as full coverage may stop what feeds another state.
        useful = [s for s in own if not held.issuperset({*self.expansion.readers[s]} - {s})]
        faces = [{state: level} for state in useful for level in own[state]]
        for face in [{state: own[state][0] for state in useful}, *faces]:
            if any(self._stops(state, face, held) for state in face):
                held.update(s for s, x in self.possible_face(zeros | face).items() if not x)
        for state in held:
            own[state] = [0.0, *own.get(state, [])]
        return {state: own[state] for state in self.states if state in own}

    def invariant_face(self, candidate: Face) -> Face:
        """The most of these states that stay at these levels. It is empty if none does."""
        key = frozenset(candidate.items())
        if key not in self._faces:
            self._faces[key] = self._largest(candidate)
        return self._faces[key]

    def possible_face(self, candidate: Face) -> Face:
        """The same, but S*I/N counts as zero where all three are, as it is with I alone."""
        return self._largest(candidate, hopeful=True)

    def vanishes(self, tree: Node) -> bool:
        """Whether an expression in the model's names is zero throughout."""
        try:
            decided = Substitution(self._ring, {}, self.signs)(self.expansion.expanded(tree))
        except Undefined:
            return False
        return self.is_zero(decided)

    def is_zero(self, terms: Polynomial) -> bool:
        return self.values.is_zero(self._ring.reduced(terms))

    def signs(self, terms: Polynomial) -> tuple[int, int]:
        """The least and the greatest sign that a polynomial may have."""
        return self._ranges.signs(frozenset(terms.items()))

    def root(self, state: str, level: float) -> Polynomial:
        """One of `levels`, in the fixed parameters."""
        return self.expansion.roots[state][self._own_levels[state][level]] if level else ZERO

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
        blocks = strong_components({state: self._slopes(state, face) for state in self.states})
        # What is across the face may act on what is along it, but not the other way.
        return sorted(blocks, key=lambda block: block[0] not in face)

    def totals(self, preferred: Iterable[str] = ()) -> list[Total]:
        """A basis of the linear conserved totals. Each one's own state is the first preferred."""
        if not self._null_space:
            return []
        states, reduced = self.states, self.expansion.reduced
        index = {state: k for k, state in enumerate(states)}
        preference = {index[s]: rank for rank, s in enumerate(dict.fromkeys((*preferred, *states)))}
        found = []
        for own, row in with_own_states([*map(dict, self._null_space)], preference).items():
            weights = {states[k]: row[k] for k in sorted(row)}
            change = combination((weight, reduced(state)) for state, weight in weights.items())
            found.append(Total(states[own], weights, self.values.is_zero(change)))
        return found

    def total_count(self, face: Face) -> int:
        """How many totals the other states conserve on an invariant face.

        The equilibria there are not isolated unless each of these is held.
        """
        rests = {k: self._rest(s, face) for k, s in enumerate(self.states) if s not in face}
        changes = {k: rest for k, rest in rests.items() if rest is not None}
        return len(null_space(self.expansion.balances_of(changes), [*changes], self.values))

    @cached_property
    def _null_space(self) -> Sequence[Weights]:
        return null_space(self.expansion.balances, range(len(self.states)), self.values)

    @cached_property
    def _own_levels(self) -> dict[str, dict[float, int]]:
        """The levels besides zero that are invariant faces by themselves, each with its root."""
        levels: dict[str, dict[float, int]] = {}
        for state, roots in self.expansion.roots.items():
            for place, root in enumerate(roots):
                rest = self.expansion.rest(state, frozenset([(state, place)]), self._ranges, False)
                with suppress(ArithmeticError, ValueError):
                    if self._is_still(rest) and (x := float(self.values.coefficient(root).value)):
                        levels.setdefault(state, {}).setdefault(x, place)
        return levels

    def _is_level(self, state: str, level: float) -> bool:
        return not level or level in self._own_levels.get(state, ())

    def _is_still(self, rest: Polynomial | None) -> bool:
        return rest is not None and (not rest or self.values.is_zero(rest))

    def _stops(self, state: str, face: Face, held: Collection[str]) -> bool:
        """Whether a state that reads this one, and is not yet held, may stay zero on the face."""
        reads = self.expansion.reads
        return any(
            self._is_still(self._rest(reader, {s: face.get(s, 0) for s in reads[reader]}, True))
            for reader in self.expansion.readers[state]
            if reader not in held and reader not in face
        )

    def _largest(self, candidate: Face, hopeful: bool = False) -> Face:
        face = {state: level for state, level in candidate.items() if self._is_level(state, level)}
        suspects, undefined = set(face), set[str]()
        while suspects or undefined:
            fed = set()
            for state in suspects:
                undefined.discard(state)
                rest = self._rest(state, face, hopeful)
                if rest is None and not hopeful:
                    undefined.add(state)
                elif not self._is_still(rest) or (hopeful and self._has_pole(state, face)):
                    fed.add(state)
            if not fed:  # last, since with fewer states at zero they may be defined
                fed, undefined = undefined, set()
            for state in fed:
                del face[state]
            suspects = {s for state in fed for s in self.expansion.readers[state] if s in face}
        return face

    def _has_pole(self, state: str, face: Face) -> bool:
        """Whether its own level leaves its equation undefined, as zero does x*log(x)."""
        return self._rest(state, {state: face[state]}) is None and self._rest(state, face) is None

    def _rest(self, state: str, face: Face, hopeful: bool = False) -> Polynomial | None:
        read = filter(face.__contains__, self.expansion.reads[state])
        places = frozenset([(s, self._own_levels[s][face[s]] if face[s] else None) for s in read])
        return self.expansion.rest(state, places, self._ranges, hopeful)

    def _slopes(self, state: str, face: Face) -> set[str]:
        """The states on the same side of the face by which this one's derivative may not be 0."""
        if face.get(state):  # the whole equation has the factor
            return set()
        reads, across = self.expansion.reads[state], state in face
        zeros = {self._ring.numbers[name] for name in reads if face.get(name) == 0}
        if not zeros:
            return {name for name in reads if (name in face) == across}
        names: set[str] = set()
        for monomial in self.expansion.changes[state]:
            vanishing = [pair for pair in monomial if pair[0] in zeros and pair[1] > 0]
            if sum(exponent for _, exponent in vanishing) <= across:
                names.update(
                    *(self._ring.symbols[number].names for number, _ in vanishing or monomial)
                )
        return {name for name in names & reads if (name in face) == across}
