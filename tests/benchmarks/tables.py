"""The benchmarks' results as Markdown."""

import textwrap


def table(heads: list[str], rows: list[list]) -> str:
    lines = [heads, ["---"] * len(heads), *([_cell(value) for value in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def machine(report: dict) -> str:
    facts = report["hardware"] | report["versions"]
    return textwrap.fill(", ".join(f"{name} {_cell(value)}" for name, value in facts.items()), 100)


def peers(report: dict) -> str:
    times = [
        [
            name,
            who,
            *map(entry.get, ("ms", "repeats", "steps", "gap", "worst_error")),
            remarks(entry),
        ]
        for name, contest in report["contests"].items()
        for who, entry in contest.items()
    ]
    targets = [
        [row["measure"], row["ratio"], row["target"], outcome(row)] for row in report["targets"]
    ]
    untuned = [
        [name, who, entry["found"], entry.get("of"), entry.get("worst_error"), remarks(entry)]
        for name, contest in report["untuned"].items()
        for who, entry in contest.items()
    ]
    parts = [
        table(["Work", "Program", "CPU ms", "Repeats", "Steps", "Gap", "Error", "Remarks"], times),
        table(["Measure", "Ratio", "At most", "Target"], targets),
    ]
    if untuned:
        heads = ["With no tuning", "Program", "Found", "Of", "Error", "Remarks"]
        parts.append(table(heads, untuned))
    method = (textwrap.fill(f"{name}: {text}.", 100) for name, text in report["method"].items())
    return "\n\n".join([*parts, "\n".join(method), machine(report)])


def outcome(row: dict) -> str:
    if row["met"] is None:
        return "no result"
    if row.get("as_accurate") is False:
        return "missed: less accurate"
    return "met" if row["met"] else "missed"


def remarks(entry: dict) -> str:
    said = [entry["problem"]] if "problem" in entry else []
    if entry.get("matches") is False and not said:
        said.append("the time does not count")
    if entry.get("smooth") is False:
        said.append("not smooth")
    for key in ("missed", "invented", "mislabelled", "failed_runs", "warnings"):
        if items := entry.get(key):
            more = f" and {len(items) - 2} more" if len(items) > 2 else ""
            said.append(f"{key.replace('_', ' ')}: {', '.join(items[:2])}{more}")
    return "; ".join(said)


def _cell(value) -> str:
    if value is None:
        return "-"
    if isinstance(value, float):
        if 0 < abs(value) < 2e-3:
            return f"{value:.1e}"
        return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"
    return str(value).replace("\n", " ")
