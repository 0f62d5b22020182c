"""Conserved totals such as S + I + R, which would make every Jacobian singular.

No state is eliminated. One equation gains a term that pulls the total to its starting value and
vanishes where it has that value, so the solutions there, and their stability, are unchanged.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from contlab.drivers.algebra import LARGEST_DENSE
from contlab.drivers.starts import first_guess, spread
from contlab.drivers.workspace import Solution, Workspace
from contlab.errors import InputError
from contlab.jit.language import Floats, Integers
from contlab.numerics.sizes import regularity

_SAMPLES = 3
_CONSERVED = 1e-12
_REGULAR = 1e-9
_NEGLIGIBLE_WEIGHT = 1e-9
_LISTED = 12
_QUICK_SVD = 300  # states
_CANDIDATES = 16


class _Entries(NamedTuple):
    """A matrix with a row for each state, and no place given twice."""

    rows: Integers
    columns: Integers
    values: Floats


def fix_totals(workspace: Workspace) -> tuple[Workspace, list[str]]:
    """A workspace in which each total is held at its starting value, and a note on each."""
    model = workspace.model
    guess, parameter = first_guess(workspace)
    sizes = workspace.sizes(guess, parameter)
    # One regular Jacobian rules totals out, as it usually does.
    generic = _generic(workspace, guess, sizes, spread(1, workspace.n + 1)[0]).u
    solver = workspace.algebra.methods(1).sparse_solver
    if regularity(workspace.system, solver, generic, sizes) > _REGULAR:
        return workspace, []
    samples = _samples(workspace, guess, sizes)
    totals = _left_null_space(workspace, samples)
    if not len(totals):
        return workspace, []

    diagonal = np.abs(samples.values[samples.rows == samples.columns])
    pull = 1.0 if workspace.discrete else float(diagonal.max(initial=0.0) or 1.0)
    equations, notes = dict(model.equations), []
    for pivot, row in _echelon(totals):
        weights = {
            state: _tidy(weight / size * sizes[pivot])
            for state, weight, size in zip(model.states, row, sizes, strict=True)
            if abs(weight) > _NEGLIGIBLE_WEIGHT
        }
        terms = [s if w == 1 else f"{w:.6g}*{s}" for s, w in weights.items()]
        words = " + ".join(_abridged(terms)).replace("+ -", "- ")
        if missing := [state for state in weights if state not in model.start]:
            raise InputError(
                f"{words} is conserved, so the start values must say what it is: "
                f"give one for {', '.join(_abridged(missing))}"
            )
        total = sum(weight * model.start[state] for state, weight in weights.items())
        excess = " + ".join(f"{weight!r}*{state}" for state, weight in weights.items())
        equations[model.states[pivot]] += f" - {pull!r}*({excess} - {total!r})"
        notes.append(f"{words} is conserved; it is held at its starting value, {total:.10g}")
    return Workspace(workspace.request, replace(model, equations=equations)), notes


def _abridged(words: list[str]) -> list[str]:
    return words if len(words) <= _LISTED else [*words[:3], "...", words[-1]]


def _tidy(weight: float) -> float:
    """The round number that a computed weight stands for, if there is one."""
    rounded = float(f"{weight:.5g}")
    return rounded if abs(rounded - weight) < 1e-9 * abs(weight) else float(weight)


def _generic(workspace: Workspace, guess: Floats, sizes: Floats, fractions: Floats) -> Solution:
    """A state, parameter and time with nothing special about them."""
    vary = workspace.request.vary[0]
    workspace.set_time(fractions[0] * (workspace.model.period or 0))
    parameter = vary.low + (vary.high - vary.low) * fractions[-1]
    return workspace.equilibrium(guess + 0.3 * sizes * fractions[:-1], parameter, sizes)


def _samples(workspace: Workspace, guess: Floats, sizes: Floats) -> _Entries:
    """Columns that a conserved total's weights annul: rates of change, and their derivatives."""
    n, system, blocks = workspace.n, workspace.system, []
    states, width = np.arange(n), n + 3
    rows = np.concatenate((system.rows[: system.entries], states, states))
    columns = np.concatenate((system.columns[: system.entries], np.full(n, n + 2), states))
    places, slots = np.unique(rows * width + columns, return_inverse=True)
    rows, columns = np.divmod(places, width)
    for index, fractions in enumerate(spread(_SAMPLES, n + 1)):
        solution = _generic(workspace, guess, sizes, fractions)
        images, derivatives = workspace.outputs(solution)
        rates = images[:n] - solution.u[:n] if workspace.discrete else images[:n]
        identity = np.full(n, -1.0 * workspace.discrete)
        values = np.bincount(slots, np.hstack((derivatives[: system.entries], rates, identity)))
        values = values * np.append(solution.scale, 1.0)[columns] / sizes[rows]
        blocks.append((rows, columns + index * width, np.where(np.isfinite(values), values, 0.0)))
    return _Entries(*map(np.concatenate, zip(*blocks, strict=True)))


