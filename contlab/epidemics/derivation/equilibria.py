"""Every family of equilibria, checked and written down with its bifurcation conditions."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import sympy

from contlab.epidemics.derivation import stability
from contlab.epidemics.derivation.checking import Numbers, require
from contlab.epidemics.derivation.draft import LONG, Draft
from contlab.epidemics.derivation.elimination import Case, cases
from contlab.epidemics.derivation.functions import value
from contlab.epidemics.derivation.rational import (
    Expr,
    TooLarge,
    coefficients,
    factors,
    is_zero,
    tidy,
)
from contlab.epidemics.derivation.records import Condition, Equilibrium, Formula, Locus
from contlab.epidemics.derivation.writing import bracketed, written
from contlab.support.frozen import Frozen

_NOUNS = {
    "LP": "Fold or branch point (LP, BP)",
    "H": "Hopf point (H)",
    "PD": "Flip (PD)",
    "NS": "Neimark-Sacker point (NS)",
}
_MOST_SHOWN = 6  # families; the rest are only counted
_LONGEST_REPEATED = 24  # characters; a longer factor that formulas share is given a name
_LONGEST_PLAIN = 3 * LONG  # characters; for a longer formula, coefficients are given names
_MOST_OPERATIONS = 40 * LONG  # a larger formula is not written out just to measure it
_CHECKED_DRAWS = 2  # sets of values at which a family is checked
_SAME_STATE = 1e-20  # relative, in the checker's high precision
# A written equation passes if it is this much smaller at the root than this far beside it.
_AT_ROOT, _BESIDE_ROOT = 1e-9, 1e-6


@dataclass
class EquilibriumFamily:
    """One case of the elimination: for the claims as a `locus`, and for the reader as `shown`."""

    case: Case
    locus: Locus
    points: list[Numbers]  # at which it was checked
    shown: Equilibrium | None = None
    heading: str = ""


def families(draft: Draft, heading: str) -> list[EquilibriumFamily]:
    every = _readable_cases(draft)
    found = [_checked(draft, case) for case in every if case.is_isolated]
    draft.basis["loci"] = tuple(family.locus for family in found)
    rest = [case for case in every if not case.is_isolated]
    is_flat = all(len(case.equations) < len(case.unknowns) for case in rest)
    cause = "are not isolated" if is_flat else "do not reduce to one equation"
    if rest:
        draft.gaps["all"] = f"some equilibria {cause}"
        if is_flat and not found:  # no diagram can be traced
            draft.gaps["everything"] = f"the equilibria {cause}"
    if rest := [case for case in rest if not (draft.infected and _is_free(draft, case))]:
        draft.note_missing(heading, f"Some equilibria {cause}, and have no formula here.")
    worthy = [
        f for f in found if f.points and f.locus.kind != "disease-free" and _can_exist(draft, f)
    ]
    if any(not family.points for family in found):
        draft.note_missing(heading, "A family with no real member near these values is not shown.")
    elif not worthy and not rest:
        draft.say(heading, "There is none, unless the parameters have special values.")
    for number, family in enumerate(worthy[:_MOST_SHOWN], 1):
        family.heading = f"{heading} {number}" if len(worthy) > 1 else heading
        _write(draft, family)
    if len(worthy) > _MOST_SHOWN:
        draft.note_missing(
            "More equilibria", f"{len(worthy) - _MOST_SHOWN} more families are not shown."
        )
    draft.fields["equilibria"] = tuple(family.shown for family in found if family.shown)
    return found


def _readable_cases(draft: Draft) -> list[Case]:
    """In the user's names; if that is too large or too long, with names for coefficients."""
    keep = sorted(draft.infected, key=lambda x: x.name.startswith("I"))
    solve = partial(cases, draft.system, draft.system.steady(), keep=keep)
    with suppress(TooLarge):
        every = solve()
        formulas = [x for c in every if c.is_isolated for x in (*c.equations, *c.state.values())]
        if all(
            sympy.count_ops(x) <= _MOST_OPERATIONS and len(written(x)) <= _LONGEST_PLAIN
            for x in formulas
        ):
            return every
    return solve(brief=True)


