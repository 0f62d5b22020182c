"""Linear systems and leading eigenvalues of large sparse matrices.

The kernels call back `solver.SparseSolver` and `spectrum.SparseSpectrum`. Both factorise through
`sparsity`. For a large block the second goes on to `rightmost`, which takes a region from `bounds`
and covers it with instances of `disc.Disc`. `colouring` serves the second derivatives.
"""

from contlab.support.errors import InputError


class TooManyStates(InputError):
    """The next step needs dense algebra, at a size where that is out of reach."""
