"""Why a tracer along a curve of equilibria or of their bifurcations ends where it does."""

from bisect import bisect_left
from functools import partial

import numpy as np

from contlab.engines.native.equilibria.state import TracerState
from contlab.engines.native.kernels.equations import linearisation
from contlab.engines.native.kernels.layout import (
    FIRST_PARAMETER,
    ON_BOUNDARY,
    PLACE,
    UNDECIDED,
    UNSTABLE,
)
from contlab.engines.native.kernels.places import largest_ratio
from contlab.engines.native.problem.poles import NEARLY_CANCELLED, is_at_pole
from contlab.engines.native.problem.solution import Solution, snapshot
from contlab.engines.native.special_points.degeneracy import NEAR_END, continuum_note
from contlab.engines.native.special_points.point import SpecialPoint
from contlab.engines.native.tracing import ends
from contlab.engines.native.tracing.ends import End
from contlab.engines.native.tracing.findings import same_place
from contlab.jit.language import Floats

_AT_KNOWN_POINT = 1e-3  # in scaled units; wide, since a singular junction is only approached
_RUNAWAY = 1e6  # a state that grows or shrinks by this factor may be on its way to infinity or zero
_ROUNDING = 1e-15  # of a range: a parameter this near zero cannot be told from it
# A state that shrinks by the first factor tends to zero, unless the parameters keep a brisk pace.
_VANISHED, _UNDERFLOW = 1e60, 1e240
_BRISK = 0.1  # their share of the scaled tangent
_ENDS_NEAR_POLES = ("domain", "unbounded", "failure", "step-limit")  # those that a pole may cause
_RECENT_ROWS = 5  # these show the way in which a stuck tracer was going
_JUST_BEYOND = 1e-7  # in scaled units: where the equations are tried ahead of it
# The factor by which a scale has shrunk, if the face ahead is what stops the tracer.
_CLOSING_IN = 10
_LENIENCY = 1e-3  # a stuck tracer has run away at this share of the usual growth
# Growth is without bound if a parameter is within the first share of its range of an end at zero,
# or if the parameters have less than the second share of the scaled tangent.
_NEAR_ZERO, _STILL = 1e-5, 1e-4


def at_limit(tracer: TracerState, test: int, u: Floats) -> End:
    """Where this limiting test is zero."""
    if test < tracer.tests.first_level:
        return End("domain", f"the base of a fractional power turns negative at {tracer.where(u)}")
    level = tracer.levels[test - tracer.tests.first_level]
    if level.role not in ("range", "bounds"):
        return ends.at_point(level.role, tracer.where(u))
    name = tracer.problem.name_of(level.unknown, tracer.curve.points)
    return ends.at_level(level, name, tracer.where(u))


def at_pole(tracer: TracerState) -> End:
    return End("domain", f"the equations have a pole near {tracer.where_now()}")


def short_of_pole(tracer: TracerState, end: End) -> End:
    """Drop the last rows if they lie so near a pole that their stability is only rounding."""
    problem, rows = tracer.problem, tracer.rows
    if end.code not in _ENDS_NEAR_POLES or not rows.count:
        return end
    places, last = rows.filled[:, PLACE], tracer.where_now()
    if not is_at_pole(problem, places[-1]):
        return end
    last_point = int(np.flatnonzero(rows.filled[:, UNDECIDED] == ON_BOUNDARY).max(initial=0))
    rows.count = 1 + bisect_left(places, True, last_point, key=partial(is_at_pole, problem))
    tracer.here.u[: tracer.size] = places[rows.count - 1]
    tracer.doubts = [doubt for doubt in tracer.doubts if not is_at_pole(problem, doubt.place)]
    if end.code == "unbounded":
        return End(end.code, end.reason.replace(last, tracer.where_now()))
    return at_pole(tracer)


