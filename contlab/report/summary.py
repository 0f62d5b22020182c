"""What a verification writes beside the folders of its studies."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from contlab.formats.study.study import Study
from contlab.report import evidence
from contlab.report.document import header, plain, to_json
from contlab.report.outcomes import Audited, Outcome, Verification
from contlab.report.tables import SUFFIXES, claim_files, points_files
from contlab.report.text import counted
from contlab.report.writing import FileSet
from contlab.results import Claim

SUMMARY = FileSet(
    "summary.json",
    [f"{stem}.{suffix}" for stem in ("summary", "summary-points") for suffix in SUFFIXES],
)


def name_of(outcome: Outcome) -> str:
    return outcome.name if isinstance(outcome, Audited) else outcome.study.name


def claims_of(outcomes: Iterable[Outcome]) -> list[Claim]:
    return [claim for outcome in outcomes for claim in outcome.claims]


def paper_of(entry: Study | Outcome, among: Iterable[Study | Outcome]) -> str:
    """A model that an audited paper takes from another goes with the audited one."""
    if isinstance(entry, Audited):
        return entry.audit.source if entry.audit else ""
    paper = (entry if isinstance(entry, Study) else entry.study).paper
    audited = (other.audit.source for other in among if isinstance(other, Audited) and other.audit)
    return next((source for source in audited if source and source in paper), paper)


def by_paper(outcomes: Sequence[Outcome]) -> dict[str, list[Outcome]]:
    papers: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        papers.setdefault(paper_of(outcome, outcomes), []).append(outcome)
    return papers


def short_name(paper: str) -> str:
    """The authors and year of a source."""
    found = re.match(r".*?\(\d{4}\w?\)", paper)
    return found[0] if found else paper or "No paper named"


def extent(outcomes: Sequence[Outcome]) -> str:
    """Such as "12 claims in 2 studies and 1 audit"."""
    claims, audits = len(claims_of(outcomes)), sum(isinstance(o, Audited) for o in outcomes)
    parts = ((len(outcomes) - audits, "study", "studies"), (audits, "audit", "audits"))
    within = " and ".join(counted(n, one, many) for n, one, many in parts if n)
    return f"{counted(claims, 'claim')} in {within}"


def to_summary(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    studies = [
        {
            "name": verification.study.name,
            "title": verification.study.title,
            "complete": verification.complete,
            "warnings": verification.warnings,
            "points": {diagram.engine: diagram.points for diagram in verification.diagrams},
        }
        for verification in outcomes
        if isinstance(verification, Verification)
    ]
    audits = [
        {
            "name": audited.name,
            "source": paper_of(audited, ()),
            "complete": audited.complete,
            "warnings": audited.warnings,
            "errata": audited.audit.errata if audited.audit else (),
        }
        for audited in outcomes
        if isinstance(audited, Audited)
    ]
    counts = {"support": evidence.support(outcomes), "errata": evidence.errata(outcomes)}
    parts = {"claims": claims_of(outcomes), "studies": studies, "audits": audits}
    return header() | counts | plain(parts)


def save_summary(outcomes: Sequence[Outcome], folder: Path) -> None:
    verifications = [outcome for outcome in outcomes if isinstance(outcome, Verification)]
    tables = claim_files("summary", claims_of(outcomes), "Claims")
    if verifications:
        tables |= points_files("summary-points", [(v.study.name, v.diagram) for v in verifications])
    document = to_summary(outcomes)
    document["files"] = [*tables]
    names = folder_names(verification.study for verification in verifications)
    for entry, name in zip(document["studies"], names, strict=True):
        entry["folder"] = name
    texts = {SUMMARY.index: to_json(document), **tables}
    SUMMARY.write(folder, {name: text.encode() for name, text in texts.items()})


def folder_names(studies: Iterable[Study]) -> list[str]:
    """A plain name for each study's folder, distinct even where case does not count."""
    names: dict[str, str] = {}
    for study in studies:
        name = stem = re.sub(r"[^\w-]", "_", study.name)
        number = 1
        while name.casefold() in names:
            number += 1
            name = f"{stem}-{number}"
        names[name.casefold()] = name
    return list(names.values())
