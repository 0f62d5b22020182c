"""Subdivision loses no root and invents none, on systems whose roots are planted."""

from itertools import product

import numpy as np
import pytest

from contlab.intervals.recorded import unknown
from contlab.intervals.subdivision.roots import find_roots
from contlab.intervals.subdivision.system import System
from contlab.intervals.tape import Tape

VALUES = np.linspace(0.11, 0.93, 16)


def roots_of(equations, low, high, operations=10**8):
    tape, n = Tape(equations), len(equations)
    inputs, floors = np.column_stack([tape.inputs({})] * 2), np.full(n, 1e-14)
    numbers = [tape.functions.index(x) if x in tape.functions else -1 for x in ("log", "exp")]
    implied = np.zeros(0, np.int64)
    system = System(tape.code, inputs, implied, len(tape.code.rows), *numbers, VALUES, floors)
    box = np.array([[*[(low, high)] * n, (0, 1)]], float)
    return find_roots(system, box, tape.code.outputs[None], tape.kinks, operations, 1000)[:2]


def assert_same(found, expected):
    distances = np.abs(found[:, None] / np.array(expected)[None] - 1).max(axis=2)
    assert distances.min(axis=0).max() < 1e-5
    assert distances.min(axis=1).max() < 1e-5


@pytest.mark.parametrize("seed", range(5))
def test_the_crossings_of_moving_lines_are_all_found(seed):
    normals, offsets = np.split(np.random.default_rng(seed).normal(size=(4, 4)), 2, axis=1)
    x, y, p = map(unknown, range(3))
    lines = [a * x + b * y - c - d * p for (a, b), (c, d) in zip(normals, offsets, strict=True)]
    found, unsettled = roots_of([lines[0] * lines[1], lines[2] * lines[3]], -1e4, 1e4)
    assert not unsettled.any()
    for index, value in enumerate(VALUES):
        pairs = map(list, product((0, 1), (2, 3)))
        expected = [np.linalg.solve(normals[k], offsets[k] @ (1, value)) for k in pairs]
        assert_same(found[found[:, 2] == index, :2], expected)


@pytest.mark.parametrize(
    ("function", "inverse"),
    [
        (lambda x: x**2, lambda p: [-(p**0.5), p**0.5]),
        (lambda x: -(x**3), lambda p: [-(p ** (1 / 3))]),
        (lambda x: x**-2, lambda p: [-(p**-0.5), p**-0.5]),
        (lambda x: x**0.1, lambda p: [p**10]),
        (lambda x: 1 / (x - 1), lambda p: [1 + 1 / p]),
        (lambda x: x.apply("exp"), lambda p: [np.log(p)]),
        (lambda x: x.apply("log"), lambda p: [np.exp(p)]),
        (lambda x: x.apply("tanh"), lambda p: [np.arctanh(p)]),
    ],
)
def test_each_operation_is_undone_without_losing_a_root(function, inverse):
    found, unsettled = roots_of([function(unknown(0)) - unknown(1)], -1e3, 1e3)
    assert not unsettled.any()
    for index, value in enumerate(VALUES):
        assert_same(found[found[:, 1] == index, :1], [[x] for x in inverse(value)])


def test_values_that_the_budget_does_not_reach_are_unsettled():
    x, p = unknown(0), unknown(1)
    assert roots_of([(100 * x).apply("sin") - p], -10, 10, operations=100)[1].all()
