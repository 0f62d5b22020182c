"""The sparse solver and spectrum on matrices, against NumPy's dense routines."""

import subprocess
import sys

import numpy as np
import pytest

from contlab.engines.native.sparse import TooManyStates
from contlab.engines.native.sparse.colouring import column_colours
from contlab.engines.native.sparse.solver import SparseSolver
from contlab.engines.native.sparse.spectrum import SparseSpectrum


def rod(n):
    """Diffusion without flux through the ends; it annuls the constants."""
    matrix = np.eye(n, k=1) + np.eye(n, k=-1)
    return matrix - np.diag(matrix.sum(axis=1))


def solved(matrix, sides, pattern=None):
    rows, columns = np.nonzero(matrix if pattern is None else pattern)
    # Each entry comes as two halves.
    rows, columns, sides = np.tile(rows, 2), np.tile(columns, 2), np.array(sides, dtype=float)
    regular = SparseSolver(len(matrix) - 1).solve(rows, columns, matrix[rows, columns] / 2, sides)
    return sides, regular


def spectrum_of(matrix, discrete=False, largest_dense=0):
    places = np.nonzero(matrix)
    spectrum = SparseSpectrum(*places, len(matrix), discrete, largest_dense)
    return lambda each: spectrum.leading(each[places], np.ones(len(each)))[0]


def assert_leading(found, matrix):
    true = np.linalg.eigvals(matrix)
    assert np.count_nonzero(true.real > 0) < len(found) < len(matrix)
    assert found.real == pytest.approx(np.sort(true.real)[::-1][: len(found)], abs=1e-8)


@pytest.mark.parametrize("shift", [1.0, 1e-9, 1e-15, 0.0])
@pytest.mark.parametrize("weight", [1.0, 1e-30])
def test_a_border_makes_up_for_a_singular_core(shift, weight, n=200):
    random = np.random.default_rng(1)
    order, matrix = random.permutation(n), random.uniform(0.5, 1, (n + 1, n + 1))
    matrix[:n, :n] = (rod(n) - shift * np.eye(n))[order][:, order]
    sides = random.standard_normal((3, n + 1))
    units = np.append(np.ones(n), weight)
    found, regular = solved(matrix * units, sides)
    assert regular
    assert found * units == pytest.approx(np.linalg.solve(matrix, sides.T).T, abs=1e-7)


def test_a_singular_matrix_gives_its_null_vector(n=100):
    (found,), regular = solved(rod(n), [np.linspace(1, 2, n)])
    assert not regular and found / found[0] == pytest.approx(1)
    matrix = rod(n) - np.eye(n)
    matrix[:, 7] = 0
    (found,), regular = solved(matrix, [np.linspace(1, 2, n)])
    assert not regular and found / found[7] == pytest.approx(np.eye(n)[7])


def test_states_that_nothing_moves_stay_exactly_zero(n=100):
    one, nothing = np.eye(n), np.zeros((n, n))
    matrix = np.block([[rod(n) - one / 10, -50 * one], [nothing, rod(n) - 1e-9 * one]])
    side = np.append(np.linspace(1, 2, n), np.zeros(n))
    (found,), _ = solved(matrix, [side], pattern=abs(matrix) + abs(matrix.T))
    assert not found[n:].any() and matrix @ found == pytest.approx(side)


@pytest.mark.parametrize("seed", range(6))
def test_uneven_reactions_with_diffusion_and_drift(seed, cells=120):
    random = np.random.default_rng(seed)
    drift = random.choice((0, 20)) * (np.eye(cells, k=-1) - np.eye(cells))
    matrix = np.kron(200 * rod(cells) + drift, np.diag(random.uniform(0.5, 2, 2)))
    matrix += np.kron(np.eye(cells), 2 * random.standard_normal((2, 2)))
    leading, units = spectrum_of(matrix), np.tile((1.0, 1e6), cells)
    for _ in range(3):
        matrix += np.diag(random.standard_normal(2 * cells))
        assert_leading(leading(matrix * units / units[:, None]), matrix)


def test_a_mode_that_the_old_subspace_cannot_see_is_found(cells=150):
    """The difference of two equal rods turns unstable, while their sum keeps its eigenvectors."""

    def rods(difference):
        coupling = difference / 2 * np.array([[1, -1], [-1, 1]])
        apart = np.kron(2000 * rod(cells) - np.eye(cells), np.eye(2))
        return apart + np.kron(np.eye(cells), coupling)

    leading = spectrum_of(rods(-500))
    for difference in (-500, 1.5):
        assert_leading(leading(rods(difference)), rods(difference))


def test_the_double_eigenvalues_of_a_ring_come_twice(n=200):
    ring = np.roll(np.eye(n), 1, axis=0)
    matrix = 1000 * (ring + ring.T) - 1990 * np.eye(n)
    assert_leading(spectrum_of(matrix)(matrix), matrix)


def test_an_open_age_chain_has_its_diagonal_for_eigenvalues(n=500):
    matrix = 100 * np.eye(n, k=-1) - 101 * np.eye(n)
    assert spectrum_of(matrix)(matrix).tolist() == [-101] * n


def test_a_crowd_at_the_axis_is_computed_whole_or_refused(cells=150):
    matrix = np.kron(np.eye(cells), [[-0.01, 1], [-1, -0.01]]) + 1e-6 * rod(2 * cells)
    assert len(spectrum_of(matrix, largest_dense=300)(matrix)) == 300
    with pytest.raises(TooManyStates, match="stability cannot be decided"):
        spectrum_of(matrix)(matrix)


def test_a_complex_multiplier_far_from_both_ends_is_not_lost(n=150):
    matrix = 0.2 * rod(n) + 0.4 * np.eye(n)
    matrix[:2, :2] = [[0, 1.1], [-1.1, 0]]
    found = spectrum_of(matrix, True, n)(matrix)
    assert abs(found[0]) == pytest.approx(abs(np.linalg.eigvals(matrix)).max()) and found[0].imag


def test_no_row_has_two_columns_of_one_colour(n=60):
    rows, columns = np.nonzero(rod(n))
    colours = column_colours(rows, columns, n)
    assert colours.max() == 2
    assert len(set(zip(rows, colours[columns], strict=True))) == len(rows)


def test_a_small_model_loads_no_sparse_algebra():
    script = (
        "import sys, contlab\n"
        "model = contlab.Model(equations={'x': 'p - x^2'}, parameters={'p': 1}, start={'x': 1})\n"
        "contlab.trace(model, {'p': (0, 2)})\n"
        "sys.exit('scipy.sparse.linalg' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, timeout=300)
