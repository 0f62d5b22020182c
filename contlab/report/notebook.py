"""Models and diagrams as HTML, for a notebook."""

from collections.abc import Iterable, Sequence
from html import escape

from contlab.model.model import Model, kind_of
from contlab.report.text import (
    ATTRACTOR_HEADING,
    BRANCH_HEADING,
    CYCLE_HEADING,
    LOCAL_STABILITY,
    NO_POINTS,
    attractor_summaries,
    branch_summaries,
    claimed,
    cycle_summaries,
    details,
    number,
    proof_lines,
    searched,
    verdicts,
)
from contlab.results import Diagram


def model_html(model: Model) -> str:
    mark = kind_of(model).typeset_mark
    definitions = [(state + mark, text) for state, text in model.equations.items()]
    definitions += model.functions.items()
    values = ", ".join(f"{name} = {number(value)}" for name, value in model.parameters.items())
    return _section(
        ": ".join(filter(None, (model.name, model.title))) or "Model",
        _paragraph(model.source),
        _table(("Name", "Definition"), definitions),
        _paragraph(values),
    )


def diagram_html(diagram: Diagram) -> str:
    varied = [vary.name for vary in diagram.request.vary]
    proved = diagram.request.prove
    point_heading = ["Type", *varied, "Branch", "Meaning", "Values"]
    if proved:
        point_heading.append("Proof")
    points = [
        [
            point.type,
            *(number(point.parameters.get(name)) for name in varied),
            point.branch,
            point.meaning,
            ", ".join(details(point)),
            *(["; ".join(proof_lines(point))] if proved else []),
        ]
        for point in diagram.points
    ]
    engines = list(dict.fromkeys(engine for claim in diagram.claims for engine in claim.numeric))
    claims = [
        [claim.statement, f"{claim.type} in {claim.parameter}", claimed(claim, claim.analytic)]
        + [claimed(claim, claim.numeric[e]) if e in claim.numeric else "not run" for e in engines]
        + [", ".join(verdicts(claim))]
        for claim in diagram.claims
    ]
    ranges = ", ".join(f"{v.name} from {v.low:g} to {v.high:g}" for v in diagram.request.vary)
    incomplete = () if diagram.complete else ("the diagram is incomplete",)
    return _section(
        diagram.title or diagram.model.title or "Diagram",
        _paragraph(f"{ranges}; {diagram.engine} engine"),
        *(_paragraph(f"Warning: {warning}") for warning in (*incomplete, *diagram.warnings)),
        _table(point_heading, points) or _paragraph(f"Special points: {NO_POINTS}"),
        _table(BRANCH_HEADING, branch_summaries(diagram)),
        _table(CYCLE_HEADING, cycle_summaries(diagram)),
        _table(ATTRACTOR_HEADING, attractor_summaries(diagram)),
        _paragraph(f"{searched(diagram)} {LOCAL_STABILITY}"),
        _table(("Claim", "Point", "Analytic", *engines, "Verdict"), claims),
    )


def _section(title: str, *parts: str) -> str:
    # The classes keep MathJax from reading a user's dollar signs as mathematics.
    opening = '<div class="tex2jax_ignore mathjax_ignore">'
    return f"{opening}<strong>{escape(title)}</strong>{''.join(parts)}</div>"


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>" if text else ""


def _table(heading: Sequence[str], rows: Sequence[Iterable[object]]) -> str:
    def line(tag: str, cells: Iterable[object]) -> str:
        inner = (f'<{tag} style="text-align:left">{escape(str(cell))}</{tag}>' for cell in cells)
        return f"<tr>{''.join(inner)}</tr>"

    body = "".join(line("td", row) for row in rows)
    return body and f"<table><thead>{line('th', heading)}</thead><tbody>{body}</tbody></table>"
