"""Newton's method for curves of periodic orbits."""

import math

from contlab.engines.native.kernels.corrector import normalise_tangent
from contlab.engines.native.kernels.curve import Curve, Linearisation
from contlab.engines.native.kernels.cycles.batch import EXACT
from contlab.engines.native.kernels.cycles.collocation import (
    blank_linearisation,
    keep,
    linearise_orbit,
)
from contlab.engines.native.kernels.cycles.cyclic import solve_cyclic
from contlab.engines.native.kernels.cycles.layout import STAGE_ERROR
from contlab.engines.native.kernels.kinds import CYCLE_FLIP, CYCLE_FOLD, CYCLE_PAIR
from contlab.engines.native.kernels.scaling import geometric_count
from contlab.engines.native.kernels.vectors import all_finite, assign, is_equal
from contlab.jit.language import Indices, Matrix, Stack, Vector, integer_zeros, zeros
from contlab.jit.library import inner, kernel

# The last correction. The orbit is then exact to its square, and the multipliers to about itself.
_TOLERANCE, _LONG_STEP_TOLERANCE = 1e-8, 1e-7
_STALL = 1e-6
# Stages this near their solution are left to converge together with the mesh points.
ROUGH = 1e-2


@inner
def _add_vector_rows(
    curve: Curve, u: Vector, at: Linearisation, vector: int, blocks: Stack, residual: Vector
) -> bool:
    """The variational equation for v or w, unscaled, as far as it does not concern closing."""
    n, count, size, flows = curve.system.n, curve.points, blocks.shape[1], at.flows
    orbit = n * count
    start, first = len(u) - (curve.traits.vectors - vector) * orbit, (vector + 1) * n
    tau = u[orbit + 3] if curve.kind == CYCLE_FOLD else 0.0
    longest = abs(tau)
    for k in range(orbit):
        longest = max(longest, abs(u[start + k]) / curve.unit[k % n])
    offset, moved, shifted = (
        curve.collocation.difference / longest,
        zeros(orbit + 3),
        blank_linearisation(curve, 0),
    )
    for sign in (1.0, -1.0):
        for k in range(orbit + 3):
            along = u[start + k] if k < orbit else tau if k == orbit + 2 else 0.0
            moved[k] = u[k] + sign * offset * along
        # What one correction leaves is of even order in the offset, and cancels in the difference.
        if not linearise_orbit(
            curve, moved, at, shifted, curve.collocation.difference / 100, False
        ):
            return False
        for j in range(count):
            for k in range(n):
                for column in range(n + 3):
                    target = column if column < n else size + column - n
                    blocks[j, first + k, target] += (
                        sign / (2 * offset) * shifted.flows[j, k, column]
                    )
    for j in range(count):
        for k in range(n):
            value = flows[j, k, n + 2] * tau - (u[start + j * n + n + k] if j < count - 1 else 0.0)
            for column in range(n):
                blocks[j, first + k, first + column] = flows[j, k, column]
                value += flows[j, k, column] * u[start + j * n + column]
            if curve.kind == CYCLE_FOLD:
                blocks[j, first + k, size + 3] = flows[j, k, n + 2]
            residual[j * size + first + k] = value
    return True


