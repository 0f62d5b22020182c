"""Bringing a curve up to an invariant face, and taking it away from one.

Its equations are singular where it crosses the face, so no step ends there or passes over. That
junction is located from within the face, where it is regular. The curve is followed to or from a
point so near to it that the two agree on everything else, and the gap between them is not stepped.
"""

import enum
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from contlab.drivers.atlas import End, Site
from contlab.drivers.defining import axis
from contlab.drivers.faces import levels_on, same_pins
from contlab.drivers.invasion import Invasion
from contlab.drivers.workspace import Solution, snapshot
from contlab.jit.language import Floats
from contlab.numerics.corrector import correct
from contlab.numerics.curve import EQUILIBRIUM, FOLD, PAIR, Face, Position
from contlab.numerics.derivatives import choose_sides
from contlab.numerics.eigenvectors import fit_vectors
from contlab.numerics.equations import linearisation
from contlab.numerics.faces import APPROACH
from contlab.numerics.locating import moved_position
from contlab.numerics.signs import overstepped

if TYPE_CHECKING:
    from contlab.drivers.walk import Walk

VERTICAL = End("vertical", "a whole line of equilibria")

# States arrive together if their tangents reach their levels within this ratio of distances.
_TOGETHER = 4.0
_AGREEMENT = 0.25  # the share by which a quantity may differ across the gap
_RESOLVED = 30.0  # times its rounding: the least eigenvalue whose sign is relied on
_FITTED = 1e3  # the same, for one from which a fold nearer than that is interpolated
LOCATED = 1e-9  # of the typical rate: an eigenvalue that is zero at a located point
_LEAST_ON_CURVE = 1e-10  # the narrowest gap on a curve of bifurcations, in scaled units
# A state's scale is at most this many times its distance from zero, or steps could not resolve it.
_MOST_SCALE = 1e4
_OFFSETS = 10.0 ** -np.arange(2, 14)  # from the junction, in scaled units
FAR = 0.1  # in scaled units: far enough to tell a line from the tip of a parabola
_NEWTON_ROUNDS = 3


class Gap(enum.Enum):
    """What lies between a junction and a point of the curve."""

    CLEAR = enum.auto()
    CROOKED = enum.auto()  # no change of sign, but more change than a short step has
    FOLD = enum.auto()  # and nothing else
    UNKNOWN = enum.auto()


class Verdict(NamedTuple):
    gap: Gap
    is_resolved: bool  # whether a narrower gap could still be judged
    there: Position  # the curve's tests at the junction
    vertex: float  # of a FOLD, as a multiple of the junction's direction


def approach(walk: "Walk") -> End | None:
    """Shorten the next step so that it stays off the face ahead, or pass through its junction."""
    face, distance = _face_ahead(walk)
    if face is None:
        return None
    if walk.nearing is None or not same_pins(walk.nearing.face, face):
        walk.nearing, walk.junction = replace(snapshot(walk.curve, walk.here.u), face=face), None
    reach = _TOGETHER * distance + walk.resolution
    if not (walk.junction and _is_within(walk, walk.junction, reach)):
        walk.junction = _junction_ahead(walk, face, distance, reach)
    if walk.junction:
        verdict = _judge(walk, walk.junction)
        if verdict.gap is Gap.CLEAR or not verdict.is_resolved:
            return arrive(walk, walk.junction)
    elif walk.leaves_range_within(reach):  # as where a rate of birth tends to zero
        walk.nearing = None
        return None
    arriving = np.flatnonzero(
        (face.pinned != walk.curve.face.pinned) & (walk.here.u[: walk.n] != 0)
    )
    stretch = walk.shrink_scales(arriving, _MOST_SCALE * np.abs(walk.here.u[arriving]))
    walk.step = min(walk.step, APPROACH * distance) * stretch
    return None


