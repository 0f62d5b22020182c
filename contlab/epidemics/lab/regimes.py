"""What a one-parameter diagram says of an epidemic: where it oscillates, how far, and with what."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from contlab.model.model import kind_of
from contlab.results import Branch, Diagram, Point
from contlab.results.attractor import Attractor
from contlab.results.extents import log_troughs, peaks, troughs

Range = tuple[float, float]

_ABSENT = 1e-14  # of the state's greatest value: rounding on a disease-free branch
_SAME = 1e-6  # relative: how far apart two branches may put the point at which they meet
_SAME_CYCLE = 0.01  # relative, in period and peak
FIRST_STEP = 1e-3  # relative: how far from a crossing a branch's first stable row may be


@dataclass(frozen=True, kw_only=True)
class Cycles:
    """The extremes over the stable cycles that were traced."""

    ranges: tuple[Range, ...]  # of the parameter
    period: Range
    peak: float
    trough: float  # 0 if it is below floating point
    log10_trough: float | None = None  # None only in a result that release 0.1.0 pickled


class Regimes:
    """The ranges of the parameter with each behaviour, judged by one state."""

    def __init__(self, diagram: Diagram, state: str) -> None:
        self.diagram, self.state = diagram, state
        self.vary = diagram.request.vary[0]
        self._branches = [branch for branch in diagram.branches if len(branch)]
        sizes = (float(np.abs(branch.state[state]).max()) for branch in self._branches)
        self.noise = _ABSENT * max(sizes, default=0.0)

    def place(self, point: Point) -> float:
        return point.parameters[self.vary.name]

    def onsets(self) -> list[float]:
        """Where an equilibrium or a fixed point begins or ceases to oscillate."""
        types = kind_of(self.diagram.model).onsets
        points = (p for p in self.diagram.points if p.type in types and p.period in (None, 1))
        return sorted(map(self.place, points))

    def marked(self, cycles: bool) -> list[Point]:
        """The endemic states, or the cycles, at the marked value."""
        return [
            point
            for point in self.diagram.points
            if point.type == "UZ"
            and (self.diagram.branches[point.branch].kind == "cycle") == cycles
            and (point.max or point.state)[self.state] > self.noise
        ]

    def endemic(self, stable: bool) -> tuple[Range, ...]:
        """Where there is an endemic equilibrium of this stability."""
        return _covered(self._steps("equilibrium", stable, present=True), 1)

    def endemic_branches(self) -> list[Branch]:
        return [b for b in self._branches if b.kind == "equilibrium" and self._infected(b).any()]

    def only(self, branch: Branch) -> "Regimes":
        """Those of this branch alone."""
        return Regimes(replace(self.diagram, branches=(branch,)), self.state)

    def several_cycles(self) -> tuple[Range, ...]:
        """Where more than one cycle of epidemics is stable."""
        steps: list[Range] = []
        earlier = np.empty((0, 2, 3))
        for branch in (branch for branch in self._branches if branch.kind == "cycle"):
            periods = (
                np.full(len(branch), branch.period) if branch.periods is None else branch.periods
            )
            rows = np.column_stack(
                [branch.parameters[self.vary.name], periods, peaks(branch, self.state)]
            )
            boxes = np.sort(np.stack([rows[:-1], rows[1:]], axis=1), axis=1)
            # A search may trace a cycle again, from beyond the place where its branch stopped.
            slack = np.abs(rows) * [0, _SAME_CYCLE, _SAME_CYCLE]
            is_old = np.array(
                [
                    ((earlier[:, 0] <= row + gap) & (row - gap <= earlier[:, 1])).all(axis=1).any()
                    for row, gap in zip(rows, slack, strict=True)
                ]
            )
            chosen = _either(branch.stable) & _either(self._infected(branch))
            steps += [(low, high) for low, high in boxes[chosen & ~_either(is_old), :, 0].tolist()]
            earlier = np.concatenate([earlier, boxes[chosen]])
        return _covered(steps, 2)

    def attractors(self) -> list[Attractor]:
        """The epidemics that simulations found, and that no branch holds."""
        return [each for each in self.diagram.attractors if each.max[self.state] > self.noise]

    def several_endemic(self) -> tuple[Range, ...]:
        """Where there is more than one endemic equilibrium."""
        both = (self._steps("equilibrium", stable, present=True) for stable in (True, False))
        return _covered(chain(*both), 2)

    def disease_free(self) -> tuple[Range, ...]:
        """Where a solution without infection is stable; in a forced model it is a cycle."""
        both = (self._steps(kind, True, present=False) for kind in ("equilibrium", "cycle"))
        return _covered(chain(*both), 1)

    def below(self, level: float) -> tuple[Range, ...]:
        """Where the trough of a stable cycle is below this level, by interpolation between rows."""
        steps = []
        for branch in (branch for branch in self._branches if branch.kind == "cycle"):
            values, infected = branch.parameters[self.vary.name], self._infected(branch)
            depths = np.nan_to_num(math.log10(level) - log_troughs(branch, self.state))
            for k in np.flatnonzero(_either(branch.stable) & _either(infected & (depths > 0))):
                ends, (a, b) = values[k : k + 2].copy(), depths[k : k + 2]
                if min(a, b) < 0:
                    ends[int(b < 0)] = ends[0] + (ends[1] - ends[0]) * (a / (a - b))
                steps.append((float(ends.min()), float(ends.max())))
        return _covered(steps, 1)

    def bistable(self) -> tuple[Range, ...]:
        epidemics = _covered(self._steps("cycle", True, present=True), 1)
        others = [*self._steps("equilibrium", True), *self._steps("cycle", True, present=False)]
        return _covered([*others, *epidemics, *self.several_cycles()], 2)

    def unexplained(self) -> tuple[Range, ...]:
        """Where nothing that was traced is stable."""
        edges = [end for ends in _covered(self._attracting(), 1) for end in ends]
        edges = [self.vary.low, *edges, self.vary.high]
        gaps = zip(edges[::2], edges[1::2], strict=True)
        return tuple(gap for gap in gaps if is_wide(*gap, FIRST_STEP))

    def cycles(self) -> Cycles | None:
        periods: list[float] = []
        highs, lows, logarithms = [], [], []
        for branch in self._branches:
            rows = branch.stable & self._infected(branch)
            if branch.kind == "cycle" and rows.any():
                times = branch.periods
                periods += [branch.period or 1] if times is None else times[rows].tolist()
                highs.append(peaks(branch, self.state)[rows].max())
                lows.append(troughs(branch, self.state)[rows].min())
                logarithms.append(log_troughs(branch, self.state)[rows].min())
        if not periods:
            return None
        return Cycles(
            ranges=_covered(self._steps("cycle", True, present=True), 1),
            period=(float(np.min(periods)), float(np.max(periods))),
            peak=float(max(highs)),
            trough=float(min(lows)),
            log10_trough=float(min(logarithms)),
        )

    def loose_ends(self) -> Iterator[tuple[float, str]]:
        """Where a branch of cycles stops inside the range without meeting another, and why."""
        for branch in self._branches:
            for row, end, reason in zip((0, -1), branch.ends, branch.reasons, strict=True):
                if branch.kind == "cycle" and end.islower() and end not in ("range", "closed"):
                    yield float(branch.parameters[self.vary.name][row]), reason

    def stable_ends(self) -> Iterator[float]:
        """The loose ends beyond which stable cycles may go on."""
        loose = {value for value, _ in self.loose_ends()}
        for branch in (branch for branch in self._branches if branch.kind == "cycle"):
            for row, end in zip((0, -1), branch.ends, strict=True):
                value = float(branch.parameters[self.vary.name][row])
                if value in loose and end != "homoclinic" and branch.stable[row]:
                    yield value

    def _attracting(self) -> list[Range]:
        return [*self._steps("equilibrium", True), *self._steps("cycle", True)]

    def _infected(self, branch: Branch) -> NDArray[np.bool_]:
        return peaks(branch, self.state) > self.noise

    def _steps(self, kind: str, stable: bool, present: bool | None = None) -> Iterator[Range]:
        for branch in (branch for branch in self._branches if branch.kind == kind):
            chosen = _either(branch.stable) == stable
            if present is not None:
                chosen &= _either(self._infected(branch)) == present
            steps = pairwise(branch.parameters[self.vary.name].tolist())
            yield from ((min(s), max(s)) for s, keep in zip(steps, chosen, strict=True) if keep)


def holds(ranges: Sequence[Range], value: float) -> bool:
    return any(low <= value <= high for low, high in ranges)


def _either(rows: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """For each step, whether this is so at either of its ends."""
    return rows[:-1] | rows[1:]


def _covered(steps: Iterable[Range], times: int) -> tuple[Range, ...]:
    """The ranges that at least so many of the steps cover."""
    events = sorted(event for low, high in steps for event in ((low, 1), (high, -1)))
    ranges: list[Range] = []
    depth = 0
    for (here, change), (there, _) in pairwise(events):
        depth += change
        if depth >= times and there > here:
            joins = ranges and not is_wide(ranges[-1][1], here)
            ranges.append((ranges.pop()[0] if joins else here, there))
    return tuple(ends for ends in ranges if times == 1 or is_wide(*ends))


def is_wide(low: float, high: float, share: float = _SAME) -> bool:
    return high - low > share * max(abs(low), abs(high))
