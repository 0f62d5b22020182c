"""Bringing a curve up to an invariant face, and taking it away from one.

Its equations are singular where it crosses the face, so no step ends there or passes over. That
junction is located from within the face, where it is regular. The curve is followed to or from a
point so near to it that `gaps` finds nothing between them.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from contlab.engines.native import endings
from contlab.engines.native.atlas import End
from contlab.engines.native.defining import axis
from contlab.engines.native.faces import levels_on, same_pins
from contlab.engines.native.gaps import NARROWEST, Gap, bridge, judge
from contlab.engines.native.invasion import Invasion, invasion_at
from contlab.engines.native.kernels.curve import Face, Position
from contlab.engines.native.kernels.derivatives import choose_sides
from contlab.engines.native.kernels.eigenvectors import fit_vectors
from contlab.engines.native.kernels.equations import linearisation
from contlab.engines.native.kernels.faces import APPROACH
from contlab.engines.native.kernels.kinds import EQUILIBRIUM, FOLD, PAIR
from contlab.engines.native.kernels.layout import ORBIT
from contlab.engines.native.kernels.scaling import scaled_length
from contlab.engines.native.kernels.signs import overstepped
from contlab.engines.native.kernels.tracer import RESOLUTION
from contlab.engines.native.workspace import snapshot
from contlab.jit.language import Floats

if TYPE_CHECKING:
    from contlab.engines.native.walk import Walk

VERTICAL = End("vertical", "a whole line of equilibria")
FAR = 0.1  # in scaled units: far enough to tell a line from the tip of a parabola

# States arrive together if their tangents reach their levels within this ratio of distances.
_TOGETHER = 4.0
# A state's scale is at most this many times its distance from zero, or steps could not resolve it.
_MOST_SCALE = 1e4
_OFFSETS = np.geomspace(1e-2, NARROWEST, 12)  # from the junction, in scaled units
_NEWTON_ROUNDS = 3
_ALL_BUT = 1e-5  # in scaled units: how near a singular junction is approached


def approach(walk: "Walk") -> End | None:
    """Shorten the next step so that it stays off the face ahead, or pass through its junction."""
    face, u, distance = _face_ahead(walk)
    if same_pins(face, walk.curve.face):
        return None
    if walk.nearing is None or not same_pins(walk.nearing.face, face):
        walk.nearing, walk.junction = replace(snapshot(walk.curve, walk.here.u), face=face), None
    reach = _TOGETHER * distance + RESOLUTION
    if not (walk.junction and _is_within(walk, walk.junction, reach)):
        walk.junction, walk.vertices = _junction_near(walk, face, u, reach), {}
    if walk.junction:
        verdict = judge(walk, walk.junction)
        if verdict.gap is Gap.CLEAR or not verdict.is_resolved:
            return arrive(walk, walk.junction)
    elif _leaves_range_within(walk, reach):  # as where a rate of birth tends to zero
        walk.nearing = None
        return None
    elif np.abs((u - walk.here.u) / walk.nearing.scale)[: walk.size].max() < _ALL_BUT:
        if walk.parameters == 2:
            return endings.at_face(walk)
        # As where two strains die out together, or the face is full of equilibria.
        if not _invading_blocks(walk, face, u) or walk.faces.has_total(face, u):
            return endings.on_singular_face(walk, face, u)
    walk.step = min(walk.step, APPROACH * distance) * _shrink_scales(walk, face)
    return None


def was_stepped_over(walk: "Walk") -> bool:
    """Whether the step went through an invariant face that was not seen ahead."""
    face, here, ahead = walk.curve.face, walk.here.u, walk.ahead.u
    crossed = {
        int(k): level
        for k, level in face.approachable.tolist()
        if (here[int(k)] - level) * (ahead[int(k)] - level) < 0
    }
    if not crossed or _leaves_range_within(walk, 2 * walk.step):
        return False
    return not same_pins(walk.faces.within(levels_on(face, here) | crossed), face)


def arrive(walk: "Walk", junction: Invasion) -> End | None:
    """Bridge the gap, enter the junction, and take up the curve on the face's other side."""
    verdict, side = judge(walk, junction), int(np.sign(junction.share(walk.here.u)))
    if (test := overstepped(walk.inside, verdict.there)) >= walk.tests.first_level:
        return endings.at_limit(walk, test, walk.here.u)
    bridge(walk, junction, verdict)
    walk.add_row(verdict.there, critical=True)
    walk.nearing = walk.junction = None
    site = walk.enter_junction(junction)
    if isinstance(site, End):
        return site
    site.taken.add(half(walk.curve.kind, junction, side))
    if half(walk.curve.kind, junction, -side) in site.taken:
        return walk.closed
    site.taken.add(half(walk.curve.kind, junction, -side))
    return depart(walk, junction, -side)


def half(kind: int, junction: Invasion, side: int) -> object:
    """The name, in `Site.taken`, of the part of a curve on one side of the face."""
    return kind, junction.beyond.pinned.tobytes(), junction.solution.face.critical, side


