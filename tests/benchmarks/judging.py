"""Whether a contender found the reference points, and how smooth its curves are."""

from dataclasses import dataclass, field

import numpy as np
from machine import Failed
from workloads import Workload

# The rule for "smooth": no point of the true diagram is further from the drawn lines than this
# share of the plot's side, which is one pixel in a plot of 1,000 by 1,000.
SMOOTH = 1e-3
PEER_TOLERANCE = 1e-6  # contlab is held to the reference files' own, which are tighter
ROUGH_TOLERANCE = 1e-3  # with no tuning, a point this close counts as found
_PERIOD_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Found:
    """A special point, in the study's own units."""

    type: str
    parameters: dict[str, float]
    period: float | None = None

    def __str__(self) -> str:
        return _named(self.type, self.parameters)


@dataclass
class Drawing:
    """What a contender, or one of its runs, computed."""

    points: list[Found] = field(default_factory=list)
    # The kind of each line and its two columns: the parameters, or the first and the shown state.
    # Cycles give two lines, of the kinds "peak" and "trough".
    lines: list[tuple[str, np.ndarray, np.ndarray]] = field(default_factory=list)
    rows: int = 0

    def __add__(self, other: "Drawing") -> "Drawing":
        return Drawing(self.points + other.points, self.lines + other.lines, self.rows + other.rows)

    def nearest(self, kind: str, value: float) -> int:
        """The index of the point of this type whose first parameter is closest to `value`."""
        distances = {
            index: abs(next(iter(point.parameters.values())) - value)
            for index, point in enumerate(self.points)
            if point.type == kind
        }
        if not distances:
            raise Failed(f"no {kind} was found to start from")
        return min(distances, key=distances.get)


@dataclass(frozen=True)
class Verdict:
    found: int
    worst_error: float | None  # relative, over the parameters and periods of those found
    missed: list[str]
    invented: list[str]
    mislabelled: list[str]


def judge(points: list[Found], reference: list[dict], tolerance: float | None = None) -> Verdict:
    """With a `tolerance` the rules are a peer's: repeats are one point, and ZH may stand for HH."""
    errors, missed, mislabelled, left = [], [], [], list(points)
    for wanted in reference:
        name = _named(wanted["type"], wanted["parameters"])
        types = {wanted["type"], "ZH"} if tolerance and wanted["type"] == "HH" else {wanted["type"]}
        close = [p for p in left if p.type in types and _matches(p, wanted, tolerance)]
        if not close:
            missed.append(name + (" (cycle)" if "period" in wanted else ""))
            continue
        best = min(close, key=lambda point: max(_errors(point, wanted)))
        errors.append(float(max(_errors(best, wanted))))
        if best.type != wanted["type"]:
            mislabelled.append(f"{name} as {best.type}")
        left = [p for p in left if p is not best and not (tolerance and p in close)]
    invented = list(dict.fromkeys(map(str, left)))
    return Verdict(len(errors), max(errors, default=None), missed, invented, mislabelled)


def _errors(point: Found, wanted: dict) -> tuple[float, float]:
    """Of the parameters and of the period. Near zero, the reference's `atol` sets the scale."""
    floor = wanted.get("atol", 0) / wanted["rtol"]
    parameters = max(
        abs(point.parameters[name] - value) / max(abs(value), floor)
        for name, value in wanted["parameters"].items()
    )
    return parameters, abs(point.period / wanted["period"] - 1) if "period" in wanted else 0.0


def _matches(point: Found, wanted: dict, tolerance: float | None) -> bool:
    if (point.period is None) == ("period" in wanted):
        return False
    parameters, period = _errors(point, wanted)
    if tolerance:
        return max(parameters, period) <= tolerance
    return parameters <= wanted["rtol"] and period <= _PERIOD_TOLERANCE


def _named(kind: str, parameters: dict[str, float]) -> str:
    return f"{kind} at " + ", ".join(f"{name}={value:.5g}" for name, value in parameters.items())


def gap(drawing: Drawing, truth: Drawing, workload: Workload) -> float:
    """The furthest that a row of `truth` is from the lines of its kind, in sides of the plot.

    A missing curve, or a missing end of one, shows here too.
    """
    worst = 0.0
    for kind, *columns in truth.lines:
        drawn = [_plotted(workload, *line) for line in drawing.lines if line[0] == kind]
        drawn = [line for line in drawn if len(line) > 1]
        if not drawn:
            return 1.0
        starts = np.concatenate([line[:-1] for line in drawn])
        chords = np.concatenate([np.diff(line, axis=0) for line in drawn])
        offsets = _plotted(workload, kind, *columns)[:, None] - starts
        lengths = np.maximum((chords**2).sum(-1), np.finfo(float).tiny)
        along = np.clip((offsets * chords).sum(-1), 0, lengths) / lengths
        distances = np.linalg.norm(offsets - along[..., None] * chords, axis=-1)
        worst = max(worst, float(distances.min(axis=1).max()))
    return worst


def _plotted(workload: Workload, kind: str, *columns: np.ndarray) -> np.ndarray:
    axes = [(name, *ends) for name, ends in workload.ranges.items()]
    if kind not in ("fold", "hopf"):
        axes = [axes[0], workload.shown]
    shares = []
    for (name, low, high), column in zip(axes, columns, strict=True):
        scale = np.log if name in workload.logarithmic else np.asarray
        shares.append((scale(column) - scale(low)) / (scale(high) - scale(low)))
    return np.column_stack(shares)
