"""A verification as the terminal shows it."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from contlab.cli.screen import Cell, Screen, column_widths
from contlab.cli.tables import show_claims, show_warnings, verdict_cell
from contlab.report import evidence
from contlab.report.outcomes import Audited, Outcome, Verification
from contlab.report.summary import (
    by_paper,
    claims_of,
    extent,
    name_of,
    short_name,
)
from contlab.report.text import (
    PROVABLY_WRONG,
    analytic_value,
    claim_proof,
    claimed,
    erratum_forms,
    number,
    observation,
    ranges,
    tally,
)
from contlab.results import Claim
from contlab.studies.tracing import ENGINES


def show_outcome(screen: Screen, outcome: Outcome, new_paper: str) -> None:
    if new_paper:
        screen.say(new_paper, "bold underline")
        screen.blank()
    if isinstance(outcome, Audited):
        _show_audit(screen, outcome)
    else:
        _show_study(screen, outcome)
    screen.blank()


def show_tally(screen: Screen, outcomes: Sequence[Outcome]) -> None:
    claims, papers = claims_of(outcomes), by_paper(outcomes)
    if len(papers) > 1:
        verdicts = [verdict for verdict, _ in Counter(c.verdict for c in claims).most_common()]
        counts = {paper: Counter(c.verdict for c in claims_of(papers[paper])) for paper in papers}
        rows = [(*(str(counts[paper][v]) for v in verdicts), short_name(paper)) for paper in papers]
        screen.table((*verdicts, "Paper"), rows)
        screen.blank()
    screen.say(": ".join(filter(None, (extent(outcomes), tally(claims)))), "bold")
    for line in evidence.in_words(outcomes):
        screen.say(line, indent=2)
    failed = [name_of(o) for o in outcomes if any(claim.failed for claim in o.claims)]
    incomplete = [name_of(outcome) for outcome in outcomes if not outcome.complete]
    for heading, names in (("Claims failed in", failed), ("Incomplete", incomplete)):
        if names:
            screen.say(f"{heading}: {', '.join(names)}", "bold red")


def _show_study(screen: Screen, verification: Verification) -> None:
    study = verification.study
    screen.say(": ".join(filter(None, (study.name, study.title))), "bold")
    screen.say(ranges(verification.diagrams[0]))
    if verification.claims:
        show_claims(screen, verification.claims, ENGINES)
    elif verification.diagrams[0].interrupted:
        screen.say("Interrupted before its claims were checked.", indent=2)
    elif study.has_claims:
        screen.say("The theory makes no claim about these parameters.", indent=2)
    else:
        screen.say("Traced for its figures; it claims nothing.", indent=2)
    show_warnings(screen, verification.warnings, verification.diagrams)


def _show_audit(screen: Screen, audited: Audited) -> None:
    screen.say(f"{audited.name}: the paper's formulas and numbers", "bold")
    if audited.audit is None or audited.fault:
        screen.say(f"Incomplete: {audited.fault}", "bold red")
        return
    heading = ("Verdict", "Printed", "Analytic", "Numeric", "Error", "Quantity")
    widths = column_widths([heading, *map(_audit_row, audited.claims)])
    # The errata come last, each once and above all the claims that show it.
    groups: dict[tuple[str, ...], list[Claim]] = {(): []}
    for claim in audited.claims:
        groups.setdefault(tuple(erratum_forms(claim)), []).append(claim)
    screen.table(heading, [], widths, indent=4)
    for forms, claims in groups.items():
        if forms:
            screen.blank()
        for form in forms:
            screen.say(form, "yellow", indent=2)
        for (source, statement), same in groupby(claims, lambda c: (c.source, c.statement)):
            where = source.removeprefix(f"{audited.audit.citation}, ")
            screen.say(f"{where}: {statement}", "dim", indent=2)
            for claim in same:
                screen.table((), [_audit_row(claim)], widths, indent=4)
                for line in observation(claim):
                    screen.say(line, indent=6)
                for line in claim_proof(claim):
                    if claim.provably_wrong:
                        line += f"; {number(claim.printed)} is {PROVABLY_WRONG}"
                    screen.say(line, "bold red" if claim.provably_wrong else "", indent=6)
                if claim.failed:
                    for method, value in claim.numeric.items():
                        screen.say(f"{method}: {number(value)}", "red", indent=6)


def _audit_row(claim: Claim) -> list[Cell]:
    """Of several methods, the one that is furthest from the expected value."""
    errors = {m: math.inf if error is None else error for m, error in claim.error.items()}
    worst = max(errors, key=errors.__getitem__, default="")
    error = claim.error.get(worst)
    return [
        verdict_cell(replace(claim, provably_wrong=None)),  # that has a line of its own
        "-" if claim.printed is None else number(claim.printed),
        analytic_value(claim),
        claimed(claim, claim.numeric.get(worst)),
        "-" if error is None else f"{error:.0e}" if error else "0",
        claim.parameter,
    ]
