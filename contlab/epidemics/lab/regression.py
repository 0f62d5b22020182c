"""Least squares for a formula about which nothing is known but one set of plausible values."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from contlab.model.arithmetics import ARRAYS
from contlab.model.expression import Node, evaluate
from contlab.support.arrays import Array

# The formula's values at some arguments, given its free parameters.
FitFunction = Callable[[Array, Array], Array]

_PROBE = np.logspace(-12, 12, 193)  # arguments that show a formula's shape in any unit
_STEP = 1e-6  # relative, of a finite difference
_SCATTERED_STARTS = 6
_ROUGH_EVALUATIONS = 60  # for each start; only the best is then fitted to the end
_LARGEST_LOGARITHM = 40  # of the factor by which a parameter moves, so that nothing overflows
_PENALTY = 1e6  # the misfit where the formula has no value, and the most that any counts
_FLAT = 1e-7  # of the largest singular value; the data leave a flatter direction open
_INVOLVED = 1e-3  # a parameter with this share in such a direction is open too
_VISIBLE = 0.02  # a change of the curve, as a share of its height


class FittedParameters(NamedTuple):
    values: Array
    # Standard errors; infinite for a parameter that the data leave open.
    errors: Array


def values_of(tree: Node, argument: str, x: Array, parameters: Mapping[str, float]) -> Array:
    values = {name: np.float64(value) for name, value in parameters.items()}
    with np.errstate(all="ignore"):
        return np.zeros_like(x) + evaluate(tree, {**values, argument: x}, ARRAYS)


@np.errstate(all="ignore")
def estimate(curve: FitFunction, defaults: Array, x: Array, y: Array) -> FittedParameters | None:
    """The best of several local fits, or None if the formula has no value at the data.

    A parameter whose default is positive stays positive, and is searched by its logarithm.
    """
    from scipy.optimize import least_squares

    if not defaults.size:
        return (
            FittedParameters(defaults, defaults) if np.isfinite(curve(x, defaults)).all() else None
        )
    positive, height = defaults > 0, np.abs(y).max()

    def parameters(z: Array, start: Array) -> Array:
        return start * np.where(
            positive, np.exp(np.clip(z, -_LARGEST_LOGARITHM, _LARGEST_LOGARITHM)), 1 + z
        )

    def residuals(z: Array, start: Array) -> Array:
        misfit = (curve(x, parameters(z, start)) - y) / height
        return np.clip(np.nan_to_num(misfit, nan=_PENALTY), -_PENALTY, _PENALTY)

    starts = _starts(curve, _without_zeros(curve, defaults), x, y)
    scatter = np.random.default_rng(0).normal(size=(_SCATTERED_STARTS, defaults.size))
    trials = [(np.zeros(defaults.size), start) for start in starts]
    trials += [(z, starts[0]) for z in scatter]
    solutions = [
        (least_squares(residuals, z, args=(start,), max_nfev=_ROUGH_EVALUATIONS, gtol=1e-14), start)
        for z, start in trials
    ]
    rough, start = min(solutions, key=lambda solution: solution[0].cost)
    best = least_squares(residuals, rough.x, "3-point", args=(start,), ftol=1e-13, gtol=1e-15)
    values = parameters(best.x, start)
    if not np.isfinite(curve(x, values)).all():
        return None
    _, singular, directions = np.linalg.svd(best.jac, full_matrices=False)
    noise = np.sqrt(2 * best.cost / max(x.size - defaults.size, 1))
    flat = singular <= _FLAT * max(singular[0], 1)
    spread = noise * np.linalg.norm(directions[~flat] / singular[~flat, None], axis=0)
    spread[np.linalg.norm(directions[flat], axis=0) > _INVOLVED] = np.inf
    return FittedParameters(values, spread * np.abs(np.where(positive, values, start)))


def _without_zeros(curve: FitFunction, defaults: Array) -> Array:
    """Zero has no size, so each gives way to the least value that visibly moves the curve."""
    sized = defaults.copy()
    for index in np.flatnonzero(defaults == 0):
        base = curve(_PROBE, sized)
        height = np.abs(base[np.isfinite(base)]).clip(max=1).max(initial=0)
        for size in _PROBE[::4]:
            sized[index] = size
            if (np.abs(curve(_PROBE, sized) - base) > _VISIBLE * height).any():
                break
        else:
            sized[index] = 1
    return sized


def _starts(curve: FitFunction, defaults: Array, x: Array, y: Array) -> list[Array]:
    """The default curve, stretched along both axes to lie over the data."""
    along_x, along_y = _dimensions(curve, defaults)
    ranked = []
    for stretch in x.max() / _PROBE:
        start = defaults * stretch**along_x
        shape = curve(x, start)
        # A factor far from one would only magnify the foot of the curve.
        factor = np.clip(shape @ y / (shape @ shape), 1e-2 * y.max(), 1e2 * y.max())
        for candidate in (start, start * factor**along_y):
            misfit = np.sum((curve(x, candidate) - y) ** 2)
            if np.isfinite(misfit):
                ranked.append((misfit, candidate))
    ranked.sort(key=lambda entry: entry[0])
    return [candidate for _, candidate in ranked[:8:2]] or [defaults]


def _dimensions(curve: FitFunction, defaults: Array) -> tuple[Array, Array]:
    """The powers by which the parameters follow a change of unit in argument and in value.

    They solve Euler's identity for a homogeneous function, as nearly as the formula allows.
    """
    base = curve(_PROBE, defaults)
    steps = 1 + _STEP * np.eye(defaults.size)
    by_parameter = np.array([curve(_PROBE, defaults * step) - base for step in steps]).T / _STEP
    by_argument = (curve(_PROBE * (1 + _STEP), defaults) - base) / _STEP
    system = np.column_stack([by_parameter, -by_argument, base]) / np.abs(base)[:, None]
    system = system[np.isfinite(system).all(axis=1) & (np.abs(base) > 1e-9)]
    powers = np.linalg.lstsq(system[:, :-2], system[:, -2:], rcond=1e-5)[0].round(2)
    return powers[:, 0], powers[:, 1]
