"""The whole diagram: tracing it in order, and putting it in the user's terms."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from contlab.engines.native.atlas import Atlas, End, Site, Track
from contlab.engines.native.books import balance
from contlab.engines.native.degeneracy import continuum_note, is_frozen, is_in_continuum
from contlab.engines.native.first_diagram import FirstDiagram
from contlab.engines.native.kernels.kinds import EQUILIBRIUM
from contlab.engines.native.kernels.layout import (
    PARAMETERS,
    ROW_ORBIT,
    ROW_PARAMETERS,
    UNDECIDED,
    UNSTABLE,
)
from contlab.engines.native.meanings import describe
from contlab.engines.native.meetings import names_of
from contlab.engines.native.second_diagram import SecondDiagram
from contlab.engines.native.sparse import TooManyStates
from contlab.engines.native.starts import search, starting_points
from contlab.engines.native.totals import fix_totals
from contlab.engines.native.workspace import Workspace
from contlab.results import Branch, Diagram, Interrupted, Point, ready_point
from contlab.results.request import Request
from contlab.support.errors import InputError
from contlab.support.frozen import Frozen
from contlab.support.progress import announce

if TYPE_CHECKING:
    from contlab.engines.native.cycles.diagram import CycleDiagram


# A value that is not finite is a result like any other here: it fails the next test.
@np.errstate(all="ignore")
def trace(request: Request) -> Diagram:
    workspace, notes = fix_totals(Workspace(request, request.model))
    atlas = Atlas(workspace)
    atlas.warnings += notes
    cycles = None
    if request.forced or (request.cycles and not workspace.discrete):
        from contlab.engines.native.cycles.diagram import CycleDiagram

        cycles = CycleDiagram(atlas)
    try:
        _explore(atlas, cycles)
    except KeyboardInterrupt:
        workspace.interrupted = False
        atlas.warn("interrupted: the diagram holds only what was computed until then")
        raise Interrupted(replace(_result(atlas, cycles), interrupted=True)) from None
    except TooManyStates as error:
        if not atlas.tracks:
            raise
        last = atlas.tracks[-1]
        last.ends = last.ends[0], End("failure", f"nothing further was traced: {error}")
    return _result(atlas, cycles)


def _explore(atlas: Atlas, cycles: "CycleDiagram | None") -> None:
    workspace, request = atlas.workspace, atlas.workspace.request
    if cycles and request.forced:
        cycles.from_forcing()
    else:
        starts, remarks = starting_points(workspace)
        atlas.warnings += remarks
        first = FirstDiagram(atlas)
        first.extend(starts)
        if request.search:
            announce("Searching for disconnected branches")
            first.extend(search(workspace))
        if not atlas.tracks and is_in_continuum(workspace, starts[0]):
            raise InputError(continuum_note(workspace, starts[0]))
        if cycles:
            cycles.from_hopf_points(first)
        atlas.sites = [site for site in atlas.sites if not is_frozen(workspace, site.solution)]
    if len(request.vary) == 2:
        SecondDiagram(atlas).trace()
        if cycles:
            cycles.continue_in_both_parameters()
    workspace.stop_if_interrupted()


def _result(atlas: Atlas, cycles: "CycleDiagram | None") -> Diagram:
    workspace = atlas.workspace
    atlas.sites = [site for site in atlas.sites if site.type and site.branch < len(atlas.tracks)]
    points = [_point(workspace, site) for site in atlas.sites]
    _warn_of_degenerate_points(atlas, points)
    balance(atlas)
    atlas.warnings += workspace.algebra.remarks()
    diagram = Diagram(
        request=workspace.request,
        engine="native",
        points=tuple(sorted(points, key=lambda point: (point.branch, *point.parameters.values()))),
        branches=tuple(_branch(workspace, track) for track in atlas.tracks),
        warnings=tuple(atlas.warnings),
    )
    return cycles.added_to(diagram) if cycles else diagram


def _warn_of_degenerate_points(atlas: Atlas, points: list[Point]) -> None:
    for site, point in zip(atlas.sites, points, strict=True):
        if "vertical" in site.details:
            where = atlas.workspace.where(site.solution.place, 2)
            atlas.warn(f"the line of equilibria at {where} is not traced")
        elif point.meaning == "degenerate":
            where = atlas.workspace.where(site.solution.place, 2)
            atlas.warn(
                f"the {site.type} point at {where} is degenerate, perhaps through symmetry; "
                "branches and curves that leave it may be missing"
            )


def _point(workspace: Workspace, site: Site) -> Point:
    states, period = workspace.model.states, site.solution.period
    place, details = site.solution.place.tolist(), describe(workspace, site)
    if period > 1:
        orbits = {state: place[k : -2 : len(states)] for k, state in enumerate(states)}
        details["min"] = Frozen({state: min(orbit) for state, orbit in orbits.items()})
        details["max"] = Frozen({state: max(orbit) for state, orbit in orbits.items()})
    if coefficients := details.get("coefficients"):
        details["coefficients"] = Frozen({name: float(v) for name, v in coefficients.items()})
    return ready_point(
        type=site.type,
        parameters=Frozen(zip(workspace.varied, place[PARAMETERS], strict=False)),
        state=Frozen(zip(states, place, strict=False)),
        branch=site.branch,
        period=period if workspace.discrete else None,
        **details,
    )


def _branch(workspace: Workspace, track: Track) -> Branch:
    rows = track.rows
    # Each state's column, or its columns round a cycle.
    columns = rows.T
    if track.period > 1:
        columns = rows[:, ROW_ORBIT].reshape(len(rows), track.period, -1).transpose(2, 0, 1)
    if track.kind != EQUILIBRIUM:
        kind = names_of(workspace, track.kind).curve
    else:
        kind = "cycle" if track.period > 1 else "equilibrium"
    return Branch(
        kind=kind,
        parameters=dict(zip(workspace.varied, rows.T[ROW_PARAMETERS], strict=False)),
        state=dict(zip(workspace.model.states, columns, strict=False)),
        stable=~np.logical_or(rows[:, UNSTABLE], rows[:, UNDECIDED]),
        ends=(track.ends[0].code, track.ends[1].code),
        reasons=(track.ends[0].reason, track.ends[1].reason),
        period=track.period if workspace.discrete else None,
        extremes=tuple(_point(workspace, site) for site in track.extremes),
    )
