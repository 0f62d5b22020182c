"""Proving one reported point: which system defines it, and that its solution is that point."""

import math
import sys
from collections.abc import Mapping
from dataclasses import replace

from flint import arb

from contlab.model.expression import names_in
from contlab.model.kinds import FLOW, MAP
from contlab.model.model import Model, expand, kind_of
from contlab.proof import defining_systems
from contlab.proof.balls import Ball, Box, Program, Unproved, outward
from contlab.proof.defining_systems import DefiningSystem
from contlab.proof.krawczyk import NEGLIGIBLE, KrawczykTest
from contlab.proof.orbit import SymbolicOrbit
from contlab.proof.pieces import Pieces
from contlab.proof.terms import Term
from contlab.results import Diagram, Point
from contlab.results.engine import abilities_of

MAX_STATES = 128  # times the period; the balls' matrices are dense, so the work grows as its cube
# By kind of model, the types of point that have a defining system.
_COVERED = {FLOW: ("LP", "BP", "H", "BT"), MAP: ("LP", "BP", "PD", "NS")}
_LOOSER = 100  # an engine's accuracy is that of parameters; states and frequencies may err more
_FLAT = 1e-5  # the accuracy of where along a curve it turns
_WIDEST = 4e-11  # how far an enclosure reaches out for the reported value
_SMALL = 1e-3  # of a quantity's size; an error in a smaller value is measured against this
_ROUNDING = 1e-12  # of the largest state: one that never gets larger stays at zero


