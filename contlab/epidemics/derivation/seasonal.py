"""R0 under periodic forcing (Bacaër and Guernaoui 2006; Wang and Zhao 2008).

With one infected state it is the mean gain over the mean loss. With more, averaging is wrong in
general, and R0 is the number by which F must be divided for the infection to repeat exactly.
"""

import math

import numpy as np
import sympy

from contlab.analytic.seasons import period_mean
from contlab.analytic.theory import Undecidable
from contlab.epidemics.derivation.checking import NotDerived, agree, mp, require
from contlab.epidemics.derivation.disease_free import DiseaseFree
from contlab.epidemics.derivation.draft import Draft
from contlab.epidemics.derivation.functions import value
from contlab.epidemics.derivation.rational import Expr, tidy
from contlab.epidemics.derivation.records import Formula
from contlab.epidemics.derivation.reproduction import (
    HEADING,
    NextGeneration,
    closed_form,
    matrices,
    radius,
)
from contlab.epidemics.derivation.system import TIME
from contlab.epidemics.derivation.writing import written

_CHECKED_PHASES = (0.13, 0.58)  # shares of the period at which no usual wave is zero or extreme
_BRACKETS = (0.02, 0.2, 1, 3)  # how far from that of the mean rates log R0 is sought, in turn


def seasonal(draft: Draft, free: DiseaseFree, generations: NextGeneration) -> None:
    period = draft.system.model.period
    for share in _CHECKED_PHASES:
        matrices(draft, generations, free.at | {"t": mp.mpf(share * period)})
    values = {name: float(x) for name, x in free.at.items()}
    texts = [[[written(x) for x in row] for row in rows] for rows in generations]
    try:
        F, V = (
            np.array(
                [[period_mean(draft.checker.tree(x), values, period) for x in row] for row in rows]
            )
            for rows in texts
        )
    except Undecidable as reason:
        raise NotDerived(str(reason)) from None
    if (F < 0).any() or np.linalg.eigvals(V).real.min() <= 0:
        raise NotDerived("the mean rates of gain and loss are not positive")
    averaged, text = radius(F, V), None
    means = NextGeneration(*([[_mean(x) for x in row] for row in rows] for rows in generations))
    if not any(x.has(TIME) for rows in means for row in rows for x in row):
        text = closed_form(draft, means, free.at).own
        if not agree(draft.checker.value(text, free.at), averaged, 1e4 * averaged):
            text = None  # a wave does not fit the period a whole number of times
    if len(F) == 1:
        R0 = Formula(draft.R0_name, None, None, averaged)
        R0 = draft.fields["R0"] = draft.formula(R0.name, text, free.at) if text else R0
        rates = [
            draft.formula(draft.system.fresh(x), rows[0][0])
            for x, rows in zip("FV", texts, strict=True)
        ]
        draft.say(HEADING, "It is the mean of F over a period, divided by that of V:", *rates, R0)
        if free.unknown is None:
            draft.basis["seasonal"] = (texts[0][0][0], texts[1][0][0])
        return
    R0 = draft.fields["R0"] = Formula(
        draft.R0_name, None, None, _floquet(draft, free, generations, averaged)
    )
    draft.note_missing(
        HEADING,
        "With forcing and several infected states R0 has no closed form. It is the number R for "
        "which x' = (F(t)/R - V(t)) x has the largest Floquet multiplier 1.",
    )
    draft.say(HEADING, R0)
    if text:
        draft.say(
            HEADING,
            "The mean rates give this, which is not the threshold unless the forcing is off:",
        )
        draft.say(HEADING, draft.formula(draft.system.fresh("R_mean"), text, free.at))


def _mean(expression: Expr) -> Expr:
    """Without the terms that are a constant times one sine or cosine of the time."""
    kept = []
    for term in sympy.Add.make_args(sympy.expand_mul(expression)):
        wave = term.as_independent(TIME, as_Add=False)[1]
        is_wave = isinstance(wave, sympy.sin | sympy.cos) and not wave.args[0].diff(TIME).has(TIME)
        if not is_wave:
            kept.append(term)
    return tidy(sympy.Add(*kept))


def _floquet(draft: Draft, free: DiseaseFree, generations: NextGeneration, guess: float) -> float:
    from scipy.integrate import solve_ivp
    from scipy.optimize import brentq

    system, size = draft.system, len(generations.F)
    period = system.model.period
    at = system.at(0, {x: float(free.at[x.name]) for x in system.states})

    def growth(log_R: float) -> float:
        def rate(time: float, flat: np.ndarray) -> np.ndarray:
            at[TIME] = time
            F, V = (np.array([[value(x, at) for x in row] for row in rows]) for rows in generations)
            return ((F / math.exp(log_R) - V) @ flat.reshape(size, size)).ravel()

        start = np.eye(size).ravel()
        path = solve_ivp(
            rate,
            (0, period),
            start,
            "LSODA",
            rtol=1e-11,
            atol=1e-30,
            first_step=period * 1e-9,
            max_step=period / 100,
        )
        require(path.success)
        return math.log(abs(np.linalg.eigvals(path.y[:, -1].reshape(size, size))).max())

    centre = math.log(guess)
    for width in _BRACKETS:
        if growth(centre - width) > 0 > growth(centre + width):
            return math.exp(brentq(growth, centre - width, centre + width, xtol=1e-11))
    raise NotDerived("no such number was found near that of the mean rates")
