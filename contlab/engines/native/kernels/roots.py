"""Finding an equilibrium from far away, at fixed parameters."""

import math

from contlab.engines.native.kernels.curve import Curve
from contlab.engines.native.kernels.derivatives import evaluate_freely, jacobian_entry
from contlab.engines.native.kernels.faces import any_held, hold
from contlab.engines.native.kernels.linear import Entries, add, no_entries, solve
from contlab.engines.native.kernels.places import snap
from contlab.engines.native.kernels.scaling import POSITION_NOISE
from contlab.engines.native.kernels.vectors import all_finite, assign, length
from contlab.jit.language import Matrix, Vector, zeros
from contlab.jit.library import inner, kernel

_ITERATIONS = 60  # a guess may be many decades away
_TOLERANCE = 1e-9  # of the last scaled correction; the root is exact to its square
_HALVINGS = 30  # of one correction, before the guess is given up
_UNDAMPED = 1e-6  # a shorter correction is taken whole, since rounding may fail the test
_LARGEST_FALL = 5.0  # per capita, a state falls by no more e-folds in one iteration
_TENDS_TO_ZERO = 1e-7  # over its scale: what is left of a state at a double root


@inner
def _fill_defect(curve: Curve, u: Vector, defect: Vector) -> None:
    system = curve.system
    evaluate_freely(system, curve.sides, u, 0)
    for k in range(system.n):
        change = system.outputs[k] - (u[k] if system.discrete else 0.0)
        defect[k] = 0.0 * change if curve.face.pinned[k] else change


@inner
def _deflation(u: Vector, move: Vector, unit: Vector, known: Matrix) -> float:
    """The factor on Newton's step when the equations are multiplied by 1 + 1/distance^2 for
    each known root (Farrell, Birkisson and Funke 2015)."""
    slope = 0.0
    for which in range(len(known)):
        root, square, approach = known[which], 0.0, 0.0
        for k in range(len(move)):
            size = abs(root[k]) if root[k] != 0 else unit[k]
            square += ((u[k] - root[k]) / size) ** 2
            approach += (u[k] - root[k]) / size * move[k] / size
        slope -= 2 * approach / (square * (1 + square))
    return 1 / (1 - slope)


@kernel
def find_root(curve: Curve, u: Vector, per_capita: bool, known: Matrix) -> bool:
    """Damped Newton's method for an equilibrium, with states at zero or at a bound exactly there.

    Parameters
    ----------
    u : (n + 2,)
        The guess and the parameters. The states are overwritten, even on failure.
    per_capita : bool
        Divide each positive state's equation by it, which removes the roots where it is zero.
    known : (count, n) or wider
        Roots from which the iteration is repelled.

    Returns
    -------
    bool
        Whether an isolated root was found. If so, `curve.scale` and `curve.sides` are fitted to it.
    """
    system, n = curve.system, curve.system.n
    if not _newton(curve, u, per_capita, known):
        return False
    # A state that only tends to zero is made zero; Newton's method brings back one that is not.
    found = zeros(len(u))
    assign(found, u)
    snap(system, 1, u, curve.scale, _TENDS_TO_ZERO)
    for k in range(n):  # but per capita, a positive one has converged in its own size
        u[k] = found[k] if per_capita and found[k] > 0 else u[k]
    if not _newton(curve, u, False, known[:0]):
        return False
    # It may also bring back rounding. That is known by an equation that holds exactly without it.
    snapped, defect, exact = zeros(len(u)), zeros(n), True
    assign(snapped, u)
    snap(system, 1, snapped, curve.scale, POSITION_NOISE)
    _fill_defect(curve, snapped, defect)
    for k in range(n):
        exact &= snapped[k] == u[k] or defect[k] == 0
    assign(u, snapped if exact else u)
    _fill_defect(curve, u, defect)  # for the sides of the kinks
    for k in range(n):
        curve.scale[k] = abs(u[k]) if u[k] != 0 else curve.unit[k]
    return True


@inner
def _linearise(
    curve: Curve, u: Vector, per_capita: bool, size: Vector, matrix: Entries, defect: Vector
) -> None:
    """Fill in the defect, the states' sizes, and the Jacobian by the states over those."""
    system = curve.system
    n = system.n
    _fill_defect(curve, u, defect)
    matrix.used[0] = 0
    for k in range(n):
        divided = per_capita and u[k] > 0
        size[k] = u[k] if divided else max(abs(u[k]), curve.unit[k])
        add(matrix, k, k, (-defect[k] if divided else 0.0) - (size[k] if system.discrete else 0.0))
    for k in range(system.entries):
        column = system.columns[k]
        if column < n:
            entry = jacobian_entry(system, k)
            add(matrix, system.rows[k], column, entry * size[column])


@inner
def _newton(curve: Curve, u: Vector, per_capita: bool, known: Matrix) -> bool:
    """Damped Newton from `u`, in place, repelled by the roots in the rows of `known`.

    With `per_capita`, each positive state stays positive and its equation is divided by it. That
    removes the roots where it is zero, which attract most guesses at an endemic state.
    """
    system, solver = curve.system, curve.methods.sparse_solver
    n = system.n
    size, move, trial, right_sides = zeros(n), zeros(n), zeros(len(u)), zeros(1, n)
    matrix, correction = no_entries(system.entries + 2 * n), right_sides[0]
    for _ in range(_ITERATIONS):
        _linearise(curve, u, per_capita, size, matrix, correction)
        hold(curve.face.pinned, 0, 0, n, matrix, correction)
        regular = solve(solver, matrix, right_sides)  # it need be so only at the root
        if not all_finite(correction):
            return False
        distance = length(correction)
        for k in range(n):
            move[k] = -correction[k] * size[k]
        damping = 1.0 if distance < _TOLERANCE else _deflation(u, move, curve.unit, known)
        assign(trial, u)
        for _ in range(_HALVINGS):
            for k in range(n):
                change = damping * move[k]
                trial[k] = u[k] + change
                if per_capita and u[k] > 0 and change < 0:
                    trial[k] = u[k] * math.exp(max(change / u[k], -_LARGEST_FALL))
            _fill_defect(curve, trial, correction)
            for k in range(n):
                if per_capita and u[k] > 0:
                    correction[k] *= u[k] / trial[k]
            solve(solver, matrix, right_sides)
            # Deuflhard's test: the next correction, with this Jacobian, must be the shorter.
            closer = length(correction) < distance or distance < _UNDAMPED or len(known) > 0
            if closer and all_finite(correction):
                break
            damping /= 2
        else:
            return False
        assign(u, trial)
        if distance < _TOLERANCE:
            # A root that is isolated within its face may yet lie on a line of them across it.
            if regular and any_held(curve.face.pinned):
                _linearise(curve, u, False, size, matrix, correction)
                return solve(solver, matrix, right_sides)
            return regular
    return False
