"""R0 as the spectral radius of the next-generation matrix.

For flows it is that of F V^-1 (van den Driessche and Watmough 2002), and for maps that of
F (1 - T)^-1 (Allen and van den Driessche 2008), so that V stands for 1 - T.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import sympy
from sympy.utilities.iterables import strongly_connected_components

from contlab.epidemics.derivation import infection
from contlab.epidemics.derivation.checking import NotDerived, Numbers, agree, floats, mp, require
from contlab.epidemics.derivation.disease_free import Free
from contlab.epidemics.derivation.rational import (
    Expr,
    Rows,
    TooLarge,
    characteristic,
    is_zero,
    product,
    solved,
    tidy,
)
from contlab.epidemics.derivation.results import Formula, Locus
from contlab.epidemics.derivation.sheet import LONG, Sheet
from contlab.epidemics.derivation.writing import bracketed, written
from contlab.support.errors import InputError
from contlab.support.frozen import Frozen

HEADING = "Reproduction number"
_LONGEST_ENTRY = 24  # characters; a longer entry of K is given a name
_MOST_ROUTES = 12


class Generations(NamedTuple):
    F: Rows
    V: Rows


class ClosedForm(NamedTuple):
    own: str  # in the model's own names
    whole: str
    short: str  # in terms of the parts
    parts: list[Formula]
    rational: Any  # a power of R0 that is rational and its exponent, or None


def linearised(sheet: Sheet, free: Free) -> Generations:
    system, infected, named = sheet.system, sheet.infected, sheet.system.model.new_infections
    doubts: list[str] = []
    if named:
        new = {x: system.read(named.get(x.name, "0")) for x in infected}
    else:
        at = {x: sympy.Float(float(free.at[x.name])) for x in system.states}
        new, doubts = infection.split(system, infected, at)
    terms = {x.name: written(term) for x, term in new.items() if term != 0}
    if not terms:
        raise NotDerived(
            "no term gives new infections in proportion to the infected; "
            "if one does, name it in [model.new_infections]"
        )
    sheet.fields |= {"new_infections": Frozen(terms), "ambiguous": bool(doubts)}
    listed = "; ".join(f"{text} into {name}" for name, text in terms.items())
    sheet.say(HEADING, f"New infections, {'as named' if named else 'inferred'}: {listed}.")
    if doubts:
        sheet.say(
            HEADING,
            f"The split is ambiguous: {'; '.join(doubts)}. Another choice changes R0, but not "
            "where it is 1. Name yours in [model.new_infections].",
        )

    def slope(side: Expr, y: Expr) -> Expr:
        # With the other infected states at zero first, far less is left to differentiate.
        others = {x: sympy.S.Zero for x in infected if x != y}
        return tidy(system.put(side.xreplace(others).diff(y), free.state))

    def slopes(side: Expr) -> list[Expr]:
        return [slope(side, y) if side.has(y) else sympy.S.Zero for y in infected]

    try:
        F = [slopes(new[x]) for x in infected]
        return Generations(F, [slopes(new[x] - system.change(x)) for x in infected])
    except ZeroDivisionError:
        raise NotDerived("the equations have no derivative at the disease-free state") from None


def matrices(sheet: Sheet, generations: Generations, at: Numbers) -> tuple[Any, Any]:
    """F and V as numbers, once they are seen to add up to the model's Jacobian."""
    texts = [[[written(x) for x in row] for row in rows] for rows in generations]
    checker = sheet.checker
    F, V = (mp.matrix([[checker.value(x, at) for x in row] for row in rows]) for rows in texts)
    jacobian = checker.jacobian(at, {x.name: {x.name: 1} for x in sheet.infected})
    require(all(agree(f - v, j, abs(f)) for f, v, j in zip(F, V, jacobian, strict=True)))
    return floats(F), floats(V)


def radius(F: Any, V: Any) -> float:
    return float(abs(np.linalg.eigvals(np.linalg.solve(V, F))).max())


def numeric(sheet: Sheet, free: Free, generations: Generations) -> None:
    """The value, which stands if the algebra gives no formula."""
    F, V = matrices(sheet, generations, free.at)
    fault = ""
    if (F < 0).any():
        fault = "a rate of new infections is negative"
    elif (V - np.diag(V.diagonal()) > 0).any():
        fault = "an infected state lowers another"
    elif np.linalg.eigvals(V).real.min() <= 0:
        fault = "the infected states do not empty without new infections"
    if fault and sheet.system.model.new_infections:
        raise InputError(f"new_infections: with these terms {fault}, so they give no R0")
    if fault:
        raise NotDerived(f"{fault}, so the next-generation method does not apply at these values")
    sheet.fields["R0"] = Formula(sheet.R0_name, None, None, radius(F, V))
    if sheet.system.discrete and (V.diagonal() > 1).any():
        sheet.say(
            HEADING,
            "More than all the infected leave in a step, so R0 < 1 need not mean stability.",
        )


