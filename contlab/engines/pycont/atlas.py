"""The traced arms, gathered as the branches, points and warnings of a `Diagram`."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from contlab.engines.pycont.equations import Array, Equations
from contlab.engines.pycont.follow import Arm, Sample
from contlab.engines.pycont.leg import CLEARANCE, MAX_ROWS
from contlab.engines.pycont.normal_forms import cubic_coefficient
from contlab.engines.pycont.walls import Wall
from contlab.results import FAILED_ENDS, Branch, Diagram, Point
from contlab.results.request import Request

_REASONS = {
    "range": "{name} reached the end of its range",
    "bounds": "{name} reached its bound",
    "unbounded": "{name} grows without bound",
    "closed": "the curve closed on itself",
    "domain": "the equations are not defined further on",
    "kink": "PyCont cannot pass this kink or jump of the equations",
    "BT": "the frequency fell to zero at a Bogdanov-Takens point",
    "failure": "PyCont's corrector did not converge",
    "interrupted": "the run was interrupted",
    "step-limit": f"no end was reached in {MAX_ROWS} steps",
}


class Atlas:
    def __init__(self, request: Request, equations: Equations) -> None:
        self.request, self.equations = request, equations
        self.points: list[Sample] = []
        self.branches: list[Branch] = []
        self.warnings: list[str] = []
        self._listed: list[Point] = []
        self._passed: list[tuple[str, Sample]] = []

    def add(self, kind: str, backward: Arm, home: Sample, forward: Arm) -> None:
        # A regular home is the first row of both arms.
        before = backward.samples[::-1] if home.type else backward.samples[:0:-1]
        middle = [home] if home.type or not forward.samples else []
        samples = self._tidied([*before, *middle, *forward.samples], kind)
        for sample in samples:
            if sample.type:
                self._list(sample)
        # A curve is known by its special points and, if it ends on the first diagram, by its ends.
        ends = (samples[0], samples[-1]) if kind != "equilibrium" else ()
        self._passed += [
            (kind, sample)
            for sample in samples
            if sample.type in ("BP", "BT") or (ends and sample.type == "UZ") or sample in ends
        ]
        for arm, last in ((backward, samples[0]), (forward, samples[-1])):
            for doubt, position in arm.doubts:
                self.doubt(doubt, position)
            if arm.wall.kind in ("kink", *FAILED_ENDS):
                self.doubt(f"a branch is incomplete: {_reason(arm.wall)}", last.position)
        self.branches.append(self._branch(kind, samples, backward.wall, forward.wall))

    def visits(self, point: Sample, kind: str) -> int:
        """How many times the branches of a kind pass through a point."""
        return sum(on == kind and sample.is_at(point) for on, sample in self._passed)

    def doubt(self, text: str, position: Array) -> None:
        where = ", ".join(f"{k} = {v:.8g}" for k, v in self._parameters(position).items())
        if (warning := f"near {where}: {text}") not in self.warnings:
            self.warnings.append(warning)

    def diagram(self) -> Diagram:
        return Diagram(
            request=self.request,
            engine="pycont",
            # Ctrl-C can come between a branch's points and the branch.
            points=tuple(point for point in self._listed if point.branch < len(self.branches)),
            branches=tuple(self.branches),
            warnings=tuple(self.warnings),
        )

    def _tidied(self, samples: list[Sample], kind: str) -> list[Sample]:
        """With the marks in the short gaps beside walls and branch points, and no row twice."""
        index = int(kind != "equilibrium")
        marked = samples[:1]
        for first, last in pairwise(samples):
            marked += [*self._marks_between(first, last, index), last]
        rows = marked[:1]
        for sample in marked[1:]:
            repeated = np.allclose(sample.position, rows[-1].position, rtol=1e-13, atol=0)
            if repeated and not rows[-1].type:
                rows[-1] = sample
            elif not repeated or sample.type not in ("", rows[-1].type):
                rows.append(sample)
        return rows

    def _marks_between(self, first: Sample, last: Sample, index: int) -> list[Sample]:
        marks, column = self.request.vary[index].marks, self.equations.size + index
        begin, end = first.position[column], last.position[column]
        if not marks or begin == end or "UZ" in (first.type, last.type):
            return []
        found = []
        for mark in marks:
            fraction = (mark - begin) / (end - begin)
            slack = 1e-12 * abs(mark / (end - begin))
            if -slack <= fraction <= 1 + slack and self._is_gap(first, last):
                position = first.position + fraction * (last.position - first.position)
                nearest = first if fraction <= slack else last if fraction >= 1 - slack else None
                position = position if nearest is None else nearest.position.copy()
                position[column] = mark
                stable = first.stable or last.stable if nearest is None else nearest.stable
                found.append(
                    replace(last, position=position, stable=stable, type="UZ", varied=index)
                )
        return found

    def _is_gap(self, first: Sample, last: Sample) -> bool:
        ends = first.position, last.position
        return min(sample.frame.distance(*ends) for sample in (first, last)) < 2 * CLEARANCE

    def _list(self, sample: Sample) -> None:
        value = sample.position[self.equations.size + sample.varied]
        if sample.type in ("min", "max"):
            return
        if sample.type == "UZ" and value not in self.request.vary[sample.varied].marks:
            return
        if not any(
            (known.type, known.varied) == (sample.type, sample.varied) and sample.is_at(known)
            for known in self.points
        ):
            self.points.append(sample)
            self._listed.append(self._point(sample))

    def _point(self, sample: Sample, meaning: str = "") -> Point:
        omega = l1 = None
        if sample.type in ("H", "NS", "PD"):
            l1 = cubic_coefficient(sample.frame, sample.position, sample.eigenvalue)
            if l1 is None:
                self.doubt(f"l1 is undefined at the {sample.type} point", sample.position)
            angle = float(np.angle(sample.eigenvalue))
            omega = {"H": sample.eigenvalue.imag, "NS": angle}.get(sample.type)
        state = dict(zip(self.equations.states, sample.position, strict=False))
        return Point(
            type=sample.type,
            parameters=self._parameters(sample.position),
            state={name: state[name] for name in self.request.model.states},
            branch=len(self.branches),
            omega=omega,
            l1=l1,
            period=1 if self.equations.is_map else None,
            stable=sample.stable if sample.type == "UZ" else None,
            meaning=meaning,
        )

    def _branch(self, kind: str, samples: list[Sample], first: Wall, last: Wall) -> Branch:
        positions = np.array([sample.position for sample in samples])
        columns = dict(zip(self.equations.names, positions.T, strict=True))
        extremes = [
            self._point(sample, self._extreme(kind, sample))
            for sample in samples
            if sample.type in ("min", "max")
        ]
        return Branch(
            kind=kind,
            parameters={vary.name: columns[vary.name] for vary in self.request.vary},
            state={name: columns[name] for name in self.request.model.states},
            stable=np.array([sample.stable for sample in samples]),
            ends=(first.kind, last.kind),
            reasons=(_reason(first), _reason(last)),
            period=1 if self.equations.is_map else None,
            extremes=tuple(extremes),
        )

    def _extreme(self, kind: str, sample: Sample) -> str:
        superlative = "least" if sample.type == "min" else "greatest"
        name = self.request.vary[sample.varied].name
        return f"{superlative} {name} on the {'Hopf' if kind == 'hopf' else kind} curve"

    def _parameters(self, position: Array) -> dict[str, float]:
        values = position[self.equations.size :].tolist()
        return {vary.name: value for vary, value in zip(self.request.vary, values, strict=True)}


def _reason(wall: Wall) -> str:
    return _REASONS[wall.kind].format(name=wall.name)
