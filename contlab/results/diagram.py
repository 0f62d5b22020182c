"""What every engine returns. All of it is immutable and picklable."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from contlab.model.model import Model
from contlab.results.figure_table import FigureTable
from contlab.results.request import Request
from contlab.support.frozen import Frozen
from contlab.support.hooks import hook

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The ends of a branch that mean it is incomplete through no fault of the model.
FAILED_ENDS = ("failure", "step-limit", "interrupted")
_COPIED = 1000  # entries; a larger column that cannot change is kept as it is
_EMPTY: Frozen[float] = Frozen()


@dataclass(frozen=True, kw_only=True, repr=False)
class Point:
    """A bifurcation or other special point."""

    type: str
    parameters: Mapping[str, float]  # the varied ones
    state: Mapping[str, float]
    branch: int  # index in `Diagram.branches` of the first branch it was found on
    omega: float | None = None  # H: angular frequency. NS: rotation angle
    l1: float | None = None  # H, PD, NS: negative if supercritical
    period: float | None = None  # maps: 1 for a fixed point. Cycles of flows: in time
    min: Mapping[str, float] | None = None  # over the orbit, if it has several points
    max: Mapping[str, float] | None = None
    stable: bool | None = None  # UZ
    coefficients: Mapping[str, float] = _EMPTY  # of the normal form
    meaning: str = ""
    row: int | None = None  # cycles of flows: the row of its branch that holds the whole orbit
    # The rest is set by a proof. One that is tried gives an enclosure or a reason.
    enclosure: Mapping[str, tuple[float, float]] | None = None  # of the parameters solved for
    l1_sign: int | None = None
    proof: str | None = None  # what else was shown, in words
    reason: str | None = None  # why there is no enclosure

    def __post_init__(self) -> None:
        own = vars(self)
        for name in ("parameters", "state", "min", "max", "coefficients"):
            if (values := getattr(self, name)) is not None:
                own[name] = Frozen({k: float(v) for k, v in values.items()}) if values else _EMPTY
        if self.enclosure is not None:
            own["enclosure"] = Frozen({k: (low, high) for k, (low, high) in self.enclosure.items()})

    def __repr__(self) -> str:
        where = ", ".join(f"{name} = {value:.10g}" for name, value in self.parameters.items())
        return f"{self.type} at {where}" + (f" ({self.meaning})" if self.meaning else "")


_POINT_DEFAULTS = vars(Point(type="", parameters={}, state={}, branch=0))


def ready_point(**values: Any) -> Point:
    """A `Point` whose tables are `Frozen` already, and hold floats; it is made much sooner."""
    point = object.__new__(Point)
    vars(point).update(_POINT_DEFAULTS, **values)
    return point


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Branch:
    """A traced curve, as read-only columns with one row for each computed solution.

    Special points are rows too. A row on a boundary of stability is not `stable`, so the stretch
    between two rows is stable when either of them is.
    """

    # "equilibrium" (fixed points too), "cycle", or in two parameters "fold", "hopf",
    # "branch-point", "border", "flip", "neimark-sacker" and, for the cycles of a flow,
    # "cycle-fold", "cycle-flip", "cycle-neimark-sacker" and "homoclinic"
    kind: str
    parameters: Mapping[str, NDArray[np.float64]]
    # Shape (rows,); (rows, period) for the cycles of a map; that of `times` for those of a flow.
    state: Mapping[str, NDArray[np.float64]]
    # On a two-parameter curve: whether all but the critical eigenvalues are stable.
    stable: NDArray[np.bool_]
    # Why it ends at its first and last row: "range", "bounds", "closed", "domain", "unbounded",
    # "kink", "max-period", "homoclinic", the type of the point it ends at, or one of `FAILED_ENDS`.
    ends: tuple[str, str]
    reasons: tuple[str, str]  # the same in words
    period: int | None = None  # maps
    # Where a two-parameter curve turns: a point of type "min" or "max", with `meaning` in words.
    extremes: tuple[Point, ...] = ()
    # The rest is for the cycles of a flow. Each row of `times` runs from 0 to that orbit's period.
    times: NDArray[np.float64] | None = None
    min: Mapping[str, NDArray[np.float64]] | None = None  # over each orbit, by state
    max: Mapping[str, NDArray[np.float64]] | None = None
    # How far the multiplier that must be 1 is from it; 0 for a forced orbit, which has none.
    multiplier_error: NDArray[np.float64] | None = None

    def __post_init__(self) -> None:
        own = vars(self)
        for name in ("parameters", "state", "min", "max"):
            if (columns := getattr(self, name)) is not None:
                own[name] = Frozen({key: _read_only(v, float) for key, v in columns.items()})
        for name, dtype in (("stable", bool), ("times", float), ("multiplier_error", float)):
            if (column := getattr(self, name)) is not None:
                own[name] = _read_only(column, dtype)

    @property
    def periods(self) -> NDArray[np.float64] | None:
        """The period of each row's orbit, for the cycles of a flow."""
        return None if self.times is None else self.times[:, -1]

    def __len__(self) -> int:
        return len(self.stable)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Branch) and self._as_lists() == other._as_lists()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()  # unpickled arrays are writable

    def __repr__(self) -> str:
        period = f" of period {self.period}" if (self.period or 1) > 1 else ""
        return f"{self.kind} branch{period}, {len(self)} rows, ends: {', '.join(self.ends)}"

    def _as_lists(self) -> dict[str, Any]:
        def plain(value: Any) -> Any:
            if isinstance(value, Mapping):
                return {name: plain(column) for name, column in value.items()}
            return value.tolist() if isinstance(value, np.ndarray) else value

        return {entry.name: plain(getattr(self, entry.name)) for entry in fields(self)}