def arrive(walk: "Walk", junction: Invasion) -> End | None:
    """Bridge the gap, enter the junction, and take up the curve on the face's other side."""
    verdict, side = _judge(walk, junction), int(np.sign(junction.share(walk.here.u)))
    if (test := overstepped(walk.inside, verdict.there)) >= walk.first_level:
        return walk.end_at(test, walk.here.u)
    _bridge(walk, junction, verdict)
    walk.add_row(verdict.there, critical=True)
    walk.nearing = walk.junction = None
    site = walk.enter_junction(junction)
    if isinstance(site, End):
        return site
    site.taken.add(half(walk.curve.kind, junction, side))
    if half(walk.curve.kind, junction, -side) in site.taken:
        return walk.closed
    site.taken.add(half(walk.curve.kind, junction, -side))
    return depart(walk, walk.invasion_at(junction.solution, -side), -side)


def half(kind: int, junction: Invasion, side: int) -> object:
    """The name, in `Site.taken`, of the part of a curve on one side of the face."""
    return kind, junction.beyond.pinned.tobytes(), junction.solution.face.critical, side


def depart(walk: "Walk", junction: Invasion, side: int) -> End | None:
    """Set the walk on one side of a junction, facing away; or say why the curve does not go there."""
    place, template = junction.solution.place, walk.here.u.copy()
    if (test := walk.bound_across(place, side * junction.direction)) is not None:
        return walk.end_at(test, place)
    may_be_line = walk.curve.kind == FOLD or (walk.curve.kind == EQUILIBRIUM and not junction.slope)
    if may_be_line and _settle(walk, junction, side * FAR, template) and walk.is_vertical():
        return VERTICAL
    chosen = None
    for offset in side * _OFFSETS:
        if not _settle(walk, junction, offset, template):
            continue
        verdict = _judge(walk, junction)
        if (test := overstepped(walk.inside, walk.here)) >= 0 and walk.ends_at(test, verdict.there):
            return walk.end_at(test, place)
        if chosen and not verdict.is_resolved:
            break
        chosen = offset if test < 0 else None
        if verdict.gap is Gap.CLEAR and chosen:
            break
    else:
        offset = 0.0
    if not chosen or (chosen != offset and not _settle(walk, junction, chosen, template)):
        return _no_departure(walk, junction, side, template)
    _bridge(walk, junction, _judge(walk, junction))
    walk.add_row(walk.here)
    return None


def _face_ahead(walk: "Walk") -> tuple[Face | None, float]:
    """The face that the states nearest to their levels form, if they do, and how far it is."""
    here, own = walk.here, walk.curve.face
    states, levels = own.approachable[:, 0].astype(int), own.approachable[:, 1]
    distances = (levels - here.u[states]) / here.tangent[states]
    nearest = float(distances[distances > 0].min())
    arriving = ((distances > 0) & (distances <= _TOGETHER * nearest)) | (here.u[states] == levels)
    found = dict(zip(states[arriving].tolist(), levels[arriving].tolist(), strict=True))
    face = walk.faces.within(levels_on(own, here.u) | found)
    walk.levels_ahead = found
    if same_pins(face, own):
        return None, nearest
    return face, float(
        distances[arriving & (face.pinned[states] != 0) & (distances > 0)].min(initial=np.inf)
    )


def _junction_ahead(walk: "Walk", face: Face, distance: float, reach: float) -> Invasion | None:
    assert walk.nearing
    u = walk.here.u + distance * walk.here.tangent
    for k, level in walk.levels_ahead.items():
        if face.pinned[k]:
            u[k : walk.size - 2 : walk.n] = level
    guess = replace(walk.nearing, u=u, sides=walk.curve.sides.copy())
    # The scales with which the branch came may say little of how many invaders would matter.
    sizes = np.tile(walk.workspace.sizes(u[: walk.n], u[walk.size - 2]), guess.period)
    pinned = np.flatnonzero(np.tile(face.pinned, guess.period))
    guess.scale[pinned] = np.maximum(guess.scale[pinned], sizes[pinned])
    for block, first in enumerate(face.order[face.starts[:-1]].tolist()):
        # The invaders are the block whose arrival frees all the states that are not pinned now.
        if face.pinned[first] and not walk.curve.face.pinned[first]:
            beyond = walk.faces.beyond(face._replace(critical=block), u)
            found = same_pins(beyond, walk.curve.face) and walk.find_junction(guess, block, reach)
            if found:
                side = walk.invasion_at(found, 1).share(walk.here.u)
                return walk.invasion_at(found, 1 if side > 0 else -1)
    return None


