"""Giving an orbit a mesh that fits it, and each state its chart."""

from contlab.engines.native.cycles.orbit import Heading, Orbit, Profile, stretches
from contlab.engines.native.kernels.cycles.charts import best_charts
from contlab.engines.native.kernels.cycles.mesh import better_mesh, interpolated
from contlab.engines.native.workspace import Workspace

MOST_INTERVALS = 3000
REFINEMENT = 1.0  # multiplies the number of intervals, to show how time and error depend on it


def refitted(profile: Profile, heading: Heading, fineness: float) -> tuple[Orbit, Heading]:
    """On the mesh that meets the profile's demands."""
    old = profile.orbit
    mesh = better_mesh(profile.edges, profile.demands, fineness, REFINEMENT, MOST_INTERVALS)
    phases, rest = mesh[:-1], (old.parameters, old.period, old.sizes, old.turns, old.kappa)
    orbit = Orbit(mesh, old.charts, profile.at(phases), *rest)
    return orbit, Heading(interpolated(old.mesh, heading.nodes, phases), heading.scalars)


def in_best_charts(workspace: Workspace, orbit: Orbit, heading: Heading) -> tuple[Orbit, Heading]:
    span = orbit.turns * (workspace.model.period or 0.0)
    charts, unchanged = best_charts(
        workspace.system, orbit.charts, orbit.mesh, orbit.nodes, orbit.parameters, span
    )
    if unchanged:
        return orbit, heading
    moved = orbit.recharted(charts)
    ratios = stretches(orbit.charts, orbit.nodes) / stretches(charts, moved.nodes)
    return moved, Heading(heading.nodes * ratios, heading.scalars)
