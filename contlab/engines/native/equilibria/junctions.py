"""Bringing a curve up to an invariant face, and taking it away from one.

Its equations are singular where it crosses the face, so no step ends there or passes over. That
junction is located from within the face, where it is regular. The curve is followed to or from a
point so near to it that `gaps` finds nothing between them.
"""

from dataclasses import replace

import numpy as np

from contlab.engines.native.equilibria import endings
from contlab.engines.native.equilibria.gaps import NARROWEST, Gap, bridge, judge
from contlab.engines.native.equilibria.state import FAR, THROUGH_POINT, TracerState
from contlab.engines.native.kernels.curve import Face, Position
from contlab.engines.native.kernels.derivatives import choose_sides
from contlab.engines.native.kernels.eigenvectors import fit_vectors
from contlab.engines.native.kernels.equations import linearisation
from contlab.engines.native.kernels.faces import APPROACH
from contlab.engines.native.kernels.kinds import EQUILIBRIUM, FOLD, PAIR
from contlab.engines.native.kernels.layout import FIRST, KAPPA, LEVEL_UNKNOWN, LEVEL_VALUE, ORBIT
from contlab.engines.native.kernels.scaling import scaled_length
from contlab.engines.native.kernels.signs import overstepped
from contlab.engines.native.kernels.stepper import RESOLUTION
from contlab.engines.native.problem.faces import levels_on, same_pins
from contlab.engines.native.problem.solution import FULL_REACH, snapshot
from contlab.engines.native.special_points.defining import axis
from contlab.engines.native.special_points.invasion import Invasion, invasion_at
from contlab.engines.native.tracing import ends
from contlab.engines.native.tracing.ends import End
from contlab.jit.language import Floats

VERTICAL = End("vertical", "a whole line of equilibria")
# States arrive together if their tangents reach their levels within this ratio of distances.
_TOGETHER = 4.0
# A state's scale is at most this many times its distance from zero, or steps could not resolve it.
_MOST_SCALE = 1e4
# From the junction, in scaled units: each a tenth of the last.
_OFFSETS = np.geomspace(1e-2, NARROWEST, 12)
_NEWTON_ROUNDS = 3  # fresh starts of the corrector beside a junction
_ALL_BUT = 1e-5  # in scaled units: how near a singular junction is approached
_MARGIN = 2  # on a distance that is only estimated along a tangent


def approach(tracer: TracerState) -> End | None:
    """Shorten the next step so that it stays off the face ahead, or pass through its junction."""
    face, u, distance = _face_ahead(tracer)
    if same_pins(face, tracer.curve.face):
        return None
    if tracer.face_in_sight is None or not same_pins(tracer.face_in_sight.face, face):
        tracer.face_in_sight = replace(snapshot(tracer.curve, tracer.here.u), face=face)
        tracer.junction = None
    reach = _TOGETHER * distance + RESOLUTION
    if not (tracer.junction and _is_within(tracer, tracer.junction, reach)):
        tracer.junction, tracer.vertices = _junction_near(tracer, face, u, reach), {}
    if tracer.junction:
        check = judge(tracer, tracer.junction)
        if check.gap is Gap.CLEAR or not check.is_resolved:
            return arrive(tracer, tracer.junction)
    elif _leaves_range_within(tracer, reach):  # as where a rate of birth tends to zero
        tracer.face_in_sight = None
        return None
    elif np.abs((u - tracer.here.u) / tracer.face_in_sight.scale)[: tracer.size].max() < _ALL_BUT:
        if tracer.parameters == 2:
            return endings.at_singular_face(tracer)
        # As where two strains die out together, or the face is full of equilibria.
        if not _invading_blocks(tracer, face, u) or tracer.faces.has_total(face, u):
            return endings.at_singular_face(tracer, replace(tracer.face_in_sight, u=u, face=face))
    tracer.step = min(tracer.step, APPROACH * distance) * _shrink_scales(tracer, face)
    return None


def was_stepped_over(tracer: TracerState) -> bool:
    """Whether the step went through an invariant face that was not seen ahead."""
    face, here, ahead = tracer.curve.face, tracer.here.u, tracer.ahead.u
    crossed = {
        int(k): level
        for k, level in face.approachable.tolist()
        if (here[int(k)] - level) * (ahead[int(k)] - level) < 0
    }
    if not crossed or _leaves_range_within(tracer, _MARGIN * tracer.step):
        return False
    return not same_pins(tracer.faces.within(levels_on(face, here) | crossed), face)


