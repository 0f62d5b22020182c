"""Conserved totals such as S + I + R, as names in the formulas."""

import sympy

from contlab.epidemics.derivation.functions import value
from contlab.epidemics.derivation.rational import Expr, dot, is_zero
from contlab.epidemics.derivation.system import System
from contlab.model.ranges import ANYTHING
from contlab.model.structure import structure_of
from contlab.support.errors import InputError


def name_totals(system: System, infected: list[Expr]) -> bool:
    """Gives each total a parameter with its start value, and a state that it determines.

    False if a further total is conserved at the model's values.
    """
    model = system.model
    preferred = [x.name for x in reversed(system.states) if x not in infected]
    preferred += reversed(model.states)
    if not (count := len(structure_of(model).totals())):
        return True
    totals, without_zeros = (
        structure_of(model, dict.fromkeys(free, ANYTHING)).totals(preferred)
        for free in (model.parameters, [name for name, x in model.parameters.items() if x])
    )
    if len(without_zeros) > len(totals):  # as when births and deaths are switched off
        system.drop_zeros(system.sides.values())
        totals = without_zeros
    sums = {}
    for total in sorted(totals, key=lambda total: model.states.index(total.state)):
        states = [*map(sympy.Symbol, total.weights)]
        weights = [
            sympy.Rational(w, total.weights[states[-1].name]) for w in total.weights.values()
        ]
        # It must hold for the functions that are left general too.
        if is_zero(system.in_parameters(dot(weights, [*map(system.change, states)]))):
            sums[sympy.Symbol(total.state)] = dot(weights, states)
    start = {sympy.Symbol(name): number for name, number in model.start.items()}
    summed = sympy.Tuple(*sums.values()).free_symbols
    if missing := [x.name for x in system.states if x in summed and x not in start]:
        raise InputError(
            "a total is conserved, so the start values must say what it is: "
            f"give one for {', '.join(missing)}"
        )
    for number, (state, sum_) in enumerate(sums.items(), 1):
        wishes = ("N", "N_total") if len(sums) == 1 else (f"N{number}", f"N_total{number}")
        system.totals[state] = system.new_parameter(value(sum_, start), *wishes), sum_
    return len(sums) == count
