"""What a simulation returns. All of it is immutable and picklable."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from contlab.model.model import Model
from contlab.support.arrays import Array
from contlab.support.frozen import Frozen
from contlab.support.hooks import hook

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Simulation:
    """What both kinds of simulation hold.

    Attributes
    ----------
    model, start, transient, duration
        What was simulated, with the defaults filled in.
    complete : bool
        False if an orbit could not be followed to its end.
    warnings : tuple of str
    """

    model: Model
    start: Mapping[str, float]
    transient: float
    duration: float
    state: Mapping[str, Any]
    complete: bool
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
    """One orbit in time.

    Attributes
    ----------
    times : ndarray, shape (rows,)
    state : mapping of str to ndarray, shape (rows,)
    lyapunov, lyapunov_error : float or None
        The largest exponent, per unit of time or per step, and its standard error.
    """

    times: Array
    state: Mapping[str, Array]
    lyapunov: float | None = None
    lyapunov_error: float | None = None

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
    """What orbits from one start settle on, at each of a parameter's values.

    Attributes
    ----------
    parameter : str
    values : ndarray, shape (samples,)
    state : mapping of str to tuple of ndarray
        An array for each of `values`, empty where the orbit could not be followed.
    shows : str
        What those hold: a map's "iterates", a forced flow's state "once a period", or any other
        flow's local "maxima".
    lyapunov, lyapunov_error : ndarray of shape (samples,), or None
    """

    parameter: str
    values: Array
    state: Mapping[str, tuple[Array, ...]]
    shows: str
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
