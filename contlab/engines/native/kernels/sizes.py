"""How large each state is, judged in a way that does not depend on its units."""

import math

from contlab.engines.native.kernels.curve import DynamicalSystem
from contlab.engines.native.kernels.derivatives import evaluate_freely, jacobian_entry
from contlab.engines.native.kernels.layout import FIRST, LOWER, SECOND, UPPER
from contlab.engines.native.kernels.linear import Entries, add, no_entries
from contlab.engines.native.kernels.vectors import assign
from contlab.jit.language import Indices, Vector, integer_zeros, zeros
from contlab.jit.library import inner, kernel

_NOTICEABLE = 0.1  # the relative change of a derivative that shows an equation to be nonlinear
_INFINITE_SLOPE = 1e22  # a root's at zero, which is compiled as a huge number times its factors
_DECADES = 40  # amounts are sought this far on either side of 1
_HALVINGS = 7  # bring twice that many decades down to one


@inner
def _jacobian(system: DynamicalSystem, u: Vector) -> Entries:
    """By the states, less the identity for a map; the same places each time, and each once."""
    n, sides = system.n, zeros(1, system.switches)
    for k in range(system.switches):
        sides[0, k] = -1.0
    evaluate_freely(system, sides, u, 0)
    entries = no_entries(system.entries + n)
    for k in range(n):
        add(entries, k, k, -1.0 if system.discrete else 0.0)
    for k in range(system.entries):
        row, column = system.rows[k], system.columns[k]
        if row == column:
            entries.values[row] += jacobian_entry(system, k)
        elif column < n:
            add(entries, row, column, jacobian_entry(system, k))
    return entries


@inner
def _comparable_amounts(jacobian: Entries, sizes: Vector) -> Vector:
    """For each state, the least amount whose term is as large as an equation's known terms."""
    terms, amounts = zeros(len(sizes)), zeros(len(sizes))
    for k in range(len(sizes)):
        amounts[k] = math.inf
    for k in range(jacobian.used[0]):
        if abs(sizes[jacobian.columns[k]]) < math.inf:
            terms[jacobian.rows[k]] += abs(jacobian.values[k] * sizes[jacobian.columns[k]])
    for k in range(jacobian.used[0]):
        amount = terms[jacobian.rows[k]] / abs(jacobian.values[k])
        if 0 < amount < amounts[jacobian.columns[k]] and abs(jacobian.values[k]) < _INFINITE_SLOPE:
            amounts[jacobian.columns[k]] = amount
    return amounts


@inner
def _bisect_nonlinearity(
    system: DynamicalSystem, base: Entries, u: Vector, colour: int, amounts: Vector
) -> None:
    """The unknown amounts of one colour's zero states, together: no equation has two of them."""
    n = system.n
    low, high, owners = integer_zeros(n), integer_zeros(n), integer_zeros(n)
    for k in range(n):
        if system.colours[k] == colour and u[k] == 0 and not amounts[k] < math.inf:
            low[k], high[k] = -_DECADES, _DECADES
    for k in range(system.entries):
        column = system.columns[k]
        if column < n and high[column] > low[column]:
            owners[system.rows[k]] = column + 1
    trial = zeros(len(u))
    assign(trial, u)
    for _ in range(_HALVINGS):
        for k in range(n):
            if high[k] - low[k] > 1:
                trial[k] = math.pow(10.0, float((low[k] + high[k]) // 2))
        nonlinear = _nonlinear_states(system, base, trial, owners)
        for k in range(n):
            if high[k] - low[k] > 1:
                middle = (low[k] + high[k]) // 2
                low[k], high[k] = (low[k], middle) if nonlinear[k] else (middle, high[k])
    for k in range(n):
        if -_DECADES < low[k] < high[k] < _DECADES:
            amounts[k] = math.pow(10.0, float(high[k]))


@inner
def _nonlinear_states(
    system: DynamicalSystem, base: Entries, u: Vector, owners: Indices
) -> Indices:
    """`owners` holds, for each equation, one more than the state that answers for it."""
    moved, nonlinear = _jacobian(system, u), integer_zeros(system.n + 1)
    for k in range(base.used[0]):
        if base.values[k] != 0 and not abs(moved.values[k] / base.values[k] - 1) < _NOTICEABLE:
            nonlinear[owners[base.rows[k]]] = 1
    return nonlinear[1:]


@inner
def _amounts_that_matter(system: DynamicalSystem, u: Vector) -> Vector:
    """For each zero state, the least amount that matches a term or changes a derivative."""
    base = _jacobian(system, u)
    amounts, done = _comparable_amounts(base, u[: system.n]), integer_zeros(system.n + 2)
    for k in range(system.n):
        if u[k] == 0 and not amounts[k] < math.inf and not done[system.colours[k]]:
            done[system.colours[k]] = 1
            _bisect_nonlinearity(system, base, u, system.colours[k], amounts)
    return amounts


@inner
def _size_by_links(jacobian: Entries, sizes: Vector) -> bool:
    """Size states that are still unknown by the equations that link them to known ones."""
    amounts, progress = _comparable_amounts(jacobian, sizes), False
    for k in range(len(sizes)):
        if sizes[k] == math.inf and amounts[k] < math.inf:
            sizes[k], progress = amounts[k], True
    return progress


@kernel
def sizes_of_states(
    system: DynamicalSystem, state: Vector, first: float, other: float, held: float
) -> Vector:
    """A positive size (n,) for each entry of `state`.

    A nonzero state has its own. For a zero one it is the amount that would matter to the equations,
    with the first parameter at `first` or at `other`, and the second at `held`; failing that, 1.
    """
    n = system.n
    sizes, u, any_zero = zeros(n), zeros(n + 2), False
    for k in range(n):
        sizes[k] = abs(state[k])
        any_zero |= state[k] == 0
    if not any_zero:
        return sizes
    assign(u, state)
    u[n + FIRST], u[n + SECOND] = first, held
    at_first = _amounts_that_matter(system, u)
    u[n + FIRST] = other
    at_other = _amounts_that_matter(system, u)
    for k in range(n):
        if state[k] == 0:
            sizes[k] = min(
                max(at_first[k], at_other[k]), system.box[UPPER, k] - system.box[LOWER, k]
            )
    jacobian = _jacobian(system, u)
    while _size_by_links(jacobian, sizes):
        pass
    for k in range(n):
        sizes[k] = sizes[k] if 0 < sizes[k] < math.inf else 1.0
    return sizes
