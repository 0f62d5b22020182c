"""Conserved totals against closed forms, and against the ranks of random matrices."""

import random
from itertools import product

import pytest
import sympy
from structure_helpers import RATES, SEIR, structure, weights, zeros


def test_a_map_keeps_a_level_and_a_total():
    equations = {"S": "S*exp(-I) + g*I", "I": "S*(1 - exp(-I)) + (1 - g)*I"}
    found = structure(equations, {"g": 0.3}, kind="map")
    assert found.invariant_face({"I": 0}) == {"I": 0}
    assert found.invariant_face({"S": 0}) == {}
    assert weights(found) == [{"S": 1, "I": 1}]
    assert structure({"x": "r*x*(1 - x)"}, {"r": 4}, kind="map").levels == {"x": [0, 0.75]}


def test_a_zero_parameter_gives_a_total_unless_it_is_free():
    closed = RATES | {"mu": 0}
    found = structure(SEIR, closed)
    (total,) = found.totals("R")
    assert (total.state, str(total), total.exact) == ("R", "S + E + I + R", True)
    assert found.total_count(zeros("EI")) == 2
    assert structure(SEIR, closed, {"mu": (0, 1)}).totals() == []


def test_weights_in_the_parameters():
    equations, values = {"x": "-x*y", "y": "c*x*y"}, {"c": "1/7"}
    assert weights(structure(equations, values)) == [{"x": 1, "y": 7}]
    assert weights(structure(equations, values, {"c": (0, 1)})) == []


@pytest.mark.parametrize(("births", "count"), [(0.1, 1), (0.1000000001, 0)])
def test_births_that_equal_deaths_by_value(births, count):
    equations = {"S": "b*(S + I) - S*I - d*S", "I": "S*I - d*I"}
    totals = structure(equations, {"b": births, "d": 0.1}).totals()
    assert [(total.weights, total.exact) for total in totals] == [({"S": 1, "I": 1}, True)] * count


def test_a_rounded_complement_gives_a_total_that_is_not_exact():
    equations = {"S": "A + I - S^2", "A": "p*S^2 - A", "I": "q*S^2 - I"}
    (total,) = structure(equations, {"p": 0.7, "q": 1 - 0.7}).totals()
    assert (str(total), total.exact) == ("S + A + I", False)
    assert structure(equations, {"p": 0.7, "q": 0.3}).totals()[0].exact


def test_shares_that_add_up_to_one():
    equations = {"x": "-x", "y": "x*K/(K + I) - y^2", "z": "x*I/(K + I) + y^2", "I": "1 - I"}
    for free in ({}, {"K": (1, 2)}):
        assert weights(structure(equations, {"K": 2}, free)) == [{"x": 1, "y": 1, "z": 1}]


def test_a_gate_in_time_is_no_total():
    assert structure({"x": "heav(sin(t))*x"}).totals() == []


def test_coefficients_without_a_value_do_not_cancel():
    values = {"a": 1000, "b": 2000}
    assert weights(structure({"x": "-exp(a)*x", "y": "exp(b)*x"}, values)) == []
    assert weights(structure({"x": "-exp(a)*x", "y": "exp(a)*x"}, values)) == [{"x": 1, "y": 1}]


def test_many_totals_each_have_a_state_of_their_own():
    equations = {f"{x}{k}": f"{s}(a{k}^2 - b{k})" for k in range(200) for x, s in ("a-", "b+")}
    totals = structure(equations).totals(f"b{k}" for k in range(200))
    assert {t.state: t.weights for t in totals} == {
        f"b{k}": {f"a{k}": 1, f"b{k}": 1} for k in range(200)
    }


@pytest.mark.parametrize(("leak", "count"), [(0, 1), (1e-6, 0)])
def test_diffusion_along_2000_states_conserves_their_sum_unless_it_leaks(leak, count):
    last = 1999
    equations = {
        f"x{k}": f"D*(x{max(k - 1, 0)} - 2*x{k} + x{min(k + 1, last)})" for k in range(last + 1)
    }
    equations["x1000"] += " - leak*x1000"
    found = structure(equations, {"D": 0.3, "leak": leak})
    assert weights(found) == [dict.fromkeys(equations, 1)] * count
    assert found.levels == {state: [0] for state in equations}
    assert found.blocks(zeros(equations)) == [list(equations)]


@pytest.mark.parametrize(("mu", "count"), [(0, 1), (0.01, 0)])
def test_an_epidemic_on_a_grid_conserves_its_population_unless_people_die(mu, count):
    side, equations = 15, {}
    for i, j in product(range(side), repeat=2):
        near = [f"{(i + a) % side}_{(j + b) % side}" for a, b in ((0, 1), (0, -1), (1, 0), (-1, 0))]
        S, I, _ = names = [f"{x}{i}_{j}" for x in "SIR"]
        for x, gain in zip(names, (f"mu - {S}*{I}", f"{S}*{I} - {I}", I), strict=True):
            moves = " + ".join(x[0] + place for place in near)
            equations[x] = f"{gain} - mu*{x} + D*({moves} - 4*{x})"
    found = structure(equations, {"D": 0.3, "mu": mu})
    assert weights(found) == [dict.fromkeys(equations, 1)] * count


def test_random_linear_flows_have_as_many_totals_as_their_matrix_lacks_in_rank():
    draw = random.Random(2)
    for _ in range(300):
        matrix = sympy.zeros(6, 6)
        for _ in range(draw.randint(4, 10)):
            (source, target), rate = draw.sample(range(6), 2), draw.randint(1, 3)
            matrix[source, source] -= rate
            matrix[target, source] += rate * draw.choice([1] * 8 + [0, -1, 2])
        rows = (" + ".join(f"{c}*x{j}" for j, c in enumerate(row)) for row in matrix.tolist())
        found = weights(structure({f"x{i}": row for i, row in enumerate(rows)}))
        assert len(found) == 6 - matrix.rank()
        for total in found:
            assert (
                sympy.Matrix([[total.get(f"x{i}", 0) for i in range(6)]]) * matrix
            ).is_zero_matrix
