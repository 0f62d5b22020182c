"""A system of equations, and a box in which its roots are sought, as the kernels read them."""

from typing import NamedTuple

from contlab.intervals.kernels.code import Code
from contlab.jit.language import Indices, Matrix, Vector

LOW, HIGH = 0, 1
# The side of a kink to which a box is confined: where its switch is positive, or is not.
EITHER_SIDE, ABOVE, BELOW = 0, 1, -1


class System(NamedTuple):
    """n equations in n unknowns and a parameter, which is the tape's last unknown."""

    code: Code
    inputs: Matrix  # (inputs, 2): LOW and HIGH
    implied: Indices  # further rows that are zero at every root, which serve only to contract
    own_rows: int  # how many of the first rows hold the equations and all that is required
    logarithm: int  # the number of this function on the tape, or -1
    exponential: int
    values: Vector  # of the parameter, rising
    floors: Vector  # (n,): a difference in an unknown that is too small to matter


class Box(NamedTuple):
    ends: Matrix  # (n + 1, 2): LOW and HIGH, of the unknowns and then of the parameter
    sides: Indices  # (kinks,)
    equations: Indices  # (n,): the rows of the tape that are zero at a root
