"""Points and claims as tables for a spreadsheet, a web page or an article."""

from collections.abc import Sequence

from contlab.formats.tables.markup import Cell, Numeral, Table, as_latex, as_markdown
from contlab.formats.tables.spreadsheet import as_csv, attractors_csv, claims_csv, points_csv
from contlab.report.text import (
    ATTRACTOR_HEADING,
    LOCAL_STABILITY,
    NO_POINTS,
    analytic_value,
    attractor_summaries,
    claim_proof,
    claimed,
    details,
    erratum_forms,
    number,
    observation,
    origin,
    proof_lines,
    searched,
    subject,
    verdicts,
)
from contlab.results import Claim, Diagram, Point

SUFFIXES = ("csv", "md", "tex")


def table_files(diagram: Diagram) -> dict[str, str]:
    """Texts by file name, to be written as UTF-8 with their line ends unchanged."""
    title = diagram.title or diagram.model.title
    files = _formats("points", points_csv(diagram), points_table(diagram, title))
    if diagram.attractors:
        table = Table(
            "Other attractors", ATTRACTOR_HEADING, attractor_summaries(diagram), (2, 4, 5)
        )
        files |= _formats("attractors", attractors_csv(diagram), table)
    if diagram.claims:
        files |= claim_files("claims", diagram.claims, title)
    return files


def claim_files(stem: str, claims: Sequence[Claim], title: str) -> dict[str, str]:
    return _formats(stem, claims_csv(claims), claims_table(claims, title))


def points_files(stem: str, diagrams: Sequence[tuple[str, Diagram]]) -> dict[str, str]:
    """The points of several studies, by name. States are left to their own folders."""
    lines, rows = [], []
    proved = any(diagram.request.prove for _, diagram in diagrams)
    for study, diagram in diagrams:
        names, fixed = [vary.name for vary in diagram.request.vary], diagram.model.parameters
        for point in diagram.points:
            at = [(name, point.parameters.get(name, fixed[name])) for name in names]
            pairs = [*at, (None, None)][:2]
            lines.append([study, point.type, *pairs[0], *pairs[1], point.meaning])
            if proved:
                ends = [*(point.enclosure or {}).values(), (None, None), (None, None)]
                lines[-1] += [*ends[0], *ends[1], point.proof, point.reason]
            values = tuple(Numeral(number(value)) for _, value in at)
            rows.append((study, point.type, tuple(names), values, _meaning(diagram, point)))
    heading = ("study", "type", "parameter", "value", "second parameter", "second value", "meaning")
    proofs = ("low", "high", "second low", "second high", "proof", "reason") if proved else ()
    shown = ("Study", "Type", "Parameter", "Value", "Meaning")
    table = Table("Special points", shown, rows, (3, 1, 1.6, 2.5, 5))
    return _formats(stem, as_csv([*heading, *proofs], lines), table)


def points_table(diagram: Diagram, title: str = "") -> Table:
    names, fixed = [vary.name for vary in diagram.request.vary], diagram.model.parameters
    rows = [
        (
            point.type,
            *(Numeral(number(point.parameters.get(name, fixed[name]))) for name in names),
            _meaning(diagram, point),
            ", ".join(details(point)),
        )
        for point in diagram.points
    ]
    heading = ("Type", *names, "Meaning", "Values")
    note = f"{searched(diagram)} {LOCAL_STABILITY}" if rows else f"{NO_POINTS} {searched(diagram)}"
    return Table(title or "Special points", heading, rows, (1, *[2.5] * len(names), 4, 4), note)


def claims_table(claims: Sequence[Claim], title: str = "") -> Table:
    several = len({claim.study for claim in claims}) > 1
    rows = [
        (
            (claim.statement, *_notes(claim), _sources(claim, several)),
            subject(claim),
            "" if claim.printed is None else Numeral(number(claim.printed)),
            Numeral(analytic_value(claim)),
            _numeric(claim),
            verdicts(claim) if claim.provably_wrong else claim.verdict,
        )
        for claim in claims
    ]
    heading = ("Claim", "Quantity", "Printed", "Analytic", "Numeric (error)", "Verdict")
    return Table(title or "Claims", heading, rows, (4.8, 2, 3, 3, 3, 1.7))


def _meaning(diagram: Diagram, point: Point) -> Cell:
    lines, branch = proof_lines(point), diagram.branches[point.branch]
    if branch.origin != "start":
        lines.append(f"(found {origin(branch)})")
    return (point.meaning, *lines) if lines else point.meaning


def _notes(claim: Claim) -> list[str]:
    return [*erratum_forms(claim), *observation(claim), *claim_proof(claim)]


def _sources(claim: Claim, with_study: bool) -> str:
    sources = "; ".join(filter(None, (claim.source, claim.study if with_study else "")))
    return sources and f"({sources})"


def _numeric(claim: Claim) -> Cell:
    lines: list[str] = []
    for method, value in claim.numeric.items():
        error = claim.error.get(method)
        lines += [method + ("" if error is None else f" ({error:.0e})") + ":"]
        lines += [Numeral(claimed(claim, value))]
    return tuple(lines)


def _formats(stem: str, spreadsheet: bytes, table: Table) -> dict[str, str]:
    texts = (spreadsheet.decode(), as_markdown(table), as_latex(table))
    return {f"{stem}.{suffix}": text for suffix, text in zip(SUFFIXES, texts, strict=True)}
