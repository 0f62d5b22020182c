"""The curves F(u) = 0 that the tracer follows, as plain data that compiled code can read.

The unknowns u begin with the orbit (n states, times the period for a cycle of a map) and the two
parameters. With D the Jacobian of a flow, or the monodromy matrix of a map less the identity:

    kind         further unknowns   equations besides the orbit's own
    EQUILIBRIUM  none               the second parameter is held
    FOLD         v                  D v = 0
    FLIP         v                  D v = -2 v
    PAIR         kappa, v, w        D v = w, and D w = -kappa v (flow) or -kappa (v + w) (map)
    BRANCH       beta, psi          psi annuls the Jacobian, parameter column included
    INVASION     v                  D v = 0 within one block across an invariant face
    BORDER       none               one switching function is zero

PAIR is a Hopf point with kappa = omega^2, or a Neimark-Sacker point with kappa = 2 - 2 cos(theta).
It stays regular where the two eigenvalues meet. BRANCH is Moore's system: the orbit's equations
are unfolded by beta, and a true branch point has beta = 0. It serves where the equations show no
face; on a face, the equations of the pinned states give way to: they do not move.

For a periodic orbit of a flow, the orbit is the states at the points of a mesh, `period` counts
those, and the logarithm of the period in time follows the parameters:

    CYCLE        none               also UNTESTED, on which no multipliers are computed
    CYCLE_FOLD   tau, v             v closes when the period changes by tau
    CYCLE_FLIP   v                  v closes with its sign changed
    CYCLE_PAIR   kappa, v, w        as PAIR for a map

Its remaining equations, which fix the phase and normalise, are linear and given in `anchors`.
"""

from typing import NamedTuple

from contlab.jit.language import Indices, Matrix, Stack, Vector

EQUILIBRIUM, FOLD, FLIP, PAIR, BRANCH, INVASION, BORDER = range(7)
CYCLE, UNTESTED, CYCLE_FOLD, CYCLE_FLIP, CYCLE_PAIR = range(7, 12)


class System(NamedTuple):
    """A compiled model; `contlab.model.compiled` describes its functions and their inputs."""

    n: int
    discrete: bool
    switches: int
    entries: int  # how many of `rows` and `columns` belong to the equations
    first: Indices  # plans, as `contlab.model.machine` describes them
    second: Indices
    third: Indices
    eigensolver: int  # address of LAPACK's dgeev, or 0 if the model is too small to gain by it
    rows: Indices
    columns: Indices
    # For each state and parameter a number from 0 up; no equation has two of the same colour.
    colours: Indices
    inputs: Vector
    outputs: Vector
    box: Matrix  # (2, n): the states' lower and upper bounds


class Methods(NamedTuple):
    """Addresses of the functions through which alone the tracer knows a curve's equations."""

    correct: int  # (curve, u, direction, reach, tangent): Newton's method; returns 1 on success
    measure: int  # (curve, u, tangent, values, noise): the test functions
    reframe: int  # (curve, u, tangent): fit scales and anchors to u; 0 for cycles
    # For a large sparse system, the callbacks that `linear` and `spectrum` describe; else 0.
    sparse_solver: int = 0
    sparse_spectrum: int = 0


class Face(NamedTuple):
    """The invariant face on which a curve lies. With no state pinned, it is the whole space."""

    pinned: Indices  # (n,): 1 for each state that is exactly at its level
    order: Indices  # (n,): the states, block by block of the Jacobian
    starts: Indices  # where each block begins in `order`, and then n
    # Each row: a state that is not pinned, and a level that it has on some other face.
    approachable: Matrix
    silent: Indices  # (n,): 1 for each state at which v, w and psi are zero
    # The block with the critical eigenvalue, or -1. BORDER: the place in `Curve.sides` of its kink.
    critical: int


class Sweep(NamedTuple):
    """The collocation equations of a periodic orbit, linearised about one value of u."""

    origin: Vector  # that value, as far as the logarithm of the period
    settled: Vector  # a value so near to it that the same linearisation serves, or NaN
    # (batches of intervals, 5 n, (n + 4) lanes): how far each state has risen at each Radau point,
    # after its derivatives by the interval's start (n), the parameters (2) and the log period.
    stages: Stack
    # (intervals, n, n + 5): those derivatives of the interval's end, the end, and its rate.
    flows: Stack
    # While there is room, a row for each piece of an interval between kinks: its phase, its width,
    # the values at its six nodes, and the Jacobian near its middle, in states over `Curve.unit`.
    records: Matrix
    outcome: Vector  # the number of pieces, and the size of the last correction to the stages


class Collocation(NamedTuple):
    mesh: Vector  # from 0 to 1
    # For each state a face and a sign, such that the unknown is log(sign (x - face)), or x itself
    # if the sign is 0.
    charts: Matrix
    last: Sweep  # at the last orbit that was solved for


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
    sides: Matrix  # (period, switches): the piece of each kink that is being followed
    unit: Vector  # (n,): the states' sizes where the curve starts
    scale: Vector  # the size of each unknown; it changes along the curve
    resolvable: Vector  # the least scales at which rounding does not upset Newton's method
    anchors: Matrix  # (2, unknowns): the normalisations of v or psi; they change too
    levels: Matrix  # each row: the index of an unknown, and a value whose crossing is an event
    face: Face
    collocation: Collocation  # empty but for cycles


class Position(NamedTuple):
    """A point of a curve, with its test functions.

    The tests are, in order: n growth rates from the largest down (NaN in the place of critical
    eigenvalues, and minus infinity in that of any too stable to be computed), the normal-form
    coefficient, the switching functions, the levels, and the two parameters' components of the
    tangent. A test within its `noise` of zero has no sign.
    """

    u: Vector
    tangent: Vector  # of unit length when divided by the scale
    curvature: Vector  # as the last step showed it; it only improves the next guess
    values: Vector
    slopes: Vector
    noise: Vector
