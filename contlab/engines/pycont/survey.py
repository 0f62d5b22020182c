"""The whole diagram: which curves to trace, with each curve and each point taken once."""

from dataclasses import replace

import numpy as np

from contlab.engines.pycont.atlas import Atlas
from contlab.engines.pycont.curves import new_curve
from contlab.engines.pycont.equations import Array, Equations
from contlab.engines.pycont.follow import Arm, Departure, Sample, depart, follow, switch
from contlab.engines.pycont.frame import Frame
from contlab.engines.pycont.start import first_equilibrium
from contlab.results import Diagram, Interrupted
from contlab.results.request import Request
from contlab.support.progress import announce

_MAX_BRANCHES = 40


class Survey:
    def __init__(self, request: Request) -> None:
        self.request = request
        self.equations = Equations(request)
        self.atlas = Atlas(request, self.equations)

    def diagram(self) -> Diagram:
        try:
            self._trace_equilibria()
            if len(self.request.vary) == 2 and not self.equations.is_map:
                self._trace_curves()
        except KeyboardInterrupt:
            warning = "interrupted: the diagram holds only what was computed until then"
            self.atlas.warnings.append(warning)
            raise Interrupted(replace(self.atlas.diagram(), interrupted=True)) from None
        self._admit_limits()
        return self.atlas.diagram()

    def _trace_equilibria(self) -> None:
        levels = [(0, mark) for mark in self.request.vary[0].marks]
        frame, position = first_equilibrium(self.equations)
        home = Sample(frame, position, stable=False)
        self._add(
            "equilibrium", home, _both_ways("equilibrium", frame, frame.point(position)), levels
        )
        for point in self.atlas.points:  # grows as branches are added
            unswitched = point.type == "BP" and self.atlas.visits(point, "equilibrium") < 2
            if unswitched and self._has_room(point):
                self._add("equilibrium", point, (switch(point, -1), switch(point, 1)), levels)

    def _trace_curves(self) -> None:
        second = self.request.vary[1]
        # Where a curve crosses the first diagram again, it meets a point that needs no other curve.
        values = {*second.marks, self.request.model.parameters[second.name]}
        levels = [(1, value) for value in sorted(values)]
        kinds = {"LP": ["fold"], "H": ["hopf"], "BT": ["fold", "hopf"]}
        for point in self.atlas.points:
            for kind in kinds.get(point.type, ()):
                if not self.atlas.visits(point, kind) and self._has_room(point):
                    self._trace_curve(kind, point, levels)

    def _trace_curve(self, kind: str, seed: Sample, levels: list[tuple[int, float]]) -> None:
        frame = replace(seed.frame.rescaled(seed.position), free=2)
        if seed.type == "H":
            frame = replace(frame, rate=seed.eigenvalue.imag)
        point = frame.point(seed.position)
        if kind == "hopf":
            point = np.append(point, np.arcsinh(1.0 if seed.type == "H" else 0.0))
        home = Sample(frame, seed.position, False, "BT" if seed.type == "BT" else "")
        self._add(kind, home, _both_ways(kind, frame, point), levels)

    def _add(
        self,
        kind: str,
        home: Sample,
        departures: tuple[Departure, Departure],
        levels: list[tuple[int, float]],
    ) -> None:
        announce(f"PyCont: tracing {kind} branch {len(self.atlas.branches) + 1}")
        forward = follow(departures[1], home, levels)
        ended = forward.wall.kind in ("closed", "interrupted")
        backward = Arm(wall=forward.wall) if ended else follow(departures[0], home, levels)
        self.atlas.add(kind, backward, home, forward)
        if backward.wall.kind == "interrupted":
            raise KeyboardInterrupt

    def _has_room(self, seed: Sample) -> bool:
        if len(self.atlas.branches) < _MAX_BRANCHES:
            return True
        doubt = f"a branch was not traced, since the diagram already has {_MAX_BRANCHES}"
        self.atlas.doubt(doubt, seed.position)
        return False

    def _admit_limits(self) -> None:
        request, limits = self.request, []
        if request.cycles:
            limits.append("does not trace cycles")
        if request.search:
            limits.append("does not search for branches that are not connected to the start")
        if len(request.vary) == 2 and self.equations.is_map:
            limits.append("does not continue the points of a map in two parameters")
        elif len(request.vary) == 2:
            limits.append("locates no point of codimension 2 but BT")
            if any(point.type == "BP" for point in self.atlas.points):
                limits.append("does not continue branch points in two parameters")
        self.atlas.warnings += [f"the pycont engine {limit}" for limit in limits]


def _both_ways(kind: str, frame: Frame, point: Array) -> tuple[Departure, Departure]:
    """Towards lower values of the first parameter, and towards higher ones."""
    tangent = new_curve(kind, frame, point).tangent(point)
    tangent *= np.copysign(1.0, tangent[frame.size])
    return depart(kind, frame, point, -tangent), depart(kind, frame, point, tangent)