def when_stuck(tracer: TracerState) -> End:
    """No step succeeds, and no limit is near."""
    here, size, where = tracer.here, tracer.size, tracer.where_now()
    beyond = here.u.copy()
    earlier = tracer.rows.filled[-_RECENT_ROWS:][0] if tracer.rows.count else here.u - here.tangent
    beyond[:size] += (
        _JUST_BEYOND * np.sign(here.u[:size] - earlier[:size]) * tracer.curve.scale[:size]
    )
    if not np.isfinite(linearisation(tracer.curve, beyond)[0]).all():
        return ends.undefined(where, "a root or log of a negative number")
    if end := _at_singular_end(tracer, NEAR_END):
        return end
    if tracer.face_in_sight:
        shrinkage = largest_ratio(tracer.face_in_sight.scale, tracer.curve.scale, tracer.n)[0]
        if shrinkage > _CLOSING_IN:
            return at_singular_face(tracer)
    if end := runaway(tracer, _LENIENCY):
        return end
    if is_at_pole(tracer.problem, here.u[:size], NEARLY_CANCELLED):
        return at_pole(tracer)
    return End("failure", f"no step, however short, converges beyond {where}")


def at_singular_face(tracer: TracerState, meeting: Solution | None = None) -> End:
    """The curve has all but reached an invariant face, where no one block of states invades.

    `meeting`, if given, is where a branch's tangent meets the face, and becomes its last point.
    """
    assert tracer.face_in_sight
    if meeting:
        _enter_meeting(tracer, meeting)
        return ends.on_face(tracer.where(meeting.u))
    here = snapshot(tracer.curve, tracer.here.u)
    here.scale[: tracer.size] = tracer.face_in_sight.scale[: tracer.size]
    where = tracer.where(here.u)
    if tracer.parameters == 2:
        for point in tracer.findings.points:
            if point.other and same_place(here, point.solution, _AT_KNOWN_POINT):
                return ends.at_point(point.type, where)
    tracer.findings.warn(
        f"at {where} a branch meets an invariant face in no regular branch point; "
        "it is not followed beyond"
    )
    return ends.on_face(where)


def _enter_meeting(tracer: TracerState, at: Solution) -> None:
    tracer.rows.room(1)[0] = np.append(at.u, (tracer.row(tracer.here)[UNSTABLE], ON_BOUNDARY))
    tracer.rows.count += 1
    if tracer.faces.has_total(at.face, at.u):
        tracer.findings.warn(continuum_note(tracer.problem, at))
        details = {"meaning": "the branch meets a continuum of equilibria"}
    else:
        details = {"meaning": "degenerate"}
    tracer.findings.add(SpecialPoint("BP", at, details), _AT_KNOWN_POINT)


def runaway(tracer: TracerState, leniency: float = 1.0) -> End | None:
    """The end of a curve on which a state tends to infinity, or to zero without arriving."""
    problem, here, start, orbit = tracer.problem, tracer.here, tracer.start, tracer.orbit_size
    shrinkage, k = largest_ratio(start.scale, tracer.curve.scale, orbit)
    pace = np.abs(here.tangent / tracer.curve.scale)[orbit : tracer.size].max()
    if here.u[k] and shrinkage > _RUNAWAY and (end := _at_singular_end(tracer, _ROUNDING)):
        return end
    if here.u[k] and shrinkage > (_UNDERFLOW if pace > _BRISK else _VANISHED):
        name, where = problem.name_of(k, tracer.curve.points), tracer.where(here.u)
        return End("domain", f"{name} tends to zero, and is too small to follow at {where}")
    growth, k = largest_ratio(here.u, start.scale, orbit)
    if growth < _RUNAWAY * leniency:
        return None
    if not (_at_zero_ends(tracer, _NEAR_ZERO) or pace * leniency < _STILL):
        return None
    # The start may have had next to none of this state, as with a few imported cases.
    without = np.where(np.arange(tracer.n) == k % tracer.n, 0.0, start.u[: tracer.n])
    matters = problem.sizes(without, start.place[FIRST_PARAMETER])[k % tracer.n]
    if abs(here.u[k]) < _RUNAWAY * leniency * matters:
        return None
    name = problem.name_of(k, tracer.curve.points)
    return ends.unbounded(name, tracer.where(here.u))


def _at_singular_end(tracer: TracerState, share: float) -> End | None:
    if not (names := _at_zero_ends(tracer, share)):
        return None
    return End("range", f"all but reached {names[0]} = 0, where the model is singular")


def _at_zero_ends(tracer: TracerState, share: float) -> list[str]:
    """Of the parameters that this tracer moves."""
    names = tracer.problem.at_zero_ends(tracer.here.u[: tracer.size], share)
    return [name for name in names if name in tracer.problem.varied[: tracer.parameters]]
