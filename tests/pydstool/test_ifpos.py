"""ifpos in each arithmetic, and on both engines."""

import numpy as np
import pytest

import contlab
from contlab.analytic.seasons import period_mean
from contlab.analytic.values import Values
from contlab.engines.native.problem.rounding import term_size
from contlab.engines.native.special_points.series import SERIES, Series
from contlab.intervals.recorded import unknown
from contlab.model.expression import evaluate
from contlab.model.scope import Scope

NESTED = "ifpos(x, ifpos(log(x), x^1.5, 1/x), sqrt(16 - x) - 4*x*log(1 - x)/log(10))"


@pytest.mark.parametrize(("x", "expected"), [(4, 8), (0.5, 2), (0, 4), (-9, 41)])
def test_the_side_not_chosen_may_be_undefined(x, expected):
    tree = Scope({}, ["x"]).expand(NESTED)
    assert evaluate(tree, {"x": x}) == pytest.approx(expected)
    assert float(evaluate(tree, {"x": Series(x * np.eye(6, 1))}, SERIES)) == pytest.approx(expected)
    assert term_size(tree, {"x": x}) >= expected
    generator = contlab.Model(equations={"x": NESTED}, parameters={"p": 1}).generator()
    assert generator.Rhs(0, {"x": x}, generator.pars)[0] == pytest.approx(expected)


def test_the_mean_over_a_season():
    tree = Scope({}, []).expand("ifpos(sin(2*pi*t) - 0.5, 3, 0)")
    assert period_mean(tree, {}, 1) == pytest.approx(1)


def test_it_takes_three_arguments():
    with pytest.raises(contlab.InputError, match="takes 3 arguments, not 2"):
        Scope({}, []).expand("ifpos(1, 2)")


@pytest.mark.parametrize("engine", ["native", "pycont"])
@pytest.mark.parametrize("rise", ["log(p)", "p^1.5 - 1"])
def test_a_branch_passes_where_the_other_side_is_undefined(engine, rise):
    model = contlab.Model(
        equations={"x": f"ifpos(p - 1, {rise}, 3*(p - 1)) - x"},
        parameters={"p": 2},
        start={"x": 1},
    )
    diagram = contlab.trace(model, vary={"p": (-2, 3)}, engine=engine)
    (point,) = diagram.points
    assert (point.type, point.parameters["p"]) == ("BC", pytest.approx(1))
    (branch,) = diagram.branches
    assert [np.min(branch.state["x"]), np.max(branch.parameters["p"])] == pytest.approx([-9, 3])


def test_a_theory_keeps_the_side_on_which_the_other_is_undefined():
    tree = Scope({}, ["x"]).expand("ifpos(x, sqrt(x) + log(x), 2*x)")
    values = Values({"x": unknown(0)}, {})
    bounds = values.tape([values.evaluate(tree)]).bounds([[-3], [-3]], [[-2], [-2]], [0, 1])
    assert bounds.possible.tolist() == [True, False]
    assert [bounds.low[0, 0, 0], bounds.high[0, 0, 0]] == pytest.approx([-6, -4])
