"""All that a walk wants to know of each orbit, in one call."""

from contlab.engines.native.kernels.curve import Curve
from contlab.engines.native.kernels.cycles.collocation import exact_records
from contlab.engines.native.kernels.cycles.mesh import demand
from contlab.engines.native.kernels.cycles.profile import polynomials
from contlab.jit.language import Matrix, Stack, Vector
from contlab.jit.library import kernel


@kernel
def summarise_orbit(
    curve: Curve, u: Vector, units: Vector, swings: Vector, period: float
) -> tuple[Vector, Stack, Matrix, Vector, float]:
    """What `polynomials` and `demand` give; no powers if collocation fails."""
    records, charts = exact_records(curve, u), curve.collocation.charts
    edges, powers, extremes = polynomials(records, charts, units)
    demands, most = demand(curve.system.eigensolver, records, powers, charts, units, swings, period)
    return edges, powers, extremes, demands, most
