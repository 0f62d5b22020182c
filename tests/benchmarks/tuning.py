"""Finding each peer's best constants, one run at a time, and reading those that were found."""

import json
import statistics
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from auto_peer import Auto
from judging import PEER_TOLERANCE, SMOOTH, Drawing, gap, judge
from machine import Failed
from workloads import Leg, Workload

RULE = (
    "each run has the largest step, on a geometric ladder, at which all points are within "
    f"{PEER_TOLERANCE:g} and the diagram is smooth: no point of a finely traced diagram is more "
    f"than {SMOOTH:g} of the plot's side from the drawn lines; of the meshes, it has the fastest"
)
_INTERVALS = {4: (15, 20, 25, 30, 40), 5: (10, 12, 15, 20), 7: (6, 8, 10, 12)}
_LONGEST_CYCLE_RUN = 12.0  # in arclength, more than from one Hopf point to the other


def stored() -> dict[str, dict[str, list[dict]]]:
    """By peer and workload, a setting for each leg."""
    return json.loads(Path(__file__).with_name("tuned.json").read_text())


def as_text(constants: dict) -> str:
    """The contents of tuned.json, with a line for each run."""
    text = json.dumps(constants, indent=1)
    return text.replace("\n    ", " ").replace("\n   }", " }")


def replay(peer, settings: list[dict]) -> list:
    runs: list = []
    for leg, setting in zip(peer.system.workload.legs, settings, strict=True):
        runs.append(peer.run(leg, setting, runs))
    return runs


def whole(runs: list) -> Drawing:
    return sum((run.drawing for run in runs), Drawing())


def true_diagram(workload: Workload, auto: Auto | None) -> Drawing | None:
    """The closed form, or else AUTO's diagram with very short steps and a fine mesh."""
    if workload.level is not None:
        values = np.linspace(*next(iter(workload.ranges.values())))
        return Drawing(lines=[("equilibrium", values, np.full_like(values, workload.level))])
    if auto is None:
        return None
    runs: list = []
    for leg in workload.legs:
        setting = {"DSMAX": 0.02, "NTST": 60} if leg.kind == "cycle" else {"DSMAX": 0.005}
        runs.append(_attempt(auto, leg, setting, runs)[1])
    return whole(runs)


def tune(peer, truth: Drawing) -> list[dict]:
    """Start from cautious settings, and make each run in turn as cheap as the rule allows."""
    workload = peer.system.workload
    settings, runs = [], []
    for leg in workload.legs:
        setting, run = _attempt(peer, leg, _cautious(peer, leg), runs)
        settings.append(setting)
        runs.append(run)

    def faults(trial: list) -> tuple[set[str], float]:
        drawing = whole(trial)
        missed = judge(drawing.points, workload.reference, PEER_TOLERANCE).missed
        return set(missed), max(gap(drawing, truth, workload), SMOOTH)

    # What a peer cannot do even with care is not asked of it here; the benchmark will show it.
    excused, allowed_gap = faults(runs)
    if excused:
        print(f"Even cautious steps miss {', '.join(sorted(excused))}", file=sys.stderr)
    for index, leg in enumerate(workload.legs):
        passing = [(settings[index], runs[index])]
        for ladder in _ladders(peer, leg, runs[index].drawing.rows):
            for candidate in ladder:
                with suppress(Failed):
                    setting, run = _attempt(peer, leg, candidate, runs)
                    missed, worst = faults([*runs[:index], run, *runs[index + 1 :]])
                    if missed <= excused and worst <= allowed_gap:
                        passing.append((setting, run))
                        break
        settings[index], runs[index] = _fastest(peer, passing[1:] or passing)
    return settings


def _fastest(peer, passing: list[tuple]) -> tuple:
    if len(passing) == 1:
        return passing[0]
    rounds = 9 if peer.name == "AUTO" else 1
    times = [[peer.solver_seconds([run]) for _, run in passing] for _ in range(rounds)]
    return passing[int(np.argmin([statistics.median(each) for each in zip(*times, strict=True)]))]


def _cautious(peer, leg: Leg) -> dict:
    workload = peer.system.workload
    if peer.name == "AUTO":
        step = 0.08 if workload.level is not None else 0.02
        return {"DSMAX": step} | ({"NTST": 60} if leg.kind == "cycle" else {})
    setting = {"MaxStepSize": 0.05 if workload.logarithmic else 0.02}
    if leg.kind == "hopf":
        # Only H-C1 has a test for HH, and only H-C2 locates GH well. The last Hopf curve through
        # the first diagram is the one that carries both HH points of the Lorenz model.
        has_hh = workload.name == "W4" and leg.origin[2] > 2
        setting["type"] = "H-C1" if has_hh else "H-C2"
    return setting


def _ladders(peer, leg: Leg, cautious_rows: int) -> Iterator[list[dict]]:
    """For each variant of a run, its settings from the longest step down."""
    if peer.name == "AUTO":
        longest = 4 if peer.system.logarithmic and leg.kind != "cycle" else 1
        if peer.system.workload.level is not None:
            longest = 0.25  # a step of 0.5 could hold two of the chain's Hopf points
        steps = [{"DSMAX": _rounded(longest * 2 ** (-k / 4))} for k in range(26)]
        if leg.kind != "cycle":
            yield steps
            return
        for degree, counts in _INTERVALS.items():
            for count in counts:
                yield [step | {"NTST": count, "NCOL": degree} for step in steps[:21]]
        return
    longest, rungs = (2.0, 10) if peer.system.logarithmic else (0.2, 6)
    steps = [
        {"MaxStepSize": _rounded(longest * 2 ** (-k / 2)), "MaxNumPoints": cautious_rows + 5}
        for k in range(rungs)
    ]
    for variant in ({"type": "H-C1"}, {"type": "H-C2"}) if leg.kind == "hopf" else ({},):
        yield [step | variant for step in steps]


def _rounded(step: float) -> float:
    return float(f"{step:.3g}")


def _attempt(peer, leg: Leg, setting: dict, earlier: list) -> tuple:
    """AUTO would run back and forth between two Hopf points; NMX stops it just short of the end."""
    if leg.to is not None:
        scouting = setting | {"NMX": max(round(_LONGEST_CYCLE_RUN / setting["DSMAX"]), 150)}
        setting = setting | {"NMX": _rows_before_the_end(peer.run(leg, scouting, earlier), leg)}
    return setting, peer.run(leg, setting, earlier)


def _rows_before_the_end(run, leg: Leg) -> int:
    (_, values, peaks), (_, _, troughs) = run.drawing.lines
    size = (peaks - troughs)[: run.drawing.rows]
    for row in range(2, len(size) - 1):
        is_small = size[row] <= min(size[row - 1], size[row + 1], 0.3 * size[:row].max())
        if is_small and abs(values[row] - leg.to) < abs(values[row] - leg.origin[2]):
            return row
    raise Failed("the cycles did not reach their second Hopf point")
