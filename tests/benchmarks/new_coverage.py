"""Coverage functions that no process has seen, and their Hopf points in closed form."""

import math
import random
from dataclasses import replace

import symengine
from scipy.optimize import brentq
from symbolic import parse
from workloads import WORKLOADS, Workload

# Each is close to x for small x and saturates. They differ in form, not just in their numbers.
SHAPES = (
    "tanh(x)",
    "1 - exp(-x)",
    "x/sqrt(1 + x^2)",
    "log(1 + x)/(1 + log(1 + x))",
    "(x + x^2)/(1 + x + x^2)",
    "1 - 1/(1 + x/2)^2",
    "x/(x + exp(-x))",
    "tanh(x/(1 + x/3))",
    "1 - 1/sqrt(1 + 2*x + x^3)",
)
_OLD = "C*M/(1 + C*M/pmax)"


def formula(shape: str) -> str:
    """With a slope of its own each time, so that no cache on disk has it."""
    x = f"({random.uniform(1.4, 1.6)!r}*C*M/pmax)"
    return "pmax*(" + shape.replace("exp", "EXP").replace("x", x).replace("EXP", "exp") + ")"


def workload_with(coverage: str) -> Workload:
    """W1 without its marks, and with this p1(M)."""
    base = WORKLOADS["W1"]
    assert _OLD in base.text
    lines = base.text.replace(_OLD, coverage).splitlines()
    return replace(
        base,
        text="\n".join(line for line in lines if not line.startswith("marks")),
        reference=[
            {"type": "H", "parameters": {"a": a}, "rtol": 1e-9} for a in hopf_rates(coverage)
        ],
    )


def hopf_rates(coverage: str) -> list[float]:
    """The roots in a of the Routh-Hurwitz condition at the endemic equilibrium.

    The characteristic polynomial is (z + a)(z^2 + damping z + stiffness) + a feedback.
    """
    values = WORKLOADS["W1"].study["model"]["parameters"]
    given = {name: float(parse(value, {})) for name, value in values.items()}
    mu, k, leaving = given["mu"], given["k"], given["mu"] + given["nu"]
    beta, memory = given["R0"] * leaving, symengine.Symbol("M")
    p1 = parse(coverage, given | {"M": memory})

    def balance(infected: float) -> float:
        unvaccinated = 1 - given["p0"] - float(p1.subs({memory: k * infected}))
        return mu * (unvaccinated - 1 / given["R0"]) - leaving * infected

    infected = brentq(balance, 0, mu / leaving, xtol=1e-30)
    damping, stiffness = mu + beta * infected, beta * leaving * infected
    feedback = mu * float(p1.diff(memory).subs({memory: k * infected})) * beta * infected * k
    middle = (feedback - damping**2) / (2 * damping)
    larger = middle + math.sqrt(middle**2 - stiffness)
    return [stiffness / larger, larger]
