"""Linear systems in D, the Jacobian of a flow or the monodromy matrix of a map less the identity.

States are divided by `curve.unit` throughout.
"""

import math

from contlab.engines.native.kernels.curve import Curve
from contlab.engines.native.kernels.derivatives import evaluate, fill_jacobian, jacobian_entry
from contlab.engines.native.kernels.linear import Entries, add, no_entries, null_vectors, solve
from contlab.engines.native.kernels.vectors import identity, modulus, product, uneven
from contlab.jit.language import ComplexVector, Vector, complex_zeros, integer_zeros, zeros
from contlab.jit.library import inner, kernel

_INVERSE_ITERATIONS = 3  # enough, since the shift is all but an eigenvalue


@inner
def add_scaled_jacobian(curve: Curve, u: Vector, sizes: Vector, entries: Entries) -> None:
    """At the orbit's first point, in states divided by their sizes."""
    system = curve.system
    n = system.n
    evaluate(system, curve.sides, u, 0)
    for k in range(system.entries):
        row, column = system.rows[k], system.columns[k]
        if column < n:
            value = jacobian_entry(system, k) * sizes[column] / sizes[row]
            add(entries, row, column, value)


@inner
def operator(curve: Curve, u: Vector) -> Entries:
    """D at `u`."""
    system, unit = curve.system, curve.unit
    n = system.n
    entries = no_entries(n + (system.entries if curve.points == 1 else n * n))
    if curve.points == 1:
        add_scaled_jacobian(curve, u, unit, entries)
    else:
        matrix, latest, image = identity(n), zeros(n, n), zeros(n, n)
        for point in range(curve.points):
            evaluate(system, curve.sides, u, point)
            fill_jacobian(system, unit, latest)
            product(latest, matrix, image)
            matrix, image = image, matrix
        for row in range(n):
            for column in range(n):
                add(entries, row, column, matrix[row, column])
    if system.discrete:
        for k in range(n):
            add(entries, k, k, -1.0)
    return entries


@inner
def transposed(matrix: Entries) -> Entries:
    return Entries(matrix.columns, matrix.rows, matrix.values, matrix.used)


@inner
def resolve(
    curve: Curve, matrix: Entries, shift: complex, border: ComplexVector, vector: ComplexVector
) -> bool:
    """Overwrite `vector` with the solution of (shift - matrix) x = vector. Is that regular?

    A `border` that is not empty holds one more column and then one more row, which meet in a zero.
    """
    n, size = curve.system.n, len(vector)
    is_real = shift.imag == 0
    for k in range(len(border)):
        is_real &= border[k].imag == 0
    # A complex system is solved as a real one of twice the size.
    twin = 0 if is_real else size
    entries = no_entries(2 * matrix.used[0] + 4 * (n + len(border)))
    for k in range(matrix.used[0]):
        add(entries, matrix.rows[k], matrix.columns[k], -matrix.values[k])
        if twin:
            add(entries, twin + matrix.rows[k], twin + matrix.columns[k], -matrix.values[k])
    for k in range(n):
        _add_complex(entries, twin, k, k, shift)
        if len(border):
            _add_complex(entries, twin, k, n, border[k])
            _add_complex(entries, twin, n, k, border[n + k])
    right_sides = zeros(2, size) if is_real else zeros(1, 2 * size)
    real, imaginary = right_sides[0], right_sides[1] if is_real else right_sides[0][size:]
    for k in range(size):
        real[k], imaginary[k] = vector[k].real, vector[k].imag
    regular = solve(curve.methods.sparse_solver, entries, right_sides)
    for k in range(size):
        vector[k] = complex(real[k], imaginary[k])
    return regular


@inner
def _add_complex(entries: Entries, twin: int, row: int, column: int, value: complex) -> None:
    add(entries, row, column, value.real)
    if twin:
        add(entries, twin + row, twin + column, value.real)
        add(entries, twin + row, column, value.imag)
        add(entries, row, twin + column, -value.imag)


@kernel
def solve_shifted(
    curve: Curve,
    u: Vector,
    shift: complex,
    transpose: bool,
    border: ComplexVector,
    vector: ComplexVector,
) -> bool:
    """Overwrite `vector` with the solution of (shift - D) x = vector at `u`, or of its transpose.

    `border` is empty and `vector` of shape (n,); or `border` (2 n,) holds one more column and then
    one more row, which meet in a zero, and `vector` is (n + 1,). Says if the matrix is regular.
    """
    matrix = operator(curve, u)
    return resolve(curve, transposed(matrix) if transpose else matrix, shift, border, vector)


@kernel
def nearest_block(curve: Curve, u: Vector, shift: complex, excluded: int) -> tuple[int, float]:
    """The block of D at `u` with the eigenvalue nearest to `shift`, and about how near that is.

    Blocks are those of `curve.face`, but for the one `excluded`. The block is -1 if none is left.
    """
    n, face = curve.system.n, curve.face
    blocks, vector = integer_zeros(n), complex_zeros(n)
    for block in range(len(face.starts) - 1):
        for k in range(face.starts[block], face.starts[block + 1]):
            blocks[face.order[k]] = block
            vector[face.order[k]] = 0.0 if block == excluded else uneven(k)
    matrix = operator(curve, u)
    for k in range(matrix.used[0]):
        row, column = blocks[matrix.rows[k]], blocks[matrix.columns[k]]
        if row != column:
            matrix.values[k] = 0.0
    nearest, growth = -1, 0.0
    for _ in range(_INVERSE_ITERATIONS):
        resolve(curve, matrix, shift, vector[:0], vector)
        growth = 0.0
        for k in range(n):
            size = modulus(vector[k].real, vector[k].imag) if blocks[k] != excluded else 0.0
            nearest, growth = blocks[k] if size > growth else nearest, max(growth, size)
        for k in range(n):
            is_kept = blocks[k] != excluded and growth > 0
            vector[k] = complex(vector[k].real / growth, vector[k].imag / growth) if is_kept else 0j
    return nearest, 1 / growth if growth > 0 else math.inf


@kernel
def second_least_singular_value(curve: Curve, u: Vector) -> float:
    """Of D at `u`, roughly; it is small where the null space has two dimensions."""
    return null_vectors(curve.methods.sparse_solver, operator(curve, u), zeros(2, curve.system.n))
