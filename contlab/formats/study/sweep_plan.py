"""What a sweep runs over, checked."""

import math
from dataclasses import dataclass

from contlab.model.model import Model

METHODS = ("grid", "sobol", "latin-hypercube")


@dataclass(frozen=True)
class SweepAxis:
    """A swept parameter: a list of values, or a range with the number of a grid's values in it."""

    name: str
    low: float
    high: float
    logarithmic: bool = False
    count: int = 0  # 0 for a range that is sampled
    values: tuple[float, ...] = ()

    def at(self, share: float) -> float:
        """The value this far along the axis, from 0 to 1."""
        if self.values:
            return self.values[min(int(share * self.count), self.count - 1)]
        if share in (0, 1):
            return self.high if share else self.low
        if self.logarithmic:
            value = math.exp((1 - share) * math.log(self.low) + share * math.log(self.high))
        else:
            value = (1 - share) * self.low + share * self.high
        return float(f"{value:.14g}")  # so that a grid holds 0.3 and not 0.30000000000000004

    def node(self, index: int) -> float:
        return self.values[index] if self.values else self.at(index / (self.count - 1))


@dataclass(frozen=True)
class Variant:
    """The model with one of the swept functions, and the axes on which its equations depend."""

    name: str  # empty if no functions are swept
    model: Model
    axes: tuple[SweepAxis, ...]


@dataclass(frozen=True)
class SweepPlan:
    """The members of a sweep: for each variant, a grid or a sample over its axes."""

    method: str
    axes: tuple[SweepAxis, ...]
    variants: tuple[Variant, ...]
    samples: int = 0  # for each variant
    seed: int = 0

    def size_of(self, variant: Variant) -> int:
        if self.method == "grid" or not variant.axes:
            return math.prod(axis.count for axis in variant.axes)
        return self.samples

    @property
    def size(self) -> int:
        return sum(map(self.size_of, self.variants))
