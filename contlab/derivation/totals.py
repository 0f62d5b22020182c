"""Conserved totals such as S + I + R: found by numbers, and confirmed by algebra."""

from fractions import Fraction

import numpy as np
import sympy

from contlab.derivation.functions import value
from contlab.derivation.rational import Expr, dot, is_zero
from contlab.derivation.system import TIME, System
from contlab.errors import InputError

_MOST_STATES = 120


def name_totals(system: System, infected: list[Expr]) -> None:
    """Gives each total a parameter with its start value, and a state that it determines."""
    if len(weights(system, generic=False)) > len(weights(system)):
        system.drop_zeros(system.sides.values())  # as when births and deaths are switched off
    states, changes = system.states, [system.change(x) for x in system.states]
    confirmed = (w for w in weights(system) if is_zero(system.in_parameters(dot(w, changes))))
    sums = [dot(row, states) for row in confirmed]
    start = {sympy.Symbol(name): number for name, number in system.model.start.items()}
    if missing := [x.name for x in states if x not in start and any(s.has(x) for s in sums)]:
        raise InputError(
            "a total is conserved, so the start values must say what it is: "
            f"give one for {', '.join(missing)}"
        )
    for number, total in enumerate(sums, 1):
        own = [x for x in states if [s for s in sums if s.has(x)] == [total]]
        state = max(reversed(own), key=lambda x: x not in infected)
        wishes = ("N", "N_total") if len(sums) == 1 else (f"N{number}", f"N_total{number}")
        system.totals[state] = system.new_parameter(value(total, start), *wishes), total


def weights(system: System, generic: bool = True) -> list[list[Expr]]:
    """Of each combination of states that never changes: for any parameters, or for the model's."""
    states = system.states
    if len(states) > _MOST_STATES:
        return []
    points = [system.generic(seed) for seed in range(1, 2 * len(states) + 4)]
    if not generic:
        points = [system.at(0, {x: point[x] for x in (*states, TIME)}) for point in points]
    rates = np.array([[value(system.change(x), point) for x in states] for point in points])
    rates = rates[np.isfinite(rates).all(axis=1)]
    if len(rates) <= len(states):
        return []
    sizes = np.where(rates.any(axis=0), abs(rates).max(axis=0), 1)
    _, singular, basis = np.linalg.svd(rates / sizes)
    rows = basis[singular <= 1e-12 * singular[0]]
    if not len(rows):
        return []
    pivots: list[int] = []
    for column in reversed(range(len(states))):
        if np.linalg.matrix_rank(rows[:, [*pivots, column]], 1e-7) > len(pivots):
            pivots.append(column)
    echelon = np.linalg.solve(rows[:, pivots], rows) / sizes * sizes[pivots, None]
    return [
        [sympy.Rational(Fraction(w).limit_denominator(1000)) for w in row] for row in echelon[::-1]
    ]
