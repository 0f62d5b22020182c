"""The Routh-Hurwitz and Jury conditions on a family of equilibria."""

from collections.abc import Sequence
from contextlib import suppress

import sympy

from contlab.epidemics.derivation.checking import Numbers, agree, mp, require
from contlab.epidemics.derivation.draft import LONG, Draft
from contlab.epidemics.derivation.elimination import Case
from contlab.epidemics.derivation.rational import (
    Expr,
    TooLarge,
    characteristic,
    factors,
    is_zero,
    tidy,
)
from contlab.epidemics.derivation.records import Condition, Formula
from contlab.epidemics.derivation.writing import written

MOST_STATES = 4  # `criteria` goes up to this degree
_MOST_OPERATIONS = 1500  # a larger expression takes long to simplify, and seldom comes out short


def criteria(a: Sequence[Expr], discrete: bool) -> dict[str, tuple[Expr, list[Expr]]]:
    """By type: what vanishes and what is positive, for z^n + a1 z^(n-1) + ... + an.

    The inequality keeps the critical pair complex, which rules out neutral saddles.
    """
    found: dict[str, tuple[Expr, list[Expr]]]
    if not discrete:
        found = {"LP": (a[-1], [])}
        match a:
            case [a1, a2]:
                found["H"] = a1, [a2]
            case [a1, a2, a3]:
                found["H"] = a1 * a2 - a3, [a2]
            case [a1, a2, a3, a4]:
                found["H"] = a1 * a2 * a3 - a3**2 - a1**2 * a4, [a1 * a3]
        return found
    alternating = sum((-1) ** k * x for k, x in enumerate(a, 1))
    found = {"LP": (1 + sum(a), []), "PD": (1 + alternating, [])}
    match a:
        case [a1, a2]:
            found["NS"] = a2 - 1, [2 - a1, 2 + a1]
        case [a1, a2, a3]:
            found["NS"] = 1 - a2 + a3 * (a1 - a3), [2 - a1 + a3, 2 + a1 - a3]
        case [a1, a2, a3, a4]:
            zero = (1 - a4) ** 2 * (1 + a4 - a2) + (a1 - a3) * (a3 - a1 * a4)
            found["NS"] = zero, [4 * (1 - a4) ** 2 - (a1 - a3) ** 2]
    return found


def conditions(
    draft: Draft, case: Case | None, names: Sequence[str], points: Sequence[Numbers]
) -> tuple[tuple[Formula, ...], tuple[Condition, ...]]:
    """The coefficients and the conditions, checked at `points`. With no case, for any state."""
    system = draft.system
    rates = system.reduced()
    rows = [_row(draft, rate, list(rates), case) for rate in rates.values()]
    if system.discrete:
        rows = [[x + int(i == j) for j, x in enumerate(row)] for i, row in enumerate(rows)]
    forms = _forms(case, system.states)
    rows = [[system.put(x, forms[0]) for x in row] for row in rows]
    a = characteristic([[tidy(_sums_kept(x, system.states)) for x in row] for row in rows])

    def shortest(expression: Expr) -> str:
        options: list[Expr] = []
        for form in forms:
            with suppress(TooLarge):
                changed = system.put(expression, form)
                if not options or sympy.count_ops(changed) <= _MOST_OPERATIONS:
                    options.append(tidy(changed))
        if not options:
            raise TooLarge
        # Writing takes longer than counting, and what is far larger will not come out shorter.
        least = min(map(sympy.count_ops, options))
        return min((written(x) for x in options if sympy.count_ops(x) <= 4 * least + 8), key=len)

    symbols = [sympy.Symbol(name) for name in names]
    coefficients = tuple(draft.formula(name, shortest(x)) for name, x in zip(names, a, strict=True))

    def stated(brief: Expr, relation: str) -> Formula:
        whole, full = None, brief.xreplace(dict(zip(symbols, a, strict=True)))
        with suppress(TooLarge):
            whole = shortest(full) if sympy.count_ops(full) <= _MOST_OPERATIONS else None
        return draft.formula(
            "", whole if whole and len(whole) <= LONG else brief, relation=relation
        )

    general = criteria(symbols, system.discrete)
    found = tuple(
        Condition(type, stated(zero, "="), tuple(stated(x, ">") for x in positive))
        for type, (zero, positive) in general.items()
    )
    for at in points:
        _check(draft, at, coefficients, found)
    return coefficients, found


def _row(draft: Draft, rate: Expr, states: list[Expr], case: Case | None) -> list[Expr]:
    """Of a product, only the factor that vanishes on the family is differentiated."""
    if case is not None and not _long_divisors(rate, states):
        balance = {part for equation in case.equations for part in factors(equation)}
        for part in factors(rate):
            there = draft.system.put(part, case.state)
            if part.has(*states) and (is_zero(there) or balance & {*factors(there)}):
                cofactor = tidy(rate / part)
                return [cofactor * part.diff(x) for x in states]
    return [rate.diff(x) for x in states]


def _long_divisors(expression: Expr, states: list[Expr]) -> list[Expr]:
    """Such as S + E + I + R, whose powers have too many terms to be multiplied out."""
    divisors = {power.base for power in expression.atoms(sympy.Pow) if power.exp.is_negative}
    return [x for x in divisors if x.is_Add and len(x.free_symbols & {*states}) >= MOST_STATES]


def _sums_kept(entry: Expr, states: list[Expr]) -> Expr:
    """With each long divisor as one letter, which is written as the sum."""
    long = _long_divisors(entry, states)
    return entry.xreplace({x: sympy.Symbol(f"({written(x)})") for x in long})


def _forms(case: Case | None, states: list[Expr]) -> list[dict[Expr, Expr]]:
    """Ever more of the equilibrium's formulas, which may shorten an expression or lengthen it."""
    if case is None:
        return [{}]
    partial = case.state if case.unknowns else case.before
    fixed = {x: formula for x, formula in partial.items() if not formula.has(*states)}
    zeros = {x: formula for x, formula in case.state.items() if formula == 0}
    return [zeros, zeros | fixed, partial, case.state]


def _check(
    draft: Draft, at: Numbers, coefficients: Sequence[Formula], found: Sequence[Condition]
) -> None:
    """Against the eigenvalues: each condition is a product over them, or over their pairs."""
    checker, discrete = draft.checker, draft.system.discrete
    J = checker.jacobian(at, draft.directions())
    if not all(map(mp.isfinite, J)):
        return
    roots = [J[0, 0]] if J.rows == 1 else mp.eig(J, left=False, right=False)
    roots = [z + int(discrete) for z in roots]
    size = max(map(abs, roots)) * 1e-3
    expected = [mp.mpf(1)]
    for z in roots:
        expected = [x - z * y for x, y in zip([*expected, 0], [0, *expected], strict=True)]
    values = {each.name: checker.value(str(each.formula), at) for each in coefficients}
    require(all(agree(x, expected[k], size**k) for k, x in enumerate(values.values(), 1)))
    pairs = [(x, y) for i, x in enumerate(roots) for y in roots[:i]]
    products = {
        "LP": [z - int(discrete) for z in roots],
        "PD": [z + 1 for z in roots],
        "H": [x + y for x, y in pairs],
        "NS": [x * y - 1 for x, y in pairs],
    }
    numbers = criteria(list(values.values()), discrete)
    for condition in found:
        parts = products[condition.type]
        zero = checker.value(str(condition.zero.formula), at | values)
        require(agree(abs(zero), abs(mp.fprod(parts)), size ** len(parts)))
        for side, number in zip(condition.positive, numbers[condition.type][1], strict=True):
            require(agree(checker.value(str(side.formula), at | values), number))
