"""Diagrams and their claims as the terminal shows them."""

from collections.abc import Iterable, Sequence

from contlab.cli.screen import Cell, Screen, column_widths
from contlab.report.text import (
    ATTRACTOR_HEADING,
    CYCLE_HEADING,
    LOCAL_STABILITY,
    NO_POINTS,
    attractor_summaries,
    branch_name,
    claim_proof,
    claimed,
    cycle_summaries,
    details,
    number,
    origin,
    proof_lines,
    ranges,
    searched,
    verdicts,
)
from contlab.results import FAILED_ENDS, Branch, Claim, Diagram


def show_diagram(screen: Screen, diagram: Diagram) -> None:
    if title := diagram.title or diagram.model.title:
        screen.say(title, "bold")
    screen.say(f"{ranges(diagram)}; {diagram.engine} engine")
    screen.heading("Points")
    _show_points(screen, diagram)
    screen.heading("Branches")
    rows: list[Sequence[Cell]] = []
    for index, branch in enumerate(diagram.branches):
        first, last = _ends(branch)
        kind = branch_name(branch, diagram.model)
        found = "" if branch.origin == "start" else f"({origin(branch)})"
        rows += [(str(index), kind, *first), ("", found, *last)]
    screen.table(("No.", "Kind", "End", "Why it ends there"), rows)
    if cycles := cycle_summaries(diagram):
        screen.heading("Cycles")
        screen.table(CYCLE_HEADING, cycles)
    if attractors := attractor_summaries(diagram):
        screen.heading("Other attractors")
        # Only the last column wraps by itself.
        rows = [
            (at.replace(" ", "\n"), span.replace(" ", "\n"), what) for at, span, what in attractors
        ]
        screen.table(ATTRACTOR_HEADING, rows)
    _show_extremes(screen, diagram)
    if diagram.points:  # otherwise it stands in their place
        screen.heading("Searched")
        screen.say(f"{searched(diagram)} {LOCAL_STABILITY}", indent=2)
    if diagram.claims:
        screen.heading("Claims")
        show_claims(screen, diagram.claims, [diagram.engine])
    if diagram.warnings or not diagram.complete:
        screen.blank()
    show_warnings(screen, diagram.warnings, [diagram])


def _show_points(screen: Screen, diagram: Diagram) -> None:
    if not diagram.points:
        screen.say(f"{NO_POINTS} {searched(diagram)}", indent=2)
        return
    names, fixed = [vary.name for vary in diagram.request.vary], diagram.model.parameters
    rows: list[Sequence[Cell]] = [
        (
            (point.type, "bold"),
            *(number(point.parameters.get(name, fixed[name])) for name in names),
            str(point.branch),
            "\n".join(filter(None, (point.meaning, " ".join(details(point)), *proof_lines(point)))),
        )
        for point in diagram.points
    ]
    screen.table(("Type", *names, "Branch", "Meaning"), rows)


def _show_extremes(screen: Screen, diagram: Diagram) -> None:
    names = [vary.name for vary in diagram.request.vary]
    rows = [
        (*(number(extreme.parameters[name]) for name in names), str(index), extreme.meaning)
        for index, branch in enumerate(diagram.branches)
        for extreme in branch.extremes
    ]
    if rows:
        screen.heading("Where the curves turn")
        screen.table((*names, "Branch", "Meaning"), rows)


def _ends(branch: Branch) -> list[tuple[Cell, Cell]]:
    ends: list[tuple[Cell, Cell]] = []
    for row, end, reason in zip((0, -1), branch.ends, branch.reasons, strict=True):
        columns = list(branch.parameters.items()) if len(branch) else []
        # The second parameter is constant on the first diagram, and is not worth repeating.
        moving = [(name, c) for name, c in columns if c.min() < c.max()] or columns
        where = "\n".join(f"{name}={column[row]:.6g}" for name, column in moving)
        ends.append((where, (reason, "bold red" if end in FAILED_ENDS else "")))
    return ends


def show_claims(screen: Screen, claims: Sequence[Claim], engines: Sequence[str]) -> None:
    heading = ("Point", "Analytic", *engines, "Verdict")
    rows = [_claim_row(claim, engines) for claim in claims]
    widths = column_widths([heading, *rows])
    screen.table(heading, [], widths)
    for claim, row in zip(claims, rows, strict=True):
        screen.table((), [row], widths)
        source = f" [{claim.source}]" if claim.source else ""
        screen.say(claim.statement + source, "dim", indent=widths[0] + 4)
        for line in claim_proof(claim):
            screen.say(line, indent=widths[0] + 4)


def verdict_cell(claim: Claim) -> Cell:
    colour = "bold red" if claim.failed else "green" if claim.verdict == "agrees" else "yellow"
    return "\n".join(verdicts(claim)), "bold red" if claim.provably_wrong else colour


def _claim_row(claim: Claim, engines: Iterable[str]) -> list[Cell]:
    def numeric(engine: str) -> str:
        if engine not in claim.numeric:
            return "not run"
        error = claim.error.get(engine)
        return claimed(claim, claim.numeric[engine]) + (
            "" if error is None else f"\nerror {error:.1e}"
        )

    printed = "" if claim.printed is None else f"\nprinted {number(claim.printed)}"
    return [
        f"{claim.type} in {claim.parameter}",
        claimed(claim, claim.analytic) + printed,
        *map(numeric, engines),
        verdict_cell(claim),
    ]


def show_warnings(screen: Screen, warnings: Iterable[str], diagrams: Iterable[Diagram]) -> None:
    for warning in warnings:
        screen.say(f"Warning: {warning}", "yellow")
    for diagram in diagrams:
        for index, branch in enumerate(diagram.branches):
            for end, reason in zip(branch.ends, branch.reasons, strict=True):
                if end in FAILED_ENDS:
                    screen.say(f"Incomplete: {diagram.engine} branch {index}: {reason}", "bold red")
