"""Derived formulas against the papers' corrected ones and the textbooks', as identities."""

import math
import random
from functools import cache

import numpy as np
import pytest

import contlab
from contlab import Model
from contlab.model.expression import evaluate
from contlab.model.model import expand


@cache
def shipped(name):
    return contlab.derive(contlab.load(name))


def points(derivation, *texts, states=None):
    """Each text's values at random points of the derived family, or at the given states."""
    model, family = derivation.model, (*derivation.equilibria, None)[0]
    names = {k: each.formula for k, each in derivation.definitions.items()}
    names |= {each.name: each.formula for each in family.coefficients} if family else {}
    scope = Model(
        equations=model.equations,
        functions={**model.functions, **names},
        parameters=model.parameters,
    )
    if states is not None:
        given = [{**model.parameters, **state} for state in states]
        return np.array([[evaluate(expand(scope, text), at) for at in given] for text in texts])
    draw, rows = random.Random(1).uniform, []
    for _ in range(6):
        at = {k: (x or 0.1) * draw(0.9, 1) for k, x in model.parameters.items()}
        at |= {k: 0.0 for k in ("I1",) if k in at}
        at |= {x: model.start.get(x, 0.1) * draw(0.9, 1) for x in model.states}
        for x, each in family.state.items() if family else ():
            at[x] = evaluate(expand(scope, each.formula), at)
        rows.append([evaluate(expand(scope, text), at) for text in texts])
    return np.array(rows).T


def assert_same(derivation, derived, expected):
    first, second = points(derivation, derived.formula, expected)
    assert np.abs(second).min() > 0
    assert first == pytest.approx(second, rel=1e-9, abs=0)


def assert_same_zeros(derivation, derived, expected):
    """Equal but for a sign."""
    first, second = points(derivation, derived.formula, expected)
    assert first * np.sign(first[0] * second[0]) == pytest.approx(second, rel=1e-8, abs=0)


def condition(derivation, type):
    return next(each for each in derivation.equilibria[0].conditions if each.type == type)


def test_sir_with_memory_has_the_thresholds_of_donofrio_2007():
    found = shipped("sir-information")
    assert found.R0.formula == "R0*(1 - p0)"
    assert found.R0.name == "R_c"
    assert [found.disease_free[x].formula for x in "SIM"] == ["1 - p0", "0", "0"]
    (endemic,) = found.equilibria
    assert_same(found, endemic.state["S"], "1/R0")
    assert_same_zeros(found, endemic.equation, "mu*beta*(1 - p0 - 1/R0 - (1 + nu/mu)*I - p1(k*I))")
    q1, q2, r = "beta*I*(mu + nu)", "(mu + beta*I)", "beta*I*mu*k*c"
    hopf = condition(found, "H")
    assert_same(found, hopf.zero, f"{q2}*a^2 + ({q2}^2 - {r})*a + {q1}*{q2}")
    assert_same(found, hopf.positive[0], f"{q1} + a*{q2}")
    assert "dp1(M)" in hopf.zero.formula
    assert r"p_{1}'\left(M\right)" in hopf.zero.latex


def test_imitation_has_the_thresholds_of_donofrio_2012():
    found = shipped("imitation-game")
    assert_same(found, found.R0, "R0*(1 - sqrt(gamma/alpha1))")
    (endemic,) = found.equilibria
    assert_same(found, endemic.state["p"], "1 - 1/R0 - (1 + nu/mu)*I")
    assert_same_zeros(found, endemic.equation, "(theta(I) - alpha(p))*p + gamma")
    q1, q2, rate = (
        "beta*I*(mu + nu)",
        "(mu + beta*I)",
        "(k*(1 - p)*(alpha(p) - theta(I) + alpha1*p))",
    )
    feedback = "k*beta*I*mu*theta1*p*(1 - p)"
    assert_same(
        found, condition(found, "H").zero, f"{q2}*({q1} + {rate}*{q2} + {rate}^2) - {feedback}"
    )


def test_sis_has_the_thresholds_of_buonomo_2010():
    found = shipped("sis-information")
    assert_same(found, found.R0, "(1 - p0)*R0")
    assert_same_zeros(found, found.equilibria[0].equation, "beta*(1 - p0 - 1/R0 - I - p1(g(I)))")
    q1, q2 = "mu*beta*I", "(mu + beta*I)"
    assert_same(found, condition(found, "H").zero, f"{q2}*a^2 + ({q2}^2 - {q1}*U)*a + {q1}*{q2}")


def test_sis_without_memory_needs_a_response_that_falls_with_susceptibles():
    found = contlab.derive(contlab.load("sis-current").define("g(S, I) = k*I/S").set(U=5))
    assert_same(found, condition(found, "H").zero, "mu*(1 + beta*I/mu - U*I/S^2)")


