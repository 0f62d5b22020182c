"""The kinds of model, each with what the other layers need to know of it.

Code asks a kind for a property, as in `kind_of(model).discrete`, and not for its name, so that a
new kind is one more entry here.
"""

from dataclasses import dataclass, replace


@dataclass(frozen=True, kw_only=True)
class ModelKind:
    discrete: bool  # time runs in whole steps
    forced: bool = False  # the equations contain the time, so there are cycles and no equilibria
    steady_state: str  # in words
    steady_states: str
    mark: str  # after the state on the left of its equation
    typeset_mark: str
    onsets: tuple[str, ...]  # the types of point at which a steady state starts to oscillate


FLOW = ModelKind(
    discrete=False,
    steady_state="equilibrium",
    steady_states="equilibria",
    mark="'",
    typeset_mark="′",
    onsets=("H",),
)
FORCED_FLOW = replace(FLOW, forced=True)
MAP = ModelKind(
    discrete=True,
    steady_state="fixed point",
    steady_states="fixed points",
    mark="+",
    typeset_mark="⁺",
    onsets=("NS", "PD"),
)

# By `Model.kind`: the kind without the time t in the equations, and with it.
KINDS = {"ode": (FLOW, FORCED_FLOW), "map": (MAP, replace(MAP, forced=True))}
