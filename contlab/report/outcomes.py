"""What a verification gives for each study and audit."""

from dataclasses import dataclass

from contlab.analytic.audit import Audit
from contlab.results import Claim
from contlab.study.running import Verification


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
