"""Checking a finished diagram against itself: whatever does not add up becomes a warning."""

import numpy as np

from contlab.engines.native.atlas import Atlas, End, Track, same_place
from contlab.engines.native.kernels.kinds import EQUILIBRIUM
from contlab.engines.native.kernels.layout import (
    FIRST_PARAMETER,
    PARAMETERS,
    PLACE,
    ROW_PARAMETERS,
    SECOND_PARAMETER,
    UNDECIDED,
    UNSTABLE,
)
from contlab.engines.native.kernels.places import same_orbit
from contlab.engines.native.workspace import Workspace
from contlab.jit.language import Floats

_EXPLAINED_WITHIN = 1e-2
_AT_END = 1e-5  # of a range, or of all the values that a state takes on its branch


def balance(atlas: Atlas) -> None:
    _warn_of_doubts(atlas)
    for index, track in enumerate(atlas.tracks):
        _check_counts(atlas, index, track)
        _warn_if_undecided(atlas, index, track)
        _warn_of_unproved_face(atlas, index, track)
        first, last = (
            _checked(atlas, index, track, end, track.rows[row, PLACE])
            for end, row in zip(track.ends, (0, -1), strict=True)
        )
        track.ends = first, last


def _check_counts(atlas: Atlas, index: int, track: Track) -> None:
    """The number of unstable eigenvalues may change only at the row of a special point."""
    unstable, undecided = track.rows[:, UNSTABLE], track.rows[:, UNDECIDED]
    if unstable.min() == unstable.max():
        return
    last = None  # the latest row with a certain count, if no point lies after it
    for row, (count, doubtful) in enumerate(
        zip(unstable.tolist(), undecided.tolist(), strict=True)
    ):
        if doubtful < 0:
            last = None
        elif not doubtful:
            if (
                last is not None
                and count != unstable[last]
                and _are_defined(atlas, track, last, row)
            ):
                places = (atlas.workspace.where(track.rows[k, PLACE], 2) for k in (last, row))
                atlas.warn(
                    f"on branch {index}, between {' and '.join(places)}, the number of unstable "
                    f"eigenvalues changes from {unstable[last]:.0f} to {count:.0f}, but the "
                    "special point there was not found"
                )
            last = row


def _are_defined(atlas: Atlas, track: Track, *rows: int) -> bool:
    """False at the end of a range where the equations read 0/0, as x/K does at K = 0."""
    workspace = atlas.workspace
    columns = [*range(workspace.n), FIRST_PARAMETER, SECOND_PARAMETER]
    places = track.rows[:, PLACE][np.ix_(rows, columns)]
    return bool(np.isfinite(workspace.compiled.rates(workspace.model.parameters, places)).all())


def _checked(atlas: Atlas, index: int, track: Track, end: End, place: Floats) -> End:
    """The ending, if it is true of the branch's last row; otherwise a failure."""
    workspace = atlas.workspace
    where = workspace.where(place, 1 if track.kind == EQUILIBRIUM else 2)
    if end.code == "closed":
        sizes = np.abs(track.rows[:, PLACE]).max(axis=0)
        ends = track.rows[0, PLACE].copy(), track.rows[-1, PLACE].copy()
        is_true = same_orbit(track.period, ends[0], sizes, ends[1], sizes, _AT_END)
    elif end.code == "range":
        is_true = _is_at_end_of_range(workspace, place)
    else:
        is_true = f"{workspace.varied[0]} = " not in end.reason or where in end.reason
    if is_true:
        return end
    atlas.warn(f"branch {index} stops at {where}, where its reason does not hold: {end.reason}")
    return End("failure", f"stops for no true reason at {where}")


def _is_at_end_of_range(workspace: Workspace, place: Floats) -> bool:
    return any(
        min(abs(value - vary.low), abs(value - vary.high)) <= _AT_END * (vary.high - vary.low)
        for vary, value in zip(workspace.request.vary, place[PARAMETERS].tolist(), strict=False)
    )


def _warn_of_doubts(atlas: Atlas) -> None:
    explained = [site.solution for site in atlas.sites]
    for doubt in atlas.doubts:
        if not any(same_place(doubt, other, _EXPLAINED_WITHIN) for other in explained):
            explained.append(doubt)
            atlas.warn(
                f"near {atlas.workspace.where(doubt.place, 2)} the branch changes faster than can "
                "be resolved; two special points may be hidden there"
            )


def _warn_if_undecided(atlas: Atlas, index: int, track: Track) -> None:
    workspace, undecided = atlas.workspace, track.rows[:, UNDECIDED] > 0
    if np.count_nonzero(undecided) < 3:
        return
    for k in undecided.nonzero()[0]:
        # A parameter that the branch does not move is at no end of it.
        names = workspace.at_zero_ends(track.rows[k, PLACE], 1e-6)
        undecided[k] = not (workspace.varied[0] in names if track.kind == EQUILIBRIUM else names)
    if (runs := undecided[:-2] & undecided[1:-1] & undecided[2:]).any():
        place = track.rows[int(runs.argmax()), PLACE]
        atlas.warn(
            f"on branch {index}, from {workspace.where(place, 2)}, an eigenvalue stays on the "
            "boundary of stability to within rounding; that stretch is not called stable"
        )


def _warn_of_unproved_face(atlas: Atlas, index: int, track: Track) -> None:
    """States that stay at zero wherever the others are tried, though no algebra says they must."""
    workspace = atlas.workspace
    if track.kind != EQUILIBRIUM:
        return
    zero = ~track.rows[:, : workspace.n].any(axis=0)
    if not (unproved := zero & (track.face.pinned == 0)).any():
        return
    states = np.array(workspace.model.states)
    candidate = dict.fromkeys(states[zero].tolist(), 0.0)
    row = track.rows[len(track.rows) // 2]
    moved = np.append(
        row[: workspace.n] * (1 + 1e-3 * np.cos(np.arange(workspace.n))), row[ROW_PARAMETERS]
    )
    if workspace.compiled.rates(workspace.model.parameters, moved[None])[0, zero].any():
        return
    structure = workspace.faces.structure
    if names := [s for s in states[unproved].tolist() if structure.is_undecided(s, candidate)]:
        atlas.warn(
            f"{', '.join(names[:4])} = 0 on branch {index}, but the algebra cannot decide whether "
            "the equations keep it so; no invariant face was assumed there. Bounds on the states "
            "may let it decide"
        )
