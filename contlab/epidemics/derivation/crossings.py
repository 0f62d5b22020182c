"""Where the varied parameter takes R0 through 1."""

from itertools import pairwise
from typing import Any

import numpy as np
import sympy

from contlab.epidemics.derivation.checking import Numbers, agree, mp, root_between
from contlab.epidemics.derivation.disease_free import Free
from contlab.epidemics.derivation.rational import Expr, roots
from contlab.epidemics.derivation.sheet import Sheet
from contlab.epidemics.derivation.writing import written
from contlab.model.expression import names_in

_CELLS = 32


def crossings(sheet: Sheet, free: Free, growth: Expr) -> tuple[Expr | None, list[Numbers], str]:
    """The varied parameter and the disease-free states at which `growth` vanishes; or why none."""
    if not sheet.system.model.ranges:
        return None, [], "No parameter is varied"
    name, (low, high) = next(iter(sheet.system.model.ranges.items()))
    checker, text = sheet.checker, written(growth)
    state, _, balance = free.texts()
    used = names_in(checker.tree(text))
    used.update(*(names_in(checker.tree(state[x])) for x in used & state.keys()))
    if free.unknown is not None and free.unknown.name in used:
        used |= names_in(checker.tree(balance))
    if name not in used:
        return None, [], f"The varied {name} does not enter {sheet.R0_name}"

    def at(number: Any) -> Numbers | None:
        return free.near(sheet, checker.values | {name: number})

    def height(number: Any) -> Any:
        return checker.value(text, point) if (point := at(number)) else mp.nan

    grids = [np.linspace(low, high, _CELLS + 1)]
    grids += [np.geomspace(low, high, _CELLS + 1)] if low * high > 0 else []
    heights = {x: height(x) for x in map(mp.mpf, np.unique(grids))}
    found = [x for x, y in heights.items() if y == 0]
    found += [
        root_between(height, a, b) for a, b in pairwise(heights) if heights[a] * heights[b] < 0
    ]
    points = [point for x in sorted(x for x in found if x is not None) if (point := at(x))]
    if points:
        return sympy.Symbol(name), points, ""
    return None, [], f"No {name} from {low:g} to {high:g} was found at which {sheet.R0_name} = 1"


def closed_form(sheet: Sheet, growth: Expr, varied: Expr, at: Numbers) -> str | None:
    """The varied parameter's value at this crossing, in the others."""
    texts = map(written, roots(growth, varied))
    return next((x for x in texts if agree(sheet.checker.value(x, at), at[varied.name])), None)
