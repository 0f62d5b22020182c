"""An orbit on a fixed mesh, made into a curve for the tracer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from contlab.engines.native.cycles.orbit import Heading, Orbit, Profile
from contlab.engines.native.kernels.curve import (
    CYCLE_FLIP,
    CYCLE_FOLD,
    CYCLE_PAIR,
    Collocation,
    Curve,
    Methods,
    Position,
    Sweep,
)
from contlab.engines.native.kernels.cycles.collocation import exact_flows, first_sweep
from contlab.engines.native.kernels.cycles.cyclic import solve_cyclic
from contlab.engines.native.kernels.cycles.examining import examine
from contlab.engines.native.kernels.cycles.floquet import measure
from contlab.engines.native.kernels.cycles.frame import (
    anchor_at,
    fill_phase_weights,
    fill_scales,
    node_widths,
)
from contlab.engines.native.kernels.cycles.newton import ROUGH, correct, vector_count
from contlab.engines.native.kernels.cycles.profile import seed_stages
from contlab.engines.native.kernels.cycles.radau import DEGREE
from contlab.engines.native.kernels.tracer import new_position
from contlab.engines.native.workspace import Level, Workspace
from contlab.jit.language import LANES, Floats
from contlab.jit.library import address_of

# The scalar unknowns, as `Level.unknown` and `Task.held` count them.
FIRST, SECOND, LOG_PERIOD, KAPPA = range(4)

_SPARE_RECORDS = 8  # for the pieces that kinks cut off
_DIFFERENCE = 1e-4
# An orbit that only just crosses a kink must do so on both sides of a difference.
_GRAZING_DIFFERENCE = 1e-6


class Unsolvable(Exception):
    """Collocation fails on this orbit."""


@dataclass(frozen=True)
class Task:
    """Which curve of orbits is being followed."""

    kind: int
    held: tuple[int, ...]  # scalars that keep their values; a forced orbit holds one more
    levels: Sequence[Level] = ()


class Frame:
    def __init__(
        self, workspace: Workspace, task: Task, orbit: Orbit, like: Profile | None = None
    ) -> None:
        """`like` is the same orbit on another mesh, if that is known."""
        self.workspace, self.task, self.orbit = workspace, task, orbit
        self.size, self.vectors = orbit.nodes.size, vector_count(task.kind)
        self.curve, self.u = curve_for(workspace, task, orbit)
        if like and like.orbit.charts is orbit.charts:
            seed_stages(self.curve, like.edges, like.powers)
        if not first_sweep(self.curve, self.u, ROUGH / 10):
            raise Unsolvable
        if self.vectors and workspace.system.switches and self.profile(self.u).grazes():
            self.curve = self.curve._replace(rate=_GRAZING_DIFFERENCE)
        self._anchor()

    def position(self, heading: Heading) -> Position:
        at = new_position(self.curve)
        at.u[:], at.tangent[: self.size] = self.u, heading.nodes.ravel()
        at.tangent[self.size : self.size + 3] = heading.scalars
        return at

    def direction(self, heading: Heading) -> Floats:
        return self.position(heading).tangent

    def heading(self, tangent: Floats) -> Heading:
        vector = tangent[: self.size + 3].copy()
        return Heading(vector[:-3].reshape(self.orbit.nodes.shape), vector[-3:])

    def dot(self, a: Heading, b: Heading) -> float:
        return float(self.direction(a) / self.curve.scale @ (self.direction(b) / self.curve.scale))

    def profile(self, u: Floats) -> Profile:
        old, size, u = self.orbit, self.size, u[: self.size + 4].copy()
        period = old.period if LOG_PERIOD in self.task.held else math.exp(u[size + LOG_PERIOD])
        kappa = float(u[size + KAPPA]) if self.task.kind == CYCLE_PAIR else old.kappa
        nodes, parameters = u[:size].reshape(old.nodes.shape), u[size : size + 2]
        orbit = Orbit(old.mesh, old.charts, nodes, parameters, period, old.sizes, old.turns, kappa)
        profile = Profile(orbit, *examine(self.curve, u, orbit.units, orbit.swings, period))
        if not len(profile.powers):
            raise Unsolvable
        return profile

    def _flows(self) -> Floats:
        if not len(flows := exact_flows(self.curve, self.u)):
            raise Unsolvable
        return flows

    def eigenfunctions(self, kind: int) -> tuple[Floats, float]:
        """v, and w for a pair, as (vectors, intervals, n), by inverse iteration; and tau."""
        (count, n), flows = self.orbit.nodes.shape, self._flows()
        widths = node_widths(self.orbit.charts, self.orbit.units, self.orbit.swings)
        parts = 2 if kind == CYCLE_PAIR else 1
        free_period = int(kind == CYCLE_FOLD and not self.workspace.forced)
        blocks = np.zeros((count, parts * n, parts * n + free_period))
        for part in range(parts):
            own = slice(part * n, (part + 1) * n)
            blocks[:, own, own] = flows[:, :, :n] * widths / widths[:, None]
        dense = np.zeros((free_period, count * parts * n + free_period))
        if free_period:
            blocks[:, :, n] = flows[:, :, n + 2] / widths
            dense[0, :-1] = self._phase_weights() * np.tile(widths, count)
        kappa = self.orbit.kappa
        closing = {CYCLE_FOLD: [[1]], CYCLE_FLIP: [[-1]], CYCLE_PAIR: [[1, 1], [-kappa, 1 - kappa]]}
        closure = np.kron(np.array(closing[kind], dtype=float), np.eye(n))
        solutions = _uneven(dense.shape[1])[None].copy()
        solve_cyclic(blocks, closure, dense, solutions)
        solution = solutions[0] / np.sqrt((solutions[0] ** 2).mean())
        if not np.isfinite(solution).all():
            raise Unsolvable
        vectors = solution[: count * parts * n].reshape(count, parts, n).transpose(1, 0, 2)
        return vectors * widths, float(solution[-1]) * free_period

    def across(self, heading: Heading) -> Heading:
        """At a crossing of two branches, the direction in their plane square to `heading`."""
        n, size, scale = self.workspace.n, self.size, self.curve.scale
        blocks = self._flows()[:, :, : n + 3] * np.append(scale[:n], scale[size:]) / scale[:n, None]
        dense = np.vstack([self.curve.anchors[:, :-1] * scale, self.direction(heading) / scale])
        solutions = np.ones((1, size + 3))
        for _ in range(2):  # the second time leaves exactly zero the states that take no part
            solutions = _uneven(size + 3) * np.abs(solutions / np.abs(solutions).max())
            solve_cyclic(np.ascontiguousarray(blocks), np.eye(n), dense, solutions)
        return self.heading(solutions[0] / np.linalg.norm(solutions[0]) * scale)

    def _phase_weights(self) -> Floats:
        weights = np.empty(self.size)
        fill_phase_weights(self.curve, weights)
        return weights

    def _anchor(self) -> None:
        """The linear equations: the phase, the scalars that are held, and normalisations."""
        size, u, scale = self.size, self.u, self.curve.scale
        rows = iter(self.curve.anchors)
        if not self.workspace.forced:
            fill_phase_weights(self.curve, next(rows))
        for scalar in self.task.held:
            next(rows)[size + scalar] = 1 / scale[size + scalar]
        if self.vectors:
            vectors, tau = self.eigenfunctions(self.task.kind)
            start = len(u) - self.vectors * size
            u[start:] = vectors.ravel()
            v, weights = slice(start, start + size), 1 / scale[:size] ** 2
            next(rows)[v] = u[v] * weights
            if self.task.kind == CYCLE_PAIR:
                w = u[start + size :]
                next(rows)[v] = (
                    w - (w * weights @ u[v]) / (u[v] * weights @ u[v]) * u[v]
                ) * weights
            elif self.task.kind == CYCLE_FOLD and self.workspace.forced:
                next(rows)[size + KAPPA] = 1.0
            elif self.task.kind == CYCLE_FOLD:
                next(rows)[v] = self._phase_weights()
            if self.task.kind == CYCLE_FOLD:
                u[size + KAPPA] = tau
        anchor_at(self.curve, u)
        if self.task.kind == CYCLE_FOLD:
            self.curve.anchors[-1, -1] = 0.0


def curve_for(workspace: Workspace, task: Task, orbit: Orbit) -> tuple[Curve, Floats]:
    """The curve, with no anchors yet, and the orbit as its unknowns."""
    (count, n), size, vectors = orbit.nodes.shape, orbit.nodes.size, vector_count(task.kind)
    scalars = 4 if task.kind in (CYCLE_FOLD, CYCLE_PAIR) else 3
    u = np.zeros(size + scalars + vectors * size)
    u[:size] = orbit.nodes.ravel()
    u[size : size + 2], u[size + LOG_PERIOD] = orbit.parameters, math.log(orbit.period)
    if scalars > KAPPA:
        u[size + KAPPA] = orbit.kappa

    last = Sweep(
        origin=np.zeros(size + 3),
        settled=np.zeros(size + 3),
        stages=np.zeros((-(-count // LANES), DEGREE * n, (n + 4) * LANES)),
        flows=np.zeros((count, n, n + 5)),
        records=np.zeros((count + _SPARE_RECORDS, 2 + (DEGREE + 1 + n) * n)),
        outcome=np.zeros(2),
    )
    levels = [(size + level.unknown, level.value) for level in task.levels]
    curve = Curve(
        system=workspace.system,
        methods=_methods(),
        kind=task.kind,
        period=count,
        held=orbit.turns * workspace.model.period if workspace.forced else 0.0,
        rate=_DIFFERENCE,
        floors=workspace.floors,
        ceilings=workspace.ceilings,
        sides=workspace.limits[None].astype(float),
        unit=np.empty(n),
        scale=np.empty(len(u)),
        resolvable=np.zeros(0),
        anchors=np.zeros((scalars - 1, len(u) + 1)),
        levels=np.array(levels, dtype=float).reshape(-1, 2),
        face=workspace.faces.unwatched,
        collocation=Collocation(orbit.mesh, orbit.charts, last),
    )
    fill_scales(curve, orbit.units, orbit.swings, orbit.parameters)
    return curve, u


@cache
def _methods() -> Methods:
    return Methods(address_of(correct), address_of(measure), reframe=0)


@cache
def _uneven(count: int) -> Floats:
    """A fixed vector that no eigenfunction is likely to be at right angles to."""
    return np.cos(2.4 * np.arange(count) ** 1.5)
