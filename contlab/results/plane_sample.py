"""The evidence by which a plane of two parameters is shaded."""

from collections.abc import Mapping
from dataclasses import dataclass

from contlab.support.frozen import Frozen


@dataclass(frozen=True, kw_only=True)
class PlaneSample:
    """What the search found to be locally stable at one point of the plane.

    Attributes
    ----------
    parameters : mapping of str to float
        The two varied parameters.
    equilibria : int
        How many equilibria, or fixed points of a map.
    oscillates : bool or None
        Whether a stable cycle or an attractor that is not periodic was found; None if none was
        sought there.
    """

    parameters: Mapping[str, float]
    equilibria: int
    oscillates: bool | None = None

    def __post_init__(self) -> None:
        vars(self)["parameters"] = Frozen({name: float(x) for name, x in self.parameters.items()})
