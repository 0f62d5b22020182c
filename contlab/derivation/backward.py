"""The direction of the bifurcation at R0 = 1 (Castillo-Chavez and Song 2004, theorem 4.1).

With right and left null vectors w and v of the Jacobian, a = v . f_xx(w, w) and b = v . f_xp w.
"""

import re
from collections.abc import Callable

import numpy as np
import sympy

from contlab.derivation.checking import NotDerived, Numbers, agree, floats, mp, require
from contlab.derivation.disease_free import Free
from contlab.derivation.functions import General
from contlab.derivation.rational import (
    Expr,
    Quotient,
    Rows,
    TooLarge,
    coefficients,
    dot,
    solved,
    tidy,
)
from contlab.derivation.reproduction import Generations
from contlab.derivation.results import Backward
from contlab.derivation.sheet import LONG, Sheet
from contlab.derivation.writing import written

HEADING = "Direction of the bifurcation at R0 = 1"
IMPLICIT = (
    "It is backward if v . f_xx(w, w) > 0, where w and v are the right and left null vectors of "
    "the Jacobian at R0 = 1, positive in the infected states."
)
_NOT_SIMPLE = "the zero eigenvalue is not simple, so the theorem does not apply"
_TRANSMISSION = re.compile("beta|β|R_?0")


def backward(sheet: Sheet, free: Free, generations: Generations) -> None:
    system, infected = sheet.system, sheet.infected
    free = free.general or free  # a root reads better under its state's name
    rates = {x: system.in_parameters(rate) for x, rate in system.reduced().items()}
    state = {x: system.in_parameters(formula) for x, formula in free.state.items()}
    if not all(x in rates for x in infected):
        raise NotDerived("a total holds infected states alone")

    def at_free(expression: Expr) -> Expr:
        return tidy(system.put(expression, state))

    healthy = [x for x in rates if x not in infected]
    J = {(x, y): at_free(rate.diff(y)) for x, rate in rates.items() for y in rates}
    block = [[J[x, y] for y in infected] for x in infected]
    try:
        pivot, right, left = _null_vectors(block, generations.F)
        # The answer of the uninfected states to each infected one.
        inflows = [[-J[x, y] for y in infected] for x in healthy]
        answers = solved([[J[x, y] for y in healthy] for x in healthy], inflows)
    except ZeroDivisionError:
        raise NotDerived(_NOT_SIMPLE) from None
    parameter, critical = _critical(sheet, free, generations, tidy(dot(block[pivot], right)))
    # The entries of w stay symbols until the end, which keeps the differentiation small.
    marks = {x: sympy.Dummy() for x in (*infected, *healthy)}

    def along(expression: Expr) -> Expr:
        return sympy.Add(*(expression.diff(x) * mark for x, mark in marks.items()))

    curvature = [system.put(along(along(rates[x])), state) for x in infected]

    def coefficients_with(entry: Callable[[str, Expr], Expr]) -> list[Expr]:
        w = [entry(f"w_{x.name}", each) for x, each in zip(infected, right, strict=True)]
        v = [entry(f"v_{x.name}", each) for x, each in zip(infected, left, strict=True)]
        rest = [entry(f"w_{x.name}", dot(row, w)) for x, row in zip(healthy, answers, strict=True)]
        a = dot(v, curvature).xreplace(dict(zip(marks.values(), [*w, *rest], strict=True)))
        return [tidy(a), tidy(dot(v, [dot([x.diff(parameter) for x in row], w) for row in block]))]

    def named(wish: str, entry: Expr) -> Expr:
        entry = tidy(entry)
        return entry if entry.is_Atom or entry.has(*system.states) else system.named(entry, wish)

    try:
        a, b = (tidy(x.xreplace({parameter: critical})) for x in coefficients_with(lambda _, x: x))
        if len(written(a)) > 2 * LONG:
            raise TooLarge
    except TooLarge:
        a, b = coefficients_with(named)
    feasible = [critical, *state.values(), *right]
    _write(sheet, free, infected[pivot], (parameter, critical), a, b, feasible)