def _left_null_space(workspace: Workspace, samples: _Entries) -> Floats:
    n, (rows, columns, values) = workspace.n, samples
    # A map's entries had 1 taken from them, and carry its rounding.
    column_sizes = np.full(_SAMPLES * (n + 3), 0.1 if workspace.discrete else 1e-300)
    np.maximum.at(column_sizes, columns, np.abs(values))
    values = values / column_sizes[columns]
    row_sizes = np.full(n, 0.1 if workspace.discrete else 0.0)
    np.maximum.at(row_sizes, rows, np.abs(values))
    row_sizes[row_sizes == 0] = 1
    balanced = _Entries(rows, columns, values / row_sizes[rows])
    null = None
    if workspace.algebra.is_sparse and n > _QUICK_SVD:
        null = _few_null_vectors(workspace, balanced)
    if null is None and n > LARGEST_DENSE:
        raise InputError(
            f"the model seems to conserve {_CANDIDATES} or more totals, which can be found only up "
            f"to {LARGEST_DENSE:,} states; eliminate one state from each, as in R = N - S - I"
        )
    if null is None:
        matrix = np.zeros((n, len(column_sizes)))
        matrix[rows, columns] = balanced.values
        null = _annulling(matrix)
    return np.where(np.abs(null) < _CONSERVED, 0.0, null) / row_sizes


def _annulling(matrix: Floats) -> Floats:
    vectors, singular, _ = np.linalg.svd(matrix, full_matrices=False)
    return vectors[:, singular < _CONSERVED].T


def _few_null_vectors(workspace: Workspace, samples: _Entries) -> Floats | None:
    """Sought among the null vectors of the first Jacobian; None if that has too many."""
    from contlab.sparse.nullspace import Damped

    n, (rows, columns, values) = workspace.n, samples
    first = columns < n
    transposed = columns[first], rows[first], values[first]
    damped = Damped(workspace.algebra.solver, *transposed, n, _CONSERVED)
    candidates = damped.null_vectors(_CANDIDATES)
    images = np.array([np.bincount(columns, vector[rows] * values) for vector in candidates])
    if np.linalg.norm(images[:, :n], 2) < _REGULAR:
        return None
    # A column that holds every state sums their rounding.
    lengths = np.sqrt(np.maximum(np.bincount(columns, values**2), 1.0))
    return _annulling(images / lengths) @ candidates


def _echelon(totals: Floats) -> list[tuple[int, Floats]]:
    """Each total with a state of its own, of weight 1, that is absent from the others."""
    pivots = []
    for k, row in enumerate(totals):
        pivots.append(pivot := int(np.abs(row).argmax()))
        row /= row[pivot]
        others = np.arange(len(totals)) != k
        totals[others] -= np.outer(totals[others, pivot], row)
    return list(zip(pivots, totals, strict=True))