def _is_within(walk: "Walk", junction: Invasion, reach: float) -> bool:
    apart = (junction.solution.place - walk.here.u[: walk.size]) / walk.curve.scale[: walk.size]
    return bool(np.abs(apart).max() <= 2 * reach)


def _settle(walk: "Walk", junction: Invasion, offset: float, template: Floats) -> bool:
    """Begin the walk where the pivot is this far along the junction's direction."""
    curve, size, at = walk.curve, walk.size, junction.solution
    u = template.copy()
    u[:size] = at.place + offset * junction.direction
    speeds = np.abs(junction.direction[:-2])
    invading = np.tile(at.face.pinned != 0, at.period) & (speeds > 0) & (at.place[:-2] == 0)
    curve.scale[:size] = at.scale[:size]
    curve.scale[: size - 2][invading] = min(1.0, _MOST_SCALE * abs(offset)) * speeds[invading]
    sides = at.sides.copy()
    choose_sides(curve.system, sides, u)
    walk.take_sides(sides)
    if len(u) > size:
        fit_vectors(curve, u, max(u[size], 0.0) if curve.kind == PAIR else 0.0)
    away = axis(len(u), junction.pivot, offset * junction.direction[junction.pivot])
    away *= curve.scale[junction.pivot] / np.abs(away).max()
    length = float(np.linalg.norm((u[:size] - at.place) / curve.scale[:size]))
    # The guess is as far out as the junction is near, so the first corrections need not shrink.
    for _ in range(_NEWTON_ROUNDS):
        if walk.begin(u, away, 1.0, length):
            return walk.begin(walk.here.u, away, length, length) and _is_within(walk, junction, 1.0)
        u = walk.here.u.copy()
    return False


def _no_departure(walk: "Walk", junction: Invasion, side: int, template: Floats) -> End:
    at, where = junction.solution, walk.where(junction.solution.place)
    template[: walk.size] = at.place + side * _OFFSETS[-1] * junction.direction
    if not np.isfinite(linearisation(walk.curve, template)[0]).all():
        return End("domain", f"the equations are not defined beyond {where}")
    if (walk.invasion_at(at, -side).solution.sides != at.sides).any():
        return End("kink", f"does not go on beyond a kink or jump at {where}")
    return End("failure", f"the branch that leaves at {where} could not be started")


def _judge(walk: "Walk", junction: Invasion) -> Verdict:
    here, n, at = walk.here, walk.n, junction.solution
    split = walk.curve.face._replace(order=at.face.order, starts=at.face.starts)
    there = moved_position(walk.curve._replace(face=split), here, at.place)
    known = np.isfinite(here.values[:n] - there.values[:n])
    now, then = here.values[:n][known], there.values[:n][known]
    lasting = np.abs(then) > _RESOLVED**2 * there.noise[:n][known]
    if len(then) and (walk.curve.kind == EQUILIBRIUM or min(abs(then)) < LOCATED * at.rate):
        lasting[np.abs(then).argmin()] = False
    margins = _AGREEMENT * np.abs(then[lasting])
    agrees = (np.abs(now - then)[lasting] <= margins).all()
    agrees &= (np.abs(now[~lasting]) <= margins.min(initial=np.inf)).all()
    passed = np.sign(here.values) * there.values < -there.noise
    passed[: n + 1] = passed[-2:] = False
    passed[walk.first_level : -2] &= [level.role not in ("slice", "home") for level in walk.levels]
    share = junction.share(here.u)
    gap, vertex, is_resolved = Gap.CLEAR, 0.0, abs(share) > 2 * _OFFSETS[-1]
    if walk.curve.kind == EQUILIBRIUM:
        gap, vertex = _gap_on_branch(walk, junction, share)
        # The invaders' eigenvalue; beside a fold it is less than its slope at the junction says.
        pace = abs(junction.a) * np.linalg.norm(junction.direction[:n])
        value = max(np.abs(now[~lasting]).max(initial=0.0), pace * abs(share))
        noise = here.noise[:n][known][~lasting].max(initial=0.0)
        is_resolved &= value > _RESOLVED * noise
        if gap is Gap.FOLD and pace * abs(vertex) < _RESOLVED * noise:
            is_resolved &= value > _FITTED * noise
    else:
        is_resolved &= abs(share) > _LEAST_ON_CURVE
        gap = _gap_on_curve(walk, junction)
    if passed.any() or ((now * then)[lasting] < 0).any():
        gap = Gap.UNKNOWN
    elif gap is Gap.CLEAR and not agrees:
        gap = Gap.CROOKED
    return Verdict(gap, bool(is_resolved), there, vertex)


