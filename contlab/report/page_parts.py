"""The pieces of the report. Each takes plain text and returns HTML."""

import json
import re
from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

import msgspec

from contlab.analytic.audit import Erratum
from contlab.formats.tables.markup import Numeral, lines_of
from contlab.report import mathml
from contlab.report.tables import points_table
from contlab.report.text import (
    ATTRACTOR_HEADING,
    BRANCH_HEADING,
    LOCAL_STABILITY,
    NO_POINTS,
    PROVABLY_WRONG,
    analytic_value,
    attractor_summaries,
    branch_summaries,
    claim_proof,
    claimed,
    erratum_forms,
    number,
    observation,
    ranges,
    searched,
    subject,
)
from contlab.results import FAILED_ENDS, Claim, Diagram
from contlab.results.figure_table import FigureTable
from contlab.support.lettering import printable

FIGURES = re.compile(r'<div class="figures" data-folder="([\w-]*)">.*?</div>', re.DOTALL)
_LONGEST_UNBROKEN = 30  # characters; a longer note may wrap, or it would widen its column


def tag(name: str, text: str, style: str = "") -> str:
    opening = f'{name} class="{style}"' if style else name
    return f"<{opening}>{escape(printable(text))}</{name}>" if text else ""


def table(heading: Sequence[str], rows: Iterable[Iterable[str]]) -> str:
    """Unlike the heading, the cells are HTML already."""
    body = "\n".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    head = "".join(tag("th", name) for name in heading)
    whole = f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>"
    return body and f'<div class="scroll">{whole}</div>\n'


def _texts(heading: Sequence[str], rows: Iterable[Iterable[str]]) -> str:
    return table(heading, ([tag("span", cell) for cell in row] for row in rows))


def folded(summary: str, html: str, opened: bool = False) -> str:
    opening = "<details open>" if opened else "<details>"
    return html and f"{opening}{tag('summary', summary)}{html}</details>\n"


def claims(listed: Sequence[Claim]) -> str:
    def row(claim: Claim) -> list[str]:
        words = [tag("span", claim.statement)]
        words += [tag("span", form, "erratum") for form in erratum_forms(claim)]
        words += [tag("span", line) for line in (*observation(claim), *claim_proof(claim))]
        wrong = (
            "<br>" + tag("span", PROVABLY_WRONG, "verdict failed") if claim.provably_wrong else ""
        )
        return [
            "<br>".join(filter(None, [*words, tag("small", claim.source)])),
            tag("span", subject(claim)),
            "" if claim.printed is None else tag("span", number(claim.printed), "number"),
            tag("span", analytic_value(claim), "number"),
            "<br>".join(numeric(claim, method) for method in claim.numeric),
            tag("span", claim.verdict, f"verdict {'failed' if claim.failed else claim.verdict}")
            + wrong,
        ]

    def numeric(claim: Claim, method: str) -> str:
        error = claim.error.get(method)
        note = method if error is None else f"{method}, {error:.0e}" if error else f"{method}, 0"
        value = tag("span", claimed(claim, claim.numeric[method]), "number")
        style = "number" if len(note) < _LONGEST_UNBROKEN else ""
        return f"{value} {tag('small', note, style)}"

    heading = ("Claim", "Quantity", "Printed", "Analytic", "Numeric (method, error)", "Verdict")
    return table(heading, map(row, listed))


def errata(recorded: Iterable[Erratum]) -> str:
    doubt = "<br>" + tag("small", "may be damage in the copy that was read")
    rows = (
        [
            tag("span", erratum.where) + (doubt if erratum.maybe_our_copy else ""),
            tag("span", erratum.printed),
            tag("span", erratum.corrected),
        ]
        for erratum in recorded
    )
    return table(("Where", "Printed", "Corrected"), rows)


def study(diagram: Diagram, out: Path, folder: str, inputs: Mapping[str, str], alone: bool) -> str:
    """Everything about one diagram. Its figures are in `out / folder`."""
    points = points_table(diagram)
    rows = (
        [
            "<br>".join(
                tag("span", line, "number" if isinstance(cell, Numeral) else "")
                for line in lines_of(cell)
            )
            for cell in row
        ]
        for row in points.rows
    )
    failures = [
        tag("p", f"Incomplete: branch {index}: {reason}", "failed")
        for index, branch in enumerate(diagram.branches)
        for end, reason in zip(branch.ends, branch.reasons, strict=True)
        if end in FAILED_ENDS
    ]
    texts = "".join(tag("small", name) + tag("pre", text) for name, text in inputs.items())
    parts = [
        tag("p", f"{ranges(diagram)}; traced by the {diagram.engine} engine", "note"),
        *failures,
        *(tag("p", f"Warning: {warning}", "warning") for warning in diagram.warnings),
        _model(diagram),
        figures(out, folder),
        claims(diagram.claims),
        tag("p", f"{searched(diagram)} {LOCAL_STABILITY}", "note"),
        folded(
            "Special points",
            table(points.heading, rows) or tag("p", NO_POINTS),
            alone or not diagram.claims,
        ),
        folded("Other attractors", _texts(ATTRACTOR_HEADING, attractor_summaries(diagram)), True),
        folded("Branches", _texts(BRANCH_HEADING, branch_summaries(diagram)), alone),
        folded("Study file", texts, alone),
    ]
    return "\n".join(parts)


def figures(out: Path, folder: str) -> str:
    """As images, in which a browser runs nothing and whose identifiers cannot clash."""
    shown = []
    for path, caption in _drawings(out / folder):
        name = "/".join(filter(None, (folder, path.name)))
        source = f"data:image/svg+xml;base64,{b64encode(path.read_bytes()).decode()}"
        image = f'<img alt="{escape(name)}" src="{source}">'
        words = f"{tag('span', caption)} {tag('small', name)}"
        shown.append(f"<figure>{image}<figcaption>{words}</figcaption></figure>")
    return f'<div class="figures" data-folder="{folder}">{"".join(shown)}</div>'


def _drawings(folder: Path) -> list[tuple[Path, str]]:
    """Those that the folder's index lists, and so not the user's own, with their captions."""
    try:
        index = json.loads((folder / "result.json").read_bytes())
        tables = msgspec.convert(index.get("figures", []), list[FigureTable])
        captions = {table.stem: table.caption for table in tables}
        present = {path.name: path for path in folder.glob("*.svg")}
        paths = [present[name] for name in index["files"] if name in present]
    except (OSError, ValueError, KeyError, TypeError, AttributeError, msgspec.ValidationError):
        return []
    return [(path, captions.get(path.stem, "")) for path in paths]


def _model(diagram: Diagram) -> str:
    model, varied = diagram.model, diagram.request.vary[0].name
    values = (mathml.assignment(k, v) for k, v in model.parameters.items() if k != varied)
    period = "" if model.period is None else f"Forcing period: {number(model.period)}"
    return (
        f'<div class="equations">{mathml.equations(model)}</div>'
        f'<div class="values">{"".join(values)}{tag("span", period)}</div>'
    )
