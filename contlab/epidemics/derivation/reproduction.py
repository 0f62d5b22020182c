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
from contlab.epidemics.derivation.disease_free import DiseaseFree
from contlab.epidemics.derivation.draft import LONG, Draft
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
from contlab.epidemics.derivation.records import Formula, Locus
from contlab.epidemics.derivation.writing import bracketed, written
from contlab.support.errors import InputError
from contlab.support.frozen import Frozen

HEADING = "Reproduction number"
_LONGEST_ENTRY = 24  # characters; a longer entry of K is given a name
_MOST_ROUTES = 12  # terms in R0 as a sum over the infected states
_LONGEST_SHOWN = 10 * LONG  # characters; a longer R0 is left implicit
_MOST_ENTRIES = 40  # of F and V that are listed then
_SAME_RADIUS = 1e-8  # relative: a formula beside an eigenvalue in floating point
_ROUNDING = 1e-12


class NextGeneration(NamedTuple):
    """The Jacobians, in the infected states, of new infections and of the other net losses."""

    F: Rows
    V: Rows


class ClosedForm(NamedTuple):
    own: str  # in the model's own names
    whole: str
    short: str  # in terms of the parts
    parts: list[Formula]
    rational: Any  # a power of R0 that is rational and its exponent, or None


def linearised(draft: Draft, free: DiseaseFree) -> NextGeneration:
    system, infected, named = draft.system, draft.infected, draft.system.model.new_infections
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
    draft.fields |= {"new_infections": Frozen(terms), "ambiguous": bool(doubts)}
    listed = "; ".join(f"{text} into {name}" for name, text in terms.items())
    draft.say(HEADING, f"New infections, {'as named' if named else 'inferred'}: {listed}.")
    if doubts:
        draft.say(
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
        return NextGeneration(F, [slopes(new[x] - system.change(x)) for x in infected])
    except ZeroDivisionError:
        raise NotDerived("the equations have no derivative at the disease-free state") from None


def matrices(draft: Draft, generations: NextGeneration, at: Numbers) -> tuple[Any, Any]:
    """F and V as numbers, once they are seen to add up to the model's Jacobian."""
    texts = [[[written(x) for x in row] for row in rows] for rows in generations]
    checker = draft.checker
    F, V = (mp.matrix([[checker.value(x, at) for x in row] for row in rows]) for rows in texts)
    jacobian = checker.jacobian(at, {x.name: {x.name: 1} for x in draft.infected})
    require(all(agree(f - v, j, abs(f)) for f, v, j in zip(F, V, jacobian, strict=True)))
    return floats(F), floats(V)


def radius(F: Any, V: Any) -> float:
    return float(abs(np.linalg.eigvals(np.linalg.solve(V, F))).max())


def numeric(draft: Draft, free: DiseaseFree, generations: NextGeneration) -> None:
    """The value, which stands if the algebra gives no formula."""
    F, V = matrices(draft, generations, free.at)
    fault = ""
    if (F < 0).any():
        fault = "a rate of new infections is negative"
    elif (V - np.diag(V.diagonal()) > 0).any():
        fault = "an infected state lowers another"
    elif np.linalg.eigvals(V).real.min() <= 0:
        fault = "the infected states do not empty without new infections"
    if fault and draft.system.model.new_infections:
        raise InputError(f"new_infections: with these terms {fault}, so they give no R0")
    if fault:
        raise NotDerived(f"{fault}, so the next-generation method does not apply at these values")
    draft.fields["R0"] = Formula(draft.R0_name, None, None, radius(F, V))
    if draft.system.discrete and (V.diagonal() > 1).any():
        draft.say(
            HEADING,
            "More than all the infected leave in a step, so R0 < 1 need not mean stability.",
        )


def symbolic(draft: Draft, free: DiseaseFree, generations: NextGeneration) -> None:
    form = closed_form(draft, generations, free.at)
    for values in list(draft.checker.draws())[:3]:
        if (at := free.near(draft, values)) is not None:
            F, V = matrices(draft, generations, at)
            if (F >= 0).all() and (np.linalg.inv(V) >= -_ROUNDING).all():
                for text in (form.whole, form.short):
                    require(
                        math.isclose(
                            draft.checker.value(text, at), radius(F, V), rel_tol=_SAME_RADIUS
                        )
                    )
    R0 = draft.formula(draft.R0_name, form.own, free.at)
    require(
        math.isclose(R0.value or 0, draft.checker.value(form.whole, free.at), rel_tol=_ROUNDING)
    )
    draft.fields["R0"] = R0
    draft.say(HEADING, draft.formula(R0.name, form.short, free.at), *form.parts)
    if form.rational and form.rational[1] > 1:
        draft.say(
            HEADING,
            f"The cycle of transmission has {form.rational[1]} steps, and each counts as a "
            "generation. Some authors leave out the root, which gives the same threshold.",
        )
    if free.unknown is None and form.rational:
        draft.R0 = form.rational
        draft.system.added[R0.name] = form.whole
    state, unknown, balance = free.texts()
    draft.basis["invasion"] = Locus(
        Frozen(state), unknown, balance, crossings=(f"{form.short} - 1",)
    )


def closed_form(draft: Draft, generations: NextGeneration, at: Numbers) -> ClosedForm:
    system, (F, V) = draft.system, generations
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
        parts[name] = draft.formula(name, text, at)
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
        rows = zip(draft.infected, F[entered[0]], stays, strict=True)
        routes = {f"R_{x.name}": tidy(rate * stay) for x, rate, (stay,) in rows if rate * stay != 0}
        if 1 < len(routes) <= _MOST_ROUTES:
            short = " + ".join(named(wish, x) for wish, x in routes.items())
    elif len(whole) > LONG and not rational:
        short = text(named)
    if len(short) > _LONGEST_SHOWN:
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


def implicit(draft: Draft, generations: NextGeneration, reason: str) -> None:
    """F and V, if they are small enough to read."""
    draft.note_missing(
        HEADING,
        f"R0 has no closed form here: {reason}. It is the spectral radius of F V^-1, where F and V "
        "are the Jacobians of the new infections and of the other losses and gains.",
    )
    draft.say(HEADING, draft.fields["R0"])
    entries = [
        (f"{letter}_{i}_{j}" if len(rows) > 9 else f"{letter}{i}{j}", x)
        for letter, rows in zip("FV", generations, strict=True)
        for i, row in enumerate(rows, 1)
        for j, x in enumerate(row, 1)
        if x != 0
    ]
    if len(entries) <= _MOST_ENTRIES:
        draft.say(HEADING, "In the order of the infected states, the entries that are not zero are")
        draft.say(HEADING, *(draft.formula(name, x) for name, x in entries))
