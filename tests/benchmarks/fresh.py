"""contlab in a process of its own, where no earlier work on the same model can help it.

`in_fresh_process` runs this file as a script.
"""

import json
import random
import re
import resource
import sys
import time
import tomllib
from itertools import pairwise
from pathlib import Path

from machine import Failed, Finished, execute, scratch


def never_seen(study: str) -> str:
    """The study with one term changed in the 12th digit, so that no cache on disk has it."""
    factor = 1 + random.uniform(1e-14, 1e-12)
    return re.sub(r'(\[model\.equations\]\n\w+ = ")', rf"\g<1>{factor!r}*", study, count=1)


def other_chain(states: int) -> str:
    """FitzHugh-Nagumo cells in a row: loads the kernels that a chain of this size needs."""
    sites = range(states // 2)
    lines = ["[model.equations]"]
    for i in sites:
        neighbours = " + ".join(f"v{j}" for j in (i - 1, i + 1) if j in sites)
        coupling = f"{len(sites) ** 2 / 50}*({neighbours} - 2*v{i})"
        lines += [f'v{i} = "{coupling} + r*v{i} - v{i}^3 - w{i}"', f'w{i} = "v{i} - w{i}/2"']
    lines += ["[model.parameters]\nr = 0.6\n[model.start]"]
    lines += [f"v{i} = 0\nw{i} = 0" for i in sites]
    return "\n".join([*lines, '[[vary]]\nname = "r"\nrange = [0.55, 0.8]\n'])


def in_fresh_process(
    study: str, *, before=(), traces=1, refinement=None, **limits
) -> tuple[dict, Finished]:
    """Trace the studies `before`, then time the reading of `study` and each of its traces."""
    with scratch() as folder:
        names = []
        for index, text in enumerate((*before, study)):
            names.append(f"study{index}.toml")
            Path(folder, names[-1]).write_text(text)
        job = json.dumps({"files": names, "traces": traces, "refinement": refinement})
        finished = execute([sys.executable, Path(__file__).resolve(), job], folder, **limits)
    return json.loads(finished.output), finished


def trace_arguments(study: dict) -> dict:
    """What `contlab.trace` takes from a study file, besides the model."""
    return {
        "vary": {vary["name"]: vary["range"] for vary in study["vary"]},
        "marks": study["vary"][0].get("marks", ()),
        "search": False,  # the peers trace only what is connected to their start
        **study.get("trace", {}),
    }


def _work(files: list[str], traces: int, refinement: float | None) -> dict:
    from native import drawn

    import contlab

    arguments = [trace_arguments(tomllib.loads(Path(file).read_text("utf-8"))) for file in files]
    for file, given in zip(files[:-1], arguments, strict=False):
        contlab.trace(contlab.load(file), **given)
    peak_before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    if refinement is not None:
        from contlab.engines.native.cycles import mesh

        if not hasattr(mesh, "REFINEMENT"):
            raise Failed("this contlab has no contlab.engines.native.cycles.mesh.REFINEMENT")
        mesh.REFINEMENT = refinement

    clock = [time.process_time()]
    model = contlab.load(files[-1])
    clock.append(time.process_time())
    for _ in range(traces):
        diagram = contlab.trace(model, **arguments[-1])
        clock.append(time.process_time())
    drawing = drawn(diagram, model.states[0])
    return {
        "reading": clock[1] - clock[0],
        "traces": [after - before for before, after in pairwise(clock[1:])],
        "peak_share_before": peak_before / resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
        "points": [vars(point) for point in drawing.points],
        "lines": [(kind, x.tolist(), y.tolist()) for kind, x, y in drawing.lines],
        "rows": drawing.rows,
        "orbit_samples": [b.times.shape[1] for b in diagram.branches if b.times is not None],
        "warnings": diagram.warnings,
    }


if __name__ == "__main__":
    print(json.dumps(_work(**json.loads(sys.argv[1]))))
