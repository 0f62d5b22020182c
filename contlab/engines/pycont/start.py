"""The first equilibrium, from a rough guess or from none."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from contlab.engines.pycont.equations import Equations
from contlab.engines.pycont.scaling import RANGE_LENGTH, CoordinateScaling
from contlab.model.model import kind_of
from contlab.pydstool.generator import initial_state
from contlab.support.arrays import Array
from contlab.support.errors import InputError

# A model's own value is often a threshold or a kink, where no curve can start.
_NUDGE = math.pi * 1e-5
_NEARBY = 0.05  # in the scaled parameter: where the states' sizes are measured again
_OTHER_VALUES = 7  # of the parameter, spread over its range, if the model's own gives nothing
_SCATTERED_GUESSES = 12
_SMALLEST_GUESS = 1e-5  # of a state's bound, since a prevalence is often that small
_EULER_STEPS = 300
_FIRST_DURATION = 0.1  # of such a step, in units of the fastest time scale
_DURATION_GROWTH = 1.3
_NEWTON_STEPS = 60
_DAMPINGS = 0.5 ** np.arange(12)
_STALLED = 1e-15  # relative: a Newton step that changes nothing
_NEGLIGIBLE = 1e-10  # of the largest state; a smaller one is tried at exactly zero
_CANCELLED = 1e-13  # of a state before a step; what is left of it is rounding
_BACKWARD_ERROR = 1e-11  # of a residual, beside its terms
_SINGULAR = 1e-13  # of the largest singular value
_EQUILIBRATIONS = 8  # passes; each takes the square root of the imbalance

Face = tuple[int, float]  # the index of a state, and its value there


def first_equilibrium(equations: Equations) -> tuple[CoordinateScaling, Array]:
    """The position of an isolated equilibrium inside the bounds and the range, and its scaling."""
    found_continuum = False
    for position in _solutions(equations):
        if position is None or not np.isfinite(equations.jacobian(position)).all():
            continue
        scaling = CoordinateScaling.around(equations, position)
        if scaling.contains(scaling.point(position)):
            matrix = _equilibrated(equations.jacobian(position)[:, : equations.size])[0]
            if np.linalg.matrix_rank(matrix, rtol=_SINGULAR) == equations.size:
                return _widened(scaling, position), position
            found_continuum = True
    noun = kind_of(equations.model).steady_state
    if found_continuum:
        raise InputError(
            f"no isolated {noun} was found, and PyCont needs one. If the equations conserve a "
            "total, use it to eliminate a state"
        )
    vary = equations.vary[0]
    raise InputError(
        f"no {noun} was found{' inside the bounds' if equations.model.bounds else ''} for "
        f"{vary.name} from {vary.low:g} to {vary.high:g}; give a nearer guess as the model's start"
    )


def _solutions(equations: Equations) -> Iterator[Array | None]:
    for guess in _guesses(equations):
        # A rough guess of an endemic state must not slide to the disease-free one.
        if faces := _invariant_faces(equations, guess):
            yield _newton(equations, guess, faces)
        yield _newton(equations, guess, [])


def _invariant_faces(equations: Equations, guess: Array) -> list[Face]:
    """The values of a state, other than the guess, at which its own equation vanishes."""
    faces = []
    for index in range(equations.size):
        for value in sorted({0.0, equations.low[index], equations.high[index]} - {guess[index]}):
            on_face = guess.copy()
            on_face[index] = value
            if math.isfinite(value) and equations.residual(on_face)[index] == 0:
                faces.append((index, value))
    return faces


def _widened(scaling: CoordinateScaling, position: Array) -> CoordinateScaling:
    """A state that is small only at this very value of the parameter is measured nearby."""
    sizes = []
    for shift in (-_NEARBY, _NEARBY):
        point = scaling.point(position)
        point[-1] += shift
        neighbour = _newton(scaling.equations, scaling.position(point), [])
        if neighbour is not None:
            sizes.append(np.abs(neighbour[: scaling.size]))
    return (
        replace(scaling, scale=np.maximum(scaling.scale, np.min(sizes, axis=0)))
        if sizes
        else scaling
    )


def _guesses(equations: Equations) -> Iterator[Array]:
    """Positions to try, those nearest to what the user gave first."""
    size, vary = equations.size, equations.vary[0]
    scaling = CoordinateScaling(equations, np.ones(size))
    value = min(max(equations.model.parameters[vary.name], vary.low), vary.high)
    own = scaling.place_in_range(0, value)
    nearby = [place for place in (own + _NUDGE, own - _NUDGE) if 0 < place < RANGE_LENGTH]
    others = (np.arange(_OTHER_VALUES) + 0.5) * RANGE_LENGTH / _OTHER_VALUES + _NUDGE
    for places in (nearby, *([place] for place in sorted(others, key=lambda p: abs(p - own)))):
        settings = [scaling.position(np.append(np.zeros(size), place))[size:] for place in places]
        for states in _state_guesses(equations, settings[0]):
            yield from (np.concatenate([states, parameters]) for parameters in settings)


def _state_guesses(equations: Equations, parameters: Array) -> Iterator[Array]:
    low, high = equations.low[: equations.size], equations.high[: equations.size]
    middle = initial_state(equations.model)
    given = np.array([equations.model.start.get(state, 0.0) for state in equations.states])
    inner = np.array([middle[state] for state in equations.states])
    yield inner
    yield np.clip(given, low, high)
    yield _settled(equations, inner, parameters)

    from scipy.stats import qmc

    reference = np.where(np.isfinite(high), high, 10 * np.where(inner, np.abs(inner), 1.0))
    for fractions in qmc.Halton(equations.size, scramble=False).random(_SCATTERED_GUESSES):
        yield np.clip(reference * _SMALLEST_GUESS**fractions, low, high)
        yield np.clip(reference * (2 * fractions - 1), low, high)


def _settled(equations: Equations, states: Array, parameters: Array) -> Array:
    """Where the dynamics lead, by implicit Euler steps that grow while they succeed."""
    size = equations.size
    duration = None
    for _ in range(_EULER_STEPS):
        position = np.concatenate([states, parameters])
        jacobian, residual = equations.jacobian(position)[:, :size], equations.residual(position)
        if not (np.isfinite(jacobian).all() and np.isfinite(residual).all()):
            break
        duration = duration or _FIRST_DURATION / (np.abs(np.linalg.eigvals(jacobian)).max() or 1.0)
        moved = states + _solve(np.eye(size) / duration - jacobian, residual)
        inside = ((equations.low[:size] <= moved) & (moved <= equations.high[:size])).all()
        states, duration = (
            (moved, _DURATION_GROWTH * duration) if inside else (states, duration / 2)
        )
    return states


def _newton(equations: Equations, position: Array, faces: list[Face]) -> Array | None:
    """Damped by the size of the next correction, which does not depend on the equations' units.

    The solutions on `faces` are divided out, and one beyond them is refused.
    """
    size, guess = equations.size, position
    for _ in range(_NEWTON_STEPS):
        jacobian, residual = _deflated(equations, position, faces)
        if not (np.isfinite(jacobian).all() and np.isfinite(residual).all()):
            return None
        states = np.abs(position[:size])
        cleared = position.copy()
        cleared[:size][states < _NEGLIGIBLE * states.max()] = 0.0
        for found in (cleared, position):
            same_side = all((found[i] - value) * (guess[i] - value) > 0 for i, value in faces)
            if same_side and _is_solution(equations, found):
                return found
        step = _solve(jacobian, -residual)
        weights = np.where(states + np.abs(step) > 0, states + np.abs(step), 1.0)
        if np.abs(step / weights).max() < _STALLED:
            return None
        for damping in _DAMPINGS:
            moved = position.copy()
            moved[:size] += damping * step
            moved[:size][np.abs(moved[:size]) < _CANCELLED * states] = 0.0
            following = _solve(jacobian, -_deflated(equations, moved, faces)[1])
            if np.linalg.norm(following / weights) < np.linalg.norm(step / weights):
                break
        else:
            return None
        position = moved
    return None


def _deflated(equations: Equations, position: Array, faces: list[Face]) -> tuple[Array, Array]:
    """The Jacobian and the residual, with each equation divided by the distance to its faces."""
    jacobian = equations.jacobian(position)[:, : equations.size]
    residual = np.array(equations.residual(position), dtype=float)
    for index, value in faces:
        distance = position[index] - value
        residual[index] /= distance
        jacobian[index, index] -= residual[index]
        jacobian[index] /= distance
    return jacobian, residual


def _is_solution(equations: Equations, position: Array) -> bool:
    """Whether each residual is negligible beside the terms that it is made of."""
    terms = np.abs(equations.jacobian(position)) @ np.abs(position)
    if equations.is_map:
        terms += np.abs(position[: equations.size])
    return bool((np.abs(equations.residual(position)) <= _BACKWARD_ERROR * terms).all())


def _equilibrated(matrix: Array) -> tuple[Array, Array, Array]:
    """The matrix with rows and columns of like size, and what they were divided by."""
    rows, columns = np.ones(len(matrix)), np.ones(len(matrix))
    for _ in range(_EQUILIBRATIONS):
        sizes = np.abs(matrix) / np.outer(rows, columns)
        rows *= np.sqrt(np.where(sizes.any(axis=1), sizes.max(axis=1), 1.0))
        columns *= np.sqrt(np.where(sizes.any(axis=0), sizes.max(axis=0), 1.0))
    return matrix / np.outer(rows, columns), rows, columns


def _solve(matrix: Array, right: Array) -> Array:
    """The least-squares solution, so that a singular guess is no obstacle; NaN if undefined."""
    if not (np.isfinite(right).all() and np.isfinite(matrix).all()):
        return np.full(len(right), math.nan)
    balanced, rows, columns = _equilibrated(matrix)
    if np.linalg.matrix_rank(balanced, rtol=_SINGULAR) == len(right):
        return np.linalg.solve(balanced, right / rows) / columns  # keeps exact zeros
    return np.linalg.lstsq(balanced, right / rows, rcond=_SINGULAR)[0] / columns
