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
from contlab.epidemics.derivation.disease_free import Free
from contlab.epidemics.derivation.functions import value
from contlab.epidemics.derivation.rational import Expr, tidy
from contlab.epidemics.derivation.reproduction import (
    HEADING,
    Generations,
    closed_form,
    matrices,
    radius,
)
from contlab.epidemics.derivation.results import Formula
from contlab.epidemics.derivation.sheet import Sheet
from contlab.epidemics.derivation.system import TIME
from contlab.epidemics.derivation.writing import written


def seasonal(sheet: Sheet, free: Free, generations: Generations) -> None:
    period = sheet.system.model.period
    for share in (0.13, 0.58):
        matrices(sheet, generations, free.at | {"t": mp.mpf(share * period)})
    values = {name: float(x) for name, x in free.at.items()}
    texts = [[[written(x) for x in row] for row in rows] for rows in generations]
    try:
        F, V = (
            np.array(
                [[period_mean(sheet.checker.tree(x), values, period) for x in row] for row in rows]
            )
            for rows in texts
        )
    except Undecidable as reason:
        raise NotDerived(str(reason)) from None
    if (F < 0).any() or np.linalg.eigvals(V).real.min() <= 0:
        raise NotDerived("the mean rates of gain and loss are not positive")
    averaged, text = radius(F, V), None
    means = Generations(*([[_mean(x) for x in row] for row in rows] for rows in generations))
    if not any(x.has(TIME) for rows in means for row in rows for x in row):
        text = closed_form(sheet, means, free.at).own
        if not agree(sheet.checker.value(text, free.at), averaged, 1e4 * averaged):
            text = None  # a wave does not fit the period a whole number of times
    if len(F) == 1:
        R0 = Formula(sheet.R0_name, None, None, averaged)
        R0 = sheet.fields["R0"] = sheet.formula(R0.name, text, free.at) if text else R0
        rates = [
            sheet.formula(sheet.system.fresh(x), rows[0][0])
            for x, rows in zip("FV", texts, strict=True)
        ]
        sheet.say(HEADING, "It is the mean of F over a period, divided by that of V:", *rates, R0)
        if free.unknown is None:
            sheet.basis["seasonal"] = (texts[0][0][0], texts[1][0][0])
        return
    R0 = sheet.fields["R0"] = Formula(
        sheet.R0_name, None, None, _floquet(sheet, free, generations, averaged)
    )
    sheet.lack(
        HEADING,
        "With forcing and several infected states R0 has no closed form. It is the number R for "
        "which x' = (F(t)/R - V(t)) x has the largest Floquet multiplier 1.",
    )
    sheet.say(HEADING, R0)
    if text:
        sheet.say(
            HEADING,
            "The mean rates give this, which is not the threshold unless the forcing is off:",
        )
        sheet.say(HEADING, sheet.formula(sheet.system.fresh("R_mean"), text, free.at))


def _mean(expression: Expr) -> Expr:
    """Without the terms that are a constant times one sine or cosine of the time."""
    kept = []
    for term in sympy.Add.make_args(sympy.expand_mul(expression)):
        wave = term.as_independent(TIME, as_Add=False)[1]
        is_wave = isinstance(wave, sympy.sin | sympy.cos) and not wave.args[0].diff(TIME).has(TIME)
        kept += [] if is_wave else [term]
    return tidy(sympy.Add(*kept))


def _floquet(sheet: Sheet, free: Free, generations: Generations, guess: float) -> float:
    from scipy.integrate import solve_ivp
    from scipy.optimize import brentq

    system, size = sheet.system, len(generations.F)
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
    for width in (0.02, 0.2, 1, 3):
        if growth(centre - width) > 0 > growth(centre + width):
            return math.exp(brentq(growth, centre - width, centre + width, xtol=1e-11))
    raise NotDerived("no such number was found near that of the mean rates")
