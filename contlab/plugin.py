"""All that a plugin imports. These names are stable; `docs/plugins.md` shows their use."""

from contlab.analytic.audit import CONTINUATION, Audit, Erratum, Finding
from contlab.analytic.roots import Axis
from contlab.analytic.search import Condition, Family, Search, Steady
from contlab.analytic.theory import NoOther, Prediction, Threshold, Undecidable, Undecided
from contlab.analytic.values import Quantity, Values
from contlab.epidemics.lab.review import (
    Assumption,
    Review,
    Reviewer,
    Slope,
    response_argument,
    response_values,
)
from contlab.model.model import Model
from contlab.model.response import Response
from contlab.proof.claims import AtPoint, AtTurn, OfParameters
from contlab.results import Branch, Diagram, Point, Series
from contlab.results.request import Vary
from contlab.support.errors import InputError

__all__ = [
    "CONTINUATION",
    "Assumption",
    "AtPoint",
    "AtTurn",
    "Audit",
    "Axis",
    "Branch",
    "Condition",
    "Diagram",
    "Erratum",
    "Family",
    "Finding",
    "InputError",
    "Model",
    "NoOther",
    "OfParameters",
    "Point",
    "Prediction",
    "Quantity",
    "Response",
    "Review",
    "Reviewer",
    "Search",
    "Series",
    "Slope",
    "Steady",
    "Threshold",
    "Undecidable",
    "Undecided",
    "Values",
    "Vary",
    "response_argument",
    "response_values",
]
