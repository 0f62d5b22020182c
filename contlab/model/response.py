"""A family of functions that can stand in for a model's response."""

from collections.abc import Mapping
from dataclasses import dataclass

from contlab.support.frozen import Frozen


@dataclass(frozen=True, kw_only=True)
class Response:
    """A family of functions that can stand in for a model's response.

    Parameters
    ----------
    title : str
    argument : str
        The name that `formula` gives to the function's one argument.
    formula : str
    parameters : mapping of str to float
        Values for the formula's parameters, used where the model has none of that name.

    Examples
    --------
    >>> from contlab.plugin import Response
    >>> Response(title="Linear", argument="M", formula="c*M", parameters={"c": 300}).formula
    'c*M'
    """

    title: str
    argument: str
    formula: str
    parameters: Mapping[str, float]

    def __post_init__(self) -> None:
        object.__setattr__(self, "parameters", Frozen(self.parameters))
