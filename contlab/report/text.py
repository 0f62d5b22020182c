"""Words and numbers as tables, figures and notebooks all show them."""

import re
import shlex
import sys
from collections import Counter
from collections.abc import Iterable
from decimal import MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from contlab.model.model import Model
    from contlab.results import Branch, Claim, Diagram, Point

MAX_STATES_SHOWN = 6  # more would not fit a table's cell, or the panels of a figure
PROVABLY_WRONG = "provably wrong"
_ENCLOSURE_DIGITS = 13
ATTRACTOR_HEADING = ("At", "Range", "What it is")
BRANCH_HEADING = ("Branch", "Kind", "Found", "First end", "Last end")
CYCLE_HEADING = ("Branch", "Period", "Multiplier error", "Lowest trough..highest peak")

LOCAL_STABILITY = "Stability is local: it says nothing of large disturbances."
NO_POINTS = "None found on the branches that were traced."

_PLAIN_WORD = re.compile(r"[\w+=:./\\-]+")


def command_line(words: Iterable[str]) -> str:
    """The words as one types them into this system's shell."""
    if sys.platform == "win32":  # which takes single quotes for part of a name
        return " ".join(word if _PLAIN_WORD.fullmatch(word) else f'"{word}"' for word in words)
    return shlex.join(words)


def details(point: "Point") -> list[str]:
    """A point's numbers other than its parameters, each as one word; and its stability."""
    shown = list(point.state)[:MAX_STATES_SHOWN]
    if point.min is not None and point.max is not None:
        troughs = {name: f"{point.min[name]:.6g}" for name in shown}
        troughs |= {name: power_of_ten(x) for name, x in (point.log10_min or {}).items()}
        words = [f"{name}={troughs[name]}..{point.max[name]:.6g}" for name in shown]
    else:
        words = [f"{name}={point.state[name]:.6g}" for name in shown]
    if hidden := len(point.state) - len(shown):
        words.append(f"({hidden} more states)")
    numbers = {"omega": point.omega, "l1": point.l1, "period": point.period}
    words += [f"{name}={value:.6g}" for name, value in numbers.items() if value is not None]
    if point.stable is not None and "stable" not in point.meaning:
        words.append("locally stable" if point.stable else "unstable")
    return words


def power_of_ten(exponent: float, digits: int = 3) -> str:
    """10^exponent as "3.16e-412", also where a float would be 0."""
    context = Context(digits, Emin=MIN_EMIN)
    value = context.power(10, Decimal(float(exponent)))
    if value > sys.float_info.min:
        return f"{float(value):.{digits}g}"
    return f"{context.normalize(value):g}"


def interval(ends: tuple[float, float]) -> str:
    """Rounded outward, so that it still encloses."""
    low, high = (
        Context(_ENCLOSURE_DIGITS, rounding).create_decimal(Decimal(end))
        for end, rounding in zip(ends, (ROUND_FLOOR, ROUND_CEILING), strict=True)
    )
    return f"[{float(low):.{_ENCLOSURE_DIGITS}g}, {float(high):.{_ENCLOSURE_DIGITS}g}]"


def proof_lines(point: "Point") -> list[str]:
    """What was proved of a point, or why nothing was; no lines if no proof was tried."""
    if point.enclosure is None:
        return [f"not proved: {point.reason}"] if point.reason else []
    ranges = (f"{name} in {interval(ends)}" for name, ends in point.enclosure.items())
    return [f"proved: {' and '.join(ranges)}", *filter(None, [point.proof])]


def claim_proof(claim: "Claim") -> list[str]:
    if claim.enclosure is None:
        return [f"not proved: {claim.reason}"] if claim.reason else []
    return [f"proved: {claim.parameter} in {interval(claim.enclosure)}"]


def verdicts(claim: "Claim") -> tuple[str, ...]:
    return (claim.verdict, PROVABLY_WRONG) if claim.provably_wrong else (claim.verdict,)


def branch_name(branch: "Branch", model: "Model") -> str:
    """What its solutions are, in words."""
    from contlab.model.model import kind_of
    from contlab.results.branch_kinds import branch_kind

    if branch.kind == "equilibrium":
        return kind_of(model).steady_states
    if branch.kind == "cycle" and branch.period:
        return f"{branch.period}-cycles"
    return branch_kind(branch.kind).words


