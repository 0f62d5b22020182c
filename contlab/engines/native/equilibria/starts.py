"""Equilibria to start from: near the user's guess, or anywhere inside the bounds."""

import math
from functools import lru_cache

import numpy as np

from contlab.engines.native.equilibria.deflation import (
    NUDGE,
    all_equilibria,
    find_equilibrium,
)
from contlab.engines.native.kernels.layout import FIRST_PARAMETER, ORBIT, PARAMETERS
from contlab.engines.native.problem.faces import states_to_zero
from contlab.engines.native.problem.guesses import first_guess
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.problem.rounding import term_size
from contlab.engines.native.problem.solution import Solution
from contlab.jit.language import Floats
from contlab.model.expression import Call, Node, evaluate, names_in, walk
from contlab.model.functions import PERIODS
from contlab.support.errors import InputError

_NEAR = 3.0  # a guess within this factor of every state was meant for that equilibrium
_FAR = 40.0  # the distance of a state with the wrong sign
_SEEDS = 96  # guesses at one value of the parameter, when the start values lead nowhere
_FALLBACK_SLICES = 9  # values across the range that are tried after that
HALF_TURN = math.pi * (1 + 1e-9)  # with room for rounding, so that an angle of exactly pi is kept
_INSIDE = 1e-2  # of a parameter's scale: how far from an end of a range or branch a start is sought
# Of its scale: a state that is smaller at the end of a branch was on its way to zero.
_RUN_DOWN = 1e-6
_CARRYING_STEPS = 30  # by which an equilibrium is carried from outside the range into it


class NoStart(InputError):
    """No solution was found to start from. A search may yet find one."""


def starting_points(problem: Problem) -> tuple[list[Solution], list[str]]:
    """The equilibrium that the guess means or, if it means none, all that can be found."""
    vary = problem.request.vary[0]
    guess, nominal = first_guess(problem)
    # An end of the range is often a singular point, so a value outside is moved a little inside.
    low, high = (
        end + sign * _INSIDE * problem.parameter_scale(end)
        for end, sign in ((vary.low, 1), (vary.high, -1))
    )
    parameter = nominal if vary.low < nominal < vary.high else min(max(nominal, low), high)
    sizes = problem.sizes(guess, nominal)
    guessed = bool(problem.model.start)
    if guessed and (near := _near_guess(problem, guess, sizes, nominal, parameter)):
        return [near], []
    for value in (parameter, *slices(problem, _FALLBACK_SLICES)):
        roots = in_sight(problem, all_equilibria(problem, guess, sizes, value, _SEEDS, 0), guess)
        if roots and not guessed:
            return roots, []
        if roots:
            roots.sort(key=lambda root: _distance(root.u[ORBIT], guess, sizes))
            if not problem.model.bounds:
                signs = np.where(guess < 0, -1, 1)
                roots = [root for root in roots if (signs * root.u[ORBIT] >= 0).all()] or roots[:1]
            found = "the one" if len(roots) == 1 else f"the {len(roots)}"
            return roots, [
                f"no equilibrium lies near the start values; began from {found} "
                f"found at {problem.where(roots[0].u)}"
            ]
    place = "inside the bounds" if problem.model.bounds else "near the start values"
    raise NoStart(
        f"no isolated {problem.model_kind.steady_state} was found {place} "
        f"for {vary.name} from {vary.low:g} to {vary.high:g}; "
        "check the equations, the start values and the bounds"
    )


def settle_on_face(problem: Problem, root: Solution) -> None:
    """Pin the states that are off zero only by the rounding of terms that cancel in the algebra."""
    root.face = problem.faces.settle(root.u, root.scale, root.period)
    states = states_to_zero(root.face)
    if root.period > 1 or not states or not root.face.pinned.any():
        return
    system, sizes = problem.system, np.zeros(problem.n)
    values = problem.values_at(root.place) | {problem.model.states[k]: 0.0 for k in states}
    own = (system.rows == system.columns) & (system.rows < problem.n)
    diagonal = np.bincount(system.rows[own], problem.outputs(root)[1][own], problem.n)
    for k in states:
        if rate := abs(diagonal[k] - problem.neutral):
            sizes[k] = term_size(problem.trees[k], values) / rate
    root.face = problem.faces.settle(root.u, sizes)


