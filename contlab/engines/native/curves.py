"""The events on a two-parameter curve of bifurcations: the points of codimension 2."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from contlab.engines.native import kinks
from contlab.engines.native.atlas import Atlas, End, Site, same_place
from contlab.engines.native.crossing import find_crossing
from contlab.engines.native.defining import axis, with_eigenvectors
from contlab.engines.native.degeneracy import AT_END, NEAR_END, is_frozen
from contlab.engines.native.faces import same_pins
from contlab.engines.native.invasion import Invasion
from contlab.engines.native.kernels.kinds import BORDER, BRANCH_POINT, FOLD, INVASION, PAIR
from contlab.engines.native.kernels.tracer import EVENT, RESOLUTION
from contlab.engines.native.meetings import (
    ENDS_OF_PAIRS,
    double_zero,
    end_of_pairs,
    meeting,
    names_of,
)
from contlab.engines.native.poles import is_at_pole
from contlab.engines.native.walk import FINEST_STEP, FIRST_STEP, Event, TooCoarse, Walk
from contlab.engines.native.workspace import Level, Solution, snapshot
from contlab.jit.language import Floats

SAME_POINT = 1e-6
SAME_JUNCTION = 1e-3
# The unfolding, relative to the typical rate, past which two branches no longer cross.
_PERSISTENCE = 1e-9
_NEWTON_STEPS = 12
# The halves of a doubled orbit are one if they differ by less; the parameters do by its square.
_HALVED = 1e-3


class CurveWalk(Walk):
    closed = End("closed", "the curve is a closed loop")

    def __init__(self, atlas: Atlas, start: Solution, home: Level | None = None) -> None:
        workspace = atlas.workspace
        size = len(start.place)
        levels = [Level(size - 1, workspace.held, "slice")]
        levels += [Level(size - 1, mark, "mark") for mark in workspace.request.vary[1].marks]
        if start.kind == BRANCH_POINT:
            limit = _PERSISTENCE * start.rate
            levels += [Level(size, -sign * limit, "unfolded", sign) for sign in (1, -1)]
        elif start.kind == PAIR and workspace.discrete:
            levels += [Level(size, 2.0, "R4"), Level(size, 3.0, "R3")]
            levels += [Level(size, 0.0, "R1", 1), Level(size, 4.0, "R2", -1)]
        elif start.kind == PAIR:
            levels.append(Level(size, 0.0, "BT", 1))
        super().__init__(atlas, start, levels + workspace.box(start.period, 2), home)
        self.names = names_of(workspace, start.kind)
        self.extremes: list[Site] = []
        self.junctions: list[Solution] = []
        self._at_junction: Site | None = None  # the latest that was found

    def interpret(self, tests: list[int]) -> list[Event]:
        events: list[Event] = []
        pending = list(tests)
        while pending:
            event = self.locate(test := pending.pop(0))
            if test == self.tests.coefficient and (
                self._is_idle_pole(event, events)
                or self._has_faded(event)
                or self._meets_crossing(event)
            ):
                continue
            if not event.exact or (
                self.step > FINEST_STEP and is_at_pole(self.workspace, event.at.place)
            ):
                raise TooCoarse
            if test <= self.tests.coefficient and self.is_pole(event, test):
                continue
            if test < self.n:
                # A pair crosses together. One alone is real, even if it has just left its twin.
                may_be_pair = test + 1 < self.n and test + 1 in pending
                event.site, event.critical = meeting(self.workspace, event.at, test, may_be_pair)
                del pending[: event.critical - 1]
            elif test == self.tests.coefficient:
                event.site = Site(self.names.degenerate, event.at)
            else:
                name = self.workspace.varied[test - self.tests.turning]
                least = self.signs[test] < 0
                meaning = (
                    f"{'least' if least else 'greatest'} {name} on the {self.names.in_words} curve"
                )
                event.site = Site("min" if least else "max", event.at, {"meaning": meaning})
            events.append(event)
        return events

    def record(self, event: Event) -> End | None:
        role = event.level.role if event.level else ""
        site = event.site
        if self.is_home(event):
            self._meet_first_diagram(event)
            return self.closed
        if role == "slice":
            self._meet_first_diagram(event)
        elif role == "unfolded":
            return End("unfolded", f"the branches stop crossing at {self.where(event.at.u)}")
        elif role == "mark":
            details = {"stable": False, "meaning": f"on the {self.names.in_words} curve"}
            site = Site("UZ", event.at, details)
        elif role in ENDS_OF_PAIRS:
            site = end_of_pairs(role, event.at)
        elif role in ("R3", "R4"):
            site = Site(role, event.at)
        if site and site.type in ("min", "max"):
            site.branch = len(self.atlas.tracks)
            self.extremes.append(site)
        elif site and not self._is_artefact_of_zero(site):
            self._enter(site).passed_by(event.at)
        elif site and role in ENDS_OF_PAIRS:
            return self._end_at_zero(event)
        return None

    def cross_kink(self, event: Event, switch: int) -> End | None:
        if end := self._end_at_zero(event):  # a threshold of zero
            return end
        felt = kinks.is_felt(self.workspace, event.at, switch)
        goes_on = kinks.turn(self, event, switch)
        if goes_on and self.curve.kind == BORDER:
            beyond = snapshot(self.curve, self.here.u)
            goes_on = kinks.is_felt(self.workspace, beyond, self.curve.face.critical)
        if felt or not goes_on:
            site = self._enter(kinks.border_site(self, event, switch, goes_on))
            site.passed_by(event.at)
        return None if goes_on else kinks.kink_end(self, event)

    def find_junction(self, guess: Solution, block: int, reach: float) -> Solution | None:
        """The zero, along the curve of invasions there, of the test that stands for this curve."""
        invasion = with_eigenvectors(self.workspace, guess, INVASION, block=block)
        if not (first := first_point(self.atlas, invasion, min(reach, 1.0))):
            return None
        walk, n, kind = CurveWalk(self.atlas, first[0]), self.n, self.curve.kind
        walk.begin(first[0].u, first[1], 1.0, FIRST_STEP)
        tests = np.arange(n + (kind == FOLD))
        if kind == BORDER:
            tests = np.array([self.tests.first_switch + self.curve.face.critical])
        distances = np.abs(walk.here.values[tests] / walk.here.slopes[tests])
        if not (distances <= reach).any() or not walk._seek(test := tests[np.nanargmin(distances)]):
            return None
        event = walk.event_here()
        if self.workspace.at_zero_ends(event.at.place, AT_END) or self._has_halved(event.at.u):
            return None
        if test < n:
            site = meeting(self.workspace, event.at, test, kind == PAIR)[0]
        elif test == self.tests.coefficient:
            site = Site("CP", event.at)
        else:
            site = kinks.border_site(walk, event, self.curve.face.critical, True)
        self._at_junction = site
        return event.at

    def enter_junction(self, junction: Invasion) -> Site | End:
        assert self._at_junction
        site = self._enter(self._at_junction)
        if self.curve.kind != PAIR or site.type not in ("ZZ", *ENDS_OF_PAIRS):
            return site
        site.type = double_zero(self.workspace)
        site.passed_by(snapshot(self.curve, self.here.u))
        return End(site.type, f"reached the {site.type} point at {self.where(site.solution.u)}")

    def pass_gap(self, junction: Invasion) -> None:
        """The first diagram may have a point of this curve there."""
        here = snapshot(self.curve, self.here.u)
        width = np.abs((here.place - junction.solution.place) / here.scale[: self.size]).max()
        for site in self.atlas.sites:
            is_near = site.type == self.names.point and same_place(here, site.solution, 2 * width)
            if is_near and 0 < junction.share(site.solution.u) / junction.share(here.u) <= 1:
                site.passed_by(here)

    def end_before_step(self, status: int) -> End | None:
        """Where a doubled orbit halves, the curve is singular and would come back on itself."""
        if self.curve.points % 2:
            return None
        here, ahead = self._halves_apart(self.here.u), self._halves_apart(self.ahead.u)
        if self._has_halved(self.here.u) and here @ self._halves_apart(self.here.tangent) < 0:
            return End("PD", f"its period halves at {self.where(self.here.u)}")
        if status == EVENT and here @ ahead < 0 and np.abs(here).max() < 2 * self.step:
            raise TooCoarse
        return None

    def _halves_apart(self, u: Floats) -> Floats:
        half = (self.size - 2) // 2
        return (u[:half] - u[half : 2 * half]) / self.curve.scale[:half]

    def _has_halved(self, u: Floats) -> bool:
        return not self.curve.points % 2 and np.abs(self._halves_apart(u)).max() < _HALVED

    def _is_artefact_of_zero(self, site: Site) -> bool:
        """Whether a point is there only because a range ends at zero: a threshold vanishes,
        states fall onto a face, or a continuum of equilibria is left."""
        at = site.solution
        if not self.workspace.at_zero_ends(at.place, AT_END):
            return False
        face = self.faces.settle(at.u.copy(), self.start.scale / AT_END**0.5, at.period)
        return site.type == "BC" or not same_pins(face, at.face) or is_frozen(self.workspace, at)

    def _end_at_zero(self, event: Event) -> End | None:
        names = self.workspace.at_zero_ends(event.at.place, AT_END)
        return End("range", f"reached the end of the range, {names[0]} = 0") if names else None

    def _seek(self, test: int) -> bool:
        """Move to a zero of the test by Newton's method along the curve."""
        here, last = self.here, np.inf
        for _ in range(_NEWTON_STEPS):
            move = -here.values[test] / here.slopes[test]
            if not abs(move) < last / 2 or abs(here.values[test]) <= 1e-3 * here.noise[test]:
                return bool(abs(move) < RESOLUTION / 100)
            last = abs(move)
            if not self.begin(here.u + move * here.tangent, here.tangent.copy(), 1.0, FIRST_STEP):
                break
        return False

    def _enter(self, site: Site) -> Site:
        """One double zero has one entry, whichever of its curves came to it first."""
        twins = ("ZZ", double_zero(self.workspace))
        for twin in twins if site.type in twins else ():
            if known := self.atlas.find(twin, site.solution, SAME_POINT):
                return known
        return self.atlas.add(site, SAME_POINT)

    def _is_idle_pole(self, event: Event, others: list[Event]) -> bool:
        """Whether the test's zero is only that of the factor which cancels the coefficient's poles.

        An eigenvalue of another block may pass the pole's place and leave the coefficient smooth.
        """
        return any(same_place(event.at, other.at, SAME_POINT) for other in others)

    def _has_faded(self, event: Event) -> bool:
        """Whether the coefficient sank into rounding on the way to a frozen end of the range."""
        is_unsigned = (
            abs(self.here.values[self.tests.coefficient]) <= self.here.noise[self.tests.coefficient]
        )
        return is_unsigned and is_frozen(self.workspace, event.at, NEAR_END)

    def _meets_crossing(self, event: Event) -> bool:
        """Whether a fold curve's coefficient vanishes because it touches a branch-point curve.

        The fold's equations are singular there, so the point is left for that curve to locate.
        """
        if self.curve.kind != FOLD:
            return False
        aside = event.at.u.copy()
        aside[self.size - 1] += 1e-3 * event.at.scale[self.size - 1]
        crossing = find_crossing(self.workspace, self.faces, replace(event.at, u=aside), 0.1)
        if crossing and not self.atlas.find("CP", event.at, SAME_JUNCTION):
            self.leads.append(crossing.solution)
        self.junctions += [event.at] if crossing else []
        return crossing is not None

    def _meet_first_diagram(self, event: Event) -> None:
        if known := self.atlas.find(self.names.point, event.at, SAME_POINT):
            known.passed_by(event.at)
        elif (
            event.level and event.level.role == "slice" and not is_frozen(self.workspace, event.at)
        ):
            self.atlas.warn(
                f"the {self.names.in_words} curve passes {self.where(event.at.u)}, on a branch "
                "that the first diagram does not reach; search = true looks for such branches"
            )


def first_point(
    atlas: Atlas, start: Solution, reach: float = 1e-4
) -> tuple[Solution, Floats] | None:
    """The point of the curve within `reach` of `start`, and the tangent there."""
    for direction in _guesses(start):
        walk = CurveWalk(atlas, start)
        here = walk.here
        # The second pass starts along the true tangent, which the guess may nearly cross.
        if all(
            walk.begin(start.u, guess, reach, FIRST_STEP) for guess in (direction, here.tangent)
        ):
            return snapshot(walk.curve, here.u), here.tangent
    return None


def _guesses(start: Solution) -> Iterator[Floats]:
    """At the curve's direction: along each parameter, and then along nothing in particular."""
    size, unknowns = len(start.place), len(start.u)
    for k in (size - 1, size - 2):
        yield axis(unknowns, k, start.scale[k])
    yield start.scale * (np.arange(unknowns) < size) * np.cos(np.arange(unknowns))
