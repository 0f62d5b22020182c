"""Bounds on recorded formulas, against closed forms."""

import math

import numpy as np
import pytest

from contlab.intervals.recorded import parameter, unknown
from contlab.intervals.recorder import Recorder
from contlab.model.parser import parse


def tape_of(*texts):
    names = {name: unknown(number) for number, name in enumerate("xyz")}
    recorder = Recorder(names | {"a": parameter("a"), "unused": parameter("unused")})
    return recorder.tape([recorder.evaluate(parse(text)) for text in texts])


def ends(bounds, output=0, box=0):
    """Rows of low and high: the value, then each derivative."""
    return np.column_stack([bounds.low[box, output], bounds.high[box, output]]).tolist()


def test_a_jacobian_over_a_box_with_an_open_parameter():
    tape = tape_of("a*x*y - z", "x/z")
    bounds = tape.bounds([[1, -2, 2]], [[3, 1, 4]], parameters={"a": 2})
    assert tape.parameters == {"a"}
    assert ends(bounds) == [[-16, 4], [-4, 2], [2, 6], [-1, -1]]
    assert ends(bounds, 1) == [[0.25, 1.5], [0.25, 0.5], [0, 0], [-0.75, -0.0625]]


def test_each_piece_is_smooth_and_both_together_have_no_slope():
    tape = tape_of("max(x, 3*x) + heav(2*x - x)*0 + max(x, 3*x)")
    low, high = [[-1], [-1], [1]], [[2], [2], [2]]
    bounds = tape.bounds(low, high, [0, 1, 0])
    assert tape.kinks == 1
    assert [ends(bounds, box=box) for box in (0, 1)] == [[[-2, 4], [2, 2]], [[-6, 12], [6, 6]]]
    assert tape_of("abs(x)").bounds(low, high, 1).possible.tolist() == [True, True, False]
    value, slope = ends(tape.bounds(low, high))
    assert value == [-6, 12]
    assert np.isnan(slope).all()


def test_a_switch_that_no_unknown_moves_makes_no_pieces():
    tape = tape_of("ifpos(a, x, -x)")
    assert tape.kinks == 0
    assert ends(tape.bounds([[1]], [[2]], 0, {"a": 1})) == [[1, 2], [1, 1]]


@pytest.mark.parametrize("text", ["sqrt(x)", "log(x)", "x^a", "x^y"])
def test_a_box_outside_the_domain_is_not_admissible(text):
    bounds = tape_of(text).bounds([[-2, 1], [-2, 1]], [[-1, 2], [1, 2]], parameters={"a": 1.5})
    assert bounds.possible.tolist() == [False, True]


def test_a_root_does_not_pass_for_monotone_beyond_its_domain():
    # Continued as a constant, sqrt(x) - x/4 is positive at both ends, and 0.05 less has a zero.
    zeros = tape_of("sqrt(x) - x/4 - 0.05").simple_zeros(-1, 1, {})
    assert zeros == pytest.approx([(2 - math.sqrt(3.8)) ** 2], rel=1e-12)


def test_a_pole_is_unbounded_and_a_sine_of_it_is_not():
    bounds = tape_of("1/x", "sin(1/x)", "x^-2").bounds([[-1]], [[2]])
    assert [ends(bounds, k)[0] for k in range(3)] == [
        [-math.inf, math.inf],
        [-1, 1],
        [0.25, math.inf],
    ]


def test_a_long_sum_is_recorded_without_recursion():
    tape = tape_of(" + ".join(f"{k}*x" for k in range(3000)))
    assert tape.at_point([2], {}) == ([2999 * 3000], True)


def test_too_few_coordinates_are_refused():
    with pytest.raises(ValueError, match="shape"):
        tape_of("x*y").bounds([[0]], [[1]])
