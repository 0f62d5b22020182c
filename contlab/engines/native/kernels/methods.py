"""Calling a curve's `Methods`, and what each of them must do.

All arrays have the length of the unknowns, but for `values` and `noise`, which have that of the
tests. A method returns an integer, and reports failure by that or by NaN, never by raising.
"""

from contlab.engines.native.kernels.curve import Curve
from contlab.jit.language import (
    Vector,
    call_kernel,
)
from contlab.jit.library import inner


@inner
def correct_on(curve: Curve, u: Vector, direction: Vector, reach: float, tangent: Vector) -> bool:
    """Move `u` onto the curve, within the hyperplane across `direction`, and say if it converged.

    The first correction may be no longer than `reach`, in scaled units. On success `tangent` is
    filled with the unit tangent that points along `direction`. On failure both may be spoilt.
    """
    return call_kernel(curve.methods.correct, curve, u, direction, reach, tangent) != 0


@inner
def evaluate_tests_on(
    curve: Curve, u: Vector, tangent: Vector, values: Vector, noise: Vector
) -> None:
    """Fill in the test functions at `u`, which may lie a little off the curve, and their errors.

    A test that is not defined there is NaN.
    """
    call_kernel(curve.methods.evaluate_tests, curve, u, tangent, values, noise)


@inner
def rescale_on(curve: Curve, u: Vector, tangent: Vector) -> bool:
    """Fit the scales and normalisations to `u`, and say if it must then be corrected again."""
    return call_kernel(curve.methods.rescale, curve, u, tangent) != 0
