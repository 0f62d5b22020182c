"""What a theory can say.

A theory is a module-level function `theory(model, vary)` that yields predictions. It is given the
model and the ranges, and never what an engine found.
"""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Threshold:
    """A point of this type lies at these values.

    Attributes
    ----------
    type : str
        Such as "BP" or "H"; see docs/points.md.
    parameters : mapping of str to float
        The first varied parameter alone for a point of the first diagram, or both for a point of
        the parameter plane. With any other, the claim is undecided.
    statement, source : str
        What happens there, and where the paper says so.

    Examples
    --------
    >>> def theory(model, vary):
    ...     yield Threshold("BP", {"beta": model.parameters["gamma"]}, "R0 = 1", "eq. (3)")
    ...     yield NoOther("BP", "theorem 1")
    """

    type: str
    parameters: Mapping[str, float]
    statement: str
    source: str


@dataclass(frozen=True)
class NoOther:
    """There is no point of this type besides the theory's thresholds.

    Any other that an engine finds is then a failed claim.

    Attributes
    ----------
    type, source : str
        As in `Threshold`.
    """

    type: str
    source: str


@dataclass(frozen=True)
class Undecided:
    """The theory cannot tell where all points of this type are. It overrules `NoOther`.

    Attributes
    ----------
    type : str
        As in `Threshold`, or "all".
    reason, source : str
    """

    type: str
    reason: str
    source: str


Prediction = Threshold | NoOther | Undecided
Finding = Prediction  # its name in release 0.1.0


class Undecidable(Exception):
    """Raised by a theory whose assumptions fail; the message says which.

    The diagram is kept, and all that the theory has yielded gives way to one undecided claim.
    """
