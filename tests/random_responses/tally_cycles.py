"""Counts the stable cycles that the lab misses, and those it claims that SciPy does not confirm.

python tests/random_responses/tally_cycles.py --draws 200 --cache FOLDER
"""

import argparse
import math
import pickle
from collections import Counter
from pathlib import Path

import numpy as np
import response_oracle as oracle

import contlab
from contlab.results.extents import log_troughs, stretches

# Relative, in period and peak: SciPy's cycle beside the lab's rows on both sides, and beside the
# very row from which it started.
_BETWEEN_ROWS, _AT_ROW = 0.03, 0.01
_NUDGE = 0.01  # in log I, so that SciPy would leave an unstable cycle
_SILENT = ("none-found", "unknown", "expected")


def is_traced(analysis, rate, ending):
    """Whether a stable branch has this cycle at this rate."""
    for branch in analysis.diagram.branches:
        is_below = branch.parameters["a"] < rate
        for k in np.flatnonzero(is_below[:-1] != is_below[1:]):
            if branch.kind == "cycle" and branch.stable[k : k + 2].any():
                pairs = ((branch.periods, ending.period), (branch.max["I"], ending.peak))
                if all(_is_between(value, column[k : k + 2]) for column, value in pairs):
                    return True
    return False


def _is_between(value, ends):
    return (1 - _BETWEEN_ROWS) * ends.min() < value < (1 + _BETWEEN_ROWS) * ends.max()


def claimed_cycles(analysis):
    """Three from each stable stretch: the rate, a state on the cycle, its period and extremes."""
    for branch in (branch for branch in analysis.diagram.branches if branch.kind == "cycle"):
        for rows, is_stable in stretches(branch.stable):
            inner = np.arange(len(branch))[rows][branch.stable[rows]]
            if not is_stable:
                continue
            for k in sorted({inner[len(inner) * quarter // 4] for quarter in (1, 2, 3)}):
                phase = branch.state["I"][k].argmax()
                state = [branch.state[name][k, phase] for name in "SIM"]
                numbers = branch.periods[k], branch.max["I"][k], log_troughs(branch, "I")[k]
                yield branch.parameters["a"][k], state, oracle.Ending(oracle.CYCLE, *numbers)


def judge(seed, endings):
    """The counts for one draw, and a line for each fault."""
    sigmoid, counts, faults = oracle.draw(seed), Counter(), []
    (analysis,) = contlab.coverage(sigmoid.formula)

    def note(kind, rate, *details):
        counts[kind] += 1
        faults.append(f"{seed} {sigmoid.formula} at a = {rate:.6g}: {kind} {details}")

    for rate, ending in endings:
        answers = [part.answer for part in analysis.recurrence if part.low <= rate <= part.high]
        counts[f"orbits: {ending.kind}"] += 1
        if ending.kind == oracle.CYCLE and not is_traced(analysis, rate, ending):
            note("MISSED", rate, ending, answers)
        elif ending.kind == oracle.REST and answers == ["always"]:
            note("FALSE ALWAYS", rate)
        elif ending.kind == oracle.UNSETTLED and answers[0] in _SILENT:
            note("unsettled, where the lab has no cycle", rate, ending)
    for rate, (S, I, M), claim in claimed_cycles(analysis):
        found = oracle.follow(sigmoid, rate, S, math.log(I) + _NUDGE, math.log(M))
        counts["claimed cycles"] += 1
        if found.kind != oracle.CYCLE or not np.allclose(found[1:], claim[1:], _AT_ROW, 0):
            note("UNCONFIRMED", rate, claim, found)
    counts["responses with cycles"] += bool(analysis.cycles)
    counts["of which without a Hopf point"] += bool(analysis.cycles and not analysis.numeric_onsets)
    counts["found only by the 64 outbreaks"] += bool(analysis.diagram.request.seeds)
    if not analysis.diagram.complete or analysis.unexplained:
        note("incomplete", math.nan, analysis.unexplained, analysis.warnings)
    return counts, faults


def surveyed(seed, cache):
    path = cache and cache / f"{seed}.pickle"
    if path and path.exists():
        return pickle.loads(path.read_bytes())
    endings = oracle.survey(seed)
    if path:
        cache.mkdir(exist_ok=True)
        path.write_bytes(pickle.dumps(endings))
    return endings


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--cache", type=Path, help="a folder that keeps SciPy's endings")
    options, total = parser.parse_args(), Counter()
    for seed in range(options.first, options.first + options.draws):
        counts, faults = judge(seed, surveyed(seed, options.cache))
        total.update(counts)
        print(*faults or [f"{seed} agrees"], sep="\n", flush=True)
    for name in sorted({"MISSED", "UNCONFIRMED", *total}):
        print(f"{total[name]:6} {name}")


if __name__ == "__main__":
    main()
