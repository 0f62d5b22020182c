"""What has been found so far: traced branches, special points and doubts."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from contlab.drivers.crossing import Crossing
from contlab.drivers.workspace import Solution, Workspace
from contlab.jit.language import Floats
from contlab.numerics.corrector import correct
from contlab.numerics.derivatives import choose_sides
from contlab.numerics.places import same_orbit


class End(NamedTuple):
    code: str
    reason: str


INTERRUPTED = End("interrupted", "interrupted")


@dataclass(eq=False)
class Site:
    """A special point."""

    type: str
    solution: Solution
    details: dict[str, Any] = field(default_factory=dict)  # fields of its `Point`
    crossing: Crossing | None = None
    branch: int = -1
    # The ways out of it that are traced: kinds of curve, lines of a crossing, "doubled".
    taken: set[object] = field(default_factory=set)


@dataclass
class Track:
    """A traced branch. Each row holds a place, and its unstable and undecided eigenvalues."""

    kind: int
    period: int
    rows: Floats
    ends: tuple[End, End]
    extremes: list[Site] = field(default_factory=list)


def same_place(a: Solution, b: Solution, tolerance: float) -> bool:
    """Whether they are one orbit, entered at any of its points, at the same parameters."""
    if a.period != b.period:
        return False
    return same_orbit(a.period, a.place, a.scale, b.u, b.scale, tolerance)


class Atlas:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.tracks: list[Track] = []
        self.sites: list[Site] = []
        self.warnings: list[str] = []
        self.doubts: list[Solution] = []  # where a pair of points may have been passed over

    def warn(self, message: str) -> None:
        self.workspace.stop_if_interrupted()
        if message not in self.warnings:
            self.warnings.append(message)

    def add_track(self, track: Track) -> None:
        self.tracks.append(track)
        self.workspace.stop_if_interrupted()

    def find(self, point_type: str, solution: Solution, tolerance: float) -> Site | None:
        for site in self.sites:
            if site.type == point_type and same_place(site.solution, solution, tolerance):
                return site
        return None

    def add(self, site: Site, tolerance: float) -> Site:
        """Enter a point of the branch now being traced, or return its earlier entry."""
        if known := self.find(site.type, site.solution, tolerance):
            return known
        site.branch = len(self.tracks)
        self.sites.append(site)
        return site

    def covers(self, solution: Solution) -> bool:
        """Whether an equilibrium lies on a branch that is already traced."""
        u, scale = solution.u, solution.scale
        for track in self.tracks:
            if (track.kind, track.period) != (solution.kind, solution.period):
                continue
            offsets = (track.rows[:, :-2] - u) / scale
            if np.abs(offsets).max(axis=1).min() < 1e-8:
                return True
            chords = np.diff(offsets, axis=0)
            lengths = np.maximum((chords**2).sum(axis=1), 1e-300)
            along = -(offsets[:-1] * chords).sum(axis=1) / lengths
            feet = offsets[:-1] + along[:, None] * chords
            beside = (np.abs(along - 0.5) < 0.6) & ((feet**2).sum(axis=1) < 0.1 * lengths)
            for k in np.flatnonzero(beside):
                curve, foot = self.workspace.curve(solution), u + feet[k] * scale
                choose_sides(curve.system, curve.sides, foot)
                converged = correct(curve, foot, chords[k] * scale, 1.0, np.zeros(len(u)))
                if converged and np.abs((foot - u) / scale).max() < 1e-7:
                    return True
        return False
