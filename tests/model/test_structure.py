"""Faces, blocks and factors against closed forms, and against exact evaluation."""

import math
import random
from fractions import Fraction
from itertools import combinations

import pytest
from structure_helpers import RATES, SEIR, structure, weights, zeros

from contlab import InputError, Model
from contlab.model.expression import Arithmetic, evaluate, walk
from contlab.model.factors import factor_of
from contlab.model.model import right_sides
from contlab.model.parser import parse
from contlab.model.structure import structure_of


def test_the_infected_states_of_seir_form_a_face():
    found = structure(SEIR, RATES)
    assert found.levels == {"E": [0], "I": [0], "R": [0]}
    assert found.invariant_face(zeros("SEIR")) == zeros("EIR")
    assert found.invariant_face(zeros("EI")) == zeros("EI")
    assert found.invariant_face(zeros("IR")) == {}
    assert found.totals() == []


def test_no_block_depends_on_a_later_one():
    found = structure(SEIR, RATES)
    assert found.blocks(zeros("EI")) == [["E", "I"], ["S"], ["R"]]
    assert found.blocks({}) == [["S", "E", "I"], ["R"]]


def test_host_and_vector_are_empty_only_together():
    found = structure({"x": "a*y*(1 - x) - x", "y": "a*x*(1 - y) - y"}, {"a": 2})
    assert found.invariant_face(zeros("xy")) == zeros("xy")
    assert found.invariant_face(zeros("x")) == {}
    assert found.blocks(zeros("xy")) == [["x", "y"]]


@pytest.mark.parametrize(
    ("equation", "levels"),
    [
        ("x*(1 - x)*(y - K)", [0, 1]),
        ("x - x^2", [0, 1]),
        ("r*x*(1 - x/K)", [0, 3]),
        ("r*x*y - r*x^2*y/K", [0, 3]),
        ("x*(1 - x/(K + r))", [0, 5]),
        ("(r*x - 1)*exp(x)", [0.5]),
        ("x*(1 - x) + 1e-40", []),
        ("x*log(x)", [1]),
        ("1/x", []),
        ("x/sin(x)", []),
        ("1 + x/(x + y)", []),
    ],
)
def test_levels(equation, levels):
    assert structure({"x": equation, "y": "-y"}, {"r": 2, "K": 3}).levels.get("x", []) == levels


def test_a_free_capacity_is_no_level():
    assert structure({"x": "x*(1 - x/K)"}, {"K": 1}, {"K": (0.5, 2)}).levels == {"x": [0]}


def test_full_coverage_empties_the_susceptibles():
    found = structure({"S": "2 - p - q - S", "p": "p*(1 - p)*S", "q": "q*(1 - q)"})
    assert found.levels["S"] == [0]
    assert found.invariant_face({"S": 0, "p": 1, "q": 1}) == {"S": 0, "p": 1, "q": 1}
    assert found.invariant_face({"S": 0, "p": 1}) == {"p": 1}


@pytest.mark.parametrize(
    ("equation", "values", "free", "is_face"),
    [
        ("x - min(2*x, 2*a)", {"a": 1}, {"a": (0.1, 5)}, True),
        ("x - min(2*x, 2*a)", {"a": 1}, {"a": (0, 5)}, True),
        ("x - min(2*x, 2*a)", {"a": 1}, {"a": (-1e-300, 5)}, False),
        ("x - min(2*x, 2*a)", {"a": -1}, {}, False),
        ("x + max(a^2*b^2, 0)", {"a": 1e-200, "b": 1e-200}, {"b": (1e-200, 1e-199)}, False),
        ("x + max(a + b - 1, 0)", {"a": 1, "b": 1e-30}, {"a": (0, 1)}, False),
        ("x + max(0.3 - a, 0)", {"a": 1}, {"a": (0.3, 1)}, True),
        ("x + heav(a - x)", {"a": 0}, {"a": (-1, 0)}, True),
        ("x + 1 - heav(a - x)", {"a": 1}, {"a": (0, 1)}, False),
        ("x + 1 - heav(sin(pi))", {}, {}, False),
        ("x + max(x - log(a), 0)", {"a": "sqrt(2)"}, {}, True),
        ("x + max(sin(t) - a, 0)", {"a": 1}, {}, True),
        ("x + max(sin(t) - a, 0)", {"a": 0.99}, {}, False),
        ("x^n/(a^n + x^n)", {"a": 2, "n": 2.5}, {}, True),
        ("x^n/(a^n + x^n)", {"a": 2, "n": 2}, {"n": (0.5, 50), "a": (1, 2)}, True),
        ("x^n/(a^n + x^n)", {"a": 2, "n": 2}, {"n": (0, 2)}, False),
        ("x^n/(a^n + x^n)", {"a": 0, "n": 2}, {}, False),
        ("x^n", {"n": 0}, {}, False),
        ("x*x^n", {"n": 1}, {"n": (0, 2)}, True),
        ("x*x^n", {"n": 1}, {"n": (-2, 2)}, False),
        ("x/x^n", {"n": 1}, {"n": (0, 2)}, False),
        ("x/(x + a - b)", {"a": 2, "b": 2}, {}, False),
        ("x/(x + a - b)", {"a": 2, "b": 1}, {}, True),
        ("x/(x + max(a, 0))", {"a": 1}, {"a": (-1, 1)}, False),
        ("x/(1 + abs(a))", {"a": 1}, {"a": (-1, 1)}, True),
        ("ifpos(x, x*log(x), 0)", {}, {}, True),
        ("a - x", {"a": 0}, {}, True),
        ("a - x", {"a": 0}, {"a": (0, 1)}, False),
        ("a - x", {"a": "exp(-1000)"}, {}, False),
        ("a - x", {"a": "0e999999999"}, {}, True),
        ("a^n - x", {"a": 0, "n": 2}, {}, True),
        ("1 - a - x", {"a": 1}, {}, True),
        ("x*(1 + a*cos(t))", {"a": 1}, {}, True),
        ("x + a*cos(t)", {"a": 1}, {}, False),
        (f"x + 1 - 1.{'0' * 200}1", {}, {}, False),
    ],
)
def test_whether_zero_is_invariant(equation, values, free, is_face):
    assert bool(structure({"x": equation}, values, free).invariant_face({"x": 0})) == is_face