def depart(walk: "Walk", junction: Invasion, side: int) -> End | None:
    """Set the walk on one side of a junction, facing away; or say why it does not go there."""
    junction, walk.vertices = walk.from_side(junction, side), {}
    place, template = junction.solution.place, walk.here.u.copy()
    for test, (unknown, value, role, inside) in enumerate(walk.levels, walk.tests.first_level):
        is_on_bound = role == "bounds" and place[unknown] == value
        if is_on_bound and inside * side * junction.direction[unknown] < 0:
            return endings.at_limit(walk, test, place)
    may_be_line = walk.curve.kind == FOLD or (walk.curve.kind == EQUILIBRIUM and not junction.slope)
    if may_be_line and _settle(walk, junction, side * FAR, template) and walk.is_vertical():
        return VERTICAL
    chosen = None  # the least offset so far that could be judged
    for offset in side * _OFFSETS:
        if not _settle(walk, junction, offset, template):
            continue
        verdict = judge(walk, junction)
        test = overstepped(walk.inside, walk.here)
        if test >= 0 and _is_limit_at(walk, test, verdict.there):
            return endings.at_limit(walk, test, place)
        if chosen and not verdict.is_resolved:
            break
        chosen = offset if test < 0 else None
        if chosen and verdict.gap is Gap.CLEAR:
            break
    if not chosen or (chosen != offset and not _settle(walk, junction, chosen, template)):
        return _no_departure(walk, junction, side, template)
    bridge(walk, junction, verdict if chosen == offset else judge(walk, junction))
    walk.add_row(walk.here)
    return None


def _face_ahead(walk: "Walk") -> tuple[Face, Floats, float]:
    """The face of the states that are next to reach their levels; where the tangent meets it, and
    how far that is. It is the curve's own if they form no other."""
    here, own = walk.here, walk.curve.face
    states, levels = own.approachable[:, 0].astype(int), own.approachable[:, 1]
    distances = (levels - here.u[states]) / here.tangent[states]
    distances[~(distances > 0)] = np.inf
    arriving = (distances <= _TOGETHER * distances.min()) | (here.u[states] == levels)
    found = dict(zip(states[arriving].tolist(), levels[arriving].tolist(), strict=True))
    face = walk.faces.within(levels_on(own, here.u) | found)
    distance = float(distances[arriving & (face.pinned[states] != 0)].min(initial=np.inf))
    u = here.u + distance * here.tangent
    for k, level in found.items():
        if face.pinned[k]:
            u[k : walk.size - 2 : walk.n] = level
    return face if distance < np.inf else own, u, distance


def _junction_near(walk: "Walk", face: Face, u: Floats, reach: float) -> Invasion | None:
    assert walk.nearing
    guess = replace(walk.nearing, u=u, sides=walk.curve.sides.copy())
    # The scales with which the branch came may say little of how many invaders would matter.
    sizes = np.tile(walk.workspace.sizes(u[: walk.n], u[walk.size - 2]), guess.period)
    pinned = np.flatnonzero(np.tile(face.pinned, guess.period))
    guess.scale[pinned] = np.maximum(guess.scale[pinned], sizes[pinned])
    for block in _invading_blocks(walk, face, u):
        if found := walk.find_junction(guess, block, reach):
            junction = invasion_at(walk.workspace, walk.faces, found)
            return walk.from_side(junction, np.sign(junction.share(walk.here.u)))
    return None


def _invading_blocks(walk: "Walk", face: Face, u: Floats) -> list[int]:
    """Those whose arrival would free all the states of the face that are not pinned now."""
    own = walk.curve.face
    return [
        block
        for block, first in enumerate(face.order[face.starts[:-1]].tolist())
        if face.pinned[first] and not own.pinned[first]
        if same_pins(walk.faces.beyond(face._replace(critical=block), u), own)
    ]


def _shrink_scales(walk: "Walk", face: Face) -> float:
    """Those of the states that arrive on the face. Returns by how much that lengthens the arc."""
    curve, here = walk.curve, walk.here
    arriving = np.flatnonzero((face.pinned != curve.face.pinned) & (here.u[: walk.n] != 0))
    most = _MOST_SCALE * np.abs(here.u[arriving])
    if (curve.scale[arriving] <= most).all():
        return 1.0
    curve.scale[arriving] = np.minimum(curve.scale[arriving], most)
    stretch = scaled_length(curve, here.tangent)
    here.tangent[:], here.slopes[:] = here.tangent / stretch, here.slopes / stretch
    here.curvature[:] = 0.0
    return stretch


def _leaves_range_within(walk: "Walk", distance: float) -> bool:
    reached = walk.inside * (walk.here.values + distance * walk.here.slopes) < 0
    tests = np.flatnonzero(reached[walk.tests.first_level : walk.tests.turning]).tolist()
    return any(walk.levels[test].role == "range" for test in tests)


def _is_limit_at(walk: "Walk", test: int, there: Position) -> bool:
    """Whether a limit that is overstepped beside a junction passes through the junction itself."""
    is_level = test >= walk.tests.first_level
    is_of_kappa = is_level and walk.levels[test - walk.tests.first_level].unknown >= walk.size
    return is_of_kappa or abs(there.values[test]) <= 1e2 * there.noise[test]


def _is_within(walk: "Walk", junction: Invasion, reach: float) -> bool:
    apart = (junction.solution.place - walk.here.u[: walk.size]) / walk.curve.scale[: walk.size]
    return bool(np.abs(apart).max() <= 2 * reach)


def _settle(walk: "Walk", junction: Invasion, offset: float, template: Floats) -> bool:
    """Begin the walk where the pivot is this far along the junction's direction."""
    curve, size, at = walk.curve, walk.size, junction.solution
    u = template.copy()
    u[:size] = at.place + offset * junction.direction
    speeds = np.abs(junction.direction[ORBIT])
    invading = np.tile(at.face.pinned != 0, at.period) & (speeds > 0) & (at.place[ORBIT] == 0)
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
    if (walk.from_side(junction, -side).solution.sides != at.sides).any():
        return End("kink", f"does not go on beyond a kink or jump at {where}")
    return End("failure", f"the branch that leaves at {where} could not be started")
