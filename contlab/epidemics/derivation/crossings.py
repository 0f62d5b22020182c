"""Where the varied parameter takes R0 through 1."""

from itertools import pairwise
from typing import Any

import numpy as np
import sympy

from contlab.epidemics.derivation.checking import Numbers, agree, mp, root_between
from contlab.epidemics.derivation.disease_free import DiseaseFree
from contlab.epidemics.derivation.draft import Draft
from contlab.epidemics.derivation.rational import Expr, roots
from contlab.epidemics.derivation.writing import written
from contlab.model.expression import names_in

_CELLS = 32  # of the range; two crossings in one cell are missed


def crossings(
    draft: Draft, free: DiseaseFree, growth: Expr
) -> tuple[Expr | None, list[Numbers], str]:
    """The varied parameter and the disease-free states at which `growth` vanishes; or why none."""
    if not draft.system.model.ranges:
        return None, [], "No parameter is varied"
    name, (low, high) = next(iter(draft.system.model.ranges.items()))
    checker, text = draft.checker, written(growth)
    state, _, balance = free.texts()
    used = names_in(checker.tree(text))
    used.update(*(names_in(checker.tree(state[x])) for x in used & state.keys()))
    if free.unknown is not None and free.unknown.name in used:
        used |= names_in(checker.tree(balance))
    if name not in used:
        return None, [], f"The varied {name} does not enter {draft.R0_name}"

    def at(number: Any) -> Numbers | None:
        return free.near(draft, checker.values | {name: number})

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
    return None, [], f"No {name} from {low:g} to {high:g} was found at which {draft.R0_name} = 1"


def closed_form(draft: Draft, growth: Expr, varied: Expr, at: Numbers) -> str | None:
    """The varied parameter's value at this crossing, in the others."""
    texts = map(written, roots(growth, varied))
    return next((x for x in texts if agree(draft.checker.value(x, at), at[varied.name])), None)
