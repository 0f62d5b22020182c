"""The direction of the bifurcation at R0 = 1 (Castillo-Chavez and Song 2004, theorem 4.1).

With right and left null vectors w and v of the Jacobian, a = v . f_xx(w, w) and b = v . f_xp w.
The formulas hold wherever R0 = 1, which is solved for a parameter of transmission. Their values are
taken where the varied parameter p gets there, since the sign of a may depend on the way.
"""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import sympy

from contlab.epidemics.derivation.checking import NotDerived, Numbers, agree, floats, mp, require
from contlab.epidemics.derivation.crossings import closed_form, crossings
from contlab.epidemics.derivation.disease_free import DiseaseFree
from contlab.epidemics.derivation.draft import LONG, Draft
from contlab.epidemics.derivation.rational import (
    Expr,
    Rows,
    TooLarge,
    coefficients,
    dot,
    solved,
    tidy,
)
from contlab.epidemics.derivation.records import Backward, Formula
from contlab.epidemics.derivation.reproduction import NextGeneration
from contlab.epidemics.derivation.signs import deciding_factor
from contlab.epidemics.derivation.writing import written

HEADING = "Direction of the bifurcation at R0 = 1"
IMPLICIT = (
    "It is backward if v . f_xx(w, w) > 0, where w and v are the right and left null vectors of "
    "the Jacobian at R0 = 1, positive in the infected states."
)
_NOT_SIMPLE = "the zero eigenvalue is not simple"
_TRANSMISSION = re.compile("beta|β|R_?0")
_LONGEST_WHOLE = 2 * LONG  # characters of a; if it is longer, the null vectors' entries get names
_LONGEST_SHOWN = 8 * LONG  # characters; a longer formula is of no use to a reader
# The other eigenvalues of the infection must not exceed this share of the Jacobian's norm.
_GROWING = 1e-9


class NotApplicable(Exception):
    """An assumption of the theorem fails, so its criterion is not even stated implicitly."""


class _CriticalValue(NamedTuple):
    solved_for: Expr  # a parameter of transmission
    critical: Expr  # its value where R0 = 1
    moved: Expr  # the parameter that takes R0 through 1
    formula: str | None  # of its value there
    points: list[Numbers]  # where it does so, unless it is the one solved for
    remark: str  # why it is not the varied one


def backward(draft: Draft, closed: DiseaseFree, generations: NextGeneration) -> None:
    system, infected = draft.system, draft.infected
    free = closed.general or closed  # a root reads better under its state's name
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
        raise NotApplicable(_NOT_SIMPLE) from None
    threshold = _critical_value(draft, closed, generations, tidy(dot(block[pivot], right)))
    parameter, critical, moved = threshold[:3]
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
        return [tidy(a), tidy(dot(v, [dot([x.diff(moved) for x in row], w) for row in block]))]

    def named(wish: str, entry: Expr) -> Expr:
        entry = tidy(entry)
        return entry if entry.is_Atom or entry.has(*system.states) else system.named(entry, wish)

    try:
        a, b = (tidy(x.xreplace({parameter: critical})) for x in coefficients_with(lambda _, x: x))
        if len(written(a)) > _LONGEST_WHOLE:
            raise TooLarge
    except TooLarge:
        a, b = coefficients_with(named)
    feasible = [critical, *state.values(), *right]
    b = None if _is_hidden(draft, free, moved) else b
    _write(draft, free, infected[pivot], threshold, a, b, feasible)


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
        raise NotApplicable("the infection has independent strains")
    return pivot, vectors[0], vectors[1]


def _critical_value(
    draft: Draft, closed: DiseaseFree, generations: NextGeneration, growth: Expr
) -> _CriticalValue:
    system, free = draft.system, closed.general or closed
    varied, points, remark = crossings(draft, closed, growth)
    gains, losses = (
        system.in_parameters(sympy.Tuple(*(x for row in m for x in row))) for m in generations
    )
    demography = system.in_parameters(sympy.Tuple(*free.state.values()))
    options = [p for p in system.parameters if gains.has(p)]
    options.sort(key=lambda p: (not _TRANSMISSION.match(p.name), losses.has(p), demography.has(p)))
    if points:
        options.append(varied)
    for parameter in options:
        if _is_hidden(draft, free, parameter):
            continue
        if (parts := coefficients(growth, parameter)) and len(parts) == 2 and parts[0] != 0:
            critical = tidy(-parts[0] / parts[1])
            if draft.checker.value(written(critical), points[0] if points else free.at) > 0:
                break
    else:
        raise NotDerived(
            "R0 = 1 cannot be solved for a positive value of a parameter of transmission"
        )
    if parameter.name in list(system.model.ranges)[:1]:
        return _CriticalValue(parameter, critical, parameter, written(critical), [], "")
    if not points:
        return _CriticalValue(parameter, critical, parameter, written(critical), [], remark)
    is_hidden = _is_hidden(draft, free, varied)
    formula = None if is_hidden else closed_form(draft, growth, varied, points[0])
    return _CriticalValue(parameter, critical, varied, formula, points, "")


