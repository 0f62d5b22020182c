"""What the maximum principle says of a total's weights.

Movement between patches makes each weight a mean of its neighbours', or less than that if some are
lost. Elimination finds the same, but on a grid it fills the rows with long fractions.
"""

from collections.abc import Iterable, Iterator, Sequence

from contlab.model.coefficients import Coefficient, size
from contlab.model.components import strong_components

Row = dict[int, Coefficient]  # by state; the weights times these add up to zero


def implied_rows(rows: Iterable[Row], states: Sequence[int]) -> Iterator[Row]:
    """Rows that follow from these, and say that a weight is zero or that two are equal."""
    ruled: dict[int, list[Row]] = {k: [] for k in states}  # where its entry outweighs the rest
    for row in rows:
        whole = sum(size(entry.value) for entry in row.values())
        for k in (k for k, entry in row.items() if 2 * size(entry.value) >= whole):
            ruled[k].append(row)
    edges = {k: {other for row in own for other in row} for k, own in ruled.items()}
    zero: set[int] = set()
    equals: dict[int, int] = {}
    for group in strong_components(edges):
        outside = set().union(*map(edges.__getitem__, group)) - {*group} - zero
        own = [
            (k, {j: x for j, x in row.items() if j not in zero}) for k in group for row in ruled[k]
        ]
        if not outside and any(_is_strict(k, row) for k, row in own):
            zero.update(group)
            yield from ({k: Coefficient(1, 1)} for k in group)
        elif not any(sum(entry.value for entry in row.values()) for _, row in own):
            first, *others = {equals.get(k, k) for k in outside} or group[:1]
            if not others:
                equals |= dict.fromkeys(group, first)
                pairs = (k for k in group if k != first)
                yield from ({k: Coefficient(1, 1), first: Coefficient(-1, 1)} for k in pairs)


def _is_strict(state: int, row: Row) -> bool:
    excess = 2 * size(row[state].value) - sum(size(entry.value) for entry in row.values())
    return not Coefficient(excess, sum(entry.terms for entry in row.values())).is_rounding
