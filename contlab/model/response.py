"""A family of functions that can stand in for a model's response."""

from collections.abc import Mapping
from dataclasses import dataclass

from contlab.support.frozen import Frozen


@dataclass(frozen=True, kw_only=True)
class Response:
    title: str
    argument: str
    formula: str
    # Values for the formula's parameters, used where the model has none of that name.
    parameters: Mapping[str, float]

    def __post_init__(self) -> None:
        object.__setattr__(self, "parameters", Frozen(self.parameters))
