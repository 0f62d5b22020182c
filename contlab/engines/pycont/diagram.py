"""The whole diagram: which branches and curves to trace, with each of them taken once."""

from dataclasses import replace

import numpy as np

from contlab.engines.pycont.builder import DiagramBuilder
from contlab.engines.pycont.equations import Equations
from contlab.engines.pycont.follow import (
    HalfBranch,
    Levels,
    Sample,
    SegmentStart,
    follow,
    start_at,
    switch_branch,
)
from contlab.engines.pycont.kinds import CURVES_THROUGH, EQUILIBRIA, FIXED_POINTS, ContinuationKind
from contlab.engines.pycont.scaling import CoordinateScaling
from contlab.engines.pycont.start import first_equilibrium
from contlab.results import Diagram, Interrupted
from contlab.results.request import Request
from contlab.support.arrays import Array
from contlab.support.progress import announce

_MAX_BRANCHES = 40  # a periodic model can have branch points without end


def trace_diagram(request: Request) -> Diagram:
    """After Ctrl-C it raises `Interrupted`, with the diagram so far."""
    builder = DiagramBuilder(request, Equations(request))
    try:
        _trace_branches(builder)
        if len(request.vary) == 2 and not builder.equations.is_map:
            _trace_curves(builder)
    except KeyboardInterrupt:
        builder.warnings.append("interrupted: the diagram holds only what was computed until then")
        raise Interrupted(replace(builder.diagram(), interrupted=True)) from None
    builder.warnings += [f"the pycont engine {limit}" for limit in _limits(builder)]
    return builder.diagram()


def _trace_branches(builder: DiagramBuilder) -> None:
    kind = FIXED_POINTS if builder.equations.is_map else EQUILIBRIA
    levels = [(0, mark) for mark in builder.request.vary[0].marks]
    scaling, position = first_equilibrium(builder.equations)
    origin = Sample(scaling, position, stable=False)
    _trace(builder, kind, origin, _both_ways(kind, scaling, scaling.point(position)), levels)
    for point in builder.points:  # grows as branches are added
        if point.type == "BP" and builder.visits(point, kind) < 2 and _has_room(builder, point):
            starts = switch_branch(kind, point, -1), switch_branch(kind, point, 1)
            _trace(builder, kind, point, starts, levels)


def _trace_curves(builder: DiagramBuilder) -> None:
    second = builder.request.vary[1]
    # Where a curve crosses the first diagram again, it meets a point that needs no other curve.
    values = {*second.marks, builder.request.model.parameters[second.name]}
    levels = [(1, value) for value in sorted(values)]
    for seed in builder.points:
        for kind in CURVES_THROUGH.get(seed.type, ()):
            if not builder.visits(seed, kind) and _has_room(builder, seed):
                plane = replace(seed.scaling.rescaled(seed.position), free=2)
                scaling, point = kind.continuer.first_point(
                    plane, seed.position, seed.eigenvalue.imag
                )
                origin = Sample(scaling, seed.position, False, "BT" if seed.type == "BT" else "")
                _trace(builder, kind, origin, _both_ways(kind, scaling, point), levels)


def _trace(
    builder: DiagramBuilder,
    kind: ContinuationKind,
    origin: Sample,
    starts: tuple[SegmentStart, SegmentStart],
    levels: Levels,
) -> None:
    announce(f"PyCont: tracing {kind.name} branch {len(builder.branches) + 1}")
    forward = follow(kind, starts[1], origin, levels)
    if forward.end.label in ("closed", "interrupted"):
        backward = HalfBranch(end=forward.end)
    else:
        backward = follow(kind, starts[0], origin, levels)
    builder.add(kind, backward, origin, forward)
    if backward.end.label == "interrupted":
        raise KeyboardInterrupt


def _both_ways(
    kind: ContinuationKind, scaling: CoordinateScaling, point: Array
) -> tuple[SegmentStart, SegmentStart]:
    """Towards lower values of the first parameter, and towards higher ones."""
    tangent = kind.continuer.at(scaling, point).tangent(point)
    tangent *= np.copysign(1.0, tangent[scaling.size])
    return start_at(kind, scaling, point, -tangent), start_at(kind, scaling, point, tangent)


def _has_room(builder: DiagramBuilder, seed: Sample) -> bool:
    if len(builder.branches) < _MAX_BRANCHES:
        return True
    warning = f"a branch was not traced, since the diagram already has {_MAX_BRANCHES}"
    builder.warn(warning, seed.position)
    return False


def _limits(builder: DiagramBuilder) -> list[str]:
    """What was asked for that this engine does not do."""
    request, limits = builder.request, []
    if request.cycles:
        limits.append("does not trace cycles")
    if request.seeds:
        limits.append("does not start from simulations")
    if request.search:
        limits.append("does not search for branches that are not connected to the start")
    if len(request.vary) == 2 and builder.equations.is_map:
        limits.append("does not continue the points of a map in two parameters")
    elif len(request.vary) == 2:
        limits.append("locates no point of codimension 2 but BT")
        if any(point.type == "BP" for point in builder.points):
            limits.append("does not continue branch points in two parameters")
    return limits
