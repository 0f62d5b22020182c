"""A member's diagram, reduced to one row of the table."""

import codecs
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from contlab.formats.study.study import Study
from contlab.formats.study.sweep_plan import SweepPlan
from contlab.formats.tables.spreadsheet import apart, as_csv
from contlab.model.model import kind_of
from contlab.results import Diagram
from contlab.results.extents import stable_spans
from contlab.studies.sweeps.members import Member
from contlab.studies.tracing import run_study
from contlab.support.errors import InputError
from contlab.support.lettering import printable

_FINDINGS = (
    *("status", "oscillations", "onsets", "numeric_low", "numeric_high"),
    *("analytic_low", "analytic_high", "kind_low", "kind_high", "unstable_low", "unstable_high"),
    *("verdict", "error", "points"),
)
TEXT = (
    "function",
    "status",
    "oscillations",
    "kind_low",
    "kind_high",
    "verdict",
    "points",
    "reason",
)
DISAGREEMENTS = ("disagrees", "missed", "unpredicted")
_DOUBTFUL = (*DISAGREEMENTS, "undecided")
_WORST_FIRST = (*_DOUBTFUL, "agrees", "out-of-range")
_ONSETS = ("H", "NS", "PD")
_SAME_PLACE = 1e-8  # relative: two branches' rows at the point where they meet
_ROUNDING = 1e-14  # of the range: the same, for a point at zero
_MAX_REASON = 2000  # characters; a spreadsheet's cell and Python's CSV reader both have limits


class SweepRows:
    """The columns of a study's table, and the line of each member."""

    def __init__(self, study: Study, plan: SweepPlan) -> None:
        self.study, self.plan = (
            replace(study, series=(), sweep=None, search=bool(study.search)),
            plan,
        )
        self.swept = [axis.name for axis in plan.axes]
        self.findings = [*_FINDINGS]
        if study.cycles and not kind_of(study.model).discrete:
            self.findings += ["period_low", "period_high"]
            self.findings += [f"{e}_{s}" for s in study.model.states for e in ("trough", "peak")]
        self.findings.append("reason")
        first = apart(["member", "function"], self.swept)
        self.columns = [*first, *self.swept, *apart(self.findings, self.swept)]

    def label(self, member: Member) -> list[Any]:
        """The cells that say which member a row is."""
        name = printable(self.plan.variants[member.variant].name)
        return [member.number, name, *map(member.values.get, self.swept)]

    def computed(self, member: Member) -> bytes:
        try:
            model = self.plan.variants[member.variant].model.set(**member.values)
            return self._line(member, _findings(run_study(replace(self.study, model=model))))
        except InputError as error:
            return self.failed(member, str(error))
        except Exception as error:  # a plugin can raise anything, and the rest are still wanted
            return self.failed(member, f"{type(error).__name__}: {error}")

    def failed(self, member: Member, reason: str) -> bytes:
        return self._line(member, {"status": "failed", "reason": reason})

    def _line(self, member: Member, found: dict[str, Any]) -> bytes:
        found["reason"] = printable(" ".join(found["reason"].split()))[:_MAX_REASON]
        return as_line([*self.label(member), *map(found.get, self.findings)])


def as_line(cells: Sequence[Any]) -> bytes:
    return as_csv(cells, ()).removeprefix(codecs.BOM_UTF8)


def _findings(diagram: Diagram) -> dict[str, Any]:
    doubts = [f"{c.verdict}: {c.statement}" for c in diagram.claims if c.verdict in _DOUBTFUL]
    reason = "; ".join([*diagram.warnings, *doubts])
    if not diagram.branches:
        return {"status": "failed", "reason": reason or "no solution was found"}
    name = diagram.request.vary[0].name
    points = sorted(diagram.points, key=lambda point: point.parameters[name])
    onsets = [point for point in points if point.type in _ONSETS]
    claims = [claim for claim in diagram.claims if claim.verdict != "out-of-range"]
    analytic = [
        claim.analytic
        for claim in claims
        if claim.type in _ONSETS and claim.parameter == name and claim.analytic is not None
    ]
    unstable = list(_without_stable_state(diagram))
    if onsets:
        oscillations = "yes"
    elif unstable or not diagram.complete:
        oscillations = "possible"
    else:
        oscillations = "no"
    found = {
        "status": "ok" if diagram.complete else "incomplete",
        "oscillations": oscillations,
        "onsets": len(onsets),
        **_ends("numeric", [point.parameters[name] for point in onsets]),
        **_ends("analytic", analytic),
        **_ends("unstable", unstable),
        "verdict": min((c.verdict for c in diagram.claims), key=_WORST_FIRST.index, default=None),
        "error": max((e for c in claims for e in c.error.values() if e is not None), default=None),
        "points": " ".join(f"{point.type}={point.parameters[name]:.12g}" for point in points),
        "reason": reason,
    }
    if onsets:
        found |= {"kind_low": _kind(onsets[0].meaning), "kind_high": _kind(onsets[-1].meaning)}
    return found | _stable_cycles(diagram)


def _ends(stem: str, values: Sequence[float]) -> dict[str, float]:
    return {f"{stem}_low": float(min(values)), f"{stem}_high": float(max(values))} if values else {}


def _kind(meaning: str) -> str:
    word = meaning.partition(":")[0]
    return word if word in ("supercritical", "subcritical") else "undecided"


def _without_stable_state(diagram: Diagram) -> Iterator[float]:
    """The ends of each stretch of the range on which no steady state was found to be stable."""
    vary = diagram.request.vary[0]
    steady = "cycle" if diagram.request.forced else "equilibrium"
    branches = (branch for branch in diagram.branches if branch.kind == steady)
    stretches = sorted(ends for branch in branches for ends in stable_spans(branch, vary.name))
    reached, rounding = vary.low, _ROUNDING * (vary.high - vary.low)
    for low, high in (*stretches, (vary.high, vary.high)):
        if low - reached > _SAME_PLACE * abs(low) + rounding:
            yield from (reached, low)
        reached = max(reached, high)


def _stable_cycles(diagram: Diagram) -> dict[str, float]:
    periods: list[float] = []
    found: dict[str, float] = {}
    for branch in diagram.branches:
        if branch.kind != "cycle" or not branch.stable.any():
            continue
        if branch.periods is None or branch.min is None or branch.max is None:
            continue
        periods += branch.periods[branch.stable].tolist()
        for state in diagram.model.states:
            for end, pick, values in (("trough", min, branch.min), ("peak", max, branch.max)):
                value = pick(values[state][branch.stable].tolist())
                found[f"{end}_{state}"] = pick(value, found.get(f"{end}_{state}", value))
    return found | _ends("period", periods)
