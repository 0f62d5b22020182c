"""The curves F(u) = 0 that the tracer follows, as plain data that compiled code can read.

The unknowns u begin with the orbit (n states, times the period for a cycle of a map) and the two
parameters. With D the Jacobian of a flow, or the monodromy matrix of a map less the identity:

    kind         further unknowns   equations besides the orbit's own
    EQUILIBRIUM  none               the second parameter is held
    FOLD         v                  D v = 0
    FLIP         v                  D v = -2 v
    PAIR         kappa, v, w        D v = w, and D w = -kappa v (flow) or -kappa (v + w) (map)
    BRANCH       beta, psi          psi annuls the Jacobian, parameter column included

PAIR is a Hopf point with kappa = omega^2, or a Neimark-Sacker point with kappa = 2 - 2 cos(theta).
It stays regular where the two eigenvalues meet. BRANCH is Moore's system: the orbit's equations
are unfolded by beta, and a true branch point has beta = 0.

For a periodic orbit of a flow, the orbit is the states at the points of a mesh, `period` counts
those, and the logarithm of the period in time follows the parameters:

    CYCLE        none               also UNTESTED, on which no multipliers are computed
    CYCLE_FOLD   tau, v             v closes when the period changes by tau
    CYCLE_FLIP   v                  v closes with its sign changed
    CYCLE_PAIR   kappa, v, w        as PAIR for a map

Its remaining equations, which fix the phase and normalise, are linear and given in `anchors`.
"""

from typing import NamedTuple

from contlab.numerics.jit import Floats, Integers

EQUILIBRIUM, FOLD, FLIP, PAIR, BRANCH = range(5)
CYCLE, UNTESTED, CYCLE_FOLD, CYCLE_FLIP, CYCLE_PAIR = range(5, 10)


class System(NamedTuple):
    """A compiled model; `contlab.model.compiled` describes its functions and their inputs."""

    n: int
    discrete: bool
    switches: int
    entries: int  # how many of `rows` and `columns` belong to the equations
    first: Integers  # plans, as `contlab.model.machine` describes them
    second: Integers
    third: Integers
    eigensolver: int  # address of LAPACK's dgeev
    rows: Integers
    columns: Integers
    inputs: Floats
    outputs: Floats


class Methods(NamedTuple):
    """Addresses of the kernels through which alone the tracer knows a curve's equations."""

    correct: int  # (curve, u, direction, reach, tangent): Newton's method; returns 1 on success
    measure: int  # (curve, u, tangent, values, noise): the test functions
    reframe: int  # (curve, u, tangent): fit scales and anchors, say if u changed; 0 for cycles
    # What the first two need for cycles, by address for the same reason as in `call_kernel`.
    sweep: int = 0
    solve: int = 0


class Curve(NamedTuple):
    system: System
    methods: Methods
    kind: int
    period: int
    held: float  # EQUILIBRIUM: the second parameter. Cycles: the span of t, or 0 if unforced
    # A typical size of the eigenvalues of D. Cycles: the step of the differences that stand for
    # second derivatives, which only steer Newton's method.
    rate: float
    # A parameter's scale is its size plus its floor, but no more than its ceiling.
    floors: tuple[float, float]
    ceilings: tuple[float, float]
    sides: Floats  # (period, switches): the piece of each kink that is being followed
    unit: Floats  # (n,): the states' sizes where the curve starts
    scale: Floats  # the size of each unknown; it changes along the curve
    resolvable: Floats  # the least scales at which rounding does not upset Newton's method
    anchors: Floats  # (2, unknowns): the normalisations of v or psi; they change too
    # Each crossing of u[level_indices[k]] through level_values[k] is an event.
    level_indices: Integers
    level_values: Floats
    # Cycles alone: the mesh from 0 to 1; for each state a face and a sign, such that the unknown
    # is log(sign (x - face)), or x itself if the sign is 0; and the last collocation values.
    mesh: Floats
    charts: Floats
    stages: Floats


class Position(NamedTuple):
    """A point of a curve, with its test functions.

    The tests are, in order: n growth rates from the largest down (NaN in the place of critical
    eigenvalues), the normal-form coefficient, the switching functions, the levels, and the two
    parameters' components of the tangent. A test within its `noise` of zero has no sign.
    """

    u: Floats
    tangent: Floats  # of unit length when divided by the scale
    values: Floats
    slopes: Floats
    noise: Floats
