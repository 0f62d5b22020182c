"""Totals and empty states come from the equations, whatever the sizes of the numbers."""

import numpy as np
import pytest

import contlab
from contlab import Model


def test_one_case_among_eight_billion_is_part_of_the_total():
    model = Model(
        equations={"S": "w*R - beta*S*I/N", "I": "beta*S*I/N - cure", "R": "cure - w*R"},
        functions={"cure": "gamma*I + r*I/(1 + I/k)"},
        parameters={"beta": 0.35, "gamma": 0.1, "r": 0.2, "k": 1e8, "w": 0.01, "N": 8e9},
        start={"S": 8e9 - 1, "I": 1, "R": 0},
    )
    found = contlab.derive(model)
    assert found.disease_free["S"].value == 8e9
    assert found.R0.value == pytest.approx(0.35 / 0.3, rel=1e-14)


def test_a_weight_may_be_any_fraction():
    equations = {"S": "g*I - beta*S*I", "I": "(beta*S*I - g*I)/12345"}
    model = Model(equations=equations, parameters={"beta": 1, "g": 2}, start={"S": 5, "I": 1})
    assert contlab.derive(model).disease_free["S"].value == pytest.approx(12350, rel=1e-14)


def test_a_state_behind_a_gate_in_time_is_not_conserved():
    equations = {"S": "1 - S - S*I", "I": "heav(sin(2*pi*t) - 0.999)*I*(beta*S - 1)"}
    found = contlab.derive(Model(equations=equations, parameters={"beta": 2}, period=1))
    assert found.infected == ("I",)
    assert "conserved" not in repr(found)


def test_an_inflow_that_begins_only_in_a_large_population_is_seen():
    equations = {"S": "10 - S - S*I", "I": "beta*S*I - I + max(S - 5, 0)"}
    found = contlab.derive(Model(equations=equations, parameters={"beta": 2}, infected=["I"]))
    assert found.R0 is None
    assert "still gains" in found.notes[0]


def test_groups_with_a_contact_matrix_have_its_spectral_radius():
    groups = range(9)
    contacts = np.array([[1 + (2 * i + j) % 5 for j in groups] for i in groups])
    equations = {}
    for i in groups:
        force = " + ".join(f"{contacts[i, j]}*I{j}/(S{j} + I{j} + R_{j})" for j in groups)
        equations |= {
            f"S{i}": f"mu - q*S{i}*({force}) - mu*S{i}",
            f"I{i}": f"q*S{i}*({force}) - (g + mu)*I{i}",
            f"R_{i}": f"g*I{i} - mu*R_{i}",
        }
    model = Model(equations=equations, parameters={"q": 0.1, "g": 0.4, "mu": 0.1})
    expected = 0.1 * abs(np.linalg.eigvals(contacts)).max() / 0.5
    assert contlab.derive(model, time_limit=90).R0.value == pytest.approx(expected, rel=1e-12)
