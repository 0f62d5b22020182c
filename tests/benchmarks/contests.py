"""The timed comparisons. Each gives, by contender, its time beside what it found."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path

import native
import new_coverage
from auto_peer import Auto
from judging import PEER_TOLERANCE, SMOOTH, Drawing, gap, judge
from machine import Failed
from pycont_peer import PyCont
from symbolic import System
from timing import Timer, clocked, interleave
from tuning import replay, stored, true_diagram, whole
from workloads import WORKLOADS, Workload

import contlab

AGAINST_PYCONT = ("W1", "W2", "W4")
_SECONDS_EACH = 2.5  # of a contender on a workload, unless its fewest repeats take longer
_ONCE_ABOVE = 10.0  # seconds; a PyCont run this long is timed once, as it is checked
_NEW_COVERAGE_STEP = {"DSMAX": 0.5}  # a new function cannot be tuned for; compiling dominates


def assessed(name: str, drawing: Drawing, workload: Workload, truth: Drawing | None = None) -> dict:
    """contlab must also invent nothing. A peer's false points are listed and forgiven."""
    is_peer = name != "contlab"
    verdict = judge(drawing.points, workload.reference, PEER_TOLERANCE if is_peer else None)
    entry = {"matches": not verdict.missed and (is_peer or not verdict.invented), **asdict(verdict)}
    if drawing.rows:
        distance = gap(drawing, truth, workload) if truth else None
        smooth = None if distance is None else distance <= SMOOTH
        entry |= {"steps": drawing.rows, "gap": distance, "smooth": smooth}
    return entry


def failure(error: Failed) -> dict:
    return {"ms": None, "matches": False, "problem": str(error)}


class _Contest:
    """Contenders that are timed together. One that fails is reported, and the others go on."""

    def __init__(self) -> None:
        self.results: dict[str, dict] = {}
        self._entered: dict[str, tuple[Timer, Callable[[], dict]]] = {}

    def enter(self, name: str, prepare: Callable[[], tuple[Timer, Callable[[], dict]]]) -> None:
        self.results[name] = {}
        try:
            self._entered[name] = prepare()
        except Failed as error:
            self.results[name] = failure(error)

    def finish(self) -> dict[str, dict]:
        try:
            interleave([timer for timer, _ in self._entered.values()], _SECONDS_EACH)
        except Failed as error:
            return self.results | {name: failure(error) for name in self._entered}
        timed = {name: t.summary() | assess() for name, (t, assess) in self._entered.items()}
        return self.results | timed


def solvers(workload: Workload, folder: Path) -> dict[str, dict]:
    contest, system, truth = _Contest(), System(workload), true_diagram(workload, None)

    def ours():
        is_large = workload.name.startswith("W6")
        traced = native.Unprepared(workload) if is_large else native.Warm(workload, folder)
        return Timer(traced.seconds), lambda: assessed("contlab", traced.drawing, workload, truth)

    def theirs(peer):
        settings = stored()[peer.name][workload.name]
        runs = replay(peer, settings)

        def assess() -> dict:
            return assessed(peer.name, whole(runs), workload, truth) | {"constants": settings}

        timer = Timer(partial(peer.solver_seconds, runs))
        if peer.name == "PyCont" and (first := sum(run.seconds for run in runs)) > _ONCE_ABOVE:
            timer = Timer(timer.measure, fewest=1, samples=[first], spent=first)
        return timer, assess

    def auto():
        nonlocal truth
        peer = Auto(system, folder)
        truth = true_diagram(workload, peer)
        return theirs(peer)

    contest.enter("contlab", ours)
    contest.enter("AUTO", auto)
    if workload.name in AGAINST_PYCONT:
        contest.enter("PyCont", lambda: theirs(PyCont(system)))
    return contest.finish()


def command(folder: Path) -> dict[str, dict]:
    """`contlab run` on W1, against compiling, linking and running AUTO."""
    contest, workload = _Contest(), WORKLOADS["W1"]

    def ours():
        run = native.Command(workload, folder)
        return Timer(run.seconds, 7), lambda: assessed("contlab", run.drawing, workload)

    def auto():
        peer = Auto(System(workload), folder)
        runs = replay(peer, stored()["AUTO"]["W1"])
        timer = Timer(lambda: peer.compile() + peer.whole_seconds(runs), 7)
        return timer, lambda: assessed("AUTO", Drawing(whole(runs).points), workload)

    contest.enter("contlab", ours)
    contest.enter("AUTO", auto)
    return contest.finish()


def changed_coverage(folder: Path) -> dict[str, dict]:
    """From a new formula to its Hopf points. Writing AUTO's Fortran and Jacobian is not timed."""
    model = native.Warm(WORKLOADS["W1"], folder).model
    timers = {"contlab": Timer(float), "AUTO": Timer(float)}
    entries: dict[str, list[dict]] = {"contlab": [], "AUTO": []}

    def ours(formula: str, workload: Workload) -> tuple[float, Drawing]:
        diagrams = []
        seconds = clocked(
            lambda: diagrams.append(
                contlab.trace(model.define(f"p1(M) = {formula}"), workload.ranges, search=False)
            )
        )
        return seconds, native.drawn(diagrams[0], "I")

    def auto(_: str, workload: Workload) -> tuple[float, Drawing]:
        peer = Auto(System(workload), folder)
        runs = replay(peer, [_NEW_COVERAGE_STEP])
        return peer.compile_seconds + peer.whole_seconds(runs), whole(runs)

    results = {}
    for shape in new_coverage.SHAPES:
        formula = new_coverage.formula(shape)
        workload = new_coverage.workload_with(formula)
        for name, contender in (("contlab", ours), ("AUTO", auto)):
            try:
                seconds, drawing = contender(formula, workload)
            except Failed as error:
                results[name] = failure(error)
                continue
            timers[name].samples.append(seconds)
            entries[name].append(assessed(name, Drawing(drawing.points), workload))

    def worst(name: str) -> dict:
        entry = max(entries[name], key=lambda e: (not e["matches"], e["worst_error"] or 0))
        return timers[name].summary() | entry

    return {name: results.get(name) or worst(name) for name in timers}
