"""The branches of cycles and their special points, each once, and their form in a result."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from contlab.engines.native.atlas import End
from contlab.engines.native.cycles.row import Row
from contlab.engines.native.kernels.layout import FIRST, LOG_PERIOD, SECOND
from contlab.engines.native.workspace import Level, Workspace
from contlab.results import Branch, Point

_SAME_ORBIT = 1e-4
_SAMPLES_PER_INTERVAL = 4
_FEWEST_SAMPLES, _MOST_SAMPLES = 81, 801
_MEANINGS = {
    "LPC": "fold of cycles: two cycles meet and vanish",
    "PD": "period doubling: a cycle of twice the period branches off",
    "NS": "torus: a second frequency sets in",
    "BPC": "two branches of cycles cross",
}

Half = tuple[list[Row], End]


@dataclass(eq=False)
class CycleSite:
    type: str
    row: Row
    meaning: str
    taken: set[str] = field(default_factory=set)  # "switched", "continued"


@dataclass
class CycleTrack:
    kind: str
    rows: list[Row]
    ends: tuple[End, End]


class Ledger:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.tracks: list[CycleTrack] = []
        self.sites: list[CycleSite] = []
        self.doubts: list[Row] = []

    def distance(self, a: np.ndarray, b: np.ndarray) -> float:
        """Between two pairs of parameters, in their scales."""
        scales = [self.workspace.parameter_scale(value, k) for k, value in enumerate(a)]
        return float(np.abs((a - b) / scales).max())

    def is_same(self, a: Row, b: Row) -> bool:
        near = self.distance(a.orbit.parameters, b.orbit.parameters) < _SAME_ORBIT
        return near and a.profile.is_like(b.profile, 10 * _SAME_ORBIT)

    def find(self, point_type: str, row: Row) -> CycleSite | None:
        same_type = (site for site in self.sites if site.type == point_type)
        return next((site for site in same_type if self.is_same(site.row, row)), None)

    def add_site(self, point_type: str, row: Row, meaning: str = "") -> CycleSite:
        site = self.find(point_type, row)
        if site is None:
            site = CycleSite(point_type, row, meaning or _MEANINGS.get(point_type, ""))
            self.sites.append(site)
        return site

    def add_track(self, kind: str, backward: Half, middle: Row, forward: Half) -> None:
        rows = [*backward[0][::-1], middle, *forward[0]]
        self.tracks.append(CycleTrack(kind, rows, (backward[1], forward[1])))
        self.workspace.stop_if_interrupted()

    def levels(self, parameters: int, longest_period: float | None) -> list[Level]:
        """The ranges of the first `parameters`, the marks of the last of them, and max_period."""
        varied = self.workspace.request.vary[:parameters]
        levels = [Level(parameters - 1, mark, "mark") for mark in varied[-1].marks]
        for unknown, vary in zip((FIRST, SECOND), varied, strict=False):
            levels += [Level(unknown, vary.low, "range", 1), Level(unknown, vary.high, "range", -1)]
        if longest_period:
            levels.append(Level(LOG_PERIOD, float(np.log(longest_period)), "max-period", -1))
        return levels

    def points(self, first_branch: int) -> list[Point]:
        places = {
            id(row): (first_branch + index, number)
            for index, track in enumerate(self.tracks)
            for number, row in enumerate(track.rows)
        }
        sites = sorted(
            (s for s in self.sites if id(s.row) in places), key=lambda s: places[id(s.row)]
        )
        return [self._point(site, *places[id(site.row)]) for site in sites]

    def _point(self, site: CycleSite, branch: int, number: int) -> Point:
        row, states = site.row, self.workspace.model.states
        low, high = (dict(zip(states, values, strict=True)) for values in row.profile.extremes)
        details: dict[str, Any] = {}
        if site.type == "UZ":
            details["stable"] = row.stable and not site.meaning
        elif site.type == "NS":
            details["omega"] = float(2 * np.arcsin(min(np.sqrt(row.orbit.kappa) / 2, 1.0)))
        return Point(
            type=site.type,
            parameters=dict(zip(self.workspace.varied, row.orbit.parameters, strict=False)),
            state=dict(zip(states, row.profile.sampled(2)[1][0], strict=True)),
            branch=branch,
            row=number,
            period=row.orbit.period,
            min=low,
            max=high,
            meaning=site.meaning,
            **details,
        )

    def branch(self, track: CycleTrack) -> Branch:
        rows, states = track.rows, self.workspace.model.states
        finest = max(len(row.orbit.nodes) for row in rows)
        count = int(np.clip(_SAMPLES_PER_INTERVAL * finest + 1, _FEWEST_SAMPLES, _MOST_SAMPLES))
        tables = np.empty((1 + len(states), len(rows), count))
        for number, row in enumerate(rows):
            row.profile.sample_into(tables, number)
        tables.setflags(write=False)  # so that the branch need not copy them
        extremes = np.array([row.profile.extremes for row in rows])
        parameters = np.array([row.orbit.parameters for row in rows]).T
        return Branch(
            kind=track.kind,
            parameters=dict(zip(self.workspace.varied, parameters, strict=False)),
            state={state: tables[k] for k, state in enumerate(states, 1)},
            stable=np.array([row.stable for row in rows]),
            ends=(track.ends[0].code, track.ends[1].code),
            reasons=(track.ends[0].reason, track.ends[1].reason),
            times=tables[0],
            min={state: extremes[:, 0, k] for k, state in enumerate(states)},
            max={state: extremes[:, 1, k] for k, state in enumerate(states)},
            multiplier_error=np.array([row.error for row in rows]),
        )
