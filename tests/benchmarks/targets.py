"""contlab's time over a peer's, beside what it should be."""

import statistics

WARM = ("W1", "W2", "W3", "W4", "W5")


def ratio(contest: dict | None, peer: str) -> float | None:
    """None unless both were timed and found the reference points."""
    ours, theirs = (contest or {}).get("contlab"), (contest or {}).get(peer)
    if not (ours and theirs and ours["matches"] and theirs["matches"]):
        return None
    return ours["ms"] / theirs["ms"] if theirs["ms"] > 0 else None


def summary(contests: dict[str, dict]) -> dict:
    """The ratios and the table of targets. What was not run, or does not count, is None."""
    to_auto = {name: ratio(contests.get(name), "AUTO") for name in (*WARM, "W6")}
    warm = [to_auto[name] for name in WARM]
    mean = None if None in warm else statistics.geometric_mean(warm)

    def row(measure: str, name: str, peer: str, target: float) -> dict:
        value = ratio(contests.get(name), peer)
        as_accurate = None
        if value is not None:
            errors = [contests[name][who]["worst_error"] for who in ("contlab", peer)]
            as_accurate = errors[0] <= errors[1]
        return _row(measure, value, target, as_accurate)

    rows = [row(f"{name}, warm, against AUTO's solver", name, "AUTO", 1) for name in WARM]
    all_accurate = None if mean is None else all(each["as_accurate"] for each in rows)
    rows += [
        _row("W1 to W5, geometric mean", mean, 0.5, all_accurate),
        row("W6, 400 states, with preparation, against AUTO's solver", "W6", "AUTO", 0.1),
        row("Changed coverage, against AUTO's compile and run", "coverage", "AUTO", 0.2),
        *(row(f"{name} against PyCont", name, "PyCont", 0.01) for name in ("W1", "W2", "W4")),
        row("`contlab run` on W1, against AUTO's compile and run", "command", "AUTO", 4),
    ]
    return {
        "ratio_to_auto": to_auto,
        "geometric_mean_W1_to_W5": mean,
        "ratio_to_auto_100_states": ratio(contests.get("W6-100"), "AUTO"),
        "ratio_to_pycont": {n: ratio(contests.get(n), "PyCont") for n in ("W1", "W2", "W4")},
        "ratio_changed_coverage": ratio(contests.get("coverage"), "AUTO"),
        "ratio_command": ratio(contests.get("command"), "AUTO"),
        "targets": rows,
    }


def _row(measure: str, value: float | None, target: float, as_accurate: bool | None) -> dict:
    met = None if value is None else value <= target and as_accurate
    return {
        "measure": measure,
        "ratio": value,
        "target": target,
        "as_accurate": as_accurate,
        "met": met,
    }
