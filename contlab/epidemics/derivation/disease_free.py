"""The disease-free state: of several, the one that is stable while there is no infection."""

from typing import Any, NamedTuple

import numpy as np
import sympy

from contlab.epidemics.derivation.checking import NotDerived, Numbers, floats, mp, require
from contlab.epidemics.derivation.draft import Draft
from contlab.epidemics.derivation.elimination import Case, cases
from contlab.epidemics.derivation.functions import value
from contlab.epidemics.derivation.rational import Expr, roots, tidy
from contlab.epidemics.derivation.system import TIME
from contlab.epidemics.derivation.writing import written
from contlab.support.frozen import Frozen

HEADING = "Disease-free state"
_ANY_TIME = "0.37"  # not 0, where a forcing term may vanish
_GROWING = 1e-14  # a smaller rate of growth is rounding of zero
_SAME_ROOT = 1e-6  # relative; it only tells the roots of a quadratic apart


class DiseaseFree(NamedTuple):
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

    def near(self, draft: Draft, values: Numbers) -> Numbers | None:
        """The same state at other values of the parameters."""
        texts = self.texts()
        found = draft.checker.solutions(*texts, values | {"t": mp.mpf(0)})
        return min(
            found, key=lambda at: sum(abs(at[x] - self.at[x]) for x in texts[0]), default=None
        )


class _Rank(NamedTuple):
    """Of several disease-free states, that of the least rank is chosen."""

    infeasible: bool
    unstable: bool  # even without infection
    distance: float  # from the start


def disease_free(draft: Draft) -> DiseaseFree:
    system = draft.system
    remarks: list[str] = []
    found = cases(system, system.steady(), draft.infected)
    if any(len(case.equations) < len(case.unknowns) for case in found):
        found = _before_the_outbreak(draft, remarks)
    if any(each.has(TIME) for case in found for each in (*case.state.values(), *case.equations)):
        raise NotDerived("it changes with the time t")
    # Of equations that do not reduce, such as an oscillator's, the solution 0 is still known.
    for case in [case for case in found if not case.is_isolated]:
        found += cases(system, system.steady(), [*draft.infected, *case.unknowns])
        remarks.append("There may be others, whose equations do not reduce to one.")
    candidates = [free for case in found if case.is_isolated for free in _members(draft, case)]
    if not candidates:
        if all(case.is_isolated for case in found):
            raise NotDerived("the uninfected states have no equilibrium at these values")
        raise NotDerived("its equations do not reduce to one")
    ranks = [_rank(draft, free.at) for free in candidates]
    best = min(ranks)
    free = _in_closed_form(draft, candidates[ranks.index(best)])
    for values in list(draft.checker.draws())[:2]:
        at = free.near(draft, values)
        require(at is None or draft.checker.is_steady(at | {"t": mp.mpf(_ANY_TIME)}))
    if best.infeasible:
        remarks.append("At these values it is negative or outside the bounds.")
    if best.unstable:
        remarks.append("It is unstable even without infection, so R0 < 1 does not make it stable.")
    elif (rivals := sum(rank[:2] == best[:2] for rank in ranks)) > 1:
        remarks.append(
            f"{rivals} such states are stable without infection; this is nearest the start."
        )
    elif len(candidates) > 1:
        remarks.append("Of several, this is the one that is stable while there is no infection.")
    state = {x.name: draft.formula(x.name, free.state[x], free.at) for x in system.states}
    draft.fields["disease_free"] = Frozen(state)
    draft.say(HEADING, *(each for x, each in state.items() if each.formula != x))
    if free.unknown is not None:
        root = f"Here {free.unknown.name}, now {state[free.unknown.name].number}, is a root of"
        draft.say(HEADING, root, draft.formula("", free.balance))
    draft.say(HEADING, *remarks)
    return free


def _before_the_outbreak(draft: Draft, remarks: list[str]) -> list[Case]:
    """One of a continuum: nobody has recovered yet, and what is still open has its start value."""
    system, infected = draft.system, draft.infected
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


def _members(draft: Draft, case: Case) -> list[DiseaseFree]:
    state = {x: case.state.get(x, x) for x in draft.system.states}
    unknown, balance = (*case.unknowns, *case.equations) if case.unknowns else (None, None)
    free = DiseaseFree(state, unknown, balance, {})
    texts = free.texts()
    found = draft.checker.solutions(*texts, draft.checker.values | {"t": mp.mpf(0)})
    return [free._replace(at=at) for at in found]


def _rank(draft: Draft, at: Numbers) -> _Rank:
    model, checker = draft.system.model, draft.checker
    healthy = {x: d for x, d in draft.directions().items() if x not in draft.fields["infected"]}
    growth = -1.0
    if healthy:
        matrix = floats(checker.jacobian(at, healthy))
        rates = np.linalg.eigvals(matrix) if np.isfinite(matrix).all() else np.ones(1)
        growth = (abs(rates + 1) - 1 if draft.system.discrete else rates.real).max()
    is_negative = any(at[x] < 0 for x in model.states if x not in model.bounds)
    distance = float(sum(abs(at[x] - start) for x, start in model.start.items()))
    return _Rank(is_negative or not checker.is_inside(at), bool(growth > _GROWING), distance)


def _in_closed_form(draft: Draft, free: DiseaseFree) -> DiseaseFree:
    """With the responses written out, the equation may be linear or quadratic."""
    if free.unknown is None:
        return free
    system = draft.system
    target = float(free.at[free.unknown.name])
    for root in roots(system.smooth_written_out(free.balance), free.unknown):
        if abs(value(root, system.at()) - target) <= _SAME_ROOT * abs(target):
            state = {x: formula.xreplace({free.unknown: root}) for x, formula in free.state.items()}
            return DiseaseFree(state, None, None, free.at, free)
    return free
