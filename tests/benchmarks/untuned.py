"""What each program finds in the study's own units, with its default constants."""

from dataclasses import asdict
from pathlib import Path

import native
from auto_peer import Auto
from contests import AGAINST_PYCONT
from judging import ROUGH_TOLERANCE, Drawing, judge
from machine import Failed
from pycont_peer import PyCont
from symbolic import System
from tuning import whole
from workloads import Leg, Workload

HOW = (
    "unscaled equations, no Jacobian, default steps, tolerances and mesh; the peers are given the "
    "exact equilibrium and the ranges, run both ways, and restart at every point that they find; "
    f"a point within {ROUGH_TOLERANCE:g} counts as found"
)
_CURVE_THROUGH = {"H": "hopf", "LP": "fold"}


def findings(workload: Workload, folder: Path) -> dict[str, dict]:
    system = System(workload, tuned=False)
    results = {"contlab": _judged(native.Warm(workload, folder).drawing, workload, [])}
    peers = {"AUTO": lambda: Auto(system, folder)}
    if workload.name in AGAINST_PYCONT:  # its cycles need AUTO, and its Hopf test is O(n^6)
        peers["PyCont"] = lambda: PyCont(system, jacobian=False)
    for name, prepare in peers.items():
        try:
            results[name] = _explored(prepare(), workload)
        except Failed as error:
            results[name] = {"found": None, "problem": str(error)}
    return results


def _explored(peer, workload: Workload) -> dict:
    runs: list = []
    failures: list[str] = []

    def attempt(leg: Leg) -> None:
        try:
            runs.append(peer.run(leg, None, runs))
        except Failed as error:
            failures.append(f"{leg.kind}: {error}")

    attempt(Leg("equilibrium", 1))
    attempt(Leg("equilibrium", -1))
    for index, run in enumerate(list(runs)):
        for point in run.drawing.points:
            origin = (index, point.type, next(iter(point.parameters.values())))
            if len(workload.ranges) == 2 and point.type in _CURVE_THROUGH:
                attempt(Leg(_CURVE_THROUGH[point.type], 1, origin))
                attempt(Leg(_CURVE_THROUGH[point.type], -1, origin))
            elif workload.options.get("cycles") and point.type == "H":
                attempt(Leg("cycle", 1, origin))
    return _judged(whole(runs), workload, failures)


def _judged(drawing: Drawing, workload: Workload, failures: list[str]) -> dict:
    """Marks on equilibria are left out: hitting a given value is no finding."""

    def is_mark(kind: str, period: float | None) -> bool:
        return kind == "UZ" and period is None

    points = [point for point in drawing.points if not is_mark(point.type, point.period)]
    wanted = [
        point for point in workload.reference if not is_mark(point["type"], point.get("period"))
    ]
    verdict = judge(points, wanted, ROUGH_TOLERANCE)
    return {"of": len(wanted), **asdict(verdict), "failed_runs": failures}