def test_a_sweep_does_not_inherit_a_sign():
    model = Model(equations={"x": "x - min(x, a)"}, parameters={"a": 1})
    faces = [structure_of(model.set(a=a)).invariant_face({"x": 0}) for a in (1, -1, 2, 0)]
    assert faces == [{"x": 0}, {}, {"x": 0}, {"x": 0}]


def test_a_kink_may_be_decided_by_the_bounds():
    equations, bounds = {"x": "-min(x, y)", "y": "1"}, {"y": (0, 1)}
    assert structure(equations, bounds=bounds).invariant_face({"x": 0}) == {"x": 0}
    assert structure(equations, free={"y": (-1, 1)}, bounds=bounds).invariant_face({"x": 0}) == {}


def test_an_identity_between_functions_is_undecided():
    found = structure({"x": "sin(y)^2 + cos(y)^2 - 1 - x", "y": "1 - y"})
    assert found.invariant_face({"x": 0}) == {}
    assert found.is_undecided("x", {"x": 0})
    assert not found.is_undecided("y", {"y": 0})


def test_standard_incidence():
    equations = {"S": "b - S*I/(S + I + R) - S", "I": "S*I/(S + I + R) - I", "R": "I - R"}
    found = structure(equations, {"b": 1})
    assert found.levels == {"I": [0], "R": [0]}
    assert found.invariant_face(zeros("IR")) == zeros("IR")
    closed = structure(equations, {"b": 0})
    assert closed.levels == {"S": [0], "I": [0], "R": [0]}
    assert closed.invariant_face(zeros("SI")) == zeros("SI")
    assert "I" not in closed.invariant_face(zeros("SIR"))


@pytest.mark.parametrize(
    ("equation", "level", "quotient"),
    [
        ("x - x^2", 0, "1 - x"),
        ("x - x^2", 1, "-x"),
        ("r*x*(1 - x/K)", 3, "-r*x/K"),
        ("r*x*y - r*x^2*y/K", 3, "-r*x*y/K"),
        ("(1 - x)^2*y + x*exp(y) - x^3*exp(y)", 1, "(x - 1)*y - x*(1 + x)*exp(y)"),
        ("x^r/(K^r + x^r) - x", 0, "x^(r - 1)/(K^r + x^r) - 1"),
        ("ifpos(y, x, -x^2) + off*y", 0, "ifpos(y, 1, -x)"),
        ("1/x - 1", 1, "-1/x"),
    ],
)
def test_a_factor_is_divided_out(equation, level, quotient):
    values = {"r": 2.5, "K": 3, "off": 0}
    factor = factor_of(structure({"x": equation, "y": "1"}, values), "x", level)
    assert evaluate(factor.level, values) == level
    for x, y in ((0.3, 2), (1.7, -1), (level, 1)):
        at = values | {"x": x, "y": y}
        assert evaluate(factor.quotient, at) == pytest.approx(evaluate(parse(quotient), at))


def test_what_multiplies_a_factor_stays_as_written():
    hill = "(y/K)^20/(1 + (y/K)^20) - (1 - exp(-x))"
    found = structure({"x": f"x*(1 - x)*({hill})", "y": "1"}, {"K": 2})
    for level in (0, 1):
        assert parse(hill) in walk(factor_of(found, "x", level).quotient)


@pytest.mark.parametrize("equation", ["sin(x)", "sqrt(x)", "y - x", "1 + 1/x"])
def test_zero_is_no_factor(equation):
    assert factor_of(structure({"x": equation, "y": "-y"}), "x", 0) is None


