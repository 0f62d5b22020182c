"""What a verification gives for each study and audit."""

import re
from dataclasses import dataclass, replace

from contlab.analytic.audit import Audit
from contlab.formats.study.overrides import lost_theory
from contlab.formats.study.study import Study
from contlab.results import Claim, Diagram, Series

# How an engine begins a statement of its scope. A verification says so only if a claim is affected.
_OUT_OF_SCOPE = re.compile(r"the \S+ engine (does not|locates no) ")


@dataclass(frozen=True)
class Verification:
    """A study traced by both engines, with its claims set against both."""

    study: Study
    diagrams: tuple[Diagram, ...]
    claims: tuple[Claim, ...]
    refusals: tuple[str, ...]  # why an engine gave no diagram, though it was meant to
    limits: tuple[str, ...] = ()  # what an engine is not made for, which is no incompleteness
    series: tuple[Series, ...] = ()
    series_warnings: tuple[str, ...] = ()

    @property
    def complete(self) -> bool:
        return not self.refusals and all(diagram.complete for diagram in self.diagrams)

    @property
    def warnings(self) -> tuple[str, ...]:
        by_engine = (
            f"{diagram.engine}: {warning}"
            for diagram in self.diagrams
            for warning in diagram.warnings
            if not _OUT_OF_SCOPE.match(warning)
        )
        others = (*self.refusals, *self.limits, *self.series_warnings)
        return (*lost_theory(self.study.model), *by_engine, *others)

    @property
    def diagram(self) -> Diagram:
        """The native diagram, carrying the claims and warnings of both."""
        return replace(
            self.diagrams[0],
            claims=self.claims,
            warnings=self.warnings,
            series=self.series,
            figures=tuple(self.study.figure),
        )


@dataclass(frozen=True)
class Audited:
    """A registered audit, with its claims once it has run."""

    name: str
    audit: Audit | None  # None if it did not load
    claims: tuple[Claim, ...] = ()
    fault: str = ""  # why it gave no claims

    @property
    def complete(self) -> bool:
        return not self.fault

    @property
    def warnings(self) -> tuple[str, ...]:
        return (self.fault,) if self.fault else ()


Outcome = Verification | Audited
