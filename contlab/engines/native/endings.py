"""Why a walk along a curve of equilibria or of their bifurcations ends where it does."""

from bisect import bisect_left
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from contlab.engines.native.atlas import End, Site, same_place
from contlab.engines.native.degeneracy import NEAR_END, continuum_note
from contlab.engines.native.kernels.curve import Face
from contlab.engines.native.kernels.equations import linearisation
from contlab.engines.native.kernels.layout import (
    FIRST_PARAMETER,
    ON_BOUNDARY,
    PLACE,
    UNDECIDED,
    UNSTABLE,
)
from contlab.engines.native.kernels.places import largest_ratio
from contlab.engines.native.poles import NEARLY_CANCELLED, is_at_pole
from contlab.engines.native.workspace import snapshot
from contlab.jit.language import Floats

if TYPE_CHECKING:
    from contlab.engines.native.walk import Walk

_AT_KNOWN_POINT = 1e-3  # in scaled units
_RUNAWAY = 1e6
_ROUNDING = 1e-15  # of a range
# A state that shrinks by the first factor tends to zero, unless the parameters keep a brisk pace.
_VANISHED, _UNDERFLOW = 1e60, 1e240
_BRISK = 0.1  # their share of the scaled tangent


def at_limit(walk: "Walk", test: int, u: Floats) -> End:
    """Where this limiting test is zero."""
    if test < walk.tests.first_level:
        return End("domain", f"the base of a fractional power turns negative at {walk.where(u)}")
    level = walk.levels[test - walk.tests.first_level]
    if level.role not in ("range", "bounds"):
        return End(level.role, f"reached the {level.role} point at {walk.where(u)}")
    name = walk.workspace.name_of(level.unknown, walk.curve.points)
    if level.role == "range":
        return End("range", f"reached the end of the range, {name} = {level.value:.8g}")
    return End("bounds", f"reached the bound {name} = {level.value:.8g} at {walk.where(u)}")


def at_pole(walk: "Walk") -> End:
    return End("domain", f"the equations have a pole near {walk.where(walk.here.u)}")


def short_of_pole(walk: "Walk", end: End) -> End:
    """Drop the last rows if they lie so near a pole that their stability is only rounding."""
    workspace, rows = walk.workspace, walk.rows
    if end.code not in ("domain", "unbounded", "failure", "step-limit") or not rows.count:
        return end
    places, last = rows.filled[:, PLACE], walk.where(walk.here.u)
    if not is_at_pole(workspace, places[-1]):
        return end
    last_point = int(np.flatnonzero(rows.filled[:, UNDECIDED] < 0).max(initial=0))
    rows.count = 1 + bisect_left(places, True, last_point, key=partial(is_at_pole, workspace))
    walk.here.u[: walk.size] = places[rows.count - 1]
    walk.doubts = [doubt for doubt in walk.doubts if not is_at_pole(workspace, doubt.place)]
    if end.code == "unbounded":
        return End(end.code, end.reason.replace(last, walk.where(walk.here.u)))
    return at_pole(walk)


def when_stuck(walk: "Walk") -> End:
    """No step succeeds, and no limit is near."""
    here, size, where = walk.here, walk.size, walk.where(walk.here.u)
    beyond = here.u.copy()
    earlier = walk.rows.filled[-5:][0] if walk.rows.count else here.u - here.tangent
    beyond[:size] += 1e-7 * np.sign(here.u[:size] - earlier[:size]) * walk.curve.scale[:size]
    if not np.isfinite(linearisation(walk.curve, beyond)[0]).all():
        cause = "a root or log of a negative number"
        return End("domain", f"the equations are not defined beyond {where} ({cause})")
    if end := _at_singular_end(walk, NEAR_END):
        return end
    if walk.nearing and largest_ratio(walk.nearing.scale, walk.curve.scale, walk.n)[0] > 10:
        return at_face(walk)
    if end := runaway(walk, 1e-3):
        return end
    if is_at_pole(walk.workspace, here.u[:size], NEARLY_CANCELLED):
        return at_pole(walk)
    return End("failure", f"no step, however short, converges beyond {where}")


def at_face(walk: "Walk") -> End:
    """The curve has all but reached an invariant face, where no one block of states invades."""
    here = snapshot(walk.curve, walk.here.u)
    assert walk.nearing
    here.scale[: walk.size] = walk.nearing.scale[: walk.size]
    where = walk.where(here.u)
    for site in walk.atlas.sites if walk.parameters == 2 else ():
        if site.other and same_place(here, site.solution, _AT_KNOWN_POINT):
            return End(site.type, f"reached the {site.type} point at {where}")
    walk.atlas.warn(
        f"at {where} a branch meets an invariant face in no regular branch point; "
        "it is not followed beyond"
    )
    return End("BP", f"meets an invariant face at {where}")


def on_singular_face(walk: "Walk", face: Face, u: Floats) -> End:
    """Enter the point at which a branch's tangent meets such a face, from all but on it."""
    assert walk.nearing
    at, where = replace(walk.nearing, u=u, face=face), walk.where(u)
    walk.rows.room(1)[0] = np.append(u, (walk.row(walk.here)[UNSTABLE], ON_BOUNDARY))
    walk.rows.count += 1
    if walk.faces.has_total(face, u):
        walk.atlas.warn(continuum_note(walk.workspace, at))
        details = {"meaning": "the branch meets a continuum of equilibria"}
    else:
        details = {"meaning": "degenerate"}
    walk.atlas.add(Site("BP", at, details), _AT_KNOWN_POINT)
    return End("BP", f"meets an invariant face at {where}")


def runaway(walk: "Walk", leniency: float = 1.0) -> End | None:
    """The end of a curve on which a state tends to infinity, or to zero without arriving."""
    workspace, here, start, orbit = walk.workspace, walk.here, walk.start, walk.size - 2
    shrinkage, k = largest_ratio(start.scale, walk.curve.scale, orbit)
    pace = np.abs(here.tangent / walk.curve.scale)[orbit : walk.size].max()
    if here.u[k] and shrinkage > _RUNAWAY and (end := _at_singular_end(walk, _ROUNDING)):
        return end
    if here.u[k] and shrinkage > (_UNDERFLOW if pace > _BRISK else _VANISHED):
        name, where = workspace.name_of(k, walk.curve.points), walk.where(here.u)
        return End("domain", f"{name} tends to zero, and is too small to follow at {where}")
    growth, k = largest_ratio(here.u, start.scale, orbit)
    if growth < _RUNAWAY * leniency:
        return None
    if not (_at_zero_ends(walk, 1e-5) or pace * leniency < 1e-4):
        return None
    # The start may have had next to none of this state, as with a few imported cases.
    without = np.where(np.arange(walk.n) == k % walk.n, 0.0, start.u[: walk.n])
    matters = workspace.sizes(without, start.place[FIRST_PARAMETER])[k % walk.n]
    if abs(here.u[k]) < _RUNAWAY * leniency * matters:
        return None
    name = workspace.name_of(k, walk.curve.points)
    return End("unbounded", f"{name} grows without bound near {walk.where(here.u)}")


def _at_singular_end(walk: "Walk", share: float) -> End | None:
    if not (names := _at_zero_ends(walk, share)):
        return None
    return End("range", f"all but reached {names[0]} = 0, where the model is singular")


def _at_zero_ends(walk: "Walk", share: float) -> list[str]:
    """Of the parameters that this walk moves."""
    names = walk.workspace.at_zero_ends(walk.here.u[: walk.size], share)
    return [name for name in names if name in walk.workspace.varied[: walk.parameters]]