def arrive(tracer: TracerState, junction: Invasion) -> End | None:
    """Bridge the gap, enter the junction, and take up the curve on the face's other side."""
    check, side = judge(tracer, junction), int(np.sign(junction.share(tracer.here.u)))
    if (test := overstepped(tracer.inside, check.there)) >= tracer.tests.first_level:
        return endings.at_limit(tracer, test, tracer.here.u)
    bridge(tracer, junction, check)
    tracer.add_row(check.there, critical=True)
    tracer.face_in_sight = tracer.junction = None
    point = tracer.enter_junction(junction)
    if isinstance(point, End):
        return point
    point.taken.add(half(tracer.curve.kind, junction, side))
    if half(tracer.curve.kind, junction, -side) in point.taken:
        return tracer.closed
    point.taken.add(half(tracer.curve.kind, junction, -side))
    return depart(tracer, junction, -side)


def half(kind: int, junction: Invasion, side: int) -> object:
    """The name, in `SpecialPoint.taken`, of the part of a curve on one side of the face."""
    return kind, junction.beyond.pinned.tobytes(), junction.solution.face.critical, side


def depart(tracer: TracerState, junction: Invasion, side: int) -> End | None:
    """Set the tracer on one side of a junction, facing away; or say why it does not go there."""
    junction, tracer.vertices = tracer.from_side(junction, side), {}
    place, template = junction.solution.place, tracer.here.u.copy()
    for test, (unknown, value, role, inside) in enumerate(tracer.levels, tracer.tests.first_level):
        is_on_bound = role == "bounds" and place[unknown] == value
        if is_on_bound and inside * side * junction.direction[unknown] < 0:
            return endings.at_limit(tracer, test, place)
    may_be_line = tracer.curve.kind == FOLD or (
        tracer.curve.kind == EQUILIBRIUM and not junction.slope
    )
    if may_be_line and _settle(tracer, junction, side * FAR, template) and tracer.is_vertical():
        return VERTICAL
    chosen = None  # the least offset so far that could be judged
    for offset in side * _OFFSETS:
        if not _settle(tracer, junction, offset, template):
            continue
        check = judge(tracer, junction)
        test = overstepped(tracer.inside, tracer.here)
        if test >= 0 and _is_limit_at(tracer, test, check.there):
            return endings.at_limit(tracer, test, place)
        if chosen and not check.is_resolved:
            break
        chosen = offset if test < 0 else None
        if chosen and check.gap is Gap.CLEAR:
            break
    if not chosen or (chosen != offset and not _settle(tracer, junction, chosen, template)):
        return _no_departure(tracer, junction, side, template)
    bridge(tracer, junction, check if chosen == offset else judge(tracer, junction))
    tracer.add_row(tracer.here)
    return None


def _face_ahead(tracer: TracerState) -> tuple[Face, Floats, float]:
    """The face of the states that are next to reach their levels; where the tangent meets it, and
    how far that is. It is the curve's own if they form no other."""
    here, own = tracer.here, tracer.curve.face
    states = own.approachable[:, LEVEL_UNKNOWN].astype(int)
    levels = own.approachable[:, LEVEL_VALUE]
    distances = (levels - here.u[states]) / here.tangent[states]
    distances[~(distances > 0)] = np.inf
    arriving = (distances <= _TOGETHER * distances.min()) | (here.u[states] == levels)
    found = dict(zip(states[arriving].tolist(), levels[arriving].tolist(), strict=True))
    face = tracer.faces.within(levels_on(own, here.u) | found)
    distance = float(distances[arriving & (face.pinned[states] != 0)].min(initial=np.inf))
    u = here.u + distance * here.tangent
    for k, level in found.items():
        if face.pinned[k]:
            u[k : tracer.orbit_size : tracer.n] = level
    return face if distance < np.inf else own, u, distance


def _junction_near(tracer: TracerState, face: Face, u: Floats, reach: float) -> Invasion | None:
    assert tracer.face_in_sight
    guess = replace(tracer.face_in_sight, u=u, sides=tracer.curve.sides.copy())
    # The scales with which the branch came may say little of how many invaders would matter.
    sizes = np.tile(tracer.problem.sizes(u[: tracer.n], u[tracer.orbit_size + FIRST]), guess.period)
    pinned = np.flatnonzero(np.tile(face.pinned, guess.period))
    guess.scale[pinned] = np.maximum(guess.scale[pinned], sizes[pinned])
    for block in _invading_blocks(tracer, face, u):
        if found := tracer.find_junction(guess, block, reach):
            junction = invasion_at(tracer.problem, tracer.faces, found)
            return tracer.from_side(junction, np.sign(junction.share(tracer.here.u)))
    return None


