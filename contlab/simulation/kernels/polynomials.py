"""An orbit between its steps: values, and local maxima, from each step's polynomials.

`times` holds the steps' ends. `powers` has the shape (steps, n, STAGES + 1), and holds each
coordinate as a polynomial in the share of the step.
"""

from contlab.jit.language import Matrix, Stack, Vector, empty
from contlab.jit.library import inner, kernel
from contlab.simulation.kernels.radau import STAGES

_BISECTIONS = 45  # of a share of a step


@inner
def value_at(powers: Vector, share: float) -> float:
    total = 0.0
    for degree in range(STAGES, -1, -1):
        total = total * share + powers[degree]
    return total


@inner
def _slope_at(powers: Vector, share: float) -> float:
    total = 0.0
    for degree in range(STAGES, 0, -1):
        total = total * share + degree * powers[degree]
    return total


@kernel
def sample(times: Vector, powers: Stack, wanted: Vector, positions: Matrix) -> None:
    """Fill a row of `positions` for each of the `wanted` times, which rise."""
    step = 0
    for row in range(len(wanted)):
        while step + 1 < len(powers) and times[step + 1] <= wanted[row]:
            step += 1
        length = times[step + 1] - times[step]
        share = (wanted[row] - times[step]) / length if length > 0 else 0.0
        for k in range(powers.shape[1]):
            positions[row, k] = value_at(powers[step, k], share)


@kernel
def times_of_maxima(
    times: Vector, powers: Stack, index: int, sign: float, is_rising: bool
) -> tuple[Vector, bool]:
    """When `sign` times one coordinate stops rising; and whether it rises at the end.

    `is_rising` says whether it did just before these steps.
    """
    found, count = empty(len(powers) * STAGES), 0
    for step in range(len(powers)):
        own = powers[step, index]
        for part in range(STAGES + 1):
            was_rising, is_rising = is_rising, sign * _slope_at(own, part / STAGES) > 0
            if was_rising and not is_rising:
                low, high = max(part - 1, 0) / STAGES, part / STAGES
                for _ in range(_BISECTIONS):
                    middle = (low + high) / 2
                    if sign * _slope_at(own, middle) > 0:
                        low = middle
                    else:
                        high = middle
                found[count] = times[step] + high * (times[step + 1] - times[step])
                count += 1
    return found[:count], is_rising
