"""What each special point is: its coefficients, and what they mean in words."""

import math
from typing import Any

import numpy as np

from contlab.engines.native.kernels.kinds import BRANCH_POINT, EQUILIBRIUM, FOLD, INVASION
from contlab.engines.native.kernels.stepper import RESOLUTION
from contlab.engines.native.problem.faces import block_of
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.special_points.coefficients import CentreManifold, bogdanov_takens
from contlab.engines.native.special_points.crossing import Crossing
from contlab.engines.native.special_points.defining import with_eigenvectors
from contlab.engines.native.special_points.degeneracy import has_other_zero
from contlab.engines.native.special_points.invasion import Invasion, inward_signs
from contlab.engines.native.special_points.point import RESONANCES, SpecialPoint
from contlab.jit.language import Integers
from contlab.model.totals import abridged

Details = dict[str, Any]

_BORN = {"H": "cycle", "PD": "orbit of twice the period", "NS": "invariant circle"}
_STRONG_RESONANCES = {RESONANCES["R3"]: "1:3", RESONANCES["R4"]: "1:4"}
_KAPPA_DIGITS = 8  # to which a located point must agree with a resonance to lie on it
_TRANSCRITICAL = "transcritical: two branches cross and exchange stability"
_PLAIN = {
    "ZH": "zero-Hopf: a zero eigenvalue and an imaginary pair",
    "ZZ": "two thresholds meet: a double zero eigenvalue from which no Hopf curve starts",
    "HH": "double Hopf: two imaginary pairs",
    "R1": "1:1 resonance: a double multiplier 1",
    "R2": "1:2 resonance: a double multiplier -1",
    "R3": "1:3 resonance",
    "R4": "1:4 resonance",
    "GPD": "generalised flip: the doubling changes between supercritical and subcritical",
    "CH": "Chenciner point: the circle's birth changes between supercritical and subcritical",
    "LPPD": "a fold or branch point meets a flip: multipliers 1 and -1",
    "LPNS": "a multiplier 1 and a complex pair on the unit circle",
    "PDNS": "a multiplier -1 and a complex pair on the unit circle",
    "NSNS": "two complex pairs on the unit circle",
}


def describe(problem: Problem, point: SpecialPoint) -> Details:
    """The fields of the point's `Point` beyond its place."""
    if "meaning" in point.details or point.solution.kind == EQUILIBRIUM:
        return {key: value for key, value in point.details.items() if key != "vertical"}
    if point.type in _PLAIN:
        return {"meaning": _PLAIN[point.type]}
    try:
        if point.invasion:
            return _invasion(problem, point.invasion)
        if point.crossing:
            return _branch_point(problem, point.crossing)
        describers = {"LP": _fold, "CP": _cusp, "GH": _generalised_hopf, "BT": _bogdanov_takens}
        details = describers.get(point.type, _oscillation)(problem, point)
    except (np.linalg.LinAlgError, ZeroDivisionError):
        return {"meaning": "degenerate"}
    finite = all(map(math.isfinite, details["coefficients"].values()))
    return details if finite else {"meaning": "degenerate"}


def _fold(problem: Problem, point: SpecialPoint) -> Details:
    centre, meaning = CentreManifold(problem, point.solution), "fold: two solutions meet and vanish"
    if centre.is_flat(RESOLUTION):
        meaning = f"degenerate {meaning}, but a is zero to within the resolution"
    return {"coefficients": {"a": abs(centre.leading)}, "meaning": meaning}


def _oscillation(problem: Problem, point: SpecialPoint) -> Details:
    solution = point.solution
    centre = CentreManifold(problem, solution)
    is_isolated = not has_other_zero(problem, solution)
    l1 = centre.leading if is_isolated else 0.0
    details: Details = {}
    resonance = None
    if point.type != "PD":
        kappa = solution.kappa
        details["omega"] = math.sqrt(kappa)
        if point.type == "H":
            l1 /= details["omega"]
        else:
            details["omega"] = 2 * math.asin(min(math.sqrt(kappa) / 2, 1.0))
            resonance = _STRONG_RESONANCES.get(round(kappa, _KAPPA_DIGITS))
    if not is_isolated:
        meaning = "degenerate: a fold or branch point lies here too, so l1 is not defined"
    elif resonance:
        meaning = f"at the strong resonance {resonance}, where l1 does not decide what is born"
    elif l1 == 0:
        meaning = "degenerate: l1 is zero to rounding"
    elif l1 < 0:
        meaning = f"supercritical: a small {_BORN[point.type]} grows from it"
    else:
        meaning = f"subcritical: an unstable {_BORN[point.type]} shrinks onto it"
    return details | {"l1": l1, "coefficients": {"l1": l1}, "meaning": meaning}


