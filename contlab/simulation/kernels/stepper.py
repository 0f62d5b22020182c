"""Step control: many steps along the orbit of a flow in one call."""

import math
from typing import NamedTuple

from contlab.jit.language import Matrix, Stack, Vector, clear, empty
from contlab.jit.library import inner, kernel
from contlab.simulation.kernels.equations import Equations, differentiate, evaluate_freely
from contlab.simulation.kernels.kinks import Step, cut_short, first_crossing
from contlab.simulation.kernels.polynomials import value_at
from contlab.simulation.kernels.radau import (
    STAGES,
    Method,
    Stages,
    collocate,
    error_of,
    factorise,
    fill_powers,
    measure_stiffness,
    new_stages,
)

_SAFETY = 0.85  # of the step that would just meet the tolerance
_MOST_GROWTH, _MOST_SHRINKAGE = 3.0, 0.2  # from one step to the next
_AFTER_DIVERGENCE = 0.4  # the share of the step that is tried when Newton's method fails
_SLOW_ROUNDS = 6  # of Newton's method; after more, a longer step would only fail
_SHORTEST = 4e-16  # of the time: a shorter step does not move it
_LEAST_PROGRESS = 1e-3  # of a step; a kink before that may be the one just crossed, met again
# The last polynomial predicts the next step only if it is not stretched too far.
_WILD_PREDICTION = 0.3  # of a coordinate's size


class Control(NamedTuple):
    """A coordinate x may be wrong by `tolerance` times its size, `floor + slope |x|`."""

    tolerance: float
    longest: float  # step
    floors: Vector
    slopes: Vector
    limits: Matrix  # (n, 2): outside these, other coordinates or sizes would suit it better


@kernel
def integrate(
    equations: Equations,
    method: Method,
    control: Control,
    position: Vector,
    step: float,
    stop: float,
    times: Vector,
    powers: Stack,
) -> tuple[int, float, bool]:
    """Step on from `times[0]`, moving `position`, and enter each step's end and polynomials.

    It returns at `stop`, when `powers` is full, when a coordinate has left its limits, or when it
    is stuck: no step succeeds. A step ends at each kink. The results are the number of steps, a
    proposal for the next, and whether it is stuck.
    """
    stages, outputs = new_stages(equations), empty(equations.n + equations.switches)
    count, is_smooth = 0, False  # whether the last polynomial goes on into this step
    while count < len(powers) and times[count] < stop:
        time = times[count]
        step = min(step, control.longest)
        if not step > _SHORTEST * time:
            return count, step, True
        taken = min(step, stop - time)
        for k in range(equations.n):
            size = control.floors[k] + control.slopes[k] * abs(position[k])
            stages.scale[k] = control.tolerance * size
        evaluate_freely(equations, time, position, outputs)
        measure_stiffness(equations, stages, taken)
        clear(stages.rises)
        if is_smooth:
            ratio = taken / (time - times[count - 1])
            _predict(method, control, stages, powers[count - 1], ratio, position)
        _linearise(equations, method, stages, time, taken, position)
        rounds = collocate(equations, method, stages, time, taken, position)
        if not rounds:
            step = taken * _AFTER_DIVERGENCE
            continue
        error = error_of(method, stages, control.tolerance)
        factor = min(max(_SAFETY / error ** (1 / STAGES), _MOST_SHRINKAGE), _MOST_GROWTH)
        if not error <= 1:
            step = taken * factor
            continue
        fill_powers(method, stages, position, powers[count])
        share = 1.0
        if equations.switches:
            share = first_crossing(
                equations,
                method,
                stages,
                Step(time, taken, powers[count]),
                not is_smooth and count > 0,
            )
        if share < _LEAST_PROGRESS and not is_smooth and count:
            step = taken * _MOST_SHRINKAGE
            continue
        if taken == step:
            step *= min(factor, 1.0) if rounds > _SLOW_ROUNDS else factor
        is_smooth = share == 1
        if is_smooth:
            for k in range(equations.n):
                position[k] += stages.rises[STAGES - 1, k]
        else:
            cut_short(powers[count], share, position)
        count += 1
        times[count] = stop if share * taken == stop - time else time + share * taken
        for k in range(equations.n):
            if not control.limits[k, 0] <= position[k] <= control.limits[k, 1]:
                return count, step, False
    return count, step, False


@inner
def _predict(
    method: Method, control: Control, stages: Stages, last: Matrix, ratio: float, position: Vector
) -> None:
    """The rises by the last step's polynomials; `ratio` is that of this step to that one."""
    reach = 1 + 2 * ratio
    growth = (reach + math.sqrt(reach * reach - 1)) ** STAGES / STAGES  # of the highest term
    if control.tolerance * growth > _WILD_PREDICTION:
        return
    for k in range(len(position)):
        for stage in range(STAGES):
            share = 1 + ratio * method.points[stage]
            stages.rises[stage, k] = value_at(last[k], share) - position[k]


@inner
def _linearise(
    equations: Equations, method: Method, stages: Stages, time: float, step: float, position: Vector
) -> None:
    """At the step's predicted middle, where one Jacobian serves the whole step best."""
    middle = STAGES // 2
    for k in range(equations.n):
        equations.inputs[k] = position[k] + stages.rises[middle, k]
    equations.inputs[equations.n] = time + method.points[middle] * step
    differentiate(equations, stages.entries)
    factorise(equations, method, stages, step)
