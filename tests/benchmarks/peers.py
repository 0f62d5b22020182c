"""Times contlab, AUTO-07p and PyCont on the same work, and checks what each one finds.

    python tests/benchmarks/peers.py [--json] [--only W1,W3]
    python tests/benchmarks/peers.py --tune [--only W1,W3]     # prints a new tuned.json

It needs Debian's auto-07p and gfortran; without them AUTO's figures are left empty. The exit
status is 0 whether or not the targets are met.
"""

import argparse
import json
import sys
from pathlib import Path

import machine
import tables
import targets

WORK = ("W1", "W2", "W3", "W4", "W5", "W6-100", "W6")
PARTS = (*WORK, "coverage", "command", "untuned")


def method() -> dict[str, str]:
    import auto_peer
    import pycont_peer
    import tuning
    import untuned

    return {
        "Times": "medians of processor time on one thread, the programs taking turns",
        "contlab": "W1 to W5 are the whole contlab.trace call on a compiled model. W6 adds reading "
        "and compiling it, in a new process whose kernels another model has loaded. Its points "
        "must meet the reference files' tolerances, with none invented",
        "AUTO": "-O2, analytic Jacobians, the epidemic model in years and logarithms, tolerances "
        f"{auto_peer.TOLERANCE:g}, no diagnostics, and the time of the same runs with no steps "
        "subtracted. Its compiling counts only in the rows coverage and command",
        "Same work": "every workload includes the equilibria, since contlab.trace always computes "
        "them. The peers get the exact start, are told which curves to run, and stop at their "
        "ends. AUTO stores whole orbits only at special points. False points and HH labelled ZH "
        "are listed but do not cost a peer its time",
        "Tuning": tuning.RULE,
        "Gap": "that distance, for each program",
        "Error": "the worst relative error of a point's parameters or period",
        "PyCont": pycont_peer.HOW,
        "No tuning": untuned.HOW,
    }


def measure(parts: list[str], folder: Path) -> dict:
    import contests
    import untuned
    from workloads import WORKLOADS

    results, findings = {}, {}
    for part in parts:
        print(f"Running {part}", file=sys.stderr)
        if part == "coverage":
            results[part] = contests.changed_coverage(folder)
        elif part == "command":
            results[part] = contests.command(folder)
        elif part == "untuned":
            chosen = [name for name in parts if name in WORK] or WORK
            names = [name for name in chosen if name != "W6"]  # 100 states show the same
            findings = {name: untuned.findings(WORKLOADS[name], folder) for name in names}
        else:
            results[part] = contests.solvers(WORKLOADS[part], folder)
    entries = (each for both in (results, findings) for c in both.values() for each in c.items())
    for who, problem in dict.fromkeys((who, e["problem"]) for who, e in entries if "problem" in e):
        print(f"No result for {who}: {problem}", file=sys.stderr)
    details = {"contests": results, "untuned": findings, "method": method()}
    return targets.summary(results) | details | machine.description()


def tune(parts: list[str], folder: Path) -> str:
    import tuning
    from auto_peer import Auto
    from contests import AGAINST_PYCONT
    from pycont_peer import PyCont
    from symbolic import System
    from workloads import WORKLOADS

    constants = tuning.stored()
    for name in (part for part in parts if part in WORK):
        system = System(WORKLOADS[name])
        auto = Auto(system, folder)
        truth = tuning.true_diagram(system.workload, auto)
        for peer in [auto, PyCont(system)] if name in AGAINST_PYCONT else [auto]:
            print(f"Tuning {peer.name} on {name}", file=sys.stderr)
            constants[peer.name][name] = tuning.tune(peer, truth)
    return tuning.as_text(constants)


def _parts(text: str) -> list[str]:
    chosen = [part.strip() for part in text.split(",")]
    if unknown := [part for part in chosen if part not in PARTS]:
        raise argparse.ArgumentTypeError(f"'{unknown[0]}' is not one of {', '.join(PARTS)}")
    return [part for part in PARTS if part in chosen]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")
    parser.add_argument("--only", type=_parts, default=PARTS, help=f"some of {','.join(PARTS)}")
    parser.add_argument("--tune", action="store_true", help="search for the peers' constants")
    options = parser.parse_args()
    machine.use_one_thread()  # this is why the modules that load NumPy are imported late
    with machine.scratch() as folder:
        if options.tune:
            try:
                print(tune(options.only, Path(folder)))
            except machine.Failed as error:
                sys.exit(f"Cannot tune: {error}")
            return
        report = measure(options.only, Path(folder))
    print(json.dumps(report, indent=1) if options.json else tables.peers(report))


if __name__ == "__main__":
    main()