def _branch_point(problem: Problem, crossing: Crossing) -> Details:
    centre = CentreManifold(problem, with_eigenvectors(problem, crossing.solution, FOLD))
    if crossing.is_tip(0) or crossing.is_tip(1):
        return _pitchfork(centre)
    # One branch may keep states at zero or on a bound, though the algebra shows no face there.
    n, lines, solution = problem.n, crossing.lines, crossing.solution
    state = solution.u[:n]
    at_level = (state == problem.high) | (state == problem.low) | (state == 0)
    inward = np.where(at_level, inward_signs(problem, state), 0.0)
    entering = inward * centre.q.real * ((lines[0, :n] == 0) != (lines[1, :n] == 0))
    if (entering > 0).any() == (entering < 0).any():
        return {"coefficients": {"a": abs(centre.leading)}, "meaning": _TRANSCRITICAL}
    leaving = 1 if lines[1, np.abs(entering).argmax()] else 0
    is_rising = crossing.slope(leaving) * (inward * lines[leaving, :n])[entering != 0].sum() > 0
    a = centre.leading * float(np.sign(entering.sum()))
    return _direction(problem, a, np.flatnonzero(entering), bool(is_rising))


def _direction(problem: Problem, a: float, invaders: Integers, is_rising: bool) -> Details:
    names = ", ".join(abridged([problem.model.states[k] for k in invaders]))
    way, can = ("forward", "can") if a < 0 else ("backward", "cannot")
    side = f"{'higher' if is_rising else 'lower'} {problem.varied[0]}"
    meaning = f"{way}: the new branch lies on the side where {names} {can} invade, at {side}"
    return {"coefficients": {"a": a}, "meaning": meaning}


def _pitchfork(centre: CentreManifold) -> Details:
    c = centre.cubic()
    if not c:
        return {"coefficients": {"a": 0.0, "c": c}, "meaning": "degenerate"}
    kind = "supercritical" if c < 0 else "subcritical"
    return {"coefficients": {"a": 0.0, "c": c}, "meaning": f"{kind} pitchfork"}


def _invasion(problem: Problem, invasion: Invasion) -> Details:
    at, a = invasion.solution, invasion.a
    if not invasion.slope:
        whole = with_eigenvectors(problem, at, FOLD, block=at.face.critical)
        return _pitchfork(CentreManifold(problem, whole))
    if not invasion.is_inward:
        return {"coefficients": {"a": abs(a)}, "meaning": _TRANSCRITICAL}
    return _direction(problem, a, block_of(at.face), invasion.slope > 0)


def _cusp(problem: Problem, point: SpecialPoint) -> Details:
    centre = CentreManifold(problem, with_eigenvectors(problem, point.solution, FOLD))
    c = centre.cubic()
    if point.solution.kind in (BRANCH_POINT, INVASION):
        meaning = "a fold curve leaves the branch points, and forward changes to backward"
        return {"coefficients": {"c": c}, "meaning": meaning}
    if centre.other_unstable():
        within = "three unstable solutions"
    elif c < 0:
        within = "an unstable solution between two stable ones"
    else:
        within = "a stable solution between two unstable ones"
    return {"coefficients": {"c": c}, "meaning": f"cusp: two folds meet around {within}"}


def _generalised_hopf(problem: Problem, point: SpecialPoint) -> Details:
    omega = math.sqrt(point.solution.kappa)
    centre = CentreManifold(problem, point.solution)
    l2 = centre.second_lyapunov(omega)
    stable = "neither" if centre.other_unstable() else "the outer" if l2 < 0 else "the inner"
    meaning = f"supercritical changes to subcritical; of two nested cycles {stable} is stable"
    return {"omega": omega, "coefficients": {"l2": l2}, "meaning": meaning}


def _bogdanov_takens(problem: Problem, point: SpecialPoint) -> Details:
    a, b = bogdanov_takens(problem, point.solution)
    kind = "supercritical" if b < 0 else "subcritical"
    meaning = f"Takens-Bogdanov: a {kind} Hopf curve ends at a double zero eigenvalue"
    if not a * b:  # as where a fold within an invariant face meets an invasion
        meaning = (
            "degenerate Takens-Bogdanov: a Hopf curve ends, and a b = 0 gives it no criticality"
        )
    return {"coefficients": {"a": a, "b": b}, "meaning": meaning}
