"""contlab as a contender, through its public interface only."""

import json
import sys
from pathlib import Path

import numpy as np
from fresh import in_fresh_process, never_seen, other_chain, trace_arguments
from judging import Drawing, Found
from machine import execute
from timing import clocked
from workloads import Workload

import contlab

WARM_UP_STATES = 150  # at most; kernels that only larger models load are charged to contlab


def drawn(diagram, shown: str) -> Drawing:
    drawing = Drawing([Found(p.type, dict(p.parameters), p.period) for p in diagram.points])
    for branch in diagram.branches:
        first, *others = (branch.parameters[vary.name] for vary in diagram.request.vary)
        if branch.times is not None:
            drawing.lines += [("peak", first, branch.max[shown])]
            drawing.lines += [("trough", first, branch.min[shown])]
        else:
            second = branch.state[shown] if branch.kind == "equilibrium" else others[0]
            drawing.lines.append((branch.kind, first, second))
        drawing.rows += len(branch)
    return drawing


def found(points: list[dict]) -> list[Found]:
    return [Found(point["type"], point["parameters"], point.get("period")) for point in points]


class Warm:
    """The whole `contlab.trace` call, with the kernels loaded and the model compiled."""

    def __init__(self, workload: Workload, folder: Path) -> None:
        file = folder / f"{workload.name}.toml"
        file.write_text(workload.text)
        self.model, self.arguments = contlab.load(file), trace_arguments(workload.study)
        self.drawing = drawn(contlab.trace(self.model, **self.arguments), workload.shown[0])

    def seconds(self) -> float:
        return clocked(lambda: contlab.trace(self.model, **self.arguments))


class Unprepared:
    """Reading, differentiating, compiling and tracing, with kernels loaded by another model."""

    def __init__(self, workload: Workload) -> None:
        self.workload, self.drawing = workload, Drawing()

    def seconds(self) -> float:
        warm_up = other_chain(min(len(self.workload.study["model"]["equations"]), WARM_UP_STATES))
        result, _ = in_fresh_process(never_seen(self.workload.text), before=[warm_up])
        lines = [(kind, np.array(x), np.array(y)) for kind, x, y in result["lines"]]
        self.drawing = Drawing(found(result["points"]), lines, result["rows"])
        return result["reading"] + result["traces"][0]


class Command:
    """`contlab run` as a whole process: it prints its tables and draws nothing."""

    def __init__(self, workload: Workload, folder: Path) -> None:
        self.workload, self.folder = workload, folder
        self.drawing = Drawing(found(json.loads(self._run("--json").output)["points"]))

    def seconds(self) -> float:
        return self._run().seconds

    def _run(self, *flags: str):
        (self.folder / "study.toml").write_text(never_seen(self.workload.text))
        return execute(
            [sys.executable, "-m", "contlab", "run", "study.toml", "--no-search", *flags],
            self.folder,
        )