@inner
def _newton_step(
    curve: Curve, u: Vector, at: Linearisation, direction: Vector, places: Indices, sides: Matrix
) -> bool:
    """Fill `sides` with the scaled correction and null vector, in the order of `places`."""
    n, count, scale, flows = curve.system.n, curve.points, curve.scale, at.flows
    orbit, size = n * count, n * (1 + curve.traits.vectors)
    scalars, residual = len(u) - size * count, sides[0]
    for k in range(len(u)):
        sides[0, k] = sides[1, k] = 0.0
    blocks, closure = zeros(count, size, size + scalars), zeros(size, size)
    for j in range(count):
        for k in range(n):
            for column in range(n + 3):
                blocks[j, k, column if column < n else size + column - n] = flows[j, k, column]
            following = u[j * n + n + k] if j < count - 1 else 0.0
            residual[j * size + k] = flows[j, k, n + 3] - following
    for vector in range(curve.traits.vectors):
        if not _add_vector_rows(curve, u, at, vector, blocks, residual):
            return False
    for k in range(size):
        closure[k, k] = -1.0 if curve.kind == CYCLE_FLIP and k >= n else 1.0
    for k in range(n if curve.kind == CYCLE_PAIR else 0):
        v, w, kappa = n + k, 2 * n + k, u[orbit + 3]
        closure[v, w], closure[w, v], closure[w, w] = 1.0, -kappa, 1 - kappa
        blocks[count - 1, w, size + 3] = u[places[v]] + u[places[w]]

    ratios = zeros(size + scalars)
    for k in range(size):
        inverse = 1 / scale[places[k]]
        for column in range(size + scalars):
            place = places[column if column < size else (count - 1) * size + column]
            ratios[column] = scale[place] / scale[places[k]]
        for column in range(size):
            residual[(count - 1) * size + k] -= closure[k, column] * u[places[column]]
            closure[k, column] *= ratios[column]
        for j in range(count):
            residual[j * size + k] *= inverse
            for column in range(size + scalars):
                blocks[j, k, column] *= ratios[column]
    dense, geometric = zeros(scalars, len(u)), geometric_count(curve)
    for row in range(scalars - 1):
        total = 0.0
        for column in range(len(u)):
            place = places[column]
            dense[row, column] = curve.collocation.conditions[row, place] * scale[place]
            total += curve.collocation.conditions[row, place] * u[place]
        residual[count * size + row] = total - curve.collocation.conditions[row, len(u)]
    for column in range(len(u)):
        if places[column] < geometric:
            dense[scalars - 1, column] = direction[places[column]] / scale[places[column]]
    sides[1, len(u) - 1] = 1.0
    solve_cyclic(blocks, closure, dense, sides)
    return all_finite(residual)


@inner
def _places(curve: Curve, unknowns: int) -> Indices:
    """The linear algebra keeps each mesh point's unknowns together, and the scalars last."""
    n, parts = curve.system.n, 1 + curve.traits.vectors
    orbit, places = n * curve.points, integer_zeros(unknowns)
    for part in range(parts):
        start = unknowns - (parts - part) * orbit if part else 0
        for j in range(curve.points):
            for k in range(n):
                places[(j * parts + part) * n + k] = start + j * n + k
    for k in range(parts * orbit, unknowns):
        places[k] = k - (parts - 1) * orbit
    return places


@kernel
def correct(curve: Curve, u: Vector, direction: Vector, reach: float, tangent: Vector) -> int:
    """As `corrector.correct`. A reach of 1 or more is a start, and is given more patience."""
    last, places, solutions = curve.collocation.last, _places(curve, len(u)), zeros(2, len(u))
    at, latest, is_start = last, blank_linearisation(curve, len(last.records)), reach >= 1
    previous, geometric = math.inf if is_start else reach, geometric_count(curve)
    # Variational equations take the derivatives as part of their residual.
    tolerance = _TOLERANCE if curve.traits.vectors else ROUGH
    # The multipliers' slopes are differences over a thousandth of the step.
    enough = _TOLERANCE if is_start else min(max(1e-6 * reach, 1e-12), _LONG_STEP_TOLERANCE)
    for iteration in range(20 if is_start else 8):
        if iteration or not (is_equal(last.origin, u) and last.outcome[STAGE_ERROR] < tolerance):
            if not linearise_orbit(curve, u, at, latest, tolerance, iteration == 0):
                return 0
            at = latest
        if not _newton_step(curve, u, at, direction, places, solutions):
            return 0
        size = 0.0
        for k in range(len(u)):
            if places[k] < geometric:
                size = max(size, abs(solutions[0, k]))
        damping = min(1.0, 0.5 / size) if is_start else 1.0
        for k in range(len(u)):
            u[places[k]] -= damping * solutions[0, k] * curve.scale[places[k]]
            tangent[places[k]] = solutions[1, k]
        slow = size > previous * (0.5 if iteration else 1.0) and at.outcome[STAGE_ERROR] < size * 10
        error = max(size, at.outcome[STAGE_ERROR])
        if error < max(_TOLERANCE, enough) or (slow and iteration > 0 and error < _STALL):
            if error > enough:
                if not linearise_orbit(curve, u, at, latest, EXACT, False):
                    return 0
                at = latest
            assign(at.settled, u[: len(at.settled)])
            keep(curve, at)
            return normalise_tangent(curve, tangent)
        if slow and size >= _STALL and not (is_start and iteration < 12):
            break
        previous = error
    return 0
