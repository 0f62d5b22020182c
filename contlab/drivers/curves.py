"""The events on a two-parameter curve of bifurcations: the points of codimension 2."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from contlab.drivers import kinks
from contlab.drivers.atlas import Atlas, Condition, End, Site, same_place
from contlab.drivers.crossing import find_crossing
from contlab.drivers.defining import axis, with_eigenvectors
from contlab.drivers.degeneracy import AT_END, NEAR_END, has_two_null_vectors, is_frozen
from contlab.drivers.faces import is_across
from contlab.drivers.invasion import Invasion
from contlab.drivers.junctions import LOCATED
from contlab.drivers.poles import is_at_pole
from contlab.drivers.walk import FINEST_STEP, FIRST_STEP, Event, TooCoarse, Walk
from contlab.drivers.workspace import Level, Solution, Workspace, snapshot
from contlab.jit.language import Floats
from contlab.numerics.curve import BORDER, BRANCH, FLIP, FOLD, INVASION, PAIR
from contlab.numerics.resolvent import nearest_block
from contlab.numerics.spectrum import spectrum
from contlab.numerics.tracer import EVENT

SAME_POINT = 1e-6
SAME_JUNCTION = 1e-3
# The unfolding, relative to the typical rate, past which two branches no longer cross.
_PERSISTENCE = 1e-9
_SAME_EIGENVALUE = 1e4  # times its rounding
_NEWTON_STEPS = 12
# The halves of a doubled orbit are one if they differ by less; the parameters do by its square.
_HALVED = 1e-3

# By kind of curve: its name, the type of its points, the point where its coefficient vanishes, and
# the points where another eigenvalue crosses as a fold, a flip or a complex pair does.
_BORDER = ("border", "BC", "", ("BC", "BC", "BC"))
_FLOWS = {
    FOLD: ("fold", "LP", "CP", ("BT", "", "ZH")),
    **dict.fromkeys((BRANCH, INVASION), ("branch-point", "BP", "CP", ("ZZ", "", "ZH"))),
    PAIR: ("hopf", "H", "GH", ("ZH", "", "HH")),
    BORDER: _BORDER,
}
_MAPS = {
    FOLD: ("fold", "LP", "CP", ("R1", "LPPD", "LPNS")),
    **dict.fromkeys((BRANCH, INVASION), ("branch-point", "BP", "CP", ("ZZ", "LPPD", "LPNS"))),
    FLIP: ("flip", "PD", "GPD", ("LPPD", "R2", "PDNS")),
    PAIR: ("neimark-sacker", "NS", "CH", ("LPNS", "PDNS", "NSNS")),
    BORDER: _BORDER,
}
# Where a curve of complex pairs ends on another curve: kappa there, and the other curve's kind.
JUNCTIONS = {"BT": (0.0, FOLD), "R1": (0.0, FOLD), "R2": (4.0, FLIP)}


def curve_name(workspace: Workspace, kind: int) -> str:
    return (_MAPS if workspace.discrete else _FLOWS)[kind][0]


def in_words(name: str) -> str:
    return name.title() if name in ("hopf", "neimark-sacker") else name


def double_zero(workspace: Workspace) -> str:
    """The type of a double zero at which a curve of complex pairs ends."""
    return "R1" if workspace.discrete else "BT"


class CurveWalk(Walk):
    closed = End("closed", "the curve is a closed loop")

    def __init__(self, atlas: Atlas, start: Solution, home: Level | None = None) -> None:
        workspace = atlas.workspace
        size = len(start.place)
        levels = [Level(size - 1, workspace.held, "slice")]
        levels += [Level(size - 1, mark, "mark") for mark in workspace.request.vary[1].marks]
        if start.kind == BRANCH:
            limit = _PERSISTENCE * start.rate
            levels += [Level(size, -sign * limit, "unfolded", sign) for sign in (1, -1)]
        elif start.kind == PAIR and workspace.discrete:
            levels += [Level(size, 2.0, "R4"), Level(size, 3.0, "R3")]
            levels += [Level(size, 0.0, "R1", 1), Level(size, 4.0, "R2", -1)]
        elif start.kind == PAIR:
            levels.append(Level(size, 0.0, "BT", 1))
        super().__init__(atlas, start, levels + workspace.box(start.period, 2), home)
        table = _MAPS if workspace.discrete else _FLOWS
        name, self.point_type, self._degenerate, self._meetings = table[start.kind]
        self.name = in_words(name)
        self.extremes: list[Site] = []
        self.junctions: list[Solution] = []
        self._on_face: dict[int, Site] = {}  # the junctions found, by the id of their places

    def interpret(self, tests: list[int]) -> list[Event]:
        events: list[Event] = []
        pending = list(tests)
        while pending:
            event = self.locate(test := pending.pop(0))
            if test == self.n and (
                self._is_idle_pole(event, events)
                or self._has_faded(event)
                or self._meets_crossing(event)
            ):
                continue
            if not event.exact or (
                self.step > FINEST_STEP and is_at_pole(self.workspace, event.at.place)
            ):
                raise TooCoarse
            if test <= self.n and self.is_pole(event, test):
                continue
            if test < self.n:
                # A pair crosses together. One alone is real, even if it has only just left its twin.
                event.site = self._meeting(event, test, pending[:1] == [test + 1] != [self.n])
                event.critical = 2 if event.site.type and self._is_pair(event.site) else 1
                del pending[: event.critical - 1]
            elif test == self.n:
                event.site = Site(self._degenerate, event.at)
            else:
                name = self.workspace.varied[test - len(self.signs) + 2]
                least = self.signs[test] < 0
                meaning = f"{'least' if least else 'greatest'} {name} on the {self.name} curve"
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
            details = {"stable": False, "meaning": f"on the {self.name} curve"}
            site = Site("UZ", event.at, details)
        elif role in JUNCTIONS:
            kind, face = JUNCTIONS[role][1], self.curve.face
            kind = INVASION if kind == FOLD and is_across(face) else kind
            site = Site(role, event.at, other=Condition(kind, face.critical))
        elif role in ("R3", "R4"):
            site = Site(role, event.at)
        if site and site.type in ("min", "max"):
            site.branch = len(self.atlas.tracks)
            self.extremes.append(site)
        elif site and not self._is_artefact_of_zero(site):
            self._enter(site).passed_by(event.at)
        return None

    def cross_kink(self, event: Event, switch: int) -> End | None:
        for name in self.workspace.at_zero_ends(event.at.place, AT_END):  # a threshold of zero
            return End("range", f"reached the end of the range, {name} = 0")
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
            tests = np.array([n + 1 + self.curve.face.critical])
        distances = np.abs(walk.here.values[tests] / walk.here.slopes[tests])
        if not (distances <= reach).any() or not walk._seek(test := tests[np.nanargmin(distances)]):
            return None
        event = walk.event_here()
        if self.workspace.at_zero_ends(event.at.place, AT_END) or self._has_halved(event.at.u):
            return None
        if test < n:
            site = walk._meeting(event, test, kind == PAIR)
        elif test == n:
            site = Site("CP", event.at)
        else:
            site = kinks.border_site(walk, event, self.curve.face.critical, True)
        self._on_face[id(event.at.u)] = site
        return event.at

    def enter_junction(self, junction: Invasion) -> Site | End:
        site = self._enter(self._on_face[id(junction.solution.u)])
        if self.curve.kind != PAIR or site.type not in ("ZZ", *JUNCTIONS):
            return site
        site.type = double_zero(self.workspace)
        site.passed_by(snapshot(self.curve, self.here.u))
        return End(site.type, f"reached the {site.type} point at {self.where(site.solution.u)}")

    def pass_gap(self, junction: Invasion) -> None:
        """The first diagram may have a point of this curve there."""
        here = snapshot(self.curve, self.here.u)
        width = np.abs((here.place - junction.solution.place) / here.scale[: self.size]).max()
        for site in self.atlas.sites:
            if site.type == self.point_type and same_place(here, site.solution, 2 * width):
                if 0 < junction.share(site.solution.u) / junction.share(here.u) <= 1:
                    site.passed_by(here)

    def end_before_step(self, status: int) -> End | None:
        """Where a doubled orbit halves, the curve is singular and would only come back on itself."""
        if self.curve.period % 2:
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
        return not self.curve.period % 2 and np.abs(self._halves_apart(u)).max() < _HALVED

    def _is_artefact_of_zero(self, site: Site) -> bool:
        """Whether a point is there only because a range ends at zero, as a threshold's may."""
        at_end = self.workspace.at_zero_ends(site.solution.place, AT_END)
        return bool(at_end) and (site.type == "BC" or is_frozen(self.workspace, site.solution))

    def _seek(self, test: int) -> bool:
        """Move to a zero of the test by Newton's method along the curve."""
        here, last = self.here, np.inf
        for _ in range(_NEWTON_STEPS):
            move = -here.values[test] / here.slopes[test]
            if not abs(move) < last / 2 or abs(here.values[test]) <= 1e-3 * here.noise[test]:
                return bool(abs(move) < self.resolution / 100)
            last = abs(move)
            if not self.begin(here.u + move * here.tangent, here.tangent.copy(), 1.0, FIRST_STEP):
                break
        return False

    def _enter(self, site: Site) -> Site:
        """One double zero has one entry, whichever of its curves came to it first."""
        twins = ("ZZ", double_zero(self.workspace))
        known = (self.atlas.find(twin, site.solution, SAME_POINT) for twin in twins)
        return (site.type in twins and next(filter(None, known), None)) or self.atlas.add(
            site, SAME_POINT
        )

    @staticmethod
    def _is_pair(site: Site) -> bool:
        return bool(site.other and site.other.kind == PAIR and site.type not in JUNCTIONS)

    def _meeting(self, event: Event, test: int, may_be_pair: bool) -> Site:
        """The point at which a further eigenvalue is critical."""
        discrete, face = self.workspace.discrete, self.curve.face
        values, noise = spectrum(self.curve, event.at.u)
        value = complex(values[test])
        paired = may_be_pair and abs(value.imag) > _SAME_EIGENVALUE * noise[test]
        way = 2 if paired else 1 if discrete and value.real < 0 else 0
        block, is_apart = -1, False
        if face.pinned.any():
            own = -1 if self.curve.kind == BORDER else face.critical
            block, distance = nearest_block(self.curve, event.at.u, value - discrete, own)
            error = _SAME_EIGENVALUE * noise[test] + 10 * abs(event.position.values[test])
            is_apart = distance <= error + LOCATED * self.curve.rate
            block = block if is_apart or own < 0 else own
        kind = (FOLD, FLIP, PAIR)[way]
        kind = INVASION if kind == FOLD and is_across(face._replace(critical=block)) else kind
        kappa = abs(value / abs(value) - 1) ** 2 if discrete else value.imag**2
        site = Site(self._meetings[way], event.at, other=Condition(kind, block, kappa * paired))
        if (
            site.type in JUNCTIONS
            and way == 0
            and (is_apart or has_two_null_vectors(self.workspace, event.at))
        ):
            site.type = "ZZ"
        elif site.type in JUNCTIONS and not is_apart:
            site.other = Condition(PAIR, block, JUNCTIONS[site.type][0])
        elif site.type == "BC":
            site.details["meaning"] = (
                f"the {in_words(curve_name(self.workspace, kind))} curve meets a kink"
            )
        elif site.type == "ZZ" and not is_apart:
            site.other = None
        return site

    def _is_idle_pole(self, event: Event, others: list[Event]) -> bool:
        """Whether the test's zero is only that of the factor which cancels the coefficient's poles.

        An eigenvalue of another block may pass the pole's place and leave the coefficient smooth.
        """
        return any(same_place(event.at, other.at, SAME_POINT) for other in others)

    def _has_faded(self, event: Event) -> bool:
        """Whether the coefficient sank into rounding on the way to a frozen end of the range."""
        is_unsigned = abs(self.here.values[self.n]) <= self.here.noise[self.n]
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
        if known := self.atlas.find(self.point_type, event.at, SAME_POINT):
            known.passed_by(event.at)
        elif (
            event.level and event.level.role == "slice" and not is_frozen(self.workspace, event.at)
        ):
            self.atlas.warn(
                f"the {self.name} curve passes {self.where(event.at.u)}, on a branch that the "
                "first diagram does not reach; search = true looks for such branches"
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
