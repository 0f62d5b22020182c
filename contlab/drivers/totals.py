"""Conserved totals such as S + I + R, which would make every Jacobian singular.

No state is eliminated. One equation gains a term that pulls the total to its starting value and
vanishes where it has that value, so the solutions there, and their stability, are unchanged.
"""

from dataclasses import replace

import numpy as np

from contlab.drivers.starts import first_guess, spread
from contlab.drivers.workspace import Solution, Workspace
from contlab.errors import InputError
from contlab.jit.language import Floats
from contlab.numerics.sizes import regularity

_SAMPLES = 3
_CONSERVED = 1e-12
_REGULAR = 1e-9
_NEGLIGIBLE_WEIGHT = 1e-9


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
    totals = _left_null_space(samples, workspace.discrete)
    if not len(totals):
        return workspace, []

    diagonal = np.abs(np.diagonal(samples[:, : workspace.n]))
    pull = 1.0 if workspace.discrete else float(diagonal.max() or 1.0)
    equations, notes = dict(model.equations), []
    for pivot, row in _echelon(totals):
        weights = {
            state: _tidy(weight / size * sizes[pivot])
            for state, weight, size in zip(model.states, row, sizes, strict=True)
            if abs(weight) > _NEGLIGIBLE_WEIGHT
        }
        words = " + ".join(s if w == 1 else f"{w:.6g}*{s}" for s, w in weights.items())
        words = words.replace("+ -", "- ")
        if missing := [state for state in weights if state not in model.start]:
            raise InputError(
                f"{words} is conserved, so the start values must say what it is: "
                f"give one for {', '.join(missing)}"
            )
        total = sum(weight * model.start[state] for state, weight in weights.items())
        excess = " + ".join(f"{weight!r}*{state}" for state, weight in weights.items())
        equations[model.states[pivot]] += f" - {pull!r}*({excess} - {total!r})"
        notes.append(f"{words} is conserved; it is held at its starting value, {total:.10g}")
    return Workspace(workspace.request, replace(model, equations=equations)), notes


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


def _samples(workspace: Workspace, guess: Floats, sizes: Floats) -> Floats:
    """Columns that a conserved total's weights annul: rates of change, and their derivatives."""
    n, blocks = workspace.n, []
    for fractions in spread(_SAMPLES, n + 1):
        solution = _generic(workspace, guess, sizes, fractions)
        table = workspace.derivatives(solution)[:n]
        if workspace.discrete:
            table[:, :n] -= np.eye(n)
            table[:, -1] -= solution.u[:n]
        blocks.append(table * np.concatenate((solution.scale, (1.0,))) / sizes[:, None])
    samples = np.concatenate(blocks, axis=1)
    return np.where(np.isfinite(samples), samples, 0.0)


def _left_null_space(samples: Floats, discrete: bool) -> Floats:
    # A map's entries had 1 taken from them, and carry its rounding.
    column_sizes = np.maximum(np.abs(samples).max(axis=0), 0.1 if discrete else 1e-300)
    balanced = samples / column_sizes
    row_sizes = np.maximum(np.abs(balanced).max(axis=1), 0.1 if discrete else 0.0)
    row_sizes[row_sizes == 0] = 1
    vectors, singular, _ = np.linalg.svd(balanced / row_sizes[:, None], full_matrices=False)
    null = vectors[:, singular < _CONSERVED].T
    return np.where(np.abs(null) < _CONSERVED, 0.0, null) / row_sizes


def _echelon(totals: Floats) -> list[tuple[int, Floats]]:
    """Each total with a state of its own, of weight 1, that is absent from the others."""
    pivots = []
    for k, row in enumerate(totals):
        pivots.append(pivot := int(np.abs(row).argmax()))
        row /= row[pivot]
        others = np.arange(len(totals)) != k
        totals[others] -= np.outer(totals[others, pivot], row)
    return list(zip(pivots, totals, strict=True))