def _invading_blocks(tracer: TracerState, face: Face, u: Floats) -> list[int]:
    """Those whose arrival would free all the states of the face that are not pinned now."""
    own = tracer.curve.face
    return [
        block
        for block, first in enumerate(face.order[face.starts[:-1]].tolist())
        if face.pinned[first] and not own.pinned[first]
        if same_pins(tracer.faces.beyond(face._replace(critical=block), u), own)
    ]


def _shrink_scales(tracer: TracerState, face: Face) -> float:
    """Those of the states that arrive on the face. Returns by how much that lengthens the arc."""
    curve, here = tracer.curve, tracer.here
    arriving = np.flatnonzero((face.pinned != curve.face.pinned) & (here.u[: tracer.n] != 0))
    most = _MOST_SCALE * np.abs(here.u[arriving])
    if (curve.scale[arriving] <= most).all():
        return 1.0
    curve.scale[arriving] = np.minimum(curve.scale[arriving], most)
    stretch = scaled_length(curve, here.tangent)
    here.tangent[:], here.slopes[:] = here.tangent / stretch, here.slopes / stretch
    here.curvature[:] = 0.0
    return stretch


def _leaves_range_within(tracer: TracerState, distance: float) -> bool:
    reached = tracer.inside * (tracer.here.values + distance * tracer.here.slopes) < 0
    tests = np.flatnonzero(reached[tracer.tests.first_level : tracer.tests.turning]).tolist()
    return any(tracer.levels[test].role == "range" for test in tests)


def _is_limit_at(tracer: TracerState, test: int, there: Position) -> bool:
    """Whether a limit that is overstepped beside a junction passes through the junction itself."""
    is_level = test >= tracer.tests.first_level
    is_of_kappa = is_level and tracer.levels[test - tracer.tests.first_level].unknown >= tracer.size
    return is_of_kappa or abs(there.values[test]) <= THROUGH_POINT * there.noise[test]


def _is_within(tracer: TracerState, junction: Invasion, reach: float) -> bool:
    size = tracer.size
    apart = (junction.solution.place - tracer.here.u[:size]) / tracer.curve.scale[:size]
    return bool(np.abs(apart).max() <= _MARGIN * reach)


def _settle(tracer: TracerState, junction: Invasion, offset: float, template: Floats) -> bool:
    """Begin the tracer where the pivot is this far along the junction's direction."""
    curve, size, at = tracer.curve, tracer.size, junction.solution
    u = template.copy()
    u[:size] = at.place + offset * junction.direction
    speeds = np.abs(junction.direction[ORBIT])
    invading = np.tile(at.face.pinned != 0, at.period) & (speeds > 0) & (at.place[ORBIT] == 0)
    curve.scale[:size] = at.scale[:size]
    curve.scale[: at.orbit_size][invading] = min(1.0, _MOST_SCALE * abs(offset)) * speeds[invading]
    sides = at.sides.copy()
    choose_sides(curve.system, sides, u)
    tracer.take_sides(sides)
    if len(u) > size:
        fit_vectors(curve, u, max(u[at.orbit_size + KAPPA], 0.0) if curve.kind == PAIR else 0.0)
    away = axis(len(u), junction.pivot, offset * junction.direction[junction.pivot])
    away *= curve.scale[junction.pivot] / np.abs(away).max()
    length = float(np.linalg.norm((u[:size] - at.place) / curve.scale[:size]))
    # The guess is as far out as the junction is near, so the first corrections need not shrink.
    for _ in range(_NEWTON_ROUNDS):
        if tracer.begin(u, away, FULL_REACH, length):
            is_settled = tracer.begin(tracer.here.u, away, length, length)
            return is_settled and _is_within(tracer, junction, FULL_REACH)
        u = tracer.here.u.copy()
    return False


def _no_departure(tracer: TracerState, junction: Invasion, side: int, template: Floats) -> End:
    at, where = junction.solution, tracer.where(junction.solution.place)
    template[: tracer.size] = at.place + side * _OFFSETS[-1] * junction.direction
    if not np.isfinite(linearisation(tracer.curve, template)[0]).all():
        return ends.undefined(where)
    if (tracer.from_side(junction, -side).solution.sides != at.sides).any():
        return ends.at_kink(where)
    return ends.not_started(f"at {where}")
