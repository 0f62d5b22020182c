"""A branch as a PyDSTool `Pointset`, labelled as PyCont labels the `sol` of a curve."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from contlab.model.model import kind_of
from contlab.pydstool.names import pydstool_names
from contlab.results import FAILED_ENDS, Branch, Diagram, Point
from contlab.results.extents import peaks, troughs
from contlab.support.errors import InputError

# PyCont labels every row with the type of its curve, less the "-C".
_FLOW_LABELS = {"equilibrium": "EP", "cycle": "LC", "fold": "LP", "hopf": "H"}
_MAP_LABELS = {
    "equilibrium": "FP",
    "cycle": "FP",
    "fold": "FD",
    "flip": "FL",
    "neimark-sacker": "NS",
}
_SAME_PARAMETER = 1e-7  # relative; within it a row of another branch is the same point
_LEAST_SCALE = 1e-6  # of a parameter near zero, as a share of its range
_SAME_MARK = 1e-6  # of those tolerances; all branches have a row at a mark's parameter value
_SAME_STATE = 1e-3  # the extremes of an orbit are known less well than its parameters


def to_pointset(diagram: Diagram, branch: int | Branch) -> Any:
    from PyDSTool import Pointset, args

    index = _index(diagram, branch)
    branch, names = diagram.branches[index], pydstool_names(diagram.model)
    known = _MAP_LABELS if kind_of(diagram.model).discrete else _FLOW_LABELS
    curve = known.get(branch.kind, branch.kind)
    labels: dict[int, dict[str, Any]] = {
        row: {curve: {"stab": "S" if stable else "U"}} for row, stable in enumerate(branch.stable)
    }
    seen: Counter[str] = Counter()

    def label(row: int, type: str, **entries: Any) -> None:
        seen[type] += 1
        labels[row][type] = {"name": f"{type}{seen[type]}", **entries}

    for row, point in sorted(_special_rows(diagram, index), key=lambda pair: pair[0]):
        if point.type != curve:
            orbit = {} if branch.times is None else {"cycle": _orbit(branch, row, names)}
            label(row, point.type, data=args(**_data(point)), **orbit)
    for row, end, reason in zip((0, len(branch) - 1), branch.ends, branch.reasons, strict=True):
        label(row, "MX" if end in FAILED_ENDS else "P", data=args(reason=reason))
    return Pointset(coorddict=_columns(branch, names), labels=labels, name=f"{curve}{index}")


def _index(diagram: Diagram, branch: object) -> int:
    count = len(diagram.branches)
    if isinstance(branch, Branch) and branch in diagram.branches:
        return diagram.branches.index(branch)
    if isinstance(branch, int | np.integer) and -count <= branch < count:
        return int(branch) % count
    raise InputError(f"expected one of the diagram's {count} branches or its index, not {branch!r}")


def _columns(branch: Branch, names: Mapping[str, str]) -> dict[str, NDArray[np.float64]]:
    columns = {names[name]: np.array(values) for name, values in branch.parameters.items()}
    for state, values in branch.state.items():
        columns[names[state]] = np.array(values if values.ndim == 1 else values[:, 0])
        if values.ndim > 1:
            for suffix, extreme in zip(("_min", "_max"), _extent(branch, state), strict=True):
                name = names[state] + suffix
                while name in names.values():
                    name += "_"
                columns[name] = np.array(extreme)
    if branch.periods is not None:
        columns["_T"] = np.array(branch.periods)
    return columns


def _extent(branch: Branch, state: str) -> tuple[Any, Any]:
    return troughs(branch, state), peaks(branch, state)


def _special_rows(diagram: Diagram, index: int) -> Iterator[tuple[int, Point]]:
    """A point names only the first branch it was found on; on any other, it is one of the rows."""
    branch = diagram.branches[index]
    floors = {vary.name: _LEAST_SCALE * (vary.high - vary.low) for vary in diagram.request.vary}
    sizes = {
        state: max(np.abs(other.state[state]).max() for other in diagram.branches) or 1.0
        for state in branch.state
    }
    for point in diagram.points:
        gaps = [
            np.abs(branch.parameters[name] - value) / (abs(value) + floors[name]) / _SAME_PARAMETER
            for name, value in point.parameters.items()
            if name in branch.parameters
        ]
        for state, size in sizes.items():
            ends = ((point.min or point.state)[state], (point.max or point.state)[state])
            pairs = zip(_extent(branch, state), ends, strict=True)
            gaps += [np.abs(column - end) / size / _SAME_STATE for column, end in pairs]
        distance = np.max(gaps, axis=0)
        if point.branch == index:
            yield int(distance.argmin()) if point.row is None else point.row, point
        elif distance.min() < 1 and (point.type != "UZ" or distance.min() < _SAME_MARK):
            yield int(distance.argmin()), point


def _data(point: Point) -> dict[str, Any]:
    given = {"w": point.omega, "l1": point.l1, "meaning": point.meaning or None}
    return {**point.coefficients, **{key: x for key, x in given.items() if x is not None}}


def _orbit(branch: Branch, row: int, names: Mapping[str, str]) -> Any:
    from PyDSTool import Pointset

    assert branch.times is not None
    times, first = np.unique(branch.times[row], return_index=True)
    columns = {names[state]: values[row][first] for state, values in branch.state.items()}
    return Pointset(coorddict=columns, indepvararray=times, indepvarname="t")