def add_conditions(
    draft: Draft, found: list[EquilibriumFamily], family: EquilibriumFamily, names: list[str]
) -> None:
    parts, conditions = stability.conditions(draft, family.case, names, family.points)
    family.locus = replace(family.locus, coefficients=parts, conditions=conditions)
    draft.basis["loci"] = tuple(each.locus for each in found)
    if family.shown:
        family.shown = replace(family.shown, coefficients=parts, conditions=conditions)
        draft.fields["equilibria"] = tuple(each.shown for each in found if each.shown)
        draft.say(family.heading, *described(parts, conditions))


def described(
    parts: tuple[Formula, ...], conditions: tuple[Condition, ...]
) -> Iterator[str | Formula]:
    powers = [_power("z", k) for k in range(len(parts), -1, -1)]
    terms = [f"{each.name} {power}".strip() for each, power in zip(parts, powers[1:], strict=True)]
    polynomial = " + ".join([powers[0], *terms])
    yield f"The Jacobian there has the characteristic polynomial {polynomial}, with"
    yield from parts
    for condition in conditions:
        yield f"{_NOUNS[condition.type]}:"
        yield from (condition.zero, *condition.positive)


def _checked(draft: Draft, case: Case) -> EquilibriumFamily:
    system = draft.system
    state = {x.name: written(case.state.get(x, x)) for x in system.states}
    is_free = _is_free(draft, case)
    locus = Locus(
        Frozen(state),
        crossings=tuple(written(x) for x in case.crossings if not is_zero(x)),
        kind="equilibrium" if not draft.infected else "disease-free" if is_free else "endemic",
    )
    for x, balance in zip(case.unknowns, case.equations, strict=True):
        texts = written(balance), written(balance.diff(x))
        locus = replace(
            locus, unknown=x.name, balance=texts[0], slope=texts[1], divided=case.divided
        )
    checker, points, successes = draft.checker, [], 0
    for values in checker.draws():
        members = checker.solutions(state, locus.unknown, locus.balance, values)
        # Where a rate is undefined, the formula solves only its numerator.
        members = [at for at in members if all(x == x for x in checker.changes(at))]
        require(all(map(checker.is_steady, members)))
        points += members
        if (successes := successes + bool(members)) == _CHECKED_DRAWS:
            break
    return EquilibriumFamily(case, locus, points)


def _is_free(draft: Draft, case: Case) -> bool:
    return all(case.state.get(x) == 0 for x in draft.infected)


def _can_exist(draft: Draft, family: EquilibriumFamily) -> bool:
    """False if a state is below its bound of zero for all positive parameters."""
    system = draft.system
    positive = {x: sympy.Dummy(positive=True) for x, number in system.values.items() if number >= 0}
    for x, formula in family.case.state.items():
        is_count = x in draft.infected or system.model.bounds.get(x.name, (-1,))[0] >= 0
        if is_count and system.in_parameters(formula).xreplace(positive).is_negative:
            return False
    return True


def _write(draft: Draft, family: EquilibriumFamily) -> None:
    system, case, locus = draft.system, family.case, family.locus
    own = draft.checker.values
    here = [at for at in family.points if all(at[name] == x for name, x in own.items())]
    inside = [
        at
        for at in here
        if draft.checker.is_inside(at) and all(at[x.name] >= 0 for x in draft.infected)
    ]
    only = inside[0] if len(inside) == 1 else None
    formulas = {x.name: _with_R0(draft, case.state[x]) for x in system.states if x in case.state}
    short = _repeated(draft, list(formulas.values()))
    state = {name: draft.formula(name, x.xreplace(short), only) for name, x in formulas.items()}
    equation, parts = _equation(draft, case) if case.unknowns else (None, [])
    checker = draft.checker
    for at in family.points:
        for name, each in state.items():
            require(
                abs(checker.value(str(each.formula), at) - at[name])
                <= _SAME_STATE * (1 + abs(at[name]))
            )
        if equation is not None:
            beside = at | {str(locus.unknown): at[str(locus.unknown)] * (1 + _BESIDE_ROOT)}
            sides = [abs(checker.value(str(equation.formula), point)) for point in (at, beside)]
            require(sides[0] <= _AT_ROOT * sides[1])
    values = tuple(Frozen({x.name: float(at[x.name]) for x in system.states}) for at in inside)
    family.shown = Equilibrium(
        kind=locus.kind,
        state=Frozen(state),
        unknown=locus.unknown,
        equation=equation,
        values=values,
    )
    draft.say(family.heading, *state.values())
    draft.say(family.heading, *(draft.formula(k.name, x, own) for x, k in short.items()))
    if equation is not None:
        root = f"{locus.unknown} is a root{', other than 0,' if case.divided else ''} of"
        draft.say(family.heading, root, equation, *parts)
        if inside:
            roots = ", ".join(f"{at[str(locus.unknown)]:.10g}" for at in values)
            draft.say(family.heading, f"At these values {locus.unknown} = {roots}.")
    if not inside:
        draft.say(family.heading, "At these values none is feasible.")


