"""Every family of equilibria, checked and written down with its bifurcation conditions."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import sympy

from contlab.epidemics.derivation import stability
from contlab.epidemics.derivation.checking import Numbers, require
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
from contlab.epidemics.derivation.results import Condition, Equilibrium, Formula, Locus
from contlab.epidemics.derivation.sheet import LONG, Sheet
from contlab.epidemics.derivation.writing import bracketed, written
from contlab.support.frozen import Frozen

_NOUNS = {
    "LP": "Fold or branch point (LP, BP)",
    "H": "Hopf point (H)",
    "PD": "Flip (PD)",
    "NS": "Neimark-Sacker point (NS)",
}
_MOST_SHOWN = 6
_LONGEST_REPEATED = 24  # characters


@dataclass
class Family:
    case: Case
    locus: Locus
    points: list[Numbers]  # at which it was checked
    shown: Equilibrium | None = None
    heading: str = ""


def families(sheet: Sheet, heading: str) -> list[Family]:
    every = _readable_cases(sheet)
    found = [_checked(sheet, case) for case in every if case.is_isolated]
    sheet.basis["loci"] = tuple(family.locus for family in found)
    rest = [case for case in every if not case.is_isolated]
    is_flat = all(len(case.equations) < len(case.unknowns) for case in rest)
    cause = "are not isolated" if is_flat else "do not reduce to one equation"
    if rest:
        sheet.gaps["all"] = f"some equilibria {cause}"
        if is_flat and not found:  # no diagram can be traced
            sheet.gaps["everything"] = f"the equilibria {cause}"
    if rest := [case for case in rest if not (sheet.infected and _is_free(sheet, case))]:
        sheet.lack(heading, f"Some equilibria {cause}, and have no formula here.")
    worthy = [
        f for f in found if f.points and f.locus.kind != "disease-free" and _can_exist(sheet, f)
    ]
    if any(not family.points for family in found):
        sheet.lack(heading, "A family with no real member near these values is not shown.")
    elif not worthy and not rest:
        sheet.say(heading, "There is none, unless the parameters have special values.")
    for number, family in enumerate(worthy[:_MOST_SHOWN], 1):
        family.heading = heading + f" {number}" * (len(worthy) > 1)
        _write(sheet, family)
    if len(worthy) > _MOST_SHOWN:
        sheet.lack("More equilibria", f"{len(worthy) - _MOST_SHOWN} more families are not shown.")
    sheet.fields["equilibria"] = tuple(family.shown for family in found if family.shown)
    return found


def _readable_cases(sheet: Sheet) -> list[Case]:
    """In the user's names; if that is too large or too long, with names for coefficients."""
    keep = sorted(sheet.infected, key=lambda x: x.name.startswith("I"))
    solve = partial(cases, sheet.system, sheet.system.steady(), keep=keep)
    with suppress(TooLarge):
        every = solve()
        formulas = [x for c in every if c.is_isolated for x in (*c.equations, *c.state.values())]
        if all(sympy.count_ops(x) <= 40 * LONG and len(written(x)) <= 3 * LONG for x in formulas):
            return every
    return solve(brief=True)


def add_conditions(sheet: Sheet, found: list[Family], family: Family, names: list[str]) -> None:
    parts, conditions = stability.conditions(sheet, family.case, names, family.points)
    family.locus = replace(family.locus, coefficients=parts, conditions=conditions)
    sheet.basis["loci"] = tuple(each.locus for each in found)
    if family.shown:
        family.shown = replace(family.shown, coefficients=parts, conditions=conditions)
        sheet.fields["equilibria"] = tuple(each.shown for each in found if each.shown)
        sheet.say(family.heading, *described(parts, conditions))


def described(
    parts: tuple[Formula, ...], conditions: tuple[Condition, ...]
) -> Iterator[str | Formula]:
    powers = [f"z^{k}" if k > 1 else "z" * k for k in range(len(parts), -1, -1)]
    terms = [f"{each.name} {power}".strip() for each, power in zip(parts, powers[1:], strict=True)]
    polynomial = " + ".join([powers[0], *terms])
    yield f"The Jacobian there has the characteristic polynomial {polynomial}, with"
    yield from parts
    for condition in conditions:
        yield f"{_NOUNS[condition.type]}:"
        yield from (condition.zero, *condition.positive)


def _checked(sheet: Sheet, case: Case) -> Family:
    system = sheet.system
    state = {x.name: written(case.state.get(x, x)) for x in system.states}
    is_free = _is_free(sheet, case)
    locus = Locus(
        Frozen(state),
        crossings=tuple(written(x) for x in case.crossings if not is_zero(x)),
        kind="equilibrium" if not sheet.infected else "disease-free" if is_free else "endemic",
    )
    for x, balance in zip(case.unknowns, case.equations, strict=True):
        texts = written(balance), written(balance.diff(x))
        locus = replace(
            locus, unknown=x.name, balance=texts[0], slope=texts[1], divided=case.divided
        )
    checker, points, successes = sheet.checker, [], 0
    for values in checker.draws():
        members = checker.solutions(state, locus.unknown, locus.balance, values)
        # Where a rate is undefined, the formula solves only its numerator.
        members = [at for at in members if all(x == x for x in checker.changes(at))]
        require(all(map(checker.is_steady, members)))
        points += members
        if (successes := successes + bool(members)) == 2:
            break
    return Family(case, locus, points)


def _is_free(sheet: Sheet, case: Case) -> bool:
    return all(case.state.get(x) == 0 for x in sheet.infected)


