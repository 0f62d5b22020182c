"""Finding where a step first crosses a kink or jump of the equations."""

from contlab.jit.language import Matrix, Vector, empty
from contlab.jit.library import inner
from contlab.simulation.kernels.equations import (
    Equations,
    evaluate,
    evaluate_aside,
    is_beyond,
    sides_of,
)
from contlab.simulation.kernels.polynomials import value_at
from contlab.simulation.kernels.radau import STAGES, Method, Stages

_BISECTIONS = 50  # of a share of a step
_FELT = 1e-3  # of the tolerance: the least effect of a kink on a step for which it is located


@inner
def first_crossing(
    equations: Equations, method: Method, stages: Stages, time: float, step: float, powers: Matrix
) -> float:
    """The share of the step at which the orbit is just beyond a kink; 1 if it crosses none.

    A kink that changes next to nothing is passed over, or rounding would have an orbit that rests
    on one cross it at every step. An excursion between two Radau points is not seen.
    """
    position, outputs = empty(equations.n), empty(equations.n + equations.switches)
    first, is_felt = STAGES, False
    for stage in range(STAGES):
        if _has_crossed(equations, stages.outputs[stage]):
            first = min(first, stage)
            _move(powers, method.points[stage], position)
            then, own = time + method.points[stage] * step, stages.outputs[stage]
            evaluate(equations, then, position, own)
            evaluate_aside(equations, then, position, outputs)
            for k in range(equations.n):
                is_felt |= abs(outputs[k] - own[k]) * step > _FELT * stages.scale[k]
    if not is_felt:
        return 1.0
    low, high = method.points[first - 1] if first else 0.0, method.points[first]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        _move(powers, middle, position)
        evaluate(equations, time + middle * step, position, outputs)
        if _has_crossed(equations, outputs):
            high = middle
        else:
            low = middle
    return high


@inner
def _has_crossed(equations: Equations, outputs: Vector) -> bool:
    sides, has_crossed = sides_of(equations), False
    for k in range(len(sides)):
        has_crossed |= is_beyond(sides[k], outputs[equations.n + k])
    return has_crossed


@inner
def _move(powers: Matrix, share: float, position: Vector) -> None:
    for k in range(len(position)):
        position[k] = value_at(powers[k], share)


@inner
def cut_short(powers: Matrix, share: float, position: Vector) -> None:
    """End the step at this share: move `position` there, and rescale the polynomials."""
    _move(powers, share, position)
    for k in range(len(position)):
        for degree in range(1, STAGES + 1):
            powers[k, degree] *= share**degree
