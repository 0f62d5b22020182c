"""All equilibria as families with as few unknowns as linear elimination leaves.

An equation that factors splits the work into cases, and two cases cross where both factors vanish.
Solutions that exist only for special values of the parameters are left out.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy

from contlab.epidemics.derivation.rational import (
    Expr,
    Quotient,
    TooLarge,
    coefficients,
    factors,
    is_zero,
    tidy,
)
from contlab.epidemics.derivation.system import System

_MAX_CASES = 400  # each factor can double the cases, so a large model may never finish


@dataclass(frozen=True)
class Case:
    equations: tuple[Expr, ...]  # what is left to solve
    unknowns: tuple[Expr, ...]
    state: dict[Expr, Expr]  # the others, in terms of the unknowns
    before: dict[Expr, Expr]  # the same before the last unknown was solved for
    excluded: tuple[Expr, ...] = ()  # an earlier case covers the zeros of these
    crossings: tuple[Expr, ...] = ()  # where one vanishes, a later case crosses this one
    divided: bool = False  # the equation was divided by its unknown, to remove the root 0
    brief: bool = False  # long coefficients are given names

    @property
    def is_isolated(self) -> bool:
        """Whether it is in closed form, or one scalar equation."""
        return len(self.equations) == len(self.unknowns) <= 1


def cases(
    system: System,
    equations: Sequence[Expr],
    zero: Collection[Expr] = (),
    keep: Collection[Expr] = (),
    brief: bool = False,
) -> list[Case]:
    """The solutions with the states `zero` at zero. The states `keep` are eliminated last."""
    poles = tuple(dict.fromkeys(pole for equation in equations for pole in _poles(equation)))
    given = tuple(map(system.condensed, equations) if brief else equations)
    start = Case(given, tuple(system.states), {}, {}, excluded=poles, brief=brief)
    if zero:
        start = _substituted(system, start, dict.fromkeys(zero, sympy.S.Zero))
    found: list[Case] = []
    pending = [start]
    for _ in range(_MAX_CASES + len(equations)):
        if not pending:
            return found
        try:
            steps = list(_steps(system, pending.pop(), keep))
        except ZeroDivisionError:  # the model is not defined there
            continue
        found += [case for case, is_final in steps if is_final]
        pending += [case for case, is_final in reversed(steps) if not is_final]
    raise TooLarge


@lru_cache(maxsize=1024)
def _poles(expression: Expr) -> list[Expr]:
    try:
        quotient = Quotient(expression)
    except TooLarge:  # as a force of infection is, over the sizes of many groups
        return [pole for part in expression.args for pole in _poles(part)]
    return [] if quotient.bottom.is_constant() else [quotient.expression(quotient.bottom)]


def _steps(system: System, case: Case, keep: Collection[Expr]) -> Iterator[tuple[Case, bool]]:
    if any(map(is_zero, case.excluded)):
        return
    barred = {part for each in case.excluded for part in factors(each)}
    split = []
    for equation in case.equations:
        if not is_zero(equation):
            parts = [p for p in factors(equation) if _can_vanish(p, case) and p not in barred]
            if not parts:
                return
            split.append(parts)
    equations = [sympy.Mul(*parts) for parts in split]
    if several := [index for index, parts in enumerate(split) if len(parts) > 1]:
        index = min(several, key=lambda i: (not any(p in keep for p in split[i]), i))
        parts = sorted(split[index], key=lambda part: (part not in keep, sympy.count_ops(part)))
        for number, part in enumerate(parts):
            chosen = (*equations[:index], part, *equations[index + 1 :])
            excluded = (*case.excluded, *parts[:number])
            crossings = (*case.crossings, *parts[number + 1 :])
            yield replace(case, equations=chosen, excluded=excluded, crossings=crossings), False
        return
    case = replace(case, equations=tuple(dict.fromkeys(equations)))
    if pivot := _pivot(case, keep):
        equation, x, (constant, slope) = pivot
        others = tuple(each for each in case.equations if each != equation)
        changes = {x: tidy(-constant / slope)}
        yield from _if_defined(system, replace(case, equations=others), changes, slope)
        if slope.has(*case.unknowns):
            yield replace(case, equations=(*others, slope, constant)), False
    elif case.is_isolated and case.unknowns and _has_root_zero(system, case):
        (equation,), (x,) = case.equations, case.unknowns
        at_zero = replace(case, equations=(), crossings=(*case.crossings, equation.diff(x)))
        yield from _if_defined(system, at_zero, {x: sympy.S.Zero}, sympy.S.One)
        yield replace(case, divided=True), True
    elif len(case.unknowns) != 1 or len(case.equations) <= 1:
        yield case, True


def _if_defined(
    system: System, case: Case, changes: dict[Expr, Expr], divisor: Expr
) -> Iterator[tuple[Case, bool]]:
    try:
        yield (
            _substituted(system, replace(case, excluded=(*case.excluded, divisor)), changes),
            False,
        )
    except ZeroDivisionError:
        return


def _can_vanish(factor: Expr, case: Case) -> bool:
    return not factor.free_symbols.isdisjoint(case.unknowns) and not isinstance(
        factor, sympy.exp | sympy.cosh
    )


def _has_root_zero(system: System, case: Case) -> bool:
    try:
        return is_zero(system.put(case.equations[0], {case.unknowns[0]: sympy.S.Zero}))
    except ZeroDivisionError:
        return False


def _pivot(case: Case, keep: Collection[Expr]) -> tuple[Expr, Expr, list[Expr]] | None:
    """The simplest equation that is linear in an unknown, that unknown, and the coefficients."""
    options = []
    kept = [x for x in keep if x in case.unknowns]
    for equation in case.equations:
        symbols = equation.free_symbols
        present = [x for x in case.unknowns if x in symbols]
        for x in present:
            if (parts := coefficients(equation, x)) and len(parts) == 2:
                is_last = kept == [x] and parts[0] != 0
                varies = bool(parts[1].has(*present))
                rank = (
                    is_last,
                    varies,
                    len(present),
                    x in kept[-1:],
                    len(sympy.Add.make_args(equation)),
                )
                options.append((rank, (equation, x, parts)))
    return min(options, key=lambda option: option[0])[1] if options else None


def _substituted(system: System, case: Case, changes: dict[Expr, Expr]) -> Case:
    def put(expression: Expr) -> Expr:
        return simplest(system.put(expression, changes)) if expression.has(*changes) else expression

    simplest = system.condensed if case.brief else tidy

    return Case(
        equations=tuple(map(put, case.equations)),
        unknowns=tuple(x for x in case.unknowns if x not in changes),
        state={x: put(formula) for x, formula in case.state.items()} | changes,
        before=case.state,
        brief=case.brief,
        excluded=tuple(map(put, case.excluded)),
        crossings=tuple(map(put, case.crossings)),
    )
