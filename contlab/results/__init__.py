"""What an engine takes and returns."""

from contlab.results.diagram import (
    FAILED_ENDS,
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