def _can_exist(sheet: Sheet, family: Family) -> bool:
    """False if a state is below its bound of zero for all positive parameters."""
    system = sheet.system
    positive = {x: sympy.Dummy(positive=True) for x, number in system.values.items() if number >= 0}
    for x, formula in family.case.state.items():
        is_count = x in sheet.infected or system.model.bounds.get(x.name, (-1,))[0] >= 0
        if is_count and system.in_parameters(formula).xreplace(positive).is_negative:
            return False
    return True


def _write(sheet: Sheet, family: Family) -> None:
    system, case, locus = sheet.system, family.case, family.locus
    own = sheet.checker.values
    here = [at for at in family.points if all(at[name] == x for name, x in own.items())]
    inside = [
        at
        for at in here
        if sheet.checker.is_inside(at) and all(at[x.name] >= 0 for x in sheet.infected)
    ]
    only = inside[0] if len(inside) == 1 else None
    formulas = {x.name: _with_R0(sheet, case.state[x]) for x in system.states if x in case.state}
    short = _repeated(sheet, list(formulas.values()))
    state = {name: sheet.formula(name, x.xreplace(short), only) for name, x in formulas.items()}
    equation, parts = _equation(sheet, case) if case.unknowns else (None, [])
    checker = sheet.checker
    for at in family.points:
        for name, each in state.items():
            require(
                abs(checker.value(str(each.formula), at) - at[name]) <= 1e-20 * (1 + abs(at[name]))
            )
        if equation is not None:
            beside = at | {str(locus.unknown): at[str(locus.unknown)] * (1 + 1e-6)}
            sides = [abs(checker.value(str(equation.formula), point)) for point in (at, beside)]
            require(sides[0] <= 1e-9 * sides[1])
    values = tuple(Frozen({x.name: float(at[x.name]) for x in system.states}) for at in inside)
    family.shown = Equilibrium(
        kind=locus.kind,
        state=Frozen(state),
        unknown=locus.unknown,
        equation=equation,
        values=values,
    )
    sheet.say(family.heading, *state.values())
    sheet.say(family.heading, *(sheet.formula(k.name, x, own) for x, k in short.items()))
    if equation is not None:
        root = f"{locus.unknown} is a root{', other than 0,' * case.divided} of"
        sheet.say(family.heading, root, equation, *parts)
        if inside:
            roots = ", ".join(f"{at[str(locus.unknown)]:.10g}" for at in values)
            sheet.say(family.heading, f"At these values {locus.unknown} = {roots}.")
    if not inside:
        sheet.say(family.heading, "At these values none is feasible.")


def _equation(sheet: Sheet, case: Case) -> tuple[Formula, list[Formula]]:
    """A polynomial goes by powers, and its coefficients are named if they are long."""
    (x,), (balance,) = case.unknowns, case.equations
    parts = coefficients(balance, x)
    if parts is None:
        return sheet.formula("", _transcendental(sheet, case)), []
    if written(parts[-1]).startswith("-"):
        parts = [-part for part in parts]
    texts, named = [written(_with_R0(sheet, part)) for part in parts], []
    if sum(map(len, texts)) > LONG / 2:
        for power in reversed(range(len(parts))):
            if not parts[power].is_Atom:
                name = sheet.system.named(parts[power], f"c{power}", f"C{power}").name
                named.append(sheet.formula(name, texts[power], sheet.checker.values))
                texts[power] = name
    terms = []
    for power, text in reversed(list(enumerate(texts))):
        is_minus = text[0] == "-" and bracketed(text[1:]) == text[1:]
        factor = text[1:] if is_minus else bracketed(text)
        monomial = [x.name + f"^{power}" * (power > 1)] * (power > 0)
        if text != "0":
            terms.append(
                "+-"[is_minus] + " " + ("*".join([factor] * (factor != "1") + monomial) or "1")
            )
    return sheet.formula("", " ".join(terms).removeprefix("+ ")), named


def _transcendental(sheet: Sheet, case: Case) -> str:
    """If it is long, the model's own equation from which it came, in the states given above."""
    system, (x,), (balance,) = sheet.system, case.unknowns, case.equations
    options = [balance]
    if len(written(balance)) > 0.7 * LONG:
        for part in (part for equation in system.steady() for part in factors(equation)):
            there = factors(system.put(part, case.state))
            if part.has(x) and [each for each in there if each.has(x)] == [balance]:
                options.append(part)
    return min((written(sign * each) for each in options for sign in (1, -1)), key=len)


def _repeated(sheet: Sheet, formulas: list[Expr]) -> dict[Expr, Expr]:
    """A name for each long factor that several of the formulas share."""
    system, R0 = sheet.system, sympy.Symbol(sheet.R0_name)
    counts = Counter(part.as_base_exp()[0] for x in formulas for part in sympy.Mul.make_args(x))
    return {
        factor: system.named(factor)
        for factor, count in counts.items()
        if count > 1
        and not factor.has(*system.states, R0)
        and len(written(factor)) > _LONGEST_REPEATED
        and value(factor, system.at()) > 0
    }


def _with_R0(sheet: Sheet, expression: Expr) -> Expr:
    """In terms of R0 - 1, if that is one of its factors."""
    if sheet.R0 is not None and expression != 0 and not expression.has(*sheet.system.states):
        R0, power = sheet.R0
        excess = factors(R0 - 1)
        if excess and excess[-1] in factors(expression):
            return tidy(expression / (R0 - 1)) * (sympy.Symbol(sheet.R0_name) ** power - 1)
    return expression
