"""A periodic orbit: its values on a mesh, and the polynomials between them."""

from dataclasses import dataclass, field, replace

import numpy as np

from contlab.engines.native.kernels.cycles.charts import LOWEST_LOGARITHM, measure_orbit
from contlab.engines.native.kernels.cycles.layout import CHART_SIGN
from contlab.engines.native.kernels.cycles.profile import sample, values_at
from contlab.jit.language import Floats


def to_states(charts: Floats, values: Floats) -> Floats:
    faces, signs = charts
    gaps = np.exp(np.clip(values, LOWEST_LOGARITHM, -LOWEST_LOGARITHM))
    return np.where(signs == 0, values, faces + signs * gaps)


def to_values(charts: Floats, states: Floats) -> Floats:
    faces, signs = charts
    gaps = np.maximum(signs * (states - faces), np.exp(LOWEST_LOGARITHM))
    return np.where(signs == 0, states, np.log(gaps))


def stretches(charts: Floats, values: Floats) -> Floats:
    """The derivative of each state by its value in the chart."""
    return np.where(charts[CHART_SIGN] == 0, 1.0, to_states(charts * [[0], [1]], values))


@dataclass(slots=True)
class Direction:
    """A direction along a curve of orbits."""

    nodes: Floats
    scalars: Floats  # the two parameters, and the logarithm of the period

    def __neg__(self) -> "Direction":
        return self.times(-1)

    def times(self, factor: float) -> "Direction":
        return Direction(factor * self.nodes, factor * self.scalars)


@dataclass(slots=True)
class Orbit:
    mesh: Floats  # phases from 0 to 1
    charts: Floats  # as in `Curve`
    nodes: Floats  # (intervals, n), in the charts
    parameters: Floats
    period: float
    sizes: Floats  # (n,): a change in each state that would matter
    turns: int = 1  # how many periods of the forcing, or of the orbit that it was doubled from
    kappa: float = 0.0
    units: Floats = field(init=False)  # `sizes`, in the charts
    swings: Floats = field(init=False)  # half of each state's range, in the charts
    amplitude: float = field(init=False)  # the largest ratio of those two

    def __post_init__(self) -> None:
        self.units, self.swings, self.amplitude = measure_orbit(self.charts, self.nodes, self.sizes)

    def moved(self, direction: Direction, distance: float) -> "Orbit":
        return replace(
            self,
            nodes=self.nodes + distance * direction.nodes,
            parameters=self.parameters + distance * direction.scalars[:2],
            period=self.period * float(np.exp(distance * direction.scalars[2])),
        )

    def recharted(self, charts: Floats) -> "Orbit":
        kept = (charts == self.charts).all(axis=0)
        nodes = np.where(kept, self.nodes, to_values(charts, to_states(self.charts, self.nodes)))
        return replace(self, charts=charts, nodes=nodes)

    def repeated(self) -> "Orbit":
        """The same orbit, gone round twice."""
        return replace(
            self,
            mesh=np.append(self.mesh[:-1], 1 + self.mesh) / 2,
            nodes=np.tile(self.nodes, (2, 1)),
            period=2 * self.period,
            turns=2 * self.turns,
        )


@dataclass(slots=True, eq=False)
class Profile:
    """An orbit at every phase; `numerics.cycles.profile` says what its edges and powers are."""

    orbit: Orbit
    edges: Floats
    powers: Floats
    extremes: Floats  # each state's least and greatest value
    demands: Floats  # how many intervals each piece should become
    strain: float  # the most of those

    def at(self, phases: Floats) -> Floats:
        """Values in the orbit's charts."""
        return values_at(self.edges, self.powers, phases)

    def sampled(self, count: int) -> tuple[Floats, Floats]:
        """Times and states, closest together where the mesh is."""
        tables = np.empty((1 + len(self.orbit.sizes), 1, count))
        self.sample_into(tables, 0)
        return tables[0, 0], tables[1:, 0].T

    def sample_into(self, tables: Floats, row: int) -> None:
        """Times in that row of the first table, and a state in that of each other."""
        orbit = self.orbit
        sample(
            self.edges,
            self.powers,
            orbit.mesh,
            orbit.charts,
            orbit.units,
            orbit.period,
            tables,
            row,
        )

    def slowest_phase(self) -> float:
        """Where the states change least for their ranges, as beside a saddle."""
        orbit = self.orbit
        values, slopes = self.powers[:, :, 0], self.powers[:, :, 1]
        speeds = slopes / np.diff(self.edges)[:, None] * stretches(orbit.charts, values)
        ranges = np.maximum(self.extremes[1] - self.extremes[0], 1e-300)
        return float(self.edges[np.abs(speeds / ranges).max(axis=1).argmin()])

    def grazes(self) -> bool:
        """Whether the orbit crosses a kink and comes back within an interval or two."""
        crossings = np.flatnonzero(~np.isin(self.edges, self.orbit.mesh))
        return bool((np.diff(crossings, append=crossings[:1] + len(self.powers)) < 4).any())

    def is_like(self, other: "Profile", tolerance: float) -> bool:
        """Whether the two have one period and the same extremes, whatever their phases."""
        reach = self.extremes[1] - self.extremes[0] + self.orbit.sizes
        return bool(
            abs(other.orbit.period / self.orbit.period - 1) < tolerance
            and (np.abs(other.extremes - self.extremes) < tolerance * reach).all()
        )
