"""Large models are compiled shape by shape, and must compute what they would one by one."""

import math

import numpy as np
import pytest

import contlab
from contlab import InputError, Model
from contlab.engines.native.problem.problem import Problem
from contlab.model import compiled as compiling
from contlab.model.compiled import compile_model
from contlab.model.expression import evaluate
from contlab.model.model import right_sides
from contlab.results.request import Request, Vary

N = 40


def ring(equation, n=N, **more):
    """`equation` is a text in x, its neighbours l and r, and its number k, from 1."""
    equations = {
        f"x{k}": equation.format(x=f"x{k}", l=f"x{(k - 1) % n}", r=f"x{(k + 1) % n}", k=k + 1)
        for k in range(n)
    }
    parameters = {"a": 0.7, "b": 1.3, "p": 2.5} | {f"c{k + 1}": 1 + k / n for k in range(n)}
    return Model(equations=equations, parameters=parameters, **more)


def brusselator(cells):
    def equation(v, k, edge):
        left, right = (f"{v}{j}" if 0 <= j < cells else edge for j in (k - 1, k + 1))
        return f"D{v}*({cells + 1}/L)^2*({left} - 2*{v}{k} + {right})"

    equations = {}
    for k in range(cells):
        equations[f"x{k}"] = f"{equation('x', k, 'A')} + A - (B + 1)*x{k} + x{k}^2*y{k}"
        equations[f"y{k}"] = f"{equation('y', k, 'B/A')} + B*x{k} - x{k}^2*y{k}"
    return Model(
        equations=equations,
        parameters={"L": 0.3, "A": 2, "B": 5.45, "Dx": 0.008, "Dy": 0.004},
        start={state: 2 if state[0] == "x" else 2.725 for state in equations},
    )


