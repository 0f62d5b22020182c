"""Following a curve in one direction to its end, leg by leg, through branch points and kinks."""

from dataclasses import dataclass, field, replace

import numpy as np

from contlab.engines.pycont import leg
from contlab.engines.pycont.branch_points import across, fitted, ray
from contlab.engines.pycont.curves import Curve, Row, new_curve
from contlab.engines.pycont.equations import Array
from contlab.engines.pycont.frame import Frame
from contlab.engines.pycont.locate import Found, Locator, critical_eigenvalue
from contlab.engines.pycont.walls import Wall

SAME_POINT = 1e-6
_MAX_LEGS = 100
_PAST_KINK = 1e-6


@dataclass(frozen=True, eq=False)
class Sample:
    """A row of the result, in the user's units."""

    frame: Frame
    position: Array
    stable: bool
    type: str = ""
    varied: int = 0  # "UZ", "min" and "max": the index of the parameter that is meant
    eigenvalue: complex = 0  # "H", "NS" and "PD"
    direction: Array | None = None  # "BP": the tangent on arrival

    def is_at(self, other: "Sample") -> bool:
        return self.frame.distance(self.position, other.position) < SAME_POINT


@dataclass
class Arm:
    """One direction of a branch."""

    samples: list[Sample] = field(default_factory=list)
    wall: Wall = field(default_factory=lambda: Wall("step-limit"))
    doubts: list[tuple[str, Array]] = field(default_factory=list)


Departure = tuple[Curve, Row] | Wall  # a wall if the curve cannot be followed that way


def follow(departure: Departure, home: Sample, levels: list[tuple[int, float]]) -> Arm:
    """After Ctrl-C, the arm so far, whose wall says so."""
    arm = Arm()
    try:
        _extend(arm, departure, home, levels)
    except KeyboardInterrupt:
        arm.wall = Wall("interrupted")
    return arm


def _extend(arm: Arm, departure: Departure, home: Sample, levels: list[tuple[int, float]]) -> None:
    previous = home
    for _ in range(_MAX_LEGS):
        if isinstance(departure, Wall):
            break
        curve, first = departure
        frame = curve.frame
        run = leg.run(curve, first, frame.point(home.position))
        locator = Locator(curve, levels)
        arm.samples += [_sample(curve, found) for found in locator.annotate(run.rows)]
        arm.doubts += [(doubt, frame.reported(row.point)) for doubt, row in locator.doubts]
        if curve.kind == "equilibrium":
            arm.doubts += _undecided(frame, run.rows)
        landing = replace(arm.samples[-1], position=frame.reported(run.landing))
        departure = run.wall
        if previous.type == "BP":
            arm.doubts += _hidden_beside(previous, first)
        if run.rough:
            doubt = "the branch point is degenerate, and is located only roughly"
            arm.doubts.append((doubt, landing.position))
        if run.wall.kind == "BP":
            direction = run.rows[-1].tangent * frame.stretch(landing.position)
            landing = replace(landing, type="BP", stable=False, direction=direction)
            arm.doubts += _hidden_beside(landing, run.rows[-1])
            departure = Wall("closed") if landing.is_at(home) else _onwards(landing)
        elif run.wall.kind == "BT":
            landing = replace(landing, type="BT", stable=False)
        elif run.wall.kind == "kink" and curve.kind == "equilibrium":
            landing = replace(landing, type="BC" if _bends(frame, run) else "")
            departure = _past_kink(frame, run)
        arm.samples.append(previous := landing)
    arm.wall = departure if isinstance(departure, Wall) else arm.wall


def depart(kind: str, frame: Frame, point: Array, tangent: Array) -> Departure:
    """From a regular point of a curve."""
    curve = new_curve(kind, frame, point)
    curve.anchor(point)
    row = curve.settle(point, tangent)
    return Wall("failure") if row is None else (curve, row)


def switch(at: Sample, sign: int) -> Departure:
    """From a branch point, onto one side of the branch that it was not found on."""
    assert at.direction is not None
    point = at.frame.point(at.position)
    tangent = at.direction / at.frame.stretch(at.position)
    normal = sign * across(at.frame, point, tangent)
    # On a kink the first estimate may belong to the other side's piece, and the second will not.
    estimate = ray(at.frame, point, normal, tangent)
    return _leave(at, normal if estimate is None else estimate, tangent)


def _onwards(at: Sample) -> Departure:
    assert at.direction is not None
    point = at.frame.point(at.position)
    tangent = at.direction / at.frame.stretch(at.position)
    other = ray(at.frame, point, across(at.frame, point, tangent), tangent)
    return _leave(at, tangent, across(at.frame, point, tangent) if other is None else other)


