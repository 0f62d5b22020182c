"""A model's equations with every name resolved, once for all values of its parameters."""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from contlab.model.effort import MAX_DERIVATIVE_WORK, Effort
from contlab.model.expression import RESERVED, Node
from contlab.model.parser import is_name, parse, parse_signature
from contlab.model.scope import Scope, place
from contlab.model.shapes import Shape, Trees, shape_of
from contlab.support.errors import InputError

# Beyond these, reading and compiling a model would seem to hang.
MAX_STATES = 20_000
MAX_MODEL_TERMS = 2_000_000
MAX_MODEL_WORK = 4 * MAX_DERIVATIVE_WORK
# With more states than this, equations of one shape are compiled together.
MAX_UNGROUPED = 32

Entries = tuple[tuple[str, str], ...]


class Resolved(NamedTuple):
    scope: Scope
    trees: Trees
    states: tuple[str, ...]
    used: frozenset[str]
    used_parameters: tuple[str, ...]


@lru_cache(maxsize=64)
def resolve(equations: Entries, functions: Entries, parameters: tuple[str, ...]) -> Resolved:
    states = tuple(state for state, _ in equations)
    if len(states) > MAX_STATES:
        raise InputError(f"the model has {len(states):,} states, and the limit is {MAX_STATES:,}")
    named = [(name, "a state") for name in states] + [(name, "a parameter") for name in parameters]
    _check_names(named + [(parse_signature(key)[0], "a function") for key, _ in functions])
    scope = Scope(dict(functions), [*states, *parameters])
    with scope.sharing_one_budget(len(states)):
        nodes, shapes = zip(*_written_out(scope, equations), strict=True)
    trees = Trees(nodes)
    trees.shapes = shapes
    used = frozenset().union(*(shape.names for shape in shapes))
    return Resolved(scope, trees, states, used, tuple(p for p in parameters if p in used))


def _written_out(scope: Scope, equations: Entries) -> Iterator[tuple[Node, Shape]]:
    """Each equation's tree and its shape. What a renaming cannot change is checked once."""
    states = {state for state, _ in equations}
    effort, terms, work = Effort(states), 0, 0
    plain: set[object] = set()  # the forms that passed, and hold nothing to write out
    works: dict[object, int] = {}
    repeats: Counter[object] = Counter()
    for state, text in equations:
        with place(f"equation {state}"):
            shape = shape_of(tree := parse(text))
            if shape.form not in plain or not scope.variables.issuperset(shape.names):
                if (expanded := scope.expanded(text).node) is tree:
                    plain.add(shape.form)
                else:
                    shape = shape_of(tree := expanded)
            key = shape.form, tuple(map(states.__contains__, shape.names))
            if key not in works:
                works[key] = effort.work(tree)
            repeats[key] += 1
            terms += len(shape.form)
            work += works[key] if repeats[key] <= MAX_UNGROUPED else 0
            if terms > MAX_MODEL_TERMS:
                raise InputError(f"takes the model past {MAX_MODEL_TERMS:,} terms in all")
            if work > MAX_MODEL_WORK:
                raise InputError("with it, the model's derivatives take too long to compile")
        yield tree, shape


def _check_names(named: list[tuple[str, str]]) -> None:
    roles: dict[str, str] = {}
    for name, role in named:
        if not is_name(name):
            raise InputError(f"'{name}' cannot name {role}: use letters, digits and '_'")
        if name in RESERVED:
            raise InputError(f"'{name}' is built in and cannot name {role}; rename it")
        if name in roles:
            raise InputError(f"'{name}' is defined twice: as {roles[name]} and as {role}")
        roles[name] = role
