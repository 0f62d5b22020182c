"""Two-parameter curves of folds, period doublings and torus bifurcations of cycles."""

import math
from dataclasses import replace

import numpy as np

from contlab.engines.native.cycles.bvp import Formulation
from contlab.engines.native.cycles.endings import halving_limit, repeats
from contlab.engines.native.cycles.findings import NO_ROWS, CycleFindings, Half, SpecialCycle
from contlab.engines.native.cycles.near_equilibria import HopfExpansion, centre_of, shrinking_limit
from contlab.engines.native.cycles.orbit import Direction, Orbit
from contlab.engines.native.cycles.row import CycleRow
from contlab.engines.native.cycles.tracer import CycleTracer
from contlab.engines.native.kernels.kinds import (
    CYCLE,
    CYCLE_FLIP,
    CYCLE_FOLD,
    CYCLE_PAIR,
    UNTESTED_CYCLE,
)
from contlab.engines.native.kernels.layout import CYCLE_KAPPA, FIRST, LOG_PERIOD, SECOND
from contlab.engines.native.problem.levels import Level
from contlab.engines.native.special_points.point import SpecialPoint
from contlab.engines.native.tracing import ends
from contlab.engines.native.tracing.ends import End
from contlab.engines.native.tracing.findings import Findings
from contlab.engines.native.tracing.tracer import both_ways
from contlab.support.progress import announce

_CURVES = {
    "LPC": (CYCLE_FOLD, "cycle-fold"),
    "PD": (CYCLE_FLIP, "cycle-flip"),
    "NS": (CYCLE_PAIR, "cycle-neimark-sacker"),
}
_DEFAULT_GROWTH = 30  # without max_period, a curve is followed to this many times its first period
# Near a GH point the fold's equations are singular, as the cube of the amplitude.
_SMALL_AMPLITUDES = (0.03, 0.1, 0.01)
_END_AMPLITUDE = 0.03
_LAST_STEP_TO_HALVING = 0.02  # the parameters change as its square there
_NEAR_R1 = 1e-4
_HOPS = (0.02, 0.05, 0.1, 0.2)  # in the second parameter's scale
_STEPS_TO_FIND = 40


