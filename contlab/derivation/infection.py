"""Which states carry the infection, and which terms are new infections."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import sympy
from sympy.utilities.iterables import strongly_connected_components

from contlab.derivation.functions import value
from contlab.derivation.rational import Expr, is_zero
from contlab.derivation.system import System, Values
from contlab.derivation.writing import written

_INFECTIVE_NAME = re.compile(r"[Ii](_\w+|\d+|[a-zA-Z]|nf\w*)?")
_MOST_SEARCHED = 60  # states


class Split(NamedTuple):
    new: dict[Expr, Expr]  # by infected state
    doubts: list[str]  # each choice that could have gone the other way


def inferred(system: System) -> list[Expr]:
    """The smallest sets of states that stay empty once empty, and grow at the cost of another.

    A model without susceptibles, such as I' = beta I (1 - I) - gamma I, is known by its names.
    """
    at = system.at(1)
    whole = _staying_empty(system, system.states, at)
    found = _smallest(system, whole, at) if len(whole) <= _MOST_SEARCHED else _cycles(system, whole)
    chosen = {
        x
        for group in found
        if any(_INFECTIVE_NAME.fullmatch(x.name) for x in group)
        or _feeds_on_others(system, group, at)
        for x in group
    }
    return [x for x in system.states if x in chosen]


def _smallest(system: System, whole: list[Expr], at: Values) -> list[list[Expr]]:
    found: list[list[Expr]] = []
    pending, seen = [whole], set()
    while pending:
        if not (group := pending.pop()) or tuple(group) in seen:
            continue
        seen.add(tuple(group))
        for x in list(smallest := group):
            if x in smallest:
                smallest = _staying_empty(system, [y for y in smallest if y != x], at) or smallest
        if smallest not in found:
            found.append(smallest)
            pending += [_staying_empty(system, [y for y in group if y != x], at) for x in smallest]
    return found


def _cycles(system: System, whole: list[Expr]) -> list[list[Expr]]:
    """The groups whose states all act on one another; quicker, but it may keep too many."""
    if len(whole) == len(system.states):
        return []
    members = set(whole)
    edges = [(x, y) for x in whole for y in system.sides[x].free_symbols & members]
    return [group for group in strongly_connected_components((whole, edges)) if len(group) > 1]


def sources(system: System, infected: list[Expr]) -> dict[Expr, Expr]:
    """What enters each infected state while all are empty."""
    empty = dict.fromkeys(infected, sympy.S.Zero)
    inflows = {x: system.put(system.sides[x], empty) for x in infected}
    return {x: inflow for x, inflow in inflows.items() if not is_zero(system.in_parameters(inflow))}


def split(system: System, infected: list[Expr], free: Mapping[Expr, Expr]) -> Split:
    """A gain is a new infection if it needs more than the infected state that it comes from.

    `free` is the disease-free state.
    """
    at = system.generic(1)
    at |= {x: value(formula, at) for x, formula in free.items()}
    terms = {x: list(_terms(system.sides[x], system.states)) for x in infected}
    new: dict[Expr, list[Expr]] = {x: [] for x in infected}
    own, unmatched = [], []
    for x in infected:
        for term in terms[x]:
            slopes = {y: term.diff(y) for y in infected if term.has(y)}
            origins = [y for y, slope in slopes.items() if value(slope, at) > 0]
            if not origins or any(-term in terms[y] for y in infected if y != x):
                continue
            if any(slope.has(*system.states) for slope in slopes.values()):
                new[x].append(term)
            elif origins == [x]:
                own += [] if system.discrete else [(x, term)]
            elif (rates := term.free_symbols - {*infected}) and not system.sides[origins[0]].has(
                *rates
            ):
                unmatched.append((x, term))
    is_bare = not any(new.values()) and not own
    doubts = []
    for chosen, is_new in ((own, True), (unmatched, is_bare)):
        for x, term in chosen:
            new[x] += [term] * is_new
            role = "a new infection" if is_new else "a transition, not as a new infection"
            doubts.append(f"{written(term)} in the equation of {x.name} is counted as {role}")
    return Split({x: sympy.Add(*parts) for x, parts in new.items()}, doubts)


def _terms(expression: Expr, states: list[Expr]) -> Iterator[Expr]:
    """Multiplied out, but for sums of parameters and for pools such as N - I."""
    if expression.is_Add:
        for part in expression.args:
            yield from _terms(part, states)
        return
    parts = sympy.Mul.make_args(expression)
    for index, part in enumerate(parts):
        if part.is_Add and part.has(*states) and not _is_pool(part, states):
            rest = sympy.Mul(*parts[:index], *parts[index + 1 :])
            for term in part.args:
                yield from _terms(rest * term, states)
            return
    yield expression


def _is_pool(total: Expr, states: list[Expr]) -> bool:
    return all(term.has(*states) == term.could_extract_minus_sign() for term in total.args)


def _staying_empty(system: System, group: list[Expr], at: Values) -> list[Expr]:
    """The largest part of the group into which nothing flows while it is empty."""
    while True:
        point = at | dict.fromkeys(group, 0.0)
        # Undefined counts as empty: S I/N is 0/0 when all states are.
        kept = []
        for x in group:
            if abs(value(system.sides[x], point)) > 0:
                point[x] = at[x]
            else:
                kept.append(x)
        if kept == group:
            is_defined = all(value(system.sides[x], point) == 0 for x in group)
            return (
                group if is_defined or group == system.states else _without_poles(system, group, at)
            )
        group = kept


def _without_poles(system: System, group: list[Expr], at: Values) -> list[Expr]:
    tiny = at | {x: 1e-200 * at[x] for x in group}
    kept = [x for x in group if abs(value(system.sides[x], tiny)) < 1e-100]
    return group if kept == group else _staying_empty(system, kept, at)


def _feeds_on_others(system: System, group: list[Expr], at: Values) -> bool:
    rare = at | dict.fromkeys(group, 1e-9)

    def effect(on: Expr, of: Expr) -> float:
        return value(system.sides[on].diff(of), rare) if system.sides[on].has(of) else 0

    return any(
        any(effect(x, host) > 0 for x in group) and any(effect(host, x) < 0 for x in group)
        for host in system.states
        if host not in group
    )
