"""What a verification gives for each study and audit."""

from dataclasses import dataclass, replace

from contlab.analytic.audit import Audit
from contlab.formats.study.overrides import lost_theory
from contlab.formats.study.study import Study
from contlab.results import Claim, Diagram, Series

# How PyCont begins a statement of its scope. A verification says so only if a claim is affected.
_OUT_OF_SCOPE = ("the pycont engine does not ", "the pycont engine locates no ")


@dataclass(frozen=True)
class Verification:
    """A study traced by both engines, with its claims set against both."""

    study: Study
    diagrams: tuple[Diagram, ...]
    claims: tuple[Claim, ...]
    refusals: tuple[str, ...]  # why an engine gave no diagram, though it was meant to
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
            if not warning.startswith(_OUT_OF_SCOPE)
        )
        others = (*self.refusals, *self._limits, *self.series_warnings)
        return (*lost_theory(self.study.model), *by_engine, *others)

    @property
    def _limits(self) -> tuple[str, ...]:
        """What PyCont is not made for. It does not count against completeness."""
        if self.diagrams[0].request.forced:
            return ("pycont does not trace forced models, so only the native engine was checked",)
        if not self.refusals and any("pycont" not in claim.numeric for claim in self.claims):
            return (
                "pycont does not locate every type of point; those have the native value alone",
            )
        return ()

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
