"""Which states carry the infection, and which terms are new infections."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import sympy
from sympy.utilities.iterables import strongly_connected_components

from contlab.epidemics.derivation.functions import value
from contlab.epidemics.derivation.rational import Expr, is_zero
from contlab.epidemics.derivation.system import Assignment, System
from contlab.epidemics.derivation.writing import written
from contlab.model.structure import Face

_INFECTIVE_NAME = re.compile(r"[Ii](_\w+|\d+|[a-zA-Z]|nf\w*)?")
_MOST_SEARCHED = 60  # states
_RARE = 1e-9  # the size of each infected state as the infection invades
_CANCELLED = 1e-9  # relative; a smaller net gain is rounding


class Split(NamedTuple):
    new: dict[Expr, Expr]  # by infected state
    doubts: list[str]  # each choice that could have gone the other way


def inferred(system: System) -> list[Expr]:
    """The smallest sets of states that stay empty once empty, and grow at the cost of another.

    A model without susceptibles, such as I' = beta I (1 - I) - gamma I, is known by its names, or
    by the shape of Ross and Macdonald's.
    """
    at = system.at(1)
    groups = _candidates(system, system.states, ())
    found = [group for group in groups if _is_named(group) or _hosts(system, group, at)]
    found = found or [group for group in groups if _infect_one_another(system, group, at)]
    found = [g for g in found if not any(_harbours(system, g, other, at) for other in found)]
    chosen = {x for group in found for x in group}
    hosts = {x for group in found for x in _hosts(system, group, at)} - chosen
    while found:
        # A strain that arises from another stays empty only while that one does.
        at = at | dict.fromkeys(chosen, 0.0)
        groups = _candidates(system, [x for x in system.states if x not in chosen | hosts], chosen)
        found = [g for g in groups if _is_named(g) or hosts & _hosts(system, g, at)]
        chosen |= {x for group in found for x in group}
    return [x for x in system.states if x in chosen]


def _candidates(system: System, states: list[Expr], empty: Collection[Expr]) -> list[list[Expr]]:
    """The smallest groups of these states that stay empty, while the `empty` ones are."""

    def within(group: list[Expr], largest: Callable[[Face], Face]) -> list[Expr]:
        face = largest({x.name: 0.0 for x in (*group, *empty)})
        return [x for x in group if x.name in face]

    # A set that empties a denominator does not stay empty, but parts of it may.
    not_filling = partial(within, largest=system.structure.possible_face)
    staying_empty = partial(within, largest=system.structure.invariant_face)
    if len(whole := not_filling(states)) > _MOST_SEARCHED:
        return _cycles(system, whole)
    found: list[list[Expr]] = []
    pending, seen = [whole], set()
    while pending:
        if not (group := pending.pop()) or tuple(group) in seen:
            continue
        seen.add(tuple(group))
        for x in list(smallest := group):
            if x in smallest:
                smallest = staying_empty([y for y in smallest if y != x]) or smallest
        if (smallest := staying_empty(smallest)) and smallest not in found:
            found.append(smallest)
            pending += [not_filling([y for y in group if y != x]) for x in smallest]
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
    """A gain is a new infection if it draws on an uninfected state, or on a pool such as N - I.

    `free` is the disease-free state.
    """
    inside = system.generic(1)
    at = inside | {x: value(formula, inside) for x, formula in free.items()}
    terms = {x: list(_terms(system.sides[x], system.states)) for x in system.states}
    healthy = [x for x in system.states if x not in infected]
    new: dict[Expr, list[Expr]] = {x: [] for x in infected}
    own, shared, unmatched = [], [], []
    for x in infected:
        for term in terms[x]:
            slopes = {y: term.diff(y) for y in infected if term.has(y)}
            origins = [y for y, slope in slopes.items() if value(slope, at) > 0]
            losers = {y for y in system.states if y != x and -term in terms[y]}
            if not origins or (losers and losers.isdisjoint(healthy)):
                continue
            if not losers.isdisjoint(infected):  # a virion takes a cell, or a patient a bed
                shared.append((x, term))
            elif any(slope.has(*system.states) for slope in slopes.values()):
                draws = any(_effect(term, y, inside) > 0 for y in healthy) or any(
                    part.is_Add and _is_pool(part, system.states) and value(part, at) != 0
                    for part in sympy.Mul.make_args(term)
                )
                if draws or (origins == [x] and not system.discrete):
                    new[x].append(term)
                else:  # as survival under crowding, or a share of a saturating treatment
                    unmatched.append((x, term))
            elif origins == [x]:
                if not system.discrete:
                    own.append((x, term))
            elif (rates := term.free_symbols - {*infected}) and not system.sides[origins[0]].has(
                *rates
            ):
                unmatched.append((x, term))
    doubts = []
    for chosen in (own, shared, unmatched):
        is_new = chosen is own or not any(new.values())
        for x, term in chosen:
            if is_new:
                new[x].append(term)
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


def _is_named(group: list[Expr]) -> bool:
    return any(_INFECTIVE_NAME.fullmatch(x.name) for x in group)


def _effect(expression: Expr, of: Expr, at: Assignment) -> float:
    return value(expression.diff(of), at) if expression.has(of) else 0


def _hosts(system: System, group: list[Expr], at: Assignment, net: bool = False) -> set[Expr]:
    """The states at whose cost the group grows: one of its members, or with `net` their sum."""
    rare = at | dict.fromkeys(group, _RARE)

    def feeds(host: Expr) -> bool:
        effects = (_effect(system.sides[x], host, rare) for x in group)
        if not net:
            return any(x > 0 for x in effects)
        gains = list(effects)
        return sum(gains) > _CANCELLED * max(map(abs, gains))

    return {
        host
        for host in system.states
        if host not in group
        and any(_effect(system.sides[host], x, rare) < 0 for x in group)
        and feeds(host)
    }


def _harbours(system: System, group: list[Expr], other: list[Expr], at: Assignment) -> bool:
    """Whether the group is a population in which the other spreads, as all the mosquitoes are."""
    overlaps = not {*group}.isdisjoint(other)
    if group == other or not (overlaps or (_is_named(other) and not _is_named(group))):
        return False
    hosts = _hosts(system, other, at)
    is_rival = _hosts(system, group, at, net=True) & {*hosts, *other}
    return not hosts.isdisjoint(group) and not is_rival


def _infect_one_another(system: System, group: list[Expr], at: Assignment) -> bool:
    """Whether each gains from another, and the less the fuller it is."""
    rare = at | dict.fromkeys(group, _RARE)
    return all(
        any(
            _effect(system.sides[x], y, rare) > 0 > _effect(system.sides[x].diff(y), x, rare)
            for y in group
            if y != x
        )
        for x in group
    )
