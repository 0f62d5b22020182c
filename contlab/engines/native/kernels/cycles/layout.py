"""Where things lie in the arrays of a `Collocation`, and making those arrays."""

import numpy as np

from contlab.engines.native.kernels.curve import Collocation, Linearisation
from contlab.engines.native.kernels.cycles.radau import DEGREE
from contlab.jit.language import LANES, Floats

# The rows of `Collocation.charts`.
CHART_FACE, CHART_SIGN = 0, 1

# Every kind of cycle has this many scalars after its orbit: FIRST, SECOND and LOG_PERIOD.
ORBIT_SCALARS = 3
# The columns of `Linearisation.flows` and `.stages` are derivatives by the interval's start (n)
# and by those scalars, and then the following, all counted from n.
END, END_RATE, FLOW_COLUMNS = range(ORBIT_SCALARS, ORBIT_SCALARS + 3)
RISE, STAGE_COLUMNS = range(ORBIT_SCALARS, ORBIT_SCALARS + 2)

# A row of `Linearisation.records` holds a piece's phase and width, its values node by node, and
# then its Jacobian.
PHASE, WIDTH, VALUES = range(3)
# The entries of `Linearisation.outcome`.
PIECES, STAGE_ERROR, OUTCOMES = range(3)

_SPARE_RECORDS = 8  # for the pieces that kinks cut off


def new_collocation(
    mesh: Floats,
    charts: Floats,
    has_exponents: bool,
    invaders: Floats,
    limits: Floats,
    time_span: float,
    difference: float,
    conditions: Floats,
) -> Collocation:
    """From the fields of the same names, and with room for a linearisation, which is all zero."""
    intervals, n = len(mesh) - 1, charts.shape[1]
    last = Linearisation(
        origin=np.zeros(intervals * n + ORBIT_SCALARS),
        settled=np.zeros(intervals * n + ORBIT_SCALARS),
        stages=np.zeros((-(-intervals // LANES), DEGREE * n, (n + STAGE_COLUMNS) * LANES)),
        flows=np.zeros((intervals, n, n + FLOW_COLUMNS)),
        records=np.zeros((intervals + _SPARE_RECORDS, VALUES + (DEGREE + 1 + n) * n)),
        outcome=np.zeros(OUTCOMES),
    )
    return Collocation(
        mesh, charts, has_exponents, invaders, limits, time_span, difference, conditions, last
    )