def _equation(draft: Draft, case: Case) -> tuple[Formula, list[Formula]]:
    """A polynomial goes by powers, and its coefficients are named if they are long."""
    (x,), (balance,) = case.unknowns, case.equations
    parts = coefficients(balance, x)
    if parts is None:
        return draft.formula("", _transcendental(draft, case)), []
    if written(parts[-1]).startswith("-"):
        parts = [-part for part in parts]
    texts, named = [written(_with_R0(draft, part)) for part in parts], []
    if sum(map(len, texts)) > LONG / 2:
        for power in reversed(range(len(parts))):
            if not parts[power].is_Atom:
                name = draft.system.named(parts[power], f"c{power}", f"C{power}").name
                named.append(draft.formula(name, texts[power], draft.checker.values))
                texts[power] = name
    terms = []
    for power, text in reversed(list(enumerate(texts))):
        is_minus = text[0] == "-" and bracketed(text[1:]) == text[1:]
        factor = text[1:] if is_minus else bracketed(text)
        if text != "0":
            term = "*".join(
                each for each in (factor, _power(x.name, power)) if each not in ("", "1")
            )
            terms.append(f"{'-' if is_minus else '+'} {term or 1}")
    return draft.formula("", " ".join(terms).removeprefix("+ ")), named


def _power(name: str, exponent: int) -> str:
    """Empty for the exponent 0."""
    return {0: "", 1: name}.get(exponent, f"{name}^{exponent}")


def _transcendental(draft: Draft, case: Case) -> str:
    """If it is long, the model's own equation from which it came, in the states given above."""
    system, (x,), (balance,) = draft.system, case.unknowns, case.equations
    options = [balance]
    if len(written(balance)) > 0.7 * LONG:
        for part in (part for equation in system.steady() for part in factors(equation)):
            there = factors(system.put(part, case.state))
            if part.has(x) and [each for each in there if each.has(x)] == [balance]:
                options.append(part)
    return min((written(sign * each) for each in options for sign in (1, -1)), key=len)


def _repeated(draft: Draft, formulas: list[Expr]) -> dict[Expr, Expr]:
    """A name for each long factor that several of the formulas share."""
    system, R0 = draft.system, sympy.Symbol(draft.R0_name)
    counts = Counter(part.as_base_exp()[0] for x in formulas for part in sympy.Mul.make_args(x))
    return {
        factor: system.named(factor)
        for factor, count in counts.items()
        if count > 1
        and not factor.has(*system.states, R0)
        and len(written(factor)) > _LONGEST_REPEATED
        and value(factor, system.at()) > 0
    }


def _with_R0(draft: Draft, expression: Expr) -> Expr:
    """In terms of R0 - 1, if that is one of its factors."""
    if draft.R0 is not None and expression != 0 and not expression.has(*draft.system.states):
        R0, power = draft.R0
        excess = factors(R0 - 1)
        if excess and excess[-1] in factors(expression):
            return tidy(expression / (R0 - 1)) * (sympy.Symbol(draft.R0_name) ** power - 1)
    return expression
