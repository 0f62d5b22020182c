"""The kinds of curve, and all that code shared between kinds may ask of one.

The unknowns u begin with the orbit (n states, times the period for a cycle of a map) and the two
parameters. With D the Jacobian of a flow, or the monodromy matrix of a map less the identity:

    kind          further unknowns   equations besides the orbit's own
    EQUILIBRIUM   none               the second parameter is held
    FOLD          v                  D v = 0
    FLIP          v                  D v = -2 v
    PAIR          kappa, v, w        D v = w, and D w = -kappa v (flow) or -kappa (v + w) (map)
    BRANCH_POINT  beta, psi          psi annuls the Jacobian, parameter column included
    INVASION      v                  D v = 0 within one block across an invariant face
    BORDER        none               one switching function is zero

PAIR is a Hopf point with kappa = omega^2, or a Neimark-Sacker point with kappa = 2 - 2 cos(theta).
It stays regular where the two eigenvalues meet. BRANCH_POINT is Moore's system: the orbit's
equations are unfolded by beta, and a true branch point has beta = 0. It serves where the equations
show no face. On a face, the equations of the pinned states give way to: they do not move.

For a periodic orbit of a flow, the orbit is the states at the points of a mesh, and the logarithm
of the period follows the parameters:

    CYCLE         none               also UNTESTED_CYCLE, on which no multipliers are computed
    CYCLE_FOLD    tau, v             v closes when the period changes by tau
    CYCLE_FLIP    v                  v closes with its sign changed
    CYCLE_PAIR    kappa, v, w        as PAIR for a map

Its remaining equations, which fix the phase and normalise, are `Collocation.conditions`.
"""

from typing import NamedTuple

EQUILIBRIUM, FOLD, FLIP, PAIR, BRANCH_POINT, INVASION, BORDER = range(7)
CYCLE, UNTESTED_CYCLE, CYCLE_FOLD, CYCLE_FLIP, CYCLE_PAIR = range(7, 12)


class Traits(NamedTuple):
    """What is fixed for every curve of one kind."""

    scalars: int = 0  # how many unknowns lie between the parameters and the vectors
    vectors: int = 0  # how many vectors of the orbit's size end the unknowns


TRAITS = {
    EQUILIBRIUM: Traits(),
    FOLD: Traits(vectors=1),
    FLIP: Traits(vectors=1),
    PAIR: Traits(scalars=1, vectors=2),
    BRANCH_POINT: Traits(scalars=1, vectors=1),
    INVASION: Traits(vectors=1),
    BORDER: Traits(),
    CYCLE: Traits(scalars=1),
    UNTESTED_CYCLE: Traits(scalars=1),
    CYCLE_FOLD: Traits(scalars=2, vectors=1),
    CYCLE_FLIP: Traits(scalars=1, vectors=1),
    CYCLE_PAIR: Traits(scalars=2, vectors=2),
}
