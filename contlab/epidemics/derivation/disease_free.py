"""The disease-free state: of several, the one that is stable while there is no infection."""

from typing import Any, NamedTuple

import numpy as np
import sympy

from contlab.epidemics.derivation.checking import NotDerived, Numbers, floats, mp, require
from contlab.epidemics.derivation.elimination import Case, cases
from contlab.epidemics.derivation.functions import value
from contlab.epidemics.derivation.rational import Expr, roots, tidy
from contlab.epidemics.derivation.sheet import Sheet
from contlab.epidemics.derivation.system import TIME
from contlab.epidemics.derivation.writing import written
from contlab.support.frozen import Frozen

HEADING = "Disease-free state"


class Free(NamedTuple):
    state: dict[Expr, Expr]  # every state; the unknown stands for itself
    unknown: Expr
    balance: Expr
    at: Numbers  # the model's values, and the state there
    general: Any = None  # the same state before its equation was solved

    def texts(self) -> tuple[dict[str, str], str | None, str]:
        state = {x.name: written(formula) for x, formula in self.state.items()}
        if self.unknown is None:
            return state, None, ""
        return state, self.unknown.name, written(self.balance)

    def near(self, sheet: Sheet, values: Numbers) -> Numbers | None:
        """The same state at other values of the parameters."""
        texts = self.texts()
        found = sheet.checker.solutions(*texts, values | {"t": mp.mpf(0)})
        return min(
            found, key=lambda at: sum(abs(at[x] - self.at[x]) for x in texts[0]), default=None
        )


def disease_free(sheet: Sheet) -> Free:
    system = sheet.system
    remarks: list[str] = []
    found = cases(system, system.steady(), sheet.infected)
    if any(len(case.equations) < len(case.unknowns) for case in found):
        found = _before_the_outbreak(sheet, remarks)
    if any(each.has(TIME) for case in found for each in (*case.state.values(), *case.equations)):
        raise NotDerived("it changes with the time t")
    # Of equations that do not reduce, such as an oscillator's, the solution 0 is still known.
    for case in [case for case in found if not case.is_isolated]:
        found += cases(system, system.steady(), [*sheet.infected, *case.unknowns])
        remarks.append("There may be others, whose equations do not reduce to one.")
    candidates = [free for case in found if case.is_isolated for free in _members(sheet, case)]
    if not candidates:
        if all(case.is_isolated for case in found):
            raise NotDerived("the uninfected states have no equilibrium at these values")
        raise NotDerived("its equations do not reduce to one")
    ranks = [_rank(sheet, free.at) for free in candidates]
    best = min(ranks)
    free = _in_closed_form(sheet, candidates[ranks.index(best)])
    for values in list(sheet.checker.draws())[:2]:
        at = free.near(sheet, values)
        require(at is None or sheet.checker.is_steady(at | {"t": mp.mpf("0.37")}))
    if best[0]:
        remarks.append("At these values it is negative or outside the bounds.")
    if best[1]:
        remarks.append("It is unstable even without infection, so R0 < 1 does not make it stable.")
    elif (rivals := sum(rank[:2] == best[:2] for rank in ranks)) > 1:
        remarks.append(
            f"{rivals} such states are stable without infection; this is nearest the start."
        )
    elif len(candidates) > 1:
        remarks.append("Of several, this is the one that is stable while there is no infection.")
    state = {x.name: sheet.formula(x.name, free.state[x], free.at) for x in system.states}
    sheet.fields["disease_free"] = Frozen(state)
    sheet.say(HEADING, *(each for x, each in state.items() if each.formula != x))
    if free.unknown is not None:
        root = f"Here {free.unknown.name}, now {state[free.unknown.name].number}, is a root of"
        sheet.say(HEADING, root, sheet.formula("", free.balance))
    sheet.say(HEADING, *remarks)
    return free


def _before_the_outbreak(sheet: Sheet, remarks: list[str]) -> list[Case]:
    """One of a continuum: nobody has recovered yet, and what is still open has its start value."""
    system, infected = sheet.system, sheet.infected
    empty, at = dict.fromkeys(infected, sympy.S.Zero), system.generic(1)
    at |= dict.fromkeys(infected, 0.0)
    recovered = [
        x
        for x in system.states
        if x not in infected
        and tidy(system.put(system.change(x), empty)) == 0
        and not any(_gains(system.sides[y], x, infected, at) for y in infected)
        and sum(value(system.sides[x].diff(y), at) for y in infected) > 0
    ]
    equations, zero = system.steady(), [*infected, *recovered]
    choices = [f"{x.name} = 0" for x in recovered]
    while True:
        found = cases(system, equations, zero)
        open_ = [
            x for case in found if len(case.equations) < len(case.unknowns) for x in case.unknowns
        ]
        if not open_:
            remarks.append(f"There is a continuum of such states; this has {', '.join(choices)}.")
            return found
        if (x := open_[0]).name not in system.model.start:
            raise NotDerived(f"any value of {x.name} would do, so give it a start value")
        equations.append(x - system.new_parameter(system.model.start[x.name], f"{x.name}_0"))
        choices.append(f"{x.name} at its start value")


def _gains(side: Expr, host: Expr, infected: list[Expr], at: dict[Expr, float]) -> bool:
    """Whether the host is susceptible. Dilution, as by R in S I/N, lowers the gain."""
    return any(value(side.diff(host).diff(x), at) > 0 for x in infected)


def _members(sheet: Sheet, case: Case) -> list[Free]:
    state = {x: case.state.get(x, x) for x in sheet.system.states}
    unknown, balance = (*case.unknowns, *case.equations) if case.unknowns else (None, None)
    free = Free(state, unknown, balance, {})
    texts = free.texts()
    found = sheet.checker.solutions(*texts, sheet.checker.values | {"t": mp.mpf(0)})
    return [free._replace(at=at) for at in found]


def _rank(sheet: Sheet, at: Numbers) -> tuple[bool, bool, float]:
    """Whether it is out of bounds, whether it is unstable, and how far it is from the start."""
    model, checker = sheet.system.model, sheet.checker
    healthy = {x: d for x, d in sheet.directions().items() if x not in sheet.fields["infected"]}
    growth = -1.0
    if healthy:
        matrix = floats(checker.jacobian(at, healthy))
        rates = np.linalg.eigvals(matrix) if np.isfinite(matrix).all() else np.ones(1)
        growth = (abs(rates + 1) - 1 if model.kind == "map" else rates.real).max()
    is_negative = any(at[x] < 0 for x in model.states if x not in model.bounds)
    distance = float(sum(abs(at[x] - start) for x, start in model.start.items()))
    return is_negative or not checker.is_inside(at), bool(growth > 1e-14), distance


def _in_closed_form(sheet: Sheet, free: Free) -> Free:
    """With the responses written out, the equation may be linear or quadratic."""
    if free.unknown is None:
        return free
    system = sheet.system
    target = float(free.at[free.unknown.name])
    for root in roots(system.smooth_written_out(free.balance), free.unknown):
        if abs(value(root, system.at()) - target) <= 1e-6 * abs(target):
            state = {x: formula.xreplace({free.unknown: root}) for x, formula in free.state.items()}
            return Free(state, None, None, free.at, free)
    return free
