"""Where a curve of bifurcations is singular: as a doubled orbit halves, and as a rate vanishes."""

import numpy as np

from contlab.engines.native.equilibria.state import TracerState
from contlab.engines.native.kernels.stepper import EVENT
from contlab.engines.native.problem.faces import same_pins
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.problem.solution import Solution
from contlab.engines.native.special_points.degeneracy import AT_END, NEAR_END, is_frozen
from contlab.engines.native.special_points.point import SpecialPoint
from contlab.engines.native.tracing import ends
from contlab.engines.native.tracing.ends import End
from contlab.engines.native.tracing.tracer import StepRejected
from contlab.jit.language import Floats

# The halves of a doubled orbit are one if they differ by less; the parameters do by its square.
_HALVED = 1e-3
_STEPS_FROM_HALVING = 2  # within so many, halves that change places have passed through each other


def by_halving(tracer: TracerState, status: int) -> End | None:
    """Where a doubled orbit halves, the curve would come back on itself."""
    if tracer.curve.points % 2:
        return None
    here, ahead = _halves_apart(tracer, tracer.here.u), _halves_apart(tracer, tracer.ahead.u)
    if has_halved(tracer, tracer.here.u) and here @ _halves_apart(tracer, tracer.here.tangent) < 0:
        return ends.period_halves(tracer.where_now())
    is_near = np.abs(here).max() < _STEPS_FROM_HALVING * tracer.step
    if status == EVENT and here @ ahead < 0 and is_near:
        raise StepRejected
    return None


def has_halved(tracer: TracerState, u: Floats) -> bool:
    return not tracer.curve.points % 2 and np.abs(_halves_apart(tracer, u)).max() < _HALVED


def _halves_apart(tracer: TracerState, u: Floats) -> Floats:
    half = tracer.orbit_size // 2
    return (u[:half] - u[half : 2 * half]) / tracer.curve.scale[:half]


def at_zero(problem: Problem, at: Solution) -> End | None:
    names = problem.at_zero_ends(at.place, AT_END)
    return ends.at_end_of_range(names[0], 0.0) if names else None


def is_artefact_of_zero(tracer: TracerState, point: SpecialPoint) -> bool:
    """Whether a point is there only because a range ends at zero: a threshold vanishes,
    states fall onto a face, or a continuum of equilibria is left."""
    at = point.solution
    if not tracer.problem.at_zero_ends(at.place, AT_END):
        return False
    face = tracer.faces.settle(at.u.copy(), tracer.start.scale / AT_END**0.5, at.period)
    return point.type == "BC" or not same_pins(face, at.face) or is_frozen(tracer.problem, at)


def has_faded(tracer: TracerState, at: Solution) -> bool:
    """Whether the coefficient sank into rounding on the way to a frozen end of the range."""
    here, test = tracer.here, tracer.tests.coefficient
    return abs(here.values[test]) <= here.noise[test] and is_frozen(tracer.problem, at, NEAR_END)
