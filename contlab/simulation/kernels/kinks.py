"""Finding where a step first crosses a kink or jump of the equations."""

import math
from typing import NamedTuple

from contlab.jit.language import Matrix, Vector, empty, zeros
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
_GOLDEN, _GOLDEN_SECTIONS = (math.sqrt(5) - 1) / 2, 32  # they leave 1e-7 of the step
_FELT = 1e-3  # of the tolerance: the least effect of a kink on a step for which it is located


class Step(NamedTuple):
    time: float
    length: float
    powers: Matrix  # (n, STAGES + 1)


@inner
def first_crossing(
    equations: Equations, method: Method, stages: Stages, step: Step, is_at_kink: bool
) -> float:
    """The share of the step at which the orbit is just beyond a kink; 1 if it crosses none.

    A kink that changes next to nothing is passed over, or rounding would have an orbit that rests
    on one cross it at every step. `is_at_kink` says that the step began on one.
    """
    outputs = empty(equations.n + equations.switches)
    first, is_felt = STAGES, False
    for stage in range(STAGES):
        if _has_crossed(equations, stages.outputs[stage]):
            first = min(first, stage)
            is_felt |= _is_felt(equations, stages, step, method.points[stage])
    high = method.points[first] if is_felt else math.inf
    for switch in range(equations.switches):
        high = min(high, _excursion(equations, method, stages, step, switch, is_at_kink))
    if high > 1:
        return 1.0
    low = 0.0
    for stage in range(first):
        if method.points[stage] < high:
            low = method.points[stage]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        _evaluate_at(equations, step, middle, outputs)
        if _has_crossed(equations, outputs):
            high = middle
        else:
            low = middle
    return high


@inner
def _excursion(
    equations: Equations, method: Method, stages: Stages, step: Step, switch: int, is_at_kink: bool
) -> float:
    """A share at which the orbit is across this kink between two Radau points; or infinity.

    So a short pulse is not missed. Where the switching function's values at the points have a dip
    as deep as their distance from zero, its true minimum is sought by golden section.
    """
    side, row = sides_of(equations)[switch], equations.n + switch
    shares, margins = zeros(STAGES + 1), empty(STAGES + 1)
    outputs = empty(equations.n + equations.switches)
    _evaluate_at(equations, step, 0.0, outputs)
    margins[0] = side * outputs[row]
    for stage in range(STAGES):
        shares[stage + 1] = method.points[stage]
        margins[stage + 1] = side * stages.outputs[stage, row]
    for k in range(STAGES + 1):
        before, after = max(k - 1, 0), min(k + 1, STAGES)
        is_dip = 0 < margins[k] <= min(margins[before], margins[after])
        is_dip &= k > 0 or not is_at_kink
        around = max(margins[max(k - 2, 0)], margins[min(k + 2, STAGES)])
        if not (is_dip and 2 * margins[k] < max(around, margins[before], margins[after])):
            continue
        low, high = shares[before], shares[after]
        for _ in range(_GOLDEN_SECTIONS):
            left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
            _evaluate_at(equations, step, right, outputs)
            on_right = side * outputs[row]
            _evaluate_at(equations, step, left, outputs)
            if is_beyond(side, outputs[row]):
                return left if _is_felt(equations, stages, step, left) else math.inf
            if side * outputs[row] < on_right:
                high = right
            else:
                low = left
    return math.inf


@inner
def _is_felt(equations: Equations, stages: Stages, step: Step, share: float) -> bool:
    position, own = empty(equations.n), empty(equations.n + equations.switches)
    true, is_felt = empty(len(own)), False
    _move(step.powers, share, position)
    evaluate(equations, step.time + share * step.length, position, own)
    evaluate_aside(equations, step.time + share * step.length, position, true)
    for k in range(equations.n):
        is_felt |= abs(true[k] - own[k]) * step.length > _FELT * stages.scale[k]
    return is_felt


@inner
def _evaluate_at(equations: Equations, step: Step, share: float, outputs: Vector) -> None:
    position = empty(equations.n)
    _move(step.powers, share, position)
    evaluate(equations, step.time + share * step.length, position, outputs)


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
