"""Compares a diagram with the exact answer.

A piece of branch is demanded if the start lies on it, if any of it was traced, or if a branch point
joins it to one that is demanded. So are the points on it, and all that curves join to those within
the ranges. Nothing with I < 0 is demanded, but points reported there must be exact ones.
"""

import math
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
from epidemic_algebra import exact
from epidemic_oracle import CURVE_OF, DISEASE_FREE, ZERO, Equilibria

from contlab.engines.native import trace
from contlab.model.model import Model
from contlab.results.request import Request, Vary
from contlab.support.errors import InputError

RIGHT = "right"
RIGHT_WITH_WARNING = "right with a warning"
WRONG_BUT_SAID_SO = "wrong but said so"
SILENTLY_WRONG = "silently wrong"

_HARMLESS_NOTES = ("is conserved", "began")
_NOT_JUDGED = ("GH",)
_PARAMETER_TOLERANCE = 1e-8
_OMEGA_TOLERANCE = 1e-6
_ROUNDING = 4e-15  # beside a BT, this much in the Jacobian moves omega by more than its tolerance
_ROW_TOLERANCE = 1e-6
_STATE_TOLERANCE = 1e-3  # beside a cusp, I is far less well determined than the parameters
_ROWS_CHECKED = 5


@dataclass(frozen=True)
class Judgement:
    verdict: str
    reason: str = ""


def request_of(epidemic):
    vary = tuple(Vary(name, *ends) for name, ends in epidemic.ranges.items())
    return Request(Model(**epidemic.model_table()), vary)


def trace_and_judge(epidemic, answer):
    try:
        diagram = trace(request_of(epidemic))
    except InputError as error:
        return Judgement(WRONG_BUT_SAID_SO, f"refused: {error}")
    return judge(epidemic, answer, diagram)


def judge(epidemic, answer, diagram):
    faults = list(dict.fromkeys(_Comparison(epidemic, answer, diagram).faults()))
    said = [
        f"warned: {warning}"
        for warning in diagram.warnings
        if not any(note in warning for note in _HARMLESS_NOTES)
    ]
    said += ["incomplete"] * (not diagram.complete)
    if faults:
        return Judgement(WRONG_BUT_SAID_SO if said else SILENTLY_WRONG, "; ".join(faults + said))
    return Judgement(RIGHT_WITH_WARNING if said else RIGHT, "; ".join(said))


def _first_gap(intervals, low, high, slack):
    """The first stretch from `low` to `high` that the sorted intervals leave out."""
    reached = low
    for left, right in [*intervals, (high, high)]:
        if min(left, high) > reached + slack(reached):
            return reached, min(left, high)
        reached = max(reached, right)
    return None


