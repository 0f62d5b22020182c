"""What is stable in each region of a plane.

The stable solutions change only across the solid curves. So a region that the section passes
through has those of the first diagram there, and of any other region nothing is known.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from matplotlib.path import Path

from contlab.model.model import kind_of
from contlab.report.figures.panel import DrawnStretch, Panel
from contlab.report.figures.partition import JOINED, Partition
from contlab.report.figures.smoothing import from_view, to_view
from contlab.results import Branch, Diagram
from contlab.results.branch_kinds import OPEN_ENDS, branch_kind
from contlab.results.extents import stable_spans
from contlab.support.arrays import Array

# They differ in lightness too, for print in grey.
_STABLE, _UNSTABLE, _OSCILLATING = "#E6F0F8", "#FADFB5", "#F5CE94"
_BISTABLE, _MULTISTABLE, _MIXED = "#B9A5CF", "#9580B3", "#8CC7B2"
# Lengths are shares of the ranges.
_NEAR = 1e-3  # the ends of two curves that are closer meet
# A point and the curve through it agree only so far. So a piece of the section is ignored if it is
# shorter than both the first length and this share of its region, or than the last length.
_DISAGREEMENT, _SHARE_OF_REGION, _ROUNDING = 1e-4, 0.1, 1e-8


def shade_regions(panel: Panel) -> None:
    diagram, ax = panel.diagram, panel.ax
    missed = any(claim.verdict == "missed" for claim in diagram.claims)
    solid = [stretch for stretch in panel.stretches if stretch.stable]
    if missed or not diagram.complete or diagram.request.forced or not solid:
        return
    corners = np.array([(vary.low, vary.high) for vary in diagram.request.vary]).T
    for index, (scale, limits) in enumerate(
        ((ax.get_xscale(), ax.get_xlim()), (ax.get_yscale(), ax.get_ylim()))
    ):
        if scale == "log" and corners[0, index] <= 0:
            corners[0, index] = limits[0]
    origin, far = to_view(ax, corners)

    def to_square(places: Array) -> Array:
        return np.asarray((to_view(ax, places) - origin) / (far - origin))

    def shade(partition: Partition, regions: list[int], text: str, colour: str) -> None:
        polygons = [from_view(ax, origin + p * (far - origin)) for p in partition.outlines(regions)]
        if polygons:
            path = Path.make_compound_path(*(Path(polygon, closed=True) for polygon in polygons))
            panel.tint(path, colour, text)

    noun = kind_of(diagram.model).steady_state
    of_equilibria = [stretch for stretch in solid if _of_equilibria(stretch.branch)]
    coarse, counts = _stable_counts(diagram, of_equilibria, to_square, ("equilibrium",))
    shades = {
        0: (f"no stable {noun}", _UNSTABLE),
        1: (f"stable {noun}", _STABLE),
        2: ("bistable", _BISTABLE),
    }
    finer = {0: ("stable oscillation", _OSCILLATING), 1: (f"bistable: {noun}, cycle", _MIXED)}
    cycling: dict[int, list[int]] = defaultdict(list)
    fine = coarse
    if any(branch.kind == "cycle" for branch in diagram.branches):
        fine, both = _stable_counts(diagram, solid, to_square, ("equilibrium", "cycle"))
        for region, (equilibria, cycles) in both.items():
            if cycles and equilibria in finer:
                cycling[equilibria].append(region)
    for count in sorted({found[0] for found in counts.values()}):
        regions = [region for region, found in counts.items() if found[0] == count]
        if _area(coarse, regions) > _area(fine, cycling.get(count, [])) + JOINED:
            shade(coarse, regions, *shades.get(count, ("multistable", _MULTISTABLE)))
    for count, regions in sorted(cycling.items()):
        shade(fine, regions, *finer[count])


def _of_equilibria(curve: Branch) -> bool:
    return not branch_kind(curve.kind).of_cycles and (curve.period or 1) == 1


def _area(partition: Partition, regions: Sequence[int]) -> float:
    cells = partition.cells[np.isin(partition.regions, regions)]
    return float((cells[:, 1] - cells[:, 0]) @ (cells[:, 2:] @ [-1, 1, -1, 1]) / 2)


def _stable_counts(
    diagram: Diagram,
    boundaries: Sequence[DrawnStretch],
    to_square: Callable[[Array], Array],
    kinds: Sequence[str],
) -> tuple[Partition, dict[int, tuple[int, ...]]]:
    """The regions, and in those where it is certain, how many stable solutions of each kind."""
    first, second = diagram.request.vary
    level = diagram.model.parameters[second.name]

    def on_section(values: Array) -> Array:
        return to_square(np.column_stack([values, np.full(len(values), level)]))

    partition = Partition(
        [to_square(np.asarray(boundary.line.get_xydata())) for boundary in boundaries]
    )
    height = on_section(np.array([first.high]))[0, 1]
    if not -JOINED < height < 1 + JOINED:
        return partition, {}
    spans = [_stable_spans(diagram, kind) for kind in kinds]
    spans = [on_section(span.ravel())[:, 0].reshape(-1, 2) for span in spans]
    changes = np.unique(np.concatenate([span.ravel() for span in spans]))
    readings: dict[int, set[tuple[int, ...]]] = defaultdict(set)
    for left, right, region in partition.across(float(np.clip(height, 0, 1))):
        cuts = [left, *changes[(left < changes) & (changes < right)], right]
        for start, stop in pairwise(cuts):
            if stop - start > max(min(_DISAGREEMENT, _SHARE_OF_REGION * (right - left)), _ROUNDING):
                x = (start + stop) / 2
                found = [int(np.sum((span[:, 0] < x) & (x < span[:, 1]))) for span in spans]
                readings[region].add((found[0], *(min(n, 1) for n in found[1:])))
    for boundary in boundaries:
        for end in (0, -1):
            if _is_loose(boundary, end, boundaries, to_square):
                readings.pop(_region_around(partition, _end_of(boundary, end, to_square)), None)
    return partition, {region: min(found) for region, found in readings.items() if len(found) == 1}


def _stable_spans(diagram: Diagram, kind: str) -> Array:
    name = diagram.request.vary[0].name
    spans = [span for b in diagram.branches if b.kind == kind for span in stable_spans(b, name)]
    return np.array(spans, dtype=float).reshape(-1, 2)


def _end_of(boundary: DrawnStretch, end: int, to_square: Callable[[Array], Array]) -> Array:
    return np.asarray(to_square(np.asarray(boundary.line.get_xydata())[[end]])[0])


def _is_loose(
    boundary: DrawnStretch,
    end: int,
    boundaries: Sequence[DrawnStretch],
    to_square: Callable[[Array], Array],
) -> bool:
    """Whether the true border goes on from there along some curve that was not traced."""
    rows = boundary.rows
    ends_branch = rows.start == 0 if end == 0 else rows.stop == len(boundary.branch.stable)
    if ends_branch:
        return boundary.branch.ends[end] in OPEN_ENDS
    # It turns dashed where it meets another curve, as at HH, and that one may be missing.
    others = (
        _end_of(other, k, to_square)
        for other in boundaries
        if other is not boundary
        for k in (0, -1)
    )
    return all(np.abs(place - _end_of(boundary, end, to_square)).max() > _NEAR for place in others)


def _region_around(partition: Partition, place: Array) -> int:
    """The region in whose midst this lies; or -1."""
    if np.abs(place - 0.5).max() > 0.5 - JOINED:
        return -1
    probes = np.clip(place + _NEAR * np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)]), 0, 1)
    around = {partition.at(x, y) for x, y in probes}
    region = around.pop()
    return -1 if around or region is None else region