def _is_hidden(draft: Draft, free: DiseaseFree, parameter: Expr) -> bool:
    """Whether it may act unseen: inside a general function, or through a state left implicit."""
    hiding = [function.body for function in draft.system.generals.values()]
    hiding += [] if free.unknown is None else [draft.system.in_parameters(free.balance)]
    return any(x.has(parameter) for x in hiding)


def _checked(
    draft: Draft, free: DiseaseFree, pivot: str, threshold: _CriticalValue, formulas: list[Expr]
) -> tuple[Numbers, float]:
    """The point at which the values are taken, and b there, once a and b pass their check."""
    critical, *texts = (written(x) for x in (threshold.critical, *formulas) if x is not None)
    if max(map(len, (critical, *texts))) > _LONGEST_SHOWN:
        raise TooLarge
    checker, found, moved = draft.checker, [], threshold.moved.name
    for values in list(checker.draws())[:2]:
        if threshold.points:
            values = values | {moved: threshold.points[0][moved]}
        at = free.near(draft, values)
        if at := at and free.near(
            draft, values | {threshold.solved_for.name: checker.value(critical, at)}
        ):
            if not all(mp.isfinite(checker.value(x, at)) for x in (critical, *texts)):
                raise NotApplicable("a second derivative is undefined")
            a, b = _by_differences(draft, free, at, pivot, moved)
            require(
                all(agree(checker.value(x, at), y) for x, y in zip(texts, (a, b), strict=False))
            )
            found.append((at, float(b)))
    require(bool(found))
    return found[0]


def _direction(a: Formula) -> str:
    return "degenerate" if not a.value else "backward" if a.value > 0 else "forward"


def _write(
    draft: Draft,
    free: DiseaseFree,
    pivot: Expr,
    threshold: _CriticalValue,
    a: Expr,
    b: Expr | None,
    feasible: list[Expr],
) -> None:
    system, name = draft.system, threshold.moved.name
    at, slope = _checked(draft, free, pivot.name, threshold, [a, b])

    def shown(name: str, body: Expr | None, number: float) -> Formula:
        return Formula(name, None, None, number) if body is None else draft.formula(name, body, at)

    critical = shown(name, threshold.formula, float(at[name]))
    first = draft.formula(system.fresh("a", "a_cm"), a, at)
    second = shown(system.fresh("b", "b_cm"), b, slope)
    deciding = deciding_factor(system, a, feasible)
    condition = None if deciding.is_Number else draft.formula("", deciding, relation=">")
    direction = _direction(first)
    draft.fields["backward"] = Backward(critical, first, second, condition, direction)
    if free.unknown is not None:
        draft.say(HEADING, f"Here {free.unknown.name} has its disease-free value.")
    if threshold.remark:
        draft.say(HEADING, f"{threshold.remark}, so {name} is moved.")
    draft.say(HEADING, f"{draft.R0_name} = 1 at", critical)
    if slope < 0:
        draft.say(
            HEADING,
            f"{draft.R0_name} falls as {name} rises, so a backward branch lies above this value.",
        )
    draft.say(
        HEADING,
        f"The centre-manifold coefficients there, with null vectors that are 1 in {pivot.name}:",
    )
    draft.say(HEADING, first, second)
    entries = [
        x.name for x in system.constants if x.name[:2] in ("w_", "v_") and x.name in system.added
    ]
    draft.say(HEADING, *(draft.formula(x, system.added[x], at) for x in entries))
    if condition is not None:
        draft.say(HEADING, f"For feasible parameters it is backward, {first.name} > 0, exactly if")
        draft.say(HEADING, condition, f"At these values it is {direction}, as {name} is moved.")
    elif direction == "degenerate":
        draft.say(HEADING, f"Since {first.name} = 0, terms of higher order decide.")
    else:
        draft.say(HEADING, f"It is {direction} for all feasible values of the parameters.")
    for point in threshold.points[1:]:
        there, number = _direction(draft.formula("", a, point)), float(point[name])
        draft.say(
            HEADING,
            f"{draft.R0_name} = 1 again at {name} = {number:.10g}, where it is {there}.",
        )


def _by_differences(
    draft: Draft, free: DiseaseFree, at: Numbers, pivot: str, name: str
) -> tuple[Any, Any]:
    checker, directions = draft.checker, draft.directions()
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
            raise NotApplicable(_NOT_SIMPLE) from None
    w, v = vectors
    require(agree((J * w)[index], 0, mp.norm(J, 1)))
    infected = [states.index(x.name) for x in draft.infected]
    growth = np.linalg.eigvals(floats(J)[np.ix_(infected, infected)]).real
    if growth.max() > _GROWING * float(mp.norm(J, 1)) + 1e-20:
        raise NotDerived("part of the infection sustains itself, whatever the chosen parameter is")
    motion: Numbers = {}
    for weight, direction in zip(w, directions.values(), strict=True):
        for x, share in direction.items():
            motion[x] = motion.get(x, 0) + weight * share
    step = (at[name] or 1) * mp.mpf(10) ** -20
    moved = free.near(draft, {k: at[k] for k in checker.values} | {name: at[name] + step}) or at
    slopes = [mp.fdot(v, checker.along(point, motion, states)) for point in (at, moved)]
    return mp.fdot(v, checker.along(at, motion, states, 2)), (slopes[1] - slopes[0]) / step