def _null_vectors(block: Rows, F: Rows) -> tuple[int, list[Expr], list[Expr]]:
    """A state that new infections enter, and both vectors with 1 there. They hold where R0 = 1."""
    pivot = next(i for i, row in enumerate(F) if any(x != 0 for x in row))
    others = [i for i in range(len(block)) if i != pivot]
    vectors = []
    for matrix in (block, [list(column) for column in zip(*block, strict=True)]):
        minor = [[matrix[i][j] for j in others] for i in others]
        entries = [row[0] for row in solved(minor, [[-matrix[i][pivot]] for i in others])]
        vectors.append([*entries[:pivot], sympy.S.One, *entries[pivot:]])
    reached = [i for i, row in enumerate(F) if any(x != 0 for x in row)]
    if any(vectors[0][i] == 0 and vectors[1][i] == 0 for i in reached):
        raise NotDerived("the infection has independent strains, so the theorem does not apply")
    return pivot, vectors[0], vectors[1]


def _critical(
    sheet: Sheet, free: Free, generations: Generations, growth: Expr
) -> tuple[Expr, Expr]:
    """A parameter of transmission, and its value where R0 = 1."""
    system = sheet.system
    gains, losses = (
        system.in_parameters(sympy.Tuple(*(x for row in m for x in row))) for m in generations
    )
    fixed = [function.body for function in system.generals.values()]
    fixed += [] if free.unknown is None else [system.in_parameters(free.balance)]
    demography = system.in_parameters(sympy.Tuple(*free.state.values()))
    options = [p for p in system.parameters if gains.has(p) and not any(x.has(p) for x in fixed)]
    options.sort(key=lambda p: (not _TRANSMISSION.match(p.name), losses.has(p), demography.has(p)))
    for parameter in options:
        if (parts := coefficients(growth, parameter)) and len(parts) == 2 and parts[0] != 0:
            critical = tidy(-parts[0] / parts[1])
            text = written(critical)
            if sheet.checker.value(text, free.at) > 0:
                return parameter, critical
    raise NotDerived("R0 = 1 cannot be solved for a positive value of a parameter of transmission")


def _write(
    sheet: Sheet,
    free: Free,
    pivot: Expr,
    threshold: tuple[Expr, Expr],
    a: Expr,
    b: Expr,
    feasible: list[Expr],
) -> None:
    system, name = sheet.system, threshold[0].name
    texts = [written(x) for x in (threshold[1], a, b)]
    if max(map(len, texts)) > 8 * LONG:
        raise TooLarge
    checker, points = sheet.checker, []
    for values in list(checker.draws())[:2]:
        at = free.near(sheet, values)
        if at := at and free.near(sheet, values | {name: checker.value(texts[0], at)}):
            if not all(mp.isfinite(checker.value(x, at)) for x in texts):
                raise NotDerived("a second derivative is undefined, so the theorem does not apply")
            expected = _by_differences(sheet, free, at, pivot.name, name)
            require(
                all(
                    agree(checker.value(x, at), y) for x, y in zip(texts[1:], expected, strict=True)
                )
            )
            points.append(at)
    require(bool(points))
    critical = sheet.formula(name, texts[0], points[0])
    first = sheet.formula(system.fresh("a", "a_cm"), texts[1], points[0])
    second = sheet.formula(system.fresh("b", "b_cm"), texts[2], points[0])
    # What is positive in any feasible model tells the sign of its one doubtful factor.
    known = [_deciding(sheet, x, []) for x in feasible if x != 0]
    known = [x for x in known if x.is_Add]
    deciding = _settled(sheet, _deciding(sheet, a, known), known)
    condition = None if deciding.is_Number else sheet.formula("", deciding, relation=">")
    direction = "degenerate" if not first.value else "backward" if first.value > 0 else "forward"
    sheet.fields["backward"] = Backward(critical, first, second, condition, direction)
    if free.unknown is not None:
        sheet.say(HEADING, f"Here {free.unknown.name} has its disease-free value.")
    sheet.say(HEADING, f"{sheet.R0_name} = 1 at", critical)
    sheet.say(
        HEADING,
        f"The centre-manifold coefficients there, with null vectors that are 1 in {pivot.name}:",
    )
    sheet.say(HEADING, first, second)
    entries = [
        x.name for x in system.constants if x.name[:2] in ("w_", "v_") and x.name in system.added
    ]
    sheet.say(HEADING, *(sheet.formula(x, system.added[x], points[0]) for x in entries))
    if condition is not None:
        sheet.say(HEADING, f"For feasible parameters it is backward, {first.name} > 0, exactly if")
        sheet.say(HEADING, condition, f"At these values it is {direction}.")
    elif direction == "degenerate":
        sheet.say(HEADING, f"Since {first.name} = 0, terms of higher order decide.")
    else:
        sheet.say(HEADING, f"It is {direction} for all feasible values of the parameters.")


