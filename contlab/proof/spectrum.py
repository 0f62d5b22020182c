"""That no eigenvalue is critical besides those of the point's own type."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from flint import acb_mat, arb, arb_mat

from contlab.proof.balls import Ball, Matrix, Unproved, approximately, column

_MARGIN = 1.01  # the weights are guessed for larger radii, so that the strict test passes


def require_others_hyperbolic(
    matrix: Matrix, critical: Sequence[list[Ball]], discrete: bool
) -> None:
    """`critical` spans an invariant subspace. This also shows that it is the whole critical one."""
    rest = _quotient(matrix, critical)
    if rest.nrows() and not any(_discs_are_clear(rest, x, discrete) for x in _bases(rest)):
        where = (
            "multiplier may lie on the unit circle" if discrete else "eigenvalue may be critical"
        )
        raise Unproved(f"it is degenerate: a further {where}")


def _quotient(matrix: Matrix, vectors: Sequence[list[Ball]]) -> Matrix:
    """The matrix modulo the vectors, whose eigenvalues are the remaining ones."""
    rows, pending = matrix.tolist(), list(vectors)
    while pending:
        vector = pending.pop(0)
        pivot = max(range(len(vector)), key=lambda i: abs(float(vector[i])))
        if vector[pivot].contains(0):
            raise Unproved("it is degenerate: its critical eigenvectors may be parallel")
        ratios = {i: x / vector[pivot] for i, x in enumerate(vector) if i != pivot}
        rows = [[rows[i][j] - r * rows[pivot][j] for j in ratios] for i, r in ratios.items()]
        pending = [[other[i] - r * other[pivot] for i, r in ratios.items()] for other in pending]
    return arb_mat(len(rows), len(rows), [entry for row in rows for entry in row])


def _bases(matrix: Matrix) -> Iterator[Any]:
    """Guesses that make it nearly diagonal or, if eigenvalues coincide, nearly triangular."""
    floats = approximately(matrix)
    yield np.linalg.eig(floats)[1]
    from scipy.linalg import matrix_balance, schur

    balanced, scaling = matrix_balance(floats)
    yield scaling @ schur(balanced, output="complex")[1]


def _discs_are_clear(matrix: Matrix, guess: Any, discrete: bool) -> bool:
    """Gershgorin's theorem in this basis, with weights that keep the discs off the boundary."""
    basis, size = acb_mat(guess.astype(complex).tolist()), matrix.nrows()
    try:
        similar = basis.solve(acb_mat(matrix) * basis)
    except ZeroDivisionError:
        return False
    diagonal = [similar[i, i] for i in range(size)]
    room = [(abs(z) - 1 if discrete else z.real).abs_lower() for z in diagonal]
    spread = arb_mat(size, size, [z.abs_upper() for z in similar.entries()])
    for index in range(size):
        spread[index, index] = 0
    if not all(gap > 0 for gap in room):
        return False
    gaps = np.array([float(gap) for gap in room])
    try:
        guessed = np.linalg.solve(np.diag(gaps) - _MARGIN * approximately(spread), gaps)
    except np.linalg.LinAlgError:
        return False
    weights = [arb(weight) for weight in guessed.tolist()]
    radii = (spread * column(weights)).entries()
    return all(w > 0 and r < w * gap for w, r, gap in zip(weights, radii, room, strict=True))