def on_face(problem: Problem, end: Solution) -> Solution | None:
    """An equilibrium that keeps at zero the states which a branch ran down to zero, as the
    disease-free one does. It is sought a little before the end, where it is not singular."""
    state = np.where(np.abs(end.u[ORBIT]) < _RUN_DOWN * end.scale[ORBIT], 0.0, end.u[ORBIT])
    if state.all():
        return None
    for shift in (_INSIDE, -_INSIDE):
        parameter = end.u[FIRST_PARAMETER] + shift * end.scale[FIRST_PARAMETER]
        root = find_equilibrium(problem, state, end.scale[ORBIT], parameter, per_capita=False)
        if root and not root.u[ORBIT][state == 0].any() and problem.contains(root):
            return root
    return None


def in_sight(problem: Problem, roots: list[Solution], guess: Floats) -> list[Solution]:
    """Without the endless repeats of an angle that has no bounds: those within half a turn."""
    free = {state for state in problem.model.states if state not in problem.model.bounds}
    angles = [angle for angle, names in angles_in(problem.trees) if names & free]

    def is_near(root: Solution) -> bool:
        found, start = map(
            problem.values_at, (root.place, np.append(guess, root.place[PARAMETERS]))
        )
        try:
            return all(abs(evaluate(x, found) - evaluate(x, start)) <= HALF_TURN for x in angles)
        except (ArithmeticError, ValueError):
            return True

    return [*filter(is_near, roots)] if angles else roots


@lru_cache(maxsize=8)
def angles_in(trees: tuple[Node, ...]) -> list[tuple[Node, set[str]]]:
    calls = (node for tree in trees for node in walk(tree) if isinstance(node, Call))
    angles = dict.fromkeys(call.arguments[0] for call in calls if call.name in PERIODS)
    return [(angle, names) for angle in angles if "t" not in (names := names_in(angle))]


def slices(problem: Problem, count: int) -> Floats:
    vary = problem.request.vary[0]
    space = np.geomspace if vary.logarithmic else np.linspace
    return np.asarray(space(vary.low, vary.high, 2 * count + 1)[1::2])


def _near_guess(
    problem: Problem, guess: Floats, sizes: Floats, nominal: float, parameter: float
) -> Solution | None:
    vary = problem.request.vary[0]
    nudge = NUDGE * problem.parameter_scale(parameter)
    paths = [[parameter], [parameter + nudge], [parameter - nudge]]
    if parameter != nominal:  # the guess is for that value, and is carried into the range
        space = np.geomspace if nominal * parameter > 0 else np.linspace
        paths.insert(0, list(space(nominal, parameter, _CARRYING_STEPS)))
    for path in paths:
        if not vary.low <= path[-1] <= vary.high:
            continue
        for per_capita in (False, True):
            root = find_equilibrium(problem, guess, sizes, path[0], per_capita)
            if root is None or _distance(root.u[ORBIT], guess, sizes) > math.log(_NEAR):
                continue
            for value in path[1:]:
                root = root and find_equilibrium(
                    problem, root.u[ORBIT], root.scale[ORBIT], value, per_capita
                )
            if root and problem.contains(root):
                return root
    return None


def _distance(state: Floats, guess: Floats, sizes: Floats) -> float:
    """The largest logarithm of a ratio between the two; a guess of zero means "small"."""
    distance = 0.0
    for value, guessed, size in zip(state.tolist(), guess.tolist(), sizes.tolist(), strict=True):
        if guessed and value / guessed > 0:
            distance = max(distance, min(abs(math.log(value / guessed)), _FAR))
        else:
            penalty = _FAR if guessed else 0.0
            distance = max(distance, penalty + math.log1p(abs(value - guessed) / size))
    return distance
