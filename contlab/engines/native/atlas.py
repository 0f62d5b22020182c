"""What has been found so far: traced branches, special points and doubts."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from contlab.engines.native.crossing import Crossing
from contlab.engines.native.faces import same_pins
from contlab.engines.native.invasion import Invasion
from contlab.engines.native.kernels.corrector import correct
from contlab.engines.native.kernels.curve import Face
from contlab.engines.native.kernels.derivatives import choose_sides
from contlab.engines.native.kernels.kinds import BRANCH_POINT, FOLD, PAIR
from contlab.engines.native.kernels.layout import PLACE, ROW_COUNTS
from contlab.engines.native.kernels.places import same_orbit
from contlab.engines.native.workspace import Solution, Workspace
from contlab.jit.language import Floats


class End(NamedTuple):
    code: str
    reason: str


INTERRUPTED = End("interrupted", "interrupted")


class Condition(NamedTuple):
    """What makes a kind of curve: which eigenvalues are critical, or which kink is met."""

    kind: int
    block: int = -1  # as `Face.critical`
    kappa: float = 0.0

    def is_like(self, other: "Condition") -> bool:
        """At one place, on one face."""
        kinds = {FOLD if kind == BRANCH_POINT else kind for kind in (self.kind, other.kind)}
        kappas = sorted((self.kappa, other.kappa))
        # At a double zero, kappa is only rounding.
        is_one_pair = kappas[1] - kappas[0] <= 1e-6 * kappas[1] or kappas[0] <= 0
        return len(kinds) == 1 and self.block == other.block and is_one_pair


def condition_of(solution: Solution) -> Condition:
    kappa = float(solution.u[len(solution.place)]) if solution.kind == PAIR else 0.0
    return Condition(solution.kind, solution.face.critical, kappa)


@dataclass(eq=False)
class Site:
    """A special point."""

    type: str
    solution: Solution
    details: dict[str, Any] = field(default_factory=dict)  # fields of its `Point`
    crossing: Crossing | None = None
    invasion: Invasion | None = None
    other: Condition | None = None  # what holds here besides the condition of `solution`
    branch: int = -1
    # The ways out of it that are traced: lines of a crossing, halves at a junction, "doubled".
    taken: set[object] = field(default_factory=set)
    curves: list[tuple[Face, Condition]] = field(default_factory=list)  # traced through it

    def passed_by(self, curve: Solution) -> None:
        self.curves.append((curve.face, condition_of(curve)))

    def is_on(self, face: Face, condition: Condition) -> bool:
        return any(same_pins(face, own) and condition.is_like(c) for own, c in self.curves)


@dataclass
class Track:
    """A traced branch. Each row holds a place, and its unstable and undecided eigenvalues."""

    kind: int
    period: int
    face: Face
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
        """The nearest within the tolerance: two folds beside a cusp may both be."""
        near = [
            site
            for site in self.sites
            if site.type == point_type and same_place(site.solution, solution, tolerance)
        ]
        if len(near) < 2:
            return near[0] if near else None
        scale = solution.scale[: len(solution.place)]
        return min(near, key=lambda x: np.abs((x.solution.place - solution.place) / scale).max())

    def add(self, site: Site, tolerance: float) -> Site:
        """Enter a point of the branch now being traced, or return its earlier entry."""
        if known := self.find(site.type, site.solution, tolerance):
            return known
        site.branch = len(self.tracks)
        self.sites.append(site)
        return site

    def has_end_at(self, solution: Solution) -> bool:
        """Whether a traced curve of its kind ends at this place, as it may on a bound."""
        ends = (
            replace(solution, u=np.append(row[PLACE], solution.u[len(row) - ROW_COUNTS :]))
            for track in self._like(solution)
            for row in track.rows[[0, -1]]
        )
        return any(same_place(solution, end, 1e-8) for end in ends)

    def _like(self, solution: Solution) -> list[Track]:
        return [
            track
            for track in self.tracks
            if (track.kind, track.period) == (solution.kind, solution.period)
            and same_pins(track.face, solution.face)
        ]

    def covers(self, solution: Solution) -> bool:
        """Whether an equilibrium lies on a branch that is already traced."""
        u, scale = solution.u, solution.scale
        for track in self._like(solution):
            offsets = (track.rows[:, PLACE] - u) / scale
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