def test_the_map_has_the_thresholds_of_donofrio_2016():
    found = shipped("discrete-sir")
    assert_same(found, found.R0, "(1 - p0)*beta/(mu + nu)")
    A, B = "(mu + beta*I)", "beta*I*(mu + nu + mu*c*k)"
    assert_same(found, condition(found, "PD").zero, f"4 - 2*{A} + {B}")
    crossing = condition(found, "NS")
    assert_same(found, crossing.zero, f"{B} - {A}")
    assert_same(found, crossing.positive[0], f"4 - {A}")
    assert_same(found, crossing.positive[1], A)


def test_side_effects_have_the_slopes_of_mueller_1997_and_no_disease_free_state():
    found = shipped("sirs-side-effects")
    assert found.R0 is None
    assert not found.disease_free
    assert "no disease-free state" in found.notes[0]
    B, K = "(b + gamma)", "(1 - kappa0)*bbar"
    G, beta0, slope = f"({B} - {K})", f"(delta + {K} + alpha)", "s*(1 - tanh(s*(u - U))^2)"
    c1, c3 = f"(beta - {beta0})*{B}", "delta*(beta - delta)"
    c2 = f"(delta*{B} - beta*{G} - (beta - delta)*{beta0})"
    q = f"(rho*({B} - {G}*u) + (delta*u - {beta0})*u)"
    assert_same_zeros(
        found,
        found.equilibria[0].equation,
        f"(u*({c1} + {c2}*u + {c3}*u^2) + psi(u)*{q})/(beta*u + rho*psi(u))",
    )
    trace = f"beta*x + 2*delta*u - {beta0} - ({B} + psi(u) + (beta - delta)*u) + rho*x*{slope}"
    assert_same_zeros(found, condition(found, "H").zero, trace)
    p_slope = f"{c1} + 2*{c2}*u + 3*{c3}*u^2 + psi(u)*(2*delta*u - {beta0} - rho*{G})"
    # The two agree only where the equilibrium equation holds.
    texts = condition(found, "LP").zero.formula, f"-({p_slope} + {slope}*{q})"
    first, second = points(found, *texts, states=found.equilibria[0].values)
    assert len(first) > 0
    assert first == pytest.approx(second, rel=1e-9)


def test_seasonal_transmission_enters_by_its_mean():
    found = shipped("sis-seasonal")
    assert_same(found, found.R0, "(1 - p0)*R0")


def test_seir_in_names_that_sympy_has_its_own_use_for():
    equations = {
        "S": "N*mu - β*S*I/N - mu*S",
        "E": "β*S*I/N - (lambda + mu)*E",
        "I": "lambda*E - (gamma + mu)*I",
    }
    values = {"N": 1000, "mu": 0.01, "β": 0.5, "lambda": 0.2, "gamma": 0.1}
    found = contlab.derive(Model(equations=equations, parameters=values))
    assert (found.infected, found.inferred, found.ambiguous) == (("E", "I"), True, False)
    assert_same(found, found.R0, "β*lambda/((lambda + mu)*(gamma + mu))")
    assert found.R0.value == pytest.approx(0.5 * 0.2 / (0.21 * 0.11), rel=1e-14)
    assert_same(found, found.equilibria[0].state["I"], "mu*N*(R0 - 1)/β")
    assert (found.backward.direction, found.backward.condition) == ("forward", None)
    assert r"\frac{\lambda \, {\beta}}" in found.R0.latex


VECTOR_HOST = Model(
    equations={"x": "a*b*m*y*(1 - x) - r*x", "y": "a*c*x*(1 - y) - g*y"},
    parameters={"a": 0.3, "b": 0.4, "c": 0.5, "m": 5, "r": 0.1, "g": 0.12},
    infected=["x", "y"],
)


def test_ross_macdonald_with_and_without_the_root():
    found = contlab.derive(VECTOR_HOST)
    assert_same(found, found.R0, "sqrt(a^2*b*c*m/(r*g))")
    found = contlab.derive(VECTOR_HOST, new_infections={"x": "a*b*m*y*(1 - x)"})
    assert_same(found, found.R0, "a^2*b*c*m/(r*g)")


def groups(count):
    numbers = range(1, count + 1)
    force = {i: " + ".join(f"b{i}{j}*I{j}" for j in numbers) for i in numbers}
    return Model(
        equations={f"I{i}": f"(1 - I{i})*({force[i]}) - g{i}*I{i}" for i in numbers},
        parameters={f"b{i}{j}": 1 / (i + j * j) for i in numbers for j in numbers}
        | {f"g{i}": 0.1 * i for i in numbers},
    )


def test_two_groups():
    found = contlab.derive(groups(2))
    trace, determinant = "(b11/g1 + b22/g2)", "(b11*b22 - b12*b21)/(g1*g2)"
    assert_same(found, found.R0, f"({trace} + sqrt({trace}^2 - 4*{determinant}))/2")