class Prover:
    """For the points of one diagram. Its methods need `working_precision`."""

    def __init__(self, diagram: Diagram) -> None:
        self.request, self.model = diagram.request, diagram.model
        self.ranges = {vary.name: vary for vary in self.request.vary}
        self.accuracy = abilities_of(diagram.engine).accuracy
        self.sizes = _state_sizes(diagram)

    def proved(self, point: Point) -> Point:
        """The point with its enclosure; or `Unproved`."""
        definition = self._definition(point)
        orbit = definition.orbit
        system = KrawczykTest(definition.equations, definition.unknowns)
        centre = system.refined(orbit.pieces.guess)
        self._require_same(point, definition, centre, self.accuracy)
        enclosure, solution = self._enclosed(point, definition, system, centre)
        orbit.require_least_period(solution)
        l1_sign = definition.classify(solution)
        if l1_sign and point.l1 is not None and point.l1 * l1_sign < 0:
            raise Unproved("the reported l1 is proved to have the wrong sign")
        facts, parameters = [definition.facts], dict(point.parameters)
        if l1_sign:
            facts.append("l1 < 0" if l1_sign < 0 else "l1 > 0")
        if orbit.totals:
            facts.append("conserved totals as at the start")
        for name, (low, high) in enclosure.items():
            if not low <= parameters[name] <= high:
                parameters[name] = min(max(float(centre[orbit.parameters[name]]), low), high)
                move = abs(parameters[name] - point.parameters[name])
                facts.append(f"{name} corrected by {move:.1e}")
        words = ", ".join(facts)
        return replace(
            point, parameters=parameters, enclosure=enclosure, l1_sign=l1_sign, proof=words
        )

    def at_turn(self, point: Point, turning: str, text: str) -> tuple[float, float]:
        """An expression's value where a Hopf curve turns back in a parameter."""
        self._require_small(point)
        orbit = SymbolicOrbit(self.model, point, list(self.ranges))
        definition = defining_systems.HopfExtreme(orbit, point.omega, turning)
        system = KrawczykTest(definition.equations, definition.unknowns)
        centre = system.refined(orbit.pieces.guess)
        self._require_same(point, definition, centre, _FLAT)
        value = _expression(orbit.pieces, self.model, text, orbit.parameters | orbit.state)
        solution = system.enclosed(centre, {}, orbit.pieces.require_smooth)[1]
        definition.classify(solution)
        return outward(Program([value])(solution)[0])

    def _definition(self, point: Point) -> DefiningSystem:
        kind, names = kind_of(self.model), list(self.ranges)
        if point.type == "BC":
            raise Unproved("it lies on a kink or jump")
        if not kind.discrete and (point.period is not None or self.request.forced):
            raise Unproved("points on the cycles of a flow are not covered")
        if point.type not in _COVERED.get(kind, ()) or (point.type == "BT" and len(names) < 2):
            raise Unproved(f"points of type {point.type} are not covered")
        if point.type == "BP" and (point.period or 1) > 1:
            raise Unproved("branch points of cycles are not covered")
        self._require_small(point)
        orbit = SymbolicOrbit(self.model, point, names if point.type == "BT" else names[:1])
        match point.type:
            case "LP":
                return defining_systems.Fold(orbit)
            case "PD":
                return defining_systems.Flip(orbit)
            case "BT":
                return defining_systems.BogdanovTakens(orbit)
            case "BP":
                return defining_systems.BranchPointOnFace(orbit, self._levels(point))
        return defining_systems.ComplexPair(orbit, point.omega)

    def _require_small(self, point: Point) -> None:
        if (count := len(self.model.states) * int(point.period or 1)) > MAX_STATES:
            what = "states times the period" if (point.period or 1) > 1 else "states"
            raise Unproved(f"too many {what}: {count}, and the limit is {MAX_STATES}")
        if not all(map(math.isfinite, (*point.state.values(), *point.parameters.values()))):
            raise Unproved("its values are not all finite")

    def _levels(self, point: Point) -> dict[str, float]:
        """The states that seem to be at zero, at a bound or at 1."""
        return {
            name: level
            for name, value in point.state.items()
            for level in (1.0, *self.model.bounds.get(name, ()), 0.0)
            if math.isfinite(level) and self._state_error(name, value, level) <= self.accuracy
        }

    def _state_error(self, name: str, reported: float, true: float) -> float:
        return abs(reported - true) / max(abs(true), _SMALL * self.sizes[name]) / _LOOSER

    def _size(self, name: str, value: float) -> float:
        """What a parameter's error is measured against."""
        vary = self.ranges[name]
        if not vary.low <= 0 <= vary.high:
            return abs(value) or vary.high - vary.low
        return max(
            abs(value), (vary.high - vary.low) * (1 if self._is_zero(name, value) else _SMALL)
        )

    def _is_zero(self, name: str, value: float) -> bool:
        return abs(value) < NEGLIGIBLE * min(self.ranges[name].high - self.ranges[name].low, 1)

    def _require_same(
        self, point: Point, definition: DefiningSystem, centre: Box, accuracy: float
    ) -> None:
        orbit, box, errors = definition.orbit, _on_face(definition, centre), []
        for name, unknown in orbit.parameters.items():
            true, reported = float(box[unknown]), point.parameters[name]
            errors.append((name, true, abs(reported - true) / self._size(name, true)))
        for name, ball in zip(orbit.state, Program([*orbit.state.values()])(box), strict=True):
            true = float(ball)
            errors.append((name, true, self._state_error(name, point.state[name], true)))
        if definition.omega is not None and point.omega:
            true = float(box[definition.omega])
            errors.append(("omega", true, abs(true / point.omega - 1) / _LOOSER))
        for name, true, error in errors:
            if not error <= accuracy:
                raise Unproved(
                    f"it is displaced: Newton's method moves {name} to {true:.12g}, "
                    "which is further than the engine's accuracy"
                )

    def _enclosed(
        self, point: Point, definition: DefiningSystem, system: KrawczykTest, centre: Box
    ) -> tuple[dict[str, tuple[float, float]], Box]:
        """Each parameter's ends, inside a box with one solution, and a tight box around that."""
        unknowns, pieces = definition.orbit.parameters, definition.orbit.pieces
        zeros = [name for name, x in unknowns.items() if self._is_zero(name, float(centre[x]))]
        ends, radii = {}, {}
        for name, unknown in unknowns.items():
            middle, reported = centre[unknown], point.parameters[name]
            size = self._size(name, 0.0) if name in zeros else abs(float(middle))
            low, high = outward(middle + arb(0, size * sys.float_info.epsilon))
            if abs(reported - float(middle)) <= _WIDEST * size:
                low, high = min(low, reported), max(high, reported)
            # Twice as far, which leaves room for the decimals of these floats too.
            ends[name], radii[unknown] = (low, high), 2 * (arb(high) - arb(low))
        box, tight = system.enclosed(
            centre, radii, lambda box: pieces.require_smooth(_on_face(definition, box))
        )
        for name, (low, high) in ends.items():
            inner, outer = tight[unknowns[name]], box[unknowns[name]]
            lowest, highest = outward(inner)
            if not (low <= lowest and highest <= high and low in outer and high in outer):
                raise Unproved("it is too ill-conditioned for a narrow enclosure")
        if zeros:
            plain = {x: arb(0 if abs(c) < NEGLIGIBLE else float(c)) for x, c in centre.items()}
            if all(plain[x] in box[x] for x in box) and system.is_solved_by(plain):
                ends |= dict.fromkeys(zeros, (0.0, 0.0))
        return ends, _on_face(definition, tight)


def of_parameters(model: Model, text: str) -> tuple[float, float]:
    """The value of an expression in the model's parameters."""
    pieces = Pieces()
    value = _expression(pieces, model, text, {})
    pieces.require_smooth({})
    return outward(Program([value])({})[0])


def _expression(pieces: Pieces, model: Model, text: str, unknowns: Mapping[str, Term]) -> Term:
    tree = expand(model, text)
    fixed = names_in(tree) - {*unknowns, "pi"}
    return pieces.term(tree, {x: pieces.exact(model.parameters[x]) for x in fixed} | dict(unknowns))


def _on_face(definition: DefiningSystem, box: Box) -> dict[Term, Ball]:
    levels = Program([*definition.face.values()])({})
    return {**box, **dict(zip(definition.face, levels, strict=True))}


def _state_sizes(diagram: Diagram) -> dict[str, float]:
    """How large each state gets. One that stays at zero is judged by the others."""
    sizes = {
        name: max((float(abs(b.state[name]).max()) for b in diagram.branches if len(b)), default=0)
        for name in diagram.model.states
    }
    largest = max(sizes.values())
    largest = largest if largest > _ROUNDING else 1.0
    return {name: size if size > _ROUNDING * largest else largest for name, size in sizes.items()}