def _leave(at: Sample, towards: Array, other: Array) -> Departure:
    tangent = ray(at.frame, at.frame.point(at.position), towards, other)
    direction = (towards if tangent is None else tangent) * at.frame.stretch(at.position)
    frame = fitted(at.frame, at.position, direction)
    at_zero = at.position[: frame.size] == 0
    for _ in range(12):
        point, tangent = frame.point(at.position), direction / frame.stretch(at.position)
        tangent /= np.linalg.norm(tangent)
        guess = point + leg.CLEARANCE * tangent
        if not frame.contains(guess, 1e-3 * leg.CLEARANCE):
            return _wall_outside(frame, guess)
        departure = depart("equilibrium", frame, guess, tangent)
        if not isinstance(departure, Wall) and departure[1].tangent @ tangent > 0.95:
            reached = departure[1].point
            if np.linalg.norm(reached - guess) < 0.1 * leg.CLEARANCE:
                return departure if frame.contains(reached) else _wall_outside(frame, reached)
        # At a pitchfork, only trial shows the scale of the states that leave zero.
        frame = replace(frame, scale=np.where(at_zero, frame.scale / 10, frame.scale))
    return Wall("failure")


def _wall_outside(frame: Frame, point: Array) -> Wall:
    low, high = frame.box
    index = int(np.maximum(low - point, point - high).argmax())
    return Wall("bounds" if index < frame.size else "range", frame.equations.names[index])


def _sides(run: leg.Leg) -> tuple[Array, Array]:
    assert run.wall.normal is not None
    aside = 1e-3 * _PAST_KINK * run.wall.normal
    return run.landing + aside, run.landing - aside


def _bends(frame: Frame, run: leg.Leg) -> bool:
    """False at a kink that has no effect here, such as one in the unused argument of a min."""
    before, after = (
        np.column_stack([frame.jacobian(side), frame.residual(side)]) for side in _sides(run)
    )
    return not (np.abs(after - before) <= 1e-6 * np.abs(before).max(axis=1, keepdims=True)).all()


def _past_kink(frame: Frame, run: leg.Leg) -> Departure:
    before, after = _sides(run)
    if not np.isfinite(jacobian := frame.jacobian(after)).all():
        return run.wall
    tangent = np.linalg.svd(jacobian)[2][-1]
    tangent *= np.sign(tangent @ (after - before))
    guess = after + _PAST_KINK * tangent
    if not frame.contains(guess):
        return _wall_outside(frame, guess)
    departure = depart("equilibrium", frame, guess, tangent)
    if isinstance(departure, Wall) or np.linalg.norm(departure[1].point - guess) > _PAST_KINK / 10:
        return run.wall
    return departure


def _sample(curve: Curve, found: Found) -> Sample:
    frame, row = curve.frame, found.row
    position = frame.reported(row.point)
    if found.type == "UZ":
        position[frame.size + found.varied] = found.value
    eigenvalue: complex = -1 if found.type == "PD" else 0
    if found.type in ("H", "NS"):
        eigenvalue = frame.rate * (critical_eigenvalue(row, frame.equations.is_map) or 0)
    critical = found.type in ("LP", "H", "PD", "NS", "BT")
    stable = not critical and _is_stable(curve, row)
    return Sample(frame, position, stable, found.type, found.varied, eigenvalue)


def _is_stable(curve: Curve, row: Row) -> bool:
    """Leaving out the eigenvalues that define a fold or Hopf curve."""
    defining: list[complex] = [0] if curve.kind == "fold" else []
    if curve.kind == "hopf":
        omega = np.sqrt(abs(np.sinh(row.point[-1])))
        defining = [1j * omega, -1j * omega]
    eigenvalues, growth = row.eigenvalues, row.growth
    for value in defining:
        nearest = np.abs(eigenvalues - value).argmin()
        eigenvalues, growth = np.delete(eigenvalues, nearest), np.delete(growth, nearest)
    return bool((growth < 0).all())


def _hidden_beside(at: Sample, row: Row) -> list[tuple[str, Array]]:
    """Between a branch point and the nearest row, only its own zero eigenvalue may move off."""
    frame = at.frame
    jacobian = frame.jacobian(frame.point(at.position))[:, : frame.size]
    if np.isfinite(jacobian).all():
        others = np.array(sorted(np.linalg.eigvals(jacobian), key=abs)[1:])
        unstable = (np.abs(others + 1) > 1 if frame.equations.is_map else others.real > 0).sum()
        if 0 <= row.unstable - unstable <= 1:
            return []
    return [("another special point is too close to the branch point to locate", at.position)]


def _undecided(frame: Frame, rows: list[Row]) -> list[tuple[str, Array]]:
    neutral = [row for row in rows if row.neutral]
    if not neutral or np.linalg.norm(neutral[0].point - neutral[-1].point) < 0.1:
        return []
    doubt = "an eigenvalue stays critical to rounding error, so points may be missed on a stretch"
    return [(doubt, frame.reported(neutral[0].point))]
