"""What the claims of a verification rest on, counted."""

from collections import Counter
from collections.abc import Iterable, Sequence

from contlab.analytic.audit import CONTINUATION
from contlab.report.outcomes import Audited, Outcome
from contlab.report.text import counted
from contlab.results import Claim

# Each claim has exactly one of these. The keys are those of the summary's JSON.
_SUPPORT = {
    "two_engines": "confirmed by two engines",
    "two_engines_absent": "of an absence: neither engine found such a point",
    "one_engine": "confirmed by one engine",
    "no_engine": "checked by no engine, but by other methods such as simulation",
    "observed": "with no analytic value, known only from numerical runs",
    "unconfirmed": "not confirmed: failed, undecided or out of range",
}


def support(outcomes: Iterable[Outcome]) -> dict[str, int]:
    counts = Counter(
        _support_of(claim, isinstance(outcome, Audited))
        for outcome in outcomes
        for claim in outcome.claims
    )
    return {kind: counts[kind] for kind in _SUPPORT}


def errata(outcomes: Iterable[Outcome]) -> dict[str, int]:
    """Several claims may show one erratum, and a fault of wording is shown by none."""
    counts = dict.fromkeys(("claims", "distinct", "maybe_our_copy", "not_computed"), 0)
    for outcome in outcomes:
        if not isinstance(outcome, Audited) or outcome.audit is None:
            continue
        showing = [claim for claim in outcome.claims if claim.verdict == "erratum"]
        shown, tried = _forms(showing), _forms(outcome.claims)
        counts["claims"] += len(showing)
        for erratum in set(outcome.audit.errata):
            forms = erratum.printed, erratum.corrected
            counts["distinct"] += forms in shown
            counts["maybe_our_copy"] += forms in shown and erratum.maybe_our_copy
            counts["not_computed"] += forms not in tried
    return counts


def in_words(outcomes: Sequence[Outcome]) -> list[str]:
    lines = [f"{count} {_SUPPORT[kind]}" for kind, count in support(outcomes).items() if count]
    claims, distinct, doubtful, not_computed = errata(outcomes).values()
    if claims:
        doubt = f", of which {doubtful} may be damage in the copy that was read" if doubtful else ""
        lines.append(f"Errata: {distinct} distinct in {counted(claims, 'claim')}{doubt}")
    if not_computed:
        lines.append(f"Errata that are recorded, but were not computed: {not_computed}")
    if claims or not_computed:
        lines.append("An erratum is the audit's finding, not a correction by the authors")
    return lines


def _support_of(claim: Claim, in_audit: bool) -> str:
    if claim.failed or claim.verdict in ("undecided", "out-of-range"):
        return "unconfirmed"
    if claim.observed is not None:
        return "observed"
    if in_audit:
        return "one_engine" if CONTINUATION in claim.numeric else "no_engine"
    if claim.analytic is None:
        return "two_engines_absent" if len(claim.numeric) > 1 else "one_engine"
    # At the end of a range, one engine may have the point and the other not.
    located = sum(value is not None for value in claim.numeric.values())
    return "two_engines" if located > 1 else "one_engine"


def _forms(claims: Iterable[Claim]) -> set[tuple[str, str]]:
    return {(claim.printed_form, claim.corrected_form) for claim in claims}
