"""What is taken for infected and for new, in models whose R0 is in the textbooks."""

import math

import pytest

import contlab
from contlab import Model
from contlab.epidemics.derivation import infection
from contlab.epidemics.derivation.latex import latex
from contlab.epidemics.derivation.system import System
from contlab.model.expression import evaluate, names_in
from contlab.model.model import expand
from contlab.model.parser import parse


def model_of(equations, **more):
    sides = dict(each.split(" = ") for each in equations.split("; "))
    names = sorted(set().union(*(names_in(parse(x)) for x in sides.values())) - {*sides})
    parameters = {name: 0.3 + 0.04 * number for number, name in enumerate(names)}
    return Model(equations=sides, parameters=parameters, **more)


BITES = "Iv = a*Sv*Ih/(Sh + Ih) - m*Iv; Ih = a*Sh*Iv/(Sh + Ih) - g*Ih"
VECTORS = "Sv = r*(Sv + Iv)*(1 - Sv - Iv) - a*Sv*Ih/(Sh + Ih) - m*Sv"


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ("x = a*y*(1 - x) - r*x; y = c*x*(1 - y) - g*y", "x y"),
        ("L = f*A*(1 - L) - s*L; A = s*L - m*A", ""),
        (f"Sh = h - a*Sh*Iv/(Sh + Ih) - h*Sh; {VECTORS}; {BITES}", "Iv Ih"),
        (f"Sh = h*(Sh + Ih)*(1 - Sh) - a*Sh*Iv/(Sh + Ih); {VECTORS}; {BITES}", "Iv Ih"),
        ("X = X*(1 - X - S); S = e*X*S - d*S - b*S*I; I = b*S*I - v*I", "I"),
        ("S = m - b*S*I - c*S*J - m*S; I = b*S*I - (g + u)*I; J = c*S*J + u*I - g*J", "I J"),
        ("S = m - b*S*(I + J) - m*S; I = b*S*I + s*I*J - g*I; J = b*S*J - s*I*J - g*J", "I J"),
    ],
    ids=["Ross", "larvae", "vectors", "both grow", "grazer", "mutant", "superinfection"],
)
def test_an_infection_is_told_from_the_population_that_carries_it(equations, expected):
    found = infection.inferred(System(model_of(equations), ()))
    assert [x.name for x in found] == expected.split()


@pytest.mark.parametrize(
    ("model", "expected", "ambiguous"),
    [
        (
            model_of("T = s - d*T - k*T*V; I = k*T*V - a*I; V = p*I - c*V - k*T*V"),
            "p*k*s/(a*(c*d + k*s))",
            True,
        ),
        (
            model_of(
                "I = b*(1 - I)*(I + e*H) - m*I - r*I/(1 + I); H = q*r*I/(1 + I) - g*H",
            ),
            "b*(1 + e*q*r/g)/(m + r)",
            True,
        ),
        (
            model_of("I = (1 - I)*(1 - exp(-b*I)) + p*I*exp(-c*I)", kind="map"),
            "b/(1 - p)",
            True,
        ),
        (
            model_of(
                "S = g*I - b*S*I + max(u, v)*I; I = b*S*I - g*I - max(u, v)*I",
                start={"S": 6e7, "I": 10},
            ),
            "60000010*b/(g + max(u, v))",
            False,
        ),
        (
            model_of("I = b*(1 - I)*(I + H) - g*I - r*I*B; H = r*I*B - m*H; B = k - B - r*I*B"),
            "b*(1 + r*k/m)/(g + r*k)",
            True,
        ),
    ],
    ids=["absorbed virions", "saturating admission", "crowded survival", "total and kink", "beds"],
)
def test_R0_is_the_textbook_one_in_the_models_own_names(model, expected, ambiguous):
    found = contlab.derive(model)
    derived, known = (expand(model, text) for text in (found.R0.formula, expected))
    assert found.R0.value == pytest.approx(evaluate(known, model.parameters), rel=1e-12)
    other = {name: x**1.3 for name, x in model.parameters.items()}
    assert evaluate(derived, other) == pytest.approx(evaluate(known, other), rel=1e-12)
    assert found.ambiguous == ambiguous


def test_standard_incidence_in_four_states_has_its_conditions():
    force = "b*S*I/(S + E + I + R)"
    model = model_of(
        f"S = L - {force} - m*S + w*R; E = {force} - (s + m)*E; "
        "I = s*E - (g + m + d)*I; R = g*I - (m + w)*R"
    )
    (endemic,) = contlab.derive(model, time_limit=120).equilibria
    assert [each.type for each in endemic.conditions] == ["LP", "H"]


def test_claims_reach_a_population_that_no_start_value_hints_at():
    model = Model(
        equations={"S": "mu*N - b*S*I^2/N^2 - mu*S", "I": "b*S*I^2/N^2 - (mu + g)*I"},
        parameters={"mu": 0.02, "b": 50, "g": 0.1, "N": 6e7},
        bounds={"S": (0, math.inf), "I": (0, math.inf)},
    )
    claims = contlab.derive(model).compare(contlab.trace(model, {"b": (1, 100)}, cycles=False))
    (fold,) = (claim for claim in claims if claim.type == "LP")
    assert fold.analytic == pytest.approx(4 * (0.02 + 0.1) ** 2 / 0.02)


def test_letters_that_tex_lacks_in_mathematics_are_spelt_out():
    text = latex("\u03f5 + \u00b5 + \u03bf + \u00e9", {})
    assert text == "{\\varepsilon} + {\\mu} + o + \\textit{\u00e9}"