def symbolic(sheet: Sheet, free: Free, generations: Generations) -> None:
    form = closed_form(sheet, generations, free.at)
    for values in list(sheet.checker.draws())[:3]:
        if (at := free.near(sheet, values)) is not None:
            F, V = matrices(sheet, generations, at)
            if (F >= 0).all() and (np.linalg.inv(V) >= -1e-12).all():
                for text in (form.whole, form.short):
                    require(math.isclose(sheet.checker.value(text, at), radius(F, V), rel_tol=1e-8))
    R0 = sheet.formula(sheet.R0_name, form.own, free.at)
    require(math.isclose(R0.value or 0, sheet.checker.value(form.whole, free.at), rel_tol=1e-12))
    sheet.fields["R0"] = R0
    sheet.say(HEADING, sheet.formula(R0.name, form.short, free.at), *form.parts)
    if form.rational and form.rational[1] > 1:
        sheet.say(
            HEADING,
            f"The cycle of transmission has {form.rational[1]} steps, and each counts as a "
            "generation. Some authors leave out the root, which gives the same threshold.",
        )
    if free.unknown is None and form.rational:
        sheet.R0 = form.rational
        sheet.system.added[R0.name] = form.whole
    state, unknown, balance = free.texts()
    sheet.basis["invasion"] = Locus(
        Frozen(state), unknown, balance, crossings=(f"{form.short} - 1",)
    )


def closed_form(sheet: Sheet, generations: Generations, at: Numbers) -> ClosedForm:
    system, (F, V) = sheet.system, generations
    entered = [i for i, row in enumerate(F) if any(x != 0 for x in row)]
    units = [[sympy.Integer(int(i == j)) for j in entered] for i in range(len(F))]
    stays = solved(V, units)
    parts: dict[str, Formula] = {}

    def shortest(_: str, x: Expr) -> str:
        return min(written(x), written(system.in_parameters(x)), key=len)

    def named(wish: str, x: Expr) -> str:
        text = shortest(wish, x)
        if len(text) <= _LONGEST_ENTRY or x.has(*system.states):
            return text
        name = system.named(x, wish).name
        parts[name] = sheet.formula(name, text, at)
        return name

    K = product([F[i] for i in entered], stays)
    edges = [(i, j) for i in range(len(K)) for j in range(len(K)) if K[i][j] != 0]
    radii = []
    for group in sorted(map(sorted, strongly_connected_components((range(len(K)), edges)))):
        block = [[K[i][j] for j in group] for i in group]
        if any(x != 0 for row in block for x in row):
            radii.append(_radius_of(block, [str(i + 1) for i in group]))
    if not radii:
        raise NotDerived("no chain of new infections leads back to where it began, so R0 is 0")

    def text(write: Callable[[str, Expr], str]) -> str:
        texts = []
        for pattern, entries, _ in radii:
            plain = [write(wish, x) for wish, x in entries.items()]
            texts.append(pattern.format(*plain, b=[*map(bracketed, plain)]))
        return texts[0] if len(texts) == 1 else f"max({', '.join(texts)})"

    whole = short = text(shortest)
    _, entries, power = radii[0]
    rational = (*entries.values(), power) if len(radii) == len(entries) == 1 else None
    if len(whole) > LONG / 2 and len(entered) == 1:
        # What each infected state contributes, as papers write it.
        rows = zip(sheet.infected, F[entered[0]], stays, strict=True)
        routes = {f"R_{x.name}": tidy(rate * stay) for x, rate, (stay,) in rows if rate * stay != 0}
        if 1 < len(routes) <= _MOST_ROUTES:
            short = " + ".join(named(wish, x) for wish, x in routes.items())
    elif len(whole) > LONG and not rational:
        short = text(named)
    if len(short) > 10 * LONG:
        raise TooLarge
    own = text(lambda wish, x: shortest(wish, system.in_own_names(x)))
    return ClosedForm(own, whole, short, list(parts.values()), rational)


def _radius_of(K: Rows, labels: list[str]) -> tuple[str, dict[str, Expr], int]:
    """The spectral radius of an irreducible block, as a pattern, what fills it and its root."""
    polynomial = {k: -a for k, a in enumerate(characteristic(K), 1) if not is_zero(a)}
    step = min(polynomial)
    root = "{}" if step == 1 else "sqrt({})" if step == 2 else f"({{}})^(1/{step})"
    if len(polynomial) == 1:
        return root.format("{0}"), {f"R_{labels[0]}": polynomial[step]}, step
    if len(K) == 2 and K[0][0] != 0 and K[1][1] != 0:
        entries = {f"K{labels[i]}{labels[j]}": K[i][j] for i in (0, 1) for j in (0, 1)}
        return "({0} + {3} + sqrt(({0} - {b[3]})^2 + 4*{b[1]}*{b[2]}))/2", entries, 1
    if list(polynomial) == [step, 2 * step]:
        entries = {"K1": polynomial[step], "K2": polynomial[2 * step]}
        return root.format("({0} + sqrt(({0})^2 + 4*{b[1]}))/2"), entries, step
    raise NotDerived(f"it is the largest root of a polynomial of degree {max(polynomial)}")


def implicit(sheet: Sheet, generations: Generations, reason: str) -> None:
    """F and V, if they are small enough to read."""
    sheet.lack(
        HEADING,
        f"R0 has no closed form here: {reason}. It is the spectral radius of F V^-1, where F and V "
        "are the Jacobians of the new infections and of the other losses and gains.",
    )
    sheet.say(HEADING, sheet.fields["R0"])
    entries = [
        (f"{letter}_{i}_{j}" if len(rows) > 9 else f"{letter}{i}{j}", x)
        for letter, rows in zip("FV", generations, strict=True)
        for i, row in enumerate(rows, 1)
        for j, x in enumerate(row, 1)
        if x != 0
    ]
    if len(entries) <= 40:
        sheet.say(HEADING, "In the order of the infected states, the entries that are not zero are")
        sheet.say(HEADING, *(sheet.formula(name, x) for name, x in entries))
