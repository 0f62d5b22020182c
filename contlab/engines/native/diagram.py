"""The whole diagram: tracing it in order, and putting it in the user's terms."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from contlab.engines.native.curves.kinds import curve_kind
from contlab.engines.native.curves.plane import BifurcationCurves
from contlab.engines.native.equilibria.branches import EquilibriumBranches
from contlab.engines.native.equilibria.starts import search, starting_points
from contlab.engines.native.kernels.kinds import EQUILIBRIUM
from contlab.engines.native.kernels.layout import (
    ORBIT,
    PARAMETERS,
    ROW_ORBIT,
    ROW_PARAMETERS,
    UNDECIDED,
    UNSTABLE,
)
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.problem.totals import fix_totals
from contlab.engines.native.sparse import TooManyStates
from contlab.engines.native.special_points.degeneracy import (
    continuum_note,
    is_frozen,
    is_in_continuum,
)
from contlab.engines.native.special_points.meanings import describe
from contlab.engines.native.special_points.point import SpecialPoint
from contlab.engines.native.tracing.checks import check_findings
from contlab.engines.native.tracing.ends import End
from contlab.engines.native.tracing.findings import Findings, TracedBranch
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
    """The diagram that the request asks for.

    Raises `InputError` if nothing is found to start from, and on Ctrl-C `Interrupted`, which holds
    what was traced until then.
    """
    problem, notes = fix_totals(Problem(request, request.model))
    findings = Findings(problem)
    findings.warnings += notes
    cycles = None
    if request.forced or (request.cycles and not problem.discrete):
        from contlab.engines.native.cycles.diagram import CycleDiagram

        cycles = CycleDiagram(findings)
    try:
        _explore(findings, cycles)
    except KeyboardInterrupt:
        problem.interrupted = False
        findings.warn("interrupted: the diagram holds only what was computed until then")
        raise Interrupted(replace(_result(findings, cycles), interrupted=True)) from None
    except TooManyStates as error:
        if not findings.branches:
            raise
        last = findings.branches[-1]
        last.ends = last.ends[0], End("failure", f"nothing further was traced: {error}")
    return _result(findings, cycles)


def _explore(findings: Findings, cycles: "CycleDiagram | None") -> None:
    problem, request = findings.problem, findings.problem.request
    if cycles and request.forced:
        cycles.from_forcing()
    else:
        starts, remarks = starting_points(problem)
        findings.warnings += remarks
        first = EquilibriumBranches(findings)
        first.extend(starts)
        if request.search:
            announce("Searching for disconnected branches")
            first.extend(search(problem))
        if not findings.branches and is_in_continuum(problem, starts[0]):
            raise InputError(continuum_note(problem, starts[0]))
        if cycles:
            cycles.from_hopf_points(first)
        findings.points = [
            point for point in findings.points if not is_frozen(problem, point.solution)
        ]
    if len(request.vary) == 2:
        BifurcationCurves(findings).trace()
        if cycles:
            cycles.continue_in_both_parameters()
    problem.stop_if_interrupted()


def _result(findings: Findings, cycles: "CycleDiagram | None") -> Diagram:
    problem = findings.problem
    findings.points = [
        point for point in findings.points if point.type and point.branch < len(findings.branches)
    ]
    points = [_point(problem, point) for point in findings.points]
    _warn_of_degenerate_points(findings, points)
    check_findings(findings)
    findings.warnings += problem.algebra.remarks()
    diagram = Diagram(
        request=problem.request,
        engine="native",
        points=tuple(sorted(points, key=lambda point: (point.branch, *point.parameters.values()))),
        branches=tuple(_branch(problem, branch) for branch in findings.branches),
        warnings=tuple(findings.warnings),
    )
    return cycles.added_to(diagram) if cycles else diagram


def _warn_of_degenerate_points(findings: Findings, points: list[Point]) -> None:
    for point, result in zip(findings.points, points, strict=True):
        if "vertical" in point.details:
            where = findings.problem.where(point.solution.place, 2)
            findings.warn(f"the line of equilibria at {where} is not traced")
        elif result.meaning == "degenerate":
            where = findings.problem.where(point.solution.place, 2)
            findings.warn(
                f"the {point.type} point at {where} is degenerate, perhaps through symmetry; "
                "branches and curves that leave it may be missing"
            )


def _point(problem: Problem, point: SpecialPoint) -> Point:
    states, period = problem.model.states, point.solution.period
    place, details = point.solution.place.tolist(), describe(problem, point)
    if period > 1:
        orbits = {state: place[ORBIT][k :: len(states)] for k, state in enumerate(states)}
        details["min"] = Frozen({state: min(orbit) for state, orbit in orbits.items()})
        details["max"] = Frozen({state: max(orbit) for state, orbit in orbits.items()})
    if coefficients := details.get("coefficients"):
        details["coefficients"] = Frozen({name: float(v) for name, v in coefficients.items()})
    return ready_point(
        type=point.type,
        parameters=Frozen(zip(problem.varied, place[PARAMETERS], strict=False)),
        state=Frozen(zip(states, place, strict=False)),
        branch=point.branch,
        period=period if problem.discrete else None,
        **details,
    )


def _branch(problem: Problem, branch: TracedBranch) -> Branch:
    rows = branch.rows
    # Each state's column, or its columns round a cycle.
    columns = rows.T
    if branch.period > 1:
        columns = rows[:, ROW_ORBIT].reshape(len(rows), branch.period, -1).transpose(2, 0, 1)
    if branch.kind != EQUILIBRIUM:
        kind = curve_kind(problem, branch.kind).branch
    else:
        kind = "cycle" if branch.period > 1 else "equilibrium"
    return Branch(
        kind=kind,
        parameters=dict(zip(problem.varied, rows.T[ROW_PARAMETERS], strict=False)),
        state=dict(zip(problem.model.states, columns, strict=False)),
        stable=~np.logical_or(rows[:, UNSTABLE], rows[:, UNDECIDED]),
        ends=(branch.ends[0].code, branch.ends[1].code),
        reasons=(branch.ends[0].reason, branch.ends[1].reason),
        period=branch.period if problem.discrete else None,
        extremes=tuple(_point(problem, point) for point in branch.extremes),
    )
