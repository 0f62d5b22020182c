"""Counts the stable cycles that the lab misses, and those it claims that SciPy does not confirm.

python tests/random_responses/tally_cycles.py --draws 200 --cache FOLDER
"""

import argparse
import math
import pickle
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
import response_oracle as oracle

import contlab
from contlab.epidemics.lab.diagrams import Options, traced
from contlab.epidemics.lab.recurrence import recurrence
from contlab.epidemics.lab.review import Review
from contlab.results.extents import log_troughs, stretches
from contlab.results.request import Vary

_BETWEEN_ROWS = 0.03  # relative, in period and peak: SciPy's cycle beside the rows on both sides
_CLOSED = 1e-3  # in the logarithms after one period, and relative in the peak and log trough
_LONG_WAIT = 400  # spans of 150 years, for an orbit beside a bifurcation


def is_traced(diagram, rate, ending):
    """Whether a stable branch has this cycle at this rate."""
    for branch in diagram.branches:
        is_below = branch.parameters["a"] < rate
        for k in np.flatnonzero(is_below[:-1] != is_below[1:]):
            if branch.kind == "cycle" and branch.stable[k : k + 2].any():
                pairs = ((branch.periods, ending.period), (branch.max["I"], ending.peak))
                if all(_is_between(value, column[k : k + 2]) for column, value in pairs):
                    return True
    return False


def _is_between(value, ends):
    return (1 - _BETWEEN_ROWS) * ends.min() < value < (1 + _BETWEEN_ROWS) * ends.max()


def claimed_cycles(diagram):
    """Three from each stable stretch: the rate, a state on the cycle, its period and extremes."""
    for branch in (branch for branch in diagram.branches if branch.kind == "cycle"):
        for rows, is_stable in stretches(branch.stable):
            if not is_stable:
                continue
            inner = np.arange(len(branch))[rows][branch.stable[rows]]
            for k in sorted({inner[len(inner) * quarter // 4] for quarter in (1, 2, 3)}):
                phase = branch.state["I"][k].argmax()
                state = [branch.state[name][k, phase] for name in "SIM"]
                numbers = branch.periods[k], branch.max["I"][k], log_troughs(branch, "I")[k]
                yield branch.parameters["a"][k], state, oracle.Ending(oracle.CYCLE, *numbers)


def judge(seed, endings):
    """The counts for one draw, and a line for each fault."""
    sigmoid, counts, faults = oracle.draw(seed), Counter(), []
    model = contlab.load("sir-information").define(f"p1(M) = {sigmoid.formula}")
    # As `contlab.coverage` does, short of the smallest outbreak.
    regimes = traced(model, Vary("a", 1e-4, 1), Review(), Options(widen=True))
    diagram, parts, level = regimes.diagram, recurrence(regimes), math.log(oracle.endemic(sigmoid))

    def note(kind, rate, *details):
        counts[kind] += 1
        faults.append(f"{seed} {sigmoid.formula} at a = {rate:.6g}: {kind} {details}")

    @cache
    def much_later(rate):
        """Of the widest unsettled oscillation at this rate."""
        peak = max(e.peak for at, e in endings if at == rate and e.kind == oracle.UNSETTLED)
        return oracle.follow(sigmoid, rate, 1 / oracle.R0, math.log(peak), level, _LONG_WAIT)

    for rate, ending in endings:
        answers = [part.answer for part in parts if part.low <= rate <= part.high]
        if ending.kind == oracle.UNSETTLED:
            ending = much_later(rate)
        counts[f"orbits: {ending.kind}"] += 1
        if ending.kind == oracle.CYCLE and not is_traced(diagram, rate, ending):
            note("MISSED", rate, ending, answers)
        elif ending.kind == oracle.REST and answers == ["always"]:
            note("FALSE ALWAYS", rate)
        elif ending.kind == oracle.UNSETTLED:
            note("unsettled", rate, ending, answers)
    for rate, (S, I, M), claim in claimed_cycles(diagram):
        state = S, math.log(I), math.log(M)
        gap, found, multiplier = oracle.once_round(sigmoid, rate, state, claim.period)
        counts["claimed cycles"] += 1
        if not (gap < _CLOSED and multiplier < 1 and np.allclose(found[1:], claim[1:], _CLOSED, 0)):
            note("UNCONFIRMED", rate, gap, multiplier, claim, found)
    has_cycles = bool(regimes.cycles())
    counts["responses with cycles"] += has_cycles
    counts["responses with cycles and no Hopf point"] += has_cycles and not regimes.onsets()
    counts["responses that needed the lab's own outbreaks"] += bool(diagram.request.seeds)
    if not diagram.complete or regimes.unexplained():
        note("incomplete", math.nan, regimes.unexplained(), diagram.warnings)
    return counts, faults


def surveyed(seed, folder):
    path = folder and folder / f"{seed}.pickle"
    if path and path.exists():
        return pickle.loads(path.read_bytes())
    endings = oracle.survey(seed)
    if path:
        folder.mkdir(exist_ok=True)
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