def _deciding(sheet: Sheet, a: Expr, known: list[Expr]) -> Expr:
    """`a` without the factors that positive parameters keep positive, or that are `known` to be."""
    quotient = Quotient(a)
    positive = {x for x, number in sheet.system.values.items() if number >= 0}
    left = sympy.S.One
    for polynomial in (quotient.top, quotient.bottom):
        number, parts = polynomial.factor()
        left *= int(number > 0) - int(number < 0)
        for part, power in parts:
            factor = quotient.expression(part)
            is_plain = factor.free_symbols <= positive and not factor.has(General, sympy.Function)
            if power % 2 and not (is_plain and all(c > 0 for c in part.coeffs())):
                left *= 1 if factor in known else -1 if -factor in known else factor
    return left


def _settled(sheet: Sheet, deciding: Expr, known: list[Expr]) -> Expr:
    """Its sign, if that shows once a parameter is traded for something known to be positive."""
    for positive in known:
        for x in sorted(positive.free_symbols & deciding.free_symbols, key=str):
            if sheet.system.values.get(x, -1) >= 0 and (slope := positive.diff(x)) in (1, -1):
                # The parameter's own symbol now stands for the positive quantity.
                traded = deciding.xreplace({x: x + (x - positive) / slope})
                if (sign := _deciding(sheet, traded, [])).is_Number:
                    return sign
    return deciding


def _by_differences(
    sheet: Sheet, free: Free, at: Numbers, pivot: str, name: str
) -> tuple[object, object]:
    checker, directions = sheet.checker, sheet.directions()
    states = list(directions)
    J, index = checker.jacobian(at, directions), states.index(pivot)
    vectors = []
    for matrix in (J, J.T):
        bordered, unit = matrix.copy(), mp.zeros(len(states), 1)
        unit[index] = 1
        bordered[index, :] = unit.T
        try:
            vectors.append(mp.lu_solve(bordered, unit))
        except (ZeroDivisionError, TypeError):  # mpmath raises either for a singular matrix
            raise NotDerived(_NOT_SIMPLE) from None
    w, v = vectors
    require(agree((J * w)[index], 0, mp.norm(J, 1)))
    infected = [states.index(x.name) for x in sheet.infected]
    growth = np.linalg.eigvals(floats(J)[np.ix_(infected, infected)]).real
    if growth.max() > 1e-9 * float(mp.norm(J, 1)) + 1e-20:
        raise NotDerived("part of the infection sustains itself, whatever the chosen parameter is")
    motion: Numbers = {}
    for weight, direction in zip(w, directions.values(), strict=True):
        for x, share in direction.items():
            motion[x] = motion.get(x, 0) + weight * share
    step = at[name] * mp.mpf(10) ** -20
    moved = free.near(sheet, {k: at[k] for k in checker.values} | {name: at[name] + step}) or at
    slopes = [mp.fdot(v, checker.along(point, motion, states)) for point in (at, moved)]
    return mp.fdot(v, checker.along(at, motion, states, 2)), (slopes[1] - slopes[0]) / step
