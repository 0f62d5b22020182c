"""The thresholds that a user's own formulas give."""

from collections.abc import Iterator

import numpy as np

from contlab.analytic.search import Condition, Family, Search, Steady
from contlab.analytic.theory import Prediction, Threshold, Undecidable, Undecided
from contlab.analytic.values import Values
from contlab.model.expression import names_in
from contlab.model.model import Model, expand
from contlab.results.request import Formula, Request

_SOURCE = "your formula"


def formula_findings(request: Request, formula: Formula) -> Iterator[Prediction]:
    """One threshold; or, if the value contains the parameter itself, each one in its range."""
    model, name = request.model, formula.parameter
    source, statement = formula.source or _SOURCE, f"{name} = {formula.value}"
    tree = expand(model, formula.value)
    own_range = [vary for vary in request.vary if vary.name == name]
    # The formula knows no states, so the model's bounds and responses have no say.
    bare = Model(equations=model.equations, functions=model.functions, parameters=model.parameters)
    search = Search(bare, own_range or request.vary, source)

    def difference(at: Values) -> Steady:
        return Steady(state={}, conditions={formula.type: Condition(at[name] - at.evaluate(tree))})

    if own_range and name in names_in(tree):
        try:
            predictions = list(search.locate(formula.type, Family(difference), statement, ""))
        except Undecidable as reason:
            predictions = [Undecided(formula.type, f"{statement}: {reason}", source)]
        yield from predictions or [Undecided(formula.type, f"{statement} nowhere in range", source)]
        return
    with np.errstate(all="ignore"):
        value = float(search.values().evaluate(tree))
    if np.isfinite(value):
        yield Threshold(formula.type, {name: value}, statement, source)
    else:
        yield Undecided(formula.type, f"{statement} has no finite real value", source)
