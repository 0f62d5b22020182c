"""Equilibria to start from: near the user's guess, or anywhere inside the bounds."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from contlab.engines.native.kernels.layout import FIRST_PARAMETER, ORBIT, PARAMETERS
from contlab.engines.native.kernels.roots import find_root
from contlab.engines.native.problem.faces import same_pins
from contlab.engines.native.problem.guesses import first_guess, spread
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.problem.rounding import term_size
from contlab.engines.native.problem.solution import Solution
from contlab.jit.language import Floats
from contlab.model.expression import Call, Node, evaluate, names_in, walk
from contlab.support.errors import InputError

_NEAR = 3.0  # a guess within this factor of every state was meant for that equilibrium
_FAR = 40.0  # the distance of a state with the wrong sign
_SEEDS = 96
_FALLBACK_SLICES = 9
SEARCH_SLICES = 128
_SEEDS_PER_SLICE = 8
_SMALL_MODEL = 20  # states; a search of a larger model tries fewer seeds
_DECADES = 8
_SUNK = 1e-13  # of a state's size
_NUDGE = 1e-3  # of a parameter's scale, to get off a singular point
_CUTS = 8  # how many sets of smallest states are tried as faces
_HALF_TURN = math.pi * (1 + 1e-9)
_NO_ROOTS = np.zeros((0, 0))


def starting_points(problem: Problem) -> tuple[list[Solution], list[str]]:
    """The equilibrium that the guess means or, if it means none, all that can be found."""
    vary = problem.request.vary[0]
    guess, nominal = first_guess(problem)
    # An end of the range is often a singular point, so a value outside is moved a little inside.
    low, high = (
        end + sign * 1e-2 * problem.parameter_scale(end)
        for end, sign in ((vary.low, 1), (vary.high, -1))
    )
    parameter = nominal if vary.low < nominal < vary.high else min(max(nominal, low), high)
    sizes = problem.sizes(guess, nominal)
    guessed = bool(problem.model.start)
    if guessed and (near := _near_guess(problem, guess, sizes, nominal, parameter)):
        return [near], []
    for value in (parameter, *_slices(problem, _FALLBACK_SLICES)):
        roots = _in_sight(problem, _all_roots(problem, guess, sizes, value, _SEEDS, 0), guess)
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
    raise InputError(
        f"no isolated {'fixed point' if problem.discrete else 'equilibrium'} was found {place} "
        f"for {vary.name} from {vary.low:g} to {vary.high:g}; "
        "check the equations, the start values and the bounds"
    )


def search(problem: Problem) -> Iterator[Solution]:
    """The equilibria that deflation finds at values of the parameter across its range."""
    guess, nominal = first_guess(problem)
    sizes = problem.sizes(guess, nominal)
    count = max(SEARCH_SLICES * _SMALL_MODEL // max(problem.n, _SMALL_MODEL), _FALLBACK_SLICES)
    for index, value in enumerate(_slices(problem, count)):
        roots = _all_roots(problem, guess, sizes, value, _SEEDS_PER_SLICE, index)
        yield from _in_sight(problem, roots, guess)


def settle_on_face(problem: Problem, root: Solution) -> None:
    """Pin the states that are off zero only by the rounding of terms that cancel in the algebra."""
    root.face = problem.faces.settle(root.u, root.scale, root.period)
    states = root.face.approachable[root.face.approachable[:, 1] == 0, 0].astype(int).tolist()
    if root.period > 1 or not states or not root.face.pinned.any():
        return
    system, sizes = problem.system, np.zeros(problem.n)
    values = problem.values_at(root.place) | {problem.model.states[k]: 0.0 for k in states}
    own = (system.rows == system.columns) & (system.rows < problem.n)
    diagonal = np.bincount(system.rows[own], problem.outputs(root)[1][own], problem.n)
    for k in states:
        if rate := abs(diagonal[k] - problem.discrete):
            sizes[k] = term_size(problem.trees[k], values) / rate
    root.face = problem.faces.settle(root.u, sizes)


def on_face(problem: Problem, end: Solution) -> Solution | None:
    """An equilibrium that keeps at zero the states which a branch ran down to zero, as the
    disease-free one does. It is sought a little before the end, where it is not singular."""
    state = np.where(np.abs(end.u[ORBIT]) < 1e-6 * end.scale[ORBIT], 0.0, end.u[ORBIT])
    for shift in (1e-2, -1e-2) if not state.all() else ():
        root = _root(
            problem,
            state,
            end.scale[ORBIT],
            end.u[FIRST_PARAMETER] + shift * end.scale[FIRST_PARAMETER],
            False,
        )
        if root and not root.u[ORBIT][state == 0].any() and problem.contains(root):
            return root
    return None


def _in_sight(problem: Problem, roots: list[Solution], guess: Floats) -> list[Solution]:
    """Without the endless repeats of an angle that has no bounds: those within half a turn."""
    free = {state for state in problem.model.states if state not in problem.model.bounds}
    angles = [angle for angle, names in _angles(problem.trees) if names & free]

    def is_near(root: Solution) -> bool:
        found, start = map(
            problem.values_at, (root.place, np.append(guess, root.place[PARAMETERS]))
        )
        try:
            return all(abs(evaluate(x, found) - evaluate(x, start)) <= _HALF_TURN for x in angles)
        except (ArithmeticError, ValueError):
            return True

    return [*filter(is_near, roots)] if angles else roots


@lru_cache(maxsize=8)
def _angles(trees: tuple[Node, ...]) -> list[tuple[Node, set[str]]]:
    calls = (node for tree in trees for node in walk(tree) if isinstance(node, Call))
    angles = dict.fromkeys(
        call.arguments[0] for call in calls if call.name in ("sin", "cos", "tan")
    )
    return [(angle, names) for angle in angles if "t" not in (names := names_in(angle))]


def _slices(problem: Problem, count: int) -> Floats:
    vary = problem.request.vary[0]
    space = np.geomspace if vary.logarithmic else np.linspace
    return np.asarray(space(vary.low, vary.high, 2 * count + 1)[1::2])


def _near_guess(
    problem: Problem, guess: Floats, sizes: Floats, nominal: float, parameter: float
) -> Solution | None:
    vary = problem.request.vary[0]
    nudge = _NUDGE * problem.parameter_scale(parameter)
    paths = [[parameter], [parameter + nudge], [parameter - nudge]]
    if parameter != nominal:  # the guess is for that value, and is carried into the range
        space = np.geomspace if nominal * parameter > 0 else np.linspace
        paths.insert(0, list(space(nominal, parameter, 30)))
    for path in paths:
        if not vary.low <= path[-1] <= vary.high:
            continue
        for per_capita in (False, True):
            root = _root(problem, guess, sizes, path[0], per_capita)
            if root is None or _distance(root.u[ORBIT], guess, sizes) > math.log(_NEAR):
                continue
            for value in path[1:]:
                root = root and _root(problem, root.u[ORBIT], root.scale[ORBIT], value, per_capita)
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
            distance = max(distance, _FAR * bool(guessed) + math.log1p(abs(value - guessed) / size))
    return distance


def _root(
    problem: Problem,
    guess: Floats,
    sizes: Floats,
    parameter: float,
    per_capita: bool,
    known: Floats = _NO_ROOTS,
) -> Solution | None:
    root = problem.equilibrium(guess, parameter, sizes)
    if not find_root(problem.curve_at(root), root.u, per_capita, known):
        return None
    if per_capita and _is_at_singularity(problem, root, sizes):
        return None
    # Per capita, positive states stay so, however small.
    face = problem.faces.settle(root.u, root.scale if per_capita else sizes)
    if not same_pins(face, root.face):
        root.face, root.scale[ORBIT] = face, sizes
        if not find_root(problem.curve_at(root), root.u, False, _NO_ROOTS):
            return None
    return root


def _is_at_singularity(problem: Problem, root: Solution, sizes: Floats) -> bool:
    """Whether it has only sunk towards 0/0, as S*I/N is where nobody is left."""
    is_tiny = np.append(np.abs(root.u[ORBIT]) < _SUNK * sizes, (False, False))
    if not root.u[is_tiny].any():
        return False
    return bool(
        np.isnan(problem.outputs(replace(root, u=root.u * ~is_tiny))[0][: len(sizes)]).any()
    )


def _all_roots(
    problem: Problem, guess: Floats, sizes: Floats, parameter: float, count: int, batch: int
) -> list[Solution]:
    n = problem.n
    count = max(count * _SMALL_MODEL // max(n, _SMALL_MODEL), 4)
    seeds = [guess, guess, *_seeds(problem, sizes, count, batch)]
    roots: list[Solution] = []
    known = np.zeros((0, n))
    for index, seed in enumerate(seeds):
        for deflated in (False, True):
            root = _root(problem, seed, sizes, parameter, index % 2 == 1, known[: deflated * 50])
            if root is None:
                break
            state = root.u[ORBIT]
            if (np.abs(known - state) > 1e-6 * np.abs(state) + 1e-12 * sizes).any(axis=1).all():
                known = np.vstack([known, state])
                roots += [root] if problem.contains(root) else []
                break
    # A little aside too, since a threshold such as R0 = 1 is a natural value to start from.
    nudge = _NUDGE * problem.parameter_scale(parameter)
    aside = parameter + (nudge if parameter + nudge < problem.request.vary[0].high else -nudge)
    for seed in _on_faces(problem, guess):
        tries = (_root(problem, seed, sizes, value, False) for value in (parameter, aside))
        root = next(filter(None, tries), None)
        if root and problem.contains(root) and not any(same_pins(root.face, r.face) for r in roots):
            roots.append(root)
    return roots


def _on_faces(problem: Problem, guess: Floats) -> list[Floats]:
    """The guess with its smallest states at zero, wherever they stay so: one case means none."""
    faces = problem.faces
    states = [int(k) for k, level in faces.whole.approachable.tolist() if level == 0]
    amounts = np.unique(np.abs(guess[states]))
    cuts = amounts[np.unique(np.linspace(0, len(amounts) - 1, _CUTS).astype(int))] if states else ()
    pins = (faces.within({k: 0.0 for k in states if abs(guess[k]) <= cut}).pinned for cut in cuts)
    distinct = {pinned.tobytes(): pinned for pinned in pins if pinned.any()}
    return [np.where(pinned, 0.0, guess) for pinned in distinct.values()]


def _seeds(problem: Problem, sizes: Floats, count: int, batch: int) -> Floats:
    """Half spread evenly over the bounds, and half over the decades above their lower faces."""
    fractions, flips = np.hsplit(spread(count, 2 * problem.n, batch * count), 2)
    low, high = problem.low, problem.high
    even = (np.arange(count) // 2 % 2 == 0)[:, None]
    with np.errstate(invalid="ignore"):
        boxed = low + (high - low) * np.where(even, fractions, 10 ** (-_DECADES * fractions**2))
    lengths = sizes * 10 ** (np.where(even, 1, _DECADES) * (2 * fractions - 1))
    free = np.where(flips < 0.3, -lengths, lengths)
    half_open = np.where(np.isfinite(low), low + lengths, high - lengths)
    faces = np.isfinite(low).astype(int) + np.isfinite(high)
    return np.where(faces == 2, boxed, np.where(faces == 1, half_open, free))