@pytest.mark.parametrize(
    "term",
    [
        "9^9^9",
        "((((2*a*y)^1000)^1000)^1000)^1000",
        "((((a + 1)^999 + 1)^999 + 1)^999 + 1)^999",
        "y^1e300*a^1e300",
        "1e308*1e308*1e308/1e-320",
        "exp(exp(exp(1000*a)))",
        "max(exp(1e300*a) - 9^9^9, sinh(1e308*a)^3)",
        "y^900/(1 + a + y + x)",
        "((((1 + x + y + a)^6 + 1)^6 + 1)^6 + 1)^6",
        "1/(1 + " * 25 + "y" + ")" * 25,
        "sin(" * 55 + "y" + ")" * 55,
        "min(" + ", ".join(f"y^{k} + {k}" for k in range(1, 60)) + ")",
        "0." + "3" * 30_000,
    ],
    ids=lambda term: term[:24],
)
def test_huge_terms_are_left_whole(term):
    equations = {"x": "-x*(1 - x)*big", "z": "x*(1 - x)*big", "y": "1 - y"}
    found = structure(equations, {"a": 1.1}, functions={"big": term})
    assert found.levels["x"] == [0, 1]
    assert weights(found) == [{"x": 1, "z": 1}]
    assert found.total_count({"x": 0}) == 1
    assert factor_of(found, "x", 1) is not None


def whole_power(base, exponent):
    if exponent.denominator != 1 or abs(exponent) > 20:
        raise ArithmeticError
    return base**exponent


STEP = Fraction(1, 10**40)  # a slope of zero leaves a change of the order of its square
EXACT = Arithmetic(
    number=Fraction,
    pi=Fraction(math.pi),
    power=whole_power,
    functions={"abs": abs, "min": min, "max": max, "heav": lambda x: Fraction(x > 0)},
)


def random_term(draw, depth):
    if not depth:
        return draw.choice(["x", "y", "z", "x", "y", "z", "a", "b", "p", "1", "2", "(1 - x)"])
    forms = ["{}*{}"] * 4 + ["({} + {})", "({} - {})", "{}/({} + {})", "min({}, {})", "max({}, {})"]
    forms += ["abs({})", "heav({})", "ifpos({}, {}, {})", "({})^2", "({})^b", "({})^p"]
    return draw.choice(forms).format(*(random_term(draw, draw.randrange(depth)) for _ in range(3)))


def test_nothing_claimed_of_random_models_is_false():
    draw, checked = random.Random(1), dict.fromkeys(("face", "total", "factor", "block"), 0)
    for _ in range(400):
        sides = dict.fromkeys("xyz", "0")
        for _ in range(3):
            term, (source, target) = random_term(draw, 3), draw.sample("xyz", 2)
            term = draw.choice(["", f"{source}*", f"{source}*{target}*"]) + term
            sides[source] += f" - {term}"
            sides[target] += draw.choice([f" + {term}"] * 4 + [f" + a*{term}", ""])
        values = {"a": draw.choice([0, 1, -1, 2]), "b": draw.choice([0, 1, 2, -1]), "p": 1}
        low = draw.choice([-2, 0, 1])
        try:
            model = Model(equations=sides, parameters=values, bounds={"z": (0, 9)})
        except InputError:
            continue
        found = structure_of(model, {"p": (low, 3)})
        trees = dict(zip("xyz", right_sides(model), strict=True))
        for _ in range(4):
            at = {name: Fraction(value) for name, value in values.items()}
            at |= {x: Fraction(draw.randint(-30, 30), 7) for x in "xy"}
            at |= {"z": Fraction(draw.randint(0, 60), 7), "p": Fraction(draw.randint(low, 3))}
            for kind, claim in claims(found, trees, at):
                try:
                    assert claim(), (kind, sides, at, low)
                except ArithmeticError:
                    continue
                checked[kind] += 1
    assert min(checked.values()) > 200


def claims(found, trees, at):
    def rate(state, changes):
        return evaluate(trees[state], at | {x: Fraction(v) for x, v in changes.items()}, EXACT)

    def is_factor(x, factor):
        level, quotient = (evaluate(tree, at, EXACT) for tree in factor)
        return rate(x, {}) == (at[x] - level) * quotient

    for total in found.totals():
        yield "total", lambda t=total: not sum(w * rate(x, {}) for x, w in t.weights.items())
    for x, levels in found.levels.items():
        for factor in filter(None, (factor_of(found, x, level) for level in levels)):
            yield "factor", lambda x=x, factor=factor: is_factor(x, factor)
    for names in (names for size in (1, 2, 3) for names in combinations("xyz", size)):
        for candidate in (zeros(names), zeros(names) | {"x": 1}):
            face = found.invariant_face(candidate)
            for x in face:
                yield "face", lambda x=x, face=face: rate(x, face) == 0
            for earlier, later in combinations(found.blocks(face), 2):
                x, y = earlier[-1], later[0]
                moved = face | {y: face.get(y, at[y]) + STEP}
                yield (
                    "block",
                    lambda x=x, a=face, b=moved: abs(rate(x, a) - rate(x, b)) < STEP * 1e-20,
                )
