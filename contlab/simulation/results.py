"""What a simulation returns. All of it is immutable and picklable."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from contlab.model.model import Model
from contlab.support.frozen import Frozen
from contlab.support.hooks import hook

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Array = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation:
    model: Model
    start: Mapping[str, float]
    transient: float
    duration: float
    state: Mapping[str, Any]
    complete: bool  # false if an orbit could not be followed to its end
    warnings: tuple[str, ...]

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            object.__setattr__(self, name, _frozen(value))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()  # unpickled arrays are writable

    def plot(self, ax: "Axes | None" = None, *, state: str | None = None) -> "Axes":
        """Draw one state, on the given axes or on a new figure."""
        return hook("draw_simulation")(self, ax, state)

    def _described(self, *lines: str) -> str:
        return "\n  ".join([*lines, *(f"warning: {warning}" for warning in self.warnings)])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TimeSeries(Simulation):
    times: Array
    state: Mapping[str, Array]
    lyapunov: float | None = None  # the largest exponent, per unit of time or per step
    lyapunov_error: float | None = None  # its standard error

    def __repr__(self) -> str:
        end = self.transient + self.duration
        lines = [f"Time series from t = {self.transient:g} to {end:g}, {len(self.times)} rows"]
        if len(self.times):
            lines += [f"{name}: {x.min():.6g} to {x.max():.6g}" for name, x in self.state.items()]
        if self.lyapunov is not None:
            lines.append(f"Lyapunov exponent {self.lyapunov:.4g} +- {self.lyapunov_error:.1g}")
        return self._described(*lines)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OrbitDiagram(Simulation):
    parameter: str
    values: Array
    # By state, an array for each of `values`: a map's iterates, a forced flow's state once a
    # period, or any other flow's local maxima.
    state: Mapping[str, tuple[Array, ...]]
    shows: str  # "iterates", "once a period" or "maxima"
    lyapunov: Array | None = None
    lyapunov_error: Array | None = None

    def __repr__(self) -> str:
        span = f"{self.parameter} from {self.values[0]:g} to {self.values[-1]:g}"
        return self._described(f"Orbit diagram ({self.shows}): {span}, {len(self.values)} values")


def _frozen(value: Any) -> Any:
    if isinstance(value, Mapping):
        return Frozen((name, _frozen(entry)) for name, entry in value.items())
    if isinstance(value, tuple):
        return tuple(map(_frozen, value))
    if isinstance(value, np.ndarray):
        value = value.copy()
        value.flags.writeable = False
    return value
