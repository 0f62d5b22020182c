"""SIS with vaccination driven by current information, under a periodic transmission rate."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from contlab.analytic.seasons import at_times, crossings, period_mean
from contlab.model.expression import Node, names_in
from contlab.model.model import expand, used_names
from contlab.plugin import Model, Prediction, Threshold, Undecidable, Vary

from .sis_information import SIS_CURRENT

_CITATION = "Buonomo, d'Onofrio and Lacitignola 2010, eq. 7"


def theory(model: Model, vary: Sequence[Vary]) -> Iterator[Prediction]:
    """The invasion threshold. The paper says nothing of the endemic cycle's bifurcations."""
    forced = "t" in used_names(model)
    period = model.period or 1
    beta = _in_time_alone(model, "beta(t)", "beta depends on a state")
    news = _in_time_alone(model, "g(S, 0)", "g depends on a state besides its arguments", "S")
    response = _in_time_alone(model, "p1(0)", "p1 depends on a state besides its argument")
    times = period * np.linspace(0, 1, 23)

    def excess(value: float) -> float:
        at: Mapping[str, float] = {**model.parameters, vary[0].name: value}
        S = 1 - at["p0"]
        if at["mu"] <= 0:
            raise Undecidable("it needs mu > 0")
        if at_times(news, {**at, "S": S}, times).any() or at_times(response, at, times).any():
            raise Undecidable("it needs g(S, 0) = 0 and p1(0) = 0")
        return S * period_mean(beta, at, period) - (at["mu"] + at["gamma"])

    for value in crossings(excess, vary[0]):
        statement = "invasion: (1 - p0) mean(beta) = mu + gamma"
        yield Threshold("BPC" if forced else "BP", {vary[0].name: value}, statement, _CITATION)


def _in_time_alone(model: Model, text: str, fault: str, *arguments: str) -> Node:
    tree = expand(model, text)
    if names_in(tree) & {*model.states} - {*arguments}:
        raise Undecidable(fault)
    return tree


SIS_SEASONAL = replace(
    SIS_CURRENT,
    name="sis-seasonal",
    title="SIS with vaccination driven by current information, and seasonal transmission",
    equations={
        "S": "mu*(1 - p0 - p1(g(S, I))) - mu*S - beta(t)*S*I + gamma*I",
        "I": "(beta(t)*S - (mu + gamma))*I",
    },
    functions={
        "p1(M)": SIS_CURRENT.functions["p1(M)"],
        "g(S, I)": "k*I",
        "beta(t)": "R0*(mu + gamma)*(1 + eps*cos(2*pi*t/365.25))",
    },
    parameters={**SIS_CURRENT.parameters, "eps": 0.1},
    period=365.25,
    ranges={"R0": (2, 10)},
    labels={**SIS_CURRENT.labels, "eps": "strength of the seasons"},
    responses=("p1", "g", "beta"),
    theory=theory,
)
