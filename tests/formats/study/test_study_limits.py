import math
import random

import numpy as np
import pytest

from contlab import InputError, Model
from contlab.formats.study.reader import read_study
from contlab.model.compiled import compile_model
from contlab.model.expression import evaluate
from contlab.model.model import right_sides

STUDY = """title = "SIS"
[model]
kind = "ode"
[model.equations]
I = "beta*I*(1 - I) - r(I)"
[model.functions]
"r(x)" = "gamma*x"
[model.parameters]
beta = 0.5
gamma = "1/7"
[model.bounds]
I = [0, 1]
[[vary]]
name = "beta"
range = [0.1, 1]
marks = [0.3]
[trace]
max_period = 8
[[claim]]
type = "BP"
parameter = "beta"
value = "gamma"
"""


def model(equation, functions=None):
    return Model(equations={"x": equation}, functions=functions or {}, parameters={"a": 0.7})


def chain(first, step, length):
    steps = {f"f{k + 1}(y)": step.replace("@", f"f{k}") for k in range(length)}
    return f"f{length}(x)", {"f0(y)": first, **steps}


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "s.toml").write_text(text, encoding="utf-8")
        return read_study(tmp_path / "s.toml")

    return read


@pytest.mark.parametrize(
    ("equation", "functions", "cause"),
    [
        ("f(x)", {"f(y)": "g(y)", "g(y)": "f(y)"}, "defined through itself"),
        (*chain("y", "@(@(y))", 60), "steps"),
        (*chain("y", "@(y) + @(y)", 60), "steps|terms"),
        (*chain("y*y", "@(@(y))", 60), "terms"),
        (*chain("y", "(1 + @(y))^a", 9), "third derivatives"),
        ("*".join(f"(x + {k})" for k in range(100)), {}, "third derivatives"),
        ("9^9^9^9*x", {}, "not a finite"),
        ("((((2^16)^16)^16)^16)^16*x", {}, "powers of powers"),
        ("(" * 8 + "x/3" + ")^(2*8)" * 8, {}, "powers of powers"),
        ("(" * 8 + "x/3" + ")^(16 + a - a)" * 8, {}, "powers of powers"),
        ("(" * 100 + "x" + ")" * 100, {}, "nested more than"),
        ("x+" * 300_000 + "x", {}, "longer than"),
        (f"min({', '.join(f'x + {k}' for k in range(500))})", {}, "at most 100"),
        ("2x", {}, "'\\*' is missing"),
        ("0,5*x", {}, "decimals take a point"),
        ("min(a*x, 0,25)", {}, "decimals take a point"),
        ("exp(0,5)*x", {}, "decimals take a point"),
        ("“a*x”", {}, "curly quotes"),
        ("x²", {}, "power with \\^"),
        ("\u00b5*x", {"\u03bc": "a"}, "other characters"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_the_cause_of_a_refusal_is_named(equation, functions, cause):
    with pytest.raises(InputError, match=cause):
        compile_model(model(equation, functions), ["a"])


def test_pasted_signs_mean_what_they_look_like():
    pasted = model("a\u00a0×\u200bx − 1e‐3·x^2")
    assert right_sides(pasted) == right_sides(model("a*x - 1e-3*x^2"))


def test_a_large_model_of_real_shape_is_accepted():
    states = [f"x{k}" for k in range(400)]
    equations = {x: f"a*{x}*exp(-(N/(1 + N))^2) - {x}" for x in states}
    large = Model(equations=equations, functions={"N": "+".join(states)}, parameters={"a": 1})
    assert len(right_sides(large)) == 400


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (STUDY.replace('"ode"', '"map"').replace("= 8", "= 1e9"), "line 18: max_period of a map"),
        (STUDY.replace("[0.1, 1]", "[0,1, 1]"), "line 15: .*decimals take a point"),
        (STUDY.replace("0.5", "0x" + "f" * 5000), "line 9: .*not a finite"),
        (STUDY + "a." * 50_000 + "b = 1", "line 23: a key has"),
        (STUDY + "#" * 5_000_000, "larger than 5 MB"),
        ("[model.equations]\n" + "".join(f'x{k} = "1"\n' for k in range(20_001)), "20,001 states"),
    ],
    ids=range(6),
)
def test_a_study_past_a_limit_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def expression(draw, depth):
    """The same random expression in our language and in Python's."""
    if not depth or draw.random() < 0.15:
        return (leaf := draw.choice(["x", "x", "a", "2", "0.5", "3e-1"])), leaf
    (a, python_a), (b, python_b) = expression(draw, depth - 1), expression(draw, depth - 1)
    arithmetic = ["{}+{}", "{}-{}", "{}*{}", "({})/(2+({})^2)", "-{}", "({})^2", "(1+({})^2)^-a"]
    form = draw.choice(
        [*arithmetic, "sin({})", "tanh({})", "abs({})", "min({}, {})", "max({}, {})"]
    )
    return form.format(a, b), form.replace("^", "**").format(python_a, python_b)


def test_random_expressions_compile_to_what_python_computes():
    draw = random.Random(7)
    for _ in range(50):
        ours, python = expression(draw, 4)
        expected = eval(python, {"x": 0.37, "a": 0.7, "sin": math.sin, "tanh": math.tanh})
        flow = model(ours)
        assert evaluate(right_sides(flow)[0], {"x": 0.37, "a": 0.7}) == pytest.approx(expected)
        rate = compile_model(flow, ["a"]).rates({}, np.array([[0.37, 0.7, 0]]))[0, 0]
        assert rate == pytest.approx(expected, rel=1e-12, abs=1e-14), ours


PIECES = [
    *"\"'[]{}(),.=^*/-#\n\\ 0−²β\u00a0",
    *("1e999", "nan", "inf", "true", "1/0", "log(0)", "0^-1", "sqrt(-1)", "t", "pi", "I", "beta"),
    *("[]", "{}", '""', "[[1]]", "2020-01-01", "1e-320", "min(", "r(", "9^9^9", "-1", "0"),
]


def damaged(draw):
    text = STUDY
    for _ in range(draw.randint(1, 2)):
        lines = text.split("\n")
        row = draw.randrange(len(lines))
        line, piece, how = lines[row], draw.choice(PIECES), draw.randrange(4)
        at = draw.randint(0, len(line))
        lines[row] = (
            line[:at] + piece + line[at + draw.randrange(3) :],
            f"{line.partition('=')[0]}= {piece}",
            line.replace('= "', f'= "({piece}){draw.choice("+*/^")}'),
            draw.choice(lines),
        )[how]
        text = "\n".join(lines)
    return text


def test_a_damaged_study_compiles_or_is_refused(read):
    draw, compiled, refused = random.Random(11), 0, 0
    for _ in range(1000):
        try:
            request = read(damaged(draw)).request()
            compile_model(request.model, [vary.name for vary in request.vary])
            compiled += 1
        except InputError:
            refused += 1
    assert compiled > 30 and refused > 30
