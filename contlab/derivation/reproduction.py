"""R0 as the spectral radius of the next-generation matrix.

For flows it is that of F V^-1 (van den Driessche and Watmough 2002), and for maps that of
F (1 - T)^-1 (Allen and van den Driessche 2008), so that V stands for 1 - T.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import sympy

from contlab.derivation import infection
from contlab.derivation.checking import NotDerived, Numbers, agree, floats, mp, require
from contlab.derivation.disease_free import Free
from contlab.derivation.rational import Expr, Rows, characteristic, is_zero, product, solved, tidy
from contlab.derivation.results import Formula, Locus
from contlab.derivation.sheet import LONG, Sheet
from contlab.derivation.writing import bracketed, written
from contlab.errors import InputError
from contlab.frozen import Frozen

HEADING = "Reproduction number"
_LONGEST_ENTRY = 24  # characters; a longer entry of K is given a name


class Generations(NamedTuple):
    F: Rows
    V: Rows


def linearised(sheet: Sheet, free: Free) -> Generations:
    system, infected, named = sheet.system, sheet.infected, sheet.system.model.new_infections
    if named:
        new, doubts = {x: system.read(named.get(x.name, "0")) for x in infected}, []
    else:
        at = {x: sympy.Float(float(free.at[x.name])) for x in system.states}
        new, doubts = infection.split(system, infected, at)
    terms = {x.name: written(term) for x, term in new.items() if term != 0}
    if not terms:
        raise NotDerived("no term looks like a new infection; name them in [model.new_infections]")
    sheet.fields |= {"new_infections": Frozen(terms), "ambiguous": bool(doubts)}
    listed = "; ".join(f"{text} into {name}" for name, text in terms.items())
    sheet.say(HEADING, f"New infections, {'as named' if named else 'inferred'}: {listed}.")
    if doubts:
        sheet.say(
            HEADING,
            f"The split is ambiguous: {'; '.join(doubts)}. Another choice changes R0, but not where "
            "it is 1. Name yours in [model.new_infections].",
        )

    def slopes(side: Expr) -> list[Expr]:
        return [
            tidy(system.put(side.diff(y), free.state)) if side.has(y) else sympy.S.Zero
            for y in infected
        ]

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
    whole, short, expression, parts = closed_form(sheet, generations, free.at)
    for values in list(sheet.checker.draws())[:3]:
        if (at := free.near(sheet, values)) is not None:
            F, V = matrices(sheet, generations, at)
            if (F >= 0).all() and (np.linalg.inv(V) >= -1e-12).all():
                expected = radius(F, V)
                require(
                    all(
                        agree(sheet.checker.value(x, at), expected, 1e4 * expected)
                        for x in (whole, short)
                    )
                )
    R0 = sheet.fields["R0"] = sheet.formula(sheet.R0_name, whole, free.at)
    if len(whole) > LONG and parts:
        sheet.say(HEADING, sheet.formula(R0.name, short, free.at), *parts)
    else:
        sheet.say(HEADING, R0)
    if whole.startswith("sqrt(") or "^(1/" in whole:
        sheet.say(HEADING, "It counts each step of the cycle of transmission as a generation.")
    if free.unknown is None and expression is not None:
        sheet.R0 = expression
        sheet.system.added[R0.name] = whole
    state, unknown, balance = free.texts()
    sheet.basis["invasion"] = Locus(Frozen(state), unknown, balance, crossings=(f"{whole} - 1",))


def closed_form(
    sheet: Sheet, generations: Generations, at: Numbers
) -> tuple[str, str, Expr, list[Formula]]:
    """R0 in full and with abbreviations; as an expression if it is rational; the abbreviations."""
    system, (F, V) = sheet.system, generations
    entered = [i for i, row in enumerate(F) if any(x != 0 for x in row)]
    units = [[sympy.Integer(int(i == j)) for j in entered] for i in range(len(F))]
    K = product([F[i] for i in entered], solved(V, units))
    parts: dict[str, Formula] = {}

    def shortest(x: Expr) -> str:
        return min(written(x), written(system.in_parameters(x)), key=len)

    def named(wish: str, x: Expr) -> str:
        text = shortest(x)
        if len(text) <= _LONGEST_ENTRY or x.has(*system.states):
            return text
        name = sheet.abbreviation(wish, x).name
        parts[name] = sheet.formula(name, text, at)
        return name

    graph = range(len(K)), [(i, j) for i in range(len(K)) for j in range(len(K)) if K[i][j] != 0]
    radii = []
    for group in sorted(
        map(sorted, sympy.utilities.iterables.strongly_connected_components(graph))
    ):
        block = [[K[i][j] for j in group] for i in group]
        if any(x != 0 for row in block for x in row):
            radii.append(_radius_of(block, [str(i + 1) for i in group]))
    if not radii:
        raise NotDerived("no chain of new infections leads back to where it began, so R0 is 0")

    def text(write: Callable[[str, Expr], str]) -> str:
        texts = []
        for pattern, entries in radii:
            written_ = [write(wish, x) for wish, x in entries.items()]
            texts.append(
                written_[0]
                if pattern == "{0}"
                else pattern.format(*written_, b=[*map(bracketed, written_)])
            )
        return texts[0] if len(texts) == 1 else f"max({', '.join(texts)})"

    whole = text(lambda _, x: shortest(x))
    if len(radii) == 1 and radii[0][0] == "{0}":
        return whole, whole, next(iter(radii[0][1].values())), []
    return whole, text(named) if len(whole) > LONG else whole, None, list(parts.values())


def _radius_of(K: Rows, labels: list[str]) -> tuple[str, dict[str, Expr]]:
    """The spectral radius of an irreducible block, as a pattern and the expressions to fill it."""
    polynomial = {k: -a for k, a in enumerate(characteristic(K), 1) if not is_zero(a)}
    step = min(polynomial)
    root = "{}" if step == 1 else "sqrt({})" if step == 2 else f"({{}})^(1/{step})"
    if len(polynomial) == 1:
        return root.format("{0}"), {f"R_{labels[0]}": polynomial[step]}
    if len(K) == 2:
        entries = {f"K{labels[i]}{labels[j]}": K[i][j] for i in (0, 1) for j in (0, 1)}
        return "({0} + {3} + sqrt(({0} - {b[3]})^2 + 4*{b[1]}*{b[2]}))/2", entries
    if list(polynomial) == [step, 2 * step]:
        entries = {"K1": polynomial[step], "K2": polynomial[2 * step]}
        return root.format("({0} + sqrt(({0})^2 + 4*{b[1]}))/2"), entries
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
