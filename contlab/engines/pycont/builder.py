"""What was traced, gathered as the branches, points and warnings of a `Diagram`."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from contlab.engines.pycont.boundaries import End
from contlab.engines.pycont.equations import Equations
from contlab.engines.pycont.follow import HalfBranch, Sample
from contlab.engines.pycont.kinds import ContinuationKind
from contlab.engines.pycont.normal_forms import cubic_coefficient
from contlab.engines.pycont.stepping import CLEARANCE, MAX_STEPS
from contlab.results import FAILED_ENDS, Branch, Diagram, Point
from contlab.results.branch_kinds import branch_kind
from contlab.results.request import Request
from contlab.support.arrays import Array

_SAME_ROW = 1e-13  # relative: rows that differ by rounding alone
_ON_MARK = 1e-12  # relative: a row this close to a mark is put on it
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
    "step-limit": f"no end was reached in {MAX_STEPS} steps",
}


class DiagramBuilder:
    """`points` holds each special point once, in the order in which they were met."""

    def __init__(self, request: Request, equations: Equations) -> None:
        self.request, self.equations = request, equations
        self.points: list[Sample] = []
        self.branches: list[Branch] = []
        self.warnings: list[str] = []
        self._listed: list[Point] = []
        self._passed: list[tuple[ContinuationKind, Sample]] = []

    def add(
        self, kind: ContinuationKind, backward: HalfBranch, origin: Sample, forward: HalfBranch
    ) -> None:
        # A regular origin is the first row of both halves.
        before = backward.samples[::-1] if origin.type else backward.samples[:0:-1]
        middle = [origin] if origin.type or not forward.samples else []
        samples = self._tidied([*before, *middle, *forward.samples], kind)
        for sample in samples:
            if sample.type:
                self._list(sample)
            is_end_or_mark = sample.type == "UZ" or sample in (samples[0], samples[-1])
            if sample.type in ("BP", "BT") or (kind.covers_ends_and_marks and is_end_or_mark):
                self._passed.append((kind, sample))
        for half, last in ((backward, samples[0]), (forward, samples[-1])):
            for text, position in half.warnings:
                self.warn(text, position)
            if half.end.label in ("kink", *FAILED_ENDS):
                self.warn(f"a branch is incomplete: {_reason(half.end)}", last.position)
        self.branches.append(self._branch(kind, samples, backward.end, forward.end))

    def visits(self, point: Sample, kind: ContinuationKind) -> int:
        """How many times the branches of a kind pass through a point."""
        return sum(on == kind and sample.is_at(point) for on, sample in self._passed)

    def warn(self, text: str, position: Array) -> None:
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

    def _tidied(self, samples: list[Sample], kind: ContinuationKind) -> list[Sample]:
        """With the marks in the short gaps beside boundaries and branch points; no row twice."""
        marked = samples[:1]
        for first, last in pairwise(samples):
            marked += [*self._marks_between(first, last, kind.marked_parameter), last]
        rows = marked[:1]
        for sample in marked[1:]:
            repeated = np.allclose(sample.position, rows[-1].position, rtol=_SAME_ROW, atol=0)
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
            slack = _ON_MARK * abs(mark / (end - begin))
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
        return min(sample.scaling.distance(*ends) for sample in (first, last)) < 2 * CLEARANCE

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
            l1 = cubic_coefficient(sample.scaling, sample.position, sample.eigenvalue)
            if l1 is None:
                self.warn(f"l1 is undefined at the {sample.type} point", sample.position)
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

    def _branch(
        self, kind: ContinuationKind, samples: list[Sample], first: End, last: End
    ) -> Branch:
        positions = np.array([sample.position for sample in samples])
        columns = dict(zip(self.equations.names, positions.T, strict=True))
        extremes = [
            self._point(sample, self._extreme(kind, sample))
            for sample in samples
            if sample.type in ("min", "max")
        ]
        return Branch(
            kind=kind.name,
            parameters={vary.name: columns[vary.name] for vary in self.request.vary},
            state={name: columns[name] for name in self.request.model.states},
            stable=np.array([sample.stable for sample in samples]),
            ends=(first.label, last.label),
            reasons=(_reason(first), _reason(last)),
            period=1 if self.equations.is_map else None,
            extremes=tuple(extremes),
        )

    def _extreme(self, kind: ContinuationKind, sample: Sample) -> str:
        superlative = "locally least" if sample.type == "min" else "locally greatest"
        name = self.request.vary[sample.varied].name
        return f"{superlative} {name} on the {branch_kind(kind.name).words}"

    def _parameters(self, position: Array) -> dict[str, float]:
        values = position[self.equations.size :].tolist()
        return {vary.name: value for vary, value in zip(self.request.vary, values, strict=True)}


def _reason(end: End) -> str:
    return _REASONS[end.label].format(name=end.name)