def origin(branch: "Branch") -> str:
    """How it was found, in words."""
    return "from the start" if branch.origin == "start" else f"by the {branch.origin}"


def searched(diagram: "Diagram") -> str:
    """What was looked for beyond the start; also of a result that does not record it."""
    from contlab.results.diagram import NOT_SEARCHED

    if diagram.searched:
        return diagram.searched
    return NOT_SEARCHED if diagram.request.search is False else "No search is recorded."


def branch_summaries(diagram: "Diagram") -> list[tuple[str, ...]]:
    """For each branch, the cells under `BRANCH_HEADING`."""
    return [
        (str(index), branch_name(branch, diagram.model), origin(branch), *branch.reasons)
        for index, branch in enumerate(diagram.branches)
    ]


def cycle_summaries(diagram: "Diagram") -> list[tuple[str, str, str, str]]:
    """For each branch of a flow's cycles, the cells under `CYCLE_HEADING`."""
    rows = []
    for index, branch in enumerate(diagram.branches):
        periods, errors = branch.periods, branch.multiplier_error
        if periods is None or branch.min is None or branch.max is None or not len(branch):
            continue
        span = "..".join(dict.fromkeys(f"{end:.6g}" for end in (periods.min(), periods.max())))
        shown = diagram.model.states[:MAX_STATES_SHOWN]
        troughs = {name: f"{branch.min[name].min():.6g}" for name in shown}
        troughs |= {name: power_of_ten(x.min()) for name, x in (branch.log10_min or {}).items()}
        extremes = [f"{name}={troughs[name]}..{branch.max[name].max():.6g}" for name in shown]
        error = "-" if errors is None or diagram.request.forced else f"{errors.max():.1e}"
        rows.append((str(index), span, error, " ".join(extremes)))
    return rows


def attractor_summaries(diagram: "Diagram") -> list[tuple[str, str, str]]:
    """For each attractor that no branch holds, the cells under `ATTRACTOR_HEADING`."""
    rows = []
    for each in diagram.attractors:
        where = " ".join(f"{name}={value:.6g}" for name, value in each.parameters.items())
        if each.period is None:
            measure = f"Lyapunov exponent {each.lyapunov:.3g} +- {each.lyapunov_error:.1g}"
        else:
            measure = f"period {each.period:.4g}"
        shown = diagram.model.states[:MAX_STATES_SHOWN]
        extremes = (f"{name}={each.min[name]:.4g}..{each.max[name]:.4g}" for name in shown)
        rows.append((where, " ".join(extremes), f"{each.meaning}; {measure}"))
    return rows


def subject(claim: "Claim") -> str:
    return claim.parameter if claim.type == "value" else f"{claim.type} in {claim.parameter}"


def erratum_forms(claim: "Claim") -> list[str]:
    forms = {"Printed": claim.printed_form, "Corrected": claim.corrected_form}
    return [f"{name}: {form}" for name, form in forms.items() if form]


def tally(claims: Iterable["Claim"]) -> str:
    counts = Counter(word for claim in claims for word in verdicts(claim))
    wrong = counts.pop(PROVABLY_WRONG, 0)
    words = ", ".join(f"{verdict} {count}" for verdict, count in counts.most_common())
    if wrong:
        words += f"; {counted(wrong, 'printed number')} {PROVABLY_WRONG}"
    return words


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count} {noun if count == 1 else plural or noun + 's'}"


def ranges(diagram: "Diagram") -> str:
    vary = diagram.request.vary
    text = " and ".join(f"{v.name} from {number(v.low)} to {number(v.high)}" for v in vary)
    for second in vary[1:]:
        text += f", starting at {second.name}={number(diagram.model.parameters[second.name])}"
    return text


def claimed(claim: "Claim", value: float | None) -> str:
    """One of a claim's values. "none" is a finding, so it is not said where nothing was decided."""
    return "-" if value is None and claim.verdict == "undecided" else number(value)


def analytic_value(claim: "Claim") -> str:
    return claimed(claim, claim.analytic) if claim.observed is None else "-"


def observation(claim: "Claim") -> list[str]:
    """What stands in for an analytic value, if anything does."""
    if claim.observed is None:
        return []
    return [f"no analytic value: {number(claim.observed)} was read off a numerical run"]


def number(value: float | None) -> str:
    return "none" if value is None else f"{value:.10g}"
