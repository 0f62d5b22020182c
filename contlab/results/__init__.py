"""What an engine takes and returns."""

from contlab.results.branch_kinds import FAILED_ENDS
from contlab.results.diagram import (
    Branch,
    Claim,
    Diagram,
    Interrupted,
    Point,
    Series,
    ready_point,
)

__all__ = [
    "FAILED_ENDS",
    "Branch",
    "Claim",
    "Diagram",
    "Interrupted",
    "Point",
    "Series",
    "ready_point",
]
