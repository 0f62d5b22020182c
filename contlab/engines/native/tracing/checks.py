"""Checking a finished diagram against itself: whatever does not add up becomes a warning."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from contlab.engines.native.kernels.kinds import EQUILIBRIUM
from contlab.engines.native.kernels.layout import (
    FIRST_PARAMETER,
    ON_BOUNDARY,
    PARAMETERS,
    PLACE,
    ROW_PARAMETERS,
    SECOND_PARAMETER,
    UNDECIDED,
    UNSTABLE,
)
from contlab.engines.native.kernels.places import same_orbit
from contlab.engines.native.problem.problem import Problem
from contlab.engines.native.special_points.degeneracy import NEAR_END
from contlab.engines.native.tracing.ends import End
from contlab.engines.native.tracing.findings import Findings, TracedBranch, same_place
from contlab.jit.language import Floats

_EXPLAINED_WITHIN = 1e-2  # in scaled units: a doubt this near a special point is due to that point
_AT_END = 1e-5  # of a range, or of all the values that a state takes on its branch
_UNDECIDED_RUN = 3  # rows in succession; fewer may only lie beside a bifurcation
_OFF_BRANCH = 1e-3  # the share by which the other states are moved, to see if a zero one stays so
_MOST_NAMES = 4  # in one warning


def check_findings(findings: Findings) -> None:
    _warn_of_doubts(findings)
    for place, branch in enumerate(findings.branches):
        index = findings.number(place)
        _check_counts(findings, index, branch)
        _warn_if_undecided(findings, index, branch)
        _warn_of_unproved_face(findings, index, branch)
        first, last = (
            _checked(findings, index, branch, end, branch.rows[row, PLACE])
            for end, row in zip(branch.ends, (0, -1), strict=True)
        )
        branch.ends = first, last


def _check_counts(findings: Findings, index: int, branch: TracedBranch) -> None:
    """The number of unstable eigenvalues may change only at the row of a special point."""
    unstable, undecided = branch.rows[:, UNSTABLE], branch.rows[:, UNDECIDED]
    if unstable.min() == unstable.max():
        return
    last = None  # the latest row with a certain count, if no point lies after it
    for row, (count, doubtful) in enumerate(
        zip(unstable.tolist(), undecided.tolist(), strict=True)
    ):
        if doubtful == ON_BOUNDARY:
            last = None
        elif not doubtful:
            if (
                last is not None
                and count != unstable[last]
                and _are_defined(findings, branch, last, row)
            ):
                places = (findings.problem.where(branch.rows[k, PLACE], 2) for k in (last, row))
                findings.warn(
                    f"on branch {index}, between {' and '.join(places)}, the number of unstable "
                    f"eigenvalues changes from {unstable[last]:.0f} to {count:.0f}, but the "
                    "special point there was not found"
                )
            last = row


def _are_defined(findings: Findings, branch: TracedBranch, *rows: int) -> bool:
    """False at the end of a range where the equations read 0/0, as x/K does at K = 0."""
    problem = findings.problem
    columns = [*range(problem.n), FIRST_PARAMETER, SECOND_PARAMETER]
    places = branch.rows[:, PLACE][np.ix_(rows, columns)]
    return bool(np.isfinite(problem.compiled.rates(problem.model.parameters, places)).all())


def _checked(findings: Findings, index: int, branch: TracedBranch, end: End, place: Floats) -> End:
    """The end, if it is true of the branch's last row; otherwise a failure."""
    problem = findings.problem
    where = problem.where(place, 1 if branch.kind == EQUILIBRIUM else 2)
    if end.code == "closed":
        sizes = np.abs(branch.rows[:, PLACE]).max(axis=0)
        ends = branch.rows[0, PLACE].copy(), branch.rows[-1, PLACE].copy()
        is_true = same_orbit(branch.period, ends[0], sizes, ends[1], sizes, _AT_END)
    elif end.code == "range":
        is_true = _is_at_end_of_range(problem, place)
    else:
        is_true = f"{problem.varied[0]} = " not in end.reason or where in end.reason
    if is_true:
        return end
    findings.warn(f"branch {index} stops at {where}, where its reason does not hold: {end.reason}")
    return End("failure", f"stops for no true reason at {where}")


def _is_at_end_of_range(problem: Problem, place: Floats) -> bool:
    return any(
        min(abs(value - vary.low), abs(value - vary.high)) <= _AT_END * (vary.high - vary.low)
        for vary, value in zip(problem.request.vary, place[PARAMETERS].tolist(), strict=False)
    )


def _warn_of_doubts(findings: Findings) -> None:
    explained = [point.solution for point in findings.points]
    for doubt in findings.doubts:
        if not any(same_place(doubt, other, _EXPLAINED_WITHIN) for other in explained):
            explained.append(doubt)
            findings.warn(
                f"near {findings.problem.where(doubt.place, 2)} the branch changes faster than can "
                "be resolved; two special points may be hidden there"
            )


def _warn_if_undecided(findings: Findings, index: int, branch: TracedBranch) -> None:
    problem, undecided = findings.problem, branch.rows[:, UNDECIDED] > 0
    if np.count_nonzero(undecided) < _UNDECIDED_RUN:
        return
    # On the way to infinity the slow eigenvalues sink into the rounding of the fast ones.
    for end, inward in zip(branch.ends, (undecided, undecided[::-1]), strict=True):
        if end.code == "unbounded":
            inward[: inward.argmin()] = False
    for k in undecided.nonzero()[0]:
        # A parameter that the branch does not move is at no end of it.
        names = problem.at_zero_ends(branch.rows[k, PLACE], NEAR_END)
        undecided[k] = not (problem.varied[0] in names if branch.kind == EQUILIBRIUM else names)
    if (runs := sliding_window_view(undecided, _UNDECIDED_RUN).all(axis=1)).any():
        place = branch.rows[int(runs.argmax()), PLACE]
        findings.warn(
            f"on branch {index}, from {problem.where(place, 2)}, an eigenvalue stays on the "
            "boundary of stability to within rounding; that stretch is not called stable"
        )


def _warn_of_unproved_face(findings: Findings, index: int, branch: TracedBranch) -> None:
    """States that stay at zero wherever the others are tried, though no algebra says they must."""
    problem = findings.problem
    if branch.kind != EQUILIBRIUM:
        return
    zero = ~branch.rows[:, : problem.n].any(axis=0)
    if not (unproved := zero & (branch.face.pinned == 0)).any():
        return
    states = np.array(problem.model.states)
    candidate = dict.fromkeys(states[zero].tolist(), 0.0)
    # From the middle, a row on which no further state happens to be zero.
    rows = np.roll(branch.rows, -(len(branch.rows) // 2), axis=0)
    row = rows[np.count_nonzero(rows[:, : problem.n], axis=1).argmax()]
    moved = np.append(
        row[: problem.n] * (1 + _OFF_BRANCH * np.cos(np.arange(problem.n))), row[ROW_PARAMETERS]
    )
    if problem.compiled.rates(problem.model.parameters, moved[None])[0, zero].any():
        return
    structure = problem.faces.structure
    if names := [s for s in states[unproved].tolist() if structure.is_undecided(s, candidate)]:
        findings.warn(
            f"{', '.join(names[:_MOST_NAMES])} = 0 on branch {index}, but the algebra cannot "
            "decide whether the equations keep it so; no invariant face was assumed there. "
            "Bounds on the states may let it decide"
        )