def _gap_on_branch(walk: "Walk", junction: Invasion, share: float) -> tuple[Gap, float]:
    """The parameter must be a parabola in the amount of invaders; also that parabola's vertex."""
    here, k = walk.here, walk.size - 2
    # A step's tangent is that of its last guess, which is not good enough so near the face.
    tangent = here.tangent.copy()
    correct(walk.curve, here.u.copy(), here.tangent, walk.resolution, tangent)
    first = junction.slope
    last = float(tangent[k] / tangent[junction.pivot] * junction.direction[junction.pivot])
    if first * last < 0:
        return Gap.FOLD, share * first / (first - last)
    start = junction.solution.place[k]
    rounding = 1e-14 * (abs(start) + walk.curve.scale[k]) / abs(share)
    departure = abs((here.u[k] - start) / share - (first + last) / 2)
    allowed = _AGREEMENT / 2 * max(abs(first), abs(last)) + rounding
    return Gap.CLEAR if departure <= allowed else Gap.CROOKED, 0.0


def _gap_on_curve(walk: "Walk", junction: Invasion) -> Gap:
    """The tangent must lead to the junction, and the coefficient must not turn on the way."""
    here, size, pivot = walk.here, walk.size, junction.pivot
    back = (junction.solution.u[pivot] - here.u[pivot]) / here.tangent[pivot]
    miss = (here.u + back * here.tangent)[:size] - junction.solution.place
    aims = np.abs(miss / walk.curve.scale[:size]).max() <= _AGREEMENT * abs(back)
    coefficient, change = here.values[walk.n], back * here.slopes[walk.n]
    turns = abs(coefficient) > here.noise[walk.n] and change / coefficient < -1 - _AGREEMENT
    return Gap.CLEAR if aims and not turns else Gap.CROOKED


def _bridge(walk: "Walk", junction: Invasion, verdict: Verdict) -> None:
    """Account for a gap that rounding does not let be narrowed."""
    at = junction.solution
    walk.pass_gap(junction)
    if verdict.gap is Gap.UNKNOWN:
        walk.atlas.warn(
            f"beside the branch point at {walk.where(at.place)} the solutions change faster than "
            "rounding lets be resolved; special points may be hidden there"
        )
    elif verdict.gap is Gap.FOLD:
        u = at.place + verdict.vertex * junction.direction
        u[-2] -= verdict.vertex * junction.slope / 2
        fold = Solution(
            EQUILIBRIUM, at.period, u, at.scale[: walk.size], at.sides, at.rate, junction.beyond
        )
        details = {
            "coefficients": {"a": abs(junction.a) / 2},
            "meaning": "fold: two solutions meet and vanish, within rounding of the branch point",
        }
        walk.atlas.add(Site("LP", fold, details), 0.0)
        walk.add_row(moved_position(walk.curve, walk.here, u), critical=True)
