"""Theory against the native engine, on random values, responses and varied parameters.

The environment variable CONTLAB_DRAWS sets the number of draws.
"""

import math
import os
import random

import pytest

from contlab.analytic import compare
from contlab.engines.native import trace
from contlab.model import registry
from contlab.model.model import used_names
from contlab.results.request import Request, Vary

DRAWS = int(os.environ.get("CONTLAB_DRAWS", "48"))

_BIRTH_COVERAGE = {"mu": (2e-5, 2e-4), "R0": (2, 20), "p0": (0.05, 0.95), "k": (0.2, 1)}
_MAP = {"mu": (0.01, 0.9), "nu": (0.01, 0.1), "beta": (0.3, 30)}
# The range of each parameter, and the typical argument and value of the response.
SETTINGS = {
    "sir-information": ({**_BIRTH_COVERAGE, "nu": (0.03, 0.3), "a": (2e-4, 0.05)}, 5e-5, 0.1),
    "sis-information": ({**_BIRTH_COVERAGE, "gamma": (0.01, 0.2), "a": (1e-5, 0.05)}, 1e-3, 0.3),
    "sis-current": ({**_BIRTH_COVERAGE, "gamma": (0.01, 0.2)}, 1e-3, 0.3),
    "imitation-game": (
        {
            "mu": (2e-5, 2e-4),
            "nu": (0.03, 0.3),
            "R0": (2, 20),
            "alpha1": (0.5, 3),
            "gamma": (0.02, 1.5),
            "k": (1e-5, 10),
        },
        5e-5,
        0.3,
    ),
    "allen-sir": (_MAP, None, None),
    "discrete-sir": ({**_MAP, "p0": (0.01, 0.8), "k": (0.2, 1)}, 0.02, 0.4),
    "sirs-side-effects": (
        {
            "delta": (0.01, 0.3),
            "beta": (0.3, 4),
            "b": (1, 2),
            "bbar": (0.3, 1),
            "gamma": (0.1, 2),
            "kappa0": (0.05, 0.9),
            "alpha": (0.05, 1),
            "rho": (0.05, 0.95),
        },
        0.3,
        5,
    ),
}
# Each rises by about `height` around M = `width`.
RESPONSES = [
    "height*M/width",
    "min(height*M/width, 3*height)",
    "height*max(M - width/2, 0)/width",
    "height*M/(width + M)",
    "height*M^2/(width^2 + M^2)",
    "height*M^6/(width^6 + M^6)",
    "height*(1 - exp(-M/width))",
    "height*(1 + tanh(20*(M/width - 1)))/2",
]


def between(dice, low, high):
    return math.exp(dice.uniform(math.log(low), math.log(high)))


def near_takens_bogdanov(dice):
    """Wide draws of the side-effects model seldom have a fold or a Hopf point; these do."""
    model = registry.load("models", "sirs-side-effects").set(rho=0.55, s=60, delta=0.01)
    values = {name: x * dice.uniform(0.95, 1.05) for name, x in model.parameters.items()}
    varied = dice.choice(["rho", "U", "beta", "alpha", "bbar"])
    vary = Vary(varied, values[varied] / 2, values[varied] * 1.6)
    return Request(model.set(**values), (vary,), search=True)


def drawn_request(seed):
    dice = random.Random(seed)
    if (turn := seed % (len(SETTINGS) + 1)) == len(SETTINGS):
        return near_takens_bogdanov(dice)
    name = list(SETTINGS)[turn]
    model, (ranges, width, height) = registry.load("models", name), SETTINGS[name]
    if model.responses:
        ranges = {**ranges, "width": (width / 5, width * 2), "height": (height / 5, height * 2)}
        definition = f"{model.responses[0]}(M) = {dice.choice(RESPONSES)}"
        model = model.define(definition, width=width, height=height)
    if name == "sis-current":
        model = model.define(f"g(S, I) = {dice.choice(['k*I/S', 'k*I*S', 'k*I*exp(-20*S)'])}")
    ranges = {key: ends for key, ends in ranges.items() if key in used_names(model)}
    model = model.set(**{key: between(dice, *ends) for key, ends in ranges.items()})
    varied = dice.choice(list(ranges))
    return Request(model, (Vary(varied, *ranges[varied]),), search=True)


@pytest.mark.parametrize("seed", range(DRAWS))
def test_the_engine_finds_every_threshold_and_nothing_else(seed):
    request = drawn_request(seed)
    claims = compare(trace(request))
    assert claims
    doubtful = [claim for claim in claims if claim.verdict not in ("agrees", "out-of-range")]
    assert not doubtful, f"{request.model}\n{request.vary}"
