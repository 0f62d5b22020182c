"""The kernels that stand in for LAPACK, against LAPACK."""

import math

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from contlab.engines.native.kernels.cycles.cyclic import solve_cyclic
from contlab.engines.native.kernels.eigenvalues import NONE_KNOWN, eigenvalues
from contlab.engines.native.kernels.linear import Entries, null_vectors


def spectrum(matrix, known=NONE_KNOWN):
    values, noise = np.zeros(len(matrix), complex), np.zeros(len(matrix))
    eigenvalues(0, np.array(matrix, float, order="C"), known, values, noise)
    return values, noise


def distance(found, expected):
    gaps = np.abs(found[:, None] - np.asarray(expected))
    return gaps[linear_sum_assignment(gaps)].max()


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 8, 17, 39])
def test_eigenvalues_of_scaled_normal_matrices_are_within_their_noise(n):
    dice = np.random.default_rng(n)
    for _ in range(300 if n < 9 else 20):
        sizes = 10 ** dice.uniform(-dice.choice([1, 8]), 0, n) * dice.choice([-1, 1], n)
        blocks, expected = np.diag(sizes), sizes.astype(complex)
        for k in range(0, dice.integers(n // 2 + 1) * 2, 2):
            blocks[k : k + 2, k : k + 2] = [[sizes[k], sizes[k + 1]], [-sizes[k + 1], sizes[k]]]
            expected[k : k + 2] = sizes[k] + sizes[k + 1] * np.array([1j, -1j])
        turn = np.linalg.qr(dice.normal(size=(n, n)))[0]
        units, time = 10 ** dice.uniform(-6, 6, n), 10 ** dice.uniform(-60, 60)
        matrix = time * (turn @ blocks @ turn.T) * units / units[:, None]
        for known in (NONE_KNOWN, time * expected[0]):
            values, noise = spectrum(matrix, known)
            assert distance(values, time * expected) < noise[0] * max(1, n / 8)


@pytest.mark.parametrize("n", [3, 4, 6, 12])
def test_eigenvalues_of_sparse_matrices_agree_with_lapack(n):
    dice = np.random.default_rng(n)
    for _ in range(300):
        matrix = dice.normal(size=(n, n)) * (dice.random((n, n)) < 0.4) + np.diag(dice.random(n))
        assert distance(spectrum(matrix)[0], np.linalg.eigvals(matrix)) < 1e-10


@pytest.mark.parametrize("n", [3, 4, 7, 16])
def test_a_rotation_of_the_states_does_not_stall_the_iteration(n):
    roots = np.exp(2j * np.pi * np.arange(n) / n)
    assert distance(spectrum(np.roll(np.eye(n), 1, axis=0))[0], roots) < 1e-14


@pytest.mark.parametrize("n", [3, 6, 14, 25])
def test_double_eigenvalues_of_a_ring_are_real(n):
    shift = np.roll(np.eye(n), 1, axis=0)
    values = spectrum(0.37 * (shift + shift.T) - 0.2 * np.eye(n))[0]
    assert not values.imag.any()
    assert distance(values, 0.74 * np.cos(2 * np.pi * np.arange(n) / n) - 0.2) < 1e-14


def test_a_triangular_matrix_gives_its_diagonal_exactly():
    matrix = np.tril(np.arange(1.0, 26).reshape(5, 5) / 7)[[3, 0, 4, 1, 2]][:, [3, 0, 4, 1, 2]]
    assert sorted(spectrum(matrix)[0].real) == sorted(np.diag(matrix))


def test_a_matrix_that_is_not_finite_has_no_eigenvalues():
    assert np.isnan(spectrum([[1, math.inf, 0], [1, 2, 3], [0, 1, 1]])[0].real).all()


@pytest.mark.parametrize(("n", "count"), [(1, 1), (2, 2), (5, 1), (8, 2), (15, 2), (30, 1)])
def test_null_vectors_span_the_null_space(n, count):
    dice = np.random.default_rng(n)
    left, _, right = np.linalg.svd(dice.normal(size=(n, n)))
    matrix = left[:, count:] * 10 ** dice.uniform(-4, 0, n - count) @ right[count:]
    rows, columns = (np.ascontiguousarray(index).ravel() for index in np.indices((n, n)))
    found = np.zeros((count, n))
    remainder = null_vectors(0, Entries(rows, columns, matrix.ravel(), np.array([n * n])), found)
    assert remainder < 1e-14
    assert found.T @ found == pytest.approx(right[:count].T @ right[:count], abs=1e-10)


@pytest.mark.parametrize("growth", [1.0, 3.0, 40.0])
@pytest.mark.parametrize(("count", "size"), [(1, 2), (2, 3), (7, 1), (40, 3), (21, 9)])
def test_cyclic_systems_are_solved_however_much_perturbations_grow(count, size, growth):
    dice = np.random.default_rng(count)
    orbit, rates = count * size, growth ** np.linspace(1, -1, size)
    blocks = 0.1 * dice.normal(size=(count, size, size + 2))
    blocks[:, :, :size] += np.diag(rates)
    closure, dense = -np.eye(size), dice.normal(size=(2, orbit + 2))
    matrix = np.vstack([-np.eye(orbit, orbit + 2, size), dense])
    matrix[orbit - size : orbit] = 0
    matrix[orbit - size : orbit, :size] -= closure
    for j, block in enumerate(blocks):
        own = slice(j * size, (j + 1) * size)
        matrix[own, own] += block[:, :size]
        matrix[own, orbit:] = block[:, size:]
    sides = dice.normal(size=(2, orbit + 2))
    expected = np.linalg.lstsq(matrix, sides.T)[0].T
    solve_cyclic(blocks, closure, dense, sides)
    assert sides == pytest.approx(expected, abs=1e-9 * np.abs(expected).max())