def test_three_groups_have_a_value_and_an_implicit_condition():
    found = contlab.derive(groups(3))
    K = [[1 / (i + j * j) / (0.1 * j) for j in (1, 2, 3)] for i in (1, 2, 3)]
    assert found.R0.formula is None
    assert found.R0.value == pytest.approx(max(abs(np.linalg.eigvals(K))), rel=1e-12)
    assert "spectral radius" in found.notes[0]


def test_a_map_with_a_latent_stage():
    equations = {
        "S": "d + (1 - d)*S*exp(-beta*I)",
        "E": "(1 - d)*(S*(1 - exp(-beta*I)) + (1 - s)*E)",
        "I": "(1 - d)*(s*E + (1 - g)*I)",
    }
    model = Model(
        kind="map", equations=equations, parameters={"d": 0.1, "beta": 1, "s": 0.4, "g": 0.3}
    )
    found = contlab.derive(model)
    assert_same(found, found.R0, "beta*s*(1 - d)^2/((1 - (1 - d)*(1 - s))*(1 - (1 - d)*(1 - g)))")


def test_imperfect_vaccination_has_the_backward_condition_of_kribs_zaleta():
    equations = {
        "S": "mu - beta*S*I - (mu + phi)*S + c*I + theta*V",
        "I": "beta*(S + sigma*V)*I - (mu + c)*I",
        "V": "phi*S - sigma*beta*V*I - (mu + theta)*V",
    }
    values = {"mu": 0.01, "beta": 3, "phi": 0.5, "c": 1, "theta": 0.01, "sigma": 0.1}
    found = contlab.derive(Model(equations=equations, parameters=values))
    assert_same(found, found.R0, "beta/(mu + c)*(mu + theta + sigma*phi)/(mu + theta + phi)")
    excess = "(mu + c)*sigma*(1 - sigma)*phi - (mu + theta + sigma*phi)^2"
    assert_same(found, found.backward.condition, excess)
    assert found.backward.direction == "backward"


def test_the_disease_free_state_follows_a_conserved_total():
    equations = {"S": "w*R - beta*S*I", "I": "beta*S*I - gamma*I", "R": "gamma*I - w*R"}
    values, start = {"beta": 0.002, "gamma": 0.1, "w": 0.01}, {"S": 60, "I": 30, "R": 110}
    found = contlab.derive(Model(equations=equations, parameters=values, start=start))
    assert found.disease_free["S"].formula == "N"
    assert found.R0.value == pytest.approx(0.002 * 200 / 0.1)
    assert len(found.equilibria[0].coefficients) == 2


def test_a_total_that_is_conserved_only_without_births_is_held_too():
    equations = {"S": "mu - mu*S + g*I - beta*S*I", "I": "beta*S*I - (mu + g)*I"}
    values, start = {"mu": 0, "beta": 2, "g": 1}, {"S": 2.5, "I": 0.5}
    found = contlab.derive(Model(equations=equations, parameters=values, start=start))
    assert found.R0.value == pytest.approx(6)
    assert "mu = 0" in str(found)


def test_a_power_in_letters_vanishes_with_the_infection():
    equations = {"I": "beta*I*(1 + v*I^n)*(1 - I) - I"}
    found = contlab.derive(Model(equations=equations, parameters={"beta": 2, "v": 3, "n": 2.5}))
    assert found.R0.formula == "beta"
    assert found.backward.a.value == pytest.approx(-2)


def test_shedding_is_called_ambiguous():
    equations = {"S": "mu - b*W*S - mu*S", "I": "b*W*S - g*I", "W": "xi*I - d*W"}
    values = {"mu": 0.01, "b": 0.3, "g": 0.25, "xi": 0.1, "d": 0.2}
    found = contlab.derive(Model(equations=equations, parameters=values))
    assert found.ambiguous
    assert "xi*I in the equation of W is counted as a transition" in str(found)
    assert_same(found, found.R0, "b*xi/(g*d)")


def test_forcing_with_two_infected_states_is_not_averaged():
    from scipy.integrate import solve_ivp

    equations = {"E": "b*(1 + 0.8*cos(2*pi*t))*(1 - E - I)*I - s*E", "I": "s*E - g*I"}
    found = contlab.derive(
        Model(equations=equations, parameters={"b": 9, "s": 4, "g": 3}, period=1)
    )

    def rate(t, x):
        gain = 9 * (1 + 0.8 * math.cos(2 * math.pi * t)) / found.R0.value
        return (np.array([[-4, gain], [4, -3]]) @ x.reshape(2, 2)).ravel()

    end = solve_ivp(rate, (0, 1), np.eye(2).ravel(), "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
    assert max(abs(np.linalg.eigvals(end.reshape(2, 2)))) == pytest.approx(1, abs=1e-8)
    assert found.R0.formula is None
    assert abs(found.R0.value - 3) > 0.1