class _Comparison:
    def __init__(self, epidemic, answer, diagram):
        self.epidemic, self.answer, self.diagram = epidemic, answer, diagram
        self.equilibria = Equilibria(epidemic)
        self.first, self.second = self.equilibria.first, self.equilibria.second
        self.N = epidemic.values["N"]
        self.noise = 1e-16 * self.N  # an I this small counts as zero
        self.branches = [branch for branch in diagram.branches if branch.kind == "equilibrium"]
        self.curves = [branch for branch in diagram.branches if branch.kind != "equilibrium"]
        self.free_steps, self.endemic_steps = self._steps()
        self.traced = self._traced_pieces()
        self.pieces = self._demanded_pieces()
        self.demanded = [point for point in answer.points if self._is_demanded(point)]
        self.networks = {point.network for point in self.demanded}
        self.demanded += [
            point
            for point in answer.plane_points
            if point.network in self.networks and point.I >= 0 and self._is_well_inside(point)
        ]

    def faults(self):
        yield from self._point_faults()
        yield from self._start_faults()
        yield from self._coverage_faults()
        for branch in self.branches:
            yield from self._row_faults(branch)
        if self.second:
            yield from self._curve_faults()

    def _steps(self):
        """What was traced: intervals of p on the disease-free branch, and of I on the endemic."""
        free, endemic = [], []
        for branch in self.branches:
            rows = zip(branch.parameters[self.first], branch.state["I"], strict=True)
            for (p, I), (next_p, next_I) in pairwise(rows):
                if max(abs(I), abs(next_I)) <= self.noise:
                    free.append((min(p, next_p), max(p, next_p)))
                else:
                    endemic.append((min(I, next_I), max(I, next_I)))
        return sorted(free), sorted(endemic)

    def _I_slack(self, I):
        return _ROW_TOLERANCE * abs(I) + 100 * self.noise

    def _p_slack(self, _):
        return _PARAMETER_TOLERANCE * self.epidemic.ranges[self.first][1]

    def _piece_at(self, I):
        for low, high in self.answer.pieces:
            if low - self._I_slack(low) <= I <= high + self._I_slack(high):
                return low, high
        return None

    def _traced_pieces(self):
        middles = [(low + high) / 2 for low, high in self.endemic_steps]
        pieces = {self._piece_at(I) for I in middles if self._I_slack(0) < I} - {None}
        return pieces | ({DISEASE_FREE} if self.free_steps else set())

    def _start_pieces(self):
        """The pieces of which one must be traced."""
        kind = self.epidemic.start_kind
        if kind == "absent":
            return {DISEASE_FREE, *self.answer.pieces}
        factor = 3 if kind == "endemic" else 10
        I = self.epidemic.start["I"]
        near = {self._piece_at(x) for x in self.answer.equilibria if x / factor < I < x * factor}
        if kind == "endemic":
            # At an end of the range, the equilibrium may be all there is of its piece.
            return set() if None in near else near
        return (near - {None}) | {DISEASE_FREE}

    def _demanded_pieces(self):
        start = self._start_pieces()
        pieces = self.traced | (start if len(start) == 1 else set())
        if any(point.type == "BP" and self._is_well_inside(point) for point in self.answer.points):
            crossing = {DISEASE_FREE, self._piece_at(0)} - {None}
            if pieces & crossing:
                pieces |= crossing
        return pieces

    def _is_well_inside(self, point):
        """Whether it is in the ranges however it is rounded."""
        values = {self.first: point.p}
        if point.type not in CURVE_OF:
            values[self.second] = point.q
        for name, value in values.items():
            low, high = self.epidemic.ranges[name]
            if min(value - low, high - value) <= _PARAMETER_TOLERANCE * high:
                return False
        return True

    def _is_demanded(self, point):
        piece = DISEASE_FREE if point.type == "BP" else self._piece_at(point.I)
        return point.I >= 0 and piece in self.pieces and self._is_well_inside(point)

    def _where(self, p, q, I):
        second = f", {self.second} = {q:.12g}" if self.second else ""
        return f"{self.first} = {p:.12g}{second}, I = {I:.6g}"

    def _place(self, point):
        q = point.parameters.get(self.second, float(self.equilibria.q0))
        return point.parameters[self.first], q, point.state["I"]

    def _parameter_error(self, place, wanted):
        """Relative, except that a value near zero is measured against its range."""
        pairs = zip(self.epidemic.ranges.values(), place, (wanted.p, wanted.q), strict=False)
        return max(abs(x - y) / max(abs(y), 1e-5 * high) for (_, high), x, y in pairs)

    def _I_error(self, place, wanted):
        return abs(place[2] - wanted.I) / (abs(wanted.I) + 1e-9 * self.N)

    def _point_faults(self):
        allowed = [
            point
            for point in self.answer.points + self.answer.plane_points
            if self.epidemic.bounds == "none" or -self.noise <= point.I
        ]
        seen = []
        for point in self.diagram.points:
            if point.type in _NOT_JUDGED:
                continue
            place = self._place(point)
            wanted = min(
                (
                    other
                    for other in allowed
                    if other.type == point.type and self._parameter_error(place, other) < 1e-3
                ),
                key=lambda x: self._parameter_error(place, x) + self._I_error(place, x),
                default=None,
            )
            name = f"{point.type} at {self._where(*place)}"
            if wanted is None:
                yield f"invented {name}"
            elif wanted in seen:
                yield f"second listing of {name}"
            else:
                seen.append(wanted)
                yield from self._detail_faults(name, point, wanted)
        for wanted in self.demanded:
            if wanted not in seen:
                yield f"missed {wanted.type} at {self._where(wanted.p, wanted.q, wanted.I)}"

    def _detail_faults(self, name, point, wanted):
        place = self._place(point)
        error = self._parameter_error(place, wanted)
        if error > _PARAMETER_TOLERANCE or self._I_error(place, wanted) > _STATE_TOLERANCE:
            yield f"misplaced {name}: it is at {self._where(wanted.p, wanted.q, wanted.I)}"
        tolerance = max(_OMEGA_TOLERANCE, _ROUNDING * wanted.omega_condition)
        if wanted.omega and not math.isclose(point.omega or 0, wanted.omega, rel_tol=tolerance):
            yield f"wrong omega of {name}: {point.omega} for {wanted.omega}"
        if not point.meaning.startswith(wanted.direction):
            yield f"wrong meaning of {name}: '{point.meaning}' for {wanted.direction}"

    def _start_faults(self):
        start = self._start_pieces()
        if start and not start & self.traced:
            yield f"untraced branch of the start ({self.epidemic.start_kind})"

    def _coverage_faults(self):
        free = (DISEASE_FREE, self.first, self.free_steps, self._p_slack)
        endemic = ("endemic", "I", self.endemic_steps, self._I_slack)
        for piece in sorted(self.pieces, key=str):
            name, axis, steps, slack = free if piece == DISEASE_FREE else endemic
            ends = self.epidemic.ranges[self.first] if piece == DISEASE_FREE else piece
            if gap := _first_gap(steps, *ends, slack):
                yield f"untraced {name} branch from {axis} = {gap[0]:.9g} to {gap[1]:.9g}"
        for name, axis, steps, slack in (free, endemic):
            for (_, right), (left, next_right) in pairwise(steps):
                if min(right, next_right) - left > slack(left):
                    yield f"twice traced {name} branch at {axis} = {left:.9g}"
                    break

    def _row_faults(self, branch):
        if "closed" in branch.ends:
            yield "false loop: no branch of equilibria is closed"
        lowest = branch.state["I"].min()
        if self.epidemic.bounds != "none" and lowest < -self._I_slack(0):
            yield f"row outside the bounds, at I = {lowest:.6g}"
        rows = np.flatnonzero(branch.state["I"] >= -self.noise)
        q = self.equilibria.q0
        for row in rows[1 : -1 : max(1, len(rows) // _ROWS_CHECKED)]:
            p, I = branch.parameters[self.first][row], branch.state["I"][row]
            I = 0.0 if self.noise >= I else I
            where = self._where(p, float(q), I)
            if not self._is_equilibrium(p, I, branch.state["S"][row]):
                yield f"no equilibrium at the row {where}"
                return
            if self._is_clear_of_points(p, I):
                unstable = self.equilibria.unstable(exact(I), exact(p), q)
                if branch.stable[row] != (unstable == 0):
                    yield f"wrong stability at {where}: {unstable} unstable eigenvalues"
                    return

    def _is_equilibrium(self, p, I, S):
        equilibria, q = self.equilibria, self.equilibria.q0
        exact_S = float(equilibria.states(exact(I), exact(p), q)["S"])
        if abs(S - exact_S) > _ROW_TOLERANCE * self.N:
            return False
        p_slack = 100 * self._p_slack(p)
        return (
            I == 0
            or len(
                {
                    equilibria.growth(exact(I + dI), exact(p + dp), q) > ZERO
                    for dI in (-_ROW_TOLERANCE * I, _ROW_TOLERANCE * I)
                    for dp in (-p_slack, p_slack)
                }
            )
            == 2
        )

    def _is_clear_of_points(self, p, I):
        return not any(
            abs(p - point.p) <= 100 * self._p_slack(p)
            or (I > 0 and math.isclose(I, point.I, rel_tol=_STATE_TOLERANCE))
            for point in self.answer.points
        )

    def _rows(self, curve):
        columns = curve.parameters[self.first], curve.parameters[self.second], curve.state["I"]
        return np.column_stack(columns)

    def _are_close(self, rows, place):
        (_, p_high), (_, q_high) = self.epidemic.ranges.values()
        I_slack = _STATE_TOLERANCE * abs(place[2]) + self._I_slack(0)
        slack = (_ROW_TOLERANCE * p_high, _ROW_TOLERANCE * q_high, I_slack)
        return (np.abs(rows - place) <= slack).all(axis=-1)

    def _curve_faults(self):
        kinds = {curve.kind for curve in self.curves}
        for point in self.demanded:
            if point.type in CURVE_OF and CURVE_OF[point.type] not in kinds:
                yield f"untraced {CURVE_OF[point.type]} curve"
        for end in self.answer.curve_ends:
            place = (end.p, end.q, end.I)
            same_kind = (self._rows(curve) for curve in self.curves if curve.kind == end.kind)
            reached = any(self._are_close(rows, place).any() for rows in same_kind)
            if end.network in self.networks and not reached:
                yield f"untraced {end.kind} curve up to {self._where(*place)}"
        for curve in self.curves:
            judged = curve.kind == "branch-point" or curve.state["I"].min() >= -self.noise
            if "closed" in curve.ends and judged and curve.kind not in self.answer.loops:
                yield f"false loop: no {curve.kind} curve is closed"
        for (kind, place, heading), other in combinations(self._departures(), 2):
            if (kind, heading) == (other[0], other[2]) and self._are_the_same(place, other[1]):
                yield f"twice traced {kind} curve from {self._where(*place)}"

    def _are_the_same(self, place, other):
        return np.allclose(place, other, rtol=_ROW_TOLERANCE, atol=(0, 0, self._I_slack(0)))

    def _departures(self):
        """Kind, place and heading at each end of a curve. Two that agree are the same curve."""
        for curve in self.curves:
            rows = self._rows(curve)
            for inward in (rows, rows[::-1]):
                away = inward[~self._are_close(inward, inward[0])]
                if len(away) and min(inward[0, 2], away[0, 2]) >= -self.noise:
                    _, dq, dI = away[0] - inward[0]
                    yield curve.kind, inward[0], (dq > 0, dI > self.noise)