def random_inputs(compiled, model, rows=5):
    n, draw = len(model.states), np.random.default_rng(1)
    inputs = np.tile(compiled.inputs(model.parameters), (rows, 1))
    free = compiled.fixed_at.start
    inputs[:, :free] = draw.uniform(0.2, 1.5, (rows, free))
    inputs[:, 4 * n + 4 : free - 1] = draw.choice([-1, 1], (rows, len(compiled.limits)))
    inputs[0, : n // 2] = 0
    return inputs


def routines(code):
    at, count = 0, 0
    while at < len(code.plan):
        repeats, inputs, outputs = code.plan[at + 2 : at + 5]
        at, count = at + 5 + repeats * (inputs + outputs), count + 1
    return count


MODELS = {
    "renamed states": ring("a*({l} - 2*{x} + {r}) + b*{x}^2*{r} - sin({x})"),
    "renamed parameters": ring("c{k}*{l}*{x}/(1 + a*{x}) - b*{x}"),
    "numbers": ring("{k}.5*a*{l}*{x}^2 - 0.{k}3*{x} - 0.01*{x} + exp(-{k}/7)*b - sin({k}.1*{r})"),
    "exponents": ring("a*{x}^{k}*{l} + b*{k}.5^{r}"),
    "own kinks": ring("a*min({x}, 0.{k}1)*{l}^2 - abs({x} - b)*max({r}, a*{x}, 1)"),
    "kinks of neighbours": ring("a*min({x}, {r})^2 - b*max({x}, {l})*{x}"),
    "one shared kink": ring("a*{x}*q - b*{l}^2", functions={"q": "min(1, x0 + x7)"}),
    "guarded": ring("ifpos({x} - a, sqrt({x} - a + {k}), b*log(1 + {l})) - heav({r} - 1)*{x}"),
    "powers with limits": ring("a*{x}^p*{l} - {r}^1.5 + sqrt({k}.5*{x}) + ({l} + {k})^b"),
    "map": ring("{x}*exp(a*(1 - {x})) + b*(1 - exp(-0.{k}1*{l}))", kind="map"),
    "forced": ring("a*(1 + cos(2*pi*t - {k}/9))*{x}*{l} - b*{x}^3", period=1),
    "linear": ring("a*{l} - b*{x}"),
    "constant": ring("{k}"),
    "many unlike": ring("a*{x}^{k} - b*{l}", n=130),
    "boundaries": brusselator(20),
}


@pytest.mark.parametrize("name", MODELS)
def test_grouped_equations_compute_what_ungrouped_ones_do(name, monkeypatch):
    model = MODELS[name]
    varied = [*model.parameters][: 1 + len(name) % 2]
    grouped = compile_model(model, varied)
    monkeypatch.setattr(compiling, "MAX_UNGROUPED", math.inf)
    plain = compile_model(model, varied)
    assert plain.first.plan[2] == 0 < grouped.first.plan[2]
    assert grouped.limits == plain.limits
    assert grouped.rows.tolist() == plain.rows.tolist()
    assert grouped.columns.tolist() == plain.columns.tolist()
    for order in ("first", "second", "third"):
        ours, wanted = (getattr(c, order)(random_inputs(c, model)) for c in (grouped, plain))
        assert np.isfinite(wanted).all() or name == "guarded"
        np.testing.assert_allclose(ours, wanted.reshape(ours.shape), rtol=1e-11, atol=1e-13)


@pytest.mark.parametrize("name", [*MODELS])
def test_grouped_rates_are_those_of_the_text(name):
    model, n = MODELS[name], len(MODELS[name].states)
    state = np.random.default_rng(2).uniform(0.2, 1.5, n)
    values = {**model.parameters, **dict(zip(model.states, state, strict=True)), "t": 0.3}
    varied = next(iter(model.parameters))
    point = np.array([[*state, values[varied], 0]])
    rates = compile_model(model, [varied]).rates(model.parameters, point, 0.3)[0]
    assert rates == pytest.approx([evaluate(tree, values) for tree in right_sides(model)], 1e-11)


@pytest.mark.parametrize("name", ["renamed parameters", "numbers", "own kinks", "forced"])
def test_repeated_equations_share_their_code(name):
    assert routines(compile_model(MODELS[name], ["a"]).first) <= 8


def test_all_derivatives_have_their_closed_forms():
    model = ring("0.{k}7*a*{x}^2*{r}")
    compiled = compile_model(model, ["a"])
    inputs = random_inputs(compiled, model)[1]
    x, a = inputs[:N], inputs[N]
    u, v, w = (inputs[at : at + N] for at in (N + 2, 2 * N + 4, 3 * N + 4))
    r, ur, vr, wr = (np.roll(vector, -1) for vector in (x, u, v, w))
    c, da = np.array([float(f"0.{k + 1}7") for k in range(N)]), inputs[2 * N + 2]

    def by_entry(own, right, parameter):
        table = np.hstack((np.diag(own) + np.roll(np.diag(right), 1, 1), parameter[:, None]))
        return table[compiled.rows, compiled.columns]

    slopes = by_entry(2 * c * a * x * r, c * a * x**2, c * x**2 * r)
    assert compiled.first(inputs) == pytest.approx([*(c * a * x**2 * r), *slopes], 1e-13)
    curvatures = by_entry(
        2 * c * (a * (u * r + x * ur) + da * x * r),
        c * (2 * a * x * u + da * x**2),
        c * (2 * x * u * r + x**2 * ur),
    )
    assert compiled.second(inputs) == pytest.approx(curvatures, 1e-13)
    cubic = 2 * c * a * (u * v * wr + u * vr * w + ur * v * w)
    assert compiled.third(inputs) == pytest.approx(cubic, 1e-13)


def test_decimals_stay_exact():
    model = ring("({k}.000000000000000000003 - {k})*{k}*{x} + 0.1*{l} + 0.2*{l} - 0.3*{l} + a - a")
    compiled = compile_model(model, ["a"])
    assert compiled.rows.tolist() == compiled.columns.tolist() == [*range(N)]
    rates = compiled.rates(model.parameters, np.ones((1, N + 2)))[0]
    assert rates.tolist() == pytest.approx([3e-21 * (k + 1) for k in range(N)], rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        ("a*{x}/({k} - 30)", "equation x29: contains a constant that is not a finite"),
        ("a*{x}*sqrt(35 - {k})", "equation x35: contains a constant that is not a finite"),
        ("a*{x}*c{k}1", "equation x3: 'c41' is not a state"),
    ],
)
def test_a_fault_in_one_repeat_names_its_equation(equation, message):
    with pytest.raises(InputError, match=message):
        compile_model(ring(equation), ["a"])


def test_the_kernels_follow_the_plan():
    model = MODELS["own kinks"]
    problem = Problem(Request(model, (Vary("a", 0, 1),)), model)
    compiled, state = problem.compiled, np.random.default_rng(3).uniform(0.1, 1.5, N)
    solution = problem.equilibrium(state, 0.7, np.ones(N))
    table = problem.derivatives(solution)
    wanted = compiled.first(problem.system.inputs).tolist()
    assert [*table[:, -1], *table[compiled.rows, compiled.columns]] == wanted


def test_a_chain_has_the_hopf_point_of_its_first_mode():
    cells = 20
    [hopf] = contlab.trace(brusselator(cells), vary={"L": (0.3, 0.8)}).points
    mode = 2 * (cells + 1) * math.sin(math.pi / (2 * (cells + 1)))
    assert hopf.type == "H"
    assert hopf.parameters["L"] == pytest.approx(mode * math.sqrt(0.012 / 0.45), rel=1e-9)


def test_four_thousand_states_take_three_routines():
    model = brusselator(2000)
    compiled = compile_model(model, ["L"])
    assert routines(compiled.first) == routines(compiled.third) == 3
    rates = compiled.rates(model.parameters, np.array([[*model.start.values(), 0.3, 0]]))
    assert np.abs(rates).max() < 1e-9


def test_the_number_of_states_alone_exhausts_no_budget():
    functions = {"f(y)": " + ".join(f"y*(1 + y/(1 + y^2))^{k}" for k in range(2, 12))}
    assert len(right_sides(ring("a*f({x}) - {l}", n=4000, functions=functions))) == 4000
