"""report.html: one page that needs no network, no script and no other file."""

import platform
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path

from contlab.report import evidence
from contlab.report import page_parts as parts
from contlab.report.outcomes import Audited, Outcome, Verification
from contlab.report.page_parts import tag
from contlab.report.page_style import STYLE
from contlab.report.summary import (
    by_paper,
    claims_of,
    extent,
    folder_names,
    name_of,
    short_name,
)
from contlab.report.text import PROVABLY_WRONG, command_line, tally
from contlab.report.writing import SignedFile
from contlab.results import Diagram

PAGE = SignedFile("report.html", "<!DOCTYPE html>\n<!-- Written by contlab -->\n")
Inputs = Mapping[str, str]  # the texts of study files, by name

_POLICY = "default-src 'none'; img-src data:; font-src data:; style-src 'unsafe-inline'"
_MEANINGS = {
    "agrees": "the computation bears out the formula and any printed number, rounded or cut off",
    "erratum": "the print is wrong in a recorded way, and the corrected form agrees",
    "remark": "the paper gives the number only roughly, so it is neither right nor wrong",
    "observed": "there is no formula and no printed number; a numerical result was reproduced",
    "disagrees": "the values differ by more than the tolerance",
    "missed": "predicted, but not found",
    "unpredicted": "found, though the theory says there is none",
    "out-of-range": "the predicted point lies outside what was traced",
    "undecided": "nothing can be concluded, and the claim says why",
}


def run_page(diagram: Diagram, out: Path, inputs: Inputs, arguments: Sequence[str]) -> str:
    body = [
        tag("p", diagram.model.source),
        parts.study(diagram, out, "", inputs, alone=True),
        _reproduction(arguments),
    ]
    return _page(diagram.title or diagram.model.title or "Bifurcation diagram", body)


def verification_page(
    outcomes: Sequence[Outcome], out: Path, inputs: Sequence[Inputs], arguments: Sequence[str]
) -> str:
    """`inputs` has an entry for each study among the outcomes, in their order."""
    studies = [outcome for outcome in outcomes if isinstance(outcome, Verification)]
    folders = folder_names(verification.study for verification in studies)
    details = {
        id(verification): parts.study(verification.diagram, out, folder, texts, alone=False)
        for verification, folder, texts in zip(studies, folders, inputs, strict=True)
    }
    body = [_overview(outcomes)]
    for index, (paper, members) in enumerate(by_paper(outcomes).items()):
        body += [f'<section id="paper-{index}">', tag("h2", short_name(paper)), tag("p", paper)]
        for outcome in members:
            if isinstance(outcome, Audited):
                body.append(_audit(outcome, outcomes.index(outcome)))
            else:
                heading = ": ".join(filter(None, (outcome.study.name, outcome.study.title)))
                body += [tag("h3", heading), details[id(outcome)]]
        body.append("</section>")
    return _page("Theory against computation", [*body, _reproduction(arguments)])


def refresh_figures(folder: Path) -> None:
    """Update the folder's figures in its own page, and in that of the verification it is from."""
    folder = folder.resolve()
    _refresh(folder, None)
    _refresh(folder.parent, folder.name)


def _refresh(out: Path, only: str | None) -> None:
    def block(found: re.Match[str]) -> str:
        return parts.figures(out, found[1]) if only in (None, found[1]) else found[0]

    if (page := PAGE.read(out)) and (fresh := parts.FIGURES.sub(block, page)) != page:
        PAGE.write(out, fresh)


def _overview(outcomes: Sequence[Outcome]) -> str:
    claims = claims_of(outcomes)
    verdicts = [verdict for verdict, _ in Counter(c.verdict for c in claims).most_common()]
    rows = []
    for index, (paper, members) in enumerate(by_paper(outcomes).items()):
        counts = Counter(claim.verdict for claim in claims_of(members))
        link = f'<a href="#paper-{index}">{tag("span", short_name(paper))}</a>'
        audits = [member for member in members if isinstance(member, Audited)]
        jumps = " ".join(_jumps(audited, outcomes.index(audited)) for audited in audits)
        rows.append([link, *(str(counts[verdict]) for verdict in verdicts), jumps])
    faults = {
        "Claims failed in": [name_of(o) for o in outcomes if any(c.failed for c in o.claims)],
        "Incomplete": [name_of(outcome) for outcome in outcomes if not outcome.complete],
    }
    key = " ".join(f"{tag('b', v)}: {_MEANINGS[v]}." for v in verdicts if v in _MEANINGS)
    if any(claim.provably_wrong for claim in claims):
        key += f" {tag('b', PROVABLY_WRONG)}: no value of a proved interval has its digits."
    lines = [
        tag("p", ": ".join(filter(None, (extent(outcomes), tally(claims)))) + "."),
        f"<ul>{''.join(tag('li', line) for line in evidence.in_words(outcomes))}</ul>",
        *(tag("p", f"{k}: {', '.join(names)}", "failed") for k, names in faults.items() if names),
        parts.table(("Paper", *verdicts, " "), rows),
        f"<p><small>{key} Errors are relative to the analytic or observed value, if not zero. "
        'The <a href="#reproduce">command and versions</a> are at the end.</small></p>',
    ]
    return "\n".join(lines)


def _jumps(audited: Audited, index: int) -> str:
    errata = (
        f' · <a href="#errata-{index}">errata</a>' if audited.audit and audited.audit.errata else ""
    )
    return f'<a href="#audit-{index}">formulas</a>{errata}'


def _audit(audited: Audited, index: int) -> str:
    errata = parts.errata(audited.audit.errata) if audited.audit else ""
    return (
        f'<h3 id="audit-{index}">{tag("span", audited.name)}: the formulas and numbers</h3>'
        + tag("p", audited.fault and f"Incomplete: {audited.fault}", "failed")
        + parts.claims(audited.claims)
        + (errata and f'<h3 id="errata-{index}">Recorded errata</h3>{errata}')
    )


def _reproduction(arguments: Sequence[str]) -> str:
    needed = (
        re.split(r"[^\w.-]", line)[0] for line in requires("contlab") or () if ";" not in line
    )
    pins = " ".join(filter(None, map(_pin, ("contlab", *needed))))
    system = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    return (
        '<h2 id="reproduce">To reproduce</h2>'
        + tag("pre", command_line(["contlab", *arguments]))
        + tag("p", f"{system}, with {pins}")
    )


def _pin(package: str) -> str:
    try:
        return f"{package}=={version(package)}"
    except PackageNotFoundError:
        return ""


def _page(title: str, body: Sequence[str]) -> str:
    head = [
        '<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"{tag('title', title)}<style>{STYLE}</style></head><body>",
    ]
    return PAGE.signature + "\n".join([*head, tag("h1", title), *body, "</body></html>\n"])
