"""How contlab's time and memory grow with the states and the mesh, and what a first run costs.

    python tests/benchmarks/scaling.py [--json] [--only states,mesh,first-run] [--limit SECONDS]

Every figure comes from a new process, on one thread.
"""

import argparse
import json
import math
import sys
from itertools import pairwise
from pathlib import Path

import machine
import tables
from fresh import in_fresh_process, never_seen, other_chain
from workloads import CASES, WORKLOADS, Workload, chain

PARTS = ("states", "mesh", "first-run")
# Between them: flows and maps in one and two parameters, cycles, forcing, kinks, conserved totals.
_EVERY_KIND = ("lorenz84_extended", "vaccination_cycles", "seir_forced", "logistic_map")
_EVERY_KIND += ("vacc_map_resonances", "backward", "kink", "conserved_total")
_CURVE_OF_CYCLES = """
[model.equations]
x = "x*growth - y"
y = "y*growth + x"
[model.functions]
growth = "p + q*(x^2 + y^2) - (x^2 + y^2)^2"
[model.parameters]
p = -0.5
q = 1
[model.start]
x = 0
y = 0
[[vary]]
name = "p"
range = [-0.6, 0.2]
[[vary]]
name = "q"
range = [0.5, 1.2]
[trace]
cycles = true
"""


def measured(workload: Workload, before: list[str], **options) -> dict:
    """Preparation is the reading, and what the first trace takes beyond the second."""
    from judging import Found, judge

    try:
        text = never_seen(workload.text)
        result, process = in_fresh_process(text, before=before, traces=2, **options)
    except machine.Failed as error:
        return {"problem": str(error)}
    first, second = result["traces"]
    verdict = judge([Found(**point) for point in result["points"]], workload.reference)
    return {
        "total_s": result["reading"] + first,
        "preparation_s": result["reading"] + max(first - second, 0),
        "trace_s": second,
        "peak_MB": process.peak_bytes / 1e6,
        "peak_MB_before_the_model": process.peak_bytes * result["peak_share_before"] / 1e6,
        "steps": result["rows"],
        "orbit_samples": max(result["orbit_samples"], default=None),
        "matches": not (verdict.missed or verdict.invented),
        **vars(verdict),
        "warnings": result["warnings"],
    }


def by_states(limit: float) -> dict[int, dict]:
    from native import WARM_UP_STATES

    return {
        states: measured(chain(states), [other_chain(min(states, WARM_UP_STATES))], limit=limit)
        for states in (40, 400, 4000)
    }


def by_mesh(limit: float) -> dict[int, dict]:
    cycles = WORKLOADS["W3"]
    return {
        1: measured(cycles, [cycles.text], limit=limit),
        10: measured(cycles, [cycles.text], limit=limit, refinement=10.0),
    }


def with_growth(rows: dict[int, dict]) -> dict[int, dict]:
    """Adds the power of the size with which the time grew since the row before: 1 is linear."""
    sizes = [size for size, row in rows.items() if row.get("matches")]
    for small, large in pairwise(sizes):
        growth = rows[large]["trace_s"] / rows[small]["trace_s"]
        # Meshes adapt, so the one that was used need not be exactly the multiple asked for.
        before, after = (rows[size]["orbit_samples"] or size for size in (small, large))
        if after > before:
            rows[large]["trace_exponent"] = math.log(growth) / math.log(after / before)
    return rows


def first_runs() -> dict[str, dict]:
    """CPU seconds of a whole process with an empty kernel cache, and again with the filled one."""

    def equilibria(environment: dict) -> float:
        with machine.scratch() as folder:
            Path(folder, "study.toml").write_text(WORKLOADS["W1"].text)
            command = [sys.executable, "-m", "contlab", "run", "study.toml"]
            return machine.execute(command, folder, environment=environment).seconds

    def everything(environment: dict) -> float:
        studies = [(CASES / f"{stem}.toml").read_text("utf-8") for stem in _EVERY_KIND]
        studies += [_CURVE_OF_CYCLES, other_chain(400)]
        last = WORKLOADS["W1"].text
        return in_fresh_process(last, before=studies, environment=environment, limit=600)[1].seconds

    results = {}
    for work, target in ((equilibria, 20), (everything, 60)):
        with machine.scratch() as cache:
            try:
                first, second = (work({"CONTLAB_CACHE": cache}) for _ in range(2))
            except machine.Failed as error:
                results[work.__name__] = {"problem": str(error), "target_s": target, "met": None}
                continue
        times = {"first_s": first, "second_s": second, "compiling_s": first - second}
        results[work.__name__] = times | {"target_s": target, "met": first - second < target}
    return results


def as_tables(report: dict) -> str:
    parts = []
    columns = {"total_s": "CPU s", "preparation_s": "Preparing", "trace_s": "Tracing"}
    columns |= {"trace_exponent": "Its exponent", "peak_MB": "Peak MB"}
    columns |= {"peak_MB_before_the_model": "Before the model", "steps": "Steps"}
    columns |= {"orbit_samples": "Samples an orbit", "worst_error": "Error"}
    for part, head in (("states", "States"), ("mesh", "Mesh, times the usual")):
        if part in report:
            rows = [[n, *map(r.get, columns), tables.remarks(r)] for n, r in report[part].items()]
            parts.append(tables.table([head, *columns.values(), "Remarks"], rows))
    if "first_run" in report:
        keys = ("first_s", "second_s", "compiling_s", "target_s")
        rows = [
            [name, *map(row.get, keys), row.get("problem") or tables.outcome(row)]
            for name, row in report["first_run"].items()
        ]
        heads = ["Empty cache", "First run, CPU s", "Second", "Compiling", "Under", "Target"]
        parts.append(tables.table(heads, rows))
    return "\n\n".join([*parts, tables.machine(report)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")
    parser.add_argument("--only", default=",".join(PARTS), help="some of %(default)s")
    parser.add_argument("--limit", type=float, default=120, help="seconds for each size or mesh")
    options = parser.parse_args()
    parts = options.only.split(",")
    if unknown := set(parts) - set(PARTS):
        parser.error(f"--only: '{unknown.pop()}' is not one of {', '.join(PARTS)}")
    machine.use_one_thread()
    report: dict = {}
    if "states" in parts:
        report["states"] = with_growth(by_states(options.limit))
    if "mesh" in parts:
        report["mesh"] = with_growth(by_mesh(options.limit))
    if "first-run" in parts:
        report["first_run"] = first_runs()
    report |= machine.description()
    print(json.dumps(report, indent=1) if options.json else as_tables(report))


if __name__ == "__main__":
    main()
