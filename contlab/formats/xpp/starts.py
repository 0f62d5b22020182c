"""The start values of arrays, which alone XPPAUT evaluates as formulas."""

import math
from collections.abc import Mapping
from dataclasses import replace

from contlab.formats.xpp.declarations import Declarations, key
from contlab.formats.xpp.lines import at
from contlab.formats.xpp.meaning import NOISE, FormulaTranslator, LimitedPrinter
from contlab.formats.xpp.notes import declared
from contlab.formats.xpp.parser import parse_formula
from contlab.model.expression import Call, Node, evaluate, names_in, walk
from contlab.model.model import Model, expand
from contlab.support.errors import InputError

_MAX_TERMS = 300_000  # of all start values together; reading more would seem to hang


def with_array_starts(
    model: Model, found: Declarations, names: Mapping[str, str], unusable: Mapping[str, str]
) -> Model:
    """In the file's order and after all other start values, which they may use.

    `names` has each definition's spelling by key, and `unusable` why some cannot stand here.
    """
    known = {k: (names[k], len(entry.arguments)) for k, entry in found.definitions.items()}
    start, write = dict(model.start), LimitedPrinter(_MAX_TERMS).text
    for number, written, formula in found.array_starts:
        with at(number):
            state = names[declared(found.definitions, written, "state")]
            tree, value = parse_formula(formula), None
            if not any(isinstance(part, Call) and key(part.name) in NOISE for part in walk(tree)):
                translation = FormulaTranslator(known, {})
                text = write(translation.value(tree))
                if blamed := translation.used & unusable.keys():
                    raise InputError(f"the start value of '{written}' {unusable[min(blamed)]}")
                value = _value(written, expand(model, text), {**model.parameters, **start})
        if value is None:
            start.pop(state, None)
        else:
            start[state] = value
    return replace(model, start=start)


def _value(state: str, tree: Node, values: Mapping[str, float]) -> float | None:
    """None if it needs a state that has no start value."""
    if names_in(tree) - values.keys() - {"t", "pi"}:
        return None
    try:
        value = float(evaluate(tree, {**values, "t": 0.0}))
    except (ArithmeticError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"the start value of '{state}' is not a finite real number")
    return value