class CycleCurves:
    def __init__(self, findings: Findings, cycles: CycleFindings) -> None:
        self.findings, self.cycles, self.problem = findings, cycles, findings.problem

    def trace(self) -> None:
        for point in self.findings.points:
            if point.type == "GH" and "cycles" not in point.taken:
                self._from_generalised_hopf(point)
        for cycle in list(self.cycles.points):
            if cycle.type in _CURVES and "continued" not in cycle.taken:
                self._through(cycle)

    def _formulation(self, point_type: str, period: float) -> Formulation:
        request = self.problem.request
        longest = None if request.forced else request.max_period or _DEFAULT_GROWTH * period
        levels = [*self.cycles.levels(2, longest), Level(SECOND, self.problem.held, "section")]
        if point_type == "NS":
            levels += [Level(CYCLE_KAPPA, _NEAR_R1, "R1", 1), Level(CYCLE_KAPPA, 4.0, "R2", -1)]
        return Formulation(_CURVES[point_type][0], (LOG_PERIOD,) if request.forced else (), levels)

    def _through(self, point: SpecialCycle) -> None:
        orbit = point.row.orbit
        name = f"the {point.type} point at {self.problem.where(orbit.parameters, 2)}"
        announce(f"Continuing {name}")
        point.taken.add("continued")
        formulation = self._formulation(point.type, orbit.period)
        across = Direction(np.zeros_like(orbit.nodes), np.array([0, 1.0, 0]))
        tracers = {sign: CycleTracer(self.problem, formulation) for sign in (1, -1)}
        start = tracers[1].begin(orbit, across)
        if not (start and tracers[-1].begin(start.orbit, -start.direction)):
            self.findings.warn(f"no curve could be started from {name}")
            return
        halves = both_ways(lambda sign: self._follow(tracers[sign], point.type, start), NO_ROWS)
        self.cycles.add_branch(_CURVES[point.type][1], start, *halves)

    def _from_generalised_hopf(self, point: SpecialPoint) -> None:
        problem = self.problem
        where = problem.where(point.solution.place, 2)
        announce(f"Tracing the folds of cycles from the GH point at {where}")
        point.taken.add("cycles")
        expansion = HopfExpansion(problem, point.solution)
        period = 2 * math.pi / expansion.omega
        if period > (problem.request.max_period or math.inf):
            self.findings.warn(f"the cycles at the GH point, {where}, are longer than max_period")
            return
        for amplitude, held in ((a, held) for a in _SMALL_AMPLITUDES for held in (SECOND, FIRST)):
            # First any small cycle, then the fold with that amplitude.
            cycle = CycleTracer(problem, Formulation(UNTESTED_CYCLE, (held,))).begin(
                *expansion.cycle(amplitude)
            )
            tracer = CycleTracer(problem, self._formulation("LPC", period))
            if cycle and (row := tracer.begin(cycle.orbit, _growing(cycle))):
                rows, end = self._follow(tracer, "LPC", row)
                born = End("GH", f"born at the GH point, {where}")
                self.cycles.add_branch(
                    "cycle-fold", expansion.row(), ([], born), ([row, *rows], end)
                )
                return
        self.findings.warn(
            f"no curve of folds of cycles could be started from the GH point at {where}"
        )

    def _follow(self, tracer: CycleTracer, point_type: str, start: CycleRow) -> Half:
        """Where the orbits begin to touch a kink the curve has a corner, and is sought beyond."""
        rows, end = self._follow_piece(tracer, point_type, start)
        for share in _HOPS if self.problem.system.switches else ():
            if end.code not in ("failure", "step-limit", "kink") or len(rows) < 2:
                break
            beyond = self._found_beyond(point_type, rows, share)
            tracer = CycleTracer(self.problem, tracer.formulation)
            tracer.step = 1e-3
            if beyond and (row := tracer.begin(*beyond)):
                more, end = self._follow_piece(tracer, point_type, start)
                rows += [row, *more]
        return rows, end

    def _found_beyond(
        self, point_type: str, rows: list[CycleRow], share: float
    ) -> tuple[Orbit, Direction] | None:
        """The same bifurcation at a further value of the second parameter, along its cycles."""
        problem, last = self.problem, rows[-1].orbit
        value, vary = last.parameters[1], problem.request.vary[1]
        sign = np.sign(value - rows[max(len(rows) - 30, 0)].orbit.parameters[1])
        shift = np.array([0, sign * share * problem.parameter_scale(value, 1)])
        if not vary.low < value + shift[1] < vary.high:
            return None
        formulation = Formulation(CYCLE, (SECOND, LOG_PERIOD) if problem.forced else (SECOND,))
        for direction in (_growing(rows[-1]), -_growing(rows[-1])):
            tracer = CycleTracer(problem, formulation)
            if tracer.begin(replace(last, parameters=last.parameters + shift), direction) and (
                row := tracer.first(lambda row: row.event == point_type, within=_STEPS_TO_FIND)
            ):
                return row.orbit, Direction(0 * row.orbit.nodes, np.array([0, sign, 0]))
        return None

    def _follow_piece(self, tracer: CycleTracer, point_type: str, start: CycleRow) -> Half:
        rows: list[CycleRow] = []

        def record(row: CycleRow) -> End | None:
            rows.append(row)
            if row.event == "mark":
                self.cycles.add_point("UZ", row, f"on the curve of {point_type} points")
            elif row.event == "section":
                known = self.cycles.find(point_type, row)
                if known and "continued" in known.taken and len(rows) > 2:
                    return ends.CLOSED_CURVE_OF_CYCLES
                if known:
                    known.taken.add("continued")
                else:
                    self.findings.warn(
                        f"a curve of {point_type} points passes {tracer.where(row)}, on cycles "
                        "that the first diagram does not reach"
                    )
            elif not row.event:
                shrinking = math.inf if self.problem.forced else shrinking_limit(row)
                halving = halving_limit(row) if point_type == "LPC" else math.inf
                tracer.longest_step = min(shrinking, halving)
                small = row.orbit.amplitude < min(_END_AMPLITUDE, start.orbit.amplitude / 2)
                if small and shrinking < math.inf:
                    return self._shrunk(tracer, rows)
                if halving < _LAST_STEP_TO_HALVING:
                    return _halving_end(tracer, row)
            return None

        end = tracer.follow(record)
        # The fold's equations are singular where its doubled cycles halve.
        if end.code == "failure" and rows and repeats(rows[-1], 2, tolerance=0.05):
            return rows, _halving_end(tracer, rows[-1])
        return rows, end

    def _shrunk(self, tracer: CycleTracer, rows: list[CycleRow]) -> End:
        """End at the point of codimension 2 from which these cycles were born."""
        centre = centre_of(self.problem, rows[-1].orbit)
        size = len(centre.place)

        def distance(point: SpecialPoint) -> float:
            return float(np.abs((point.solution.place - centre.place) / centre.scale[:size]).max())

        births = [point for point in self.findings.points if point.type in ("GH", "ZH", "HH")]
        point = min(births, key=distance, default=None)
        if point is None or distance(point) > 0.1:
            return End("H", f"the cycles shrink to a Hopf point near {tracer.where(rows[-1])}")
        if point.type == "GH":
            point.taken.add("cycles")
            rows.append(HopfExpansion(self.problem, point.solution).row())
        where = self.problem.where(point.solution.place, 2)
        return End(point.type, f"the cycles shrink to the {point.type} point at {where}")


def _halving_end(tracer: CycleTracer, row: CycleRow) -> End:
    return End("GPD", f"meets the curve of period doublings at {tracer.where(row)}")


def _growing(cycle: CycleRow) -> Direction:
    nodes = cycle.orbit.nodes
    return replace(cycle.direction, nodes=nodes - nodes.mean(axis=0), scalars=np.zeros(3))
