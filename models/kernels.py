"""Other memories for the SIR and SIS information models: other kernels, and news of incidence."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from contlab.plugin import Family, InputError, Model, Prediction, Search, Steady, Undecided, Vary
from contlab.support.errors import suggestion

from . import sir_information, sis_information
from .thresholds import assume_positive, steady_state_thresholds

_INFORMATION = {"prevalence": "remembered prevalence", "incidence": "remembered incidence"}
_MAX_ORDER = 1000  # each stage is a state
_REPORTING_RATE = 1 / 30  # a day: cases are reported after a month


class _Base(NamedTuple):
    model: Model
    news: str  # what the memory is fed, given a prevalence
    # New cases in one infectious period, which at an endemic state equal the prevalence.
    incidence: str


_BASES = {
    "sir": _Base(sir_information.SIR_INFORMATION, "k*{}", "beta*S*I/(mu + nu)"),
    "sis": _Base(sis_information.SIS_INFORMATION, "g({})", "beta*S*I/(mu + gamma)"),
}


def with_memory(
    model: Model, kernel: str = "exponential", information: str = "prevalence"
) -> Model:
    """`sir-information` or `sis-information`, with any response and values, and another memory.

    The equilibria are the same for all memories; the Hopf points are not.

    Parameters
    ----------
    model : Model
    kernel : str, default "exponential"
        Or "erlang-N", with N stages of mean 1/a in all; or "two-rate", with reporting at the rate
        `a_report` and then fading at the rate `a`.
    information : {"prevalence", "incidence"}, default "prevalence"
        What is remembered.

    Returns
    -------
    Model
        With a state `M_1`, `M_2`, ... for each stage before the last. Its theory gives the
        thresholds of the equilibria, and leaves the Hopf points undecided.

    Raises
    ------
    InputError
        For another model, kernel or kind of information.

    Examples
    --------
    >>> import contlab
    >>> with_memory(contlab.load("sir-information"), "erlang-2").states
    ('S', 'I', 'M', 'M_1')
    """
    rates = _stage_rates(kernel)
    if information not in _INFORMATION:
        hint = suggestion(str(information), _INFORMATION)
        raise InputError(f"information is 'prevalence' or 'incidence', not {information!r}{hint}")
    disease = _disease_of(model)
    changes = [kernel] if len(rates) > 1 else []
    if information == "incidence":
        changes.append(information)
    if not changes:
        return model
    base = _BASES[disease]
    stages = [f"M_{number}" for number in range(1, len(rates))]
    added = {"a_report": _REPORTING_RATE} if kernel == "two-rate" else {}
    if taken := {*stages, *added} & {*model.states, *model.parameters, *model.functions}:
        raise InputError(f"the kernel {kernel} needs the name '{min(taken)}'; rename yours")
    news = base.news.format(base.incidence if information == "incidence" else "I")
    memory = {
        state: f"{rate}*({source} - {state})"
        for state, rate, source in zip([*stages, "M"], rates, [news, *stages], strict=True)
    }
    labels = {stage: f"stage {number} of the memory" for number, stage in enumerate(stages, 1)}
    labels["M"] = _INFORMATION[information]
    if added:
        labels |= {"M_1": f"reported {information}", "a_report": "rate of reporting (1/day)"}
    return replace(
        model,
        name="-".join([disease, *changes]),
        title=f"{disease.upper()} with vaccination driven by {labels['M']} ({kernel} kernel)",
        source=f"{model.source}, with another memory" if model.source else "",
        equations={**model.equations, **memory},
        parameters={**model.parameters, **added},
        start={**model.start, **{s: model.start["M"] for s in stages if "M" in model.start}},
        bounds={**model.bounds, **{s: model.bounds["M"] for s in stages if "M" in model.bounds}},
        labels={**model.labels, **labels},
        theory=_THEORIES[disease] if model.theory is base.model.theory else None,
    )


def sir_theory(model: Model, vary: Sequence[Vary]) -> Iterator[Prediction]:
    search = sir_information.start_search(model, vary)
    disease_free, endemic = _staged(search, sir_information.DISEASE_FREE, sir_information.ENDEMIC)
    yield from steady_state_thresholds(
        search, disease_free, endemic, sir_information.STEADY_STATE_EQUATIONS
    )
    yield _no_window(search)


def sis_theory(model: Model, vary: Sequence[Vary]) -> Iterator[Prediction]:
    search = sis_information.start_search(model, vary)
    disease_free, endemic = _staged(search, sis_information.DISEASE_FREE, sis_information.ENDEMIC)
    yield from steady_state_thresholds(
        search, disease_free, endemic, sis_information.STEADY_STATE_EQUATIONS
    )
    yield _no_window(search)


def _staged(search: Search, *families: Family) -> list[Family]:
    """At an equilibrium every stage of the memory equals M, provided that news flows."""
    assume_positive(
        search, *(rate for rate in ("a", "a_report") if rate in search.model.parameters)
    )
    return [_with_stages(family, search.model.states) for family in families]


@lru_cache(maxsize=64)  # a search records each family once
def _with_stages(family: Family, states: tuple[str, ...]) -> Family:
    def describe(*arguments: object) -> Steady:
        steady = family.describe(*arguments)
        return replace(steady, state={**dict.fromkeys(states, steady.state["M"]), **steady.state})

    return Family(describe, family.axis)


def _no_window(search: Search) -> Undecided:
    reason = "the paper's Hopf window holds only for an exponential memory of prevalence"
    return Undecided("H", reason, search.paper)


def _stage_rates(kernel: str) -> list[str]:
    if kernel == "exponential":
        return ["a"]
    if kernel == "two-rate":
        return ["a_report", "a"]
    if not (erlang := re.fullmatch(r"erlang-([1-9][0-9]{0,8})", str(kernel))):
        raise InputError(
            f"unknown kernel {kernel!r}: use 'exponential', 'two-rate', or 'erlang-N' with a "
            "whole number N of stages, as in 'erlang-2'"
        )
    if (order := int(erlang[1])) > _MAX_ORDER:
        raise InputError(f"kernel {kernel}: each stage is a state, so use at most {_MAX_ORDER}")
    return [f"{order}*a"] * order if order > 1 else ["a"]


def _disease_of(model: Model) -> str:
    for disease, base in _BASES.items():
        if model.equations.get("M") == base.model.equations["M"]:
            return disease
    raise InputError(
        f"the memory of {model.name or 'this model'} cannot be changed: a kernel and a kind of "
        "information apply to sir-information and sis-information"
    )


_THEORIES = {"sir": sir_theory, "sis": sis_theory}

SIR_ERLANG_2 = with_memory(sir_information.SIR_INFORMATION, "erlang-2")
SIR_TWO_RATE = with_memory(sir_information.SIR_INFORMATION, "two-rate")
SIR_INCIDENCE = with_memory(sir_information.SIR_INFORMATION, information="incidence")
SIS_ERLANG_2 = with_memory(sis_information.SIS_INFORMATION, "erlang-2")
SIS_TWO_RATE = with_memory(sis_information.SIS_INFORMATION, "two-rate")
SIS_INCIDENCE = with_memory(sis_information.SIS_INFORMATION, information="incidence")