@dataclass(frozen=True, kw_only=True, repr=False)
class Claim:
    """An analytic threshold beside what continuation found."""

    study: str = ""
    source: str
    statement: str  # what is claimed, in a few words
    type: str
    parameter: str
    printed: float | None = None
    analytic: float | None  # None: the theory says that there is no such point, or see `observed`
    observed: float | None = None  # audits: with no formula, the value read off a numerical run
    numeric: Mapping[str, float | None]  # by engine; None: it found none
    error: Mapping[str, float | None]  # relative, by engine
    verdict: str
    printed_form: str = ""  # of an erratum
    corrected_form: str = ""
    # The rest is set by a proof.
    enclosure: tuple[float, float] | None = None  # of the true value
    provably_wrong: bool | None = None  # None: no printed number was set against an enclosure
    reason: str | None = None  # why there is no enclosure

    def __post_init__(self) -> None:
        for name in ("numeric", "error"):
            object.__setattr__(self, name, Frozen(getattr(self, name)))

    @property
    def failed(self) -> bool:
        return self.verdict in ("disagrees", "missed", "unpredicted")

    def __repr__(self) -> str:
        basis, value = "analytic", self.analytic
        if self.observed is not None:
            basis, value = "observed", self.observed
        values = {basis: value, **self.numeric}.items()
        shown = ", ".join(f"{k} {'none' if v is None else format(v, '.12g')}" for k, v in values)
        return f"{self.type} in {self.parameter} {self.verdict}: {shown} ({self.statement})"


@dataclass(frozen=True, kw_only=True)
class Series:
    """Values computed for a figure by other means than continuation: a formula or a simulation."""

    name: str  # by which a figure asks for it; several series may share one
    label: str = ""  # for the legend; mathematics goes between dollar signs
    x: tuple[float, ...]
    y: tuple[float, ...]  # NaN breaks the line
    dots: bool = False  # not joined, as in an orbit diagram


@dataclass(frozen=True, kw_only=True, repr=False)
class Diagram:
    """The branches and special points that an engine found."""

    request: Request
    engine: str
    points: tuple[Point, ...]
    branches: tuple[Branch, ...]
    warnings: tuple[str, ...] = ()  # whatever the engine could not do or is unsure of
    claims: tuple[Claim, ...] = ()
    title: str = ""
    series: tuple[Series, ...] = ()
    interrupted: bool = False
    figures: tuple[FigureTable, ...] = ()  # as the study declared them

    @property
    def model(self) -> Model:
        return self.request.model

    @property
    def complete(self) -> bool:
        """False if a branch ended in numerical failure, or the work was interrupted."""
        ends = (end for branch in self.branches for end in branch.ends)
        return not (self.interrupted or any(end in FAILED_ENDS for end in ends))

    def plot(
        self, ax: "Axes | None" = None, *, state: str | None = None, figure: str | None = None
    ) -> "Axes":
        """Draw the parameter plane if two were varied; otherwise, or if named, a state.

        With cycles, `state="period"` draws their period. `figure` names a declared figure.
        """
        return hook("draw_diagram")(self, ax, state, figure)

    def pointset(self, branch: int | Branch = 0) -> Any:
        """A branch as a PyDSTool `Pointset`, with stability and special points as its labels."""
        return hook("to_pointset")(self, branch)

    def __repr__(self) -> str:
        ranges = ", ".join(f"{v.name} from {v.low:g} to {v.high:g}" for v in self.request.vary)
        heading = f"{self.title or self.model.name or 'Diagram'}: {ranges} ({self.engine})"
        warnings = (f"warning: {warning}" for warning in self.warnings)
        parts = (*self.branches, *self.points, *self.claims, *warnings)
        return "\n  ".join([heading, *map(str, parts)])

    def _repr_html_(self) -> str:
        return hook("diagram_html")(self)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, as an engine passes it on with what it had computed."""

    def __init__(self, diagram: Diagram) -> None:
        super().__init__("what was computed is in this exception's `diagram`")
        self.diagram = diagram


def _read_only(values: Any, dtype: type) -> NDArray[Any]:
    if isinstance(values, np.ndarray) and values.size > _COPIED and values.dtype == dtype:
        owner = values.base
        flags = owner.flags if isinstance(owner, np.ndarray) else values.flags
        if flags.owndata and not (flags.writeable or values.flags.writeable):
            return values
    array: NDArray[Any] = np.array(values, dtype)
    array.setflags(write=False)
    return array
