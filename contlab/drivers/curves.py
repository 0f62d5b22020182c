"""The events on a two-parameter curve of bifurcations: the points of codimension 2."""

from dataclasses import replace

from contlab.drivers import kinks
from contlab.drivers.atlas import Atlas, End, Site
from contlab.drivers.crossing import find_crossing
from contlab.drivers.degeneracy import has_two_null_vectors, is_frozen
from contlab.drivers.walk import Event, TooCoarse, Walk
from contlab.drivers.workspace import Level, Solution, Workspace
from contlab.numerics.curve import BRANCH, FLIP, FOLD, PAIR
from contlab.numerics.spectrum import spectrum

SAME_POINT = 1e-6
SAME_JUNCTION = 1e-3
# The unfolding, relative to the typical rate, past which two branches no longer cross.
_PERSISTENCE = 1e-9

# By kind of curve: its name, the type of its points, the point where its coefficient vanishes, and
# the points where another eigenvalue crosses as a fold, a flip or a complex pair does.
_FLOWS = {
    FOLD: ("fold", "LP", "CP", ("BT", "", "ZH")),
    BRANCH: ("branch-point", "BP", "CP", ("ZZ", "", "ZH")),
    PAIR: ("hopf", "H", "GH", ("ZH", "", "HH")),
}
_MAPS = {
    FOLD: ("fold", "LP", "CP", ("R1", "LPPD", "LPNS")),
    BRANCH: ("branch-point", "BP", "CP", ("ZZ", "LPPD", "LPNS")),
    FLIP: ("flip", "PD", "GPD", ("LPPD", "R2", "PDNS")),
    PAIR: ("neimark-sacker", "NS", "CH", ("LPNS", "PDNS", "NSNS")),
}
# Where a curve of complex pairs ends on another curve: kappa there, and the other curve's kind.
JUNCTIONS = {"BT": (0.0, FOLD), "R1": (0.0, FOLD), "R2": (4.0, FLIP)}


def curve_name(workspace: Workspace, kind: int) -> str:
    return (_MAPS if workspace.discrete else _FLOWS)[kind][0]


def in_words(name: str) -> str:
    return name.title() if name in ("hopf", "neimark-sacker") else name


class CurveWalk(Walk):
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

    def interpret(self, tests: list[int]) -> list[Event]:
        events = []
        for test in tests:
            event = self.locate(test)
            if test == self.n and self._meets_branch_point(event):
                continue
            if not event.exact:
                raise TooCoarse
            if test <= self.n and self.is_pole(event, test):
                continue
            if test < self.n:
                value = complex(spectrum(self.curve, event.at.u)[0][test])
                paired = value.imag and (test - 1 in tests or test + 1 in tests)
                way = 2 if paired else 1 if self.workspace.discrete and value.real < 0 else 0
                site = Site(self._meetings[way], event.at)
                if site.type in ("BT", "R1") and has_two_null_vectors(self.workspace, event.at):
                    site.type = "ZZ"
            elif test == self.n:
                site = Site(self._degenerate, event.at)
            else:
                name = self.workspace.varied[test - len(self.signs) + 2]
                least = self.signs[test] < 0
                meaning = f"{'least' if least else 'greatest'} {name} on the {self.name} curve"
                site = Site("min" if least else "max", event.at, {"meaning": meaning})
            event.site, event.critical = site, test < self.n
            events.append(event)
        return events

    def record(self, event: Event) -> End | None:
        role = event.level.role if event.level else ""
        site = event.site
        if self.is_home(event):
            self._meet_first_diagram(event)
            return End("closed", "the curve is a closed loop")
        if role == "slice":
            self._meet_first_diagram(event)
        elif role == "unfolded":
            return End("unfolded", f"the branches stop crossing at {self.where(event.at.u)}")
        elif role == "mark":
            details = {"stable": False, "meaning": f"on the {self.name} curve"}
            site = Site("UZ", event.at, details)
        elif role in (*JUNCTIONS, "R3", "R4"):
            site = Site(role, event.at)
        if site and site.type in ("min", "max"):
            site.branch = len(self.atlas.tracks)
            self.extremes.append(site)
        elif site and not is_frozen(self.workspace, site.solution):
            self.atlas.add(site, SAME_POINT).taken.add(self.curve.kind)
        return None

    def cross_kink(self, event: Event, switch: int) -> End | None:
        felt = kinks.is_felt(self.workspace, event.at, switch)
        goes_on = kinks.turn(self, event, switch)
        if felt or not goes_on:
            self.atlas.add(kinks.border_site(self, event, goes_on), SAME_POINT)
        return None if goes_on else kinks.kink_end(self, event)

    def _meets_branch_point(self, event: Event) -> bool:
        """Whether a fold curve's coefficient vanishes because it touches a branch-point curve.

        The fold's equations are singular there, so the point is left for that curve to locate.
        """
        if self.curve.kind != FOLD:
            return False
        aside = event.at.u.copy()
        aside[self.size - 1] += 1e-3 * event.at.scale[self.size - 1]
        crossing = find_crossing(self.workspace, replace(event.at, u=aside), 0.1)
        if crossing and not self.atlas.find("CP", event.at, SAME_JUNCTION):
            self.leads.append(crossing.solution)
        self.junctions += [event.at] if crossing else []
        return crossing is not None

    def _meet_first_diagram(self, event: Event) -> None:
        if known := self.atlas.find(self.point_type, event.at, SAME_POINT):
            known.taken.add(self.curve.kind)
        elif event.level and event.level.role == "slice":
            self.atlas.warn(
                f"the {self.name} curve passes {self.where(event.at.u)}, on a branch that the "
                "first diagram does not reach; search = true looks for such branches"
            )
