"""Whether a bifurcation lies on a curve that has been traced."""

import numpy as np

from contlab.engines.native.curves.events import SAME_POINT
from contlab.engines.native.kernels.corrector import correct
from contlab.engines.native.kernels.derivatives import choose_sides
from contlab.engines.native.kernels.kinds import BORDER, PAIR
from contlab.engines.native.kernels.layout import ORBIT, PARAMETERS, PLACE
from contlab.engines.native.kernels.places import same_orbit
from contlab.engines.native.kernels.scaling import rescale
from contlab.engines.native.problem.faces import same_pins
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.problem.solution import FULL_REACH, Solution
from contlab.engines.native.tracing.findings import Findings, TracedBranch, chords_beside
from contlab.jit.language import Floats


def lies_on_curve(findings: Findings, at: Solution) -> bool:
    """`at` solves the equations of its kind of curve; a map's cycle may be in any phase."""
    n = findings.problem.n
    for branch in findings.branches:
        if _is_like(branch, at):
            orbits, parameters = (branch.rows[:, PLACE][:, part] for part in (ORBIT, PARAMETERS))
            for phase in range(at.period):
                places = np.hstack([np.roll(orbits, n * phase, axis=1), parameters])
                if _passes(findings.problem, places, at):
                    return True
    return False


def repeats_earlier(findings: Findings) -> bool:
    """Whether the latest curve has the ends of another or, if it is closed, its turning points.

    These are located exactly, so this holds even where the corrector is too ill-conditioned
    for `lies_on_curve`.
    """
    *earlier, latest = findings.branches
    sizes, own = np.abs(latest.rows[:, PLACE]).max(axis=0), _landmarks(latest)
    return bool(own) and any(
        all(
            any(
                same_orbit(latest.period, a, sizes, b, sizes, SAME_POINT) for b in _landmarks(other)
            )
            for a in own
        )
        for other in earlier
        if _is_like(other, latest)
    )


def _landmarks(branch: TracedBranch) -> list[Floats]:
    if branch.ends[0].code == "closed":
        return [point.solution.place.copy() for point in branch.extremes]
    return [branch.rows[end, PLACE].copy() for end in (0, -1)]


def _is_like(branch: TracedBranch, at: Solution | TracedBranch) -> bool:
    if (branch.kind, branch.period) != (at.kind, at.period) or not same_pins(branch.face, at.face):
        return False
    # The corrector alone tells kinks apart, whose numbers change with the phase.
    return at.kind == BORDER or branch.face.critical == at.face.critical


def _passes(problem: Problem, places: Floats, at: Solution) -> bool:
    scale = at.scale[: len(at.place)]
    offsets = (places - at.place) / scale
    if np.abs(offsets).max(axis=1).min() < SAME_POINT:
        return True
    for k, foot in chords_beside(offsets):
        chord = places[k + 1] - places[k]
        # Two pairs of one equilibrium may turn critical along curves that run side by side.
        is_own = at.kind != PAIR or any(
            _leads_to(problem, at, end, chord, end) for end in places[k : k + 2]
        )
        if is_own and _leads_to(problem, at, at.place + foot * scale, chord, at.place):
            return True
    return False


def _leads_to(problem: Problem, at: Solution, guess: Floats, chord: Floats, place: Floats) -> bool:
    """Whether the curve of `at` meets `place`, in the plane through `guess` across the chord."""
    size, curve = len(place), problem.curve(at)
    u, across = at.u.copy(), np.zeros(len(at.u))
    rescale(curve, u, across)  # which normalises the eigenvectors
    u[:size], across[:size] = guess, chord
    if at.kind != BORDER:
        choose_sides(curve.system, curve.sides, u)
    has_converged = correct(curve, u, across, FULL_REACH, np.zeros(len(u)))
    return bool(has_converged and np.abs((u[:size] - place) / at.scale[:size]).max() < SAME_POINT)
